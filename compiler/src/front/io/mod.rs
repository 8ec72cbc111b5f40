//! A stage's inputs and outputs.
//!
//! An input is computed or loaded where it is read, so one that is unused costs nothing. An output is a local, which is
//! copied to the runtime's structures when the shader ends or emits a vertex. Only the outputs of control and mesh
//! shaders, which their invocations share, live in memory.

mod fragment;
mod inputs;
mod mesh;
mod outputs;
mod primitive;
mod records;
mod slots;

pub use fragment::Position;
pub use mesh::MeshOutput;

use super::Translator;
use super::pointer::{InterfacePlace, Place, Slot, VertexIndex};
use crate::error::{Result, invalid};
use crate::ir::{Expr, Local, LocalId};
use crate::spirv::modes::INTERLOCKS;
use crate::spirv::{Id, Kind};
use crate::{FragmentInterface, Stage};
use rspirv::spirv::{BuiltIn, ExecutionMode, StorageClass};
use rustc_hash::FxHashMap;
use slots::{IoSlot, Sampling, Source};
use std::rc::Rc;

#[derive(Default)]
pub struct Io {
    variables: FxHashMap<Id, Rc<Variable>>,
    outputs: Vec<Output>,
    /// Whether the fragment has been discarded or demoted. Only a fragment shader has it.
    demoted: Option<LocalId>,
    /// A geometry shader's count of vertices, then for each stream whether a strip is under way.
    emission: Option<LocalId>,
}

/// An input, or a control or mesh shader's output.
struct Variable {
    /// The slots of one vertex, if the variable is arrayed.
    slots: Vec<IoSlot>,
    /// Whether it has an element for each vertex.
    arrayed: bool,
    is_output: bool,
}

impl Variable {
    /// The slots after `first` that a moving index may lead to, each with its distance.
    fn within_reach(&self, first: usize, moving: Expr) -> impl Iterator<Item = (u32, IoSlot)> {
        let following = (1..=moving.bound() as u32).zip(self.slots[first + 1..].iter().copied());
        following.filter(move |(_, slot)| slot.scalar == self.slots[first].scalar)
    }
}

struct Output {
    local: LocalId,
    slots: Vec<IoSlot>,
    /// Which slots the shader may write. Compilers declare built-ins that it never does.
    written: Vec<bool>,
}

impl Output {
    fn slots(&self, all: bool) -> impl Iterator<Item = (u32, IoSlot)> {
        (0..).zip(self.slots.iter().copied()).filter(move |&(index, _)| all || self.written[index as usize])
    }
}

impl Io {
    pub fn note_write(&mut self, local: LocalId, slot: Slot, count: usize) {
        if let Some(output) = self.outputs.iter_mut().find(|output| output.local == local) {
            let reach = slot.moving.bound() as usize + count;
            output.written.iter_mut().skip(slot.fixed as usize).take(reach).for_each(|written| *written = true);
        }
    }

    /// Whether `PointSize` is among the `count` scalars of an output from `place` on.
    pub fn holds_point_size(&self, place: Place, count: usize) -> bool {
        let (slots, first) = match place {
            Place::Local(local, slot) => (self.outputs.iter().find(|it| it.local == local).map(|it| &it.slots), slot),
            Place::Interface(place) => (self.variables.get(&place.variable).map(|it| &it.slots), place.slot),
            _ => return false,
        };
        let mut slots = slots.into_iter().flatten().skip(first.fixed as usize).take(count);
        slots.any(|slot| matches!(slot.source, Source::BuiltIn(BuiltIn::PointSize, _)))
    }

    fn variable(&self, id: Id) -> Result<Rc<Variable>> {
        self.variables.get(&id).cloned().ok_or_else(|| invalid!("{id} is not in the entry point's interface"))
    }
}

impl<'b> Translator<'b> {
    pub(super) fn declare_interface(&mut self) -> Result<()> {
        let stage = self.request.stage;
        match stage {
            Stage::Vertex | crate::ray_stage!() => {}
            Stage::TessellationControl | Stage::TessellationEvaluation => self.declare_tessellation()?,
            Stage::Geometry => self.declare_geometry()?,
            Stage::Fragment => {
                self.io.demoted = Some(self.b.add_local(Local { slots: 1, wide: false }));
                let has = |mode| self.execution_mode(mode).is_some();
                self.interface.fragment = FragmentInterface {
                    early_tests: has(ExecutionMode::EarlyFragmentTests),
                    post_depth_coverage: has(ExecutionMode::PostDepthCoverage),
                    interlock: INTERLOCKS.iter().any(|&mode| has(mode)),
                    ..FragmentInterface::default()
                };
            }
            Stage::Mesh => self.declare_mesh()?,
            Stage::Compute | Stage::Task => self.interface.workgroup_size = self.workgroup_size()?,
        }
        let is_even = self.interface.workgroup_size[..2].iter().all(|size| size.is_multiple_of(2));
        self.interface.workgroup_in_quads =
            stage.has_workgroups() && is_even && self.execution_mode(ExecutionMode::DerivativeGroupQuadsKHR).is_some();
        for &id in &self.entry.interface {
            let (class, ty) = self.types.pointer(self.type_of(id)?)?;
            let is_output = class == StorageClass::Output;
            if class == StorageClass::Input || is_output && stage.shares_outputs() {
                let variable = self.declare_variable(id, ty, is_output)?;
                self.io.variables.insert(id, Rc::new(variable));
            } else if is_output && !self.locals.of_globals.contains_key(&id) {
                let local = self.global_local(id, ty)?;
                let slots = self.io_slots(id, ty)?;
                self.io.outputs.push(Output { local, written: vec![false; slots.len()], slots });
            }
        }
        Ok(())
    }

    fn declare_variable(&mut self, id: Id, ty: Id, is_output: bool) -> Result<Variable> {
        let has_vertices = is_output || crate::StageMask::PER_VERTEX.contains(self.request.stage);
        if let (true, Kind::Array { element, .. }) = (has_vertices, self.types.kind(ty)) {
            let slots = self.io_slots(id, element)?;
            if !slots.iter().any(records::is_in_patch) {
                return Ok(Variable { slots, arrayed: true, is_output });
            }
        }
        let slots = self.io_slots(id, ty)?;
        self.interface.fragment.per_sample |= slots.iter().any(|slot| {
            slot.sampling == Sampling::Sample
                || matches!(slot.source, Source::BuiltIn(BuiltIn::SampleId | BuiltIn::SamplePosition, _))
        });
        Ok(Variable { slots, arrayed: false, is_output })
    }

    pub(super) fn interface_place(&self, variable: Id) -> Result<InterfacePlace<'b>> {
        let vertex = if self.io.variable(variable)?.arrayed { VertexIndex::Open } else { VertexIndex::NotArrayed };
        Ok(InterfacePlace { variable, vertex, slot: Slot::first(self.b) })
    }
}
