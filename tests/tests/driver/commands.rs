//! Recording errors, queries, events and conditional rendering.

use ash::ext;
use pumice_tests::*;
use std::time::Duration;

const COUNT: &str =
    "layout(local_size_x = 5) in; layout(binding = 0) buffer B { uint count; }; void main() { atomicAdd(count, 1); }";

#[test]
fn a_recording_error_is_reported_at_once_and_returned_at_the_end() {
    let gpu = Gpu::new();
    // The layer takes a buffer whose end failed to be still recording.
    gpu.excuse(&["VUID-vkCmdFillBuffer-size-00027", "VUID-vkBeginCommandBuffer-commandBuffer-00049"]);
    let (device, buffer) = (&gpu.device, gpu.zeroed::<u8>(16));
    let flags = vk::CommandPoolCreateFlags::RESET_COMMAND_BUFFER;
    // SAFETY: only the fill is invalid, and Pumice checks it.
    unsafe {
        let pool = device.create_command_pool(&vk::CommandPoolCreateInfo::default().flags(flags), None).unwrap();
        let info =
            vk::CommandBufferAllocateInfo::default().command_pool(gpu.own(pool, ash::Device::destroy_command_pool));
        let commands = device.allocate_command_buffers(&info.command_buffer_count(1)).unwrap()[0];
        device.begin_command_buffer(commands, &Default::default()).unwrap();
        device.cmd_fill_buffer(commands, buffer.handle, 8, 1 << 20, 0);
        let messages = gpu.take_messages();
        assert!(messages.len() == 1 && messages[0].text.starts_with("vkCmdFillBuffer: "), "{messages:?}");
        assert_eq!(device.end_command_buffer(commands), Err(vk::Result::ERROR_VALIDATION_FAILED_EXT));
        device.begin_command_buffer(commands, &Default::default()).unwrap();
        assert_eq!(device.end_command_buffer(commands), Ok(()));
    }
}

#[test]
fn a_query_counts_what_lies_between_its_ends() {
    let (gpu, shader) = (Gpu::new(), Spirv::compute(COUNT));
    let pipeline = gpu.compute(&shader).bind([gpu.zeroed::<u32>(1).storage()]).build();
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::PIPELINE_STATISTICS).query_count(2);
    let info = info.pipeline_statistics(vk::QueryPipelineStatisticFlags::COMPUTE_SHADER_INVOCATIONS);
    let mut results = [[7u64; 2]; 2];
    // SAFETY: the pool is live, and `results` has room for both queries.
    let status = unsafe {
        let pool = gpu.own(gpu.device.create_query_pool(&info, None).unwrap(), ash::Device::destroy_query_pool);
        gpu.run(|commands| {
            gpu.device.cmd_reset_query_pool(commands.handle, pool, 0, 2);
            commands.bind(&pipeline).dispatch([9, 1, 1]);
            gpu.device.cmd_begin_query(commands.handle, pool, 0, Default::default());
            commands.dispatch([2, 3, 4]);
            gpu.device.cmd_end_query(commands.handle, pool, 0);
        });
        gpu.device.get_query_pool_results(
            pool,
            0,
            &mut results,
            vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY,
        )
    };
    assert_eq!((status, results), (Err(vk::Result::NOT_READY), [[5 * 24, 1], [7, 0]]));
}

#[test]
fn the_queue_waits_for_an_event_from_the_host() {
    let gpu = Gpu::new();
    let (buffer, fence) = (gpu.zeroed::<u32>(1), gpu.fence(Default::default()));
    // SAFETY: the event is live, and the command buffer is recording.
    unsafe {
        let event = gpu.own(gpu.device.create_event(&Default::default(), None).unwrap(), ash::Device::destroy_event);
        let commands = gpu.record(|commands| {
            let (host, transfer) = (vk::PipelineStageFlags::HOST, vk::PipelineStageFlags::TRANSFER);
            gpu.device.cmd_wait_events(commands.handle, &[event], host, transfer, &[], &[], &[]);
            commands.fill_buffer(buffer, 0, 4, 9);
        });
        gpu.submit(Submission { commands: &[commands], fence: Some(fence), ..Default::default() });
        assert!(!fence.wait(Duration::from_millis(20)));
        gpu.device.set_event(event).unwrap();
    }
    gpu.wait_idle();
    assert_eq!(buffer.read::<u32>(), [9]);
}

#[test]
fn a_condition_is_read_when_it_runs_and_skips_only_dispatches_and_draws() {
    let mut feature = vk::PhysicalDeviceConditionalRenderingFeaturesEXT::default().conditional_rendering(true);
    let gpu = Gpu::builder().extension(ext::conditional_rendering::NAME).features(&mut feature).build();
    let conditional = ext::conditional_rendering::Device::new(&gpu.instance, &gpu.device);
    let usage = vk::BufferUsageFlags::CONDITIONAL_RENDERING_EXT | vk::BufferUsageFlags::TRANSFER_DST;
    let (shader, count, condition) = (Spirv::compute(COUNT), gpu.zeroed::<u32>(1), gpu.zeroed_for::<u32>(1, usage));
    let pipeline = gpu.compute(&shader).bind([count.storage()]).build();
    let (plain, inverted) = (vk::ConditionalRenderingFlagsEXT::empty(), vk::ConditionalRenderingFlagsEXT::INVERTED);
    gpu.run(|commands| {
        for (flags, workgroups, next) in [(plain, 1, 1), (plain, 2, 1), (inverted, 4, 0), (inverted, 8, 0)] {
            let info = vk::ConditionalRenderingBeginInfoEXT::default().buffer(condition.handle).flags(flags);
            // SAFETY: the command buffer is recording, and the buffer is live.
            unsafe { (conditional.fp().cmd_begin_conditional_rendering_ext)(commands.handle, &info) };
            commands.bind(&pipeline).dispatch([workgroups, 1, 1]);
            commands.fill_buffer(condition, 0, 4, next);
            // SAFETY: conditional rendering is active.
            unsafe { (conditional.fp().cmd_end_conditional_rendering_ext)(commands.handle) };
        }
    });
    assert_eq!(count.read::<u32>(), [5 * (2 + 8)]);
}
