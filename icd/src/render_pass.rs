//! `VkRenderPass` and `VkFramebuffer`.
//!
//! Each subpass is finished before the next begins, so dependencies and layouts need no record.

use crate::capabilities::properties::SAMPLE_COUNTS;
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out, array, pointer};
use ash::vk;
use pumice_runtime::image::ImageView;
use std::sync::Arc;

/// The load and store operations of an attachment's colour or depth, then of its stencil.
#[derive(Clone, Copy)]
pub struct AttachmentOperations {
    pub load: [vk::AttachmentLoadOp; 2],
    pub store: [vk::AttachmentStoreOp; 2],
}

/// The attachments of a subpass, as indices into the render pass's.
#[derive(Default)]
pub struct Subpass {
    pub view_mask: u32,
    pub inputs: Vec<usize>,
    pub colors: Vec<Option<usize>>,
    /// As long as `colors`, or empty.
    pub resolves: Vec<Option<usize>>,
    pub depth_stencil: Option<usize>,
    pub depth_stencil_resolve: Option<usize>,
    /// For depth, then stencil.
    pub resolve_modes: [vk::ResolveModeFlags; 2],
    /// The samples that single-sampled attachments are drawn with, if more than one.
    pub implicit_samples: Option<u32>,
}

impl Subpass {
    /// Every attachment that is used. One may come more than once.
    pub fn attachments(&self) -> impl Iterator<Item = usize> {
        let optional = self.colors.iter().chain(&self.resolves).chain([&self.depth_stencil]).flatten();
        optional.chain(&self.inputs).copied().chain(self.depth_stencil_resolve)
    }

    pub fn uses(&self, attachment: usize) -> bool {
        self.attachments().any(|index| index == attachment)
    }

    /// The view mask, where a subpass without multiview counts as one view.
    pub fn views(&self) -> u32 {
        self.view_mask.max(1)
    }
}

pub struct Description {
    pub attachments: Vec<AttachmentOperations>,
    pub subpasses: Vec<Subpass>,
}

impl Description {
    pub fn subpass(&self, index: u32) -> Result<&Subpass> {
        self.subpasses
            .get(index as usize)
            .ok_or_else(|| Error::invalid(format_args!("the render pass has no subpass {index}")))
    }
}

pub struct RenderPass(pub Arc<Description>);

pub struct Framebuffer {
    /// Empty if the framebuffer is imageless.
    pub views: Vec<Arc<ImageView>>,
    pub layers: u32,
}

fn used(attachment: u32) -> Option<usize> {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// `None` unless multisampled rendering to single-sampled attachments is enabled, with a count that the device has.
pub fn implicit_sample_count(info: In<vk::MultisampledRenderToSingleSampledInfoEXT>) -> Option<u32> {
    let (samples, is_enabled) =
        (info.rasterization_samples, info.multisampled_render_to_single_sampled_enable != vk::FALSE);
    Some(samples.as_raw()).filter(|count| is_enabled && count.is_power_of_two() && SAMPLE_COUNTS.contains(samples))
}

/// Reads what both versions of `VkRenderPassCreateInfo` have under the same names.
macro_rules! read_description {
    ($info:ident) => {
        Description {
            attachments: array!($info.p_attachments, attachment_count)
                .each()
                .map(|it| AttachmentOperations {
                    load: [it.load_op, it.stencil_load_op],
                    store: [it.store_op, it.stencil_store_op],
                })
                .collect(),
            subpasses: array!($info.p_subpasses, subpass_count)
                .each()
                .map(|info| Subpass {
                    inputs: array!(info.p_input_attachments, input_attachment_count)
                        .each()
                        .filter_map(|it| used(it.attachment))
                        .collect(),
                    colors: array!(info.p_color_attachments, color_attachment_count)
                        .each()
                        .map(|it| used(it.attachment))
                        .collect(),
                    resolves: array!(info.p_resolve_attachments, color_attachment_count)
                        .each()
                        .map(|it| used(it.attachment))
                        .collect(),
                    depth_stencil: pointer!(info.p_depth_stencil_attachment).and_then(|it| used(it.attachment)),
                    ..Subpass::default()
                })
                .collect(),
        }
    };
}

pub fn create_render_pass(
    _: &Device,
    info: In<vk::RenderPassCreateInfo>,
    _: Allocator,
    out: Out<vk::RenderPass>,
) -> Status {
    let mut description = read_description!(info);
    if let Some(multiview) = info.extension::<vk::RenderPassMultiviewCreateInfo>() {
        let masks = array!(multiview.p_view_masks, subpass_count).each();
        description.subpasses.iter_mut().zip(masks).for_each(|(subpass, mask)| subpass.view_mask = *mask);
    }
    out.create(RenderPass(Arc::new(description)))
}

pub fn create_render_pass2(
    _: &Device,
    info: In<vk::RenderPassCreateInfo2>,
    _: Allocator,
    out: Out<vk::RenderPass>,
) -> Status {
    let mut description = read_description!(info);
    for (subpass, info) in description.subpasses.iter_mut().zip(array!(info.p_subpasses, subpass_count).each()) {
        subpass.view_mask = info.view_mask;
        subpass.implicit_samples = info.extension().and_then(implicit_sample_count);
        if let Some(info) = info.extension::<vk::SubpassDescriptionDepthStencilResolve>() {
            subpass.depth_stencil_resolve =
                pointer!(info.p_depth_stencil_resolve_attachment).and_then(|it| used(it.attachment));
            subpass.resolve_modes = [info.depth_resolve_mode, info.stencil_resolve_mode];
        }
    }
    out.create(RenderPass(Arc::new(description)))
}

pub fn get_render_area_granularity(_: &Device, _: &RenderPass, mut out: Out<vk::Extent2D>) {
    *out = vk::Extent2D { width: 1, height: 1 };
}

pub fn get_rendering_area_granularity(_: &Device, _: In<vk::RenderingAreaInfoKHR>, mut out: Out<vk::Extent2D>) {
    *out = vk::Extent2D { width: 1, height: 1 };
}

pub fn create_framebuffer(
    _: &Device,
    info: In<vk::FramebufferCreateInfo>,
    _: Allocator,
    out: Out<vk::Framebuffer>,
) -> Status {
    let mut views = Vec::new();
    if !info.flags.contains(vk::FramebufferCreateFlags::IMAGELESS) {
        views.extend(array!(info.p_attachments, attachment_count).objects().map(|view| Arc::clone(&view.0)));
    }
    out.create(Framebuffer { views, layers: info.layers })
}
