//! Constants, specialisation constants, and the debug instructions among the globals.

use crate::spirv::{Class, Holds, Instruction, Kind, Number, Operand};
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::instruction;
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, BOOL, result_type};
use rspirv::spirv::Op;

pub fn check(c: Checker) {
    let storage_only = instruction::storage_only(c);
    for inst in c.module.globals().take_while(|_| !c.log.is_hopeless()) {
        if inst.op.is_constant() || inst.op == Op::Undef {
            c.settle(Rule::Declaration, &inst, constant(c, &inst));
            instruction::require_arithmetic(c, &inst, result_type(&inst), storage_only, "a value of this width");
        } else {
            c.settle(Rule::Usage, &inst, debug(c, &inst));
        }
    }
}

fn debug(c: Checker, inst: &Instruction) -> Checked {
    match inst.op {
        Op::MemberName => {
            let (ty, index) = (inst.id(0), inst.word(1));
            ensure!(c.member(ty, index.into()).is_some(), "{} has no member {index}", c.label(ty));
        }
        Op::Line => ensure!(c.opcode(inst.id(0)) == Op::String, "the file {} is not an OpString", inst.id(0)),
        Op::ExtInst | Op::ExtInstWithForwardRefsKHR => {
            ensure!(c.types.kind(result_type(inst)) != Kind::None, "the result's type is not a type");
        }
        _ => {}
    }
    Ok(())
}

fn constant(c: Checker, inst: &Instruction) -> Checked {
    let ty = result_type(inst);
    match inst.op {
        Op::ConstantTrue | Op::ConstantFalse | Op::SpecConstantTrue | Op::SpecConstantFalse => {
            c.result(inst, BOOL.scalar()).map(drop)
        }
        Op::Constant | Op::SpecConstant => number(c, inst),
        Op::ConstantComposite
        | Op::SpecConstantComposite
        | Op::ConstantCompositeReplicateEXT
        | Op::SpecConstantCompositeReplicateEXT => {
            for id in inst.ids(0) {
                ensure!(c.is_constant(id) || c.opcode(id) == Op::Undef, "{} is not a constant", c.label(id));
            }
            if inst.replicates() { instruction::replicated(c, inst) } else { instruction::constituents(c, inst) }
        }
        Op::ConstantNull => {
            let nullable = c.types.has_values(ty)
                && !c.types.holds(ty).any(Holds::OPAQUE.or(Holds::RUNTIME_ARRAY).or(Holds::RAY_QUERY));
            ensure!(nullable, "the type {} has no null value", c.show(ty));
            let address = c.types.holds(ty).any(Holds::ADDRESS);
            check!(c, !address, Rule::Usage, inst, "a device address has no null constant; convert 0 to one");
            Ok(())
        }
        Op::Undef => instruction::undefined(c, inst),
        Op::SpecConstantOp => operation(c, inst),
        op => Err(format!("Vulkan shaders have no Op{op:?}")),
    }
}

fn number(c: Checker, inst: &Instruction) -> Checked {
    let number = c.result(inst, ANY.scalar())?;
    ensure!(number.class != Class::Bool, "a boolean constant is an OpConstantTrue or an OpConstantFalse");
    let words = number.bits.div_ceil(32) as usize;
    ensure!(
        inst.operands.len() == words,
        "a literal of type {number} takes {words} words, not {}",
        inst.operands.len()
    );
    let padded = Number { signed: number.class == Class::Int && number.signed, ..number };
    let clean = number.bits >= 32 || padded.extend(inst.word(0).into()) as u32 == inst.word(0);
    check!(c, clean, Rule::Usage, inst, "the literal {:#x} is not a {number} extended to 32 bits", inst.word(0));
    Ok(())
}

fn operation(c: Checker, inst: &Instruction) -> Checked {
    use Op::*;
    let inner @ Instruction { op, .. } = inst.specialized_operation();
    let allowed = matches!(op, SConvert | UConvert | FConvert | QuantizeToF16 | SNegate | Not | IAdd | ISub | IMul)
        || matches!(op, UDiv | SDiv | UMod | SRem | SMod | VectorShuffle | CompositeExtract | CompositeInsert)
        || op == CooperativeMatrixLengthKHR
        || (LogicalEqual as u32..=SLessThanEqual as u32).contains(&(op as u32))
        || (ShiftRightLogical as u32..=BitwiseAnd as u32).contains(&(op as u32));
    ensure!(allowed, "Op{op:?} cannot compute a specialisation constant in a shader");
    check!(c, op != UConvert || c.since(4), Rule::Undeclared, inst, "OpUConvert computes constants since SPIR-V 1.4");
    let mut variable = None;
    // The encoding has been checked already.
    let _ = c.module.walk_operands(inst, |operand| match operand {
        Operand::Id(id) if !c.is_constant(id) && c.opcode(id) != Undef && op != CooperativeMatrixLengthKHR => {
            variable = Some(id)
        }
        _ => {}
    });
    match variable {
        Some(id) => Err(format!("{} is not a constant", c.label(id))),
        None => instruction::pure(c, &inner).unwrap_or(Ok(())),
    }
}
