//! `pumice compile`, and through it what the compiler makes of plain shaders.

use pumice_tests::*;
use std::io::Write;
use std::process::{Command, Stdio};

/// The exit status, and both outputs.
fn compile(code: &[u8], arguments: &[&str]) -> (Option<i32>, String) {
    feed(Command::new(pumice_command()).args(["compile", "-"]).args(arguments), code)
}

fn feed(command: &mut Command, code: &[u8]) -> (Option<i32>, String) {
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    // A wrong call ends before reading.
    _ = child.stdin.take().unwrap().write_all(code);
    let output = child.wait_with_output().unwrap();
    (output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

fn emit(body: &str, what: &str) -> String {
    let source = format!(
        "layout(local_size_x = 16, local_size_y = 4) in;
         layout(binding = 0) buffer Data {{ uint data[]; }};
         layout(push_constant) uniform Parameters {{ uint n; }};
         shared uint tile[4][16];
         void main() {{ uvec2 id = gl_GlobalInvocationID.xy, local = gl_LocalInvocationID.xy; {body} }}"
    );
    let (status, text) = compile(bytemuck::cast_slice(&Spirv::compute(&source).0), &["--emit", what, "--lanes", "16"]);
    assert_eq!(status, Some(0), "{text}");
    text
}

#[test]
fn only_addresses_that_are_not_linear_count_as_scattered() {
    let rows = "for (uint y = id.y; y < n; y += 4) data[y * n + id.x] += data[2 * id.x + 1] + data[y];";
    assert!(emit(rows, "stats").contains("scattered accesses: 0\n"));
    assert!(emit("data[id.x] = data[data[id.x]];", "stats").contains("scattered accesses: 1\n"));
}

#[test]
fn small_loops_unroll_and_their_arrays_and_range_checks_vanish() {
    let ir = emit(
        "uint a[4]; for (int i = 0; i < 4; i++) a[i] = tile[i][local.x]; tile[local.y][local.x] = a[0] + a[3];",
        "ir",
    );
    assert!(!ir.contains("loop") && !ir.contains("Local") && !ir.contains("Checked"), "{ir}");
    assert_eq!(ir.matches("Load(").count(), 2, "{ir}");
}

#[test]
fn only_what_is_read_after_a_barrier_is_saved() {
    let ir = emit("uint kept = data[0]; tile[0][0] = data[1] * kept; barrier(); data[2] = kept + n;", "ir");
    assert_eq!(ir.matches("Save(").count(), 1, "{ir}");
}

#[test]
fn lower_forms_are_listed_and_faults_are_told_apart() {
    let stats = emit("data[id.x]++;", "stats");
    let tiers = [
        ("tier: baseline", "load.i32x4", "block0:"),
        ("tier: avx2", "load.i32x8", "vpaddd ymm"),
        ("tier: avx512", "load.i32x16", "vpaddd zmm"),
    ];
    let (_, clif, asm) = tiers.into_iter().find(|tier| stats.contains(tier.0)).expect("a tier is named");
    assert!(emit("data[id.x]++;", "clif").contains(clif));
    assert!(emit("data[id.x]++;", "asm").contains(asm));
    let (status, text) = compile(b"#version 450\nvoid main() {}", &[]);
    assert!(status == Some(1) && text.contains("GLSL source"), "{text}");
    let module = Spirv::compute("void main() {}");
    for (arguments, expected) in [(["--entry", "other"], "only [\"main\"]"), (["--lanes", "12"], "4, 8, 16, 32 or 64")]
    {
        let (status, text) = compile(bytemuck::cast_slice(&module.0), &arguments);
        assert!(status == Some(2) && text.contains(expected), "{text}");
    }
}

#[test]
fn thousands_of_divergent_branches_compile_in_little_memory() {
    let branch = |i| format!("if (x % {}u == 0u) data[id + {i}u] = x; x = x * 5u + 1u;", i + 2);
    let module = Spirv::compute(&format!(
        "layout(local_size_x = 64) in; layout(binding = 0) buffer Data {{ uint data[]; }};
        void main() {{ uint id = gl_GlobalInvocationID.x, x = data[id]; {} }}",
        (0..4000).map(branch).collect::<String>()
    ));
    // The limit is on the address space of the heap and the stacks, which is more than they fill.
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -d 500000 && exec "$0" compile -"#]).arg(pumice_command());
    let (status, text) = feed(&mut command, bytemuck::cast_slice(&module.0));
    assert_eq!(status, Some(0), "{text}");
}
