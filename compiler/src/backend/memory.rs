//! Addresses and range checks, shared by loads, stores and atomics.
//!
//! An access tries the cheapest form that its offset allows, behind one check for the whole subgroup. If that check
//! fails it checks each lane, under a mask or in a loop.

use super::vector::{Addresses, Varying};
use super::{Emitter, Reg, Regs};
use crate::ir::{Access, Binary, Bounds, Ty, Value};
use crate::passes::uniformity::Shape;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::{self as clif, InstBuilder, types};

/// Larger strides could carry a subgroup's span past what a displacement holds.
const MAX_STRIDE: u32 = 1 << 20;

pub type AddressParts = (Option<clif::Block>, Reg, Reg);

/// The first three operands of an access.
#[derive(Clone, Copy)]
pub struct Address {
    pub access: Access,
    pub base: Value,
    pub offset: Value,
    pub size: Value,
}

impl Address {
    pub fn new(access: Access, args: &[Value]) -> Self {
        Self { access, base: args[0], offset: args[1], size: args[2] }
    }
}

impl Emitter<'_> {
    /// The shape of the offset, or `None` if the lanes may be in different buffers.
    pub fn address_shape(&self, address: Address) -> Option<Shape> {
        (self.is_uniform(address.base) && self.is_uniform(address.size)).then(|| match self.shape(address.offset) {
            Shape::Linear(stride) if stride > MAX_STRIDE => Shape::Varying,
            shape => shape,
        })
    }

    /// The sum of a base and an offset, and the test that `span` bytes there are in range if that needs testing.
    pub fn locate(&mut self, access: Access, [base, offset, size]: [Reg; 3], span: u32) -> (Reg, Option<Reg>) {
        if access.bounds != Bounds::Checked && self.is_zero(offset) {
            return (base, None);
        }
        let offset = self.f.ins().uextend(types::I64, offset);
        let in_range = (access.bounds == Bounds::Checked).then(|| {
            let end = self.f.ins().iadd_imm_s(offset, i64::from(span));
            self.f.ins().icmp(IntCC::UnsignedLessThanOrEqual, end, size)
        });
        (self.f.ins().iadd(base, offset), in_range)
    }

    fn is_zero(&self, reg: Reg) -> bool {
        let dfg = &self.f.func.dfg;
        let definition = dfg.value_def(reg).inst().map(|inst| dfg.insts[inst]);
        matches!(definition, Some(clif::InstructionData::UnaryImm { imm, .. }) if imm.bits() == 0)
    }

    pub fn scalar_address(&mut self, address: Address) -> [Reg; 3] {
        [address.base, address.offset, address.size].map(|value| self.scalar(value))
    }

    /// The address of lane 0. Inputs share their base and offset, and so one register.
    pub fn proven_address(&mut self, address: Address) -> Reg {
        let (operands, block) = (self.scalar_address(address), self.f.current_block());
        let key = (block, operands[0], operands[1]);
        let known = self.last_address.filter(|&(last, _)| last == key).map(|(_, first)| first);
        let first = known.unwrap_or_else(|| self.locate(address.access, operands, 0).0);
        self.last_address = Some((key, first));
        first
    }

    /// Whether an offset that is in range may be 2³¹ or more.
    pub fn may_be_far(&self, Address { access, offset, size, .. }: Address) -> bool {
        access.bounds == Bounds::Checked
            && [offset, size].iter().all(|it| self.function.values[it.index()].bound >> 31 != 0)
    }

    pub fn require(&mut self, test: Option<Reg>, otherwise: clif::Block) {
        if let Some(test) = test {
            self.go_on_if(test, otherwise);
        }
    }

    pub fn cold_block(&mut self) -> clif::Block {
        let block = self.f.create_block();
        self.f.set_cold_block(block);
        block
    }

    pub fn strided(&mut self, address: Address, first: Reg, stride: u32, otherwise: clif::Block) -> Addresses {
        let operands = [self.scalar(address.base), first, self.scalar(address.size)];
        let (first, in_range) =
            self.locate(address.access, operands, stride * (self.lanes as u32 - 1) + address.access.bytes());
        self.require(in_range, otherwise);
        Addresses::Strided { first, displacement: address.access.displacement, stride }
    }

    /// Goes on only if varying offsets turn out to be consecutive, as they mostly are after a clamp or a remainder.
    pub fn consecutive(&mut self, address: Address, offsets: &Varying, otherwise: clif::Block) -> Addresses {
        let (stride, first) = (address.access.bytes(), self.f.lane(offsets, 0));
        let (expected, steps) = (self.f.spread_first(offsets), self.ramp(stride));
        let starts = self.f.combine(Binary::Sub, offsets, &steps);
        let differences = self.f.combine(Binary::Xor, &starts, &expected);
        self.go_on_if_zero(&differences, otherwise);
        self.strided(address, first, stride, otherwise)
    }

    /// Goes on only if the active lanes have one offset, and gives its address.
    pub fn all_the_same(&mut self, address: Address, offsets: &Varying, otherwise: clif::Block) -> Reg {
        let first = self.first_active(offsets);
        let firsts = self.f.splat(Ty::I32, first);
        let differences = self.f.combine(Binary::Xor, offsets, &firsts);
        let differences = self.only_active(differences);
        self.go_on_if_zero(&differences, otherwise);
        let operands = [self.scalar(address.base), first, self.scalar(address.size)];
        let (first, in_range) = self.locate(address.access, operands, address.access.bytes());
        self.require(in_range, otherwise);
        first
    }

    pub fn scattered(&mut self, address: Address, mut offsets: Varying, otherwise: clif::Block) -> Addresses {
        let Access { bounds, displacement, .. } = address.access;
        if bounds == Bounds::Checked {
            let size = self.scalar(address.size);
            let last = self.f.ins().iadd_imm_s(size, -i64::from(address.access.bytes()));
            let has_room = self.f.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, last, 0);
            self.go_on_if(has_room, otherwise);
            offsets = self.only_active(offsets);
            let last = self.f.ins().ireduce(types::I32, last);
            let last = self.f.splat(Ty::I32, last);
            let highest = self.f.combine(Binary::UMax, &offsets, &last);
            let differences = self.f.combine(Binary::Xor, &highest, &last);
            self.go_on_if_zero(&differences, otherwise);
        }
        Addresses::Scattered { base: self.scalar(address.base), offsets, displacement, far: self.may_be_far(address) }
    }

    pub fn go_on_if_zero(&mut self, differences: &Varying, otherwise: clif::Block) {
        let (differs, next) = (self.f.any(differences), self.f.create_block());
        self.f.ins().brif(differs, otherwise, &[], next, &[]);
        self.enter(next);
    }

    /// Runs `body` on the address and the other operands of each active lane that is in range.
    pub fn each_address(
        &mut self,
        access: Access,
        operands: &[Value],
        results: (Ty, usize),
        body: impl FnOnce(&mut Self, Reg, &[Reg]) -> Regs,
    ) -> Vec<Varying> {
        self.each_active_lane(operands, results, |this, scalars, skip| {
            let (address, in_range) = this.locate(access, [scalars[0], scalars[1], scalars[2]], access.bytes());
            this.require(in_range, skip);
            let address = this.f.ins().iadd_imm_s(address, i64::from(access.displacement));
            body(this, address, &scalars[3..])
        })
    }
}
