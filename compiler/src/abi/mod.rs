//! The contract between compiled code and the runtime.
//!
//! Compiled code has no relocations. It receives its stage's context, which starts with a [`Context`], and
//! reaches everything else through it.

mod addresses;
mod context;
mod fragment;
mod hook;
mod host;
mod image;
pub mod mesh;
pub mod primitive;
mod rays;
pub mod vertex;
mod view;

pub use addresses::{ADDRESS_SLOTS, ADDRESS_TABLE, AddressSlot};
pub use context::{
    AnyContext, ComputeContext, Context, FragmentContext, OUTPUT_AT, PrimitiveContext, QUADS_AT, RayContext,
    RecordOutput, StageContext, VertexContext,
};
pub use fragment::{FragmentInputs, FragmentOutputs, MAX_VARYINGS, Plane, Primitive, Quad};
pub use hook::{HOOK_WORDS, HookCall, HookFunction, HookTable};
pub use host::{HostFunction, HostService, HostWords};
pub use image::{CALL_LANES, ImageCall, ImageDim, ImageFunction, ImageKind, ImageOp, Lanes, LodMode};
pub use rays::*;
pub use view::*;

/// The narrowest subgroup: one 128-bit vector.
pub const MIN_LANES: usize = 4;
/// The widest subgroup.
pub const MAX_LANES: usize = 64;
/// The subgroup size that the device reports.
pub const DEFAULT_LANES: usize = 8;
/// The most vertices or fragments that one call shades.
pub const BATCH: usize = 128;
/// Descriptor sets that can be bound at once.
pub const MAX_SETS: usize = 8;
/// Bytes of push constants.
pub const PUSH_CONSTANT_BYTES: usize = 256;
/// Interface locations between stages, and vertex attributes.
pub const MAX_LOCATIONS: usize = 32;
/// Colour attachments of a render pass.
pub const MAX_COLOR_ATTACHMENTS: usize = 8;
/// Samples per pixel.
pub const MAX_SAMPLES: usize = 8;
/// Clip distances, and likewise cull distances.
pub const MAX_DISTANCES: usize = 8;
/// Bytes of workgroup memory.
pub const MAX_SHARED_BYTES: usize = 64 * 1024;
/// Invocations in a workgroup.
pub const MAX_INVOCATIONS: usize = 1024;
/// The size of every kind of descriptor. A descriptor of zeros is a null descriptor.
pub const DESCRIPTOR_BYTES: usize = 16;

/// One 32-bit word for each invocation of a batch.
#[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
#[repr(C, align(64))]
pub struct Row(pub [u32; BATCH]);

/// A uniform or storage buffer in a descriptor set.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BufferDescriptor {
    /// The host address of the first byte.
    pub address: u64,
    /// The descriptor's range in bytes.
    pub range: u32,
    /// The largest dynamic offset that keeps the range inside the buffer.
    pub spare: u32,
}

/// An image, texel buffer, sampler or combined image sampler in a descriptor set.
///
/// Compiled code hands both words to the [`ImageFunction`]. Only a variant of a shader reads the headers behind them.
#[derive(Clone, Copy, Debug, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct ImageDescriptor {
    /// The address of a [`ViewHeader`], which stays readable for good, or 0.
    pub view: u64,
    /// The address of a [`SamplerHeader`], likewise, or 0.
    pub sampler: u64,
}

/// A bound descriptor set. All zeros is an unbound one.
#[derive(Clone, Copy, Debug, Default, bytemuck::Pod, bytemuck::Zeroable)]
#[repr(C)]
pub struct BoundSet {
    /// The host address of the descriptors.
    pub memory: u64,
    /// The host address of the set's dynamic offsets: `u32`s in binding order.
    pub dynamic_offsets: u64,
    /// Bytes at `memory`. Descriptors past them read as null.
    pub size: u32,
    /// Bytes at `dynamic_offsets`. Offsets past them read as 0.
    pub dynamic_offsets_size: u32,
}

impl BoundSet {
    /// The descriptor at a byte offset. One past the end of the set is null, as it is for a shader.
    ///
    /// # Safety
    /// The set's memory is valid.
    #[allow(unsafe_code)]
    pub(crate) unsafe fn descriptor(&self, offset: u32) -> [u64; 2] {
        let words = std::ptr::with_exposed_provenance::<[u64; 2]>(self.memory as usize + offset as usize);
        let exists = u64::from(offset) + DESCRIPTOR_BYTES as u64 <= self.size.into();
        // SAFETY: the words lie within the set's memory.
        if exists { unsafe { words.read_unaligned() } } else { [0; 2] }
    }
}

pub type BoundSets = [BoundSet; MAX_SETS];
pub type PushConstants = [u8; PUSH_CONSTANT_BYTES];

/// What the application has bound for a draw or dispatch. The two parts change at different rates, and are stored apart.
#[derive(Clone, Copy, Debug)]
pub struct Bindings<'a> {
    pub sets: &'a BoundSets,
    pub push_constants: &'a PushConstants,
}

impl Default for Bindings<'_> {
    /// No set is bound, and the push constants are zeros.
    fn default() -> Self {
        const UNBOUND: BoundSet = BoundSet { memory: 0, dynamic_offsets: 0, size: 0, dynamic_offsets_size: 0 };
        Self { sets: &[UNBOUND; MAX_SETS], push_constants: &[0; PUSH_CONSTANT_BYTES] }
    }
}
