//! Chooses the lanes of a shader that cannot observe its subgroup.
//!
//! More lanes share the scalar work and hide latency, but compile time grows with them.

use super::uniformity::{Shape, Uniformity};
use crate::Stage;
use crate::ir::{self, Function, Op, Stmt};

/// The cost, summed over all vectors, beyond which a shader is narrowed.
const MOST_COST: usize = 24_000;
/// At sixteen lanes, this many values take half of the vector registers.
const MOST_CARRIED: usize = 2;

pub fn choose(function: &Function, stage: Stage, workgroup_size: [u32; 3]) -> u32 {
    let uses_images = ir::contains(&function.body, &super::batch_images::touches_texels);
    let wanted = match stage {
        // The image unit works on sixteen lanes.
        Stage::Vertex if uses_images => 16,
        Stage::Compute if uses_images && workgroup_size.iter().product::<u32>() >= 16 => 16,
        Stage::Vertex | Stage::TessellationEvaluation => 8,
        // Each lane needs room for all that it may emit.
        Stage::Geometry => 4,
        Stage::Fragment => 16,
        Stage::Compute | Stage::TessellationControl => {
            let invocations: u32 = workgroup_size.iter().product();
            // A subgroup that stays within one row has linear ids, and so contiguous addresses.
            let within_row = [16, 8].into_iter().find(|&lanes| workgroup_size[0].is_multiple_of(lanes));
            let wanted = within_row.unwrap_or(invocations.next_power_of_two().clamp(4, 8));
            if wanted > 8 && is_crowded(function) { 8 } else { wanted }
        }
    };
    let mut cost = 0;
    ir::walk_insts(&function.body, &mut |inst| cost += inst.op.cost());
    [16, 8].into_iter().find(|&lanes| lanes <= wanted && cost * lanes as usize / 4 <= MOST_COST).unwrap_or(4)
}

/// Whether sixteen lanes would only add spills and code: a loop carries more values than then fit the registers, or a
/// load goes lane by lane anyway.
fn is_crowded(function: &Function) -> bool {
    let (uniformity, mut crowded) = (Uniformity::of(function), false);
    let varies = |value: &&ir::Value| uniformity.shape(**value) == Shape::Varying;
    ir::walk(&function.body, &mut |stmt| {
        crowded |= match stmt {
            Stmt::Loop { params, .. } => params.iter().filter(varies).count() > MOST_CARRIED,
            Stmt::Inst(inst) => matches!(inst.op, Op::Load(..)) && inst.args.iter().any(|arg| varies(&arg)),
            _ => false,
        }
    });
    crowded
}
