//! Surfaces and swapchains.

use crate::{Commands, Gpu, Semaphore, Submission, entry};
use ash::prelude::VkResult;
use ash::{ext, khr, vk};
use std::ffi::CStr;

/// A pixel of a picture, as red, green and blue, that differs from row to row, column to column and frame to frame.
pub fn test_card(frame: u8, x: u32, y: u32) -> [u8; 3] {
    [(x + y / 256) as u8, (3 * y + x / 256) as u8, frame.wrapping_mul(37).wrapping_add(11)]
}

/// Unlike the objects that a [`Gpu`] owns, this is destroyed when dropped, so that it can go before its window.
pub struct Surface<'g> {
    pub handle: vk::SurfaceKHR,
    pub functions: khr::surface::Instance,
    gpu: &'g Gpu,
}

/// It is destroyed when dropped.
pub struct Swapchain<'g> {
    pub handle: vk::SwapchainKHR,
    pub functions: khr::swapchain::Device,
    pub images: Vec<vk::Image>,
    format: vk::Format,
    extent: vk::Extent2D,
    gpu: &'g Gpu,
}

impl Gpu {
    /// A device that can present to the surfaces of one instance extension.
    pub fn presenting(platform: &CStr) -> Self {
        let instance = [khr::surface::NAME, khr::get_surface_capabilities2::NAME, platform];
        let builder = instance.into_iter().fold(Self::builder(), |builder, name| builder.instance_extension(name));
        builder.extension(khr::swapchain::NAME).extension(khr::swapchain_mutable_format::NAME).build()
    }

    /// Takes charge of a new surface, which the queue must be able to present to.
    pub fn surface(&self, handle: vk::SurfaceKHR) -> Surface<'_> {
        let functions = khr::surface::Instance::new(entry(), &self.instance);
        // SAFETY: the surface is live.
        assert_eq!(unsafe { functions.get_physical_device_surface_support(self.physical_device, 0, handle) }, Ok(true));
        Surface { handle, functions, gpu: self }
    }

    pub fn headless_surface(&self) -> Surface<'_> {
        let functions = ext::headless_surface::Instance::new(entry(), &self.instance);
        // SAFETY: the instance is live.
        self.surface(unsafe { functions.create_headless_surface(&Default::default(), None) }.expect("a surface"))
    }
}

impl Surface<'_> {
    pub fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the surface is live.
        unsafe { self.functions.get_physical_device_surface_capabilities(self.gpu.physical_device, self.handle) }
    }

    /// Describes an opaque FIFO swapchain of three images.
    pub fn swapchain_info<'a>(&self, format: vk::Format, [width, height]: [u32; 2]) -> vk::SwapchainCreateInfoKHR<'a> {
        vk::SwapchainCreateInfoKHR::default()
            .surface(self.handle)
            .min_image_count(3)
            .image_format(format)
            .image_extent(vk::Extent2D { width, height })
            .image_array_layers(1)
            .image_usage(vk::ImageUsageFlags::COLOR_ATTACHMENT | vk::ImageUsageFlags::TRANSFER_DST)
            .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
            .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
            .present_mode(vk::PresentModeKHR::FIFO)
    }

    pub fn try_swapchain(&self, info: vk::SwapchainCreateInfoKHR<'_>) -> VkResult<Swapchain<'_>> {
        let (gpu, functions) = (self.gpu, khr::swapchain::Device::new(&self.gpu.instance, &self.gpu.device));
        // SAFETY: `info` borrows all that it points to.
        let handle = unsafe { functions.create_swapchain(&info, None) }?;
        // SAFETY: the swapchain is live.
        let images = unsafe { functions.get_swapchain_images(handle) }?;
        Ok(Swapchain { handle, functions, images, format: info.image_format, extent: info.image_extent, gpu })
    }

    #[track_caller]
    pub fn swapchain(&self, format: vk::Format, size: [u32; 2]) -> Swapchain<'_> {
        self.try_swapchain(self.swapchain_info(format, size)).expect("vkCreateSwapchainKHR")
    }
}

impl Drop for Surface<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            // SAFETY: its swapchains borrow it, so they are gone.
            unsafe { self.functions.destroy_surface(self.handle, None) };
        }
    }
}

impl Commands<'_> {
    /// Changes the layout of a colour image with one level and one layer.
    pub fn transition(&self, image: vk::Image, from: vk::ImageLayout, to: vk::ImageLayout) {
        let (access, all) =
            (vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE, vk::PipelineStageFlags::ALL_COMMANDS);
        let range = vk::ImageSubresourceRange::default().aspect_mask(vk::ImageAspectFlags::COLOR);
        let barrier = vk::ImageMemoryBarrier::default().src_access_mask(access).dst_access_mask(access);
        let barrier =
            barrier.old_layout(from).new_layout(to).image(image).subresource_range(range.level_count(1).layer_count(1));
        // SAFETY: the command buffer is recording, and the image is live.
        unsafe { self.device.cmd_pipeline_barrier(self.handle, all, all, Default::default(), &[], &[], &[barrier]) };
    }
}

impl<'g> Swapchain<'g> {
    /// The index of an image, and the semaphore to wait for before using it.
    pub fn acquire(&self, timeout: u64) -> VkResult<(u32, Semaphore<'g>)> {
        let ready = self.gpu.semaphore();
        // SAFETY: the swapchain and the semaphore are live.
        let acquired =
            unsafe { self.functions.acquire_next_image(self.handle, timeout, ready.handle, vk::Fence::null()) };
        acquired.map(|(index, _)| (index, ready))
    }

    /// Submits a copy of a [`test_card`], with an alpha of 0, to `image`. Returns the semaphore that then signals.
    pub fn paint(&self, image: vk::Image, frame: u8, wait: &[Semaphore<'_>]) -> Semaphore<'g> {
        let vk::Extent2D { width, height } = self.extent;
        let blue_first = matches!(self.format, vk::Format::B8G8R8A8_UNORM | vk::Format::B8G8R8A8_SRGB);
        let texel =
            |[red, green, blue]: [u8; 3]| if blue_first { [blue, green, red, 0] } else { [red, green, blue, 0] };
        let texels: Vec<_> = (0..width * height).map(|i| texel(test_card(frame, i % width, i / width))).collect();
        let (staging, general) = (self.gpu.buffer(&texels), vk::ImageLayout::GENERAL);
        let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
        let region = vk::BufferImageCopy::default().image_subresource(layers).image_extent(self.extent.into());
        let commands = self.gpu.record(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, general);
            // SAFETY: the command buffer is recording, and the buffer and image are live.
            unsafe {
                commands.device.cmd_copy_buffer_to_image(commands.handle, staging.handle, image, general, &[region])
            };
            commands.transition(image, general, vk::ImageLayout::PRESENT_SRC_KHR);
        });
        let painted = self.gpu.semaphore();
        self.gpu.submit(Submission { wait, commands: &[commands], signal: &[painted], fence: None });
        painted
    }

    /// Tells whether the swapchain is suboptimal.
    pub fn present(&self, index: u32, wait: Semaphore<'_>) -> VkResult<bool> {
        let (waits, swapchains, indices, mut results) =
            ([wait.handle], [self.handle], [index], [vk::Result::INCOMPLETE]);
        let info =
            vk::PresentInfoKHR::default().wait_semaphores(&waits).swapchains(&swapchains).image_indices(&indices);
        // SAFETY: `info` borrows all that it points to, and no other thread uses the queue.
        let outcome = unsafe { self.functions.queue_present(self.gpu.queue, &info.results(&mut results)) };
        let code = outcome.map(|suboptimal| if suboptimal { vk::Result::SUBOPTIMAL_KHR } else { vk::Result::SUCCESS });
        assert_eq!(results, [code.unwrap_or_else(|error| error)], "pResults");
        outcome
    }

    /// Acquires an image, paints it and presents it, without waiting.
    #[track_caller]
    pub fn show(&self, frame: u8) {
        let (index, ready) = self.acquire(u64::MAX).expect("vkAcquireNextImageKHR");
        assert_eq!(self.present(index, self.paint(self.images[index as usize], frame, &[ready])), Ok(false));
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        if !std::thread::panicking() {
            self.gpu.wait_idle();
            // SAFETY: the queue is idle.
            unsafe { self.functions.destroy_swapchain(self.handle, None) };
        }
    }
}
