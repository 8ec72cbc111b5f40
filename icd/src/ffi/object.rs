//! Handles. Each is the address of a header that is followed by the object.

use super::{Allocator, Argument};
use crate::device::Device;
use crate::{command, debug, descriptor, instance, lock, physical_device, pipeline, private_data, query, queue};
use crate::{rays, render_pass, resource, sync, wsi};
use ash::vk;
use std::mem::ManuallyDrop;
use std::ops::Deref;
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicUsize;
use std::sync::{Mutex, MutexGuard};

/// What the loader expects to find before it stores its dispatch table in a dispatchable object.
const LOADER_MAGIC: usize = 0x01cd_c0de;

/// What the application has attached to an object of any type.
#[derive(Default)]
pub struct Annotations {
    pub name: Option<Box<str>>,
    /// By the identity of the slot.
    pub private_data: Vec<(u64, u64)>,
}

#[repr(C)]
struct Boxed<T> {
    loader_data: AtomicUsize,
    annotations: Mutex<Annotations>,
    object: T,
}

impl Annotations {
    /// # Safety
    /// `handle` is that of one of the driver's objects, which lives for `'a`.
    pub unsafe fn of<'a>(handle: u64) -> MutexGuard<'a, Self> {
        // SAFETY: the caller's promise. The header is the same whatever follows it.
        let header = unsafe { ptr::with_exposed_provenance::<Boxed<()>>(handle as usize).as_ref() };
        lock(&header.expect("a required handle is null").annotations)
    }
}

/// A type that the application holds by a handle.
pub trait Object: Sized + Send + Sync + 'static {
    type Handle: Handle<Object = Self>;
}

pub trait Handle: vk::Handle + Copy {
    type Object: Object<Handle = Self>;

    /// # Safety
    /// The handle is null, or its object lives for `'a`.
    unsafe fn resolve<'a>(self) -> Option<&'a Self::Object> {
        let boxed = ptr::with_exposed_provenance::<Boxed<Self::Object>>(self.as_raw() as usize);
        // SAFETY: the caller's promise.
        unsafe { boxed.as_ref() }.map(|boxed| &boxed.object)
    }
}

impl<H: Handle> super::In<'_, H> {
    /// The object's debug name.
    pub fn name(self) -> Option<Box<str>> {
        // SAFETY: a handle in an `In` is null or live.
        unsafe { Annotations::of(self.as_raw()) }.name.clone()
    }
}

/// An object that has a handle, and is destroyed when this is dropped.
pub struct Owned<T: Object>(NonNull<Boxed<T>>);

// SAFETY: this is a box, and objects are `Send` and `Sync`.
unsafe impl<T: Object> Send for Owned<T> {}
// SAFETY: as above.
unsafe impl<T: Object> Sync for Owned<T> {}

impl<T: Object> Owned<T> {
    pub fn new(object: T) -> Self {
        let boxed = Boxed { loader_data: AtomicUsize::new(LOADER_MAGIC), annotations: Mutex::default(), object };
        Self(NonNull::from(Box::leak(Box::new(boxed))))
    }

    pub fn handle(&self) -> T::Handle {
        vk::Handle::from_raw(self.0.as_ptr().expose_provenance() as u64)
    }

    /// Passes ownership to the application.
    pub fn release(self) -> T::Handle {
        ManuallyDrop::new(self).handle()
    }
}

impl<T: Object> Deref for Owned<T> {
    type Target = T;

    fn deref(&self) -> &T {
        // SAFETY: the box is owned, and only ever shared.
        &unsafe { self.0.as_ref() }.object
    }
}

impl<T: Object> Drop for Owned<T> {
    fn drop(&mut self) {
        // SAFETY: the pointer came from a box.
        drop(unsafe { Box::from_raw(self.0.as_ptr()) });
    }
}

/// Every `vkDestroy` command of a device's object, and `vkFreeMemory`.
pub fn destroy<T: Object>(_: &Device, _: Option<Owned<T>>, _: Allocator) {}

impl<T: Object> Argument for Option<Owned<T>> {
    type Raw = T::Handle;

    unsafe fn from_raw(raw: T::Handle) -> Self {
        NonNull::new(ptr::with_exposed_provenance_mut(vk::Handle::as_raw(raw) as usize)).map(Owned)
    }
}

impl<T: Object> Argument for Option<&T> {
    type Raw = T::Handle;

    unsafe fn from_raw(raw: T::Handle) -> Self {
        // SAFETY: the caller's promise.
        unsafe { raw.resolve() }
    }
}

impl<T: Object> Argument for &T {
    type Raw = T::Handle;

    unsafe fn from_raw(raw: T::Handle) -> Self {
        // SAFETY: the caller's promise.
        unsafe { raw.resolve() }.expect("a required handle is null")
    }
}

/// A surface, or `None` for one of a platform that only another driver has. Older loaders then pass a structure of
/// their own, which starts with the platform's small number.
pub struct UnlessForeign<'a, T>(pub Option<&'a T>);

impl Argument for UnlessForeign<'_, wsi::surface::Surface> {
    type Raw = vk::SurfaceKHR;

    unsafe fn from_raw(raw: vk::SurfaceKHR) -> Self {
        let start = ptr::with_exposed_provenance::<usize>(vk::Handle::as_raw(raw) as usize);
        // SAFETY: either structure is live and longer than a word, and nothing writes a surface's first word.
        unsafe { Self(start.as_ref().filter(|&&word| word == LOADER_MAGIC).and_then(|_| raw.resolve())) }
    }
}

impl Argument for command::Recording<'_> {
    type Raw = vk::CommandBuffer;

    unsafe fn from_raw(raw: vk::CommandBuffer) -> Self {
        // SAFETY: the caller's promise.
        unsafe { <&command::CommandBuffer>::from_raw(raw) }.recorder()
    }
}

macro_rules! objects {
    ($($handle:ident => $object:ty,)*) => {$(
        impl Object for $object {
            type Handle = vk::$handle;
        }

        impl Handle for vk::$handle {
            type Object = $object;
        }
    )*};
}

objects! {
    AccelerationStructureKHR => rays::structure::AccelerationStructure,
    Buffer => resource::buffer::Buffer,
    BufferView => resource::buffer::BufferView,
    CommandBuffer => command::CommandBuffer,
    CommandPool => command::CommandPool,
    DebugUtilsMessengerEXT => debug::Messenger,
    DeferredOperationKHR => rays::deferred::DeferredOperation,
    DescriptorPool => descriptor::set::DescriptorPool,
    DescriptorSet => descriptor::set::DescriptorSet,
    DescriptorSetLayout => descriptor::layout::DescriptorSetLayout,
    DescriptorUpdateTemplate => descriptor::update::UpdateTemplate,
    Device => Device,
    DeviceMemory => resource::memory::DeviceMemory,
    Event => sync::Event,
    Fence => sync::Fence,
    Framebuffer => render_pass::Framebuffer,
    Image => resource::image::Image,
    ImageView => resource::image::ImageView,
    Instance => instance::Instance,
    PhysicalDevice => physical_device::PhysicalDevice,
    Pipeline => pipeline::Pipeline,
    PipelineCache => pipeline::cache::PipelineCache,
    PipelineLayout => descriptor::layout::PipelineLayout,
    PrivateDataSlot => private_data::PrivateDataSlot,
    QueryPool => query::QueryPool,
    Queue => queue::Queue,
    RenderPass => render_pass::RenderPass,
    Sampler => resource::sampler::Sampler,
    SamplerYcbcrConversion => resource::sampler::SamplerYcbcrConversion,
    Semaphore => sync::Semaphore,
    ShaderEXT => pipeline::shader_object::ShaderObject,
    ShaderModule => pipeline::shader::ShaderModule,
    SurfaceKHR => wsi::surface::Surface,
    SwapchainKHR => wsi::swapchain::Swapchain,
}
