//! Memory, and the buffers, images and samplers that shaders and transfers use.

pub mod buffer;
pub mod image;
pub mod memory;
pub mod sampler;
