//! `VkDescriptorSetLayout` and `VkPipelineLayout`.

use crate::capabilities::properties::{MAX_DESCRIPTORS, MAX_INLINE_BLOCK_BYTES};
use crate::device::Device;
use crate::error::{Error, Result, Status};
use crate::ffi::{Allocator, In, Out, array};
use ash::vk;
use pumice_compiler::abi::{DESCRIPTOR_BYTES, MAX_SETS};
use pumice_compiler::{BindingLayout, DescriptorKind, Layout, PushConstantRange, StageMask};
use std::sync::Arc;

/// The most memory that one set may take.
const MAX_SET_BYTES: u64 = 1 << 28;

pub struct Binding {
    pub layout: BindingLayout,
    /// The address of each descriptor's sampler, or nothing.
    pub immutable_samplers: Vec<u64>,
}

impl Binding {
    /// The bytes of one array element: an inline uniform block counts single bytes.
    pub fn element_bytes(&self) -> usize {
        element_bytes(self.layout.kind)
    }
}

/// The bindings of a set, in rising order of number and of offset.
pub struct SetLayout {
    pub bindings: Vec<Binding>,
    pub dynamic_offsets: usize,
    /// The bits that mark a descriptor as written with a null handle. They are 0 unless shaders are checked.
    pub written_null: u32,
    /// Whether the last binding's count is chosen for each set.
    variable: bool,
}

pub struct DescriptorSetLayout(pub Arc<SetLayout>);

pub struct PipelineLayout {
    pub layout: Layout,
    /// With independent sets, some may be missing.
    pub sets: Vec<Option<Arc<SetLayout>>>,
}

impl PipelineLayout {
    pub fn new(sets: In<[vk::DescriptorSetLayout]>, ranges: &[vk::PushConstantRange]) -> Result<Self> {
        if sets.len() > MAX_SETS {
            return Err(Error::invalid(format_args!("a pipeline layout has at most {MAX_SETS} sets")));
        }
        let sets: Vec<_> = sets.each().map(|set| Some(Arc::clone(&set.optional()?.0))).collect();
        let bindings = |set: &Option<Arc<SetLayout>>| {
            set.iter().flat_map(|set| &set.bindings).map(|binding| binding.layout).collect()
        };
        let range = |range: &vk::PushConstantRange| PushConstantRange {
            stages: StageMask(range.stage_flags.as_raw()),
            offset: range.offset,
            size: range.size,
        };
        Ok(Self {
            layout: Layout {
                sets: sets.iter().map(bindings).collect(),
                push_constants: ranges.iter().map(range).collect(),
            },
            sets,
        })
    }
}

pub fn descriptor_kind(kind: vk::DescriptorType) -> Result<DescriptorKind> {
    Ok(match kind {
        vk::DescriptorType::SAMPLER => DescriptorKind::Sampler,
        vk::DescriptorType::COMBINED_IMAGE_SAMPLER => DescriptorKind::CombinedImageSampler,
        vk::DescriptorType::SAMPLED_IMAGE => DescriptorKind::SampledImage,
        vk::DescriptorType::STORAGE_IMAGE => DescriptorKind::StorageImage,
        vk::DescriptorType::UNIFORM_TEXEL_BUFFER => DescriptorKind::UniformTexelBuffer,
        vk::DescriptorType::STORAGE_TEXEL_BUFFER => DescriptorKind::StorageTexelBuffer,
        vk::DescriptorType::UNIFORM_BUFFER => DescriptorKind::UniformBuffer,
        vk::DescriptorType::STORAGE_BUFFER => DescriptorKind::StorageBuffer,
        vk::DescriptorType::UNIFORM_BUFFER_DYNAMIC => DescriptorKind::UniformBufferDynamic,
        vk::DescriptorType::STORAGE_BUFFER_DYNAMIC => DescriptorKind::StorageBufferDynamic,
        vk::DescriptorType::INPUT_ATTACHMENT => DescriptorKind::InputAttachment,
        vk::DescriptorType::INLINE_UNIFORM_BLOCK => DescriptorKind::InlineUniformBlock,
        vk::DescriptorType::ACCELERATION_STRUCTURE_KHR => DescriptorKind::AccelerationStructure,
        vk::DescriptorType::MUTABLE_EXT => DescriptorKind::Mutable,
        other => return Err(Error::unsupported(format_args!("descriptors of type {other:?}"))),
    })
}

fn element_bytes(kind: DescriptorKind) -> usize {
    if kind == DescriptorKind::InlineUniformBlock { 1 } else { DESCRIPTOR_BYTES }
}

/// Where a binding of `count` elements ends.
fn end_of(layout: &BindingLayout, count: u32) -> u64 {
    let bytes = u64::from(count) * element_bytes(layout.kind) as u64;
    u64::from(layout.offset) + bytes.next_multiple_of(DESCRIPTOR_BYTES as u64)
}

impl SetLayout {
    fn new(device: &Device, info: In<vk::DescriptorSetLayoutCreateInfo>) -> Result<Self> {
        let flags = info.extension::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>();
        let flags = flags.map_or(&[][..], |info| array!(info.p_binding_flags, binding_count).as_slice());
        let mut sources: Vec<_> = array!(info.p_bindings, binding_count).each().enumerate().collect();
        sources.sort_by_key(|(_, source)| source.binding);
        let (mut bindings, mut offset, mut dynamic_index) = (Vec::new(), 0, 0);
        for (index, source) in sources {
            let (kind, count) = (descriptor_kind(source.descriptor_type)?, source.descriptor_count);
            let stages = StageMask(source.stage_flags.as_raw());
            let partially_bound =
                flags.get(index).is_some_and(|flags| flags.contains(vk::DescriptorBindingFlags::PARTIALLY_BOUND));
            let layout =
                BindingLayout { binding: source.binding, kind, stages, count, offset, dynamic_index, partially_bound };
            let end = end_of(&layout, count);
            if end > MAX_SET_BYTES {
                return Err(Error::new(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY, "the descriptor set is too large"));
            }
            offset = end as u32;
            dynamic_index += if kind.is_dynamic() { count } else { 0 };
            let immutable_samplers = match kind {
                DescriptorKind::Sampler | DescriptorKind::CombinedImageSampler => {
                    array!(source.p_immutable_samplers, descriptor_count).objects().map(|it| it.0.address()).collect()
                }
                _ => Vec::new(),
            };
            bindings.push(Binding { layout, immutable_samplers });
        }
        let variable = flags.iter().any(|flags| flags.contains(vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT));
        Ok(Self {
            bindings,
            dynamic_offsets: dynamic_index as usize,
            written_null: crate::check::written_null(device),
            variable,
        })
    }

    /// The bytes of a set whose variable binding, if it has one, has `variable_count` elements.
    pub fn size(&self, variable_count: u32) -> u64 {
        let end = |last: &Binding| end_of(&last.layout, if self.variable { variable_count } else { last.layout.count });
        self.bindings.last().map_or(0, end)
    }
}

pub fn create_descriptor_set_layout(
    device: &Device,
    info: In<vk::DescriptorSetLayoutCreateInfo>,
    _: Allocator,
    out: Out<vk::DescriptorSetLayout>,
) -> Status {
    out.create(DescriptorSetLayout(Arc::new(SetLayout::new(device, info)?)))
}

pub fn get_descriptor_set_layout_support(
    device: &Device,
    info: In<vk::DescriptorSetLayoutCreateInfo>,
    mut out: Out<vk::DescriptorSetLayoutSupport>,
) {
    // A mutable descriptor has no place for a dynamic offset or an inline block.
    let lists = info.extension::<vk::MutableDescriptorTypeCreateInfoEXT>().into_iter();
    let lists =
        lists.flat_map(|it| array!(it.p_mutable_descriptor_type_lists, mutable_descriptor_type_list_count).each());
    let mut mutable_kinds = lists.flat_map(|list| array!(list.p_descriptor_types, descriptor_type_count).each());
    let fits = |kind: DescriptorKind| !kind.is_dynamic() && kind != DescriptorKind::InlineUniformBlock;
    let layout =
        SetLayout::new(device, info).ok().filter(|_| mutable_kinds.all(|kind| descriptor_kind(*kind).is_ok_and(fits)));
    out.supported = layout.is_some().into();
    let variable = layout.as_ref().filter(|layout| layout.variable).and_then(|layout| layout.bindings.last());
    let most = variable.map_or(0, |last| match last.layout.kind {
        DescriptorKind::InlineUniformBlock => MAX_INLINE_BLOCK_BYTES,
        _ => MAX_DESCRIPTORS.min((MAX_SET_BYTES as u32 - last.layout.offset) / DESCRIPTOR_BYTES as u32),
    });
    out.fill_extension(
        vk::DescriptorSetVariableDescriptorCountLayoutSupport::default().max_variable_descriptor_count(most),
    );
}

pub fn create_pipeline_layout(
    _: &Device,
    info: In<vk::PipelineLayoutCreateInfo>,
    _: Allocator,
    out: Out<vk::PipelineLayout>,
) -> Status {
    out.create(PipelineLayout::new(
        array!(info.p_set_layouts, set_layout_count),
        &array!(info.p_push_constant_ranges, push_constant_range_count),
    )?)
}
