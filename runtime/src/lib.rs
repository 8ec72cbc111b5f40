//! The simulated GPU.
//!
//! This crate does everything that a GPU's fixed-function hardware and command processor do, and calls the machine code
//! of `pumice_compiler` for the rest. It speaks in Vulkan's enums, but knows no handles and no `pNext` chains.
//!
//! # Design
//!
//! * **State is plain data.** A pipeline's fixed-function state selects Rust routines, and is never compiled.
//! * **Work comes in batches.** Texels are converted and sampled sixteen at a time, as one array per component.
//!   Each routine is written once against `fearless_simd` and dispatched on [`simd::level`].
//! * **Results do not depend on the machine.** A multiply-add is fused at every vector level or at none, there is no
//!   reciprocal estimate, and every thread that computes does so in the default floating-point mode.
//! * **Device memory is reached through [`memory::MemoryRange`]**, which checks bounds. Vulkan leaves it to the
//!   application to keep memory alive while it is in use, so making a range is the one unsafe step.
//! * **One [`format`] table** serves sampling, blending, vertex fetch and transfers.
//!
//! # The way of a command
//!
//! The driver records a [`command::CommandList`] and submits it to a [`queue::QueueThread`], whose thread executes the commands
//! one after another, so a barrier has nothing to wait for. Each large command spreads over the [`pool`]: a dispatch in
//! [`compute`], a render pass in [`graphics`], a copy or blit in [`transfer`]. Shaders call back into [`sampling`] for
//! the image instructions that they have not been specialised for. The host follows progress through [`sync`] and [`query`].

#[allow(unsafe_code)]
pub mod addresses;
#[allow(unsafe_code)]
pub mod bindings;
mod chunks;
pub mod command;
#[allow(unsafe_code)]
pub mod compute;
#[allow(unsafe_code)]
pub mod described;
#[allow(unsafe_code)]
pub mod footprint;
pub mod format;
pub mod graphics;
#[allow(unsafe_code)]
pub mod host;
pub mod image;
#[allow(unsafe_code)]
mod list;
#[allow(unsafe_code)]
pub mod memory;
pub mod pool;
pub mod query;
#[allow(unsafe_code)]
pub mod queue;
pub mod rays;
pub mod sampling;
pub mod settings;
pub mod shuffle;
#[allow(unsafe_code)]
pub mod simd;
pub mod sync;
pub mod transfer;
