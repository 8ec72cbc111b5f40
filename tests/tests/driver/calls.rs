//! Call trees that are too large or too deep to inline.

use crate::apart::apart;
use crate::harness::*;
use pumice_tests::*;

/// Inlined, the tree has 2²⁴ leaves.
const LEVELS: u32 = 24;

/// The functions `f0` to `f24`. `body` is that of each but the first, with `F` for the one before and `K` for its number.
fn tree(head: &str, leaf: &str, body: &str) -> String {
    let function = |k: u32| {
        let body =
            if k == 0 { leaf.into() } else { body.replace('F', &format!("f{}", k - 1)).replace('K', &format!("{k}u")) };
        format!("{} {{ {body} }}\n", head.replace('F', &format!("f{k}")))
    };
    (0..=LEVELS).map(function).collect()
}

/// The optimiser would inline all of it.
fn check_plain(source: &str, reference: impl Fn(u32, u32) -> u32) {
    check_module(&Gpu::new(), "plain", &Spirv::compute(&function_kernel(source)), reference);
}

#[test]
fn calls_diverge_loop_and_return_early() {
    let body = "if ((x >> K & 15) == 0) return x + K;
                if ((x >> K & 1) == 0) return F(x * 3) ^ x;
                uint sum = x;
                for (uint n = 0; n < (K % 6 == 0 ? x % 3 : 1); n++) sum += F(sum + n);
                return sum;";
    fn f(k: u32, x: u32) -> u32 {
        match k {
            0 => x.wrapping_mul(2654435761),
            _ if x >> k & 15 == 0 => x.wrapping_add(k),
            _ if x >> k & 1 == 0 => f(k - 1, x.wrapping_mul(3)) ^ x,
            _ => (0..if k.is_multiple_of(6) { x % 3 } else { 1 })
                .fold(x, |sum, n| sum.wrapping_add(f(k - 1, sum.wrapping_add(n)))),
        }
    }
    let source =
        tree("uint F(uint x)", "return x * 2654435761u;", body) + "uint f(uint i, uint x) { return f24(x) + i; }";
    check_plain(&source, |i, x| f(LEVELS, x).wrapping_add(i));
}

#[test]
fn callees_reach_arguments_and_private_variables() {
    let head = "void F(uint x, inout uvec2 pair, inout uint small[3], inout uint large[300])";
    let body = "count++; small[x % 3] += K;
                if ((x >> K & 1) == 0) { F(x, pair, small, large); pair.x += K; }
                else { pair = pair.yx; F(x, pair, small, large); }";
    let source = format!(
        "uint count = 5;
         {}
         uint f(uint i, uint x) {{
             uvec2 pair = uvec2(i, 0);
             uint small[3] = uint[](1, 2, 3), large[300];
             for (uint k = 0; k < 300; k++) large[k] = k;
             f24(x, pair, small, large);
             return pair.x + 3 * pair.y + 1000 * small[x % 3] + 7 * large[x % 300] + 100000 * count;
         }}",
        tree(head, "large[x % 300] += count;", body)
    );
    fn pair(k: u32, x: u32, [a, b]: [u32; 2]) -> [u32; 2] {
        match k {
            0 => [a, b],
            _ if x >> k & 1 == 0 => {
                let [a, b] = pair(k - 1, x, [a, b]);
                [a + k, b]
            }
            _ => pair(k - 1, x, [b, a]),
        }
    }
    check_plain(&source, |i, x| {
        let [a, b] = pair(LEVELS, x, [i, 0]);
        a + 3 * b + 1000 * (x % 3 + 1 + 300) + 7 * (x % 300 + 29) + 100_000 * 29
    });
}

#[test]
fn a_callee_waits_at_barriers() {
    let leaf = "cells[gl_LocalInvocationIndex] = x; barrier();
                x = cells[(gl_LocalInvocationIndex + 1) % 50]; barrier();
                return x;";
    let body = "if (K % 8 == 0) return F(F(x)) + x; else return gl_WorkGroupID.x % 2 == 0 ? F(x) : F(x + 1);";
    let source = format!(
        "shared uint cells[50]; {} uint f(uint i, uint x) {{ return f24(i); }}",
        tree("uint F(uint x)", leaf, body)
    );
    fn f(k: u32, odd: u32, mut xs: [u32; 50]) -> [u32; 50] {
        if k == 0 {
            xs.rotate_left(1);
            return xs;
        }
        if !k.is_multiple_of(8) {
            return f(k - 1, odd, xs.map(|x| x + odd));
        }
        let twice = f(k - 1, odd, f(k - 1, odd, xs));
        std::array::from_fn(|at| twice[at] + xs[at])
    }
    check_plain(&source, |i, _| {
        f(LEVELS, i / 50 % 2, std::array::from_fn(|at| i / 50 * 50 + at as u32))[i as usize % 50]
    });
}

#[test]
fn a_callee_samples_writes_outputs_and_discards() {
    let gpu = Gpu::new();
    let leaf = "if (x % 3 == 0) discard; colour.g = texelFetch(image, ivec2(0), 0).r;";
    let body = "if ((x >> K % 4 & 1) == 0) F(x, image); else F(x + 48, image); colour.r += 1;";
    let source = format!(
        "layout(binding = 0) uniform sampler2D source;
         {}
         void main() {{ colour = vec4(0, 0, gl_FragCoord.x, 1); f24(uint(gl_FragCoord.x), source); }}",
        tree("void F(uint x, sampler2D image)", leaf, body)
    );
    let image = gpu.image(vk::Format::R32_SFLOAT, [1, 1]).with(&[0.25f32]);
    let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT));
    let pixel = |at: u32| if (at % 19).is_multiple_of(3) { CLEAR } else { [24.0, 0.25, (at % 19) as f32 + 0.5, 1.0] };
    let expected: Vec<_> = (0..19 * 3).map(pixel).collect();
    assert_same(&shade(&gpu, [19, 3], &[image.sampled(sampler)], &source), &expected, "pixels");
}

#[test]
fn a_chain_of_3000_calls_runs() {
    let link = |k: u32| format!("uint g{k}(uint x) {{ return g{}(x + {k}u) ^ x; }}\n", k - 1);
    let chain: String = (1..=3000).map(link).collect();
    let source = format!("uint g0(uint x) {{ return x; }}\n{chain}uint f(uint i, uint x) {{ return g3000(x); }}");
    check_plain(&source, |_, x| {
        (1..=3000).rev().fold((x, x), |(x, all), k| (x.wrapping_add(k), all ^ x.wrapping_add(k))).1
    });
}

#[test]
fn checks_name_a_fault_inside_a_callee() {
    let body = || {
        let tree = tree("uint F(uint x)", "return words[x];", "return (x >> K & 1) == 0 ? F(x) : F(x - (1 << K));");
        let source = format!(
            "layout(local_size_x = 64) in; layout(binding = 0) buffer Words {{ uint words[]; }};
             {tree} void main() {{ uint sum = f24(gl_LocalInvocationIndex); if (sum == 9) words[0] = 1; }}"
        );
        let gpu = Gpu::new();
        gpu.compute(&Spirv::compute(&source)).bind([gpu.zeroed::<u32>(1).storage()]).run([1, 1, 1]);
        gpu.take_messages().len()
    };
    let Some([run]) = apart([&["--check"]], body) else { return };
    assert!(run.errors.contains("CHECK-buffer-range") && run.errors.contains("at offset 4"), "{run:?}");
}
