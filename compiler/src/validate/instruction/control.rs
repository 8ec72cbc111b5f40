//! Functions, calls, branches, and the instructions of the fragment stage.

use super::{Body, Verdict, memory, scopes};
use crate::StageMask;
use crate::spirv::modes::INTERLOCKS;
use crate::spirv::{Holds, Id, Instruction, Kind};
use crate::validate::checker::{Checked, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, BOOL, FLOAT, INT, UINT, result_type};
use rspirv::spirv::{Capability, LoopControl, Op, Scope, StorageClass};

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    use Op::*;
    let only = |stages, what| c.restrict(Rule::Stage, stages, inst, what);
    match inst.op {
        Kill | TerminateInvocation | DemoteToHelperInvocation => only(StageMask::FRAGMENT, "discarding"),
        IsHelperInvocationEXT => only(StageMask::FRAGMENT, "asking for helper invocations"),
        EmitVertex | EndPrimitive | EmitStreamVertex | EndStreamPrimitive => only(StageMask::GEOMETRY, "emitting"),
        _ => {}
    }
    Some(match inst.op {
        Nop | NoLine | Label | SelectionMerge | Branch | Unreachable | FunctionEnd | FunctionParameter => Ok(()),
        Kill | TerminateInvocation | DemoteToHelperInvocation | EmitVertex | EndPrimitive => Ok(()),
        Line => {
            check!(c, c.opcode(inst.id(0)) == String, Rule::Usage, inst, "the file {} is not an OpString", inst.id(0));
            Ok(())
        }
        Function => signature(c, inst),
        FunctionCall => call(c, inst),
        Return | ReturnValue => leave(c, inst),
        Phi => phi(c, inst),
        BranchConditional => conditional(c, inst),
        Switch => switch(c, inst),
        LoopMerge => {
            c.settle(Rule::Usage, inst, hints(inst));
            Ok(())
        }
        BeginInvocationInterlockEXT | EndInvocationInterlockEXT => {
            c.need_mode(StageMask::FRAGMENT, INTERLOCKS, inst, "an interlock");
            Ok(())
        }
        IsHelperInvocationEXT => c.result(inst, BOOL.scalar()).map(drop),
        EmitStreamVertex | EndStreamPrimitive => c.constant(inst.id(0), INT.scalar()).map(drop),
        ReadClockKHR => clock(c, inst),
        AssumeTrueKHR => c.value(inst.id(0), BOOL.scalar()).map(drop),
        ExpectKHR => c.result(inst, ANY).and_then(|_| c.like_result(inst, 0..2)),
        DPdx | DPdy | Fwidth | DPdxFine | DPdyFine | FwidthFine | DPdxCoarse | DPdyCoarse | FwidthCoarse => {
            c.need_derivatives(inst, "a derivative");
            c.result(inst, FLOAT.bits(32)).and_then(|_| c.like_result(inst, 0..1))
        }
        _ => return None,
    })
}

fn clock(c: &Body, inst: &Instruction) -> Checked {
    let (result, scope) = (c.result(inst, UINT)?, scopes::scope(c, inst.id(0))?);
    ensure!(
        matches!((result.bits, result.count), (64, 1) | (32, 2)),
        "the result is a {result}, not a u64 or a vec2<u32>"
    );
    let exists = matches!(scope, Scope::Subgroup | Scope::Device);
    check!(c, exists, Rule::ClockScope, inst, "the scope is {scope:?}, not Subgroup or Device");
    Ok(())
}

/// The `OpTypeFunction` of a function: its result type, then its parameters' types.
fn function_type<'m>(c: &Body<'_, 'm>, function: Id) -> Checked<Instruction<'m>> {
    let definition = c.module.definition(function).filter(|inst| inst.op == Op::Function);
    let ty = definition.ok_or_else(|| format!("{} is not a function", c.label(function)))?.id(1);
    c.module
        .definition(ty)
        .filter(|ty| ty.op == Op::TypeFunction)
        .ok_or_else(|| format!("{} is not a function type", c.label(ty)))
}

fn signature(c: &Body, inst: &Instruction) -> Checked {
    let ty = function_type(c, c.function.id)?;
    c.result_exactly(inst, ty.id(0))?;
    memory::variable_pointer(c.checker, inst)?;
    let head = c.module.range(inst.index..c.function.blocks[0].label);
    let parameters = head.filter(|inst| inst.op == Op::FunctionParameter);
    let (given, wanted) = (parameters.clone().count(), ty.ids(1).len());
    ensure!(given == wanted, "the function has {given} parameters, but its type has {wanted}");
    for ty in ty.ids(0) {
        ensure!(!c.types.holds(ty).any(Holds::RUNTIME_ARRAY), "there are no values of type {}", c.show(ty));
        let is_query = c.types.holds(ty).any(Holds::RAY_QUERY);
        check!(c, !is_query, Rule::CopiedQuery, inst, "a ray query cannot be passed or returned by value");
    }
    parameters.zip(ty.ids(1)).try_for_each(|(parameter, ty)| c.exactly(parameter.result.unwrap_or(Id(0)), ty))
}

fn call(c: &Body, inst: &Instruction) -> Checked {
    let ty = function_type(c, inst.id(0))?;
    c.result_exactly(inst, ty.id(0))?;
    let (given, wanted) = (inst.ids(1).len(), ty.ids(1).len());
    ensure!(given == wanted, "it passes {given} arguments, but {} takes {wanted}", c.label(inst.id(0)));
    for (argument, ty) in inst.ids(1).zip(ty.ids(1)) {
        c.exactly(argument, ty)?;
        let Some((class, pointee)) = c.types.pointer(ty).filter(|_| c.declared.logical_addressing) else { continue };
        let whole = matches!(c.opcode(argument), Op::Variable | Op::UntypedVariableKHR | Op::FunctionParameter);
        let needs = |capability| {
            c.require(&[capability], Rule::Undeclared, inst, format_args!("passing this {class:?} pointer"));
            true
        };
        let passable = match class {
            StorageClass::UniformConstant => true,
            StorageClass::Function | StorageClass::Private => whole,
            StorageClass::Workgroup => whole || needs(Capability::VariablePointers),
            StorageClass::StorageBuffer => needs(Capability::VariablePointersStorageBuffer),
            _ => false,
        };
        check!(
            c,
            passable,
            if c.types.holds(pointee).any(Holds::RAY_QUERY) { Rule::PassedQueryElement } else { Rule::Usage },
            inst,
            "logical addressing cannot pass the {class:?} pointer {}",
            c.label(argument)
        );
    }
    Ok(())
}

fn leave(c: &Body, inst: &Instruction) -> Checked {
    let ty = result_type(&c.module.instruction(c.function.instructions.start));
    if inst.op == Op::ReturnValue {
        return c.exactly(inst.id(0), ty);
    }
    ensure!(c.types.kind(ty) == Kind::Void, "it returns nothing, but the function gives {}", c.show(ty));
    Ok(())
}

fn phi(c: &Body, inst: &Instruction) -> Checked {
    super::undefined(c.checker, inst)?;
    ensure!(
        !c.types.holds(result_type(inst)).any(Holds::OPAQUE),
        "a phi cannot choose an image, a sampler or an acceleration structure"
    );
    memory::variable_pointer(c.checker, inst)?;
    inst.ids(0).step_by(2).try_for_each(|value| c.exactly(value, result_type(inst)))
}

fn conditional(c: &Body, inst: &Instruction) -> Checked {
    c.value(inst.id(0), BOOL.scalar())?;
    let weights = inst.rest(3).len();
    check!(c, weights == 0 || weights == 2, Rule::Usage, inst, "it has {weights} weights, not 0 or 2");
    check!(
        c,
        inst.id(1) != inst.id(2) || !c.since(6),
        Rule::Usage,
        inst,
        "since SPIR-V 1.6, the two targets must differ"
    );
    Ok(())
}

fn switch(c: &Body, inst: &Instruction) -> Checked {
    let words = c.value(inst.id(0), INT.scalar())?.bits.div_ceil(32) as usize;
    let mut literals: Vec<_> = inst.rest(2).chunks_exact(words + 1).map(|case| &case[..words]).collect();
    literals.sort_unstable();
    match literals.windows(2).find(|pair| pair[0] == pair[1]) {
        Some(pair) => Err(format!("it has two cases for {}", pair[0][0])),
        None => Ok(()),
    }
}

fn hints(inst: &Instruction) -> Checked {
    let control = LoopControl::from_bits_truncate(inst.word(2));
    let unrolls = control.intersects(LoopControl::UNROLL | LoopControl::PEEL_COUNT | LoopControl::PARTIAL_COUNT);
    ensure!(!(unrolls && control.contains(LoopControl::DONT_UNROLL)), "it asks both to unroll and not to");
    Ok(())
}
