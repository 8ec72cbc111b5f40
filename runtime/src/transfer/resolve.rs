//! `vkCmdResolveImage`.

use super::{JOB_TEXELS, Region};
use crate::format::{Format, MAX_TEXEL_BYTES, TEXELS, Texels};
use crate::pool::for_each_range;

pub(super) fn run(samples: &[Region], destination: &Region, format: &Format) {
    let (row_bytes, batch_bytes) = (destination.row_bytes(), TEXELS * format.bytes);
    for_each_range(destination.row_count(), JOB_TEXELS * format.bytes / row_bytes.max(1), |rows| {
        let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
        for row in rows {
            if format.numeric.is_integer() {
                destination.row(row).copy_from(samples[0].row(row));
                continue;
            }
            for offset in (0..row_bytes).step_by(batch_bytes) {
                let len = batch_bytes.min(row_bytes - offset);
                let mut means = [0.0f32; 4 * TEXELS];
                for sample in samples {
                    sample.row(row).read_bytes(offset, &mut bytes[..len]);
                    format.unpack(&bytes, &mut texels);
                    for (mean, value) in means.iter_mut().zip(texels.as_flattened()) {
                        *mean += f32::from_bits(*value) * (1.0 / samples.len() as f32);
                    }
                }
                format.pack(&bytemuck::cast(means), &mut bytes);
                destination.row(row).write_bytes(offset, &bytes[..len]);
            }
        }
    });
}
