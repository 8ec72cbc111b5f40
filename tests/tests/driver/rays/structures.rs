use super::*;
use ash::khr;
use vk::BuildAccelerationStructureFlagsKHR as Flags;

/// Starts a command with a deferred operation, has three threads join that, and gives the command's result.
pub fn deferred(gpu: &Gpu, command: impl FnOnce(vk::DeferredOperationKHR) -> vk::Result) -> vk::Result {
    let operations = khr::deferred_host_operations::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the operation is destroyed once all threads have left it.
    unsafe {
        let operation = operations.create_deferred_operation(None).unwrap();
        assert_eq!(command(operation), vk::Result::OPERATION_DEFERRED_KHR);
        assert_eq!(operations.get_deferred_operation_result(operation), Err(vk::Result::NOT_READY));
        assert!(operations.get_deferred_operation_max_concurrency(operation) > 0);
        std::thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(|| operations.deferred_operation_join(operation).unwrap()))
        });
        let result = operations.get_deferred_operation_result(operation);
        operations.destroy_deferred_operation(operation, None);
        result.err().unwrap_or(vk::Result::SUCCESS)
    }
}

/// A tile at each x, at the height that `height` gives.
fn stairs(count: usize, height: impl Fn(f32) -> f32) -> Vec<[Vector; 3]> {
    (0..count).map(|x| x as f32).map(|x| tile(height(x)).map(|[dx, y, z]| [x + dx, y, z])).collect()
}

fn assert_heights(gpu: &Gpu, scene: &Structure, height: impl Fn(f32) -> f32) {
    assert_close(&heights(gpu, scene.binding()), &Vec::from_iter((0..64).map(|x| height(x as f32))), 1e-4, "heights");
}

/// The client enables neither host commands nor indirect builds.
fn lenient_gpu() -> Gpu {
    let gpu = gpu();
    gpu.excuse(&["accelerationStructureHostCommands", "accelerationStructureIndirectBuild"]);
    gpu
}

#[test]
fn an_update_moves_triangles() {
    let gpu = gpu();
    let mut bottom = gpu.structure(&[gpu.triangles(&stairs(64, |x| 1.0 + x))], Flags::ALLOW_UPDATE);
    let top = gpu.structure(&[gpu.instances(&[bottom.instance()])], Flags::ALLOW_UPDATE);
    assert_heights(&gpu, &top, |x| 1.0 + x);
    bottom.geometries = vec![gpu.triangles(&stairs(64, |x| 500.0 - 3.0 * x))];
    gpu.run(|commands| [&bottom, &top].into_iter().for_each(|structure| commands.update(structure)));
    assert_heights(&gpu, &top, |x| 500.0 - 3.0 * x);
}

fn build_info<'a>(
    structure: &Structure,
    geometry: &'a vk::AccelerationStructureGeometryKHR<'a>,
    scratch: vk::DeviceOrHostAddressKHR,
) -> [vk::AccelerationStructureBuildGeometryInfoKHR<'a>; 1] {
    let info =
        vk::AccelerationStructureBuildGeometryInfoKHR::default().ty(vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL);
    [info.dst_acceleration_structure(structure.handle).geometries(std::slice::from_ref(geometry)).scratch_data(scratch)]
}

#[test]
fn an_indirect_build_reads_its_range_when_it_runs() {
    let gpu = lenient_gpu();
    let geometry = gpu.triangles(&stairs(64, |_| 2.0));
    let (bottom, (range, address)) = (gpu.unbuilt_structure(&[geometry], Flags::empty()), gpu.addressed(&[0u32; 4]));
    let scratch =
        vk::DeviceOrHostAddressKHR { device_address: gpu.untouched(bottom.sizes.build_scratch_size as usize + 1).1 };
    gpu.run(|commands| {
        let infos = build_info(&bottom, &geometry.info, scratch);
        // SAFETY: the command buffer is recording, and the addresses are live.
        unsafe {
            gpu.structure_commands().cmd_build_acceleration_structures_indirect(
                commands.handle,
                &infos,
                &[address],
                &[16],
                &[&[64]],
            )
        };
        range.write(&[10u32, 5 * 36, 0, 0]);
    });
    assert_heights(&gpu, &gpu.top_level(&[bottom.instance()]), |x| if (5.0..15.0).contains(&x) { 2.0 } else { -1.0 });
}

#[test]
fn threads_that_join_a_host_build_make_a_structure_for_the_device() {
    let gpu = lenient_gpu();
    let triangles = stairs(100_000, |x| 1.0 + x % 7.0);
    let mut geometry = gpu.triangles(&triangles);
    let bottom = gpu.unbuilt_structure(&[geometry], Flags::empty());
    geometry.info.geometry.triangles.vertex_data =
        vk::DeviceOrHostAddressConstKHR { host_address: triangles.as_ptr().cast() };
    let mut scratch = vec![0u64; bottom.sizes.build_scratch_size as usize / 8 + 1];
    let infos =
        build_info(&bottom, &geometry.info, vk::DeviceOrHostAddressKHR { host_address: scratch.as_mut_ptr().cast() });
    let (function, ranges) =
        (gpu.structure_commands().fp().build_acceleration_structures_khr, &raw const geometry.range);
    // SAFETY: all that the command points to outlives the operation.
    let result =
        deferred(&gpu, |operation| unsafe { function(gpu.device.handle(), operation, 1, infos.as_ptr(), &ranges) });
    assert_eq!(result, vk::Result::SUCCESS);
    assert_heights(&gpu, &gpu.top_level(&[bottom.instance()]), |x| 1.0 + x % 7.0);
}

fn property(gpu: &Gpu, structure: &Structure, kind: vk::QueryType) -> u64 {
    let mut value = [0u64];
    // SAFETY: the pool has the one query, and the structure is built.
    unsafe {
        let pool =
            gpu.device.create_query_pool(&vk::QueryPoolCreateInfo::default().query_type(kind).query_count(1), None);
        let pool = gpu.own(pool.unwrap(), ash::Device::destroy_query_pool);
        gpu.run(|commands| {
            gpu.device.cmd_reset_query_pool(commands.handle, pool, 0, 1);
            gpu.structure_commands().cmd_write_acceleration_structures_properties(
                commands.handle,
                &[structure.handle],
                kind,
                pool,
                0,
            );
        });
        gpu.device.get_query_pool_results(pool, 0, &mut value, vk::QueryResultFlags::TYPE_64).unwrap();
    }
    value[0]
}

#[test]
fn a_scene_survives_compaction_and_serialisation_with_new_bottom_levels() {
    use vk::CopyAccelerationStructureModeKHR as Mode;
    let (gpu, compacted_size) = (gpu(), vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR);
    let (commands, geometries) = (gpu.structure_commands(), [gpu.triangles(&stairs(64, |x| 1.0 + x))]);
    let (bottom, compacted) =
        (gpu.structure(&geometries, Flags::ALLOW_COMPACTION), gpu.unbuilt_structure(&geometries, Flags::empty()));
    assert!((1..=bottom.sizes.acceleration_structure_size).contains(&property(&gpu, &bottom, compacted_size)));
    let top = gpu.top_level(&[bottom.instance(), bottom.instance().transform(moved(1000.0))]);
    let size = property(&gpu, &top, vk::QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR);
    let (stored, device_address) = gpu.untouched(size as usize);
    // SAFETY: the command buffer is recording, and each destination has the room.
    gpu.run(|recording| unsafe {
        let copy = vk::CopyAccelerationStructureInfoKHR::default().src(bottom.handle).dst(compacted.handle);
        commands.cmd_copy_acceleration_structure(recording.handle, &copy.mode(Mode::COMPACT));
        let copy = vk::CopyAccelerationStructureToMemoryInfoKHR::default().src(top.handle).mode(Mode::SERIALIZE);
        commands.cmd_copy_acceleration_structure_to_memory(
            recording.handle,
            &copy.dst(vk::DeviceOrHostAddressKHR { device_address }),
        );
    });

    // The specification's header: two UUIDs, two sizes, and the bottom levels after their count.
    let mut words = stored.read::<u64>();
    let count = words[6] as usize;
    assert!(words[4] == size && count > 0 && words[7..7 + count].iter().all(|&address| address == bottom.address));
    let compatibility = |version: [u64; 4]| {
        let version = bytemuck::cast(version);
        // SAFETY: the structure borrows the version.
        unsafe {
            commands.get_device_acceleration_structure_compatibility(
                &vk::AccelerationStructureVersionInfoKHR::default().version_data(&version),
            )
        }
    };
    assert_eq!(compatibility([0, 1, 2, 3].map(|at| words[at])), vk::AccelerationStructureCompatibilityKHR::COMPATIBLE);
    assert_eq!(compatibility([words[0], words[1], 1, 2]), vk::AccelerationStructureCompatibilityKHR::INCOMPATIBLE);
    words[7..7 + count].fill(compacted.address);
    stored.write(&words);

    let (restored, mut original) = (gpu.unbuilt_structure(&top.geometries, Flags::empty()), bottom);
    original.geometries = vec![gpu.triangles(&stairs(64, |_| 900.0))];
    gpu.run(|recording| {
        recording.build(&original);
        let copy = vk::CopyMemoryToAccelerationStructureInfoKHR::default().dst(restored.handle).mode(Mode::DESERIALIZE);
        // SAFETY: the command buffer is recording, and the destination has the room.
        unsafe {
            commands.cmd_copy_memory_to_acceleration_structure(
                recording.handle,
                &copy.src(vk::DeviceOrHostAddressConstKHR { device_address }),
            )
        };
    });
    assert_heights(&gpu, &restored, |x| 1.0 + x);
}
