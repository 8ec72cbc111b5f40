//! Cuts a trace command into tiles of launches, which run in parallel.

use super::batch::{Depth, Invocation, Tile};
use super::pipeline::{RayPipeline, Tables};
use super::unit::Column;
use crate::bindings::LiveBindings;
use crate::settings::settings;
use crate::{addresses, pool, shuffle};
use ash::vk;
use pumice_compiler::abi::{RAY_BATCH, RayFault, ShaderTable};

/// `maxRayDispatchInvocationCount`.
pub const MAX_LAUNCHES: u32 = 1 << 30;
/// A tile is square where it can be, so that its rays meet the same parts of the scene.
const TILE_WIDTH: u32 = RAY_BATCH.isqrt() as u32;

pub enum Launches {
    Direct(Tables, [u32; 3]),
    /// The device address of a `VkTraceRaysIndirectCommandKHR`.
    IndirectSize(Tables, u64),
    /// That of a `VkTraceRaysIndirectCommand2KHR`.
    Indirect(u64),
}

impl Launches {
    fn read(&self) -> Option<(Tables, [u32; 3])> {
        Some(match *self {
            Self::Direct(tables, size) => (tables, size),
            Self::IndirectSize(tables, address) => (tables, addresses::reach(address).try_read(0)?),
            Self::Indirect(address) => {
                let memory = addresses::reach(address);
                let [start, size, others @ ..] = memory.try_read::<[u64; 11]>(0)?;
                let [miss, hit, callable]: [[u64; 3]; 3] = bytemuck::cast(others);
                let region = |[device_address, size, stride]: [u64; 3]| vk::StridedDeviceAddressRegionKHR {
                    device_address,
                    stride,
                    size,
                };
                (
                    Tables([[start, size, size], miss, hit, callable].map(region)),
                    memory.try_read(size_of::<[u64; 11]>())?,
                )
            }
        })
    }

    pub(crate) fn run(&self, pipeline: &RayPipeline, bindings: LiveBindings) {
        let report = &pipeline.reporter;
        let Some((tables, size)) = self.read() else {
            return report("CHECK-indirect-range", &"the parameters of an indirect trace lie outside every allocation");
        };
        let count = size.iter().map(|&length| u128::from(length)).product::<u128>();
        if count > MAX_LAUNCHES.into() {
            let message =
                format_args!("{size:?} launches are more than maxRayDispatchInvocationCount, so none is made");
            return report("VUID-vkCmdTraceRaysKHR-width-03641", &message);
        }
        let report_fault = |fault: RayFault, numbers| report(fault.id(), &fault.message(numbers));
        let record =
            (count > 0).then(|| tables.record(pipeline, ShaderTable::RayGeneration, 0, report_fault)).flatten();
        let Some((shader, record)) = record.and_then(|record| Some((record.group.main?, record.data))) else { return };

        let shape = tile_shape(size);
        let [columns, rows, layers] = [0, 1, 2].map(|axis| size[axis].div_ceil(shape[axis]) as usize);
        let tiles = columns * rows * layers;
        pool::for_each(tiles, |index| {
            let shuffled = |seed| shuffle::workgroup(seed, tiles as u64, index as u64) as usize;
            let index = settings().shuffle.map_or(index, shuffled);
            let position = [index % columns, index / columns % rows, index / columns / rows];
            let [xs, ys, zs] = [0, 1, 2].map(|axis| {
                let start = position[axis] as u32 * shape[axis];
                start..size[axis].min(start + shape[axis])
            });
            let mut launches = Vec::with_capacity(RAY_BATCH);
            zs.for_each(|z| ys.clone().for_each(|y| launches.extend(xs.clone().map(|x| [x, y, z]))));
            let invocation = |launch| Invocation { shader, launch, ray: 0, record, payload: Column::default() };
            let mut invocations: Vec<_> = (0..launches.len() as u16).map(invocation).collect();
            pool::with_scratch(|scratch| {
                let tile = Tile::new(pipeline, tables, bindings, size, &launches, scratch.deadline);
                tile.run(Depth::default(), &mut invocations, None);
            });
        });
    }
}

/// At most a batch of launches. It does not depend on the machine, and so neither do the subgroups.
fn tile_shape([width, height, depth]: [u32; 3]) -> [u32; 3] {
    let batch = RAY_BATCH as u32;
    let width = width.min(TILE_WIDTH.max(batch / (height * depth)));
    let height = height.min(batch / width);
    [width, height, depth.min(batch / (width * height))]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_is_a_full_batch_whichever_way_the_launches_extend() {
        assert_eq!(tile_shape([1920, 1080, 1]), [16, 16, 1]);
        assert_eq!(tile_shape([100_000, 1, 1]), [256, 1, 1]);
        assert_eq!(tile_shape([1, 1, 100_000]), [1, 1, 256]);
        assert_eq!(tile_shape([1000, 4, 1]), [64, 4, 1]);
        assert_eq!(tile_shape([3, 2, 1]), [3, 2, 1]);
    }
}
