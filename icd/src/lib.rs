//! The Vulkan driver: the C ABI in front of `pumice_runtime`.
//!
//! # Design
//!
//! * **A command is a safe Rust function** named after it: `vkCreateBuffer` is `create_buffer`. Its parameter types say
//!   how each C argument is converted, and [`ffi`] wraps it in an `extern "system"` function that also turns errors and
//!   panics into a result code and a [`debug`] message. [`entry`] lists the commands for the loader, and checks each
//!   against ash's prototype.
//! * **Pointers are trusted as far as valid usage reaches.** What the application passed arrives as an [`ffi::In`], and
//!   only such a value lets a pointer or handle be followed. Pointers that the specification says are ignored are not.
//! * **One table says what the device can do.** [`capabilities`] answers the queries, checks `vkCreateDevice` and
//!   generates `docs/features.md`.
//! * **Everything is resolved when recorded.** [`command`] turns handles into addresses, pipelines and dynamic state
//!   into one draw state, and each subpass into a dynamic-rendering pass, so the queue sees no Vulkan object.
//! * **Shaders depend on no state.** So [`pipeline`] makes libraries, shader objects and caches out of the same compiled
//!   stages, and nothing is compiled at draw time.
//! * **Presenting is a copy** on the queue's thread, to a window system whose library [`wsi`] opens at run time.
//! * **The process is the application's.** The wrapper sets the floating-point mode aside and delivers the messages of the
//!   driver's threads, and whatever keeps memory first asks whether the host is short of it.
//! * **Old commands forward to their newest form**, so each has one implementation.
//!
//! Allocation callbacks are accepted and not used, which the specification allows.

mod capabilities;
#[allow(unsafe_code)]
mod check;
mod clocks;
mod command;
#[allow(unsafe_code)]
mod debug;
mod descriptor;
mod device;
#[allow(unsafe_code)]
mod entry;
mod error;
#[allow(unsafe_code)]
mod ffi;
mod instance;
pub mod offline;
mod physical_device;
mod pipeline;
#[allow(unsafe_code)]
mod private_data;
mod query;
#[allow(unsafe_code)]
mod queue;
mod rays;
mod render_pass;
mod resource;
mod sync;
#[allow(unsafe_code)]
mod sync_files;
mod validation;
mod wsi;

use pumice_runtime::footprint::CountingAllocator;
use std::sync::{Mutex, MutexGuard, PoisonError};

#[global_allocator]
static ALLOCATOR: CountingAllocator = CountingAllocator;

/// Locks a mutex even after a panic. That was reported when it happened, and the object must still be destroyable.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
