//! Threads that are fit to compile on. The application's may have a small stack, or another floating-point mode.

use crate::error::{CompileError, Result};
use crate::{Dump, Listings, Request, Shader, backend, front, passes, shader, use_default_float_mode};
use std::marker::PhantomData;
use std::panic::{self, AssertUnwindSafe};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::Instant;

/// Enough for [`crate::limits::NESTING`]. Pages that are not reached cost nothing.
const STACK_BYTES: usize = 32 << 20;

/// Compiles on the present thread. Only a thread that [`CompilerThread::spawn`] started has one.
pub struct CompilerThread(PhantomData<*const ()>);

impl CompilerThread {
    pub fn spawn<'scope, R: Send + 'scope>(
        scope: &'scope Scope<'scope, '_>,
        work: impl FnOnce(&Self) -> R + Send + 'scope,
    ) -> Result<ScopedJoinHandle<'scope, R>> {
        let builder = thread::Builder::new().name("pumice-compile".into()).stack_size(STACK_BYTES);
        let started = builder.spawn_scoped(scope, || {
            use_default_float_mode();
            work(&Self(PhantomData))
        });
        started.map_err(|error| CompileError::Host(format!("no thread to compile on: {error}")))
    }

    /// Runs `work` on a new thread, and waits for it.
    pub(crate) fn once<R: Send>(work: impl FnOnce(&Self) -> Result<R> + Send) -> Result<R> {
        thread::scope(|scope| Self::spawn(scope, work)?.join().unwrap_or_else(|panic| panic::resume_unwind(panic)))
    }

    /// As [`crate::compile`].
    pub fn compile(&self, request: &Request) -> Result<Shader> {
        if request.dump.spirv {
            eprintln!("{}", request.module.disassemble());
        }
        let mut listings = Listings::default();
        let shader = contained(request, &mut listings);
        for text in [listings.ir, listings.clif, listings.asm].iter().filter(|text| !text.is_empty()) {
            eprintln!("{text}");
        }
        shader
    }

    /// As [`crate::compile_with_listings`].
    pub fn compile_with_listings(&self, request: &Request) -> Result<(Shader, Listings)> {
        let (dump, mut listings) = (Dump { ir: true, clif: true, asm: true, ..request.dump }, Listings::default());
        Ok((contained(&Request { dump, ..*request }, &mut listings)?, listings))
    }
}

/// A panic becomes an error.
fn contained(request: &Request, listings: &mut Listings) -> Result<Shader> {
    panic::catch_unwind(AssertUnwindSafe(|| run_steps(request, listings))).unwrap_or_else(|panic| {
        let message = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
        Err(CompileError::Internal(message.unwrap_or("a panic").into()))
    })
}

fn run_steps(request: &Request, listings: &mut Listings) -> Result<Shader> {
    let start = Instant::now();
    let mut shader = front::translate(request)?;
    passes::optimize(&mut shader, request.dump.verify);
    if request.dump.ir {
        let (stage, name, lanes) = (request.stage, request.entry_point, shader.interface.lanes);
        listings.ir = format!("{stage:?} shader {name:?}, {lanes} lanes\n{}", shader.function);
    }
    let (bytes, code) = backend::generate(&shader, request.dump, listings)?;
    let (interface, tables, probes) = (shader.interface, shader.function.tables, shader.probes);
    Shader::new(shader::Description { interface, code, tables, probes, compile_time: start.elapsed() }, &bytes)
}
