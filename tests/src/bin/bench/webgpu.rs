//! A frame through wgpu: a compute pass moves 400 textured spheres, and a render pass draws them with 4× multisampling.

use crate::graphics::camera;
use crate::textures;
use crate::workload::{Access, FRAME, Frames};
use pumice_tests::scene::{Mesh, Vertex};
use pumice_tests::webgpu::WebGpu;
use pumice_tests::webgpu::wgpu::util::{DeviceExt, TextureDataOrder};
use pumice_tests::webgpu::wgpu::{self, BindingResource, BufferUsages, TextureFormat, TextureUsages};

const SPHERES: u32 = 400;
const COLOUR: TextureFormat = TextureFormat::Rgba8UnormSrgb;
const DEPTH: TextureFormat = TextureFormat::Depth24Plus;

struct Scene {
    moving: (wgpu::ComputePipeline, wgpu::BindGroup),
    drawing: (wgpu::RenderPipeline, wgpu::BindGroup),
    vertices: wgpu::Buffer,
    places: wgpu::Buffer,
    indices: wgpu::Buffer,
    samples: wgpu::TextureView,
    depth: wgpu::TextureView,
    picture: wgpu::Texture,
    gpu: WebGpu,
}

fn render_pipeline(gpu: &WebGpu, module: &wgpu::ShaderModule) -> wgpu::RenderPipeline {
    let layout = |stride: usize, step_mode, attributes| {
        Some(wgpu::VertexBufferLayout { array_stride: stride as u64, step_mode, attributes })
    };
    let (of_vertex, of_instance) = (
        wgpu::vertex_attr_array![0 => Float32x3, 1 => Float32x3, 2 => Float32x2],
        wgpu::vertex_attr_array![3 => Float32x4],
    );
    let buffers = &[
        layout(size_of::<Vertex>(), wgpu::VertexStepMode::Vertex, &of_vertex[..]),
        layout(16, wgpu::VertexStepMode::Instance, &of_instance[..]),
    ];
    let fronts = wgpu::PrimitiveState { cull_mode: Some(wgpu::Face::Back), ..Default::default() };
    gpu.render_pipeline(module, buffers, fronts, COLOUR)
}

/// wgpu chooses its own robustness.
pub fn prepare(_: Access) -> Box<dyn Frames> {
    let (gpu, mesh) = (WebGpu::new(), Mesh::sphere([20, 12]));
    let module = gpu.shader(include_str!("shaders/spheres.wgsl"));
    let moving = gpu.compute_pipeline(&module);
    let drawing = render_pipeline(&gpu, &module);

    let levels: Vec<_> = (0..9).flat_map(|level| textures::texels([256 >> level; 2], 2.0)).collect();
    let pattern = WebGpu::describe([256; 2], COLOUR, TextureUsages::TEXTURE_BINDING);
    let pattern = wgpu::TextureDescriptor { mip_level_count: 9, ..pattern };
    let pattern =
        gpu.device.create_texture_with_data(&gpu.queue, &pattern, TextureDataOrder::LayerMajor, levels.as_flattened());
    let trilinear = gpu.device.create_sampler(&wgpu::SamplerDescriptor {
        mag_filter: wgpu::FilterMode::Linear,
        min_filter: wgpu::FilterMode::Linear,
        mipmap_filter: wgpu::MipmapFilterMode::Linear,
        ..Default::default()
    });
    let places = gpu.buffer(BufferUsages::STORAGE | BufferUsages::VERTEX, &[[0f32; 4]; SPHERES as usize]);
    let view = gpu.buffer(BufferUsages::UNIFORM, &[camera([0.0, 9.0, 15.0], [0.0, -2.0, 0.0])]);
    let pattern = pattern.create_view(&Default::default());
    let resources =
        [view.as_entire_binding(), BindingResource::TextureView(&pattern), BindingResource::Sampler(&trilinear)];

    let attachment = |format| {
        let single = WebGpu::describe(FRAME, format, TextureUsages::RENDER_ATTACHMENT);
        gpu.device
            .create_texture(&wgpu::TextureDescriptor { sample_count: 4, ..single })
            .create_view(&Default::default())
    };
    let usage = TextureUsages::RENDER_ATTACHMENT | TextureUsages::COPY_SRC;
    Box::new(Scene {
        moving: (moving.clone(), gpu.bind(&moving.get_bind_group_layout(0), &[places.as_entire_binding()])),
        drawing: (drawing.clone(), gpu.bind(&drawing.get_bind_group_layout(0), &resources)),
        vertices: gpu.buffer(BufferUsages::VERTEX, &mesh.vertices),
        indices: gpu.buffer(BufferUsages::INDEX, &mesh.indices),
        samples: attachment(COLOUR),
        depth: attachment(DEPTH),
        picture: gpu.device.create_texture(&WebGpu::describe(FRAME, COLOUR, usage)),
        places,
        gpu,
    })
}

impl Scene {
    fn record(&self, encoder: &mut wgpu::CommandEncoder) {
        let mut pass = encoder.begin_compute_pass(&Default::default());
        pass.set_pipeline(&self.moving.0);
        pass.set_bind_group(0, &self.moving.1, &[]);
        pass.dispatch_workgroups(SPHERES.div_ceil(64), 1, 1);
        drop(pass);

        let (store, picture) = (wgpu::StoreOp::Discard, self.picture.create_view(&Default::default()));
        let mut pass = encoder.begin_render_pass(&wgpu::RenderPassDescriptor {
            color_attachments: &[Some(wgpu::RenderPassColorAttachment {
                view: &self.samples,
                depth_slice: None,
                resolve_target: Some(&picture),
                ops: wgpu::Operations { load: wgpu::LoadOp::Clear(wgpu::Color::BLACK), store },
            })],
            depth_stencil_attachment: Some(wgpu::RenderPassDepthStencilAttachment {
                view: &self.depth,
                depth_ops: Some(wgpu::Operations { load: wgpu::LoadOp::Clear(1.0), store }),
                stencil_ops: None,
            }),
            ..Default::default()
        });
        pass.set_pipeline(&self.drawing.0);
        pass.set_bind_group(0, &self.drawing.1, &[]);
        pass.set_vertex_buffer(0, self.vertices.slice(..));
        pass.set_vertex_buffer(1, self.places.slice(..));
        pass.set_index_buffer(self.indices.slice(..), wgpu::IndexFormat::Uint32);
        (0..SPHERES).for_each(|sphere| pass.draw_indexed(0..self.indices.size() as u32 / 4, 0, sphere..sphere + 1));
    }
}

impl Frames for Scene {
    fn run(&mut self) {
        self.gpu.run(|encoder| self.record(encoder));
    }

    fn result(&mut self) -> Vec<u32> {
        self.gpu.read_texture(&self.picture).into_iter().map(u32::from_le_bytes).collect()
    }
}
