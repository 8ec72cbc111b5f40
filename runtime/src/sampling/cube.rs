//! Cube maps: which face a direction meets, and where a texel past a face's edge lies.

use super::lanes::{Floats, Group, Ints, Mask, select_layer};
use super::lod::{self, Derivatives};
use fearless_simd::prelude::*;

/// Each lane's face.
pub struct Faces<S: Simd> {
    on_y: Mask<S>,
    on_z: Mask<S>,
    negative: Mask<S>,
    /// `sc / |rc|` and `tc / |rc|`.
    ratios: [Floats<S>; 2],
    /// `|rc|`.
    distance: Floats<S>,
}

impl<S: Simd> Faces<S> {
    /// Where a group's directions meet the cube. Ties go to z, then y.
    #[inline(always)]
    pub fn select(simd: S, group: &Group) -> Self {
        let [x, y, z] = &group.call.coordinates;
        let direction @ [x, y, z] = [group.floats(simd, x), group.floats(simd, y), group.floats(simd, z)];
        let on_z = z.abs().simd_ge(x.abs()) & z.abs().simd_ge(y.abs());
        let on_y = !on_z & y.abs().simd_ge(x.abs());
        let negative = on_z.select(z, on_y.select(y, x)).simd_lt(0.0);
        let mut faces = Self { on_y, on_z, negative, ratios: [x; 2], distance: x };
        let [s, t, distance] = faces.project(direction);
        (faces.ratios, faces.distance) = ([s / distance, t / distance], distance);
        faces
    }

    /// A vector in the face's axes: `sc`, `tc` and outwards.
    #[inline(always)]
    fn project(&self, [x, y, z]: [Floats<S>; 3]) -> [Floats<S>; 3] {
        let (signed_x, signed_z) = (self.negative.select(-x, x), self.negative.select(-z, z));
        let s = self.on_z.select(signed_x, self.on_y.select(x, -signed_z));
        let outwards = self.on_z.select(signed_z, self.on_y.select(self.negative.select(-y, y), signed_x));
        [s, self.on_y.select(signed_z, -y), outwards]
    }

    /// The face's layer, in a view that has this many.
    #[inline(always)]
    pub fn layer(&self, group: &Group, layers: u32) -> Ints<S> {
        let (simd, cubes) = (self.distance.simd, if group.call.op.arrayed { layers / 6 } else { 1 });
        let zero = Ints::splat(simd, 0);
        let face = self.on_z.select(zero + 4, self.on_y.select(zero + 2, zero)) + self.negative.select(zero + 1, zero);
        select_layer(group.floats(simd, &group.call.layer), cubes) * 6 + face
    }

    /// From 0 to 1 across the face.
    #[inline(always)]
    pub fn position(&self) -> [Floats<S>; 2] {
        [self.ratios[0] * 0.5 + 0.5, self.ratios[1] * 0.5 + 0.5]
    }

    /// The derivatives of the face's two coordinates.
    #[inline(always)]
    pub fn derivatives(&self, group: &Group) -> [Derivatives<S>; 2] {
        let simd = self.distance.simd;
        let direction =
            [lod::derivatives(simd, group, 0), lod::derivatives(simd, group, 1), lod::derivatives(simd, group, 2)];
        let scale = Floats::splat(simd, 0.5) / self.distance;
        let mut result = [[scale; 2]; 2];
        for screen in 0..2 {
            let [s, t, outwards] = self.project([direction[0][screen], direction[1][screen], direction[2][screen]]);
            result[0][screen] = (s - self.ratios[0] * outwards) * scale;
            result[1][screen] = (t - self.ratios[1] * outwards) * scale;
        }
        result
    }
}

/// Moves a texel that lies one step outside its face onto the neighbouring face. Gives x, y and the layer.
///
/// Beyond a corner there is no texel, and one of the three that meet there stands in.
pub fn across_edge(x: i32, y: i32, layer: i32, size: i32) -> [i32; 3] {
    let y = if (0..size).contains(&x) { y } else { y.min(size - 1).max(0) };
    // The texel's centre in half texels from the cube's centre. The coordinate that left the face is the largest.
    let (s, t) = (2 * x + 1 - size, 2 * y + 1 - size);
    let [x, y, z] = match layer % 6 {
        0 => [size, -t, -s],
        1 => [-size, -t, s],
        2 => [s, size, t],
        3 => [s, -size, -t],
        4 => [s, -t, size],
        _ => [-s, -t, -size],
    };
    let (face, s, t) = match () {
        _ if x > size => (0, -z, -y),
        _ if x < -size => (1, z, -y),
        _ if y > size => (2, x, z),
        _ if y < -size => (3, x, -z),
        _ if z > size => (4, x, -y),
        _ => (5, -x, -y),
    };
    let texel = |coordinate: i32| ((coordinate + size) / 2).min(size - 1).max(0);
    [texel(s), texel(t), layer - layer % 6 + face]
}
