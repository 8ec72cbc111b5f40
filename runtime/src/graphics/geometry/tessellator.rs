//! Subdivides the abstract patch.
//!
//! Places along an edge are multiples of 2⁻¹⁶ and mirror each other exactly, so patches that share an edge meet whichever
//! way each runs along it. The interior is a grid or concentric triangles, stitched to the outer edges.

use pumice_compiler::{Domain, Spacing, TessellationModes};

pub const MAX_LEVEL: u32 = 64;
/// What an inner level of 1 counts as when some other level is greater.
const JUST_ABOVE_ONE: f32 = 1.0 + 1.0 / 256.0;

/// The ends of an edge's segments, from 0 to 1.
fn subdivide(level: f32, spacing: Spacing) -> Vec<f32> {
    let most = MAX_LEVEL as f32;
    let (level, segments) = match spacing {
        Spacing::Equal => (level.max(1.0).min(most).ceil(), level.max(1.0).min(most).ceil()),
        Spacing::FractionalEven => (level.max(2.0).min(most), 2.0 * (level.max(2.0).min(most) / 2.0).ceil()),
        Spacing::FractionalOdd => {
            (level.max(1.0).min(most - 1.0), 2.0 * ((level.max(1.0).min(most - 1.0) - 1.0) / 2.0).ceil() + 1.0)
        }
    };
    // Segments are 1 / level long, except for two shorter ones next to the middle.
    let segments = segments as usize;
    let first_half = |index: usize| {
        let place = match (2 * index + 1).cmp(&segments) {
            std::cmp::Ordering::Less => index as f32 / level,
            std::cmp::Ordering::Equal => 0.5 - 0.5 / level,
            std::cmp::Ordering::Greater => 0.5,
        };
        // No segment shrinks to nothing.
        let step = (place * 65536.0).round().max(index as f32).min(32768.0 - (segments.div_ceil(2) - index) as f32);
        step / 65536.0
    };
    (0..=segments)
        .map(|index| if 2 * index <= segments { first_half(index) } else { 1.0 - first_half(segments - index) })
        .collect()
}

/// A row of points, each with its place along the row.
type Side = Vec<(u32, f32)>;

#[derive(Default)]
pub struct Tessellator {
    /// `TessCoord` for each distinct vertex.
    pub points: Vec<[f32; 3]>,
    pub indices: Vec<u32>,
    /// What these were made from, as neighbouring patches often have the same levels.
    made_from: Option<(TessellationModes, [f32; 4], [f32; 2])>,
}

impl Tessellator {
    pub fn primitive_size(modes: &TessellationModes) -> usize {
        match modes.domain {
            _ if modes.points => 1,
            Some(Domain::Isolines) => 2,
            _ => 3,
        }
    }

    /// The vertex order in `modes` is that of a domain whose origin is at the upper left.
    pub fn run(&mut self, modes: &TessellationModes, outer: [f32; 4], inner: [f32; 2]) {
        if self.made_from.replace((*modes, outer, inner)) == Some((*modes, outer, inner)) {
            return;
        }
        self.points.clear();
        self.indices.clear();
        let (domain, spacing) = (modes.domain.unwrap_or_default(), modes.spacing.unwrap_or_default());
        let (outer, inner) = match domain {
            Domain::Triangles => (&outer[..3], &inner[..1]),
            Domain::Quads => (&outer[..], &inner[..]),
            Domain::Isolines => (&outer[..2], &inner[..0]),
        };
        if !outer.iter().all(|&level| level > 0.0) {
            return;
        }
        let edges: Vec<Vec<f32>> = outer.iter().map(|&level| subdivide(level, spacing)).collect();
        let is_whole =
            edges.iter().all(|edge| edge.len() == 2) && inner.iter().all(|&level| subdivide(level, spacing).len() == 2);
        let inner: Vec<Vec<f32>> =
            inner.iter().filter(|_| !is_whole).map(|&level| subdivide(level.max(JUST_ABOVE_ONE), spacing)).collect();
        match domain {
            Domain::Triangles => self.triangles(&edges, inner.first()),
            Domain::Quads => self.quads(&edges, &inner),
            Domain::Isolines => self.isolines(&subdivide(outer[0], Spacing::Equal), &edges[1]),
        }
        if modes.points {
            self.indices = (0..self.points.len() as u32).collect();
        } else if domain != Domain::Isolines && modes.clockwise != Some(true) {
            // Triangles are made with a positive area in u and v, which is clockwise when v points down.
            self.indices.as_chunks_mut::<3>().0.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }

    fn point(&mut self, point: [f32; 3]) -> u32 {
        self.points.push(point);
        self.points.len() as u32 - 1
    }

    fn isolines(&mut self, lines: &[f32], along: &[f32]) {
        for &v in &lines[..lines.len() - 1] {
            let points: Vec<u32> = along.iter().map(|&u| self.point([u, v, 0.0])).collect();
            self.indices.extend(points.windows(2).flatten());
        }
    }

    /// A closed ring with these places on each side, of which `locate` gives the coordinates. Sides share their ends.
    fn ring(&mut self, sides: &[&[f32]], locate: impl Fn(usize, f32) -> [f32; 3]) -> Vec<Side> {
        let first = self.points.len() as u32;
        let count = sides.iter().map(|places| places.len() as u32 - 1).sum::<u32>();
        if count == 0 {
            self.point(locate(0, sides[0][0]));
        }
        let side = |(side, places): (usize, &&[f32])| {
            let start = self.points.len() as u32 - first;
            self.points.extend(places[..places.len() - 1].iter().map(|&place| locate(side, place)));
            (start..).map(|index| first + index % count.max(1)).zip(places.iter().copied()).collect()
        };
        sides.iter().enumerate().map(side).collect()
    }

    /// Fills the strip between a side and the one to its left.
    fn stitch(&mut self, mut outer: &[(u32, f32)], mut inner: &[(u32, f32)]) {
        loop {
            let middle = |side: &[(u32, f32)]| side.get(1).map_or(f32::INFINITY, |next| side[0].1 + next.1);
            match (outer, inner) {
                ([_], [_]) => return,
                _ if middle(outer) <= middle(inner) => {
                    self.indices.extend([outer[0].0, outer[1].0, inner[0].0]);
                    outer = &outer[1..];
                }
                _ => {
                    self.indices.extend([outer[0].0, inner[1].0, inner[0].0]);
                    inner = &inner[1..];
                }
            }
        }
    }

    fn triangles(&mut self, edges: &[Vec<f32>], inner: Option<&Vec<f32>>) {
        // On side s, coordinate s is the ring's distance from the edge. The others are those of a perpendicular.
        let locate = |distance: f32| {
            move |side: usize, place: f32| {
                let mut point = [distance, 1.0 - place - distance / 2.0, place - distance / 2.0];
                point.rotate_right(side);
                point
            }
        };
        let mut ring = self.ring(&[&edges[0], &edges[1], &edges[2]], locate(0.0));
        let mut places = inner.map_or(&[][..], Vec::as_slice);
        while places.len() > 2 {
            places = &places[1..places.len() - 1];
            let next = self.ring(&[places; 3], locate(places[0] * 2.0 / 3.0));
            ring.iter().zip(&next).for_each(|(outer, inner)| self.stitch(outer, inner));
            ring = next;
        }
        if ring[0].len() == 2 {
            self.indices.extend(ring.iter().map(|side| side[0].0));
        }
    }

    fn quads(&mut self, edges: &[Vec<f32>], inner: &[Vec<f32>]) {
        let locate =
            |side: usize, t: f32| [[t, 0.0, 0.0], [1.0, t, 0.0], [1.0 - t, 1.0, 0.0], [0.0, 1.0 - t, 0.0]][side];
        let ring = self.ring(&[&edges[1], &edges[2], &edges[3], &edges[0]], locate);
        let [us, vs] = inner else {
            return self.indices.extend([0, 1, 2, 0, 2, 3].map(|side| ring[side][0].0));
        };
        let (us, vs, first) = (&us[1..us.len() - 1], &vs[1..vs.len() - 1], self.points.len());
        self.points.extend(vs.iter().flat_map(|&v| us.iter().map(move |&u| [u, v, 0.0])));
        let (width, height) = (us.len(), vs.len());
        let at = |x: usize, y: usize| (first + y * width + x) as u32;
        for (x, y) in (1..height).flat_map(|y| (1..width).map(move |x| (x, y))) {
            self.indices.extend([at(x - 1, y - 1), at(x, y - 1), at(x, y), at(x - 1, y - 1), at(x, y), at(x - 1, y)]);
        }
        let border: [Side; 4] = [
            (0..width).map(|x| (at(x, 0), us[x])).collect(),
            (0..height).map(|y| (at(width - 1, y), vs[y])).collect(),
            (0..width).map(|x| (at(width - 1 - x, height - 1), us[x])).collect(),
            (0..height).map(|y| (at(0, height - 1 - y), vs[y])).collect(),
        ];
        ring.iter().zip(&border).for_each(|(outer, inner)| self.stitch(outer, inner));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Twice each triangle's signed area in u and v.
    fn areas(domain: Domain, spacing: Spacing, outer: [f32; 4], inner: [f32; 2]) -> Vec<f32> {
        let mut tessellator = Tessellator::default();
        let modes = TessellationModes { domain: Some(domain), spacing: Some(spacing), ..Default::default() };
        tessellator.run(&modes, outer, inner);
        let area = |[a, b, c]: [[f32; 3]; 3]| (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0]);
        tessellator
            .indices
            .as_chunks()
            .0
            .iter()
            .map(|triangle| area(triangle.map(|index| tessellator.points[index as usize])))
            .collect()
    }

    #[test]
    fn counter_clockwise_triangles_tile_the_domain() {
        let levels = [0.5, 1.0, 1.7, 2.0, 3.0, 4.4, 9.0, 63.5, 70.0];
        for (domain, twice_the_area) in [(Domain::Triangles, 1.0), (Domain::Quads, 2.0)] {
            for spacing in [Spacing::Equal, Spacing::FractionalEven, Spacing::FractionalOdd] {
                for seed in 0..243 {
                    let level = |step: usize| levels[(seed / step + step / 2 * (seed / 81)) % levels.len()];
                    let areas = areas(domain, spacing, [level(1), level(2), level(3), level(5)], [level(9), level(27)]);
                    assert!(areas.iter().all(|&area| area < 0.0), "{domain:?} {spacing:?} {seed}");
                    assert!((areas.iter().sum::<f32>() + twice_the_area).abs() < 1e-3, "{domain:?} {spacing:?} {seed}");
                }
            }
        }
    }

    #[test]
    fn fractional_edges_have_two_short_segments_and_mirror_exactly() {
        assert_eq!(subdivide(2.0, Spacing::FractionalOdd), [0.0, 0.25, 0.75, 1.0]);
        assert_eq!(subdivide(3.2, Spacing::FractionalEven), [0.0, 0.3125, 0.5, 0.6875, 1.0]);
        let edge = subdivide(7.0, Spacing::Equal);
        assert!(edge.iter().zip(edge.iter().rev()).all(|(a, b)| 1.0 - a == *b));
    }

    #[test]
    fn a_level_that_is_not_positive_discards_the_patch() {
        for level in [0.0, -1.0, f32::NAN] {
            assert!(areas(Domain::Quads, Spacing::Equal, [2.0, 2.0, 2.0, level], [2.0; 2]).is_empty());
        }
    }
}
