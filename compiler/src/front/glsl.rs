//! The GLSL.std.450 instruction set.

use super::Translator;
use super::arithmetic::reinterpret;
use super::io::Position;
use super::math::{self, Denormals};
use super::matrix::{self, dot};
use super::scalar::{self, Scalar};
use crate::error::{CompileError, Result};
use crate::ir::{Binary, Expr, Exprs, Float, Unary};
use crate::spirv::Instruction;
use rspirv::spirv::{Capability, ExecutionMode, GlslStd450Op as Glsl};
use smallvec::smallvec;

impl<'b> Translator<'b> {
    /// The operands of `inst` are those of the extended instruction.
    pub(super) fn glsl(&mut self, number: u32, inst: &Instruction<'b>) -> Result<Exprs<'b>> {
        let unsupported = || CompileError::Unsupported(format!("the GLSL.std.450 instruction {number}"));
        let umax = |a: Expr<'b>, b| a.binary(Binary::UMax, b);
        let signed_zeros = self.module.capabilities().contains(&Capability::FloatControls2)
            || self.execution_mode(ExecutionMode::SignedZeroInfNanPreserve).is_some();
        let ordered = |op, a, b, result| if signed_zeros { order_zeros(op, a, b, result) } else { result };
        let plain = |op, a, b| ordered(op, a, b, extreme(op, a, b));
        let numeric = |op, a, b| ordered(op, a, b, number_extreme(op, a, b));
        match Glsl::from_u32(number).ok_or_else(unsupported)? {
            Glsl::Round | Glsl::RoundEven => self.map(inst, |[x]| x.nearest()),
            Glsl::Trunc => self.map(inst, |[x]| x.unary(Unary::Trunc)),
            Glsl::Floor => self.map(inst, |[x]| x.floor()),
            Glsl::Ceil => self.map(inst, |[x]| x.unary(Unary::Ceil)),
            Glsl::Fract => self.compute(inst, |[x]| fract(x)),
            Glsl::FAbs => self.map(inst, |[x]| x.abs()),
            Glsl::SAbs => self.compute_signed(inst, |[x]| x.abs()),
            Glsl::FSign => self.map(inst, |[x]| x.abs().gt(0.0).select(x.like(1.0), 0.0).times_sign_of(x)),
            Glsl::SSign => self.compute_signed(inst, |[x]| x.clamp(x.with_bits(u64::MAX), 1)),
            Glsl::Radians => self.scaled(inst, 1f64.to_radians()),
            Glsl::Degrees => self.scaled(inst, 1f64.to_degrees()),
            Glsl::Sqrt => self.compute(inst, |[x]| x.sqrt()),
            Glsl::InverseSqrt => self.compute(inst, |[x]| x.sqrt().recip()),
            Glsl::FMin => self.map(inst, |[a, b]| plain(Float::Min, a, b)),
            Glsl::FMax => self.map(inst, |[a, b]| plain(Float::Max, a, b)),
            Glsl::FClamp => self.map(inst, |[x, low, high]| plain(Float::Min, plain(Float::Max, x, low), high)),
            Glsl::NMin => self.map(inst, |[a, b]| numeric(Float::Min, a, b)),
            Glsl::NMax => self.map(inst, |[a, b]| numeric(Float::Max, a, b)),
            Glsl::NClamp => self.map(inst, |[x, low, high]| numeric(Float::Min, numeric(Float::Max, x, low), high)),
            Glsl::UMin => self.map(inst, |[a, b]| a.umin(b)),
            Glsl::UMax => self.map(inst, |[a, b]| umax(a, b)),
            Glsl::UClamp => self.map(inst, |[x, low, high]| umax(x, low).umin(high)),
            Glsl::SMin => self.compute_signed(inst, |[a, b]| a.min(b)),
            Glsl::SMax => self.compute_signed(inst, |[a, b]| a.max(b)),
            Glsl::SClamp => self.compute_signed(inst, |[x, low, high]| x.clamp(low, high)),
            Glsl::FMix => self.compute(inst, |[x, y, a]| x * (a.like(1.0) - a) + y * a),
            Glsl::Step => self.map(inst, |[edge, x]| x.lt(edge).select(x.like(0.0), 1.0)),
            Glsl::SmoothStep => self.compute(inst, |[low, high, x]| {
                let t = saturate((x - low) / (high - low), 0.0);
                t * t * (t.like(3.0) - t * 2.0)
            }),
            Glsl::Fma => self.compute(inst, |[a, b, c]| a.fma(b, c)),
            Glsl::FindILsb => self.map(inst, |[x]| highest_bit(x & -x)),
            Glsl::FindUMsb => self.map(inst, |[x]| highest_bit(x)),
            Glsl::FindSMsb => self.map(inst, |[x]| highest_bit(x ^ x.sshr(31))),
            Glsl::InterpolateAtCentroid => self.interpolate_at(inst, Position::Centroid),
            Glsl::InterpolateAtSample => {
                self.index(inst.id(1)).and_then(|n| self.interpolate_at(inst, Position::Sample(n)))
            }
            Glsl::InterpolateAtOffset => {
                let offset = self.data(inst.id(1))?;
                self.interpolate_at(inst, Position::Offset([offset[0], offset[1]]))
            }
            op @ (Glsl::Modf | Glsl::ModfStruct | Glsl::Frexp | Glsl::FrexpStruct) => self.split(op, inst),
            op => {
                let found =
                    [Self::geometry, Self::packing].into_iter().find_map(|family| family(self, op, inst).transpose());
                found.or_else(|| self.b.exactly(|| self.elementary(op, inst)).transpose()).ok_or_else(unsupported)?
            }
        }
    }

    /// The factor is rounded to the operand's own width.
    fn scaled(&mut self, inst: &Instruction, factor: f64) -> Result<Exprs<'b>> {
        let scalar = self.scalar_of(inst.id(0))?;
        self.compute(inst, |[x]| x * scalar.normalize(x.like(factor)))
    }

    fn elementary(&mut self, op: Glsl, inst: &Instruction) -> Result<Option<Exprs<'b>>> {
        let preserves = self.execution_modes(ExecutionMode::DenormPreserve).any(|width| width == [32]);
        let denormals = if preserves { Denormals::Preserve } else { Denormals::Any };
        match op {
            Glsl::Sin => self.compute(inst, |[x]| math::sin(x)),
            Glsl::Cos => self.compute(inst, |[x]| math::cos(x)),
            Glsl::Tan => self.compute(inst, |[x]| math::sin(x) / math::cos(x)),
            Glsl::Asin => self.compute(inst, |[x]| math::atan2(x, math::complement(x))),
            Glsl::Acos => self.compute(inst, |[x]| math::atan2(math::complement(x), x)),
            Glsl::Atan => self.compute(inst, |[x]| math::atan2(x, x.like(1.0))),
            Glsl::Atan2 => self.compute(inst, |[y, x]| math::atan2(y, x)),
            Glsl::Sinh => self.compute(inst, |[x]| math::sinh(x)),
            Glsl::Cosh => self.compute(inst, |[x]| math::cosh(x)),
            Glsl::Tanh => self.compute(inst, |[x]| math::tanh(x)),
            Glsl::Asinh => self.compute(inst, |[x]| math::asinh(x)),
            Glsl::Acosh => self.compute(inst, |[x]| math::acosh(x)),
            Glsl::Atanh => self.compute(inst, |[x]| math::atanh(x)),
            Glsl::Exp => self.compute(inst, |[x]| math::exp(x, denormals)),
            Glsl::Exp2 => self.compute(inst, |[x]| math::exp2(x, denormals)),
            Glsl::Log => self.compute(inst, |[x]| math::log(x, denormals)),
            Glsl::Log2 => self.compute(inst, |[x]| math::log2(x, denormals)),
            Glsl::Pow => self.compute(inst, |[x, y]| math::pow(x, y, denormals)),
            Glsl::Ldexp => {
                let integer = self.scalar_of(inst.id(1))?;
                let narrow = |e: Expr<'b>| if e.ty().is_wide() { e.clamp(-e.like(1 << 20), 1 << 20).low() } else { e };
                self.compute(inst, |[x, exponent]| math::ldexp(x, narrow(integer.sign_extend(exponent))))
            }
            _ => return Ok(None),
        }
        .map(Some)
    }

    fn geometry(&mut self, op: Glsl, inst: &Instruction) -> Result<Option<Exprs<'b>>> {
        let operands = inst.ids(0).map(|id| self.data(id)).collect::<Result<Vec<_>>>()?;
        let length = |v: &[Expr<'b>]| if let [x] = v { x.abs() } else { dot(v, v).sqrt() };
        let each = |a: &[Expr<'b>], b: &[Expr<'b>], f: &dyn Fn(Expr<'b>, Expr<'b>) -> Expr<'b>| -> Exprs<'b> {
            a.iter().zip(b).map(|(&a, &b)| f(a, b)).collect()
        };
        let result: Exprs = match (op, &operands[..]) {
            (Glsl::Length, [v]) => smallvec![length(v)],
            (Glsl::Distance, [a, b]) => smallvec![length(&each(a, b, &|a, b| a - b))],
            (Glsl::Normalize, [v]) if v.len() == 1 => smallvec![v[0] / length(v)],
            (Glsl::Normalize, [v]) => v.iter().map(|&x| x * length(v).recip()).collect(),
            (Glsl::Cross, [a, b]) => [(1, 2), (2, 0), (0, 1)].iter().map(|&(i, j)| a[i] * b[j] - b[i] * a[j]).collect(),
            (Glsl::FaceForward, [n, i, reference]) => {
                n.iter().map(|&n| dot(reference, i).lt(0.0).select(n, -n)).collect()
            }
            (Glsl::Reflect, [i, n]) => {
                let twice = dot(n, i) * 2.0;
                each(i, n, &|i, n| i - twice * n)
            }
            (Glsl::Refract, [i, n, eta]) => {
                let (cosine, one) = (dot(n, i), i[0].like(1.0));
                let eta = eta[0].convert(crate::ir::Convert::FloatResize, one.ty());
                let k = one - eta * eta * (one - cosine * cosine);
                each(i, n, &|i, n| k.lt(0.0).select(k.like(0.0), eta * i - (eta * cosine + k.sqrt()) * n))
            }
            (Glsl::Determinant, [m]) => smallvec![matrix::determinant(m)],
            (Glsl::MatrixInverse, [m]) => matrix::inverse(m),
            _ => return Ok(None),
        };
        let scalar = self.scalar_of(inst.id(0))?;
        Ok(Some(result.into_iter().map(|x| scalar.normalize(x)).collect()))
    }

    fn packing(&mut self, op: Glsl, inst: &Instruction) -> Result<Option<Exprs<'b>>> {
        let data = self.data(inst.id(0))?;
        let largest = |bits: u32, signed: bool| f64::from((1u32 << (bits - u32::from(signed))) - 1);
        let pack = |bits, signed| {
            let field = Scalar::Int { bits, signed };
            let quantize =
                |&x| (saturate(x, if signed { -1.0 } else { 0.0 }) * largest(bits, signed)).nearest().to_int();
            reinterpret(&data.iter().map(|x| field.normalize(quantize(x))).collect::<Exprs>(), field, Scalar::WORD)
        };
        let unpack = |bits, signed| {
            let field = Scalar::Int { bits, signed };
            let scale = |x: Expr<'b>| x.to_float() / largest(bits, signed);
            let value = |x| if signed { scale(field.sign_extend(x)).max(-1.0) } else { scale(x) };
            reinterpret(&data, Scalar::WORD, field).into_iter().map(value).collect()
        };
        let double = Scalar::Float { bits: 64 };
        Ok(Some(match op {
            Glsl::PackSnorm4x8 => pack(8, true),
            Glsl::PackUnorm4x8 => pack(8, false),
            Glsl::PackSnorm2x16 => pack(16, true),
            Glsl::PackUnorm2x16 => pack(16, false),
            Glsl::UnpackSnorm4x8 => unpack(8, true),
            Glsl::UnpackUnorm4x8 => unpack(8, false),
            Glsl::UnpackSnorm2x16 => unpack(16, true),
            Glsl::UnpackUnorm2x16 => unpack(16, false),
            Glsl::PackHalf2x16 => reinterpret(&data, Scalar::HALF, Scalar::WORD),
            Glsl::UnpackHalf2x16 => smallvec![scalar::half_to_float(data[0]), scalar::half_to_float(data[0] >> 16)],
            Glsl::PackDouble2x32 => reinterpret(&data, Scalar::WORD, double),
            Glsl::UnpackDouble2x32 => reinterpret(&data, double, Scalar::WORD),
            _ => return Ok(None),
        }))
    }

    /// `Modf` and `Frexp` store their second result; the structure forms give both.
    fn split(&mut self, op: Glsl, inst: &Instruction) -> Result<Exprs<'b>> {
        let destination = matches!(op, Glsl::Modf | Glsl::Frexp).then(|| self.pointer(inst.id(1))).transpose()?;
        let second_type = match &destination {
            Some(pointer) => pointer.pointee,
            None => self.types.member(Self::result_type(inst), 1)?.ty,
        };
        let second_scalar = self.types.scalar(second_type)?;
        let split = |x: Expr<'b>| {
            if matches!(op, Glsl::Modf | Glsl::ModfStruct) {
                let whole = x.unary(Unary::Trunc);
                let fraction = x.equals(whole).select(x.like(0.0), x.builder.exactly(|| (x - whole).abs()));
                return (fraction.times_sign_of(x), whole);
            }
            let (significand, exponent) = math::frexp(x);
            let wide = second_scalar.ty().is_wide();
            (significand, second_scalar.normalize(if wide { exponent.pack(exponent.sshr(31)) } else { exponent }))
        };
        let operand = self.data(inst.id(0))?;
        let (mut first, second): (Exprs, Exprs) = operand.into_iter().map(split).unzip();
        match destination {
            Some(pointer) => self.store(&pointer, &second)?,
            None => first.extend(second),
        }
        Ok(first)
    }
}

fn fract(x: Expr<'_>) -> Expr<'_> {
    // A fused product would be exact where its floor is not, and could give a result below 0.
    x.builder.exactly(|| x - x.floor())
}

/// A constant goes second, where it wins over a NaN. Shaders written on GPUs rely on that.
fn extreme<'b>(op: Float, a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
    if a.constant().is_some() { b.float(op, a) } else { a.float(op, b) }
}

/// Corrects a minimum or maximum so that -0 is less than +0.
pub fn order_zeros<'b>(op: Float, a: Expr<'b>, b: Expr<'b>, result: Expr<'b>) -> Expr<'b> {
    let tie = if op == Float::Min { a.bits() | b.bits() } else { a.bits() & b.bits() };
    a.equals(b).select(tie.bitcast(a.ty()), result)
}

/// The minimum or maximum, ignoring an operand that is NaN.
pub fn number_extreme<'b>(op: Float, a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
    b.is_nan().select(a, a.float(op, b))
}

/// Clamps to between `low` and 1. NaN becomes `low`.
fn saturate(x: Expr<'_>, low: f64) -> Expr<'_> {
    x.float(Float::Max, low).float(Float::Min, 1.0)
}

/// The index of the highest set bit, or -1.
pub fn highest_bit(x: Expr<'_>) -> Expr<'_> {
    x.builder.int(x.ty().bits() - 1) - x.unary(Unary::LeadingZeros).low()
}
