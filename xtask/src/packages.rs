//! Installs missing Debian packages, or names them if it may not.

use crate::{Result, cargo};
use std::path::Path;
use std::process::Command;
use std::{env, fs};

const BACKPORTS: &str = "bookworm-backports";

#[derive(Clone, Copy)]
enum Provides {
    Programs(&'static [&'static str]),
    Library(&'static str),
    /// Libraries, by the start of their names, that Debian 12 has only among its backports.
    Backported(&'static [&'static str]),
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
pub const WINDOW_SYSTEMS: [Package; 5] = [
    Package { name: "xvfb", provides: Provides::Programs(&["Xvfb"]) },
    Package { name: "weston", provides: Provides::Programs(&["weston", "weston-screenshooter"]) },
    Package { name: "libx11-6", provides: Provides::Library("libX11.so.6") },
    Package { name: "libx11-xcb1", provides: Provides::Library("libX11-xcb.so.1") },
    Package { name: "libwayland-client0", provides: Provides::Library("libwayland-client.so.0") },
];

/// What the tests of real clients need besides.
pub const REAL_CLIENTS: [Package; 5] = [
    Package { name: "chromium", provides: Provides::Programs(&["chromium"]) },
    Package { name: "libegl1", provides: Provides::Library("libEGL.so.1") },
    // Since Mesa 24.2 this brings a library of all the Gallium drivers, Zink among them.
    Package { name: "libegl-mesa0", provides: Provides::Backported(&["libEGL_mesa.so.0", "libgallium-"]) },
    Package { name: "valgrind", provides: Provides::Programs(&["valgrind"]) },
    Package { name: "vulkan-validationlayers", provides: Provides::Library("libVkLayer_khronos_validation.so") },
];

/// What the tests on emulated CPUs need besides.
pub const EMULATOR: [Package; 1] = [Package { name: "qemu-user", provides: Provides::Programs(&["qemu-x86_64"]) }];

/// What `bench --programs` needs besides.
pub const PROGRAMS: [Package; 8] = [
    Package { name: "glmark2-x11", provides: Provides::Programs(&["glmark2"]) },
    Package { name: "mpv", provides: Provides::Programs(&["mpv"]) },
    Package { name: "python3-venv", provides: Provides::Programs(&["python3"]) },
    Package { name: "time", provides: Provides::Programs(&["time"]) },
    Package { name: "xauth", provides: Provides::Programs(&["xauth"]) },
    Package { name: "xvfb", provides: Provides::Programs(&["xvfb-run"]) },
    Package { name: "libglx-mesa0", provides: Provides::Backported(&["libGLX_mesa.so.0"]) },
    Package { name: "mesa-vulkan-drivers", provides: Provides::Backported(&["libvulkan_lvp.so"]) },
];

/// What `dist` needs.
pub const PACKING: [Package; 2] = [
    Package { name: "binutils", provides: Provides::Programs(&["strip", "readelf"]) },
    Package { name: "dpkg", provides: Provides::Programs(&["dpkg", "dpkg-deb"]) },
];

fn in_search_path(variable: &str, file: &str) -> bool {
    env::split_paths(&env::var_os(variable).unwrap_or_default()).any(|folder| folder.join(file).is_file())
}

pub fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8_lossy(&output.stdout).into_owned())
}

fn has_library(name: &str) -> bool {
    in_search_path("LD_LIBRARY_PATH", name)
        || Path::new("/usr/lib").join(name).exists()
        || output_of("/sbin/ldconfig", &["-p"]).is_some_and(|cache| cache.contains(name))
}

fn is_debian_12() -> bool {
    fs::read_to_string("/etc/os-release").is_ok_and(|it| it.contains("CODENAME=bookworm"))
}

impl Package {
    fn is_installed(&self) -> bool {
        match self.provides {
            Provides::Programs(programs) => programs.iter().all(|program| in_search_path("PATH", program)),
            Provides::Library(library) => has_library(library),
            // Debian 12's own package has libraries of the same names.
            Provides::Backported(_) if is_debian_12() => output_of("dpkg", &["--status", self.name])
                .is_some_and(|it| it.contains("ok installed") && it.contains("~bpo")),
            Provides::Backported(libraries) => libraries.iter().copied().all(has_library),
        }
    }

    /// What to ask APT for. This form takes from the backports only what the package cannot do without.
    fn request(&self) -> String {
        match self.provides {
            Provides::Backported(_) if is_debian_12() => format!("{}/{BACKPORTS}", self.name),
            _ => self.name.to_owned(),
        }
    }
}

/// Runs commands as root without a password. It holds the words to put in front of them.
#[derive(Clone, Copy)]
struct Root(&'static [&'static str]);

impl Root {
    fn find() -> Option<Self> {
        if output_of("id", &["-u"]).is_some_and(|id| id.trim() == "0") {
            return Some(Self(&["env"]));
        }
        output_of("sudo", &["-n", "true"]).map(|_| Self(&["sudo", "-n", "env"]))
    }

    fn run(self, words: &[&[&str]]) -> Result {
        cargo::run(
            Command::new(self.0[0]).args(&self.0[1..]).arg("DEBIAN_FRONTEND=noninteractive").args(words.concat()),
        )
    }

    fn update(self) {
        // One unreachable source fails the update, though the others may have the packages.
        if let Err(error) = self.run(&[&["apt-get", "--quiet", "update"]]) {
            eprintln!("Updating the package lists: {error}");
        }
    }

    fn install(self, requests: &[&str]) -> Result {
        self.update();
        if requests.iter().any(|request| request.ends_with(BACKPORTS)) {
            self.add_backports()?;
        }
        self.run(&[&["apt-get", "--quiet", "install", "--yes", "--no-install-recommends"], requests])
    }

    /// Adds the backports of the mirror that Debian itself comes from, unless APT knows them.
    fn add_backports(self) -> Result {
        let mirror = |codename: &str| {
            let filter = format!("Codename: {codename}");
            let addresses =
                output_of("apt-get", &["indextargets", "--format", "$(REPO_URI)", &filter, "Component: main"])?;
            addresses.lines().next().map(str::to_owned)
        };
        if mirror(BACKPORTS).is_none() {
            let source = format!("deb {} {BACKPORTS} main", mirror("bookworm").ok_or("APT knows no mirror of Debian")?);
            let file = format!("/etc/apt/sources.list.d/{BACKPORTS}.list");
            eprintln!("Adding {BACKPORTS} to {file}");
            self.run(&[&["sh", "-c", r#"echo "$0" >> "$1""#, &source, &file]])?;
            self.update();
        }
        Ok(())
    }
}

pub fn ensure(packages: &[Package]) -> Result {
    let missing: Vec<_> = packages.iter().filter(|package| !package.is_installed()).map(Package::request).collect();
    if missing.is_empty() {
        return Ok(());
    }
    let names = missing.join(" ");
    let advice = format!("Packages are missing. On Debian, install them with:\n  sudo apt-get install {names}");
    let Some(root) = Root::find().filter(|_| in_search_path("PATH", "apt-get")) else { return Err(advice.into()) };
    eprintln!("Installing {names}");
    let requests: Vec<_> = missing.iter().map(String::as_str).collect();
    root.install(&requests).map_err(|error| format!("{error}\n{advice}").into())
}
