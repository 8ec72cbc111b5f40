//! 16-bit floats, through the processor's conversions where it has them. Either way a NaN becomes quiet and keeps its
//! leading payload.

use super::numeric::{narrow_float, widen_float};
use fearless_simd::prelude::*;
use fearless_simd::{f32x16, u32x16};

/// The float in the low half of each lane.
#[inline(always)]
pub fn widen<S: Simd>(words: u32x16<S>) -> f32x16<S> {
    #[cfg(target_arch = "x86_64")]
    if crate::simd::has_avx2(words.simd) {
        // SAFETY: the level has just been tested.
        return unsafe { x86::widen(words) };
    }
    let floats: f32x16<S> = (widen_float(words & 0x7fff, 10) | (words & 0x8000) << 16).bitcast();
    floats.is_nan().select((floats.bitcast::<u32x16<S>>() | 0x0040_0000).bitcast(), floats)
}

/// Rounds to even, and leaves the high half of each lane 0.
#[inline(always)]
pub fn narrow<S: Simd>(floats: f32x16<S>) -> u32x16<S> {
    #[cfg(target_arch = "x86_64")]
    if crate::simd::has_avx2(floats.simd) {
        // SAFETY: the level has just been tested.
        return unsafe { x86::narrow(floats) };
    }
    let bits: u32x16<S> = floats.bitcast();
    let payload = floats.is_nan().select((bits >> 13) & 0x3ff, u32x16::splat(floats.simd, 0));
    narrow_float(bits & 0x7fff_ffff, 10, 0x7c00) | payload | (bits >> 16) & 0x8000
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use fearless_simd::prelude::*;
    use fearless_simd::{f32x8, f32x16, u32x8, u32x16};
    use std::arch::x86_64::*;

    /// # Safety
    /// The level has AVX2, which includes F16C.
    #[inline(always)]
    pub unsafe fn widen<S: Simd>(words: u32x16<S>) -> f32x16<S> {
        let simd = words.simd;
        // SAFETY: the caller's promise, and the test for AVX-512.
        unsafe {
            if simd.level().as_avx512().is_some() {
                return _mm512_cvtph_ps(_mm512_cvtepi32_epi16(words.into())).simd_into(simd);
            }
            let (low, high) = (words & 0xffff).split();
            let halves = _mm256_permute4x64_epi64::<0b11_01_10_00>(_mm256_packus_epi32(low.into(), high.into()));
            let low = f32x8::simd_from(simd, _mm256_cvtph_ps(_mm256_castsi256_si128(halves)));
            low.combine(f32x8::simd_from(simd, _mm256_cvtph_ps(_mm256_extracti128_si256::<1>(halves))))
        }
    }

    /// # Safety
    /// As for [`widen`].
    #[inline(always)]
    pub unsafe fn narrow<S: Simd>(floats: f32x16<S>) -> u32x16<S> {
        let simd = floats.simd;
        // SAFETY: the caller's promise, and the test for AVX-512.
        unsafe {
            if simd.level().as_avx512().is_some() {
                return _mm512_cvtepu16_epi32(_mm512_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(floats.into()))
                    .simd_into(simd);
            }
            let (low, high) = floats.split();
            let low = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(low.into()));
            let high = _mm256_cvtepu16_epi32(_mm256_cvtps_ph::<_MM_FROUND_TO_NEAREST_INT>(high.into()));
            u32x8::simd_from(simd, low).combine(u32x8::simd_from(simd, high))
        }
    }
}
