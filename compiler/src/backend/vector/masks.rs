//! Boolean lanes: making them, choosing by them and testing them.

use super::{Intrinsic, MASK, Reg, Regs, Varying, VectorBuilder};
use crate::ir::Ty;
use cranelift_codegen::ir::{InstBuilder, types};

impl VectorBuilder<'_> {
    /// A Boolean part from a vector whose lanes are all ones or all zeros.
    pub(super) fn as_mask(&mut self, vector: Reg) -> Reg {
        if self.has_mask_registers() { self.call(Intrinsic::ToMask, &[vector], MASK) } else { vector }
    }

    /// Any part as an ordinary vector.
    pub(super) fn as_vector(&mut self, part: Reg) -> Reg {
        if self.type_of(part) == MASK {
            self.call(Intrinsic::FromMask, &[part], self.vector_type(Ty::I32))
        } else {
            part
        }
    }

    /// The lanes whose words are negative.
    pub fn negative(&mut self, words: &Varying) -> Varying {
        self.map(words, Ty::Bool, |this, part| {
            if this.has_mask_registers() { this.as_mask(part) } else { this.f.ins().sshr_imm_u(part, 31) }
        })
    }

    /// Chooses lane by lane, by a mask whose lanes are as wide as the others'.
    pub(super) fn blend(&mut self, mask: Reg, if_set: Reg, if_clear: Reg) -> Reg {
        let ty = self.type_of(if_set);
        if ty == MASK {
            let differences = self.f.ins().bxor(if_set, if_clear);
            let changes = self.f.ins().band(differences, mask);
            return self.f.ins().bxor(if_clear, changes);
        }
        if self.has_mask_registers() {
            return self.call(Intrinsic::Blend, &[mask, if_set, if_clear], ty);
        }
        let [mask, a, b] = [mask, if_set, if_clear].map(|reg| self.relane(reg, types::I32));
        let blended =
            if self.target.x86 { self.f.ins().blendv(mask, a, b) } else { self.f.ins().bitselect(mask, a, b) };
        self.cast(blended, ty)
    }

    /// Chooses by the sign of each word of `signs`.
    pub(super) fn blend_by_sign(&mut self, signs: Reg, if_negative: Reg, otherwise: Reg) -> Reg {
        let signs = self.relane(signs, types::I32);
        let mask = if self.target.x86 { self.as_mask(signs) } else { self.f.ins().sshr_imm_u(signs, 31) };
        self.blend(mask, if_negative, otherwise)
    }

    /// The masks for the two parts that these lanes take at 64 bits.
    fn widen_mask(&mut self, mask: Reg) -> [Reg; 2] {
        if self.has_mask_registers() {
            [mask, self.call(Intrinsic::ShiftMask(-(self.width as i8) / 2), &[mask], MASK)]
        } else {
            self.widen(mask, true)
        }
    }

    /// The reverse of [`Self::widen_mask`], for the results of comparisons.
    pub(super) fn narrow_masks(&mut self, low: Reg, high: Reg) -> Reg {
        if !self.has_mask_registers() {
            return self.half_words(low, high, 0);
        }
        let high = self.call(Intrinsic::ShiftMask(self.width as i8 / 2), &[high], MASK);
        self.f.ins().bor(low, high)
    }

    pub fn select(&mut self, mask: &Varying, if_set: &Varying, if_clear: &Varying) -> Varying {
        let masks: Regs = match if_set.ty.is_wide() {
            true => mask.parts.iter().flat_map(|&part| self.widen_mask(part)).collect(),
            false => mask.parts.clone(),
        };
        self.build(if_set.ty, |this, part| this.blend(masks[part], if_set.parts[part], if_clear.parts[part]))
    }

    /// Clears the lanes of an `I32` or a Boolean that are outside the mask.
    pub fn only(&mut self, mask: &Varying, value: &Varying) -> Varying {
        if value.ty != Ty::Bool && self.has_mask_registers() {
            let zeros = self.constant(value.ty, 0);
            return self.select(mask, value, &zeros);
        }
        self.build(value.ty, |this, part| this.f.ins().band(mask.parts[part], value.parts[part]))
    }

    /// An `I64` with one bit for each lane.
    pub fn bits(&mut self, mask: &Varying) -> Reg {
        // Cranelift's back end does best with up to sixteen lanes narrowed into one vector.
        let together = if self.is_wide() { 1 } else { 4 };
        let mut all = None;
        for (index, group) in mask.parts.chunks(together).enumerate() {
            let mut group = Regs::from(group);
            while group.len() > 1 {
                group = group.chunks(2).map(|pair| self.f.ins().snarrow(pair[0], pair[1])).collect();
            }
            let bits = self.part_bits(group[0]);
            all = Some(all.map_or(bits, |all| {
                let shifted = self.f.ins().ishl_imm_u(bits, (index * together * self.width) as i64);
                self.f.ins().bor(all, shifted)
            }));
        }
        all.expect("a subgroup has a part")
    }

    fn part_bits(&mut self, part: Reg) -> Reg {
        let is_mask = self.has_mask_registers();
        let bits = if is_mask { self.cast(part, types::I16) } else { self.f.ins().vhigh_bits(types::I32, part) };
        let bits = self.f.ins().uextend(types::I64, bits);
        if is_mask && self.width < 16 { self.f.ins().band_imm_u(bits, (1 << self.width) - 1) } else { bits }
    }

    /// A scalar that is not 0 if any lane of an `I32` or a Boolean is not.
    pub fn any(&mut self, value: &Varying) -> Reg {
        let merged = value.parts[1..].iter().fold(value.parts[0], |merged, &part| self.f.ins().bor(merged, part));
        if self.type_of(merged) == MASK { self.part_bits(merged) } else { self.f.ins().vany_true(merged) }
    }
}
