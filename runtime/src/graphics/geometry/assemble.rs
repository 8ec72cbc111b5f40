//! Input assembly: cuts a draw into spans, and turns a span into primitives over distinct vertices.

use crate::graphics::queue::JOB_INDICES;
use crate::graphics::state::{Draw, IndexBuffer, IndexKind};
use ash::vk::PrimitiveTopology as Topology;
use std::ops::Range;

/// Indices that are this far apart compete for an entry, and may be shaded twice.
const CACHE_ENTRIES: usize = 4096;

/// Some instances of the primitives that end at some positions in a draw.
#[derive(Clone, Debug)]
pub struct Span {
    positions: Range<u32>,
    /// Where the strip, fan or list that is under way at the first position began.
    run_start: u32,
    pub first_primitive: u32,
    /// Counted from the draw's first.
    pub instances: Range<u32>,
}

impl Span {
    pub fn indices(&self) -> usize {
        self.positions.len() * self.instances.len()
    }
}

/// The indices of a draw, by position.
#[derive(Clone, Copy)]
struct Indices {
    buffer: Option<IndexBuffer>,
    first: u32,
    restart: Option<u32>,
    topology: Topology,
}

impl Indices {
    fn of(draw: &Draw) -> Self {
        let fixed = &draw.state.fixed;
        let restart =
            draw.indices.filter(|_| fixed.primitive_restart).map(|buffer| u32::MAX >> (32 - 8 * buffer.kind as u32));
        Self { buffer: draw.indices, first: draw.parameters.first, restart, topology: fixed.topology }
    }

    /// An index beyond the buffer reads as 0.
    #[inline(always)]
    fn get(self, position: u32) -> u32 {
        let Some(IndexBuffer { memory, kind }) = self.buffer else { return self.first.wrapping_add(position) };
        let at = self.first as usize + position as usize;
        match kind {
            IndexKind::U8 => memory.try_read::<u8>(at).map(u32::from),
            IndexKind::U16 => memory.try_read::<u16>(2 * at).map(u32::from),
            IndexKind::U32 => memory.try_read::<u32>(4 * at),
        }
        .unwrap_or(0)
    }

    fn corner_count(self) -> usize {
        match self.topology {
            Topology::POINT_LIST => 1,
            Topology::LINE_LIST | Topology::LINE_STRIP => 2,
            Topology::TRIANGLE_LIST | Topology::TRIANGLE_STRIP | Topology::TRIANGLE_FAN => 3,
            other => panic!("the topology {other:?} needs a stage that Pumice does not have"),
        }
    }

    /// Calls `primitive` with the positions of each primitive that ends in `positions`, provoking vertex first.
    /// Gives the start of the run that is under way afterwards, and the number of restarts.
    #[inline(always)]
    fn walk(self, positions: Range<u32>, mut start: u32, mut primitive: impl FnMut([u32; 3])) -> (u32, usize) {
        let mut restarts = 0;
        for last in positions {
            if self.restart.is_some_and(|restart| self.get(last) == restart) {
                (start, restarts) = (last + 1, restarts + 1);
                continue;
            }
            primitive(match (self.topology, last - start) {
                (Topology::POINT_LIST, _) => [last; 3],
                (Topology::LINE_LIST, before) if before % 2 == 1 => [last - 1, last, last],
                (Topology::LINE_STRIP, 1..) => [last - 1, last, last],
                (Topology::TRIANGLE_LIST, before) if before % 3 == 2 => [last - 2, last - 1, last],
                (Topology::TRIANGLE_STRIP, before @ 2..) => [last - 2, last - 1 + before % 2, last - before % 2],
                (Topology::TRIANGLE_FAN, 2..) => [last - 1, last, start],
                _ => continue,
            });
        }
        (start, restarts)
    }

    /// The run and the primitive at the position after `span`. Only restarts make it necessary to read indices.
    fn after(self, span: &Span) -> (u32, u32) {
        let (end, corners) = (span.positions.end, self.corner_count() as u32);
        if self.restart.is_some() {
            let mut primitives = span.first_primitive;
            let (start, _) = self.walk(span.positions.clone(), span.run_start, |_| primitives += 1);
            return (start, primitives);
        }
        let is_list = matches!(self.topology, Topology::LINE_LIST | Topology::TRIANGLE_LIST);
        (0, if is_list { end / corners } else { end.saturating_sub(corners - 1) })
    }
}

/// Cuts a draw into spans of about a job each: many instances of a small mesh, or a part of one of a large mesh.
pub fn split(draw: &Draw) -> impl Iterator<Item = Span> + use<> {
    let (indices, count, instances) = (Indices::of(draw), draw.parameters.count, draw.parameters.instance_count);
    let (length, together) = (JOB_INDICES as u32, (JOB_INDICES as u32 / count.max(1)).max(1));
    let start = move |instance: u32| {
        let instances = instance..instance.saturating_add(together).min(instances);
        (count > 0 && !instances.is_empty()).then(|| Span {
            positions: 0..count.min(length),
            run_start: 0,
            first_primitive: 0,
            instances,
        })
    };
    std::iter::successors(start(0), move |span| {
        let end = span.positions.end;
        if end == count {
            return start(span.instances.end);
        }
        let (run_start, first_primitive) = indices.after(span);
        let positions = end..end.saturating_add(length).min(count);
        Some(Span { positions, run_start, first_primitive, instances: span.instances.clone() })
    })
}

/// The primitives of one instance of a span.
pub struct Assembler {
    /// The `VertexIndex` of each vertex to shade.
    pub vertices: Vec<u32>,
    /// Places in `vertices`. A point or a line repeats its last.
    pub primitives: Vec<[u32; 3]>,
    pub corner_count: usize,
    /// Where an index was last put in `vertices`. A stale entry is told by not matching, so it is never cleared.
    cache: Box<[u32; CACHE_ENTRIES]>,
}

impl Default for Assembler {
    fn default() -> Self {
        Self { vertices: Vec::new(), primitives: Vec::new(), corner_count: 0, cache: bytemuck::zeroed_box() }
    }
}

impl Assembler {
    /// Gives the number of vertices that the span names.
    pub fn assemble(&mut self, draw: &Draw, span: &Span) -> usize {
        let (indices, offset) = (Indices::of(draw), draw.parameters.vertex_offset);
        let Self { vertices, primitives, cache, .. } = self;
        primitives.clear();
        // A strip or fan also needs up to three vertices from before the span, and may lose cache entries to the rest.
        vertices.resize(3 * span.positions.len() + 3, 0);
        let mut used = 0;
        let mut place = |position| {
            let index = indices.get(position).wrapping_add_signed(offset);
            let entry = &mut cache[index as usize % CACHE_ENTRIES];
            // Without a branch, which would be mispredicted for every new vertex.
            vertices[used] = index;
            let earlier = (*entry as usize).min(used);
            let at = std::hint::select_unpredictable(vertices[earlier] == index, earlier, used);
            used += usize::from(at == used);
            *entry = at as u32;
            *entry
        };
        let mut add = |[a, b, c]: [u32; 3]| primitives.push([place(a), place(b), place(c)]);
        let mut restarts = 0;
        if indices.topology == Topology::TRIANGLE_LIST && indices.restart.is_none() {
            (span.positions.start / 3..span.positions.end / 3).for_each(|at| add([3 * at, 3 * at + 1, 3 * at + 2]));
        } else {
            (_, restarts) = indices.walk(span.positions.clone(), span.run_start, add);
        }
        vertices.truncate(used);
        self.corner_count = indices.corner_count();
        span.positions.len() - restarts
    }
}
