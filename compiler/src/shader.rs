//! A compiled shader, and the memory that it runs in.

use crate::abi::Context;
use crate::Interface;

/// Working memory for shaders: workgroup memory, private arrays and values saved at barriers. One per thread.
#[derive(Default)]
pub struct Scratch {}

/// Machine code for one stage.
pub struct Shader {
    interface: Interface,
}

impl Shader {
    pub fn interface(&self) -> &Interface {
        &self.interface
    }

    /// Runs `context.count` workgroups, vertices or quads on this thread.
    ///
    /// # Safety
    /// The pointers in `context` that the stage uses, and the descriptors behind them, are valid as [`Context`] describes.
    pub unsafe fn run(&self, _context: &Context, _scratch: &mut Scratch) {}
}
