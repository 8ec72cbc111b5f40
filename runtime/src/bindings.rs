//! The promise that what shaders reach through their descriptors is alive.

use pumice_compiler::abi::Bindings;

/// Bindings that a shader may follow. With these, a dispatch or a draw is safe to ask for.
#[derive(Clone, Copy, Debug)]
pub struct LiveBindings<'a>(Bindings<'a>);

impl<'a> LiveBindings<'a> {
    /// # Safety
    /// The descriptor sets, and whatever shaders reach through them, stay alive until all work that is given this value
    /// has run. A render pass runs its draws when it is flushed or ended.
    #[inline]
    pub unsafe fn new(bindings: Bindings<'a>) -> Self {
        Self(bindings)
    }

    #[inline]
    pub fn get(self) -> Bindings<'a> {
        self.0
    }
}
