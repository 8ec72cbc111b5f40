//! `VK_KHR_copy_memory_indirect`: copies whose regions are read from memory when they run.

use super::Recording;
use crate::error::{Error, Result};
use crate::ffi::newer::{self, AddressRange, StridedRange};
use crate::ffi::{In, array, object};
use crate::resource::buffer::memory_at;
use crate::resource::regions::{Direction, ImageBox};
use bytemuck::{Pod, Zeroable};
use pumice_runtime::command::{Command, IndirectTransfers};
use pumice_runtime::transfer::{BufferLayout, Region, Transfer};

/// `VkCopyMemoryToImageIndirectCommandKHR`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Upload {
    address: u64,
    row_length: u32,
    image_height: u32,
    /// The same as was recorded.
    _subresource: [u32; 4],
    offset: [u32; 3],
    extent: [u32; 3],
}

/// Records `count` copies. `resolve` gives the transfer for an index and the parameters that memory has for it.
fn record<T: Pod>(
    mut recorder: Recording,
    copies: StridedRange,
    count: u32,
    resolve: impl Fn(usize, T) -> Result<Transfer> + Send + Sync + 'static,
) -> Result {
    let memory = memory_at(copies.range)?;
    let transfer = move |index: usize| {
        let parameters = memory.try_read(index.saturating_mul(copies.stride as usize));
        let parameters = parameters.ok_or_else(|| Error::invalid("its parameters lie past copyAddressRange"));
        parameters.and_then(|parameters| resolve(index, parameters)).map_err(|error| error.message)
    };
    let transfers = IndirectTransfers { count: count as usize, transfer: Box::new(transfer) };
    recorder.push(Command::IndirectTransfers(Box::new(transfers)));
    Ok(())
}

pub fn cmd_copy_memory_indirect(recorder: Recording, info: In<newer::CopyMemoryIndirectInfo>) -> Result {
    record(recorder, info.copies, info.copy_count, |_, [source, destination, size]: [u64; 3]| {
        let region = |address| memory_at(AddressRange { address, size }).map(Region::from);
        Ok(Transfer::Copy { source: region(source)?, destination: region(destination)? })
    })
}

pub fn cmd_copy_memory_to_image_indirect(
    recorder: Recording,
    info: In<newer::CopyMemoryToImageIndirectInfo>,
) -> Result {
    let subresources = array!(info.p_subresources, copy_count).each();
    let targets: Vec<_> =
        subresources.map(|it| ImageBox::of_slices(object!(info.image), *it)).collect::<Result<_>>()?;
    record(recorder, info.copies, info.copy_count, move |index, upload: Upload| {
        let ([x, y, _], [width, height, _]) = (upload.offset, upload.extent);
        let part = targets[index].narrowed([x, y], [width, height])?;
        let layout = BufferLayout { row_length: upload.row_length, image_height: upload.image_height };
        let size = Region::buffer_size(part.level.format, layout, part.blocks()) as u64;
        Ok(part.copy(Direction::ToImage, memory_at(AddressRange { address: upload.address, size })?, layout))
    })
}
