//! What `VK_EXT_memory_budget` says is in use. That is counted for the process, so each test has its own.

use crate::apart::apart;
use crate::harness::shade;
use pumice_tests::*;

const MIB: u64 = 1 << 20;

fn usage(gpu: &Gpu) -> u64 {
    let mut budget = vk::PhysicalDeviceMemoryBudgetPropertiesEXT::default();
    let mut properties = vk::PhysicalDeviceMemoryProperties2::default().push_next(&mut budget);
    // SAFETY: the chain is well formed.
    unsafe { gpu.instance.get_physical_device_memory_properties2(gpu.physical_device, &mut properties) };
    assert!(budget.heap_usage[0] <= budget.heap_budget[0]);
    budget.heap_usage[0]
}

#[test]
fn device_memory_and_recorded_commands_are_counted_until_they_are_freed() {
    apart([&[]], || {
        let observer = Gpu::new();
        let (before, gpu) = (usage(&observer), Gpu::new());
        let buffer = gpu.zeroed::<u8>(8 * MIB as usize);
        let with_buffer = usage(&gpu);
        assert!((8 * MIB..9 * MIB).contains(&(with_buffer - before)));
        gpu.run(|commands| {
            (0..64).for_each(|n| commands.update_buffer(buffer, n << 16, &[1u8; 1 << 16]));
            assert!(usage(&gpu) >= with_buffer + 4 * MIB);
        });
        drop(gpu);
        assert!(usage(&observer) < before + MIB);
    });
}

#[test]
fn a_compressed_image_is_decoded_as_a_whole_only_if_much_of_it_is_read() {
    apart([&[]], || {
        let gpu = Gpu::new();
        // Each block has one colour, whose red is 31 in every third block. The texels take 16 MiB.
        let blocks: Vec<u64> = (0..512 * 512).map(|block| if block % 3 == 0 { 0xf800 } else { 0 }).collect();
        let image = gpu.image(vk::Format::BC1_RGB_UNORM_BLOCK, [2048; 2]).with(&blocks);
        let sampler = gpu.sampler(sampler_info(vk::Filter::NEAREST, vk::SamplerAddressMode::REPEAT));
        let source = "layout(binding = 0) uniform sampler2D image;
            void main() { colour = texture(image, gl_FragCoord.xy / 512); }";
        let growth = |size: u32| {
            let before = usage(&gpu);
            let pixels = shade(&gpu, [size; 2], &[image.sampled(sampler)], source);
            let red = |x, y| f32::from((512 * y + x) % 3 == 0);
            assert_pixels(&pixels, size, 0.0, "BC1", |x, y| [red(x, y), 0.0, 0.0, 1.0]);
            usage(&gpu) - before
        };
        assert!(growth(16) < 8 * MIB);
        assert!(growth(256) >= 16 * MIB);
    });
}
