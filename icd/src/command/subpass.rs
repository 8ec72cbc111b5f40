//! Turns each subpass of a render pass object into a dynamic-rendering pass.
//!
//! An attachment's load operation happens in the first subpass that uses it, view by view. Where that subpass cannot do
//! it itself, a pass with nothing but the clear goes first.

use super::rendering::{implicit_samples, load, resolve, stores, usual_mode};
use super::{Recorder, Recording};
use crate::error::{Error, Result};
use crate::ffi::{In, array, object};
use crate::render_pass::{Description, Subpass};
use ash::vk;
use pumice_runtime::format::Aspect;
use pumice_runtime::graphics::state::{Attachment, Load, Rendering};
use pumice_runtime::image::ImageView;
use std::sync::Arc;

/// A render pass object that has begun.
pub struct PassInstance {
    description: Arc<Description>,
    views: Vec<Arc<ImageView>>,
    clear_values: Vec<vk::ClearValue>,
    area: vk::Rect2D,
    layers: u32,
    subpass: usize,
}

impl PassInstance {
    fn current(&self) -> &Subpass {
        &self.description.subpasses[self.subpass]
    }

    /// The views in which the current subpass is the first to use an attachment.
    fn first_views(&self, index: usize) -> u32 {
        let earlier = self.description.subpasses[..self.subpass].iter().filter(|subpass| subpass.uses(index));
        earlier.fold(self.current().views(), |views, subpass| views & !subpass.views())
    }

    /// Whether the current subpass can do an attachment's load operation itself. An input attachment is read from
    /// memory, where a pass's own clear arrives too late.
    fn loads_in_subpass(&self, index: usize) -> bool {
        let subpass = self.current();
        let drawn = subpass.colors.contains(&Some(index)) || subpass.depth_stencil == Some(index);
        drawn && !subpass.inputs.contains(&index) && self.first_views(index) == subpass.views()
    }

    fn attachment(&self, index: usize, aspect: Aspect, loads: bool) -> Option<Attachment> {
        let view = &self.views[index];
        view.plane(aspect)?;
        let (operations, which) = (self.description.attachments[index], usize::from(aspect == Aspect::Stencil));
        let value = self.clear_values.get(index).copied().unwrap_or_default();
        let used_later = self.description.subpasses[self.subpass + 1..].iter().any(|subpass| subpass.uses(index));
        Some(Attachment {
            view: Arc::clone(view),
            load: if loads { load(operations.load[which], value, aspect) } else { Load::Keep },
            store: used_later || stores(operations.store[which]),
            resolve: None,
            implicit_samples: None,
        })
    }

    fn empty_rendering(&self, view_mask: u32) -> Rendering {
        Rendering { area: self.area, layers: self.layers, view_mask, ..Rendering::default() }
    }

    /// The pass that clears an attachment ahead of the current subpass, if it needs one.
    fn early_clear(&self, index: usize) -> Option<Rendering> {
        let (subpass, views) = (self.current(), self.first_views(index));
        let overwritten =
            subpass.resolves.iter().zip(&subpass.colors).any(|(to, from)| *to == Some(index) && from.is_some());
        if !subpass.uses(index) || views == 0 || overwritten || self.loads_in_subpass(index) {
            return None;
        }
        let [color, depth, stencil] = [Aspect::Color, Aspect::Depth, Aspect::Stencil].map(|aspect| {
            let attachment = self.attachment(index, aspect, true)?;
            matches!(attachment.load, Load::Clear(_)).then_some(Attachment { store: true, ..attachment })
        });
        color.as_ref().or(depth.as_ref()).or(stencil.as_ref())?;
        let mut rendering = Rendering { depth, stencil, ..self.empty_rendering(views & subpass.view_mask) };
        rendering.colors[0] = color;
        Some(rendering)
    }

    fn rendering(&self) -> Rendering {
        let subpass = self.current();
        let color = |slot: usize| {
            let index = (*subpass.colors.get(slot)?)?;
            let mut attachment = self.attachment(index, Aspect::Color, self.loads_in_subpass(index))?;
            let mode = usual_mode(&attachment.view);
            attachment.implicit_samples = implicit_samples(&attachment.view, subpass.implicit_samples, mode);
            if let Some(&Some(target)) = subpass.resolves.get(slot) {
                attachment.resolve = resolve(&self.views[target], mode, Aspect::Color);
            }
            Some(attachment)
        };
        let [depth, stencil] = [(0, Aspect::Depth), (1, Aspect::Stencil)].map(|(which, aspect)| {
            let index = subpass.depth_stencil?;
            let mode = subpass.resolve_modes[which];
            let resolve = subpass.depth_stencil_resolve.and_then(|target| resolve(&self.views[target], mode, aspect));
            let implicit_samples = implicit_samples(&self.views[index], subpass.implicit_samples, mode);
            Some(Attachment {
                resolve,
                implicit_samples,
                ..self.attachment(index, aspect, self.loads_in_subpass(index))?
            })
        });
        Rendering { colors: std::array::from_fn(color), depth, stencil, ..self.empty_rendering(subpass.view_mask) }
    }

    fn begin_subpass(self, recorder: &mut Recorder) -> Result {
        self.description.subpass(self.subpass as u32)?;
        for clear in (0..self.views.len()).filter_map(|index| self.early_clear(index)) {
            recorder.begin_rendering(clear)?;
            recorder.end_rendering();
        }
        recorder.begin_rendering(self.rendering())?;
        recorder.pass = Some(self);
        Ok(())
    }
}

fn end_subpass(recorder: &mut Recorder) -> Result<PassInstance> {
    recorder.end_rendering();
    recorder.pass.take().ok_or_else(|| Error::invalid("no render pass has begun"))
}

pub fn cmd_begin_render_pass(
    mut recorder: Recording,
    info: In<vk::RenderPassBeginInfo>,
    _: vk::SubpassContents,
) -> Result {
    let (description, framebuffer) = (Arc::clone(&object!(info.render_pass).0), object!(info.framebuffer));
    let mut views = framebuffer.views.clone();
    if let Some(given) = info.extension::<vk::RenderPassAttachmentBeginInfo>() {
        views.extend(array!(given.p_attachments, attachment_count).objects().map(|view| Arc::clone(&view.0)));
    }
    if views.len() != description.attachments.len() {
        return Err(Error::invalid("the framebuffer and the render pass have different numbers of attachments"));
    }
    // Without a clear, the clear values are ignored.
    let clears =
        description.attachments.iter().any(|operations| operations.load.contains(&vk::AttachmentLoadOp::CLEAR));
    let clear_values = if clears { array!(info.p_clear_values, clear_value_count).to_vec() } else { Vec::new() };
    let pass = PassInstance {
        description,
        views,
        clear_values,
        area: info.render_area,
        layers: framebuffer.layers,
        subpass: 0,
    };
    pass.begin_subpass(&mut recorder)
}

pub fn cmd_begin_render_pass2(
    recorder: Recording,
    info: In<vk::RenderPassBeginInfo>,
    begin: In<vk::SubpassBeginInfo>,
) -> Result {
    cmd_begin_render_pass(recorder, info, begin.contents)
}

pub fn cmd_next_subpass(mut recorder: Recording, _: vk::SubpassContents) -> Result {
    let pass = end_subpass(&mut recorder)?;
    PassInstance { subpass: pass.subpass + 1, ..pass }.begin_subpass(&mut recorder)
}

pub fn cmd_next_subpass2(recorder: Recording, begin: In<vk::SubpassBeginInfo>, _: In<vk::SubpassEndInfo>) -> Result {
    cmd_next_subpass(recorder, begin.contents)
}

pub fn cmd_end_render_pass(mut recorder: Recording) -> Result {
    end_subpass(&mut recorder).map(|_| ())
}

pub fn cmd_end_render_pass2(recorder: Recording, _: In<vk::SubpassEndInfo>) -> Result {
    cmd_end_render_pass(recorder)
}
