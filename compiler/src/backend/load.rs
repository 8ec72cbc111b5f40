//! Loads from buffers and workgroup memory.

use super::memory::{Address, Lanes};
use super::values::{scalar_type, vector_type};
use super::{Emitter, MEMORY, Reg, Vectors};
use crate::ir::{Access, Bounds, Inst, Op, Sharing, Ty};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{InstBuilder, types};
use std::array;

impl Emitter<'_> {
    /// Whether the instruction loads one word for each lane, from consecutive memory that is there and never changes.
    pub fn is_row(&self, inst: &Inst) -> bool {
        matches!(inst.op, Op::Load(access, _) if access.bounds == Bounds::Proven
            && access.sharing == Sharing::ReadOnly
            && (access.unit, access.count) == (4, 1)
            && self.address_shape(Address::new(access, &inst.args)) == Some(Shape::Linear(4)))
    }

    pub fn load(&mut self, access: Access, ty: Ty, inst: &Inst) {
        let address = Address::new(access, &inst.args);
        let values = match self.address_shape(address) {
            Some(Shape::Uniform) => return self.load_uniform(address, ty, inst),
            Some(shape) if access.bounds == Bounds::Proven && shape != Shape::Varying => {
                let first = self.proven_address(address);
                if self.is_row(inst) {
                    return self.define_row(inst.results[0], (first, access.displacement));
                }
                let lanes =
                    Lanes::Strided { first, displacement: access.displacement, stride: shape.stride().unwrap_or(0) };
                self.gather(lanes, access, ty)
            }
            Some(shape) => self.load_together(address, shape, ty, inst),
            None if access.bounds == Bounds::Trusted => {
                let lanes = self.pointed(address);
                self.gather(lanes, access, ty)
            }
            None => self.load_apart(access, ty, inst),
        };
        inst.results.iter().zip(values).for_each(|(&result, vectors)| self.define(result, &vectors));
    }

    fn load_unit(&mut self, access: Access, ty: Ty, (address, offset): (Reg, i32), index: usize) -> Reg {
        let offset = offset + index as i32 * i32::from(access.unit);
        match access.unit {
            1 => self.f.ins().uload8(types::I32, MEMORY, address, offset),
            2 => self.f.ins().uload16(types::I32, MEMORY, address, offset),
            _ => self.f.ins().load(scalar_type(ty), MEMORY, address, offset),
        }
    }

    fn load_uniform(&mut self, address @ Address { access, .. }: Address, ty: Ty, inst: &Inst) {
        let operands = self.scalar_address(address);
        let (wanted, in_range) = self.locate(access, operands, access.bytes());
        let source = in_range.map_or(wanted, |in_range| self.f.ins().select(in_range, wanted, self.entry.scratch));
        for (index, &result) in inst.results.iter().enumerate() {
            let value = self.load_unit(access, ty, (source, access.displacement), index);
            self.define(result, &[value]);
        }
    }

    fn load_apart(&mut self, access: Access, ty: Ty, inst: &Inst) -> Vec<Vectors> {
        let count = access.count.into();
        self.each_address(access, &inst.args, (ty, count), |this, address, _| {
            (0..count).map(|index| this.load_unit(access, ty, (address, 0), index)).collect()
        })
    }

    fn load_together(
        &mut self,
        address @ Address { access, .. }: Address,
        shape: Shape,
        ty: Ty,
        inst: &Inst,
    ) -> Vec<Vectors> {
        let parts = self.parts(ty);
        let (done, results) = self.block_with(vec![vector_type(ty); parts * usize::from(access.count)]);
        let finish = |this: &mut Self, lanes| {
            let values = this.gather(lanes, access, ty).concat();
            this.jump(done, &values);
        };
        let apart = self.cold_block();
        if access.bounds == Bounds::Trusted && shape != Shape::Varying {
            let everyone = self.everyone_is_active();
            self.require(everyone, apart);
        }
        if let Shape::Linear(stride) = shape {
            let first = self.scalar(address.offset);
            let lanes = self.strided(address, first, stride, apart);
            finish(self, lanes);
        } else {
            let offsets = self.vectors(address.offset);
            let offsets = if access.bounds == Bounds::Trusted { self.vouched_for(offsets, Ty::I32) } else { offsets };
            // Single values are often consecutive. Wider ones gain little from that, but much from being all the same.
            let scattered = self.f.create_block();
            if access.count == 1 {
                let lanes = self.consecutive(address, &offsets, scattered);
                finish(self, lanes);
            } else {
                let first = self.all_the_same(address, &offsets, scattered);
                let spread = |index| {
                    let value = self.load_unit(access, ty, (first, access.displacement), index);
                    vec![self.f.ins().splat(vector_type(ty), value); parts]
                };
                let values: Vec<Reg> = (0..access.count.into()).flat_map(spread).collect();
                self.jump(done, &values);
            }
            self.enter(scattered);
            let lanes = self.scattered(address, offsets, apart);
            finish(self, lanes);
        }
        if access.bounds == Bounds::Checked || shape != Shape::Varying {
            self.enter(apart);
            let values = self.load_apart(access, ty, inst).concat();
            self.jump(done, &values);
        }
        self.enter(done);
        results.chunks(parts).map(Vectors::from).collect()
    }

    /// Loads every lane.
    pub fn gather(&mut self, lanes: Lanes, access: Access, ty: Ty) -> Vec<Vectors> {
        let mut values = vec![Vectors::new(); access.count.into()];
        for first in (0..self.lanes).step_by(4) {
            let addresses = array::from_fn(|lane| self.address_of_lane(lanes, first + lane));
            let four = self.gather_four(addresses, lanes.contiguous(access.bytes()).is_some(), access, ty);
            values.iter_mut().zip(four).for_each(|(value, vector)| value.push(vector));
        }
        values
    }

    /// One vector for each value of the access.
    fn gather_four(&mut self, addresses: [(Reg, i32); 4], contiguous: bool, access: Access, ty: Ty) -> Vectors {
        let vector = vector_type(ty);
        let load =
            |this: &mut Self, ty, lane: usize| this.f.ins().load(ty, MEMORY, addresses[lane].0, addresses[lane].1);
        let load_low = |this: &mut Self, ty: cranelift_codegen::ir::Type, lane| {
            let bits = load(this, ty.lane_type(), lane);
            this.f.ins().scalar_to_vector(ty, bits)
        };
        match (access.unit, access.count, contiguous) {
            (4, 1, true) => [load(self, vector, 0)][..].into(),
            (2, 1, true) => [self.f.ins().uload16x4(MEMORY, addresses[0].0, addresses[0].1)][..].into(),
            (1, 1, true) => {
                let word = load_low(self, types::I32X4, 0);
                let bytes = self.cast(word, types::I8X16);
                let halves = self.f.ins().uwiden_low(bytes);
                [self.f.ins().uwiden_low(halves)][..].into()
            }
            (4, 2, _) => {
                let pair = |this: &mut Self, first| {
                    this.assemble(types::I64X2, |this, lane| load(this, types::I64, first + lane))
                };
                let [a, b] = [0, 2].map(|first| if contiguous { load(self, vector, first) } else { pair(self, first) });
                [[0, 2, 4, 6], [1, 3, 5, 7]].iter().map(|&words| self.shuffle(a, b, words, vector)).collect()
            }
            (4, 3, _) => {
                let rows = array::from_fn(|lane| {
                    let low = load_low(self, types::I64X2, lane);
                    let low = self.cast(low, vector);
                    let third = self.load_unit(access, ty, addresses[lane], 2);
                    self.f.ins().insertlane(low, third, 2)
                });
                self.transpose(rows, vector)[..3].into()
            }
            (4, 4, _) => {
                let rows = array::from_fn(|lane| load(self, vector, lane));
                self.transpose(rows, vector).into()
            }
            (_, count, _) => {
                let value =
                    |index| self.assemble(vector, |this, lane| this.load_unit(access, ty, addresses[lane], index));
                (0..count.into()).map(value).collect()
            }
        }
    }
}
