//! `VkSwapchainKHR`: its images, and who holds each.

use super::Screen;
use super::capture::Capture;
use super::frame::{FORMATS, Frame};
use super::surface::Window;
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, Owned, array, object, optional};
use crate::lock;
use crate::resource::image::Image;
use crate::resource::memory::DeviceMemory;
use crate::sync::{Fence, Semaphore};
use ash::vk;
use pumice_runtime::format::Aspect;
use pumice_runtime::sync::Monitor;
use std::collections::VecDeque;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// An image that is neither free nor acquired is on a queue.
#[derive(Default)]
struct State {
    /// The longest free first.
    free: VecDeque<u32>,
    acquired: Vec<u32>,
    /// Why a frame could not be shown. Every later command reports it.
    failure: Option<Error>,
}

/// The part of a swapchain that queues share.
struct Shared {
    images: Vec<(Owned<Image>, DeviceMemory)>,
    state: Mutex<State>,
    screen: Mutex<Option<Box<dyn Screen>>>,
    monitor: Arc<Monitor>,
}

pub struct Swapchain {
    shared: Arc<Shared>,
    window: Window,
    extent: vk::Extent2D,
    opaque: bool,
    /// The surface's `in_use`, until the swapchain is retired.
    claim: Mutex<Option<Arc<AtomicBool>>>,
}

/// An image on its way to the screen. Dropping this frees the image.
pub(super) struct Presentation {
    shared: Arc<Shared>,
    index: u32,
    frame: Frame,
    capture: Option<Capture>,
    /// Whether `vkQueuePresentKHR` must not return before this is done.
    pub synchronous: bool,
}

impl Presentation {
    pub fn show(self, warn: impl FnOnce(&str)) {
        if let Some(Err(message)) = self.capture.as_ref().map(|capture| capture.save(&self.frame)) {
            warn(&message);
        }
        if let Some(Err(error)) = lock(&self.shared.screen).as_mut().map(|screen| screen.show(&self.frame)) {
            lock(&self.shared.state).failure.get_or_insert(error);
        }
    }
}

impl Drop for Presentation {
    fn drop(&mut self) {
        lock(&self.shared.state).free.push_back(self.index);
        self.shared.monitor.notify();
    }
}

impl Swapchain {
    /// The memory of an image, for another image to alias.
    pub fn memory(&self, index: u32) -> Result<&DeviceMemory> {
        let image = self.shared.images.get(index as usize);
        image
            .map(|(_, memory)| memory)
            .ok_or_else(|| Error::invalid(format_args!("the swapchain has no image {index}")))
    }

    fn retire(&self) {
        if let Some(in_use) = lock(&self.claim).take() {
            in_use.store(false, Ordering::Release);
        }
    }

    /// Whether the window still has the size of the images. It is an error if nothing can be shown there any more.
    pub(super) fn fits(&self) -> Result<bool> {
        self.fits_by(Window::extent)
    }

    fn fits_by(&self, extent: fn(&Window) -> Result<Option<vk::Extent2D>>) -> Result<bool> {
        lock(&self.shared.state).failure.clone().map_or(Ok(()), Err)?;
        Ok(extent(&self.window)?.is_none_or(|extent| extent == self.extent))
    }

    /// Takes an image back from the application.
    pub(super) fn present(&self, index: u32) -> Result<Presentation> {
        let mut state = lock(&self.shared.state);
        let position = state.acquired.iter().position(|&acquired| acquired == index).ok_or_else(|| {
            Error::invalid(format_args!("image {index} is not acquired: VUID-VkPresentInfoKHR-pImageIndices-01430"))
        })?;
        let texels = self.shared.images[index as usize].0.bound()?.level(Aspect::Color, 0).surface(0, 0);
        state.acquired.swap_remove(position);
        let capture = Capture::next();
        // A program may exit straight after its last frame, and on Wayland it may count on the commit having been sent.
        let synchronous = capture.is_some() || matches!(self.window, Window::Wayland(_));
        let frame = Frame { texels, opaque: self.opaque };
        Ok(Presentation { shared: Arc::clone(&self.shared), index, frame, capture, synchronous })
    }
}

impl Drop for Swapchain {
    /// The application may close its display connection next, so the screen must not outlive this.
    fn drop(&mut self) {
        let Shared { images, state, screen, monitor } = &*self.shared;
        if monitor.is_inherited() {
            // The display connection is the parent's too, and a request from here would put the parent out of step.
            std::mem::forget(Arc::clone(&self.shared));
            return self.retire();
        }
        // A lost device shows no more frames.
        _ = monitor.wait(|| {
            let state = lock(state);
            state.free.len() + state.acquired.len() == images.len()
        });
        *lock(screen) = None;
        self.retire();
    }
}

fn check(info: &vk::SwapchainCreateInfoKHR, window: &Window) -> Result {
    let can = window.capabilities()?;
    let need = |holds: bool, member: &str, value: &dyn std::fmt::Debug| {
        let message = || format!("the surface does not support the {member} {value:?}");
        if holds { Ok(()) } else { Err(Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, message())) }
    };
    // The pages of an image are not committed before they are used, so its allocation is always deferred.
    let flags =
        vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT | vk::SwapchainCreateFlagsKHR::DEFERRED_MEMORY_ALLOCATION_EXT;
    need(flags.contains(info.flags), "flags", &info.flags)?;
    need((1..=can.max_image_count).contains(&info.min_image_count), "minImageCount", &info.min_image_count)?;
    need(FORMATS.contains(&info.image_format), "imageFormat", &info.image_format)?;
    need(info.image_color_space == vk::ColorSpaceKHR::SRGB_NONLINEAR, "imageColorSpace", &info.image_color_space)?;
    // Any other size is taken, since the window may have changed since the application asked.
    need(info.image_extent.width > 0 && info.image_extent.height > 0, "imageExtent", &info.image_extent)?;
    need(info.image_array_layers == 1, "imageArrayLayers", &info.image_array_layers)?;
    need(can.supported_transforms.contains(info.pre_transform), "preTransform", &info.pre_transform)?;
    need(can.supported_composite_alpha.contains(info.composite_alpha), "compositeAlpha", &info.composite_alpha)?;
    need(window.present_modes().contains(&info.present_mode), "presentMode", &info.present_mode)
}

pub fn create_swapchain(
    device: &Device,
    info: In<vk::SwapchainCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SwapchainKHR>,
) -> Status {
    // The old swapchain is retired even if this one cannot be made.
    if let Some(old) = optional!(info.old_swapchain) {
        old.retire();
    }
    let surface = object!(info.surface);
    device.monitor.status()?;
    check(&info, &surface.window)?;
    if surface.in_use.load(Ordering::Acquire) {
        let message = "the surface has a swapchain already, which was not given as oldSwapchain";
        return Err(Error::new(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR, message));
    }
    // Any image can be viewed in any compatible format, so a mutable format needs nothing more.
    let images = (0..info.min_image_count).map(|_| Image::presentable(info.image_format, info.image_extent));
    let shared = Arc::new(Shared {
        images: images.collect::<Result<_>>()?,
        state: Mutex::new(State { free: (0..info.min_image_count).collect(), ..State::default() }),
        screen: Mutex::new(surface.window.screen(&info)?),
        monitor: Arc::clone(&device.monitor),
    });
    surface.in_use.store(true, Ordering::Release);
    out.create(Swapchain {
        shared,
        window: surface.window.clone(),
        extent: info.image_extent,
        opaque: info.composite_alpha == vk::CompositeAlphaFlagsKHR::OPAQUE,
        claim: Mutex::new(Some(Arc::clone(&surface.in_use))),
    })
}

pub fn get_images(_: &Device, swapchain: &Swapchain, count: Out<u32>, out: OutArray<vk::Image>) -> vk::Result {
    out.enumerate(count, &swapchain.shared.images, |mut slot, (image, _)| *slot = image.handle())
}

pub fn acquire_next_image(
    device: &Device,
    swapchain: &Swapchain,
    timeout: u64,
    semaphore: Option<&Semaphore>,
    fence: Option<&Fence>,
    mut out: Out<u32>,
) -> Status {
    device.monitor.status()?;
    // A round trip could outlast the timeout, so it is presenting that finds out about a new size.
    if lock(&swapchain.claim).is_none() || !swapchain.fits_by(Window::known_extent)? {
        return Ok(vk::Result::ERROR_OUT_OF_DATE_KHR);
    }
    let state = &swapchain.shared.state;
    if timeout == u64::MAX && lock(state).acquired.len() == swapchain.shared.images.len() {
        return Err(Error::invalid("every image is acquired, so a wait without a timeout would never end"));
    }
    device.monitor.wait_for(Duration::from_nanos(timeout), || !lock(state).free.is_empty())?;
    {
        let mut state = lock(state);
        let Some(index) = state.free.pop_front() else {
            return Ok(if timeout == 0 { vk::Result::NOT_READY } else { vk::Result::TIMEOUT });
        };
        state.acquired.push(index);
        *out = index;
    }
    if let Some(semaphore) = semaphore.map(|it| it.0.current()) {
        device.monitor.signal(&semaphore.signal, semaphore.submit_signal(0));
    }
    if let Some(fence) = fence {
        device.monitor.signal(&fence.0.current(), 1);
    }
    Ok(vk::Result::SUCCESS)
}

pub fn release_images(_: &Device, info: In<vk::ReleaseSwapchainImagesInfoEXT>) -> Status {
    let Shared { state, monitor, .. } = &*object!(info.swapchain).shared;
    for &index in array!(info.p_image_indices, image_index_count).as_slice() {
        let mut state = lock(state);
        let position = state.acquired.iter().position(|&acquired| acquired == index);
        state
            .acquired
            .swap_remove(position.ok_or_else(|| Error::invalid(format_args!("image {index} is not acquired")))?);
        state.free.push_back(index);
    }
    monitor.notify();
    Ok(vk::Result::SUCCESS)
}

/// The metadata is a hint for the display. Every surface is sRGB, for which it has no meaning.
pub fn set_hdr_metadata(_: &Device, _: Count, _: Array<vk::SwapchainKHR>, _: Array<vk::HdrMetadataEXT>) {}

pub fn acquire_next_image2(device: &Device, info: In<vk::AcquireNextImageInfoKHR>, out: Out<u32>) -> Status {
    let (semaphore, fence) = (optional!(info.semaphore), optional!(info.fence));
    acquire_next_image(device, object!(info.swapchain), info.timeout, semaphore, fence, out)
}
