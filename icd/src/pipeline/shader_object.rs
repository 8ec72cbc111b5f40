//! `VkShaderEXT`. Linked shaders are compiled apart like any others, and a binary is sealed machine code.

use super::seal;
use super::shader::{self, Executable, Job, ShaderModule, StageOptions, StageSource, stage_of};
use crate::check::{self, Identity};
use crate::descriptor::layout::PipelineLayout;
use crate::device::Device;
use crate::error::{Error, Result, SUCCESS, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, OutArray, Owned, array, field, pointer};
use ash::vk;
use pumice_compiler::validate::FullSubgroups;
use pumice_compiler::{Shader, Stage};
use pumice_runtime::compute::Kernel;
use std::ffi::c_void;
use std::sync::Arc;

pub struct ShaderObject {
    stage: Stage,
    pub shader: Arc<Shader>,
    /// For a compute shader.
    pub kernel: Option<Arc<Kernel>>,
}

impl ShaderObject {
    fn new(stage: Stage, shader: Arc<Shader>) -> Self {
        Self { stage, kernel: (stage == Stage::Compute).then(|| Arc::new(Kernel::new(Arc::clone(&shader)))), shader }
    }

    fn to_binary(&self) -> Vec<u8> {
        seal::seal(&[&[self.stage as u8][..], &self.shader.to_bytes()].concat())
    }

    /// `None` unless this driver made the binary, for this stage.
    fn from_binary(device: &Device, stage: Stage, binary: &[u8]) -> Option<Self> {
        let bytes = seal::open(binary)?.strip_prefix(&[stage as u8])?;
        // SAFETY: the seal showed that this driver wrote the bytes, for this processor.
        let shader = unsafe { Shader::from_bytes(bytes) }.ok()?;
        let module = *binary.first_chunk()?;
        check::observe(device, &shader, Identity { stage, entry_point: None, module_name: None, module });
        Some(Self::new(stage, Arc::new(shader)))
    }
}

fn code<'a>(info: In<'a, vk::ShaderCreateInfoEXT>) -> &'a [u8] {
    field!(info.p_code).bytes(field!(info.code_size))
}

pub fn create_shaders(
    device: &Device,
    count: Count,
    infos: Array<vk::ShaderCreateInfoEXT>,
    _: Allocator,
    out: OutArray<vk::ShaderEXT>,
) -> Status {
    let (infos, handles) = (infos.of(count).each(), out.of(count));
    handles.fill(vk::ShaderEXT::null());
    let is_spirv = |info: &In<vk::ShaderCreateInfoEXT>| info.code_type == vk::ShaderCodeTypeEXT::SPIRV;
    let layouts = infos.clone().filter(is_spirv).map(|info| {
        PipelineLayout::new(
            array!(info.p_set_layouts, set_layout_count),
            &array!(info.p_push_constant_ranges, push_constant_range_count),
        )
    });
    let layouts: Vec<PipelineLayout> = layouts.collect::<Result<_>>()?;
    let sources = infos.clone().filter(is_spirv).zip(&layouts).map(|(info, PipelineLayout { layout, .. })| {
        let (entry_point, specialization) = (field!(info.p_name), pointer!(info.p_specialization_info));
        let is_full = info.flags.contains(vk::ShaderCreateFlagsEXT::REQUIRE_FULL_SUBGROUPS);
        let options = StageOptions {
            stage: info.stage,
            entry_point,
            specialization,
            required_size: info.extension(),
            full_subgroups: if is_full { FullSubgroups::Required } else { FullSubgroups::NotByShaderObject },
            robustness: None,
            layout,
        };
        StageSource::of_module(device, ShaderModule::new(device, code(info))?, options)
    });
    let sources: Vec<StageSource> = sources.collect::<Result<_>>()?;
    sources.iter().try_for_each(|source| shader::validate(device, &[source]))?;
    let jobs: Vec<Job> = sources.iter().map(|source| Job { source, listings: false }).collect();
    let mut compiled = shader::compile_all(None, None, &jobs)?.into_iter().zip(&sources);

    for (info, handle) in infos.zip(handles) {
        let object = if is_spirv(&info) {
            let (executable, source) = compiled.next().expect("each source has been compiled");
            let Executable { stage, shader, .. } = executable?;
            source.observe(device, &shader);
            Some(ShaderObject::new(stage, shader))
        } else {
            let stage =
                stage_of(info.stage).ok_or_else(|| Error::unsupported(format_args!("the {:?} stage", info.stage)))?;
            ShaderObject::from_binary(device, stage, code(info))
        };
        let Some(object) = object else { return Ok(vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT) };
        *handle = Owned::new(object).release();
    }
    SUCCESS
}

pub fn get_shader_binary_data(
    _: &Device,
    shader: &ShaderObject,
    mut size: Out<usize>,
    out: OutArray<c_void>,
) -> Status {
    let binary = shader.to_binary();
    if let Some(out) = out.bytes_within(&size) {
        let Some(out) = out.get_mut(..binary.len()) else {
            *size = 0;
            return Ok(vk::Result::INCOMPLETE);
        };
        out.copy_from_slice(&binary);
    }
    *size = binary.len();
    SUCCESS
}
