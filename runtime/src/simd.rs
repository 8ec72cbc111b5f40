//! The instruction set that the fixed-function routines run on.
//!
//! A routine is an `#[inline(always)]` function generic over [`fearless_simd::Simd`], entered through
//! `dispatch!(simd::level(), simd => routine(simd, ..))`. It must give the same bits at every level, so it uses [`fma`]
//! and never `mul_add` or `approximate_recip`, and keeps NaN away from `min`, `max` and `to_int`.

use crate::settings::settings;
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16, f64x8, i32x8, u8x64, u32x4, u32x16};
use pumice_compiler::Tier;
use std::sync::LazyLock;

pub const LANE_NUMBERS: [u32; 16] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15];

static LEVEL: LazyLock<Level> = LazyLock::new(|| match settings().simd {
    Some(Tier::Baseline) => Level::baseline(),
    #[cfg(target_arch = "x86_64")]
    Some(Tier::Avx2) => Level::new().as_avx2().map_or(Level::baseline(), Level::Avx2),
    _ => Level::new(),
});

/// The level in use.
#[inline]
pub fn level() -> Level {
    *LEVEL
}

/// The value of `PUMICE_SIMD` that describes the level in use.
pub fn level_name() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if level().as_avx2().is_some() {
        return if level().as_avx512().is_some() { Tier::Avx512 } else { Tier::Avx2 }.name();
    }
    Tier::Baseline.name()
}

/// As `fearless_simd::dispatch`, for three x86 levels instead of four. Each level is a copy of every routine, and CPUs
/// that have SSE4.2 without AVX2 are too rare to pay for theirs.
#[cfg(target_arch = "x86_64")]
macro_rules! dispatch {
    (@enter $token:ident, $simd:pat => $work:expr) => {{
        let $simd = $token;
        fearless_simd::Simd::vectorize($token, #[inline(always)] || $work)
    }};
    ($level:expr, $simd:pat => $work:expr) => {{
        let level: fearless_simd::Level = $level;
        if let Some(token) = level.as_avx512() {
            $crate::simd::dispatch!(@enter token, $simd => $work)
        } else if let Some(token) = level.as_avx2() {
            $crate::simd::dispatch!(@enter token, $simd => $work)
        } else {
            let token = level.as_sse2().expect("every x86-64 CPU has SSE2");
            $crate::simd::at_baseline(#[inline(always)] || $crate::simd::dispatch!(@enter token, $simd => $work))
        }
    }};
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

/// Keeps the baseline's copy of a routine out of its caller, which runs at every level.
#[cfg(target_arch = "x86_64")]
#[inline(never)]
pub fn at_baseline<R>(routine: impl FnOnce() -> R) -> R {
    routine()
}

/// Clamps to `low..=high`. NaN becomes `low`.
#[inline(always)]
pub fn clamp<S: Simd>(value: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    // x86's maximum is its second operand if the first is NaN.
    let raised = if cfg!(target_arch = "x86_64") {
        value.max(low)
    } else {
        value.simd_gt(low).select(value, f32x16::splat(value.simd, low))
    };
    raised.min(high)
}

/// Whether the level has AVX2, and with it instructions for [`fma`] and for 16-bit floats.
#[inline(always)]
pub fn has_avx2<S: Simd>(simd: S) -> bool {
    cfg_select! {
        target_arch = "x86_64" => simd.level().as_avx2().is_some(),
        _ => { _ = simd; false }
    }
}

/// `a * b + c`, rounded once. Without an instruction for that, it is slow, and too long to inline.
#[inline(always)]
pub fn fma<S: Simd>(a: f32x16<S>, b: impl SimdInto<f32x16<S>, S>, c: impl SimdInto<f32x16<S>, S>) -> f32x16<S> {
    #[inline(never)]
    fn emulated<S: Simd>(a: f32x16<S>, b: f32x16<S>, c: f32x16<S>) -> f32x16<S> {
        a.mul_add_precise(b, c)
    }
    let (b, c) = (b.simd_into(a.simd), c.simd_into(a.simd));
    if cfg!(target_arch = "x86_64") && !has_avx2(a.simd) { emulated(a, b, c) } else { a.mul_add_precise(b, c) }
}

/// Spreads one lane of each four over all of them.
#[inline(always)]
pub fn quad_lane<S: Simd, const LANE: usize>(values: f32x16<S>) -> f32x16<S> {
    let bytes = const {
        let (mut bytes, mut index) = ([0; 64], 0);
        while index < 64 {
            bytes[index] = (4 * LANE + index % 4) as u8;
            index += 1;
        }
        bytes
    };
    values.swizzle_dyn_within_blocks(u8x64::simd_from(values.simd, bytes))
}

/// Picks bytes within each 128 bits. An index of 255 gives 0.
#[inline(always)]
pub fn shuffle_or_zero<S: Simd>(bytes: u8x64<S>, indices: u8x64<S>) -> u8x64<S> {
    let picked = bytes.swizzle_dyn_within_blocks(indices);
    // That is what x86's instruction does anyway.
    if has_avx2(bytes.simd) { picked } else { indices.simd_lt(16).select(picked, u8x64::splat(bytes.simd, 0)) }
}

#[inline(always)]
pub fn join_quads<S: Simd>(simd: S, [a, b, c, d]: [[u32; 4]; 4]) -> u32x16<S> {
    let low = u32x4::simd_from(simd, a).combine(u32x4::simd_from(simd, b));
    low.combine(u32x4::simd_from(simd, c).combine(u32x4::simd_from(simd, d)))
}

/// From four words for each lane to a vector for each word.
#[inline(always)]
pub fn columns<S: Simd>(simd: S, rows: &[[u32; 4]; 16]) -> [u32x16<S>; 4] {
    let [a, b, c, d] = *bytemuck::cast_ref::<_, [[u32; 16]; 4]>(rows);
    transposed([a.simd_into(simd), b.simd_into(simd), c.simd_into(simd), d.simd_into(simd)])
}

/// [`columns`] of rows that are in vectors.
#[inline(always)]
pub fn transposed<S: Simd>([a, b, c, d]: [u32x16<S>; 4]) -> [u32x16<S>; 4] {
    let ((even_low, odd_low), (even_high, odd_high)) = (a.deinterleave(b), c.deinterleave(d));
    let ((first, third), (second, fourth)) = (even_low.deinterleave(even_high), odd_low.deinterleave(odd_high));
    [first, second, third, fourth]
}

/// The reverse of [`columns`].
#[inline(always)]
pub fn rows<S: Simd>([first, second, third, fourth]: [u32x16<S>; 4]) -> [[u32; 4]; 16] {
    let ((even_low, even_high), (odd_low, odd_high)) = (first.interleave(third), second.interleave(fourth));
    let ((a, b), (c, d)) = (even_low.interleave(odd_low), even_high.interleave(odd_high));
    bytemuck::cast([a.to_array(), b.to_array(), c.to_array(), d.to_array()])
}

/// The indices of the set bits, rising.
#[inline(always)]
pub fn each_lane(mut bits: u16) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize % 16);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

/// Sixteen 64-bit floats.
#[derive(Clone, Copy)]
pub struct Doubles<S: Simd>(f64x8<S>, f64x8<S>);

impl<S: Simd> Doubles<S> {
    #[inline(always)]
    pub fn new(floats: f32x16<S>) -> Self {
        let (low, high) = floats.widen();
        Self(low, high)
    }

    #[inline(always)]
    pub fn rounded(self) -> f32x16<S> {
        self.0.narrow(self.1)
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        let one = f64x8::splat(self.0.simd, 1.0);
        Self(one / self.0, one / self.1)
    }
}

macro_rules! operators(($($name:ident $method:ident),*) => {$(
    impl<S: Simd> std::ops::$name for Doubles<S> {
        type Output = Self;

        #[inline(always)]
        fn $method(self, other: Self) -> Self {
            Self(std::ops::$name::$method(self.0, other.0), std::ops::$name::$method(self.1, other.1))
        }
    }
)*});
operators!(Add add, Sub sub, Mul mul);

/// Each lane's entry of a table. Indices count modulo 16.
#[inline(always)]
pub fn look_up<S: Simd>(table: &[u32; 16], indices: u32x16<S>) -> u32x16<S> {
    let simd = indices.simd;
    #[cfg(target_arch = "x86_64")]
    {
        use fearless_simd::u32x8;
        use std::arch::x86_64::{_mm256_permutevar8x32_epi32, _mm512_permutexvar_epi32};
        let table = u32x16::simd_from(simd, *table);
        if simd.level().as_avx512().is_some() {
            // SAFETY: the level has just been tested.
            return unsafe { _mm512_permutexvar_epi32(indices.into(), table.into()) }.simd_into(simd);
        }
        if has_avx2(simd) {
            let ((low, high), (first, second)) = (table.split(), indices.split());
            macro_rules! from(($half:expr) => {{
                let first = u32x8::simd_from(simd, _mm256_permutevar8x32_epi32($half.into(), first.into()));
                first.combine(u32x8::simd_from(simd, _mm256_permutevar8x32_epi32($half.into(), second.into())))
            }});
            // SAFETY: the level has just been tested.
            return unsafe { (indices & 8).simd_eq(0).select(from!(low), from!(high)) };
        }
    }
    u32x16::simd_from(simd, indices.to_array().map(|index| table[index as usize % 16]))
}

/// The keys that are not negative, falling, and the value that the low three bits of each choose. Junk follows them.
#[inline(always)]
pub fn sort_falling<S: Simd>(keys: i32x8<S>, values: [u32; 8]) -> ([i32; 8], [u32; 8]) {
    #[cfg(target_arch = "x86_64")]
    if has_avx2(keys.simd) {
        use std::arch::x86_64::*;
        // SAFETY: the level has just been tested.
        return unsafe {
            let mut keys: __m256i = keys.into();
            // A bitonic network. In each step, the lanes of the mask take the lesser key of their pair.
            macro_rules! exchange(($partners:expr, $lesser:literal) => {
                let partners = $partners;
                keys = _mm256_blend_epi32::<$lesser>(_mm256_max_epi32(keys, partners), _mm256_min_epi32(keys, partners));
            });
            exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(keys), 0b1010_1010);
            exchange!(_mm256_shuffle_epi32::<0b00_01_10_11>(keys), 0b1100_1100);
            exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(keys), 0b1010_1010);
            exchange!(_mm256_permutevar8x32_epi32(keys, _mm256_setr_epi32(7, 6, 5, 4, 3, 2, 1, 0)), 0b1111_0000);
            exchange!(_mm256_shuffle_epi32::<0b01_00_11_10>(keys), 0b1100_1100);
            exchange!(_mm256_shuffle_epi32::<0b10_11_00_01>(keys), 0b1010_1010);
            (bytemuck::cast(keys), bytemuck::cast(_mm256_permutevar8x32_epi32(bytemuck::cast(values), keys)))
        };
    }
    let (mut sorted, mut chosen) = ([0; 8], [0; 8]);
    for lane in each_lane(keys.simd_ge(0).to_bitmask() as u16) {
        let key = keys.as_array()[lane % 8];
        let rank = keys.simd_gt(key).to_bitmask().count_ones() as usize % 8;
        (sorted[rank], chosen[rank]) = (key, values[key as usize % 8]);
    }
    (sorted, chosen)
}

/// Asks for a cache line that will be read soon. The address may be anything.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    cfg_select! {
        target_arch = "x86_64" => {
            // SAFETY: a prefetch never faults.
            unsafe { std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast()) }
        }
        _ => _ = address,
    }
}
