//! Compute pipelines, and the parts that graphics pipelines share with them.

use crate::{Binding, DescriptorSet, Gpu, Spirv};
use ash::prelude::VkResult;
use ash::vk;
use bytemuck::Pod;
use std::time::Instant;

/// The least `maxPushConstantsSize` that Vulkan allows.
const PUSH_CONSTANT_BYTES: u32 = 128;

/// A pipeline, with the descriptor sets that [`crate::Commands::bind`] binds along with it.
#[derive(Clone)]
pub struct Pipeline {
    pub handle: vk::Pipeline,
    pub layout: vk::PipelineLayout,
    pub bind_point: vk::PipelineBindPoint,
    pub sets: Vec<DescriptorSet>,
}

#[derive(Default)]
pub(crate) struct Specialisation {
    entries: Vec<vk::SpecializationMapEntry>,
    data: Vec<u8>,
}

impl Specialisation {
    pub(crate) fn set<T: Pod>(&mut self, constant_id: u32, value: T) {
        let offset = self.data.len() as u32;
        self.entries.push(vk::SpecializationMapEntry { constant_id, offset, size: size_of::<T>() });
        self.data.extend_from_slice(bytemuck::bytes_of(&value));
    }

    pub(crate) fn info(&self) -> vk::SpecializationInfo<'_> {
        vk::SpecializationInfo::default().map_entries(&self.entries).data(&self.data)
    }
}

impl Gpu {
    pub fn compute<'a>(&'a self, shader: &'a Spirv) -> ComputeBuilder<'a> {
        ComputeBuilder { gpu: self, shader, sets: Vec::new(), constants: Default::default(), subgroup_size: None }
    }

    /// Runs a kernel that reads `input` at binding 0 and writes `outputs` elements at binding 1.
    pub fn run_kernel<I: Pod, O: Pod>(&self, shader: &Spirv, workgroups: u32, input: &[I], outputs: usize) -> Vec<O> {
        let output = self.zeroed::<O>(outputs);
        self.compute(shader).bind([self.buffer(input).storage(), output.storage()]).run([workgroups, 1, 1]);
        output.read()
    }

    pub fn shader_stage<'a>(
        &self,
        stage: vk::ShaderStageFlags,
        shader: &Spirv,
        constants: &'a vk::SpecializationInfo<'a>,
    ) -> VkResult<vk::PipelineShaderStageCreateInfo<'a>> {
        // SAFETY: the structure borrows the code.
        let module =
            unsafe { self.device.create_shader_module(&vk::ShaderModuleCreateInfo::default().code(&shader.0), None) }?;
        self.own(module, ash::Device::destroy_shader_module);
        let info = vk::PipelineShaderStageCreateInfo::default().stage(stage).module(module).name(c"main");
        Ok(info.specialization_info(constants))
    }

    /// Makes a layout for `sets`, and times `create` with it.
    pub(crate) fn create_pipeline(
        &self,
        bind_point: vk::PipelineBindPoint,
        sets: &[DescriptorSet],
        create: impl FnOnce(vk::PipelineLayout) -> VkResult<vk::Pipeline>,
    ) -> VkResult<Pipeline> {
        let layouts: Vec<_> = sets.iter().map(|set| set.layout).collect();
        let push = [vk::PushConstantRange::default().stage_flags(vk::ShaderStageFlags::ALL).size(PUSH_CONSTANT_BYTES)];
        let info = vk::PipelineLayoutCreateInfo::default().set_layouts(&layouts).push_constant_ranges(&push);
        // SAFETY: `info` borrows all that it points to.
        let layout = unsafe { self.device.create_pipeline_layout(&info, None) }?;
        self.own(layout, ash::Device::destroy_pipeline_layout);
        let start = Instant::now();
        let handle = self.own(create(layout)?, ash::Device::destroy_pipeline);
        self.pipeline_time.update(|time| time + start.elapsed());
        Ok(Pipeline { handle, layout, bind_point, sets: sets.to_vec() })
    }
}

pub struct ComputeBuilder<'a> {
    gpu: &'a Gpu,
    shader: &'a Spirv,
    sets: Vec<DescriptorSet>,
    constants: Specialisation,
    subgroup_size: Option<u32>,
}

impl ComputeBuilder<'_> {
    /// Adds the next descriptor set.
    pub fn bind(mut self, bindings: impl AsRef<[Binding]>) -> Self {
        self.sets.push(self.gpu.descriptor_set(bindings.as_ref()));
        self
    }

    pub fn specialise<T: Pod>(mut self, constant_id: u32, value: T) -> Self {
        self.constants.set(constant_id, value);
        self
    }

    /// Sets `requiredSubgroupSize`, which on Pumice is the number of lanes.
    pub fn subgroup_size(self, size: u32) -> Self {
        Self { subgroup_size: Some(size), ..self }
    }

    /// Builds the pipeline, dispatches it once and waits.
    #[track_caller]
    pub fn run(self, workgroups: [u32; 3]) {
        let pipeline = self.build();
        self.gpu.run(|commands| commands.bind(&pipeline).dispatch(workgroups));
    }

    #[track_caller]
    pub fn build(&self) -> Pipeline {
        self.try_build().expect("cannot create a compute pipeline")
    }

    pub fn try_build(&self) -> VkResult<Pipeline> {
        let gpu = self.gpu;
        gpu.create_pipeline(vk::PipelineBindPoint::COMPUTE, &self.sets, |layout| {
            let constants = self.constants.info();
            let mut required = self.subgroup_size.map(|size| {
                vk::PipelineShaderStageRequiredSubgroupSizeCreateInfo::default().required_subgroup_size(size)
            });
            let mut stage = gpu.shader_stage(vk::ShaderStageFlags::COMPUTE, self.shader, &constants)?;
            if let Some(required) = &mut required {
                stage = stage.push_next(required);
            }
            let info = vk::ComputePipelineCreateInfo::default().stage(stage).layout(layout);
            // SAFETY: `info` borrows all that it points to.
            let created = unsafe { gpu.device.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) };
            created.map(|pipelines| pipelines[0]).map_err(|(_, error)| error)
        })
    }
}
