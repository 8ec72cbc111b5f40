//! Stores to buffers, workgroup memory and outputs.

use super::memory::Address;
use super::vector::Varying;
use super::{Emitter, Reg, Regs};
use crate::ir::{Access, Bounds, Sharing, Ty, Value};
use crate::passes::uniformity::Shape;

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
        // Consecutive words need not wait for every lane to be active.
        let is_row = (access.unit, access.count, shape) == (4, 1, Shape::Linear(4))
            && (access.sharing == Sharing::Thread || self.f.has_masked_access());
        let (apart, done) = (self.cold_block(), self.f.create_block());
        let everyone = if is_row { None } else { self.everyone_is_active() };
        self.require(everyone, apart);
        let addresses = if let Shape::Linear(stride) = shape {
            let first = self.scalar(address.offset);
            self.strided(address, first, stride, apart)
        } else {
            let offsets = self.varying(address.offset);
            self.scattered(address, offsets, apart)
        };
        let data: Vec<Varying> = data.iter().map(|&value| self.varying(value)).collect();
        match addresses.contiguous(4).filter(|_| is_row) {
            Some(row) if access.sharing == Sharing::Thread => self.rewrite_row(data[0].clone(), row),
            Some(row) => self.store_row(&data[0], row),
            None => self.f.store_lanes(&addresses, access, &data),
        }
        if everyone.is_some() || access.bounds == Bounds::Checked {
            self.jump(done, &[]);
            self.enter(apart);
            self.store_apart(access, args);
            self.jump(done, &[]);
            self.enter(done);
        }
    }

    /// Stores the active lanes of words that no other thread can see. The rest write back what is there.
    pub fn rewrite_row(&mut self, words: Varying, (address, offset): (Reg, i32)) {
        let ty = words.ty();
        let blended = self.where_active(words, |this| this.f.load(ty, address, offset));
        self.f.store(&blended, address, offset);
    }

    /// Stores the active lanes of words. A masked store is slow on some processors, so it is used only if it is needed.
    fn store_row(&mut self, words: &Varying, row @ (address, offset): (Reg, i32)) {
        let Some(everyone) = self.everyone_is_active() else { return self.f.store(words, address, offset) };
        let (masked, done) = (self.cold_block(), self.f.create_block());
        self.go_on_if(everyone, masked);
        self.f.store(words, address, offset);
        self.jump(done, &[]);
        self.enter(masked);
        let active = self.active().lanes;
        self.f.store_masked(words, row, &active);
        self.jump(done, &[]);
        self.enter(done);
    }

    fn store_uniform(&mut self, address @ Address { access, .. }: Address, data: &[Value]) {
        let (operands, done) = (self.scalar_address(address), self.f.create_block());
        let (target, in_range) = self.locate(access, operands, access.bytes());
        self.require(in_range, done);
        let values: Regs = data.iter().map(|&value| self.scalar(value)).collect();
        self.f.store_units(access, &values, (target, access.displacement));
        self.jump(done, &[]);
        self.enter(done);
    }

    fn store_apart(&mut self, access: Access, args: &[Value]) {
        self.each_address(access, args, (Ty::I32, 0), |this, address, values| {
            this.f.store_units(access, values, (address, 0));
            Regs::new()
        });
    }
}
