//! Operands and arithmetic.

use super::{Expander, int};
use crate::ir::{Access, Binary, Bounds, Convert, Float, FloatCompare, Fusion, IntCompare, Op, Sharing, System, Ty};
use crate::random_programs::memory::{Memory, ZERO_AT, operands_of};
use crate::random_programs::operations::{SIGNATURES, Signature, edge_value, float_bits};
use crate::random_programs::recipe::Value;
use crate::random_programs::tree::{Half, Step, Term};

pub fn float(ty: Ty, value: f64) -> Term {
    Term::Constant(ty, float_bits(ty, value))
}

impl Expander<'_> {
    pub fn value(&mut self, ty: Ty, value: &Value) -> Term {
        match *value {
            Value::Recent(age) => self.recent(ty, age),
            Value::Varying(first) => {
                let invocation = self.system(System::Invocation);
                self.operand(ty, invocation, first)
            }
            Value::Uniform { index, per_workgroup } => {
                let workgroup = if per_workgroup { self.system(System::Workgroup) } else { int(0) };
                self.operand(ty, workgroup, index)
            }
            Value::Constant(seed) => Term::Constant(ty, edge_value(ty, seed)),
            Value::Linear { stride, start } => {
                let [stride, start] = [stride, start].map(|seed| edge_value(Ty::I32, seed) as u32);
                let invocation = self.system(System::Invocation);
                let word = self.scaled(invocation, stride, int(start));
                self.word_as(ty, word)
            }
            Value::Id(index) => {
                let mut ids = vec![System::Invocation, System::Workgroup, System::LocalId(0), System::LocalId(1)];
                if let Some(lanes) = self.recipe.lanes {
                    ids.extend([System::Lane(lanes), System::Subgroup(self.invocations.div_ceil(lanes))]);
                }
                let word = self.system(ids[index % ids.len()]);
                self.word_as(ty, word)
            }
            Value::Apply(index, ref operands) => {
                let fitting: Vec<_> = SIGNATURES.iter().filter(|signature| signature.result == ty).collect();
                self.apply(fitting[index % fitting.len()], operands)
            }
        }
    }

    pub fn recent(&mut self, ty: Ty, age: usize) -> Term {
        let Some(&term) = self.visible.iter().rev().filter(|term| term.ty() == ty).nth(age) else {
            return self.value(ty, &Value::Varying(age as u32));
        };
        // An operation may swallow a fault, so most values still go into the digest. The rest have a single use.
        if age == 0 {
            self.unused.retain(|&other| other != term);
        }
        term
    }

    fn read_operands(&mut self, offset: Term, count: usize, ty: Ty) -> Vec<Term> {
        let (access, base) = (Access::words(count, Bounds::Proven, Sharing::ReadOnly), self.base(Memory::Operands));
        // These loads compile to far less than most.
        let spent = self.spent;
        let words = self.emit(Op::Load(access, ty), &[base, offset, Term::Constant(Ty::I64, 0)]);
        self.spent = spent + count;
        words
    }

    /// The edge value at `index + first` in the type's array.
    fn operand(&mut self, ty: Ty, index: Term, first: u32) -> Term {
        let (start, stride) = operands_of(ty);
        let offset = self.scaled(index, stride, int(start + first * stride));
        let words = self.read_operands(offset, stride as usize / 4, if ty == Ty::F32 { ty } else { Ty::I32 });
        match ty {
            Ty::Bool => self.op(Op::IntCompare(IntCompare::NotEqual), &[words[0], int(0)]),
            Ty::I32 | Ty::F32 => words[0],
            Ty::I64 | Ty::F64 => {
                let bits = self.op(Op::Convert(Convert::PackWords, Ty::I64), &words);
                self.op(Op::Convert(Convert::Bitcast, ty), &[bits])
            }
        }
    }

    /// A number that is known only at run time.
    pub fn hidden(&mut self, number: u32) -> Term {
        let zero = self.read_operands(int(ZERO_AT), 1, Ty::I32)[0];
        self.binary(Binary::Xor, zero, int(number))
    }

    fn word_as(&mut self, ty: Ty, word: Term) -> Term {
        match ty {
            Ty::Bool => self.op(Op::IntCompare(IntCompare::SLess), &[word, int(5)]),
            Ty::I32 => word,
            Ty::I64 => self.op(Op::Convert(Convert::SignExtend, ty), &[word]),
            Ty::F32 | Ty::F64 => self.op(Op::Convert(Convert::SignedToFloat, ty), &[word]),
        }
    }

    pub fn apply(&mut self, signature: &Signature, operands: &[Value; 3]) -> Term {
        let mut args: Vec<Term> =
            signature.operands.iter().zip(operands).map(|(&ty, value)| self.value(ty, value)).collect();
        let range = 2f64.powi(signature.result.bits() as i32);
        match signature.op {
            Op::Convert(Convert::FloatToSigned, _) => args[0] = self.within(args[0], -range / 2.0, range / 2.0),
            Op::Convert(Convert::FloatToUnsigned, _) => args[0] = self.within(args[0], -0.75, range),
            Op::Float(op @ (Float::Add | Float::Sub | Float::Mul), _) => return self.fusable(op, args[0], args[1]),
            // Any other way from a float to an integer may show the bits of a NaN.
            _ if matches!(signature.result, Ty::I32 | Ty::I64) => {
                args.iter_mut().for_each(|arg| *arg = self.canonical(*arg));
            }
            _ => {}
        }
        self.op(signature.op, &args)
    }

    fn fusable(&mut self, op: Float, a: Term, b: Term) -> Term {
        self.op(Op::Float(op, if self.recipe.fusion { Fusion::Allowed } else { Fusion::Forbidden }), &[a, b])
    }

    pub fn multiply_add(&mut self, ty: Ty, subtract: bool, product_first: bool, operands: &[Value; 3]) {
        let [a, b, c] = operands.each_ref().map(|value| self.value(ty, value));
        let product = self.fusable(Float::Mul, a, b);
        let (first, second) = if product_first { (product, c) } else { (c, product) };
        let result = self.fusable(if subtract { Float::Sub } else { Float::Add }, first, second);
        self.publish(result);
    }

    /// The float if it is at least `low` and below `high`, and otherwise 0.
    pub fn within(&mut self, term: Term, low: f64, high: f64) -> Term {
        let ty = term.ty();
        let above = self.op(Op::FloatCompare(FloatCompare::LessEqual), &[float(ty, low), term]);
        let below = self.op(Op::FloatCompare(FloatCompare::Less), &[term, float(ty, high)]);
        let inside = self.binary(Binary::And, above, below);
        self.op(Op::Select, &[inside, term, float(ty, 0.0)])
    }

    /// Replaces every NaN with the same one.
    pub fn canonical(&mut self, term: Term) -> Term {
        let nan = match term.ty() {
            Ty::F32 => 0x7fc0_0000,
            Ty::F64 => 0x7ff8 << 48,
            Ty::Bool | Ty::I32 | Ty::I64 => return term,
        };
        let is_nan = self.op(Op::FloatCompare(FloatCompare::NotEqual), &[term, term]);
        self.op(Op::Select, &[is_nan, Term::Constant(term.ty(), nan), term])
    }

    pub fn half(&mut self, how: Half, arg: Term) -> Term {
        let (arg, ty) = if how == Half::Encode { (self.canonical(arg), Ty::I32) } else { (arg, Ty::F32) };
        let result = self.variable(ty);
        self.spent += 20;
        self.body.push(Step::Half { how, arg, result });
        result
    }

    pub fn half_of(&mut self, how: Half, value: &Value) {
        let arg = self.value(if how == Half::Decode { Ty::I32 } else { Ty::F32 }, value);
        let result = self.half(how, arg);
        self.publish(result);
    }

    /// Each value is made from the one before, and the digest takes the last first, so all are live at once.
    pub fn crowd(&mut self, ty: Ty, count: u32, uniform: bool) {
        let index = self.system(if uniform { System::Workgroup } else { System::Invocation });
        let count = if uniform { count } else { count.min(640 / self.recipe.lanes.unwrap_or(16)) };
        // Sums of floats at their edges would soon all be NaN.
        let source = if ty.is_float() { Ty::I32 } else { ty };
        let combine = if ty.is_float() { Op::Float(Float::Sub, Fusion::Forbidden) } else { Op::Binary(Binary::Xor) };
        let (mut last, at) = (Term::Constant(ty, 0), self.unused.len());
        for first in 0..count {
            let operand = self.operand(source, index, first);
            let operand = if ty.is_float() { self.word_as(ty, operand) } else { operand };
            last = self.op(combine, &[operand, last]);
            self.unused.insert(at, last);
        }
    }

    /// One word that depends on every bit of each term.
    pub fn digest(&mut self, terms: &[Term]) -> Term {
        let mut digest = int(0);
        for &term in terms {
            let term = self.canonical(term);
            let words = match term.ty() {
                Ty::Bool => vec![self.op(Op::Select, &[term, int(1), int(0)])],
                Ty::I32 | Ty::F32 => vec![self.op(Op::Convert(Convert::Bitcast, Ty::I32), &[term])],
                Ty::I64 | Ty::F64 => {
                    let bits = self.op(Op::Convert(Convert::Bitcast, Ty::I64), &[term]);
                    [Convert::HighWord, Convert::LowWord].map(|how| self.op(Op::Convert(how, Ty::I32), &[bits])).into()
                }
            };
            digest = words.into_iter().fold(digest, |digest, word| self.scaled(digest, 31, word));
        }
        digest
    }
}
