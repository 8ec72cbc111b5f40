//! Atomics and barriers.

use super::{Body, Verdict, memory, scopes};
use crate::spirv::{Class, Instruction};
use crate::validate::checker::{Checked, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, FLOAT, INT, Want};
use rspirv::spirv::{Capability, Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    use Op::*;
    Some(match inst.op {
        MemoryBarrier => scopes::ordering(c, inst, 0),
        ControlBarrier => {
            if !c.since(3) {
                c.restrict(Rule::Usage, scopes::WITH_WORKGROUPS, inst, "before SPIR-V 1.3, a barrier");
            }
            scopes::execution(c, inst, inst.id(0)).and_then(|()| scopes::ordering(c, inst, 1))
        }
        AtomicLoad | AtomicStore | AtomicExchange => atomic(c, inst, ANY),
        AtomicCompareExchange
        | AtomicIIncrement
        | AtomicIDecrement
        | AtomicIAdd
        | AtomicISub
        | AtomicSMin
        | AtomicUMin
        | AtomicSMax
        | AtomicUMax
        | AtomicAnd
        | AtomicOr
        | AtomicXor => atomic(c, inst, INT),
        AtomicFAddEXT | AtomicFMinEXT | AtomicFMaxEXT => atomic(c, inst, FLOAT),
        _ => return None,
    })
}

fn atomic(c: &Body, inst: &Instruction, want: Want) -> Checked {
    use Capability::*;
    use StorageClass::{Image, PhysicalStorageBuffer, StorageBuffer, TaskPayloadWorkgroupEXT, Uniform, Workgroup};
    let (class, ty) = c.accessed(inst, inst.id(0))?;
    let number = c.typed(ty, want.scalar(), "the memory")?;
    ensure!(
        number.class == Class::Float || number.class == Class::Int && number.bits >= 32,
        "there are no atomics on {number}"
    );
    if inst.op != Op::AtomicStore {
        c.result_exactly(inst, ty)?;
    }
    let first_value = if inst.op == Op::AtomicCompareExchange { 4 } else { 3 };
    inst.ids(first_value).try_for_each(|value| c.exactly(value, ty))?;
    if !matches!(class, Uniform | Workgroup | Image | StorageBuffer | PhysicalStorageBuffer | TaskPayloadWorkgroupEXT) {
        c.report(Rule::AtomicClass, inst, format_args!("there are no atomics on {class:?} memory"));
    } else if inst.op != Op::AtomicLoad {
        memory::writable(c, inst, inst.id(0))?;
    }
    let needed = match (inst.op, number.bits) {
        (Op::AtomicFAddEXT, 16) => Some(AtomicFloat16AddEXT),
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, 16) => Some(AtomicFloat16MinMaxEXT),
        (Op::AtomicFAddEXT, 32) => Some(AtomicFloat32AddEXT),
        (Op::AtomicFAddEXT, _) => Some(AtomicFloat64AddEXT),
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, 32) => Some(AtomicFloat32MinMaxEXT),
        (Op::AtomicFMinEXT | Op::AtomicFMaxEXT, _) => Some(AtomicFloat64MinMaxEXT),
        (_, bits) => (number.class == Class::Int && bits == 64).then_some(Int64Atomics),
    };
    if let Some(needed) = needed {
        c.require(&[needed], Rule::Undeclared, inst, format_args!("this atomic on {number}"));
    }
    scopes::ordering(c, inst, 1)
}
