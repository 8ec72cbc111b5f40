//! `VK_KHR_copy_memory_indirect`.

use super::{Raw, build, call};
use ash::vk::Handle;
use pumice_tests::*;

fn gpu() -> Gpu {
    build(Gpu::builder(), c"VK_KHR_copy_memory_indirect", 1_000_549_000)
}

fn copy_memory(gpu: &Gpu, commands: &Commands, parameters: u64, count: u32) {
    let info = Raw::tagged(1_000_549_002).words([1, 1, count]).longs([parameters, 32 * u64::from(count), 32]);
    call!(gpu, commands, c"vkCmdCopyMemoryIndirectKHR", info.pointer());
}

/// Copies a rectangle to the second and third slices.
fn upload(gpu: &Gpu, commands: &Commands, image: Image, source: u64, [x, y, width, height]: [u32; 4]) {
    let subresource = [1, 0, 1, 2];
    let parameters = Raw::default().longs([source]).words([0, 0]).words(subresource);
    let (_, parameters) = gpu.addressed(&parameters.words([x, y, 0, width, height, 1]).0);
    let info = Raw::tagged(1_000_549_003).words([1, 1]).longs([parameters, 56, 56, image.handle.as_raw()]);
    let info = info.words([1]).longs([Raw::default().words(subresource).pointer()]);
    call!(gpu, commands, c"vkCmdCopyMemoryToImageIndirectKHR", info.pointer());
}

#[test]
fn the_regions_are_those_that_memory_has_when_the_copy_runs() {
    let gpu = gpu();
    let ((_, from), (copied, to)) = (gpu.addressed(&[1u32, 2, 3, 4]), gpu.addressed(&[0u32; 5]));
    let (buffer, parameters) = gpu.addressed(&[0u64; 12]);
    gpu.run(|commands| {
        commands.update_buffer(buffer, 0, &[[from + 8, to, 8, 0], [from, to, 0, 0], [from, to + 12, 4, 0]]);
        commands.barrier();
        copy_memory(&gpu, commands, parameters, 3);
    });
    assert_eq!(copied.read::<u32>(), [3, 4, 0, 1, 0]);
}

#[test]
fn the_layers_of_a_subresource_are_an_arrays_layers_or_a_volumes_slices() {
    let gpu = gpu();
    let (_, source) = gpu.addressed(&[1u8, 2, 3, 4]);
    let new = || gpu.image(vk::Format::R8_UINT, [2, 2]);
    for image in [new().layers(3), new().depth(3)].map(|image| image.with(&[0u8; 12])) {
        gpu.run(|commands| upload(&gpu, commands, image, source, [1, 0, 1, 2]));
        assert_eq!(image.read::<u8>(0), [0, 0, 0, 0, 0, 1, 0, 2, 0, 3, 0, 4]);
    }
}

#[test]
fn junk_in_the_parameters_loses_the_device_and_is_named() {
    for words in ["no allocation holds 4 bytes at the address 0x40", "2×1 texels at (1, 0) do not fit"] {
        let gpu = gpu();
        let ((_, memory), image) =
            (gpu.addressed(&[0u32; 4]), gpu.image(vk::Format::R8_UINT, [2, 2]).layers(3).build());
        let commands = [gpu.record(|commands| match words.contains("texels") {
            true => upload(&gpu, commands, image, memory, [1, 0, 2, 1]),
            false => copy_memory(&gpu, commands, gpu.addressed(&[memory, 0x40, 4, 0]).1, 1),
        })];
        let submit = vk::SubmitInfo::default().command_buffers(&commands);
        // SAFETY: the objects outlive the wait.
        unsafe {
            let outcome = gpu.device.queue_submit(gpu.queue, &[submit], vk::Fence::null());
            assert_eq!(outcome.and_then(|()| gpu.device.device_wait_idle()), Err(vk::Result::ERROR_DEVICE_LOST));
        }
        let messages = gpu.take_messages();
        assert!(messages[0].text.contains(&format!("indirect copy 0: {words}")), "{messages:?}");
        gpu.destroy_lost();
    }
}
