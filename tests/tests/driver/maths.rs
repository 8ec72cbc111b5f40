//! GLSL.std.450 and the core arithmetic, against the host's double-precision and integer results.
//!
//! The matrix functions are in `composites`, and the interpolation functions in `fragment`.

use pumice_tests::*;
use std::array::from_fn;
use std::fmt::Write;

const SAMPLES: usize = 64;

/// Evaluates each expression of the vectors `a`, `b` and `c` on its own `SAMPLES` inputs, in one kernel.
fn evaluate<T: bytemuck::Pod>(vector: &str, expressions: &[&str], inputs: &[[[T; 4]; 3]]) -> Vec<[T; 4]> {
    let mut source = format!(
        "layout(local_size_x = {SAMPLES}) in;
         layout(binding = 0) buffer Inputs {{ {vector} inputs[][3]; }};
         layout(binding = 1) buffer Outputs {{ {vector} outputs[]; }};
         void main() {{
             uint i = gl_LocalInvocationIndex; {vector} a, b, c, spare; ivec4 exponent;"
    );
    for expression in expressions {
        let load = "a = inputs[i][0]; b = inputs[i][1]; c = inputs[i][2];";
        writeln!(source, "{load} outputs[i] = {vector}(({expression})); i += {SAMPLES};").unwrap();
    }
    Gpu::new().run_kernel(&Spirv::compute(&(source + "}")), 1, inputs, inputs.len())
}

type Vector = [f64; 4];
type Domain = (f32, f32);

#[track_caller]
fn check_floats(cases: &[(&str, Domain, f32)], reference: impl Fn(usize, [Vector; 3]) -> Vector) {
    let (mut random, mut inputs) = (Random::new(1), Vec::<[[f32; 4]; 3]>::new());
    for &(_, (low, high), _) in cases {
        inputs.extend((0..SAMPLES).map(|_| from_fn(|_| from_fn(|_| random.between(low, high)))));
    }
    let outputs = evaluate("vec4", &cases.iter().map(|case| case.0).collect::<Vec<_>>(), &inputs);
    for (i, (input, output)) in inputs.iter().zip(outputs).enumerate() {
        let (expression, _, tolerance) = cases[i / SAMPLES];
        let expected = reference(i / SAMPLES, input.map(|vector| vector.map(f64::from))).map(|x| x as f32);
        assert_close(&output, &expected, tolerance, format_args!("{expression} of {input:?}"));
    }
}

/// An expression, the range of its operands, a tolerance, and the reference for one component.
type Componentwise = (&'static str, Domain, f32, fn(f64, f64, f64) -> f64);

#[track_caller]
fn check_componentwise(cases: &[Componentwise]) {
    let heads: Vec<_> = cases.iter().map(|case| (case.0, case.1, case.2)).collect();
    check_floats(&heads, |case, [a, b, c]| from_fn(|i| cases[case].3(a[i], b[i], c[i])));
}

const WIDE: Domain = (-20.0, 20.0);
const UNIT: Domain = (-0.99, 0.99);
const POSITIVE: Domain = (0.01, 50.0);

#[test]
fn rounding_and_selection_are_exact() {
    check_componentwise(&[
        ("round(a)", WIDE, 0.0, |a, _, _| a.round()),
        ("roundEven(floor(a) + 0.5)", WIDE, 0.0, |a, _, _| (a.floor() + 0.5).round_ties_even()),
        ("trunc(a)", WIDE, 0.0, |a, _, _| a.trunc()),
        ("floor(a)", WIDE, 0.0, |a, _, _| a.floor()),
        ("ceil(a)", WIDE, 0.0, |a, _, _| a.ceil()),
        ("fract(a)", WIDE, 0.0, |a, _, _| a - a.floor()),
        ("abs(a)", WIDE, 0.0, |a, _, _| a.abs()),
        ("sign(trunc(a))", (-2.0, 2.0), 0.0, |a, _, _| a.trunc()),
        ("min(a, b)", WIDE, 0.0, |a, b, _| a.min(b)),
        ("max(a, b)", WIDE, 0.0, |a, b, _| a.max(b)),
        ("clamp(a, -abs(b), abs(c))", WIDE, 0.0, |a, b, c| a.clamp(-b.abs(), c.abs())),
        ("step(a, b)", WIDE, 0.0, |a, b, _| f64::from(b >= a)),
        ("mix(a, b, lessThan(a, c))", WIDE, 0.0, |a, b, c| if a < c { b } else { a }),
        ("modf(a, spare)", WIDE, 0.0, |a, _, _| a.fract()),
        ("modf(a, spare), spare", WIDE, 0.0, |a, _, _| a.trunc()),
        ("frexp(a, exponent)", WIDE, 0.0, |a, _, _| a / (a.abs().log2().floor() + 1.0).exp2()),
        ("frexp(a, exponent), exponent", WIDE, 0.0, |a, _, _| a.abs().log2().floor() + 1.0),
        ("ldexp(a, ivec4(b))", WIDE, 0.0, |a, b, _| a * b.trunc().exp2()),
        ("uvec4(a)", (0.0, 4e9), 0.0, |a, _, _| a.trunc()),
    ]);
}

/// The tolerances follow the Vulkan specification's precision table, rounded up.
#[test]
fn elementary_functions_are_within_their_precision() {
    const TURN: Domain = (-3.1, 3.1);
    const ABSOLUTE_2_11: f32 = 1.0 / 2048.0;
    const ULP_4096: f32 = 4096.0 * f32::EPSILON;
    check_componentwise(&[
        ("radians(a)", WIDE, 1e-6, |a, _, _| a.to_radians()),
        ("degrees(a)", WIDE, 1e-6, |a, _, _| a.to_degrees()),
        ("sin(a)", TURN, ABSOLUTE_2_11, |a, _, _| a.sin()),
        ("cos(a)", TURN, ABSOLUTE_2_11, |a, _, _| a.cos()),
        ("tan(a)", UNIT, 2e-3, |a, _, _| a.tan()),
        ("asin(a)", UNIT, ULP_4096, |a, _, _| a.asin()),
        ("acos(a)", UNIT, ULP_4096, |a, _, _| a.acos()),
        ("atan(a)", WIDE, ULP_4096, |a, _, _| a.atan()),
        ("atan(a, b)", WIDE, ULP_4096, |a, b, _| a.atan2(b)),
        ("sinh(a)", TURN, 1e-5, |a, _, _| a.sinh()),
        ("cosh(a)", TURN, 1e-5, |a, _, _| a.cosh()),
        ("tanh(a)", TURN, 1e-5, |a, _, _| a.tanh()),
        ("asinh(a)", TURN, 1e-5, |a, _, _| a.asinh()),
        ("acosh(a)", (1.1, 50.0), 1e-5, |a, _, _| a.acosh()),
        ("atanh(a)", UNIT, 1e-5, |a, _, _| a.atanh()),
        ("pow(a, b)", (0.1, 4.0), 1e-5, |a, b, _| a.powf(b)),
        ("exp(a)", WIDE, 1e-5, |a, _, _| a.exp()),
        ("exp2(a)", WIDE, 1e-5, |a, _, _| a.exp2()),
        ("log(a)", POSITIVE, 1e-6, |a, _, _| a.ln()),
        ("log2(a)", POSITIVE, 1e-6, |a, _, _| a.log2()),
        ("sqrt(a)", POSITIVE, 1e-6, |a, _, _| a.sqrt()),
        ("inversesqrt(a)", POSITIVE, 1e-6, |a, _, _| a.sqrt().recip()),
        ("a / b", POSITIVE, 1e-6, |a, b, _| a / b),
        ("mod(a, 2.0)", WIDE, 1e-5, |a, _, _| a.rem_euclid(2.0)),
        ("fma(a, b, c)", UNIT, 1e-6, |a, b, c| a * b + c),
        ("mix(a, b, c)", UNIT, 1e-6, |a, b, c| a * (1.0 - c) + b * c),
        ("smoothstep(-0.5, 0.5, a)", UNIT, 1e-6, |a, _, _| {
            let t = (a + 0.5).clamp(0.0, 1.0);
            t * t * (3.0 - 2.0 * t)
        }),
    ]);
}

#[test]
fn geometric_functions_follow_their_definitions() {
    fn dot(a: Vector, b: Vector) -> f64 {
        (0..4).map(|i| a[i] * b[i]).sum()
    }
    type Reference = fn([Vector; 3]) -> Vector;
    let cases: [(&str, Reference); 8] = [
        ("dot(a, b)", |[a, b, _]| [dot(a, b); 4]),
        ("length(a)", |[a, ..]| [dot(a, a).sqrt(); 4]),
        ("distance(a, b)", |[a, b, _]| [(dot(a, a) - 2.0 * dot(a, b) + dot(b, b)).sqrt(); 4]),
        ("normalize(a)", |[a, ..]| a.map(|x| x / dot(a, a).sqrt())),
        ("cross(a.xyz, b.xyz).xyzx", |[a, b, _]| {
            from_fn(|i| a[(i + 1) % 3] * b[(i + 2) % 3] - a[(i + 2) % 3] * b[(i + 1) % 3])
        }),
        ("faceforward(a, b, c)", |[a, b, c]| a.map(|x| if dot(b, c) < 0.0 { x } else { -x })),
        ("reflect(a, b)", |[a, b, _]| from_fn(|i| a[i] - 2.0 * dot(a, b) * b[i])),
        ("refract(a, b, 1.25)", |[a, b, _]| {
            let k = 1.0 - 1.25 * 1.25 * (1.0 - dot(a, b).powi(2));
            from_fn(|i| if k < 0.0 { 0.0 } else { 1.25 * a[i] - (1.25 * dot(a, b) + k.sqrt()) * b[i] })
        }),
    ];
    check_floats(&cases.map(|case| (case.0, UNIT, 2e-5)), |case, operands| cases[case].1(operands));
}

type Integer = (&'static str, fn(u32, u32, u32) -> u32);

/// Half of the operands are edge values.
#[track_caller]
fn check_integers(cases: &[Integer]) {
    let mut random = Random::new(1);
    let mut operand = || match random.percent(50) {
        true => random.pick(&[0, 1, 2, 0x7fff_ffff, 0x8000_0000, u32::MAX]),
        false => random.word(),
    };
    let inputs: Vec<[[u32; 4]; 3]> = (0..cases.len() * SAMPLES).map(|_| from_fn(|_| from_fn(|_| operand()))).collect();
    let outputs = evaluate("uvec4", &cases.iter().map(|case| case.0).collect::<Vec<_>>(), &inputs);
    for (i, ([a, b, c], output)) in inputs.iter().zip(outputs).enumerate() {
        let (expression, reference) = cases[i / SAMPLES];
        assert_eq!(output, from_fn(|k| reference(a[k], b[k], c[k])), "{expression} of {a:x?}, {b:x?}, {c:x?}");
    }
}

#[test]
fn integer_functions_are_exact() {
    check_integers(&[
        ("abs(ivec4(a))", |a, _, _| (a as i32).unsigned_abs()),
        ("sign(ivec4(a))", |a, _, _| (a as i32).signum() as u32),
        ("min(a, b)", |a, b, _| a.min(b)),
        ("max(a, b)", |a, b, _| a.max(b)),
        ("min(ivec4(a), ivec4(b))", |a, b, _| (a as i32).min(b as i32) as u32),
        ("max(ivec4(a), ivec4(b))", |a, b, _| (a as i32).max(b as i32) as u32),
        ("clamp(a, b & c, b)", |a, b, c| a.clamp(b & c, b)),
        ("clamp(ivec4(a), -ivec4(b >> 1), ivec4(c >> 1))", |a, b, c| {
            (a as i32).clamp(-((b >> 1) as i32), (c >> 1) as i32) as u32
        }),
        ("findLSB(a)", |a, _, _| if a == 0 { u32::MAX } else { a.trailing_zeros() }),
        ("findMSB(a)", |a, _, _| a.checked_ilog2().unwrap_or(u32::MAX)),
        ("findMSB(ivec4(a))", |a, _, _| if (a as i32) < 0 { !a } else { a }.checked_ilog2().unwrap_or(u32::MAX)),
        ("bitCount(a)", |a, _, _| a.count_ones()),
        ("bitfieldReverse(a)", |a, _, _| a.reverse_bits()),
        ("bitfieldExtract(a, 5, 27)", |a, _, _| a >> 5),
        ("bitfieldExtract(ivec4(a), 8, 8)", |a, _, _| (a >> 8) as i8 as u32),
        ("bitfieldInsert(a, b, 4, 12)", |a, b, _| a & !0xfff0 | b << 4 & 0xfff0),
        ("a / (b | 1)", |a, b, _| a / (b | 1)),
        ("a % (b | 1)", |a, b, _| a % (b | 1)),
        ("a / 7 + a % 1000", |a, _, _| a / 7 + a % 1000),
        ("ivec4(a) / -3", |a, _, _| (a as i32 / -3) as u32),
        ("ivec4(a) / ivec4(b >> 12 | 1)", |a, b, _| (a as i32 / (b >> 12 | 1) as i32) as u32),
        ("a << (b & 31)", |a, b, _| a << (b & 31)),
        ("a >> (b & 31)", |a, b, _| a >> (b & 31)),
        ("ivec4(a) >> (b & 31)", |a, b, _| (a as i32 >> (b & 31)) as u32),
        ("uaddCarry(a, b, spare), spare", |a, b, _| a.overflowing_add(b).1.into()),
        ("usubBorrow(a, b, spare), spare", |a, b, _| (a < b).into()),
        ("umulExtended(a, b, spare, c), spare", |a, b, _| ((u64::from(a) * u64::from(b)) >> 32) as u32),
        ("floatBitsToUint(vec4(a & 0xffffff00u))", |a, _, _| ((a & 0xffff_ff00) as f32).to_bits()),
    ]);
}

#[test]
fn packing_puts_the_first_component_lowest() {
    let shader = Spirv::compute(
        "layout(binding = 0) buffer Inputs { vec4 v; uint word; uint halves; };
         layout(binding = 1) buffer Outputs { uint packs[8]; vec4 unpacks[4]; };
         void main() {
             packs = uint[](packUnorm4x8(v), packSnorm4x8(v), packUnorm2x16(v.xy), packSnorm2x16(v.zw),
                            packHalf2x16(v.zw), 0, 0, 0);
             unpacks = vec4[](unpackUnorm4x8(word), unpackSnorm4x8(word),
                              vec4(unpackUnorm2x16(word), unpackSnorm2x16(word)), unpackHalf2x16(halves).xyxy);
         }",
    );
    let input = [[0.2f32, 2.0, -0.25, -3.0].map(f32::to_bits), [0x8000_33ff, 0xc500_3555, 0, 0]];
    let output: Vec<u32> = Gpu::new().run_kernel(&shader, 1, &input, 24);
    assert_eq!(output[..5], [0x0000_ff33, 0x81e0_7f19, 0xffff_3333, 0x8001_e000, 0xc200_b400]);
    let unpacked = [
        [1.0, 0.2, 0.0, 128.0 / 255.0],
        [-1.0 / 127.0, 51.0 / 127.0, 0.0, -1.0],
        [13311.0 / 65535.0, 32768.0 / 65535.0, 13311.0 / 32767.0, -1.0],
        [1365.0 / 4096.0, -5.0, 1365.0 / 4096.0, -5.0],
    ];
    assert_close(bytemuck::cast_slice(&output[8..]), unpacked.as_flattened(), 1e-6, "unpacking");
}

#[test]
fn doubles_pack_from_and_unpack_to_words() {
    let shader = Spirv::compute(
        "layout(binding = 0) buffer Inputs { uvec2 words; };
         layout(binding = 1) buffer Outputs { uvec2 tripled; };
         void main() { tripled = unpackDouble2x32(3.0 * packDouble2x32(words)); }",
    );
    assert_eq!(Gpu::new().run_kernel::<f64, f64>(&shader, 1, &[0.1], 1), [3.0 * 0.1]);
}

/// GLSL has no spelling for these instructions.
#[test]
fn nan_aware_functions_and_modf_struct_work() {
    let shader = Spirv::assemble(
        SpirvVersion::V1_3,
        r#"OpCapability Shader
           %glsl = OpExtInstImport "GLSL.std.450"
           OpMemoryModel Logical GLSL450
           OpEntryPoint GLCompute %main "main"
           OpExecutionMode %main LocalSize 1 1 1
           OpDecorate %Block Block
           OpMemberDecorate %Block 0 Offset 0
           OpDecorate %data DescriptorSet 0
           OpDecorate %data Binding 0
           %void = OpTypeVoid
           %fn = OpTypeFunction %void
           %uint = OpTypeInt 32 0
           %float = OpTypeFloat 32
           %vec4 = OpTypeVector %float 4
           %Parts = OpTypeStruct %float %float
           %Block = OpTypeStruct %vec4
           %p_block = OpTypePointer StorageBuffer %Block
           %p_vec4 = OpTypePointer StorageBuffer %vec4
           %data = OpVariable %p_block StorageBuffer
           %zero = OpConstant %uint 0
           %main = OpFunction %void None %fn
           %entry = OpLabel
           %slot = OpAccessChain %p_vec4 %data %zero
           %v = OpLoad %vec4 %slot
           %nan = OpCompositeExtract %float %v 0
           %low = OpCompositeExtract %float %v 1
           %high = OpCompositeExtract %float %v 2
           %min = OpExtInst %float %glsl NMin %high %nan
           %max = OpExtInst %float %glsl NMax %nan %low
           %clamp = OpExtInst %float %glsl NClamp %nan %low %high
           %parts = OpExtInst %Parts %glsl ModfStruct %high
           %whole = OpCompositeExtract %float %parts 1
           %result = OpCompositeConstruct %vec4 %min %max %clamp %whole
           OpStore %slot %result
           OpReturn
           OpFunctionEnd"#,
    );
    let gpu = Gpu::new();
    let data = gpu.buffer(&[f32::NAN, -1.5, 7.25, 0.0]);
    gpu.compute(&shader).bind([data.storage()]).run([1, 1, 1]);
    assert_eq!(data.read::<f32>(), [7.25, -1.5, -1.5, 7.0]);
}
