//! `OpSpecConstantOp` against the same instruction in a shader's body, which the IR's builder folds.

use crate::front::{Translator, Val};
use crate::ir::{Builder, Ty};
use crate::spirv::{EntryPoint, Id, Module};
use crate::{Layout, Request, Specialization, Stage, SubgroupSize, Tier};
use rspirv::spirv::{Decoration, ExecutionModel, FPRoundingMode, MAGIC_NUMBER, Op};

/// The declarations of a module.
#[derive(Default)]
struct Globals {
    words: Vec<u32>,
    last_id: u32,
}

impl Globals {
    fn push(&mut self, op: Op, operands: &[u32]) {
        self.words.push((operands.len() as u32 + 1) << 16 | op as u32);
        self.words.extend(operands);
    }

    /// `ty` is the result's type, if the instruction has one.
    fn define(&mut self, op: Op, ty: &[u32], operands: &[u32]) -> u32 {
        self.last_id += 1;
        self.push(op, &[ty, &[self.last_id], operands].concat());
        self.last_id
    }

    fn number(&mut self, ty: u32, bits: u64) -> u32 {
        self.define(Op::SpecConstant, &[ty], &[bits as u32, (bits >> 32) as u32])
    }

    fn compute(&mut self, op: Op, ty: u32, operands: &[u32]) -> u32 {
        self.define(Op::SpecConstantOp, &[ty], &[&[op as u32], operands].concat())
    }

    fn assert_agreement(self) {
        let module =
            &Module::decode([&[MAGIC_NUMBER, 0x1_0600, 0, self.last_id + 1, 0], &self.words[..]].concat()).unwrap();
        let request = Request {
            module,
            stage: Stage::Compute,
            entry_point: "",
            specialization: &Specialization::default(),
            layout: &Layout::default(),
            subgroup_size: SubgroupSize::Required(4),
            instruments: Default::default(),
            tier: Tier::Baseline,
            dump: Default::default(),
        };
        let model = ExecutionModel::GLCompute;
        let entry = EntryPoint { model, function: Id(0), name: String::new(), interface: Vec::new(), instruction: 0 };
        let builder = Builder::default();
        let mut translator = Translator::new(&builder, &request, &entry).unwrap();
        for inst in module.globals().filter(|inst| inst.op == Op::SpecConstantOp) {
            let inst = inst.specialized_operation();
            let leaves = translator.types.leaves(inst.result_type.unwrap()).unwrap();
            // As they would be stored, since a 16-bit NaN has a longer payload until then.
            let stored = |value| -> Vec<(Ty, u64)> {
                let Val::Data(data) = value else { panic!("a pointer") };
                assert_eq!(data.len(), leaves.len());
                data.iter().zip(&leaves).map(|(&it, leaf)| (it.ty(), leaf.encode(it).constant().unwrap())).collect()
            };
            let [computed, folded] = [translator.value(inst.result.unwrap()), translator.evaluate(&inst)];
            let operands: Vec<_> = inst.ids(0).map(|id| translator.constant_bits(id).ok()).collect();
            assert_eq!(
                stored(computed.unwrap()),
                stored(folded.unwrap()),
                "{:?} of {operands:x?} as {leaves:?}",
                inst.op
            );
        }
    }
}

#[test]
fn integer_operations_agree_even_where_they_are_undefined() {
    use Op::*;
    let mut globals = Globals::default();
    let boolean = globals.define(TypeBool, &[], &[]);
    let types = [8, 16, 32, 64].map(|bits| (globals.define(TypeInt, &[], &[bits, 1]), bits));
    for (ty, bits) in types {
        let sign = 1u64 << (bits - 1);
        let values = [0, 1, 2, 7, 8, 31, 32, 33, 64, 100, sign - 1, sign, sign + 1, !0, !6, 0x9e37_79b9_7f4a_7c15];
        let values = values.map(|bits| globals.number(ty, bits));
        for a in values {
            [SNegate, Not].into_iter().for_each(|op| _ = globals.compute(op, ty, &[a]));
            for (to, _) in types.into_iter().filter(|&(to, _)| to != ty) {
                [UConvert, SConvert].into_iter().for_each(|op| _ = globals.compute(op, to, &[a]));
            }
            for b in values {
                let bitwise = (ShiftRightLogical as u32..=BitwiseAnd as u32).filter_map(Op::from_u32);
                for op in bitwise.chain([IAdd, ISub, IMul, UDiv, SDiv, UMod, SRem, SMod]) {
                    globals.compute(op, ty, &[a, b]);
                }
                for op in (IEqual as u32..=SLessThanEqual as u32).filter_map(Op::from_u32) {
                    globals.compute(op, boolean, &[a, b]);
                }
            }
        }
    }
    let truths = [SpecConstantTrue, SpecConstantFalse].map(|op| globals.define(op, &[boolean], &[]));
    for (a, b) in truths.into_iter().flat_map(|a| truths.map(|b| (a, b))) {
        globals.compute(LogicalNot, boolean, &[a]);
        for op in [LogicalEqual, LogicalNotEqual, LogicalOr, LogicalAnd] {
            globals.compute(op, boolean, &[a, b]);
        }
    }
    globals.assert_agreement();
}

#[test]
fn float_conversions_agree() {
    let mut globals = Globals::default();
    let [half, single, double] = [16, 32, 64].map(|bits| globals.define(Op::TypeFloat, &[], &[bits]));
    for bits in (0..=u16::MAX).step_by(97).chain([1, 0x3ff, 0x400, 0x7bff, 0x7c00, 0x7c01, 0x8000, 0xfc00]) {
        let constant = globals.number(half, bits.into());
        [single, double].into_iter().for_each(|to| _ = globals.compute(Op::FConvert, to, &[constant]));
        let [own, next] = [bits, bits.wrapping_add(1)].map(|bits| half::f16::from_bits(bits).to_f64());
        let tie = (own + next.clamp(-65536.0, 65536.0)) / 2.0;
        for value in [own, tie, tie.next_up(), tie.next_down(), own * 1e3, own * 1e-3, own * 1e60] {
            let wide = globals.number(double, value.to_bits());
            let narrow = globals.number(single, (value as f32).to_bits().into());
            globals.compute(Op::QuantizeToF16, single, &[narrow]);
            for (from, to) in [(wide, single), (narrow, double), (wide, half), (narrow, half)] {
                globals.compute(Op::FConvert, to, &[from]);
            }
            for from in [wide, narrow] {
                let truncated = globals.compute(Op::FConvert, half, &[from]);
                globals.push(Op::Decorate, &[truncated, Decoration::FPRoundingMode as u32, FPRoundingMode::RTZ as u32]);
            }
        }
    }
    globals.assert_agreement();
}

#[test]
fn operations_on_composites_agree() {
    use Op::*;
    let mut g = Globals::default();
    let (boolean, word) = (g.define(TypeBool, &[], &[]), g.define(TypeInt, &[], &[32, 0]));
    let [mask, vector] = [boolean, word].map(|ty| g.define(TypeVector, &[], &[ty, 3]));
    let [one, two, three] = [1, 2, 3].map(|bits| g.number(word, bits));
    let array = g.define(TypeArray, &[], &[vector, three]);
    let structure = g.define(TypeStruct, &[], &[boolean, array, word]);
    let rising = g.define(SpecConstantComposite, &[vector], &[one, two, three]);
    let (zeros, undefined) = (g.define(ConstantNull, &[vector], &[]), g.define(Undef, &[vector], &[]));
    let falling = g.compute(VectorShuffle, vector, &[zeros, rising, 5, 4, 0]);
    g.compute(VectorShuffle, vector, &[falling, undefined, u32::MAX, 3, 1]);
    g.compute(IAdd, vector, &[rising, zeros]);
    let less = g.compute(ULessThan, mask, &[rising, falling]);
    g.compute(Select, vector, &[less, rising, falling]);
    let null = g.define(ConstantNull, &[structure], &[]);
    let filled = g.compute(CompositeInsert, structure, &[rising, null, 1, 1]);
    let filled = g.compute(CompositeInsert, structure, &[three, filled, 1, 1, 0]);
    for (ty, path) in [(array, &[1][..]), (vector, &[1, 2]), (word, &[1, 1, 2]), (word, &[2]), (boolean, &[0])] {
        g.compute(CompositeExtract, ty, &[&[filled], path].concat());
    }
    for lane in 0..2 {
        let condition = g.compute(CompositeExtract, boolean, &[less, lane]);
        g.compute(Select, structure, &[condition, filled, null]);
    }
    g.assert_agreement();
}
