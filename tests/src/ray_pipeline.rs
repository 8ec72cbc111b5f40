//! Ray-tracing pipelines, and their shader binding tables.

use crate::pipeline::Specialisation;
use crate::{Binding, Commands, DescriptorSet, Gpu, Pipeline, Spirv};
use ash::prelude::VkResult;
use ash::vk::{self, RayTracingShaderGroupTypeKHR as GroupType, ShaderStageFlags as Stages};
use bytemuck::Pod;

/// The shaders of a hit group. It is for boxes if it has an intersection shader, and otherwise for triangles.
#[derive(Clone, Copy, Default)]
pub struct HitGroup<'a> {
    pub closest_hit: Option<&'a Spirv>,
    pub any_hit: Option<&'a Spirv>,
    pub intersection: Option<&'a Spirv>,
}

impl<'a> HitGroup<'a> {
    pub fn closest(shader: &'a Spirv) -> Self {
        Self { closest_hit: Some(shader), ..Self::default() }
    }
}

/// In the order that `vkCmdTraceRaysKHR` takes them.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Table {
    Generation,
    Miss,
    Hit,
    Callable,
}

struct Record {
    table: Table,
    group: usize,
    data: Vec<u8>,
}

/// A pipeline with its shader binding tables.
#[derive(Clone)]
pub struct RayPipeline {
    pub pipeline: Pipeline,
    /// For ray generation, misses, hits and callable shaders.
    pub tables: [vk::StridedDeviceAddressRegionKHR; 4],
}

/// Describes a [`RayPipeline`], by default with a recursion depth of 1.
///
/// Each of [`Self::miss`], [`Self::hit`] and [`Self::callable`] adds the next record of its table. Records with the same
/// shaders share a group.
pub struct RayBuilder<'a> {
    gpu: &'a Gpu,
    shaders: Vec<(Stages, &'a Spirv)>,
    groups: Vec<vk::RayTracingShaderGroupCreateInfoKHR<'static>>,
    records: Vec<Record>,
    sets: Vec<DescriptorSet>,
    constants: Specialisation,
    depth: u32,
    flags: vk::PipelineCreateFlags,
}

impl Gpu {
    pub fn ray_tracing<'a>(&'a self, generation: &'a Spirv) -> RayBuilder<'a> {
        let (shaders, groups, records, sets, constants, flags) = Default::default();
        RayBuilder { gpu: self, shaders, groups, records, sets, constants, depth: 1, flags }.general(
            Table::Generation,
            Stages::RAYGEN_KHR,
            generation,
        )
    }
}

impl<'a> RayBuilder<'a> {
    pub fn miss(self, shader: &'a Spirv) -> Self {
        self.general(Table::Miss, Stages::MISS_KHR, shader)
    }

    pub fn callable(self, shader: &'a Spirv) -> Self {
        self.general(Table::Callable, Stages::CALLABLE_KHR, shader)
    }

    pub fn hit(mut self, HitGroup { closest_hit, any_hit, intersection }: HitGroup<'a>) -> Self {
        let kind =
            if intersection.is_some() { GroupType::PROCEDURAL_HIT_GROUP } else { GroupType::TRIANGLES_HIT_GROUP };
        let shaders = [
            (Stages::CLOSEST_HIT_KHR, closest_hit),
            (Stages::ANY_HIT_KHR, any_hit),
            (Stages::INTERSECTION_KHR, intersection),
        ];
        let [closest, any, intersection] =
            shaders.map(|(stage, shader)| shader.map_or(vk::SHADER_UNUSED_KHR, |it| self.stage(stage, it)));
        self.record(Table::Hit, kind, [vk::SHADER_UNUSED_KHR, closest, any, intersection])
    }

    /// Appends to the record that was added last, which at first is that of the ray generation shader.
    pub fn data<T: Pod>(mut self, value: T) -> Self {
        self.records.last_mut().expect("there is always a record").data.extend(bytemuck::bytes_of(&value));
        self
    }

    pub fn recursion_depth(self, depth: u32) -> Self {
        Self { depth, ..self }
    }

    pub fn flags(self, flags: vk::PipelineCreateFlags) -> Self {
        Self { flags, ..self }
    }

    /// Adds the next descriptor set.
    pub fn bind(mut self, bindings: impl AsRef<[Binding]>) -> Self {
        self.sets.push(self.gpu.descriptor_set(bindings.as_ref()));
        self
    }

    /// Sets a specialisation constant in every stage.
    pub fn specialise<T: Pod>(mut self, constant_id: u32, value: T) -> Self {
        self.constants.set(constant_id, value);
        self
    }

    fn stage(&mut self, stage: Stages, shader: &'a Spirv) -> u32 {
        let known = self.shaders.iter().position(|&(_, other)| std::ptr::eq(other, shader));
        known.unwrap_or_else(|| {
            self.shaders.push((stage, shader));
            self.shaders.len() - 1
        }) as u32
    }

    fn general(mut self, table: Table, stage: Stages, shader: &'a Spirv) -> Self {
        let (general, unused) = (self.stage(stage, shader), vk::SHADER_UNUSED_KHR);
        self.record(table, GroupType::GENERAL, [general, unused, unused, unused])
    }

    fn record(
        mut self,
        table: Table,
        kind: GroupType,
        shaders @ [general, closest, any, intersection]: [u32; 4],
    ) -> Self {
        let known = self.groups.iter().position(|it| {
            [it.general_shader, it.closest_hit_shader, it.any_hit_shader, it.intersection_shader] == shaders
        });
        self.records.push(Record { table, group: known.unwrap_or(self.groups.len()), data: Vec::new() });
        let group = vk::RayTracingShaderGroupCreateInfoKHR::default()
            .ty(kind)
            .general_shader(general)
            .closest_hit_shader(closest)
            .any_hit_shader(any)
            .intersection_shader(intersection);
        self.groups.extend(known.is_none().then_some(group));
        self
    }

    /// Builds the pipeline, traces once and waits.
    #[track_caller]
    pub fn run(self, size: [u32; 3]) {
        let rays = self.build();
        self.gpu.run(|commands| commands.bind(&rays.pipeline).trace(&rays, size));
    }

    #[track_caller]
    pub fn build(&self) -> RayPipeline {
        self.try_build().expect("cannot create a ray-tracing pipeline")
    }

    pub fn try_build(&self) -> VkResult<RayPipeline> {
        let (gpu, commands) = (self.gpu, self.gpu.ray_commands());
        let pipeline = gpu.create_pipeline(vk::PipelineBindPoint::RAY_TRACING_KHR, &self.sets, |layout| {
            let constants = self.constants.info();
            let stages = self.shaders.iter().map(|&(stage, shader)| gpu.shader_stage(stage, shader, &constants));
            let stages = stages.collect::<VkResult<Vec<_>>>()?;
            let info = vk::RayTracingPipelineCreateInfoKHR::default()
                .flags(self.flags)
                .stages(&stages)
                .groups(&self.groups)
                .max_pipeline_ray_recursion_depth(self.depth)
                .layout(layout);
            // SAFETY: `info` borrows all that it points to.
            let created =
                unsafe { commands.create_ray_tracing_pipelines(Default::default(), Default::default(), &[info], None) };
            created.map(|pipelines| pipelines[0]).map_err(|(_, error)| error)
        })?;
        let properties: vk::PhysicalDeviceRayTracingPipelinePropertiesKHR = gpu.query();
        let (count, size) = (self.groups.len(), properties.shader_group_handle_size as usize);
        // SAFETY: the pipeline has this many groups.
        let handles =
            unsafe { commands.get_ray_tracing_shader_group_handles(pipeline.handle, 0, count as u32, count * size) }?;
        let tables = [Table::Generation, Table::Miss, Table::Hit, Table::Callable].map(|table| {
            let records = self.records.iter().filter(|record| record.table == table);
            let records: Vec<_> = records.map(|it| [&handles[it.group * size..][..size], &it.data].concat()).collect();
            upload_table(gpu, &properties, &records)
        });
        Ok(RayPipeline { pipeline, tables })
    }
}

fn upload_table(
    gpu: &Gpu,
    properties: &vk::PhysicalDeviceRayTracingPipelinePropertiesKHR<'_>,
    records: &[Vec<u8>],
) -> vk::StridedDeviceAddressRegionKHR {
    let Some(longest) = records.iter().map(Vec::len).max() else { return Default::default() };
    let stride = longest.next_multiple_of(properties.shader_group_handle_alignment as usize);
    let (size, alignment) = (stride * records.len(), properties.shader_group_base_alignment);
    let (buffer, address) =
        gpu.untouched_for(size + alignment as usize, vk::BufferUsageFlags::SHADER_BINDING_TABLE_KHR);
    let device_address = address.next_multiple_of(alignment.into());
    let mut bytes = vec![0; buffer.size];
    for (place, record) in bytes[(device_address - address) as usize..].chunks_mut(stride).zip(records) {
        place[..record.len()].copy_from_slice(record);
    }
    buffer.write(&bytes);
    vk::StridedDeviceAddressRegionKHR { device_address, stride: stride as u64, size: size as u64 }
}

impl Commands<'_> {
    /// Traces with a pipeline's tables. The pipeline must be bound.
    pub fn trace(&self, rays: &RayPipeline, [x, y, z]: [u32; 3]) {
        let [generation, miss, hit, callable] = &rays.tables;
        // SAFETY: the command buffer is recording, and the tables are live.
        unsafe { self.gpu.ray_commands().cmd_trace_rays(self.handle, generation, miss, hit, callable, x, y, z) };
        self.barrier();
    }
}
