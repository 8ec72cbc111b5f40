//! Reads the description that an X server sends when a client connects.

const TRUE_COLOR: u8 = 4;
const DIRECT_COLOR: u8 = 5;
const LSB_FIRST: u8 = 0;

/// Whether images for a visual are made of [`crate::wsi::frame::Pixel`]s. `None` if there is no such visual.
pub fn has_our_pixels(mut setup: &[u8], visual: u32) -> Option<bool> {
    let mut take = |bytes: usize| setup.split_off(..bytes);
    let short = |bytes: &[u8], at: usize| usize::from(u16::from_ne_bytes([bytes[at], bytes[at + 1]]));
    let word = |bytes: &[u8], at: usize| bytemuck::pod_read_unaligned::<u32>(&bytes[at..at + 4]);

    let head = take(40)?;
    let (vendor_bytes, screens, formats, byte_order) = (short(head, 24), head[28], head[29], head[30]);
    take(vendor_bytes.next_multiple_of(4))?;
    let formats = take(8 * usize::from(formats))?;
    for _ in 0..screens {
        let depths = take(40)?[39];
        for _ in 0..depths {
            let head = take(8)?;
            let (depth, visuals) = (head[0], take(24 * short(head, 2))?);
            if let Some(found) = visuals.chunks(24).find(|found| word(found, 0) == visual) {
                let (class, masks) = (found[4], [8, 12, 16].map(|at| word(found, at)));
                return Some(
                    matches!(class, TRUE_COLOR | DIRECT_COLOR)
                        && masks == [0xff_0000, 0xff00, 0xff]
                        && byte_order == LSB_FIRST
                        // The depth, the bits of a pixel, and the bits that a row is padded to.
                        && formats.chunks(8).any(|format| format[..2] == [depth, 32] && format[2] <= 32),
                );
            }
        }
    }
    None
}
