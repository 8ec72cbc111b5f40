//! Conversions between types.

use super::{Intrinsic, Reg, Regs, Varying, VectorBuilder, lane_type, scalar_type, shaped};
use crate::ir::{Convert, Ty};
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::{InstBuilder, Type, types};

const TWO_TO_THE_31: f64 = 2_147_483_648.0;
const TWO_TO_THE_63: f64 = 9_223_372_036_854_775_808.0;

impl VectorBuilder<'_> {
    pub(super) fn convert_scalar(&mut self, how: Convert, to: Ty, args: &[Reg]) -> Reg {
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
            Convert::UnsignedToFloat if self.is_wide() => self.unsigned_to_float(a, ty),
            Convert::UnsignedToFloat => self.f.ins().fcvt_from_uint(ty, a),
            Convert::FloatToSigned => self.f.ins().fcvt_to_sint_sat(ty, a),
            Convert::FloatToUnsigned if self.is_wide() => self.float_to_unsigned(a, ty),
            Convert::FloatToUnsigned => self.f.ins().fcvt_to_uint_sat(ty, a),
            Convert::FloatResize if to.is_wide() => self.f.ins().fpromote(ty, a),
            Convert::FloatResize => self.f.ins().fdemote(ty, a),
        }
    }

    /// Of a scalar, through the signed conversion.
    fn unsigned_to_float(&mut self, value: Reg, to: Type) -> Reg {
        if self.type_of(value) == types::I32 {
            let long = self.f.ins().uextend(types::I64, value);
            return self.f.ins().fcvt_from_sint(to, long);
        }
        // A number with the top bit is halved first. Its lowest bit stays, so that it rounds the same way.
        let (half, lowest) = (self.f.ins().ushr_imm_u(value, 1), self.f.ins().band_imm_u(value, 1));
        let half = self.f.ins().bor(half, lowest);
        let [small, half] = [value, half].map(|integer| self.f.ins().fcvt_from_sint(to, integer));
        let (large, is_large) =
            (self.f.ins().fadd(half, half), self.f.ins().icmp_imm_s(IntCC::SignedLessThan, value, 0));
        self.f.ins().select(is_large, large, small)
    }

    /// Of a scalar, through the signed conversion. It saturates as Cranelift's own does.
    fn float_to_unsigned(&mut self, value: Reg, to: Type) -> Reg {
        let (signed, zero) = (self.f.ins().fcvt_to_sint_sat(types::I64, value), self.repeat(types::I64, 0));
        let small = self.f.ins().smax(signed, zero);
        if to == types::I32 {
            let largest = self.repeat(types::I64, u32::MAX.into());
            let clamped = self.f.ins().smin(small, largest);
            return self.f.ins().ireduce(to, clamped);
        }
        let (is_double, ins) = (self.type_of(value) == types::F64, self.f.ins());
        let limit = if is_double { ins.f64const(TWO_TO_THE_63) } else { ins.f32const(TWO_TO_THE_63 as f32) };
        let excess = self.f.ins().fsub(value, limit);
        let excess = self.f.ins().fcvt_to_sint_sat(to, excess);
        let large = self.f.ins().bor_imm_s(excess, i64::MIN);
        let is_large = self.f.ins().fcmp(FloatCC::LessThanOrEqual, limit, value);
        self.f.ins().select(is_large, large, small)
    }

    /// Gives `None` for a conversion that has no vector form.
    pub(super) fn convert_varying(&mut self, how: Convert, to: Ty, args: &[Varying]) -> Option<Varying> {
        let (value, parts) = (&args[0], args[0].parts.iter().copied());
        let (from, is_signed) = (value.ty, matches!(how, Convert::SignExtend | Convert::SignedToFloat));
        let parts: Regs = match how {
            Convert::Bitcast => parts.map(|part| self.relane(part, lane_type(to))).collect(),
            Convert::ZeroExtend | Convert::SignExtend => parts.flat_map(|part| self.widen(part, is_signed)).collect(),
            Convert::LowWord | Convert::HighWord => {
                let half = usize::from(how == Convert::HighWord);
                value.parts.chunks(2).map(|pair| self.half_words(pair[0], pair[1], half)).collect()
            }
            Convert::PackWords => return Some(self.join_words(args, to)),
            Convert::SignedToFloat | Convert::UnsignedToFloat => match (from, to) {
                (Ty::I32, Ty::F32) => parts.map(|part| self.words_to_floats(part, is_signed)).collect(),
                (Ty::I32, _) => parts.flat_map(|part| self.words_to_doubles(part, is_signed)).collect(),
                _ => return None,
            },
            Convert::FloatToSigned | Convert::FloatToUnsigned => match (from, to) {
                (Ty::F32, Ty::I32) if how == Convert::FloatToSigned => {
                    parts.map(|part| self.truncate_signed(part)).collect()
                }
                (Ty::F32, Ty::I32) => parts.map(|part| self.truncate_unsigned(part)).collect(),
                (_, Ty::I32) => value.parts.chunks(2).map(|pair| self.doubles_to_words([pair[0], pair[1]])).collect(),
                _ => return None,
            },
            Convert::FloatResize if to.is_wide() => parts.flat_map(|part| self.floats_to_doubles(part)).collect(),
            Convert::FloatResize => {
                value.parts.chunks(2).map(|pair| self.doubles_to_floats([pair[0], pair[1]])).collect()
            }
        };
        Some(Varying { ty: to, parts })
    }

    /// Applies an intrinsic that doubles the lanes' width to each half of a part.
    fn each_half(&mut self, intrinsic: Intrinsic, part: Reg, lane: Type) -> [Reg; 2] {
        [0, 1].map(|which| {
            let half = self.half(part, which);
            self.call(intrinsic, &[half], shaped(lane, self.type_of(part)))
        })
    }

    /// The two halves of a block, each at the start of one. Cranelift has short conversions only from there.
    fn lowered_halves(&mut self, block: Reg) -> [Reg; 2] {
        [block, self.pick_in_blocks(block, block, [2, 3, 2, 3])]
    }

    pub(super) fn widen(&mut self, words: Reg, signed: bool) -> [Reg; 2] {
        match signed {
            _ if self.is_wide() => self.each_half(Intrinsic::Extend { signed }, words, types::I64),
            true => [self.f.ins().swiden_low(words), self.f.ins().swiden_high(words)],
            false => [self.f.ins().uwiden_low(words), self.f.ins().uwiden_high(words)],
        }
    }

    fn words_to_floats(&mut self, words: Reg, signed: bool) -> Reg {
        let ty = shaped(types::F32, self.type_of(words));
        if signed {
            return self.f.ins().fcvt_from_sint(ty, words);
        }
        if !self.is_wide() {
            return self.f.ins().fcvt_from_uint(ty, words);
        }
        // Each half converts exactly, and their sum is rounded once.
        let (mask, scale) = (self.repeat(self.type_of(words), 0xffff), self.repeat(ty, 65536f32.to_bits().into()));
        let halves = [self.f.ins().band(words, mask), self.f.ins().ushr_imm_u(words, 16)];
        let [low, high] = halves.map(|half| self.f.ins().fcvt_from_sint(ty, half));
        self.f.ins().fma(high, scale, low)
    }

    pub(super) fn words_to_doubles(&mut self, words: Reg, signed: bool) -> [Reg; 2] {
        let ty = shaped(types::F64, self.type_of(words));
        if !self.is_wide() {
            return self.lowered_halves(words).map(|words| {
                let ([long, _], ins) = (self.widen(words, signed), self.f.ins());
                if signed { ins.fcvt_from_sint(ty, long) } else { ins.fcvt_from_uint(ty, long) }
            });
        }
        if signed {
            return self.each_half(Intrinsic::Convert, words, types::F64);
        }
        let (sign, bias) = (self.repeat(self.type_of(words), 1 << 31), self.repeat(ty, TWO_TO_THE_31.to_bits()));
        let biased = self.f.ins().bxor(words, sign);
        self.words_to_doubles(biased, true).map(|doubles| self.f.ins().fadd(doubles, bias))
    }

    /// Rounds towards zero. Beside 1.5·2⁵², a whole number of either sign stands in the low word.
    pub(super) fn doubles_to_words(&mut self, doubles: [Reg; 2]) -> Reg {
        let large = self.repeat(self.type_of(doubles[0]), 6_755_399_441_055_744f64.to_bits());
        let [first, second] = doubles.map(|part| {
            let whole = self.f.ins().trunc(part);
            self.f.ins().fadd(whole, large)
        });
        self.half_words(first, second, 0)
    }

    fn floats_to_doubles(&mut self, floats: Reg) -> [Reg; 2] {
        if self.is_wide() {
            return self.each_half(Intrinsic::Convert, floats, types::F64);
        }
        self.lowered_halves(floats).map(|half| self.f.ins().fvpromote_low(half))
    }

    fn doubles_to_floats(&mut self, doubles: [Reg; 2]) -> Reg {
        if self.is_wide() {
            let half = types::F32.by(self.width as u32 / 2).expect("a part has two halves");
            let [low, high] = doubles.map(|part| self.call(Intrinsic::Convert, &[part], half));
            return self.join(low, high);
        }
        let [low, high] = doubles.map(|part| self.f.ins().fvdemote(part));
        self.pick_in_blocks(low, high, [0, 1, 4, 5])
    }
}
