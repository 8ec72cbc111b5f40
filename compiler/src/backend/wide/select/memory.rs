//! Loads, stores, gathers and atomic operations.

use super::super::machine::{INTEGER, MASKS, Role, VECTOR, integer};
use super::super::x86::opcodes::*;
use super::super::x86::{Address, Arg, Others, RAX};
use super::super::{Intrinsic, MASK};
use super::sources::{Source, byte};
use super::{Lowered, Selector, size_of, width_of};
use cranelift_codegen::ir::{AtomicRmwOp, InstructionData, Opcode, Type, Value, types};
use regalloc2::{Operand, VReg};

impl Selector<'_> {
    pub fn access(&mut self, data: &InstructionData, args: &[Value], ty: Option<Type>) -> Option<Lowered> {
        let offset = data.load_store_offset().unwrap_or(0);
        let Some(ty) = ty else {
            let &[value, address] = args else { return None };
            let stored = match data.opcode() {
                Opcode::Store => self.type_of(value),
                Opcode::Istore8 => types::I8,
                Opcode::Istore16 => types::I16,
                _ => return None,
            };
            let address = self.address(address, offset);
            self.store(Source::Memory(address, stored), value, stored);
            return Some(Lowered::Nothing);
        };
        let address = self.address(*args.first()?, offset);
        let (memory, size) = (Source::Memory(address, ty), size_of(ty));
        Some(Lowered::Result(match (data.opcode(), args) {
            (Opcode::Load, _) => self.load(memory),
            (Opcode::Uload8, _) => self.load(Source::Memory(address, types::I8)),
            (Opcode::Uload16, _) => self.load(Source::Memory(address, types::I16)),
            (Opcode::Uload32, _) => self.load(Source::Memory(address, types::I32)),
            (Opcode::Sload32, _) => self.op(&MOVSXD, 8, &[memory]),
            _ if !matches!(ty, types::I32 | types::I64) => return None,
            (Opcode::AtomicLoad, _) => self.unit(Role::Effect, &MOV, size, &[memory])?,
            (Opcode::AtomicCas, &[_, expected, new]) => self.compare_exchange(memory, expected, new, size),
            (Opcode::AtomicRmw, &[_, value]) => {
                let value = self.register(value);
                let (opcode, value) = match data.atomic_rmw_op()? {
                    AtomicRmwOp::Xchg => (&XCHG, value),
                    AtomicRmwOp::Add => (&XADD, value),
                    AtomicRmwOp::Sub => (&XADD, self.op(&NEG, size, &[value.into()])),
                    _ => return None,
                };
                self.unit(Role::Effect, opcode, size, &[memory, value.into()])?
            }
            _ => return None,
        }))
    }

    fn store(&mut self, memory: Source, value: Value, ty: Type) {
        let (size, definition) =
            (size_of(ty), self.definition(value).filter(|_| self.values[value].block == self.block));
        // A part of a vector goes straight to memory.
        let (opcode, size, source, part) = match definition {
            Some(&InstructionData::BinaryImm8 { opcode: Opcode::Extractlane, arg, imm })
                if ty == self.type_of(value) =>
            {
                let (block, lane) = self.block_of(arg, imm);
                (&VPEXTR[width_of(ty)], 16, block.into(), Some(lane))
            }
            Some(data) if self.intrinsic(data) == Some(Intrinsic::HighHalf) && ty.bytes() == 16 => {
                (&VEXTRACT_128, 32, self.register(data.arguments(&self.clif.dfg.value_lists)[0]).into(), Some(1))
            }
            _ => {
                let source = self.source(value);
                let opcode = match (ty, source) {
                    (MASK, _) => &KSTORE,
                    (types::I8, _) => &STORE_8,
                    (types::I16, _) => &STORE_16,
                    (_, Source::Immediate(..)) => &MOV_IMMEDIATE,
                    _ if ty.is_int() => &STORE,
                    _ if ty.bytes() < 16 => &VMOVD_OUT[usize::from(ty.bytes() == 8)],
                    _ => &VSTORE,
                };
                (opcode, size, source, None)
            }
        };
        let inputs = [memory, source, byte(part.unwrap_or(0))];
        self.unit(Role::Effect, opcode, size, &inputs[..opcode.operands.len()]);
    }

    fn compare_exchange(&mut self, memory: Source, expected: Value, new: Value, size: u8) -> VReg {
        let ([expected, new], seen) = ([expected, new].map(|value| self.register(value)), self.fresh(INTEGER));
        self.operand(Operand::reg_fixed_use(expected, integer(RAX)));
        self.operand(Operand::reg_fixed_def(seen, integer(RAX)));
        self.prepared_step(&CMPXCHG, size, &[memory, new.into()]);
        self.close(Role::Effect);
        seen
    }

    /// A gather clears its mask as it goes, so it takes a copy. Its three vectors must be in different registers.
    pub fn gather(&mut self, base: Value, offsets: Value, mask: Value, size: u8) -> VReg {
        let address = Address { index: Some((self.register(offsets), 0)), ..self.plain_address(base, 0) };
        let (mask, has_avx512) = (self.source(mask), self.machine.has_avx512);
        let ((slot, words), (copy, _)) =
            (self.write_early(VECTOR), self.write_early(if has_avx512 { MASKS } else { VECTOR }));
        let (result, memory, mask) =
            (Arg::Register(slot), self.read(Source::Memory(address, types::I32)), self.read(mask));
        self.step(&VXOR, 16, &[result; 3]);
        if has_avx512 {
            self.step(&KMOV, 16, &[Arg::Register(copy), mask]);
            self.step(&VGATHER_MASKED, size, &[result, memory]);
            self.mask_step(copy, Others::Kept);
        } else {
            self.step(&VMOVUPS, size, &[Arg::Register(copy), mask]);
            self.step(&VGATHER, size, &[result, memory, Arg::Register(copy)]);
        }
        self.close(Role::Pure);
        words
    }

    pub fn masked_store(&mut self, args: &[Value]) -> Option<Lowered> {
        let &[address, mask, words] = args else { return None };
        let ty = self.type_of(words);
        let (memory, words, size) = (Source::Memory(self.address(address, 0), ty), self.source(words), size_of(ty));
        if self.machine.has_avx512 {
            self.masked_unit(Role::Effect, (&VSTORE, size), &[memory, words], (mask, Others::Kept));
        } else {
            let mask = self.source(mask);
            self.unit(Role::Effect, &VMASKMOV_STORE, size, &[memory, mask, words]);
        }
        Some(Lowered::Nothing)
    }
}
