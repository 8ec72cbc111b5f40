//! Descriptor updates, dynamic offsets and push descriptors.

use ash::khr;
use pumice_tests::*;
use vk::DescriptorType;

const SUM: &str =
    "layout(binding = 0) buffer A { uint a; }; layout(binding = 1) buffer B { uint b; }; void main() { a += b; }";

fn whole(buffer: Buffer<'_>) -> vk::DescriptorBufferInfo {
    vk::DescriptorBufferInfo { buffer: buffer.handle, offset: 0, range: vk::WHOLE_SIZE }
}

fn write(binding: u32, infos: &[vk::DescriptorBufferInfo]) -> vk::WriteDescriptorSet<'_> {
    vk::WriteDescriptorSet::default()
        .dst_binding(binding)
        .descriptor_type(DescriptorType::STORAGE_BUFFER)
        .buffer_info(infos)
}

#[test]
fn a_write_runs_over_into_the_next_binding() {
    let (gpu, shader) = (Gpu::new(), Spirv::compute(SUM));
    let (a, b) = (gpu.buffer(&[1u32]), gpu.buffer(&[20u32]));
    let pipeline =
        gpu.compute(&shader).bind([(); 2].map(|()| Binding::unwritten(DescriptorType::STORAGE_BUFFER))).build();
    // SAFETY: the write borrows its infos, and the set is not in use.
    unsafe {
        gpu.device.update_descriptor_sets(&[write(0, &[whole(a), whole(b)]).dst_set(pipeline.sets[0].handle)], &[])
    };
    gpu.run(|commands| commands.bind(&pipeline).dispatch([1; 3]));
    assert_eq!(a.read::<u32>(), [21]);
}

#[test]
fn each_dispatch_keeps_the_dynamic_offsets_that_it_was_recorded_with() {
    let (gpu, shader) = (Gpu::new(), Spirv::compute(SUM));
    let words = gpu.buffer(&(0..256).collect::<Vec<u32>>());
    let pipeline =
        gpu.compute(&shader).bind([(); 2].map(|()| words.range(DescriptorType::STORAGE_BUFFER_DYNAMIC, 0, 4))).build();
    gpu.run(|commands| {
        commands.bind(&pipeline).bind_set(0, pipeline.sets[0], &[0, 256]).dispatch([1; 3]);
        commands.bind_set(0, pipeline.sets[0], &[512, 768]).dispatch([1; 3]);
    });
    let words = words.read::<u32>();
    assert_eq!((words[0], words[128]), (64, 128 + 192));
}

#[test]
fn a_push_changes_its_own_bindings_for_later_commands_only() {
    let mut feature = vk::PhysicalDeviceMaintenance5FeaturesKHR::default().maintenance5(true);
    let gpu = Gpu::builder()
        .extension(khr::push_descriptor::NAME)
        .extension(khr::maintenance5::NAME)
        .features(&mut feature)
        .build();
    // Debian 12's validation layer is older than maintenance5.
    gpu.excuse(&["VUID-VkDeviceCreateInfo-pNext-pNext", "VUID-VkPipelineShaderStageCreateInfo-stage-06847"]);
    let (device, pusher) = (&gpu.device, khr::push_descriptor::Device::new(&gpu.instance, &gpu.device));
    let [sum, first, second] = [0u32, 1, 20].map(|word| gpu.buffer(&[word]));
    let (stage, point, shader) = (vk::ShaderStageFlags::COMPUTE, vk::PipelineBindPoint::COMPUTE, Spirv::compute(SUM));
    let binding = vk::DescriptorSetLayoutBinding::default()
        .descriptor_type(DescriptorType::STORAGE_BUFFER)
        .descriptor_count(1)
        .stage_flags(stage);
    let bindings = [binding, binding.binding(1)];
    let set = vk::DescriptorSetLayoutCreateInfo::default()
        .flags(vk::DescriptorSetLayoutCreateFlags::PUSH_DESCRIPTOR_KHR)
        .bindings(&bindings);
    // SAFETY: each info borrows all that it points to, and the `Gpu` keeps each object.
    unsafe {
        let sets = [gpu
            .own(device.create_descriptor_set_layout(&set, None).unwrap(), ash::Device::destroy_descriptor_set_layout)];
        let layout = device.create_pipeline_layout(&vk::PipelineLayoutCreateInfo::default().set_layouts(&sets), None);
        let layout = gpu.own(layout.unwrap(), ash::Device::destroy_pipeline_layout);
        // The module is given inline, as maintenance5 allows.
        let mut code = vk::ShaderModuleCreateInfo::default().code(&shader.0);
        let stage = vk::PipelineShaderStageCreateInfo::default().stage(stage).name(c"main").push_next(&mut code);
        let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
        let pipeline = gpu.own(
            device.create_compute_pipelines(Default::default(), &[info], None).unwrap()[0],
            ash::Device::destroy_pipeline,
        );
        gpu.run(|commands| {
            device.cmd_bind_pipeline(commands.handle, point, pipeline);
            pusher.cmd_push_descriptor_set(commands.handle, point, layout, 0, &[write(0, &[whole(sum), whole(first)])]);
            commands.dispatch([1; 3]);
            pusher.cmd_push_descriptor_set(commands.handle, point, layout, 0, &[write(1, &[whole(second)])]);
            commands.dispatch([1; 3]);
        });
    }
    assert_eq!(sum.read::<u32>(), [21]);
}
