//! SPIR-V in, machine code out.

pub mod abi;
mod error;
mod interface;
pub mod limits;
mod request;
mod shader;
pub mod spirv;

pub use error::CompileError;
pub use interface::{FragmentInterface, Interface, VertexInterface};
pub use request::*;
pub use shader::{Scratch, Shader};

/// Compiles one stage of a pipeline.
pub fn compile(_request: &Request) -> Result<Shader, CompileError> {
    Err(CompileError::Unsupported("shaders yet".into()))
}
