//! The passes that combine and move instructions.

use super::{check, count, function, keep, lane, loops, ops};
use crate::ir::{Access, Binary, Bounds, Float, Fusion, Narrow, Op, Region, Sharing, Ty, Unary};
use crate::passes::{fuse, hoist, keep_nans, merge_loads, schedule};
use std::array;

#[test]
fn fuse_spares_an_exact_sum_and_a_difference_of_products() {
    let mut function = function(|b| {
        let x = lane(b).to_float();
        keep(x * 3.0 + 1.0);
        keep(b.exactly(|| x * 5.0 + 1.0));
        keep(x * 3.0 - x * 7.0);
    });
    check("fuse", &mut function, fuse::run);
    let kept = [Op::Float(Float::Add, Fusion::Forbidden), Op::Float(Float::Sub, Fusion::Allowed)];
    assert_eq!(count(&function.body, |op| *op == Op::Fma), 1);
    assert_eq!(count(&function.body, |op| kept.contains(op)), 2);
}

#[test]
fn hoist_moves_each_instruction_as_far_out_as_its_operands_allow() {
    let (per_call, per_subgroup, per_trip) =
        (Op::Unary(Unary::PopCount), Op::Unary(Unary::BitReverse), Op::Binary(Binary::Xor));
    let mut function = function(|b| {
        b.count_up(b.int(0), 1000, 1, |index| {
            let fixed = b.context_word(0).apply(per_call) + lane(b).apply(per_subgroup);
            keep(fixed.with(per_trip, index));
        });
    });
    check("hoist", &mut function, hoist::run);
    let places = [ops(&function.prologue), ops(&function.body), ops(loops(&function)[0])];
    let found = |op| places.each_ref().map(|ops| ops.contains(&op));
    assert_eq!(found(per_call), [true, false, false]);
    assert_eq!(found(per_subgroup), [false, true, false]);
    assert_eq!(found(per_trip), [false, true, true]);
}

#[test]
fn hoist_moves_a_load_out_of_the_loops_that_cannot_change_it() {
    let stays = |sharing, other: Option<Op>| {
        let load = Op::Load(Access::words(1, Bounds::Checked, sharing), Ty::I32);
        let mut function = function(|b| {
            let address = [b.region(Region::Context), lane(b), b.constant(Ty::I64, 8)];
            b.count_up(b.int(0), 1000, 1, |outer| {
                b.emit(Op::Fence, &[]);
                b.count_up(outer, 1000, 1, |inner| {
                    keep(b.op(load, &address) ^ inner);
                    match other {
                        Some(store @ Op::Store(_)) => _ = b.emit(store, &[address[0], inner, address[2], inner]),
                        Some(op) => _ = b.emit(op, &[]),
                        None => {}
                    }
                });
            });
        });
        hoist::run(&mut function);
        assert!(ops(loops(&function)[0]).contains(&load), "it stays behind the outer loop's fence");
        ops(loops(&function)[1]).contains(&load)
    };
    let store = |sharing| Op::Store(Access::words(1, Bounds::Checked, sharing));
    assert!(!stays(Sharing::Incoherent, None));
    assert!(stays(Sharing::Device, None));
    for other in [store(Sharing::Device), store(Sharing::Incoherent), Op::Fence, Op::Barrier] {
        assert!(stays(Sharing::Incoherent, Some(other)), "{other:?}");
    }
}

#[test]
fn keep_nans_guards_the_halves_that_are_moved_and_no_others() {
    let mut function = function(|b| {
        let [moved, added] =
            [0, 1].map(|salt| (lane(b) ^ b.context_word(4 * salt)).apply(Op::Narrow(Narrow::HalfToFloat)));
        for float in [lane(b).equals(3).select(moved, 1.0), added + added] {
            keep(float.apply(Op::Narrow(Narrow::FloatToHalf)));
        }
    });
    check("keep_nans", &mut function, keep_nans::run);
    // The shader's own, and one at each end of the move.
    assert_eq!(count(&function.body, |op| *op == Op::Select), 3);
}

#[test]
fn merge_loads_joins_neighbours_but_not_across_a_gap_or_a_store() {
    let half = Access { unit: 2, ..Access::words(1, Bounds::Checked, Sharing::Incoherent) };
    let mut function = function(|b| {
        let address = |byte: u32| [b.region(Region::Context), lane(b) * 34 + byte, b.constant(Ty::I64, 200)];
        [4, 2, 8, 6, 12].into_iter().for_each(|byte| keep(b.op(Op::Load(half, Ty::I32), &address(byte))));
        b.emit(Op::Store(half), &[&address(14)[..], &[lane(b)]].concat());
        keep(b.op(Op::Load(half, Ty::I32), &address(14)));
    });
    check("merge_loads", &mut function, merge_loads::run);
    let loads: Vec<Op> = ops(&function.body).into_iter().filter(|op| matches!(op, Op::Load(..))).collect();
    let merged = Access::words(2, Bounds::Pieces(2), Sharing::Incoherent);
    assert_eq!(loads, [merged, half, half].map(|access| Op::Load(access, Ty::I32)));
}

#[test]
fn schedule_uses_each_value_soon_after_making_it() {
    const VALUES: usize = 8;
    let mut function = function(|b| {
        let values: [_; VALUES] = array::from_fn(|index| lane(b) ^ (index as u32 + 1));
        keep(values.into_iter().reduce(|product, value| product * value).unwrap());
    });
    let made_before_the_first_use = |ops: Vec<Op>| {
        ops.into_iter()
            .take_while(|&op| op != Op::Binary(Binary::Mul))
            .filter(|&op| op == Op::Binary(Binary::Xor))
            .count()
    };
    assert_eq!(made_before_the_first_use(ops(&function.body)), VALUES);
    check("schedule", &mut function, |function| schedule::run(function, 16, crate::Tier::Baseline));
    assert_eq!(made_before_the_first_use(ops(&function.body)), 2);
}
