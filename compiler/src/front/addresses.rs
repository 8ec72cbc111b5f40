//! Turns a device address into a range of host memory, through [`crate::abi::ADDRESS_TABLE`].

use super::pointer::{Memory, Space};
use crate::abi::{ADDRESS_SLOTS, AddressSlot, Context};
use crate::ir::{Convert, Expr, Exprs, Op, Sharing, Ty};
use std::mem::offset_of;

/// Each of the two distances that may follow a base stays below this on the quick path.
const NEAR: u64 = 1 << 30;
/// The quick path measures from a multiple of this, so that a base and both distances fit in 32 bits.
const WINDOW: u32 = 1 << 31;

/// A signed index of any size, with the bytes for each of its steps.
#[derive(Clone, Copy)]
pub struct FarIndex<'b> {
    index: Expr<'b>,
    stride: u32,
}

impl<'b> FarIndex<'b> {
    pub fn distance(self) -> Expr<'b> {
        self.index.convert(Convert::SignExtend, Ty::I64) * self.stride
    }

    /// True if the distance is negative or not near in some lane.
    fn may_be_far(self) -> Expr<'b> {
        let is_far = self.index.low().with(Op::MayReach, (NEAR / u64::from(self.stride)) as u32);
        if self.index.ty().is_wide() { is_far | self.index.high().with(Op::MayReach, 1) } else { is_far }
    }
}

impl<'b> Memory<'b> {
    pub fn at_device_address(address: Expr<'b>) -> Self {
        Self { space: Space::Device(None), ..Self::checked(address, address.builder.int(0), Sharing::Device) }
    }

    /// Moves a device address. One index stays apart from the base, so that lanes which share the base share its lookup.
    pub(super) fn advance_address(&mut self, earlier: Option<FarIndex<'b>>, index: Expr<'b>, stride: u32) {
        let index = match index.definition() {
            Some((Op::Convert(Convert::SignExtend, _), [narrow, _])) => narrow,
            _ => index,
        };
        let far = FarIndex { index, stride };
        if index.bound().saturating_mul(stride.into()).saturating_add(self.offset.bound()) < NEAR {
            self.offset = self.offset + index.low() * stride;
        } else if index.constant().is_some() {
            self.base = self.base + far.distance();
        } else {
            self.base = earlier.map_or(self.base, |earlier| self.base + earlier.distance());
            self.space = Space::Device(Some(far));
        }
    }

    /// What the allocation holds from `start` bytes into a slot on.
    fn in_slot(self, slot: Expr<'b>, start: Expr<'b>) -> Self {
        let b = slot.builder;
        let entry = slot.umin(ADDRESS_SLOTS as u32 - 1) * size_of::<AddressSlot>() as u32;
        let words = b.fields(b.context_pointer(offset_of!(Context, addresses)), entry, 4, Ty::I32);
        let [host, bytes] = [offset_of!(AddressSlot, host), offset_of!(AddressSlot, bytes)]
            .map(|at| [words[at / 4], words[at / 4 + 1]]);
        // Beyond 4 GiB, the subtraction borrows from the high word.
        let borrows = bytes[0].ult(start).to_word();
        let size =
            borrows.ult(bytes[1]).select(b.int(u32::MAX), bytes[1].ult(borrows).select(b.int(0), bytes[0] - start));
        let base = host[0].pack(host[1]) + start.resize(Ty::I64);
        Self { matrix: self.matrix, ..Self::checked(base, size, self.sharing) }
    }

    /// The same place in host memory. Each lane looks up its own address.
    pub fn on_host(self) -> Self {
        match self.space {
            Space::Host => self,
            Space::Device(_) => self.in_slot(self.address().high(), self.address().low()),
        }
    }

    /// Builds an access to host memory. For a device address it is built twice: for lanes that lie in one window of one
    /// allocation, as they nearly always do, and for any others.
    pub fn reach(self, access: impl Fn(Self) -> Exprs<'b>) -> Exprs<'b> {
        let Space::Device(far) = self.space else { return access(self) };
        let (b, slot) = (self.base.builder, self.base.high().apply(Op::ReadFirst));
        let start = self.base.low().apply(Op::ReadFirst) & WINDOW;
        let (window, within) = (self.in_slot(slot, start), self.base.low() - start);
        let is_apart = (self.base.high() ^ slot).with(Op::MayReach, 1)
            | within.with(Op::MayReach, window.size.low().umin(WINDOW))
            | far.map_or(b.bool(false), FarIndex::may_be_far);
        let (results, ()) = b.block(|done| {
            b.branch(is_apart, || b.exit(done, &access(self.on_host())));
            let offset = far.map_or(within, |far| within + far.index.low() * far.stride) + self.offset;
            b.exit(done, &access(Self { offset, ..window }));
        });
        results
    }
}
