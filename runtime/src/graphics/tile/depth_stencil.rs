//! The depth bounds, stencil and depth tests, on one sample of a block.
//!
//! A depth is compared as the integer that its attachment holds. Floats are first put in the order of integers.

use super::buffer::{Buffers, Words};
use super::coarse::CoarseDepth;
use super::targets::Targets;
use crate::format::Numeric;
use crate::graphics::state::{AttachmentSlot, DepthBias, DepthBiasRepresentation, FixedState};
use crate::simd::clamp;
use ash::vk::{self, CompareOp, StencilOp};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, i32x16, mask32x16};
use pumice_compiler::abi::Plane;

#[derive(Clone, Copy)]
pub struct DepthStencil {
    /// What a depth of 1 is in the attachment, unless that holds floats.
    scale: Option<f32>,
    compare: Option<CompareOp>,
    writes_depth: bool,
    bounds: Option<[i32; 2]>,
    /// For back faces, then front faces.
    stencil: Option<[vk::StencilOpState; 2]>,
    /// Present if there is only a depth test, with one of the four usual operators and no negative depths.
    ordering: Option<Ordering>,
}

/// One of the four usual depth tests.
#[derive(Clone, Copy)]
pub struct Ordering {
    /// All bits if greater depths are nearer, and otherwise none.
    flip: i32,
    /// 1 if an equal depth passes.
    slack: i32,
}

impl Ordering {
    /// A number that is lower for a depth that is nearer.
    #[inline(always)]
    pub fn rank<S: Simd>(self, depths: i32x16<S>) -> i32x16<S> {
        // The maximum turns -0 into 0.
        depths.max(0) ^ self.flip
    }

    #[inline(always)]
    pub fn passes<S: Simd>(self, rank: i32x16<S>, stored: i32x16<S>) -> mask32x16<S> {
        (stored + self.slack).simd_gt(rank)
    }

    #[inline(always)]
    pub fn runs_as(self, other: Self) -> bool {
        self.flip == other.flip
    }

    /// Whether depths get nearer along this slope.
    #[inline(always)]
    pub fn nears(self, slope: f32) -> bool {
        (slope < 0.0) == (self.flip == 0)
    }
}

/// The fragments of one sample of one block.
#[derive(Clone, Copy)]
pub struct Fragments<S: Simd> {
    pub block: usize,
    pub sample: usize,
    pub lanes: u16,
    /// Clamped to what the attachment takes.
    pub depth: f32x16<S>,
    pub front: bool,
    pub stencil_reference: Option<i32x16<S>>,
}

/// The depths at points that are measured from the plane's origin.
#[inline(always)]
pub fn interpolate<S: Simd>(plane: &Plane, [x, y]: [f32x16<S>; 2], range: [f32; 2]) -> f32x16<S> {
    clamp(x * plane.per_x + y * plane.per_y + plane.at_origin, range[0], range[1])
}

#[inline(always)]
fn quantize<S: Simd>(scale: Option<f32>, depth: f32x16<S>) -> i32x16<S> {
    match scale {
        Some(scale) => (depth * scale).round_ties_even().to_int(),
        None => depth.bitcast(),
    }
}

/// A test that has an [`Ordering`], with all that it needs.
pub struct PlainTest<'a> {
    depths: &'a mut [Words],
    pub coarse: &'a mut CoarseDepth,
    samples: usize,
    scale: Option<f32>,
    pub ordering: Ordering,
    pub writes: bool,
}

impl PlainTest<'_> {
    #[inline(always)]
    pub fn rank<S: Simd>(&self, depth: f32x16<S>) -> i32x16<S> {
        self.ordering.rank(quantize(self.scale, depth))
    }

    /// Gives the lanes that pass.
    #[inline(always)]
    pub fn test<S: Simd>(&mut self, Fragments { block, sample, lanes, depth, .. }: Fragments<S>) -> u16 {
        let (simd, words) = (depth.simd, &mut self.depths[block * self.samples + sample].0);
        let (ordering, depth, stored) = (self.ordering, quantize(self.scale, depth), load(simd, words));
        let covered = mask32x16::from_bitmask(simd, lanes.into());
        let passed = covered & ordering.passes(ordering.rank(depth), ordering.rank(stored));
        if self.writes {
            *words = bytemuck::cast(passed.select(depth, stored).to_array());
        }
        passed.to_bitmask() as u16
    }
}

impl DepthStencil {
    pub fn new(fixed: &FixedState, targets: &Targets) -> Self {
        let format = targets.format(AttachmentSlot::Depth);
        let scale = format
            .filter(|format| format.numeric == Numeric::Unorm)
            .map(|format| ((1u32 << format.channels[0].bits) - 1) as f32);
        let bound = |depth: f32| {
            scale.map_or(ordered(depth.to_bits() as i32), |scale| (depth * scale).round_ties_even() as i32)
        };
        let tests_depth = fixed.depth_test && format.is_some();
        let tests_stencil = fixed.stencil_test && targets.format(AttachmentSlot::Stencil).is_some();
        let (flip, slack) = match fixed.depth_compare {
            CompareOp::LESS => (Some(0), 0),
            CompareOp::LESS_OR_EQUAL => (Some(0), 1),
            CompareOp::GREATER => (Some(-1), 0),
            CompareOp::GREATER_OR_EQUAL => (Some(-1), 1),
            _ => (None, 0),
        };
        let may_be_negative = fixed.depth_range_unrestricted && scale.is_none();
        let is_plain = tests_depth && !tests_stencil && !fixed.depth_bounds_test && !may_be_negative;
        Self {
            ordering: flip.filter(|_| is_plain).map(|flip| Ordering { flip, slack }),
            scale,
            compare: tests_depth.then_some(fixed.depth_compare),
            writes_depth: tests_depth && fixed.depth_write,
            bounds: (fixed.depth_bounds_test && format.is_some()).then(|| fixed.depth_bounds.map(bound)),
            stencil: tests_stencil.then_some([fixed.stencil[1], fixed.stencil[0]]),
        }
    }

    #[inline(always)]
    pub fn is_enabled(&self) -> bool {
        self.compare.is_some() || self.bounds.is_some() || self.stencil.is_some()
    }

    pub fn writes_depth(&self) -> bool {
        self.writes_depth
    }

    pub fn ordering(&self) -> Option<Ordering> {
        self.ordering
    }

    pub fn holds_floats(&self) -> bool {
        self.scale.is_none()
    }

    /// The attachments that the tests use, and whether they may write each.
    pub fn attachments(&self) -> impl Iterator<Item = (AttachmentSlot, bool)> {
        let writes = |face: &vk::StencilOpState| {
            face.write_mask & 0xff != 0 && [face.fail_op, face.pass_op, face.depth_fail_op] != [StencilOp::KEEP; 3]
        };
        let depth =
            (self.compare.is_some() || self.bounds.is_some()).then_some((AttachmentSlot::Depth, self.writes_depth));
        depth.into_iter().chain(self.stencil.map(|faces| (AttachmentSlot::Stencil, faces.iter().any(writes))))
    }

    /// Whether a fragment that fails the depth test now would still fail after earlier ones have written, to no effect.
    pub fn fails_for_good(&self) -> bool {
        let one_way = [CompareOp::LESS, CompareOp::LESS_OR_EQUAL, CompareOp::GREATER, CompareOp::GREATER_OR_EQUAL];
        self.stencil.is_none() && self.compare.is_some_and(|op| !self.writes_depth || one_way.contains(&op))
    }

    /// What a constant depth bias of 1 adds to a polygon that reaches this deep. By default it is the least difference
    /// that is sure to give distinct depths.
    pub fn bias_unit(&self, bias: DepthBias, deepest: f32) -> f32 {
        let scale = match bias.representation {
            DepthBiasRepresentation::Format => self.scale,
            DepthBiasRepresentation::ForceUnorm => self.scale.or(Some(((1u32 << f32::MANTISSA_DIGITS) - 1) as f32)),
            DepthBiasRepresentation::Float => return 1.0,
        };
        match scale {
            Some(scale) if bias.exact => 1.0 / (scale + 1.0),
            Some(scale) => (1.0 / scale).max(f32::EPSILON),
            None => f32::from_bits(deepest.to_bits() & f32::INFINITY.to_bits()) * f32::EPSILON,
        }
    }

    /// The short form of the tests, if they have one.
    #[inline(always)]
    pub fn plain<'a>(&self, buffers: &'a mut Buffers, writes: bool) -> Option<PlainTest<'a>> {
        let (([depths, _], coarse), writes) = (buffers.tested(), self.writes_depth && writes);
        let (samples, scale) = (depths.samples, self.scale);
        Some(PlainTest { ordering: self.ordering?, depths: depths.blocks(), coarse, samples, scale, writes })
    }

    /// Gives the lanes that pass, and if it `writes`, updates the attachments. A stencil test always does.
    #[inline(always)]
    pub fn test<S: Simd>(&self, simd: S, buffers: &mut Buffers, fragments: Fragments<S>, writes: bool) -> u16 {
        if let Some(mut plain) = self.plain(buffers, writes) {
            return plain.test(fragments);
        }
        let Fragments { block, sample, mut lanes, .. } = fragments;
        let (([depths, stencils], _), depth) = (buffers.tested(), quantize(self.scale, fragments.depth));
        if let Some([least, greatest]) = self.bounds.filter(|_| writes) {
            let stored = in_order(load(simd, depths.block(block, sample)));
            lanes &= (stored.simd_ge(least) & stored.simd_le(greatest)).to_bitmask() as u16;
        }
        let mut passed = lanes;
        if let Some(op) = self.compare {
            passed &= compare(op, in_order(depth), in_order(load(simd, depths.block(block, sample))));
        }
        if let Some(faces) = &self.stencil {
            let (face, stored) = (&faces[usize::from(fragments.front)], stencils.block(block, sample));
            let reference = fragments.stencil_reference.unwrap_or(i32x16::splat(simd, face.reference as i32)) & 0xff;
            passed = test_stencil(simd, face, reference, stored, lanes, passed);
        }
        if self.writes_depth && writes {
            store(depths.block(block, sample), passed, depth);
        }
        passed
    }
}

/// From sign and magnitude to two's complement, which leaves a normalised depth as it is.
pub fn ordered(bits: i32) -> i32 {
    if bits < 0 { i32::MIN.wrapping_sub(bits) } else { bits }
}

#[inline(always)]
fn in_order<S: Simd>(bits: i32x16<S>) -> i32x16<S> {
    bits.simd_lt(0).select(i32x16::splat(bits.simd, i32::MIN) - bits, bits)
}

#[inline(always)]
fn load<S: Simd>(simd: S, words: &[u32; 16]) -> i32x16<S> {
    i32x16::simd_from(simd, bytemuck::cast::<_, [i32; 16]>(*words))
}

#[inline(always)]
fn store<S: Simd>(words: &mut [u32; 16], lanes: u16, values: i32x16<S>) {
    let simd = values.simd;
    let merged = mask32x16::from_bitmask(simd, lanes.into()).select(values, load(simd, words));
    *words = bytemuck::cast(merged.to_array());
}

/// The bits of a `VkCompareOp` stand for less, equal and greater.
#[inline(always)]
fn compare<S: Simd>(op: CompareOp, a: i32x16<S>, b: i32x16<S>) -> u16 {
    let (less, greater) = (a.simd_lt(b).to_bitmask() as u16, a.simd_gt(b).to_bitmask() as u16);
    let counts = |bit: i32| 0u16.wrapping_sub((op.as_raw() >> bit & 1) as u16);
    (less & counts(0)) | (!(less | greater) & counts(1)) | (greater & counts(2))
}

/// Gives those of `depth_passed` that pass this test too.
#[inline(always)]
fn test_stencil<S: Simd>(
    simd: S,
    face: &vk::StencilOpState,
    reference: i32x16<S>,
    words: &mut [u32; 16],
    lanes: u16,
    depth_passed: u16,
) -> u16 {
    let (stored, compared, written) = (load(simd, words), face.compare_mask as i32, face.write_mask as i32 & 0xff);
    let passed = match face.compare_op {
        CompareOp::ALWAYS => lanes,
        op => lanes & compare(op, reference & compared, stored & compared),
    };
    macro_rules! update(($op:expr, $lanes:expr) => {
        if $op != StencilOp::KEEP {
            store(words, $lanes, (updated($op, stored, reference) & written) | (stored & !written));
        }
    });
    update!(face.fail_op, lanes & !passed);
    update!(face.depth_fail_op, passed & !depth_passed);
    update!(face.pass_op, passed & depth_passed);
    passed & depth_passed
}

#[inline(always)]
fn updated<S: Simd>(op: StencilOp, stored: i32x16<S>, reference: i32x16<S>) -> i32x16<S> {
    match op {
        StencilOp::ZERO => i32x16::splat(stored.simd, 0),
        StencilOp::REPLACE => reference,
        StencilOp::INCREMENT_AND_CLAMP => (stored + 1).min(0xff),
        StencilOp::DECREMENT_AND_CLAMP => (stored - 1).max(0),
        StencilOp::INVERT => !stored,
        StencilOp::INCREMENT_AND_WRAP => stored + 1,
        StencilOp::DECREMENT_AND_WRAP => stored - 1,
        _ => stored,
    }
}
