//! What a variable pointer may point to. It has no room for the stride and the order of a matrix.

use crate::spirv::{Chain, Holds, Id, Kind};
use crate::validate::checker::{Checker, check};
use crate::validate::rules::Rule;
use rspirv::spirv::{Capability, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

/// The pointee of a pointer value in a storage class that has variable pointers.
fn pointee(c: Checker, id: Id) -> Option<Id> {
    let (class, ty) = c.types.pointer(c.module.type_of(id)?)?;
    matches!(class, StorageClass::StorageBuffer | StorageClass::Workgroup).then_some(ty)
}

fn enters_matrix(c: Checker, chain: Chain) -> Option<bool> {
    let mut ty = pointee(c, chain.base).map(|ty| chain.base_type.unwrap_or(ty))?;
    for index in chain.indices() {
        ty = match c.types.kind(ty) {
            Kind::Matrix { .. } => return Some(true),
            Kind::Array { element, .. } => element,
            _ => c.member(ty, c.fixed_integer(index)?.try_into().ok()?)?,
        };
    }
    Some(false)
}

/// The pointers into a matrix, followed through chains, copies and calls.
fn inside_matrices(c: Checker) -> FxHashSet<Id> {
    let (mut pending, mut derived) = (Vec::new(), FxHashMap::<Id, Vec<Id>>::default());
    for inst in c.module.instructions() {
        match (inst.op, inst.result) {
            (_, Some(id)) if inst.chain().and_then(|chain| enters_matrix(c, chain)) == Some(true) => pending.push(id),
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, Some(id)) if pointee(c, id).is_some() => {
                derived.entry(inst.id(0)).or_default().push(id)
            }
            (Op::UntypedAccessChainKHR | Op::UntypedInBoundsAccessChainKHR, Some(id)) => {
                derived.entry(inst.id(1)).or_default().push(id)
            }
            (Op::FunctionCall, _) if inst.ids(1).any(|id| pointee(c, id).is_some()) => {
                let parameters = c.module.parameters(inst.id(0));
                inst.ids(1).zip(parameters).for_each(|(from, to)| derived.entry(from).or_default().push(to));
            }
            _ => {}
        }
    }
    let mut inside = FxHashSet::default();
    while let Some(id) = pending.pop() {
        inside.insert(id);
        pending.extend(derived.remove(&id).unwrap_or_default());
    }
    inside
}

pub fn check(c: Checker) {
    if !c.has(Capability::VariablePointersStorageBuffer) {
        return;
    }
    let inside = inside_matrices(c);
    for inst in c.module.instructions() {
        // The operands that become variable pointers, now or when they are loaded or returned.
        let chosen = match inst.op {
            Op::Select | Op::Phi => inst.operands,
            Op::ReturnValue | Op::PtrAccessChain => &inst.operands[..1],
            Op::Store => &inst.operands[1..2],
            _ => continue,
        };
        if let Some(id) = chosen.iter().map(|&word| Id(word)).find(|id| inside.contains(id)) {
            let message = format_args!("{} points into a matrix, so it cannot be a variable pointer", c.label(id));
            c.report(Rule::VariablePointee, &inst, message);
        } else if let (Op::Select | Op::Phi, Some(ty)) = (inst.op, inst.result.and_then(|id| pointee(c, id))) {
            let blocks = c.types.element(ty).is_some() && c.types.holds(ty).any(Holds::BLOCK);
            check!(c, !blocks, Rule::VariablePointee, &inst, "a variable pointer cannot point to an array of blocks");
            let holds = c.types.holds(ty).any(Holds::MATRIX);
            check!(
                c,
                !holds,
                Rule::VariablePointee,
                &inst,
                "a variable pointer cannot point to a matrix, as {} is or holds",
                c.show(ty)
            );
        }
    }
}
