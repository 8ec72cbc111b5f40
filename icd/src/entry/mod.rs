//! The loader's interface: the three exported symbols, and finding commands by name.

mod table;

use crate::device::Device;
use crate::ffi::{Argument, Scope};
use crate::instance::Instance;
use ash::vk;
use std::collections::HashMap;
use std::ffi::{CStr, c_char};
use std::sync::LazyLock;

/// The newest version of the loader's interface to drivers that is implemented, and the oldest. Before version 3,
/// a driver cannot have surfaces of its own.
const INTERFACE_VERSIONS: std::ops::RangeInclusive<u32> = 3..=7;

#[derive(Clone, Copy)]
struct Command {
    name: &'static str,
    scope: Scope,
    function: vk::PFN_vkVoidFunction,
}

/// What must be enabled for a command's name to be found.
#[derive(Clone, Copy)]
enum Requirement {
    Version(u32),
    Extension(&'static CStr),
}

/// Commands that come together: with a version of Vulkan, or with any of some extensions. Through an extension, a
/// command of a version has the suffix of the extension's author.
struct Group {
    version: Option<u32>,
    extensions: &'static [&'static CStr],
    commands: Vec<Command>,
}

static COMMANDS: LazyLock<HashMap<String, (Command, Vec<Requirement>)>> = LazyLock::new(|| {
    let mut names = HashMap::new();
    let mut add = |name, command, requirement| names.entry(name).or_insert((command, Vec::new())).1.push(requirement);
    for Group { version, extensions, commands } in table::groups() {
        for mut command in commands {
            if let Some(version) = version {
                // ash knows the commands of Vulkan 1.4 only by their names in extensions.
                command.name = command.name.trim_end_matches("KHR").trim_end_matches("EXT");
                add(command.name.to_owned(), command, Requirement::Version(version));
            }
            for &extension in extensions {
                let author = extension.to_str().ok().and_then(|name| name.split('_').nth(1));
                let suffix = author.filter(|_| version.is_some()).unwrap_or_default();
                add(format!("{}{suffix}", command.name), command, Requirement::Extension(extension));
            }
        }
    }
    names
});

fn find(name: Option<&CStr>) -> Option<&'static (Command, Vec<Requirement>)> {
    COMMANDS.get(name?.to_str().ok()?)
}

/// The name of a command, for messages.
pub fn command_name(function: vk::PFN_vkVoidFunction) -> &'static str {
    let address = |function: vk::PFN_vkVoidFunction| function.map(|function| function as usize);
    let found = COMMANDS.values().find(|(command, _)| address(command.function) == address(function));
    found.map_or("a command", |(command, _)| command.name)
}

fn get_instance_proc_addr(instance: Option<&Instance>, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let (command, _) = find(name)?;
    command
        .function
        .filter(|_| instance.is_some() || command.scope == Scope::Global || command.name == "vkGetInstanceProcAddr")
}

fn get_device_proc_addr(device: &Device, name: Option<&CStr>) -> vk::PFN_vkVoidFunction {
    let (command, requirements) = find(name)?;
    let enabled = requirements.iter().any(|requirement| match *requirement {
        Requirement::Version(version) => device.api_version >= version,
        Requirement::Extension(extension) => device.extensions.contains(&extension),
    });
    command.function.filter(|_| enabled && command.scope == Scope::Device)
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
    let (command, _) = find(unsafe { Argument::from_raw(name) })?;
    command.function.filter(|_| command.scope == Scope::PhysicalDevice)
}
