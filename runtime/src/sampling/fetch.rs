//! The short way to read one texel in each lane of a 2D image.

use super::access::below;
use super::bilinear::{self, byte};
use super::groups::{Groups, MOST_GROUPS};
use super::lanes::{Ints, Levels, Words};
use super::staged;
use crate::format::Texels;
use crate::image::{ImageView, Kernel, Texture};
use crate::list::List;
use crate::simd::{LANE_NUMBERS, prefetch};
use fearless_simd::prelude::*;
use fearless_simd::u8x64;
use pumice_compiler::abi::LodMode;

/// The byte offsets of some groups' texels, and each group's number.
pub type Located<S> = List<(Words<S>, usize), MOST_GROUPS>;

/// Gives a bit for each group that it has served. It leaves those that reach outside the image, and the view's swizzle.
#[inline(always)]
pub fn read<S: Simd>(simd: S, groups: &mut Groups, view: &ImageView) -> u32 {
    let (plane, [width, height, _], op, mut served) = (view.sampled(), view.extent(), groups.call().op, 0);
    if op.arrayed {
        return 0;
    }
    let (table, bytes, zero) = (plane.table(), plane.format().bytes as i32, Ints::splat(simd, 0));
    let (located, pitch, mut is_ready) = (&mut Located::new(), table.row_pitches[0] as i32, true);
    for number in groups.numbers() {
        let group = groups.get(number);
        let [x, y] = group.points(simd);
        let (inside, row) = if op.lod == LodMode::Explicit {
            let levels = group.ints(simd, &group.call.lod);
            let exists = below(levels, zero + plane.levels().len() as i32);
            let level = Levels::new(exists.select(levels, zero));
            is_ready &= level.are_ready(&group, plane);
            let inside = exists & below(x, level.size(width)) & below(y, level.size(height));
            (inside, y * level.look_up(&table.row_pitches) + level.look_up(&table.offsets))
        } else {
            is_ready &= Levels::new(zero).are_ready(&group, plane);
            (below(x, zero + width as i32) & below(y, zero + height as i32), y * pitch)
        };
        if !group.any(!inside) {
            located.push(((row + x * bytes).bitcast(), number));
            served |= 1 << number;
        }
    }
    if is_ready {
        texels(groups, plane.texture(), located);
    } else {
        staged::texels(simd, groups, plane, located);
    }
    served
}

/// Makes the texels the groups' results.
#[inline(always)]
pub fn texels<S: Simd>(groups: &mut Groups, texture: &Texture, located: &Located<S>) {
    let (&Texture { memory, format, kernel }, is_reversed) = (texture, texture.is_reversed());
    if kernel != Kernel::Bytes || format.bytes != 4 {
        let mut texels = Texels::default();
        for (offsets, number) in located.iter() {
            format.gather(memory, offsets, &mut texels);
            groups.get(*number).set_texels(&texels);
        }
        return;
    }
    for (offsets, number) in located.iter() {
        let (mut group, simd, first) = (groups.get(*number), offsets.simd, offsets.as_array()[0]);
        let words = if group.any(offsets.simd_ne((Words::simd_from(simd, LANE_NUMBERS) << 2) + first)) {
            bilinear::gather_words(memory, *offsets)
        } else {
            // The next workgroup goes on in the same row.
            prefetch(memory.as_ptr().wrapping_add(first as usize + 128));
            u8x64::simd_from(simd, memory.read_padded::<64>(first)).bitcast()
        };
        let ([a, b, c, alpha], scale) = ([byte(words, 0), byte(words, 1), byte(words, 2), byte(words, 3)], 1.0 / 255.0);
        let (red, blue) = if is_reversed { (c, a) } else { (a, c) };
        group.set_colors([red * scale, b * scale, blue * scale, alpha * scale]);
    }
}
