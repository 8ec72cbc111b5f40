//! A view of one instruction.

use rspirv::spirv::Op;
use std::fmt;

/// A SPIR-V `<id>`. No instruction defines `Id(0)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Id(pub u32);

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}

/// Where an instruction lies. Decoding has checked that its result type and id are there.
#[derive(Clone, Copy, Debug)]
pub(super) struct Entry {
    pub offset: u32,
    pub op: Op,
    pub typed: bool,
    pub has_result: bool,
}

impl Entry {
    #[inline(always)]
    pub fn view(self, words: &[u32], index: usize) -> Instruction<'_> {
        let offset = self.offset as usize;
        let words = &words[offset..offset + (words[offset] >> 16) as usize];
        let result_at = 1 + usize::from(self.typed);
        Instruction {
            op: self.op,
            index,
            offset,
            result_type: self.typed.then(|| Id(words[1])),
            result: self.has_result.then(|| Id(words[result_at])),
            operands: &words[result_at + usize::from(self.has_result)..],
        }
    }
}

/// One instruction.
#[derive(Clone, Copy, Debug)]
pub struct Instruction<'m> {
    pub op: Op,
    /// Its place among the module's instructions.
    pub index: usize,
    /// Its place among the module's words.
    pub offset: usize,
    pub result_type: Option<Id>,
    pub result: Option<Id>,
    /// The words after the result type and id.
    pub operands: &'m [u32],
}

impl<'m> Instruction<'m> {
    /// An operand word, or 0 if the instruction is too short.
    pub fn word(&self, index: usize) -> u32 {
        self.operands.get(index).copied().unwrap_or(0)
    }

    /// Whether it is an atomic operation on what its first operand points to.
    pub fn is_atomic(&self) -> bool {
        (Op::AtomicLoad as u32..=Op::AtomicXor as u32).contains(&(self.op as u32))
            || matches!(self.op, Op::AtomicFAddEXT | Op::AtomicFMinEXT | Op::AtomicFMaxEXT)
    }

    /// Whether it makes a composite, all of whose parts are its one operand.
    pub fn replicates(&self) -> bool {
        use Op::*;
        matches!(
            self.op,
            ConstantCompositeReplicateEXT | SpecConstantCompositeReplicateEXT | CompositeConstructReplicateEXT
        )
    }

    pub fn id(&self, index: usize) -> Id {
        Id(self.word(index))
    }

    /// The number of one or two words that an `OpConstant` or `OpSpecConstant` holds.
    pub fn literal(&self) -> u64 {
        u64::from(self.word(0)) | u64::from(self.word(1)) << 32
    }

    /// The instruction inside an `OpSpecConstantOp`, which has the same result.
    pub fn specialized_operation(&self) -> Self {
        Self { op: Op::from_u32(self.word(0)).unwrap_or(Op::Nop), operands: self.rest(1), ..*self }
    }

    /// The operand words from `index` on.
    pub fn rest(&self, index: usize) -> &'m [u32] {
        self.operands.get(index..).unwrap_or_default()
    }

    /// The operands from `index` on, as ids.
    pub fn ids(&self, index: usize) -> impl ExactSizeIterator<Item = Id> + Clone + use<'m> {
        self.rest(index).iter().map(|&word| Id(word))
    }
}

/// Splits a literal string from the words that follow it. Gives `None` if it has no terminator.
pub fn string(words: &[u32]) -> Option<(String, &[u32])> {
    let last = words.iter().position(|word| word.to_le_bytes().contains(&0))?;
    let bytes: Vec<u8> = words[..=last].iter().flat_map(|word| word.to_le_bytes()).take_while(|&b| b != 0).collect();
    Some((String::from_utf8_lossy(&bytes).into_owned(), &words[last + 1..]))
}
