//! The loader's interface: the three exported symbols, and finding commands by name.

mod command;
mod table;

use crate::device::Device;
use crate::ffi::{Argument, Scope};
use crate::instance::Instance;
use ash::vk;
use command::Command;
use std::ffi::{CStr, c_char};
use table::split_author;

/// The newest version of the loader's interface to drivers that is implemented, and the oldest. Before version 3,
/// a driver cannot have surfaces of its own.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

/// Finds a command that has this name in a version up to `version`, or in an extension that `is_enabled`.
fn find_in(name: Option<&CStr>, version: u32, is_enabled: impl Fn(&CStr) -> bool) -> Option<Command> {
    let (stem, author) = split_author(name?.to_bytes());
    let command = Command::with_stem(stem)?;
    let origin = command.origin;
    let mut enabled = origin.extensions.iter().filter(|it| is_enabled(it));
    let is_by = |extension: &CStr, author| extension.to_bytes().split(|&byte| byte == b'_').nth(1) == Some(author);
    let is_found = match origin.version {
        Some(first) if author.is_empty() => version >= first,
        // Some extensions bring commands that have another author's suffix.
        None if !origin.extensions.iter().any(|it| is_by(it, command.name().1)) => {
            enabled.next().is_some() && author == command.name().1
        }
        _ => enabled.any(|it| is_by(it, author)),
    };
    is_found.then_some(command)
}

fn find(name: Option<&CStr>) -> Option<Command> {
    find_in(name, u32::MAX, |_| true)
}

fn get_instance_proc_addr(instance: Option<&Instance>, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let command = find(name)?;
    let is_global = || command.definition.scope == Scope::Global || name == Some(c"vkGetInstanceProcAddr");
    command.definition.function.filter(|_| instance.is_some() || is_global())
}

fn get_device_proc_addr(device: &Device, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let command = find_in(name, device.api_version, |extension| device.extensions.contains(&extension))?;
    command.definition.function.filter(|_| command.definition.scope == Scope::Device)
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
    command.definition.function.filter(|_| command.definition.scope == Scope::PhysicalDevice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_exact_name_is_found() {
        for (name, twin) in [(c"vkCmdDrawIndirect", c"vkCmdDraXIndirect"), (c"vkQueuePresentKHR", c"vkQueuePresentEXT")]
        {
            assert!(find(Some(name)).is_some() && find(Some(twin)).is_none(), "{twin:?}");
        }
        for name in [c"", c"vk", c"KHR", c"vkQueuePresent", c"vkCmdDrawKHR", c"xkCmdSetDepthBoundsTestEnable"] {
            assert!(find(Some(name)).is_none(), "{name:?}");
        }
    }
}
