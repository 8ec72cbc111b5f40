//! `VkPipeline`, and the rules for creating several at once.

pub mod cache;
pub mod dynamic;
mod graphics;
pub mod shader;

pub use graphics::{GraphicsPipeline, supported_topology};

use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, OutArray, Owned, field, object};
use ash::vk::{self, PipelineCreateFlags as Flags};
use cache::PipelineCache;
use pumice_compiler::Stage;
use pumice_runtime::compute::Kernel;
use shader::CompiledStage;
use std::sync::Arc;
use std::time::{Duration, Instant};

pub enum Pipeline {
    Compute(Arc<Kernel>),
    Graphics(Arc<GraphicsPipeline>),
}

/// How long each of a pipeline's stages took, by its index in the create info.
type StageTimes = Vec<(usize, Duration)>;

fn create_each<Info: vk::TaggedStructure>(
    infos: In<[Info]>,
    handles: &mut [vk::Pipeline],
    flags: impl Fn(&Info) -> Flags,
    create: impl Fn(In<Info>) -> Result<(Pipeline, StageTimes)>,
) -> Status {
    handles.fill(vk::Pipeline::null());
    let (mut status, mut errors) = (SUCCESS, Vec::<Error>::new());
    for (info, handle) in infos.each().zip(handles) {
        let start = Instant::now();
        // Caches hold no code, so every pipeline needs compiling.
        if flags(&info).contains(Flags::FAIL_ON_PIPELINE_COMPILE_REQUIRED) {
            status = Ok(vk::Result::PIPELINE_COMPILE_REQUIRED);
            give_feedback(info, None, &[]);
        } else {
            match create(info) {
                Ok((pipeline, stage_times)) => {
                    *handle = Owned::new(pipeline).release();
                    give_feedback(info, Some(start.elapsed()), &stage_times);
                    continue;
                }
                Err(error) => errors.push(error),
            }
        }
        if flags(&info).contains(Flags::EARLY_RETURN_ON_FAILURE) {
            break;
        }
    }
    let join = |all: Error, next: Error| Error::new(all.code, format_args!("{}\n{}", all.message, next.message));
    errors.into_iter().reduce(join).map_or(status, Err)
}

fn give_feedback<Info: vk::TaggedStructure>(
    info: In<Info>,
    total: Option<Duration>,
    stage_times: &[(usize, Duration)],
) {
    let Some(request) = info.extension::<vk::PipelineCreationFeedbackCreateInfo>() else { return };
    let feedback = |time: Option<Duration>| {
        let flags = vk::PipelineCreationFeedbackFlags::VALID;
        time.map(|time| vk::PipelineCreationFeedback { flags, duration: time.as_nanos() as u64 }).unwrap_or_default()
    };
    field!(request.p_pipeline_creation_feedback).write_output(feedback(total));
    let count = field!(request.pipeline_stage_creation_feedback_count);
    for index in 0..*count as usize {
        let time = stage_times.iter().find(|(stage, _)| *stage == index).map(|(_, time)| *time);
        field!(request.p_pipeline_stage_creation_feedbacks).write_element(count, index, feedback(time));
    }
}

pub fn create_compute_pipelines(
    device: &Device,
    _: Option<&PipelineCache>,
    count: Count,
    infos: Array<vk::ComputePipelineCreateInfo>,
    _: Allocator,
    out: OutArray<vk::Pipeline>,
) -> Status {
    let create = |info: In<vk::ComputePipelineCreateInfo>| {
        let compiled = shader::compile(device, &[field!(info.stage)], &object!(info.layout).0)?.pop();
        let Some(CompiledStage { stage: Stage::Compute, shader, time }) = compiled else {
            return Err(Error::invalid("a compute pipeline's stage must be the compute stage"));
        };
        Ok((Pipeline::Compute(Arc::new(Kernel::new(shader))), vec![(0, time)]))
    };
    create_each(infos.of(count), out.of(count), |info| info.flags, create)
}

pub fn create_graphics_pipelines(
    device: &Device,
    _: Option<&PipelineCache>,
    count: Count,
    infos: Array<vk::GraphicsPipelineCreateInfo>,
    _: Allocator,
    out: OutArray<vk::Pipeline>,
) -> Status {
    create_each(infos.of(count), out.of(count), |info| info.flags, |info| graphics::create(device, info))
}
