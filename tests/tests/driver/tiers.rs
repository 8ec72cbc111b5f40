//! `PUMICE_SIMD` on this CPU. `clients::old_cpus` tries it on others.

use crate::system::{Folder, finish, isolated};
use pumice_tests::*;
use std::fs;

/// The shader tier and the level of fixed function, from the output of `pumice info`.
pub fn tiers_in(info: &str) -> [&str; 2] {
    let row = |label| info.lines().find_map(|line| line.strip_prefix(label)).unwrap_or_else(|| panic!("{info}")).trim();
    ["Shader tier", "Fixed function"].map(row)
}

/// The path of a file with an empty compute shader.
pub fn empty_kernel(folder: &Folder) -> String {
    let path = folder.0.join("empty.spv");
    fs::write(&path, bytemuck::cast_slice(&Spirv::compute("void main() {}").0)).unwrap();
    path.to_str().unwrap().into()
}

fn pumice(tier: &str, arguments: &[&str]) -> (Option<i32>, String, String) {
    finish(isolated(pumice_command()).env("PUMICE_SIMD", tier).args(arguments))
}

#[test]
fn info_and_compile_follow_the_setting() {
    let folder = Folder::new();
    let kernel = empty_kernel(&folder);
    for tier in available_tiers() {
        let (_, info, _) = pumice(tier, &["info"]);
        let [shaders, fixed_function] = tiers_in(&info);
        // Fixed function needs more of AVX-512 than shaders do.
        assert!(shaders == tier && (fixed_function == tier || (tier, fixed_function) == ("avx512", "avx2")), "{info}");
        let (_, statistics, errors) = pumice(tier, &["compile", &kernel]);
        assert!(statistics.contains(&format!("tier: {tier}\n")), "{statistics}{errors}");
    }
    let (status, _, errors) = pumice("sse2", &["compile", &kernel]);
    assert!(status == Some(2) && errors.contains("native, avx512, avx2 or baseline"), "{errors}");
}

#[test]
fn native_gives_shaders_avx2_at_most() {
    let expected = if available_tiers().contains(&"avx2") { "avx2" } else { "baseline" };
    assert_eq!(tiers_in(&pumice("native", &["info"]).1)[0], expected);
}
