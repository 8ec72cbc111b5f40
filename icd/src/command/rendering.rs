//! Dynamic rendering, and clearing attachments.

use super::{Recorder, Recording};
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In, array, optional, plain, pointer};
use crate::render_pass::implicit_sample_count;
use ash::vk;
use pumice_compiler::abi::MAX_COLOR_ATTACHMENTS;
use pumice_runtime::command::{AttachmentClears, Command};
use pumice_runtime::format::{Aspect, Texel};
use pumice_runtime::graphics::state::{
    Attachment, AttachmentClear, AttachmentSlot, ImplicitSamples, Load, Rendering, Resolve, ResolveMode,
};
use pumice_runtime::image::ImageView;
use pumice_runtime::settings::settings;
use pumice_runtime::shuffle;
use std::sync::Arc;

/// One aspect's part of a clear value.
pub(super) fn clear_texel(value: vk::ClearValue, aspect: Aspect) -> Texel {
    match aspect {
        Aspect::Color | Aspect::Plane(_) => plain::color_of(value),
        Aspect::Depth => [plain::depth_stencil_of(value).depth.to_bits(), 0, 0, 0],
        Aspect::Stencil => [plain::depth_stencil_of(value).stencil & 0xff, 0, 0, 0],
    }
}

pub(super) fn load(op: vk::AttachmentLoadOp, value: vk::ClearValue, aspect: Aspect) -> Load {
    match op {
        vk::AttachmentLoadOp::CLEAR => Load::Clear(clear_texel(value, aspect)),
        vk::AttachmentLoadOp::DONT_CARE => {
            settings().shuffle.map_or(Load::DontCare, |seed| Load::Clear(shuffle::texel(seed, aspect)))
        }
        _ => Load::Keep,
    }
}

/// With `PUMICE_SHUFFLE`, whatever is not stored becomes junk, which only `DONT_CARE` allows.
pub(super) fn stores(op: vk::AttachmentStoreOp) -> bool {
    op == vk::AttachmentStoreOp::STORE || op != vk::AttachmentStoreOp::DONT_CARE && settings().shuffle.is_some()
}

/// A pass that fills the attachments that `rendering` does not store with junk.
fn spoiling(rendering: &Rendering, seed: u64) -> Rendering {
    let spoil = |attachment: &Option<Attachment>, aspect| {
        let view = Arc::clone(&attachment.as_ref().filter(|attachment| !attachment.store)?.view);
        Some(Attachment {
            view,
            load: Load::Clear(shuffle::texel(!seed, aspect)),
            store: true,
            resolve: None,
            implicit_samples: None,
        })
    };
    Rendering {
        colors: rendering.colors.each_ref().map(|color| spoil(color, Aspect::Color)),
        depth: spoil(&rendering.depth, Aspect::Depth),
        stencil: spoil(&rendering.stencil, Aspect::Stencil),
        ..*rendering
    }
}

/// `None` for `NONE`.
pub(super) fn resolve_mode(mode: vk::ResolveModeFlags) -> Option<ResolveMode> {
    match mode {
        vk::ResolveModeFlags::SAMPLE_ZERO => Some(ResolveMode::SampleZero),
        vk::ResolveModeFlags::AVERAGE => Some(ResolveMode::Average),
        vk::ResolveModeFlags::MIN => Some(ResolveMode::Min),
        vk::ResolveModeFlags::MAX => Some(ResolveMode::Max),
        _ => None,
    }
}

/// `None` if the mode is `NONE` or the view lacks the aspect.
pub(super) fn resolve(view: &Arc<ImageView>, mode: vk::ResolveModeFlags, aspect: Aspect) -> Option<Resolve> {
    view.plane(aspect).and(resolve_mode(mode)).map(|mode| Resolve { view: Arc::clone(view), mode })
}

/// How colours are resolved where the application gives no mode.
pub(super) fn usual_mode(view: &ImageView) -> vk::ResolveModeFlags {
    let averages = !view.format.numeric.is_integer() && !view.format.has_depth_or_stencil();
    if averages { vk::ResolveModeFlags::AVERAGE } else { vk::ResolveModeFlags::SAMPLE_ZERO }
}

/// The samples of a single-sampled view, in a pass that gives such views `count`.
pub(super) fn implicit_samples(
    view: &ImageView,
    count: Option<u32>,
    mode: vk::ResolveModeFlags,
) -> Option<ImplicitSamples> {
    let count = count.filter(|_| view.samples == 1)?;
    Some(ImplicitSamples { count, mode: resolve_mode(mode).or(resolve_mode(usual_mode(view)))? })
}

impl Recorder {
    /// Begins a pass, after checking that it stays inside its attachments.
    pub(super) fn begin_rendering(&mut self, rendering: Rendering) -> Result {
        let vk::Rect2D { offset, extent } = rendering.area;
        let layers = if rendering.view_mask == 0 { rendering.layers } else { rendering.view_mask.ilog2() + 1 };
        let ends = [(offset.x, extent.width), (offset.y, extent.height), (0, layers)];
        let inside = |view: &ImageView| {
            ends.iter()
                .zip(view.extent())
                .all(|(&(start, size), limit)| start >= 0 && size <= limit.saturating_sub(start as u32))
        };
        for attachment in rendering.colors.iter().chain([&rendering.depth, &rendering.stencil]).flatten() {
            if !inside(&attachment.view) || attachment.resolve.as_ref().is_some_and(|resolve| !inside(&resolve.view)) {
                return Err(Error::invalid("the render area or its layers lie outside an attachment"));
            }
        }
        self.view_mask = rendering.view_mask;
        self.spoiling = settings().shuffle.map(|seed| Box::new(spoiling(&rendering, seed)));
        self.set_color_locations(Default::default());
        self.push(Command::BeginRendering(Box::new(rendering)));
        Ok(())
    }

    pub(super) fn end_rendering(&mut self) {
        self.view_mask = 0;
        self.push(Command::EndRendering);
        if let Some(spoiling) = self.spoiling.take() {
            self.push(Command::BeginRendering(spoiling));
            self.push(Command::EndRendering);
        }
    }
}

/// A pass that is suspended stores everything and resolves nothing, and one that resumes it loads everything.
fn attachment(
    info: In<vk::RenderingAttachmentInfo>,
    aspect: Aspect,
    pass: In<vk::RenderingInfo>,
) -> Option<Attachment> {
    let view = &optional!(info.image_view)?.0;
    view.plane(aspect)?;
    let (resuming, suspending) =
        (pass.flags.contains(vk::RenderingFlags::RESUMING), pass.flags.contains(vk::RenderingFlags::SUSPENDING));
    let target = if suspending || info.resolve_mode.is_empty() { None } else { optional!(info.resolve_image_view) };
    Some(Attachment {
        view: Arc::clone(view),
        load: if resuming { Load::Keep } else { load(info.load_op, info.clear_value, aspect) },
        store: suspending || stores(info.store_op),
        resolve: target.and_then(|target| resolve(&target.0, info.resolve_mode, aspect)),
        implicit_samples: implicit_samples(view, pass.extension().and_then(implicit_sample_count), info.resolve_mode),
    })
}

pub fn cmd_begin_rendering(mut recorder: Recording, info: In<vk::RenderingInfo>) -> Result {
    if info.color_attachment_count as usize > MAX_COLOR_ATTACHMENTS {
        return Err(Error::invalid("colorAttachmentCount is past maxColorAttachments"));
    }
    let mut colors = array!(info.p_color_attachments, color_attachment_count).each();
    recorder.begin_rendering(Rendering {
        area: info.render_area,
        layers: info.layer_count,
        view_mask: info.view_mask,
        colors: std::array::from_fn(|_| attachment(colors.next()?, Aspect::Color, info)),
        depth: pointer!(info.p_depth_attachment).and_then(|depth| attachment(depth, Aspect::Depth, info)),
        stencil: pointer!(info.p_stencil_attachment).and_then(|stencil| attachment(stencil, Aspect::Stencil, info)),
    })
}

pub fn cmd_end_rendering(mut recorder: Recording) {
    recorder.end_rendering();
}

pub fn cmd_end_rendering2(mut recorder: Recording, _: Option<In<crate::ffi::newer::RenderingEndInfo>>) {
    recorder.end_rendering();
}

pub fn cmd_set_rendering_attachment_locations(
    mut recorder: Recording,
    info: In<vk::RenderingAttachmentLocationInfoKHR>,
) {
    recorder.set_color_locations(crate::pipeline::fixed::color_locations(info));
}

/// An input attachment is read through its descriptor, so its index does not matter.
pub fn cmd_set_rendering_input_attachment_indices(_: Recording, _: In<vk::RenderingInputAttachmentIndexInfoKHR>) {}

pub fn cmd_clear_attachments(
    mut recorder: Recording,
    attachment_count: Count,
    attachments: Array<vk::ClearAttachment>,
    rect_count: Count,
    rects: Array<vk::ClearRect>,
) {
    let clears = attachments.of(attachment_count).each().flat_map(|clear| {
        Aspect::each(clear.aspect_mask).filter_map(move |aspect| {
            let index = clear.color_attachment as usize;
            let slot = match aspect {
                Aspect::Color | Aspect::Plane(_) => {
                    (index < MAX_COLOR_ATTACHMENTS).then_some(AttachmentSlot::Color(index))?
                }
                Aspect::Depth => AttachmentSlot::Depth,
                Aspect::Stencil => AttachmentSlot::Stencil,
            };
            Some(AttachmentClear { slot, value: clear_texel(clear.clear_value, aspect) })
        })
    });
    let clears = AttachmentClears { clears: clears.collect(), rects: rects.of(rect_count).as_slice().into() };
    recorder.push(Command::ClearAttachments(Box::new(clears)));
}
