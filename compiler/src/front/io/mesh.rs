//! The modes, instructions and outputs of the task and mesh stages.

use super::Variable;
use super::inputs::from_words;
use super::outputs::to_words;
use super::records::{is_in_patch, word_of};
use super::slots::{IoSlot, Source};
use crate::Stage;
use crate::abi::mesh::{Counts, MAX_OUTPUTS, MeshContext, OutputRow, Outputs, row_of};
use crate::abi::vertex;
use crate::error::{Result, invalid};
use crate::front::Translator;
use crate::front::pointer::{InterfacePlace, VertexIndex};
use crate::ir::{Access, Bounds, Expr, Exprs, Op, Sharing, System, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::{self, BuiltIn, ExecutionMode as Mode};
use std::mem::offset_of;

const ROW_BYTES: u32 = size_of::<OutputRow>() as u32;

/// What a mesh shader's output has an element for.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MeshOutput {
    Vertex,
    Primitive,
    /// For each primitive, its vertices.
    Indices,
}

impl MeshOutput {
    fn of(slot: IoSlot) -> Self {
        use BuiltIn::*;
        match slot.source {
            Source::BuiltIn(PrimitivePointIndicesEXT | PrimitiveLineIndicesEXT | PrimitiveTriangleIndicesEXT, _) => {
                Self::Indices
            }
            Source::BuiltIn(CullPrimitiveEXT | PrimitiveId | Layer | ViewportIndex, _) => Self::Primitive,
            Source::Word(_) if slot.per_primitive => Self::Primitive,
            _ => Self::Vertex,
        }
    }
}

/// One scalar of the outputs.
struct Cell<'b> {
    slot: IoSlot,
    /// The address of the row of its first word.
    row: Expr<'b>,
    element: Expr<'b>,
}

impl<'b> Cell<'b> {
    /// The range check keeps a wild element inside the row.
    fn address(&self, word: u32) -> [Expr<'b>; 3] {
        [self.row + word * ROW_BYTES, self.element * 4, self.row.builder.constant(Ty::I64, ROW_BYTES.into())]
    }
}

fn row_access() -> Access {
    Access::words(1, Bounds::Checked, Sharing::Thread)
}

fn insert(words: &mut Vec<i32>, word: i32) {
    if let Err(place) = words.binary_search(&word) {
        words.insert(place, word);
    }
}

impl<'b> Translator<'b> {
    pub(super) fn declare_mesh(&mut self) -> Result<()> {
        let most = |mode| self.mode_number(mode, 0..=MAX_OUTPUTS as u32).map(Option::unwrap_or_default);
        self.interface.mesh = crate::MeshInterface {
            max_vertices: most(Mode::OutputVertices)?,
            max_primitives: most(Mode::OutputPrimitivesEXT)?,
            corners: self.first_declared(&[(Mode::OutputLinesEXT, 2), (Mode::OutputTrianglesEXT, 3)]).unwrap_or(1),
            vertex_groups: vec![vertex::POSITION],
            ..Default::default()
        };
        self.workgroup_size().map(|size| self.interface.workgroup_size = size)
    }

    pub(super) fn mesh_built_in(&self, built_in: BuiltIn, axis: usize) -> Option<Expr<'b>> {
        match built_in {
            BuiltIn::DrawIndex => Some(self.b.context_word(offset_of!(MeshContext, draw_index))),
            _ => self.compute_built_in(built_in, axis),
        }
    }

    /// `OpEmitMeshTasksEXT` or `OpSetMeshOutputsEXT`, whose operands are taken from the first invocation.
    pub(in crate::front) fn set_mesh_counts(&mut self, inst: &Instruction) -> Result<Exprs<'b>> {
        let (stage, count) = if inst.op == spirv::Op::EmitMeshTasksEXT { (Stage::Task, 3) } else { (Stage::Mesh, 2) };
        if self.request.stage != stage {
            return Err(invalid!("only a {} shader has Op{:?}", stage.mask(), inst.op));
        }
        if let Some(payload) = inst.ids(count).next() {
            // This gives the payload its place, even if nothing has written it.
            self.pointer(payload)?;
        }
        let (b, mut words) = (self.b, [self.b.int(0); 4]);
        for (word, id) in words.iter_mut().zip(inst.ids(0).take(count)) {
            *word = self.index(id)?;
        }
        words[offset_of!(Counts, instruction) / 4] = b.int(inst.index as u32);
        self.check_mesh_counts(inst, words);
        let counts = b.context_pointer(offset_of!(MeshContext, counts));
        let store = || (b.set_fields(counts, b.int(0), 0, &words), Exprs::new()).1;
        Ok(b.guarded(b.system(System::Invocation).equals(0), &[], store))
    }

    /// The kind of the output that starts at a place.
    pub(in crate::front) fn mesh_output(&self, place: InterfacePlace<'b>) -> Result<Option<MeshOutput>> {
        Ok(self.io.variable(place.variable)?.slots.get(place.slot.fixed as usize).copied().map(MeshOutput::of))
    }

    pub(super) fn read_mesh_output(
        &mut self,
        variable: &Variable,
        place: InterfacePlace<'b>,
        ty: Id,
    ) -> Result<Exprs<'b>> {
        let b = self.b;
        let read = |cell: Cell<'b>| {
            from_words(cell.slot.scalar, |word, ty| b.op(Op::Load(row_access(), ty), &cell.address(word)))
        };
        Ok(self.mesh_cells(variable, place, ty)?.into_iter().map(read).collect())
    }

    pub(super) fn write_mesh_output(
        &mut self,
        variable: &Variable,
        place: InterfacePlace<'b>,
        ty: Id,
        data: &[Expr<'b>],
    ) -> Result<()> {
        for (cell, &value) in self.mesh_cells(variable, place, ty)?.into_iter().zip(data) {
            for (word, value) in (0..).zip(to_words(cell.slot.scalar, value)) {
                self.b.emit(Op::Store(row_access()), &[&cell.address(word)[..], &[value]].concat());
            }
        }
        Ok(())
    }

    fn mesh_cells(&mut self, variable: &Variable, place: InterfacePlace<'b>, ty: Id) -> Result<Vec<Cell<'b>>> {
        let (b, count) = (self.b, self.types.slots(ty)?);
        self.spend(count)?;
        let (outputs, mut cells) = (b.context_pointer(offset_of!(MeshContext, outputs)), Vec::new());
        for index in 0..count {
            let (element, first) = match place.vertex {
                VertexIndex::Open => (b.int((index / variable.slots.len()) as u32), index % variable.slots.len()),
                VertexIndex::At(element) => (element, place.slot.fixed as usize + index),
                VertexIndex::NotArrayed => return Err(invalid!("the mesh output {} is not an array", place.variable)),
            };
            let slot = variable.slots[first];
            let mut row = b.int(self.mesh_row(slot)?);
            for (distance, other) in variable.within_reach(first, place.slot.moving) {
                row = place.slot.moving.equals(distance).select(b.int(self.mesh_row(other)?), row);
            }
            cells.push(Cell { slot, row: outputs + row.resize(Ty::I64), element });
        }
        Ok(cells)
    }

    /// The byte offset of a slot's row in [`Outputs`]. Also tells the runtime that the row is used.
    fn mesh_row(&mut self, slot: IoSlot) -> Result<u32> {
        let at = |field: usize, row: usize| Ok(field as u32 + row as u32 * ROW_BYTES);
        let (kind, is_wide) = (MeshOutput::of(slot), slot.scalar.ty().is_wide());
        match slot.source {
            Source::BuiltIn(_, index @ ..3) if kind == MeshOutput::Indices && !is_wide => {
                return at(offset_of!(Outputs, indices), index as usize);
            }
            Source::BuiltIn(BuiltIn::CullPrimitiveEXT, 0) if !is_wide => {
                self.interface.mesh.culls = true;
                return at(offset_of!(Outputs, culled), 0);
            }
            _ if is_in_patch(&slot) => return Err(invalid!("a mesh shader has no patch")),
            _ => {}
        }
        let word = word_of(slot)?;
        // The runtime reads every distance below the highest that is written.
        let first = match slot.source {
            Source::BuiltIn(BuiltIn::PrimitiveId, _) => {
                self.interface.mesh.primitive_id = true;
                return at(offset_of!(Outputs, words), row_of(word));
            }
            Source::BuiltIn(BuiltIn::ClipDistance | BuiltIn::CullDistance, index) => word - index as i32,
            _ => word,
        };
        self.note_output(slot)?;
        for word in first..=word + i32::from(is_wide) {
            self.interface.output_record = self.interface.output_record.with(word);
            match kind {
                MeshOutput::Vertex => insert(&mut self.interface.mesh.vertex_groups, word & !3),
                _ => insert(&mut self.interface.mesh.primitive_words, word),
            }
        }
        at(offset_of!(Outputs, words), row_of(word))
    }
}
