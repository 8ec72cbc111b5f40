//! SPIR-V from `glslangValidator`, `spirv-as` and `spirv-opt`.

use std::fmt::Write as _;
use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{env, fs, process};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stage {
    Vertex,
    Control,
    Evaluation,
    Geometry,
    Fragment,
    Compute,
    Task,
    Mesh,
    RayGeneration,
    Intersection,
    AnyHit,
    ClosestHit,
    Miss,
    Callable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum SpirvVersion {
    V1_0,
    V1_1,
    V1_2,
    V1_3,
    V1_4,
    V1_5,
    V1_6,
}

impl SpirvVersion {
    pub const ALL: [Self; 7] = [Self::V1_0, Self::V1_1, Self::V1_2, Self::V1_3, Self::V1_4, Self::V1_5, Self::V1_6];

    fn vulkan(self) -> &'static str {
        match self {
            Self::V1_0 => "vulkan1.0",
            Self::V1_1 | Self::V1_2 | Self::V1_3 => "vulkan1.1",
            Self::V1_4 | Self::V1_5 => "vulkan1.2",
            Self::V1_6 => "vulkan1.3",
        }
    }
}

/// A SPIR-V module whose entry point is `main`.
#[derive(Clone, Debug)]
pub struct Spirv(pub Vec<u32>);

impl Spirv {
    /// Compiles GLSL to SPIR-V 1.3, the newest that Vulkan 1.1 takes.
    pub fn compute(source: &str) -> Self {
        Self::glsl(Stage::Compute, SpirvVersion::V1_3, source)
    }

    pub fn vertex(source: &str) -> Self {
        Self::glsl(Stage::Vertex, SpirvVersion::V1_3, source)
    }

    pub fn fragment(source: &str) -> Self {
        Self::glsl(Stage::Fragment, SpirvVersion::V1_3, source)
    }

    /// Compiles a task or mesh shader, with `GL_EXT_mesh_shader`.
    pub fn meshes(stage: Stage, source: &str) -> Self {
        Self::extended(stage, "GL_EXT_mesh_shader", source)
    }

    /// Compiles a shader of a ray-tracing pipeline, with `GL_EXT_ray_tracing`.
    pub fn rays(stage: Stage, source: &str) -> Self {
        Self::extended(stage, "GL_EXT_ray_tracing", source)
    }

    /// Compiles a shader of any stage, with `GL_EXT_ray_query`.
    pub fn ray_queries(stage: Stage, source: &str) -> Self {
        Self::extended(stage, "GL_EXT_ray_query", source)
    }

    fn extended(stage: Stage, extension: &str, source: &str) -> Self {
        Self::glsl(stage, SpirvVersion::V1_5, &format!("#version 460\n#extension {extension} : require\n{source}"))
    }

    /// A vertex shader whose three vertices cover the viewport. Location 0 is a `vec2` that runs from 0 to 1.
    pub fn full_screen() -> Self {
        Self::vertex(
            "layout(location = 0) out vec2 uv;
             void main() {
                 uv = vec2((gl_VertexIndex & 1) * 2, gl_VertexIndex & 2);
                 gl_Position = vec4(uv * 2.0 - 1.0, 0.0, 1.0);
             }",
        )
    }

    /// Compiles GLSL, supplying `#version 450` if the source names no version.
    pub fn glsl(stage: Stage, version: SpirvVersion, source: &str) -> Self {
        Self::glsl_with(stage, version, source, &[])
    }

    /// Compiles GLSL with the numbers of its lines.
    pub fn with_lines(stage: Stage, source: &str) -> Self {
        Self::glsl_with(stage, SpirvVersion::V1_5, source, &["-g"])
    }

    fn glsl_with(stage: Stage, version: SpirvVersion, source: &str, flags: &[&str]) -> Self {
        let source = if source.contains("#version") { source.to_owned() } else { format!("#version 450\n{source}") };
        let stage = match stage {
            Stage::Vertex => "vert",
            Stage::Control => "tesc",
            Stage::Evaluation => "tese",
            Stage::Geometry => "geom",
            Stage::Fragment => "frag",
            Stage::Compute => "comp",
            Stage::Task => "task",
            Stage::Mesh => "mesh",
            Stage::RayGeneration => "rgen",
            Stage::Intersection => "rint",
            Stage::AnyHit => "rahit",
            Stage::ClosestHit => "rchit",
            Stage::Miss => "rmiss",
            Stage::Callable => "rcall",
        };
        let spirv = format!("spirv1.{}", version as u8);
        let arguments = ["-S", stage, "--target-env", version.vulkan(), "--target-env", &spirv];
        run_tool("glslangValidator", "glslang-tools", &[&arguments, flags].concat(), source.as_bytes())
    }

    /// Assembles SPIR-V text, without validating it.
    pub fn assemble(version: SpirvVersion, text: &str) -> Self {
        let arguments = ["--target-env", &format!("spv1.{}", version as u8)];
        Self(crate::newer_spirv::assemble(text, |text| {
            run_tool("spirv-as", "spirv-tools", &arguments, text.as_bytes()).0
        }))
    }

    /// The module after `spirv-opt -O`.
    pub fn optimised(&self) -> Self {
        run_tool("spirv-opt", "spirv-tools", &["-O"], bytemuck::cast_slice(&self.0))
    }

    /// The module as it is and optimised, each with a label for failure messages.
    pub fn plain_and_optimised(self) -> [(&'static str, Self); 2] {
        let optimised = self.optimised();
        [("plain", self), ("optimised", optimised)]
    }
}

fn run_tool(tool: &str, package: &str, arguments: &[&str], input: &[u8]) -> Spirv {
    static NEXT: AtomicU32 = AtomicU32::new(0);
    let folder = env::temp_dir().join(format!("pumice-{}-{}", process::id(), NEXT.fetch_add(1, Ordering::Relaxed)));
    let (input_path, output_path) = (folder.join("input"), folder.join("output.spv"));
    fs::create_dir_all(&folder).and_then(|()| fs::write(&input_path, input)).expect("cannot write a temporary file");
    let run = Command::new(tool).args(arguments).arg(&input_path).arg("-o").arg(&output_path).output();
    let binary = fs::read(&output_path);
    fs::remove_dir_all(&folder).expect("cannot remove a temporary folder");

    let run = run.unwrap_or_else(|error| panic!("cannot run {tool} (Debian package {package}): {error}"));
    match binary {
        Ok(bytes) if run.status.success() => Spirv(bytemuck::pod_collect_to_vec(&bytes)),
        _ => {
            let mut report = String::from_utf8_lossy(&[run.stdout, run.stderr].concat()).into_owned();
            for (number, line) in (1..).zip(str::from_utf8(input).unwrap_or_default().lines()) {
                let _ = writeln!(report, "{number:4} {line}");
            }
            panic!("{tool} failed ({}):\n{report}", run.status)
        }
    }
}
