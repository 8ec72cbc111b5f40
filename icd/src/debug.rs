//! `VK_EXT_debug_utils`: where the driver's messages go.
//!
//! The loader implements the extension too. It passes every messenger on to each driver that advertises it, and
//! delivers the application's own messages itself.
//!
//! A callback runs only on the thread of a Vulkan call. A message from one of the driver's threads is held until a
//! command that returns a `VkResult` ends, or until a device or a messenger is destroyed.

use crate::command::Recording;
use crate::device::Device;
use crate::error::{SUCCESS, Status};
use crate::ffi::{Allocator, Annotations, Handle, In, Out, Owned, field};
use crate::instance::Instance;
use crate::lock;
use crate::pipeline::Pipeline;
use crate::queue::Queue;
use ash::vk::Handle as _;
use ash::vk::{self, DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
use pumice_compiler::Shader;
use pumice_runtime::pool;
use std::cell::Cell;
use std::ffi::{CStr, CString};
use std::io::Write;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

/// One callback of the application's.
struct Listener {
    severities: Severity,
    kinds: Kind,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: usize,
}

impl Listener {
    fn wants(&self, severity: Severity, kinds: Kind) -> bool {
        self.callback.is_some() && self.severities.intersects(severity) && self.kinds.intersects(kinds)
    }
}

pub struct Messenger(Arc<Listener>);

impl Messenger {
    pub fn new(info: In<vk::DebugUtilsMessengerCreateInfoEXT>) -> Self {
        Self(Arc::new(Listener {
            severities: info.message_severity,
            kinds: info.message_type,
            callback: info.pfn_user_callback,
            user_data: info.p_user_data.expose_provenance(),
        }))
    }
}

struct Message {
    severity: Severity,
    kinds: Kind,
    text: String,
}

thread_local!(static IS_IN_CALLBACK: Cell<bool> = const { Cell::new(false) });

#[derive(Default)]
struct Audience {
    listeners: Vec<Arc<Listener>>,
    /// From the driver's threads, the oldest first. Some listener wants each.
    held: Vec<Message>,
}

impl Audience {
    fn call(&self, severity: Severity, kinds: Kind, data: &vk::DebugUtilsMessengerCallbackDataEXT) {
        for listener in self.listeners.iter().filter(|listener| listener.wants(severity, kinds)) {
            let Some(callback) = listener.callback else { continue };
            IS_IN_CALLBACK.set(true);
            // SAFETY: the application gave this callback with this pointer, and `data` is valid.
            unsafe { callback(severity, kinds, data, std::ptr::with_exposed_provenance_mut(listener.user_data)) };
            IS_IN_CALLBACK.set(false);
        }
    }

    /// A message's id is the first VUID or name of a check in it.
    fn deliver_held(&mut self) {
        for Message { severity, kinds, text } in std::mem::take(&mut self.held) {
            let vuid = text.split([' ', ':', '\n']).find(|it| it.starts_with("VUID-") || it.starts_with("CHECK-"));
            let id = CString::new(vuid.unwrap_or("Pumice")).unwrap_or_default();
            let text = CString::new(text.replace('\0', " ")).unwrap_or_default();
            let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message_id_name(&id).message(&text);
            self.call(severity, kinds, &data);
        }
    }
}

/// An instance's messengers.
#[derive(Default)]
pub struct Messengers {
    /// Locked while callbacks run, so that none runs after its messenger is destroyed.
    audience: Mutex<Audience>,
    /// Stays set until the callbacks have returned, so that a wait on another thread does not end before them.
    has_held: AtomicBool,
}

impl Messengers {
    pub fn add(&self, messenger: Messenger) {
        lock(&self.audience).listeners.push(messenger.0);
    }

    pub fn error(&self, message: &str) {
        self.report(Severity::ERROR, Kind::GENERAL | Kind::VALIDATION, message);
    }

    pub fn warning(&self, message: &str) {
        self.report(Severity::WARNING, Kind::GENERAL, message);
    }

    /// A warning that never goes to standard error.
    pub fn remark(&self, message: &str) {
        self.offer(Severity::WARNING, Kind::GENERAL, message);
    }

    /// Tells every messenger that wants the message, or standard error at once if none does.
    pub fn report(&self, severity: Severity, kinds: Kind, message: &str) {
        if !self.offer(severity, kinds, message) {
            let level = if severity == Severity::ERROR { "error" } else { "warning" };
            // With standard error closed, there is no one left to tell.
            _ = writeln!(std::io::stderr(), "pumice: {level}: {message}");
        }
    }

    /// Gives whether a messenger takes the message.
    fn offer(&self, severity: Severity, kinds: Kind, text: &str) -> bool {
        if IS_IN_CALLBACK.get() {
            return false;
        }
        let mut audience = lock(&self.audience);
        if !audience.listeners.iter().any(|listener| listener.wants(severity, kinds)) {
            return false;
        }
        audience.held.push(Message { severity, kinds, text: text.into() });
        if !pool::is_own_thread() {
            audience.deliver_held();
        }
        self.has_held.store(!audience.held.is_empty(), Ordering::Release);
        true
    }

    /// Passes on what the driver's threads have reported. The caller is in a Vulkan command.
    #[inline]
    pub fn deliver_held(&self) {
        if self.has_held.load(Ordering::Acquire) {
            self.deliver_now();
        }
    }

    #[cold]
    fn deliver_now(&self) {
        // A callback may not call Vulkan, but one that does must not wait for itself.
        if !IS_IN_CALLBACK.get() {
            let mut audience = lock(&self.audience);
            audience.deliver_held();
            self.has_held.store(false, Ordering::Release);
        }
    }
}

pub fn create_debug_utils_messenger(
    instance: &Instance,
    info: In<vk::DebugUtilsMessengerCreateInfoEXT>,
    _: Allocator,
    out: Out<vk::DebugUtilsMessengerEXT>,
) -> Status {
    let messenger = Messenger::new(info);
    out.create(Messenger(Arc::clone(&messenger.0))).inspect(|_| instance.messengers.add(messenger))
}

pub fn destroy_debug_utils_messenger(instance: &Instance, messenger: Option<Owned<Messenger>>, _: Allocator) {
    if let Some(messenger) = messenger {
        let mut audience = lock(&instance.messengers.audience);
        audience.deliver_held();
        audience.listeners.retain(|listener| !Arc::ptr_eq(listener, &messenger.0));
    }
}

pub fn submit_debug_utils_message(
    instance: &Instance,
    severity: Severity,
    kinds: Kind,
    data: In<vk::DebugUtilsMessengerCallbackDataEXT>,
) {
    lock(&instance.messengers.audience).call(severity, kinds, &data);
}

pub fn set_debug_utils_object_name(_: &Device, info: In<vk::DebugUtilsObjectNameInfoEXT>) -> Status {
    set_name(info.object_type, info.object_handle, field!(info.p_object_name).string())
}

/// The type and the handle come from the application.
fn set_name(kind: vk::ObjectType, handle: u64, name: Option<&CStr>) -> Status {
    // The loader has handles of its own for some types, so only names that messages can use are kept.
    let types = vk::ObjectType::SEMAPHORE..=vk::ObjectType::COMMAND_POOL;
    let name = name.filter(|name| !name.is_empty()).map(|name| name.to_string_lossy());
    // SAFETY: the handle is that of a live object of the given type.
    let shaders: Vec<&Shader> = unsafe {
        match kind {
            vk::ObjectType::PIPELINE => {
                vk::Pipeline::from_raw(handle).resolve().into_iter().flat_map(Pipeline::shaders).collect()
            }
            vk::ObjectType::SHADER_EXT => {
                vk::ShaderEXT::from_raw(handle).resolve().map(|it| &*it.shader).into_iter().collect()
            }
            _ => Vec::new(),
        }
    };
    shaders.into_iter().filter_map(Shader::observer).for_each(|observer| observer.set_owner(name.as_deref()));
    if types.contains(&kind) || kind == vk::ObjectType::ACCELERATION_STRUCTURE_KHR {
        // SAFETY: the handle is that of a live object of one of these types.
        unsafe { Annotations::of(handle) }.name = name.map(Into::into);
    }
    SUCCESS
}

/// `VK_EXT_debug_marker`, whose object types are those of Vulkan 1.0 as far as names are kept.
pub fn set_marker_object_name(_: &Device, info: In<vk::DebugMarkerObjectNameInfoEXT>) -> Status {
    let is_old = info.object_type.as_raw() <= vk::DebugReportObjectTypeEXT::COMMAND_POOL.as_raw();
    let kind = if is_old { vk::ObjectType::from_raw(info.object_type.as_raw()) } else { vk::ObjectType::UNKNOWN };
    set_name(kind, info.object, field!(info.p_object_name).string())
}

// Tags and labels are for tools between the application and the driver.

pub fn set_object_tag<Info>(_: &Device, _: In<Info>) -> Status {
    SUCCESS
}

pub fn queue_label(_: &Queue, _: In<vk::DebugUtilsLabelEXT>) {}

pub fn queue_end_label(_: &Queue) {}

pub fn cmd_label<Label>(_: Recording, _: In<Label>) {}

pub fn cmd_end_label(_: Recording) {}
