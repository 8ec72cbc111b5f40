//! Loads from buffers and workgroup memory.

use super::memory::Address;
use super::vector::{Addresses, Varying};
use super::{Emitter, Reg, Regs};
use crate::ir::{Access, Bounds, Inst, IntCompare, Sharing, TexelRuns, Ty};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};

impl Emitter<'_> {
    pub fn load(&mut self, access: Access, ty: Ty, inst: &Inst) {
        let (address, displacement) = (Address::new(access, &inst.args), access.displacement);
        let values = match self.address_shape(address) {
            _ if let Bounds::Pieces(unit) = access.bounds => self.load_pieces(address, unit, inst),
            Some(Shape::Uniform) => return self.load_uniform(address, ty, inst),
            Some(_) if let Bounds::Texels(runs) = access.bounds => self.load_texels(address, runs),
            Some(Shape::Linear(stride)) if access.bounds == Bounds::Proven => {
                let first = self.proven_address(address);
                // These words are there and never change, so each use can load them.
                if (access.sharing, access.unit, access.count, stride) == (Sharing::ReadOnly, 4, 1, 4) {
                    return self.define_row(inst.results[0], (first, displacement));
                }
                self.f.load_lanes(&Addresses::Strided { first, displacement, stride }, access, ty)
            }
            // Texels and tables are rarely read in a row, so it does not pay to look for one.
            Some(Shape::Varying)
                if (access.bounds, access.sharing) == (Bounds::Proven, Sharing::ReadOnly)
                    && self.f.has_masked_access() =>
            {
                let (base, offsets) = (self.scalar(address.base), self.varying(address.offset));
                self.f.load_lanes(&Addresses::Scattered { base, offsets, displacement, far: false }, access, ty)
            }
            Some(shape) => self.load_together(address, shape, ty, inst, None),
            None => self.load_apart(access, ty, inst),
        };
        inst.results.iter().zip(values).for_each(|(&result, lanes)| self.define(result, lanes));
    }

    fn load_uniform(&mut self, address: Address, ty: Ty, inst: &Inst) {
        let operands = self.scalar_address(address);
        for (&result, value) in inst.results.iter().zip(self.load_or_zero(address.access, ty, operands)) {
            self.define_scalar(result, value);
        }
    }

    fn load_texels(&mut self, address @ Address { access, .. }: Address, runs: TexelRuns) -> Vec<Varying> {
        let (base, offsets) = (self.scalar(address.base), self.varying(address.offset));
        let types = self.f.register_types(Ty::I32);
        let ((done, results), scattered) = (self.block_with(types.repeat(access.count.into())), self.f.create_block());
        let gaps = self.f.gaps_in_runs(&offsets, runs);
        self.go_on_if_zero(&gaps, scattered);
        let values = self.f.load_texel_runs(base, &offsets, runs, access.count.into());
        self.pass_on(done, &values);
        self.enter(scattered);
        let addresses = Addresses::Scattered { base, offsets, displacement: 0, far: false };
        let values = self.f.load_lanes(&addresses, access, Ty::I32);
        self.pass_on(done, &values);
        self.enter(done);
        results.chunks(types.len()).map(|registers| Varying::new(Ty::I32, registers)).collect()
    }

    fn load_or_zero(&mut self, access: Access, ty: Ty, operands: [Reg; 3]) -> Regs {
        let (wanted, in_range) = self.locate(access, operands, access.bytes());
        let source = in_range.map_or(wanted, |in_range| self.f.ins().select(in_range, wanted, self.entry.scratch));
        (0..access.count.into())
            .map(|index| self.f.load_unit(access, ty, (source, access.displacement), index))
            .collect()
    }

    fn load_apart(&mut self, access: Access, ty: Ty, inst: &Inst) -> Vec<Varying> {
        let count = access.count.into();
        self.each_address(access, &inst.args, (ty, count), |this, address, _| {
            (0..count).map(|index| this.f.load_unit(access, ty, (address, 0), index)).collect()
        })
    }

    /// Loads whole words if all the lanes' are in range.
    fn load_pieces(&mut self, address: Address, unit: u8, inst: &Inst) -> Vec<Varying> {
        let whole = Address { access: Access { bounds: Bounds::Checked, ..address.access }, ..address };
        let shape = self.address_shape(whole).expect("only loads from one buffer are merged");
        self.load_together(
            whole,
            if shape == Shape::Uniform { Shape::Varying } else { shape },
            Ty::I32,
            inst,
            Some(unit),
        )
    }

    fn load_pieces_apart(&mut self, whole: Access, unit: u8, inst: &Inst) -> Vec<Varying> {
        let piece = Access { unit, count: 1, ..whole };
        self.each_active_lane(&inst.args, (Ty::I32, whole.count.into()), |this, address, _| {
            let mut words = Regs::from_elem(this.f.ins().iconst(types::I32, 0), whole.count.into());
            for byte in (0..whole.bytes() as usize).step_by(unit.into()) {
                let offset = this.f.ins().iadd_imm_s(address[1], byte as i64);
                let value = this.load_or_zero(piece, Ty::I32, [address[0], offset, address[2]])[0];
                let value = this.f.ins().ishl_imm_u(value, byte as i64 % 4 * 8);
                words[byte / 4] = this.f.ins().bor(words[byte / 4], value);
            }
            words
        })
    }

    /// Gathers words from one buffer, in the lanes that are active and in range.
    fn load_masked(&mut self, address @ Address { access, .. }: Address, ty: Ty) -> Vec<Varying> {
        let (base, offsets) = (self.scalar(address.base), self.varying(address.offset));
        let mask = if access.bounds == Bounds::Checked {
            let (size, zero) = (self.scalar(address.size), self.f.ins().iconst(types::I64, 0));
            let end = self.f.ins().iadd_imm_s(size, 1 - i64::from(access.bytes()));
            let end = self.f.ins().smax(end, zero);
            let end = self.f.ins().ireduce(types::I32, end);
            let end = self.f.splat(Ty::I32, end);
            let in_range = self.f.compare(IntCompare::ULess, &offsets, &end);
            self.only_active(in_range)
        } else {
            self.active().lanes
        };
        let (base, offsets) = if self.may_be_far(address) { self.f.centred(base, &offsets) } else { (base, offsets) };
        (0..access.count.into())
            .map(|index: i32| self.f.gather(ty, (base, access.displacement + 4 * index), &offsets, &mask))
            .collect()
    }

    fn pass_on(&mut self, done: clif::Block, values: &[Varying]) {
        let registers: Vec<Reg> = values.iter().flat_map(Varying::registers).copied().collect();
        self.jump(done, &registers);
    }

    fn load_together(
        &mut self,
        address @ Address { access, .. }: Address,
        shape: Shape,
        ty: Ty,
        inst: &Inst,
        piece: Option<u8>,
    ) -> Vec<Varying> {
        let types = self.f.register_types(ty);
        let (done, results) = self.block_with(types.repeat(access.count.into()));
        let finish = |this: &mut Self, addresses| {
            let values = this.f.load_lanes(&addresses, access, ty);
            this.pass_on(done, &values);
        };
        let (apart, can_mask) = (self.cold_block(), self.f.has_masked_access() && access.unit == 4 && piece.is_none());
        let mut may_part = access.bounds == Bounds::Checked;
        if let Shape::Linear(stride) = shape {
            let first = self.scalar(address.offset);
            let addresses = self.strided(address, first, stride, apart);
            finish(self, addresses);
        } else {
            let offsets = self.varying(address.offset);
            // Single values are often consecutive. Wider ones gain little from that, but much from being all the same.
            let scattered = self.f.create_block();
            if access.count == 1 {
                let addresses = self.consecutive(address, &offsets, scattered);
                finish(self, addresses);
            } else {
                let first = self.all_the_same(address, &offsets, scattered);
                let spread = |index| {
                    let value = self.f.load_unit(access, ty, (first, access.displacement), index);
                    self.f.splat(ty, value)
                };
                let values: Vec<Varying> = (0..access.count.into()).map(spread).collect();
                self.pass_on(done, &values);
            }
            self.enter(scattered);
            if can_mask && access.count == 1 {
                let values = self.load_masked(address, ty);
                self.pass_on(done, &values);
                may_part = false;
            } else {
                let addresses = self.scattered(address, offsets, apart);
                finish(self, addresses);
            }
        }
        if may_part {
            self.enter(apart);
            let values = match piece {
                Some(unit) => self.load_pieces_apart(access, unit, inst),
                None if can_mask => self.load_masked(address, ty),
                None => self.load_apart(access, ty, inst),
            };
            self.pass_on(done, &values);
        }
        self.enter(done);
        results.chunks(types.len()).map(|registers| Varying::new(ty, registers)).collect()
    }
}
