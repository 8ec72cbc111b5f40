//! Lowers Cranelift's IR with wide vectors to AVX2 or AVX-512. It knows nothing of shaders.
//!
//! Cranelift's own x86 back end stops at 128 bits. Its IR takes wider types, and [`Intrinsic`]s add what it cannot say.
//!
//! | Module | Its job |
//! | --- | --- |
//! | `select` | Chooses instructions, folding constants, addresses, loads and comparisons into their users |
//! | `machine` | Holds them with virtual registers, and drops those that are not needed |
//! | `assemble` | Adds the frame, the moves and the jumps |
//! | `x86` | The table of instructions, their encoder and their text |
//!
//! Blocks must be laid out so that each definition comes before its uses.

mod assemble;
mod intrinsic;
mod machine;
mod select;
mod x86;

pub use intrinsic::{Intrinsic, Intrinsics, MASK};

use cranelift_codegen::ir::Function;
use machine::{INTEGER, MASKS, Machine, VECTOR};
use regalloc2::{MachineEnv, PRegSet};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Extension {
    Avx2,
    Avx512,
}

#[derive(Debug, PartialEq, Eq)]
pub enum Failure {
    /// The text of an instruction that has no lowering here.
    Unknown(String),
    /// What the register allocator or its checker found.
    Allocation(String),
}

/// Gives code that can run at any address. `check` has regalloc2's checker follow each value through the registers.
pub fn compile(
    mut function: Function,
    intrinsics: &Intrinsics,
    extension: Extension,
    check: bool,
    listing: Option<&mut String>,
) -> Result<Vec<u8>, Failure> {
    function.dfg.resolve_all_aliases();
    let mut machine = select::select(&function, intrinsics, extension)?;
    drop(function);
    machine.remove_dead_code();
    let environment = environment(&machine);
    let options = regalloc2::RegallocOptions { validate_ssa: check, ..Default::default() };
    let allocated =
        regalloc2::run(&machine, &environment, &options).map_err(|error| Failure::Allocation(error.to_string()))?;
    if check {
        let mut checker = regalloc2::checker::Checker::new(&machine, &environment);
        checker.prepare(&allocated);
        checker.run().map_err(|errors| Failure::Allocation(format!("{errors:?}")))?;
    }
    Ok(assemble::assemble(&machine, &allocated, listing))
}

fn environment(machine: &Machine) -> MachineEnv {
    let registers = |class| machine.allocatable(class).fold(PRegSet::empty(), PRegSet::with);
    MachineEnv {
        preferred_regs_by_class: [INTEGER, MASKS, VECTOR].map(registers),
        non_preferred_regs_by_class: [PRegSet::empty(); 3],
        scratch_by_class: [None; 3],
        fixed_stack_slots: Vec::new(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use cranelift_codegen::cursor::{Cursor, FuncCursor};
    use cranelift_codegen::ir::{InstBuilder, types};

    #[test]
    fn an_instruction_without_a_lowering_is_named() {
        let mut function = Function::new();
        let block = function.dfg.make_block();
        let word = function.dfg.append_block_param(block, types::I64);
        let mut cursor = FuncCursor::new(&mut function);
        cursor.insert_block(block);
        cursor.ins().bswap(word);
        cursor.ins().return_(&[]);
        let failure = compile(function, &Intrinsics::default(), Extension::Avx2, true, None).unwrap_err();
        assert!(matches!(&failure, Failure::Unknown(text) if text.contains("bswap")), "{failure:?}");
    }
}
