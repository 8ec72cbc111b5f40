//! `pumice run`, `pumice env` and `pumice info`.

use crate::system::{Folder, finish, isolated};
use pumice_tests::*;
use std::fs;
use std::os::unix::fs::symlink;
use std::process::Command;

fn pumice(arguments: &[&str]) -> Command {
    let mut command = isolated(pumice_command());
    command.args(arguments);
    command
}

#[track_caller]
fn assert_fails(command: &mut Command, status: i32, words: &[&str]) {
    let (actual, _, errors) = finish(command);
    assert!(actual == Some(status) && words.iter().all(|word| errors.contains(word)), "{actual:?}: {errors}");
}

#[test]
fn run_gives_a_program_pumice_alone_with_the_settings() {
    let mut command = pumice(&["run", "--conformance-version", "1.2.3.4", "--", "vulkaninfo", "--summary"]);
    command.env("VK_DRIVER_FILES", "/absent.json").env("PUMICE_CONFORMANCE_VERSION", "9.9.9.9");
    let (status, output, errors) = finish(&mut command);
    assert_eq!(status, Some(0), "{errors}");
    assert!(output.contains("Pumice") && output.contains("1.2.3.4") && !output.contains("GPU1"), "{output}");
}

#[test]
fn run_passes_on_arguments_and_the_exit_status() {
    let (status, output, _) = finish(&mut pumice(&["run", "sh", "-c", "echo \"$0\"; exit 42", "--threads"]));
    assert_eq!((status, output.as_str()), (Some(42), "--threads\n"));
    assert_fails(&mut pumice(&["run", "--", "/absent"]), 127, &["cannot run /absent"]);
    assert_fails(&mut pumice(&["run", "--", "/"]), 126, &["cannot run /"]);
}

#[test]
fn env_prints_what_run_sets() {
    let folder = Folder::new();
    let output_of = |arguments: &[&str]| {
        let mut command = pumice(&arguments[..1]);
        command.args(["--capture", "it's $here", "--threads=3"]).args(&arguments[1..]);
        finish(command.env("GGML_VK_VISIBLE_DEVICES", "7").current_dir(&folder.0)).1
    };
    let (github, under_run) = (output_of(&["env", "--format", "github"]), output_of(&["run", "env"]));
    let (_, under_shell, _) = finish(isolated("sh").args(["-c", &(output_of(&["env"]) + "env")]));
    for line in github.lines() {
        assert!([&under_run, &under_shell].iter().all(|all| all.lines().any(|it| it == line)), "{line}");
    }
    for line in [
        &format!("VK_DRIVER_FILES={}", pumice_manifest().canonicalize().unwrap().display()),
        &format!("PUMICE_CAPTURE={}/it's $here", folder.0.display()),
        "PUMICE_THREADS=3",
        "PUMICE_CONFORMANCE_VERSION=1.0.0.0",
        "GGML_VK_VISIBLE_DEVICES=7",
        "WGPU_ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER=1",
    ] {
        assert!(github.lines().any(|it| it == line), "{line} is not in:\n{github}");
    }
    assert_fails(&mut pumice(&["env", "--format=github", "--capture=a\nb"]), 2, &["PUMICE_CAPTURE"]);
}

#[test]
fn a_mistyped_setting_is_named_with_its_valid_values() {
    let values = "strict, default or warn";
    assert_fails(&mut pumice(&["run", "--validate", "strickt", "true"]), 2, &["--validate", "strickt", values]);
    assert_fails(pumice(&["env"]).env("PUMICE_VALIDATE", "on"), 2, &["PUMICE_VALIDATE=on", values]);
    assert_fails(&mut pumice(&["info", "--thread=2"]), 2, &["--threads"]);
    assert_fails(pumice(&["run", "true"]).env("PUMICE_VALIDATION", "warn"), 0, &["PUMICE_VALIDATION is not", values]);
}

#[test]
fn info_shows_the_device_or_diagnoses_the_loader() {
    let (status, output, errors) = finish(&mut pumice(&["info", "--threads", "5"]));
    assert_eq!(status, Some(0), "{errors}");
    for wanted in ["Pumice (", "1.4.", "libvulkan_pumice.so", "PUMICE_THREADS=5"] {
        assert!(output.contains(wanted), "{output}");
    }
    let folder = Folder::new();
    fs::write(folder.0.join("libvulkan.so.1"), "").unwrap();
    assert_fails(pumice(&["info"]).env("LD_LIBRARY_PATH", &folder.0), 1, &["the Vulkan loader", "libvulkan1"]);
}

#[test]
fn the_driver_is_found_relative_to_the_executable() {
    let root = Folder::new();
    ["bin", "lib", "share/vulkan/icd.d"].iter().for_each(|it| fs::create_dir_all(root.0.join(it)).unwrap());
    // Another process does the copying. A file that this one had open for writing might be held by a child of
    // another test, and could not be executed.
    assert_eq!(finish(isolated("cp").arg(pumice_command()).arg(root.0.join("bin"))).0, Some(0));
    let installed = || isolated(root.0.join("bin/pumice"));
    assert_fails(installed().args(["run", "true"]), 125, &["manifest", "share/vulkan/icd.d", "XDG_CACHE_HOME"]);

    let checkout = Folder::new();
    fs::create_dir_all(checkout.0.join("target")).unwrap();
    symlink(root.0.join("bin"), checkout.0.join("target/release")).unwrap();
    symlink(pumice_manifest().parent().unwrap(), checkout.0.join("icd-manifest")).unwrap();
    assert_eq!(finish(isolated(checkout.0.join("target/release/pumice")).arg("env")).0, Some(0));

    let manifest = root.0.join("share/vulkan/icd.d/pumice_icd.json");
    let text = fs::read_to_string(pumice_manifest()).unwrap().replace("../target/release", "../../../lib");
    fs::write(&manifest, text).unwrap();
    assert_fails(installed().arg("env"), 1, &["cannot find the driver", "libvulkan_pumice.so"]);

    let library = "libvulkan_pumice.so";
    symlink(pumice_command().with_file_name(library), root.0.join("lib").join(library)).unwrap();
    let (status, output, errors) = finish(installed().arg("info"));
    assert!(status == Some(0) && output.contains(manifest.to_str().unwrap()), "{output}{errors}");
}

#[test]
fn the_built_in_driver_is_unpacked_and_repaired() {
    let root = Folder::new();
    assert_eq!(finish(isolated("cp").arg(pumice_command()).arg(&root.0)).0, Some(0));
    let info = |cache: &str| {
        let mut command = isolated(root.0.join("pumice"));
        command.arg("info").env("XDG_CACHE_HOME", root.0.join(cache));
        command
    };
    assert_fails(&mut info("pumice"), 1, &["cannot unpack", "Not a directory"]);

    let built = fs::read(pumice_command().with_file_name("libvulkan_pumice.so")).unwrap();
    for _ in 0..2 {
        let (status, output, errors) = finish(&mut info("cache"));
        assert_eq!(status, Some(0), "{errors}");
        let library = output.lines().find_map(|line| line.strip_prefix("Library")).unwrap().trim();
        assert!(library.starts_with(root.0.to_str().unwrap()) && fs::read(library).unwrap() == built, "{output}");
        fs::write(library, "damaged").unwrap();
    }
}

#[test]
fn zink_is_chosen_only_on_request() {
    let (plain, zink) = (finish(&mut pumice(&["env"])).1, finish(&mut pumice(&["env", "--zink"])).1);
    for (name, value) in ZINK {
        assert!(!plain.contains(name) && zink.contains(&format!("{name}='{value}'")), "{plain}{zink}");
    }
}

/// The form of a line is that of perf's interface for just-in-time compilers: `START SIZE name`, in hexadecimal.
#[test]
fn the_perf_map_names_executable_code() {
    crate::apart::apart([&["--debug=perf"]], || {
        let gpu = Gpu::new();
        gpu.compute(&Spirv::compute("void main() {}")).build();
        let path = format!("/tmp/perf-{}.map", std::process::id());
        let map = fs::read_to_string(&path).unwrap();
        fs::remove_file(path).unwrap();
        let number = |text: &str| usize::from_str_radix(text, 16).unwrap();
        let [start, size, name] = map.trim_end().splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{map}") };
        assert!(name.starts_with("Compute shader ") && name.ends_with(" main"), "{map}");
        let holds_it = |line: &str| {
            let (low, rest) = line.split_once('-').unwrap();
            let (high, rest) = rest.split_once(' ').unwrap();
            rest.starts_with("r-x") && number(low) <= number(start) && number(start) + number(size) <= number(high)
        };
        assert!(fs::read_to_string("/proc/self/maps").unwrap().lines().any(holds_it), "{map}");
    });
}
