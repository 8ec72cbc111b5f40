//! The operations, and what may be done with each.

#![deny(clippy::wildcard_enum_match_arm)]

use super::{BindingId, LocalId, Routine, Ty};
use crate::abi::{HostService, ImageKind, ImageOp, RayService};
use serde::{Deserialize, Serialize};

/// An operation. All are total: none traps, whatever its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Op {
    Unary(Unary),
    Binary(Binary),
    Float(Float, Fusion),
    IntCompare(IntCompare),
    FloatCompare(FloatCompare),
    Convert(Convert, Ty),
    /// `condition, if_true, if_false`.
    Select,
    Fma,
    Narrow(Narrow),

    System(System),
    /// The address of a region.
    Region(Region),
    /// A 32-bit word at a byte offset from one of the fragment's quad's pointers.
    QuadWord(QuadSource, i32, Ty),
    /// These bits in the four lanes of every quad.
    QuadConstant([u32; 4], Ty),

    /// `base, offset, size`. Gives `count` values of the type; zeros if any is out of range.
    Load(Access, Ty),
    /// `base, offset, size, values…`. Does nothing if any value is out of range.
    Store(Access),
    /// `base, offset, size, value, comparator`. Gives the old value.
    Atomic(Atomic, Access),
    /// `slot`, which the front end has clamped.
    LoadLocal(LocalId, Ty),
    /// `slot, value`.
    StoreLocal(LocalId),
    /// `view, sampler`, then one operand for each bit of `operands`, which numbers the `Lanes` of an `ImageCall`.
    Image {
        op: ImageOp,
        operands: u32,
        ty: Ty,
        /// Unless the shader chooses its descriptors as it runs.
        binding: Option<BindingId>,
    },
    /// An `Image` that is performed at the next `Barrier`, together with those of the other subgroups.
    ImageRequest {
        op: ImageOp,
        operands: u32,
        /// The requests before one barrier count from 0.
        slot: u8,
    },
    /// The four results of the last request in a slot.
    ImageResults(u8, Ty),
    /// Calls the ray unit, which may read and write the two pinned locals. Other shaders may run meanwhile.
    Rays(RayOp),
    Host(HostService),

    /// One bit for each active lane in which the operand is true.
    Ballot,
    /// The operand in the lowest active lane.
    ReadFirst,
    /// `value, lane`: the value in that lane, modulo the subgroup's size.
    Shuffle,
    Permute(Permute),
    /// `value, filler`: the value in active lanes, and the filler in the others.
    FillInactive,
    /// Writes every lane of an `F32` to this row of the staging memory, which does not last across a barrier.
    Stage(u16),
    /// `words…`, which are constants. Cuts the subgroup into one run of at least four lanes for each, and gives a run
    /// that word of the staging memory.
    Broadcast,

    /// `condition, operands…`. Calls the host if the condition holds in an active lane. Only instrumented shaders have
    /// it. The host may read and write any memory, and may end the whole call of the shader.
    Hook(u32),
    /// `value, limit`. A quick test in front of an exact one: true if the unsigned value reaches the limit in an active
    /// lane, and perhaps if it does in another.
    MayReach,

    /// Orders memory accesses between threads.
    Fence,
    /// Waits for the rest of the workgroup.
    Barrier,
    /// Starts a routine, which runs on to its `Return`. Both lie in one block at the top of the function's body, before
    /// all calls of the routine and behind an exit that is always taken. Passes can therefore treat it as ordinary code.
    /// It shares only the function's pinned locals with its callers.
    Enter(Routine),
    Return(Routine),
    /// Runs a routine in the active lanes.
    Call(Routine),
    /// Keeps the operand in the subgroup's frame, across barriers and calls.
    Save(SaveSlot),
    /// Gives what the slot of this number keeps.
    Restore(u32, Ty),
}

/// A pattern for the operations whose result depends on their operands alone, lane by lane.
///
/// With [`other_operations`] it lets a match name one half of the operations and still be exhaustive.
macro_rules! arithmetic_operations(() => {
    Op::Unary(_) | Op::Binary(_) | Op::Float(..) | Op::IntCompare(_) | Op::FloatCompare(_) | Op::Convert(..)
        | Op::Select | Op::Fma | Op::Narrow(_)
});

/// A pattern for the operations that are not arithmetic.
macro_rules! other_operations(() => {
    Op::System(_) | Op::Region(_) | Op::QuadWord(..) | Op::QuadConstant(..)
        | Op::Load(..) | Op::Store(_) | Op::Atomic(..) | Op::LoadLocal(..) | Op::StoreLocal(_)
        | Op::Image { .. } | Op::ImageRequest { .. } | Op::ImageResults(..) | Op::Rays(_) | Op::Host(_)
        | Op::Ballot | Op::ReadFirst | Op::Shuffle | Op::Permute(_) | Op::FillInactive | Op::Stage(_) | Op::Broadcast
        | Op::Hook(_) | Op::MayReach | Op::Fence | Op::Barrier | Op::Save(_) | Op::Restore(..)
        | Op::Enter(_) | Op::Return(_) | Op::Call(_)
});

pub(crate) use {arithmetic_operations, other_operations};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Unary {
    Not,
    PopCount,
    LeadingZeros,
    BitReverse,
    Negate,
    Abs,
    Sqrt,
    Floor,
    Ceil,
    Trunc,
    Nearest,
}

/// Integer and Boolean operations. A shift's count is an `I32`, taken modulo the width.
/// Dividing by 0, or the lowest integer by -1, divides by 1 instead.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Binary {
    Add,
    Sub,
    Mul,
    UMulHigh,
    SMulHigh,
    UDiv,
    SDiv,
    URem,
    SRem,
    And,
    Or,
    Xor,
    Shl,
    UShr,
    SShr,
    UMin,
    UMax,
    SMin,
    SMax,
}

impl Binary {
    pub fn is_shift(self) -> bool {
        matches!(self, Self::Shl | Self::UShr | Self::SShr)
    }

    pub fn is_division(self) -> bool {
        matches!(self, Self::UDiv | Self::SDiv | Self::URem | Self::SRem)
    }

    pub fn is_high_product(self) -> bool {
        matches!(self, Self::UMulHigh | Self::SMulHigh)
    }

    pub fn commutes(self) -> bool {
        !(self == Self::Sub || self.is_shift() || self.is_division())
    }
}

/// `Min` and `Max` give their second operand when the two are unordered or equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Float {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
}

/// Whether an operation may become part of a fused multiply-add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Fusion {
    #[default]
    Allowed,
    Forbidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum IntCompare {
    Equal,
    NotEqual,
    SLess,
    SLessEqual,
    ULess,
    ULessEqual,
}

/// All but `NotEqual` are false when an operand is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum FloatCompare {
    Equal,
    NotEqual,
    Less,
    LessEqual,
}

/// A float that is outside an integer's range converts to some value of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Convert {
    Bitcast,
    ZeroExtend,
    SignExtend,
    LowWord,
    HighWord,
    /// `low, high`.
    PackWords,
    SignedToFloat,
    UnsignedToFloat,
    FloatToSigned,
    FloatToUnsigned,
    FloatResize,
}

/// An operation on 16-bit floats or on bytes, which are held in `I32`s.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Narrow {
    /// The `F32` of the half in a word's low 16 bits. The other bits are ignored, and a NaN becomes quiet.
    HalfToFloat,
    /// The bits of the nearest half, ties to even. A NaN becomes quiet, and keeps its leading payload.
    FloatToHalf,
    /// The sum of the products of two words' four bytes.
    Dot([Signedness; 2]),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Signedness {
    Signed,
    Unsigned,
}

/// A value that depends on which invocation is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum System {
    /// The lane, in a subgroup of this size.
    Lane(u32),
    /// The subgroup within the workgroup or batch, of at most this many.
    Subgroup(u32),
    /// The workgroup, counted from the first of this call.
    Workgroup,
    /// The invocation within the workgroup or batch. Lowered once the width is chosen, as are the next two.
    Invocation,
    /// One axis of `LocalInvocationId`.
    LocalId(u8),
    /// False in the lanes that pad the last subgroup of a workgroup or of a batch of vertices.
    Exists,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Region {
    Context,
    Shared,
    /// Constant arrays that are indexed at run time.
    Tables,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum QuadSource {
    Quad,
    Primitive,
    Vertex(u8),
}

/// The form of a memory access. Its address is `base + offset + displacement`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Access {
    /// Bytes in each value: 1, 2 or 4. An atomic has 4 or 8, or 2 if it does no arithmetic.
    pub unit: u8,
    /// Values at consecutive addresses: 1 to 4.
    pub count: u8,
    pub bounds: Bounds,
    pub sharing: Sharing,
    /// Always 0 while the access is checked.
    pub displacement: i32,
}

impl Access {
    pub fn words(count: usize, bounds: Bounds, sharing: Sharing) -> Self {
        Self { unit: 4, count: count as u8, bounds, sharing, displacement: 0 }
    }

    pub fn bytes(self) -> u32 {
        u32::from(self.unit) * u32::from(self.count)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Bounds {
    /// The unsigned offset is checked against the size, an `I64` below 2³².
    Checked,
    /// As `Checked`, but each piece of this many bytes is checked and zeroed by itself. Only loads of words have it.
    Pieces(u8),
    /// Known to be in range in every lane, active or not, with an offset below 2³¹.
    Proven,
    /// As `Proven`, for a read-only load of texels that often lie side by side.
    Texels(TexelRuns),
}

/// How the texels of eight lanes lie when an image is read at its own scale: in two runs of four.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct TexelRuns {
    /// The size of a texel.
    pub step: u8,
    /// Whether the lanes are two quads side by side. Otherwise they are in the order of the texels.
    pub in_quads: bool,
}

impl TexelRuns {
    /// The place of a lane's texel, counting run after run. Applied to a place, it gives the lane.
    pub fn place(self, lane: usize) -> usize {
        if self.in_quads { lane & !6 | (lane & 2) << 1 | (lane & 4) >> 1 } else { lane }
    }
}

/// Who else may write the memory while the shader runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Sharing {
    ReadOnly,
    /// Only this thread: workgroup memory and outputs.
    Thread,
    Device,
    /// As `Device`, but a load need not see others' writes before a barrier, a fence or an atomic. The memory exists even
    /// if no invocation reaches the access.
    Incoherent,
}

impl Sharing {
    pub fn is_between_threads(self) -> bool {
        match self {
            Self::ReadOnly | Self::Thread => false,
            Self::Device | Self::Incoherent => true,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Atomic {
    Load,
    Exchange,
    CompareExchange,
    Integer(Binary),
    /// On the bits of a float. `Min` and `Max` ignore a NaN.
    Float(Float),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct RayOp {
    pub service: RayService,
    pub rows: LocalId,
    pub data: Option<LocalId>,
}

/// A fixed rearrangement of lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub enum Permute {
    Xor(u8),
    /// Reads from this many lanes below, wrapping round.
    Up(u8),
    /// Reads these lanes of the same quad.
    Quad([u8; 4]),
    /// Repeats the run of `length` lanes that starts at `first`, which is a multiple of that.
    Repeat {
        first: u8,
        length: u8,
    },
}

impl Permute {
    /// The lane that `lane` reads.
    pub fn source(self, lane: usize, lanes: usize) -> usize {
        let source = match self {
            Self::Xor(mask) => lane ^ usize::from(mask),
            Self::Up(distance) => lane.wrapping_sub(distance.into()),
            Self::Quad(order) => lane & !3 | usize::from(order[lane & 3]),
            Self::Repeat { first, length } => usize::from(first) + lane % usize::from(length),
        };
        source & (lanes - 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct SaveSlot {
    pub number: u32,
    /// The first and last phase in which it holds its value. Slots that never do so together may share their memory.
    pub phases: [u32; 2],
}

/// What the optimiser may do with an instruction.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effect {
    /// A function of its operands: it may be shared, moved, or run where it was not asked for.
    Pure,
    /// Depends on memory or on the active lanes: it may only be dropped when unused.
    Observes,
    Writes,
}

impl Op {
    pub fn effect(&self) -> Effect {
        match self {
            arithmetic_operations!() => Effect::Pure,
            Op::System(_) | Op::Region(_) | Op::QuadWord(..) | Op::QuadConstant(..) => Effect::Pure,
            Op::Shuffle | Op::Permute(_) => Effect::Pure,
            Op::Load(access, _) if access.sharing == Sharing::ReadOnly => Effect::Pure,
            Op::Image { op, .. } if op.kind == ImageKind::Write => Effect::Writes,
            Op::Image { .. } | Op::ImageResults(..) => Effect::Observes,
            Op::Load(..) | Op::LoadLocal(..) | Op::Restore(..) | Op::Broadcast => Effect::Observes,
            Op::Ballot | Op::ReadFirst | Op::FillInactive | Op::MayReach => Effect::Observes,
            Op::Host(HostService::Fma) => Effect::Observes,
            // A reading of the clock keeps its place among the accesses that it times.
            Op::Host(HostService::Clock) => Effect::Writes,
            Op::Store(_) | Op::Atomic(..) | Op::StoreLocal(_) | Op::ImageRequest { .. } => Effect::Writes,
            Op::Fence | Op::Barrier | Op::Save(_) | Op::Hook(_) | Op::Stage(_) => Effect::Writes,
            Op::Enter(_) | Op::Return(_) | Op::Call(_) | Op::Rays(_) => Effect::Writes,
        }
    }

    /// Whether a load of [`Sharing::Incoherent`] memory may give another value after it than before.
    pub fn may_change_buffers(&self) -> bool {
        if let Op::Store(access) | Op::Atomic(_, access) = self {
            return access.sharing.is_between_threads();
        }
        if let Op::Rays(op) = self {
            return op.service.suspends();
        }
        self.effect() == Effect::Writes && !matches!(self, Op::StoreLocal(_) | Op::Stage(_))
    }

    /// Whether other code runs at this point, so that no value stays in a register.
    pub fn gives_way(&self) -> bool {
        self.suspends() || matches!(self, Op::Call(_) | Op::Enter(_) | Op::Return(_))
    }

    /// Whether the subgroup waits here while the others of its workgroup or batch run.
    pub fn suspends(&self) -> bool {
        matches!(self, Op::Barrier) || matches!(self, Op::Rays(op) if op.service.suspends())
    }

    pub fn is_arithmetic(&self) -> bool {
        match self {
            arithmetic_operations!() => true,
            other_operations!() => false,
        }
    }

    /// Whether operands that are the same throughout a call of the shader give such results.
    pub fn keeps_invariance(&self) -> bool {
        match self {
            arithmetic_operations!() | Op::Region(_) | Op::Shuffle | Op::Permute(_) => true,
            Op::Load(access, _) => access.sharing == Sharing::ReadOnly,
            Op::System(_) | Op::QuadWord(..) | Op::QuadConstant(..) => false,
            Op::Store(_) | Op::Atomic(..) | Op::LoadLocal(..) | Op::StoreLocal(_) => false,
            Op::Image { .. } | Op::ImageRequest { .. } | Op::ImageResults(..) => false,
            Op::Ballot | Op::ReadFirst | Op::FillInactive | Op::Hook(_) | Op::MayReach => false,
            Op::Fence | Op::Barrier | Op::Save(_) | Op::Restore(..) | Op::Stage(_) | Op::Broadcast => false,
            Op::Enter(_) | Op::Return(_) | Op::Call(_) | Op::Rays(_) | Op::Host(_) => false,
        }
    }

    /// The type and number of the results, given the operands' types.
    pub fn results(&self, operand: impl Fn(usize) -> Ty) -> (Ty, usize) {
        match *self {
            Op::Unary(_) | Op::Binary(_) | Op::Float(..) | Op::Fma => (operand(0), 1),
            Op::ReadFirst | Op::Shuffle | Op::Permute(_) | Op::FillInactive => (operand(0), 1),
            Op::Select => (operand(1), 1),
            Op::Atomic(..) => (operand(3), 1),
            Op::IntCompare(_) | Op::FloatCompare(_) | Op::System(System::Exists) | Op::MayReach => (Ty::Bool, 1),
            Op::Convert(_, ty) | Op::QuadWord(_, _, ty) | Op::QuadConstant(_, ty) => (ty, 1),
            Op::LoadLocal(_, ty) | Op::Restore(_, ty) => (ty, 1),
            Op::Narrow(Narrow::HalfToFloat) | Op::Broadcast => (Ty::F32, 1),
            Op::Narrow(Narrow::FloatToHalf | Narrow::Dot(_)) | Op::System(_) => (Ty::I32, 1),
            Op::Region(_) | Op::Ballot | Op::Host(HostService::Clock) => (Ty::I64, 1),
            Op::Host(HostService::Fma) => (Ty::F64, 1),
            Op::Load(access, ty) => (ty, access.count.into()),
            Op::Image { op, ty, .. } => (ty, if op.kind == ImageKind::Write { 0 } else { 4 }),
            Op::ImageResults(_, ty) => (ty, 4),
            Op::Store(_) | Op::StoreLocal(_) | Op::ImageRequest { .. } | Op::Hook(_) => (Ty::I32, 0),
            Op::Fence | Op::Barrier | Op::Save(_) | Op::Stage(_) => (Ty::I32, 0),
            Op::Enter(_) | Op::Return(_) | Op::Call(_) | Op::Rays(_) => (Ty::I32, 0),
        }
    }

    /// A rough count of instructions per vector. It is the same for every tier, so that all unroll and fuse alike.
    pub fn cost(&self) -> usize {
        match self {
            Op::Convert(Convert::Bitcast, _) => 0,
            Op::Binary(op) if op.is_division() => 20,
            Op::Float(Float::Div, _) | Op::Unary(Unary::Sqrt) => 4,
            Op::Narrow(_) | Op::Load(..) | Op::Store(_) | Op::Shuffle => 6,
            Op::Image { .. } | Op::Atomic(..) | Op::Barrier | Op::Call(_) | Op::Rays(_) | Op::Host(_) => 20,
            Op::Unary(_) | Op::Binary(_) | Op::Float(..) | Op::IntCompare(_) | Op::FloatCompare(_) => 1,
            Op::Convert(..) | Op::Select | Op::Fma => 1,
            Op::System(_) | Op::Region(_) | Op::QuadWord(..) | Op::QuadConstant(..) => 1,
            Op::LoadLocal(..) | Op::StoreLocal(_) | Op::ImageRequest { .. } | Op::ImageResults(..) => 1,
            Op::Ballot | Op::ReadFirst | Op::Permute(_) | Op::FillInactive | Op::Hook(_) | Op::MayReach => 1,
            Op::Fence | Op::Save(_) | Op::Restore(..) | Op::Stage(_) | Op::Broadcast => 1,
            Op::Enter(_) | Op::Return(_) => 1,
        }
    }
}
