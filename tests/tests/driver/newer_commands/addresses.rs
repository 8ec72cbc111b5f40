//! `VK_KHR_device_address_commands`.

use super::{Raw, WHITE, build, call, drawn};
use ash::vk::Handle;
use ash::{ext, khr};
use pumice_tests::*;

const GENERAL: u32 = vk::ImageLayout::GENERAL.as_raw() as u32;

fn with(builder: GpuBuilder) -> Gpu {
    build(builder, c"VK_KHR_device_address_commands", 1_000_318_006)
}

fn range(address: u64, size: u64) -> u64 {
    Raw::default().longs([address, size]).pointer()
}

#[test]
fn memory_is_filled_updated_and_copied_to_and_from_an_image() {
    let gpu = with(Gpu::builder());
    let ((first, from), (second, to)) = (gpu.addressed(&[0u32; 6]), gpu.addressed(&[0u32; 8]));
    let image = gpu.image(vk::Format::R32_UINT, [2, 2]).build();
    let with_image = |address, row_length| {
        let region = Raw::tagged(1_000_318_002).longs([address, 20]).words([0, row_length, 0]);
        let region = region.words([1, 0, 0, 1, GENERAL]).words([0, 0, 0, 2, 2, 1]).pointer();
        Raw::tagged(1_000_318_003).longs([image.handle.as_raw()]).words([1]).longs([region]).pointer()
    };
    gpu.run(|commands| {
        call!(gpu, commands, c"vkCmdFillMemoryKHR", range(from + 4, 16), 0u32, 7u32);
        commands.barrier();
        call!(gpu, commands, c"vkCmdUpdateMemoryKHR", range(from + 8, 16), 0u32, 8u64, [8u32, 9].as_ptr());
        commands.barrier();
        let regions = Raw::tagged(1_000_318_000).longs([from + 12, 4]).words([0]).longs([to, 4]).words([0]);
        let regions = regions.then(1_000_318_000).longs([from + 4, 8]).words([0]).longs([to + 4, 12]).words([0]);
        let copy = Raw::tagged(1_000_318_001).words([2]).longs([regions.pointer()]).pointer();
        call!(gpu, commands, c"vkCmdCopyMemoryKHR", copy);
        call!(gpu, commands, c"vkCmdCopyMemoryToImageKHR", with_image(from, 3));
        commands.barrier();
        call!(gpu, commands, c"vkCmdCopyImageToMemoryKHR", with_image(to + 12, 0));
    });
    assert_eq!(first.read::<u32>(), [0, 7, 8, 9, 7, 0]);
    assert_eq!(second.read::<u32>(), [9, 7, 8, 0, 7, 9, 7, 0]);
}

const POINTS: &str = "layout(location = 0) in float x;
    void main() { gl_Position = vec4((x + 0.5) / 4.0 - 1.0, 0, 0, 1); gl_PointSize = 1.0; }";

fn bind_vertices(gpu: &Gpu, pass: &Commands, address: u64, size: u64) {
    let binding = Raw::tagged(1_000_318_008).words([vk::FALSE]).longs([address, size, 0]).words([0]);
    call!(gpu, pass, c"vkCmdBindVertexBuffers3KHR", 0u32, 1u32, binding.pointer());
}

#[test]
fn draws_take_vertices_indices_parameters_counts_and_conditions_from_addresses() {
    let mut conditions = vk::PhysicalDeviceConditionalRenderingFeaturesEXT::default().conditional_rendering(true);
    let gpu = with(Gpu::builder().extension(ext::conditional_rendering::NAME).features(&mut conditions));
    let (target, vertex, fragment) =
        (gpu.target([8, 1]).rgba8().build(), Spirv::vertex(POINTS), Spirv::fragment(WHITE));
    let builder = gpu.graphics(&target, &vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST);
    let pipeline = builder.vertices::<f32>(&[(vk::Format::R32_SFLOAT, 0)]).build();
    let (_, vertices) = gpu.addressed(&[-1.0f32, 0.0, 1.0, 2.0, 3.0, 4.0, 5.0, 6.0, 7.0]);
    let (_, indices) = gpu.addressed(&[0u16, 7, 5, 3]);
    // Each draws one point, with or without indices.
    let (_, draws) = gpu.addressed(&[[1u32, 1, 0, 0, 0, 0], [1, 1, 1, 0, 0, 0], [1, 1, 2, 0, 0, 0]]);
    let (_, numbers) = gpu.addressed(&[0u32, 1]);
    let all = Raw::tagged(1_000_318_009).longs([draws, 72, 24]).words([0, 3]).pointer();
    let counted = Raw::tagged(1_000_318_010).longs([draws + 24, 48, 24]).words([0]).longs([numbers + 4, 4]);
    let counted = counted.words([0, 2]).pointer();
    let picture = |draw: &dyn Fn(&Commands)| {
        gpu.run(|commands| {
            commands.pass(&target, |pass| {
                bind_vertices(&gpu, pass.bind(&pipeline), vertices + 4, 32);
                let binding = Raw::tagged(1_000_318_007).longs([indices + 2, 6]).words([0, 0]);
                call!(gpu, pass, c"vkCmdBindIndexBuffer3KHR", binding.pointer());
                draw(pass);
            })
        });
        drawn(&target)
    };
    assert_eq!(picture(&|pass| call!(gpu, pass, c"vkCmdDrawIndirect2KHR", all)), "###.....");
    assert_eq!(picture(&|pass| call!(gpu, pass, c"vkCmdDrawIndexedIndirect2KHR", all)), "...#.#.#");
    assert_eq!(picture(&|pass| call!(gpu, pass, c"vkCmdDrawIndirectCount2KHR", counted)), ".#......");
    assert_eq!(picture(&|pass| call!(gpu, pass, c"vkCmdDrawIndexedIndirectCount2KHR", counted)), ".....#..");
    let conditional = picture(&|pass| {
        for (point, (value, inverted)) in (0..).zip([(0, 0), (4, 0), (0, 1), (4, 1)]) {
            let begin = Raw::tagged(1_000_318_012).longs([numbers + value, 4]).words([0, inverted]);
            call!(gpu, pass, c"vkCmdBeginConditionalRendering2EXT", begin.pointer());
            pass.draw(point..point + 1, 0..1);
            call!(gpu, pass, c"vkCmdEndConditionalRenderingEXT");
        }
    });
    assert_eq!(conditional, ".##.....");
}

#[test]
fn feedback_is_captured_counted_and_drawn_again_by_address() {
    let mut features = vk::PhysicalDeviceTransformFeedbackFeaturesEXT::default().transform_feedback(true);
    let gpu = with(Gpu::builder().extension(ext::transform_feedback::NAME).features(&mut features));
    let (target, fragment) = (gpu.target([8, 1]).rgba8().build(), Spirv::fragment(WHITE));
    let capturing = Spirv::vertex(
        "layout(location = 0, xfb_buffer = 0, xfb_offset = 0) out float x;
         void main() { x = 2 * gl_VertexIndex + 1; gl_Position = vec4(9, 9, 0, 1); gl_PointSize = 1.0; }",
    );
    let replaying = Spirv::vertex(POINTS);
    let points = |vertex| gpu.graphics(&target, vertex, &fragment).topology(vk::PrimitiveTopology::POINT_LIST);
    let capturing = points(&capturing).build();
    let replaying = points(&replaying).vertices::<f32>(&[(vk::Format::R32_SFLOAT, 0)]).build();
    let usage = vk::BufferUsageFlags::TRANSFORM_FEEDBACK_BUFFER_EXT
        | vk::BufferUsageFlags::TRANSFORM_FEEDBACK_COUNTER_BUFFER_EXT;
    let ((_, vertices), (counter, count)) = (gpu.untouched_for(32, usage), gpu.untouched_for(4, usage));
    let at = |address, size| Raw::tagged(1_000_318_013).longs([address, size]).words([0]).pointer();
    gpu.run(|commands| {
        for (resumed, indices) in [(at(0, 0), 0..2), (at(count, 4), 3..4)] {
            commands.pass(&target, |pass| {
                pass.bind(&capturing);
                call!(gpu, pass, c"vkCmdBindTransformFeedbackBuffers2EXT", 0u32, 1u32, at(vertices, 32));
                call!(gpu, pass, c"vkCmdBeginTransformFeedback2EXT", 0u32, 1u32, resumed);
                pass.draw(indices, 0..1);
                call!(gpu, pass, c"vkCmdEndTransformFeedback2EXT", 0u32, 1u32, at(count, 4));
            });
        }
        commands.pass(&target, |pass| {
            bind_vertices(&gpu, pass.bind(&replaying), vertices, 32);
            call!(gpu, pass, c"vkCmdDrawIndirectByteCount2EXT", 1u32, 0u32, at(count, 4), 0u32, 4u32);
        });
    });
    assert_eq!((counter.read::<u32>(), drawn(&target).as_str()), (vec![12], ".#.#...#"));
}

#[test]
fn dispatches_and_meshes_take_their_grids_from_addresses() {
    let gpu = with(Gpu::builder().with(Extension::MeshShader));
    let counting = Spirv::compute("layout(binding = 0) buffer B { uint n; }; void main() { atomicAdd(n, 1); }");
    let mesh = "layout(points, max_vertices = 1, max_primitives = 1) out;
        layout(binding = 0) buffer B { uint n; }; void main() { atomicAdd(n, 1); SetMeshOutputsEXT(0, 0); }";
    let (mesh, fragment) = (Spirv::meshes(Stage::Mesh, mesh), Spirv::fragment(WHITE));
    let (target, counts) = (gpu.target([1, 1]).rgba8().build(), [(); 2].map(|()| gpu.zeroed::<u32>(1)));
    let kernel = gpu.compute(&counting).bind([counts[0].storage()]).build();
    let meshes = gpu.mesh_graphics(&target, &mesh, &fragment).bind([counts[1].storage()]).build();
    let (_, grids) = gpu.addressed(&[[1u32, 1, 1, 0], [2, 3, 5, 0], [100, 1, 1, 0]]);
    gpu.run(|commands| {
        let dispatch = Raw::tagged(1_000_318_011).longs([grids + 16, 12]).words([0]);
        call!(gpu, commands.bind(&kernel), c"vkCmdDispatchIndirect2KHR", dispatch.pointer());
        commands.pass(&target, |pass| {
            let both = Raw::tagged(1_000_318_009).longs([grids, 48, 16]).words([0, 2]);
            call!(gpu, pass.bind(&meshes), c"vkCmdDrawMeshTasksIndirect2EXT", both.pointer());
            let one = Raw::tagged(1_000_318_010).longs([grids + 32, 16, 16]).words([0]).longs([grids, 4]).words([0, 9]);
            call!(gpu, pass, c"vkCmdDrawMeshTasksIndirectCount2EXT", one.pointer());
        });
    });
    assert_eq!(counts.map(|count| count.read::<u32>()[0]), [30, 131]);
}

#[test]
fn query_results_go_to_an_address() {
    let gpu = with(Gpu::builder());
    let (results, address) = gpu.addressed(&[9u32; 8]);
    let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::OCCLUSION).query_count(2);
    // SAFETY: the pool outlives the commands.
    let pool = unsafe { gpu.own(gpu.device.create_query_pool(&info, None).unwrap(), ash::Device::destroy_query_pool) };
    gpu.run(|commands| {
        call!(gpu, commands, c"vkCmdResetQueryPool", pool, 0u32, 2u32);
        for query in 0..2u32 {
            call!(gpu, commands, c"vkCmdBeginQuery", pool, query, 0u32);
            call!(gpu, commands, c"vkCmdEndQuery", pool, query);
        }
        let flags = vk::QueryResultFlags::WAIT | vk::QueryResultFlags::WITH_AVAILABILITY;
        let to = Raw::default().longs([address + 4, 28, 12]).pointer();
        call!(gpu, commands, c"vkCmdCopyQueryPoolResultsToMemoryKHR", pool, 0u32, 2u32, to, 0u32, flags);
    });
    assert_eq!(results.read::<u32>(), [9, 0, 1, 9, 0, 1, 9, 9]);
}

#[test]
fn a_structure_is_created_at_an_address_that_must_be_live() {
    let gpu = with(Gpu::builder().with(Extension::RayQuery));
    let (_, address) = gpu.untouched_for(4096, vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR);
    let structures = khr::acceleration_structure::Device::new(&gpu.instance, &gpu.device);
    type Create = unsafe extern "system" fn(vk::Device, u64, u64, *mut vk::AccelerationStructureKHR) -> vk::Result;
    let at = |address| Raw::tagged(1_000_318_015).words([0]).longs([address, 1024]).words([0, 1]).pointer();
    let (device, mut handle) = (gpu.device.handle(), vk::AccelerationStructureKHR::null());
    // SAFETY: the function has this type, and nothing uses the structure.
    unsafe {
        let create = gpu.instance.get_device_proc_addr(device, c"vkCreateAccelerationStructure2KHR".as_ptr());
        let create = std::mem::transmute::<unsafe extern "system" fn(), Create>(create.unwrap());
        assert_eq!(create(device, at(address + 256), 0, &mut handle), vk::Result::SUCCESS);
        let info = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(handle);
        assert_eq!(structures.get_acceleration_structure_device_address(&info), address + 256);
        structures.destroy_acceleration_structure(handle, None);
        assert_ne!(create(device, at(256), 0, &mut handle), vk::Result::SUCCESS);
    }
    assert!(gpu.take_messages()[0].text.contains("no allocation holds 1024 bytes at the address 0x100"));
}
