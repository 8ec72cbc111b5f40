//! Where a view's texels are, and loads of them that cannot leave it.

use super::Texel;
use crate::Stage;
use crate::abi::{Swizzle, ViewClass, ViewHeader};
use crate::ir::{Access, Binary, Bounds, Builder, Expr, Exprs, Op, Sharing, System, TexelRuns, Ty};
use std::mem::offset_of;

#[derive(Clone, Copy)]
pub struct View<'b> {
    pub header: Expr<'b>,
    pub class: ViewClass,
    pub lanes: u32,
    pub stage: Stage,
}

/// A level of a view, which may differ between lanes.
#[derive(Clone, Copy)]
pub struct Level<'b> {
    view: View<'b>,
    index: Expr<'b>,
}

impl<'b> View<'b> {
    pub fn builder(self) -> &'b Builder {
        self.header.builder
    }

    fn word(self, offset: usize) -> Expr<'b> {
        self.builder().word_at(self.header, offset)
    }

    pub fn address(self) -> Expr<'b> {
        self.builder().pointer_at(self.header, offset_of!(ViewHeader, address))
    }

    pub fn length(self) -> Expr<'b> {
        self.word(offset_of!(ViewHeader, length))
    }

    pub fn extent(self, axis: usize) -> Expr<'b> {
        self.word(offset_of!(ViewHeader, extent) + 4 * axis)
    }

    pub fn levels(self) -> Expr<'b> {
        if self.class.has_one_level { self.builder().int(1) } else { self.word(offset_of!(ViewHeader, levels)) }
    }

    pub fn samples(self) -> Expr<'b> {
        self.word(offset_of!(ViewHeader, samples))
    }

    pub fn sample_pitch(self) -> Expr<'b> {
        self.word(offset_of!(ViewHeader, sample_pitch))
    }

    /// The linear value of an sRGB code.
    pub fn linear(self, code: Expr<'b>) -> Expr<'b> {
        let table = self.builder().pointer_at(self.header, offset_of!(ViewHeader, srgb_table));
        self.builder().fields(table, (code & 0xff) * 4, 1, Ty::F32)[0]
    }

    /// The cubes of a cube view.
    pub fn cubes(self) -> Expr<'b> {
        self.extent(2).binary(Binary::UDiv, 6)
    }

    /// A level that the view lacks gives some other texels of it.
    pub fn level(self, index: Expr<'b>) -> Level<'b> {
        Level { view: self, index: if self.class.has_one_level { index.like(0) } else { index & 15 } }
    }

    /// The words that hold one texel.
    pub fn texel_words(self) -> usize {
        usize::from(self.class.bytes).div_ceil(4)
    }

    /// Up to four words at a byte offset. One past the end gives junk.
    pub fn load(self, offset: Expr<'b>, words: usize) -> Exprs<'b> {
        let in_quads = self.stage == Stage::Fragment;
        // An image with one level is mostly a frame, a video or an atlas, and those are often read at their own scale.
        if !(self.class.has_one_level && self.lanes >= 8 && (in_quads || self.stage.has_workgroups())) {
            return self.load_scattered(offset, words);
        }
        let access =
            Access::words(words, Bounds::Texels(TexelRuns { step: self.class.bytes, in_quads }), Sharing::ReadOnly);
        let address = [self.address(), offset.umin(self.length()), self.builder().constant(Ty::I64, 0)];
        self.builder().emit(Op::Load(access, Ty::I32), &address)
    }

    /// As [`Self::load`], for texels that are not expected to lie side by side.
    pub fn load_scattered(self, offset: Expr<'b>, words: usize) -> Exprs<'b> {
        self.builder().fields(self.address(), offset.umin(self.length()), words, Ty::I32)
    }

    /// A texel as the view shows it.
    pub fn swizzled(self, texel: Texel<'b>) -> Texel<'b> {
        self.class.swizzle.map(|source| match source {
            Swizzle::Component(component) => texel[usize::from(component) % 4],
            Swizzle::Zero => self.builder().int(0),
            Swizzle::One => self.builder().int(self.class.numeric.one()),
        })
    }
}

impl<'b> Level<'b> {
    pub fn size(self, axis: usize) -> Expr<'b> {
        let extent = self.view.extent(axis);
        // Only an empty texel buffer has a size of 0, and it has one level.
        if self.index.constant() == Some(0) { extent } else { (extent >> self.index).max(1) }
    }

    fn look_up(self, table: usize) -> Expr<'b> {
        let Self { view: View { header, lanes, .. }, index } = self;
        let entry = |index: Expr<'b>| header.builder.fields(header, index * 4 + table as u32, 1, Ty::I32)[0];
        // A table with an entry for each lane is permuted in registers, which is faster than a gather.
        match lanes {
            16 if !index.is_invariant() => entry(header.builder.system(System::Lane(lanes))).with(Op::Shuffle, index),
            _ => entry(index),
        }
    }

    /// The byte offset of a row.
    pub fn row(self, y: Expr<'b>, slice: Expr<'b>) -> Expr<'b> {
        let is_first = self.index.constant() == Some(0);
        let start = if is_first { self.index } else { self.look_up(offset_of!(ViewHeader, offsets)) };
        let slice = slice * self.look_up(offset_of!(ViewHeader, slice_pitches));
        start + slice + y * self.look_up(offset_of!(ViewHeader, row_pitches))
    }

    pub fn offset(self, [x, y, slice]: [Expr<'b>; 3]) -> Expr<'b> {
        self.row(y, slice) + x * u32::from(self.view.class.bytes)
    }
}
