//! What lives in a subgroup's frame: locals that are indexed at run time, and values saved across barriers.
//!
//! A local is an array of rows with one word per lane, so a uniform index reads whole vectors.

use super::entry::DISCARD_AT;
use super::vector::{Addresses, Varying, scalar_type};
use super::{Emitter, MEMORY, Reg};
use crate::ir::{Access, Binary, Bounds, LocalId, SaveSlot, Sharing, Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};

/// One word of a slot, in every lane.
enum Row {
    Whole(Reg, i32),
    /// Offsets from the frame.
    Scattered(Varying),
}

/// Room in the frame for a saved value. Using it again keeps the frames of all subgroups in the first-level cache.
pub struct SavePlace {
    offset: usize,
    bytes: usize,
    last_phase: u32,
}

impl Emitter<'_> {
    /// The local's offset in the frame.
    pub fn local_start(&mut self, id: LocalId) -> usize {
        let local = self.function.locals[id.index()];
        let bytes = self.lanes * if local.wide { 8 } else { 4 } * local.slots as usize;
        let start = self.local_offsets.get(&id).copied().unwrap_or_else(|| self.reserve(bytes));
        self.local_offsets.insert(id, start);
        start
    }

    fn local_row(&mut self, id: LocalId, slot: Value, word: usize) -> Row {
        let slot_bytes = self.lanes * if self.function.locals[id.index()].wide { 8 } else { 4 };
        let (start, shift) = (self.local_start(id) + word * 4 * self.lanes, i64::from(slot_bytes.ilog2()));
        if self.is_uniform(slot) {
            let (frame, slot) = (self.f.use_var(self.entry.frame), self.scalar(slot));
            let slot = self.f.ins().uextend(types::I64, slot);
            let offset = self.f.ins().ishl_imm_u(slot, shift);
            return Row::Whole(self.f.ins().iadd(frame, offset), start as i32);
        }
        let (slots, shift) = (self.varying(slot), self.f.ins().iconst(types::I32, shift));
        let (rows, lanes) =
            (self.f.shift(Binary::Shl, &slots, shift), self.f.by_lane(Ty::I32, |lane| start as u32 + 4 * lane));
        Row::Scattered(self.f.combine(Binary::Add, &rows, &lanes))
    }

    /// Inactive lanes are sent to a word that nothing uses.
    fn in_frame(&mut self, offsets: Varying) -> Addresses {
        let offsets = self.where_active(offsets, |this| this.f.constant(Ty::I32, DISCARD_AT as u64));
        Addresses::Scattered { base: self.f.use_var(self.entry.frame), offsets, displacement: 0, far: false }
    }

    pub fn load_local(&mut self, local: LocalId, slot: Value, result: Value) {
        let ty = self.function.ty(result);
        let word = |word| match self.local_row(local, slot, word) {
            Row::Whole(address, offset) => self.f.load(if ty == Ty::F32 { ty } else { Ty::I32 }, address, offset),
            Row::Scattered(offsets) => {
                let addresses = self.in_frame(offsets);
                self.f.load_words(&addresses)
            }
        };
        let words: Vec<Varying> = (0..1 + usize::from(ty.is_wide())).map(word).collect();
        // A slot that was never written may hold anything, and a Boolean lane must be all ones or all zeros.
        let value = if ty == Ty::Bool { self.f.negative(&words[0]) } else { self.f.join_words(&words, ty) };
        self.define(result, value);
    }

    pub fn store_local(&mut self, local: LocalId, slot: Value, value: Value) {
        let value = self.varying(value);
        for (index, words) in self.f.split_words(&value).into_iter().enumerate() {
            match self.local_row(local, slot, index) {
                Row::Whole(address, offset) => self.rewrite_row(words, (address, offset)),
                Row::Scattered(offsets) => {
                    let addresses = self.in_frame(offsets);
                    self.f.store_lanes(&addresses, Access::words(1, Bounds::Proven, Sharing::Thread), &[words]);
                }
            }
        }
    }

    pub fn save(&mut self, slot: SaveSlot, value: Value) {
        let (ty, varies, [first, last]) = (self.function.ty(value), self.shape(value) == Shape::Varying, slot.phases);
        let bytes = if varies { self.f.bytes(ty) } else { scalar_type(ty).bytes() as usize };
        let free = self.save_places.iter().rposition(|place| place.bytes == bytes && place.last_phase < first);
        let offset = free.map(|index| self.save_places.remove(index).offset).unwrap_or_else(|| self.reserve(bytes));
        self.save_places.push(SavePlace { offset, bytes, last_phase: last });
        self.save_offsets.insert(slot.number, offset);
        let frame = self.f.use_var(self.entry.frame);
        if varies {
            let lanes = self.varying(value);
            self.f.store(&lanes, frame, offset as i32);
        } else {
            let scalar = self.scalar(value);
            self.f.ins().store(MEMORY, scalar, frame, offset as i32);
        }
    }

    pub fn restore(&mut self, slot: u32, value: Value) {
        let (frame, offset) = (self.f.use_var(self.entry.frame), self.save_offsets[&slot] as i32);
        if self.shape(value) == Shape::Varying {
            return self.define_row(value, (frame, offset));
        }
        let scalar = self.f.ins().load(scalar_type(self.function.ty(value)), MEMORY, frame, offset);
        self.define_scalar(value, scalar);
    }
}
