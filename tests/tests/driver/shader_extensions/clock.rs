//! `VK_KHR_shader_clock`.

use pumice_tests::ash::khr;
use pumice_tests::*;
use std::time::Instant;

#[test]
fn clocks_advance_through_a_loop_and_from_one_dispatch_to_the_next() {
    let mut features =
        vk::PhysicalDeviceShaderClockFeaturesKHR::default().shader_subgroup_clock(true).shader_device_clock(true);
    let gpu = Gpu::builder().extension(khr::shader_clock::NAME).features(&mut features).build();
    for clock in
        ["clockARB()", "packUint2x32(clock2x32ARB())", "clockRealtimeEXT()", "packUint2x32(clockRealtime2x32EXT())"]
    {
        let shader = Spirv::compute(&format!(
            "#extension GL_ARB_shader_clock : require
             #extension GL_EXT_shader_realtime_clock : require
             #extension GL_ARB_gpu_shader_int64 : require
             layout(local_size_x = 50) in;
             layout(binding = 0) buffer Work {{ uint rounds; uint sum; }};
             layout(binding = 1) buffer Times {{ uint64_t times[][4]; }};
             void main() {{
                 for (uint k = 0; k < 4; k++) {{
                     times[gl_GlobalInvocationID.x][k] = {clock};
                     for (uint n = 0; n < rounds; n++) atomicAdd(sum, 1);
                 }}
             }}"
        ));
        let start = Instant::now();
        let [first, second] = [(); 2].map(|()| gpu.run_kernel::<u32, [u64; 4]>(&shader, 4, &[100, 0], 200));
        assert!(first.iter().chain(&second).all(|times| times.is_sorted_by(|a, b| a < b)), "{clock}");
        let span = |times: &[[u64; 4]]| {
            [times.iter().map(|it| it[0]).min(), times.iter().map(|it| it[3]).max()].map(Option::unwrap)
        };
        let ([begin, between], [again, end]) = (span(&first), span(&second));
        assert!(between <= again || !clock.contains("Realtime"), "{clock}");
        assert!(
            u128::from(end - begin) <= start.elapsed().as_nanos() || !gpu.is_pumice(),
            "{clock} counts nanoseconds"
        );
    }
}
