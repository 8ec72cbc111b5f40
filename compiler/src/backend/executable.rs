//! Loads one function's machine code through cranelift-jit, and owns its memory.

use super::Entry;
use super::target::Target;
use crate::error::{CompileError, Result};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, ModuleError};
use std::fs::{self, File};
use std::io::{self, Write};
use std::os::unix::fs::FileExt;

/// The wide lowering's constants follow its code, and are aligned as far as it is.
const ALIGN: u64 = 64;

pub struct Executable {
    /// A module frees its memory only as a whole, so each function has its own. `None` only while it is dropped.
    module: Option<Box<JITModule>>,
    start: *const u8,
    length: usize,
}

// SAFETY: the memory is immutable from `new` until `drop`, and is tied to no thread.
unsafe impl Send for Executable {}
// SAFETY: as above, and a shared reference never reaches the module.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(code: &[u8]) -> Result<Self> {
        let builder = JITBuilder::with_isa(Target::host()?.isa.clone(), cranelift_module::default_libcall_names());
        let mut executable = Self { module: None, start: std::ptr::null(), length: code.len() };
        let module = executable.module.insert(Box::new(JITModule::new(builder)));
        let refused = |error: ModuleError| CompileError::Host(format!("no executable memory: {error}"));
        let function = module.declare_anonymous_function(&module.make_signature()).map_err(refused)?;
        module.define_function_bytes(function, ALIGN, code, &[]).map_err(refused)?;
        module.finalize_definitions().map_err(refused)?;
        executable.start = module.get_finalized_function(function);
        Ok(executable)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `new` filled these bytes, which stay readable and unchanged.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    /// Adds a line to `/tmp/perf-PID.map`, where `perf` looks for the names of generated code.
    pub fn name_for_perf(&self, name: &str) -> io::Result<()> {
        let (start, path) = (format!("{:x}", self.start.addr()), format!("/tmp/perf-{}.map", std::process::id()));
        // Under `perf record`, cranelift-jit has added a line with a name that says nothing. It is moved to address 0.
        if let Some(at) = fs::read_to_string(&path).ok().and_then(|map| map.rfind(&format!("{start} "))) {
            File::options().write(true).open(&path)?.write_all_at("0".repeat(start.len()).as_bytes(), at as u64)?;
        }
        let line = format!("{start} {:x} {}\n", self.length, name.replace('\n', " "));
        File::options().create(true).append(true).open(path)?.write_all(line.as_bytes())
    }

    /// Valid for as long as `self` lives.
    pub fn entry(&self) -> Entry {
        // SAFETY: the code was generated with this signature, and starts at its first byte.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.start) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        if let Some(module) = self.module.take() {
            // SAFETY: whoever runs the code borrows `self`. The module would leak the memory otherwise.
            unsafe { module.free_memory() }
        }
    }
}
