//! Image instructions at integer coordinates, and the size query.

use super::view::View;
use super::{Call, Texel, codec};
use crate::abi::{ImageCall, ImageDim, LodMode};
use crate::ir::{Access, Bounds, Expr, Exprs, Op, Sharing, Ty};
use std::mem::offset_of;

/// The level that an instruction names, and whether the view has it.
fn level<'b>(call: Call<'_, 'b>, view: View<'b>) -> (Expr<'b>, Expr<'b>) {
    let (builder, index) = (view.builder(), call.int(offset_of!(ImageCall, lod), 0));
    let is_first = call.op.lod != LodMode::Explicit || index.constant() == Some(0);
    if is_first { (builder.int(0), builder.bool(true)) } else { (index, index.ult(view.levels())) }
}

/// A texel's byte offset, and whether the view has that texel.
fn locate<'b>(call: Call<'_, 'b>, view: View<'b>) -> (Expr<'b>, Expr<'b>) {
    let ((index, exists), op) = (level(call, view), call.op);
    let (level, layer) = (view.level(index), call.int(offset_of!(ImageCall, layer), 0));
    let [x, y, z] = [0, 1, 2].map(|axis| call.int(offset_of!(ImageCall, coordinates), axis));
    let (slice, slices) = match op.dim {
        ImageDim::D3 => (z, level.size(2)),
        ImageDim::Subpass => (layer.clamp(0, view.extent(2) - 1), view.extent(2)),
        ImageDim::D1 | ImageDim::D2 | ImageDim::Cube | ImageDim::Buffer => (layer, view.extent(2)),
    };
    let sample = call.int(offset_of!(ImageCall, sample), 0);
    // Every view has a first row, slice and sample.
    let bounded = [(y, level.size(1)), (slice, slices), (sample, view.samples())];
    let bounded = bounded.into_iter().filter(|(value, _)| value.constant() != Some(0));
    let inside = bounded.fold(exists & x.ult(level.size(0)), |inside, (value, end)| inside & value.ult(end));
    (level.offset([x, y, slice]) + sample * view.sample_pitch(), inside)
}

/// A texel outside the view reads as bits of 0.
pub fn read<'b>(call: Call<'_, 'b>, view: View<'b>, may_write: bool) -> Texel<'b> {
    let ((offset, inside), count) = (locate(call, view), view.texel_words());
    let words: Exprs = if view.stage.has_workgroups() || may_write {
        // A checked load looks for consecutive addresses. The size lets it finish the last texel's word.
        let access = Access::words(count, Bounds::Checked, if may_write { Sharing::Device } else { Sharing::ReadOnly });
        let address = [view.address(), inside.select(offset, u32::MAX), (view.length() + 3).resize(Ty::I64)];
        view.builder().emit(Op::Load(access, Ty::I32), &address)
    } else {
        view.load(offset, count).into_iter().map(|word| inside.select(word, 0)).collect()
    };
    view.swizzled(codec::decode(view, &words))
}

pub fn write<'b>(call: Call<'_, 'b>, view: View<'b>) -> Option<()> {
    let (builder, bytes) = (view.builder(), view.class.bytes);
    let words = codec::encode(view, [0, 1, 2, 3].map(|component| call.int(offset_of!(ImageCall, texel), component)))?;
    let access = Access { unit: bytes.min(4), ..Access::words(words.len(), Bounds::Checked, Sharing::Device) };
    (bytes.is_power_of_two()).then(|| {
        let (offset, inside) = locate(call, view);
        let args = [&[view.address(), offset, view.length().resize(Ty::I64)], &words[..]].concat();
        builder.guarded(inside, &[], || builder.emit(Op::Store(access), &args));
    })
}

/// A level that the view lacks has size 0.
pub fn size<'b>(call: Call<'_, 'b>, view: View<'b>) -> Texel<'b> {
    let (index, exists) = level(call, view);
    let (level, one) = (view.level(index), index.like(1));
    let [depth, layers] = match call.op.dim {
        ImageDim::D3 => [level.size(2), one],
        ImageDim::Cube => [one, view.cubes()],
        ImageDim::D1 | ImageDim::D2 | ImageDim::Buffer | ImageDim::Subpass => [one, view.extent(2)],
    };
    [level.size(0), level.size(1), depth, layers].map(|size| exists.select(size, 0))
}
