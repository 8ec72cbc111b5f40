//! The phases of module validation, and what they learn of functions.

mod calls;
mod capabilities;
mod constants;
mod decorations;
mod dominance;
mod layout;
mod order;
mod reflection;
pub mod shading_rate;
mod structure;
mod syntax;
mod type_declarations;
mod variable_pointers;
mod variables;

pub use layout::Layouts;

use super::checker::{Checker, Facts, Log};
use super::declared::Declared;
use super::device::Device;
use super::entry;
use super::instruction::{self, Restriction};
use crate::spirv::{Id, Module};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A basic block, by the indices of its instructions.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    pub label: usize,
    pub merge: Option<usize>,
    pub terminator: usize,
}

#[derive(Clone, Copy, Debug)]
pub struct Call {
    pub callee: Id,
    pub instruction: usize,
}

#[derive(Debug)]
pub struct Function {
    pub id: Id,
    /// From `OpFunction` to `OpFunctionEnd`.
    pub instructions: Range<usize>,
    pub blocks: Vec<Block>,
    pub calls: Vec<Call>,
    /// The global variables that it mentions, each once.
    pub variables: Vec<Id>,
    pub restrictions: Vec<Restriction>,
}

impl Function {
    /// The block that holds an instruction.
    fn block_at(&self, instruction: usize) -> Option<usize> {
        let block = self.blocks.partition_point(|block| block.label <= instruction).checked_sub(1)?;
        (instruction <= self.blocks[block].terminator).then_some(block)
    }

    /// The block that has this label.
    fn block(&self, module: &Module, label: Id) -> Option<usize> {
        let index = module.definition(label)?.index;
        self.blocks.binary_search_by_key(&index, |block| block.label).ok()
    }
}

#[derive(Debug, Default)]
pub struct Functions {
    list: Vec<Function>,
    indices: FxHashMap<Id, usize>,
}

impl Functions {
    pub fn get(&self, id: Id) -> Option<&Function> {
        self.indices.get(&id).map(|&index| &self.list[index])
    }
}

/// Runs each phase that the ones before it allow.
pub fn check<'m>(log: &Log<'m>, module: &'m Module, device: &Device) -> Option<Facts> {
    let mut facts = Facts { declared: Declared::new(module), ..Facts::default() };
    let c = Checker::new(log, device, &facts);
    capabilities::check(c);
    if !log.is_safe() {
        return None;
    }
    let mut functions = order::check(c);
    decorations::check_counts(c);
    if !log.is_safe() {
        return None;
    }
    let uses = syntax::check(c, &mut functions);
    if !log.is_safe() {
        return None;
    }

    if !type_declarations::check(c) {
        return None;
    }
    constants::check(c);
    variables::check(c);
    decorations::check(c);
    layout::check(c);
    for (function, uses) in functions.iter_mut().zip(uses).take_while(|_| !log.is_hopeless()) {
        function.restrictions = instruction::check_function(c, function);
        if let Some(graph) = structure::check(c, function) {
            dominance::check(c, function, &graph, &uses);
        }
    }
    if log.is_hopeless() {
        return None;
    }

    let indices = functions.iter().enumerate().map(|(index, function)| (function.id, index)).collect();
    facts.functions = Functions { list: functions, indices };
    let c = Checker::new(log, device, &facts);
    calls::check(c);
    reflection::check(c);
    variable_pointers::check(c);
    shading_rate::check(c);
    entry::check(c);
    Some(facts)
}
