//! Tests with real clients or a display server, which `cargo xtask test` runs only with `--clients`.

mod chromium;
mod installed;
mod layer;
#[cfg(target_arch = "x86_64")]
mod old_cpus;
mod rectangles;
mod valgrind;
mod vkcube;
mod wayland;
mod weston;
#[cfg(feature = "wgpu")]
mod wgpu;
mod x11;
mod xvfb;
mod zink;

/// Opens a system library for good.
fn library(name: &str) -> &'static libloading::Library {
    // SAFETY: window-system libraries are sound to load.
    let library = unsafe { libloading::Library::new(name) };
    Box::leak(Box::new(library.unwrap_or_else(|error| panic!("{error}; `cargo xtask test --clients` installs it"))))
}

/// `call!(library, name(argument => Type, ..) -> Type)` calls a C function. It is unsafe.
macro_rules! call {
    ($library:expr, $name:ident($($argument:expr => $type:ty),*) $(-> $output:ty)?) => {
        $library.get::<unsafe extern "C" fn($($type),*) $(-> $output)?>(stringify!($name).as_bytes()).unwrap()($($argument),*)
    };
}

use call;
