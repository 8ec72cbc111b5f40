//! What must hold for each entry point, whatever its pipeline.

mod built_ins;
mod capture;
mod fast_math;
mod interface;
mod locations;
mod mesh_calls;
mod mesh_outputs;
mod modes;
mod rays;
mod reconvergence;
mod storage_classes;
mod view_index;

pub use built_ins::{
    BuiltInUse, built_ins, check_built_in, check_built_in_decoration, check_built_in_pointer, workgroup_size,
};
pub use capture::captures;
pub use fast_math::check_fast_math_flags;
pub use locations::{Leaf, leaves};
pub use mesh_outputs::BuiltInRate;

use super::checker::{Checker, check};
use super::module::Function;
use super::resources::Variable;
use super::rules::Rule;
use crate::StageMask;
use crate::spirv::{EntryPoint, Id, Instruction, Kind};
use rspirv::spirv::{Capability, Decoration, ExecutionMode, Op, StorageClass};
use rustc_hash::FxHashSet;

/// The value of an array's length operand, as far as it is known.
pub type Length<'a> = &'a dyn Fn(Id) -> u64;

/// The stages that have a workgroup size and workgroup variables.
pub const WITH_SHARED_MEMORY: StageMask = StageMask::COMPUTE.or(StageMask::MESH_SHADING);

/// An entry point, with all that it reaches.
pub struct Entry<'a, 'm> {
    pub point: &'m EntryPoint,
    pub stage: StageMask,
    pub functions: Vec<&'a Function>,
    /// The global variables that its functions mention, sorted by id.
    pub used: Vec<Variable>,
    /// The variables that it lists, each once and sorted by id.
    pub listed: Vec<Variable>,
    pub modes: Vec<(ExecutionMode, Instruction<'m>)>,
}

impl<'a, 'm> Entry<'a, 'm> {
    /// Gives `None` if the entry point names no function, or if there has been too much work.
    pub fn new(c: Checker<'a, 'm>, point: &'m EntryPoint) -> Option<Self> {
        let mut functions = vec![c.functions.get(point.function)?];
        let (mut seen, mut next) = (FxHashSet::from_iter([point.function]), 0);
        while let Some(&function) = functions.get(next) {
            c.spend(1 + function.calls.len() + function.variables.len()).then_some(())?;
            let callees = function.calls.iter().filter(|call| seen.insert(call.callee));
            functions.extend(callees.filter_map(|call| c.functions.get(call.callee)));
            next += 1;
        }
        let variables = |mut ids: Vec<Id>| {
            ids.sort_unstable();
            ids.dedup();
            ids.into_iter().filter_map(|id| c.variable(id)).collect()
        };
        let used = variables(functions.iter().flat_map(|function| function.variables.iter().copied()).collect());
        let (listed, modes) = (variables(point.interface.clone()), c.declared.modes(c.module, point.function));
        c.spend(modes.len()).then_some(Self {
            point,
            stage: StageMask::of(point.model),
            functions,
            used,
            listed,
            modes,
        })
    }

    pub fn uses(&self, id: Id) -> bool {
        self.used.binary_search_by_key(&id, |variable| variable.id).is_ok()
    }

    pub fn listed_in(&self, class: StorageClass) -> impl Iterator<Item = Variable> {
        self.listed.iter().copied().filter(move |variable| variable.class == class)
    }

    pub fn mode(&self, wanted: ExecutionMode) -> Option<&Instruction<'m>> {
        self.modes.iter().find(|(mode, _)| *mode == wanted).map(|(_, inst)| inst)
    }

    /// Whether the variables of a storage class that are not per patch are arrays over vertices or primitives.
    pub fn is_arrayed(&self, class: StorageClass) -> bool {
        self.stage.meets(if class == StorageClass::Input {
            StageMask::PER_VERTEX
        } else {
            StageMask::CONTROL.or(StageMask::MESH)
        })
    }

    /// Every instruction that the entry point reaches.
    pub fn instructions<'c>(&self, c: Checker<'_, 'c>) -> impl Iterator<Item = Instruction<'c>> {
        let affordable = self.functions.iter().take_while(move |function| c.spend(function.instructions.len() / 4));
        affordable.flat_map(move |function| c.module.range(function.instructions.clone()))
    }

    /// The instructions of the first block, which every invocation runs.
    pub fn opening<'c>(&self, c: Checker<'_, 'c>) -> impl Iterator<Item = Instruction<'c>> {
        let block = self.functions[0].blocks[0];
        c.module.range(block.label..block.terminator)
    }
}

pub fn check(c: Checker) {
    let points = c.module.entry_points();
    let functions: FxHashSet<Id> = points.iter().map(|point| point.function).collect();
    let preamble = c.module.globals().take_while(|inst| !inst.op.is_type() && !inst.op.is_annotation());
    for inst in preamble.filter(|inst| matches!(inst.op, Op::ExecutionMode | Op::ExecutionModeId)) {
        let target = inst.id(0);
        check!(c, functions.contains(&target), Rule::ExecutionMode, &inst, "{} is not an entry point", c.label(target));
    }
    let (mut names, sized) = (FxHashSet::default(), built_ins::workgroup_size(c).is_some());
    for point in points.iter().take_while(|_| !c.log.is_hopeless()) {
        let (at, name, model) = (point.instruction, &point.name, point.model);
        check!(
            c,
            names.insert((model, name)),
            Rule::Usage,
            at,
            "there is a second {model:?} entry point named {name:?}"
        );
        check!(c, StageMask::of(model) != StageMask::NONE, Rule::EntryPoint, at, "Pumice has no {model:?} stage");
        let is_function = c.functions.get(point.function).is_some();
        check!(c, is_function, Rule::EntryPoint, at, "{} is not a function", c.label(point.function));
        if let Some(entry) = Entry::new(c, point).filter(|entry| entry.stage != StageMask::NONE) {
            check_signature(c, &entry);
            check_listing(c, &entry);
            check_stage(c, &entry);
            storage_classes::check(c, &entry);
            modes::check(c, &entry, sized);
            fast_math::check(c, &entry);
            reconvergence::check(c, &entry);
            check_workgroup_blocks(c, &entry);
            interface::check(c, &entry);
            mesh_outputs::check(c, &entry);
            mesh_calls::check(c, &entry);
            view_index::check(c, &entry);
            rays::check(c, &entry);
            let length = |id| c.fixed_integer(id).map_or(1, |length| length as u64);
            locations::check(c, &entry, &length);
            capture::check(c, &entry, &length);
        }
    }
}

fn check_signature(c: Checker, entry: &Entry) {
    let function = c.module.instruction(entry.functions[0].instructions.start);
    let parameters = c.module.definition(function.id(1)).map_or(0, |ty| ty.ids(1).len());
    let void = function.result_type.is_some_and(|ty| c.types.kind(ty) == Kind::Void);
    check!(c, void, Rule::EntrySignature, &function, "an entry point must return void");
    check!(
        c,
        parameters == 0,
        Rule::EntrySignature,
        &function,
        "an entry point takes no parameters, but this has {parameters}"
    );
}

fn check_listing(c: Checker, entry: &Entry) {
    let at = entry.point.instruction;
    let belongs =
        |variable: &Variable| c.since(4) || matches!(variable.class, StorageClass::Input | StorageClass::Output);
    let mut listed = FxHashSet::default();
    for &id in &entry.point.interface {
        match c.variable(id).filter(|variable| variable.class != StorageClass::Function) {
            None => {
                c.report(Rule::EntryPoint, at, format_args!("it lists {}, which is not a global variable", c.label(id)))
            }
            Some(variable) => {
                check!(
                    c,
                    belongs(&variable),
                    Rule::Usage,
                    id,
                    "before SPIR-V 1.4, entry points list only inputs and outputs"
                );
                let repeatable = !c.since(4) && !c.module.is_decorated(id, Decoration::BuiltIn);
                check!(c, listed.insert(id) || repeatable, Rule::Usage, id, "the entry point lists it twice");
            }
        }
    }
    for variable in entry.used.iter().filter(|variable| belongs(variable) && !listed.contains(&variable.id)) {
        // The compiler finds inputs, outputs, payloads and initialisers by the list.
        let needed = storage_classes::is_passed(variable.class)
            || matches!(
                variable.class,
                StorageClass::Input | StorageClass::Output | StorageClass::Private | StorageClass::Workgroup
            );
        let rule = if needed { Rule::EntryPoint } else { Rule::Usage };
        c.report(
            rule,
            variable.id,
            format_args!("the entry point {:?} uses it, but does not list it", entry.point.name),
        );
    }
    for (variables, rule, verb) in
        [(&entry.listed, Rule::ListedPushConstants, "lists"), (&entry.used, Rule::UsedPushConstants, "uses")]
    {
        if let Some(second) = variables.iter().filter(|variable| variable.class == StorageClass::PushConstant).nth(1) {
            c.report(
                rule,
                second.id,
                format_args!("the entry point {:?} {verb} a second push-constant block", entry.point.name),
            );
        }
    }
}

fn check_stage(c: Checker, entry: &Entry) {
    let (stage, name) = (entry.stage, &entry.point.name);
    for restriction in entry.functions.iter().flat_map(|function| &function.restrictions) {
        let (what, stages) = (restriction.what, restriction.stages);
        let (rule, at) = (restriction.rule, restriction.instruction);
        check!(c, stages.meets(stage), rule, at, "{what} needs the {stages} stage, but {name:?} is a {stage} shader");
    }
}

/// Workgroup blocks all start at the same address, so they cannot stand beside other variables.
fn check_workgroup_blocks(c: Checker, entry: &Entry) {
    if !c.has(Capability::WorkgroupMemoryExplicitLayoutKHR) {
        return;
    }
    let (blocks, others): (Vec<_>, Vec<_>) =
        entry.listed_in(StorageClass::Workgroup).partition(|it| c.module.is_decorated(it.ty, Decoration::Block));
    if let (Some(block), Some(other)) = (blocks.first(), others.first()) {
        let message = format_args!("it is not a Block, though the workgroup variable {} is", c.label(block.id));
        c.report(Rule::WorkgroupBlocks, other.id, message);
    }
    for block in &blocks {
        let fits = blocks.len() == 1
            || c.module.is_decorated(block.id, Decoration::Aliased)
            || c.module.has_untyped_pointers();
        check!(c, fits, Rule::WorkgroupBlocks, block.id, "it is one of several workgroup blocks, but is not Aliased");
    }
}
