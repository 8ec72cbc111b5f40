//! Holds generated code, and the builder's identities, to the constant folder on seeded random operands.

use crate::abi::{Bindings, Context, ImageCall};
use crate::ir::{
    self, Binary, Builder, Convert, Expr, Float, FloatCompare, Fusion, IntCompare, Narrow, Op, Signedness, System, Ty,
    Unary,
};
use crate::program::Program;
use crate::{Dump, Interface, Listings, Scratch, Shader, Stage, Tier, passes, shader::Description};

const INVOCATIONS: usize = 64;
const TYPES: [Ty; 5] = [Ty::Bool, Ty::I32, Ty::I64, Ty::F32, Ty::F64];

/// How an operand reaches the operation.
#[derive(Clone, Copy, Debug)]
enum Form {
    Varying,
    Uniform,
    Constant,
}

fn operations() -> Vec<Op> {
    use {Binary::*, Convert::*, Unary::*};
    let unary =
        [Not, PopCount, LeadingZeros, BitReverse, Negate, Abs, Sqrt, Floor, Ceil, Trunc, Nearest].map(Op::Unary);
    let binary = [
        Add, Sub, Mul, UMulHigh, SMulHigh, UDiv, SDiv, URem, SRem, And, Or, Xor, Shl, UShr, SShr, UMin, UMax, SMin,
        SMax,
    ];
    let float = [Float::Add, Float::Sub, Float::Mul, Float::Div, Float::Min, Float::Max]
        .map(|op| Op::Float(op, Fusion::Forbidden));
    let ints = {
        use IntCompare::*;
        [Equal, NotEqual, SLess, SLessEqual, ULess, ULessEqual].map(Op::IntCompare)
    };
    let floats = [FloatCompare::Equal, FloatCompare::NotEqual, FloatCompare::Less, FloatCompare::LessEqual]
        .map(Op::FloatCompare);
    let conversions = [
        Bitcast,
        ZeroExtend,
        SignExtend,
        LowWord,
        HighWord,
        PackWords,
        SignedToFloat,
        UnsignedToFloat,
        FloatToSigned,
        FloatToUnsigned,
        FloatResize,
    ];
    let conversions: Vec<Op> = conversions.iter().flat_map(|&how| TYPES.map(|to| Op::Convert(how, to))).collect();
    let dots = [Signedness::Signed, Signedness::Unsigned].map(|first| Narrow::Dot([first, Signedness::Unsigned]));
    let narrow = [Narrow::HalfToFloat, Narrow::FloatToHalf, Narrow::Dot([Signedness::Signed; 2]), dots[0], dots[1]]
        .map(Op::Narrow);
    [&unary[..], &binary.map(Op::Binary), &float, &ints, &floats, &conversions, &narrow, &[Op::Select]].concat()
}

fn signatures(op: Op) -> impl Iterator<Item = Vec<Ty>> {
    let pairs = TYPES.into_iter().flat_map(|a| TYPES.map(|b| vec![a, b]));
    let all = TYPES.into_iter().flat_map(|a| [vec![a], vec![Ty::Bool, a, a]]).chain(pairs);
    all.filter(move |types| ir::accepts(op, types))
}

struct Random(u64);

impl Random {
    fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 ^ self.0 >> 29).wrapping_mul(0xbf58_476d_1ce4_e5b9).rotate_left(32)
    }

    /// Favours the values at which operations have special cases.
    fn operand(&mut self, op: Op, ty: Ty) -> u64 {
        let (choice, bits, ones) = (self.next() % 8, self.next(), ty.ones());
        let number = (bits >> 33) as f64 / f64::from(1 << (bits % 30));
        let float = match (op, choice) {
            // Outside the integer's range the result is not defined.
            (Op::Convert(Convert::FloatToUnsigned, _), _) => number * 1.99,
            (Op::Convert(Convert::FloatToSigned, _), _) | (_, 2..) => number * if choice % 2 == 0 { 0.5 } else { -0.5 },
            _ => [0.0, -0.0, 1.0, 2.5, 0.25, f64::INFINITY, f64::NEG_INFINITY, f64::NAN][bits as usize % 8],
        };
        match ty {
            Ty::F32 => (float as f32).to_bits().into(),
            Ty::F64 => float.to_bits(),
            _ => {
                ones & [0, 1, ones, ones / 2 + 1, 1 << (bits % 31), bits % 40, bits >> (bits % 64), bits]
                    [choice as usize]
            }
        }
    }
}

fn from_words<'b>(words: &[Expr<'b>], ty: Ty) -> Expr<'b> {
    match ty {
        Ty::Bool => words[0].differs(0),
        Ty::I32 | Ty::F32 => words[0].bitcast(ty),
        Ty::I64 | Ty::F64 => words[0].pack(words[1]).bitcast(ty),
    }
}

/// Runs `op` on each row of operands. An operand that is not varying is taken from the first row.
fn run(op: Op, types: &[Ty], forms: &[Form], (tier, lanes): (Tier, u32), rows: &[[u64; 3]]) -> Vec<u64> {
    let b = Builder::default();
    let mut results = vec![0u64; INVOCATIONS];
    let (inputs, outputs) =
        (b.constant(Ty::I64, rows.as_ptr() as u64), b.constant(Ty::I64, results.as_mut_ptr() as u64));
    let invocation = b.system(System::Invocation);
    let operand = |(index, (&ty, form)): (usize, (&Ty, &Form))| match form {
        Form::Varying => from_words(&b.fields(inputs, invocation * 24 + 8 * index as u32, 2, Ty::I32), ty),
        Form::Uniform => from_words(&b.fields(inputs, b.int(8 * index as u32), 2, Ty::I32), ty),
        Form::Constant => b.constant(ty, rows[0][index]),
    };
    let result = b.op(op, &types.iter().zip(forms).enumerate().map(operand).collect::<Vec<_>>());
    let bits = if result.ty() == Ty::Bool { result.to_word() } else { result.bits() }.resize(Ty::I64);
    b.set_fields(outputs, invocation * 8, 0, &[bits.low(), bits.high()]);

    let interface = Interface { workgroup_size: [INVOCATIONS as u32, 1, 1], ..Interface::default() };
    let mut shader = Program {
        function: b.finish(),
        stage: Stage::Compute,
        interface,
        lanes: Some(lanes),
        shared_bytes: 0,
        shuffle: None,
        probes: None,
        tier,
    };
    passes::prepare(&mut shader, true);
    passes::finish(&mut shader, true);
    let (bytes, code) =
        super::generate(&shader, Dump { verify: true, ..Dump::default() }, &mut Listings::default()).unwrap();
    let description = Description {
        interface: shader.interface,
        code,
        tables: Vec::new(),
        probes: None,
        variants: None,
        compile_time: Default::default(),
    };
    unsafe extern "C" fn no_images(_: *mut ImageCall, _: usize, _: u32) {}
    let context = Context { count: 1, ..Context::new(Bindings::default(), no_images) };
    // SAFETY: the shader touches only `rows` and `results`, which have an entry for each invocation.
    unsafe { Shader::new(description, &bytes).unwrap().run(&context, &mut Scratch::default()) };
    results
}

fn check(op: Op, types: &[Ty], forms: &[Form], lanes: u32, random: &mut Random) {
    let mut rows = vec![[0; 3]; INVOCATIONS];
    for row in 0..INVOCATIONS {
        for (index, (&ty, form)) in types.iter().zip(forms).enumerate() {
            let is_fresh = row == 0 || matches!(form, Form::Varying);
            rows[row][index] = if is_fresh { random.operand(op, ty) } else { rows[0][index] };
        }
    }
    let (result, _) = op.results(|index| types[index]);
    let is_nan = |bits: u64| {
        result == Ty::F32 && f32::from_bits(bits as u32).is_nan() || result == Ty::F64 && f64::from_bits(bits).is_nan()
    };
    let results = |tier| {
        rows.iter().zip(run(op, types, forms, (tier, lanes), &rows)).map(move |(row, actual)| (tier, row, actual))
    };
    for (tier, row, actual) in Tier::available().flat_map(results) {
        let expected = ir::evaluate(op, types[0], row).unwrap();
        let same = actual == expected || is_nan(actual) && is_nan(expected);
        assert!(
            same,
            "{op:?} on {types:?} as {forms:?} at {lanes} lanes of {tier}: {row:x?} gave {actual:x}, not {expected:x}"
        );
    }
}

#[test]
fn every_operation_matches_the_folder_in_every_form() {
    use Form::*;
    let mut random = Random(1);
    for (op, types) in operations().into_iter().flat_map(|op| signatures(op).map(move |types| (op, types))) {
        for (forms, lanes) in
            [([Varying; 3], 4), ([Varying; 3], 32), ([Uniform, Varying, Varying], 8), ([Varying, Uniform, Uniform], 8)]
        {
            check(op, &types, &forms, lanes, &mut random);
        }
        for forms in
            [[Uniform; 3], [Varying, Constant, Varying], [Varying, Constant, Constant], [Constant, Varying, Constant]]
        {
            (0..6).for_each(|_| check(op, &types, &forms, 4, &mut random));
        }
    }
}

#[test]
fn division_by_a_constant_is_exact() {
    let mut random = Random(2);
    for op in [Binary::UDiv, Binary::SDiv, Binary::URem, Binary::SRem] {
        (0..150).for_each(|_| check(Op::Binary(op), &[Ty::I32; 2], &[Form::Varying, Form::Constant], 4, &mut random));
    }
}
