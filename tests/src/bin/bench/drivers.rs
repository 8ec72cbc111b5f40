//! Finds the drivers, and runs a workload on one in a child process.

use crate::measure::Measurement;
use crate::workload::{Access, Workload};
use pumice_tests::{Gpu, vk};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

/// How long a child may take beyond its measuring time before it counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);

/// The version of this process's driver. Mesa gives its own only in `driverInfo`, and SwiftShader only as a number.
pub fn own_version() -> String {
    let gpu = Gpu::builder().api_version(vk::API_VERSION_1_2).only_features(Default::default()).build();
    let driver = gpu.query::<vk::PhysicalDeviceDriverProperties>();
    let info = driver.driver_info_as_c_str().unwrap_or_default().to_string_lossy();
    let dotted = info.split(|c: char| !c.is_ascii_digit() && c != '.').find(|word| word.contains('.'));
    let parts = [vk::api_version_major, vk::api_version_minor, vk::api_version_patch];
    dotted.map_or_else(|| parts.map(|part| part(gpu.properties.driver_version).to_string()).join("."), str::to_owned)
}

/// Where `cargo xtask bench --programs` installs what Debian lacks.
pub fn installed() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).with_file_name("target").join("programs")
}

fn lavapipe_under(prefix: &Path) -> [PathBuf; 2] {
    ["lvp_icd.json".to_owned(), format!("lvp_icd.{}.json", env::consts::ARCH)]
        .map(|name| prefix.join("share/vulkan/icd.d").join(name))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Driver {
    Pumice,
    Lavapipe,
    /// A later lavapipe than the system's.
    NewLavapipe,
    SwiftShader,
}

impl Driver {
    pub const ALL: [Self; 4] = [Self::Pumice, Self::Lavapipe, Self::NewLavapipe, Self::SwiftShader];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pumice => "Pumice",
            Self::Lavapipe => "lavapipe",
            Self::NewLavapipe => "new-lavapipe",
            Self::SwiftShader => "SwiftShader",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|driver| driver.name().eq_ignore_ascii_case(name))
    }

    /// The driver's manifest, or `None` if it is not installed.
    pub fn manifest(self) -> Option<PathBuf> {
        let (variable, usual) = match self {
            Self::Pumice => return Some(pumice_tests::pumice_manifest()),
            Self::NewLavapipe => ("PUMICE_NEW_LAVAPIPE_ICD", lavapipe_under(&installed().join("lavapipe"))),
            Self::Lavapipe => ("PUMICE_LAVAPIPE_ICD", lavapipe_under(Path::new("/usr"))),
            Self::SwiftShader => (
                "PUMICE_SWIFTSHADER_ICD",
                ["/usr/lib/chromium", "/opt/google/chrome"]
                    .map(|folder| Path::new(folder).join("vk_swiftshader_icd.json")),
            ),
        };
        let candidates = env::var_os(variable).map_or_else(|| usual.to_vec(), |path| vec![path.into()]);
        candidates.into_iter().find(|path| path.is_file())
    }

    /// This program again, set up to use this driver with no shader cache on disk.
    pub fn command(self) -> Result<Command, String> {
        let manifest = self.manifest().ok_or_else(|| format!("{} is not installed", self.name()))?;
        let mut command = Command::new(env::current_exe().map_err(|error| error.to_string())?);
        command.env("PUMICE_TEST_ICD", manifest).env("MESA_SHADER_CACHE_DISABLE", "true");
        Ok(command)
    }

    /// What [`own_version`] gives on this driver, or `None` if it is absent or does not start.
    pub fn version(self) -> Option<String> {
        let output = self.command().ok()?.arg("--child-version").output().ok()?;
        output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
    }

    /// Runs a workload with these environment variables added. `None` if the driver lacks a feature that it needs.
    pub fn measure(
        self,
        workload: &Workload,
        access: Access,
        duration: Duration,
        variables: &[(&str, &str)],
    ) -> Result<Option<Measurement>, String> {
        // Debian's Zink hangs while it loads that driver.
        if workload.uses_zink && self == Self::NewLavapipe {
            return Ok(None);
        }
        let file = env::temp_dir().join(format!("pumice-bench-{}", process::id()));
        let mut command = self.command()?;
        command.args(["--seconds", &duration.as_secs_f64().to_string(), "--child", workload.name]).arg(&file);
        command.args((access == Access::Robust).then_some("--robust")).envs(variables.iter().copied());
        let mut child = command.spawn().map_err(|error| error.to_string())?;
        let deadline = Instant::now() + duration + PATIENCE;
        let status = loop {
            match child.try_wait().map_err(|error| error.to_string())? {
                Some(status) => break status,
                None if Instant::now() > deadline => child.kill().map_err(|error| error.to_string())?,
                None => thread::sleep(Duration::from_millis(50)),
            }
        };
        let bytes = fs::read(&file).unwrap_or_default();
        let _ = fs::remove_file(&file);
        if status.success() {
            Ok(Measurement::from_bytes(&bytes))
        } else {
            Err(format!("{} failed: {status}", self.name()))
        }
    }
}
