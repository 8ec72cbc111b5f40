//! Memory, and the buffers, images and samplers that shaders and transfers use.

pub mod buffer;
#[allow(unsafe_code)]
pub mod host_copy;
pub mod image;
#[allow(unsafe_code)]
pub mod memory;
pub mod regions;
pub mod sampler;
pub mod sparse;
