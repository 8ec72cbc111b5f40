//! Expands a few lines of SPIR-V assembly into a whole module, so that a test shows only what matters.
//!
//! Instructions are separated by new lines or ` / `, and go to the section that their opcode belongs to. Those of a
//! function go into `main`, up to a line `after`; what follows that comes after `main`. There are a few shorthands:
//!
//! | Line | Meaning |
//! | --- | --- |
//! | `variable %v Input %f32 : Location 0, Flat` | A decorated global variable, which `main` lists and uses |
//! | `untyped %v StorageBuffer %s : Binding 0` | The same, with the untyped pointer `%StorageBuffer_untyped` |
//! | `pointers` | The capability and the extension for untyped pointers |
//! | `struct %s Block : %f32 Offset 0 ; %u32 Offset 4, Flat` | A structure, its decoration, and its decorated members |
//! | `unlisted`, `unused` | Leaves the variables out of the entry point's list, or out of `main` |
//! | `matrices` | The capabilities and the extension for cooperative matrices |
//! | `scene` | `%scene`, a loaded acceleration structure of type `%structure` |
//! | `queries` | The same, with a ray query `%query` of type `%ray_query`, and its capability and extension |
//! | `no LocalSize` | Leaves out a mode that the stage would get by default |
//!
//! Common types and constants are declared when they are named: `%f32`, `%v4u8`, `%m3f32`, `%u32_7`, `%i32_n1`,
//! `%true`, `%null_v2i32`, `%undef_f32`, `%array4_f32`, and pointers such as `%Input_v4f32`.

use rspirv::spirv::{Op, StorageClass};
use std::collections::HashSet;

const SCENE: &str = "%structure = OpTypeAccelerationStructureKHR
    variable %bound UniformConstant %structure : DescriptorSet 0, Binding 0
    %scene = OpLoad %structure %bound /";
const QUERIES: &str = "OpCapability RayQueryKHR / OpExtension \"SPV_KHR_ray_query\"
    scene / %ray_query = OpTypeRayQueryKHR / variable %query Private %ray_query /";

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Section {
    Capability,
    Extension,
    Import,
    Model,
    Entry,
    Mode,
    Debug,
    Annotation,
    Global,
    Local,
    Body,
    After,
}

#[derive(Default)]
struct Assembly {
    lines: Vec<(Section, String)>,
    defined: HashSet<String>,
    /// Each variable's name, storage class and pointer type.
    variables: Vec<[String; 3]>,
}

/// `model` is an execution model, and `minor` the version of SPIR-V.
pub fn expand(model: &str, minor: u8, text: &str) -> String {
    let matrices = "OpCapability VulkanMemoryModel / OpCapability CooperativeMatrixKHR / \
        OpExtension \"SPV_KHR_cooperative_matrix\" /";
    let text = &text.replace("matrices /", matrices).replace("queries /", QUERIES).replace("scene /", SCENE);
    let text =
        &text.replace("pointers /", "OpCapability UntypedPointersKHR / OpExtension \"SPV_KHR_untyped_pointers\" /");
    let lines: Vec<&str> =
        text.lines().flat_map(|line| line.split(" / ")).map(str::trim).filter(|it| !it.is_empty()).collect();
    let mut assembly = Assembly::default();
    for line in &lines {
        if let [name, "=", ..] | ["variable" | "untyped" | "struct", name, ..] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        {
            assembly.defined.insert(name.into());
        }
    }
    assembly.add("OpCapability Shader");
    assembly.add("%procedure = OpTypeFunction %void");
    let mut parts = lines.splitn(2, |&line| line == "after");
    parts.next().unwrap().iter().for_each(|line| assembly.line(line));
    parts.flatten().for_each(|line| assembly.push(Section::After, line));
    assembly.defaults(model, text);
    let variables = std::mem::take(&mut assembly.variables);
    let listed =
        variables.iter().filter(|[_, class, _]| !lines.contains(&"unlisted") && (minor >= 4 || class.ends_with("put")));
    let listed: Vec<_> = listed.map(|[name, ..]| name.as_str()).collect();
    assembly.add(&format!("OpEntryPoint {model} %main \"main\" {}", listed.join(" ")));
    for [name, _, pointer] in variables.iter().filter(|_| !lines.contains(&"unused")) {
        assembly.push(Section::Local, &format!("{name}_use = OpCopyObject {pointer} {name}"));
    }
    assembly.lines.sort_by_key(|&(section, _)| section);
    let text = |wanted: &dyn Fn(Section) -> bool| -> String {
        assembly.lines.iter().filter(|(section, _)| wanted(*section)).map(|(_, line)| format!("{line}\n")).collect()
    };
    let (head, tail) = (text(&|it| it < Section::Local), text(&|it| it == Section::After));
    let body = text(&|it| it == Section::Local || it == Section::Body);
    let end = match model {
        "TaskEXT" if body.contains("OpEmitMeshTasksEXT") => "",
        _ => "OpReturn\n",
    };
    format!("{head}%main = OpFunction %void None %procedure\n%start = OpLabel\n{body}{end}OpFunctionEnd\n{tail}")
}

impl Assembly {
    /// What the stage needs, unless the text has a say in it.
    fn defaults(&mut self, model: &str, text: &str) {
        let addressing = if text.contains("PhysicalStorageBuffer") { "PhysicalStorageBuffer64" } else { "Logical" };
        let memory = if text.contains("VulkanMemoryModel") { "Vulkan" } else { "GLSL450" };
        let defaults = [
            ("", "OpMemoryModel", format!("OpMemoryModel {addressing} {memory}")),
            ("GLCompute", "LocalSize", "OpExecutionMode %main LocalSize 1 1 1".into()),
            ("Fragment", "Origin", "OpExecutionMode %main OriginUpperLeft".into()),
            ("Tessellation", "OpCapability Tessellation", "OpCapability Tessellation".into()),
            ("Geometry", "OpCapability Geometry\n", "OpCapability Geometry".into()),
            ("Geometry", "InputPoints", "OpExecutionMode %main InputPoints".into()),
            ("Geometry", "OutputLineStrip", "OpExecutionMode %main OutputLineStrip".into()),
            ("Geometry", "OutputVertices", "OpExecutionMode %main OutputVertices 1".into()),
            ("EXT", "OpCapability MeshShadingEXT", "OpCapability MeshShadingEXT".into()),
            ("EXT", "SPV_EXT_mesh_shader", "OpExtension \"SPV_EXT_mesh_shader\"".into()),
            ("EXT", "LocalSize", "OpExecutionMode %main LocalSize 1 1 1".into()),
            ("MeshEXT", "OutputPoints", "OpExecutionMode %main OutputPoints".into()),
            ("MeshEXT", "OutputVertices", "OpExecutionMode %main OutputVertices 3".into()),
            ("MeshEXT", "OutputPrimitives", "OpExecutionMode %main OutputPrimitivesEXT 2".into()),
            ("KHR", "OpCapability RayTracingKHR", "OpCapability RayTracingKHR".into()),
            ("KHR", "SPV_KHR_ray_tracing\"", "OpExtension \"SPV_KHR_ray_tracing\"".into()),
        ];
        for (stage, mark, line) in defaults {
            if model.contains(stage) && !text.contains(mark) {
                self.add(&line);
            }
        }
    }

    fn line(&mut self, line: &str) {
        let (head, tail) = line.split_once(" : ").unwrap_or((line, ""));
        let decorations = |list: &str| {
            list.split(',').map(str::trim).filter(|it| !it.is_empty()).map(String::from).collect::<Vec<_>>()
        };
        match head.split_whitespace().collect::<Vec<_>>()[..] {
            ["unlisted" | "unused"] | ["no", _] => {}
            [form @ ("variable" | "untyped"), name, class, ref rest @ ..] => {
                let (op, pointee, operands) = match form {
                    "variable" => ("OpVariable", &rest[0][1..], &rest[1..]),
                    _ => ("OpUntypedVariableKHR", form, rest),
                };
                let pointer = format!("%{class}_{pointee}");
                self.add(&format!("{name} = {op} {pointer} {class} {}", operands.join(" ")));
                decorations(tail.trim_end_matches(':'))
                    .iter()
                    .for_each(|it| self.add(&format!("OpDecorate {name} {it}")));
                self.variables.push([name.into(), class.into(), pointer]);
            }
            ["struct", name, ref own @ ..] => {
                let members: Vec<_> =
                    tail.split(';').map(str::trim).map(|it| it.split_once(' ').unwrap_or((it, ""))).collect();
                let types: Vec<_> = members.iter().map(|(ty, _)| *ty).collect();
                self.add(&format!("{name} = OpTypeStruct {}", types.join(" ")));
                own.iter().for_each(|it| self.add(&format!("OpDecorate {name} {it}")));
                for (index, (_, list)) in members.into_iter().enumerate() {
                    decorations(list).iter().for_each(|it| self.add(&format!("OpMemberDecorate {name} {index} {it}")));
                }
            }
            _ => self.add(line),
        }
    }

    fn add(&mut self, line: &str) {
        let name = line.split_whitespace().find_map(|word| word.strip_prefix("Op")).unwrap_or("Nop");
        let section = match rspirv::grammar::INSTRUCTION_TABLE.iter().find(|it| it.opname == name).expect(line).opcode {
            Op::Capability => Section::Capability,
            Op::Extension => Section::Extension,
            Op::ExtInstImport => Section::Import,
            Op::MemoryModel => Section::Model,
            Op::EntryPoint => Section::Entry,
            Op::ExecutionMode | Op::ExecutionModeId => Section::Mode,
            Op::String | Op::Name => Section::Debug,
            Op::Variable if line.contains(" Function") => Section::Local,
            op if op.is_annotation() => Section::Annotation,
            op if op.is_type()
                || op.is_constant()
                || matches!(op, Op::Variable | Op::UntypedVariableKHR | Op::Undef) =>
            {
                Section::Global
            }
            _ => Section::Body,
        };
        self.push(section, line);
    }

    fn push(&mut self, section: Section, line: &str) {
        for name in line.split_whitespace().filter_map(|word| word.strip_prefix('%')) {
            if let Some(declaration) = implicit(name).filter(|_| self.defined.insert(format!("%{name}"))) {
                self.push(Section::Global, &format!("%{name} = {declaration}"));
            }
        }
        self.lines.push((section, line.into()));
    }
}

/// The declaration that a name stands for.
fn implicit(name: &str) -> Option<String> {
    let digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    Some(match (name.split_once('_'), name.split_at(1)) {
        (Some(("null", ty)), _) => format!("OpConstantNull %{ty}"),
        (Some(("undef", ty)), _) => format!("OpUndef %{ty}"),
        (Some((class, "untyped")), _) => format!("OpTypeUntypedPointerKHR {class}"),
        (Some((class, ty)), _) if class.parse::<StorageClass>().is_ok() => format!("OpTypePointer {class} %{ty}"),
        (Some((array, ty)), _) if array.starts_with("array") => format!("OpTypeArray %{ty} %u32_{}", &array[5..]),
        (Some((ty, value)), _) if digits(value.trim_start_matches('n')) => {
            format!("OpConstant %{ty} {}", value.replace('n', "-"))
        }
        (Some(_), _) => return None,
        (_, ("u", bits)) if digits(bits) => format!("OpTypeInt {bits} 0"),
        (_, ("i", bits)) if digits(bits) => format!("OpTypeInt {bits} 1"),
        (_, ("f", bits)) if digits(bits) => format!("OpTypeFloat {bits}"),
        (_, ("v", rest)) if rest.len() > 2 && digits(&rest[..1]) => {
            format!("OpTypeVector %{} {}", &rest[1..], &rest[..1])
        }
        (_, ("m", rest)) if rest.len() > 2 && digits(&rest[..1]) => format!("OpTypeMatrix %v{rest} {}", &rest[..1]),
        _ if name == "void" => "OpTypeVoid".into(),
        _ if name == "bool" => "OpTypeBool".into(),
        _ if name == "true" => "OpConstantTrue %bool".into(),
        _ => return None,
    })
}
