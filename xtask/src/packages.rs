//! Installs missing Debian packages, or names them if it may not.

use crate::{Result, cargo};
use std::env;
use std::path::Path;
use std::process::Command;

#[derive(Clone, Copy)]
enum Provides {
    Programs(&'static [&'static str]),
    Library(&'static str),
}

#[derive(Clone, Copy)]
pub struct Package {
    name: &'static str,
    provides: Provides,
}

pub const LOADER: Package = Package { name: "libvulkan1", provides: Provides::Library("libvulkan.so.1") };

/// What the tests, the demo and the benchmark need.
pub const CLIENT: [Package; 5] = [
    LOADER,
    Package { name: "build-essential", provides: Provides::Programs(&["cc"]) },
    Package { name: "vulkan-tools", provides: Provides::Programs(&["vulkaninfo"]) },
    Package { name: "glslang-tools", provides: Provides::Programs(&["glslangValidator"]) },
    Package { name: "spirv-tools", provides: Provides::Programs(&["spirv-as", "spirv-opt", "spirv-val"]) },
];

/// What the tests with a display server need besides.
pub const WINDOW_SYSTEMS: [Package; 6] = [
    Package { name: "xvfb", provides: Provides::Programs(&["Xvfb"]) },
    Package { name: "weston", provides: Provides::Programs(&["weston", "weston-screenshooter"]) },
    Package { name: "libx11-6", provides: Provides::Library("libX11.so.6") },
    Package { name: "libx11-xcb1", provides: Provides::Library("libX11-xcb.so.1") },
    Package { name: "libxcb-shm0", provides: Provides::Library("libxcb-shm.so.0") },
    Package { name: "libwayland-client0", provides: Provides::Library("libwayland-client.so.0") },
];

fn in_search_path(variable: &str, file: &str) -> bool {
    env::split_paths(&env::var_os(variable).unwrap_or_default()).any(|folder| folder.join(file).is_file())
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

impl Package {
    fn is_installed(&self) -> bool {
        match self.provides {
            Provides::Programs(programs) => programs.iter().all(|program| in_search_path("PATH", program)),
            Provides::Library(library) => {
                in_search_path("LD_LIBRARY_PATH", library)
                    || Path::new("/usr/lib").join(library).exists()
                    || output_of("/sbin/ldconfig", &["-p"]).is_some_and(|cache| cache.contains(library))
            }
        }
    }
}

/// The words that run a command as root without a password, if there is such a way.
fn root_prefix() -> Option<&'static [&'static str]> {
    if output_of("id", &["-u"]).is_some_and(|id| id.trim() == "0") {
        return Some(&["env"]);
    }
    output_of("sudo", &["-n", "true"]).map(|_| &["sudo", "-n", "env"][..])
}

pub fn ensure(packages: &[Package]) -> Result {
    let missing: Vec<_> =
        packages.iter().filter(|package| !package.is_installed()).map(|package| package.name).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    let advice = format!("Packages are missing. On Debian, install them with:\n  sudo apt-get install {names}");
    let Some(prefix) = root_prefix().filter(|_| in_search_path("PATH", "apt-get")) else { return Err(advice.into()) };
    eprintln!("Installing {names}");
    let apt = || {
        let mut command = Command::new(prefix[0]);
        command.args(&prefix[1..]).args(["DEBIAN_FRONTEND=noninteractive", "apt-get", "--quiet"]);
        command
    };
    // One unreachable source fails the update, though the others may have the packages.
    if let Err(error) = cargo::run(apt().arg("update")) {
        eprintln!("Updating the package lists: {error}");
    }
    cargo::run(apt().args(["install", "--yes", "--no-install-recommends"]).args(&missing)).map_err(|_| advice.into())
}
