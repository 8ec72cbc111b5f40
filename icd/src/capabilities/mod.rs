//! What the device can do: its features, extensions, properties and formats.
//!
//! These tables answer the application's queries, check what it asks for, and generate `docs/features.md`. They list
//! only what works.

pub mod cooperative;
pub mod extensions;
mod feature_structures;
#[allow(unsafe_code)]
pub mod features;
pub mod for_shaders;
pub mod formats;
pub mod mesh;
#[allow(unsafe_code)]
mod newer;
#[cfg(test)]
mod page;
pub mod profile;
pub mod properties;
#[allow(unsafe_code)]
pub mod property_structures;
mod rays;
#[allow(unsafe_code)]
mod vulkan14;

use ash::vk;
use std::ffi::c_char;

pub const API_VERSION_1_4: u32 = vk::make_api_version(0, 1, 4, 0);
/// The first revision of Vulkan 1.4.
pub const API_VERSION: u32 = vk::make_api_version(0, 1, 4, 303);

/// Text as a C array, cut short if it must be.
pub fn c_array<const N: usize>(text: &[u8]) -> [c_char; N] {
    let mut array = [0; N];
    write_text(&mut array, text);
    array
}

fn write_text<const N: usize>(array: &mut [c_char; N], text: &[u8]) {
    let text = &text[..text.len().min(N - 1)];
    array.fill(0);
    array[..text.len()].copy_from_slice(bytemuck::cast_slice(text));
}
