//! Group operations.

use super::{Body, Verdict, scopes};
use crate::spirv::Instruction;
use crate::validate::checker::{Checked, check, ensure};
use crate::validate::rules::Rule;
use crate::validate::values::{ANY, BOOL, FLOAT, INT, UINT, Want};
use rspirv::spirv::{GroupOperation, Op, Scope};

const BALLOT: Want = UINT.bits(32).count(4);
const PREDICATE: Want = BOOL.scalar();
const LANE: Want = INT.scalar();

pub fn check(c: &Body, inst: &Instruction) -> Verdict {
    use Op::*;
    let plain = |result, operands: &[Want], first| {
        c.result(inst, result)?;
        inst.ids(first).zip(operands).try_for_each(|(id, &want)| c.value(id, want).map(drop))
    };
    // The result is the value of some lane.
    let moved =
        |first: usize| plain(ANY, &[ANY, LANE, LANE], first).and_then(|()| c.like_result(inst, first..first + 1));
    let operands = match inst.op {
        SubgroupBallotKHR => return Some(plain(INT.bits(32).count(4), &[PREDICATE], 0)),
        SubgroupAllKHR | SubgroupAnyKHR | GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR => {
            return Some(plain(PREDICATE, &[PREDICATE], 0));
        }
        SubgroupAllEqualKHR => return Some(plain(PREDICATE, &[ANY], 0)),
        SubgroupFirstInvocationKHR | SubgroupReadInvocationKHR => return Some(moved(0)),
        GroupNonUniformElect | GroupNonUniformAll | GroupNonUniformAny => plain(PREDICATE, &[PREDICATE], 1),
        GroupNonUniformAllEqual => plain(PREDICATE, &[ANY], 1),
        GroupNonUniformBallot => plain(BALLOT, &[PREDICATE], 1),
        GroupNonUniformInverseBallot | GroupNonUniformBallotBitExtract => plain(PREDICATE, &[BALLOT, LANE], 1),
        GroupNonUniformBallotFindLSB | GroupNonUniformBallotFindMSB => plain(UINT.scalar(), &[BALLOT], 1),
        GroupNonUniformBallotBitCount => {
            let counted = inst.word(1) <= GroupOperation::ExclusiveScan as u32;
            check!(
                c,
                counted,
                Rule::BitCountOperation,
                inst,
                "bits are counted by Reduce, InclusiveScan or ExclusiveScan"
            );
            plain(UINT.scalar(), &[BALLOT], 2)
        }
        GroupNonUniformBroadcast
        | GroupNonUniformBroadcastFirst
        | GroupNonUniformShuffle
        | GroupNonUniformShuffleXor
        | GroupNonUniformShuffleUp
        | GroupNonUniformShuffleDown
        | GroupNonUniformQuadBroadcast => moved(1),
        GroupNonUniformQuadSwap => moved(1).and_then(|()| {
            c.constant(inst.id(2), LANE)?;
            let direction = c.fixed_integer(inst.id(2)).unwrap_or(0);
            ensure!((0..3).contains(&direction), "the direction is {direction}, not 0, 1 or 2");
            Ok(())
        }),
        GroupNonUniformRotateKHR => moved(1).and_then(|()| {
            c.settle(Rule::Usage, inst, inst.ids(2).try_for_each(|id| c.value(id, UINT.scalar()).map(drop)));
            cluster(c, inst)
        }),
        GroupNonUniformIAdd
        | GroupNonUniformIMul
        | GroupNonUniformSMin
        | GroupNonUniformSMax
        | GroupNonUniformUMin
        | GroupNonUniformUMax
        | GroupNonUniformBitwiseAnd
        | GroupNonUniformBitwiseOr
        | GroupNonUniformBitwiseXor => reduction(c, inst, INT),
        GroupNonUniformFAdd | GroupNonUniformFMul | GroupNonUniformFMin | GroupNonUniformFMax => {
            reduction(c, inst, FLOAT)
        }
        GroupNonUniformLogicalAnd | GroupNonUniformLogicalOr | GroupNonUniformLogicalXor => reduction(c, inst, BOOL),
        _ => return None,
    };
    Some(operands.and_then(|()| scopes::scope(c, inst.id(0))).map(|scope| {
        check!(c, scope == Scope::Subgroup, Rule::GroupScope, inst, "the scope is {scope:?}, not Subgroup");
    }))
}

fn reduction(c: &Body, inst: &Instruction, want: Want) -> Checked {
    c.result(inst, want)?;
    c.like_result(inst, 2..3)?;
    let clustered = GroupOperation::ClusteredReduce as u32;
    ensure!(inst.word(1) <= clustered, "Pumice has no partitioned group operations");
    ensure!(
        (inst.word(1) == clustered) == (inst.operands.len() == 4),
        "ClusteredReduce, and nothing else, has a cluster size"
    );
    cluster(c, inst)
}

fn cluster(c: &Body, inst: &Instruction) -> Checked {
    let Some(id) = inst.ids(3).next() else { return Ok(()) };
    c.constant(id, LANE)?;
    let size = c.fixed_integer(id).unwrap_or(1);
    ensure!(u32::try_from(size).is_ok_and(u32::is_power_of_two), "the cluster size {size} is not a power of two");
    Ok(())
}
