//! Takes the front end's output to what the back end needs. One pass per file, in the order of [`optimize`].

pub mod barriers;
mod batch_images;
mod dead_code;
mod edit;
mod escape;
mod expand;
mod fuse;
mod hoist;
mod lower_system;
mod promote;
mod rebuild;
mod schedule;
mod shuffle;
mod tables;
#[cfg(test)]
mod tests;
pub mod uniformity;
mod unroll;
mod width;

use crate::Tier;
use crate::ir::{self, Function};
use crate::program::Program;

/// Loops are unrolled from the inside, one level per round.
const UNROLL_ROUNDS: usize = 3;

/// Takes only the first step, after which a value can be followed through the variables that held it.
pub fn promote_variables(function: &mut Function) {
    escape::run(function);
    promote::run(function);
}

/// Runs every pass and chooses the width, which it notes in the interface.
pub fn optimize(shader: &mut Program, verify: bool) {
    let check = |function: &Function, pass: &str| {
        if verify && let Err(fault) = ir::verify(function) {
            panic!("after `{pass}`, {fault}:\n{function}");
        }
    };
    let function = &mut shader.function;
    escape::run(function);
    check(function, "escape");
    for round in 0.. {
        promote::run(function);
        dead_code::run(function);
        check(function, "promote");
        if round == UNROLL_ROUNDS || !unroll::run(function) {
            break;
        }
    }
    tables::run(function);
    let interface = &mut shader.interface;
    interface.lanes =
        shader.lanes.unwrap_or_else(|| width::choose(function, shader.stage, interface.workgroup_size, shader.tier));
    lower_system::run(shader);
    let function = &mut shader.function;
    if let Some(seed) = shader.shuffle {
        shuffle::run(function, seed);
    }
    fuse::run(function);
    if shader.tier == Tier::Baseline {
        expand::run(function);
    }
    dead_code::run(function);
    check(function, "fuse");
    hoist::run(function);
    batch_images::run(shader);
    let function = &mut shader.function;
    barriers::run(function);
    check(function, "barriers");
    schedule::run(function, shader.interface.lanes, shader.tier);
    check(function, "schedule");
    shader.interface.fragment.reads_quads = ir::contains(&function.body, &|op| matches!(op, ir::Op::QuadWord(..)));
}
