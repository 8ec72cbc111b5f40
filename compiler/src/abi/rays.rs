//! The calls from compiled code to the ray unit.
//!
//! A call hands over two of the shader's locals, each an array of *rows* with one word for each lane. The first starts
//! with [`Exchange`]. The other is a payload, hit attributes, or the memory in which ray queries keep their traversals.

use super::Context;
use bytemuck::{Pod, Zeroable};
use serde::{Deserialize, Serialize};

/// The most invocations that one call of a ray-tracing stage runs. Their rays are traced and sorted together.
pub const RAY_BATCH: usize = 256;
/// The room for one lane's traversal in a ray query.
pub const WALK_BYTES: usize = 2560;
/// Bytes of hit attributes.
pub const MAX_ATTRIBUTE_BYTES: usize = 32;
/// Each scalar of the attributes takes a row, or two if any of them has 64 bits.
pub const MAX_ATTRIBUTE_ROWS: usize = 2 * MAX_ATTRIBUTE_BYTES;

/// Serves `count` calls of one kind or several, which lie `stride` bytes apart.
pub type RayFunction = unsafe extern "C" fn(context: *const Context, first: *mut RayCall, stride: usize, count: u32);

/// One subgroup's call.
#[repr(C)]
pub struct RayCall {
    /// One bit for each active lane. If it is 0, there is nothing to do, and the other fields hold junk.
    pub mask: u64,
    pub rows: *mut u32,
    pub data: *mut u32,
    pub row_count: u32,
    pub data_row_count: u32,
    /// The number of lane 0 in its batch.
    pub first_invocation: u32,
    pub lanes: u8,
    pub service: RayService,
}

/// What a [`RayCall`] asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u8)]
pub enum RayService {
    /// For the query in [`Operands::index`], as are the following seven. Gives whether there is a candidate.
    Proceed,
    Terminate,
    Confirm,
    Generate,
    /// Fills one member of [`Details`], for the intersection in [`Operands::kind`].
    ObjectRay,
    ObjectToWorld,
    WorldToObject,
    Vertices,

    /// Fills in the [`StageRows`] that the shader uses, and its incoming payload.
    Receive,
    ReceiveAttributes,
    /// Takes back the incoming payload, and an any-hit shader's [`Verdict`].
    Deliver,

    Trace,
    /// Runs the callable shader in [`Operands::index`].
    Execute,
    /// Offers an intersection at [`Operands::t`], and gives a [`Verdict`].
    Report,
}

impl RayService {
    /// Whether the subgroup waits until all others of its batch have made such a call or have finished.
    pub fn suspends(self) -> bool {
        matches!(self, Self::Trace | Self::Execute | Self::Report)
    }
}

/// What becomes of a candidate intersection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Verdict {
    Accept,
    Ignore,
    /// Accept it, and end the traversal.
    Terminate,
}

/// The operands of `OpTraceRayKHR` and `OpRayQueryInitializeKHR` that traversal needs.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct RayWords {
    /// A device address, the low word first.
    pub structure: [u32; 2],
    pub origin: [f32; 3],
    pub t_min: f32,
    pub direction: [f32; 3],
    pub t_max: f32,
    pub flags: u32,
    pub cull_mask: u32,
}

#[derive(Clone, Copy, Default, Pod, Zeroable)]
#[repr(C)]
pub struct HitWords {
    /// `HitKindKHR` in a pipeline, and the type of the intersection in a query.
    pub kind: u32,
    pub t: f32,
    pub barycentrics: [f32; 2],
    pub primitive: u32,
    pub geometry: u32,
    pub instance: u32,
    pub custom_index: u32,
    pub record_offset: u32,
    pub is_front_facing: u32,
    pub is_opaque: u32,
}

/// What few shaders want to know of an intersection. Matrices are by columns.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Details {
    /// The origin and the direction.
    pub object_ray: [[f32; 3]; 2],
    pub object_to_world: [[f32; 3]; 4],
    pub world_to_object: [[f32; 3]; 4],
    pub vertices: [[f32; 3]; 3],
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Operands {
    /// Of a query within its variable, of a miss shader, or of a callable shader.
    pub index: u32,
    pub t: f32,
    /// A reported hit's kind, or 1 for a query's committed intersection and 0 for its candidate.
    pub kind: u32,
    pub record_offset: u32,
    pub record_stride: u32,
    pub ray: RayWords,
}

/// The first rows of every call.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Exchange {
    pub operands: Operands,
    pub result: u32,
    /// 0 or a [`RayFault`], and then its two numbers. The ray unit leaves it alone unless there is a fault.
    pub fault: [u32; 3],
    pub details: Details,
}

/// The rows of one ray query. Those of a variable's queries follow one [`Exchange`].
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct QueryRows {
    /// Not 0 from the query's initialisation until the ray unit has started its traversal.
    pub is_new: u32,
    pub ray: RayWords,
    /// The candidate intersection and the committed one.
    pub hits: [HitWords; 2],
}

/// The rows of a ray-tracing stage.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct StageRows {
    pub exchange: Exchange,
    /// An any-hit shader's [`Verdict`].
    pub verdict: u32,
    pub launch: [u32; 3],
    /// The device address of the data in the shader's record.
    pub record: [u32; 2],
    pub ray: RayWords,
    /// A miss shader has only `t`.
    pub hit: HitWords,
}

/// The parts of [`StageRows`] that a shader reads.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct RayInputs {
    pub launch: bool,
    pub record: bool,
    pub ray: bool,
    pub hit: bool,
    pub object_ray: bool,
    pub object_to_world: bool,
    pub world_to_object: bool,
    pub vertices: bool,
}

/// What the ray unit has found wrong with a call. Each has up to two numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum RayFault {
    /// The origin, the direction or a bound is NaN, or one of the first two is infinite.
    NotFinite = 1,
    /// `t_min, t_max`: one is negative, or they are in the wrong order.
    Bounds,
    /// `flags`, which exclude each other.
    Flags,
    /// `address`, as are the next two.
    NoStructure,
    BottomLevel,
    Damaged,
    /// `instance`, whose bottom-level structure is gone.
    LostInstance,
    /// `t`, which a query generates outside the ray's present bounds.
    GeneratedOutside,
    /// `type`: a query confirms or generates an intersection, and its candidate is of the other type or is missing.
    WrongCandidate,
    /// `table, index`, as are the next two. The first is a [`ShaderTable`].
    OutsideTable,
    NoHandle,
    WrongGroup,
    /// `limit`: the pipeline's recursion depth.
    Recursion,
    /// `kind`, which is above 127.
    HitKind,
    /// `caller's rows, callee's rows`, which differ.
    Payload,
    /// `instance`, whose vertices a query reads though its bottom level does not allow that.
    DataAccess,
}

impl RayFault {
    pub fn from_word(word: u32) -> Option<Self> {
        use RayFault::*;
        let traversal = [NotFinite, Bounds, Flags, NoStructure, BottomLevel, Damaged, LostInstance];
        let others = [GeneratedOutside, WrongCandidate, OutsideTable, NoHandle, WrongGroup, Recursion, HitKind];
        let others = others.into_iter().chain([Payload, DataAccess]);
        traversal.into_iter().chain(others).find(|&fault| fault as u32 == word)
    }
}

/// One of the four shader binding tables, in the order of `vkCmdTraceRaysKHR`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum ShaderTable {
    RayGeneration,
    Miss,
    Hit,
    Callable,
}

impl ShaderTable {
    pub const ALL: [Self; 4] = [Self::RayGeneration, Self::Miss, Self::Hit, Self::Callable];

    pub fn name(self) -> &'static str {
        ["ray generation", "miss", "hit", "callable"][self as usize]
    }
}

/// The number of the row that holds a field's first word.
#[macro_export]
macro_rules! row_of {
    ($rows:ty, $($field:tt)+) => {
        std::mem::offset_of!($rows, $($field)+) / 4
    };
}
