//! `PUMICE_CAPTURE`: presented frames as PNG files.

use super::frame::{Frame, Pixel};
use pumice_runtime::settings::settings;
use std::error::Error;
use std::fs;
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// The request to save one frame.
pub struct Capture {
    folder: &'static Path,
    number: u64,
}

impl Capture {
    /// Counts one presented frame, and tells whether the user wants it.
    pub fn next() -> Option<Self> {
        static PRESENTED: AtomicU64 = AtomicU64::new(0);
        let folder = settings().capture.as_deref()?;
        let number = PRESENTED.fetch_add(1, Ordering::Relaxed);
        settings().capture_frames.contains(number).then_some(Self { folder, number })
    }

    pub fn save(&self, frame: &Frame) -> Result<(), String> {
        let path = self.folder.join(format!("frame-{:06}.png", self.number));
        self.write(frame, &path).map_err(|error| format!("PUMICE_CAPTURE: cannot write {}: {error}", path.display()))
    }

    fn write(&self, frame: &Frame, path: &Path) -> Result<(), Box<dyn Error>> {
        let mut pixels = vec![Pixel::default(); frame.width() * frame.texels.height as usize];
        frame.read_rows(0, &mut pixels);
        let colors: Vec<[u8; 3]> = pixels.into_iter().map(|[blue, green, red, _]| [red, green, blue]).collect();

        let mut file = Vec::new();
        let mut encoder = png::Encoder::new(&mut file, frame.texels.width, frame.texels.height);
        encoder.set_color(png::ColorType::Rgb);
        encoder.set_compression(png::Compression::Fast);
        let mut writer = encoder.write_header()?;
        writer.write_image_data(colors.as_flattened())?;
        writer.finish()?;

        // Whoever watches the folder, or kills the program, never finds half a picture.
        let unfinished = path.with_extension(format!("{}.part", std::process::id()));
        fs::create_dir_all(self.folder)?;
        fs::write(&unfinished, file)?;
        Ok(fs::rename(unfinished, path)?)
    }
}
