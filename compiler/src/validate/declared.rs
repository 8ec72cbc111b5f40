//! What a module declares before its types: capabilities, extensions, instruction sets and execution modes.

use super::device::Feature;
use crate::spirv::{Id, Instruction, Module, text};
use rspirv::dr;
use rspirv::spirv::{AddressingModel, Capability, ExecutionMode, MemoryModel, Op};
use rustc_hash::{FxHashMap, FxHashSet};
use std::sync::{Mutex, PoisonError};

/// A set of extended instructions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum InstructionSet {
    Glsl,
    /// `NonSemantic.Shader.DebugInfo`, of any version.
    DebugInfo,
    /// Any other set without semantics.
    NonSemantic,
    Unknown,
}

#[derive(Debug, Default)]
pub struct Declared {
    /// With those that they imply.
    capabilities: FxHashSet<Capability>,
    extensions: FxHashSet<String>,
    sets: FxHashMap<Id, InstructionSet>,
    /// The version of each import of `NonSemantic.ClspvReflection`.
    reflection: FxHashMap<Id, u32>,
    /// For each function, the indices of its `OpExecutionMode` instructions.
    modes: FxHashMap<Id, Vec<usize>>,
    /// The features behind the capabilities that the module uses, but omits. They are noted as validation finds them.
    implied: Mutex<FxHashSet<Feature>>,
    pub logical_addressing: bool,
    pub vulkan_memory_model: bool,
}

impl Declared {
    pub fn new(module: &Module) -> Self {
        let mut declared = Self::default();
        let mut pending = module.capabilities().to_vec();
        while let Some(capability) = pending.pop() {
            if declared.capabilities.insert(capability) {
                pending.extend(dr::Operand::Capability(capability).required_capabilities());
            }
        }
        for inst in module.globals().take_while(|inst| !inst.op.is_type() && !inst.op.is_annotation()) {
            match (inst.op, inst.result) {
                (Op::Extension, _) => drop(declared.extensions.insert(text(inst.operands))),
                (Op::ExtInstImport, Some(id)) => {
                    let name = text(inst.operands);
                    let version = name.strip_prefix("NonSemantic.ClspvReflection.").and_then(|it| it.parse().ok());
                    declared.reflection.extend(version.map(|version| (id, version)));
                    let set = match name.as_str() {
                        "GLSL.std.450" => InstructionSet::Glsl,
                        name if name.starts_with("NonSemantic.Shader.DebugInfo.") => InstructionSet::DebugInfo,
                        name if name.starts_with("NonSemantic.") => InstructionSet::NonSemantic,
                        _ => InstructionSet::Unknown,
                    };
                    declared.sets.insert(id, set);
                }
                (Op::MemoryModel, _) => {
                    declared.logical_addressing = inst.word(0) == AddressingModel::Logical as u32;
                    declared.vulkan_memory_model = inst.word(1) == MemoryModel::Vulkan as u32;
                }
                (Op::ExecutionMode | Op::ExecutionModeId, _) => {
                    declared.modes.entry(inst.id(0)).or_default().push(inst.index)
                }
                _ => {}
            }
        }
        declared
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.capabilities.contains(&capability)
    }

    pub fn imply(&self, feature: Feature) {
        self.implied.lock().unwrap_or_else(PoisonError::into_inner).insert(feature);
    }

    pub fn implies(&self, feature: Feature) -> bool {
        self.implied.lock().unwrap_or_else(PoisonError::into_inner).contains(&feature)
    }

    pub fn has_extension(&self, name: &str) -> bool {
        self.extensions.contains(name)
    }

    pub fn set(&self, id: Id) -> Option<InstructionSet> {
        self.sets.get(&id).copied()
    }

    pub fn has_reflection(&self) -> bool {
        !self.reflection.is_empty()
    }

    pub fn reflection_version(&self, set: Id) -> Option<u32> {
        self.reflection.get(&set).copied()
    }

    /// A function's execution modes. The operands of each start at index 2.
    pub fn modes<'m>(&self, module: &'m Module, function: Id) -> Vec<(ExecutionMode, Instruction<'m>)> {
        let instructions = self.modes.get(&function).into_iter().flatten().map(|&index| module.instruction(index));
        instructions.filter_map(|inst| Some((ExecutionMode::from_u32(inst.word(1))?, inst))).collect()
    }
}
