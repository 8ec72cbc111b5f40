//! Which face of a cube a direction meets, and where a texel past a face's edge lies.

use crate::ir::Expr;

/// Each lane's face.
#[derive(Clone, Copy)]
pub struct Face<'b> {
    on_y: Expr<'b>,
    on_z: Expr<'b>,
    negative: Expr<'b>,
}

impl<'b> Face<'b> {
    /// Where a direction of floats or of integers meets the cube. Ties go to z, then y.
    pub fn of([x, y, z]: [Expr<'b>; 3]) -> Self {
        let on_z = x.abs().le(z.abs()) & y.abs().le(z.abs());
        let on_y = !on_z & x.abs().le(y.abs());
        Self { on_y, on_z, negative: on_z.select(z, on_y.select(y, x)).lt(x.with_bits(0)) }
    }

    /// From 0 to 5.
    pub fn number(self) -> Expr<'b> {
        self.on_z.select(self.on_z.builder.int(4), self.on_y.to_word() * 2) + self.negative.to_word()
    }

    fn signed(self, value: Expr<'b>) -> Expr<'b> {
        self.negative.select(-value, value)
    }

    /// A vector in the face's axes: `sc`, `tc` and outwards.
    fn project(self, [x, y, z]: [Expr<'b>; 3]) -> [Expr<'b>; 3] {
        let (Self { on_y, on_z, .. }, [signed_x, signed_y, signed_z]) = (self, [x, y, z].map(|it| self.signed(it)));
        let s = on_z.select(signed_x, on_y.select(x, -signed_z));
        [s, on_y.select(signed_z, -y), on_z.select(signed_z, on_y.select(signed_y, signed_x))]
    }

    /// The reverse of [`Self::project`].
    fn unproject(self, [s, t, outwards]: [Expr<'b>; 3]) -> [Expr<'b>; 3] {
        let (Self { on_y, on_z, .. }, [signed_s, signed_t, out]) = (self, [s, t, outwards].map(|it| self.signed(it)));
        let x = on_z.select(signed_s, on_y.select(s, out));
        [x, on_y.select(out, -t), on_z.select(out, on_y.select(signed_t, -signed_s))]
    }

    /// Where the direction meets the face, from 0 to 1, and how that changes as the direction does by each of `steps`.
    pub fn point(self, direction: [Expr<'b>; 3], steps: [[Expr<'b>; 3]; 2]) -> ([Expr<'b>; 2], [[Expr<'b>; 2]; 2]) {
        let [s, t, distance] = self.project(direction);
        let (ratios, steps) = ([s / distance, t / distance], steps.map(|step| self.project(step)));
        let change = |axis: usize| steps.map(|step| (step[axis] - ratios[axis] * step[2]) * (s.like(0.5) / distance));
        (ratios.map(|ratio| ratio * 0.5 + 0.5), [change(0), change(1)])
    }

    /// Moves a texel that lies one step outside this face onto the neighbouring one. Takes and gives x, y and the layer.
    ///
    /// Beyond a corner there is no texel, and one of the three that meet there stands in.
    pub fn across_edge(self, texel @ [x, y, layer]: [Expr<'b>; 3], size: Expr<'b>) -> [Expr<'b>; 3] {
        let is_inside = x.ult(size) & y.ult(size);
        let y = x.ult(size).select(y, y.clamp(0, size - 1));
        // The texel's centre in half texels from the cube's centre. The coordinate that left the face is the largest.
        let centre = self.unproject([x + x + 1 - size, y + y + 1 - size, size]);
        let next = Self::of(centre);
        let [s, t, _] = next.project(centre).map(|coordinate| (coordinate + size).sshr(1).clamp(0, size - 1));
        let moved = [s, t, layer - self.number() + next.number()];
        std::array::from_fn(|axis| is_inside.select(texel[axis], moved[axis]))
    }
}
