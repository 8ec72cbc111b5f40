//! The loader's interface: the three exported symbols, and finding commands by name.

mod name;
mod table;

use crate::device::Device;
use crate::ffi::{Argument, Scope};
use crate::instance::Instance;
use ash::vk;
use name::{Key, split_author};
use std::ffi::{CStr, c_char};

/// The newest version of the loader's interface to drivers that is implemented, and the oldest. Before version 3,
/// a driver cannot have surfaces of its own.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

#[derive(Clone, Copy)]
struct Command {
    name: &'static str,
    origin: &'static Origin,
    scope: Scope,
    function: vk::PFN_vkVoidFunction,
}

/// What brings a command: a version of Vulkan, or any of some extensions. Through an extension, a command of a version
/// has the suffix of the extension's author.
struct Origin {
    version: Option<u32>,
    extensions: &'static [&'static CStr],
}

impl Command {
    /// ash knows the commands of Vulkan 1.4 only by their names in extensions.
    fn core_name(&self) -> &'static str {
        if self.origin.version.is_some() { &self.name[..split_author(self.name.as_bytes()).0.len()] } else { self.name }
    }
}

/// Finds a command that has this name in a version up to `version`, or in an extension that `is_enabled`.
fn find_in(name: Option<&CStr>, version: u32, is_enabled: impl Fn(&CStr) -> bool) -> Option<Command> {
    let name = name?.to_bytes();
    let (stem, author) = split_author(name);
    let command = with_key(Key::of(name))?;
    let (origin, own_name) = (command.origin, command.core_name().as_bytes());
    let is_by_author = |it: &CStr| it.to_bytes().split(|&byte| byte == b'_').nth(1) == Some(author);
    let is_found = match origin.version {
        Some(first) if author.is_empty() => stem == own_name && version >= first,
        Some(_) => stem == own_name && origin.extensions.iter().any(|it| is_by_author(it) && is_enabled(it)),
        None => name == own_name && origin.extensions.iter().any(|it| is_enabled(it)),
    };
    is_found.then_some(command)
}

#[inline(never)]
fn with_key(wanted: Key) -> Option<Command> {
    table::search(|key, _| key == wanted)
}

fn find(name: Option<&CStr>) -> Option<Command> {
    find_in(name, u32::MAX, |_| true)
}

/// The name of a command, for messages.
pub fn command_name(function: vk::PFN_vkVoidFunction) -> &'static str {
    let address = |function: vk::PFN_vkVoidFunction| function.map(|function| function as usize);
    table::search(|_, command| address(command.function) == address(function)).map_or("a command", |it| it.core_name())
}

fn get_instance_proc_addr(instance: Option<&Instance>, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let command = find(name)?;
    command
        .function
        .filter(|_| instance.is_some() || command.scope == Scope::Global || command.name == "vkGetInstanceProcAddr")
}

fn get_device_proc_addr(device: &Device, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let command = find_in(name, device.api_version, |extension| device.extensions.contains(&extension))?;
    command.function.filter(|_| command.scope == Scope::Device)
}

/// # Safety
/// `version` is valid.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: *mut u32) -> vk::Result {
    // SAFETY: the caller's promise.
    match unsafe { version.as_mut() } {
        Some(version) if *version >= *INTERFACE_VERSIONS.start() => {
            *version = (*version).min(*INTERFACE_VERSIONS.end());
            vk::Result::SUCCESS
        }
        _ => vk::Result::ERROR_INCOMPATIBLE_DRIVER,
    }
}

/// # Safety
/// As for `vkGetInstanceProcAddr`.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's promise.
    let (instance, name) = unsafe { (Argument::from_raw(instance), <Option<&CStr>>::from_raw(name)) };
    // From version 7 of the interface, the loader may ask for the other two exports this way.
    let export = match name?.to_bytes() {
        b"vk_icdNegotiateLoaderICDInterfaceVersion" => vk_icdNegotiateLoaderICDInterfaceVersion as *const (),
        b"vk_icdGetPhysicalDeviceProcAddr" => vk_icdGetPhysicalDeviceProcAddr as *const (),
        _ => return get_instance_proc_addr(instance, name),
    };
    // SAFETY: it is a function, and the loader casts it back before calling it.
    Some(unsafe { std::mem::transmute::<*const (), unsafe extern "system" fn()>(export) })
}

/// # Safety
/// `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    _: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller's promise.
    let command = find(unsafe { Argument::from_raw(name) })?;
    command.function.filter(|_| command.scope == Scope::PhysicalDevice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_command_hides_another() {
        let mut count = 0;
        table::search(|key, command| {
            assert_eq!(with_key(key).map(|found| found.name), Some(command.name));
            count += 1;
            false
        });
        assert!(count > 300, "{count}");
    }

    #[test]
    fn only_the_exact_name_is_found() {
        for (name, twin) in [(c"vkCmdDrawIndirect", c"vkCmdDraXIndirect"), (c"vkQueuePresentKHR", c"vkQueuePresentEXT")]
        {
            assert!(find(Some(name)).is_some() && find(Some(twin)).is_none(), "{twin:?}");
        }
    }
}
