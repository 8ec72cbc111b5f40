//! `VkSurfaceKHR`, and the queries about it.

use super::frame::FORMATS;
use super::{Screen, wayland, x11};
use crate::capabilities::properties::MAX_IMAGE_SIZE;
use crate::device::Device;
use crate::error::{Result, SUCCESS, Status};
use crate::ffi::{Allocator, In, Opaque, Out, OutArray, Owned, UnlessForeign, field, object};
use crate::instance::Instance;
use crate::physical_device::PhysicalDevice;
use ash::vk::{self, CompositeAlphaFlagsKHR as Alpha, ImageUsageFlags as Usage, PresentModeKHR as Mode};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

const LARGEST: vk::Extent2D = vk::Extent2D { width: MAX_IMAGE_SIZE, height: MAX_IMAGE_SIZE };
/// The `currentExtent` of a surface that takes its size from the swapchain.
const ANY_EXTENT: vk::Extent2D = vk::Extent2D { width: u32::MAX, height: u32::MAX };

/// What a surface shows on.
#[derive(Clone)]
pub(super) enum Window {
    Headless,
    X11(Arc<x11::Window>),
    Wayland(wayland::Window),
}

impl Window {
    fn x11(&self) -> Option<&x11::Window> {
        if let Self::X11(window) = self { Some(window) } else { None }
    }

    /// The size that a swapchain must have, unless the swapchain decides.
    pub fn extent(&self) -> Result<Option<vk::Extent2D>> {
        self.x11().map(|window| Ok(window.geometry()?.extent)).transpose()
    }

    /// As [`Self::extent`], from when the window system was last asked.
    pub fn known_extent(&self) -> Result<Option<vk::Extent2D>> {
        self.x11().map(|window| Ok(window.known_geometry()?.extent)).transpose()
    }

    fn is_supported(&self) -> Result<bool> {
        match self {
            Self::Headless => Ok(true),
            Self::X11(window) => window.is_supported(),
            Self::Wayland(_) => wayland::check_library().map(|()| true),
        }
    }

    pub fn capabilities(&self) -> Result<vk::SurfaceCapabilitiesKHR> {
        let geometry = self.x11().map(x11::Window::geometry).transpose()?;
        let extent = geometry.map(|geometry| geometry.extent);
        let blends = geometry.is_none_or(|geometry| geometry.has_alpha());
        Ok(vk::SurfaceCapabilitiesKHR {
            min_image_count: 2,
            max_image_count: 64,
            current_extent: extent.unwrap_or(ANY_EXTENT),
            min_image_extent: extent.unwrap_or(vk::Extent2D { width: 1, height: 1 }),
            max_image_extent: extent.unwrap_or(LARGEST),
            max_image_array_layers: 1,
            supported_transforms: vk::SurfaceTransformFlagsKHR::IDENTITY,
            current_transform: vk::SurfaceTransformFlagsKHR::IDENTITY,
            supported_composite_alpha: (Alpha::OPAQUE | Alpha::INHERIT)
                | if blends { Alpha::PRE_MULTIPLIED } else { Alpha::empty() },
            supported_usage_flags: (Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::SAMPLED | Usage::STORAGE)
                | (Usage::COLOR_ATTACHMENT | Usage::INPUT_ATTACHMENT),
        })
    }

    /// Only Wayland tells when the display refreshes. Elsewhere, every mode shows a frame as soon as it is ready.
    pub fn present_modes(&self) -> &'static [Mode] {
        match self {
            Self::Wayland(_) => &[Mode::MAILBOX, Mode::FIFO],
            _ => &[Mode::IMMEDIATE, Mode::MAILBOX, Mode::FIFO, Mode::FIFO_RELAXED],
        }
    }

    /// A mode, and then those that a swapchain can change to from it, which behave the same.
    fn modes_like(&self, mode: Mode) -> Vec<Mode> {
        let others = self.present_modes().iter().filter(|&&other| other != mode && !matches!(self, Self::Wayland(_)));
        [mode].iter().chain(others).copied().collect()
    }

    /// `None` for a headless surface.
    pub fn screen(&self, info: &vk::SwapchainCreateInfoKHR) -> Result<Option<Box<dyn Screen>>> {
        Ok(match self {
            Self::Headless => None,
            Self::X11(window) => Some(Box::new(x11::ImageScreen::new(window, info.image_extent)?)),
            Self::Wayland(window) => Some(Box::new(wayland::ShmScreen::new(*window, info)?)),
        })
    }
}

pub struct Surface {
    pub(super) window: Window,
    /// Whether it has a swapchain that is not retired.
    pub(super) in_use: Arc<AtomicBool>,
}

fn create(window: Window, out: Out<vk::SurfaceKHR>) -> Status {
    out.create(Surface { window, in_use: Arc::default() })
}

pub fn create_headless_surface(
    _: &Instance,
    _: In<vk::HeadlessSurfaceCreateInfoEXT>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> Status {
    create(Window::Headless, out)
}

pub fn create_xcb_surface(
    _: &Instance,
    info: In<vk::XcbSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> Status {
    let display = x11::Display::Xcb(field!(info.connection).opaque());
    create(Window::X11(Arc::new(x11::Window::new(display, info.window))), out)
}

pub fn create_xlib_surface(
    _: &Instance,
    info: In<vk::XlibSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> Status {
    let display = x11::Display::Xlib(field!(info.dpy).opaque());
    create(Window::X11(Arc::new(x11::Window::new(display, info.window as u32))), out)
}

pub fn create_wayland_surface(
    _: &Instance,
    info: In<vk::WaylandSurfaceCreateInfoKHR>,
    _: Allocator,
    out: Out<vk::SurfaceKHR>,
) -> Status {
    let (display, surface) = (field!(info.display).opaque(), field!(info.surface).opaque());
    create(Window::Wayland(wayland::Window { display, surface }), out)
}

pub fn destroy_surface(_: &Instance, _: Option<Owned<Surface>>, _: Allocator) {}

pub fn get_xcb_presentation_support(_: &PhysicalDevice, _: u32, connection: Opaque, visual: u32) -> Result<vk::Bool32> {
    Ok(x11::supports_visual(&x11::Display::Xcb(connection).connection()?, visual).into())
}

pub fn get_xlib_presentation_support(
    _: &PhysicalDevice,
    _: u32,
    display: Opaque,
    visual: vk::VisualID,
) -> Result<vk::Bool32> {
    Ok(x11::supports_visual(&x11::Display::Xlib(display).connection()?, visual).into())
}

pub fn get_wayland_presentation_support(_: &PhysicalDevice, _: u32, _: Opaque) -> Result<vk::Bool32> {
    wayland::check_library().map(|()| vk::TRUE)
}

pub fn get_support(_: &PhysicalDevice, _: u32, surface: UnlessForeign<Surface>, mut out: Out<vk::Bool32>) -> Status {
    *out = surface.0.map_or(Ok(false), |surface| surface.window.is_supported())?.into();
    SUCCESS
}

pub fn get_capabilities(_: &PhysicalDevice, surface: &Surface, mut out: Out<vk::SurfaceCapabilitiesKHR>) -> Status {
    *out = surface.window.capabilities()?;
    SUCCESS
}

pub fn get_capabilities2(
    _: &PhysicalDevice,
    info: In<vk::PhysicalDeviceSurfaceInfo2KHR>,
    mut out: Out<vk::SurfaceCapabilities2KHR>,
) -> Status {
    let window = &object!(info.surface).window;
    let capabilities = window.capabilities()?;
    out.surface_capabilities = capabilities;
    // A frame is never scaled.
    out.fill_extension(vk::SurfacePresentScalingCapabilitiesEXT {
        min_scaled_image_extent: capabilities.min_image_extent,
        max_scaled_image_extent: capabilities.max_image_extent,
        ..Default::default()
    });
    if let Some(mode) = info.extension::<vk::SurfacePresentModeEXT>() {
        out.list_compatible_modes(&window.modes_like(mode.present_mode));
    }
    SUCCESS
}

fn surface_format(format: vk::Format) -> vk::SurfaceFormatKHR {
    vk::SurfaceFormatKHR { format, color_space: vk::ColorSpaceKHR::SRGB_NONLINEAR }
}

pub fn get_formats(
    _: &PhysicalDevice,
    _: &Surface,
    count: Out<u32>,
    out: OutArray<vk::SurfaceFormatKHR>,
) -> vk::Result {
    out.enumerate(count, &FORMATS, |mut slot, &format| *slot = surface_format(format))
}

pub fn get_formats2(
    _: &PhysicalDevice,
    _: In<vk::PhysicalDeviceSurfaceInfo2KHR>,
    count: Out<u32>,
    out: OutArray<vk::SurfaceFormat2KHR>,
) -> vk::Result {
    out.enumerate(count, &FORMATS, |mut slot, &format| slot.surface_format = surface_format(format))
}

pub fn get_present_modes(_: &PhysicalDevice, surface: &Surface, count: Out<u32>, out: OutArray<Mode>) -> vk::Result {
    out.enumerate(count, surface.window.present_modes(), |mut slot, &mode| *slot = mode)
}

pub fn get_present_rectangles(
    _: &PhysicalDevice,
    surface: &Surface,
    count: Out<u32>,
    out: OutArray<vk::Rect2D>,
) -> vk::Result {
    // This command cannot report a lost surface, which has no area to present to.
    let whole = surface.window.extent().ok().map(|extent| vk::Rect2D::from(extent.unwrap_or(LARGEST)));
    out.enumerate(count, whole.as_slice(), |mut slot, &rectangle| *slot = rectangle)
}

pub fn get_device_group_present_capabilities(
    _: &Device,
    mut out: Out<vk::DeviceGroupPresentCapabilitiesKHR>,
) -> Status {
    out.present_mask = std::array::from_fn(|device| (device == 0).into());
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    SUCCESS
}

pub fn get_device_group_present_modes(
    _: &Device,
    _: &Surface,
    mut out: Out<vk::DeviceGroupPresentModeFlagsKHR>,
) -> Status {
    *out = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    SUCCESS
}
