//! What the device can do: its features, extensions, properties and formats.
//!
//! These tables answer the application's queries, check what it asks for, and generate `docs/features.md`. They list
//! only what works.

pub mod extensions;
mod feature_structures;
pub mod features;
pub mod for_shaders;
pub mod formats;
mod maintenance7;
#[cfg(test)]
mod page;
pub mod profile;
pub mod properties;
pub mod property_structures;
mod vulkan14;

use ash::vk;
use std::ffi::c_char;

pub const API_VERSION_1_4: u32 = vk::make_api_version(0, 1, 4, 0);
/// The first revision of Vulkan 1.4.
pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 303);

/// Text as a C array, cut short if it must be.
pub fn c_array<const N: usize>(text: &[u8]) -> [c_char; N] {
    let mut array = [0; N];
    array[..N - 1].iter_mut().zip(text).for_each(|(slot, &byte)| *slot = byte as c_char);
    array
}
