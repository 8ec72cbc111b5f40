//! The short way to sample a 2D image or the faces of a cube.
//!
//! It picks the same texels and weights as [`super::filter`], but takes each step for all groups
//! before the next, so that their latencies overlap. It gives a bit for each group that it has served, and leaves those
//! that need more. The view's swizzle is left to the caller.

use super::bilinear::{self, AllTaps, Taps};
use super::cube::Faces;
use super::fetch::{self, Located};
use super::filter::{FixedPoint, repeated};
use super::groups::{Groups, MOST_GROUPS};
use super::lanes::{Floats, Group, Ints, LANES, Levels, Mask, Words, select_layer, to_float};
use super::lod::{self, FULL_WEIGHT, Probes, Selection};
use super::pairs::Pattern;
use super::{AddressMode, Reduction, Sampler, staged};
use crate::image::{ImageView, Texture, WEIGHT_BITS};
use crate::list::List;
use crate::simd::{LANE_NUMBERS, columns, look_up, prefetch};
use fearless_simd::prelude::*;
use pumice_compiler::abi::{FAR_OFFSET, ImageDim, ImageKind, ImageOp, LodMode};

#[inline(always)]
pub fn applies(op: ImageOp, view: &ImageView) -> bool {
    let is_flat = op.dim == ImageDim::D2 || op.dim == ImageDim::Cube && op.kind == ImageKind::Sample;
    let plane = view.sampled();
    is_flat && !op.multisampled && view.ycbcr().is_none() && !plane.format().is_compressed() && !plane.goes_by_lane()
}

/// What the level of detail has decided for a group.
#[derive(Clone, Copy)]
struct Choice<S: Simd> {
    selection: Selection<S>,
    /// 1 or 2.
    levels: i32,
    probes: usize,
}

/// Where a group samples.
#[derive(Clone, Copy)]
struct Point<S: Simd> {
    position: [Floats<S>; 2],
    layer: Option<Ints<S>>,
}

/// The state of one sampling instruction, for all groups.
struct Sampling<'a, S: Simd> {
    simd: S,
    view: &'a ImageView,
    sampler: &'a Sampler,
    choices: &'a mut List<Choice<S>, MOST_GROUPS>,
    /// Empty unless the filter is anisotropic.
    spreads: &'a mut List<Probes<S>, MOST_GROUPS>,
    /// Empty unless the image is a cube.
    faces: &'a mut List<Point<S>, MOST_GROUPS>,
    taps: &'a mut AllTaps<S>,
    /// The group that each sum belongs to, and the other way round.
    owners: &'a mut List<usize, MOST_GROUPS>,
    sum_of: [usize; MOST_GROUPS],
    /// The groups in which each lane has all its weight on one texel, as when an image is drawn at its own size.
    singles: &'a mut Located<S>,
    /// A bit for each group that needs nothing more than is done here.
    served: u32,
}

#[inline(always)]
pub fn sample<S: Simd>(simd: S, groups: &mut Groups, view: &ImageView, sampler: &Sampler) -> u32 {
    let (texture, op, served) = (view.sampled().texture(), groups.call().op, (1 << groups.numbers().len()) - 1);
    if sampler.unnormalized || sampler.reduction != Reduction::WeightedAverage {
        return 0;
    }
    let (choices, spreads, taps, singles) = (&mut List::new(), &mut List::new(), &mut List::new(), &mut List::new());
    let (is_cube, faces, owners, sum_of) =
        (op.dim == ImageDim::Cube, &mut List::new(), &mut List::new(), [0; MOST_GROUPS]);
    let mut sampling = Sampling { simd, view, sampler, choices, spreads, faces, taps, owners, sum_of, singles, served };
    let filters = if is_cube {
        simd.vectorize(
            #[inline(always)]
            || sampling.choose::<true>(groups),
        )
    } else {
        sampling.choose::<false>(groups)
    };
    if (filters || op.compare) && texture.format.numeric.is_integer() {
        return 0;
    }
    let is_ready = sampling.is_ready(groups);
    let is_bare = !(is_cube || op.arrayed || op.offset) && sampling.spreads.is_empty();
    let (sums, references) = (&mut List::new(), &mut List::<Floats<S>, MOST_GROUPS>::new());
    for probe in 0..sampling.choices.iter().map(|choice| choice.probes).max().unwrap_or(0) {
        sampling.taps.clear();
        if is_bare {
            simd.vectorize(
                #[inline(always)]
                || sampling.add_taps::<true>(groups, probe),
            );
        } else {
            simd.vectorize(
                #[inline(always)]
                || sampling.add_taps::<false>(groups, probe),
            );
        }
        if op.compare && probe == 0 {
            for &number in sampling.owners.iter() {
                references.push(bilinear::reference(simd, &groups.get(number), texture.format));
            }
        }
        let comparison = op.compare.then_some((sampler.compare, &references[..]));
        if !is_ready {
            staged::add(simd, view.sampled(), sampling.taps, comparison, sums);
        } else if !sampling.taps.is_empty() {
            bilinear::add(simd, texture, sampling.taps, comparison, sums);
        }
    }
    for (&number, [r, g, b, a]) in sampling.owners.iter().zip(sums.iter()) {
        groups.get(number).set_colors([*r, *g, *b, *a]);
    }
    if is_ready {
        fetch::texels(groups, texture, sampling.singles);
    } else {
        staged::texels(simd, groups, view.sampled(), sampling.singles);
    }
    sampling.served
}

impl<S: Simd> Sampling<'_, S> {
    /// Gives whether any group blends texels.
    #[inline(always)]
    fn choose<const CUBE: bool>(&mut self, groups: &mut Groups) -> bool {
        let (simd, plane, sampler) = (self.simd, self.view.sampled(), self.sampler);
        let (levels, zero) = (plane.levels().len(), Ints::splat(simd, 0));
        let one_level = !CUBE && (levels == 1 || sampler.max_lod <= 0.0);
        if one_level && sampler.linear_magnification == sampler.linear_minification && sampler.anisotropy.is_none() {
            let selection =
                Selection { level: zero, blend: zero, linear: Mask::splat(simd, sampler.linear_magnification) };
            for _ in groups.numbers() {
                self.choices.push(Choice { selection, levels: 1, probes: 1 });
            }
            return sampler.linear_magnification;
        }
        let op = groups.call().op;
        let is_even = sampler.linear_magnification == sampler.linear_minification && sampler.anisotropy.is_none();
        match op.lod {
            LodMode::Implicit if !CUBE && is_even && !op.min_lod => self.choose_by_quad(groups),
            _ => self.choose_by_lane::<CUBE>(groups),
        }
    }

    /// Whether all the chosen levels can be read in the plane's own memory.
    #[inline(always)]
    fn is_ready(&self, groups: &mut Groups) -> bool {
        let (plane, mut is_ready) = (self.view.sampled(), true);
        if plane.first_ready_level() > 0 {
            for (number, choice) in self.choices.iter().enumerate() {
                is_ready &= Levels::new(choice.selection.level).are_ready(&groups.get(number), plane);
            }
        }
        is_ready
    }

    /// For a level of detail that is the same in each quad, and has no say in the filter. Four groups fill one vector.
    #[inline(always)]
    fn choose_by_quad(&mut self, groups: &mut Groups) -> bool {
        let (simd, sampler, count) = (self.simd, self.sampler, groups.numbers().len());
        let (linear, mut filters) = (Mask::splat(simd, sampler.linear_magnification), sampler.linear_magnification);
        for first in (0..count).step_by(4) {
            let mut derivatives = [[Floats::splat(simd, 0.0); 2]; 2];
            for (axis, derivatives) in derivatives.iter_mut().enumerate() {
                let mut quads = [[0; LANES]; 4];
                for (number, quads) in (first..).zip(&mut quads) {
                    *quads = groups.get(number.min(count - 1)).call.coordinates[axis].0;
                }
                let [corner, right, below, _] = columns(simd, bytemuck::cast_ref(&quads));
                let corner: Floats<S> = corner.bitcast();
                *derivatives = [right.bitcast::<Floats<S>>() - corner, below.bitcast::<Floats<S>>() - corner];
            }
            let lod = lod::from_derivatives(&derivatives, self.view.extent(), sampler).0 + sampler.lod_bias;
            let Selection { level, blend, .. } = lod::select(sampler, lod, None, self.view.sampled().levels().len());
            let (both, blends): (Words<S>, _) =
                ((level << WEIGHT_BITS | blend).bitcast(), blend.simd_ne(0).to_bitmask());
            filters |= blends != 0;
            for group in 0..(count - first).min(4) {
                let quads = (Words::simd_from(simd, LANE_NUMBERS) >> 2) + 4 * group as u32;
                let both: Ints<S> = look_up(both.as_array(), quads).bitcast();
                let selection = Selection { level: both >> WEIGHT_BITS, blend: both & (FULL_WEIGHT - 1), linear };
                self.choices.push(Choice {
                    selection,
                    levels: 1 + i32::from(blends >> (4 * group) & 15 != 0),
                    probes: 1,
                });
            }
        }
        filters
    }

    #[inline(always)]
    fn choose_by_lane<const CUBE: bool>(&mut self, groups: &mut Groups) -> bool {
        let (simd, sampler, levels) = (self.simd, self.sampler, self.view.sampled().levels().len());
        let (extent, mut filters) = (self.view.extent(), false);
        for number in groups.numbers() {
            let (group, mut lod, mut probes) = (groups.get(number), Floats::splat(simd, 0.0), 1);
            let faces = if CUBE { Some(Faces::select(simd, &group)) } else { None };
            if let Some(faces) = &faces {
                self.faces.push(Point { position: faces.position(), layer: Some(faces.layer(&group, extent[2])) });
            }
            if lod::has_derivatives(group.call.op.lod) {
                let derivatives = match &faces {
                    Some(faces) => faces.derivatives(&group),
                    None => [lod::derivatives(simd, &group, 0), lod::derivatives(simd, &group, 1)],
                };
                let spread;
                (lod, spread) = lod::from_derivatives(&derivatives, extent, sampler);
                if let Some(spread) = spread {
                    probes = spread.most(&group);
                    self.spreads.push(spread);
                }
            }
            let selection =
                lod::select(sampler, lod::biased(simd, &group, sampler, lod), lod::least(simd, &group), levels);
            let blends = group.any(selection.blend.simd_ne(0));
            filters |= blends | (probes > 1) | group.any(selection.linear);
            self.choices.push(Choice { selection, levels: 1 + i32::from(blends), probes });
        }
        filters
    }

    /// Finds the texels of one probe. `BARE` promises that there is no layer, offset or anisotropy.
    #[inline(always)]
    fn add_taps<const BARE: bool>(&mut self, groups: &mut Groups, probe: usize) {
        let (simd, view, sampler) = (self.simd, self.view, self.sampler);
        let (texture, last_level) = (*view.sampled().texture(), view.sampled().levels().len() as i32 - 1);
        let (extent, one, is_cube) = (view.extent(), Floats::splat(simd, 1.0), !BARE && !self.faces.is_empty());
        // A filter that crosses to the next face is left to the caller, like one that reaches a border.
        let modes =
            if is_cube && !sampler.cube_seams { [AddressMode::ClampToBorder; 3] } else { sampler.address_modes };
        let (bytes, compares) = (texture.format.bytes as i32, groups.call().op.compare);
        for (number, choice) in self.choices.iter().enumerate() {
            if !BARE && (probe >= choice.probes || self.served >> number & 1 == 0) {
                continue;
            }
            let (group, Selection { level, blend, linear }) = (groups.get(number), choice.selection);
            let Point { mut position, layer } = if is_cube {
                self.faces[number]
            } else {
                let [s, t, _] = &group.call.coordinates;
                let layer = if !BARE && group.call.op.arrayed {
                    Some(select_layer(group.floats(simd, &group.call.layer), extent[2]))
                } else {
                    None
                };
                Point { position: [group.floats(simd, s), group.floats(simd, t)], layer }
            };
            let mut share = one;
            if !BARE && choice.probes > 1 {
                self.spreads[number].place(probe, &mut position, &mut share);
            }
            for (coordinate, mode) in position.iter_mut().zip(modes) {
                if mode == AddressMode::Repeat {
                    *coordinate = repeated(*coordinate);
                }
            }
            let (fixed, second_weight) =
                (FixedPoint::new(linear), to_float(blend) * (1.0 / FULL_WEIGHT as f32) * share);
            let (mut level, mut weight) = (Levels::new(level), share - second_weight);
            for step in 0..choice.levels {
                let Some(Location { starts, columns, down }) =
                    locate::<S, BARE>(&group, view, modes, Point { position, layer }, level, fixed)
                else {
                    self.served &= !(1 << number);
                    break;
                };
                let (left, fractions) = (columns.first * bytes, [columns.fraction, down]);
                let lefts = [(starts[0] + left).bitcast(), (starts[1] + left).bitcast()];
                if choice.levels == 1
                    && (BARE || choice.probes == 1)
                    && !compares
                    && !group.any((fractions[0] | fractions[1]).simd_ne(0))
                {
                    self.singles.push((lefts[0], number));
                    break;
                }
                if step == 0 && probe == 0 {
                    self.sum_of[number % MOST_GROUPS] = self.owners.len();
                    self.owners.push(number);
                }
                let (sum, apart) =
                    (self.sum_of[number % MOST_GROUPS], columns.wraps.to_bitmask() as u16 & group.active);
                self.taps.push(Taps { lefts, fractions, weight, sum, pattern: Pattern::Pairs });
                if apart != 0 {
                    let right = columns.wraps.select(Ints::splat(simd, 0), left + bytes);
                    let rights = [(starts[0] + right).bitcast(), (starts[1] + right).bitcast()];
                    self.taps.last_mut().expect("one has been added").pattern = Pattern::Apart { lanes: apart, rights };
                }
                (level, weight) = (level.advanced(1, last_level), second_weight);
            }
        }
        for taps in self.taps.iter() {
            look_ahead(&texture, taps);
        }
    }
}

/// A group is mostly a block of 4×4 fragments, and the block below it comes a row of the tile later. Its texels lie in
/// other rows of the image, where the processor would not think of looking.
#[inline(always)]
fn look_ahead<S: Simd>(texture: &Texture, taps: &Taps<S>) {
    let [upper, lower] = &taps.lefts;
    let two_down = upper[15].wrapping_sub(upper[7]);
    for corner in [upper[15], lower[15]] {
        prefetch(texture.memory.as_ptr().wrapping_add(corner.wrapping_add(two_down) as usize));
        prefetch(texture.memory.as_ptr().wrapping_add(corner.wrapping_add(two_down.wrapping_mul(2)) as usize));
    }
}

/// The texels around a point.
struct Location<S: Simd> {
    /// The byte offsets of the upper and the lower row, and the weight of the lower one.
    starts: [Ints<S>; 2],
    down: Ints<S>,
    columns: Span<S>,
}

/// `None` if an address mode that is not handled here has a say.
#[inline(always)]
fn locate<S: Simd, const BARE: bool>(
    group: &Group,
    view: &ImageView,
    modes: [AddressMode; 3],
    Point { position: [s, t], layer }: Point<S>,
    level: Levels<S>,
    fixed: FixedPoint<S>,
) -> Option<Location<S>> {
    let (table, offset) =
        (view.sampled().table(), !BARE && group.call.op.offset && group.call.op.dim != ImageDim::Cube);
    let (mut start, pitch) = (level.look_up(&table.offsets), level.look_up(&table.row_pitches));
    if let Some(layer) = layer {
        start += layer * level.look_up(&table.slice_pitches);
    }
    let columns = Span::new(group, modes[0], offset.then_some(0), s, level.look_up(&table.steps[0]), fixed)?;
    let rows = Span::new(group, modes[1], offset.then_some(1), t, level.look_up(&table.steps[1]), fixed)?;
    let top = start + rows.first * pitch;
    let bottom = rows.wraps.select(start, top + pitch);
    Some(Location { starts: [top, bottom], down: rows.fraction, columns })
}

/// Two neighbouring texels on one axis.
struct Span<S: Simd> {
    first: Ints<S>,
    /// The second texel's weight. When clamping, it is 0 wherever that texel would lie outside.
    fraction: Ints<S>,
    /// Whether the second texel counts, and is texel 0 as the first is the last of the axis.
    wraps: Mask<S>,
}

impl<S: Simd> Span<S> {
    /// A coordinate that repeats is [`repeated`]. `offset` is the axis, if the call has offsets.
    #[inline(always)]
    fn new(
        group: &Group,
        mode: AddressMode,
        offset: Option<usize>,
        coordinate: Floats<S>,
        period: Ints<S>,
        fixed: FixedPoint<S>,
    ) -> Option<Self> {
        let last = period - FULL_WEIGHT;
        let steps = if mode == AddressMode::Repeat && offset.is_none() {
            // Only a linear filter starts outside, and only before the first texel.
            let steps: Words<S> = fixed.of(coordinate, period).bitcast();
            steps.min(steps + period.bitcast::<Words<S>>()).bitcast()
        } else {
            let mut steps = fixed.of_any(coordinate, period);
            if let Some(axis) = offset {
                steps +=
                    group.ints(period.simd, &group.call.offset[axis]).max(-FAR_OFFSET).min(FAR_OFFSET) << WEIGHT_BITS;
            }
            let clamped = steps.max(0).min(last);
            // Inside the image, all modes agree.
            if mode != AddressMode::ClampToEdge && group.any(clamped.simd_ne(steps)) {
                return None;
            }
            clamped
        };
        Some(Self { first: steps >> WEIGHT_BITS, fraction: steps & (FULL_WEIGHT - 1), wraps: steps.simd_gt(last) })
    }
}
