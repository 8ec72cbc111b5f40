//! Takes the front end's output to what the back end needs. One pass per file, in the order of [`prepare`] and [`finish`].

pub mod barriers;
mod batch_images;
mod combine_atomics;
mod dead_code;
mod edit;
mod escape;
mod expand;
mod fuse;
mod hoist;
mod inline_images;
mod keep_nans;
mod lower_system;
mod merge_loads;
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
use crate::abi::Classes;
use crate::ir::{self, Function};
use crate::program::Program;

/// Loops are unrolled from the inside, one level per round.
const UNROLL_ROUNDS: usize = 3;

/// Takes only the first step, after which a value can be followed through the variables that held it.
pub fn promote_variables(function: &mut Function) {
    escape::run(function);
    promote::run(function);
}

fn checker(verify: bool) -> impl Fn(&Function, &str) {
    move |function, pass| {
        if verify && let Err(fault) = ir::verify(function) {
            panic!("after `{pass}`, {fault}:\n{function}");
        }
    }
}

/// Runs the passes that may change how results round, and chooses the width, which it notes in the interface.
pub fn prepare(shader: &mut Program, verify: bool) {
    let check = checker(verify);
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
    keep_nans::run(function);
    merge_loads::run(function);
    combine_atomics::run(function);
    fuse::run(function);
    if shader.tier == Tier::Baseline {
        expand::run(function);
    }
    dead_code::run(function);
    check(function, "fuse");
}

/// Finishes a prepared program for these views and samplers. Gives false instead if they make no difference.
pub fn specialize(shader: &mut Program, classes: &[Classes], verify: bool) -> bool {
    let changed = inline_images::run(shader, classes);
    if changed {
        dead_code::run(&mut shader.function);
        checker(verify)(&shader.function, "inline_images");
        finish(shader, verify);
    }
    changed
}

/// Runs the passes that only move instructions.
pub fn finish(shader: &mut Program, verify: bool) {
    let check = checker(verify);
    hoist::run(&mut shader.function);
    batch_images::run(shader);
    let function = &mut shader.function;
    barriers::run(function);
    check(function, "barriers");
    schedule::run(function, shader.interface.lanes, shader.tier);
    check(function, "schedule");
    shader.interface.fragment.reads_quads = ir::contains(&function.body, &|op| matches!(op, ir::Op::QuadWord(..)));
}
