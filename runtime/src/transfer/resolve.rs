//! `vkCmdResolveImage`.

use super::{JOB_TEXELS, Region};
use crate::format::{Format, MAX_TEXEL_BYTES, TEXELS, Texels};
use crate::graphics::ordered;
use crate::graphics::state::ResolveMode;
use crate::pool::for_each_range;
use std::cmp::{max_by_key, min_by_key};

pub(super) fn run(samples: &[Region], destination: &Region, format: &Format, mode: ResolveMode) {
    let (row_bytes, batch_bytes) = (destination.row_bytes(), TEXELS * format.bytes);
    for_each_range(destination.row_count(), JOB_TEXELS * format.bytes / row_bytes.max(1), |rows| {
        let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
        for row in rows {
            if mode == ResolveMode::SampleZero {
                destination.row(row).copy_from(samples[0].row(row));
                continue;
            }
            for offset in (0..row_bytes).step_by(batch_bytes) {
                let len = batch_bytes.min(row_bytes - offset);
                let mut results = [0u32; 4 * TEXELS];
                for (index, sample) in samples.iter().enumerate() {
                    sample.row(row).read_bytes(offset, &mut bytes[..len]);
                    format.unpack(&bytes, &mut texels);
                    let pairs = results.iter_mut().zip(texels.as_flattened());
                    // A stencil value is ordered as the bits of a tiny float are.
                    let order = |bits: &u32| ordered(*bits as i32);
                    match mode {
                        ResolveMode::Average => pairs.for_each(|(mean, &value)| {
                            let share = f32::from_bits(value) * (1.0 / samples.len() as f32);
                            *mean = (f32::from_bits(*mean) + share).to_bits();
                        }),
                        _ if index == 0 => pairs.for_each(|(result, &value)| *result = value),
                        ResolveMode::Min => pairs.for_each(|(least, &it)| *least = min_by_key(*least, it, order)),
                        _ => pairs.for_each(|(most, &it)| *most = max_by_key(*most, it, order)),
                    }
                }
                format.pack(&bytemuck::cast(results), &mut bytes);
                destination.row(row).write_bytes(offset, &bytes[..len]);
            }
        }
    });
}
