//! Moves lanes to and from memory whose addresses are known to be valid.

use super::super::MEMORY;
use super::{Intrinsic, Reg, Regs, Varying, VectorBuilder, lane_type, scalar_type, shaped};
use crate::ir::{Access, Binary, Bounds, Sharing, Ty};
use cranelift_codegen::ir::{InstBuilder, Type, types};
use std::array;

/// Where the lanes of an access are.
#[derive(Clone)]
pub enum Addresses {
    Strided {
        first: Reg,
        displacement: i32,
        stride: u32,
    },
    Scattered {
        base: Reg,
        offsets: Varying,
        displacement: i32,
        /// Whether an offset may be 2³¹ or more.
        far: bool,
    },
}

impl Addresses {
    /// The address of lane 0, if each lane's `bytes` follow those of the lane before.
    pub fn contiguous(&self, bytes: u32) -> Option<(Reg, i32)> {
        match *self {
            Self::Strided { first, displacement, stride } if stride == bytes => Some((first, displacement)),
            Self::Strided { .. } | Self::Scattered { .. } => None,
        }
    }
}

impl VectorBuilder<'_> {
    pub(super) fn stash(&mut self, offset: usize) -> Reg {
        self.f.ins().stack_addr(types::I64, self.stash, offset as i32)
    }

    /// The bytes that a value takes in memory.
    pub fn bytes(&self, ty: Ty) -> usize {
        self.lanes * lane_type(ty).bytes() as usize
    }

    /// Where a part is, if each run of `lanes` lanes starts `stride` bytes after the last.
    fn offset_of_part(&self, ty: Ty, part: usize, (lanes, stride): (usize, usize)) -> i32 {
        let first = part * self.lanes / self.part_count(ty);
        (first / lanes * stride + first % lanes * lane_type(ty).bytes() as usize) as i32
    }

    /// Loads lanes that lie in runs of at least sixteen, given as their length and their stride.
    pub fn load_runs(&mut self, ty: Ty, address: Reg, offset: i32, runs: (usize, usize)) -> Varying {
        self.build(ty, |this, part| {
            let (vector_type, offset) = (this.vector_type(ty), offset + this.offset_of_part(ty, part, runs));
            let vector = this.f.ins().load(vector_type, MEMORY, address, offset);
            if ty == Ty::Bool { this.as_mask(vector) } else { vector }
        })
    }

    pub fn store_runs(&mut self, value: &Varying, address: Reg, offset: i32, runs: (usize, usize)) {
        for (index, &part) in value.parts.iter().enumerate() {
            let (vector, offset) = (self.as_vector(part), offset + self.offset_of_part(value.ty, index, runs));
            self.f.ins().store(MEMORY, vector, address, offset);
        }
    }

    pub fn load(&mut self, ty: Ty, address: Reg, offset: i32) -> Varying {
        self.load_runs(ty, address, offset, (self.lanes, 0))
    }

    pub fn store(&mut self, value: &Varying, address: Reg, offset: i32) {
        self.store_runs(value, address, offset, (self.lanes, 0));
    }

    /// Whether the two masked accesses below can be used.
    pub fn has_masked_access(&self) -> bool {
        self.is_wide()
    }

    fn address_of_part(&mut self, address: Reg, offset: i32, part: usize) -> Reg {
        self.f.ins().iadd_imm_s(address, i64::from(offset) + (4 * self.width * part) as i64)
    }

    /// Consecutive words. Those outside the mask are not touched.
    pub fn store_masked(&mut self, words: &Varying, (address, offset): (Reg, i32), mask: &Varying) {
        for part in 0..words.parts.len() {
            let args = [self.address_of_part(address, offset, part), mask.parts[part], words.parts[part]];
            self.intrinsics.call(&mut self.f, Intrinsic::MaskedStore, &args, None);
        }
    }

    /// The same addresses as a base and unsigned offsets give, with signed offsets.
    pub fn centred(&mut self, base: Reg, offsets: &Varying) -> (Reg, Varying) {
        let sign = self.constant(Ty::I32, 1 << 31);
        (self.f.ins().iadd_imm_s(base, 1 << 31), self.combine(Binary::Xor, offsets, &sign))
    }

    /// Words at signed offsets. Those outside the mask are not touched, and read as 0.
    pub fn gather(&mut self, ty: Ty, (base, displacement): (Reg, i32), offsets: &Varying, mask: &Varying) -> Varying {
        let base = self.f.ins().iadd_imm_s(base, i64::from(displacement));
        self.build(ty, |this, part| {
            this.call(Intrinsic::Gather, &[base, offsets.parts[part], mask.parts[part]], this.vector_type(ty))
        })
    }

    /// Makes addresses ready for [`Self::address_of_lane`], until others are.
    pub fn prepare(&mut self, addresses: &Addresses) {
        if let Addresses::Scattered { offsets: lanes, .. } = addresses {
            let stash = self.stash(0);
            self.store(lanes, stash, 0);
        }
    }

    pub fn address_of_lane(&mut self, addresses: &Addresses, lane: usize) -> (Reg, i32) {
        match *addresses {
            Addresses::Strided { first, displacement, stride } => (first, displacement + (stride * lane as u32) as i32),
            Addresses::Scattered { base, displacement, .. } => {
                let stash = self.stash(4 * lane);
                let offset = self.f.ins().uload32(MEMORY, stash, 0);
                (self.f.ins().iadd(base, offset), displacement)
            }
        }
    }

    /// One of an access's values, in one lane.
    pub fn load_unit(&mut self, access: Access, ty: Ty, (address, offset): (Reg, i32), index: usize) -> Reg {
        let offset = offset + index as i32 * i32::from(access.unit);
        match access.unit {
            1 => self.f.ins().uload8(types::I32, MEMORY, address, offset),
            2 => self.f.ins().uload16(types::I32, MEMORY, address, offset),
            _ => self.f.ins().load(scalar_type(ty), MEMORY, address, offset),
        }
    }

    /// All of an access's values, in one lane.
    pub fn store_units(&mut self, access: Access, values: &[Reg], (address, offset): (Reg, i32)) {
        for (&value, offset) in values.iter().zip((offset..).step_by(access.unit.into())) {
            match access.unit {
                1 => self.f.ins().istore8(MEMORY, value, address, offset),
                2 => self.f.ins().istore16(MEMORY, value, address, offset),
                _ => self.f.ins().store(MEMORY, value, address, offset),
            };
        }
    }

    /// One word in every lane.
    pub fn load_words(&mut self, addresses: &Addresses) -> Varying {
        self.load_lanes(addresses, Access::words(1, Bounds::Proven, Sharing::Thread), Ty::I32).swap_remove(0)
    }

    /// Each of an access's values, in every lane.
    pub fn load_lanes(&mut self, addresses: &Addresses, access: Access, ty: Ty) -> Vec<Varying> {
        // Several words cost less as one load for each lane and a transposition.
        if let Addresses::Scattered { base, ref offsets, displacement, far } = *addresses
            && self.has_masked_access()
            && (access.unit, access.count) == (4, 1)
        {
            let everyone = self.constant(Ty::Bool, 1);
            let (base, offsets) = if far { self.centred(base, offsets) } else { (base, offsets.clone()) };
            return vec![self.gather(ty, (base, displacement), &offsets, &everyone)];
        }
        self.prepare(addresses);
        let mut values = vec![Varying::new(ty, &[]); access.count.into()];
        for first in (0..self.lanes).step_by(self.width) {
            let parts = self.load_part(addresses, first, access, ty);
            values.iter_mut().zip(parts).for_each(|(value, part)| value.parts.push(part));
        }
        values
    }

    /// One part for each value of the access, from lane `first` on.
    fn load_part(&mut self, addresses: &Addresses, first: usize, access: Access, ty: Ty) -> Regs {
        let (vector, contiguous) = (self.vector_type(ty), addresses.contiguous(access.bytes()).is_some());
        let block = shaped(lane_type(ty), types::I32X4);
        let load = |this: &mut Self, ty, lane: usize| {
            let (address, offset) = this.address_of_lane(addresses, first + lane);
            this.f.ins().load(ty, MEMORY, address, offset)
        };
        match (access.unit, access.count, contiguous) {
            (4, 1, true) => [load(self, vector, 0)][..].into(),
            (_, 1, true) => {
                let address = self.address_of_lane(addresses, first);
                [self.load_narrow(access.unit, address)][..].into()
            }
            (4, 2, _) => {
                let pair = |this: &mut Self, lane| {
                    if contiguous {
                        return load(this, block, lane);
                    }
                    let pair = this.assemble_block(types::I64, |this, index| load(this, types::I64, lane + index));
                    this.cast(pair, block)
                };
                let [a, b] = [0, 2].map(|lane| self.join_blocks(|this, quad| pair(this, 4 * quad + lane)));
                [[0, 2, 4, 6], [1, 3, 5, 7]].iter().map(|&words| self.pick_in_blocks(a, b, words)).collect()
            }
            (4, count @ (3 | 4), _) => {
                let row = |this: &mut Self, lane| {
                    if count == 4 {
                        return load(this, block, lane);
                    }
                    let (address, offset) = this.address_of_lane(addresses, first + lane);
                    let low = this.f.ins().load(types::I64, MEMORY, address, offset);
                    let low = this.f.ins().scalar_to_vector(types::I64X2, low);
                    let (low, third) = (this.cast(low, block), this.load_unit(access, ty, (address, offset), 2));
                    this.f.ins().insertlane(low, third, 2)
                };
                let rows = array::from_fn(|lane| self.join_blocks(|this, quad| row(this, 4 * quad + lane)));
                self.transpose(rows)[..count.into()].into()
            }
            (_, count, _) => {
                let value = |index| {
                    self.assemble(lane_type(ty), |this, lane| {
                        let address = this.address_of_lane(addresses, first + lane);
                        this.load_unit(access, ty, address, index)
                    })
                };
                (0..count.into()).map(value).collect()
            }
        }
    }

    /// A part's lanes of `unit` bytes each, side by side.
    pub(super) fn packed_type(&self, unit: u8) -> Type {
        Type::int(8 * u16::from(unit)).and_then(|lane| lane.by(self.width as u32)).expect("a unit is 1 or 2 bytes")
    }

    /// A part of words from consecutive bytes or pairs of bytes.
    fn load_narrow(&mut self, unit: u8, (address, offset): (Reg, i32)) -> Reg {
        if self.is_wide() {
            let ty = self.packed_type(unit);
            let packed = self.f.ins().load(ty, MEMORY, address, offset);
            return self.call(Intrinsic::Extend { signed: false }, &[packed], self.vector_type(Ty::I32));
        }
        if unit == 2 {
            return self.f.ins().uload16x4(MEMORY, address, offset);
        }
        let word = self.f.ins().load(types::I32, MEMORY, address, offset);
        let word = self.f.ins().scalar_to_vector(types::I32X4, word);
        let bytes = self.cast(word, types::I8X16);
        let halves = self.f.ins().uwiden_low(bytes);
        self.f.ins().uwiden_low(halves)
    }

    /// Stores every lane, lowest first.
    pub fn store_lanes(&mut self, addresses: &Addresses, access: Access, data: &[Varying]) {
        self.prepare(addresses);
        for part in 0..self.lanes / self.width {
            let words: Regs = data.iter().map(|value| self.relane(value.parts[part], types::I32)).collect();
            self.store_part(addresses, part * self.width, access, &words);
        }
    }

    fn store_part(&mut self, addresses: &Addresses, first: usize, access: Access, values: &[Reg]) {
        let (contiguous, quads) = (addresses.contiguous(access.bytes()).is_some(), 0..self.width / 4);
        let store = |this: &mut Self, value, lane: usize| {
            let (address, offset) = this.address_of_lane(addresses, first + lane);
            this.f.ins().store(MEMORY, value, address, offset);
        };
        let store_pair = |this: &mut Self, block, half: usize, lane| {
            let pairs = this.cast(block, types::I64X2);
            let pair = this.f.ins().extractlane(pairs, half as u8);
            store(this, pair, lane);
        };
        match (access.unit, values, contiguous) {
            (4, &[words], true) => store(self, words, 0),
            (unit, &[words], true) if self.is_wide() => {
                let packed = self.truncate(words, self.packed_type(unit));
                store(self, packed, 0);
            }
            (2, &[words], true) => {
                let low = self.repeat(types::I32X4, 0xffff);
                let words = self.f.ins().band(words, low);
                let halves = self.f.ins().unarrow(words, words);
                store_pair(self, halves, 0, 0);
            }
            (4, &[x, y], _) => {
                let pairs = self.interleave_blocks(x, y);
                for lane in (0..self.width).step_by(2) {
                    let block = self.block(pairs[lane / 2 % 2], lane / 4);
                    if contiguous {
                        store(self, block, lane);
                    } else {
                        (0..2).for_each(|half| store_pair(self, block, half, lane + half));
                    }
                }
            }
            (4, &[x, y, z, w], _) => {
                let rows = self.transpose([x, y, z, w]);
                for lane in 0..self.width {
                    let block = self.block(rows[lane % 4], lane / 4);
                    store(self, block, lane);
                }
            }
            _ => {
                for quad in quads {
                    let blocks: Regs = values.iter().map(|&words| self.block(words, quad)).collect();
                    for lane in 0..4 {
                        let address = self.address_of_lane(addresses, first + 4 * quad + lane);
                        let units: Regs =
                            blocks.iter().map(|&block| self.f.ins().extractlane(block, lane as u8)).collect();
                        self.store_units(access, &units, address);
                    }
                }
            }
        }
    }
}
