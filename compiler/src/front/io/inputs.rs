//! Reads input variables, and computes the built-ins of vertex and compute shaders.

use super::fragment::Position;
use super::slots::{IoSlot, Source};
use crate::Stage;
use crate::abi::vertex::Inputs;
use crate::abi::{Context, Row};
use crate::error::{CompileError, Result, invalid};
use crate::front::Translator;
use crate::front::pointer::{Place, Slot};
use crate::front::scalar::Scalar;
use crate::front::subgroup::ballot_words;
use crate::ir::{Expr, Exprs, System, Ty};
use crate::spirv::{Id, Instruction};
use rspirv::spirv::BuiltIn;
use std::mem::offset_of;

impl<'b> Translator<'b> {
    /// Reads a value of type `ty` from an input variable. A moving index chooses among all the values that it may reach.
    pub(in crate::front) fn read_input(
        &mut self,
        variable: Id,
        slot: Slot<'b>,
        ty: Id,
        position: Option<Position<'b>>,
    ) -> Result<Exprs<'b>> {
        let slots = self.io.inputs.get(&variable).cloned();
        let slots = slots.ok_or_else(|| invalid!("the input {variable} is not in the entry point's interface"))?;
        let mut data = Exprs::new();
        for first in (slot.fixed as usize..).take(self.types.slots(ty)?) {
            let mut value = self.input_scalar(slots[first], position)?;
            for (distance, &other) in (1..=slot.moving.bound() as u32).zip(&slots[first + 1..]) {
                if other.scalar == slots[first].scalar {
                    value = slot.moving.equals(distance).select(self.input_scalar(other, position)?, value);
                }
            }
            data.push(value);
        }
        Ok(data)
    }

    pub(in crate::front) fn interpolate_at(&mut self, inst: &Instruction, position: Position<'b>) -> Result<Exprs<'b>> {
        let pointer = self.pointer(inst.id(0))?;
        match pointer.place {
            Place::Input(variable, slot) => self.read_input(variable, slot, pointer.pointee, Some(position)),
            _ => Err(invalid!("{} is interpolated, but is not an input", inst.id(0))),
        }
    }

    fn input_scalar(&mut self, slot: IoSlot, position: Option<Position<'b>>) -> Result<Expr<'b>> {
        match (slot.source, self.request.stage) {
            (Source::BuiltIn(built_in, index), stage) => {
                let value = match stage {
                    Stage::Vertex => self.vertex_built_in(built_in),
                    Stage::Compute => self.compute_built_in(built_in, index.min(2) as usize),
                    Stage::Fragment => self.fragment_built_in(built_in, index, slot, position),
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
            (Source::Word(_), Stage::Compute) => Err(invalid!("a compute shader has an input with a location")),
        }
    }

    fn vertex_row(&self, offset: usize, ty: Ty) -> Expr<'b> {
        let inputs = self.b.context_pointer(offset_of!(Context, vertex_inputs));
        self.b.fields(inputs, self.b.system(System::Invocation) * 4 + offset as u32, 1, ty)[0]
    }

    fn attribute(&mut self, word: u32, ty: Ty) -> Expr<'b> {
        self.interface.vertex.attributes[word as usize / 4] |= 1 << (word % 4);
        self.vertex_row(offset_of!(Inputs, attributes) + word as usize * size_of::<Row>(), ty)
    }

    fn vertex_built_in(&self, built_in: BuiltIn) -> Option<Expr<'b>> {
        Some(match built_in {
            BuiltIn::VertexIndex => self.vertex_row(offset_of!(Inputs, vertex_index), Ty::I32),
            BuiltIn::InstanceIndex => self.vertex_row(offset_of!(Inputs, instance_index), Ty::I32),
            BuiltIn::BaseVertex => self.b.context_word(offset_of!(Context, base_vertex)),
            BuiltIn::BaseInstance => self.b.context_word(offset_of!(Context, base_instance)),
            BuiltIn::DrawIndex => self.b.context_word(offset_of!(Context, draw_index)),
            _ => return None,
        })
    }

    fn compute_built_in(&self, built_in: BuiltIn, axis: usize) -> Option<Expr<'b>> {
        let (b, size) = (self.b, self.interface.workgroup_size);
        let workgroup = || {
            let first = b.context_word(offset_of!(Context, workgroup) + 4 * axis);
            if axis == 0 { first + b.system(System::Workgroup) } else { first }
        };
        let subgroups = || Some(size.iter().product::<u32>().div_ceil(self.lanes?));
        Some(match built_in {
            BuiltIn::LocalInvocationId => b.system(System::LocalId(axis as u8)),
            BuiltIn::LocalInvocationIndex => b.system(System::Invocation),
            BuiltIn::WorkgroupId => workgroup(),
            BuiltIn::GlobalInvocationId => workgroup() * size[axis] + b.system(System::LocalId(axis as u8)),
            BuiltIn::NumWorkgroups => b.context_word(offset_of!(Context, workgroup_count) + 4 * axis),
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
