//! Fences and semaphores that two devices share by file descriptor, and calibrated timestamps.

use ash::{ext, khr};
use pumice_tests::*;
use std::os::fd::AsRawFd;
use std::time::Duration;

const LONG: Duration = Duration::from_secs(120);
const FENCE_FILE: vk::ExternalFenceHandleTypeFlags = vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
const SEMAPHORE_FILE: vk::ExternalSemaphoreHandleTypeFlags = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;

fn gpu() -> Gpu {
    Gpu::builder().extension(khr::external_fence_fd::NAME).extension(khr::external_semaphore_fd::NAME).build()
}

/// A semaphore of each device, with the same payload.
fn shared<'a>(first: &'a Gpu, second: &'a Gpu, kind: vk::SemaphoreType) -> [Semaphore<'a>; 2] {
    let new = |gpu: &'a Gpu| if kind == vk::SemaphoreType::TIMELINE { gpu.timeline(0) } else { gpu.semaphore() };
    let (mut exported, imported) = (new(first), new(second));
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(SEMAPHORE_FILE);
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let [from, to] = [first, second].map(|gpu| khr::external_semaphore_fd::Device::new(&gpu.instance, &gpu.device));
    // SAFETY: each structure borrows all that it points to, and the descriptor is new.
    unsafe {
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut export).push_next(&mut kind);
        exported.handle =
            first.own(first.device.create_semaphore(&info, None).unwrap(), ash::Device::destroy_semaphore);
        let info = vk::SemaphoreGetFdInfoKHR::default().semaphore(exported.handle).handle_type(SEMAPHORE_FILE);
        let import = vk::ImportSemaphoreFdInfoKHR::default().semaphore(imported.handle).handle_type(SEMAPHORE_FILE);
        to.import_semaphore_fd(&import.fd(from.get_semaphore_fd(&info).unwrap())).unwrap();
    }
    [exported, imported]
}

#[test]
fn one_device_waits_for_the_semaphores_of_another() {
    let (first, second) = (gpu(), gpu());
    let [gate, remote_gate] = shared(&first, &second, vk::SemaphoreType::TIMELINE);
    let [passed, remote_passed] = shared(&first, &second, vk::SemaphoreType::BINARY);
    for round in 1..=3 {
        let done = second.fence(Default::default());
        first.submit(Submission { wait: &[gate.at(round)], signal: &[passed], ..Default::default() });
        second.submit(Submission { wait: &[remote_passed], fence: Some(done), ..Default::default() });
        assert!(!done.wait(Duration::from_millis(5)));
        remote_gate.signal(round);
        assert!(done.wait(LONG) && gate.counter() == round);
    }
}

#[test]
fn a_temporary_import_lasts_until_the_fence_is_reset() {
    let (first, second) = (gpu(), gpu());
    let (mut exported, imported) = (first.fence(Default::default()), second.fence(Default::default()));
    let [from, to] = [&first, &second].map(|gpu| khr::external_fence_fd::Device::new(&gpu.instance, &gpu.device));
    let mut export = vk::ExportFenceCreateInfo::default().handle_types(FENCE_FILE);
    let import = vk::ImportFenceFdInfoKHR::default().fence(imported.handle).handle_type(FENCE_FILE);
    // SAFETY: each structure borrows all that it points to, and a failed import leaves its descriptor alone.
    unsafe {
        let fence = first.device.create_fence(&vk::FenceCreateInfo::default().push_next(&mut export), None).unwrap();
        exported.handle = first.own(fence, ash::Device::destroy_fence);
        let other_file = std::fs::File::open(std::env::current_exe().unwrap()).unwrap();
        assert_eq!(
            to.import_fence_fd(&import.fd(other_file.as_raw_fd())),
            Err(vk::Result::ERROR_INVALID_EXTERNAL_HANDLE)
        );
        assert!(other_file.metadata().is_ok() && second.take_messages().len() == 1);
        let descriptor =
            from.get_fence_fd(&vk::FenceGetFdInfoKHR::default().fence(fence).handle_type(FENCE_FILE)).unwrap();
        to.import_fence_fd(&import.fd(descriptor).flags(vk::FenceImportFlags::TEMPORARY)).unwrap();
    }
    assert!(!imported.is_signalled());
    first.submit(Submission { fence: Some(exported), ..Default::default() });
    assert!(imported.wait(LONG));
    imported.reset();
    assert!(!imported.is_signalled() && exported.is_signalled());
}

#[test]
fn a_calibrated_timestamp_follows_a_query_and_agrees_with_the_host() {
    let gpu = Gpu::builder().extension(ext::calibrated_timestamps::NAME).build();
    let clocks = ext::calibrated_timestamps::Device::new(&gpu.instance, &gpu.device);
    let domains = [vk::TimeDomainEXT::DEVICE, vk::TimeDomainEXT::CLOCK_MONOTONIC];
    let infos = domains.map(|domain| vk::CalibratedTimestampInfoEXT::default().time_domain(domain));
    let mut written = [0u64];
    // SAFETY: the pool has the one query.
    let [(before, _), (after, deviation)] = unsafe {
        let info = vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(1);
        let pool = gpu.own(gpu.device.create_query_pool(&info, None).unwrap(), ash::Device::destroy_query_pool);
        let before = clocks.get_calibrated_timestamps(&infos).unwrap();
        gpu.run(|commands| {
            gpu.device.cmd_reset_query_pool(commands.handle, pool, 0, 1);
            gpu.device.cmd_write_timestamp(commands.handle, vk::PipelineStageFlags::TOP_OF_PIPE, pool, 0);
        });
        gpu.device.get_query_pool_results(pool, 0, &mut written, vk::QueryResultFlags::TYPE_64).unwrap();
        [before, clocks.get_calibrated_timestamps(&infos).unwrap()]
    };
    assert!((before[0]..=after[0]).contains(&written[0]) && after[0].abs_diff(after[1]) <= deviation);
}
