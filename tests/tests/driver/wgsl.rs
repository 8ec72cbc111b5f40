//! SPIR-V as naga emits it for wgpu.

use crate::harness::*;
use naga::back::spv;
use naga::valid::{Capabilities, ValidationFlags, Validator};
use pumice_tests::*;

fn translate(source: &str) -> Spirv {
    let module =
        naga::front::wgsl::parse_str(source).unwrap_or_else(|error| panic!("{}", error.emit_to_string(source)));
    let info = Validator::new(ValidationFlags::all(), Capabilities::default()).validate(&module).unwrap();
    Spirv(spv::write_vec(&module, &info, &spv::Options::default(), None).unwrap())
}

/// The WGSL counterpart of [`check_function`].
#[track_caller]
fn check_wgsl(source: &str, reference: impl Fn(u32, u32) -> u32) {
    let shader = translate(&format!(
        "{source}
         @group(0) @binding(0) var<storage> inputs: array<u32>;
         @group(0) @binding(1) var<storage, read_write> outputs: array<u32>;
         @compute @workgroup_size(50)
         fn main(@builtin(global_invocation_id) id: vec3u) {{
             let result = f(id.x, inputs[id.x]);
             if id.x < arrayLength(&outputs) {{ outputs[id.x] = result; }}
         }}"
    ));
    let gpu = Gpu::new();
    for (label, shader) in shader.plain_and_optimised() {
        check_module(&gpu, label, &shader, &reference);
    }
}

#[test]
fn loops_with_continuing_blocks_switches_and_pointers_run() {
    check_wgsl(
        "fn bump(total: ptr<function, u32>, by: u32) { *total += by; }
         fn f(i: u32, x: u32) -> u32 {
             var total = 0u;
             var k = 0u;
             let steps = array(100u, 200u, 300u);
             loop {
                 switch (x >> k) & 3 {
                     case 0u: { continue; }
                     case 1u, 2u: { bump(&total, steps[k % 3]); }
                     default: { if k == 5 { return 7; } }
                 }
                 total += 1;
                 continuing { k++; break if k > i % 8; }
             }
             return total + x / (i % 2) % 2;
         }",
        |i, x| {
            let digit = |k: u32| x >> k & 3;
            let total: u32 = (0..=i % 8).map(|k| [0, 101 + k % 3 * 100, 101 + k % 3 * 100, 1][digit(k) as usize]).sum();
            // WGSL defines x / 0 as x.
            if i % 8 >= 5 && digit(5) == 3 { 7 } else { total + x % 2 }
        },
    );
}

#[test]
fn workgroup_memory_starts_zeroed_and_takes_atomics() {
    check_wgsl(
        "var<workgroup> bins: array<atomic<u32>, 4>;
         fn f(i: u32, x: u32) -> u32 {
             atomicAdd(&bins[i % 4], i);
             workgroupBarrier();
             return atomicLoad(&bins[x % 4]);
         }",
        |i, x| (i / 50 * 50..i / 50 * 50 + 50).filter(|other| other % 4 == x % 4).sum(),
    );
}

#[test]
fn vertex_and_fragment_shaders_link() {
    let vertex = translate(
        "struct Out { @builtin(position) position: vec4f, @location(0) @interpolate(flat) tag: u32 }
         @vertex fn main(@builtin(vertex_index) index: u32) -> Out {
             let corners = array(vec2f(-1, -1), vec2f(3, -1), vec2f(-1, 3));
             return Out(vec4f(corners[index], 0.5, 1), index + 7);
         }",
    );
    let fragment = translate(
        "@fragment fn main(@builtin(position) at: vec4f, @location(0) @interpolate(flat) tag: u32) -> @location(0) vec4f {
             if at.x > 5 { discard; }
             return vec4f(at.xyz, f32(tag));
         }",
    );
    let gpu = Gpu::new();
    let target = gpu.target([8, 8]).rgba32f().build();
    gpu.graphics(&target, &vertex, &fragment).run(3);
    assert_pixels(&target.read(), 8, 1e-6, "naga", |x, y| {
        if x < 5 { [x as f32 + 0.5, y as f32 + 0.5, 0.5, 7.0] } else { CLEAR }
    });
}
