//! `VkShaderModule`, and compiling a pipeline's stages.

use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out, array, field, object, pointer};
use ash::vk;
use pumice_compiler::abi::DEFAULT_LANES;
use pumice_compiler::validate::{PipelineStage, Validated};
use pumice_compiler::{Layout, Request, Shader, Specialization, SpecializationEntry, Stage, SubgroupSize};
use pumice_runtime::pool;
use pumice_runtime::settings::settings;
use std::thread;
use std::time::{Duration, Instant};

pub struct ShaderModule(Validated);

pub fn create_shader_module(
    device: &Device,
    info: In<vk::ShaderModuleCreateInfo>,
    _: Allocator,
    mut out: Out<vk::ShaderModule>,
) -> Status {
    *out = vk::ShaderModule::null();
    out.create(ShaderModule(device.validator.module(info.code_bytes())?))
}

/// A `VkPipelineShaderStageCreateInfo`.
struct StageSource<'a> {
    module: &'a Validated,
    module_name: Option<Box<str>>,
    stage: Stage,
    entry_point: &'a str,
    specialization: Specialization,
    subgroup_size: SubgroupSize,
}

pub struct CompiledStage {
    pub stage: Stage,
    pub shader: Shader,
    pub time: Duration,
}

impl<'a> StageSource<'a> {
    fn new(info: In<'a, vk::PipelineShaderStageCreateInfo>) -> Result<Self> {
        let stage = match info.stage {
            vk::ShaderStageFlags::VERTEX => Stage::Vertex,
            vk::ShaderStageFlags::FRAGMENT => Stage::Fragment,
            vk::ShaderStageFlags::COMPUTE => Stage::Compute,
            other => return Err(Error::unsupported(format_args!("the {other:?} stage"))),
        };
        let entry_point = field!(info.p_name).string().and_then(|name| name.to_str().ok());
        let specialization = pointer!(info.p_specialization_info).map(|info| Specialization {
            entries: array!(info.p_map_entries, map_entry_count)
                .each()
                .map(|entry| SpecializationEntry {
                    id: entry.constant_id,
                    offset: entry.offset as usize,
                    size: entry.size,
                })
                .collect(),
            data: field!(info.p_data).bytes(field!(info.data_size)).to_vec(),
        });
        let subgroup_size = match info.extension::<vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo>() {
            Some(required) => SubgroupSize::Required(required.required_subgroup_size),
            None => SubgroupSize::Reported(DEFAULT_LANES as u32),
        };
        Ok(Self {
            module: &object!(info.module).0,
            module_name: field!(info.module).name(),
            stage,
            entry_point: entry_point.ok_or_else(|| Error::invalid("the entry point's name is not UTF-8"))?,
            specialization: specialization.unwrap_or_default(),
            subgroup_size,
        })
    }

    fn for_validation(&self) -> PipelineStage<'_> {
        let Self { module, stage, entry_point, ref specialization, .. } = *self;
        PipelineStage { module, model: stage.execution_model(), entry_point, specialization }
    }

    fn compile(&self, layout: &Layout) -> Result<CompiledStage> {
        let start = Instant::now();
        let Self { module, stage, entry_point, ref specialization, subgroup_size, .. } = *self;
        let module = module.module();
        let request =
            Request { module, stage, entry_point, specialization, layout, subgroup_size, dump: settings().dump };
        let shader = pumice_compiler::compile(&request).map_err(|error| {
            let Error { code, message } = error.into();
            let module = self.module_name.as_ref().map(|name| format!(" of module \"{name}\"")).unwrap_or_default();
            Error::new(code, format_args!("{stage:?} shader \"{entry_point}\"{module}: {message}"))
        })?;
        Ok(CompiledStage { stage, shader, time: start.elapsed() })
    }
}

/// Validates stages, compiles them at the same time, and gives them in the same order.
///
/// Each gets a new thread. The application's may have a small stack or another floating-point mode, and the pool's may
/// be busy with a long dispatch.
pub fn compile(
    device: &Device,
    stages: &[In<vk::PipelineShaderStageCreateInfo>],
    layout: &Layout,
) -> Result<Vec<CompiledStage>> {
    let sources: Vec<StageSource> = stages.iter().copied().map(StageSource::new).collect::<Result<_>>()?;
    device.validator.pipeline(&sources.iter().map(StageSource::for_validation).collect::<Vec<_>>(), layout).map_err(
        |error| {
            let names = sources.iter().filter_map(|source| source.module_name.as_ref());
            Error::invalid(names.map(|name| format!("module \"{name}\": ")).collect::<String>() + &error.message)
        },
    )?;
    thread::scope(|scope| {
        let start = |source| {
            let builder = thread::Builder::new().name("pumice-compile".into()).stack_size(pool::STACK_BYTES);
            builder.spawn_scoped(scope, move || {
                pool::use_default_float_mode();
                StageSource::compile(source, layout)
            })
        };
        let threads: std::io::Result<Vec<_>> = sources.iter().map(start).collect();
        let threads = threads.map_err(|error| Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, error))?;
        threads
            .into_iter()
            .map(|thread| thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .collect()
    })
}
