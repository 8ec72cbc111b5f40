//! SPIR-V in, machine code out. This crate knows nothing of Vulkan's handles.
//!
//! | Module | Its job |
//! | --- | --- |
//! | [`spirv`] | Decodes a binary into an indexed [`spirv::Module`] |
//! | [`validate`] | Holds a module and a pipeline to the rules that the rest relies on, and explains each breach |
//! | `front` | Walks one entry point once: specialises, inlines, and breaks composites into scalars |
//! | `ir` | Scalar SSA in structured control flow. Its builder folds and shares as it goes |
//! | `passes` | Promotes variables, unrolls, hoists, splits at barriers, and finds what is uniform |
//! | `backend` | Spreads the IR over SIMD lanes as Cranelift IR, and owns the executable memory |
//! | [`check`] | Answers the hooks of a shader that checks itself or can be stopped |
//! | [`abi`] | The `#[repr(C)]` contract between compiled code and the runtime |
//!
//! The IR describes one invocation, so passes run on a fraction of what Cranelift sees, and the number of lanes is a
//! parameter of the back end alone. Elementary functions, narrow types and interpolation are written in the IR too, and
//! so fold, hoist and become scalar like any other code.
//!
//! No shader can take compiled code out of its bounds: buffer and workgroup accesses are checked, private indices are
//! clamped and divisors are guarded. Only device addresses are trusted.

pub mod abi;
mod backend;
pub mod check;
mod error;
mod float_mode;
mod front;
mod interface;
mod ir;
pub mod limits;
mod passes;
mod request;
mod shader;
pub mod spirv;
mod thread;
pub mod validate;

pub use backend::target_key;
pub use check::{Checks, Instruments, WRITTEN_NULL};
pub use error::CompileError;
pub use float_mode::use_default_float_mode;
pub use interface::*;
pub use request::*;
pub use shader::{Scratch, Shader, Statistics};
pub use thread::CompilerThread;

/// A shader on its way to machine code, as text. A form that was not asked for is empty.
#[derive(Clone, Debug, Default)]
pub struct Listings {
    pub ir: String,
    pub clif: String,
    pub asm: String,
}

/// Compiles one stage of a pipeline, on a thread of its own. The module must have passed validation.
pub fn compile(request: &Request) -> Result<Shader, CompileError> {
    CompilerThread::once(|thread| thread.compile(request))
}

/// As [`compile`], but gives every listing instead of printing some.
pub fn compile_with_listings(request: &Request) -> Result<(Shader, Listings), CompileError> {
    CompilerThread::once(|thread| thread.compile_with_listings(request))
}
