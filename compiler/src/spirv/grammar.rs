//! Finds an opcode in rspirv's grammar, and splits an instruction's words into operands by it.

use super::{Id, Instruction, Module};
use rspirv::dr;
use rspirv::grammar::{self, INSTRUCTION_TABLE, LogicalOperand, OperandKind, OperandQuantifier};
use rspirv::spirv::{self, Op};
use std::sync::LazyLock;

/// What an opcode takes and needs.
pub type Grammar = grammar::Instruction<'static>;

/// rspirv's own look-up scans its whole table, which is too slow to do for every instruction.
pub fn grammar(opcode: u32) -> Option<&'static Grammar> {
    static BY_OPCODE: LazyLock<Vec<Option<&Grammar>>> = LazyLock::new(|| {
        let mut table = Vec::new();
        for grammar in INSTRUCTION_TABLE.iter() {
            table.resize(table.len().max(grammar.opcode as usize + 1), None);
            table[grammar.opcode as usize] = Some(grammar);
        }
        table
    });
    *BY_OPCODE.get(opcode as usize)?
}

/// One operand, other than the result and its type.
#[derive(Clone, Debug)]
pub enum Operand<'m> {
    Id(Id),
    Number(u32),
    /// The words of a literal string, terminator included.
    Text(&'m [u32]),
    /// An enumerant, one bit of a mask, or an empty mask.
    Named(dr::Operand),
}

/// Why an instruction's words do not fit its grammar.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum OperandError {
    #[error("the instruction ends where an operand of kind {0:?} should follow")]
    Missing(OperandKind),
    #[error("the instruction has {0} more words than its operands take")]
    Surplus(usize),
    #[error("{1} is not a known {0:?}")]
    Unknown(OperandKind, u32),
    #[error("a string has no terminating zero")]
    Unterminated,
}

impl Module {
    /// Gives each operand of an instruction to `visit`, up to the first that is malformed.
    pub fn walk_operands<'m>(
        &self,
        inst: &Instruction<'m>,
        visit: impl FnMut(Operand<'m>),
    ) -> Result<(), OperandError> {
        let number_type = if inst.op == Op::Switch { self.type_of(inst.id(0)) } else { None };
        let wide = number_type.and_then(|ty| self.definition(ty)).is_some_and(|ty| ty.word(0) == 64);
        let mut walk = Walk { words: inst.operands, wide_cases: wide, visit };
        walk.all(grammar(inst.op as u32).map_or(&[], |grammar| grammar.operands))?;
        if walk.words.is_empty() { Ok(()) } else { Err(OperandError::Surplus(walk.words.len())) }
    }
}

struct Walk<'m, F> {
    words: &'m [u32],
    wide_cases: bool,
    visit: F,
}

impl<'m, F: FnMut(Operand<'m>)> Walk<'m, F> {
    fn all(&mut self, operands: &[LogicalOperand]) -> Result<(), OperandError> {
        for &LogicalOperand { kind, quantifier } in operands {
            match quantifier {
                OperandQuantifier::One => self.one(kind)?,
                OperandQuantifier::ZeroOrOne if self.words.is_empty() => {}
                OperandQuantifier::ZeroOrOne => self.one(kind)?,
                OperandQuantifier::ZeroOrMore => {
                    while !self.words.is_empty() {
                        self.one(kind)?;
                    }
                }
            }
        }
        Ok(())
    }

    fn take(&mut self, kind: OperandKind, make: fn(u32) -> Operand<'m>) -> Result<u32, OperandError> {
        let &word = self.words.split_off_first().ok_or(OperandError::Missing(kind))?;
        (self.visit)(make(word));
        Ok(word)
    }

    fn one(&mut self, kind: OperandKind) -> Result<(), OperandError> {
        use OperandKind::*;
        match kind {
            IdResultType | IdResult => Ok(()),
            IdRef | IdScope | IdMemorySemantics => self.take(kind, |word| Operand::Id(Id(word))).map(drop),
            LiteralInteger | LiteralFloat | LiteralExtInstInteger => self.take(kind, Operand::Number).map(drop),
            LiteralContextDependentNumber => {
                self.one(LiteralInteger)?;
                if self.words.is_empty() { Ok(()) } else { self.one(LiteralInteger) }
            }
            LiteralString => {
                let last = self.words.iter().position(|word| word.to_le_bytes().contains(&0));
                let missing =
                    if self.words.is_empty() { OperandError::Missing(kind) } else { OperandError::Unterminated };
                let (text, rest) = self.words.split_at(last.ok_or(missing)? + 1);
                self.words = rest;
                (self.visit)(Operand::Text(text));
                Ok(())
            }
            LiteralSpecConstantOpInteger => {
                let opcode = self.take(kind, Operand::Number)?;
                let inner = grammar(opcode).filter(|inner| inner.opcode != Op::SpecConstantOp);
                self.all(inner.ok_or(OperandError::Unknown(kind, opcode))?.operands)
            }
            PairLiteralIntegerIdRef => {
                (0..=u8::from(self.wide_cases)).try_for_each(|_| self.one(LiteralInteger))?;
                self.one(IdRef)
            }
            PairIdRefLiteralInteger => self.one(IdRef).and_then(|()| self.one(LiteralInteger)),
            PairIdRefIdRef => self.one(IdRef).and_then(|()| self.one(IdRef)),
            ImageOperands
            | FPFastMathMode
            | SelectionControl
            | LoopControl
            | FunctionControl
            | MemoryAccess
            | CooperativeMatrixOperands => {
                let &mask = self.words.split_off_first().ok_or(OperandError::Missing(kind))?;
                if mask == 0 {
                    return self.named(kind, 0);
                }
                (0..32).map(|bit| 1 << bit).filter(|bit| mask & bit != 0).try_for_each(|bit| self.named(kind, bit))
            }
            _ => {
                let &value = self.words.split_off_first().ok_or(OperandError::Missing(kind))?;
                self.named(kind, value)
            }
        }
    }

    fn named(&mut self, kind: OperandKind, value: u32) -> Result<(), OperandError> {
        let named = enumerant(kind, value).ok_or(OperandError::Unknown(kind, value))?;
        let parameters = named.additional_operands();
        (self.visit)(Operand::Named(named));
        self.all(&parameters)
    }
}

/// Kinds that only kernels and vendor extensions have are unknown here.
fn enumerant(kind: OperandKind, value: u32) -> Option<dr::Operand> {
    macro_rules! by_kind {
        ($($parse:ident: $($name:ident)*;)*) => {
            match kind {
                $($(OperandKind::$name => spirv::$name::$parse(value).map(dr::Operand::$name),)*)*
                _ => None,
            }
        };
    }
    by_kind! {
        from_bits: ImageOperands FPFastMathMode SelectionControl LoopControl FunctionControl MemoryAccess
            CooperativeMatrixOperands;
        from_u32: SourceLanguage ExecutionModel AddressingModel MemoryModel ExecutionMode StorageClass Dim ImageFormat
            FPRoundingMode LinkageType AccessQualifier FunctionParameterAttribute Decoration BuiltIn GroupOperation
            Capability PackedVectorFormat FPEncoding;
    }
}
