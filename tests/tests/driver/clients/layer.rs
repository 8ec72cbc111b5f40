//! The Khronos validation layer, under which `cargo xtask test --clients` runs the other tests again.

use crate::system::{finish, isolated};
use pumice_tests::*;
use std::env;

/// The test runs itself again under the layer, with a mistake that only the layer minds.
#[test]
fn an_error_from_the_layer_fails_a_test_unless_it_is_excused() {
    const MISTAKE: &str = "VUID-VkSamplerCreateInfo-maxLod-01973";
    if let Ok(excused) = env::var("EXCUSED") {
        let gpu = Gpu::new();
        gpu.excuse(&[&excused]);
        gpu.sampler(vk::SamplerCreateInfo::default().min_lod(1.0).max_lod(0.0));
        return assert!(gpu.take_messages().is_empty());
    }
    for (excused, passes) in [(MISTAKE, true), ("VUID-VkSamplerCreateInfo-mipLodBias-01069", false)] {
        let mut command = isolated(env::current_exe().unwrap());
        command.env("VK_INSTANCE_LAYERS", "VK_LAYER_KHRONOS_validation").env("EXCUSED", excused);
        let (status, output, errors) = finish(command.args(["--nocapture", "layer::an_error_from_the_layer"]));
        assert!(errors.contains(MISTAKE) && (status == Some(0)) == passes, "{status:?}: {output}{errors}");
    }
}
