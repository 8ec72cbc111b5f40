//! Subgroup operations at every subgroup size, with all lanes active and with some.

use pumice_tests::*;
use std::fmt::Write;

/// What one invocation can see of its subgroup.
struct View<'a> {
    lane: usize,
    /// Each lane's `x`.
    values: &'a [u32],
    active: &'a [usize],
}

impl View<'_> {
    fn over(&self, include: impl Fn(usize) -> bool) -> impl Iterator<Item = u32> {
        self.active.iter().filter(move |&&lane| include(lane)).map(|&lane| self.values[lane])
    }

    fn all(&self) -> impl Iterator<Item = u32> {
        self.over(|_| true)
    }

    fn odd_ballot(&self) -> u64 {
        self.active.iter().map(|&lane| u64::from(self.values[lane] & 1) << lane).sum()
    }
}

type Case = (&'static str, fn(&View<'_>) -> u32);

/// With `divergent`, the invocations whose `x` is a multiple of 3 return first.
#[track_caller]
fn check(cases: &[Case], divergent: bool) {
    const INVOCATIONS: usize = 128;
    let mut source = String::new();
    for class in ["vote", "ballot", "arithmetic", "shuffle", "shuffle_relative", "clustered", "quad"] {
        writeln!(source, "#extension GL_KHR_shader_subgroup_{class} : require").unwrap();
    }
    source += "layout(local_size_x = 64) in;
               layout(binding = 0) buffer Inputs { uint inputs[]; };
               layout(binding = 1) buffer Outputs { uint outputs[]; };
               void main() {
                   uint lane = gl_SubgroupInvocationID, i = gl_WorkGroupID.x * 64 + gl_SubgroupID * gl_SubgroupSize + lane;
                   uint x = inputs[i];";
    writeln!(source, "if ({divergent} && x % 3 == 0) return;").unwrap();
    for (k, (expression, _)) in cases.iter().enumerate() {
        writeln!(source, "outputs[{} + i] = uint({expression});", k * INVOCATIONS).unwrap();
    }
    let (gpu, shader, words) = (Gpu::new(), Spirv::compute(&(source + "}")), Random::new(1).words(INVOCATIONS));
    for size in gpu.subgroup_sizes(&[4, 8, 16, 32, 64]) {
        let outputs = gpu.zeroed::<u32>(cases.len() * INVOCATIONS);
        gpu.compute(&shader).bind([gpu.buffer(&words).storage(), outputs.storage()]).subgroup_size(size).run([2, 1, 1]);
        for ((expression, reference), actual) in cases.iter().zip(outputs.read::<[u32; INVOCATIONS]>()) {
            let mut expected = Vec::new();
            for values in words.chunks(size as usize) {
                let active: &Vec<_> = &(0..values.len()).filter(|&lane| !divergent || values[lane] % 3 != 0).collect();
                let result = |lane| if active.contains(&lane) { reference(&View { lane, values, active }) } else { 0 };
                expected.extend((0..values.len()).map(result));
            }
            assert_same(&actual, &expected, format_args!("{expression} at size {size}, divergent: {divergent}"));
        }
    }
}

#[test]
fn votes_and_ballots_count_only_active_lanes() {
    let cases: &[Case] = &[
        ("gl_SubgroupSize * 1000 + gl_NumSubgroups", |v| (v.values.len() * 1000 + 64 / v.values.len()) as u32),
        ("subgroupElect()", |v| (v.lane == v.active[0]).into()),
        ("subgroupAll(x % 8 != 1)", |v| v.all().all(|x| x % 8 != 1).into()),
        ("subgroupAny(x % 6 == 0)", |v| v.all().any(|x| x % 6 == 0).into()),
        ("subgroupAllEqual(x % 3 == 0)", |v| v.all().all(|x| (x % 3 == 0) == (v.values[v.lane] % 3 == 0)).into()),
        ("subgroupBroadcastFirst(x)", |v| v.values[v.active[0]]),
        ("subgroupBallot(x % 2 == 1).x", |v| v.odd_ballot() as u32),
        ("subgroupBallot(x % 2 == 1).y", |v| (v.odd_ballot() >> 32) as u32),
        ("subgroupBallotBitCount(subgroupBallot(x % 2 == 1))", |v| v.odd_ballot().count_ones()),
        ("subgroupBallotExclusiveBitCount(subgroupBallot(true))", |v| v.over(|lane| lane < v.lane).count() as u32),
        ("subgroupBallotInclusiveBitCount(subgroupBallot(true))", |v| v.over(|lane| lane <= v.lane).count() as u32),
        ("subgroupBallotFindLSB(subgroupBallot(true))", |v| v.active[0] as u32),
        ("subgroupBallotFindMSB(subgroupBallot(true))", |v| v.active[v.active.len() - 1] as u32),
        ("subgroupBallotBitExtract(subgroupBallot(true), lane ^ 1)", |v| v.active.contains(&(v.lane ^ 1)).into()),
        ("subgroupInverseBallot(uvec4(0x22222222))", |v| (v.lane % 4 == 1).into()),
        ("gl_SubgroupLtMask.x", |v| ((1u64 << v.lane) - 1) as u32),
    ];
    check(cases, false);
    check(cases, true);
}

#[test]
fn reductions_and_scans_skip_inactive_lanes() {
    let cases: &[Case] = &[
        ("subgroupAdd(x)", |v| v.all().fold(0, u32::wrapping_add)),
        ("subgroupMul(x | 1)", |v| v.all().fold(1, |product, x| product.wrapping_mul(x | 1))),
        ("subgroupMin(x)", |v| v.all().fold(u32::MAX, u32::min)),
        ("subgroupMax(int(x))", |v| v.all().fold(i32::MIN, |most, x| most.max(x as i32)) as u32),
        ("subgroupAnd(x)", |v| v.all().fold(u32::MAX, |all, x| all & x)),
        ("subgroupOr(x)", |v| v.all().fold(0, |any, x| any | x)),
        ("subgroupXor(x)", |v| v.all().fold(0, |parity, x| parity ^ x)),
        ("subgroupAdd(3)", |v| 3 * v.active.len() as u32),
        ("subgroupAdd(float(x & 255))", |v| v.all().map(|x| x & 255).sum()),
        ("subgroupMin(float(x & 255))", |v| v.all().fold(255, |least, x| least.min(x & 255))),
        ("subgroupInclusiveAdd(x)", |v| v.over(|lane| lane <= v.lane).fold(0, u32::wrapping_add)),
        ("subgroupExclusiveMin(x)", |v| v.over(|lane| lane < v.lane).fold(u32::MAX, u32::min)),
        ("subgroupClusteredAdd(x, 4)", |v| v.over(|lane| lane / 4 == v.lane / 4).fold(0, u32::wrapping_add)),
    ];
    check(cases, false);
    check(cases, true);
}

#[test]
fn shuffles_and_quad_operations_read_the_named_lane() {
    let cases: &[Case] = &[
        ("subgroupBroadcast(x, 2)", |v| v.values[2]),
        ("subgroupShuffle(x, x % gl_SubgroupSize)", |v| v.values[v.values[v.lane] as usize % v.values.len()]),
        ("subgroupShuffleXor(x, 3)", |v| v.values[v.lane ^ 3]),
        ("subgroupShuffleUp(x, 1) * uint(lane >= 1)", |v| v.lane.checked_sub(1).map_or(0, |lane| v.values[lane])),
        ("subgroupShuffleDown(x, 2) * uint(lane + 2 < gl_SubgroupSize)", |v| *v.values.get(v.lane + 2).unwrap_or(&0)),
        ("subgroupQuadBroadcast(x, 1)", |v| v.values[v.lane & !3 | 1]),
        ("subgroupQuadSwapHorizontal(x)", |v| v.values[v.lane ^ 1]),
        ("subgroupQuadSwapVertical(x)", |v| v.values[v.lane ^ 2]),
        ("subgroupQuadSwapDiagonal(x)", |v| v.values[v.lane ^ 3]),
    ];
    check(cases, false);
}
