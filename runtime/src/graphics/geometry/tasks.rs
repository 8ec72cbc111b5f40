//! The task stage. It runs ahead of the jobs, since only its results say how many of those a draw needs.

use super::invoke::Workgroup;
use crate::graphics::state::MeshDraw;
use crate::pool;
use pumice_compiler::Shader;
use pumice_compiler::abi::mesh::MAX_GRID;
use std::ops::Range;
use std::sync::OnceLock;

/// One thread takes about this many invocations at a time, or fewer if their payloads would take more bytes than this.
const RUN_INVOCATIONS: u32 = 2048;
const RUN_BYTES: u32 = 32 << 10;
/// This bounds the memory of the payloads.
const MOST_RUNS: usize = 128;

/// A grid of mesh workgroups that is within the limits, and not empty.
#[derive(Clone, Copy)]
pub struct Launch<'a> {
    pub grid: [u32; 3],
    pub payload: &'a [u8],
}

/// Consecutive task workgroups of one draw and view.
struct Run<'a> {
    draw: MeshDraw<'a>,
    view: u32,
    shader: &'a Shader,
    workgroups: Range<u32>,
    launched: OnceLock<Launched>,
}

#[derive(Default)]
struct Launched {
    grids: Vec<[u32; 3]>,
    /// One for each grid, all of the same size.
    payloads: Vec<u8>,
}

/// Task workgroups that wait to be run together, in the order of drawing. They may be of many small draws.
#[derive(Default)]
pub struct Tasks<'a>(Vec<Run<'a>>);

fn invocations(shader: &Shader) -> u32 {
    shader.interface().workgroup_size.iter().product()
}

impl<'a> Tasks<'a> {
    /// Takes some workgroups from the start of `left`.
    pub fn push(&mut self, draw: MeshDraw<'a>, view: u32, shader: &'a Shader, left: &mut Range<u32>) {
        let payload_bytes = shader.interface().mesh.payload.len().max(1) as u32;
        let count = (RUN_INVOCATIONS / invocations(shader)).min(RUN_BYTES / payload_bytes).max(1);
        let workgroups = left.start..left.end.min(left.start + count);
        left.start = workgroups.end;
        self.0.push(Run { draw, view, shader, workgroups, launched: OnceLock::new() });
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= MOST_RUNS
    }

    /// Runs the workgroups in parallel, and then hands over in order what they launch, with its draw and view. Gives
    /// the number of invocations.
    pub fn run(self, mut take: impl FnMut(MeshDraw<'a>, u32, Launch)) -> u64 {
        pool::for_each(self.0.len(), |index| _ = self.0[index].launched.set(self.0[index].shade()));
        let mut total = 0;
        for Run { draw, view, shader, workgroups, launched } in self.0 {
            let (Launched { grids, payloads }, bytes) =
                (launched.into_inner().unwrap_or_default(), shader.interface().mesh.payload.len());
            for (index, grid) in grids.into_iter().enumerate() {
                take(draw, view, Launch { grid, payload: &payloads[index * bytes..][..bytes] });
            }
            total += workgroups.len() as u64 * u64::from(invocations(shader));
        }
        total
    }
}

impl Run<'_> {
    /// A workgroup that asks for more than the device's limit launches nothing.
    fn shade(&self) -> Launched {
        let (&Self { ref draw, view, shader, .. }, mut launched) = (self, Launched::default());
        pool::with_scratch(|scratch| {
            for index in self.workgroups.clone() {
                let grid = Workgroup { draw, view, grid: draw.grid, index }.task(scratch);
                if MAX_GRID.count(grid).is_some_and(|count| count > 0) {
                    launched.grids.push(grid);
                    launched.payloads.extend_from_slice(shader.task_payload(scratch));
                }
            }
        });
        launched
    }
}
