//! `VkPipeline`, and the rules for creating several at once.
//!
//! Creation has three steps. Each create info becomes a [`Plan`], and its stages are looked for in the cache. The
//! stages still missing from the whole batch are then compiled in parallel, and the plans are finished in order.

#[allow(unsafe_code)]
pub mod cache;
#[allow(unsafe_code)]
pub mod executable;
pub mod fixed;
pub mod fragment_state;
mod graphics;
mod parts;
pub mod rays;
#[allow(unsafe_code)]
mod seal;
pub mod shader;
#[allow(unsafe_code)]
pub mod shader_object;

pub use graphics::{DrawKind, GraphicsPipeline, Shaders};
pub use seal::{build_uuid, cache_uuid, compatibility_uuid};

use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, OutArray, Owned, field, object};
use ash::vk::{self, PipelineCreateFlags2KHR as Flags};
use cache::PipelineCache;
use pumice_compiler::{Shader, Stage};
use pumice_runtime::compute::Kernel;
use pumice_runtime::rays::structure::Workers;
use shader::{Executable, Job, StageSource};
use std::sync::Arc;
use std::time::{Duration, Instant};

pub struct Pipeline {
    pub kind: PipelineKind,
    executables: Vec<Executable>,
}

impl Pipeline {
    pub fn shaders(&self) -> impl Iterator<Item = &Shader> {
        self.executables.iter().map(|executable| &*executable.shader)
    }
}

pub enum PipelineKind {
    Compute(Arc<Kernel>),
    Graphics(Arc<GraphicsPipeline>),
    Library(Box<graphics::Library>),
    Rays(rays::Groups),
}

/// A pipeline that lacks only its machine code.
struct Plan<'a> {
    /// Each with its index in the create info.
    stages: Vec<(usize, StageSource<'a>)>,
    finish: Box<dyn FnOnce(Vec<Executable>) -> Result<Pipeline> + 'a>,
}

/// A plan, with the stages that the cache had.
struct Pending<'a> {
    plan: Plan<'a>,
    cached: Vec<Option<Executable>>,
    time: Duration,
}

/// `None` if a stage would have to be compiled and may not be.
fn prepare<'a>(
    device: &Device,
    cache: Option<&PipelineCache>,
    flags: Flags,
    plan: impl FnOnce() -> Result<Plan<'a>>,
) -> Result<Option<Pending<'a>>> {
    let start = Instant::now();
    let plan = plan()?;
    // The cache keeps no listings.
    let cache = cache.filter(|_| !flags.contains(Flags::CAPTURE_INTERNAL_REPRESENTATIONS));
    let cached: Vec<_> = plan.stages.iter().map(|(_, source)| source.find_in(cache?)).collect();
    let may_compile =
        |source: &StageSource| source.has_code() && !flags.contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED);
    let possible = plan.stages.iter().zip(&cached).all(|((_, source), found)| found.is_some() || may_compile(source));
    // What the cache has was validated when it was compiled.
    if possible && cached.iter().any(Option::is_none) {
        shader::validate(device, &plan.stages.iter().map(|(_, source)| source).collect::<Vec<_>>())?;
    }
    Ok(possible.then(|| Pending { plan, cached, time: start.elapsed() }))
}

/// `joined` are the threads of a deferred operation.
fn create_batch<'a, Info: vk::TaggedStructure>(
    device: &Device,
    cache: Option<&PipelineCache>,
    joined: Option<&dyn Workers>,
    infos: In<'a, [Info]>,
    handles: &mut [vk::Pipeline],
    first_flags: impl Fn(&Info) -> vk::PipelineCreateFlags,
    plan: impl Fn(In<'a, Info>, Flags) -> Result<Plan<'a>>,
) -> Status {
    handles.fill(vk::Pipeline::null());
    let mut batch = Vec::new();
    for info in infos.each() {
        let second_flags = info.extension::<vk::PipelineCreateFlags2CreateInfoKHR>().map(|info| info.flags);
        let flags = second_flags.unwrap_or(Flags::from_raw(first_flags(&info).as_raw().into()));
        let pending = prepare(device, cache, flags, || plan(info, flags));
        let stop = !matches!(pending, Ok(Some(_))) && flags.contains(Flags::EARLY_RETURN_ON_FAILURE);
        batch.push((info, flags, pending));
        if stop {
            break;
        }
    }

    let mut jobs = Vec::new();
    for (_, flags, pending) in &batch {
        let Ok(Some(Pending { plan, cached, .. })) = pending else { continue };
        let listings = flags.contains(Flags::CAPTURE_INTERNAL_REPRESENTATIONS);
        let missing = plan.stages.iter().zip(cached).filter(|(_, found)| found.is_none());
        jobs.extend(missing.map(|((_, source), _)| Job { source, listings }));
    }
    let mut compiled = shader::compile_all(cache, joined, &jobs)?.into_iter();

    let (mut status, mut errors) = (SUCCESS, Vec::new());
    for ((info, flags, pending), handle) in batch.into_iter().zip(handles) {
        give_feedback(info, None, &[]);
        match pending
            .and_then(|pending| pending.map(|pending| finish(device, info, pending, &mut compiled)).transpose())
        {
            Ok(Some(pipeline)) => {
                *handle = Owned::new(pipeline).release();
                continue;
            }
            Ok(None) => status = Ok(vk::Result::PIPELINE_COMPILE_REQUIRED),
            Err(error) => errors.push(error),
        }
        if flags.contains(Flags::EARLY_RETURN_ON_FAILURE) {
            break;
        }
    }
    Error::join(errors).map_or(status, Err)
}

fn finish<Info: vk::TaggedStructure>(
    device: &Device,
    info: In<Info>,
    Pending { plan, cached, time }: Pending,
    compiled: &mut impl Iterator<Item = Result<Executable>>,
) -> Result<Pipeline> {
    // Every one of the plan's jobs is taken, even after a failure, so that the next plan finds its own.
    let results: Vec<_> = cached.into_iter().filter_map(|found| found.map(Ok).or_else(|| compiled.next())).collect();
    let executables: Vec<Executable> = results.into_iter().collect::<Result<_>>()?;
    plan.stages.iter().zip(&executables).for_each(|((_, source), it)| source.observe(device, &it.shader));
    let stages: Vec<_> = plan.stages.iter().map(|(index, _)| *index).zip(executables.iter().cloned()).collect();
    let pipeline = (plan.finish)(executables)?;
    give_feedback(info, Some(time), &stages);
    Ok(pipeline)
}

/// `time` is what the pipeline took apart from compiling, or `None` if it was not created.
fn give_feedback<Info: vk::TaggedStructure>(info: In<Info>, time: Option<Duration>, stages: &[(usize, Executable)]) {
    use vk::PipelineCreationFeedbackFlags as Feedback;
    let Some(request) = info.extension::<vk::PipelineCreationFeedbackCreateInfo>() else { return };
    let feedback = |time: Duration, cached: bool| vk::PipelineCreationFeedback {
        flags: if cached { Feedback::VALID | Feedback::APPLICATION_PIPELINE_CACHE_HIT } else { Feedback::VALID },
        duration: time.as_nanos() as u64,
    };
    let all_cached = !stages.is_empty() && stages.iter().all(|(_, stage)| stage.cached);
    let compiling: Duration = stages.iter().filter(|(_, stage)| !stage.cached).map(|(_, stage)| stage.time).sum();
    let whole = time.map(|time| feedback(time + compiling, all_cached));
    field!(request.p_pipeline_creation_feedback).write_output(whole.unwrap_or_default());
    let count = field!(request.pipeline_stage_creation_feedback_count);
    for index in 0..*count as usize {
        let stage = stages.iter().find(|(own, _)| *own == index).map(|(_, stage)| feedback(stage.time, stage.cached));
        field!(request.p_pipeline_stage_creation_feedbacks).write_element(count, index, stage.unwrap_or_default());
    }
}

fn plan_compute<'a>(device: &Device, info: In<'a, vk::ComputePipelineCreateInfo<'a>>) -> Result<Plan<'a>> {
    let source = StageSource::of_stage(device, field!(info.stage), &object!(info.layout).layout, info.extension())?;
    let finish = |executables: Vec<Executable>| {
        let [Executable { stage: Stage::Compute, shader, .. }] = &executables[..] else {
            return Err(Error::invalid("a compute pipeline's stage must be the compute stage"));
        };
        Ok(Pipeline { kind: PipelineKind::Compute(Arc::new(Kernel::new(Arc::clone(shader)))), executables })
    };
    Ok(Plan { stages: vec![(0, source)], finish: Box::new(finish) })
}

pub fn create_compute_pipelines<'a>(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: Count,
    infos: Array<'a, vk::ComputePipelineCreateInfo<'a>>,
    _: Allocator,
    out: OutArray<vk::Pipeline>,
) -> Status {
    create_batch(
        device,
        cache,
        None,
        infos.of(count),
        out.of(count),
        |info| info.flags,
        |info, _| plan_compute(device, info),
    )
}

pub fn create_graphics_pipelines<'a>(
    device: &Device,
    cache: Option<&PipelineCache>,
    count: Count,
    infos: Array<'a, vk::GraphicsPipelineCreateInfo<'a>>,
    _: Allocator,
    out: OutArray<vk::Pipeline>,
) -> Status {
    create_batch(
        device,
        cache,
        None,
        infos.of(count),
        out.of(count),
        |info| info.flags,
        |info, flags| graphics::plan(device, info, flags),
    )
}
