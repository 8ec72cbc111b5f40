//! Copies, fills, clears, blits and resolves.
//!
//! A transfer is resolved to addresses when it is recorded. The constructors panic if a region lies outside its buffer
//! or image, so nothing is left to check when it runs.

mod blit;
mod region;
mod resolve;

pub use blit::Blit;
pub use region::{BufferLayout, Region};

use crate::format::{Format, TexelBytes};
use crate::graphics::state::ResolveMode;
use crate::image::Refresh;
use crate::memory::{MemoryRange, Pattern};
use crate::pool::for_each_range;

/// How much memory makes a job that is worth handing to another thread.
const JOB_BYTES: usize = 512 * 1024;
/// The same for transfers that convert each texel.
const JOB_TEXELS: usize = 16 * 1024;

#[derive(Debug)]
pub enum Transfer {
    /// The regions have the same shape.
    Copy {
        source: Region,
        destination: Region,
    },
    /// As `Copy`, but zeroes the top byte of each word, which a buffer may fill with anything.
    UploadDepth24 {
        source: Region,
        destination: Region,
    },
    /// As `Copy`, into a compressed image that has a decoded copy.
    UploadBlocks {
        source: Region,
        destination: Region,
        refresh: Refresh,
    },
    /// Repeats the first `size` bytes of `pattern` in each row.
    Fill {
        destination: Region,
        pattern: TexelBytes,
        size: usize,
    },
    Update {
        destination: MemoryRange,
        data: Box<[u8]>,
    },
    Blit(Blit),
    /// The regions have the same shape.
    Resolve {
        samples: Vec<Region>,
        destination: Region,
        format: &'static Format,
        mode: ResolveMode,
    },
}

impl Transfer {
    /// A copy into an image whose plane has this format.
    pub fn upload(format: &Format, source: Region, destination: Region) -> Self {
        match format.vk {
            ash::vk::Format::X8_D24_UNORM_PACK32 => Self::UploadDepth24 { source, destination },
            _ => Self::Copy { source, destination },
        }
    }

    pub fn run(&self) {
        match self {
            Self::Copy { source, destination } => {
                let (source, destination) = Region::merge_rows(*source, *destination);
                for_each_piece(&destination, 1, |row, offset, len| {
                    destination.row(row).slice(offset, len).copy_from(source.row(row).slice(offset, len));
                });
            }
            Self::UploadBlocks { source, destination, refresh } => {
                Self::Copy { source: *source, destination: *destination }.run();
                refresh.run();
            }
            Self::UploadDepth24 { source, destination } => for_each_piece(destination, 4, |row, offset, len| {
                let (source, destination) = (source.row(row), destination.row(row));
                for offset in (offset..offset + len).step_by(4) {
                    destination.write(offset, source.read::<u32>(offset) & 0x00ff_ffff);
                }
            }),
            Self::Fill { destination, pattern, size } => {
                let (destination, _) = Region::merge_rows(*destination, *destination);
                let pattern = Pattern::new(&pattern[..*size]);
                for_each_piece(&destination, *size, |row, offset, len| {
                    destination.row(row).slice(offset, len).repeat(&pattern);
                });
            }
            Self::Update { destination, data } => destination.write_bytes(0, data),
            Self::Blit(blit) => blit.run(),
            Self::Resolve { samples, destination, format, mode } => resolve::run(samples, destination, format, *mode),
        }
    }
}

/// Calls `piece` with a row, an offset and a length, for pieces of whole `unit`s that cover the region.
fn for_each_piece(region: &Region, unit: usize, piece: impl Fn(usize, usize, usize) + Sync) {
    if region.row_count() == 1 {
        for_each_range(region.row_bytes(), JOB_BYTES / unit * unit, |bytes| piece(0, bytes.start, bytes.len()));
    } else if region.row_bytes() > 0 {
        for_each_range(region.row_count(), JOB_BYTES / region.row_bytes(), |rows| {
            rows.for_each(|row| piece(row, 0, region.row_bytes()));
        });
    }
}
