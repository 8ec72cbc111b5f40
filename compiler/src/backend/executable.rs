//! Owns the executable memory of one shader.

use super::Entry;
use crate::error::{CompileError, Result};
use cranelift_jit::{BranchProtection, JITMemoryKind, JITMemoryProvider, SystemMemoryProvider};

pub struct Executable {
    memory: SystemMemoryProvider,
    start: *const u8,
    length: usize,
}

// SAFETY: the memory is immutable from `new` until `drop`, and is tied to no thread.
unsafe impl Send for Executable {}
// SAFETY: as above.
unsafe impl Sync for Executable {}

impl Executable {
    pub fn new(code: &[u8]) -> Result<Self> {
        let refused = |error: &dyn std::fmt::Display| CompileError::Host(format!("no executable memory: {error}"));
        let mut memory = SystemMemoryProvider::new();
        let start = memory.allocate(code.len(), 64, JITMemoryKind::Executable).map_err(|error| refused(&error))?;
        // SAFETY: the allocation is fresh, writable and as long as the code.
        unsafe { start.copy_from_nonoverlapping(code.as_ptr(), code.len()) };
        let mut executable = Self { memory, start, length: code.len() };
        executable.memory.finalize(BranchProtection::None).map_err(|error| refused(&error))?;
        Ok(executable)
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: `new` filled these bytes, which stay readable and unchanged.
        unsafe { std::slice::from_raw_parts(self.start, self.length) }
    }

    /// Valid for as long as `self` lives.
    pub fn entry(&self) -> Entry {
        // SAFETY: the code was generated with this signature, and starts at its first byte.
        unsafe { std::mem::transmute::<*const u8, Entry>(self.start) }
    }
}

impl Drop for Executable {
    fn drop(&mut self) {
        // SAFETY: whoever runs the code borrows `self`. The provider would leak the memory otherwise.
        unsafe { self.memory.free_memory() }
    }
}
