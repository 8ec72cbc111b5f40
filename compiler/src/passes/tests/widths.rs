//! The passes that depend on the tier.

use super::*;
use crate::ir::{Atomic, Binary, Narrow, Signedness};
use crate::passes::{expand, width};

#[test]
fn expand_leaves_no_operation_on_halves_or_bytes() {
    let mut function = function(|b| {
        keep(lane(b).apply(Op::Narrow(Narrow::HalfToFloat)).sqrt().apply(Op::Narrow(Narrow::FloatToHalf)));
        keep(lane(b).with(Op::Narrow(Narrow::Dot([Signedness::Signed, Signedness::Unsigned])), !lane(b)));
    });
    check("expand", &mut function, expand::run);
    assert_eq!(count(&function.body, |op| matches!(op, Op::Narrow(_))), 0);
}

#[test]
fn width_grows_with_the_tier_unless_results_could_show_it() {
    fn add(b: &Builder) -> Expr<'_> {
        let access = Access::words(1, Bounds::Proven, Sharing::Thread);
        let args = [b.region(Region::Shared), b.int(0), b.constant(Ty::I64, 0), lane(b), lane(b)];
        b.op(Op::Atomic(Atomic::Integer(Binary::Add), access), &args)
    }
    let straight = function(|b| keep(lane(b) * lane(b)));
    let looping = function(|b| b.count_up(b.int(0), 1000, 1, |round| keep(round * lane(b))));
    let (counting, ordering) = (function(|b| _ = add(b)), function(|b| keep(add(b))));
    let cases = [
        ("straight", &straight, [64, 1, 1]),
        ("straight", &straight, [8, 8, 1]),
        ("straight", &straight, [3, 1, 1]),
        ("looping", &looping, [8, 8, 1]),
        ("counting", &counting, [64, 1, 1]),
        ("ordering", &ordering, [64, 1, 1]),
    ];
    let lanes =
        cases.map(|(_, function, size)| Tier::ALL.map(|tier| width::choose(function, Stage::Compute, size, tier)));
    assert!(lanes[4][0] < lanes[4][1] && lanes[5] == [lanes[5][0]; 3], "{lanes:?}");
    let rows = cases.iter().zip(lanes).map(|((name, _, size), lanes)| format!("{name} {size:?}: {lanes:?}\n"));
    snapshot("width", &format!("{:?}\n{}", Tier::ALL, rows.collect::<String>()));
}
