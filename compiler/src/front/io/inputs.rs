//! Reads input variables, and computes the built-ins of vertex and compute shaders and those that all stages share.

use super::fragment::Position;
use super::records;
use super::slots::{IoSlot, Source};
use crate::Stage;
use crate::abi::vertex::Inputs;
use crate::abi::{ComputeContext, Context, Row, VertexContext};
use crate::error::{CompileError, Result, invalid};
use crate::front::Translator;
use crate::front::pointer::{InterfacePlace, Place};
use crate::front::scalar::Scalar;
use crate::front::subgroup::ballot_words;
use crate::ir::{Expr, Exprs, System, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::BuiltIn;
use std::mem::offset_of;

impl<'b> Translator<'b> {
    /// Reads a value of type `ty` from an interface variable. A moving index chooses among all that it may reach.
    pub(in crate::front) fn read_interface(
        &mut self,
        place @ InterfacePlace { slot, .. }: InterfacePlace<'b>,
        ty: Id,
        position: Option<Position<'b>>,
    ) -> Result<Exprs<'b>> {
        let variable = self.io.variable(place.variable)?;
        if variable.is_output && self.request.stage == Stage::Mesh {
            return self.read_mesh_output(&variable, place, ty);
        }
        if variable.arrayed || variable.slots.iter().any(records::is_in_patch) {
            return self.read_records(&variable, place, ty);
        }
        let mut data = Exprs::new();
        for first in (slot.fixed as usize..).take(self.types.slots(ty)?) {
            let mut value = self.input_scalar(variable.slots[first], position)?;
            for (distance, other) in variable.within_reach(first, slot.moving) {
                value = slot.moving.equals(distance).select(self.input_scalar(other, position)?, value);
            }
            data.push(value);
        }
        Ok(data)
    }

    pub(in crate::front) fn interpolate_at(&mut self, inst: &Instruction, position: Position<'b>) -> Result<Exprs<'b>> {
        let pointer = self.pointer(inst.id(0))?;
        match pointer.place {
            Place::Interface(place) => self.read_interface(place, pointer.pointee, Some(position)),
            _ => Err(invalid!("{} is interpolated, but is not an input", inst.id(0))),
        }
    }

    fn input_scalar(&mut self, slot: IoSlot, position: Option<Position<'b>>) -> Result<Expr<'b>> {
        match (slot.source, self.request.stage) {
            (Source::BuiltIn(built_in, index), stage) => {
                let value = match stage {
                    Stage::Vertex => self.vertex_built_in(built_in),
                    Stage::Compute => self.compute_built_in(built_in, index.min(2) as usize),
                    Stage::Task | Stage::Mesh => self.mesh_built_in(built_in, index.min(2) as usize),
                    Stage::Fragment => self.fragment_built_in(built_in, index, slot, position),
                    crate::ray_stage!() => self.ray_built_in(built_in, index as usize, slot.scalar.ty()),
                    _ => self.primitive_built_in(built_in, index),
                };
                let value = value.map_or_else(|| self.common_built_in(built_in, index), Ok)?;
                Ok(if slot.scalar.ty() == Ty::I64 { value.resize(Ty::I64) } else { slot.scalar.normalize(value) })
            }
            (Source::Word(word), Stage::Vertex) => {
                Ok(from_words(slot.scalar, |next, ty| self.attribute(word + next, ty)))
            }
            (Source::Word(word), Stage::Fragment) => {
                Ok(self.varying(crate::abi::vertex::location(0) + word as i32, slot, position))
            }
            (Source::Word(_), stage) => Err(invalid!("a {stage:?} shader cannot have this input with a location")),
        }
    }

    fn vertex_row(&self, offset: usize, ty: Ty) -> Expr<'b> {
        let inputs = self.b.context_pointer(offset_of!(VertexContext, inputs));
        self.b.fields(inputs, self.b.system(System::Invocation) * 4 + offset as u32, 1, ty)[0]
    }

    fn attribute(&mut self, word: u32, ty: Ty) -> Expr<'b> {
        self.interface.attributes[word as usize / 4] |= 1 << (word % 4);
        self.vertex_row(offset_of!(Inputs, attributes) + word as usize * size_of::<Row>(), ty)
    }

    fn vertex_built_in(&self, built_in: BuiltIn) -> Option<Expr<'b>> {
        Some(match built_in {
            BuiltIn::VertexIndex => self.vertex_row(offset_of!(Inputs, vertex_index), Ty::I32),
            BuiltIn::InstanceIndex => self.vertex_row(offset_of!(Inputs, instance_index), Ty::I32),
            BuiltIn::BaseVertex => self.b.context_word(offset_of!(VertexContext, base_vertex)),
            BuiltIn::BaseInstance => self.b.context_word(offset_of!(VertexContext, base_instance)),
            BuiltIn::DrawIndex => self.b.context_word(offset_of!(VertexContext, draw_index)),
            _ => return None,
        })
    }

    pub(super) fn compute_built_in(&self, built_in: BuiltIn, axis: usize) -> Option<Expr<'b>> {
        let (b, size) = (self.b, self.interface.workgroup_size);
        let workgroup = || {
            let first = b.context_word(offset_of!(ComputeContext, workgroup) + 4 * axis);
            if axis == 0 { first + self.workgroup_in_call() } else { first }
        };
        let subgroups = || Some(size.iter().product::<u32>().div_ceil(self.lanes?));
        Some(match built_in {
            BuiltIn::LocalInvocationId => b.system(System::LocalId(axis as u8)),
            BuiltIn::LocalInvocationIndex => b.system(System::Invocation),
            BuiltIn::WorkgroupId => workgroup(),
            BuiltIn::GlobalInvocationId => workgroup() * size[axis] + b.system(System::LocalId(axis as u8)),
            BuiltIn::NumWorkgroups => b.context_word(offset_of!(ComputeContext, workgroup_count) + 4 * axis),
            BuiltIn::WorkgroupSize => b.int(size[axis]),
            BuiltIn::NumSubgroups => b.int(subgroups()?),
            BuiltIn::SubgroupId => b.system(System::Subgroup(subgroups()?)),
            _ => return None,
        })
    }

    fn common_built_in(&self, built_in: BuiltIn, index: u32) -> Result<Expr<'b>> {
        let group = self.lanes();
        let set = match built_in {
            BuiltIn::ViewIndex => return Ok(self.b.context_word(offset_of!(Context, view_index))),
            BuiltIn::DeviceIndex => return Ok(self.b.int(0)),
            BuiltIn::SubgroupSize => return Ok(self.b.int(group?.size)),
            BuiltIn::SubgroupLocalInvocationId => return Ok(group?.lane),
            BuiltIn::SubgroupEqMask => group?.own_bit(),
            BuiltIn::SubgroupLtMask => group?.below(),
            BuiltIn::SubgroupLeMask => group.map(|group| group.below() | group.own_bit())?,
            BuiltIn::SubgroupGeMask => group.map(|group| group.everyone() & !group.below())?,
            BuiltIn::SubgroupGtMask => group.map(|group| group.everyone() & !(group.below() | group.own_bit()))?,
            _ => return Err(CompileError::Unsupported(format!("{built_in:?} as a {:?} input", self.request.stage))),
        };
        Ok(ballot_words(set)[index as usize])
    }
}

/// A scalar from its one or two words, which `word` reads by number. Narrow ones take a whole word between stages.
pub fn from_words<'b>(scalar: Scalar, mut word: impl FnMut(u32, Ty) -> Expr<'b>) -> Expr<'b> {
    match scalar.ty() {
        ty @ (Ty::I32 | Ty::F32) => scalar.normalize(word(0, ty)),
        Ty::Bool => scalar.decode(word(0, Ty::I32)),
        Ty::I64 | Ty::F64 => scalar.decode(word(0, Ty::I32).pack(word(1, Ty::I32))),
    }
}
