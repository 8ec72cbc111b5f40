//! Binding and pushing descriptors, and push constants.

use super::recorder::BindPoint;
use super::{Recorder, Recording};
use crate::descriptor::layout::PipelineLayout;
use crate::descriptor::set::DescriptorSet;
use crate::descriptor::update::{self, UpdateTemplate};
use crate::error::{Error, Result};
use crate::ffi::{Array, Count, In, array, field, object};
use ash::vk;
use pumice_compiler::StageMask;
use pumice_compiler::abi::BoundSet;
use std::ffi::c_void;

impl BindPoint {
    pub fn new(point: vk::PipelineBindPoint) -> Result<Self> {
        match point {
            vk::PipelineBindPoint::GRAPHICS => Ok(Self::Graphics),
            vk::PipelineBindPoint::COMPUTE => Ok(Self::Compute),
            vk::PipelineBindPoint::RAY_TRACING_KHR => Ok(Self::RayTracing),
            other => Err(Error::unsupported(format_args!("the bind point {other:?}"))),
        }
    }

    /// The bind points that have any of the stages.
    fn each(stages: vk::ShaderStageFlags) -> impl Iterator<Item = Self> {
        let points = [
            (Self::Graphics, StageMask::GRAPHICS),
            (Self::Compute, StageMask::COMPUTE),
            (Self::RayTracing, StageMask::RAY_TRACING),
        ];
        points.into_iter().filter(move |(_, own)| own.meets(StageMask(stages.as_raw()))).map(|(point, _)| point)
    }
}

fn bound(set: &DescriptorSet) -> BoundSet {
    BoundSet { memory: set.memory().address(), size: set.memory().len() as u32, ..BoundSet::default() }
}

impl Recorder {
    fn bind_set(&mut self, point: BindPoint, index: usize, set: BoundSet) -> Result {
        let slot = self.sets_mut(point).get_mut(index);
        *slot.ok_or_else(|| Error::invalid("a set is past maxBoundDescriptorSets"))? = set;
        Ok(())
    }

    fn bind_sets(
        &mut self,
        point: BindPoint,
        first: u32,
        sets: In<[vk::DescriptorSet]>,
        mut offsets: &[u32],
    ) -> Result {
        for (index, set) in (first as usize..).zip(sets.each()) {
            let Some(set) = set.optional() else { continue };
            let mut bound = bound(set);
            if set.layout.dynamic_offsets > 0 {
                let own = offsets
                    .split_off(..set.layout.dynamic_offsets)
                    .ok_or_else(|| Error::invalid("too few dynamic offsets"))?;
                (bound.dynamic_offsets, bound.dynamic_offsets_size) =
                    (self.add_dynamic_offsets(own), size_of_val(own) as u32);
            }
            self.bind_set(point, index, bound)?;
        }
        Ok(())
    }

    /// Binds a new set that starts as a copy of the one pushed last, since earlier commands still read that.
    fn push_set(
        &mut self,
        point: BindPoint,
        layout: &PipelineLayout,
        index: u32,
        write: impl FnOnce(&DescriptorSet) -> Result,
    ) -> Result {
        let layout = layout.sets.get(index as usize).and_then(Option::as_ref);
        let layout = layout.ok_or_else(|| Error::invalid("the pipeline layout has no such set"))?;
        let set = DescriptorSet::new(layout, 0, self.pushed_sets[point as usize])?;
        write(&set)?;
        self.bind_set(point, index as usize, bound(&set))?;
        self.pushed_sets[point as usize] = set.memory();
        self.keep(set.into_allocation());
        Ok(())
    }

    fn push_writes(
        &mut self,
        point: BindPoint,
        layout: &PipelineLayout,
        index: u32,
        writes: In<[vk::WriteDescriptorSet]>,
    ) -> Result {
        self.push_set(point, layout, index, |set| writes.each().try_for_each(|write| update::write(set, write)))
    }

    fn push_constants(
        &mut self,
        layout: &PipelineLayout,
        stages: vk::ShaderStageFlags,
        offset: u32,
        values: &[u8],
    ) -> Result {
        let bytes = offset as usize..offset as usize + values.len();
        let ends = layout.layout.push_constants.iter().map(|range| range.offset as usize + range.size as usize);
        let used = ends.fold(bytes.end, usize::max);
        for point in BindPoint::each(stages) {
            let range = self.push_constants_mut(point, used).get_mut(bytes.clone());
            range
                .ok_or_else(|| Error::invalid("push constants are past maxPushConstantsSize"))?
                .copy_from_slice(values);
        }
        Ok(())
    }
}

#[expect(clippy::too_many_arguments, reason = "the command's own")]
pub fn cmd_bind_descriptor_sets(
    mut recorder: Recording,
    point: vk::PipelineBindPoint,
    _: &PipelineLayout,
    first: u32,
    count: Count,
    sets: Array<vk::DescriptorSet>,
    offset_count: Count,
    offsets: Array<u32>,
) -> Result {
    recorder.bind_sets(BindPoint::new(point)?, first, sets.of(count), &offsets.of(offset_count))
}

pub fn cmd_bind_descriptor_sets2(mut recorder: Recording, info: In<vk::BindDescriptorSetsInfoKHR>) -> Result {
    let (sets, offsets) =
        (array!(info.p_descriptor_sets, descriptor_set_count), array!(info.p_dynamic_offsets, dynamic_offset_count));
    BindPoint::each(info.stage_flags).try_for_each(|point| recorder.bind_sets(point, info.first_set, sets, &offsets))
}

pub fn cmd_push_constants(
    mut recorder: Recording,
    layout: &PipelineLayout,
    stages: vk::ShaderStageFlags,
    offset: u32,
    size: Count,
    values: Array<c_void>,
) -> Result {
    recorder.push_constants(layout, stages, offset, values.bytes(size))
}

pub fn cmd_push_constants2(mut recorder: Recording, info: In<vk::PushConstantsInfoKHR>) -> Result {
    let values = field!(info.p_values).bytes(field!(info.size));
    recorder.push_constants(object!(info.layout), info.stage_flags, info.offset, values)
}

pub fn cmd_push_descriptor_set(
    mut recorder: Recording,
    point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    count: Count,
    writes: Array<vk::WriteDescriptorSet>,
) -> Result {
    recorder.push_writes(BindPoint::new(point)?, layout, index, writes.of(count))
}

pub fn cmd_push_descriptor_set2(mut recorder: Recording, info: In<vk::PushDescriptorSetInfoKHR>) -> Result {
    let writes = array!(info.p_descriptor_writes, descriptor_write_count);
    BindPoint::each(info.stage_flags)
        .try_for_each(|point| recorder.push_writes(point, object!(info.layout), info.set, writes))
}

pub fn cmd_push_descriptor_set_with_template(
    mut recorder: Recording,
    template: &UpdateTemplate,
    layout: &PipelineLayout,
    index: u32,
    data: Array<c_void>,
) -> Result {
    recorder.push_set(BindPoint::new(template.bind_point)?, layout, index, |set| template.apply(set, &data))
}

pub fn cmd_push_descriptor_set_with_template2(
    recorder: Recording,
    info: In<vk::PushDescriptorSetWithTemplateInfoKHR>,
) -> Result {
    let (template, data) = (object!(info.descriptor_update_template), field!(info.p_data).into());
    cmd_push_descriptor_set_with_template(recorder, template, object!(info.layout), info.set, data)
}
