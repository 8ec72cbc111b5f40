//! Finds the drivers, and runs a workload on one in a child process.

use crate::measure::Measurement;
use crate::workload::{Access, Workload};
use std::path::PathBuf;
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs, process, thread};

/// How long a child may take beyond its measuring time before it counts as hung.
const PATIENCE: Duration = Duration::from_secs(120);

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Driver {
    Pumice,
    Lavapipe,
    SwiftShader,
}

impl Driver {
    pub const ALL: [Self; 3] = [Self::Pumice, Self::Lavapipe, Self::SwiftShader];

    pub fn name(self) -> &'static str {
        match self {
            Self::Pumice => "Pumice",
            Self::Lavapipe => "lavapipe",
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
            Self::Lavapipe => (
                "PUMICE_LAVAPIPE_ICD",
                [".json".to_owned(), format!(".{}.json", env::consts::ARCH)]
                    .map(|suffix| format!("/usr/share/vulkan/icd.d/lvp_icd{suffix}")),
            ),
            Self::SwiftShader => (
                "PUMICE_SWIFTSHADER_ICD",
                ["/usr/lib/chromium", "/opt/google/chrome"].map(|folder| format!("{folder}/vk_swiftshader_icd.json")),
            ),
        };
        let candidates =
            env::var_os(variable).map_or_else(|| usual.map(PathBuf::from).to_vec(), |path| vec![path.into()]);
        candidates.into_iter().find(|path| path.is_file())
    }

    /// This program again, set up to use this driver with no shader cache on disk.
    pub fn command(self) -> Result<Command, String> {
        let manifest = self.manifest().ok_or_else(|| format!("{} is not installed", self.name()))?;
        let mut command = Command::new(env::current_exe().map_err(|error| error.to_string())?);
        command.env("PUMICE_TEST_ICD", manifest).env("MESA_SHADER_CACHE_DISABLE", "true");
        Ok(command)
    }

    /// Runs a workload with these environment variables added. `None` if the driver lacks a feature that it needs.
    pub fn measure(
        self,
        workload: &Workload,
        access: Access,
        duration: Duration,
        variables: &[(&str, &str)],
    ) -> Result<Option<Measurement>, String> {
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
