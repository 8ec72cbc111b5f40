//! The call from an instrumented shader to the host.

use super::MAX_LANES;

/// The most words that a hook passes for each lane. A 64-bit operand takes two, the low one first.
pub const HOOK_WORDS: usize = 14;

/// Handles a call, given [`super::Context::hooks`].
pub type HookFunction = unsafe extern "C" fn(hooks: *mut u8, call: *mut HookCall);

/// The start of [`super::Context::hooks`].
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct HookTable {
    /// The address of the code that keeps every register while it calls `function`.
    pub relay: u64,
    /// The address of a [`HookFunction`].
    pub function: u64,
}

#[repr(C)]
pub struct HookCall {
    /// One bit for each active lane in which the hook's condition holds; never 0.
    pub mask: u64,
    /// Which of the shader's hooks this is.
    pub site: u32,
    /// Written by the host. Unless it is 0, the shader returns at once.
    pub stop: u32,
    /// By word and lane. Only the hook's own operands and the subgroup's own lanes are written.
    pub words: [[u32; MAX_LANES]; HOOK_WORDS],
}
