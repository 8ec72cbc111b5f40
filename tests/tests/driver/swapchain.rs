//! Swapchains on a headless surface. `capture` checks their pixels, and `clients` those of real windows.

use ash::{ext, khr};
use pumice_tests::*;
use std::time::Duration;

const FORMAT: vk::Format = vk::Format::B8G8R8A8_UNORM;

fn gpu() -> Gpu {
    Gpu::presenting(ext::headless_surface::NAME)
}

#[track_caller]
fn assert_told(gpu: &Gpu, text: &str) {
    let messages = gpu.take_messages();
    assert!(messages.iter().any(|message| message.text.contains(text)), "{messages:#?}");
}

#[test]
fn both_forms_of_the_surface_queries_agree() {
    let gpu = gpu();
    let (surface, device) = (gpu.headless_surface(), gpu.physical_device);
    let first = surface.capabilities().unwrap();
    assert_eq!(first.current_extent, vk::Extent2D { width: u32::MAX, height: u32::MAX });
    let functions = khr::get_surface_capabilities2::Instance::new(entry(), &gpu.instance);
    let info = vk::PhysicalDeviceSurfaceInfo2KHR::default().surface(surface.handle);
    let mut second = vk::SurfaceCapabilities2KHR::default();
    // SAFETY: the surface is live.
    unsafe {
        functions.get_physical_device_surface_capabilities2(device, &info, &mut second).unwrap();
        let formats = surface.functions.get_physical_device_surface_formats(device, surface.handle).unwrap();
        let mut formats2 = vec![vk::SurfaceFormat2KHR::default(); formats.len()];
        functions.get_physical_device_surface_formats2(device, &info, &mut formats2).unwrap();
        assert!(formats.iter().any(|it| it.format == FORMAT));
        assert!(formats2.iter().map(|it| it.surface_format).eq(formats));
    }
    assert_eq!(format!("{first:?}"), format!("{:?}", second.surface_capabilities));
}

#[test]
fn an_image_comes_back_only_once_its_present_has_waited() {
    let gpu = gpu();
    gpu.excuse(&["VUID-vkAcquireNextImageKHR-surface-07783"]);
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    let acquired: Vec<_> = swapchain.images.iter().map(|_| swapchain.acquire(0).unwrap()).collect();
    assert_eq!(swapchain.acquire(0).err(), Some(vk::Result::NOT_READY));

    // Presenting before the gate is signalled breaks a rule, but nothing else holds a present back for certain.
    let (gate, (index, ready)) = (gpu.timeline(0), acquired[1]);
    let painted = swapchain.paint(swapchain.images[index as usize], 0, &[ready, gate.at(1)]);
    assert_eq!(swapchain.present(index, painted), Ok(false));
    assert_eq!(swapchain.acquire(1_000_000).err(), Some(vk::Result::TIMEOUT));
    gate.signal(1);
    assert_eq!(swapchain.acquire(u64::MAX).unwrap().0, index);
}

#[test]
fn a_surface_has_one_swapchain_and_a_retired_one_is_out_of_date() {
    let gpu = gpu();
    gpu.excuse(&["VUID-vkAcquireNextImageKHR-swapchain-01285"]);
    let surface = gpu.headless_surface();
    let old = surface.swapchain(FORMAT, [8, 8]);
    let (index, ready) = old.acquire(0).unwrap();
    let info = surface.swapchain_info(FORMAT, [16, 4]);
    assert_eq!(surface.try_swapchain(info).err(), Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR));
    assert_told(&gpu, "oldSwapchain");

    let new = surface.try_swapchain(info.old_swapchain(old.handle)).unwrap();
    assert_eq!(old.acquire(0).err(), Some(vk::Result::ERROR_OUT_OF_DATE_KHR));
    assert_eq!(old.present(index, old.paint(old.images[index as usize], 0, &[ready])), Ok(false));
    drop(old);
    new.show(1);
    assert_eq!(surface.try_swapchain(info).err(), Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR));
    drop(new);
    surface.swapchain(FORMAT, [1, 1]).show(2);
    gpu.take_messages();
}

#[test]
fn misuse_is_refused_with_its_cause() {
    let gpu = gpu();
    gpu.excuse(&[
        "VUID-VkPresentInfoKHR-pImageIndices-01296",
        "VUID-VkSwapchainCreateInfoKHR-imageArrayLayers-01275",
        "VUID-VkSwapchainCreateInfoKHR-imageExtent-01274",
        "VUID-VkSwapchainCreateInfoKHR-imageExtent-01689",
        "VUID-VkSwapchainCreateInfoKHR-imageFormat-01273",
        "VUID-VkSwapchainCreateInfoKHR-minImageCount-01272",
        "VUID-vkAcquireNextImageKHR-surface-07783",
    ]);
    let surface = gpu.headless_surface();
    let info = surface.swapchain_info(FORMAT, [8, 8]);
    for (wrong, member) in [
        (info.image_format(vk::Format::R32_SFLOAT), "imageFormat R32_SFLOAT"),
        (info.image_extent(vk::Extent2D::default()), "imageExtent"),
        (info.image_array_layers(2), "imageArrayLayers 2"),
        (info.min_image_count(u32::MAX), "minImageCount"),
    ] {
        assert_eq!(surface.try_swapchain(wrong).err(), Some(vk::Result::ERROR_INITIALIZATION_FAILED));
        assert_told(&gpu, member);
    }
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    let acquired: Vec<_> = swapchain.images.iter().map(|_| swapchain.acquire(0).unwrap()).collect();
    assert!(swapchain.acquire(u64::MAX).is_err());
    assert_told(&gpu, "every image is acquired");
    assert!(swapchain.present(7, acquired[0].1).is_err());
    assert_told(&gpu, "image 7 is not acquired");
}

#[test]
fn the_device_is_a_group_of_one_that_presents_its_own_images() {
    let gpu = gpu();
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    let (local, fence) = (vk::DeviceGroupPresentModeFlagsKHR::LOCAL, gpu.fence(Default::default()));
    let mut capabilities = vk::DeviceGroupPresentCapabilitiesKHR::default();
    let info = vk::AcquireNextImageInfoKHR::default().swapchain(swapchain.handle).fence(fence.handle).device_mask(1);
    // SAFETY: the surface, the swapchain and the fence are live.
    unsafe {
        swapchain.functions.get_device_group_present_capabilities(&mut capabilities).unwrap();
        assert_eq!(swapchain.functions.get_device_group_surface_present_modes(surface.handle), Ok(local));
        let functions = khr::swapchain::Instance::new(entry(), &gpu.instance);
        assert_eq!(
            functions.get_physical_device_present_rectangles(gpu.physical_device, surface.handle).unwrap().len(),
            1
        );
        assert_eq!(swapchain.functions.acquire_next_image2(&info), Ok((0, false)));
    }
    assert_eq!((&capabilities.present_mask[..2], capabilities.modes), (&[1, 0][..], local));
    assert!(fence.wait(Duration::from_secs(60)));
}

#[test]
fn an_image_can_be_released_and_a_present_signals_its_fence() {
    let mut feature = vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default().swapchain_maintenance1(true);
    let instance = [khr::surface::NAME, khr::get_surface_capabilities2::NAME, ext::surface_maintenance1::NAME];
    let builder = instance.into_iter().fold(Gpu::builder(), GpuBuilder::instance_extension);
    let builder = builder.instance_extension(ext::headless_surface::NAME).extension(khr::swapchain::NAME);
    let gpu = builder.extension(ext::swapchain_maintenance1::NAME).features(&mut feature).build();
    gpu.excuse(&["VUID-vkAcquireNextImageKHR-surface-07783"]);
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(FORMAT, [8, 8]);
    let [(first, ready), (second, _), _] = [(); 3].map(|()| swapchain.acquire(0).unwrap());
    assert_eq!(swapchain.acquire(0).err(), Some(vk::Result::NOT_READY));
    let (functions, released) = (ext::swapchain_maintenance1::Device::new(&gpu.instance, &gpu.device), [second]);
    let release = vk::ReleaseSwapchainImagesInfoEXT::default().swapchain(swapchain.handle).image_indices(&released);
    // SAFETY: the image is acquired, and unused.
    unsafe { functions.release_swapchain_images(&release) }.unwrap();
    assert_eq!(swapchain.acquire(0).unwrap().0, second);

    let (gate, fence) = (gpu.timeline(0), gpu.fence(Default::default()));
    let waits = [swapchain.paint(swapchain.images[first as usize], 0, &[ready, gate.at(1)]).handle];
    let (fences, swapchains, indices) = ([fence.handle], [swapchain.handle], [first]);
    let mut fences = vk::SwapchainPresentFenceInfoEXT::default().fences(&fences);
    let info = vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
    // SAFETY: `info` borrows all that it points to.
    unsafe { swapchain.functions.queue_present(gpu.queue, &info.push_next(&mut fences)) }.unwrap();
    assert!(!fence.wait(Duration::from_millis(5)));
    gate.signal(1);
    assert!(fence.wait(Duration::from_secs(120)));
    assert_eq!(swapchain.acquire(0).unwrap().0, first);
}
