//! Command recording.

use crate::{Buffer, DescriptorSet, Gpu, Image, Pipeline, Submission, Target};
use ash::vk;
use bytemuck::Pod;
use std::cell::Cell;
use std::ops::Range;

const GENERAL: vk::ImageLayout = vk::ImageLayout::GENERAL;

/// A command buffer in the recording state.
///
/// State commands return `self`, so that they chain into the action that uses them.
pub struct Commands<'g> {
    pub device: &'g ash::Device,
    pub handle: vk::CommandBuffer,
    pub(crate) gpu: &'g Gpu,
    bound: Cell<(vk::PipelineBindPoint, vk::PipelineLayout)>,
}

impl Gpu {
    /// Records commands, submits them and waits for the queue.
    pub fn run(&self, record: impl FnOnce(&Commands<'_>)) {
        let commands = [self.record(record)];
        self.submit(Submission { commands: &commands, ..Default::default() });
        self.wait_idle();
        // SAFETY: the queue is idle.
        unsafe { self.device.free_command_buffers(self.command_pool, &commands) };
    }

    /// Records a command buffer for [`Gpu::submit`].
    pub fn record(&self, record: impl FnOnce(&Commands<'_>)) -> vk::CommandBuffer {
        let device = &self.device;
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.command_pool).command_buffer_count(1);
        // SAFETY: a `Gpu` is not `Sync`, so no other thread uses the pool.
        unsafe {
            let handle = device.allocate_command_buffers(&info).expect("vkAllocateCommandBuffers")[0];
            device.begin_command_buffer(handle, &Default::default()).expect("vkBeginCommandBuffer");
            record(&Commands { device, handle, gpu: self, bound: Cell::default() });
            device.end_command_buffer(handle).expect("vkEndCommandBuffer");
            handle
        }
    }
}

impl Commands<'_> {
    /// Makes every earlier write visible to later commands and to the host.
    pub fn barrier(&self) {
        use vk::{AccessFlags as Access, PipelineStageFlags as Stages};
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(Access::MEMORY_WRITE)
            .dst_access_mask(Access::MEMORY_READ | Access::MEMORY_WRITE | Access::HOST_READ);
        let (before, after) = (Stages::ALL_COMMANDS, Stages::ALL_COMMANDS | Stages::HOST);
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device.cmd_pipeline_barrier(self.handle, before, after, Default::default(), &[barrier], &[], &[])
        };
    }

    pub fn initialise_layout(&self, image: Image<'_>) {
        let barrier = vk::ImageMemoryBarrier::default()
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
            .new_layout(GENERAL)
            .image(image.handle)
            .subresource_range(image.range());
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        // SAFETY: the command buffer is recording, and the image is live.
        unsafe { self.device.cmd_pipeline_barrier(self.handle, all, all, Default::default(), &[], &[], &[barrier]) };
    }

    /// Binds a pipeline and its descriptor sets, with zero for any dynamic offsets.
    pub fn bind(&self, pipeline: &Pipeline) -> &Self {
        self.bound.set((pipeline.bind_point, pipeline.layout));
        // SAFETY: the command buffer is recording, and the pipeline is live.
        unsafe { self.device.cmd_bind_pipeline(self.handle, pipeline.bind_point, pipeline.handle) };
        for (number, &set) in (0..).zip(&pipeline.sets) {
            self.bind_set(number, set, &vec![0; set.dynamic_descriptors]);
        }
        self
    }

    /// Binds a set for the pipeline that was bound last.
    pub fn bind_set(&self, number: u32, set: DescriptorSet, dynamic_offsets: &[u32]) -> &Self {
        let (point, layout) = self.bound.get();
        // SAFETY: the command buffer is recording, and the set is live.
        unsafe {
            self.device.cmd_bind_descriptor_sets(self.handle, point, layout, number, &[set.handle], dynamic_offsets)
        };
        self
    }

    /// Sets the push constants from offset 0, for the pipeline that was bound last.
    pub fn push<T: Pod>(&self, value: &T) -> &Self {
        let (layout, bytes) = (self.bound.get().1, bytemuck::bytes_of(value));
        // SAFETY: the command buffer is recording, and every layout has one range for all stages.
        unsafe { self.device.cmd_push_constants(self.handle, layout, vk::ShaderStageFlags::ALL, 0, bytes) };
        self
    }

    pub fn dispatch(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_dispatch(self.handle, x, y, z) };
        self.barrier();
    }

    pub fn dispatch_indirect(&self, arguments: Buffer<'_>, offset: u64) {
        // SAFETY: the command buffer is recording, and the buffer is live.
        unsafe { self.device.cmd_dispatch_indirect(self.handle, arguments.handle, offset) };
        self.barrier();
    }

    /// Records `draw` inside the target's render pass, with the viewport and scissor covering the target.
    pub fn pass(&self, target: &Target<'_>, draw: impl FnOnce(&Self)) {
        self.pass_in(target, target.extent.into(), draw);
    }

    /// As [`Self::pass`], with this render area.
    pub fn pass_in(&self, target: &Target<'_>, area: vk::Rect2D, draw: impl FnOnce(&Self)) {
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(target.render_pass)
            .framebuffer(target.framebuffer)
            .render_area(area)
            .clear_values(&target.clear_values);
        let vk::Extent2D { width, height } = target.extent;
        // SAFETY: the command buffer is recording, and the target is live.
        unsafe { self.device.cmd_begin_render_pass(self.handle, &info, vk::SubpassContents::INLINE) };
        self.viewport(vk::Viewport::default().width(width as f32).height(height as f32).max_depth(1.0));
        draw(self.scissor([0, 0], [width, height]));
        // SAFETY: the pass was begun above.
        unsafe { self.device.cmd_end_render_pass(self.handle) };
        self.barrier();
    }

    pub fn viewport(&self, viewport: vk::Viewport) -> &Self {
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_set_viewport(self.handle, 0, &[viewport]) };
        self
    }

    pub fn scissor(&self, [x, y]: [i32; 2], [width, height]: [u32; 2]) -> &Self {
        let scissor = vk::Rect2D { offset: vk::Offset2D { x, y }, extent: vk::Extent2D { width, height } };
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_set_scissor(self.handle, 0, &[scissor]) };
        self
    }

    /// Binds vertex buffers from binding 0.
    pub fn vertices(&self, buffers: &[Buffer<'_>]) -> &Self {
        let handles: Vec<_> = buffers.iter().map(|buffer| buffer.handle).collect();
        // SAFETY: the command buffer is recording, and the buffers are live.
        unsafe { self.device.cmd_bind_vertex_buffers(self.handle, 0, &handles, &vec![0; handles.len()]) };
        self
    }

    pub fn indices(&self, buffer: Buffer<'_>, index_type: vk::IndexType) -> &Self {
        // SAFETY: the command buffer is recording, and the buffer is live.
        unsafe { self.device.cmd_bind_index_buffer(self.handle, buffer.handle, 0, index_type) };
        self
    }

    pub fn draw(&self, vertices: Range<u32>, instances: Range<u32>) {
        let (count, instance_count) = (vertices.len() as u32, instances.len() as u32);
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_draw(self.handle, count, instance_count, vertices.start, instances.start) };
    }

    pub fn draw_indexed(&self, indices: Range<u32>, vertex_offset: i32, instances: Range<u32>) {
        let (count, instance_count) = (indices.len() as u32, instances.len() as u32);
        // SAFETY: the command buffer is recording.
        unsafe {
            self.device.cmd_draw_indexed(
                self.handle,
                count,
                instance_count,
                indices.start,
                vertex_offset,
                instances.start,
            )
        };
    }

    pub fn draw_mesh_tasks(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the command buffer is recording.
        unsafe { self.gpu.mesh_commands().cmd_draw_mesh_tasks(self.handle, x, y, z) };
    }

    /// Clears a rectangle of a colour attachment, inside a pass.
    pub fn clear_attachment(&self, color_attachment: u32, color: [f32; 4], rect: vk::Rect2D) {
        let clear_value = vk::ClearValue { color: vk::ClearColorValue { float32: color } };
        let attachment =
            vk::ClearAttachment { aspect_mask: vk::ImageAspectFlags::COLOR, color_attachment, clear_value };
        let rect = vk::ClearRect { rect, base_array_layer: 0, layer_count: 1 };
        // SAFETY: the command buffer is recording.
        unsafe { self.device.cmd_clear_attachments(self.handle, &[attachment], &[rect]) };
    }

    pub fn fill_buffer(&self, buffer: Buffer<'_>, offset: u64, size: u64, word: u32) {
        // SAFETY: the command buffer is recording, and the buffer is live.
        unsafe { self.device.cmd_fill_buffer(self.handle, buffer.handle, offset, size, word) };
        self.barrier();
    }

    pub fn update_buffer<T: Pod>(&self, buffer: Buffer<'_>, offset: u64, data: &[T]) {
        // SAFETY: the command buffer is recording, and the buffer is live.
        unsafe { self.device.cmd_update_buffer(self.handle, buffer.handle, offset, bytemuck::cast_slice(data)) };
        self.barrier();
    }

    pub fn copy_buffer(&self, from: Buffer<'_>, to: Buffer<'_>, regions: &[vk::BufferCopy]) {
        // SAFETY: the command buffer is recording, and the buffers are live.
        unsafe { self.device.cmd_copy_buffer(self.handle, from.handle, to.handle, regions) };
        self.barrier();
    }

    pub fn copy_buffer_to_image(&self, from: Buffer<'_>, to: Image<'_>, region: vk::BufferImageCopy) {
        // SAFETY: the command buffer is recording, and the buffer and image are live.
        unsafe { self.device.cmd_copy_buffer_to_image(self.handle, from.handle, to.handle, GENERAL, &[region]) };
        self.barrier();
    }

    pub fn copy_image_to_buffer(&self, from: Image<'_>, to: Buffer<'_>, region: vk::BufferImageCopy) {
        // SAFETY: the command buffer is recording, and the image and buffer are live.
        unsafe { self.device.cmd_copy_image_to_buffer(self.handle, from.handle, GENERAL, to.handle, &[region]) };
        self.barrier();
    }

    pub fn copy_image(&self, from: Image<'_>, to: Image<'_>, region: vk::ImageCopy) {
        // SAFETY: the command buffer is recording, and the images are live.
        unsafe { self.device.cmd_copy_image(self.handle, from.handle, GENERAL, to.handle, GENERAL, &[region]) };
        self.barrier();
    }

    pub fn blit(&self, from: Image<'_>, to: Image<'_>, region: vk::ImageBlit, filter: vk::Filter) {
        // SAFETY: the command buffer is recording, and the images are live.
        unsafe { self.device.cmd_blit_image(self.handle, from.handle, GENERAL, to.handle, GENERAL, &[region], filter) };
        self.barrier();
    }

    /// Fills each further level with a linear blit from the one before.
    pub fn generate_mipmaps(&self, image: Image<'_>) {
        for level in 1..image.levels {
            let region = vk::ImageBlit {
                src_subresource: image.level(level - 1),
                src_offsets: image.corners(level - 1),
                dst_subresource: image.level(level),
                dst_offsets: image.corners(level),
            };
            self.blit(image, image, region, vk::Filter::LINEAR);
        }
    }

    /// Resolves a whole multisampled image.
    pub fn resolve(&self, from: Image<'_>, to: Image<'_>) {
        let region =
            vk::ImageResolve::default().src_subresource(from.level(0)).dst_subresource(to.level(0)).extent(from.extent);
        // SAFETY: the command buffer is recording, and the images are live.
        unsafe { self.device.cmd_resolve_image(self.handle, from.handle, GENERAL, to.handle, GENERAL, &[region]) };
        self.barrier();
    }

    pub fn clear_color(&self, image: Image<'_>, color: vk::ClearColorValue, range: vk::ImageSubresourceRange) {
        // SAFETY: the command buffer is recording, and the image is live.
        unsafe { self.device.cmd_clear_color_image(self.handle, image.handle, GENERAL, &color, &[range]) };
        self.barrier();
    }

    /// Clears the image's selected aspects.
    pub fn clear_depth_stencil(&self, image: Image<'_>, depth: f32, stencil: u32) {
        let value = vk::ClearDepthStencilValue { depth, stencil };
        // SAFETY: the command buffer is recording, and the image is live.
        unsafe {
            self.device.cmd_clear_depth_stencil_image(self.handle, image.handle, GENERAL, &value, &[image.range()])
        };
        self.barrier();
    }
}
