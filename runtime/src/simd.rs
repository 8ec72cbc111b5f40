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

/// Clamps to `low..=high`. NaN becomes `low`.
#[inline(always)]
pub fn clamp<S: Simd>(value: f32x16<S>, low: f32, high: f32) -> f32x16<S> {
    value.simd_gt(low).select(value, f32x16::splat(value.simd, low)).min(high)
}
