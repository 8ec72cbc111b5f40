//! Input assembly: cuts a draw into spans, and turns a span into primitives over distinct vertices.

use crate::graphics::backlog::JOB_INDICES;
use crate::graphics::state::{Draw, IndexBuffer, IndexKind, VertexShaders};
use crate::simd::{dispatch, level};
use ash::vk::PrimitiveTopology as Topology;
use pumice_compiler::abi::primitive::MAX_PATCH_VERTICES;
use std::ops::Range;

/// Indices that are this far apart compete for an entry, and may be shaded twice.
const CACHE_ENTRIES: usize = 4096;
/// Each patch may become thousands of triangles.
const PATCHES_PER_JOB: u32 = 16;

/// Some instances of the primitives that end at some positions in a draw.
#[derive(Clone, Debug)]
pub struct Span {
    positions: Range<u32>,
    /// Where the strip, fan or list that is under way at the first position began.
    run_start: u32,
    pub first_primitive: u32,
    /// Counted from the draw's first.
    pub instances: Range<u32>,
    /// How many indices of a plain draw each of its own is worth.
    weight: u32,
}

impl Span {
    pub fn work(&self) -> usize {
        self.positions.len() * self.instances.len() * self.weight as usize
    }
}

/// The indices of a draw, by position.
#[derive(Clone, Copy, PartialEq)]
struct Indices {
    buffer: Option<IndexBuffer>,
    first: u32,
    count: u32,
    restart: Option<u32>,
    topology: Topology,
    /// The vertices of a primitive, adjacent ones included.
    size: u32,
    provoking_last: bool,
}

impl Indices {
    fn of(draw: &Draw) -> Self {
        let (fixed, parameters) = (&draw.state.fixed, draw.parameters);
        let restart = draw
            .indices
            .filter(|_| fixed.primitive_restart)
            .map(|buffer| buffer.custom_restart.unwrap_or(u32::MAX >> (32 - 8 * buffer.kind as u32)));
        let size = match fixed.topology {
            Topology::POINT_LIST => 1,
            Topology::LINE_LIST | Topology::LINE_STRIP => 2,
            Topology::LINE_LIST_WITH_ADJACENCY | Topology::LINE_STRIP_WITH_ADJACENCY => 4,
            Topology::TRIANGLE_LIST_WITH_ADJACENCY | Topology::TRIANGLE_STRIP_WITH_ADJACENCY => 6,
            Topology::PATCH_LIST => fixed.patch_control_points.clamp(1, MAX_PATCH_VERTICES as u32),
            _ => 3,
        };
        let (first, count, provoking_last) = (parameters.first, parameters.count, fixed.provoking_vertex_last);
        Self { buffer: draw.indices, first, count, restart, topology: fixed.topology, size, provoking_last }
    }

    /// An index beyond the buffer reads as 0.
    #[inline(always)]
    fn get(self, position: u32) -> u32 {
        let Some(IndexBuffer { memory, kind, .. }) = self.buffer else { return self.first.wrapping_add(position) };
        let at = self.first as usize + position as usize;
        match kind {
            IndexKind::U8 => memory.try_read::<u8>(at).map(u32::from),
            IndexKind::U16 => memory.try_read::<u16>(2 * at).map(u32::from),
            IndexKind::U32 => memory.try_read::<u32>(4 * at),
        }
        .unwrap_or(0)
    }

    /// [`Self::get`] for a range of positions, into an empty list.
    fn read_all(self, positions: Range<u32>, all: &mut Vec<u32>) {
        let whole = self.buffer.and_then(|IndexBuffer { memory, kind, .. }| {
            let first = self.first as usize + positions.start as usize;
            Some((memory.get(first * kind as usize, positions.len() * kind as usize)?, kind))
        });
        match whole {
            Some((memory, IndexKind::U16)) => {
                all.extend((0..memory.len() / 2).map(|at| u32::from(memory.read::<u16>(2 * at))))
            }
            Some((memory, IndexKind::U32)) => {
                all.resize(positions.len(), 0);
                memory.read_bytes(0, bytemuck::cast_slice_mut(all));
            }
            _ => all.extend(positions.map(|position| self.get(position))),
        }
    }

    fn ends_run(self, position: u32) -> bool {
        position >= self.count || self.restart.is_some_and(|restart| self.get(position) == restart)
    }

    /// Whether primitives are simply so many consecutive positions each.
    fn is_plain_list(self) -> bool {
        use Topology as T;
        let strips = [
            T::LINE_STRIP,
            T::TRIANGLE_STRIP,
            T::TRIANGLE_FAN,
            T::LINE_STRIP_WITH_ADJACENCY,
            T::TRIANGLE_STRIP_WITH_ADJACENCY,
        ];
        self.restart.is_none() && !strips.contains(&self.topology)
    }

    /// Calls `vertex` with the position of each vertex of each primitive that ends in `positions`, in the order that a
    /// geometry shader sees them. Gives the start of the run that is under way afterwards, and the number of restarts.
    #[inline(always)]
    fn walk(self, positions: Range<u32>, mut start: u32, mut vertex: impl FnMut(u32)) -> (u32, usize) {
        let mut restarts = 0;
        for last in positions {
            if self.ends_run(last) {
                (start, restarts) = (last + 1, restarts + 1);
                continue;
            }
            let Some(skipped) = (last - start + 1).checked_sub(self.size) else { continue };
            let first = start + skipped;
            // `turns` is whether the last vertex of the triangle is not the newest.
            let mut triangle = |vertices: &mut [u32], turns: bool| {
                vertices.rotate_right(if turns && self.provoking_last { vertices.len() / 3 } else { 0 });
                vertices.iter().for_each(|&position| vertex(position));
            };
            match self.topology {
                Topology::TRIANGLE_STRIP => {
                    triangle(&mut [first, first + 1 + skipped % 2, last - skipped % 2], skipped % 2 == 1)
                }
                Topology::TRIANGLE_FAN => triangle(&mut [last - 1, last, start], true),
                Topology::TRIANGLE_STRIP_WITH_ADJACENCY if skipped % 2 == 1 => {}
                Topology::TRIANGLE_STRIP_WITH_ADJACENCY => {
                    let behind = if skipped == 0 { first + 1 } else { first - 2 };
                    let ahead = last + u32::from(!self.ends_run(last + 1) && !self.ends_run(last + 2));
                    match skipped % 4 {
                        0 => triangle(&mut [first, behind, first + 2, ahead, first + 4, first + 3], false),
                        _ => triangle(&mut [first, first + 3, first + 4, ahead, first + 2, behind], true),
                    }
                }
                Topology::LINE_STRIP | Topology::LINE_STRIP_WITH_ADJACENCY => (first..=last).for_each(&mut vertex),
                _ if skipped % self.size == 0 => (first..=last).for_each(&mut vertex),
                _ => {}
            }
        }
        (start, restarts)
    }

    /// The run and the primitive at the position after `span`.
    fn after(self, span: &Span) -> (u32, u32) {
        if self.is_plain_list() {
            return (0, span.positions.end / self.size);
        }
        let mut vertices = 0;
        let (start, _) = self.walk(span.positions.clone(), span.run_start, |_| vertices += 1);
        (start, span.first_primitive + vertices / self.size)
    }
}

fn weight(shaders: &VertexShaders, size: u32) -> u32 {
    let emitted = shaders.geometry.as_ref().map(|shader| shader.interface().geometry);
    let weight = match (&shaders.tessellation, emitted) {
        (Some(_), _) => JOB_INDICES as u32 / PATCHES_PER_JOB,
        (None, Some(geometry)) => geometry.invocations * geometry.max_vertices,
        (None, None) => 1,
    };
    weight.div_ceil(size).clamp(1, JOB_INDICES as u32)
}

/// Cuts a draw into spans of about a job each: many instances of a small mesh, or a part of one of a large mesh.
pub fn split(draw: &Draw) -> impl Iterator<Item = Span> + use<> {
    let (indices, count, instances) = (Indices::of(draw), draw.parameters.count, draw.parameters.instance_count);
    let weight = weight(draw.state.vertex_shaders(), indices.size);
    let together = (JOB_INDICES as u32 / weight / count.max(1)).max(1);
    // A stipple pattern runs on along a whole strip.
    let stippled = draw.state.fixed.line_stipple_enable && indices.topology == Topology::LINE_STRIP;
    let length = JOB_INDICES as u32 / weight * if stippled { 1024 } else { 1 };
    let start = move |instance: u32| {
        let instances = instance..instance.saturating_add(together).min(instances);
        let exists = count > 0 && !instances.is_empty();
        exists.then(|| Span { positions: 0..count.min(length), run_start: 0, first_primitive: 0, instances, weight })
    };
    std::iter::successors(start(0), move |span| {
        let end = span.positions.end;
        if end == count {
            return start(span.instances.end);
        }
        let (run_start, first_primitive) = indices.after(span);
        Some(Span { positions: end..end.saturating_add(length).min(count), run_start, first_primitive, ..span.clone() })
    })
}

/// Indices, their positions and offset, and whether adjacent vertices are kept.
type Source = (Indices, Range<u32>, i32, bool);

/// The primitives of one instance of a span.
pub struct Assembler {
    /// The `VertexIndex` of each vertex to shade.
    pub vertices: Vec<u32>,
    /// For each vertex of each primitive, its place in `vertices`.
    pub slots: Vec<u32>,
    /// The vertices in a primitive.
    pub size: usize,
    /// Where an index was last put in `vertices`. A stale entry is told by not matching, so it is never cleared.
    cache: Box<[u32; CACHE_ENTRIES]>,
    /// What was assembled last, and the vertices that it names. Many draws in a row are of the same mesh.
    last: Option<(Source, usize)>,
}

impl Default for Assembler {
    fn default() -> Self {
        Self { vertices: Vec::new(), slots: Vec::new(), size: 1, cache: bytemuck::zeroed_box(), last: None }
    }
}

impl Assembler {
    pub fn primitives(&self) -> std::slice::ChunksExact<'_, u32> {
        self.slots.chunks_exact(self.size)
    }

    /// Gives the number of vertices that the span names.
    pub fn assemble(&mut self, draw: &Draw, span: &Span) -> usize {
        let (indices, mut restarts) = (Indices::of(draw), 0);
        let source = (indices, span.positions.clone(), draw.parameters.vertex_offset, draw.state.has_later_stages());
        if let Some((_, named)) = self.last.as_ref().filter(|(last, _)| *last == source) {
            return *named;
        }
        self.slots.clear();
        if indices.is_plain_list() {
            let whole = |position: u32| position - position % indices.size;
            indices.read_all(whole(span.positions.start)..whole(span.positions.end), &mut self.slots);
        } else {
            (_, restarts) =
                indices.walk(span.positions.clone(), span.run_start, |position| self.slots.push(indices.get(position)));
        }
        self.size = indices.size as usize;
        if !draw.state.has_later_stages() {
            self.drop_adjacent();
        }
        self.find_distinct(draw.parameters.vertex_offset);
        self.last.insert((source, span.positions.len() - restarts)).1
    }

    /// Between jobs, the application may change its indices.
    pub fn forget(&mut self) {
        self.last = None;
    }

    fn drop_adjacent(&mut self) {
        let kept: &[bool] = match self.size {
            ..4 => return,
            4 => &[false, true, true, false],
            6 => &[true, false],
            _ => panic!("patches are drawn without tessellation shaders"),
        };
        let mut keep = kept.iter().cycle();
        self.slots.retain(|_| keep.next() == Some(&true));
        self.size /= 2;
    }

    /// Turns `slots` from indices into places.
    fn find_distinct(&mut self, offset: i32) {
        let widen = |[least, most]: [u32; 2], &index: &u32| [least.min(index), most.max(index)];
        let [least, most] = dispatch!(level(), _ => self.slots.iter().fold([u32::MAX, 0], widen));
        match most.checked_sub(least).map(|distance| distance as usize) {
            Some(distance) if distance < self.slots.len().min(CACHE_ENTRIES) => self.rank(least, distance + 1, offset),
            _ => self.look_up(offset),
        }
    }

    /// For indices that lie within `range` of the least, as they do in most meshes. No step waits for the one before.
    fn rank(&mut self, least: u32, range: usize, offset: i32) {
        let entry = |index: u32| index.wrapping_sub(least) as usize % CACHE_ENTRIES;
        self.cache[..range].fill(0);
        self.slots.iter().for_each(|&index| self.cache[entry(index)] = 1);
        self.vertices.resize(range, 0);
        let (vertices, mut used) = (&mut self.vertices[..], 0);
        for (step, place) in (0..).zip(&mut self.cache[..range]) {
            vertices[used as usize] = least.wrapping_add_signed(offset).wrapping_add(step);
            used += std::mem::replace(place, used);
        }
        self.vertices.truncate(used as usize);
        if used as usize == range {
            self.slots.iter_mut().for_each(|slot| *slot -= least);
        } else {
            self.slots.iter_mut().for_each(|slot| *slot = self.cache[entry(*slot)]);
        }
    }

    /// For any indices. There is no branch, which would be mispredicted for every new vertex.
    fn look_up(&mut self, offset: i32) {
        self.vertices.resize(self.slots.len(), 0);
        let (vertices, mut used) = (&mut self.vertices[..], 0);
        for slot in &mut self.slots {
            let index = slot.wrapping_add_signed(offset);
            let entry = &mut self.cache[index as usize % CACHE_ENTRIES];
            vertices[used] = index;
            let earlier = (*entry as usize).min(used);
            let at = std::hint::select_unpredictable(vertices[earlier] == index, earlier, used);
            used += usize::from(at == used);
            (*entry, *slot) = (at as u32, at as u32);
        }
        self.vertices.truncate(used);
    }
}
