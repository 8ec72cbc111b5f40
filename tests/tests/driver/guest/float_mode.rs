//! The application's floating-point mode neither reaches the driver nor is changed by it.

use crate::apart::apart;
use pumice_tests::*;
use std::arch::asm;

const DEFAULT: u32 = 0x1f80;

/// Sets MXCSR, and gives what it was.
fn swap_mode(mode: u32) -> u32 {
    let mut old = 0;
    // SAFETY: the test does no floating-point arithmetic until it has set the default again.
    unsafe { asm!("stmxcsr [{}]", "ldmxcsr [{}]", in(reg) &raw mut old, in(reg) &mode, options(nostack)) };
    old
}

#[test]
fn clear_colours_are_packed_alike_with_traps_on_or_another_rounding() {
    use vk::Format as F;
    let (every_trap, upward_without_denormals) = (0, DEFAULT | 0x4000 | 0x8040);
    apart([&[]], || {
        let gpu = Gpu::new();
        for format in
            [F::R8G8B8A8_UNORM, F::R8G8B8A8_SRGB, F::R16G16_SNORM, F::R16G16_SFLOAT, F::B10G11R11_UFLOAT_PACK32]
        {
            for float32 in [[0.301, 1e-40, 1e38, 0.7], [f32::NAN, f32::INFINITY, -1e38, 0.1]] {
                let image = gpu.image(format, [1, 1]).build();
                let texels = [every_trap, upward_without_denormals, DEFAULT].map(|mode| {
                    gpu.run(|commands| {
                        swap_mode(mode);
                        commands.clear_color(image, vk::ClearColorValue { float32 }, image.range());
                        assert_eq!(swap_mode(DEFAULT) & !0x3f, mode);
                    });
                    image.read::<u32>(0)[0]
                });
                assert_eq!(texels, [texels[2]; 3], "{format:?} {float32:?}");
            }
        }
    });
}
