//! Rewrites invocation ids in terms of the subgroup and the lane, once the width is known.

use super::rebuild::{self, Pass};
use crate::Stage;
use crate::abi::{Context, PrimitiveContext};
use crate::ir::{Binary, Builder, Expr, Exprs, Inst, Op, System};
use crate::program::Program;
use std::mem::offset_of;

pub fn run(shader: &mut Program) {
    let Program { function, stage, interface, .. } = shader;
    let size = if stage.has_workgroups() { interface.workgroup_size } else { [stage.batch(), 1, 1] };
    let noticeable = interface.side_effects || shader.lanes.is_some();
    let count = match stage {
        Stage::TessellationControl if interface.tessellation.output_vertices.is_none() => {
            Some(offset_of!(PrimitiveContext, output_vertices))
        }
        Stage::Vertex | Stage::TessellationEvaluation | Stage::Geometry if noticeable => {
            Some(offset_of!(Context, count))
        }
        crate::ray_stage!() => Some(offset_of!(Context, count)),
        _ => None,
    };
    // In a workgroup that is two wide, the rows already form quads.
    let in_quads = interface.workgroup_in_quads && size[0] > 2;
    let mut pass = LowerSystem { lanes: interface.lanes, in_quads, size, invocations: size.iter().product(), count };
    rebuild::replace(function, |rebuild| rebuild.all(&mut pass));
}

struct LowerSystem {
    lanes: u32,
    size: [u32; 3],
    invocations: u32,
    in_quads: bool,
    /// The field of the context that says how many invocations exist. The repeated vertices that pad a batch may run,
    /// unless someone could tell.
    count: Option<usize>,
}

impl LowerSystem {
    fn subgroups(&self) -> u32 {
        self.invocations.div_ceil(self.lanes)
    }

    /// The `LocalInvocationIndex` at a place in the order of subgroups and lanes.
    fn index<'b>(&self, place: Expr<'b>) -> Expr<'b> {
        if !self.in_quads {
            return place;
        }
        let (width, within) = (self.size[0], place.binary(Binary::URem, 2 * self.size[0]));
        let index = place - within + ((within >> 2) << 1) + (within & 1) + ((within >> 1) & 1) * width;
        // Lanes that only pad the last subgroup keep their places, which belong to no invocation.
        place.ult(self.invocations).select(index, place).umin(self.subgroups() * self.lanes - 1)
    }

    fn lower<'b>(&self, builder: &'b Builder, system: System) -> Expr<'b> {
        let get = |system| builder.op(Op::System(system), &[]);
        let lane = get(System::Lane(self.lanes));
        let subgroup = if self.subgroups() == 1 { builder.int(0) } else { get(System::Subgroup(self.subgroups())) };
        let first = subgroup * self.lanes;
        match system {
            System::Invocation => self.index(first + lane),
            System::Exists => {
                (first + lane).ult(self.count.map_or(builder.int(self.invocations), |at| builder.context_word(at)))
            }
            System::LocalId(axis) => {
                let (size, step) = (self.size[usize::from(axis)], self.size[..axis.into()].iter().product::<u32>());
                let digit = |index: Expr<'b>| index.binary(Binary::UDiv, step).binary(Binary::URem, size);
                if self.in_quads {
                    digit(self.index(first + lane))
                } else if step.is_multiple_of(self.lanes) {
                    digit(first)
                } else if step == 1 && size.is_multiple_of(self.lanes) {
                    digit(first).umin(size - self.lanes) + lane
                } else {
                    digit(first + lane)
                }
            }
            System::Subgroup(_) => subgroup,
            System::Lane(_) | System::Workgroup => get(system),
        }
    }
}

impl<'b> Pass<'b> for LowerSystem {
    fn instruction(&mut self, builder: &'b Builder, inst: &Inst, args: &[Expr<'b>]) -> Exprs<'b> {
        match inst.op {
            Op::System(system) => smallvec::smallvec![self.lower(builder, system)],
            // A subgroup's lanes are in step already.
            Op::Barrier if self.subgroups() == 1 => Exprs::new(),
            op => builder.emit(op, args),
        }
    }
}
