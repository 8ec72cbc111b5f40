//! The operands of the instructions in a function, one family to a file.

mod arithmetic;
mod atomics;
mod composite;
mod control;
mod conversion;
mod cooperative;
mod extended;
mod image;
mod image_operands;
mod memory;
mod mesh;
mod ray_constants;
mod rays;
mod scopes;
mod subgroup;

pub use composite::{constituents, replicated, undefined};
pub use image_operands::ImageUse;
pub use memory::variable;
pub use rays::{CALLING, TRACING};

use super::checker::{Checked, Checker};
use super::entry::WITH_SHARED_MEMORY;
use super::module::Function;
use super::rules::Rule;
use crate::StageMask;
use crate::spirv::modes::DERIVATIVE_GROUPS;
use crate::spirv::{Holds, Id, Instruction, Operand};
use rspirv::spirv::{Capability, ExecutionMode, Op};
use std::cell::RefCell;
use std::fmt;
use std::ops::Deref;

/// An instruction that only some stages have. Whether it is at fault depends on the entry points that reach it.
#[derive(Clone, Copy, Debug)]
pub struct Restriction {
    pub rule: Rule,
    pub stages: StageMask,
    /// In a stage that has these modes, the entry point needs one of them.
    pub modes: &'static [ExecutionMode],
    pub instruction: usize,
    pub what: &'static str,
}

/// A family's verdict, or `None` if the instruction is not one of its own.
type Verdict = Option<Checked>;

/// The checker, within one function.
struct Body<'a, 'm> {
    checker: Checker<'a, 'm>,
    function: &'a Function,
    restrictions: RefCell<Vec<Restriction>>,
}

impl<'a, 'm> Deref for Body<'a, 'm> {
    type Target = Checker<'a, 'm>;

    fn deref(&self) -> &Self::Target {
        &self.checker
    }
}

impl Body<'_, '_> {
    fn restrict(&self, rule: Rule, stages: StageMask, inst: &Instruction, what: &'static str) {
        self.keep(Restriction { rule, stages, modes: &[], instruction: inst.index, what });
    }

    fn need_mode(&self, stages: StageMask, modes: &'static [ExecutionMode], inst: &Instruction, what: &'static str) {
        self.keep(Restriction { rule: Rule::Stage, stages, modes, instruction: inst.index, what });
    }

    fn need_derivatives(&self, inst: &Instruction, what: &'static str) {
        self.need_mode(StageMask::FRAGMENT.or(WITH_SHARED_MEMORY), DERIVATIVE_GROUPS, inst, what);
    }

    /// Keeps the first instruction of each kind.
    fn keep(&self, new: Restriction) {
        let mut restrictions = self.restrictions.borrow_mut();
        if !restrictions.iter().any(|it| (it.rule, it.what) == (new.rule, new.what)) {
            restrictions.push(new);
        }
    }
}

pub fn check_function(c: Checker, function: &Function) -> Vec<Restriction> {
    let body = Body { checker: c, function, restrictions: RefCell::default() };
    let storage_only = storage_only(c);
    for inst in c.module.range(function.instructions.clone()).take_while(|_| !c.log.is_hopeless()) {
        let families = [
            control::check,
            extended::check,
            image::check,
            atomics::check,
            subgroup::check,
            cooperative::check,
            mesh::check,
            rays::check,
        ];
        let verdict = memory::check(&body, &inst)
            .or_else(|| pure(c, &inst))
            .or_else(|| families.iter().find_map(|family| family(&body, &inst)));
        let verdict = verdict.unwrap_or_else(|| Err(format!("Pumice's stages have no Op{:?}", inst.op)));
        if c.settle(Rule::Operands, &inst, verdict) && storage_only != Holds::default() {
            check_narrow_operands(c, &inst, storage_only);
        }
    }
    memory::check_row_major_pointers(&body);
    body.restrictions.into_inner()
}

/// The instructions that compute a value from values alone, and so can also define a specialisation constant.
pub fn pure(c: Checker, inst: &Instruction) -> Verdict {
    let families = [cooperative::pure, arithmetic::check, composite::check, conversion::check];
    families.iter().find_map(|family| family(c, inst))
}

/// The narrow types that the module has declared only for loading, storing and converting.
pub fn storage_only(c: Checker) -> Holds {
    use Capability::*;
    let stored = |any_of: &[Capability]| any_of.iter().any(|&capability| c.has(capability));
    let bytes = stored(&[StorageBuffer8BitAccess, StoragePushConstant8, WorkgroupMemoryExplicitLayout8BitAccessKHR]);
    let halves = stored(&[StorageBuffer16BitAccess, StoragePushConstant16, StorageInputOutput16])
        || c.has(WorkgroupMemoryExplicitLayout16BitAccessKHR);
    let sixteen = Holds::INT16.when(!c.has(Int16)).or(Holds::FLOAT16.when(!c.has(Float16)));
    Holds::INT8.when(bytes && !c.has(Int8)).or(sixteen.when(halves))
}

/// Reports each narrow type inside `ty` that the module has declared for [storage only](storage_only).
pub fn require_arithmetic(c: Checker, inst: &Instruction, ty: Id, storage_only: Holds, what: impl fmt::Display) {
    use Capability::*;
    for (kind, capability) in [(Holds::INT8, Int8), (Holds::INT16, Int16), (Holds::FLOAT16, Float16)] {
        if storage_only.any(kind) && c.types.holds(ty).any(kind) {
            c.require(&[capability], Rule::Undeclared, inst, &what);
        }
    }
}

fn check_narrow_operands(c: Checker, inst: &Instruction, storage_only: Holds) {
    if matches!(inst.op, Op::Store | Op::CopyObject | Op::FConvert | Op::UConvert | Op::SConvert)
        || c.module.is_non_semantic(inst)
    {
        return;
    }
    // The encoding has been checked already.
    let _ = c.module.walk_operands(inst, |operand| {
        if let Operand::Id(id) = operand {
            let what = fmt::from_fn(|f| write!(f, "computing with {}", c.label(id)));
            c.type_of(id).into_iter().for_each(|ty| require_arithmetic(c, inst, ty, storage_only, &what));
        }
    });
}
