//! The driver and the `pumice` command on CPUs that lack a tier, as QEMU's user mode emulates them.

use crate::apart::apart;
use crate::endurance::{draw_and_dispatch, shaders};
use crate::system::{Folder, finish, isolated};
use crate::tiers::{empty_kernel, tiers_in};
use pumice_tests::*;

const QEMU: &str = "qemu-x86_64";
/// QEMU's models of CPUs whose newest vector instructions are these. `check=off` keeps it from warning of features
/// that it does not emulate.
const SSSE3: &str = "Conroe,check=off";
const SSE4_1: &str = "Penryn,check=off";
const AVX2: &str = "Haswell,check=off";

const WITHOUT_AVX2: &str = "this CPU lacks avx2, fma, f16c, bmi1, bmi2, lzcnt, popcnt";
const WITHOUT_AVX512: &str = "this CPU lacks avx512f, avx512vl, avx512dq, avx512bw";
const TOO_OLD: &str = "Pumice cannot run: this CPU lacks sse4.1";

fn pumice(cpu: &str, tier: &str, arguments: &[&str]) -> (Option<i32>, String, String) {
    finish(isolated(QEMU).env("PUMICE_SIMD", tier).args(["-cpu", cpu]).arg(pumice_command()).args(arguments))
}

#[test]
fn the_driver_warns_once_of_a_missing_tier_and_keeps_its_default() {
    let on = |cpu, setting| ["env", setting, QEMU, "-cpu", cpu];
    let runs = apart([&on(SSE4_1, "PUMICE_SIMD=avx2"), &on(AVX2, "PUMICE_SIMD=avx512")], || {
        let shaders = shaders();
        let messages = [(); 2].map(|()| {
            let gpu = Gpu::new();
            let messages = gpu.take_messages();
            draw_and_dispatch(&gpu, &shaders, 0x4080_c0ff);
            messages
        });
        format!("{messages:?}")
    });
    for (run, reason) in runs.into_iter().flatten().zip([WITHOUT_AVX2, WITHOUT_AVX512]) {
        let said = run.result + &run.errors;
        assert!(said.matches("PUMICE_SIMD").count() == 1 && said.contains(&format!("is ignored: {reason}")), "{said}");
    }
}

#[test]
fn the_command_names_the_default_tier_and_refuses_a_missing_one() {
    let folder = Folder::new();
    let kernel = empty_kernel(&folder);
    for (cpu, best, missing, reason) in
        [(SSE4_1, "baseline", "avx2", WITHOUT_AVX2), (AVX2, "avx2", "avx512", WITHOUT_AVX512)]
    {
        assert_eq!(tiers_in(&pumice(cpu, "native", &["info"]).1), [best; 2]);
        let by_flag = ["env", "--simd", missing];
        for (tier, arguments) in [(missing, &["info"][..]), (missing, &["compile", &kernel]), ("native", &by_flag)] {
            let (status, _, errors) = pumice(cpu, tier, arguments);
            assert!(status == Some(2) && errors.contains(reason), "{arguments:?} on {cpu}: {errors}");
        }
    }
}

#[test]
fn a_cpu_without_sse4_1_gets_no_instance() {
    let runs = apart([&[QEMU, "-cpu", SSSE3]], || {
        // SAFETY: the create info points to nothing.
        unsafe { entry().create_instance(&vk::InstanceCreateInfo::default(), None) }.err()
    });
    if let Some([run]) = runs {
        assert_eq!(run.result, "Some(ERROR_INCOMPATIBLE_DRIVER)");
        assert_eq!(run.errors.matches(TOO_OLD).count(), 1, "{}", run.errors);
    }
}

#[test]
fn the_command_refuses_a_cpu_without_sse4_1() {
    let folder = Folder::new();
    for (arguments, expected) in [(&["info"][..], 1), (&["compile", &empty_kernel(&folder)], 2)] {
        let (status, _, errors) = pumice(SSSE3, "native", arguments);
        assert_eq!((status, errors), (Some(expected), format!("pumice: error: {TOO_OLD}\n")));
    }
}
