//! Memory, and the buffers, images and samplers that shaders and transfers use.

pub mod buffer;
pub mod host_copy;
pub mod image;
pub mod memory;
pub mod regions;
pub mod sampler;
