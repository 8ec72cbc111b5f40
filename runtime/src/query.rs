//! Query pools.

use crate::graphics::state::Statistics;
use crate::rays::work::Property;
use crate::sync::{DeviceLost, Monitor};
use ash::vk::{QueryPipelineStatisticFlags as Statistic, QueryResultFlags};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// Everything that a queue has counted since it started.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Counters {
    pub graphics: Statistics,
    pub compute_invocations: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum QueryKind {
    Occlusion,
    PipelineStatistics(Statistic),
    Timestamp,
    TransformFeedback,
    PrimitivesGenerated,
    Structure(Property),
    MeshPrimitivesGenerated,
}

impl QueryKind {
    fn value_count(self) -> usize {
        match self {
            Self::PipelineStatistics(chosen) => chosen.as_raw().count_ones() as usize,
            Self::TransformFeedback => 2,
            Self::Occlusion | Self::Timestamp | Self::PrimitivesGenerated | Self::MeshPrimitivesGenerated => 1,
            Self::Structure(_) => 1,
        }
    }

    /// The counters behind a query's values.
    pub(crate) fn read(self, counters: &Counters, stream: usize) -> Vec<u64> {
        let stream = counters.graphics.streams[stream];
        let chosen = match self {
            Self::PipelineStatistics(chosen) => chosen,
            Self::TransformFeedback => return vec![stream.written, stream.needed],
            Self::PrimitivesGenerated => return vec![stream.generated],
            Self::MeshPrimitivesGenerated => return vec![counters.graphics.mesh_primitives],
            Self::Occlusion | Self::Timestamp | Self::Structure(_) => return vec![counters.graphics.samples_passed],
        };
        let each = (0..32).map(|bit| Statistic::from_raw(1 << bit)).filter(|&statistic| chosen.contains(statistic));
        each.map(|statistic| match statistic {
            Statistic::INPUT_ASSEMBLY_VERTICES => counters.graphics.input_vertices,
            Statistic::INPUT_ASSEMBLY_PRIMITIVES => counters.graphics.input_primitives,
            Statistic::VERTEX_SHADER_INVOCATIONS => counters.graphics.vertex_invocations,
            Statistic::TESSELLATION_CONTROL_SHADER_PATCHES => counters.graphics.control_patches,
            Statistic::TESSELLATION_EVALUATION_SHADER_INVOCATIONS => counters.graphics.evaluation_invocations,
            Statistic::GEOMETRY_SHADER_INVOCATIONS => counters.graphics.geometry_invocations,
            Statistic::GEOMETRY_SHADER_PRIMITIVES => counters.graphics.geometry_primitives,
            Statistic::CLIPPING_INVOCATIONS => counters.graphics.clipping_invocations,
            Statistic::CLIPPING_PRIMITIVES => counters.graphics.clipping_primitives,
            Statistic::FRAGMENT_SHADER_INVOCATIONS => counters.graphics.fragment_invocations,
            Statistic::COMPUTE_SHADER_INVOCATIONS => counters.compute_invocations,
            Statistic::TASK_SHADER_INVOCATIONS_EXT => counters.graphics.task_invocations,
            Statistic::MESH_SHADER_INVOCATIONS_EXT => counters.graphics.mesh_invocations,
            // The other stages never run.
            _ => 0,
        })
        .collect()
    }
}

#[derive(Debug)]
pub struct QueryPool {
    kind: QueryKind,
    available: Vec<AtomicBool>,
    values: Vec<AtomicU64>,
}

impl QueryPool {
    pub fn new(kind: QueryKind, count: u32) -> Self {
        let available = (0..count).map(|_| AtomicBool::new(false)).collect();
        Self { kind, available, values: (0..count as usize * kind.value_count()).map(|_| AtomicU64::new(0)).collect() }
    }

    pub fn kind(&self) -> QueryKind {
        self.kind
    }

    fn values(&self, query: u32) -> &[AtomicU64] {
        let count = self.kind.value_count();
        &self.values[query as usize * count..][..count]
    }

    fn is_available(&self, query: u32) -> bool {
        self.available[query as usize].load(Ordering::Acquire)
    }

    pub fn reset(&self, queries: Range<u32>) {
        queries.for_each(|query| self.available[query as usize].store(false, Ordering::Release));
    }

    /// Makes queries available. With multiview there is one for each view: the first gets `values`, and the rest 0.
    pub(crate) fn finish(&self, queries: Range<u32>, values: &[u64]) {
        for query in queries.clone() {
            for (slot, &value) in self.values(query).iter().zip(values) {
                slot.store(if query == queries.start { value } else { 0 }, Ordering::Relaxed);
            }
            self.available[query as usize].store(true, Ordering::Release);
        }
    }

    /// Hands each piece of the results to `write`, with its byte offset. Tells whether all the queries were available.
    pub fn results(
        &self,
        monitor: &Monitor,
        queries: Range<u32>,
        stride: u64,
        flags: QueryResultFlags,
        mut write: impl FnMut(usize, &[u8]),
    ) -> Result<bool, DeviceLost> {
        let width = if flags.contains(QueryResultFlags::TYPE_64) { 8 } else { 4 };
        let mut all_available = true;
        for (index, query) in queries.enumerate() {
            if flags.contains(QueryResultFlags::WAIT) {
                monitor.wait(|| self.is_available(query))?;
            }
            let available = self.is_available(query);
            all_available &= available;
            let mut put =
                |slot: usize, value: u64| write(index * stride as usize + slot * width, &value.to_le_bytes()[..width]);
            if available || flags.contains(QueryResultFlags::PARTIAL) {
                for (slot, value) in self.values(query).iter().enumerate() {
                    put(slot, if available { value.load(Ordering::Relaxed) } else { 0 });
                }
            }
            if flags.contains(QueryResultFlags::WITH_AVAILABILITY) {
                put(self.kind.value_count(), available.into());
            }
        }
        monitor.status().map(|()| all_available)
    }
}
