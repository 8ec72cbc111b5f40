//! An instance, a device and its queue.

use crate::driver;
use crate::extension::{self, Extension, Tables};
use crate::messages::{Message, MessageLog};
use ash::prelude::VkResult;
use ash::{ext, vk};
use std::cell::{Cell, RefCell};
use std::ffi::CStr;
use std::sync::Arc;
use std::time::Duration;

type Destructor = Box<dyn FnOnce(&ash::Device)>;

/// The driver under test, and the owner of every object made from it.
///
/// Dropping it fails the test if there was a validation error: from the driver, unless [`Gpu::take_messages`] collected
/// it, or from the Khronos layer, unless [`Gpu::excuse`] named it.
pub struct Gpu {
    pub instance: ash::Instance,
    pub physical_device: vk::PhysicalDevice,
    pub properties: vk::PhysicalDeviceProperties,
    pub device: ash::Device,
    pub queue: vk::Queue,
    pub(crate) command_pool: vk::CommandPool,
    pub(crate) pipeline_time: Cell<Duration>,
    pub(crate) tables: Tables,
    messenger: vk::DebugUtilsMessengerEXT,
    log: Arc<MessageLog>,
    excused: RefCell<Vec<String>>,
    is_lost: bool,
    destructors: RefCell<Vec<Destructor>>,
}

/// Chooses a [`Gpu`]'s API version, extensions and features.
pub struct GpuBuilder<'a> {
    api_version: u32,
    instance_extensions: Vec<&'a CStr>,
    extensions: Vec<&'a CStr>,
    with_features: Vec<Extension>,
    core_features: Option<vk::PhysicalDeviceFeatures>,
    robust_buffer_access: bool,
    queues: usize,
    chain: Vec<&'a mut dyn vk::ExtendsDeviceCreateInfo>,
}

impl<'a> GpuBuilder<'a> {
    /// The version to ask for, at least 1.1. The default is 1.3.
    pub fn api_version(self, api_version: u32) -> Self {
        Self { api_version, ..self }
    }

    pub fn instance_extension(mut self, name: &'a CStr) -> Self {
        self.instance_extensions.push(name);
        self
    }

    pub fn extension(mut self, name: &'a CStr) -> Self {
        self.extensions.push(name);
        self
    }

    /// Needs Vulkan 1.2.
    pub fn with(mut self, extension: Extension) -> Self {
        self.extensions.retain(|name| !extension.names().contains(name));
        self.extensions.extend(extension.names());
        self.with_features.push(extension);
        self
    }

    /// Enables exactly these core features, instead of all that the device has.
    pub fn only_features(self, features: vk::PhysicalDeviceFeatures) -> Self {
        Self { core_features: Some(features), ..self }
    }

    pub fn robust_buffer_access(self) -> Self {
        Self { robust_buffer_access: true, ..self }
    }

    /// How many queues the device gets, for [`Gpu::submit_to`].
    pub fn queues(self, queues: usize) -> Self {
        Self { queues, ..self }
    }

    /// Adds an extension's feature structure to `VkDeviceCreateInfo`.
    pub fn features(mut self, features: &'a mut dyn vk::ExtendsDeviceCreateInfo) -> Self {
        self.chain.push(features);
        self
    }

    #[track_caller]
    pub fn build(self) -> Gpu {
        self.try_build().expect("vkCreateDevice")
    }

    pub fn try_build(self) -> VkResult<Gpu> {
        let log = Arc::new(MessageLog::default());
        let (instance, messenger) = create_instance(self.api_version, &self.instance_extensions, &log);
        // SAFETY: the instance is live, and the physical device is its own.
        let (physical_device, properties) = unsafe {
            let devices = instance.enumerate_physical_devices().expect("vkEnumeratePhysicalDevices");
            let first = *devices.first().expect("the driver has no device");
            (first, instance.get_physical_device_properties(first))
        };
        let device = self.create_device(&instance, physical_device, properties.api_version).inspect_err(|_| {
            // SAFETY: nothing else was made from the instance.
            unsafe { destroy_instance(&instance, messenger) }
        })?;
        // SAFETY: the device was created with a queue of family 0.
        let (queue, command_pool) =
            unsafe { (device.get_device_queue(0, 0), device.create_command_pool(&Default::default(), None)?) };
        let gpu = Gpu {
            instance,
            physical_device,
            properties,
            device,
            queue,
            command_pool,
            pipeline_time: Cell::default(),
            tables: Tables::default(),
            messenger,
            log,
            excused: RefCell::default(),
            is_lost: false,
            destructors: RefCell::default(),
        };
        gpu.own(command_pool, ash::Device::destroy_command_pool);
        assert!(gpu.is_pumice() || driver::manifest() != driver::pumice_manifest(), "{} is not Pumice", gpu.name());
        Ok(gpu)
    }

    fn create_device(
        self,
        instance: &ash::Instance,
        physical_device: vk::PhysicalDevice,
        device_version: u32,
    ) -> VkResult<ash::Device> {
        let version = self.api_version.min(device_version);
        let mut extensions: Vec<_> = self.extensions.iter().map(|name| name.as_ptr()).collect();
        let mut v11 = vk::PhysicalDeviceVulkan11Features::default();
        let mut v12 = vk::PhysicalDeviceVulkan12Features::default();
        let mut v13 = vk::PhysicalDeviceVulkan13Features::default();
        let mut size_control = vk::PhysicalDeviceSubgroupSizeControlFeatures::default();
        let mut features = vk::PhysicalDeviceFeatures2::default();
        if let Some(chosen) = self.core_features {
            features.features = chosen;
        } else {
            if version >= vk::API_VERSION_1_2 {
                features = features.push_next(&mut v11).push_next(&mut v12);
            }
            if version >= vk::API_VERSION_1_3 {
                features = features.push_next(&mut v13);
            } else if offers(instance, physical_device, ext::subgroup_size_control::NAME) {
                extensions.push(ext::subgroup_size_control::NAME.as_ptr());
                features = features.push_next(&mut size_control);
            }
            // SAFETY: the chain holds only structures that this device knows.
            unsafe { instance.get_physical_device_features2(physical_device, &mut features) };
            features.features.robust_buffer_access = vk::FALSE;
        }
        features.features.robust_buffer_access |= vk::Bool32::from(self.robust_buffer_access);

        let mut own_chain = extension::features(&self.with_features, self.core_features.is_none());
        let priorities = vec![1.0; self.queues];
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&priorities)];
        let mut info = vk::DeviceCreateInfo::default()
            .queue_create_infos(&queues)
            .enabled_extension_names(&extensions)
            .push_next(&mut features);
        for structure in self.chain {
            info = info.push_next(structure);
        }
        for structure in &mut own_chain {
            info = info.push_next(structure.as_mut());
        }
        // SAFETY: `info` borrows all that it points to.
        unsafe { instance.create_device(physical_device, &info, None) }
    }
}

fn offers(instance: &ash::Instance, physical_device: vk::PhysicalDevice, extension: &CStr) -> bool {
    // SAFETY: the physical device belongs to the live instance.
    let offered = unsafe { instance.enumerate_device_extension_properties(physical_device) };
    offered.expect("vkEnumerateDeviceExtensionProperties").iter().any(|e| e.extension_name_as_c_str() == Ok(extension))
}

fn create_instance(
    api_version: u32,
    extensions: &[&CStr],
    log: &MessageLog,
) -> (ash::Instance, vk::DebugUtilsMessengerEXT) {
    let entry = driver::entry();
    let application = vk::ApplicationInfo::default().application_name(c"pumice-tests").api_version(api_version);
    let extensions: Vec<_> = extensions.iter().chain([&ext::debug_utils::NAME]).map(|name| name.as_ptr()).collect();
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&extensions);
    // SAFETY: `info` borrows all that it points to, and the log outlives the messenger.
    unsafe {
        let instance = entry.create_instance(&info, None).unwrap_or_else(|error| {
            let manifest = driver::manifest();
            panic!("vkCreateInstance: {error:?} with {}; has `cargo build --release` run?", manifest.display())
        });
        let utils = ext::debug_utils::Instance::new(entry, &instance);
        let messenger = utils.create_debug_utils_messenger(&log.messenger_info(), None);
        (instance, messenger.expect("vkCreateDebugUtilsMessengerEXT"))
    }
}

/// # Safety
/// The messenger must be the instance's last child, and neither may be used again.
unsafe fn destroy_instance(instance: &ash::Instance, messenger: vk::DebugUtilsMessengerEXT) {
    // SAFETY: the caller's promise.
    unsafe {
        ext::debug_utils::Instance::new(driver::entry(), instance).destroy_debug_utils_messenger(messenger, None);
        instance.destroy_instance(None);
    }
}

impl Default for Gpu {
    fn default() -> Self {
        Self::new()
    }
}

impl Gpu {
    /// A device with every core feature that it offers up to Vulkan 1.3, except `robustBufferAccess`.
    pub fn new() -> Self {
        Self::builder().build()
    }

    /// A Vulkan 1.1 device with no optional feature.
    pub fn baseline() -> Self {
        Self::builder().api_version(vk::API_VERSION_1_1).only_features(Default::default()).build()
    }

    pub fn builder<'a>() -> GpuBuilder<'a> {
        GpuBuilder {
            api_version: vk::API_VERSION_1_3,
            instance_extensions: Vec::new(),
            extensions: Vec::new(),
            with_features: Vec::new(),
            core_features: None,
            robust_buffer_access: false,
            queues: 1,
            chain: Vec::new(),
        }
    }

    pub fn name(&self) -> String {
        self.properties.device_name_as_c_str().expect("deviceName has no NUL").to_string_lossy().into_owned()
    }

    pub fn is_pumice(&self) -> bool {
        self.name().starts_with("Pumice")
    }

    pub fn offers_extension(&self, name: &CStr) -> bool {
        offers(&self.instance, self.physical_device, name)
    }

    /// Queries one structure of `vkGetPhysicalDeviceProperties2`.
    pub fn query<T: vk::ExtendsPhysicalDeviceProperties2 + Default>(&self) -> T {
        let mut structure = T::default();
        let mut properties = vk::PhysicalDeviceProperties2::default().push_next(&mut structure);
        // SAFETY: the chain is well formed.
        unsafe { self.instance.get_physical_device_properties2(self.physical_device, &mut properties) };
        structure
    }

    /// The subgroup sizes to test: all of `wanted` on Pumice, and on another driver those that it has.
    pub fn subgroup_sizes(&self, wanted: &[u32]) -> Vec<u32> {
        let control: vk::PhysicalDeviceSubgroupSizeControlProperties = self.query();
        let range = control.min_subgroup_size..=control.max_subgroup_size;
        let sizes: Vec<u32> = wanted.iter().copied().filter(|size| range.contains(size)).collect();
        let enough = if self.is_pumice() { sizes == wanted } else { !sizes.is_empty() };
        assert!(enough, "the device has subgroup sizes {range:?}, and the test needs {wanted:?}");
        sizes
    }

    /// Removes and returns the warnings and errors received so far, except those of the Khronos validation layer.
    pub fn take_messages(&self) -> Vec<Message> {
        self.log.take(|message| !message.is_from_layer())
    }

    /// Names the rules that the test breaks on purpose, as the Khronos validation layer calls them.
    pub fn excuse(&self, rules: &[&str]) {
        self.excused.borrow_mut().extend(rules.iter().map(|&rule| rule.to_owned()));
    }

    /// Drops a device that is expected to be lost.
    pub fn destroy_lost(mut self) {
        self.is_lost = true;
    }

    /// The time spent so far in creating shader modules and pipelines.
    pub fn pipeline_time(&self) -> Duration {
        self.pipeline_time.get()
    }

    /// Takes charge of an object of this device: `gpu.own(event, ash::Device::destroy_event)`.
    pub fn own<H: Copy + 'static>(
        &self,
        handle: H,
        destroy: unsafe fn(&ash::Device, H, Option<&vk::AllocationCallbacks<'_>>),
    ) -> H {
        // SAFETY: destructors run once, on an idle device, in reverse order of creation.
        self.on_drop(move |device| unsafe { destroy(device, handle, None) });
        handle
    }

    /// Runs `destroy` once the device is idle, before the destructors of all that was made earlier.
    pub(crate) fn on_drop(&self, destroy: impl FnOnce(&ash::Device) + 'static) {
        self.destructors.borrow_mut().push(Box::new(destroy));
    }

    pub(crate) fn allocate(&self, needs: vk::MemoryRequirements, flags: vk::MemoryPropertyFlags) -> vk::DeviceMemory {
        self.allocate_with(needs, flags, vk::MemoryAllocateFlags::empty())
    }

    pub(crate) fn allocate_with(
        &self,
        needs: vk::MemoryRequirements,
        flags: vk::MemoryPropertyFlags,
        options: vk::MemoryAllocateFlags,
    ) -> vk::DeviceMemory {
        // SAFETY: the physical device belongs to the live instance.
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical_device) };
        let suits = |&i: &u32| {
            needs.memory_type_bits >> i & 1 == 1 && memory.memory_types[i as usize].property_flags.contains(flags)
        };
        let index = (0..memory.memory_type_count).find(suits).expect("no suitable memory type");
        let mut options = vk::MemoryAllocateFlagsInfo::default().flags(options);
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        let info = info.push_next(&mut options);
        // SAFETY: the memory type exists.
        let memory = unsafe { self.device.allocate_memory(&info, None) }.expect("vkAllocateMemory");
        self.own(memory, ash::Device::free_memory)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // A failed test may have left the queue stuck, and waiting for it would hide the failure behind a hang.
        if std::thread::panicking() {
            std::mem::forget(self.log.clone());
            return;
        }
        // SAFETY: every object is destroyed before its parent, once the device is idle or lost.
        let idle = unsafe {
            let idle = self.device.device_wait_idle();
            self.destructors.take().into_iter().rev().for_each(|destroy| destroy(&self.device));
            self.device.destroy_device(None);
            destroy_instance(&self.instance, self.messenger);
            idle
        };
        if self.is_lost {
            return assert_eq!(idle, Err(vk::Result::ERROR_DEVICE_LOST));
        }
        idle.expect("vkDeviceWaitIdle");
        let is_excused = |message: &Message| message.is_from_layer() && self.excused.borrow().contains(&message.id);
        let errors = self.log.take(|message| message.is_validation_error() && !is_excused(message));
        assert!(errors.is_empty(), "unexpected validation errors: {errors:#?}");
    }
}
