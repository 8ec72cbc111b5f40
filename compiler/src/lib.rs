//! SPIR-V in, machine code out. This crate knows nothing of Vulkan's handles.
//!
//! | Module | Its job |
//! | --- | --- |
//! | [`spirv`] | Decodes a binary into an indexed [`spirv::Module`], and models its types and constants |
//! | [`validate`] | Holds a module and a pipeline to the rules that the rest relies on, and explains each breach |
//! | `front` | Walks one entry point once: specialises, inlines, and breaks composites into scalars, within budgets |
//! | `ir` | Scalar SSA in structured control flow. Its builder folds and shares as it goes |
//! | `passes` | Promotes variables, unrolls, hoists, splits at barriers, and finds what is uniform |
//! | `backend` | Spreads the IR over SIMD lanes as Cranelift IR, and owns the executable memory |
//! | `variants` | Compiles a busy shader again, with its image instructions written out for what is bound |
//! | [`check`] | Answers the hooks of a shader that checks itself or can be stopped |
//! | [`cooperative`] | The sizes and types of cooperative matrices |
//! | [`abi`] | The `#[repr(C)]` contract between compiled code and the runtime |
//!
//! `validate`, `front`, `passes` and `backend` are the steps, and no step calls an earlier one. `validate` and `front` share
//! only `spirv`, and `front` and `passes` only `ir`.
//!
//! The IR describes one invocation, so passes run on a fraction of what Cranelift sees, and the number of lanes is a
//! parameter of the back end alone. Elementary functions, narrow types and interpolation are written in the IR too, and
//! so fold, hoist and become scalar like any other code.
//!
//! No shader can take compiled code out of its bounds: accesses to buffers, workgroup memory and device addresses are
//! checked, private indices are clamped and divisors are guarded.

pub mod abi;
mod backend;
#[allow(unsafe_code)]
pub mod check;
pub mod cooperative;
mod error;
#[allow(unsafe_code)]
mod float_mode;
mod front;
mod interface;
mod ir;
pub mod limits;
mod passes;
mod program;
#[cfg(test)]
mod random_programs;
#[allow(unsafe_code)]
mod reach;
mod request;
#[allow(unsafe_code)]
mod shader;
pub mod spirv;
mod stage;
mod tier;
pub mod validate;
#[allow(unsafe_code)]
mod variants;

pub use backend::target_key;
pub use check::{Checks, Instruments, WRITTEN_NULL};
pub use error::CompileError;
pub use float_mode::{DefaultFloatMode, use_default_float_mode};
pub use interface::*;
pub use reach::{BufferUse, Reach};
pub use request::*;
pub use shader::{ChosenVariant, Scratch, Shader, Statistics};
pub use spirv::{Specialization, SpecializationEntry};
pub use stage::{Stage, StageMask};
pub use tier::Tier;

use std::panic::{self, AssertUnwindSafe};
use std::thread;
use std::time::Instant;

/// The stack to compile on, which is enough for [`limits::NESTING`]. Pages that are not reached cost nothing.
pub const STACK_BYTES: usize = 32 << 20;

/// A shader on its way to machine code, as text. A form that was not asked for is empty.
#[derive(Clone, Debug, Default)]
pub struct Listings {
    pub ir: String,
    pub clif: String,
    pub asm: String,
}

impl Listings {
    fn print(&self) {
        [&self.ir, &self.clif, &self.asm]
            .into_iter()
            .filter(|text| !text.is_empty())
            .for_each(|text| eprintln!("{text}"));
    }
}

/// Compiles one stage of a pipeline, on a thread of its own. The module must have passed validation.
pub fn compile(request: &Request) -> Result<Shader, CompileError> {
    apart(|| compile_here(request, None))
}

/// As [`compile`], but gives every listing instead of printing some.
pub fn compile_with_listings(request: &Request) -> Result<(Shader, Listings), CompileError> {
    let mut listings = Listings::default();
    Ok((apart(|| compile_here(request, Some(&mut listings)))?, listings))
}

/// Finds whether [`compile`] would refuse a shader, in a fraction of its time.
pub fn try_translating(request: &Request) -> Result<(), CompileError> {
    apart(|| contained(|| front::translate(request, passes::promote_variables).map(drop)))
}

fn apart<T: Send>(work: impl FnOnce() -> Result<T, CompileError> + Send) -> Result<T, CompileError> {
    thread::scope(|scope| {
        let compiler = thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let compiler = compiler.map_err(|error| CompileError::Host(format!("no thread: {error}")))?;
        compiler.join().unwrap_or_else(|panic| panic::resume_unwind(panic))
    })
}

/// Compiles on the present thread, which has [`STACK_BYTES`] of stack and is left in the default floating-point mode.
/// Fills in all of `listings`, or else prints those that the request asks for. A panic becomes an error.
pub fn compile_here(request: &Request, listings: Option<&mut Listings>) -> Result<Shader, CompileError> {
    if let Some(listings) = listings {
        let dump = Dump { ir: true, clif: true, asm: true, ..request.dump };
        return contained(|| run_tiers(&Request { dump, ..*request }, request.dump, listings));
    }
    if request.dump.spirv {
        eprintln!("{}", request.module.disassemble());
    }
    let mut listings = Listings::default();
    let shader = contained(|| run_tiers(request, request.dump, &mut listings));
    listings.print();
    shader
}

fn contained<T>(work: impl FnOnce() -> Result<T, CompileError>) -> Result<T, CompileError> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(CompileError::Internal(message.unwrap_or("a panic").into()))
    })
}

/// What the wide lowering does not know goes to Cranelift's own back end. Verifying forbids that, so that tests notice.
/// `later` is what to print of the variants, which are compiled as the shader runs.
fn run_tiers(request: &Request, later: Dump, listings: &mut Listings) -> Result<Shader, CompileError> {
    match run_steps(request, later, listings) {
        Err(CompileError::Unlowered(_)) if !request.dump.verify => {
            run_steps(&Request { tier: Tier::Baseline, ..*request }, later, listings)
        }
        outcome => outcome,
    }
}

fn run_steps(request: &Request, later: Dump, listings: &mut Listings) -> Result<Shader, CompileError> {
    let start = Instant::now();
    use_default_float_mode();
    let mut shader = front::translate(request, passes::promote_variables)?;
    passes::prepare(&mut shader, request.dump.verify);
    let variants = variants::Variants::of(&shader, later).map(Box::new);
    passes::finish(&mut shader, request.dump.verify);
    if request.dump.ir {
        let (stage, name, lanes) = (request.stage, request.entry_point, shader.interface.lanes);
        listings.ir = format!("{stage:?} shader {name:?}, {lanes} lanes\n{}", shader.function);
    }
    let (bytes, code) = backend::generate(&shader, request.dump, listings)?;
    let (interface, tables, probes) = (shader.interface, shader.function.tables, shader.probes);
    Shader::new(
        shader::Description { interface, code, tables, probes, variants, compile_time: start.elapsed() },
        &bytes,
    )
}
