//! Decodes a SPIR-V binary into an indexed [`Module`].
//!
//! The words are kept as they came and instructions are views into them. Opcodes, enumerants and the grammar are
//! rspirv's; its owned representation is not used, as it allocates for every instruction.
//! Decoding checks just enough to make every look-up here safe. The rest is the validator's work.
//!
//! [`Types`] and [`Constants`] say what the declarations mean, for the validator and the front end alike.

mod constants;
mod decode;
mod grammar;
mod instruction;
mod listing;
mod locate;
pub(crate) mod modes;
mod pointers;
mod specialization;
mod types;

pub use constants::{Constant, Constants, ConstantsTooLarge};
pub use decode::DecodeError;
pub use grammar::{Grammar, Operand, OperandError, grammar};
pub use instruction::{Id, Instruction, string};
pub use listing::enumerant;
pub use locate::{Excerpt, SourceLine};
pub(crate) use locate::{Locator, text};
pub use pointers::{Chain, UNTYPED};
pub use specialization::{Specialization, SpecializationEntry};
pub use types::{Class, CooperativeMatrix, Holds, Image, Kind, Number, Types};

use rspirv::spirv::{Capability, Decoration, ExecutionModel, Op};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// A decoded module.
#[derive(Debug, Default)]
pub struct Module {
    words: Vec<u32>,
    instructions: Vec<instruction::Entry>,
    /// For each id, one more than the index of the instruction that defines it, or 0.
    definitions: Vec<u32>,
    /// Sorted by target and member, with decoration groups expanded.
    decorations: Vec<Decorated>,
    capabilities: Vec<Capability>,
    has_untyped_pointers: bool,
    entry_points: Vec<EntryPoint>,
    functions: FxHashMap<Id, Range<usize>>,
    /// The index of the first `OpFunction`.
    globals_end: usize,
    types: Types,
}

/// One decoration on an id or on a member of it.
#[derive(Clone, Copy, Debug)]
pub struct Decorated {
    pub target: Id,
    pub member: Option<u32>,
    pub decoration: Decoration,
    /// The index of the decorating instruction.
    pub instruction: u32,
    /// Where the decoration's own operands start among that instruction's.
    first_operand: u8,
}

/// An `OpEntryPoint`.
#[derive(Clone, Debug)]
pub struct EntryPoint {
    pub model: ExecutionModel,
    pub function: Id,
    pub name: String,
    pub interface: Vec<Id>,
    /// The index of the instruction.
    pub instruction: usize,
}

impl Module {
    /// The words in host byte order, header included.
    pub fn words(&self) -> &[u32] {
        &self.words
    }

    /// The major and minor SPIR-V version.
    pub fn version(&self) -> (u8, u8) {
        ((self.words[1] >> 16) as u8, (self.words[1] >> 8) as u8)
    }

    /// Every id is below this.
    pub fn id_bound(&self) -> u32 {
        self.words[3]
    }

    pub fn instruction_count(&self) -> usize {
        self.instructions.len()
    }

    #[inline]
    pub fn instruction(&self, index: usize) -> Instruction<'_> {
        self.instructions[index].view(&self.words, index)
    }

    pub fn range(&self, indices: Range<usize>) -> impl DoubleEndedIterator<Item = Instruction<'_>> + Clone {
        indices.map(|index| self.instruction(index))
    }

    pub fn instructions(&self) -> impl DoubleEndedIterator<Item = Instruction<'_>> + Clone {
        self.range(0..self.instructions.len())
    }

    /// The instructions before the first function.
    pub fn globals(&self) -> impl DoubleEndedIterator<Item = Instruction<'_>> + Clone {
        self.range(0..self.globals_end)
    }

    /// The indices of a function's instructions, from `OpFunction` to `OpFunctionEnd`.
    pub fn function(&self, id: Id) -> Option<Range<usize>> {
        self.functions.get(&id).cloned()
    }

    pub fn parameters(&self, function: Id) -> impl Iterator<Item = Id> {
        let head = self.range(self.function(function).unwrap_or_default()).take_while(|inst| inst.op != Op::Label);
        head.filter(|inst| inst.op == Op::FunctionParameter).filter_map(|inst| inst.result)
    }

    /// Whether the instruction is of a `NonSemantic` set.
    pub fn is_non_semantic(&self, inst: &Instruction) -> bool {
        let prefix = [*b"NonS", *b"eman", *b"tic."].map(u32::from_le_bytes);
        matches!(inst.op, Op::ExtInst | Op::ExtInstWithForwardRefsKHR)
            && self.definition(inst.id(0)).is_some_and(|set| set.operands.starts_with(&prefix))
    }

    #[inline]
    pub fn definition(&self, id: Id) -> Option<Instruction<'_>> {
        let index = self.definitions.get(id.0 as usize)?.checked_sub(1)?;
        Some(self.instruction(index as usize))
    }

    #[inline]
    pub fn type_of(&self, id: Id) -> Option<Id> {
        self.definition(id)?.result_type
    }

    pub fn types(&self) -> &Types {
        &self.types
    }

    /// The capabilities that are declared explicitly.
    pub fn capabilities(&self) -> &[Capability] {
        &self.capabilities
    }

    pub fn entry_points(&self) -> &[EntryPoint] {
        &self.entry_points
    }

    pub fn entry_point(&self, model: ExecutionModel, name: &str) -> Option<&EntryPoint> {
        self.entry_points.iter().find(|entry| entry.model == model && entry.name == name)
    }

    /// Every decoration, sorted by target and member.
    pub fn all_decorations(&self) -> &[Decorated] {
        &self.decorations
    }

    /// The decorations on an id itself, or on one member of it.
    pub fn decorations(&self, target: Id, member: Option<u32>) -> &[Decorated] {
        let start = self.decorations.partition_point(|d| (d.target, d.member) < (target, member));
        let rest = &self.decorations[start..];
        &rest[..rest.iter().take_while(|d| (d.target, d.member) == (target, member)).count()]
    }

    pub fn decoration_operands(&self, decorated: &Decorated) -> &[u32] {
        self.instruction(decorated.instruction as usize).rest(decorated.first_operand.into())
    }

    /// A decoration's first operand, or 0 if it is present and has none.
    pub fn decoration(&self, target: Id, member: Option<u32>, decoration: Decoration) -> Option<u32> {
        let found = self.decorations(target, member).iter().find(|d| d.decoration == decoration)?;
        Some(self.decoration_operands(found).first().copied().unwrap_or(0))
    }

    pub fn is_decorated(&self, target: Id, decoration: Decoration) -> bool {
        self.decoration(target, None, decoration).is_some()
    }
}
