//! `VkDevice`.

use crate::capabilities::features::Features;
use crate::capabilities::{extensions, for_shaders, properties};
use crate::check;
use crate::debug::Messengers;
use crate::error::{Error, SUCCESS, Status};
use crate::ffi::{Allocator, In, Out, Owned, array};
use crate::physical_device::PhysicalDevice;
use crate::queue::Queue;
use crate::rays::structure::LiveStructures;
use crate::validation::Validator;
use ash::vk;
use pumice_runtime::graphics::state::FixedState;
use pumice_runtime::sync::{DeviceLost, Monitor};
use std::ffi::CStr;
use std::sync::Arc;

pub struct Device {
    pub messengers: Arc<Messengers>,
    pub monitor: Arc<Monitor>,
    pub api_version: u32,
    /// The device's extensions and the instance's.
    pub extensions: Vec<&'static CStr>,
    pub features: Features,
    pub validator: Validator,
    pub reported: Arc<check::Reported>,
    pub structures: LiveStructures,
    queues: Vec<Owned<Queue>>,
}

impl Device {
    pub fn draw_rules(&self) -> DrawRules {
        DrawRules {
            depth_range_unrestricted: self.extensions.contains(&ash::ext::depth_range_unrestricted::NAME),
            post_depth_coverage: self.extensions.contains(&ash::ext::post_depth_coverage::NAME),
        }
    }
}

/// The extensions that change every draw just by being enabled.
#[derive(Clone, Copy)]
pub struct DrawRules {
    depth_range_unrestricted: bool,
    post_depth_coverage: bool,
}

impl DrawRules {
    pub fn apply(self, fixed: &mut FixedState) {
        fixed.depth_range_unrestricted = self.depth_range_unrestricted;
        fixed.post_depth_coverage_is_explicit = self.post_depth_coverage;
    }
}

impl Drop for Device {
    /// A queue that still waits for a semaphore or event would never finish.
    fn drop(&mut self) {
        self.monitor.lose();
    }
}

pub fn create_device(
    physical: &PhysicalDevice,
    info: In<vk::DeviceCreateInfo>,
    _: Allocator,
    out: Out<vk::Device>,
) -> Status {
    let mut extensions =
        extensions::enable(&extensions::of_device(), array!(info.pp_enabled_extension_names, enabled_extension_count))?;
    extensions.extend(&physical.extensions);
    let features = Features::enable(info)?;

    let mut queue_count = 0;
    for family in array!(info.p_queue_create_infos, queue_create_info_count).each() {
        let priority = family.extension::<vk::DeviceQueueGlobalPriorityCreateInfoKHR>();
        if features.has("globalPriorityQuery")
            && priority.is_some_and(|it| it.global_priority != properties::QUEUE_PRIORITY)
        {
            return Err(Error::new(
                vk::Result::ERROR_INITIALIZATION_FAILED,
                "queues have only the medium global priority",
            ));
        }
        queue_count += family.queue_count;
        if family.queue_family_index != 0
            || !family.flags.is_empty()
            || queue_count > properties::QUEUE_FAMILY.queue_count
        {
            return Err(Error::new(
                vk::Result::ERROR_INITIALIZATION_FAILED,
                "the device does not have the queues asked for",
            ));
        }
    }
    let (messengers, monitor) = (Arc::clone(&physical.messengers), Arc::default());
    let queues = (0..queue_count).map(|_| Owned::new(Queue::new(&messengers, &monitor))).collect();
    let (api_version, names, enabled) = (physical.api_version, features.names(), extensions.clone());
    let validator =
        Validator::new(move || for_shaders::describe(api_version, &names, &enabled), Arc::clone(&messengers));
    out.create(Device {
        messengers,
        monitor,
        api_version,
        extensions,
        features,
        validator,
        reported: Arc::default(),
        structures: LiveStructures::default(),
        queues,
    })
}

pub fn destroy_device(device: Option<Owned<Device>>, _: Allocator) {
    let Some(device) = device else { return };
    let messengers = Arc::clone(&device.messengers);
    if device.monitor.is_inherited() {
        messengers.warning(&format!("vkDestroyDevice: {}", DeviceLost::Inherited));
    }
    drop(device);
    messengers.deliver_held();
}

pub fn get_device_queue(device: &Device, family: u32, index: u32, mut out: Out<vk::Queue>) {
    *out = device.queues.get(index as usize).filter(|_| family == 0).map(Owned::handle).unwrap_or_default();
}

pub fn get_device_queue2(device: &Device, info: In<vk::DeviceQueueInfo2>, mut out: Out<vk::Queue>) {
    *out = vk::Queue::null();
    if info.flags.is_empty() {
        get_device_queue(device, info.queue_family_index, info.queue_index, out);
    }
}

pub fn device_wait_idle(device: &Device) -> Status {
    device.queues.iter().try_for_each(|queue| crate::queue::queue_wait_idle(queue).map(|_| ()))?;
    SUCCESS
}

pub fn get_device_group_peer_memory_features(
    _: &Device,
    _: u32,
    _: u32,
    _: u32,
    mut out: Out<vk::PeerMemoryFeatureFlags>,
) {
    use vk::PeerMemoryFeatureFlags as Flags;
    *out = Flags::COPY_SRC | Flags::COPY_DST | Flags::GENERIC_SRC | Flags::GENERIC_DST;
}
