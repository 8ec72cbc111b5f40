//! Interface variables that tessellation and geometry shaders read or write in memory.

use super::Variable;
use super::inputs::from_words;
use super::outputs::to_words;
use super::slots::{IoSlot, Source};
use crate::StageMask;
use crate::abi::primitive::{Inputs, MAX_PATCH_VERTICES, Patch};
use crate::abi::{MAX_DISTANCES, OUTPUT_AT, PrimitiveContext, RecordOutput, Row, vertex};
use crate::error::{CompileError, Result, invalid};
use crate::front::Translator;
use crate::front::pointer::{InterfacePlace, VertexIndex};
use crate::ir::{Access, Bounds, Expr, Exprs, Op, Sharing, Ty};
use crate::spirv::Id;
use rspirv::spirv::BuiltIn;
use std::mem::offset_of;

/// Offsets are unsigned, so the base lies this many words before the lowest word that any record has.
const LEAD: i32 = -vertex::EMISSION;

pub fn is_in_patch(slot: &IoSlot) -> bool {
    slot.patch || matches!(slot.source, Source::BuiltIn(BuiltIn::TessLevelOuter | BuiltIn::TessLevelInner, _))
}

/// The first word of a slot in its vertex record or [`Patch`].
pub fn word_of(slot: IoSlot) -> Result<i32> {
    let in_patch = |field: usize| field as i32 / 4;
    let (first, index, count) = match slot.source {
        Source::Word(word) if slot.patch => return Ok(in_patch(offset_of!(Patch, locations)) + word as i32),
        Source::Word(word) => return Ok(vertex::location(0) + word as i32),
        Source::BuiltIn(BuiltIn::Position, index) => (vertex::POSITION, index, 4),
        Source::BuiltIn(BuiltIn::PointSize, index) => (vertex::POINT_SIZE, index, 1),
        Source::BuiltIn(BuiltIn::Layer, index) => (vertex::LAYER, index, 1),
        Source::BuiltIn(BuiltIn::ViewportIndex, index) => (vertex::VIEWPORT_INDEX, index, 1),
        Source::BuiltIn(BuiltIn::PrimitiveId, index) => (vertex::PRIMITIVE_ID, index, 1),
        Source::BuiltIn(BuiltIn::ClipDistance, index) => (vertex::CLIP_DISTANCE, index, MAX_DISTANCES),
        Source::BuiltIn(BuiltIn::CullDistance, index) => (vertex::CULL_DISTANCE, index, MAX_DISTANCES),
        Source::BuiltIn(BuiltIn::TessLevelOuter, index) => (in_patch(offset_of!(Patch, outer)), index, 4),
        Source::BuiltIn(BuiltIn::TessLevelInner, index) => (in_patch(offset_of!(Patch, inner)), index, 2),
        Source::BuiltIn(built_in, _) => return Err(CompileError::Unsupported(format!("{built_in:?} between stages"))),
    };
    if index as usize >= count || slot.scalar.bits() > 32 {
        return Err(invalid!("a built-in between stages has the wrong type"));
    }
    Ok(first + index as i32)
}

/// One scalar in memory.
struct Cell<'b> {
    slot: IoSlot,
    base: Expr<'b>,
    offset: Expr<'b>,
}

impl<'b> Translator<'b> {
    pub(super) fn read_records(&mut self, variable: &Variable, place: InterfacePlace<'b>, ty: Id) -> Result<Exprs<'b>> {
        let b = self.b;
        let access =
            Access::words(1, Bounds::Proven, if variable.is_output { Sharing::Thread } else { Sharing::ReadOnly });
        let read = |Cell { slot, base, offset }| {
            from_words(slot.scalar, |next, ty| {
                b.op(Op::Load(access, ty), &[base, offset + 4 * next, b.constant(Ty::I64, 0)])
            })
        };
        Ok(self.cells(variable, place, ty)?.into_iter().map(read).collect())
    }

    pub(in crate::front) fn write_interface(
        &mut self,
        place: InterfacePlace<'b>,
        ty: Id,
        data: &[Expr<'b>],
    ) -> Result<()> {
        let variable = self.io.variable(place.variable)?;
        if !variable.is_output {
            return Err(invalid!("the input {} is written", place.variable));
        }
        if self.request.stage == crate::Stage::Mesh {
            return self.write_mesh_output(&variable, place, ty, data);
        }
        for (Cell { slot, base, offset }, &value) in self.cells(&variable, place, ty)?.into_iter().zip(data) {
            self.b.set_fields(base, offset, 0, &to_words(slot.scalar, value));
        }
        Ok(())
    }

    fn cells(&mut self, variable: &Variable, place: InterfacePlace<'b>, ty: Id) -> Result<Vec<Cell<'b>>> {
        // The contexts of the other stages lack the fields that are read here.
        if !StageMask::PER_VERTEX.contains(self.request.stage) {
            return Err(invalid!("a {:?} shader has no patch, but {} is in one", self.request.stage, place.variable));
        }
        let (b, count) = (self.b, self.types.slots(ty)?);
        self.spend(count)?;
        let mut cells = Vec::new();
        for index in 0..count {
            let (vertex, first) = match place.vertex {
                VertexIndex::Open => (b.int((index / variable.slots.len()) as u32), index % variable.slots.len()),
                VertexIndex::At(vertex) => (vertex, place.slot.fixed as usize + index),
                VertexIndex::NotArrayed => (b.int(0), place.slot.fixed as usize + index),
            };
            let slot = variable.slots[first];
            let mut offset = self.offset_of_slot(variable, slot)?;
            for (distance, other) in variable.within_reach(first, place.slot.moving) {
                if is_in_patch(&other) == is_in_patch(&slot) {
                    offset = place.slot.moving.equals(distance).select(self.offset_of_slot(variable, other)?, offset);
                }
            }
            let (base, record) = self.record_of(variable, slot, vertex);
            cells.push(Cell { slot, base: base - 4 * LEAD as u32, offset: record + offset });
        }
        Ok(cells)
    }

    /// Also makes room for the slot in the records.
    fn offset_of_slot(&mut self, variable: &Variable, slot: IoSlot) -> Result<Expr<'b>> {
        let word = word_of(slot)?;
        let span =
            if variable.is_output { &mut self.interface.output_record } else { &mut self.interface.input_record };
        if !is_in_patch(&slot) {
            *span = span.with(word).with(word + i32::from(slot.scalar.ty().is_wide()));
        }
        Ok(self.b.int(4 * (word + LEAD) as u32))
    }

    /// The base and byte offset of word 0 of the record with this index, among those that the call writes.
    pub(super) fn output_record(&self, index: Expr<'b>) -> (Expr<'b>, Expr<'b>) {
        let first = self.b.context_pointer(OUTPUT_AT + offset_of!(RecordOutput, first));
        (first, index * self.b.context_word(OUTPUT_AT + offset_of!(RecordOutput, stride)))
    }

    /// The base and byte offset of word 0. The runtime has a record for every vertex index that the clamp leaves.
    fn record_of(&self, variable: &Variable, slot: IoSlot, vertex: Expr<'b>) -> (Expr<'b>, Expr<'b>) {
        let (b, vertex) = (self.b, vertex.umin(MAX_PATCH_VERTICES as u32 - 1));
        if is_in_patch(&slot) {
            (b.context_pointer(offset_of!(PrimitiveContext, patch)), b.int(0))
        } else if variable.is_output {
            self.output_record(vertex)
        } else {
            let vertex = vertex.umin(b.context_word(offset_of!(PrimitiveContext, input_vertices)) - 1);
            let row = vertex * size_of::<Row>() as u32 + offset_of!(Inputs, vertices) as u32;
            (b.context_pointer(offset_of!(PrimitiveContext, input_records)), self.primitive_word(row))
        }
    }
}
