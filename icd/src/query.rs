//! `VkQueryPool` and the commands that use it.

use crate::command::Recording;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Count, In, Out, OutArray};
use crate::resource::buffer::Buffer;
use ash::vk;
use pumice_runtime::command::{Command, Queries, QueryCopy};
use pumice_runtime::query::{self, QueryKind};
use pumice_runtime::rays::work::Property;
use std::ffi::c_void;
use std::sync::Arc;

pub struct QueryPool(Arc<query::QueryPool>);

impl QueryPool {
    pub fn queries(&self, first: u32, count: u32) -> Queries {
        Queries { pool: Arc::clone(&self.0), range: first..first.saturating_add(count), stream: 0 }
    }

    /// Fails unless the pool is for this property of acceleration structures.
    pub fn check_property(&self, kind: vk::QueryType) -> Result {
        let is_own = self.0.kind() == QueryKind::Structure(structure_property(kind)?);
        if is_own { Ok(()) } else { Err(Error::invalid(format_args!("the query pool is not of type {kind:?}"))) }
    }
}

pub fn structure_property(kind: vk::QueryType) -> Result<Property> {
    Ok(match kind {
        vk::QueryType::ACCELERATION_STRUCTURE_SIZE_KHR => Property::Size,
        vk::QueryType::ACCELERATION_STRUCTURE_COMPACTED_SIZE_KHR => Property::CompactedSize,
        vk::QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_SIZE_KHR => Property::SerializedSize,
        vk::QueryType::ACCELERATION_STRUCTURE_SERIALIZATION_BOTTOM_LEVEL_POINTERS_KHR => Property::BottomLevelPointers,
        other => return Err(Error::unsupported(format_args!("queries of type {other:?}"))),
    })
}

pub fn create_query_pool(
    _: &Device,
    info: In<vk::QueryPoolCreateInfo>,
    _: Allocator,
    out: Out<vk::QueryPool>,
) -> Status {
    let kind = match info.query_type {
        vk::QueryType::OCCLUSION => QueryKind::Occlusion,
        vk::QueryType::PIPELINE_STATISTICS => QueryKind::PipelineStatistics(info.pipeline_statistics),
        vk::QueryType::TIMESTAMP => QueryKind::Timestamp,
        vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => QueryKind::TransformFeedback,
        vk::QueryType::PRIMITIVES_GENERATED_EXT => QueryKind::PrimitivesGenerated,
        vk::QueryType::MESH_PRIMITIVES_GENERATED_EXT => QueryKind::MeshPrimitivesGenerated,
        other => QueryKind::Structure(structure_property(other)?),
    };
    out.create(QueryPool(Arc::new(query::QueryPool::new(kind, info.query_count))))
}

pub fn reset_query_pool(_: &Device, pool: &QueryPool, first: u32, count: u32) {
    pool.0.reset(first..first + count);
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn get_query_pool_results(
    device: &Device,
    pool: &QueryPool,
    first: u32,
    count: u32,
    size: Count<usize>,
    data: OutArray<c_void>,
    stride: u64,
    flags: vk::QueryResultFlags,
) -> Status {
    let data = data.bytes(size);
    let write = |offset: usize, bytes: &[u8]| data[offset..][..bytes.len()].copy_from_slice(bytes);
    if pool.0.results(&device.monitor, first..first + count, stride, flags, write)? {
        SUCCESS
    } else {
        Ok(vk::Result::NOT_READY)
    }
}

pub fn cmd_reset_query_pool(mut recorder: Recording, pool: &QueryPool, first: u32, count: u32) {
    recorder.push(Command::ResetQueries(pool.queries(first, count)));
}

/// Occlusion queries are always precise.
pub fn cmd_begin_query(mut recorder: Recording, pool: &QueryPool, query: u32, _: vk::QueryControlFlags) {
    recorder.push(Command::BeginQuery(pool.queries(query, 1)));
}

/// The stream matters only at the end, where it is given again.
pub fn cmd_begin_query_indexed(
    recorder: Recording,
    pool: &QueryPool,
    query: u32,
    flags: vk::QueryControlFlags,
    _: u32,
) {
    cmd_begin_query(recorder, pool, query, flags);
}

pub fn cmd_end_query(recorder: Recording, pool: &QueryPool, query: u32) {
    cmd_end_query_indexed(recorder, pool, query, 0);
}

pub fn cmd_end_query_indexed(mut recorder: Recording, pool: &QueryPool, query: u32, stream: u32) {
    let queries = Queries { stream: stream as usize, ..pool.queries(query, recorder.view_count()) };
    recorder.push(Command::EndQuery(queries));
}

pub fn cmd_write_timestamp(recorder: Recording, _: vk::PipelineStageFlags, pool: &QueryPool, query: u32) {
    cmd_write_timestamp2(recorder, vk::PipelineStageFlags2::ALL_COMMANDS, pool, query);
}

pub fn cmd_write_timestamp2(mut recorder: Recording, _: vk::PipelineStageFlags2, pool: &QueryPool, query: u32) {
    let queries = pool.queries(query, recorder.view_count());
    recorder.push(Command::WriteTimestamp(queries));
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_copy_query_pool_results(
    mut recorder: Recording,
    pool: &QueryPool,
    first: u32,
    count: u32,
    buffer: &Buffer,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) -> Result {
    let copy =
        QueryCopy { queries: pool.queries(first, count), destination: buffer.memory()?.tail(offset), stride, flags };
    recorder.push(Command::CopyQueryResults(Box::new(copy)));
    Ok(())
}
