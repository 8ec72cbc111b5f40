//! Addresses and range checks, shared by loads, stores and atomics.
//!
//! An access tries the cheapest form that its offset allows, behind one check for the whole subgroup. If that check
//! fails it goes lane by lane, checking each.

use super::values::{scalar_type, vector_type};
use super::{Emitter, MEMORY, Reg, Vectors};
use crate::ir::{Access, Bounds, Ty, Value};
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

/// Where the lanes of an access are, once all are known to be in range.
#[derive(Clone, Copy)]
pub enum Lanes {
    Strided {
        first: Reg,
        displacement: i32,
        stride: u32,
    },
    /// The offsets are in row 0 of the stack.
    Scattered {
        base: Reg,
        displacement: i32,
        signed: bool,
    },
    /// Whole addresses are in row 0.
    Pointed {
        displacement: i32,
    },
}

impl Lanes {
    /// The address of lane 0, if each lane's `bytes` follow those of the lane before.
    pub fn contiguous(self, bytes: u32) -> Option<(Reg, i32)> {
        match self {
            Self::Strided { first, displacement, stride } if stride == bytes => Some((first, displacement)),
            _ => None,
        }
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
        let ins = self.f.ins();
        let offset = if access.bounds == Bounds::Trusted {
            ins.sextend(types::I64, offset)
        } else {
            ins.uextend(types::I64, offset)
        };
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

    /// The application vouches only for the device addresses of active lanes, so the others take the first of those.
    pub fn vouched_for(&mut self, vectors: Vectors, ty: Ty) -> Vectors {
        if self.mask.full {
            return vectors;
        }
        let first = self.first_active(&vectors, ty);
        let (firsts, active) = (vec![self.f.ins().splat(vector_type(ty), first); vectors.len()], self.active().vectors);
        self.blend_all(&active, &vectors, &firsts)
    }

    /// The lanes of a load through a device address that differs between them.
    pub fn pointed(&mut self, address: Address) -> Lanes {
        let mut addresses = self.vectors(address.base);
        if self.function.constant(address.offset) != Some(0) {
            let offsets: Vectors =
                self.vectors(address.offset).iter().flat_map(|&part| self.widen(part, true)).collect();
            addresses = addresses.iter().zip(offsets).map(|(&base, offset)| self.f.ins().iadd(base, offset)).collect();
        }
        let addresses = self.vouched_for(addresses, Ty::I64);
        self.fill_row(0, &addresses);
        Lanes::Pointed { displacement: address.access.displacement }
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

    pub fn strided(&mut self, address: Address, first: Reg, stride: u32, otherwise: clif::Block) -> Lanes {
        let operands = [self.scalar(address.base), first, self.scalar(address.size)];
        let (first, in_range) =
            self.locate(address.access, operands, stride * (self.lanes as u32 - 1) + address.access.bytes());
        self.require(in_range, otherwise);
        Lanes::Strided { first, displacement: address.access.displacement, stride }
    }

    /// Goes on only if varying offsets turn out to be consecutive, as they mostly are after a clamp or a remainder.
    pub fn consecutive(&mut self, address: Address, offsets: &[Reg], otherwise: clif::Block) -> Lanes {
        let (stride, first) = (address.access.bytes(), self.f.ins().extractlane(offsets[0], 0));
        let expected = self.shuffle(offsets[0], offsets[0], [0; 4], types::I32X4);
        let steps = self.ramp(stride);
        let starts: Vectors =
            offsets.iter().zip(steps).map(|(&offset, step)| self.f.ins().isub(offset, step)).collect();
        self.go_on_if_equal(&starts, expected, otherwise);
        self.strided(address, first, stride, otherwise)
    }

    /// Goes on only if the active lanes have one offset, and gives its address.
    pub fn all_the_same(&mut self, address: Address, offsets: &[Reg], otherwise: clif::Block) -> Reg {
        let first = self.first_active(offsets, Ty::I32);
        let firsts = self.f.ins().splat(types::I32X4, first);
        let differences = offsets.iter().map(|&offset| self.f.ins().bxor(offset, firsts)).collect();
        let differences = self.only_active(differences);
        self.go_on_if_zero(&differences, otherwise);
        let operands = [self.scalar(address.base), first, self.scalar(address.size)];
        let (first, in_range) = self.locate(address.access, operands, address.access.bytes());
        self.require(in_range, otherwise);
        first
    }

    fn first_active(&mut self, vectors: &[Reg], ty: Ty) -> Reg {
        if self.mask.full {
            return self.f.ins().extractlane(vectors[0], 0);
        }
        self.fill_row(0, vectors);
        let (row, lane) = (self.row(0), self.first_active_lane());
        let address = self.lane_address(row, lane, ty);
        self.f.ins().load(scalar_type(ty), MEMORY, address, 0)
    }

    pub fn scattered(&mut self, address: Address, mut offsets: Vectors, otherwise: clif::Block) -> Lanes {
        let Access { bounds, displacement, .. } = address.access;
        if bounds == Bounds::Checked {
            let size = self.scalar(address.size);
            let last = self.f.ins().iadd_imm_s(size, -i64::from(address.access.bytes()));
            let has_room = self.f.ins().icmp_imm_s(IntCC::SignedGreaterThanOrEqual, last, 0);
            self.go_on_if(has_room, otherwise);
            offsets = self.only_active(offsets);
            let last = self.f.ins().ireduce(types::I32, last);
            let last = self.f.ins().splat(types::I32X4, last);
            let highest = offsets.iter().fold(last, |highest, &offset| self.f.ins().umax(highest, offset));
            self.go_on_if_equal(&[highest], last, otherwise);
        }
        self.fill_row(0, &offsets);
        Lanes::Scattered { base: self.scalar(address.base), displacement, signed: bounds == Bounds::Trusted }
    }

    fn go_on_if_equal(&mut self, vectors: &[Reg], expected: Reg, otherwise: clif::Block) {
        let differences: Vectors = vectors.iter().map(|&vector| self.f.ins().bxor(vector, expected)).collect();
        self.go_on_if_zero(&differences, otherwise);
    }

    fn go_on_if_zero(&mut self, differences: &[Reg], otherwise: clif::Block) {
        let any = differences[1..].iter().fold(differences[0], |any, &difference| self.f.ins().bor(any, difference));
        let (differs, next) = (self.f.ins().vany_true(any), self.f.create_block());
        self.f.ins().brif(differs, otherwise, &[], next, &[]);
        self.enter(next);
    }

    pub fn address_of_lane(&mut self, lanes: Lanes, lane: usize) -> (Reg, i32) {
        match lanes {
            Lanes::Strided { first, displacement, stride } => (first, displacement + (stride * lane as u32) as i32),
            Lanes::Pointed { displacement } => {
                let row = self.row(0);
                (self.f.ins().load(types::I64, MEMORY, row, 8 * lane as i32), displacement)
            }
            Lanes::Scattered { base, displacement, signed } => {
                let (row, at) = (self.row(0), 4 * lane as i32);
                let offset =
                    if signed { self.f.ins().sload32(MEMORY, row, at) } else { self.f.ins().uload32(MEMORY, row, at) };
                (self.f.ins().iadd(base, offset), displacement)
            }
        }
    }

    /// Runs `body` on the address and the other operands of each active lane that is in range.
    pub fn each_address(
        &mut self,
        access: Access,
        operands: &[Value],
        results: (Ty, usize),
        body: impl FnOnce(&mut Self, Reg, &[Reg]) -> Vectors,
    ) -> Vec<Vectors> {
        self.each_active_lane(operands, results, |this, scalars, skip| {
            let (address, in_range) = this.locate(access, [scalars[0], scalars[1], scalars[2]], access.bytes());
            this.require(in_range, skip);
            let address = this.f.ins().iadd_imm_s(address, i64::from(access.displacement));
            body(this, address, &scalars[3..])
        })
    }
}
