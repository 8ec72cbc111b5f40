//! A compiled shader, and the memory that it runs in.

use crate::Interface;
use crate::abi::Context;
use crate::backend::{Code, Executable, SCRATCH_ALIGN};
use crate::error::Result;

/// Working memory for shaders: workgroup memory, private arrays and values saved at barriers. One per thread.
#[derive(Default)]
pub struct Scratch {
    bytes: Vec<u8>,
}

impl Scratch {
    /// Aligned memory of at least this size, whose first bytes are zeros that no shader writes.
    fn reserve(&mut self, size: usize) -> *mut u8 {
        if self.bytes.len() < size + SCRATCH_ALIGN {
            // Pages of a zeroed allocation are committed only when a shader touches them.
            self.bytes = bytemuck::try_zeroed_vec(size + SCRATCH_ALIGN)
                .unwrap_or_else(|()| panic!("the host has no {size} bytes for a shader's variables"));
        }
        let skip = self.bytes.as_ptr().align_offset(SCRATCH_ALIGN);
        self.bytes[skip..].as_mut_ptr()
    }
}

/// Machine code for one stage.
pub struct Shader {
    interface: Interface,
    code: Executable,
    tables: Vec<u32>,
    frame_bytes: usize,
    scratch_bytes: usize,
}

impl Shader {
    pub(crate) fn new(code: &Code, interface: Interface, tables: Vec<u32>) -> Result<Self> {
        let &Code { frame_bytes, scratch_bytes, .. } = code;
        Ok(Self { interface, code: Executable::new(&code.bytes)?, tables, frame_bytes, scratch_bytes })
    }

    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Runs `context.count` workgroups, vertices or quads on this thread.
    ///
    /// # Safety
    /// The pointers in `context` that the stage uses, and the descriptors behind them, are valid as [`Context`] describes.
    pub unsafe fn run(&self, context: &Context, scratch: &mut Scratch) {
        let scratch = scratch.reserve(self.scratch_bytes);
        // SAFETY: the scratch memory and the tables are those that the code was generated for; the caller vouches for the rest.
        unsafe { self.code.entry()(context, scratch, self.tables.as_ptr(), self.frame_bytes) }
    }
}
