//! The `wgpu` crate.

use super::rectangles::{self, RECTANGLES, SIZE};
use crate::system::{finish, isolated};
use pumice_tests::webgpu::{self, WebGpu};
use pumice_tests::*;
use std::env;
use wgpu::util::{DeviceExt, TextureDataOrder};
use wgpu::{BindingResource, BufferUsages, TextureDescriptor, TextureFormat, TextureUsages};

fn dispatch(gpu: &WebGpu, wgsl: &str, resources: &[BindingResource], [x, y]: [u32; 2]) {
    let pipeline = gpu.compute_pipeline(&gpu.shader(wgsl));
    gpu.run(|encoder| {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &gpu.bind(&pipeline.get_bind_group_layout(0), resources), &[]);
        pass.dispatch_workgroups(x, y, 1);
    });
}

#[test]
fn a_kernel_sums_each_workgroup() {
    let kernel = "@group(0) @binding(0) var<storage> terms: array<u32>;
         @group(0) @binding(1) var<storage, read_write> sums: array<u32>;
         var<workgroup> sum: atomic<u32>;
         @compute @workgroup_size(64)
         fn main(@builtin(global_invocation_id) id: vec3u, @builtin(workgroup_id) group: vec3u) {
             atomicAdd(&sum, terms[id.x]);
             workgroupBarrier();
             if id.x % 64 == 0 { sums[group.x] = atomicLoad(&sum); }
         }";
    let gpu = WebGpu::new();
    let squares: Vec<u32> = (0..1024).map(|i| i * i).collect();
    let terms = gpu.buffer(BufferUsages::STORAGE, &squares);
    let sums = gpu.buffer(BufferUsages::STORAGE | BufferUsages::COPY_SRC, &[0u32; 16]);
    dispatch(&gpu, kernel, &[terms.as_entire_binding(), sums.as_entire_binding()], [16, 1]);
    let expected: Vec<u32> = squares.chunks(64).map(|group| group.iter().sum()).collect();
    assert_same(&gpu.read_buffer(&sums), &expected, "sums");
}

#[test]
fn a_kernel_fills_a_storage_texture() {
    let kernel = "@group(0) @binding(0) var picture: texture_storage_2d<rgba8unorm, write>;
         @compute @workgroup_size(8, 8)
         fn main(@builtin(global_invocation_id) id: vec3u) {
             let size = textureDimensions(picture);
             if all(id.xy < size) { textureStore(picture, id.xy, vec4f(vec4u(id.xy * 9, size)) / 255); }
         }";
    let gpu = WebGpu::new();
    let usage = TextureUsages::STORAGE_BINDING | TextureUsages::COPY_SRC;
    let picture = gpu.device.create_texture(&WebGpu::describe([21, 13], TextureFormat::Rgba8Unorm, usage));
    dispatch(&gpu, kernel, &[BindingResource::TextureView(&picture.create_view(&Default::default()))], [3, 2]);
    assert_pixels(&gpu.read_texture(&picture), 21, 0, "picture", |x, y| [9 * x as u8, 9 * y as u8, 21, 13]);
}

fn rectangles_pipeline(gpu: &WebGpu) -> wgpu::RenderPipeline {
    let module = &gpu.shader(
        "@group(0) @binding(0) var picture: texture_2d<f32>;
         @group(0) @binding(1) var trilinear: sampler;
         struct Varyings { @builtin(position) position: vec4f, @location(0) uv: vec2f }
         @vertex
         fn place(@builtin(vertex_index) corner: u32, @location(0) rectangle: vec3f) -> Varyings {
             let at = vec2f(f32(corner & 1) * rectangle.x, f32(corner >> 1));
             return Varyings(vec4f(2 * at.x - 1, 1 - 2 * at.y, rectangle.y, 1), at * rectangle.z);
         }
         @fragment
         fn paint(in: Varyings) -> @location(0) vec4f { return textureSample(picture, trilinear, in.uv); }",
    );
    let attributes = &wgpu::vertex_attr_array![0 => Float32x3];
    let buffers =
        &[Some(wgpu::VertexBufferLayout { array_stride: 12, step_mode: wgpu::VertexStepMode::Instance, attributes })];
    let strips = wgpu::PrimitiveState { topology: wgpu::PrimitiveTopology::TriangleStrip, ..Default::default() };
    gpu.render_pipeline(module, buffers, strips, TextureFormat::Rgba8Unorm)
}

fn rectangles_bindings(gpu: &WebGpu, pipeline: &wgpu::RenderPipeline) -> wgpu::BindGroup {
    let one_level = WebGpu::describe([SIZE; 2], TextureFormat::Rgba8Unorm, TextureUsages::TEXTURE_BINDING);
    let picture = gpu.device.create_texture_with_data(
        &gpu.queue,
        &TextureDescriptor { mip_level_count: 3, ..one_level },
        TextureDataOrder::LayerMajor,
        [0, 1, 2].map(rectangles::texels).concat().as_flattened(),
    );
    let trilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        address_mode_u: wgpu::AddressMode::Repeat,
        address_mode_v: wgpu::AddressMode::Repeat,
        mag_filter: wgpu::FilterMode::Linear,
        min_filter: wgpu::FilterMode::Linear,
        mipmap_filter: wgpu::MipmapFilterMode::Linear,
        ..Default::default()
    });
    let view = picture.create_view(&Default::default());
    gpu.bind(
        &pipeline.get_bind_group_layout(0),
        &[BindingResource::TextureView(&view), BindingResource::Sampler(&trilinear)],
    )
}

#[test]
fn a_multisampled_frame_has_depth_and_mipmaps() {
    let gpu = WebGpu::new();
    let attachment = |format, sample_count, usage| {
        let plain = WebGpu::describe([SIZE; 2], format, usage | TextureUsages::RENDER_ATTACHMENT);
        gpu.device.create_texture(&TextureDescriptor { sample_count, ..plain }).create_view(&Default::default())
    };
    let colour = attachment(TextureFormat::Rgba8Unorm, 4, TextureUsages::empty());
    let depth = attachment(TextureFormat::Depth24Plus, 4, TextureUsages::empty());
    let resolved = attachment(TextureFormat::Rgba8Unorm, 1, TextureUsages::COPY_SRC);
    let pipeline = rectangles_pipeline(&gpu);
    let (bindings, rectangles) = (rectangles_bindings(&gpu, &pipeline), gpu.buffer(BufferUsages::VERTEX, &RECTANGLES));
    gpu.run(|encoder| {
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &colour,
                depth_slice: None,
                resolve_target: Some(&resolved),
                ops: Default::default(),
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &depth,
                depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store: wgpu::StoreOp::Discard }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&pipeline);
        pass.set_bind_group(0, &bindings, &[]);
        pass.set_vertex_buffer(0, rectangles.slice(..));
        pass.draw(0..4, 0..2);
    });
    rectangles::assert_drawn(&gpu.read_texture(resolved.texture()), "wgpu");
}

/// The test runs itself again, as a program that knows nothing of Pumice and sets no flag.
#[test]
fn an_unchanged_program_gets_the_adapter_under_pumice_run() {
    if env::var_os("AS_WGPU_PROGRAM").is_some() {
        return println!("{:?}", webgpu::adapter(wgpu::InstanceFlags::empty()).map(|adapter| adapter.get_info().name));
    }
    let output_under = |flags: &[&str]| {
        let mut command = isolated(pumice_command());
        command.arg("run").args(flags).arg(env::current_exe().unwrap()).env("AS_WGPU_PROGRAM", "1");
        finish(command.args(["--nocapture", "wgpu::an_unchanged_program"])).1
    };
    let (accepted, hidden) = (output_under(&[]), output_under(&["--conformance-version=0.0.0.0"]));
    assert!(accepted.contains("Some(\"Pumice ("), "{accepted}");
    assert!(hidden.contains("None"), "{hidden}");
}
