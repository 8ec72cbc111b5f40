//! What every family of rules works with: the module, what is known of it, and a place for findings.

use super::declared::Declared;
use super::device::{Device, Feature};
use super::finding::Finding;
use super::module::Functions;
use super::rules::{Rule, Severity};
use crate::limits;
use crate::spirv::{Id, Instruction, Locator, Module, Types};
use rspirv::spirv::Capability;
use std::cell::{Cell, OnceCell, RefCell};
use std::fmt;

/// Past this many findings, only the first of each rule is kept.
const KEPT_FINDINGS: usize = 10_000;

/// The outcome of checks that stop at the first fault, which the error describes.
pub type Checked<T = ()> = Result<T, String>;

/// Reports a breach of a rule at a [`Subject`] unless a condition holds, and goes on.
macro_rules! check {
    ($checker:expr, $holds:expr, $rule:expr, $place:expr, $($message:tt)*) => {
        if !$holds {
            $checker.report($rule, $place, format_args!($($message)*));
        }
    };
}
pub(super) use check;

/// Returns a fault from a [`Checked`] function unless a condition holds.
macro_rules! ensure {
    ($holds:expr, $($message:tt)*) => {
        if !$holds {
            return Err(format!($($message)*));
        }
    };
}
pub(super) use ensure;

/// What module validation has learnt. Pipeline validation uses it again.
#[derive(Debug, Default)]
pub struct Facts {
    pub declared: Declared,
    pub functions: Functions,
}

/// Something that identifies the instruction which a finding is about.
pub trait Subject {
    fn instruction(self, module: &Module) -> Option<Instruction<'_>>;
}

impl Subject for usize {
    fn instruction(self, module: &Module) -> Option<Instruction<'_>> {
        Some(module.instruction(self))
    }
}

impl Subject for &Instruction<'_> {
    fn instruction(self, module: &Module) -> Option<Instruction<'_>> {
        self.index.instruction(module)
    }
}

impl Subject for Id {
    fn instruction(self, module: &Module) -> Option<Instruction<'_>> {
        module.definition(self)
    }
}

/// The module as a whole.
pub struct Nowhere;

impl Subject for Nowhere {
    fn instruction(self, _: &Module) -> Option<Instruction<'_>> {
        None
    }
}

/// Collects the findings on one module.
pub struct Log<'m> {
    module: &'m Module,
    findings: RefCell<Vec<Finding>>,
    broken: [Cell<bool>; Rule::ALL.len()],
    unsafe_count: Cell<usize>,
    budget: Cell<usize>,
    locator: OnceCell<Locator<'m>>,
}

impl<'m> Log<'m> {
    pub fn new(module: &'m Module) -> Self {
        Self {
            module,
            findings: RefCell::default(),
            broken: [const { Cell::new(false) }; _],
            unsafe_count: Cell::new(0),
            budget: Cell::new(limits::REPEATED_WORK + 8 * module.words().len()),
            locator: OnceCell::new(),
        }
    }

    pub fn finish(self) -> Vec<Finding> {
        self.findings.into_inner()
    }

    /// Whether the module is still fit for the checks that build on those so far.
    pub fn is_safe(&self) -> bool {
        self.unsafe_count.get() == 0
    }

    /// Whether the module is refused so many times over that looking further would only cost time.
    pub fn is_hopeless(&self) -> bool {
        self.unsafe_count.get() > KEPT_FINDINGS
    }

    pub fn locator(&self) -> &Locator<'m> {
        self.locator.get_or_init(|| Locator::new(self.module))
    }
}

#[derive(Clone, Copy)]
pub struct Checker<'a, 'm> {
    pub module: &'m Module,
    pub device: &'a Device,
    pub declared: &'a Declared,
    pub types: &'a Types,
    pub functions: &'a Functions,
    pub log: &'a Log<'m>,
}

impl<'a, 'm> Checker<'a, 'm> {
    pub fn new(log: &'a Log<'m>, device: &'a Device, facts: &'a Facts) -> Self {
        let Facts { declared, functions } = facts;
        Self { module: log.module, device, declared, types: log.module.types(), functions, log }
    }

    pub fn report(&self, rule: Rule, place: impl Subject, message: fmt::Arguments) {
        self.record(rule, None, place.instruction(self.module), message);
    }

    /// Reports under a variant of the rule's identifier.
    pub fn report_as(&self, rule: Rule, vuid: String, place: impl Subject, message: fmt::Arguments) {
        self.record(rule, Some(vuid), place.instruction(self.module), message);
    }

    #[cold]
    fn record(&self, rule: Rule, vuid: Option<String>, inst: Option<Instruction<'m>>, message: fmt::Arguments) {
        let log = self.log;
        log.unsafe_count.update(|count| count + usize::from(rule.severity() == Severity::Unsafe));
        if log.broken[rule as usize].replace(true) && log.findings.borrow().len() >= KEPT_FINDINGS {
            return;
        }
        let mut finding = Finding::new(rule, message.to_string());
        finding.vuid = vuid.map_or(finding.vuid, Into::into);
        if let Some(inst) = inst {
            finding.instruction = Some(log.locator().excerpt(&inst));
            finding.variable = log.locator().variable_name(&inst);
            finding.source = log.locator().source(&inst);
        }
        log.findings.borrow_mut().push(finding);
    }

    /// Reports the fault of a [`Checked`] function, and tells whether there was none.
    pub fn settle(&self, rule: Rule, place: impl Subject, outcome: Checked) -> bool {
        outcome.map_err(|fault| self.report(rule, place, format_args!("{fault}"))).is_ok()
    }

    /// Reports that something needs one of several features, unless the device has one.
    pub fn need(&self, any_of: &[Feature], rule: Rule, place: impl Subject, what: impl fmt::Display) {
        let names = || any_of.iter().map(|feature| feature.name()).collect::<Vec<_>>().join(" or ");
        let enabled = any_of.iter().any(|&feature| self.device.has(feature) || self.declared.implies(feature));
        check!(self, enabled, rule, place, "{what} needs {}, which the device does not have enabled", names());
    }

    /// Accounts for work that a small module could multiply. Gives `false`, with a finding, once it is too much.
    pub fn spend(&self, steps: usize) -> bool {
        let before = self.log.budget.replace(self.log.budget.get().saturating_sub(steps));
        let limit = limits::REPEATED_WORK;
        let message = "the module's entry points and types are shared so widely that checking each use takes over";
        check!(self, before == 0 || before > steps, Rule::Limit, Nowhere, "{message} {limit} steps");
        before > steps
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.declared.has(capability)
    }

    /// Whether the module is SPIR-V 1.`minor` or newer.
    pub fn since(&self, minor: u8) -> bool {
        self.module.version() >= (1, minor)
    }

    /// An id with its name, for a message.
    pub fn label(&self, id: Id) -> String {
        self.log.locator().label(id)
    }
}
