//! Each pass on a small function: an assertion of what it achieves, and a snapshot of the IR before and after it.
//!
//! `INSTA_UPDATE=always` rewrites the snapshots.

mod images;
mod instructions;
mod subgroups;
mod variables;
mod widths;

use crate::ir::{self, Access, Bounds, Builder, Expr, Function, Op, Region, Sharing, Stmt, System, Ty};
use crate::program::Program;
use crate::{Interface, Stage, Tier};

/// A compute shader whose subgroups have eight lanes.
fn program(workgroup_size: [u32; 3], build: impl FnOnce(&Builder)) -> Program {
    Program {
        function: function(build),
        stage: Stage::Compute,
        interface: Interface { workgroup_size, lanes: 8, ..Interface::default() },
        lanes: None,
        shared_bytes: 0,
        shuffle: None,
        probes: None,
        tier: Tier::Baseline,
    }
}

fn function(build: impl FnOnce(&Builder)) -> Function {
    let builder = Builder::default();
    build(&builder);
    builder.finish()
}

fn lane(b: &Builder) -> Expr<'_> {
    b.system(System::Lane(8))
}

/// Gives a value a use, by storing it in workgroup memory.
fn keep(value: Expr) {
    let b = value.builder;
    let access = Access::words(1, Bounds::Proven, Sharing::Thread);
    b.emit(Op::Store(access), &[b.region(Region::Shared), b.int(0), b.constant(Ty::I64, 0), value]);
}

/// The operations of `body` and of the bodies inside it, in order.
fn ops(body: &[Stmt]) -> Vec<Op> {
    let mut ops = Vec::new();
    ir::walk_insts(body, &mut |inst| ops.push(inst.op));
    ops
}

fn count(body: &[Stmt], test: impl Fn(&Op) -> bool) -> usize {
    ops(body).into_iter().filter(test).count()
}

/// The body of each loop.
fn loops(function: &Function) -> Vec<&[Stmt]> {
    let mut loops = Vec::new();
    ir::walk(&function.body, &mut |stmt| loops.extend(matches!(stmt, Stmt::Loop { .. }).then(|| stmt.body())));
    loops
}

/// Holds the text to the file of this name in `snapshots`.
fn snapshot(name: &str, text: &str) {
    insta::with_settings!({ prepend_module_to_snapshot => false, omit_expression => true }, {
        insta::assert_snapshot!(name, text);
    });
}

/// Runs a pass, verifies what it leaves, and holds both forms to the snapshot.
fn check(name: &str, function: &mut Function, pass: impl FnOnce(&mut Function)) {
    let before = function.clone();
    pass(function);
    check_change(name, &before, function);
}

fn check_program(name: &str, program: &mut Program, pass: impl FnOnce(&mut Program)) {
    let before = program.function.clone();
    pass(program);
    check_change(name, &before, &program.function);
}

fn check_change(name: &str, before: &Function, after: &Function) {
    assert_eq!(ir::verify(after), Ok(()), "{after}");
    snapshot(name, &format!("BEFORE\n{before}\nAFTER\n{after}"));
}
