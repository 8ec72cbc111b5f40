//! Collects `VK_EXT_debug_utils` messages.

use ash::vk;
use std::ffi::{CStr, c_void};
use std::sync::{Mutex, PoisonError};
use std::thread::{self, ThreadId};

/// A warning or error from the driver, a layer or the loader.
#[derive(Clone, Debug)]
pub struct Message {
    pub severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    pub kind: vk::DebugUtilsMessageTypeFlagsEXT,
    /// `pMessageIdName`: the VUID, for a validation message.
    pub id: String,
    pub text: String,
    /// Where the callback ran.
    pub thread: ThreadId,
}

impl Message {
    pub fn is_validation_error(&self) -> bool {
        self.severity.contains(vk::DebugUtilsMessageSeverityFlagsEXT::ERROR)
            && self.kind.contains(vk::DebugUtilsMessageTypeFlagsEXT::VALIDATION)
    }

    /// The Khronos validation layer starts each message with its severity.
    pub(crate) fn is_from_layer(&self) -> bool {
        ["Validation Error:", "Validation Warning:"].iter().any(|start| self.text.starts_with(start))
    }
}

#[derive(Default)]
pub(crate) struct MessageLog(Mutex<Vec<Message>>);

impl MessageLog {
    pub(crate) fn take(&self, wanted: impl Fn(&Message) -> bool) -> Vec<Message> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).extract_if(.., |message| wanted(message)).collect()
    }

    /// Describes a messenger that writes here. The log must not move while that messenger exists.
    pub(crate) fn messenger_info(&self) -> vk::DebugUtilsMessengerCreateInfoEXT<'_> {
        use vk::{DebugUtilsMessageSeverityFlagsEXT as Severity, DebugUtilsMessageTypeFlagsEXT as Kind};
        vk::DebugUtilsMessengerCreateInfoEXT::default()
            .message_severity(Severity::WARNING | Severity::ERROR)
            .message_type(Kind::GENERAL | Kind::VALIDATION)
            .pfn_user_callback(Some(record))
            .user_data(std::ptr::from_ref(self).cast_mut().cast())
    }
}

unsafe extern "system" fn record(
    severity: vk::DebugUtilsMessageSeverityFlagsEXT,
    kind: vk::DebugUtilsMessageTypeFlagsEXT,
    data: *const vk::DebugUtilsMessengerCallbackDataEXT<'_>,
    log: *mut c_void,
) -> vk::Bool32 {
    // SAFETY: Vulkan passes valid callback data, and `log` is the pointer given in `messenger_info`.
    let (id, text, log) =
        unsafe { ((*data).message_id_name_as_c_str(), (*data).message_as_c_str(), &*log.cast::<MessageLog>()) };
    let owned = |text: Option<&CStr>| text.unwrap_or_default().to_string_lossy().into_owned();
    let message = Message { severity, kind, id: owned(id), text: owned(text), thread: thread::current().id() };
    eprintln!("Vulkan {severity:?}: {} {}", message.id, message.text);
    log.0.lock().unwrap_or_else(PoisonError::into_inner).push(message);
    vk::FALSE
}
