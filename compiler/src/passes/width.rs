//! Chooses the lanes of a shader that cannot observe its subgroup.
//!
//! More lanes share the scalar work and hide latency, but compile time and spills grow with the registers that each
//! value takes. Four is the most that pays.

use super::uniformity::{Shape, Uniformity};
use crate::abi::{CALL_LANES, MIN_LANES};
use crate::ir::{self, Atomic, Function, Op, Stmt};
use crate::{Stage, Tier};

/// The cost, summed over all vectors, beyond which a shader is narrowed.
const MOST_COST: usize = 24_000;
/// The cost from which a fragment shader is worth more lanes than the image unit has.
const COSTLY_FRAGMENT: usize = 150;
/// With four registers each, this many values take half of the vector registers.
const MOST_CARRIED: usize = 2;

pub fn choose(function: &Function, stage: Stage, workgroup_size: [u32; 3], tier: Tier) -> u32 {
    let survey = Survey::of(function);
    // The width decides in which order atomics happen, and results must not depend on the tier.
    let vector = if survey.sees_order { Tier::Baseline } else { tier }.vector_lanes();
    let (invocations, most, call) = (workgroup_size.iter().product::<u32>(), (4 * vector).min(32), CALL_LANES as u32);
    let wanted = match stage {
        crate::ray_stage!() => call,
        Stage::Vertex if survey.uses_images => call,
        Stage::Compute | Stage::Task | Stage::Mesh if survey.uses_images && invocations >= call => call,
        Stage::Vertex | Stage::TessellationEvaluation => 8,
        // Each lane needs room for all that it may emit.
        Stage::Geometry => 4,
        Stage::Fragment if survey.uses_images || survey.cost < COSTLY_FRAGMENT && !survey.loops => call,
        Stage::Fragment => most,
        Stage::Compute | Stage::TessellationControl | Stage::Task | Stage::Mesh => {
            let most = if survey.is_crowded { most / 2 } else { most };
            // A subgroup that stays within one row has linear ids, and so contiguous addresses.
            let within_row =
                [32, 16, 8].into_iter().find(|&lanes| lanes <= most && workgroup_size[0].is_multiple_of(lanes));
            // A loop of arithmetic alone needs two vectors to hide its latency more than it needs those.
            let least = if survey.loops && !survey.loop_accesses_lanes { (2 * vector).min(most) } else { 8 };
            within_row.unwrap_or(0).max(invocations.next_power_of_two().min(least))
        }
    };
    let fits = |&lanes: &u32| lanes <= wanted && survey.cost * lanes.div_ceil(vector) as usize <= MOST_COST;
    [32, 16, 8].into_iter().find(fits).unwrap_or(wanted.clamp(MIN_LANES as u32, vector))
}

#[derive(Default)]
struct Survey {
    cost: usize,
    uses_images: bool,
    loops: bool,
    /// Whether a loop reaches memory at addresses that differ between lanes.
    loop_accesses_lanes: bool,
    /// Whether the most lanes would only add spills and code: a loop carries more values than then fit the registers, or a
    /// load goes lane by lane anyway.
    is_crowded: bool,
    /// Whether results may depend on the order of atomics, or on the lanes that sample together.
    sees_order: bool,
}

impl Survey {
    fn of(function: &Function) -> Self {
        let (mut survey, mut is_used) = (Self::default(), vec![false; function.values.len()]);
        ir::walk(&function.body, &mut |stmt| stmt.reads().for_each(|value| is_used[value.index()] = true));
        survey.note(&function.body, false, &Uniformity::of(function), &is_used);
        survey
    }

    fn note(&mut self, body: &[Stmt], in_loop: bool, uniformity: &Uniformity, is_used: &[bool]) {
        let varying =
            |values: &[ir::Value]| values.iter().filter(|&&value| uniformity.shape(value) == Shape::Varying).count();
        for stmt in body {
            if let Stmt::Loop { params, .. } = stmt {
                self.loops = true;
                self.is_crowded |= varying(params) > MOST_CARRIED;
            } else if let Stmt::Inst(ir::Inst { op, args, results }) = stmt {
                let is_access = matches!(op, Op::Load(..) | Op::Store(_) | Op::Atomic(..));
                self.cost += op.cost();
                self.uses_images |= super::batch_images::touches_texels(op);
                self.loop_accesses_lanes |= in_loop && is_access && uniformity.shape(args[1]) != Shape::Uniform;
                self.is_crowded |= matches!(op, Op::Load(..)) && varying(args) > 0;
                self.sees_order |= self.uses_images
                    || matches!(op, Op::Atomic(how, _) if !matches!(how, Atomic::Integer(_)) || is_used[results[0].index()]);
            }
            self.note(stmt.body(), in_loop || matches!(stmt, Stmt::Loop { .. }), uniformity, is_used);
        }
    }
}
