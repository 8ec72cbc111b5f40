//! Gives junk to variables without an initialiser and to undefined values, which are otherwise zeros.

use crate::check::junk;
use crate::error::Result;
use crate::front::pointer::{Place, Pointer};
use crate::front::{Translator, Val};
use crate::ir::{Exprs, Ty};
use crate::spirv::{Id, Instruction, Kind};
use rspirv::spirv::{Op, StorageClass};

/// Longer variables are filled by a loop.
const UNROLLED_SLOTS: u64 = 256;

impl<'b> Translator<'b> {
    pub(super) fn junk_in_globals(&mut self) -> Result<()> {
        if self.request.instruments.shuffle.is_none() {
            return Ok(());
        }
        for inst in self.module.globals() {
            let Some(id) = inst.result else { continue };
            let listed = self.entry.interface.contains(&id);
            let is_local = match StorageClass::from_u32(inst.word(0)) {
                _ if inst.op != Op::Variable || inst.operands.len() > 1 => false,
                Some(StorageClass::Private) => listed || self.module.version() < (1, 4),
                Some(StorageClass::Output) => listed && !self.request.stage.shares_outputs(),
                _ => false,
            };
            if is_local {
                self.pointer(id).and_then(|pointer| self.fill_with_junk(id, pointer))?;
            } else if inst.op == Op::Undef
                && let Some(data) = self.junk_value(id, Self::result_type(&inst))?
            {
                self.values.insert(id, Val::Data(data));
            }
        }
        Ok(())
    }

    pub(super) fn evaluate_with_junk(&mut self, inst: &Instruction<'b>) -> Result<Val<'b>> {
        let value = self.evaluate(inst)?;
        match (inst.op, inst.result, &value) {
            (Op::Variable, Some(id), &Val::Pointer(pointer)) if inst.operands.len() == 1 => {
                self.fill_with_junk(id, pointer)?
            }
            (Op::Undef, Some(id), _) => {
                return Ok(self.junk_value(id, Self::result_type(inst))?.map_or(value, Val::Data));
            }
            _ => {}
        }
        Ok(value)
    }

    /// The seed for a value of this type. Junk in a pointer or a handle could take the shader out of its bounds.
    fn junk_seed(&self, id: Id, ty: Id) -> Option<u64> {
        self.request.instruments.shuffle.filter(|_| self.is_numbers(ty)).map(|seed| junk(seed, id.0.into()))
    }

    fn is_numbers(&self, ty: Id) -> bool {
        match self.types.kind(ty) {
            Kind::Number(_) | Kind::Matrix { .. } | Kind::CooperativeMatrix(_) => true,
            Kind::Array { element, .. } => self.is_numbers(element),
            Kind::Struct => {
                self.types.get(ty).is_ok_and(|ty| ty.members.iter().all(|member| self.is_numbers(member.ty)))
            }
            _ => false,
        }
    }

    fn junk_value(&mut self, id: Id, ty: Id) -> Result<Option<Exprs<'b>>> {
        let is_small = self.types.get(ty)?.slots <= UNROLLED_SLOTS;
        let Some(seed) = is_small.then(|| self.junk_seed(id, ty)).flatten() else { return Ok(None) };
        let leaves = (0..).zip(self.types.leaves(ty)?).map(|(slot, scalar)| {
            let bits = junk(seed, slot) >> (64 - scalar.bits());
            scalar.decode(self.b.constant(if scalar.bits() == 64 { Ty::I64 } else { Ty::I32 }, bits))
        });
        Ok(Some(leaves.collect()))
    }

    fn fill_with_junk(&mut self, id: Id, Pointer { pointee, place }: Pointer<'b>) -> Result<()> {
        let (b, Place::Local(local, _)) = (self.b, place) else { return Ok(()) };
        if let Some(data) = self.junk_value(id, pointee)? {
            (0..).zip(data).for_each(|(slot, value)| b.store_local(local, b.int(slot), value));
        } else if let Some(seed) = self.junk_seed(id, pointee) {
            b.fill_local(local, seed);
        }
        Ok(())
    }
}
