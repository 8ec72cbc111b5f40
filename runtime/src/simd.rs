//! The instruction set that the fixed-function routines run on.
//!
//! A routine is an `#[inline(always)]` function generic over [`fearless_simd::Simd`], entered through
//! `dispatch!(simd::level(), simd => routine(simd, ..))`. It must give the same bits at every level, so it uses neither
//! `mul_add` nor `approximate_recip`, and keeps NaN away from `min`, `max` and `to_int`.

use crate::settings::{Vectors, settings};
use fearless_simd::prelude::*;
use fearless_simd::{Level, f32x16};
use std::sync::LazyLock;

static LEVEL: LazyLock<Level> = LazyLock::new(|| match settings().vectors {
    Vectors::Native => Level::new(),
    Vectors::Baseline => Level::baseline(),
});

/// The level in use.
#[inline]
pub fn level() -> Level {
    *LEVEL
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
            $crate::simd::dispatch!(@enter token, $simd => $work)
        }
    }};
}
#[cfg(target_arch = "x86_64")]
pub(crate) use dispatch;
#[cfg(not(target_arch = "x86_64"))]
pub(crate) use fearless_simd::dispatch;

/// Clamps to `low..=high`. NaN becomes `low`.
#[inline(always)]
pub fn clamp<S: Simd>(value: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    value.simd_gt(low).select(value, f32x16::splat(value.simd, low)).min(high)
}
