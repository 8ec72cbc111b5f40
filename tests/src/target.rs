//! A render pass of one subpass, with its framebuffer and images.

use crate::{Gpu, Image};
use ash::vk::{self, AttachmentLoadOp as Load, AttachmentStoreOp as Store, ImageUsageFlags as Usage};
use bytemuck::Pod;

#[derive(Clone)]
pub struct Target<'g> {
    pub render_pass: vk::RenderPass,
    pub framebuffer: vk::Framebuffer,
    pub extent: vk::Extent2D,
    pub samples: vk::SampleCountFlags,
    /// The colour attachments, multisampled if the target is.
    pub colors: Vec<Image<'g>>,
    /// The single-sampled results: the resolve attachments, or else `colors` again.
    pub outputs: Vec<Image<'g>>,
    pub depth_stencil: Option<Image<'g>>,
    pub(crate) clear_values: Vec<vk::ClearValue>,
}

impl Target<'_> {
    /// Reads the first output.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        self.outputs[0].read(0)
    }
}

/// Describes a [`Target`]. By default a pass clears every attachment and stores it.
pub struct TargetBuilder<'g> {
    gpu: &'g Gpu,
    size: [u32; 2],
    colors: Vec<(vk::Format, vk::ClearValue)>,
    depth_stencil: Option<(vk::Format, vk::ClearValue)>,
    samples: u32,
    load: Load,
    intermediate_store: Store,
}

impl Gpu {
    pub fn target(&self, size: [u32; 2]) -> TargetBuilder<'_> {
        TargetBuilder {
            gpu: self,
            size,
            colors: Vec::new(),
            depth_stencil: None,
            samples: 1,
            load: Load::CLEAR,
            intermediate_store: Store::STORE,
        }
    }
}

impl<'g> TargetBuilder<'g> {
    /// Adds the next colour attachment. An integer format takes the bits of `clear`.
    pub fn color(mut self, format: vk::Format, clear: [f32; 4]) -> Self {
        self.colors.push((format, vk::ClearValue { color: vk::ClearColorValue { float32: clear } }));
        self
    }

    /// Adds an `R8G8B8A8_UNORM` attachment that is cleared to zero.
    pub fn rgba8(self) -> Self {
        self.color(vk::Format::R8G8B8A8_UNORM, [0.0; 4])
    }

    /// Adds an `R32G32B32A32_SFLOAT` attachment that is cleared to zero.
    pub fn rgba32f(self) -> Self {
        self.color(vk::Format::R32G32B32A32_SFLOAT, [0.0; 4])
    }

    pub fn depth_stencil(self, format: vk::Format, depth: f32, stencil: u32) -> Self {
        let clear = vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth, stencil } };
        Self { depth_stencil: Some((format, clear)), ..self }
    }

    /// With more than one sample, each colour attachment gets a resolve attachment.
    pub fn samples(self, samples: u32) -> Self {
        Self { samples, ..self }
    }

    /// Makes a pass keep the attachments' contents instead of clearing them.
    pub fn load(self) -> Self {
        Self { load: Load::LOAD, ..self }
    }

    /// Stores only the outputs, as an application does that needs neither depth nor samples after the pass.
    pub fn transient(self) -> Self {
        Self { intermediate_store: Store::DONT_CARE, ..self }
    }

    pub fn build(self) -> Target<'g> {
        let (gpu, [width, height]) = (self.gpu, self.size);
        let (mut descriptions, mut images, mut clear_values) = (Vec::new(), Vec::new(), Vec::new());
        let mut attach = |(format, clear), usage, samples, load, store| {
            let layout = vk::ImageLayout::GENERAL;
            descriptions.push(vk::AttachmentDescription {
                flags: Default::default(),
                format,
                samples: vk::SampleCountFlags::from_raw(samples),
                load_op: load,
                store_op: store,
                stencil_load_op: load,
                stencil_store_op: store,
                initial_layout: layout,
                final_layout: layout,
            });
            images.push(gpu.image(format, self.size).usage(usage).samples(samples).build());
            clear_values.push(clear);
            vk::AttachmentReference { attachment: images.len() as u32 - 1, layout }
        };

        let resolved = self.samples > 1;
        let usage = Usage::COLOR_ATTACHMENT | Usage::SAMPLED;
        let store = if resolved { self.intermediate_store } else { Store::STORE };
        let colors: Vec<_> = self.colors.iter().map(|&c| attach(c, usage, self.samples, self.load, store)).collect();
        let outputs = match resolved {
            true => self.colors.iter().map(|&c| attach(c, usage, 1, Load::DONT_CARE, Store::STORE)).collect(),
            false => colors.clone(),
        };
        let usage = Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED;
        let depth = self.depth_stencil.map(|d| attach(d, usage, self.samples, self.load, self.intermediate_store));

        let mut subpass = vk::SubpassDescription::default().color_attachments(&colors);
        if resolved {
            subpass = subpass.resolve_attachments(&outputs);
        }
        if let Some(depth) = &depth {
            subpass = subpass.depth_stencil_attachment(depth);
        }
        let (render_pass, framebuffer) = create_pass(gpu, self.size, &descriptions, subpass, &images);
        let image = |reference: &vk::AttachmentReference| images[reference.attachment as usize];
        Target {
            render_pass,
            framebuffer,
            extent: vk::Extent2D { width, height },
            samples: vk::SampleCountFlags::from_raw(self.samples),
            colors: colors.iter().map(image).collect(),
            outputs: outputs.iter().map(image).collect(),
            depth_stencil: depth.as_ref().map(image),
            clear_values,
        }
    }
}

fn create_pass(
    gpu: &Gpu,
    [width, height]: [u32; 2],
    attachments: &[vk::AttachmentDescription],
    subpass: vk::SubpassDescription<'_>,
    images: &[Image<'_>],
) -> (vk::RenderPass, vk::Framebuffer) {
    let subpasses = [subpass];
    let info = vk::RenderPassCreateInfo::default().attachments(attachments).subpasses(&subpasses);
    // SAFETY: `info` borrows all that it points to.
    let pass = unsafe { gpu.device.create_render_pass(&info, None) }.expect("vkCreateRenderPass");
    gpu.own(pass, ash::Device::destroy_render_pass);
    let views: Vec<_> = images.iter().map(|image| image.view).collect();
    let info = vk::FramebufferCreateInfo::default()
        .render_pass(pass)
        .attachments(&views)
        .width(width)
        .height(height)
        .layers(1);
    // SAFETY: the views match the pass's attachments.
    let framebuffer = unsafe { gpu.device.create_framebuffer(&info, None) }.expect("vkCreateFramebuffer");
    (pass, gpu.own(framebuffer, ash::Device::destroy_framebuffer))
}
