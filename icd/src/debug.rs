//! `VK_EXT_debug_utils`: where the driver's messages go.
//!
//! The loader implements the extension too. It passes every messenger on to each driver that advertises it, and
//! delivers the application's own messages itself.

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
use std::ffi::CString;
use std::io::Write;
use std::sync::{Arc, Mutex};

/// One callback of the application's.
struct Listener {
    severities: Severity,
    kinds: Kind,
    callback: vk::PFN_vkDebugUtilsMessengerCallbackEXT,
    user_data: usize,
}

pub struct Messenger(Arc<Listener>);

/// An instance's messengers.
#[derive(Default)]
pub struct Messengers(Mutex<Vec<Arc<Listener>>>);

impl Messengers {
    pub fn add(&self, info: In<vk::DebugUtilsMessengerCreateInfoEXT>) -> Messenger {
        let listener = Arc::new(Listener {
            severities: info.message_severity,
            kinds: info.message_type,
            callback: info.pfn_user_callback,
            user_data: info.p_user_data.expose_provenance(),
        });
        lock(&self.0).push(Arc::clone(&listener));
        Messenger(listener)
    }

    pub fn error(&self, message: &str) {
        self.report(Severity::ERROR, Kind::GENERAL | Kind::VALIDATION, message);
    }

    pub fn warning(&self, message: &str) {
        self.report(Severity::WARNING, Kind::GENERAL, message);
    }

    /// Tells every messenger that wants the message, or standard error if none does. Its id is the first VUID or
    /// name of a check in it.
    pub fn report(&self, severity: Severity, kinds: Kind, message: &str) {
        let text = CString::new(message.replace('\0', " ")).unwrap_or_default();
        let vuid = message.split([' ', ':', '\n']).find(|word| word.starts_with("VUID-") || word.starts_with("CHECK-"));
        let id = CString::new(vuid.unwrap_or("Pumice")).unwrap_or_default();
        let data = vk::DebugUtilsMessengerCallbackDataEXT::default().message_id_name(&id).message(&text);
        if !self.deliver(severity, kinds, &data) {
            let level = if severity == Severity::ERROR { "error" } else { "warning" };
            // With standard error closed, there is no one left to tell.
            _ = writeln!(std::io::stderr(), "pumice: {level}: {message}");
        }
    }

    fn deliver(&self, severity: Severity, kinds: Kind, data: &vk::DebugUtilsMessengerCallbackDataEXT) -> bool {
        // The lock is held throughout, so that no callback runs after its messenger is destroyed.
        let listeners = lock(&self.0);
        let mut heard = false;
        for listener in listeners.iter().filter(|it| it.severities.intersects(severity) && it.kinds.intersects(kinds)) {
            let Some(callback) = listener.callback else { continue };
            // SAFETY: the application gave this callback with this pointer, and `data` is valid.
            unsafe { callback(severity, kinds, data, std::ptr::with_exposed_provenance_mut(listener.user_data)) };
            heard = true;
        }
        heard
    }
}

pub fn create_debug_utils_messenger(
    instance: &Instance,
    info: In<vk::DebugUtilsMessengerCreateInfoEXT>,
    _: Allocator,
    out: Out<vk::DebugUtilsMessengerEXT>,
) -> Status {
    out.create(instance.messengers.add(info))
}

pub fn destroy_debug_utils_messenger(instance: &Instance, messenger: Option<Owned<Messenger>>, _: Allocator) {
    if let Some(messenger) = messenger {
        lock(&instance.messengers.0).retain(|listener| !Arc::ptr_eq(listener, &messenger.0));
    }
}

pub fn submit_debug_utils_message(
    instance: &Instance,
    severity: Severity,
    kinds: Kind,
    data: In<vk::DebugUtilsMessengerCallbackDataEXT>,
) {
    instance.messengers.deliver(severity, kinds, &data);
}

pub fn set_debug_utils_object_name(_: &Device, info: In<vk::DebugUtilsObjectNameInfoEXT>) -> Status {
    // The loader has handles of its own for some types, so only names that messages can use are kept.
    let types = vk::ObjectType::SEMAPHORE..=vk::ObjectType::COMMAND_POOL;
    let name = field!(info.p_object_name).string().filter(|name| !name.is_empty()).map(|name| name.to_string_lossy());
    // SAFETY: the handle is that of a live object of the given type.
    let shaders: Vec<&Shader> = unsafe {
        match info.object_type {
            vk::ObjectType::PIPELINE => {
                vk::Pipeline::from_raw(info.object_handle).resolve().into_iter().flat_map(Pipeline::shaders).collect()
            }
            vk::ObjectType::SHADER_EXT => {
                vk::ShaderEXT::from_raw(info.object_handle).resolve().map(|it| &*it.shader).into_iter().collect()
            }
            _ => Vec::new(),
        }
    };
    shaders.into_iter().filter_map(Shader::observer).for_each(|observer| observer.set_owner(name.as_deref()));
    if types.contains(&info.object_type) {
        // SAFETY: the handle is that of a live object of one of these types.
        unsafe { Annotations::of(info.object_handle) }.name = name.map(Into::into);
    }
    SUCCESS
}

// Tags and labels are for tools between the application and the driver.

pub fn set_debug_utils_object_tag(_: &Device, _: In<vk::DebugUtilsObjectTagInfoEXT>) -> Status {
    SUCCESS
}

pub fn queue_label(_: &Queue, _: In<vk::DebugUtilsLabelEXT>) {}

pub fn queue_end_label(_: &Queue) {}

pub fn cmd_label(_: Recording, _: In<vk::DebugUtilsLabelEXT>) {}

pub fn cmd_end_label(_: Recording) {}
