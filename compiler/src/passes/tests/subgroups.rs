//! The passes that know that invocations run in subgroups.

use super::{check, check_program, count, function, keep, lane, program, snapshot};
use crate::ir::{self, Expr, Function, Label, Op, System, Value};
use crate::passes::uniformity::{Shape, Uniformity};
use crate::passes::{barriers, lower_system, shuffle};
use rustc_hash::FxHashMap;
use smallvec::smallvec;
use std::fmt::Write;

/// What a function of straight-line arithmetic stores in one lane of one subgroup.
fn stored(function: &Function, subgroup: u64, lane: u64) -> Vec<u64> {
    let (mut known, mut stored) = (FxHashMap::<Value, u64>::default(), Vec::new());
    ir::walk_insts(&function.body, &mut |inst| {
        let args: Vec<u64> =
            inst.args.iter().map(|arg| function.constant(*arg).unwrap_or_else(|| known[arg])).collect();
        let result = match inst.op {
            Op::Store(_) => return stored.push(args[3]),
            Op::Region(_) => 0,
            Op::System(System::Subgroup(_)) => subgroup,
            Op::System(System::Lane(_)) => lane,
            op => ir::evaluate(op, function.ty(inst.args[0]), &args).unwrap(),
        };
        known.insert(inst.results[0], result);
    });
    stored
}

#[test]
fn lower_system_finds_each_id_from_the_subgroup_and_the_lane() {
    let mut program = program([16, 3, 1], |b| {
        [System::Invocation, System::LocalId(0), System::LocalId(1)].into_iter().for_each(|id| keep(b.system(id)));
    });
    check_program("lower_system", &mut program, lower_system::run);
    for invocation in 0..48 {
        let ids = stored(&program.function, invocation / 8, invocation % 8);
        assert_eq!(ids, [invocation, invocation % 16, invocation / 16]);
    }
}

#[test]
fn lower_system_drops_the_barrier_of_a_single_subgroup() {
    for (invocations, barriers) in [(8, 0), (9, 1)] {
        let mut program = program([invocations, 1, 1], |b| _ = b.emit(Op::Barrier, &[]));
        lower_system::run(&mut program);
        assert_eq!(count(&program.function.body, |op| *op == Op::Barrier), barriers);
    }
}

#[test]
fn shuffle_runs_every_subgroup_once_and_not_the_first_first() {
    let mut function = function(|b| keep(b.system(System::Subgroup(6))));
    check("shuffle", &mut function, |function| shuffle::run(function, 2));
    let mut order: Vec<u64> = (0..6).flat_map(|subgroup| stored(&function, subgroup, 0)).collect();
    assert_ne!(order[0], 0);
    order.sort_unstable();
    assert_eq!(order, [0, 1, 2, 3, 4, 5]);
}

#[test]
fn barriers_saves_only_what_a_later_phase_reads() {
    let mut kept = Value(0);
    let mut function = function(|b| {
        let (early, late) = (lane(b) ^ 1, lane(b) ^ 2);
        keep(early);
        b.emit(Op::Barrier, &[]);
        b.emit(Op::Ballot, &[late.equals(late * late)]);
        kept = late.value;
    });
    check("barriers", &mut function, barriers::run);
    let mut saved = Vec::new();
    ir::walk_insts(&function.body, &mut |inst| saved.extend(matches!(inst.op, Op::Save(_)).then(|| inst.args[0])));
    assert_eq!((saved, count(&function.body, |op| matches!(op, Op::Restore(..)))), (vec![kept], 1));
}

#[test]
fn uniformity_follows_strides_and_divergent_exits() {
    let mut expected = Vec::new();
    let function = function(|b| {
        let (lane, workgroup) = (lane(b), b.system(System::Workgroup));
        let mut expect = |value: Expr, shape| expected.push((value.value, shape));
        expect(lane * 12 + workgroup, Shape::Linear(12));
        expect((lane + workgroup) - lane, Shape::Uniform);
        expect(lane * workgroup, Shape::Varying);
        expect(lane.apply(Op::ReadFirst), Shape::Uniform);
        for (end, shape) in [(workgroup, Shape::Uniform), (lane, Shape::Varying)] {
            let (results, ()) = b.block(|done| {
                b.repeat(&[b.int(0)], |params| {
                    expect(params[0], Shape::Uniform);
                    b.exit_if(params[0].equals(end), done, params);
                    smallvec![params[0] + 1]
                });
            });
            expect(results[0], shape);
        }
    });
    let uniformity = Uniformity::of(&function);
    for (value, shape) in expected {
        assert_eq!(uniformity.shape(value), shape, "{value:?} in\n{function}");
    }
    assert_eq!([0, 1].map(|label| uniformity.diverges(Label(label))), [false, true]);
    let mut text = format!("{function}\nSHAPES\n");
    for value in (0..function.values.len() as u32).map(Value).filter(|&value| function.constant(value).is_none()) {
        writeln!(text, "v{} is {:?}", value.0, uniformity.shape(value)).unwrap();
    }
    snapshot("uniformity", &text);
}
