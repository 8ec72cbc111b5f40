//! `VkShaderModule`, and compiling stages.

use super::cache::{Key, PipelineCache};
use super::seal;
use crate::capabilities::properties;
use crate::check::{self, Identity};
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out, array, field, optional, pointer};
use ash::vk;
use pumice_compiler::abi::DEFAULT_LANES;
use pumice_compiler::validate::{FullSubgroups, PipelineStage, Subgroups, Validated};
use pumice_compiler::{
    Instruments, Layout, Listings, Request, Shader, Specialization, SpecializationEntry, Stage, SubgroupSize,
};
use pumice_runtime::pool;
use pumice_runtime::rays::structure::Workers;
use pumice_runtime::settings::settings;
use std::ffi::c_char;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// Names the way that module identifiers are made.
pub const IDENTIFIER_ALGORITHM: [u8; vk::UUID_SIZE] = *b"BLAKE3 of SPIR-V";

pub fn flag_of(stage: Stage) -> vk::ShaderStageFlags {
    vk::ShaderStageFlags::from_raw(stage.mask().0)
}

pub fn stage_of(flag: vk::ShaderStageFlags) -> Option<Stage> {
    Stage::ALL.into_iter().find(|&stage| flag_of(stage) == flag)
}

#[derive(Clone)]
pub struct ShaderModule {
    module: Arc<Validated>,
    identifier: Key,
}

impl ShaderModule {
    /// Every module is made here, whether or not it gets a handle.
    pub(super) fn new(device: &Device, code: &[u8]) -> Result<Self> {
        let module = device.validator.module(code)?;
        Ok(Self { module: Arc::new(module), identifier: blake3::hash(code).into() })
    }
}

pub fn create_shader_module(
    device: &Device,
    info: In<vk::ShaderModuleCreateInfo>,
    _: Allocator,
    mut out: Out<vk::ShaderModule>,
) -> Status {
    *out = vk::ShaderModule::null();
    out.create(ShaderModule::new(device, info.code_bytes())?)
}

pub fn get_shader_module_identifier(_: &Device, module: &ShaderModule, mut out: Out<vk::ShaderModuleIdentifierEXT>) {
    (out.identifier, out.identifier_size) = (module.identifier, module.identifier.len() as u32);
}

pub fn get_shader_module_create_info_identifier(
    _: &Device,
    info: In<vk::ShaderModuleCreateInfo>,
    mut out: Out<vk::ShaderModuleIdentifierEXT>,
) {
    (out.identifier, out.identifier_size) = (blake3::hash(info.code_bytes()).into(), blake3::OUT_LEN as u32);
}

/// All that one stage is compiled from.
pub struct StageSource<'a> {
    /// `None` if the application gave only an identifier.
    module: Option<Arc<Validated>>,
    module_name: Option<Box<str>>,
    stage: Stage,
    entry_point: &'a str,
    specialization: Specialization,
    layout: &'a Layout,
    subgroup_size: SubgroupSize,
    full_subgroups: FullSubgroups,
    instruments: Instruments,
    identifier: Key,
    key: Key,
}

/// What a pipeline's stage and a shader object both give, besides their code.
pub(super) struct StageOptions<'a> {
    pub stage: vk::ShaderStageFlags,
    pub entry_point: In<'a, *const c_char>,
    pub specialization: Option<In<'a, vk::SpecializationInfo<'a>>>,
    pub required_size: Option<In<'a, vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo<'a>>>,
    pub full_subgroups: FullSubgroups,
    pub robustness: Option<In<'a, vk::PipelineRobustnessCreateInfoEXT<'a>>>,
    pub layout: &'a Layout,
}

/// A compiled stage.
#[derive(Clone)]
pub struct Executable {
    pub stage: Stage,
    pub shader: Arc<Shader>,
    pub listings: Option<Arc<Listings>>,
    /// What it took to compile, or to take from the cache.
    pub time: Duration,
    pub cached: bool,
}

impl<'a> StageSource<'a> {
    pub(super) fn of_stage(
        device: &Device,
        info: In<'a, vk::PipelineShaderStageCreateInfo<'a>>,
        layout: &'a Layout,
        pipeline_robustness: Option<In<'a, vk::PipelineRobustnessCreateInfoEXT<'a>>>,
    ) -> Result<Self> {
        let robustness = info.extension().or(pipeline_robustness);
        let (entry_point, specialization) = (field!(info.p_name), pointer!(info.p_specialization_info));
        let is_full = info.flags.contains(vk::PipelineShaderStageCreateFlags::REQUIRE_FULL_SUBGROUPS);
        let options = StageOptions {
            stage: info.stage,
            entry_point,
            specialization,
            required_size: info.extension(),
            full_subgroups: if is_full { FullSubgroups::Required } else { FullSubgroups::NotByPipeline },
            robustness,
            layout,
        };
        if let Some(module) = optional!(info.module) {
            return Ok(Self {
                module_name: field!(info.module).name(),
                ..Self::of_module(device, module.clone(), options)?
            });
        }
        let identifier = info.extension::<vk::PipelineShaderStageModuleIdentifierCreateInfoEXT>();
        if let Some(identifier) = identifier.filter(|identifier| identifier.identifier_size > 0) {
            return Self::new(device, None, &array!(identifier.p_identifier, identifier_size), options);
        }
        let inline =
            info.extension::<vk::ShaderModuleCreateInfo>().ok_or_else(|| Error::invalid("a stage has no code"))?;
        Self::of_module(device, ShaderModule::new(device, inline.code_bytes())?, options)
    }

    pub(super) fn of_module(device: &Device, module: ShaderModule, options: StageOptions<'a>) -> Result<Self> {
        Self::new(device, Some(module.module), &module.identifier, options)
    }

    fn new(
        device: &Device,
        module: Option<Arc<Validated>>,
        identifier: &[u8],
        options: StageOptions<'a>,
    ) -> Result<Self> {
        let stage =
            stage_of(options.stage).ok_or_else(|| Error::unsupported(format_args!("the {:?} stage", options.stage)))?;
        let feature = match stage {
            Stage::TessellationControl | Stage::TessellationEvaluation => Some("tessellationShader"),
            Stage::Geometry => Some("geometryShader"),
            pumice_compiler::ray_stage!() => Some("rayTracingPipeline"),
            Stage::Task => Some("taskShader"),
            Stage::Mesh => Some("meshShader"),
            _ => None,
        };
        if let Some(feature) = feature.filter(|feature| !device.features.has(feature)) {
            return Err(Error::invalid(format_args!(
                "the {stage:?} stage needs the {feature} feature, which is not enabled"
            )));
        }
        let entry_point = options.entry_point.string().and_then(|name| name.to_str().ok());
        let entry_point = entry_point.ok_or_else(|| Error::invalid("the entry point's name is not UTF-8"))?;
        let specialization = options.specialization.map_or_else(Specialization::default, |info| Specialization {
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
        let required = options.required_size.map(|it| it.required_subgroup_size).or(properties::chosen_subgroup_size());
        let subgroup_size = required.map_or(SubgroupSize::Reported(DEFAULT_LANES as u32), SubgroupSize::Required);
        let instruments = check::instruments(&device.features, options.robustness.map(|it| *it));
        let layout = options.layout;
        let key = seal::digest((identifier, stage, entry_point, &specialization, layout, subgroup_size, instruments));
        let identifier = identifier.try_into().unwrap_or_default();
        Ok(Self {
            module,
            module_name: None,
            stage,
            entry_point,
            specialization,
            layout,
            subgroup_size,
            full_subgroups: options.full_subgroups,
            instruments,
            identifier,
            key,
        })
    }

    /// Connects what was compiled from this source to the device.
    pub(super) fn observe(&self, device: &Device, shader: &Shader) {
        let (entry_point, module_name) = (Some(self.entry_point), self.module_name.as_deref());
        check::observe(
            device,
            shader,
            Identity { stage: self.stage, entry_point, module_name, module: self.identifier },
        );
    }

    pub(super) fn stage(&self) -> Stage {
        self.stage
    }

    pub(super) fn key(&self) -> Key {
        self.key
    }

    pub(super) fn has_code(&self) -> bool {
        self.module.is_some()
    }

    pub(super) fn find_in(&self, cache: &PipelineCache) -> Option<Executable> {
        let start = Instant::now();
        let shader = cache.get(&self.key)?;
        self.name_for_perf(&shader);
        Some(Executable { stage: self.stage, shader, listings: None, time: start.elapsed(), cached: true })
    }

    /// Gives `None` if there is no code.
    fn request(&self) -> Option<Request<'_>> {
        let Self { stage, entry_point, ref specialization, layout, subgroup_size, instruments, .. } = *self;
        Some(Request {
            module: self.module.as_deref()?.module(),
            stage,
            entry_point,
            specialization,
            layout,
            subgroup_size,
            instruments,
            tier: settings().tier(),
            dump: settings().dump,
        })
    }

    /// The stage has passed [`validate`], and this is one of the driver's threads.
    fn compile(&self, with_listings: bool) -> Result<Executable> {
        let (start, stage, entry_point) = (Instant::now(), self.stage, self.entry_point);
        let request = self.request().ok_or_else(|| Error::invalid("a stage has no code"))?;
        let mut listings = with_listings.then(Listings::default);
        let shader = pumice_compiler::compile_here(&request, listings.as_mut()).map_err(|error| {
            let Error { code, message, .. } = error.into();
            let module = self.module_name.as_ref().map(|name| format!(" of module \"{name}\"")).unwrap_or_default();
            Error::new(code, format_args!("{stage:?} shader \"{entry_point}\"{module}: {message}"))
        })?;
        self.name_for_perf(&shader);
        Ok(Executable {
            stage,
            shader: Arc::new(shader),
            listings: listings.map(Arc::new),
            time: start.elapsed(),
            cached: false,
        })
    }

    /// The key tells apart the specialisations of a module that has no name.
    fn name_for_perf(&self, shader: &Shader) {
        if !settings().dump.perf {
            return;
        }
        let module = self
            .module_name
            .as_deref()
            .map_or_else(|| blake3::Hash::from(self.key).to_hex()[..8].into(), str::to_owned);
        if let Err(error) = shader.name_for_perf(&format!("{:?} shader {module} {}", self.stage, self.entry_point)) {
            eprintln!("pumice: warning: PUMICE_DEBUG=perf cannot write its map: {error}");
        }
    }
}

/// Checks stages that share a layout, alone and against each other, before any of them is compiled.
pub(super) fn validate(device: &Device, sources: &[&StageSource]) -> Result {
    let stages = sources.iter().filter_map(|source| {
        let StageSource { stage, entry_point, specialization, .. } = source;
        let (SubgroupSize::Reported(size) | SubgroupSize::Required(size)) = source.subgroup_size;
        Some(PipelineStage {
            module: source.module.as_deref()?,
            model: stage.execution_model(),
            entry_point,
            specialization,
            subgroups: Subgroups { size: Some(size), full: source.full_subgroups },
        })
    });
    let (stages, Some(first)) = (stages.collect::<Vec<_>>(), sources.first()) else { return Ok(()) };
    // A stage that is known only by its identifier leaves a gap, across which nothing can be matched.
    let together = if stages.len() == sources.len() { stages.len() } else { 1 };
    // Stages that are checked apart may not all have been checked yet, so those are not tried.
    let translates = |request| pumice_compiler::try_translating(&request).is_ok();
    let compiles = || together == stages.len() && sources.iter().filter_map(|source| source.request()).all(translates);
    stages.chunks(together).try_for_each(|stages| device.validator.pipeline(stages, first.layout, compiles)).map_err(
        |error| {
            let names = sources.iter().filter_map(|source| source.module_name.as_ref());
            Error::invalid(names.map(|name| format!("module \"{name}\": ")).collect::<String>() + &error.message)
        },
    )
}

pub(super) struct Job<'a> {
    pub source: &'a StageSource<'a>,
    pub listings: bool,
}

/// Compiles stages in parallel, adds them to the cache, and gives them in the same order.
/// A thread that has `joined` a deferred operation waits for one compiling thread, since its own stack may be too small.
pub(super) fn compile_all(
    cache: Option<&PipelineCache>,
    joined: Option<&dyn Workers>,
    jobs: &[Job],
) -> Result<Vec<Result<Executable>>> {
    let (next, results) = (AtomicUsize::new(0), jobs.iter().map(|_| OnceLock::new()).collect::<Vec<_>>());
    let work = || {
        while let index = next.fetch_add(1, Ordering::Relaxed)
            && let Some(Job { source, listings }) = jobs.get(index)
        {
            let result = results[index].get_or_init(|| source.compile(*listings));
            if let (Some(cache), Ok(executable)) = (cache, result) {
                cache.insert(source.key, &executable.shader);
            }
        }
    };
    let (threads, failure) = (jobs.len().min(pool::threads()), OnceLock::new());
    let compile_on = |threads| pool::on_compilers(threads, work).unwrap_or_else(|error| _ = failure.set(error));
    match joined {
        Some(joined) => joined.for_each(threads, &|_| compile_on(1)),
        None => compile_on(threads),
    }
    failure.into_inner().map_or(Ok(()), Err).map_err(|error| {
        Error::new(vk::Result::ERROR_OUT_OF_HOST_MEMORY, format_args!("no thread to compile on: {error}"))
    })?;
    Ok(results.into_iter().filter_map(OnceLock::into_inner).collect())
}
