//! SPIR-V's grammar, as the build script has packed it from rspirv's.

use rspirv::grammar::{LogicalOperand, OperandKind, OperandQuantifier};
use rspirv::spirv::{Capability, Op};

include!(concat!(env!("OUT_DIR"), "/grammar.rs"));

/// The start and end of a part of one of the tables.
type Part = [u16; 2];

/// What an opcode takes and needs.
pub struct Grammar {
    pub op: Op,
    /// Whether it has a result type.
    pub typed: bool,
    pub has_result: bool,
    operands: Part,
    capabilities: Part,
    extensions: Part,
}

fn part<T>(table: &[T], [start, end]: Part) -> &[T] {
    &table[start.into()..end.into()]
}

impl Grammar {
    /// The result and its type are among them.
    pub fn operands(&self) -> &'static [LogicalOperand] {
        part(&OPERANDS, self.operands)
    }

    /// Any of these enables it.
    pub fn capabilities(&self) -> &'static [Capability] {
        part(&CAPABILITIES, self.capabilities)
    }

    /// Any of these brings it.
    pub fn extensions(&self) -> &'static [&'static str] {
        part(&EXTENSIONS, self.extensions)
    }
}

pub fn grammar(opcode: u32) -> Option<&'static Grammar> {
    ROWS.get(usize::from(*PLACES.get(opcode as usize)?))
}

#[cfg(test)]
mod tests {
    use super::*;
    use rspirv::grammar::{GLSL_STD_450_INSTRUCTION_TABLE, INSTRUCTION_TABLE};

    #[test]
    fn the_packed_grammar_is_that_of_rspirv() {
        for opcode in 0..=u32::from(u16::MAX) {
            let packed = grammar(opcode).map(|it| (it.op, it.operands(), it.capabilities(), it.extensions()));
            let original = INSTRUCTION_TABLE.lookup_opcode(opcode);
            assert_eq!(packed, original.map(|it| (it.opcode, it.operands, it.capabilities, it.extensions)));
            let original = GLSL_STD_450_INSTRUCTION_TABLE.lookup_opcode(opcode);
            assert_eq!(glsl_operand_count(opcode), original.map(|it| it.operands.len()));
        }
    }
}
