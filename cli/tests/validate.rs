//! `pumice validate`, as a user runs it.

use serde_json::Value;
use std::fs;
use std::path::Path;
use std::process::Command;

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

/// Writes the files, runs the command beside them, and gives its status, output and errors.
fn run(test: &str, files: &[(&str, &[u8])], arguments: &[&str]) -> (i32, String, String) {
    let folder = Path::new(env!("CARGO_TARGET_TMPDIR")).join(test);
    fs::create_dir_all(&folder).unwrap();
    files.iter().for_each(|(name, contents)| fs::write(folder.join(name), contents).unwrap());
    let mut command = Command::new(env!("CARGO_BIN_EXE_pumice"));
    let output = command
        .current_dir(folder)
        .arg("validate")
        .args(arguments)
        .args(files.iter().map(|file| file.0))
        .output()
        .unwrap();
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
    let mut words = module(&[]);
    words.splice(5..5, [2 << 16 | 17, 69]);
    let (status, out, _) = run("tolerated", &[("layer", &bytes(&words, u32::to_le_bytes))], &[]);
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
