//! Points the system loader at the driver under test.

use std::env;
use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::OnceLock;

/// The manifest of this checkout's release build.
pub fn pumice_manifest() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("icd-manifest").join("pumice_icd.json")
}

/// The manifest of the driver under test: `PUMICE_TEST_ICD`, or else Pumice's.
pub fn manifest() -> PathBuf {
    env::var_os("PUMICE_TEST_ICD").map_or_else(pumice_manifest, PathBuf::from)
}

/// The variables that make a process see the driver of `manifest` alone, with no implicit layer.
pub fn loader_environment(manifest: &Path) -> [(&'static str, OsString); 3] {
    [
        ("VK_ICD_FILENAMES", manifest.into()),
        ("VK_DRIVER_FILES", manifest.into()),
        ("VK_LOADER_LAYERS_DISABLE", "~implicit~".into()),
    ]
}

/// The `pumice` command of this checkout's release build.
pub fn pumice_command() -> PathBuf {
    pumice_manifest().with_file_name("../target/release/pumice")
}

/// The values of `PUMICE_SIMD` that name a tier and that the `pumice` command accepts on this CPU, narrowest first.
pub fn available_tiers() -> Vec<&'static str> {
    let is_accepted = |tier: &&str| {
        let output = Command::new(pumice_command()).env_clear().args(["env", "--simd", tier]).output();
        output.expect("cannot run the `pumice` command").status.success()
    };
    let tiers: Vec<_> = ["baseline", "avx2", "avx512"].into_iter().filter(is_accepted).collect();
    assert!(!tiers.is_empty(), "`pumice env` accepts no tier");
    tiers
}

/// The variables that make Mesa give OpenGL through Zink on a CPU device.
pub const ZINK: [(&str, &str); 3] =
    [("MESA_LOADER_DRIVER_OVERRIDE", "zink"), ("GALLIUM_DRIVER", "zink"), ("LIBGL_ALWAYS_SOFTWARE", "1")];

/// The system's loader. Other clients in this process find the same driver once this has been called.
pub fn entry() -> &'static ash::Entry {
    static ENTRY: OnceLock<ash::Entry> = OnceLock::new();
    ENTRY.get_or_init(|| {
        let mesa = ZINK.into_iter().chain([("MESA_SHADER_CACHE_DISABLE", "true")]);
        for (name, value) in mesa.map(|(name, value)| (name, value.into())).chain(loader_environment(&manifest())) {
            // SAFETY: Rust code reads the environment under std's lock. The only C code that reads it is Mesa, the
            // loader and its drivers, which no thread can reach until this initialiser returns.
            unsafe { env::set_var(name, value) };
        }
        // SAFETY: the system's Vulkan loader is sound to load, and it is never unloaded.
        unsafe { ash::Entry::load() }.expect("cannot open the Vulkan loader (Debian package libvulkan1)")
    })
}
