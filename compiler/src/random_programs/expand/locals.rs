//! Local arrays. Each is filled where it is declared, as a slot that was never written may hold anything.

use super::{Expander, int};
use crate::ir::{Binary, Local, LocalId, Op, Ty};
use crate::random_programs::operations::TYPES;
use crate::random_programs::recipe::Value;
use crate::random_programs::tree::Term;

#[derive(Clone, Copy)]
pub struct Array {
    id: LocalId,
    ty: Ty,
    slots: u32,
}

impl Expander<'_> {
    pub fn declare(&mut self, ty: Ty, values: &[Value]) {
        let array = Array { id: LocalId(self.locals.len() as u32), ty, slots: values.len() as u32 };
        self.locals.push(Local { slots: array.slots, wide: ty.is_wide() });
        self.arrays.push(array);
        for (slot, value) in (0..).zip(values) {
            let value = self.value(ty, value);
            self.emit(Op::StoreLocal(array.id), &[int(slot), value]);
        }
        self.read(array, &Value::Varying(0));
    }

    pub fn element(&mut self, choice: usize, slots: &[Value; 2], value: &Value) {
        if self.arrays.is_empty() {
            self.declare(TYPES[choice], &[1, 2, 3].map(Value::Varying));
        }
        let array = self.arrays[choice % self.arrays.len()];
        let args = [self.slot(array, &slots[0]), self.value(array.ty, value)];
        self.emit(Op::StoreLocal(array.id), &args);
        self.read(array, &slots[1]);
    }

    fn read(&mut self, array: Array, slot: &Value) {
        let slot = self.slot(array, slot);
        let value = self.op(Op::LoadLocal(array.id, array.ty), &[slot]);
        self.publish(value);
    }

    fn slot(&mut self, array: Array, value: &Value) -> Term {
        let value = self.value(Ty::I32, value);
        let low = self.binary(Binary::And, value, int(array.slots.next_power_of_two() - 1));
        self.binary(Binary::UMin, low, int(array.slots - 1))
    }
}
