//! Transform feedback. Places in the buffers are handed out in order, and then filled in parallel.

use super::backlog::{Backlog, Item};
use super::geometry::{Bins, Capture};
use super::state::{FeedbackTargets, Statistics};
use crate::memory::MemoryRange;
use crate::pool;
use pumice_compiler::FeedbackBuffer;

/// Vertices of one job, and the part of one buffer that they fill.
struct Copy<'a> {
    bins: &'a Bins,
    records: &'a [u32],
    layout: &'a FeedbackBuffer,
    memory: MemoryRange,
}

/// Writes what the jobs have captured, as far as it fits.
pub fn write(backlog: &Backlog, jobs: &[&Bins], targets: &mut FeedbackTargets, statistics: &mut Statistics) {
    let mut copies = Vec::new();
    for (bins, Capture { item, stream, size, records }) in
        jobs.iter().flat_map(|&bins| bins.captures.iter().map(move |c| (bins, c)))
    {
        let Item::Draw(piece) = &backlog.items[*item as usize] else { continue };
        let layouts = backlog.plan(piece).last_stage.feedback.buffers.iter();
        let buffers = layouts.enumerate().filter_map(|(index, layout)| Some((index, layout.as_ref()?)));
        let buffers = buffers.filter(|(_, layout)| layout.stream as usize == *stream && layout.stride > 0);
        let room = |(index, layout): (usize, &FeedbackBuffer)| {
            targets[index].memory.tail(targets[index].offset.into()).len() / (size * layout.stride as usize)
        };
        let needed = records.len() / size;
        let written = buffers.clone().map(room).fold(needed, usize::min);
        statistics.streams[*stream].needed += needed as u64;
        statistics.streams[*stream].written += written as u64;
        for (index, layout) in buffers {
            let (target, records) = (&mut targets[index], &bins.captured[records.clone()][..written * size]);
            let memory = target.memory.clamped(target.offset.into(), (records.len() * layout.stride as usize) as u64);
            target.offset += memory.len() as u32;
            copies.push(Copy { bins, records, layout, memory });
        }
    }
    pool::for_each(copies.len(), |index| {
        let Copy { bins, records, layout, memory } = copies[index];
        for (vertex, &record) in records.iter().enumerate() {
            for &(word, offset) in layout.words.iter().filter(|&&(_, offset)| offset.saturating_add(4) <= layout.stride)
            {
                memory.write(vertex * layout.stride as usize + offset as usize, bins.records.word(record, word));
            }
        }
    });
}
