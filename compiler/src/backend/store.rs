//! Stores to buffers, workgroup memory and outputs.

use super::memory::{Address, Lanes};
use super::{Emitter, MEMORY, Reg, Vectors};
use crate::ir::{Access, Bounds, Sharing, Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};
use std::array;

impl Emitter<'_> {
    pub fn store(&mut self, access: Access, args: &[Value]) {
        let (address, data) = (Address::new(access, args), &args[3..]);
        let shape = match self.address_shape(address) {
            Some(Shape::Uniform) if data.iter().all(|&value| self.is_uniform(value)) => {
                return self.store_uniform(address, data);
            }
            Some(Shape::Uniform) | None => return self.store_apart(access, args),
            Some(shape) => shape,
        };
        // No other thread can see this memory, so inactive lanes may write back what is there.
        let blends =
            access.sharing == Sharing::Thread && access.bytes() == 4 && access.count == 1 && shape == Shape::Linear(4);
        let (apart, done) = (self.cold_block(), self.f.create_block());
        let everyone = if blends { None } else { self.everyone_is_active() };
        self.require(everyone, apart);
        let lanes = if let Shape::Linear(stride) = shape {
            let first = self.scalar(address.offset);
            self.strided(address, first, stride, apart)
        } else {
            let offsets = self.vectors(address.offset);
            self.scattered(address, offsets, apart)
        };
        let data: Vec<Vectors> = data.iter().map(|&value| self.vectors(value)).collect();
        match lanes.contiguous(4) {
            Some((first, displacement)) if blends => self.store_active(&data[0], first, displacement),
            _ => self.scatter(lanes, access, &data),
        }
        if everyone.is_some() || access.bounds == Bounds::Checked {
            self.jump(done, &[]);
            self.enter(apart);
            self.store_apart(access, args);
            self.jump(done, &[]);
            self.enter(done);
        }
    }

    /// Rewrites whole vectors of 32-bit lanes, changing only the active ones.
    pub fn store_active(&mut self, vectors: &[Reg], address: Reg, offset: i32) {
        if self.mask.full {
            return self.store_vectors(vectors, address, offset);
        }
        let (active, before) = (self.active().vectors, self.load_vectors(Ty::I32, address, offset));
        let blended = self.blend_all(&active, vectors, &before);
        self.store_vectors(&blended, address, offset);
    }

    fn store_units(&mut self, access: Access, values: &[Reg], (address, offset): (Reg, i32)) {
        for (&value, offset) in values.iter().zip((offset..).step_by(access.unit.into())) {
            match access.unit {
                1 => self.f.ins().istore8(MEMORY, value, address, offset),
                2 => self.f.ins().istore16(MEMORY, value, address, offset),
                _ => self.f.ins().store(MEMORY, value, address, offset),
            };
        }
    }

    fn store_uniform(&mut self, address @ Address { access, .. }: Address, data: &[Value]) {
        let (operands, done) = (self.scalar_address(address), self.f.create_block());
        let (target, in_range) = self.locate(access, operands, access.bytes());
        self.require(in_range, done);
        let values: Vectors = data.iter().map(|&value| self.scalar(value)).collect();
        self.store_units(access, &values, (target, access.displacement));
        self.jump(done, &[]);
        self.enter(done);
    }

    fn store_apart(&mut self, access: Access, args: &[Value]) {
        self.each_address(access, args, (Ty::I32, 0), |this, address, values| {
            this.store_units(access, values, (address, 0));
            Vectors::new()
        });
    }

    /// Stores every lane, lowest first.
    pub fn scatter(&mut self, lanes: Lanes, access: Access, data: &[Vectors]) {
        let contiguous = lanes.contiguous(access.bytes()).is_some();
        for part in 0..self.lanes / 4 {
            let addresses = array::from_fn(|lane| self.address_of_lane(lanes, 4 * part + lane));
            let four: Vectors = data.iter().map(|value| value[part]).collect();
            self.scatter_four(addresses, contiguous, access, &four);
        }
    }

    fn scatter_four(&mut self, addresses: [(Reg, i32); 4], contiguous: bool, access: Access, values: &[Reg]) {
        let store = |this: &mut Self, value, lane: usize| {
            this.f.ins().store(MEMORY, value, addresses[lane].0, addresses[lane].1);
        };
        let store_part = |this: &mut Self, vector, ty: clif::Type, part: u8, lane| {
            let vector = this.cast(vector, ty);
            let bits = this.f.ins().extractlane(vector, part);
            store(this, bits, lane);
        };
        match (access.unit, values, contiguous) {
            (4, &[value], true) => store(self, value, 0),
            (2, &[value], true) => {
                let low = self.splat_constant(types::I32X4, 0xffff);
                let value = self.f.ins().band(value, low);
                let halves = self.f.ins().unarrow(value, value);
                store_part(self, halves, types::I64X2, 0, 0);
            }
            (4, &[x, y], _) => {
                for (first, pair) in [0, 2].into_iter().zip(self.interleave(&[x], &[y], types::I64X2)) {
                    if contiguous {
                        store(self, pair, first);
                    } else {
                        (0..2).for_each(|lane| store_part(self, pair, types::I64X2, lane as u8, first + lane));
                    }
                }
            }
            (4, &[x, y, z, w], _) => {
                self.transpose([x, y, z, w], types::I32X4)
                    .into_iter()
                    .enumerate()
                    .for_each(|(lane, row)| store(self, row, lane));
            }
            _ => {
                let words: Vectors = values.iter().map(|&value| self.cast(value, types::I32X4)).collect();
                for (lane, address) in (0..).zip(addresses) {
                    let units: Vectors = words.iter().map(|&word| self.f.ins().extractlane(word, lane)).collect();
                    self.store_units(access, &units, address);
                }
            }
        }
    }
}
