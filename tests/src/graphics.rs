//! Graphics pipelines.

use crate::pipeline::Specialisation;
use crate::{Binding, DescriptorSet, Gpu, Pipeline, Spirv, Target};
use ash::prelude::VkResult;
use ash::vk;
use bytemuck::Pod;

/// Blends colour and alpha alike.
pub fn blend(
    source: vk::BlendFactor,
    op: vk::BlendOp,
    destination: vk::BlendFactor,
) -> vk::PipelineColorBlendAttachmentState {
    vk::PipelineColorBlendAttachmentState {
        blend_enable: vk::TRUE,
        src_color_blend_factor: source,
        dst_color_blend_factor: destination,
        color_blend_op: op,
        src_alpha_blend_factor: source,
        dst_alpha_blend_factor: destination,
        alpha_blend_op: op,
        color_write_mask: vk::ColorComponentFlags::RGBA,
    }
}

/// Describes a graphics pipeline: by default filled triangle lists, with no culling, tests or blending.
///
/// The viewport and scissor are dynamic, and [`crate::Commands::pass`] sets them to the whole target.
pub struct GraphicsBuilder<'a> {
    gpu: &'a Gpu,
    target: &'a Target<'a>,
    shaders: Vec<(vk::ShaderStageFlags, &'a Spirv)>,
    patch_size: u32,
    sets: Vec<DescriptorSet>,
    constants: Specialisation,
    vertex_bindings: Vec<vk::VertexInputBindingDescription>,
    attributes: Vec<vk::VertexInputAttributeDescription>,
    pub assembly: vk::PipelineInputAssemblyStateCreateInfo<'a>,
    pub rasterization: vk::PipelineRasterizationStateCreateInfo<'a>,
    pub multisample: vk::PipelineMultisampleStateCreateInfo<'a>,
    pub depth_stencil: vk::PipelineDepthStencilStateCreateInfo<'a>,
    /// Its attachments are replaced by `attachments`.
    pub color_blend: vk::PipelineColorBlendStateCreateInfo<'a>,
    pub attachments: Vec<vk::PipelineColorBlendAttachmentState>,
    pub dynamic: Vec<vk::DynamicState>,
}

impl Gpu {
    /// Creates one pipeline, which the caller owns.
    pub fn create_graphics_pipeline(
        &self,
        cache: vk::PipelineCache,
        info: vk::GraphicsPipelineCreateInfo<'_>,
    ) -> VkResult<vk::Pipeline> {
        // SAFETY: `info` borrows all that it points to.
        let created = unsafe { self.device.create_graphics_pipelines(cache, &[info], None) };
        created.map(|pipelines| pipelines[0]).map_err(|(_, error)| error)
    }

    pub fn graphics<'a>(
        &'a self,
        target: &'a Target<'a>,
        vertex: &'a Spirv,
        fragment: &'a Spirv,
    ) -> GraphicsBuilder<'a> {
        let opaque = vk::PipelineColorBlendAttachmentState::default().color_write_mask(vk::ColorComponentFlags::RGBA);
        GraphicsBuilder {
            gpu: self,
            target,
            shaders: vec![(vk::ShaderStageFlags::VERTEX, vertex), (vk::ShaderStageFlags::FRAGMENT, fragment)],
            patch_size: 0,
            sets: Vec::new(),
            constants: Specialisation::default(),
            vertex_bindings: Vec::new(),
            attributes: Vec::new(),
            assembly: vk::PipelineInputAssemblyStateCreateInfo::default()
                .topology(vk::PrimitiveTopology::TRIANGLE_LIST),
            rasterization: vk::PipelineRasterizationStateCreateInfo::default().line_width(1.0),
            multisample: vk::PipelineMultisampleStateCreateInfo::default().rasterization_samples(target.samples),
            depth_stencil: Default::default(),
            color_blend: Default::default(),
            attachments: vec![opaque; target.colors.len()],
            dynamic: vec![vk::DynamicState::VIEWPORT, vk::DynamicState::SCISSOR],
        }
    }

    /// A pipeline for [`crate::Commands::draw_mesh_tasks`], which ignores the state of vertex input and assembly.
    pub fn mesh_graphics<'a>(
        &'a self,
        target: &'a Target<'a>,
        mesh: &'a Spirv,
        fragment: &'a Spirv,
    ) -> GraphicsBuilder<'a> {
        self.graphics(target, mesh, fragment).with(|builder| builder.shaders[0].0 = vk::ShaderStageFlags::MESH_EXT)
    }
}

impl<'a> GraphicsBuilder<'a> {
    /// Draws patches of this many vertices.
    pub fn tessellation(mut self, patch_size: u32, control: &'a Spirv, evaluation: &'a Spirv) -> Self {
        use vk::ShaderStageFlags as Stage;
        self.shaders.extend([(Stage::TESSELLATION_CONTROL, control), (Stage::TESSELLATION_EVALUATION, evaluation)]);
        Self { patch_size, ..self }.topology(vk::PrimitiveTopology::PATCH_LIST)
    }

    pub fn geometry(self, shader: &'a Spirv) -> Self {
        self.with(|this| this.shaders.push((vk::ShaderStageFlags::GEOMETRY, shader)))
    }

    pub fn task(self, shader: &'a Spirv) -> Self {
        self.with(|this| this.shaders.push((vk::ShaderStageFlags::TASK_EXT, shader)))
    }

    /// Changes any of the public state.
    pub fn with(mut self, edit: impl FnOnce(&mut Self)) -> Self {
        edit(&mut self);
        self
    }

    /// Adds the next descriptor set.
    pub fn bind(self, bindings: impl AsRef<[Binding]>) -> Self {
        self.with(|this| this.sets.push(this.gpu.descriptor_set(bindings.as_ref())))
    }

    /// Sets a specialisation constant in every stage.
    pub fn specialise<T: Pod>(self, constant_id: u32, value: T) -> Self {
        self.with(|this| this.constants.set(constant_id, value))
    }

    /// Adds the next vertex binding, of `V`s. Each attribute is a format and an offset, and takes the next location.
    pub fn vertices<V>(self, attributes: &[(vk::Format, u32)]) -> Self {
        self.vertex_binding(size_of::<V>() as u32, vk::VertexInputRate::VERTEX, attributes)
    }

    /// Like [`Self::vertices`], at the instance rate.
    pub fn instances<V>(self, attributes: &[(vk::Format, u32)]) -> Self {
        self.vertex_binding(size_of::<V>() as u32, vk::VertexInputRate::INSTANCE, attributes)
    }

    fn vertex_binding(
        mut self,
        stride: u32,
        input_rate: vk::VertexInputRate,
        attributes: &[(vk::Format, u32)],
    ) -> Self {
        let binding = self.vertex_bindings.len() as u32;
        self.vertex_bindings.push(vk::VertexInputBindingDescription { binding, stride, input_rate });
        for &(format, offset) in attributes {
            let location = self.attributes.len() as u32;
            self.attributes.push(vk::VertexInputAttributeDescription { location, binding, format, offset });
        }
        self
    }

    pub fn topology(self, topology: vk::PrimitiveTopology) -> Self {
        Self { assembly: self.assembly.topology(topology), ..self }
    }

    /// Front faces are counter-clockwise.
    pub fn cull(self, mode: vk::CullModeFlags) -> Self {
        Self { rasterization: self.rasterization.cull_mode(mode), ..self }
    }

    /// Enables the depth test and depth writes.
    pub fn depth(self, op: vk::CompareOp) -> Self {
        let depth_stencil = self.depth_stencil.depth_test_enable(true).depth_write_enable(true).depth_compare_op(op);
        Self { depth_stencil, ..self }
    }

    /// Enables the stencil test, alike for both faces.
    pub fn stencil(self, state: vk::StencilOpState) -> Self {
        Self { depth_stencil: self.depth_stencil.stencil_test_enable(true).front(state).back(state), ..self }
    }

    /// Sets the state of every colour attachment; see [`blend`].
    pub fn blend(self, state: vk::PipelineColorBlendAttachmentState) -> Self {
        self.with(|this| this.attachments.fill(state))
    }

    /// Builds the pipeline, draws `vertex_count` vertices without vertex buffers in a pass of their own, and waits.
    #[track_caller]
    pub fn run(self, vertex_count: u32) {
        let pipeline = self.build();
        self.gpu.run(|commands| commands.pass(self.target, |pass| pass.bind(&pipeline).draw(0..vertex_count, 0..1)));
    }

    #[track_caller]
    pub fn build(&self) -> Pipeline {
        self.try_build().expect("cannot create a graphics pipeline")
    }

    pub fn try_build(&self) -> VkResult<Pipeline> {
        self.try_build_with(|info| self.gpu.create_graphics_pipeline(vk::PipelineCache::null(), info))
    }

    /// Leaves the creation to `create`, which gets the whole create info.
    pub fn try_build_with(
        &self,
        create: impl FnOnce(vk::GraphicsPipelineCreateInfo<'_>) -> VkResult<vk::Pipeline>,
    ) -> VkResult<Pipeline> {
        let gpu = self.gpu;
        gpu.create_pipeline(vk::PipelineBindPoint::GRAPHICS, &self.sets, |layout| {
            let constants = self.constants.info();
            let stages = self.shaders.iter().map(|&(stage, shader)| gpu.shader_stage(stage, shader, &constants));
            let stages = stages.collect::<VkResult<Vec<_>>>()?;
            let tessellation = vk::PipelineTessellationStateCreateInfo::default().patch_control_points(self.patch_size);
            let vertex_input = vk::PipelineVertexInputStateCreateInfo::default()
                .vertex_binding_descriptions(&self.vertex_bindings)
                .vertex_attribute_descriptions(&self.attributes);
            let viewport = vk::PipelineViewportStateCreateInfo::default().viewport_count(1).scissor_count(1);
            let color_blend = self.color_blend.attachments(&self.attachments);
            let dynamic = vk::PipelineDynamicStateCreateInfo::default().dynamic_states(&self.dynamic);
            let info = vk::GraphicsPipelineCreateInfo::default()
                .stages(&stages)
                .vertex_input_state(&vertex_input)
                .input_assembly_state(&self.assembly)
                .tessellation_state(&tessellation)
                .viewport_state(&viewport)
                .rasterization_state(&self.rasterization)
                .multisample_state(&self.multisample)
                .depth_stencil_state(&self.depth_stencil)
                .color_blend_state(&color_blend)
                .dynamic_state(&dynamic)
                .layout(layout)
                .render_pass(self.target.render_pass);
            create(info)
        })
    }
}
