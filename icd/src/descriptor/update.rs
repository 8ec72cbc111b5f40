//! Writing and copying descriptors, directly and through a `VkDescriptorUpdateTemplate`.

use super::layout::descriptor_kind;
use super::set::{DescriptorSet, Slot};
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, Array, Count, In, Out, array, field, object, optional};
use ash::vk;
use pumice_compiler::DescriptorKind;
use pumice_compiler::abi::{BufferDescriptor, ImageDescriptor};
use std::ffi::c_void;

pub struct UpdateTemplate {
    entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// Where descriptors are pushed to. A template for sets leaves it undefined.
    pub bind_point: vk::PipelineBindPoint,
}

/// Which array of a write a kind of descriptor takes its values from.
enum Source {
    Image(DescriptorKind),
    TexelBuffer,
    Buffer,
    Inline,
    Structure,
}

fn source(kind: vk::DescriptorType) -> Result<Source> {
    use DescriptorKind::*;
    Ok(match descriptor_kind(kind)? {
        kind @ (Sampler | CombinedImageSampler | SampledImage | StorageImage | InputAttachment) => Source::Image(kind),
        UniformTexelBuffer | StorageTexelBuffer => Source::TexelBuffer,
        UniformBuffer | StorageBuffer | UniformBufferDynamic | StorageBufferDynamic => Source::Buffer,
        InlineUniformBlock => Source::Inline,
        AccelerationStructure => Source::Structure,
        Mutable => return Err(Error::invalid("a descriptor is written with the mutable type")),
    })
}

impl Slot<'_> {
    /// The handles that the kind of descriptor does not use may be anything.
    fn write_image(&self, kind: DescriptorKind, info: In<vk::DescriptorImageInfo>) {
        let immutable = !self.binding.immutable_samplers.is_empty();
        let mut descriptor = if immutable { self.memory.read(0) } else { ImageDescriptor { view: 0, sampler: 0 } };
        if kind != DescriptorKind::Sampler {
            descriptor.view = optional!(info.image_view).map_or(0, |view| view.address(kind));
        }
        let has_sampler = matches!(kind, DescriptorKind::Sampler | DescriptorKind::CombinedImageSampler);
        if has_sampler && !immutable {
            descriptor.sampler = optional!(info.sampler).map_or(0, |sampler| sampler.0.address());
        }
        self.set_image(descriptor);
    }

    fn set_image(&self, ImageDescriptor { view, sampler }: ImageDescriptor) {
        let mark = u64::from(self.written_null);
        self.memory
            .write(0, ImageDescriptor { view, sampler: if view == 0 { sampler | mark } else { sampler & !mark } });
    }

    fn write_texel_buffer(&self, view: In<vk::BufferView>) {
        self.set_image(ImageDescriptor { view: view.optional().map_or(0, |view| view.0.address()), sampler: 0 });
    }

    /// Its device address takes the place of a view.
    fn write_structure(&self, structure: In<vk::AccelerationStructureKHR>) -> Result {
        let address = structure.optional().map_or(Ok(0), |structure| structure.address());
        address.map(|view| self.set_image(ImageDescriptor { view, sampler: 0 }))
    }

    fn write_buffer(&self, info: In<vk::DescriptorBufferInfo>) -> Result {
        let mut descriptor = BufferDescriptor { address: 0, range: 0, spare: self.written_null };
        if let Some(buffer) = optional!(info.buffer) {
            let rest = buffer.memory()?.tail(info.offset);
            let word = |bytes: u64| bytes.min(u32::MAX.into()) as u32;
            let range = word(info.range.min(rest.len() as u64));
            descriptor =
                BufferDescriptor { address: rest.address(), range, spare: word(rest.len() as u64 - u64::from(range)) };
        }
        self.memory.write(0, descriptor);
        Ok(())
    }

    fn copy_from(&self, source: &Slot) {
        if self.binding.immutable_samplers.is_empty() {
            self.memory.copy_from(source.memory);
        } else {
            let [copied, own] = [source, self].map(|slot| slot.memory.read::<ImageDescriptor>(0));
            let mark = u64::from(self.written_null);
            self.memory.write(0, ImageDescriptor { sampler: own.sampler & !mark | copied.sampler & mark, ..copied });
        }
    }
}

fn write_inline<'a>(slots: impl Iterator<Item = Slot<'a>>, bytes: &[u8]) {
    slots.zip(bytes).for_each(|(slot, &byte)| slot.memory.write(0, byte));
}

/// Writes to `set`, whichever set the write names.
pub fn write(set: &DescriptorSet, info: In<vk::WriteDescriptorSet>) -> Result {
    let slots = set.slots(info.dst_binding, info.dst_array_element);
    match source(info.descriptor_type)? {
        Source::Image(kind) => array!(info.p_image_info, descriptor_count)
            .each()
            .zip(slots)
            .for_each(|(it, slot)| slot.write_image(kind, it)),
        Source::TexelBuffer => {
            let views = array!(info.p_texel_buffer_view, descriptor_count).each();
            views.zip(slots).for_each(|(view, slot)| slot.write_texel_buffer(view));
        }
        Source::Buffer => {
            array!(info.p_buffer_info, descriptor_count)
                .each()
                .zip(slots)
                .try_for_each(|(it, slot)| slot.write_buffer(it))?;
        }
        Source::Structure => {
            let list = info.extension::<vk::WriteDescriptorSetAccelerationStructureKHR>();
            let list = list.ok_or_else(|| Error::invalid("a write of acceleration structures names none"))?;
            let structures = array!(list.p_acceleration_structures, acceleration_structure_count).each();
            structures.zip(slots).try_for_each(|(structure, slot)| slot.write_structure(structure))?;
        }
        Source::Inline => {
            let block = info.extension::<vk::WriteDescriptorSetInlineUniformBlock>();
            let block = block.ok_or_else(|| Error::invalid("a write to an inline uniform block has no data"))?;
            write_inline(slots, field!(block.p_data).bytes(field!(block.data_size)));
        }
    }
    Ok(())
}

pub fn update_descriptor_sets(
    _: &Device,
    write_count: Count,
    writes: Array<vk::WriteDescriptorSet>,
    copy_count: Count,
    copies: Array<vk::CopyDescriptorSet>,
) -> Result {
    writes.of(write_count).each().try_for_each(|info| write(object!(info.dst_set), info))?;
    for copy in copies.of(copy_count).each() {
        let sources = object!(copy.src_set).slots(copy.src_binding, copy.src_array_element);
        let destinations = object!(copy.dst_set).slots(copy.dst_binding, copy.dst_array_element);
        sources
            .zip(destinations)
            .take(copy.descriptor_count as usize)
            .for_each(|(source, slot)| slot.copy_from(&source));
    }
    Ok(())
}

pub fn create_descriptor_update_template(
    _: &Device,
    info: In<vk::DescriptorUpdateTemplateCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorUpdateTemplate>,
) -> Status {
    let entries = array!(info.p_descriptor_update_entries, descriptor_update_entry_count).to_vec();
    out.create(UpdateTemplate { entries, bind_point: info.pipeline_bind_point })
}

pub fn update_descriptor_set_with_template(
    _: &Device,
    set: &DescriptorSet,
    template: &UpdateTemplate,
    data: Array<c_void>,
) -> Result {
    template.apply(set, &data)
}

impl UpdateTemplate {
    pub fn apply(&self, set: &DescriptorSet, data: &Array<c_void>) -> Result {
        /// The values of an entry.
        ///
        /// # Safety
        /// `T` is the type that the entry's descriptors are written from.
        unsafe fn values<'a, T: 'a>(
            data: &Array<'a, c_void>,
            entry: &vk::DescriptorUpdateTemplateEntry,
        ) -> impl Iterator<Item = In<'a, T>> {
            // SAFETY: the entry says where they are.
            (0..entry.descriptor_count as usize)
                .flat_map(|index| unsafe { data.at(entry.offset + index * entry.stride, 1) }.each())
        }

        for entry in &self.entries {
            let slots = set.slots(entry.dst_binding, entry.dst_array_element);
            // SAFETY: each arm reads the type that goes with its kind of descriptor, from where the entry says.
            unsafe {
                match source(entry.descriptor_type)? {
                    Source::Image(kind) => {
                        values(data, entry).zip(slots).for_each(|(info, slot)| slot.write_image(kind, info))
                    }
                    Source::TexelBuffer => {
                        values(data, entry).zip(slots).for_each(|(view, slot)| slot.write_texel_buffer(view))
                    }
                    Source::Buffer => {
                        values(data, entry).zip(slots).try_for_each(|(info, slot)| slot.write_buffer(info))?
                    }
                    Source::Structure => {
                        values(data, entry).zip(slots).try_for_each(|(it, slot)| slot.write_structure(it))?
                    }
                    Source::Inline => write_inline(slots, &data.at(entry.offset, entry.descriptor_count as usize)),
                }
            }
        }
        Ok(())
    }
}
