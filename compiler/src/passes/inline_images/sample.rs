//! Samples and gathers.
//!
//! The image unit has a short way for 2D images and a general one, and the sixteen lanes of a call take one of them
//! together. The two round differently at edges, so where the way depends on the lanes, that choice is made here too.

use super::blend::Corners;
use super::cube::Face;
use super::lod::{self, Derivatives, FULL_WEIGHT, Probes, Selection};
use super::span::{Axis, Span};
use super::view::{Level, View};
use super::{Call, Sampler, Texel, any, blend, clamp, codec, either};
use crate::abi::{AddressMode, CALL_LANES, Comparison, ImageCall, ImageDim, Kernel, Numeric, SamplerHeader};
use crate::ir::{Expr, Exprs, Ty};
use std::mem::offset_of;

/// The constant inputs of one instruction.
#[derive(Clone, Copy)]
struct Unit<'a, 'b> {
    call: Call<'a, 'b>,
    view: View<'b>,
    sampler: Sampler<'b>,
    /// The axes that are filtered.
    axes: usize,
    /// If the image is a cube.
    face: Option<Face<'b>>,
}

pub fn sample<'b>(call: Call<'_, 'b>, view: View<'b>, sampler: Sampler<'b>) -> Option<Texel<'b>> {
    let unit = Unit::new(call, view, sampler)?;
    let selection = lod::select(call, view, sampler, &unit.derivatives());
    let texel = if (selection.linear.constant(), selection.blend.constant()) == (Some(0), Some(0))
        && selection.probes.is_none()
    {
        let level = view.level(selection.level);
        unit.read(level, unit.spans(&unit.centre(), level, selection.linear, true), [0; 3])
    } else if unit.can_filter(&selection) {
        unit.filter(&selection)
    } else {
        return None;
    };
    Some(view.swizzled(texel))
}

pub fn gather<'b>(call: Call<'_, 'b>, view: View<'b>, sampler: Sampler<'b>) -> Option<Texel<'b>> {
    let (unit, level) = (Unit::new(call, view, sampler)?, view.level(view.builder().int(0)));
    let spans = unit.spans(&unit.centre(), level, view.builder().bool(true), false);
    let component = if call.op.compare { 0 } else { usize::from(call.op.component) };
    Some(
        [[0, 1, 0], [1, 1, 0], [1, 0, 0], [0, 0, 0]]
            .map(|sides| view.swizzled(unit.read(level, spans, sides))[component]),
    )
}

fn coordinates<'b>(call: Call<'_, 'b>) -> [Expr<'b>; 3] {
    [0, 1, 2].map(|axis| call.float(offset_of!(ImageCall, coordinates), axis))
}

/// The texel on these sides of the spans.
fn corner<'b>(spans: [Span<'b>; 3], sides: [usize; 3]) -> [Expr<'b>; 3] {
    [0, 1, 2].map(|axis| spans[axis].texels[sides[axis]])
}

fn add<'b>(a: Texel<'b>, b: Texel<'b>) -> Texel<'b> {
    std::array::from_fn(|component| a[component] + b[component])
}

impl<'a, 'b> Unit<'a, 'b> {
    fn new(call: Call<'a, 'b>, view: View<'b>, sampler: Sampler<'b>) -> Option<Self> {
        let axes = match call.op.dim {
            ImageDim::D1 => 1,
            ImageDim::D2 | ImageDim::Cube => 2,
            ImageDim::D3 => 3,
            ImageDim::Buffer | ImageDim::Subpass => return None,
        };
        let face = (call.op.dim == ImageDim::Cube).then(|| Face::of(coordinates(call)));
        let unit = Self { call, view, sampler, axes, face };
        // The two ways mirror a point before and after its offset.
        let is_ambiguous = call.op.offset && unit.has(AddressMode::MirroredRepeat);
        let compares_integers = call.op.compare && view.class.numeric.is_integer();
        let is_invalid_cube = face.is_some() && (call.op.offset || sampler.class.unnormalized);
        (!is_ambiguous && !compares_integers && !is_invalid_cube).then_some(unit)
    }

    fn has(&self, mode: AddressMode) -> bool {
        self.seamless_face().is_none() && self.sampler.class.address_modes[..self.axes].contains(&mode)
    }

    /// The face, if a filter crosses from it to the next, and so no address mode applies.
    fn seamless_face(&self) -> Option<Face<'b>> {
        self.face.filter(|_| !self.sampler.class.cube_seams)
    }

    /// Whether the image unit tries its short way.
    fn is_plain(&self) -> bool {
        self.axes == 2 && !self.sampler.class.unnormalized
    }

    /// Whether an edge other than a border can make it give that up.
    fn may_wrap(&self) -> bool {
        let mirrors = self.has(AddressMode::MirroredRepeat) || self.has(AddressMode::MirrorClampToEdge);
        mirrors || self.call.op.offset && self.has(AddressMode::Repeat)
    }

    fn is_always_plain(&self) -> bool {
        self.is_plain() && !self.may_wrap() && !self.has(AddressMode::ClampToBorder)
    }

    /// Whether more than one texel can be blended here exactly as the image unit would.
    fn can_filter(&self, selection: &Selection<'b>) -> bool {
        let (class, has_border) = (self.view.class, self.has(AddressMode::ClampToBorder));
        let looks_at_call = has_border || class.kernel == Kernel::SrgbBytes;
        if class.numeric.is_integer() || looks_at_call && self.view.lanes as usize > CALL_LANES {
            return false;
        }
        let is_even = selection.linear.constant() == Some(1) && selection.probes.is_none();
        if self.seamless_face().is_some() {
            return is_even;
        }
        let ways_agree = match class.kernel {
            Kernel::Bytes => !self.call.op.compare,
            Kernel::SrgbBytes => false,
            Kernel::FourHalves | Kernel::Single | Kernel::TwoFloats | Kernel::Codec => {
                !self.has(AddressMode::ClampToEdge)
            }
        };
        let knows_border =
            self.axes == 1 || self.axes == 2 && selection.blend.constant() == Some(0) && !self.may_wrap();
        self.is_always_plain() || is_even && (ways_agree || !self.is_plain()) && (knows_border || !has_border)
    }

    fn centre(&self) -> Exprs<'b> {
        self.on_face().map_or(coordinates(self.call)[..self.axes].into(), |(point, _)| point[..].into())
    }

    fn derivatives(&self) -> Vec<Derivatives<'b>> {
        let flat = || (0..self.axes).map(|axis| lod::derivatives(self.call, axis)).collect();
        self.on_face().map_or_else(flat, |(_, derivatives)| derivatives.into())
    }

    fn on_face(&self) -> Option<([Expr<'b>; 2], [Derivatives<'b>; 2])> {
        let step = |direction: usize| [0, 1, 2].map(|axis| lod::derivatives(self.call, axis)[direction]);
        Some(self.face?.point(coordinates(self.call), [step(0), step(1)]))
    }

    fn layer(&self) -> Expr<'b> {
        let Self { call, view, face, .. } = *self;
        let count = if face.is_some() { view.cubes() } else { view.extent(2) };
        let given = clamp(call.float(offset_of!(ImageCall, layer), 0).nearest(), 0.0, (count - 1).to_float().max(0.0));
        let element = if call.op.arrayed { given.to_int() } else { count.like(0) };
        face.map_or(element, |face| element * 6 + face.number())
    }

    /// The spans in x, y and slices.
    fn spans(&self, point: &[Expr<'b>], level: Level<'b>, linear: Expr<'b>, clamps_point: bool) -> [Span<'b>; 3] {
        let (Self { call, sampler, .. }, zero) = (*self, self.view.builder().int(0));
        std::array::from_fn(|axis| match point.get(axis) {
            Some(&coordinate) if self.seamless_face().is_some() => Span::on_face(coordinate, level.size(axis), linear),
            Some(&coordinate) => {
                let (mode, unnormalized) = (sampler.class.address_modes[axis], sampler.class.unnormalized);
                let offset = call.op.offset.then(|| call.int(offset_of!(ImageCall, offset), axis));
                Axis { mode, unnormalized, offset, clamps_point }.span(coordinate, level.size(axis), linear)
            }
            None if axis == 2 => Span::at(self.layer()),
            None => Span::at(zero),
        })
    }

    /// 1 if a depth passes, and otherwise 0.
    fn compare(&self, depth: Expr<'b>) -> Expr<'b> {
        let reference = self.call.float(offset_of!(ImageCall, reference), 0);
        let reference = if self.view.class.numeric == Numeric::Unorm { clamp(reference, 0.0, 1.0) } else { reference };
        let passes = match self.sampler.class.comparison {
            Comparison::Never => depth.builder.bool(false),
            Comparison::Less => reference.lt(depth),
            Comparison::Equal => reference.equals(depth),
            Comparison::LessOrEqual => reference.le(depth),
            Comparison::Greater => depth.lt(reference),
            Comparison::NotEqual => reference.differs(depth),
            Comparison::GreaterOrEqual => depth.le(reference),
            Comparison::Always => depth.builder.bool(true),
        };
        passes.select(depth.builder.int(1f32.to_bits()), 0).bitcast(Ty::F32)
    }

    /// One corner of the spans, after border replacement and depth comparison.
    fn read(&self, level: Level<'b>, spans: [Span<'b>; 3], sides: [usize; 3]) -> Texel<'b> {
        let mut at = corner(spans, sides);
        if let Some(face) = self.seamless_face() {
            let (size, builder) = (level.size(0), self.view.builder());
            let is_outside = any(!(at[0].ult(size) & at[1].ult(size)));
            let moved = builder.guarded(is_outside, &at, || face.across_edge(at, size)[..].into());
            at.copy_from_slice(&moved);
        }
        let mut texel = codec::decode(self.view, &self.view.load(level.offset(at), self.view.texel_words()));
        let is_border = spans[0].is_border(sides[0]) | spans[1].is_border(sides[1]) | spans[2].is_border(sides[2]);
        for (component, value) in texel.iter_mut().enumerate() {
            let border = match self.view.class.components[component] {
                true => self.sampler.field(offset_of!(SamplerHeader, border) + 4 * component, value.ty()),
                false => value.with_bits(if component == 3 { self.view.class.numeric.one().into() } else { 0 }),
            };
            *value = is_border.select(border, *value);
        }
        if self.call.op.compare {
            texel[0] = self.compare(texel[0]);
        }
        texel
    }

    fn filter(&self, selection: &Selection<'b>) -> Texel<'b> {
        let (builder, one) = (self.view.builder(), self.view.builder().float(Ty::F32, 1.0));
        let Some(Probes { count, direction }) = &selection.probes else {
            return self.probe(selection, &self.centre(), one, [one.like(-0.0); 4]);
        };
        let (sums, ()) = builder.block(|done| {
            builder.repeat(&[0.0, -0.0, -0.0, -0.0, -0.0].map(|start| one.like(start)), |state| {
                let (taken, next) = (state[0], state[0] + 1.0);
                let along = next / (*count + 1.0) - 0.5;
                let place =
                    |(centre, step): (Expr<'b>, &Expr<'b>)| count.gt(1.0).select(step.fma(along, centre), centre);
                let point: Exprs = self.centre().into_iter().zip(direction).map(place).collect();
                let share = count.gt(taken).select(count.recip(), 0.0);
                let sums = self.probe(selection, &point, share, std::array::from_fn(|component| state[1 + component]));
                builder.exit_if(!any(count.gt(next)), done, &sums);
                [next].into_iter().chain(sums).collect()
            });
        });
        std::array::from_fn(|component| sums[component])
    }

    /// Adds what one point has in its one or two levels.
    fn probe(&self, selection: &Selection<'b>, point: &[Expr<'b>], share: Expr<'b>, sums: Texel<'b>) -> Texel<'b> {
        let second = selection.blend.to_float() * (1.0 / f64::from(FULL_WEIGHT)) * share;
        let first = if selection.blend.constant() == Some(0) { share } else { share - second };
        let sums = self.in_level(selection, selection.level, point, first, sums);
        let next = (selection.level + 1).min(self.view.levels() - 1);
        either(any(selection.blend.differs(0)), || self.in_level(selection, next, point, second, sums), || sums)
    }

    fn in_level(
        &self,
        selection: &Selection<'b>,
        index: Expr<'b>,
        point: &[Expr<'b>],
        weight: Expr<'b>,
        sums: Texel<'b>,
    ) -> Texel<'b> {
        let (level, has_border) = (self.view.level(index), self.has(AddressMode::ClampToBorder));
        let loses_nothing =
            self.view.class.kernel == Kernel::Bytes && !self.call.op.compare && self.axes == 2 && !has_border;
        let spans @ [x, y, _] = self.spans(point, level, selection.linear, self.is_always_plain() || loses_nothing);
        let (by_kernel, one_by_one) =
            (|| self.by_kernel(level, spans, weight, sums), || self.one_by_one(level, spans, weight, sums));
        if self.axes == 1 {
            one_by_one()
        } else if has_border {
            // The short way does not mind a border texel of weight 0.
            let reaches = |span: Span<'b>| {
                span.is_border(0)
                    | span.is_border(1) & if self.is_plain() { span.fraction.differs(0) } else { selection.linear }
            };
            either(any(reaches(x) | reaches(y)), one_by_one, by_kernel)
        } else if self.view.class.kernel == Kernel::SrgbBytes
            && self.is_plain()
            && !self.call.op.compare
            && index == selection.level
        {
            // Lanes that all have their whole weight on one texel get its exact value.
            let spreads = selection.probes.as_ref().map_or(weight.builder.bool(false), |probes| probes.count.gt(1.0));
            either(any((x.fraction | y.fraction | selection.blend).differs(0) | spreads), by_kernel, || {
                self.read(level, spans, [0; 3])
            })
        } else {
            by_kernel()
        }
    }

    fn by_kernel(&self, level: Level<'b>, [x, y, z]: [Span<'b>; 3], weight: Expr<'b>, sums: Texel<'b>) -> Texel<'b> {
        let compare = |depth| self.compare(depth);
        (0..self.axes - 1).fold(sums, |sums, side| {
            let corners = self.corners(level, [x, y, Span::at(z.texels[side])]);
            add(
                sums,
                blend::blend(
                    self.view,
                    &corners,
                    [x, y],
                    weight * z.weights()[side],
                    self.call.op.compare.then_some(&compare),
                ),
            )
        })
    }

    fn corners(&self, level: Level<'b>, spans @ [x, y, z]: [Span<'b>; 3]) -> Corners<'b> {
        let within = blend::corners(self.view, level, [x, y], z.texels[0]);
        let Some(face) = self.seamless_face() else { return within };
        let (size, count) = (level.size(0), self.view.texel_words());
        let crosses = |span: Span<'b>| !span.texels[0].ult(size - 1) & span.fraction.differs(0);
        let load = |number: usize| {
            let texel = face.across_edge(corner(spans, [number & 1, number >> 1, 0]), size);
            self.view.load_scattered(level.offset(texel), count)
        };
        let within: Exprs = within.into_iter().flatten().collect();
        let words =
            self.view.builder().guarded(any(crosses(x) | crosses(y)), &within, || (0..4).flat_map(load).collect());
        std::array::from_fn(|number| words[number * count..][..count].into())
    }

    fn one_by_one(&self, level: Level<'b>, spans: [Span<'b>; 3], weight: Expr<'b>, sums: Texel<'b>) -> Texel<'b> {
        (0..1 << self.axes).fold(sums, |sums, corner| {
            let [right, lower] = [corner & 1, corner >> 1];
            let weight = weight * (spans[0].weights()[right] * spans[1].weights()[lower]);
            let more = add(sums, self.read(level, spans, [right, lower, 0]).map(|value| value * weight));
            std::array::from_fn(|component| weight.gt(0.0).select(more[component], sums[component]))
        })
    }
}
