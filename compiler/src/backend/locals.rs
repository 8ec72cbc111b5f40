//! What lives in a subgroup's frame: locals that are indexed at run time, and values saved across barriers.
//!
//! A local is an array of rows with one word per lane, so a uniform index reads whole vectors.

use super::entry::DISCARD_AT;
use super::memory::Lanes;
use super::values::scalar_type;
use super::{Emitter, MEMORY, Reg, Vectors};
use crate::ir::{Access, Bounds, LocalId, SaveSlot, Sharing, Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};

/// One word of a slot, in every lane.
enum Row {
    Whole(Reg, i32),
    /// Offsets from the frame.
    Scattered(Vectors),
}

/// Room in the frame for a saved value. Using it again keeps the frames of all subgroups in the first-level cache.
pub struct SavePlace {
    offset: usize,
    bytes: usize,
    last_phase: u32,
}

fn word_access() -> Access {
    Access::words(1, Bounds::Proven, Sharing::Thread)
}

impl Emitter<'_> {
    fn local_row(&mut self, id: LocalId, slot: Value, word: usize) -> Row {
        let local = self.function.locals[id.index()];
        let slot_bytes = self.lanes * if local.wide { 8 } else { 4 };
        let start =
            self.local_offsets.get(&id).copied().unwrap_or_else(|| self.reserve(slot_bytes * local.slots as usize));
        self.local_offsets.insert(id, start);
        let (start, shift) = (start + word * 4 * self.lanes, i64::from(slot_bytes.ilog2()));
        if self.is_uniform(slot) {
            let (frame, slot) = (self.f.use_var(self.entry.frame), self.scalar(slot));
            let slot = self.f.ins().uextend(types::I64, slot);
            let offset = self.f.ins().ishl_imm_u(slot, shift);
            return Row::Whole(self.f.ins().iadd(frame, offset), start as i32);
        }
        let slots = self.vectors(slot);
        let offsets = |(first, slots): (u32, Reg)| {
            let lanes = self.constant(types::I32X4, [0, 1, 2, 3].map(|lane| start as u32 + 4 * (first + lane)));
            let rows = self.f.ins().ishl_imm_u(slots, shift);
            self.f.ins().iadd(rows, lanes)
        };
        Row::Scattered((0..).step_by(4).zip(slots).map(offsets).collect())
    }

    /// Inactive lanes are sent to a word that nothing uses.
    fn frame_lanes(&mut self, mut offsets: Vectors) -> Lanes {
        if !self.mask.full {
            let (active, discard) = (self.active().vectors, self.splat_constant(types::I32X4, DISCARD_AT as u64));
            offsets = offsets.iter().zip(active).map(|(&offset, active)| self.blend(active, offset, discard)).collect();
        }
        self.fill_row(0, &offsets);
        Lanes::Scattered { base: self.f.use_var(self.entry.frame), displacement: 0, signed: false }
    }

    pub fn load_local(&mut self, local: LocalId, slot: Value, ty: Ty) -> Vectors {
        let word = |word| match self.local_row(local, slot, word) {
            Row::Whole(address, offset) => self.load_vectors(if ty == Ty::F32 { ty } else { Ty::I32 }, address, offset),
            Row::Scattered(offsets) => {
                let lanes = self.frame_lanes(offsets);
                self.gather(lanes, word_access(), Ty::I32).swap_remove(0)
            }
        };
        let words: Vec<Vectors> = (0..1 + usize::from(ty.is_wide())).map(word).collect();
        let mut vectors = self.join_words(&words, ty);
        // A slot that was never written may hold anything, and a mask must be all ones or all zeros.
        if ty == Ty::Bool {
            vectors.iter_mut().for_each(|vector| *vector = self.f.ins().sshr_imm_u(*vector, 31));
        }
        vectors
    }

    pub fn store_local(&mut self, local: LocalId, slot: Value, value: Value) {
        for (word, vectors) in self.split_words(value).into_iter().enumerate() {
            match self.local_row(local, slot, word) {
                Row::Whole(address, offset) => self.store_active(&vectors, address, offset),
                Row::Scattered(offsets) => {
                    let lanes = self.frame_lanes(offsets);
                    self.scatter(lanes, word_access(), &[vectors]);
                }
            }
        }
    }

    pub fn save(&mut self, slot: SaveSlot, value: Value) {
        let registers = self.registers(value, value);
        let (bytes, [first, last]) = (registers.len() * self.type_of(registers[0]).bytes() as usize, slot.phases);
        let free = self.save_places.iter().rposition(|place| place.bytes == bytes && place.last_phase < first);
        let offset = free.map(|index| self.save_places.remove(index).offset).unwrap_or_else(|| self.reserve(bytes));
        self.save_places.push(SavePlace { offset, bytes, last_phase: last });
        self.save_offsets.insert(slot.number, offset);
        let frame = self.f.use_var(self.entry.frame);
        self.store_vectors(&registers, frame, offset as i32);
    }

    pub fn restore(&mut self, slot: u32, value: Value) {
        let (frame, offset) = (self.f.use_var(self.entry.frame), self.save_offsets[&slot] as i32);
        if self.shape(value) == Shape::Varying {
            return self.define_row(value, (frame, offset));
        }
        let scalar = self.f.ins().load(scalar_type(self.function.ty(value)), MEMORY, frame, offset);
        self.define(value, &[scalar]);
    }
}
