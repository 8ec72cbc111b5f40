//! The passes that turn variables and loops into plain values.

use super::{check, count, function, keep, lane, loops, ops};
use crate::ir::{self, Binary, Local, Op, Region, Stmt, Ty};
use crate::passes::{dead_code, escape, promote, tables, unroll};
use smallvec::smallvec;

fn array(slots: u32) -> Local {
    Local { slots, wide: false }
}

fn touches_a_local(op: &Op) -> bool {
    matches!(op, Op::LoadLocal(..) | Op::StoreLocal(_))
}

#[test]
fn escape_sends_a_value_out_of_its_loop_through_a_local() {
    let mut function = function(|b| {
        let (lane, mut square) = (lane(b), None);
        b.block(|done| {
            b.repeat(&[lane], |params| {
                b.exit_if(square.insert(params[0] * params[0]).gt(50), done, &[]);
                smallvec![params[0] + 1]
            });
        });
        keep(square.unwrap());
    });
    assert!(ir::verify(&function).is_err());
    check("escape", &mut function, escape::run);
    assert_eq!((function.locals.len(), count(&function.body, touches_a_local)), (1, 2));
}

#[test]
fn promote_leaves_only_the_local_with_a_run_time_index() {
    let mut function = function(|b| {
        let (indexed, sum) = (b.add_local(array(8)), b.add_local(array(1)));
        let read = || b.op(Op::LoadLocal(sum, Ty::I32), &[b.int(0)]);
        b.store_local(sum, b.int(0), b.int(7));
        b.count_up(lane(b), 20, 1, |index| b.store_local(sum, b.int(0), read() + index));
        b.store_local(indexed, lane(b), read());
    });
    check("promote", &mut function, promote::run);
    let left: Vec<Op> = ops(&function.body).into_iter().filter(touches_a_local).collect();
    assert_eq!(left, [Op::StoreLocal(ir::LocalId(0))]);
}

#[test]
fn dead_code_removes_a_value_that_only_feeds_itself() {
    let mut function = function(|b| {
        let lane = lane(b);
        let (results, ()) = b.block(|done| {
            b.repeat(&[lane, lane], |params| {
                b.exit_if(params[0].gt(9), done, params);
                smallvec![params[0] + 1, params[1] * 3]
            });
        });
        keep(results[0]);
    });
    check("dead_code", &mut function, dead_code::run);
    assert!(!ops(&function.body).contains(&Op::Binary(Binary::Mul)));
    let block = function.body.iter().find(|stmt| matches!(stmt, Stmt::Block { .. })).unwrap();
    assert_eq!(block.results().len(), 1);
}

#[test]
fn unroll_writes_out_a_short_loop_and_keeps_a_long_one() {
    let mut function = function(|b| {
        b.count_up(b.int(0), 3, 1, keep);
        b.count_up(b.int(0), 1000, 1, keep);
    });
    check("unroll", &mut function, |function| assert!(unroll::run(function)));
    assert_eq!((loops(&function).len(), count(&function.body, |op| matches!(op, Op::Store(_)))), (1, 3 + 1));
    assert!(!unroll::run(&mut function));
}

#[test]
fn tables_takes_a_constant_array_and_leaves_a_variable_one() {
    let mut function = function(|b| {
        for second in [b.int(20), lane(b)] {
            let local = b.add_local(array(2));
            b.store_local(local, b.int(0), b.int(10));
            b.store_local(local, b.int(1), second);
            keep(b.op(Op::LoadLocal(local, Ty::I32), &[lane(b) & 1]));
        }
    });
    check("tables", &mut function, tables::run);
    assert_eq!(function.tables, [10, 20]);
    assert!(ops(&function.body).contains(&Op::Region(Region::Tables)));
    assert_eq!(count(&function.body, touches_a_local), 3);
}
