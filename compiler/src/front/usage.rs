//! Finds how a module uses its large values and variables, so that few of them need copying.

use super::large::TABLE_SLOTS;
use super::layout::TypeLayouts;
use crate::spirv::{Id, Instruction, Module};
use rspirv::spirv::{Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

/// How many instructions may lie between a load and the store that takes its value straight from its source.
const MOST_BETWEEN: usize = 16;

#[derive(Default)]
pub struct Usage {
    values: FxHashMap<Id, Uses>,
    /// The function and private variables that only ever hold one constant, with that constant.
    tables: FxHashMap<Id, Id>,
}

/// The instructions that use a large value, by their indices. A literal that equals its id counts too.
#[derive(Default)]
struct Uses {
    /// The label of the block that defines it.
    block: usize,
    leaves_block: bool,
    extracts: Vec<usize>,
    others: Vec<usize>,
}

impl Usage {
    pub fn new(module: &Module, types: &TypeLayouts) -> Self {
        Self { values: find_uses(module, types), tables: find_tables(module, types) }
    }

    pub fn constant_in(&self, variable: Id) -> Option<Id> {
        self.tables.get(&variable).copied()
    }

    /// The instructions that extract from a large value, if nothing else uses it or its large parts.
    pub fn only_extracts(&self, module: &Module, id: Id) -> Option<Vec<usize>> {
        let mut extracts = self.values.get(&id).filter(|uses| uses.others.is_empty())?.extracts.clone();
        let mut next = 0;
        while let Some(&index) = extracts.get(next) {
            if let Some(uses) = module.instruction(index).result.and_then(|part| self.values.get(&part)) {
                extracts.extend(uses.others.is_empty().then_some(&uses.extracts)?);
            }
            next += 1;
        }
        Some(extracts)
    }

    /// The only instruction that uses a large value, if that is in the block that defines it.
    pub fn only_user(&self, id: Id) -> Option<usize> {
        let uses = self.values.get(&id).filter(|uses| !uses.leaves_block && uses.extracts.is_empty())?;
        (uses.others.len() == 1).then(|| uses.others[0])
    }

    /// Whether a large load is only stored, before anything can change what it has read.
    pub fn is_stored_at_once(&self, module: &Module, load: &Instruction) -> bool {
        let is_harmless = |inst: Instruction| {
            matches!(inst.op, Op::Load | Op::AccessChain | Op::InBoundsAccessChain) || is_debug(module, &inst)
        };
        load.result.and_then(|id| self.only_user(id)).is_some_and(|user| {
            module.instruction(user).op == Op::Store
                && user <= load.index + MOST_BETWEEN
                && module.range(load.index..user).all(is_harmless)
        })
    }
}

fn is_debug(module: &Module, inst: &Instruction) -> bool {
    matches!(inst.op, Op::Line | Op::NoLine) || module.is_non_semantic(inst)
}

/// The instructions in functions, without debug information.
fn code(module: &Module) -> impl Iterator<Item = Instruction<'_>> {
    module.instructions().skip(module.globals().count()).filter(|inst| !is_debug(module, inst))
}

fn find_uses(module: &Module, types: &TypeLayouts) -> FxHashMap<Id, Uses> {
    let (mut values, mut block) = (FxHashMap::<Id, Uses>::default(), 0);
    for inst in code(module) {
        block = if inst.op == Op::Label { inst.index } else { block };
        if let (Some(id), true) = (inst.result, inst.result_type.is_some_and(|ty| types.is_large(ty))) {
            values.insert(id, Uses { block, ..Uses::default() });
        }
    }
    if values.is_empty() {
        return values;
    }
    for inst in code(module) {
        block = if inst.op == Op::Label { inst.index } else { block };
        let ids = match inst.op {
            Op::CompositeExtract => 1,
            Op::CompositeInsert => 2,
            _ => usize::MAX,
        };
        for id in inst.ids(0).take(ids) {
            let Some(uses) = values.get_mut(&id) else { continue };
            uses.leaves_block |= uses.block != block;
            (if inst.op == Op::CompositeExtract { &mut uses.extracts } else { &mut uses.others }).push(inst.index);
        }
    }
    values
}

fn find_tables(module: &Module, types: &TypeLayouts) -> FxHashMap<Id, Id> {
    // The variable or parameter that each pointer into a long composite comes from.
    let (mut roots, mut constants) = (FxHashMap::<Id, Id>::default(), FxHashMap::default());
    for inst in module.instructions().filter(|inst| matches!(inst.op, Op::Variable | Op::FunctionParameter)) {
        if let (Some(id), Some(ty)) = (inst.result, inst.result_type)
            && let Ok((StorageClass::Function | StorageClass::Private, pointee)) = types.pointer(ty)
            && types.get(pointee).is_ok_and(|layout| layout.slots > TABLE_SLOTS)
        {
            roots.insert(id, id);
            constants.extend(inst.ids(1).next().map(|initializer| (id, initializer)));
        }
    }
    if roots.is_empty() {
        return constants;
    }
    let is_constant = |id| module.definition(id).is_some_and(|inst| inst.op.is_constant());
    let is_variable = |id| module.definition(id).is_some_and(|inst| inst.op == Op::Variable);
    let (mut changed, mut arguments, mut merged) = (Vec::new(), FxHashMap::<Id, Vec<Id>>::default(), Vec::new());
    for inst in code(module) {
        match (inst.op, roots.get(&inst.id(0)).copied()) {
            (Op::Load | Op::Variable, _) => {}
            (Op::AccessChain | Op::InBoundsAccessChain | Op::CopyObject, root) => roots.extend(inst.result.zip(root)),
            (Op::Store, Some(root)) if is_variable(inst.id(0)) && is_constant(inst.id(1)) => {
                changed.extend((*constants.entry(root).or_insert(inst.id(1)) != inst.id(1)).then_some(root));
            }
            (Op::FunctionCall, _) => {
                for (parameter, argument) in module.parameters(inst.id(0)).zip(inst.ids(1)) {
                    let Some(&root) = roots.get(&argument) else { continue };
                    arguments.entry(parameter).or_default().push(root);
                    changed.extend((!roots.contains_key(&parameter)).then_some(root));
                }
            }
            // These may name a pointer that is defined further on.
            (Op::Phi, _) => merged.extend(inst.ids(0)),
            _ => changed.extend(inst.ids(0).filter_map(|id| roots.get(&id))),
        }
    }
    changed.extend(merged.iter().filter_map(|id| roots.get(id)));
    let mut seen = FxHashSet::default();
    while let Some(root) = changed.pop() {
        if seen.insert(root) {
            changed.extend(arguments.get(&root).into_iter().flatten());
        }
    }
    constants.retain(|variable, &mut constant| !seen.contains(variable) && is_constant(constant));
    constants
}
