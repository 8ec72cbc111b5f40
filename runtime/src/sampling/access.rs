//! Image operations at integer coordinates, and the size query.

use super::blocks::{self, BlockTexels};
use super::lanes::{Group, Ints, LANES, Levels, Mask, Words};
use super::staged;
use crate::format::{MAX_TEXEL_BYTES, Texels};
use crate::image::{ImageView, ViewPlane};
use crate::memory::MemoryRange;
use crate::simd::{LANE_NUMBERS, dispatch, each_lane, level, prefetch};
use fearless_simd::prelude::*;
use pumice_compiler::abi::{ImageDim, ImageKind, LodMode, MAX_SAMPLES};

/// Where each lane's level lies in its plane.
#[derive(Clone, Copy)]
pub struct Placement<S: Simd> {
    /// The byte offset of the level, and of the sample within it.
    start: Ints<S>,
    row_pitch: Ints<S>,
    slice_pitch: Ints<S>,
    levels: Levels<S>,
    sample: Ints<S>,
    /// If not, the texels are [`staged`].
    pub is_ready: bool,
}

impl<S: Simd> Placement<S> {
    #[inline(always)]
    pub fn new(group: &Group, plane: &ViewPlane, levels: Levels<S>) -> Self {
        let table = plane.table();
        Self {
            start: levels.look_up(&table.offsets),
            row_pitch: levels.look_up(&table.row_pitches),
            slice_pitch: levels.look_up(&table.slice_pitches),
            levels,
            sample: Ints::splat(levels.look_up(&table.offsets).simd, 0),
            is_ready: levels.are_ready(group, plane),
        }
    }

    #[inline(always)]
    pub fn offsets(&self, plane: &ViewPlane, [x, y, slice]: [Ints<S>; 3]) -> [u32; LANES] {
        words(self.start + slice * self.slice_pitch + y * self.row_pitch + x * plane.format().bytes as i32)
    }

    /// As [`Self::offsets`], for a plane of any size.
    #[inline(always)]
    fn exact_offsets(&self, plane: &ViewPlane, [x, y, slice]: [Ints<S>; 3]) -> [usize; LANES] {
        if !plane.goes_by_lane() {
            return self.offsets(plane, [x, y, slice]).map(|offset| offset as usize);
        }
        let levels = words(self.levels.look_up(&LANE_NUMBERS));
        far_offsets(plane, [words(x), words(y), words(slice), words(self.sample), levels])
    }

    /// Unpacks the texel at x, y and slice in the `wanted` lanes. The others get junk.
    #[inline(always)]
    pub fn read(&self, plane: &ViewPlane, at: [Ints<S>; 3], wanted: u16, texels: &mut Texels) {
        let (format, table) = (plane.format(), plane.table());
        if format.is_compressed() {
            let zero = Ints::splat(at[2].simd, 0);
            let slices = self.exact_offsets(plane, [zero, zero, at[2]]);
            let at =
                BlockTexels { slices, row_pitches: words(self.row_pitch), x: words(at[0]), y: words(at[1]), wanted };
            blocks::read(table.memory, format, table.decoded, &at, texels);
        } else if plane.goes_by_lane() {
            format.gather_exactly(table.memory, &self.exact_offsets(plane, at), texels);
        } else if self.is_ready {
            format.gather(table.memory, &self.offsets(plane, at), texels);
        } else {
            staged::gather(plane, &self.offsets(plane, at), texels);
        }
    }
}

/// Coordinates that lie outside their level give junk.
#[cold]
fn far_offsets(plane: &ViewPlane, [x, y, slice, sample, level]: [[u32; LANES]; 5]) -> [usize; LANES] {
    let start = |memory: MemoryRange| (memory.address() - plane.table().memory.address()) as usize;
    std::array::from_fn(|lane| match plane.levels().get(level[lane] as usize) {
        Some(level) if slice[lane] < level.slices && y[lane] < level.height && sample[lane] < MAX_SAMPLES as u32 => {
            let row = start(level.memory) + level.row_offset(y[lane], slice[lane], sample[lane]);
            row + x[lane] as usize * level.format.bytes
        }
        _ => 0,
    })
}

#[inline(always)]
fn words<S: Simd>(values: Ints<S>) -> [u32; LANES] {
    values.bitcast::<Words<S>>().into()
}

/// Whether each value lies in `0..limit`.
#[inline(always)]
pub fn below<S: Simd>(values: Ints<S>, limit: Ints<S>) -> Mask<S> {
    values.bitcast::<Words<S>>().simd_lt(limit.bitcast::<Words<S>>())
}

/// Puts `replacement` in the lanes of `mask`, for the components that the plane's format has, and 0, 0, 0 and 1 for
/// those that it lacks.
#[inline(always)]
pub fn replace<S: Simd>(plane: &ViewPlane, mask: Mask<S>, replacement: [u32; 4], texels: &mut Texels) {
    let present = plane.table().components;
    let missing = [0, 0, 0, plane.format().numeric.one()];
    for (component, values) in texels.iter_mut().enumerate() {
        let value = if present[component] { replacement[component] } else { missing[component] };
        *values = mask.select(Words::splat(mask.token(), value), Words::simd_from(mask.token(), *values)).into();
    }
}

/// Reads, writes or locates texels.
pub fn perform(group: &mut Group, view: &ImageView) {
    dispatch!(level(), simd => perform_with(simd, group, view));
}

#[inline(always)]
fn perform_with<S: Simd>(simd: S, group: &mut Group, view: &ImageView) {
    let (call, plane) = (&*group.call, view.sampled());
    let (op, first, zero) = (call.op, &plane.levels()[0], Ints::splat(simd, 0));

    let levels = if op.lod == LodMode::Explicit { group.ints(simd, &call.lod) } else { zero };
    let mut inside = below(levels, zero + plane.levels().len() as i32);
    let levels = Levels::new(inside.select(levels, zero));

    let x = group.ints(simd, &call.coordinates[0]);
    let y =
        if matches!(op.dim, ImageDim::D1 | ImageDim::Buffer) { zero } else { group.ints(simd, &call.coordinates[1]) };
    let layer = group.ints(simd, &call.layer);
    let (slice, slices) = match op.dim {
        ImageDim::D3 => (group.ints(simd, &call.coordinates[2]), levels.size(first.slices)),
        ImageDim::Subpass => (layer.max(0).min(first.slices as i32 - 1), zero + first.slices as i32),
        _ => (if op.arrayed || op.dim == ImageDim::Cube { layer } else { zero }, zero + first.slices as i32),
    };
    // Only an empty texel buffer has a width of 0.
    let width = levels.size(first.width).min(first.width as i32);
    inside = inside & below(x, width) & below(y, levels.size(first.height)) & below(slice, slices);

    let mut placement = Placement::new(group, plane, levels);
    if op.multisampled {
        let sample = group.ints(simd, &call.sample);
        inside &= below(sample, zero + view.samples as i32);
        placement.sample = sample;
        placement.start += sample * first.sample_pitch as i32;
    }
    let wanted = inside.to_bitmask() as u16 & group.active;
    if op.kind == ImageKind::Read {
        let mut texels = Texels::default();
        placement.read(plane, [x, y, slice], wanted, &mut texels);
        if wanted != group.active {
            replace(plane, !inside, [0; 4], &mut texels);
        }
        return group.set_swizzled(view, &texels);
    }
    let offsets = placement.exact_offsets(plane, [x, y, slice]);
    if op.kind == ImageKind::Write {
        write(group, plane, &offsets, wanted)
    } else {
        locate(group, plane, &offsets, wanted)
    }
}

fn write(group: &Group, plane: &ViewPlane, offsets: &[usize; LANES], wanted: u16) {
    fn scatter<const SIZE: usize>(plane: &ViewPlane, offsets: &[usize; LANES], wanted: u16, bytes: &[u8]) {
        let misplaced = |lane: usize| offsets[lane] ^ offsets[0].wrapping_add(lane * SIZE);
        let in_a_row = (0..LANES).fold(0, |any, lane| any | misplaced(lane)) == 0;
        if let Some(run) = plane.table().memory.get(offsets[0], LANES * SIZE)
            && in_a_row
            && wanted == u16::MAX
        {
            // The next workgroup goes on in the same row.
            prefetch(run.as_ptr().wrapping_add(2 * LANES * SIZE));
            return run.write_bytes(0, &bytes[..LANES * SIZE]);
        }
        for lane in each_lane(wanted) {
            if let Some(texel) = plane.table().memory.get(offsets[lane], SIZE) {
                texel.write_bytes(0, &bytes[lane * SIZE..][..SIZE]);
            }
        }
    }
    let mut bytes = [0; LANES * MAX_TEXEL_BYTES];
    plane.format().pack(&group.call.texel.map(|component| component.0), &mut bytes);
    let scatter = match plane.format().bytes {
        1 => scatter::<1>,
        2 => scatter::<2>,
        3 => scatter::<3>,
        4 => scatter::<4>,
        6 => scatter::<6>,
        8 => scatter::<8>,
        12 => scatter::<12>,
        _ => scatter::<16>,
    };
    scatter(plane, offsets, wanted, &bytes);
}

fn locate(group: &mut Group, plane: &ViewPlane, offsets: &[usize; LANES], wanted: u16) {
    let mut addresses = [0; LANES];
    for lane in each_lane(wanted) {
        // An atomic is at least a word wide.
        let texel = plane.table().memory.get(offsets[lane], plane.format().bytes.max(4));
        addresses[lane] = texel.map_or(0, |texel| texel.address());
    }
    group.set_component(0, addresses.map(|address| address as u32));
    group.set_component(1, addresses.map(|address| (address >> 32) as u32));
}

/// A level that the view lacks has size 0.
pub fn size(group: &mut Group, view: &ImageView) {
    let op = group.call.op;
    let of_level = |index: u32| {
        let Some(level) = view.sampled().levels().get(index as usize) else { return [0; 4] };
        match op.dim {
            ImageDim::D3 => [level.width, level.height, level.slices, 1],
            ImageDim::Cube => [level.width, level.height, 1, level.slices / 6],
            _ => [level.width, level.height, 1, level.slices],
        }
    };
    let levels = if op.lod == LodMode::Explicit { group.call.lod.0 } else { [0; LANES] };
    let first = levels[group.active.trailing_zeros() as usize % LANES];
    for (component, size) in of_level(first).into_iter().enumerate() {
        group.set_component(component, [size; LANES]);
    }
    if levels.iter().fold(0, |any, level| any | (level ^ first)) != 0 {
        let sizes = levels.map(of_level);
        (0..4).for_each(|component| group.set_component(component, sizes.map(|size| size[component])));
    }
}
