//! Tests for the task and mesh stages: their counts, and the outputs and indices that the counts allow.

use crate::Stage;
use crate::abi::mesh::{Counts, GridLimit, MeshContext};
use crate::check::mesh::MeshFault;
use crate::check::site::Fault;
use crate::error::Result;
use crate::front::Translator;
use crate::front::io::MeshOutput;
use crate::front::pointer::{InterfacePlace, VertexIndex};
use crate::ir::{self, Access, Binary, Bounds, Expr, Exprs, Local, LocalId, Sharing, System, Ty};
use crate::spirv::{Id, Instruction};
use std::array;
use std::mem::offset_of;

/// The place of [`Counts::instruction`] among its words.
const INSTRUCTION: usize = offset_of!(Counts, instruction) / 4;

/// The uses of `OpEmitMeshTasksEXT` or `OpSetMeshOutputsEXT`.
#[derive(Default)]
pub struct Calls {
    /// The [`Counts`] that the invocation itself has given.
    own: Option<LocalId>,
    /// The index of the last such instruction that was translated.
    last: Option<usize>,
}

impl<'b> Translator<'b> {
    pub(super) fn draw_limit(&self) -> Option<GridLimit> {
        match self.request.stage {
            Stage::Task => self.checks().map(|checks| checks.task_workgroups),
            Stage::Mesh => self.checks().map(|checks| checks.mesh_workgroups),
            _ => None,
        }
    }

    pub(super) fn begin_mesh_checks(&mut self) {
        if self.draw_limit().is_some() {
            let local = self.b.add_local(Local { slots: 4, wide: false });
            (0..4).for_each(|slot| self.b.store_local(local, self.b.int(slot), self.b.int(0)));
            self.prober.mesh.own = Some(local);
        }
    }

    fn own_counts(&self, own: LocalId) -> [Expr<'b>; 4] {
        array::from_fn(|slot| self.b.op(ir::Op::LoadLocal(own, Ty::I32), &[self.b.int(slot as u32)]))
    }

    fn first_counts(&self) -> Exprs<'b> {
        let (b, load) = (self.b, ir::Op::Load(Access::words(4, Bounds::Proven, Sharing::Thread), Ty::I32));
        b.emit(load, &[b.context_pointer(offset_of!(MeshContext, counts)), b.int(0), b.constant(Ty::I64, 0)])
    }

    fn find_in_mesh(&mut self, fault: MeshFault, condition: Expr<'b>, operands: &[Expr<'b>]) {
        self.find(Fault::Mesh(fault), condition, None, operands);
    }

    /// `counts` are the words of the instruction's [`Counts`].
    pub(in crate::front) fn check_mesh_counts(&mut self, inst: &Instruction, counts: [Expr<'b>; 4]) {
        let (b, Some(own), Some(checks)) = (self.b, self.prober.mesh.own, self.checks()) else { return };
        (self.prober.here, self.prober.mesh.last) = ((inst.index, None), Some(inst.index));
        let (is_first, mesh) = (b.system(System::Invocation).equals(0), &self.interface.mesh);
        let bounds = match self.request.stage {
            Stage::Task => Vec::from_iter((0..).map(MeshFault::Workgroups).zip(checks.mesh_workgroups.each)),
            _ => vec![(MeshFault::Vertices, mesh.max_vertices), (MeshFault::Primitives, mesh.max_primitives)],
        };
        let mut each_fits = is_first;
        for ((fault, most), count) in bounds.into_iter().zip(counts) {
            self.find_in_mesh(fault, is_first & b.int(most).ult(count), &[count, b.int(most)]);
            each_fits = each_fits & !b.int(most).ult(count);
        }
        if self.request.stage == Stage::Task {
            let ([x, y, z, _], most) = (counts, checks.mesh_workgroups.total);
            let total = x.resize(Ty::I64) * y.resize(Ty::I64) * z.resize(Ty::I64);
            let is_too_many = each_fits & b.constant(Ty::I64, most.into()).ult(total);
            self.find_in_mesh(MeshFault::TotalWorkgroups, is_too_many, &[x, y, z, b.int(most)]);
        } else {
            self.find_in_mesh(MeshFault::SetTwice, self.own_counts(own)[INSTRUCTION].differs(0), &[]);
        }
        (0..).zip(counts).for_each(|(slot, word)| b.store_local(own, b.int(slot), word));
    }

    /// Tests a write of `value`. Lanes that are `astray` have had a finding.
    pub(super) fn check_mesh_output(
        &mut self,
        place: InterfacePlace<'b>,
        value: Option<Id>,
        astray: Expr<'b>,
    ) -> Result<()> {
        let (b, Some(own), Some(output)) = (self.b, self.prober.mesh.own, self.mesh_output(place)?) else {
            return Ok(());
        };
        let (own, first) = (self.own_counts(own), self.first_counts());
        self.find_in_mesh(MeshFault::NotSet, (own[INSTRUCTION] | first[INSTRUCTION]).equals(0), &[]);
        // Only the first invocation's counts hold. With a shuffle, it may not have run yet.
        let (vertices, primitives, corners) = (first[0], first[1], self.interface.mesh.corners);
        let mut matters = first[INSTRUCTION].differs(0) & !astray;
        if let VertexIndex::At(element) = place.vertex {
            let (fault, count) = match output {
                MeshOutput::Vertex => (MeshFault::VertexElement, vertices),
                MeshOutput::Primitive => (MeshFault::PrimitiveElement, primitives),
                MeshOutput::Indices => (MeshFault::IndicesElement { corners }, primitives),
            };
            self.find_in_mesh(fault, matters & !element.ult(count), &[element, count]);
            matters = matters & element.ult(count);
        }
        if let (MeshOutput::Indices, Some(value)) = (output, value) {
            let is_whole = matches!(place.vertex, VertexIndex::Open);
            // Of a whole array, only the primitives that exist count.
            let used = |(at, index): (u32, Expr<'b>)| match is_whole {
                true => b.int(at / corners).ult(primitives).select(index.low(), 0),
                false => index.low(),
            };
            let highest = (0..).zip(self.data(value)?).map(used).fold(b.int(0), |a, b| a.binary(Binary::UMax, b));
            let is_beyond = matters & primitives.differs(0) & !highest.ult(vertices);
            self.find_in_mesh(MeshFault::Index { corners }, is_beyond, &[highest, vertices]);
        }
        Ok(())
    }

    /// Once all invocations have ended, each must have given its counts where the first did.
    pub(super) fn end_mesh_checks(&mut self) {
        let (b, Some(own)) = (self.b, self.prober.mesh.own) else { return };
        self.prober.here = (self.prober.mesh.last.unwrap_or(self.entry.instruction), None);
        b.emit(ir::Op::Barrier, &[]);
        let (own, first) = (self.own_counts(own)[INSTRUCTION], self.first_counts()[INSTRUCTION]);
        let (fault, differs) = match self.request.stage {
            Stage::Task => (MeshFault::DivergentEmit, own.differs(first) | own.equals(0)),
            _ => (MeshFault::DivergentSet, own.differs(first)),
        };
        self.find_in_mesh(fault, differs & b.system(System::Exists), &[]);
    }
}
