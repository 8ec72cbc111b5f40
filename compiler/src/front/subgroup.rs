//! Subgroup operations, built from ballots and rearrangements of lanes.

use super::Translator;
use super::composite::choose;
use super::glsl::{highest_bit, number_extreme};
use super::instruction::Handled;
use super::scalar::Scalar;
use crate::error::{CompileError, Result, invalid};
use crate::ir::{self, Binary, Expr, Exprs, Float, Permute, System, Ty, Unary};
use crate::spirv::Instruction;
use rspirv::spirv::{GroupOperation, Op};
use smallvec::smallvec;

/// How a reduction or scan combines two lanes.
#[derive(Clone, Copy)]
enum Combine {
    Integer(Binary),
    Float(Float),
}

impl Combine {
    fn of(op: Op) -> Option<Self> {
        Some(match op {
            Op::GroupNonUniformIAdd => Self::Integer(Binary::Add),
            Op::GroupNonUniformIMul => Self::Integer(Binary::Mul),
            Op::GroupNonUniformSMin => Self::Integer(Binary::SMin),
            Op::GroupNonUniformUMin => Self::Integer(Binary::UMin),
            Op::GroupNonUniformSMax => Self::Integer(Binary::SMax),
            Op::GroupNonUniformUMax => Self::Integer(Binary::UMax),
            Op::GroupNonUniformBitwiseAnd | Op::GroupNonUniformLogicalAnd => Self::Integer(Binary::And),
            Op::GroupNonUniformBitwiseOr | Op::GroupNonUniformLogicalOr => Self::Integer(Binary::Or),
            Op::GroupNonUniformBitwiseXor | Op::GroupNonUniformLogicalXor => Self::Integer(Binary::Xor),
            Op::GroupNonUniformFAdd => Self::Float(Float::Add),
            Op::GroupNonUniformFMul => Self::Float(Float::Mul),
            Op::GroupNonUniformFMin => Self::Float(Float::Min),
            Op::GroupNonUniformFMax => Self::Float(Float::Max),
            _ => return None,
        })
    }

    fn identity(self, scalar: Scalar, like: Expr<'_>) -> Expr<'_> {
        let largest_signed = u64::MAX >> (65 - scalar.bits());
        match self {
            Self::Integer(Binary::Mul) => like.like(1),
            Self::Integer(Binary::And | Binary::UMin) => like.with_bits(u64::MAX),
            Self::Integer(Binary::SMin) => like.with_bits(largest_signed),
            Self::Integer(Binary::SMax) => like.with_bits(!largest_signed),
            Self::Float(Float::Mul) => like.like(1.0),
            Self::Float(Float::Min) => like.like(f64::INFINITY),
            Self::Float(Float::Max) => like.like(f64::NEG_INFINITY),
            _ => like.with_bits(0),
        }
    }

    fn apply<'b>(self, a: Expr<'b>, b: Expr<'b>) -> Expr<'b> {
        match self {
            Self::Integer(op) => a.binary(op, b),
            Self::Float(op @ (Float::Min | Float::Max)) => number_extreme(op, a, b),
            Self::Float(op) => a.builder.exactly(|| a.float(op, b)),
        }
    }
}

fn ballot(condition: Expr<'_>) -> Expr<'_> {
    condition.apply(ir::Op::Ballot)
}

fn all(condition: Expr<'_>) -> Expr<'_> {
    ballot(!condition).equals(0)
}

fn shuffle<'b>(value: Expr<'b>, lane: Expr<'b>) -> Expr<'b> {
    value.with(ir::Op::Shuffle, lane.low())
}

fn permute(value: Expr<'_>, how: Permute) -> Expr<'_> {
    value.apply(ir::Op::Permute(how))
}

/// A set of lanes as the four words of a ballot.
pub fn ballot_words(bits: Expr<'_>) -> Exprs<'_> {
    let zero = bits.builder.int(0);
    smallvec![bits.low(), if bits.ty().is_wide() { bits.high() } else { zero }, zero, zero]
}

/// The lanes of a subgroup.
#[derive(Clone, Copy)]
pub struct Subgroup<'b> {
    pub size: u32,
    pub lane: Expr<'b>,
}

impl<'b> Subgroup<'b> {
    /// Every lane, in the narrowest type that has a bit for each.
    pub fn everyone(self) -> Expr<'b> {
        self.lane.builder.constant(if self.size > 32 { Ty::I64 } else { Ty::I32 }, u64::MAX >> (64 - self.size))
    }

    pub fn own_bit(self) -> Expr<'b> {
        self.everyone().like(1) << self.lane
    }

    pub fn below(self) -> Expr<'b> {
        self.own_bit() - 1
    }

    fn set_of(self, words: &[Expr<'b>]) -> Expr<'b> {
        (if self.size > 32 { words[0].pack(words[1]) } else { words[0] }) & self.everyone()
    }

    fn reduce(self, combine: Combine, value: Expr<'b>, cluster: u32) -> Expr<'b> {
        // Far lanes first: those steps combine whole vectors.
        let distances = (0..cluster.min(self.size).ilog2()).rev();
        let total = distances.fold(value, |sum, bit| combine.apply(sum, permute(sum, Permute::Xor(1 << bit))));
        if cluster >= self.size { shuffle(total, self.lane.like(0)) } else { total }
    }

    fn shift_up(self, value: Expr<'b>, distance: u32, identity: Expr<'b>) -> Expr<'b> {
        self.lane.lt(distance).select(identity, permute(value, Permute::Up(distance as u8)))
    }

    fn scan(self, combine: Combine, value: Expr<'b>, identity: Expr<'b>) -> Expr<'b> {
        (0..self.size.ilog2()).fold(value, |sum, bit| combine.apply(self.shift_up(sum, 1 << bit, identity), sum))
    }
}

impl<'b> Translator<'b> {
    pub(super) fn lanes(&self) -> Result<Subgroup<'b>> {
        let size = self.lanes.ok_or_else(|| invalid!("subgroups are used without a capability for them"))?;
        Ok(Subgroup { size, lane: self.b.system(System::Lane(size)) })
    }

    pub(super) fn subgroup(&mut self, inst: &Instruction<'b>) -> Handled<'b> {
        use Op::*;
        // The core forms start with a scope, which Vulkan fixes.
        let scoped = Instruction { operands: inst.rest(1), ..*inst };
        let inst = match inst.op {
            SubgroupBallotKHR | SubgroupFirstInvocationKHR | SubgroupReadInvocationKHR => inst,
            SubgroupAllKHR | SubgroupAnyKHR | SubgroupAllEqualKHR => inst,
            GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR => inst,
            GroupNonUniformRotateKHR => &scoped,
            op if (GroupNonUniformElect as u32..=GroupNonUniformQuadSwap as u32).contains(&(op as u32)) => &scoped,
            _ => return Ok(None),
        };
        let (b, group @ Subgroup { lane, .. }) = (self.b, self.lanes()?);
        if let Some(combine) = Combine::of(inst.op) {
            return self.group_arithmetic(inst, group, combine).map(Some);
        }
        let in_quad =
            |op, x: Expr<'b>, filler| group.reduce(Combine::Integer(op), x.with(ir::Op::FillInactive, filler), 4);
        match inst.op {
            GroupNonUniformElect => Ok(smallvec![lane.equals(lane.apply(ir::Op::ReadFirst))]),
            GroupNonUniformAll | SubgroupAllKHR => self.map(inst, |[x]| all(x)),
            GroupNonUniformAny | SubgroupAnyKHR => self.map(inst, |[x]| !all(!x)),
            GroupNonUniformAllEqual | SubgroupAllEqualKHR => {
                let same = self.map(inst, |[x]| x.equals(x.apply(ir::Op::ReadFirst)))?;
                Ok(smallvec![all(same.into_iter().fold(b.bool(true), |all, same| all & same))])
            }
            GroupNonUniformQuadAllKHR => self.map(inst, |[x]| in_quad(Binary::And, x, b.bool(true))),
            GroupNonUniformQuadAnyKHR => self.map(inst, |[x]| in_quad(Binary::Or, x, b.bool(false))),
            GroupNonUniformBroadcastFirst | SubgroupFirstInvocationKHR => {
                self.map(inst, |[x]| x.apply(ir::Op::ReadFirst))
            }
            GroupNonUniformBroadcast | SubgroupReadInvocationKHR => {
                self.map(inst, |[x, from]| shuffle(x, from.apply(ir::Op::ReadFirst)))
            }
            GroupNonUniformShuffle => self.map(inst, |[x, from]| shuffle(x, from)),
            GroupNonUniformShuffleXor => self.map(inst, |[x, mask]| match mask.constant() {
                Some(mask) => permute(x, Permute::Xor(mask as u8)),
                None => shuffle(x, lane ^ mask.low()),
            }),
            GroupNonUniformShuffleUp => self.map(inst, |[x, distance]| shuffle_up(x, lane, distance.low())),
            GroupNonUniformShuffleDown => self.map(inst, |[x, distance]| shuffle_up(x, lane, -distance.low())),
            GroupNonUniformRotateKHR => {
                let cluster = inst.ids(2).next().map(|id| self.constant(id)).transpose()?;
                let inner = cluster.map_or(group.size, |cluster| cluster as u32).wrapping_sub(1);
                self.map(inst, |[x, distance]| shuffle(x, (lane & !inner) | ((lane + distance.low()) & inner)))
            }
            GroupNonUniformQuadBroadcast => self.map(inst, |[x, index]| match index.constant() {
                Some(index) => permute(x, Permute::Quad([index as u8 & 3; 4])),
                None => shuffle(x, (lane & !3) | (index.low() & 3)),
            }),
            GroupNonUniformQuadSwap => {
                let direction = self.constant(inst.id(1))? as u8 % 3;
                self.map(inst, |[x]| permute(x, Permute::Xor(direction + 1)))
            }
            GroupNonUniformBallot | SubgroupBallotKHR => Ok(ballot_words(ballot(self.scalar(inst.id(0))?))),
            _ => self.read_ballot(inst, group).map(|value| smallvec![value]),
        }
        .map(Some)
    }

    fn read_ballot(&mut self, inst: &Instruction, group: Subgroup<'b>) -> Result<Expr<'b>> {
        let words = self.data(inst.id(usize::from(inst.op == Op::GroupNonUniformBallotBitCount)))?;
        let set = group.set_of(&words);
        let number = match inst.op {
            Op::GroupNonUniformInverseBallot => return Ok((set & group.own_bit()).differs(0)),
            Op::GroupNonUniformBallotBitExtract => {
                let index = self.scalar(inst.id(1))?.low();
                return Ok(((choose(index >> 5, &words) >> index) & 1).differs(0));
            }
            Op::GroupNonUniformBallotFindLSB => highest_bit(set & -set),
            Op::GroupNonUniformBallotFindMSB => highest_bit(set),
            _ => match GroupOperation::from_u32(inst.word(0)) {
                Some(GroupOperation::InclusiveScan) => set & (group.below() | group.own_bit()),
                Some(GroupOperation::ExclusiveScan) => set & group.below(),
                _ => set,
            }
            .unary(Unary::PopCount),
        };
        let result = self.types.scalar(Self::result_type(inst))?;
        Ok(result.normalize(number.resize(result.ty())))
    }

    fn group_arithmetic(&mut self, inst: &Instruction, group: Subgroup<'b>, combine: Combine) -> Result<Exprs<'b>> {
        let scalar = self.scalar_of(inst.id(1))?;
        let operation = GroupOperation::from_u32(inst.word(0));
        let cluster = match operation {
            Some(GroupOperation::ClusteredReduce) => self.constant(inst.id(2))?.clamp(1, 64) as u32,
            Some(GroupOperation::Reduce | GroupOperation::InclusiveScan | GroupOperation::ExclusiveScan) => group.size,
            _ => return Err(CompileError::Unsupported(format!("the group operation {}", inst.word(0)))),
        };
        self.compute(&Instruction { operands: inst.rest(1), ..*inst }, |[x]| {
            let signed = matches!(combine, Combine::Integer(Binary::SMin | Binary::SMax));
            let identity = combine.identity(scalar, x);
            let x = (if signed { scalar.sign_extend(x) } else { x }).with(ir::Op::FillInactive, identity);
            match operation {
                Some(GroupOperation::InclusiveScan) => group.scan(combine, x, identity),
                Some(GroupOperation::ExclusiveScan) => group.shift_up(group.scan(combine, x, identity), 1, identity),
                _ => group.reduce(combine, x, cluster),
            }
        })
    }
}

fn shuffle_up<'b>(value: Expr<'b>, lane: Expr<'b>, distance: Expr<'b>) -> Expr<'b> {
    distance
        .constant()
        .map_or_else(|| shuffle(value, lane - distance), |distance| permute(value, Permute::Up(distance as u8)))
}
