//! The driver as the loader and other programs see it.

use pumice_tests::*;
use std::ffi::CStr;
use std::process::Command;

#[test]
fn the_device_is_a_cpu_with_a_universal_queue() {
    let gpu = Gpu::baseline();
    assert_eq!(gpu.properties.device_type, vk::PhysicalDeviceType::CPU);
    assert!(gpu.properties.api_version >= vk::API_VERSION_1_1);
    // SAFETY: the physical device belongs to the live instance.
    let families = unsafe { gpu.instance.get_physical_device_queue_family_properties(gpu.physical_device) };
    assert!(families[0].queue_flags.contains(vk::QueueFlags::GRAPHICS | vk::QueueFlags::COMPUTE));
}

#[test]
fn an_unknown_extension_is_refused() {
    let created = Gpu::builder().extension(c"VK_EXT_no_such_thing").try_build();
    assert_eq!(created.err(), Some(vk::Result::ERROR_EXTENSION_NOT_PRESENT));
}

#[test]
fn a_feature_that_the_device_lacks_is_refused() {
    let features = vk::PhysicalDeviceFeatures::default().sparse_residency16_samples(true);
    assert_eq!(Gpu::builder().only_features(features).try_build().err(), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
}

#[test]
fn vulkaninfo_runs_to_the_end() {
    let mut command = Command::new("vulkaninfo");
    command
        .arg("--show-formats")
        .envs(loader_environment(&manifest()))
        .env_remove("DISPLAY")
        .env_remove("WAYLAND_DISPLAY");
    let output = command.output().expect("cannot run vulkaninfo (Debian package vulkan-tools)");
    assert!(output.status.success(), "{}: {}", output.status, String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8_lossy(&output.stdout);
    for wanted in [&Gpu::baseline().name(), "PHYSICAL_DEVICE_TYPE_CPU", "FORMAT_R8G8B8A8_UNORM"] {
        assert!(text.contains(wanted), "vulkaninfo does not mention {wanted}");
    }
}

#[test]
fn the_library_needs_no_window_system_and_exports_only_the_loader_interface() {
    let read = |option: &str| {
        let library = pumice_command().with_file_name("libvulkan_pumice.so");
        let output = Command::new("readelf").args(["--wide", option]).arg(library).env("LC_ALL", "C").output();
        String::from_utf8(output.expect("cannot run readelf (Debian package binutils)").stdout).unwrap()
    };
    let dynamic = read("--dynamic");
    let needed: Vec<_> = dynamic.lines().filter_map(|line| line.split_once("Shared library: [")).collect();
    assert!(!needed.is_empty(), "{dynamic}");
    for (_, name) in needed {
        assert!(["libc.so", "libm.so", "libgcc_s.so", "ld-linux"].iter().any(|it| name.starts_with(it)), "{name}");
    }
    let symbols = read("--dyn-syms");
    let defined = symbols.lines().filter(|line| line.contains(" GLOBAL ") && !line.contains(" UND "));
    let exports: Vec<_> = defined.filter_map(|line| line.split_whitespace().last()).collect();
    assert!(exports.len() == 3 && exports.iter().all(|name| name.starts_with("vk_icd")), "{exports:?}");
}

#[test]
fn a_command_is_found_only_by_the_names_that_the_version_and_the_extensions_give_it() {
    let builder = Gpu::builder().api_version(vk::API_VERSION_1_1).only_features(Default::default());
    let gpu = builder.extension(ash::ext::line_rasterization::NAME).build();
    // SAFETY: the device is live.
    let is_found =
        |name: &CStr| unsafe { gpu.instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr()) }.is_some();
    for name in [c"vkCmdDraw", c"vkTrimCommandPool", c"vkCmdSetLineStippleEXT"] {
        assert!(is_found(name), "{name:?}");
    }
    for name in [c"vkCmdDrawKHR", c"vkCmdSetLineStipple", c"vkCmdSetLineStippleKHR", c"vkCmdDrawMulti", c"vkCmdDrawNV"]
    {
        assert!(!is_found(name), "{name:?}");
    }
}

#[test]
fn commands_that_share_an_implementation_each_fail_under_their_own_name() {
    let gpu = Gpu::builder().extension(ash::ext::extended_dynamic_state3::NAME).build();
    let state = ash::ext::extended_dynamic_state3::Device::new(&gpu.instance, &gpu.device);
    let functions = state.fp();
    gpu.excuse(&[
        "VUID-vkCmdSetShadingRateImageEnableNV-extendedDynamicState3ShadingRateImageEnable-07416",
        "VUID-vkCmdSetViewportWScalingEnableNV-extendedDynamicState3ViewportWScalingEnable-07580",
        "VUID-vkCmdSetCoverageToColorEnableNV-extendedDynamicState3CoverageToColorEnable-07347",
        "VUID-vkCmdSetCoverageToColorLocationNV-extendedDynamicState3CoverageToColorLocation-07348",
    ]);
    // SAFETY: the device is live.
    let pool = unsafe { gpu.device.create_command_pool(&Default::default(), None) }.unwrap();
    gpu.own(pool, ash::Device::destroy_command_pool);
    for (name, function) in [
        ("vkCmdSetShadingRateImageEnableNV", functions.cmd_set_shading_rate_image_enable_nv),
        ("vkCmdSetViewportWScalingEnableNV", functions.cmd_set_viewport_w_scaling_enable_nv),
        ("vkCmdSetCoverageToColorEnableNV", functions.cmd_set_coverage_to_color_enable_nv),
        ("vkCmdSetCoverageToColorLocationNV", functions.cmd_set_coverage_to_color_location_nv),
    ] {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
        // SAFETY: the device and its pool are live. The driver refuses state that it lacks.
        let ended = unsafe {
            let buffer = gpu.device.allocate_command_buffers(&info).unwrap()[0];
            gpu.device.begin_command_buffer(buffer, &Default::default()).unwrap();
            function(buffer, 0);
            gpu.device.end_command_buffer(buffer)
        };
        assert!(ended.is_err(), "{name}");
        let messages = gpu.take_messages();
        assert!(messages[0].text.starts_with(&format!("{name}: ")), "{name}: {messages:?}");
    }
}
