//! What a finding says.

use crate::case::Pipeline;
use crate::tools;
use pumice_compiler::validate::{self, Device, Finding, Mode, Rule, SourceLine};

fn findings(code: &[u8]) -> Vec<Finding> {
    validate::standalone(code, &Device::with_every_feature())
}

const TOO_MUCH_SHARED_MEMORY: &str = "#version 450
#extension GL_GOOGLE_cpp_style_line_directive : require
#line 10 \"blur.comp\"
layout(local_size_x = 1) in;
shared vec4 tile[5000];
void main() {
    tile[1] = vec4(0);
}";

#[test]
fn a_finding_gives_the_vuid_the_values_the_instruction_the_variable_and_the_line() {
    let [finding] = &findings(&tools::glsl("comp", &["-g"], TOO_MUCH_SHARED_MEMORY))[..] else {
        panic!("not one finding")
    };
    assert_eq!(finding.source, Some(SourceLine { file: "blur.comp".into(), line: 13 }));
    let text = finding.to_string();
    for part in ["VUID-RuntimeSpirv-Workgroup-06530", "80000", "65536", "OpVariable", "variable: tile", "blur.comp:13"]
    {
        assert!(text.contains(part), "{part} is not in {text}");
    }
}

#[test]
fn a_line_is_also_taken_from_non_semantic_debug_information() {
    let pipeline = Pipeline::parse(
        "GLCompute spirv=6
         %debug = OpExtInstImport \"NonSemantic.Shader.DebugInfo.100\" / %name = OpString \"sum.hlsl\"
         %source = OpExtInst %void %debug DebugSource %name
         %line = OpExtInst %void %debug DebugLine %source %u32_42 %u32_42 %u32_0 %u32_0
         %sum = OpIAdd %u32 %u32_1 %f32_1",
    );
    assert_eq!(pipeline.findings()[0].source, Some(SourceLine { file: "sum.hlsl".into(), line: 42 }));
}

#[test]
fn all_findings_are_reported() {
    let pipeline = Pipeline::parse(
        "Fragment
         variable %unplaced Output %f32 / variable %smooth Input %u32 : Location 0
         %a = OpIAdd %u32 %u32_1 %f32_1 / %b = OpFAdd %f32 %u32_1 %f32_1",
    );
    let mut rules: Vec<_> = pipeline.findings().iter().map(|finding| finding.rule).collect();
    rules.sort();
    assert_eq!(rules, [Rule::Operands, Rule::Operands, Rule::MissingLocation, Rule::FlatInput]);
}

#[test]
fn identifiers_follow_the_built_in_and_the_kind_of_pipeline() {
    let vuid = |case| Pipeline::parse(case).findings().remove(0).vuid;
    assert_eq!(vuid("Vertex\nvariable %v Output %v3f32 : BuiltIn Position"), "VUID-Position-Position-04321");
    assert_eq!(
        vuid("Fragment\nvariable %v Input %u32 : BuiltIn VertexIndex, Flat"),
        "VUID-VertexIndex-VertexIndex-04398"
    );
    assert_eq!(vuid("Fragment\nvariable %v Input %f32 : BuiltIn FragDepth"), "VUID-FragDepth-FragDepth-04214");
    assert_eq!(vuid("Fragment\nvariable %v Output %v4f32 : BuiltIn FragCoord"), "VUID-FragCoord-FragCoord-04211");
    let unbacked = "GLCompute push=1:0:4\nstruct %s Block : %u32 Offset 0 / variable %v PushConstant %s";
    assert_eq!(vuid(unbacked), "VUID-VkComputePipelineCreateInfo-layout-07987");
}

#[test]
fn each_mode_refuses_its_severities() {
    let verdicts = |case| {
        let [finding] = &Pipeline::parse(case).findings()[..] else { panic!("not one finding") };
        [Mode::Strict, Mode::Normal, Mode::Warn].map(|mode| mode.refuses(finding))
    };
    assert_eq!(verdicts("Geometry spirv=4\nOpCapability ShaderLayer"), [true, false, false]);
    assert_eq!(verdicts("Fragment\nvariable %v Input %u32 : Location 0"), [true, true, false]);
    assert_eq!(verdicts("Fragment\n%x = OpNot %u32 %f32_1"), [true, true, true]);
}

#[test]
fn either_byte_order_gives_the_same_findings() {
    let code = tools::glsl("comp", &["-g"], TOO_MUCH_SHARED_MEMORY);
    let swapped: Vec<u8> = code.chunks(4).flat_map(|word| word.iter().rev()).copied().collect();
    assert_eq!(findings(&swapped), findings(&code));
}

#[test]
fn what_is_not_a_module_is_named() {
    let says = |code: &[u8], words: &str| assert!(findings(code)[0].message.contains(words), "{:?}", findings(code));
    let glsl = "// é\r\n#version 450\r\nvoid main() {}";
    let utf16 =
        |bytes: fn(u16) -> [u8; 2], mark| format!("{mark}{glsl}").encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    says(glsl.as_bytes(), "GLSL source");
    says(&utf16(u16::to_le_bytes, "\u{feff}"), "GLSL source");
    says(&utf16(u16::to_be_bytes, ""), "GLSL source");
    says(b"\xef\xbb\xbf; SPIR-V\nOpCapability Shader", "assembly text");
    says(b"float4 main() : SV_Target { return 0; }", "HLSL");
    says(b"{0x07230203, 0x00010000}", "numbers in text");
    says(b"", "empty");
    says(b" \n", "empty");
    says(b"\x7fELF\x02\x01\x01\0\0\0\0\0", "7f 45 4c 46");
}

#[test]
fn a_module_that_is_cut_anywhere_is_called_truncated() {
    for (name, code) in crate::seeds::compiled().into_iter().take(3) {
        for length in 1..code.len() {
            let findings = findings(&code[..length]);
            assert!(
                findings.iter().any(|it| it.message.contains("truncated")),
                "{name} at {length}: {:?}",
                findings.first()
            );
        }
    }
}
