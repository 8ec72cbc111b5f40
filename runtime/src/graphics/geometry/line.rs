//! The outlines of a line segment: one, or one for each dash.

use crate::graphics::plan::SUBPIXELS;
use crate::graphics::state::{FixedState, LINE_WIDTHS, LineMode};

/// Four corners in sub-pixel steps.
pub type Outline = [[f64; 2]; 4];

const PIXEL: f64 = SUBPIXELS as f64;

/// A segment as a band around its axis. Places along it are counted in the units of the stipple pattern.
pub struct Band {
    start: [f64; 2],
    /// The step along the band for one unit.
    step: [f64; 2],
    length: f64,
    /// From the axis to one border.
    half_width: [f64; 2],
    /// How many units each outline reaches past its ends.
    overhang: f64,
    /// A direction in which the segment's values do not change.
    pub level: [i32; 2],
}

impl Band {
    /// `None` if the segment has no length.
    pub fn new(fixed: &FixedState, from: [i32; 2], to: [i32; 2]) -> Option<Self> {
        let (a, b) = (from.map(f64::from), to.map(f64::from));
        let (delta, across) = ([b[0] - a[0], b[1] - a[1]], [from[1] - to[1], to[0] - from[0]]);
        let width = f64::from(fixed.line_width.clamp(LINE_WIDTHS[0], LINE_WIDTHS[1]));
        if from == to {
            return None;
        }
        if fixed.line_mode != LineMode::Bresenham {
            // A smooth line has fragments in the pixels whose centres are up to half a pixel outside it.
            let overhang = if fixed.line_mode == LineMode::Smooth { 0.5 } else { 0.0 };
            let width = width + 2.0 * overhang;
            let length = (delta[0] * delta[0] + delta[1] * delta[1]).sqrt() / PIXEL;
            let step = delta.map(|delta| delta / length);
            return Some(Self {
                start: a,
                step,
                length,
                half_width: [-step[1] * width / 2.0, step[0] * width / 2.0],
                overhang,
                level: across,
            });
        }

        // Each column that the segment crosses has one diamond that it passes. Only the ends need deciding.
        let (major, minor) = if delta[0].abs() >= delta[1].abs() { (0, 1) } else { (1, 0) };
        let (width, direction) = (width.round(), delta[major].signum());
        let border = |point: [f64; 2]| {
            let mut point = point.map(|at| at / PIXEL);
            // An end between two columns is in neither's diamond, as on GPUs. Vulkan allows this deviation by one.
            if point[major].fract() == 0.0 {
                return point[major];
            }
            point[minor] -= (width - 1.0) / 2.0;
            // Nudged, so that no end lies on a diamond's border.
            let from_centre = [point[0] - 1e-4, point[1] - 1e-8].map(|at| at - at.floor() - 0.5);
            let passed = from_centre[major] * direction > 0.0 && from_centre[0].abs() + from_centre[1].abs() >= 0.5;
            (point[major] - 1e-4).floor() + 0.5 + direction * if passed { 0.5 } else { -0.5 }
        };
        let (first, step) = (border(a), delta.map(|part| part / delta[major].abs() * PIXEL));
        let lead = (first - a[major] / PIXEL) * direction;
        let (mut half_width, mut column) = ([0.0; 2], [0; 2]);
        (half_width[minor], column[minor]) = (width * PIXEL / 2.0, SUBPIXELS);
        Some(Self {
            start: [a[0] + lead * step[0], a[1] + lead * step[1]],
            step,
            length: (border(b) - first) * direction,
            half_width,
            overhang: 0.0,
            level: if width > 1.0 { column } else { across },
        })
    }

    fn outline(&self, from: f64, to: f64) -> Outline {
        let (from, to) = (from - self.overhang, to + self.overhang);
        [(from, 1.0), (to, 1.0), (to, -1.0), (from, -1.0)].map(|(along, side)| {
            [0, 1].map(|axis| self.start[axis] + along * self.step[axis] + side * self.half_width[axis])
        })
    }

    /// `counter` is where the stipple pattern stands, and is moved to the end of the segment.
    pub fn outlines(&self, fixed: &FixedState, counter: &mut f64, mut add: impl FnMut(Outline)) {
        if self.length <= 0.0 {
            return;
        }
        if !fixed.line_stipple_enable {
            return add(self.outline(0.0, self.length));
        }
        let factor = f64::from(fixed.line_stipple.factor.clamp(1, 256));
        let is_set = |bit: u64| fixed.line_stipple.pattern >> (bit % 16) & 1 == 1;
        let (mut bit, end) = ((*counter / factor) as u64, ((*counter + self.length) / factor).ceil() as u64);
        while bit < end {
            let next = (bit..end).find(|&other| is_set(other) != is_set(bit)).unwrap_or(end);
            let [from, to] = [bit, next].map(|bit| (bit as f64 * factor - *counter).min(self.length).max(0.0));
            if is_set(bit) && from < to {
                add(self.outline(from, to));
            }
            bit = next;
        }
        *counter += self.length;
    }
}
