//! Sampling, gathering and the level-of-detail query, for every format and sampler.

use super::access::{Placement, below, replace};
use super::bilinear::{self, Colors, Taps};
use super::cube::{self, Faces};
use super::lanes::{Floats, Group, Ints, Levels, Mask, Words, select_layer, swizzled, to_float, to_int};
use super::lod::{self, Derivatives, FULL_WEIGHT, Probes, Selection};
use super::{AddressMode, Reduction, Sampler, staged};
use crate::format::Texels;
use crate::image::{ImageView, WEIGHT_BITS};
use crate::list::List;
use crate::simd::{clamp, dispatch, each_lane, fma, level};
use fearless_simd::prelude::*;
use pumice_compiler::abi::{FAR_OFFSET, FAR_TEXELS, ImageDim, ImageKind};

pub fn perform(group: &mut Group, view: &ImageView, sampler: &Sampler) {
    dispatch!(level(), simd => perform_with(simd, group, view, sampler));
}

#[inline(always)]
fn perform_with<S: Simd>(simd: S, group: &mut Group, view: &ImageView, sampler: &Sampler) {
    let unit = Unit::new(simd, group, view, sampler);
    let footprint = unit.footprint();
    let biased = lod::biased(simd, group, sampler, footprint.lod);
    let selection = lod::select(sampler, biased, lod::least(simd, group), view.sampled().levels().len());
    match group.call.op.kind {
        ImageKind::Lod => {
            let accessed = to_float(selection.level) + to_float(selection.blend) / FULL_WEIGHT as f32;
            group.set_component(0, accessed.bitcast::<Words<S>>().into());
            group.set_component(1, biased.bitcast::<Words<S>>().into());
        }
        ImageKind::Gather => {
            let texels = unit.gather(&footprint);
            group.set_texels(&texels);
        }
        _ => {
            let texels = unit.sample(&footprint, selection);
            group.set_swizzled(view, &texels);
        }
    }
}

/// What a pixel covers in the image.
struct Footprint<S: Simd> {
    centre: [Floats<S>; 3],
    /// The array layer or cube face.
    layer: Ints<S>,
    /// The level of detail that the derivatives give.
    lod: Floats<S>,
    probes: Option<Probes<S>>,
}

/// The two texels around a coordinate on one axis.
#[derive(Clone, Copy)]
struct Span<S: Simd> {
    /// Wrapped. With a border or on a cube, they may lie outside `0..size`.
    texels: [Ints<S>; 2],
    weights: [Floats<S>; 2],
    /// The second weight in steps of the filter.
    fraction: Ints<S>,
    size: Ints<S>,
}

/// The constant inputs of one operation.
struct Unit<'a, S: Simd> {
    simd: S,
    group: &'a Group<'a>,
    view: &'a ImageView,
    sampler: &'a Sampler,
    /// The axes that are filtered.
    axes: usize,
    cube: bool,
    /// Whether a filter crosses from one face of a cube to the next.
    seamless: bool,
}

impl<'a, S: Simd> Unit<'a, S> {
    #[inline(always)]
    fn new(simd: S, group: &'a Group<'a>, view: &'a ImageView, sampler: &'a Sampler) -> Self {
        let axes = match group.call.op.dim {
            ImageDim::D1 | ImageDim::Buffer => 1,
            ImageDim::D2 | ImageDim::Cube | ImageDim::Subpass => 2,
            ImageDim::D3 => 3,
        };
        let cube = group.call.op.dim == ImageDim::Cube;
        Self { simd, group, view, sampler, axes, cube, seamless: cube && !sampler.cube_seams }
    }

    #[inline(always)]
    fn footprint(&self) -> Footprint<S> {
        let (simd, group, call) = (self.simd, self.group, &*self.group.call);
        let (zero, extent) = (Floats::splat(simd, 0.0), self.view.extent());
        let mut centre = [zero; 3];
        let mut derivatives: [Derivatives<S>; 3] = [[zero; 2]; 3];
        let layer = if self.cube {
            let faces = Faces::select(simd, group);
            [centre[0], centre[1]] = faces.position();
            [derivatives[0], derivatives[1]] = faces.derivatives(group);
            faces.layer(group, extent[2])
        } else {
            for axis in 0..self.axes {
                centre[axis] = group.floats(simd, &call.coordinates[axis]);
                derivatives[axis] = lod::derivatives(simd, group, axis);
            }
            select_layer(group.floats(simd, &call.layer), if call.op.arrayed { extent[2] } else { 1 })
        };
        let mut footprint = Footprint { centre, layer, lod: zero, probes: None };
        if !lod::has_derivatives(call.op.lod) {
            return footprint;
        }

        (footprint.lod, footprint.probes) = lod::from_derivatives(&derivatives[..self.axes], extent, self.sampler);
        footprint
    }

    #[inline(always)]
    fn sample(&self, footprint: &Footprint<S>, selection: Selection<S>) -> Texels {
        let (group, one) = (self.group, Floats::splat(self.simd, 1.0));
        let integers = self.view.sampled().format().numeric.is_integer();
        let levels = if group.any(selection.blend.simd_ne(0)) && !integers { 2 } else { 1 };
        let corners = if group.any(selection.linear) && !integers { 1 << self.axes } else { 1 };
        let spread = footprint.probes.filter(|_| !integers);
        let probes = if let Some(spread) = &spread { spread.most(group) } else { 1 };
        let blend = to_float(selection.blend) * (1.0 / FULL_WEIGHT as f32);

        let mut sums = Sums::new(self.simd, self.sampler.reduction);
        let mut texels = Texels::default();
        let first = Levels::new(selection.level);
        for next in 0..levels {
            let level = first.advanced(next, self.view.sampled().levels().len() as i32 - 1);
            let placement = Placement::new(group, self.view.sampled(), level);
            for probe in 0..probes {
                let mut weight = if next == 0 { one - blend } else { blend };
                let mut position = footprint.centre;
                if let Some(spread) = spread.as_ref().filter(|_| probes > 1) {
                    spread.place(probe, &mut position, &mut weight);
                }
                let spans = self.spans(position, footprint.layer, level, selection.linear);
                let mut corner = 0;
                while corner < corners {
                    if corners >= 4
                        && corner % 4 == 0
                        && let Some(taps) = self.taps(&placement, &spans, corner / 4, weight)
                    {
                        self.blend(&placement, taps, &mut sums.components);
                        corner += 4;
                        continue;
                    }
                    let sides = [corner & 1, corner >> 1 & 1, corner >> 2 & 1];
                    self.read(&placement, &spans, sides, &mut texels);
                    if levels as usize * probes * corners == 1 {
                        return texels;
                    }
                    let share = spans[0].weights[sides[0]] * spans[1].weights[sides[1]] * spans[2].weights[sides[2]];
                    sums.add(&texels, weight * share);
                    corner += 1;
                }
            }
        }
        sums.finish()
    }

    #[inline(always)]
    fn gather(&self, footprint: &Footprint<S>) -> Texels {
        let level = Levels::new(Ints::splat(self.simd, 0));
        let placement = Placement::new(self.group, self.view.sampled(), level);
        let spans = self.spans(footprint.centre, footprint.layer, level, Mask::splat(self.simd, true));
        let op = self.group.call.op;
        let [mut gathered, mut texels] = [Texels::default(); 2];
        for (result, sides) in gathered.iter_mut().zip([[0, 1, 0], [1, 1, 0], [1, 0, 0], [0, 0, 0]]) {
            self.read(&placement, &spans, sides, &mut texels);
            *result = swizzled(self.view, &texels, if op.compare { 0 } else { op.component.into() });
        }
        gathered
    }

    /// The spans in x, y and slices. An axis that is not filtered has all its weight on the first texel.
    #[inline(always)]
    fn spans(&self, position: [Floats<S>; 3], layer: Ints<S>, level: Levels<S>, linear: Mask<S>) -> [Span<S>; 3] {
        let (zero, extent) = (Ints::splat(self.simd, 0), self.view.extent());
        let flat =
            Span { texels: [zero; 2], weights: [to_float(zero + 1), to_float(zero)], fraction: zero, size: zero + 1 };
        let mut spans = [flat, flat, Span { texels: [layer; 2], size: zero + extent[2] as i32, ..flat }];
        for axis in 0..self.axes {
            spans[axis] = self.span(axis, position[axis], level.size(extent[axis]), linear);
        }
        spans
    }

    #[inline(always)]
    fn span(&self, axis: usize, coordinate: Floats<S>, size: Ints<S>, linear: Mask<S>) -> Span<S> {
        let (call, mode) = (&*self.group.call, self.sampler.address_modes[axis]);
        let coordinate = match mode {
            _ if self.seamless => clamp(coordinate, 0.0, 1.0),
            AddressMode::Repeat => repeated(coordinate),
            AddressMode::MirroredRepeat => coordinate - (coordinate * 0.5).floor() * 2.0,
            _ => coordinate,
        };
        let period = if self.sampler.unnormalized { Ints::splat(self.simd, FULL_WEIGHT) } else { size << WEIGHT_BITS };
        let mut fixed = FixedPoint::new(linear).of_any(coordinate, period);
        if call.op.offset && !self.cube {
            fixed += self.group.ints(self.simd, &call.offset[axis]).max(-FAR_OFFSET).min(FAR_OFFSET) << WEIGHT_BITS;
        }
        let first = fixed >> WEIGHT_BITS;
        let fraction = to_float(fixed & (FULL_WEIGHT - 1)) * (1.0 / FULL_WEIGHT as f32);
        let texels = if self.seamless {
            // Only a linear filter crosses to the next face.
            [linear.select(first, first.min(size - 1)), (first + 1).min(size)]
        } else if mode == AddressMode::Repeat && !call.op.offset && !self.sampler.unnormalized {
            [wrap_once(first, size), wrap_once(first + 1, size)]
        } else {
            [wrap(mode, first, size), wrap(mode, first + 1, size)]
        };
        Span {
            texels,
            weights: [Floats::splat(self.simd, 1.0) - fraction, fraction],
            fraction: fixed & (FULL_WEIGHT - 1),
            size,
        }
    }

    /// Where one corner of the spans is, and the active lanes in which that is the border.
    #[inline(always)]
    fn corner(&self, spans: &[Span<S>; 3], sides: [usize; 3]) -> ([Ints<S>; 3], u16) {
        let mut at = [spans[0].texels[sides[0]], spans[1].texels[sides[1]], spans[2].texels[sides[2]]];
        let inside = below(at[0], spans[0].size) & below(at[1], spans[1].size) & below(at[2], spans[2].size);
        let mut border = !(inside.to_bitmask() as u16) & self.group.active;
        if self.seamless {
            for lane in each_lane(std::mem::take(&mut border)) {
                [at[0][lane], at[1][lane], at[2][lane]] =
                    cube::across_edge(at[0][lane], at[1][lane], at[2][lane], spans[0].size[lane]);
            }
        }
        (at, border)
    }

    /// The four corners in one slice, if [`bilinear`] can blend them.
    #[inline(always)]
    fn taps(&self, placement: &Placement<S>, spans: &[Span<S>; 3], side: usize, weight: Floats<S>) -> Option<Taps<S>> {
        let plane = self.view.sampled();
        if self.sampler.reduction != Reduction::WeightedAverage
            || plane.format().is_compressed()
            || plane.goes_by_lane()
        {
            return None;
        }
        let mut offsets = [Words::splat(self.simd, 0); 4];
        for (corner, offsets) in offsets.iter_mut().enumerate() {
            let (at, 0) = self.corner(spans, [corner & 1, corner >> 1, side % 2]) else { return None };
            *offsets = Words::simd_from(self.simd, placement.offsets(plane, at));
        }
        let (fractions, weight) = ([spans[0].fraction, spans[1].fraction], weight * spans[2].weights[side % 2]);
        Some(Taps::new(offsets, plane.format().bytes, fractions, weight, 0))
    }

    #[inline(always)]
    fn blend(&self, placement: &Placement<S>, taps: Taps<S>, sum: &mut Colors<S>) {
        let (texture, all, sums) = (self.view.sampled().texture(), &mut List::new(), &mut List::new());
        let references = [bilinear::reference(self.simd, self.group, texture.format)];
        all.push(taps);
        sums.push(*sum);
        let comparison = self.group.call.op.compare.then_some((self.sampler.compare, &references[..]));
        if placement.is_ready {
            bilinear::add(self.simd, texture, all, comparison, sums);
        } else {
            staged::add(self.simd, self.view.sampled(), all, comparison, sums);
        }
        *sum = sums[0];
    }

    /// Reads one corner of the spans, and does border replacement and depth comparison.
    #[inline(always)]
    fn read(&self, placement: &Placement<S>, spans: &[Span<S>; 3], sides: [usize; 3], texels: &mut Texels) {
        let (plane, (at, border)) = (self.view.sampled(), self.corner(spans, sides));
        placement.read(plane, at, self.group.active & !border, texels);
        if border != 0 {
            replace(plane, Mask::from_bitmask(self.simd, border.into()), self.sampler.border, texels);
        }
        if self.group.call.op.compare {
            let reference = bilinear::reference(self.simd, self.group, plane.format());
            let passed =
                bilinear::compare(self.sampler.compare, reference, Words::simd_from(self.simd, texels[0]).bitcast());
            texels[0] = passed.bitcast::<Words<S>>().into();
        }
    }
}

/// Turns a coordinate into the first texel that a filter reads, with the weight of the next in the low [`WEIGHT_BITS`] bits.
#[derive(Clone, Copy)]
pub struct FixedPoint<S: Simd> {
    bias: Floats<S>,
    kept: Ints<S>,
}

impl<S: Simd> FixedPoint<S> {
    #[inline(always)]
    pub fn new(linear: Mask<S>) -> Self {
        let simd = linear.token();
        Self {
            bias: linear.select(Floats::splat(simd, 0.5 - (FULL_WEIGHT / 2) as f32), Floats::splat(simd, 0.0)),
            kept: linear.select(Ints::splat(simd, -1), Ints::splat(simd, -FULL_WEIGHT)),
        }
    }

    /// For a coordinate from 0 to 1, on an axis of `period` steps.
    #[inline(always)]
    pub fn of(self, coordinate: Floats<S>, period: Ints<S>) -> Ints<S> {
        to_int(fma(coordinate, to_float(period), self.bias).floor()) & self.kept
    }

    #[inline(always)]
    pub fn of_any(self, coordinate: Floats<S>, period: Ints<S>) -> Ints<S> {
        const FAR: f32 = FAR_TEXELS * FULL_WEIGHT as f32;
        to_int(clamp(fma(coordinate, to_float(period), self.bias), -FAR, FAR).floor()) & self.kept
    }
}

/// A coordinate's place within its repetition, from 0 to below 1.
#[inline(always)]
pub fn repeated<S: Simd>(coordinate: Floats<S>) -> Floats<S> {
    clamp(coordinate - coordinate.floor(), 0.0, 1f32.next_down())
}

/// Brings a value that is less than a period outside `0..period` into it.
#[inline(always)]
fn wrap_once<S: Simd>(value: Ints<S>, period: Ints<S>) -> Ints<S> {
    // Of the three candidates, the one in range is the least as an unsigned number.
    let (value, period) = (value.bitcast::<Words<S>>(), period.bitcast::<Words<S>>());
    value.min(value + period).min(value - period).bitcast()
}

#[inline(always)]
fn modulo<S: Simd>(texel: Ints<S>, period: Ints<S>) -> Ints<S> {
    texel - to_int(((to_float(texel) + 0.5) / to_float(period)).floor()) * period
}

#[inline(always)]
fn wrap<S: Simd>(mode: AddressMode, texel: Ints<S>, size: Ints<S>) -> Ints<S> {
    match mode {
        AddressMode::Repeat => modulo(texel, size),
        AddressMode::MirroredRepeat => {
            let phase = modulo(texel, size + size);
            phase.min(size + size - 1 - phase)
        }
        AddressMode::ClampToEdge => texel.max(0).min(size - 1),
        AddressMode::ClampToBorder => texel,
        AddressMode::MirrorClampToEdge => texel.max(!texel).min(size - 1),
    }
}

/// The texels under a filter so far. A texel of weight 0 takes no part, even if it is infinite or NaN.
struct Sums<S: Simd> {
    reduction: Reduction,
    components: [Floats<S>; 4],
}

impl<S: Simd> Sums<S> {
    #[inline(always)]
    fn new(simd: S, reduction: Reduction) -> Self {
        let neutral = match reduction {
            Reduction::WeightedAverage => -0.0,
            Reduction::Min => f32::INFINITY,
            Reduction::Max => f32::NEG_INFINITY,
        };
        Self { reduction, components: [Floats::splat(simd, neutral); 4] }
    }

    #[inline(always)]
    fn add(&mut self, texels: &Texels, weight: Floats<S>) {
        let counted = weight.simd_gt(0.0);
        for (sum, values) in self.components.iter_mut().zip(texels) {
            let values: Floats<S> = Words::simd_from(weight.simd, *values).bitcast();
            *sum = match self.reduction {
                Reduction::WeightedAverage => counted.select(*sum + values * weight, *sum),
                Reduction::Min => (counted & values.simd_lt(*sum)).select(values, *sum),
                Reduction::Max => (counted & values.simd_gt(*sum)).select(values, *sum),
            };
        }
    }

    #[inline(always)]
    fn finish(&self) -> Texels {
        let mut texels = Texels::default();
        for (values, sum) in texels.iter_mut().zip(self.components) {
            *values = sum.bitcast::<Words<S>>().into();
        }
        texels
    }
}
