//! `pumice validate`, as a user runs it.

use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::Command;

const UNIFORM: u32 = 2;
const PRIVATE: u32 = 6;

/// A compute shader that does nothing, with `instructions` in its body. %2 is a constant integer of type %1.
fn module(instructions: &[u32]) -> Vec<u32> {
    let head: [&[u32]; 11] = [
        &[0x0723_0203, 0x0001_0000, 0, 20, 0],
        &[2 << 16 | 17, 1],                                     // OpCapability Shader
        &[3 << 16 | 14, 0, 1],                                  // OpMemoryModel Logical GLSL450
        &[5 << 16 | 15, 5, 5, u32::from_le_bytes(*b"main"), 0], // OpEntryPoint GLCompute %5 "main"
        &[6 << 16 | 16, 5, 17, 1, 1, 1],                        // OpExecutionMode %5 LocalSize 1 1 1
        &[4 << 16 | 21, 1, 32, 0],                              // %1 = OpTypeInt 32 0
        &[4 << 16 | 43, 1, 2, 7],                               // %2 = OpConstant %1 7
        &[2 << 16 | 19, 3],                                     // %3 = OpTypeVoid
        &[3 << 16 | 33, 4, 3],                                  // %4 = OpTypeFunction %3
        &[5 << 16 | 54, 3, 5, 0, 4],                            // %5 = OpFunction %3 None %4
        &[2 << 16 | 248, 6],                                    // %6 = OpLabel
    ];
    [&head.concat(), instructions, &[1 << 16 | 253, 1 << 16 | 56]].concat()
}

fn bytes(words: &[u32], order: fn(u32) -> [u8; 4]) -> Vec<u8> {
    words.iter().copied().flat_map(order).collect()
}

fn valid() -> Vec<u8> {
    bytes(&module(&[]), u32::to_le_bytes)
}

/// Negates the integer as a float, twice.
fn invalid() -> Vec<u8> {
    bytes(&module(&[4 << 16 | 127, 1, 7, 2, 4 << 16 | 127, 1, 8, 2]), u32::to_le_bytes)
}

fn run(test: &str, files: &[(&str, &[u8])], arguments: &[&str]) -> (i32, String, String) {
    run_command("validate", test, files, arguments)
}

/// Writes the files, runs the command beside them, and gives its status, output and errors.
fn run_command(name: &str, test: &str, files: &[(&str, &[u8])], arguments: &[&str]) -> (i32, String, String) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
    fs::create_dir_all(&folder).unwrap();
    files.iter().for_each(|(name, contents)| fs::write(folder.join(name), contents).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_pumice"));
    let output =
        command.current_dir(folder).arg(name).args(arguments).args(files.iter().map(|file| file.0)).output().unwrap();
    (
        output.status.code().unwrap(),
        String::from_utf8(output.stdout).unwrap(),
        String::from_utf8(output.stderr).unwrap(),
    )
}

#[test]
fn valid_modules_of_either_byte_order_give_0() {
    let (status, out, _) = run("valid", &[("little", &valid()), ("big", &bytes(&module(&[]), u32::to_be_bytes))], &[]);
    assert_eq!((status, out.as_str()), (0, "little: valid\nbig: valid\n"));
}

#[test]
fn an_invalid_module_gives_1_with_all_findings_and_the_other_files_are_still_checked() {
    let (status, out, _) = run("invalid", &[("bad", &invalid()), ("good", &valid())], &[]);
    assert_eq!(status, 1);
    for part in
        ["%7 = OpFNegate %1 %2", "%8 = OpFNegate %1 %2", "has type u32", "bad: invalid, with 2 findings", "good: valid"]
    {
        assert!(out.contains(part), "{part} is not in {out}");
    }
}

#[test]
fn a_rule_that_the_driver_tolerates_is_held_strictly() {
    let (status, out, _) = run("tolerated", &[("layer", &with_capability(69))], &[]);
    assert_eq!(status, 1);
    assert!(out.contains("ShaderLayer needs SPIR-V 1.5") && out.contains("only warns"), "{out}");
}

#[test]
fn a_wrong_call_gives_2() {
    for arguments in [&[][..], &["--jsno", "x"], &["absent.spv"], &["."]] {
        let (status, out, errors) = run("wrong", &[], arguments);
        assert_eq!((status, out.as_str()), (2, ""), "{arguments:?}");
        assert!(!errors.is_empty());
    }
}

#[test]
fn a_file_that_is_no_module_is_called_what_it_is() {
    let files: [(&[u8], _); 4] = [
        (b"#version 450\n", "GLSL source"),
        (b"OpCapability Shader\n", "assembly text"),
        (b"", "empty"),
        (&valid()[..50], "truncated"),
    ];
    for (contents, words) in files {
        let (status, out, _) = run("other", &[("file", contents)], &[]);
        assert!(status == 1 && out.contains(words), "{words}: {status} {out}");
    }
}

#[test]
fn json_has_every_file_and_finding() {
    let (status, out, _) = run("json", &[("good", &valid()), ("bad", &invalid())], &["--json", "absent"]);
    let report: Value = serde_json::from_str(&out).unwrap();
    let [absent, good, bad] = report["files"].as_array().unwrap().as_slice() else { panic!("{report}") };
    assert_eq!((status, &report["valid"]), (2, &false.into()));
    assert!(absent["error"].is_string() && absent["valid"] == false);
    assert!(good["path"] == "good" && good["valid"] == true && good["findings"] == serde_json::json!([]));
    let finding = &bad["findings"][1];
    assert_eq!(finding["vuid"], "VUID-VkShaderModuleCreateInfo-pCode-08736");
    assert_eq!(finding["severity"], "unsafe");
    assert_eq!(finding["instruction"], serde_json::json!({ "word": 45, "text": "%8 = OpFNegate %1 %2" }));
}

/// The module, with a load from an array of `length` words in a storage class. In a buffer, it is in `set`.
fn with_array(class: u32, length: u32, set: u32) -> Vec<u8> {
    let mut words = module(&[6 << 16 | 65, 14, 15, 13, 16, 2, 4 << 16 | 61, 1, 17, 15]);
    let types: [&[u32]; 7] = [
        &[4 << 16 | 43, 1, 9, length],  // %9 = OpConstant %1 length
        &[4 << 16 | 43, 1, 16, 0],      // %16 = OpConstant %1 0
        &[4 << 16 | 28, 10, 1, 9],      // %10 = OpTypeArray %1 %9
        &[3 << 16 | 30, 11, 10],        // %11 = OpTypeStruct %10
        &[4 << 16 | 32, 12, class, 11], // %12 = OpTypePointer class %11
        &[4 << 16 | 32, 14, class, 1],  // %14 = OpTypePointer class %1
        &[4 << 16 | 59, 12, 13, class], // %13 = OpVariable %12 class
    ];
    words.splice(34..34, types.concat());
    let decorations: [&[u32]; 5] = [
        &[4 << 16 | 71, 10, 6, 4],     // OpDecorate %10 ArrayStride 4
        &[5 << 16 | 72, 11, 0, 35, 0], // OpMemberDecorate %11 0 Offset 0
        &[3 << 16 | 71, 11, 3],        // OpDecorate %11 BufferBlock
        &[4 << 16 | 71, 13, 34, set],  // OpDecorate %13 DescriptorSet set
        &[4 << 16 | 71, 13, 33, 0],    // OpDecorate %13 Binding 0
    ];
    words.splice(21..21, decorations.concat().into_iter().filter(|_| class == UNIFORM));
    bytes(&words, u32::to_le_bytes)
}

fn with_capability(capability: u32) -> Vec<u8> {
    let mut words = module(&[]);
    words.splice(5..5, [2 << 16 | 17, capability]);
    bytes(&words, u32::to_le_bytes)
}

/// Expects one status from `validate` and `compile`, and some words from each.
#[track_caller]
fn both_give(test: &str, code: &[u8], arguments: &[&str], status: i32, words: &str) {
    for command in ["validate", "compile"] {
        let (given, out, errors) = run_command(command, test, &[("module", code)], arguments);
        assert!(given == status && (out.contains(words) || errors.contains(words)), "{command}: {given} {out}{errors}");
    }
}

#[test]
fn validate_and_compile_agree_on_what_the_device_can_run() {
    both_give("agree", &with_array(UNIFORM, 8, 7), &[], 0, "");
    both_give("agree", &with_array(UNIFORM, 8, 8), &[], 1, "set 8, but maxBoundDescriptorSets is 8");
    both_give("agree", &with_array(PRIVATE, 8, 0), &[], 0, "");
    both_give("agree", &with_array(PRIVATE, 1 << 28, 0), &[], 1, "too large");
    for (capability, name) in
        [(5284, "FragmentBarycentricKHR"), (41, "SparseResidency"), (4422, "FragmentShadingRateKHR")]
    {
        both_give("agree", &with_capability(capability), &[], 1, &format!("does not support the capability {name}"));
    }
}

#[test]
fn a_profile_narrows_the_device_for_both_commands() {
    let profile = Path::new(env!("CARGO_TARGET_TMPDIR")).join("narrow.json");
    let capabilities = serde_json::json!({ "small": {
        "features": { "VkPhysicalDeviceFeatures": { "shaderInt16": true } },
        "properties": { "VkPhysicalDeviceProperties": { "limits": { "maxBoundDescriptorSets": 4 } } },
    }});
    let profiles = serde_json::json!({ "VP_TEST_small": { "api-version": "1.1.0", "capabilities": ["small"] } });
    fs::write(&profile, serde_json::json!({ "capabilities": capabilities, "profiles": profiles }).to_string()).unwrap();
    let (narrow, [float64, int16]) = (["--profile", profile.to_str().unwrap()], [10, 22].map(with_capability));
    both_give("profile", &float64, &[], 0, "");
    both_give("profile", &float64, &narrow, 1, "shaderFloat64");
    both_give("profile", &int16, &narrow, 0, "");
    both_give("profile", &with_array(UNIFORM, 8, 4), &narrow, 1, "maxBoundDescriptorSets is 4");
    both_give("profile", &int16, &["--profile", "absent.json"], 2, "absent.json");
}
