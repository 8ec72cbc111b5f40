//! How often each choice is made. Shrinking moves towards the first alternative of each list.

use super::memory::Memory;
use super::operations::{SIGNATURES, TYPES};
use super::recipe::{Across, Pattern, Place, Recipe, Statement, Trips, Value};
use super::tree::Half;
use crate::ir::{Atomic, Binary, Bounds, Float, Permute, Ty};
use proptest::array::{uniform2, uniform3, uniform4};
use proptest::bool::weighted;
use proptest::collection::vec;
use proptest::option;
use proptest::prelude::*;
use proptest::sample::select;

const NESTING: u32 = 3;

pub fn recipe() -> impl Strategy<Value = Recipe> {
    let lanes = prop_oneof![
        3 => Just(Some(4)),
        5 => Just(Some(8)),
        5 => Just(Some(16)),
        2 => Just(Some(32)),
        1 => Just(Some(64)),
        4 => Just(None),
    ];
    let width = prop_oneof![1..=70u32, select(&[4, 8, 16, 32, 64, 128][..])];
    let size = (width, select(&[1, 1, 2, 3][..]));
    let flags = (weighted(0.1), weighted(0.7), weighted(0.3));
    (vec(statement(NESTING), 1..10), lanes, size, 1..=2u32, any::<u64>().no_shrink(), flags).prop_map(
        |(body, lanes, size, workgroups, data, (fusion, races, stray_barriers))| Recipe {
            lanes,
            size: size.into(),
            workgroups,
            data,
            fusion,
            races: races && lanes.is_some(),
            stray_barriers,
            body,
        },
    )
}

fn ty() -> impl Strategy<Value = Ty> {
    select(&TYPES[..])
}

/// The seed of an edge value. A smaller seed gives no simpler value, but for 0.
fn edge() -> impl Strategy<Value = u64> {
    prop_oneof![1 => Just(0), 30 => any::<u64>().no_shrink()]
}

fn leaf() -> BoxedStrategy<Value> {
    prop_oneof![
        6 => (0..4usize).prop_map(Value::Recent),
        6 => (0..64u32).prop_map(Value::Varying),
        3 => (0..64u32, any::<bool>()).prop_map(|(index, per_workgroup)| Value::Uniform { index, per_workgroup }),
        3 => edge().prop_map(Value::Constant),
        1 => (edge(), edge()).prop_map(|(stride, start)| Value::Linear { stride, start }),
        1 => (0..6usize).prop_map(Value::Id),
    ]
    .boxed()
}

fn value() -> BoxedStrategy<Value> {
    let apply = (0..SIGNATURES.len(), uniform3(leaf())).prop_map(|(op, operands)| Value::Apply(op, operands.into()));
    prop_oneof![3 => leaf(), 1 => apply].boxed()
}

fn unit() -> impl Strategy<Value = u8> {
    select(&[4, 4, 2, 1][..])
}

fn count() -> impl Strategy<Value = u8> {
    select(&[1, 1, 1, 2, 3, 4][..])
}

fn place(memories: &'static [Memory]) -> impl Strategy<Value = Place> {
    let pattern = prop_oneof![
        3 => Just(Pattern::Consecutive),
        1 => Just(Pattern::Uniform),
        2 => (-4..=8).prop_map(Pattern::Strided),
        2 => Just(Pattern::ConsecutiveAtRunTime),
        1 => Just(Pattern::UniformAtRunTime),
        4 => (leaf(), 1..=8u32).prop_map(|(value, bits)| Pattern::Scattered(value, bits)),
        1 => leaf().prop_map(Pattern::Anywhere),
    ];
    let bounds = select(&[Bounds::Proven, Bounds::Checked, Bounds::Checked][..]);
    let start = prop_oneof![Just(0), -8..16];
    let missing = prop_oneof![2 => Just((0, 0)), 1 => (Just(0), 1..6u32), 2 => (0..=8u32, 0..3u32)];
    let spread = option::weighted(0.15, leaf());
    (select(memories), unit(), count(), bounds, pattern, start, missing, any::<bool>(), spread, weighted(0.3)).prop_map(
        |(memory, unit, count, bounds, pattern, start, missing, hidden, spread, coherent)| Place {
            memory,
            unit,
            count,
            bounds,
            pattern,
            start,
            missing,
            hidden,
            spread,
            coherent,
        },
    )
}

fn arithmetic() -> impl Strategy<Value = Statement> {
    let multiply_add = (weighted(0.3), any::<bool>(), any::<bool>(), uniform3(leaf()));
    prop_oneof![
        24 => (0..SIGNATURES.len(), uniform3(value())).prop_map(|(op, operands)| Statement::Compute(op, operands)),
        2 => multiply_add.prop_map(|(wide, subtract, product_first, operands)| {
            Statement::MultiplyAdd { wide, subtract, product_first, operands }
        }),
        2 => (select(&[Half::Decode, Half::Encode, Half::Round][..]), value())
            .prop_map(|(how, value)| Statement::Half(how, value)),
        1 => (ty(), 2..40u32, weighted(0.25)).prop_map(|(ty, count, uniform)| Statement::Crowd { ty, count, uniform }),
    ]
}

fn access() -> impl Strategy<Value = Statement> {
    use Binary::*;
    const WRITABLE: &[Memory] = &[Memory::Device, Memory::Thread];
    let atomics = [
        &[Add, Sub, And, Or, Xor, UMin, UMax, SMin, SMax].map(Atomic::Integer)[..],
        &[Atomic::Load, Atomic::Exchange, Atomic::CompareExchange],
        &[Float::Add, Float::Min, Float::Max].map(Atomic::Float),
    ];
    prop_oneof![
        3 => (place(&[Memory::ReadOnly, Memory::Device, Memory::Thread]), weighted(0.3))
            .prop_map(|(place, float)| Statement::Load { place, float }),
        3 => (place(WRITABLE), weighted(0.2), uniform4(leaf()))
            .prop_map(|(place, float, values)| Statement::Store { place, float, values }),
        1 => (select(atomics.concat()), weighted(0.3), place(WRITABLE), leaf(), any::<bool>())
            .prop_map(|(op, wide, place, value, used)| Statement::Atomic { op, wide, place, value, used }),
    ]
}

fn local() -> impl Strategy<Value = Statement> {
    let values = prop_oneof![vec(leaf(), 1..5), vec(edge().prop_map(Value::Constant), 1..9)];
    prop_oneof![
        1 => (ty(), values).prop_map(|(ty, values)| Statement::Array(ty, values)),
        2 => (0..TYPES.len(), uniform2(leaf()), value())
            .prop_map(|(array, slots, value)| Statement::Element { array, slots, value }),
    ]
}

fn subgroup() -> impl Strategy<Value = Statement> {
    let permute = prop_oneof![
        (0..64u8).prop_map(Permute::Xor),
        (0..6u8).prop_map(|bit| Permute::Xor(1 << bit)),
        (0..64u8).prop_map(Permute::Up),
        uniform4(0..4u8).prop_map(Permute::Quad),
    ];
    let across = prop_oneof![
        2 => Just(Across::Ballot),
        2 => Just(Across::ReadFirst),
        1 => Just(Across::Broadcast),
        3 => (leaf(), edge()).prop_map(|(lane, filler)| Across::Shuffle { lane, filler }),
        4 => (vec(permute, 1..3), edge()).prop_map(|(steps, filler)| Across::Permute { steps, filler }),
    ];
    (across, ty(), value()).prop_map(|(across, ty, value)| Statement::Subgroup(across, ty, value))
}

fn construct(depth: u32) -> impl Strategy<Value = Statement> {
    let inner = statement(depth - 1);
    let (body, results) = (|least| vec(inner.clone(), least..4), || vec(ty(), 0..3));
    let trips = prop_oneof![
        1 => (0..4u32).prop_map(Trips::Constant),
        1 => (1..4u32).prop_map(Trips::Together),
        3 => leaf().prop_map(Trips::Computed),
    ];
    let carried = prop_oneof![12 => vec((ty(), leaf()), 0..4), 1 => vec((ty(), leaf()), 0..20)];
    prop_oneof![
        3 => (value(), results(), body(1), body(0))
            .prop_map(|(condition, results, a, b)| Statement::If { condition, results, arms: [a, b] }),
        1 => (results(), body(1)).prop_map(|(results, body)| Statement::Block { results, body }),
        2 => (trips, carried, body(1)).prop_map(|(trips, carried, body)| Statement::Loop { trips, carried, body }),
    ]
}

fn statement(depth: u32) -> BoxedStrategy<Statement> {
    let barrier = (unit(), count(), leaf(), leaf(), weighted(0.7))
        .prop_map(|(unit, count, value, source, wraps)| Statement::Barrier { unit, count, value, source, wraps });
    let leave = (value(), 0..4usize).prop_map(|(condition, depth)| Statement::Leave { condition, depth });
    let simple = prop_oneof![
        12 => arithmetic(),
        7 => access(),
        2 => local(),
        3 => subgroup(),
        1 => barrier,
        if depth == NESTING { 1 } else { 5 } => leave,
    ];
    if depth == 0 { simple.boxed() } else { prop_oneof![7 => simple, depth => construct(depth)].boxed() }
}
