//! Conversions between types.

use super::values::{scalar_type, vector_type};
use super::{Emitter, Reg, Vectors};
use crate::ir::{Convert, Ty};
use cranelift_codegen::ir::{InstBuilder, types};

impl Emitter<'_> {
    pub fn convert_scalar(&mut self, how: Convert, to: Ty, args: &[Reg]) -> Reg {
        let (a, ty) = (args[0], scalar_type(to));
        match how {
            Convert::Bitcast => self.cast(a, ty),
            Convert::ZeroExtend => self.f.ins().uextend(ty, a),
            Convert::SignExtend => self.f.ins().sextend(ty, a),
            Convert::LowWord => self.f.ins().ireduce(ty, a),
            Convert::HighWord => {
                let high = self.f.ins().ushr_imm_u(a, 32);
                self.f.ins().ireduce(ty, high)
            }
            Convert::PackWords => {
                let [low, high] = [a, args[1]].map(|word| self.f.ins().uextend(ty, word));
                let high = self.f.ins().ishl_imm_u(high, 32);
                self.f.ins().bor(low, high)
            }
            Convert::SignedToFloat => self.f.ins().fcvt_from_sint(ty, a),
            Convert::UnsignedToFloat => self.f.ins().fcvt_from_uint(ty, a),
            Convert::FloatToSigned => self.f.ins().fcvt_to_sint_sat(ty, a),
            Convert::FloatToUnsigned => self.f.ins().fcvt_to_uint_sat(ty, a),
            Convert::FloatResize if to.is_wide() => self.f.ins().fpromote(ty, a),
            Convert::FloatResize => self.f.ins().fdemote(ty, a),
        }
    }

    /// Gives `None` for a conversion that has no vector form.
    pub fn convert_vectors(&mut self, how: Convert, from: Ty, to: Ty, args: &[Vectors]) -> Option<Vectors> {
        let (parts, ty) = (args[0].iter().copied(), vector_type(to));
        Some(match (how, from, to) {
            (Convert::Bitcast, ..) => parts.map(|part| self.cast(part, ty)).collect(),
            (Convert::ZeroExtend | Convert::SignExtend, ..) => {
                parts.flat_map(|part| self.widen(part, how == Convert::SignExtend)).collect()
            }
            (Convert::LowWord | Convert::HighWord, ..) => {
                self.half_words(&args[0], usize::from(how == Convert::HighWord))
            }
            (Convert::PackWords, ..) => self.interleave(&args[0], &args[1], ty),
            (Convert::SignedToFloat, Ty::I32, Ty::F32) => {
                parts.map(|part| self.f.ins().fcvt_from_sint(ty, part)).collect()
            }
            (Convert::UnsignedToFloat, Ty::I32, Ty::F32) => {
                parts.map(|part| self.f.ins().fcvt_from_uint(ty, part)).collect()
            }
            (Convert::SignedToFloat | Convert::UnsignedToFloat, Ty::I32, Ty::F64) => {
                parts.flat_map(|part| self.words_to_doubles(part, how == Convert::SignedToFloat)).collect()
            }
            (Convert::FloatToSigned, Ty::F32, Ty::I32) => parts.map(|part| self.truncate_signed(part)).collect(),
            (Convert::FloatToUnsigned, Ty::F32, Ty::I32) => parts.map(|part| self.truncate_unsigned(part)).collect(),
            (Convert::FloatToSigned | Convert::FloatToUnsigned, Ty::F64, Ty::I32) => {
                let whole: Vectors = parts.map(|part| self.f.ins().trunc(part)).collect();
                self.whole_doubles_to_words(&whole)
            }
            (Convert::FloatResize, Ty::F32, _) => {
                let widen = |part| {
                    [part, self.shuffle(part, part, [2, 3, 2, 3], types::F32X4)].map(|x| self.f.ins().fvpromote_low(x))
                };
                parts.flat_map(widen).collect()
            }
            (Convert::FloatResize, ..) => {
                let halves: Vectors = parts.map(|part| self.f.ins().fvdemote(part)).collect();
                halves.chunks(2).map(|pair| self.shuffle(pair[0], pair[1], [0, 1, 4, 5], ty)).collect()
            }
            _ => return None,
        })
    }

    pub fn widen(&mut self, words: Reg, signed: bool) -> [Reg; 2] {
        if signed {
            [self.f.ins().swiden_low(words), self.f.ins().swiden_high(words)]
        } else {
            [self.f.ins().uwiden_low(words), self.f.ins().uwiden_high(words)]
        }
    }

    pub fn words_to_doubles(&mut self, words: Reg, signed: bool) -> [Reg; 2] {
        // Cranelift has short forms only for the low half.
        [words, self.shuffle(words, words, [2, 3, 2, 3], types::I32X4)].map(|words| {
            let [wide, _] = self.widen(words, signed);
            let ins = self.f.ins();
            if signed { ins.fcvt_from_sint(types::F64X2, wide) } else { ins.fcvt_from_uint(types::F64X2, wide) }
        })
    }

    /// Beside 1.5·2⁵², a whole number of either sign stands in the low word.
    pub fn whole_doubles_to_words(&mut self, doubles: &[Reg]) -> Vectors {
        let large = self.splat_constant(types::F64X2, 6_755_399_441_055_744f64.to_bits());
        let sums: Vectors = doubles.iter().map(|&part| self.f.ins().fadd(part, large)).collect();
        self.half_words(&sums, 0)
    }
}
