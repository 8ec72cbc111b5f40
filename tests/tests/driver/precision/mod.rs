//! Sweeps each function of Vulkan's precision tables. With `--nocapture` it prints the table of `docs/precision.md`.

mod interval;

use interval::{Interval, Width};
use pumice_tests::*;
use std::f64::consts::PI;

const SAMPLES: usize = 1 << 16;

/// The range of the operands `x`, `y` and `z`.
#[derive(Clone, Copy)]
enum Domain {
    Between(f64, f64),
    /// Every binade of positive numbers alike.
    Positive,
}

type Formula = fn(Interval, Interval, Interval) -> Interval;

const SMALL: Domain = Domain::Between(-8.0, 8.0);
const UNIT: Domain = Domain::Between(-1.0, 1.0);
const TURN: Domain = Domain::Between(-3.140_625, 3.140_625);

fn one(x: Interval) -> Interval {
    x.constant(1.0)
}

fn complement(x: Interval) -> Interval {
    (one(x) - x * x).sqrt()
}

fn smooth(t: Interval) -> Interval {
    let t = t.exactly(|t| t.clamp(0.0, 1.0));
    t * t * (t.constant(3.0) - t.constant(2.0) * t)
}

/// The first component, where the incident vector is (x, y) and the normal (0.5, 0.75).
fn refract(x: Interval, y: Interval, eta: Interval) -> Interval {
    let cosine = x.constant(0.5) * x + x.constant(0.75) * y;
    let k = one(x) - eta * eta * (one(x) - cosine * cosine);
    eta * x - (eta * cosine + k.sqrt()) * x.constant(0.5)
}

/// Each expression, with the formula that the tables give for it. `T`, `T2` and `T3` are the scalar and vector types.
const FUNCTIONS: &[(&str, Domain, Formula)] = &[
    ("x + y", SMALL, |x, y, _| x + y),
    ("x - y", SMALL, |x, y, _| x - y),
    ("x * y", SMALL, |x, y, _| x * y),
    ("x / y", SMALL, |x, y, _| x / y),
    ("mod(x, y)", Domain::Between(1.0, 8.0), |x, y, _| x - y * (x / y).exactly(f64::floor)),
    ("dot(T2(x, y), T2(z, x))", SMALL, |x, y, z| x * z + y * x),
    ("fma(x, y, z)", SMALL, |x, y, z| x * y + z),
    ("exp(x)", Domain::Between(-9.0, 11.0), |x, _, _| x.exponential(f64::exp)),
    ("exp2(x)", Domain::Between(-14.0, 15.0), |x, _, _| x.exponential(f64::exp2)),
    ("log(x)", Domain::Positive, |x, _, _| x.logarithm(f64::ln)),
    ("log2(x)", Domain::Positive, |x, _, _| x.logarithm(f64::log2)),
    ("pow(x, y)", Domain::Between(0.1, 4.0), |x, y, _| (y * x.logarithm(f64::log2)).exponential(f64::exp2)),
    ("pow(x, T(5))", Domain::Between(0.2, 4.0), |x, _, _| {
        (x.constant(5.0) * x.logarithm(f64::log2)).exponential(f64::exp2)
    }),
    ("sqrt(x)", Domain::Positive, |x, _, _| x.sqrt()),
    ("inversesqrt(x)", Domain::Positive, |x, _, _| x.inverse_sqrt()),
    ("radians(x)", SMALL, |x, _, _| x * x.constant(PI / 180.0)),
    ("degrees(x)", SMALL, |x, _, _| x * x.constant(180.0 / PI)),
    ("sin(x)", TURN, |x, _, _| x.wave(f64::sin)),
    ("cos(x)", TURN, |x, _, _| x.wave(f64::cos)),
    ("tan(x)", Domain::Between(-1.5, 1.5), |x, _, _| x.wave(f64::sin) / x.wave(f64::cos)),
    ("asin(x)", UNIT, |x, _, _| x.atan2(complement(x))),
    ("acos(x)", UNIT, |x, _, _| complement(x).atan2(x)),
    ("atan(x)", SMALL, |x, _, _| x.atan2(one(x))),
    ("atan(y, x)", SMALL, |x, y, _| y.atan2(x)),
    ("sinh(x)", SMALL, |x, _, _| x.sinh()),
    ("cosh(x)", SMALL, |x, _, _| x.cosh()),
    ("tanh(x)", SMALL, |x, _, _| x.sinh() / x.cosh()),
    ("asinh(x)", SMALL, |x, _, _| (x + (x * x + one(x)).sqrt()).logarithm(f64::ln)),
    ("acosh(x)", Domain::Between(1.0, 100.0), |x, _, _| (x + (x * x - one(x)).sqrt()).logarithm(f64::ln)),
    ("atanh(x)", UNIT, |x, _, _| ((one(x) + x) / (one(x) - x)).logarithm(f64::ln) * x.constant(0.5)),
    ("frexp(x, exponent)", Domain::Positive, |x, _, _| x.exactly(|x| x / (x.log2().floor() + 1.0).exp2())),
    ("ldexp(x, int(y))", SMALL, |x, y, _| x.either(y, |x, y| x * y.trunc().exp2())),
    ("length(T2(x, y))", SMALL, |x, y, _| (x * x + y * y).sqrt()),
    ("distance(T2(x, y), T2(z))", SMALL, |x, y, z| ((x - z) * (x - z) + (y - z) * (y - z)).sqrt()),
    ("cross(T3(x, y, z), T3(y, z, x)).x", SMALL, |x, y, z| y * x - z * z),
    ("normalize(T2(x, y)).x", SMALL, |x, y, _| x * (x * x + y * y).inverse_sqrt()),
    ("faceforward(x, y, z)", SMALL, |x, y, z| x * (y * z).exactly(|dot| if dot < 0.0 { 1.0 } else { -1.0 })),
    ("reflect(x, y)", SMALL, |x, y, _| x - x.constant(2.0) * (y * x) * y),
    ("refract(T2(x, y), T2(0.5, 0.75), z).x", Domain::Between(0.1, 0.8), refract),
    ("roundEven(x)", SMALL, |x, _, _| x.exactly(f64::round_ties_even)),
    ("trunc(x)", SMALL, |x, _, _| x.exactly(f64::trunc)),
    ("floor(x)", SMALL, |x, _, _| x.exactly(f64::floor)),
    ("ceil(x)", SMALL, |x, _, _| x.exactly(f64::ceil)),
    ("abs(x)", SMALL, |x, _, _| x.exactly(f64::abs)),
    ("sign(x)", SMALL, |x, _, _| x.exactly(|x| if x == 0.0 { 0.0 } else { x.signum() })),
    ("fract(x)", SMALL, |x, _, _| x.exactly(|x| x - x.floor())),
    ("modf(x, whole)", SMALL, |x, _, _| x.exactly(f64::fract)),
    ("min(x, y)", SMALL, |x, y, _| x.either(y, f64::min)),
    ("max(x, y)", SMALL, |x, y, _| x.either(y, f64::max)),
    ("clamp(x, -abs(y), abs(z))", SMALL, |x, y, z| {
        x.either(y, |x, y| x.max(-y.abs())).either(z, |x, z| x.min(z.abs()))
    }),
    ("mix(x, y, z)", UNIT, |x, y, z| x * (one(x) - z) + y * z),
    ("step(x, y)", SMALL, |x, y, _| x.either(y, |edge, x| if x < edge { 0.0 } else { 1.0 })),
    ("smoothstep(T(-2), abs(y), x)", SMALL, |x, y, _| {
        smooth((x + x.constant(2.0)) / (y.exactly(f64::abs) + x.constant(2.0)))
    }),
];

fn operands(width: Width, domain: Domain, random: &mut Random) -> [f32; 4] {
    let mut fraction = || f64::from(random.words(1)[0]) / f64::from(u32::MAX);
    [(); 4].map(|()| match domain {
        Domain::Between(low, high) => width.nearest(low + (high - low) * fraction()) as f32,
        Domain::Positive => width.nearest((width.choose(125.0, 13.9) * (2.0 * fraction() - 1.0)).exp2()) as f32,
    })
}

/// For each function, the worst error in ULP, and the worst absolute one.
fn sweep(gpu: &Gpu, width: Width) -> Vec<[f64; 2]> {
    let (scalar, vector) = if width == Width::Single { ("float", "vec") } else { ("float16_t", "f16vec") };
    let case = |(index, (expression, ..)): (usize, &(&str, Domain, Formula))| {
        format!("case {index}: result = {expression}; break;\n")
    };
    let shader = Spirv::compute(&format!(
        "#extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
         #define T {scalar}
         #define T2 {vector}2
         #define T3 {vector}3
         layout(local_size_x = 64) in;
         layout(binding = 0) readonly buffer Operands {{ vec4 operands[]; }};
         layout(binding = 1) buffer Results {{ float results[]; }};
         void main() {{
             uint i = gl_GlobalInvocationID.x;
             T x = T(operands[i].x), y = T(operands[i].y), z = T(operands[i].z), whole, result;
             int exponent;
             switch (i / {SAMPLES}) {{ {} }}
             results[i] = float(result);
         }}",
        FUNCTIONS.iter().enumerate().map(case).collect::<String>()
    ));
    let mut random = Random::new(1);
    let domains = FUNCTIONS.iter().flat_map(|&(_, domain, _)| [domain].repeat(SAMPLES));
    let inputs: Vec<[f32; 4]> = domains.map(|domain| operands(width, domain, &mut random)).collect();
    let results: Vec<f32> = gpu.run_kernel(&shader, inputs.len() as u32 / 64, &inputs, inputs.len());

    type Samples<'a> = (&'a [[f32; 4]], &'a [f32]);
    let worst = |(&(expression, _, formula), (inputs, results)): (&(&str, Domain, Formula), Samples)| {
        let (mut worst, mut bounded) = ([0.0f64; 2], 0);
        for (operands, &result) in inputs.iter().zip(results) {
            let [allowed, exact] = [Some(width), None].map(|width| {
                let [x, y, z, _] = operands.map(|operand| Interval::of(operand.into(), width));
                formula(x, y, z)
            });
            if allowed.low.is_finite() && allowed.high.is_finite() {
                let (result, error) = (f64::from(result), (f64::from(result) - exact.low).abs());
                assert!(
                    (allowed.low..=allowed.high).contains(&result),
                    "{width:?} {expression} of {operands:?} is {result}, outside {allowed:?}"
                );
                (worst, bounded) = ([worst[0].max(error / width.ulp(exact.low)), worst[1].max(error)], bounded + 1);
            }
        }
        assert!(bounded > SAMPLES * 9 / 10, "{width:?} {expression} is bounded for only {bounded} operands");
        worst
    };
    FUNCTIONS.iter().zip(inputs.chunks(SAMPLES).zip(results.chunks(SAMPLES))).map(worst).collect()
}

#[test]
fn every_function_is_within_its_bound() {
    let gpu = Gpu::new();
    let (single, half) = (sweep(&gpu, Width::Single), sweep(&gpu, Width::Half));
    // Near a zero or a step, an error that is tiny in itself is many ULP.
    let cell =
        |[ulp, absolute]: [f64; 2]| if ulp < 100.0 { format!("{ulp:.1} ULP") } else { format!("{absolute:.1e}") };
    for ((expression, domain, _), (single, half)) in FUNCTIONS.iter().zip(single.into_iter().zip(half)) {
        let domain =
            if let Domain::Between(low, high) = domain { format!("{low} to {high}") } else { "positive".into() };
        println!("| `{expression}` | {domain} | {} | {} |", cell(single), cell(half));
    }
}

#[test]
fn hyperbolic_functions_overflow_where_their_exponential_does() {
    let shader = Spirv::compute(
        "layout(binding = 0) readonly buffer Operand { float x; };
         layout(binding = 1) buffer Results { vec2 results; };
         void main() { results = vec2(cosh(x), sinh(-x)); }",
    );
    assert_eq!(Gpu::new().run_kernel::<f32, f32>(&shader, 1, &[89.0], 2), [f32::INFINITY, f32::NEG_INFINITY]);
}

#[test]
fn zeros_and_infinities_give_the_results_of_ieee_754() {
    let shader = Spirv::compute(
        "#extension GL_EXT_spirv_intrinsics : require
         #extension GL_EXT_shader_explicit_arithmetic_types_float16 : require
         // SignedZeroInfNanPreserve for 32 bits.
         spirv_execution_mode(extensions = [\"SPV_KHR_float_controls\"], capabilities = [4466], 4461, 32);
         layout(binding = 0) readonly buffer Operands { float zero, minus_zero, infinity; };
         layout(binding = 1) buffer Results { float results[]; };
         void main() {
             results[0] = min(zero, minus_zero);
             results[1] = min(minus_zero, zero);
             results[2] = max(zero, minus_zero);
             results[3] = max(minus_zero, zero);
             results[4] = log(minus_zero);
             results[5] = atan(-infinity, infinity);
             results[6] = log(-infinity);
             results[7] = abs(sign(infinity * zero));
             results[8] = float(degrees(float16_t(zero + 1.0029296875)));
         }",
    );
    let results: Vec<f32> = Gpu::new().run_kernel(&shader, 1, &[0.0, -0.0, f32::INFINITY], 9);
    let bits = |values: &[f32]| values.iter().map(|value| value.to_bits()).collect::<Vec<_>>();
    assert_eq!(bits(&results[..5]), bits(&[-0.0, -0.0, 0.0, 0.0, f32::NEG_INFINITY]));
    assert_close(&results[5..6], &[-std::f32::consts::FRAC_PI_4], 1e-6, "atan2 of infinities");
    assert!(results[6].is_nan());
    assert!([0.0, 1.0].contains(&results[7]), "the sign of NaN is a sign");
    // 180/π as a half is 57.28125. With the exact factor, the product would round to 57.46875.
    assert_eq!(results[8], 57.4375);
}
