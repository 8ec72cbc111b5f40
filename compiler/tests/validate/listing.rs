//! A module as assembly text.

use crate::tools;
use pumice_compiler::spirv::Module;

#[test]
fn a_listing_is_the_text_that_was_assembled() {
    let text = r#"OpCapability Shader
OpCapability Int64
%1 = OpExtInstImport "GLSL.std.450"
OpMemoryModel Logical GLSL450
OpEntryPoint GLCompute %2 "main"
OpExecutionMode %2 LocalSize 8 1 1
%3 = OpTypeVoid
%4 = OpTypeFunction %3
%5 = OpTypeFloat 32
%6 = OpConstant %5 -1.5
%7 = OpTypeInt 64 1
%8 = OpConstant %7 -5000000000
%2 = OpFunction %3 None %4
%9 = OpLabel
%10 = OpExtInst %5 %1 Sin %6
OpReturn
OpFunctionEnd"#;
    let module = Module::decode(bytemuck::pod_collect_to_vec(&tools::assemble(3, text))).unwrap();
    assert_eq!(module.disassemble(), format!("; SPIR-V\n; Version: 1.3\n; Bound: 11\n{text}"));
}
