//! A small Vulkan client for Pumice's tests, demo and benchmark. Everything goes through the system loader.
//!
//! ```no_run
//! use pumice_tests::*;
//!
//! let gpu = Gpu::new();
//! let data = gpu.buffer(&[1u32, 2, 3, 4]);
//! let kernel = Spirv::compute(
//!     "layout(local_size_x = 4) in;
//!      layout(binding = 0) buffer Data { uint data[]; };
//!      void main() { data[gl_GlobalInvocationID.x] *= 2; }",
//! );
//! gpu.compute(&kernel).bind([data.storage()]).run([1, 1, 1]);
//! assert_eq!(data.read::<u32>(), [2, 4, 6, 8]);
//! ```
//!
//! A few conventions keep tests short:
//!
//! - A [`Gpu`] owns every object made from it and destroys them when it is dropped. The other types are plain handles.
//! - An error is a panic. The `try_` forms return the `VkResult` for tests that expect one.
//! - Buffers have every usage and stay mapped. Images stay in the `GENERAL` layout.
//! - [`Commands`] puts a full memory barrier after each dispatch, trace, build, transfer and render pass.
//! - A binding's number is its position in its set, and every pipeline has 128 bytes of push constants.
//!
//! The wrappers keep handles and mappings alive, but they do not check Vulkan's valid-usage rules: tests break some
//! on purpose. For anything not wrapped, use [`Gpu::device`], [`Gpu::own`] and [`Commands::handle`].

// A client of Vulkan calls C throughout.
#![allow(unsafe_code)]

mod buffer;
mod check;
mod commands;
mod descriptor;
mod driver;
mod extension;
pub mod gl;
mod gpu;
mod graphics;
mod image;
mod messages;
mod newer_spirv;
mod pipeline;
mod process;
mod random;
mod ray_pipeline;
pub mod scene;
mod shader;
pub mod still_life;
mod structure;
mod swapchain;
mod sync;
mod target;
#[cfg(feature = "wgpu")]
pub mod webgpu;

pub use ash::{self, vk};
pub use buffer::Buffer;
pub use check::{assert_close, assert_pixels, assert_same};
pub use commands::Commands;
pub use descriptor::{Binding, DescriptorSet};
pub use driver::{ZINK, available_tiers, entry, loader_environment, manifest, pumice_command, pumice_manifest};
pub use extension::Extension;
pub use gpu::{Gpu, GpuBuilder};
pub use graphics::{GraphicsBuilder, blend};
pub use image::{Image, ImageBuilder, sampler_info};
pub use messages::Message;
pub use pipeline::{ComputeBuilder, Pipeline};
pub use process::process_status;
pub use random::Random;
pub use ray_pipeline::{HitGroup, RayBuilder, RayPipeline};
pub use shader::{Spirv, SpirvVersion, Stage};
pub use structure::{Geometry, Instance, Structure};
pub use swapchain::{Surface, Swapchain, test_card};
pub use sync::{Fence, Semaphore, Submission};
pub use target::{Target, TargetBuilder};
