//! The flags of `FPFastMathMode` and `FPFastMathDefault`, and what they cannot be combined with.

use super::Entry;
use crate::validate::checker::{Checked, Checker, check, ensure};
use crate::validate::rules::Rule;
use rspirv::spirv::{Decoration, ExecutionMode, FPFastMathMode as Flags};

pub fn check_fast_math_flags(bits: u32) -> Checked<Flags> {
    let flags = Flags::from_bits(bits).ok_or_else(|| format!("{bits:#x} has bits that are not fast-math flags"))?;
    let is_met = flags.contains(Flags::ALLOW_CONTRACT | Flags::ALLOW_REASSOC);
    ensure!(is_met || !flags.contains(Flags::ALLOW_TRANSFORM), "AllowTransform needs AllowContract and AllowReassoc");
    Ok(flags)
}

fn check_default(bits: u32) -> Checked {
    ensure!(!check_fast_math_flags(bits)?.contains(Flags::FAST), "a default cannot have the flag Fast");
    Ok(())
}

pub fn check(c: Checker, entry: &Entry) {
    if entry.mode(ExecutionMode::FPFastMathDefault).is_none() {
        return;
    }
    for (mode, inst) in &entry.modes {
        if let (ExecutionMode::FPFastMathDefault, Ok(bits)) = (mode, c.fixed_word(inst.id(3))) {
            c.settle(Rule::FastMath, inst, check_default(bits));
        }
        let replaced = *mode == ExecutionMode::SignedZeroInfNanPreserve;
        check!(c, !replaced, Rule::FastMath, inst, "an entry point with FPFastMathDefault cannot have this mode");
    }
    let functions = entry.functions.iter().take_while(|function| c.spend(function.instructions.len() / 4));
    for id in functions.flat_map(|it| c.module.range(it.instructions.clone())).filter_map(|inst| inst.result) {
        let flags = Flags::from_bits_retain(c.module.decoration(id, None, Decoration::FPFastMathMode).unwrap_or(0));
        let replaced = flags.contains(Flags::FAST) || c.module.is_decorated(id, Decoration::NoContraction);
        check!(c, !replaced, Rule::FastMath, id, "under FPFastMathDefault, it can have neither NoContraction nor Fast");
    }
}
