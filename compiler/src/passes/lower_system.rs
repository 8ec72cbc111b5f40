//! Rewrites invocation ids in terms of the subgroup and the lane, once the width is known.

use super::rebuild::{self, Pass};
use crate::Stage;
use crate::abi::{BATCH, Context};
use crate::front::Translated;
use crate::ir::{Binary, Builder, Expr, Exprs, Inst, Op, System};
use std::mem::offset_of;

pub fn run(shader: &mut Translated) {
    let Translated { function, stage, interface, .. } = shader;
    let size = if *stage == Stage::Compute { interface.workgroup_size } else { [BATCH as u32, 1, 1] };
    let count_vertices = *stage == Stage::Vertex && (interface.side_effects || shader.lanes.is_some());
    let mut pass = LowerSystem { lanes: interface.lanes, size, invocations: size.iter().product(), count_vertices };
    rebuild::replace(function, |rebuild| rebuild.all(&mut pass));
}

struct LowerSystem {
    lanes: u32,
    size: [u32; 3],
    invocations: u32,
    /// Whether the repeated vertices that pad a batch must not run, because someone could tell.
    count_vertices: bool,
}

impl LowerSystem {
    fn subgroups(&self) -> u32 {
        self.invocations.div_ceil(self.lanes)
    }

    fn lower<'b>(&self, builder: &'b Builder, system: System) -> Expr<'b> {
        let get = |system| builder.op(Op::System(system), &[]);
        let lane = get(System::Lane(self.lanes));
        let subgroup = if self.subgroups() == 1 { builder.int(0) } else { get(System::Subgroup(self.subgroups())) };
        let first = subgroup * self.lanes;
        match system {
            System::Invocation => first + lane,
            System::Exists if self.count_vertices => {
                (first + lane).lt(builder.context_word(offset_of!(Context, count)))
            }
            System::Exists => (first + lane).ult(self.invocations),
            System::LocalId(axis) => {
                let (size, step) = (self.size[usize::from(axis)], self.size[..axis.into()].iter().product::<u32>());
                let digit = |index: Expr<'b>| index.binary(Binary::UDiv, step).binary(Binary::URem, size);
                if step.is_multiple_of(self.lanes) {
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
