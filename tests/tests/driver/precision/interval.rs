//! The results that Vulkan's precision tables allow, by interval arithmetic.

use std::f64::consts::PI;
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, PartialEq, Debug)]
pub enum Width {
    Half,
    Single,
}

impl Width {
    pub fn choose(self, single: f64, half: f64) -> f64 {
        if self == Self::Single { single } else { half }
    }

    pub fn largest(self) -> f64 {
        self.choose(f32::MAX.into(), 65504.0)
    }

    /// The spacing of the numbers around `value`.
    pub fn ulp(self, value: f64) -> f64 {
        let exponent = value.abs().log2().floor().max(self.choose(-126.0, -14.0));
        (exponent - self.choose(23.0, 10.0)).exp2()
    }

    pub fn nearest(self, value: f64) -> f64 {
        (value / self.ulp(value)).round_ties_even() * self.ulp(value)
    }
}

/// With no width, operations are exact, which gives the true value.
#[derive(Clone, Copy, Debug)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
    pub width: Option<Width>,
}

impl Interval {
    pub fn of(value: f64, width: Option<Width>) -> Self {
        Self { low: value, high: value, width }
    }

    pub fn constant(self, value: f64) -> Self {
        self.hull(&[value]).rounded()
    }

    fn hull(self, values: &[f64]) -> Self {
        let (low, high) =
            values.iter().fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), &x| (x.min(low), x.max(high)));
        if values.iter().any(|x| x.is_nan()) { self.anything() } else { Self { low, high, ..self } }
    }

    fn anything(self) -> Self {
        Self { low: f64::NEG_INFINITY, high: f64::INFINITY, ..self }
    }

    /// "Correctly rounded" allows either neighbour.
    fn rounded(self) -> Self {
        let Some(width) = self.width else { return self };
        if self.low.abs().max(self.high.abs()) > width.largest() {
            return self.anything();
        }
        let round = |x: f64, to: fn(f64) -> f64| to(x / width.ulp(x)) * width.ulp(x);
        Self { low: round(self.low, f64::floor), high: round(self.high, f64::ceil), ..self }
    }

    /// A monotonic function. `error` takes the width, the operand and the result's ULP.
    fn map(self, f: impl Fn(f64) -> f64, error: impl Fn(Width, f64, f64) -> f64) -> Self {
        let error = |x| self.width.map_or(0.0, |width| error(width, x, width.ulp(f(x))));
        let result = self.hull(&[self.low, self.high].map(|x| [f(x) - error(x), f(x) + error(x)]).concat());
        if self.width.is_some_and(|width| result.low.abs().max(result.high.abs()) > width.largest()) {
            self.anything()
        } else {
            result
        }
    }

    pub fn exactly(self, f: impl Fn(f64) -> f64) -> Self {
        self.map(f, |_, _, _| 0.0).rounded()
    }

    fn corners(self, other: Self, f: fn(f64, f64) -> f64) -> Self {
        self.hull(&[f(self.low, other.low), f(self.low, other.high), f(self.high, other.low), f(self.high, other.high)])
    }

    pub fn either(self, other: Self, f: fn(f64, f64) -> f64) -> Self {
        self.corners(other, f).rounded()
    }

    pub fn exponential(self, f: fn(f64) -> f64) -> Self {
        self.map(f, |width, x, ulp| (width.choose(3.0, 1.0) + 2.0 * x.abs()) * ulp)
    }

    pub fn logarithm(self, f: fn(f64) -> f64) -> Self {
        self.map(f, |width, x, ulp| if (0.5..=2.0).contains(&x) { width.choose(-21.0, -7.0).exp2() } else { 3.0 * ulp })
    }

    pub fn inverse_sqrt(self) -> Self {
        self.map(|x| x.sqrt().recip(), |_, _, ulp| 2.0 * ulp)
    }

    pub fn sqrt(self) -> Self {
        self.constant(1.0) / self.inverse_sqrt()
    }

    /// Only for a single operand.
    pub fn wave(self, f: fn(f64) -> f64) -> Self {
        assert!(self.low == self.high && self.low.abs() <= PI);
        self.map(f, |width, _, _| width.choose(-11.0, -7.0).exp2())
    }

    pub fn atan2(self, x: Self) -> Self {
        if !(self.low + self.high + x.low + x.high).is_finite() {
            return self.anything();
        }
        self.corners(x, f64::atan2).map(|angle| angle, |width, _, ulp| width.choose(4096.0, 5.0) * ulp)
    }

    pub fn sinh(self) -> Self {
        (self.exponential(f64::exp) - self.exactly(|x| -x).exponential(f64::exp)) * self.constant(0.5)
    }

    pub fn cosh(self) -> Self {
        (self.exponential(f64::exp) + self.exactly(|x| -x).exponential(f64::exp)) * self.constant(0.5)
    }
}

impl Add for Interval {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        self.either(other, f64::add)
    }
}

impl Sub for Interval {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        self.either(other, f64::sub)
    }
}

impl Mul for Interval {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        self.either(other, f64::mul)
    }
}

impl Div for Interval {
    type Output = Self;
    fn div(self, other: Self) -> Self {
        if (other.low..=other.high).contains(&0.0) {
            return self.anything();
        }
        self.corners(other, f64::div).map(|quotient| quotient, |_, _, ulp| 2.5 * ulp)
    }
}
