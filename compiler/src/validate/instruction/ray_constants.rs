//! The values that describe a ray or a hit, as far as they are constants.
//!
//! Specialisation constants are left alone, since a branch on one may guard the instruction.

use super::Body;
use crate::spirv::{Id, Instruction};
use crate::validate::checker::check;
use crate::validate::rules::Rule;
use rspirv::spirv::{Capability, Op, RayFlags};

/// Where an instruction has its flags and its origin, and its rule for each fault.
pub struct RayOperands {
    flags: usize,
    /// The least distance, the direction and the greatest distance follow it.
    origin: usize,
    infinite: Rule,
    negative: Rule,
    reversed: Rule,
    nan: Rule,
    /// For each of [`EXCLUSIVE`].
    exclusive: [Rule; 3],
}

pub const TRACED: RayOperands = RayOperands {
    flags: 1,
    origin: 6,
    infinite: Rule::TraceFinite,
    negative: Rule::TraceNegative,
    reversed: Rule::TraceInterval,
    nan: Rule::TraceNan,
    exclusive: [Rule::TraceSkips, Rule::TraceFacing, Rule::TraceOpacity],
};

pub const QUERIED: RayOperands = RayOperands {
    flags: 2,
    origin: 4,
    infinite: Rule::QueryFinite,
    negative: Rule::QueryNegative,
    reversed: Rule::QueryInterval,
    nan: Rule::QueryNan,
    exclusive: [Rule::QuerySkips, Rule::QueryFacing, Rule::QueryOpacity],
};

const SKIPS: RayFlags = RayFlags::SKIP_TRIANGLES_KHR.union(RayFlags::SKIP_AAB_BS_KHR);

/// Sets of flags of which a ray has one at most.
const EXCLUSIVE: [RayFlags; 3] = [
    SKIPS,
    RayFlags::SKIP_TRIANGLES_KHR
        .union(RayFlags::CULL_BACK_FACING_TRIANGLES_KHR)
        .union(RayFlags::CULL_FRONT_FACING_TRIANGLES_KHR),
    RayFlags::OPAQUE_KHR
        .union(RayFlags::NO_OPAQUE_KHR)
        .union(RayFlags::CULL_OPAQUE_KHR)
        .union(RayFlags::CULL_NO_OPAQUE_KHR),
];

fn fixed_float(c: &Body, id: Id) -> Option<f32> {
    let inst = c.module.definition(id).filter(|inst| matches!(inst.op, Op::Constant | Op::ConstantNull))?;
    Some(f32::from_bits(inst.word(0)))
}

/// The operands must have their types.
pub fn ray(c: &Body, inst: &Instruction, form: &RayOperands) {
    let flags = RayFlags::from_bits_retain(c.fixed_integer(inst.id(form.flags)).unwrap_or(0) as u32);
    for (set, rule) in EXCLUSIVE.into_iter().zip(form.exclusive) {
        let given = flags & set;
        check!(c, given.bits().count_ones() < 2, rule, inst, "the flags {given:?} exclude each other");
    }
    if flags.intersects(SKIPS) {
        let what = "skipping triangles or boxes";
        c.require(&[Capability::RayTraversalPrimitiveCullingKHR], Rule::Undeclared, inst, what);
    }
    let [origin, least, direction, most] = std::array::from_fn(|index| inst.id(form.origin + index));
    for (name, vector) in [("origin", origin), ("direction", direction)] {
        let composite = c
            .module
            .definition(vector)
            .filter(|it| matches!(it.op, Op::ConstantComposite | Op::ConstantCompositeReplicateEXT));
        for value in composite.iter().flat_map(|it| it.ids(0)).filter_map(|id| fixed_float(c, id)) {
            let rule = if value.is_nan() { form.nan } else { form.infinite };
            check!(c, value.is_finite(), rule, inst, "a component of the {name} is {value}");
        }
    }
    let (least, most) = (fixed_float(c, least), fixed_float(c, most));
    for (name, value) in [("Tmin", least), ("Tmax", most)] {
        let Some(value) = value else { continue };
        let (rule, is_distance) = (if value.is_nan() { form.nan } else { form.negative }, value >= 0.0);
        check!(c, is_distance, rule, inst, "{name} is {value}");
    }
    if let Some((least, most)) = least.zip(most).filter(|(least, most)| least > most) {
        c.report(form.reversed, inst, format_args!("Tmin is {least}, but Tmax is only {most}"));
    }
}

pub fn hit_kind(c: &Body, inst: &Instruction) {
    let kind = c.fixed_integer(inst.id(1)).unwrap_or(0);
    check!(c, (0..128).contains(&kind), Rule::HitKind, inst, "the hit kind is {kind}, but must be from 0 to 127");
}
