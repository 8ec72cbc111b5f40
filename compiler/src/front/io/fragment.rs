//! A fragment shader's inputs: interpolation, built-ins and helper invocations.

use super::inputs::from_words;
use super::slots::{IoSlot, Sampling};
use crate::abi::{
    Context, FragmentContext, MAX_DISTANCES, MAX_SAMPLES, MAX_VARYINGS, Plane, Primitive, Quad, Row, vertex,
};
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::glsl::highest_bit;
use crate::ir::{Expr, Op, QuadSource, Region, System, Ty};
use crate::{Interpolation, Varying};
use rspirv::spirv::BuiltIn;
use std::array;
use std::mem::offset_of;

/// Where in its pixel an input is interpolated.
#[derive(Clone, Copy)]
pub enum Position<'b> {
    Centroid,
    Sample(Expr<'b>),
    /// From the centre.
    Offset([Expr<'b>; 2]),
}

type Point<'b> = [Expr<'b>; 2];

impl<'b> Translator<'b> {
    fn quad_word(&self, source: QuadSource, offset: usize, ty: Ty) -> Expr<'b> {
        self.b.op(Op::QuadWord(source, offset as i32, ty), &[])
    }

    fn by_corner(&self, words: [u32; 4], ty: Ty) -> Expr<'b> {
        self.b.op(Op::QuadConstant(words, ty), &[])
    }

    /// Where the fragment is shaded, from its primitive's origin.
    fn shading_point(&self) -> Point<'b> {
        let corners = [[0.0, 1.0, 0.0, 1.0], [0.0, 0.0, 1.0, 1.0]];
        array::from_fn(|axis| {
            let first = self.quad_word(QuadSource::Quad, offset_of!(Quad, position) + 4 * axis, Ty::F32);
            first + self.by_corner(corners[axis].map(f32::to_bits), Ty::F32)
        })
    }

    fn framebuffer_point(&self, axis: usize) -> Expr<'b> {
        self.shading_point()[axis] + self.quad_word(QuadSource::Quad, offset_of!(Quad, origin) + 4 * axis, Ty::F32)
    }

    fn plane_terms(&self, offset: usize) -> [Expr<'b>; 3] {
        let fields = [offset_of!(Plane, at_origin), offset_of!(Plane, per_x), offset_of!(Plane, per_y)];
        fields.map(|field| self.quad_word(QuadSource::Primitive, offset + field, Ty::F32))
    }

    fn plane(&self, offset: usize, [x, y]: Point<'b>) -> Expr<'b> {
        let [at_origin, per_x, per_y] = self.plane_terms(offset);
        per_y.fma(y, per_x.fma(x, at_origin))
    }

    fn weight_plane(&self, index: usize, point: Point<'b>) -> Expr<'b> {
        self.plane(offset_of!(Primitive, weights) + index * size_of::<Plane>(), point)
    }

    fn coverage(&self) -> Expr<'b> {
        let all = self.quad_word(QuadSource::Quad, offset_of!(Quad, coverage), Ty::I32);
        (all >> self.by_corner([0, 8, 16, 24], Ty::I32)) & 0xff
    }

    fn sample_position(&self, sample: Expr<'b>) -> Point<'b> {
        let offset = (sample & (MAX_SAMPLES as u32 - 1)) * 8 + offset_of!(FragmentContext, sample_positions) as u32;
        let position = self.b.fields(self.b.region(Region::Context), offset, 2, Ty::F32);
        [position[0], position[1]]
    }

    fn point(&self, position: Position<'b>) -> Point<'b> {
        let within = match position {
            Position::Offset(offset) => offset.map(|offset| offset + 0.5),
            Position::Sample(sample) => self.sample_position(sample),
            Position::Centroid => {
                let coverage = self.coverage();
                let all = (self.b.int(1) << self.b.context_word(offset_of!(FragmentContext, sample_count))) - 1;
                let partial = coverage.differs(all) & coverage.differs(0);
                self.sample_position(highest_bit(coverage & -coverage)).map(|at| partial.select(at, 0.5))
            }
        };
        let shaded = self.shading_point();
        array::from_fn(|axis| shaded[axis].floor() + within[axis])
    }

    /// Has the runtime interpolate a word, with its wider vectors. `None` if it has no row left.
    fn interpolated(&mut self, word: i32, interpolation: Interpolation, ty: Ty) -> Option<Expr<'b>> {
        let (varyings, component) = (&mut self.interface.fragment.varyings, word as usize % 4);
        let known = varyings.iter().position(|it| (it.word, it.interpolation) == (word & !3, interpolation));
        let index = known.or(Some(varyings.len())).filter(|&index| index < MAX_VARYINGS)?;
        if known.is_none() {
            varyings.push(Varying { word: word & !3, interpolation, components: 0 });
        }
        varyings[index].components |= 1 << component;
        let inputs = self.b.context_pointer(offset_of!(FragmentContext, inputs));
        let row = ((4 * index + component) * size_of::<Row>()) as u32;
        Some(self.b.fields(inputs, self.b.system(System::Invocation) * 4 + row, 1, ty)[0])
    }

    /// Reads or interpolates a word of the vertex records.
    pub(super) fn varying(&mut self, word: i32, slot: IoSlot, position: Option<Position<'b>>) -> Expr<'b> {
        self.interface.input_record =
            self.interface.input_record.with(word).with(word + i32::from(slot.scalar.ty().is_wide()));
        let b = self.b;
        let read = |vertex, word: i32, ty| b.op(Op::QuadWord(QuadSource::Vertex(vertex), 4 * word, ty), &[]);
        if slot.interpolation == Interpolation::Flat || slot.scalar.ty() != Ty::F32 {
            return from_words(slot.scalar, |next, ty| {
                let word = word + next as i32;
                self.interpolated(word, Interpolation::Flat, ty).unwrap_or_else(|| read(0, word, ty))
            });
        }
        let position = position.or((slot.sampling == Sampling::Centroid).then_some(Position::Centroid));
        if position.is_none()
            && let Some(value) = self.interpolated(word, slot.interpolation, Ty::F32)
        {
            return slot.scalar.normalize(value);
        }
        let point = position.map_or_else(|| self.shading_point(), |position| self.point(position));
        let weights: Point = array::from_fn(|index| {
            let w = match slot.interpolation {
                Interpolation::Linear => {
                    self.quad_word(QuadSource::Primitive, offset_of!(Primitive, w) + 4 * index, Ty::F32)
                }
                _ => self.plane(offset_of!(Primitive, inverse_w), point).recip(),
            };
            self.weight_plane(index, point) * w
        });
        let first = read(0, word, Ty::F32);
        let step = |sum, index: usize| (read(index as u8 + 1, word, Ty::F32) - first).fma(weights[index], sum);
        slot.scalar.normalize((0..2).fold(first, step))
    }

    pub(super) fn fragment_built_in(
        &mut self,
        built_in: BuiltIn,
        index: u32,
        slot: IoSlot,
        position: Option<Position<'b>>,
    ) -> Option<Expr<'b>> {
        let primitive = |offset| self.quad_word(QuadSource::Primitive, offset, Ty::I32);
        let distance = index.min(MAX_DISTANCES as u32 - 1) as i32;
        Some(match (built_in, index as usize) {
            (BuiltIn::FragCoord, axis @ ..2) => self.framebuffer_point(axis),
            // Rounded as the depth test rounds it.
            (BuiltIn::FragCoord, 2) => self.b.exactly(|| {
                let ([at_origin, per_x, per_y], [x, y]) =
                    (self.plane_terms(offset_of!(Primitive, depth)), self.shading_point());
                at_origin + (per_x * x + per_y * y)
            }),
            (BuiltIn::FragCoord, _) => self.plane(offset_of!(Primitive, inverse_w), self.shading_point()),
            (BuiltIn::PointCoord, axis @ ..2) => self.weight_plane(axis, self.shading_point()),
            (BuiltIn::FrontFacing, _) => primitive(offset_of!(Primitive, front_facing)).differs(0),
            (BuiltIn::PrimitiveId, _) => primitive(offset_of!(Primitive, id)),
            (BuiltIn::Layer, _) => primitive(offset_of!(Primitive, layer)),
            (BuiltIn::ViewportIndex, _) => primitive(offset_of!(Primitive, viewport)),
            (BuiltIn::SampleId, _) => self.quad_word(QuadSource::Quad, offset_of!(Quad, sample), Ty::I32),
            (BuiltIn::SamplePosition, axis @ ..2) => self.shading_point()[axis] - self.shading_point()[axis].floor(),
            (BuiltIn::SampleMask, 0) => self.coverage(),
            (BuiltIn::SampleMask, _) => self.b.int(0),
            (BuiltIn::HelperInvocation, _) => self.is_helper(),
            (BuiltIn::ClipDistance, _) => self.varying(vertex::CLIP_DISTANCE + distance, slot, position),
            (BuiltIn::CullDistance, _) => self.varying(vertex::CULL_DISTANCE + distance, slot, position),
            _ => return None,
        })
    }

    /// The pixel and layer that an input attachment is read at.
    pub(in crate::front) fn attachment_coordinates(&mut self) -> [Expr<'b>; 3] {
        self.interface.fragment.reads_attachments = true;
        assert!(self.io.demoted.is_some(), "only fragment shaders read input attachments");
        let layer = self.quad_word(QuadSource::Primitive, offset_of!(Primitive, layer), Ty::I32);
        let [x, y] = array::from_fn(|axis| self.framebuffer_point(axis).to_int());
        [x, y, layer + self.b.context_word(offset_of!(Context, view_index))]
    }

    pub(in crate::front) fn demote(&mut self) -> Result<()> {
        let demoted = self.io.demoted.ok_or_else(|| invalid!("only a fragment shader can discard"))?;
        self.b.store_local(demoted, self.b.int(0), self.b.bool(true));
        self.interface.fragment.sample_mask = true;
        Ok(())
    }

    pub(super) fn is_demoted(&self) -> Expr<'b> {
        self.io.demoted.map_or(self.b.bool(false), |local| self.b.op(Op::LoadLocal(local, Ty::Bool), &[self.b.int(0)]))
    }

    pub(in crate::front) fn is_helper(&self) -> Expr<'b> {
        if self.io.demoted.is_none() {
            return self.b.bool(false);
        }
        let all = self.quad_word(QuadSource::Quad, offset_of!(Quad, coverage), Ty::I32);
        (all & self.by_corner([0xff, 0xff << 8, 0xff << 16, 0xff << 24], Ty::I32)).equals(0) | self.is_demoted()
    }
}
