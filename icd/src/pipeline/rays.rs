//! Ray-tracing pipelines and their libraries.
//!
//! Each stage is compiled by itself, so linking only joins lists. A group's handle is a hash of what its shaders are
//! compiled from. It is therefore the same in a library and in every pipeline made from that, and in every run.

use super::cache::PipelineCache;
use super::shader::{Executable, StageSource};
use super::{Pipeline, PipelineKind, Plan, create_batch, seal};
use crate::check::Findings;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, OutArray, array, object, pointer};
use crate::rays::deferred::{self, DeferredOperation};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use pumice_compiler::abi::ShaderTable;
use pumice_compiler::{Stage, StageMask};
use pumice_runtime::rays::pipeline::{Group, GroupHandle, HANDLE_BYTES, MAX_RECURSION, RayPipeline, ShaderIndex};
use rustc_hash::FxHashMap;
use std::ffi::c_void;
use std::sync::Arc;

pub struct Groups {
    /// The pipeline's own, and then those of each library.
    listed: Vec<(GroupHandle, Group)>,
    /// A library has none.
    pub complete: Option<Arc<RayPipeline>>,
}

fn group(
    info: In<vk::RayTracingShaderGroupCreateInfoKHR>,
    stages: &[(usize, StageSource)],
    flags: Flags,
) -> Result<(GroupHandle, Group)> {
    let shader = |index: u32, wanted: StageMask| match stages.get(index as usize) {
        _ if index == vk::SHADER_UNUSED_KHR => Ok(None),
        Some((_, source)) if wanted.contains(source.stage()) => Ok(Some(ShaderIndex(index))),
        _ => Err(Error::invalid(format_args!("a group names stage {index}, which is no {wanted} shader"))),
    };
    let source = |index: ShaderIndex| &stages[index.0 as usize].1;
    let group = if info.ty == vk::RayTracingShaderGroupTypeKHR::GENERAL {
        let main = shader(info.general_shader, StageMask::RAY_GENERATION.or(StageMask::MISS).or(StageMask::CALLABLE))?;
        let table = match main.map(|index| source(index).stage()) {
            Some(Stage::RayGeneration) => ShaderTable::RayGeneration,
            Some(Stage::Miss) => ShaderTable::Miss,
            Some(_) => ShaderTable::Callable,
            None => return Err(Error::invalid("a general group has no shader")),
        };
        Group { table, main, any_hit: None, intersection: None }
    } else {
        let is_procedural = info.ty == vk::RayTracingShaderGroupTypeKHR::PROCEDURAL_HIT_GROUP;
        Group {
            table: ShaderTable::Hit,
            main: shader(info.closest_hit_shader, StageMask::CLOSEST_HIT)?,
            any_hit: shader(info.any_hit_shader, StageMask::ANY_HIT)?,
            intersection: if is_procedural { shader(info.intersection_shader, StageMask::INTERSECTION)? } else { None },
        }
    };
    let is_replayed = flags.contains(Flags::RAY_TRACING_SHADER_GROUP_HANDLE_CAPTURE_REPLAY);
    let replayed = is_replayed.then(|| info.replayed_handle()).flatten();
    let keys = [group.main, group.any_hit, group.intersection].map(|shader| shader.map(|index| source(index).key()));
    match bytemuck::cast::<[u8; HANDLE_BYTES], GroupHandle>(replayed.unwrap_or_else(|| seal::digest(keys))) {
        [0, 0, 0, 0] => Err(Error::new(vk::Result::ERROR_INVALID_OPAQUE_CAPTURE_ADDRESS, "a replayed handle is zeros")),
        handle => Ok((handle, group)),
    }
}

/// The groups of a library, for a pipeline that has this many shaders before the library's.
fn moved(groups: &Groups, by: usize) -> impl Iterator<Item = (GroupHandle, Group)> {
    let moved = move |shader: Option<ShaderIndex>| shader.map(|index| ShaderIndex(index.0 + by as u32));
    groups.listed.iter().map(move |&(handle, Group { table, main, any_hit, intersection })| {
        (handle, Group { table, main: moved(main), any_hit: moved(any_hit), intersection: moved(intersection) })
    })
}

fn plan<'a>(device: &Device, info: In<'a, vk::RayTracingPipelineCreateInfoKHR<'a>>, flags: Flags) -> Result<Plan<'a>> {
    let recursion = info.max_pipeline_ray_recursion_depth;
    if recursion > MAX_RECURSION {
        return Err(Error::invalid(format_args!("the recursion depth {recursion} is above {MAX_RECURSION}")));
    }
    let mut stages = Vec::new();
    for (index, stage) in array!(info.p_stages, stage_count).each().enumerate() {
        if !StageMask::RAY_TRACING.meets(StageMask(stage.stage.as_raw())) {
            return Err(Error::invalid(format_args!("a ray-tracing pipeline cannot have the {:?} stage", stage.stage)));
        }
        stages.push((index, StageSource::of_stage(device, stage, &object!(info.layout).layout, info.extension())?));
    }
    let own = array!(info.p_groups, group_count).each().map(|info| group(info, &stages, flags));
    let (mut listed, mut linked) = (own.collect::<Result<Vec<_>>>()?, Vec::<Executable>::new());
    for library in pointer!(info.p_library_info).iter().flat_map(|it| array!(it.p_libraries, library_count).objects()) {
        let PipelineKind::Rays(groups @ Groups { complete: None, .. }) = &library.kind else {
            return Err(Error::invalid("a pipeline in pLibraryInfo is no ray-tracing library"));
        };
        listed.extend(moved(groups, stages.len() + linked.len()));
        linked.extend_from_slice(&library.executables);
    }
    let reporter = Findings::new(device).about("a command that traces rays".into());
    let finish = move |mut executables: Vec<Executable>| {
        executables.extend(linked);
        let complete = (!flags.contains(Flags::LIBRARY)).then(|| {
            let shaders = executables.iter().map(|it| (it.stage, Arc::clone(&it.shader))).collect();
            let groups = FxHashMap::from_iter(listed.iter().copied());
            Arc::new(RayPipeline { shaders, groups, recursion, flags, reporter })
        });
        Ok(Pipeline { kind: PipelineKind::Rays(Groups { listed, complete }), executables })
    };
    Ok(Plan { stages, finish: Box::new(finish) })
}

pub fn create_ray_tracing_pipelines<'a>(
    device: &Device,
    operation: Option<&DeferredOperation>,
    cache: Option<&PipelineCache>,
    count: Count,
    infos: Array<'a, vk::RayTracingPipelineCreateInfoKHR<'a>>,
    _: Allocator,
    out: OutArray<vk::Pipeline>,
) -> Status {
    let (infos, out) = (infos.of(count), out.of(count));
    deferred::run(operation, move |joined| {
        create_batch(device, cache, joined, infos, out, |info| info.flags, |info, flags| plan(device, info, flags))
    })
}

fn groups_of(pipeline: &Pipeline, first: u32, count: u32) -> Result<&[(GroupHandle, Group)]> {
    let PipelineKind::Rays(Groups { listed, .. }) = &pipeline.kind else {
        return Err(Error::invalid("the pipeline is no ray-tracing pipeline"));
    };
    let message = || format!("{count} groups from {first} on are asked for, and the pipeline has {}", listed.len());
    listed.get(first as usize..first as usize + count as usize).ok_or_else(|| Error::invalid(message()))
}

/// Also for capture and replay, which need nothing but the handle.
pub fn get_group_handles(
    _: &Device,
    pipeline: &Pipeline,
    first: u32,
    count: u32,
    size: Count<usize>,
    data: OutArray<c_void>,
) -> Status {
    let (groups, places) = (groups_of(pipeline, first, count)?, data.bytes(size).as_chunks_mut::<HANDLE_BYTES>().0);
    if places.len() < groups.len() {
        return Err(Error::invalid(format_args!("{count} handles do not fit in dataSize")));
    }
    places.iter_mut().zip(groups).for_each(|(place, &(handle, _))| *place = bytemuck::cast(handle));
    SUCCESS
}

/// The bytes that one invocation keeps while it waits.
pub fn get_group_stack_size(
    _: &Device,
    pipeline: &Pipeline,
    group: u32,
    which: vk::ShaderGroupShaderKHR,
) -> Result<u64> {
    let (_, group) = groups_of(pipeline, group, 1)?[0];
    let shader = match which {
        vk::ShaderGroupShaderKHR::ANY_HIT => group.any_hit,
        vk::ShaderGroupShaderKHR::INTERSECTION => group.intersection,
        _ => group.main,
    };
    Ok(shader.map_or(0, |index| pipeline.executables[index.0 as usize].shader.invocation_bytes() as u64))
}
