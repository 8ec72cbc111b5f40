//! `pumice info`: the device as the system's loader shows it, or why it does not.

use crate::environment::{self, Failure};
use crate::flags::Flags;
use ash::vk;
use pumice_runtime::settings::{check_cpu, settings};
use pumice_runtime::simd;
use std::ffi::{CStr, CString, c_void};
use std::io::Write;
use std::process::ExitCode;

/// What each kind of window needs: a library, and the Debian package that has it.
const WINDOW_SYSTEMS: [(&str, &str, &str); 3] = [
    ("XCB", "libxcb.so.1", "libxcb1"),
    ("Xlib", "libX11-xcb.so.1", "libx11-xcb1"),
    ("Wayland", "libwayland-client.so.0", "libwayland-client0"),
];

#[derive(clap::Args)]
pub struct Arguments {
    #[command(flatten)]
    flags: Flags,
}

/// Opens a library for good, or gives the dynamic linker's reason.
fn open(name: impl Into<Vec<u8>>) -> Result<*mut c_void, String> {
    let name = CString::new(name).map_err(|error| error.to_string())?;
    // SAFETY: these libraries are sound to load, and after a failure `dlerror` gives a C string.
    unsafe {
        let library = libc::dlopen(name.as_ptr(), libc::RTLD_NOW);
        if library.is_null() { Err(CStr::from_ptr(libc::dlerror()).to_string_lossy().into()) } else { Ok(library) }
    }
}

fn loader() -> Result<ash::Entry, String> {
    let missing = |cause: String| {
        format!(
            "cannot open the Vulkan loader: {cause}\n\
             Programs reach Pumice through it. Install libvulkan1 (Debian, Ubuntu), vulkan-loader (Fedora, Alpine) \
             or vulkan-icd-loader (Arch)."
        )
    };
    let library = open("libvulkan.so.1").map_err(missing)?;
    // SAFETY: the library stays open, and the symbol has this type in every loader.
    unsafe {
        let symbol = libc::dlsym(library, c"vkGetInstanceProcAddr".as_ptr());
        let function = std::mem::transmute::<*mut c_void, Option<vk::PFN_vkGetInstanceProcAddr>>(symbol);
        let get_instance_proc_addr = function.ok_or_else(|| missing("it has no vkGetInstanceProcAddr".into()))?;
        Ok(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
    }
}

fn version(packed: u32) -> String {
    format!("{}.{}.{}", vk::api_version_major(packed), vk::api_version_minor(packed), vk::api_version_patch(packed))
}

type Rows = Vec<(&'static str, String)>;

/// # Safety
/// The instance is live and has Vulkan 1.1.
unsafe fn describe_device(instance: &ash::Instance) -> Result<Rows, vk::Result> {
    let mut driver = vk::PhysicalDeviceDriverProperties::default();
    let mut subgroup = vk::PhysicalDeviceSubgroupProperties::default();
    let mut all = vk::PhysicalDeviceProperties2::default().push_next(&mut driver).push_next(&mut subgroup);
    // SAFETY: the caller's promise, and the chain is well formed.
    let (extensions, memory) = unsafe {
        let device = *instance.enumerate_physical_devices()?.first().ok_or(vk::Result::ERROR_INCOMPATIBLE_DRIVER)?;
        instance.get_physical_device_properties2(device, &mut all);
        (
            instance.enumerate_device_extension_properties(device)?,
            instance.get_physical_device_memory_properties(device),
        )
    };
    let properties = all.properties;
    let text = |text: Result<&CStr, _>| text.unwrap_or_default().to_string_lossy().into_owned();
    Ok(vec![
        ("Device", text(properties.device_name_as_c_str())),
        ("Version", text(driver.driver_info_as_c_str())),
        ("Vulkan", format!("{}, not certified by Khronos", version(properties.api_version))),
        ("Extensions", extensions.len().to_string()),
        ("Subgroup size", subgroup.subgroup_size.to_string()),
        ("Memory", format!("{} MiB", memory.memory_heaps[0].size >> 20)),
    ])
}

fn describe(entry: &ash::Entry) -> Result<Rows, vk::Result> {
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    // SAFETY: the create info borrows all that it points to, and the instance has no children.
    unsafe {
        let loader = entry.try_enumerate_instance_version()?.unwrap_or(vk::API_VERSION_1_0);
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let rows = describe_device(&instance);
        instance.destroy_instance(None);
        Ok([rows?, vec![("Loader", version(loader))]].concat())
    }
}

pub fn run(Arguments { flags }: &Arguments) -> Result<ExitCode, Failure> {
    let (driver, variables) = environment::for_driver(flags, 1)?;
    for (name, value) in &variables {
        // SAFETY: the process has no other thread yet.
        unsafe { std::env::set_var(name, value) };
    }
    let fail = |message| Failure(1, message);
    check_cpu().map_err(fail)?;
    let entry = loader().map_err(fail)?;
    // The loader would only say that it found no driver.
    open(driver.library.as_os_str().as_encoded_bytes())
        .map_err(|cause| fail(format!("cannot open the driver: {cause}")))?;
    let mut rows = describe(&entry).map_err(|code| {
        fail(format!("the loader does not show the device ({code:?}). Set VK_LOADER_DEBUG=all to see why"))
    })?;

    rows.push(("Shader tier", settings().tier().to_string()));
    rows.push(("Fixed function", simd::level_name().into()));
    rows.push(("Library", driver.library.display().to_string()));
    rows.push(("Manifest", driver.manifest.display().to_string()));
    rows.extend(WINDOW_SYSTEMS.map(|(system, library, package)| match open(library) {
        Ok(_) => (system, format!("{library} is there")),
        Err(_) => (system, format!("needs {library} (Debian package {package})")),
    }));
    let settings = variables.iter().filter(|(name, _)| name.starts_with("PUMICE_"));
    rows.extend(settings.map(|(name, value)| ("Setting", format!("{name}={}", value.display()))));
    let text: String = rows.iter().map(|(label, value)| format!("{label:<15}{value}\n")).collect();
    std::io::stdout().write_all(text.as_bytes()).map_err(|error| fail(format!("cannot write: {error}")))?;
    Ok(ExitCode::SUCCESS)
}
