//! `VkInstance`.

use crate::capabilities::{API_VERSION, extensions, profile};
use crate::debug::{Messenger, Messengers};
use crate::error::{Error, SUCCESS, Status};
use crate::ffi::{Allocator, In, Out, OutArray, Owned, array, pointer};
use crate::physical_device::PhysicalDevice;
use ash::vk;
use pumice_runtime::pool;
use pumice_runtime::settings::{check_cpu, settings};
use std::ffi::CStr;
use std::sync::{Arc, Once};

pub struct Instance {
    pub messengers: Arc<Messengers>,
    physical_device: Owned<PhysicalDevice>,
}

pub fn enumerate_instance_version(mut version: Out<u32>) -> Status {
    *version = API_VERSION;
    SUCCESS
}

pub fn enumerate_instance_layer_properties(count: Out<u32>, layers: OutArray<vk::LayerProperties>) -> vk::Result {
    layers.enumerate(count, &[], |_, &()| {})
}

pub fn enumerate_instance_extension_properties(
    layer: Option<&CStr>,
    count: Out<u32>,
    properties: OutArray<vk::ExtensionProperties>,
) -> vk::Result {
    extensions::enumerate(extensions::INSTANCE, layer, count, properties)
}

pub fn create_instance(info: In<vk::InstanceCreateInfo>, _: Allocator, out: Out<vk::Instance>) -> Status {
    static WARNED: Once = Once::new();
    check_cpu().map_err(|message| Error::new(vk::Result::ERROR_INCOMPATIBLE_DRIVER, message))?;
    let failed = |message| Error::new(vk::Result::ERROR_INITIALIZATION_FAILED, message);
    let shortfalls = profile::check().as_ref().map_err(failed)?;
    WARNED.call_once(|| {
        // Messengers in the chain last only for this call.
        let messengers = Messengers::default();
        info.chain().filter_map(In::downcast).for_each(|info| messengers.add(Messenger::new(info)));
        settings().problems.iter().chain(shortfalls).for_each(|problem| messengers.warning(problem));
    });

    let extensions =
        extensions::enable(extensions::INSTANCE, array!(info.pp_enabled_extension_names, enabled_extension_count))?;
    let requested = pointer!(info.p_application_info).map_or(0, |application| application.api_version);
    let api_version = requested.clamp(vk::API_VERSION_1_0, profile::api_version());
    // Noted now, since an application may pin its only thread before it first gives the driver work.
    pool::processors();
    let messengers = Arc::<Messengers>::default();
    let physical_device = Owned::new(PhysicalDevice { messengers: Arc::clone(&messengers), api_version, extensions });
    out.create(Instance { messengers, physical_device })
}

pub fn destroy_instance(_: Option<Owned<Instance>>, _: Allocator) {}

pub fn enumerate_physical_devices(
    instance: &Instance,
    count: Out<u32>,
    devices: OutArray<vk::PhysicalDevice>,
) -> vk::Result {
    devices.enumerate(count, &[instance.physical_device.handle()], |mut slot, &device| *slot = device)
}

pub fn enumerate_physical_device_groups(
    instance: &Instance,
    count: Out<u32>,
    groups: OutArray<vk::PhysicalDeviceGroupProperties>,
) -> vk::Result {
    groups.enumerate(count, &[instance.physical_device.handle()], |mut group, &device| {
        group.physical_device_count = 1;
        group.physical_devices = [vk::PhysicalDevice::null(); vk::MAX_DEVICE_GROUP_SIZE];
        group.physical_devices[0] = device;
        group.subset_allocation = vk::FALSE;
    })
}
