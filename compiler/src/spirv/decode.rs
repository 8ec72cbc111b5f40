//! Builds a [`Module`]'s indices in one pass over its words.

use super::instruction::Entry;
use super::{Decorated, EntryPoint, Id, Instruction, Module, Types, grammar, string};
use crate::limits;
use rspirv::grammar::OperandKind;
use rspirv::spirv::{Capability, Decoration, ExecutionModel, MAGIC_NUMBER, Op};
use rustc_hash::FxHashMap;

const HEADER_WORDS: usize = 5;

/// Why some words are not a SPIR-V module. Offsets count words.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum DecodeError {
    #[error("the code has {0} words, fewer than a SPIR-V header's 5")]
    NoHeader(usize),
    #[error("the code starts with {0:#010x}, not with SPIR-V's magic number 0x07230203")]
    Magic(u32),
    #[error("the module has {0} words; the limit is {limit}", limit = limits::MODULE_WORDS)]
    TooLong(usize),
    #[error("the id bound is {0}; the limit is {limit}", limit = limits::ID_BOUND)]
    IdBound(u32),
    #[error("the module is truncated: the instruction at word {offset} needs {needs} words and {has} are left")]
    Truncated { offset: usize, needs: usize, has: usize },
    #[error("the instruction at word {offset} has the unknown opcode {opcode}")]
    UnknownOpcode { offset: usize, opcode: u32 },
    #[error("Op{op:?} at word {offset} is too short for its operands")]
    TooShort { offset: usize, op: Op },
    #[error("Op{op:?} at word {offset} defines {id}, which is not between 1 and the id bound {bound}")]
    IdOutOfBound { offset: usize, op: Op, id: Id, bound: u32 },
    #[error("Op{op:?} at word {offset} defines {id} a second time")]
    Redefined { offset: usize, op: Op, id: Id },
    #[error("Op{op:?} at word {offset} names the unknown {kind} {value}")]
    UnknownEnumerant { offset: usize, op: Op, kind: &'static str, value: u32 },
    #[error("decoration groups expand to more than {} decorations", limits::INLINED_SIZE)]
    TooManyDecorations,
}

impl Module {
    /// Decodes a module of either byte order.
    pub fn decode(mut words: Vec<u32>) -> Result<Self, DecodeError> {
        check_header(&mut words)?;
        let mut module = Self { definitions: vec![0; words[3] as usize], ..Self::default() };
        module.instructions.reserve(words.len() / 4);
        let mut function = None;
        let mut first_function = None;
        let mut group_uses = Vec::new();
        let mut offset = HEADER_WORDS;
        while offset < words.len() {
            let entry = entry_at(&words, offset)?;
            let instruction = entry.view(&words, module.instructions.len());
            module.instructions.push(entry);
            module.define(&instruction)?;
            match instruction.op {
                Op::Function => {
                    first_function.get_or_insert(instruction.index);
                    function = instruction.result.map(|id| (id, instruction.index));
                }
                Op::FunctionEnd => {
                    module.functions.extend(function.take().map(|(id, start)| (id, start..instruction.index + 1)));
                }
                Op::GroupDecorate | Op::GroupMemberDecorate => group_uses.push(instruction),
                _ => module.note_declaration(&instruction)?,
            }
            offset += (words[offset] >> 16) as usize;
        }
        module.globals_end = first_function.unwrap_or(module.instructions.len());
        module.expand_groups(&group_uses)?;
        module.decorations.sort_by_key(|d| (d.target, d.member));
        module.has_untyped_pointers = module.capabilities.contains(&Capability::UntypedPointersKHR);
        module.words = words;
        module.types = Types::new(&module);
        Ok(module)
    }

    fn define(&mut self, &Instruction { op, offset, index, result, .. }: &Instruction) -> Result<(), DecodeError> {
        let Some(id) = result else { return Ok(()) };
        let bound = self.definitions.len() as u32;
        match self.definitions.get_mut(id.0 as usize).filter(|_| id.0 != 0) {
            None => Err(DecodeError::IdOutOfBound { offset, op, id, bound }),
            Some(slot @ 0) => {
                *slot = index as u32 + 1;
                Ok(())
            }
            Some(_) => Err(DecodeError::Redefined { offset, op, id }),
        }
    }

    fn note_declaration(&mut self, instruction: &Instruction) -> Result<(), DecodeError> {
        let member = match instruction.op {
            Op::Capability => {
                self.capabilities.push(enumerant(instruction, 0, "capability", Capability::from_u32)?);
                return Ok(());
            }
            Op::EntryPoint => {
                let model = enumerant(instruction, 0, "execution model", ExecutionModel::from_u32)?;
                let (name, interface) = string(instruction.rest(2)).ok_or_else(|| too_short(instruction))?;
                let interface = interface.iter().map(|&word| Id(word)).collect();
                let function = instruction.id(1);
                self.entry_points.push(EntryPoint { model, function, name, interface, instruction: instruction.index });
                return Ok(());
            }
            Op::Decorate | Op::DecorateId | Op::DecorateString => None,
            Op::MemberDecorate | Op::MemberDecorateString => Some(instruction.word(1)),
            _ => return Ok(()),
        };
        let at = 1 + u8::from(member.is_some());
        self.decorations.push(Decorated {
            target: instruction.id(0),
            member,
            decoration: enumerant(instruction, at.into(), "decoration", Decoration::from_u32)?,
            instruction: instruction.index as u32,
            first_operand: at + 1,
        });
        Ok(())
    }

    fn expand_groups(&mut self, uses: &[Instruction]) -> Result<(), DecodeError> {
        let mut groups: FxHashMap<Id, Vec<Decorated>> = uses.iter().map(|user| (user.id(0), Vec::new())).collect();
        for decorated in &self.decorations {
            if let Some(group) = groups.get_mut(&decorated.target) {
                group.push(*decorated);
            }
        }
        let limit = self.decorations.len() + limits::INLINED_SIZE;
        for user in uses {
            for target in user.rest(1).chunks(if user.op == Op::GroupDecorate { 1 } else { 2 }) {
                let (target, member) = (Id(target[0]), target.get(1).copied());
                self.decorations.extend(groups[&user.id(0)].iter().map(|&d| Decorated { target, member, ..d }));
                if self.decorations.len() > limit {
                    return Err(DecodeError::TooManyDecorations);
                }
            }
        }
        Ok(())
    }
}

fn check_header(words: &mut [u32]) -> Result<(), DecodeError> {
    match words.first() {
        Some(&first) if first == MAGIC_NUMBER.swap_bytes() => words.iter_mut().for_each(|w| *w = w.swap_bytes()),
        Some(&first) if first != MAGIC_NUMBER => return Err(DecodeError::Magic(first)),
        _ => {}
    }
    match words.len() {
        length @ ..HEADER_WORDS => Err(DecodeError::NoHeader(length)),
        length if length > limits::MODULE_WORDS => Err(DecodeError::TooLong(length)),
        _ if words[3] > limits::ID_BOUND => Err(DecodeError::IdBound(words[3])),
        _ => Ok(()),
    }
}

fn entry_at(words: &[u32], offset: usize) -> Result<Entry, DecodeError> {
    let (needs, opcode) = ((words[offset] >> 16) as usize, words[offset] & 0xffff);
    let grammar = grammar(opcode).ok_or(DecodeError::UnknownOpcode { offset, opcode })?;
    let has = |kind| grammar.operands.iter().take(2).any(|operand| operand.kind == kind);
    let (op, typed, has_result) = (grammar.opcode, has(OperandKind::IdResultType), has(OperandKind::IdResult));
    if needs < 1 + usize::from(typed) + usize::from(has_result) {
        return Err(DecodeError::TooShort { offset, op });
    }
    if needs > words.len() - offset {
        return Err(DecodeError::Truncated { offset, needs, has: words.len() - offset });
    }
    Ok(Entry { offset: offset as u32, op, typed, has_result })
}

fn too_short(instruction: &Instruction) -> DecodeError {
    DecodeError::TooShort { offset: instruction.offset, op: instruction.op }
}

fn enumerant<T>(
    instruction: &Instruction,
    index: usize,
    kind: &'static str,
    parse: fn(u32) -> Option<T>,
) -> Result<T, DecodeError> {
    let &value = instruction.operands.get(index).ok_or_else(|| too_short(instruction))?;
    parse(value).ok_or(DecodeError::UnknownEnumerant { offset: instruction.offset, op: instruction.op, kind, value })
}
