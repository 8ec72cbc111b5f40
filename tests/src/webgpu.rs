//! A wgpu device on the driver under test. It needs the Cargo feature `wgpu`.

use crate::driver;
use std::pin::pin;
use std::task::{Context, Poll, Waker};
pub use wgpu;
use wgpu::util::DeviceExt;

/// wgpu's native back ends finish their futures at once.
fn ready<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => panic!("wgpu is not ready"),
    }
}

/// The adapter that wgpu picks from what the loader offers, if it accepts one.
pub fn adapter(flags: wgpu::InstanceFlags) -> Option<wgpu::Adapter> {
    driver::entry();
    let instance = wgpu::Instance::new(wgpu::InstanceDescriptor {
        flags,
        ..wgpu::InstanceDescriptor::new_without_display_handle()
    });
    ready(instance.request_adapter(&Default::default())).ok()
}

/// A device with WebGPU's default limits and no optional feature. An error is a panic.
pub struct WebGpu {
    pub info: wgpu::AdapterInfo,
    pub device: wgpu::Device,
    pub queue: wgpu::Queue,
}

impl Default for WebGpu {
    fn default() -> Self {
        Self::new()
    }
}

impl WebGpu {
    pub fn new() -> Self {
        let adapter = adapter(wgpu::InstanceFlags::ALLOW_UNDERLYING_NONCOMPLIANT_ADAPTER).expect("wgpu has no adapter");
        let info = adapter.get_info();
        assert!(info.name.starts_with("Pumice") || driver::manifest() != driver::pumice_manifest(), "{info:?}");
        let (device, queue) = ready(adapter.request_device(&Default::default())).expect("wgpu gives no device");
        Self { info, device, queue }
    }

    pub fn shader(&self, wgsl: &str) -> wgpu::ShaderModule {
        let source = wgpu::ShaderSource::Wgsl(wgsl.into());
        self.device.create_shader_module(wgpu::ShaderModuleDescriptor { label: None, source })
    }

    pub fn compute_pipeline(&self, module: &wgpu::ShaderModule) -> wgpu::ComputePipeline {
        self.device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
            label: None,
            layout: None,
            module,
            entry_point: None,
            compilation_options: Default::default(),
            cache: None,
        })
    }

    /// It draws with 4× multisampling, and tests against a `Depth24Plus` attachment.
    pub fn render_pipeline(
        &self,
        module: &wgpu::ShaderModule,
        buffers: &[Option<wgpu::VertexBufferLayout>],
        primitive: wgpu::PrimitiveState,
        colour: wgpu::TextureFormat,
    ) -> wgpu::RenderPipeline {
        let (targets, compilation_options) = (&[Some(colour.into())], wgpu::PipelineCompilationOptions::default());
        self.device.create_render_pipeline(&wgpu::RenderPipelineDescriptor {
            label: None,
            layout: None,
            vertex: wgpu::VertexState { module, entry_point: None, compilation_options: Default::default(), buffers },
            primitive,
            depth_stencil: Some(wgpu::DepthStencilState {
                format: wgpu::TextureFormat::Depth24Plus,
                depth_write_enabled: Some(true),
                depth_compare: Some(wgpu::CompareFunction::Less),
                stencil: Default::default(),
                bias: Default::default(),
            }),
            multisample: wgpu::MultisampleState { count: 4, ..Default::default() },
            fragment: Some(wgpu::FragmentState { module, entry_point: None, compilation_options, targets }),
            multiview_mask: None,
            cache: None,
        })
    }

    pub fn buffer<T: bytemuck::Pod>(&self, usage: wgpu::BufferUsages, data: &[T]) -> wgpu::Buffer {
        let contents = bytemuck::cast_slice(data);
        self.device.create_buffer_init(&wgpu::util::BufferInitDescriptor { label: None, contents, usage })
    }

    /// Describes a 2D texture of one level and one sample.
    pub fn describe(
        [width, height]: [u32; 2],
        format: wgpu::TextureFormat,
        usage: wgpu::TextureUsages,
    ) -> wgpu::TextureDescriptor<'static> {
        wgpu::TextureDescriptor {
            label: None,
            size: wgpu::Extent3d { width, height, depth_or_array_layers: 1 },
            mip_level_count: 1,
            sample_count: 1,
            dimension: wgpu::TextureDimension::D2,
            format,
            usage,
            view_formats: &[],
            texture_binding_view_dimension: None,
        }
    }

    /// A binding's number is its position.
    pub fn bind(&self, layout: &wgpu::BindGroupLayout, resources: &[wgpu::BindingResource]) -> wgpu::BindGroup {
        let entry = |(binding, resource)| wgpu::BindGroupEntry { binding, resource };
        let entries: Vec<_> = (0..).zip(resources.iter().cloned()).map(entry).collect();
        self.device.create_bind_group(&wgpu::BindGroupDescriptor { label: None, layout, entries: &entries })
    }

    /// Records, submits and waits.
    pub fn run(&self, record: impl FnOnce(&mut wgpu::CommandEncoder)) {
        let mut encoder = self.device.create_command_encoder(&Default::default());
        record(&mut encoder);
        self.queue.submit([encoder.finish()]);
        self.wait();
    }

    fn wait(&self) {
        self.device.poll(wgpu::PollType::wait_indefinitely()).expect("the device is lost");
    }

    fn download<T: bytemuck::Pod>(
        &self,
        size: u64,
        copy: impl FnOnce(&mut wgpu::CommandEncoder, &wgpu::Buffer),
    ) -> Vec<T> {
        let usage = wgpu::BufferUsages::COPY_DST | wgpu::BufferUsages::MAP_READ;
        let buffer =
            self.device.create_buffer(&wgpu::BufferDescriptor { label: None, size, usage, mapped_at_creation: false });
        self.run(|encoder| copy(encoder, &buffer));
        buffer.map_async(wgpu::MapMode::Read, .., Result::unwrap);
        self.wait();
        bytemuck::pod_collect_to_vec(&buffer.get_mapped_range(..).unwrap())
    }

    /// The buffer needs the usage `COPY_SRC`.
    pub fn read_buffer<T: bytemuck::Pod>(&self, source: &wgpu::Buffer) -> Vec<T> {
        self.download(source.size(), |encoder, buffer| encoder.copy_buffer_to_buffer(source, 0, buffer, 0, None))
    }

    /// Level 0 of a texture with four bytes a texel and the usage `COPY_SRC`. The first row is the one at y = 1.
    pub fn read_texture(&self, texture: &wgpu::Texture) -> Vec<[u8; 4]> {
        let pitch = (4 * texture.width()).next_multiple_of(wgpu::COPY_BYTES_PER_ROW_ALIGNMENT);
        let layout = wgpu::TexelCopyBufferLayout { bytes_per_row: Some(pitch), ..Default::default() };
        let padded: Vec<[u8; 4]> = self.download((pitch * texture.height()).into(), |encoder, buffer| {
            let destination = wgpu::TexelCopyBufferInfo { buffer, layout };
            encoder.copy_texture_to_buffer(texture.as_image_copy(), destination, texture.size());
        });
        padded.chunks(pitch as usize / 4).flat_map(|row| &row[..texture.width() as usize]).copied().collect()
    }
}
