//! Instrumented shaders: checks of what they do while they run, and the means to stop them.
//!
//! The front end (`front/check`) adds each test as ordinary IR, and calls a hook only when the test fails or needs the
//! host's help. This module is the other end of those hooks. A shader without [`Instruments`] has none of it.
//!
//! | Module | Its job |
//! | --- | --- |
//! | `site` | What each hook stands for. It is saved with the code |
//! | `state` | The memory that hooks and inline tests share |
//! | `session` | Runs a shader, and answers its hooks |
//! | `workgroup` | Barriers, and the shadow of workgroup memory |
//! | `resources` | Images and device addresses |
//! | `mesh` | The findings of task and mesh shaders, and of their draws |
//! | `rays` | The messages for what the ray unit finds |
//! | `report` | The messages |

pub(crate) mod mesh;
mod rays;
mod report;
mod resources;
mod session;
pub(crate) mod site;
pub(crate) mod state;
mod workgroup;

pub use report::Report;
pub(crate) use session::Session;

use crate::abi::mesh::GridLimit;
use std::ops::Range;

/// Set in the `sampler` or `capacity` of a descriptor that was written as null, to tell it from an unwritten one.
/// Only shaders with [`Checks::null_descriptors`] may meet it.
pub const WRITTEN_NULL: u32 = 1;

/// What is added to a shader. The default is nothing.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Instruments {
    pub checks: Option<Checks>,
    /// Whether the shader stops at the deadline of its [`crate::Scratch`], or when its [`Observer`] says so.
    pub interruptible: bool,
    /// Chooses another order for subgroups, and the junk in variables that have no initialiser.
    pub shuffle: Option<u64>,
}

/// What the device and the pipeline define, and so is no finding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Checks {
    pub robust_storage_buffers: bool,
    pub robust_uniform_buffers: bool,
    pub robust_images: bool,
    pub null_descriptors: bool,
    /// Whether `maintenance5` gives a point the size 1 if the shader never writes one.
    pub default_point_size: bool,
    /// The bits of the least and greatest offset for `InterpolateAtOffset`.
    pub interpolation_offsets: [u32; 2],
    pub task_workgroups: GridLimit,
    pub mesh_workgroups: GridLimit,
}

/// What the checks need to know of a view and the sampler that it is used with.
#[derive(Clone, Copy, Debug, Default)]
pub struct ImageFacts {
    pub levels: u32,
    /// The width, height and depth or layers of the level that was asked for, or zeros.
    pub extent: [u32; 3],
    pub samples: u32,
    pub view_converts: bool,
    pub sampler_converts: bool,
    /// Whether both have the same Y′CbCr conversion, or neither has one.
    pub conversions_agree: bool,
}

/// The driver's side of one instrumented shader.
pub trait Observer: Send + Sync {
    /// The shader, in the application's terms.
    fn name(&self) -> String;

    /// Tells it the name that the application has given to the pipeline or shader object.
    fn set_owner(&self, name: Option<&str>);

    fn report(&self, report: &Report);

    /// Whether the device has been lost.
    fn is_stopped(&self) -> bool;

    /// A live buffer with a device address that holds all these bytes.
    fn buffer_around(&self, bytes: Range<u64>) -> Option<Range<u64>>;

    /// # Safety
    /// `view` is a live view's handle, and `sampler` is a live sampler's or 0.
    unsafe fn image(&self, view: u64, sampler: u64, level: u32) -> ImageFacts;
}

/// Well-mixed bits that depend on nothing but the arguments.
pub fn junk(seed: u64, index: u64) -> u64 {
    let mix = |x: u64| (x ^ x >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93);
    let bits = mix(mix(mix(seed.wrapping_add(0x9e37_79b9_7f4a_7c15)) ^ index));
    bits ^ bits >> 32
}
