//! Atomics and barriers.

use super::{Body, Verdict, memory, scopes};
use crate::StageMask;
use crate::spirv::{Class, Instruction};
use crate::validate::checker::{Checked, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, FLOAT, INT, Want};
use rspirv::spirv::{Capability, Op, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    use Op::*;
    Some(match inst.op {
        MemoryBarrier => scopes::ordering(c, inst, 0),
        ControlBarrier => {
            if !c.since(3) {
                c.restrict(
                    Rule::Usage,
                    StageMask::CONTROL.or(StageMask::COMPUTE),
                    inst,
                    "before SPIR-V 1.3, a barrier",
                );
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
    use StorageClass::{Image, PhysicalStorageBuffer, StorageBuffer, Uniform, Workgroup};
    let (class, ty) = c.pointer(inst.id(0))?;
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
    if !matches!(class, Uniform | Workgroup | Image | StorageBuffer | PhysicalStorageBuffer) {
        c.report(Rule::AtomicClass, inst, format_args!("there are no atomics on {class:?} memory"));
    } else if inst.op != Op::AtomicLoad {
        memory::writable(c, inst, inst.id(0))?;
    }
    let width = number.bits.ilog2() as usize - 4;
    let needed = match inst.op {
        Op::AtomicFAddEXT => [AtomicFloat16AddEXT, AtomicFloat32AddEXT, AtomicFloat64AddEXT][width],
        Op::AtomicFMinEXT | Op::AtomicFMaxEXT => {
            [AtomicFloat16MinMaxEXT, AtomicFloat32MinMaxEXT, AtomicFloat64MinMaxEXT][width]
        }
        _ if number.class == Class::Int && number.bits == 64 => Int64Atomics,
        _ => Shader,
    };
    check!(c, c.has(needed), Rule::Undeclared, inst, "this atomic on {number} needs the capability {needed:?}");
    scopes::ordering(c, inst, 1)
}
