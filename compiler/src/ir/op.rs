//! The operations, and what may be done with each.

use super::{LocalId, Ty};
use crate::abi::{ImageKind, ImageOp};

/// An operation. All are total: none traps, whatever its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

    /// One bit for each active lane in which the operand is true.
    Ballot,
    /// The operand in the lowest active lane.
    ReadFirst,
    /// `value, lane`: the value in that lane, modulo the subgroup's size.
    Shuffle,
    Permute(Permute),
    /// `value, filler`: the value in active lanes, and the filler in the others.
    FillInactive,

    /// `condition, operands…`. Calls the host if the condition holds in an active lane. Only instrumented shaders have
    /// it. The host may read and write any memory, and may end the whole call of the shader.
    Hook(u32),
    /// `value, limit`. A quick test in front of a hook's own: true if the unsigned value reaches the limit in an active
    /// lane, and perhaps if it does in another.
    MayReach,

    /// Orders memory accesses between threads.
    Fence,
    /// Waits for the rest of the workgroup.
    Barrier,
    /// Keeps the operand in the subgroup's frame, across barriers.
    Save(SaveSlot),
    /// Gives what the slot of this number keeps.
    Restore(u32, Ty),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

    pub fn commutes(self) -> bool {
        !(self == Self::Sub || self.is_shift() || self.is_division())
    }
}

/// `Min` and `Max` give their second operand when the two are unordered or equal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Float {
    Add,
    Sub,
    Mul,
    Div,
    Min,
    Max,
}

/// Whether an operation may become part of a fused multiply-add.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Fusion {
    #[default]
    Allowed,
    Forbidden,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum IntCompare {
    Equal,
    NotEqual,
    SLess,
    SLessEqual,
    ULess,
    ULessEqual,
}

/// All but `NotEqual` are false when an operand is NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FloatCompare {
    Equal,
    NotEqual,
    Less,
    LessEqual,
}

/// A float that is outside an integer's range converts to some value of it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

/// A value that depends on which invocation is running.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Region {
    Context,
    Shared,
    /// Constant arrays that are indexed at run time.
    Tables,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum QuadSource {
    Quad,
    Primitive,
    Vertex(u8),
}

/// The form of a memory access. Its address is `base + offset + displacement`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Access {
    /// Bytes in each value: 1, 2 or 4, or 8 for an atomic.
    pub unit: u8,
    /// Values at consecutive addresses: 1 to 4.
    pub count: u8,
    pub bounds: Bounds,
    pub sharing: Sharing,
    /// Always 0 while the access is `Checked`.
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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Bounds {
    /// The unsigned offset is checked against the size, an `I64` of at most 2³¹.
    Checked,
    /// Known to be in range in every lane, active or not.
    Proven,
    /// A device address with a signed offset. The application vouches for the active lanes.
    Trusted,
}

/// Who else may write the memory while the shader runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sharing {
    ReadOnly,
    /// Only this thread: workgroup memory and outputs.
    Thread,
    Device,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Atomic {
    Load,
    Exchange,
    CompareExchange,
    Integer(Binary),
    /// On the bits of a float. `Min` and `Max` ignore a NaN.
    Float(Float),
}

/// A fixed rearrangement of lanes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Permute {
    Xor(u8),
    /// Reads from this many lanes below, wrapping round.
    Up(u8),
    /// Reads these lanes of the same quad.
    Quad([u8; 4]),
}

impl Permute {
    /// The lane that `lane` reads.
    pub fn source(self, lane: usize, lanes: usize) -> usize {
        let source = match self {
            Self::Xor(mask) => lane ^ usize::from(mask),
            Self::Up(distance) => lane.wrapping_sub(distance.into()),
            Self::Quad(order) => lane & !3 | usize::from(order[lane & 3]),
        };
        source & (lanes - 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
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
            Self::Load(access, _) if access.sharing == Sharing::ReadOnly => Effect::Pure,
            Self::Image { op, .. } if op.kind == ImageKind::Write => Effect::Writes,
            Self::ImageRequest { .. } => Effect::Writes,
            Self::Image { .. } | Self::ImageResults(..) => Effect::Observes,
            Self::Load(..) | Self::LoadLocal(..) | Self::Restore(..) => Effect::Observes,
            Self::Ballot | Self::ReadFirst | Self::FillInactive | Self::MayReach => Effect::Observes,
            Self::Store(_) | Self::Atomic(..) | Self::StoreLocal(_) => Effect::Writes,
            Self::Fence | Self::Barrier | Self::Save(_) | Self::Hook(_) => Effect::Writes,
            _ => Effect::Pure,
        }
    }

    /// Whether the result depends on the operands alone, lane by lane.
    pub fn is_arithmetic(&self) -> bool {
        use Op::*;
        matches!(self, Unary(_) | Binary(_) | Float(..) | IntCompare(_) | FloatCompare(_) | Convert(..) | Select | Fma)
    }

    /// The type and number of the results, given the operands' types.
    pub fn results(&self, operand: impl Fn(usize) -> Ty) -> (Ty, usize) {
        match *self {
            Self::IntCompare(_) | Self::FloatCompare(_) | Self::System(System::Exists) => (Ty::Bool, 1),
            Self::Convert(_, ty) | Self::QuadWord(_, _, ty) | Self::LoadLocal(_, ty) | Self::Restore(_, ty) => (ty, 1),
            Self::QuadConstant(_, ty) => (ty, 1),
            Self::ImageRequest { .. } => (Ty::I32, 0),
            Self::ImageResults(_, ty) => (ty, 4),
            Self::Select => (operand(1), 1),
            Self::System(_) => (Ty::I32, 1),
            Self::Region(_) | Self::Ballot => (Ty::I64, 1),
            Self::Load(access, ty) => (ty, access.count.into()),
            Self::Atomic(..) => (operand(3), 1),
            Self::Image { op, ty, .. } => (ty, if op.kind == ImageKind::Write { 0 } else { 4 }),
            Self::Store(_) | Self::StoreLocal(_) | Self::Fence | Self::Barrier | Self::Save(_) => (Ty::I32, 0),
            Self::Hook(_) => (Ty::I32, 0),
            Self::MayReach => (Ty::Bool, 1),
            _ => (operand(0), 1),
        }
    }

    /// A rough count of instructions per vector.
    pub fn cost(&self) -> usize {
        match self {
            Self::Convert(Convert::Bitcast, _) => 0,
            Self::Binary(op) if op.is_division() => 20,
            Self::Float(Float::Div, _) | Self::Unary(Unary::Sqrt) => 4,
            Self::Load(..) | Self::Store(_) | Self::Shuffle => 6,
            Self::Image { .. } | Self::Atomic(..) | Self::Barrier => 20,
            _ => 1,
        }
    }
}
