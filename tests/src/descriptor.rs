//! Descriptor sets whose layout follows from their contents.

use crate::{Buffer, Gpu, Image, Structure};
use ash::vk::{self, DescriptorType};

#[derive(Clone, Copy)]
enum Descriptor {
    Buffer(vk::DescriptorBufferInfo),
    Image(vk::DescriptorImageInfo),
    TexelBuffer(vk::BufferView),
    Structure(vk::AccelerationStructureKHR),
    Unwritten,
}

/// The type and contents of one binding.
#[derive(Clone)]
pub struct Binding {
    kind: DescriptorType,
    elements: Vec<Descriptor>,
    immutable_samplers: Vec<vk::Sampler>,
}

impl Binding {
    fn single(kind: DescriptorType, descriptor: Descriptor) -> Self {
        Self { kind, elements: vec![descriptor], immutable_samplers: Vec::new() }
    }

    fn image(kind: DescriptorType, image_view: vk::ImageView, sampler: vk::Sampler) -> Self {
        let info = vk::DescriptorImageInfo { sampler, image_view, image_layout: vk::ImageLayout::GENERAL };
        Self::single(kind, Descriptor::Image(info))
    }

    pub fn sampler(sampler: vk::Sampler) -> Self {
        Self::image(DescriptorType::SAMPLER, vk::ImageView::null(), sampler)
    }

    /// A binding that is in the layout but never updated.
    pub fn unwritten(kind: DescriptorType) -> Self {
        Self::single(kind, Descriptor::Unwritten)
    }

    /// Puts the binding's samplers in the set's layout.
    pub fn immutable(self) -> Self {
        let sampler = |element: &Descriptor| match element {
            Descriptor::Image(info) => info.sampler,
            _ => panic!("the binding has no sampler"),
        };
        Self { immutable_samplers: self.elements.iter().map(sampler).collect(), ..self }
    }

    /// Joins bindings of one type into an array.
    pub fn array(elements: impl IntoIterator<Item = Binding>) -> Self {
        let join = |mut array: Self, next: Self| {
            assert_eq!(array.kind, next.kind, "an array has one descriptor type");
            array.elements.extend(next.elements);
            array
        };
        elements.into_iter().reduce(join).expect("an array needs an element")
    }
}

impl Buffer<'_> {
    pub fn storage(&self) -> Binding {
        self.range(DescriptorType::STORAGE_BUFFER, 0, vk::WHOLE_SIZE)
    }

    pub fn uniform(&self) -> Binding {
        self.range(DescriptorType::UNIFORM_BUFFER, 0, vk::WHOLE_SIZE)
    }

    /// A uniform or storage descriptor, dynamic or not, of part of the buffer.
    pub fn range(&self, kind: DescriptorType, offset: u64, range: u64) -> Binding {
        Binding::single(kind, Descriptor::Buffer(vk::DescriptorBufferInfo { buffer: self.handle, offset, range }))
    }

    /// A uniform or storage texel buffer.
    pub fn texels(&self, kind: DescriptorType, format: vk::Format) -> Binding {
        let info = vk::BufferViewCreateInfo::default().buffer(self.handle).format(format).range(vk::WHOLE_SIZE);
        // SAFETY: the buffer lives as long as the `Gpu`.
        let view = unsafe { self.gpu.device.create_buffer_view(&info, None) }.expect("vkCreateBufferView");
        Binding::single(kind, Descriptor::TexelBuffer(self.gpu.own(view, ash::Device::destroy_buffer_view)))
    }
}

impl Image<'_> {
    /// A combined image sampler.
    pub fn sampled(&self, sampler: vk::Sampler) -> Binding {
        Binding::image(DescriptorType::COMBINED_IMAGE_SAMPLER, self.view, sampler)
    }

    /// A sampled image without a sampler.
    pub fn texture(&self) -> Binding {
        Binding::image(DescriptorType::SAMPLED_IMAGE, self.view, vk::Sampler::null())
    }

    pub fn input(&self) -> Binding {
        Binding::image(DescriptorType::INPUT_ATTACHMENT, self.view, vk::Sampler::null())
    }

    pub fn storage(&self) -> Binding {
        Binding::image(DescriptorType::STORAGE_IMAGE, self.view, vk::Sampler::null())
    }
}

impl Structure {
    pub fn binding(&self) -> Binding {
        Binding::single(DescriptorType::ACCELERATION_STRUCTURE_KHR, Descriptor::Structure(self.handle))
    }
}

#[derive(Clone, Copy)]
pub struct DescriptorSet {
    pub handle: vk::DescriptorSet,
    pub layout: vk::DescriptorSetLayout,
    pub(crate) dynamic_descriptors: usize,
}

impl Gpu {
    /// A set whose bindings are numbered from 0 and visible to all stages.
    pub fn descriptor_set(&self, bindings: &[Binding]) -> DescriptorSet {
        let sizes: Vec<_> = bindings
            .iter()
            .map(|binding| vk::DescriptorPoolSize { ty: binding.kind, descriptor_count: binding.elements.len() as u32 })
            .collect();
        let entries: Vec<_> = (0..)
            .zip(&sizes)
            .map(|(number, size)| {
                let is_input = size.ty == DescriptorType::INPUT_ATTACHMENT;
                let entry = vk::DescriptorSetLayoutBinding::default()
                    .binding(number)
                    .descriptor_type(size.ty)
                    .descriptor_count(size.descriptor_count)
                    .stage_flags(if is_input { vk::ShaderStageFlags::FRAGMENT } else { vk::ShaderStageFlags::ALL });
                let samplers = &bindings[number as usize].immutable_samplers;
                if samplers.is_empty() { entry } else { entry.immutable_samplers(samplers) }
            })
            .collect();
        // SAFETY: each structure borrows what it points to, and the pool is sized for this one set.
        let (handle, layout) = unsafe {
            let info = vk::DescriptorSetLayoutCreateInfo::default().bindings(&entries);
            let layout = self.device.create_descriptor_set_layout(&info, None).expect("vkCreateDescriptorSetLayout");
            let layouts = [self.own(layout, ash::Device::destroy_descriptor_set_layout)];
            let info = vk::DescriptorPoolCreateInfo::default().max_sets(1).pool_sizes(&sizes);
            let pool = self.device.create_descriptor_pool(&info, None).expect("vkCreateDescriptorPool");
            self.own(pool, ash::Device::destroy_descriptor_pool);
            let info = vk::DescriptorSetAllocateInfo::default().descriptor_pool(pool).set_layouts(&layouts);
            (self.device.allocate_descriptor_sets(&info).expect("vkAllocateDescriptorSets")[0], layout)
        };
        (0..).zip(bindings).for_each(|(number, binding)| self.write_binding(handle, number, binding));
        let dynamic = [DescriptorType::UNIFORM_BUFFER_DYNAMIC, DescriptorType::STORAGE_BUFFER_DYNAMIC];
        let dynamic_descriptors = bindings.iter().filter(|b| dynamic.contains(&b.kind)).map(|b| b.elements.len()).sum();
        DescriptorSet { handle, layout, dynamic_descriptors }
    }

    fn write_binding(&self, set: vk::DescriptorSet, number: u32, binding: &Binding) {
        use std::slice::from_ref;
        for (element, descriptor) in (0..).zip(&binding.elements) {
            let write = vk::WriteDescriptorSet::default()
                .dst_set(set)
                .dst_binding(number)
                .dst_array_element(element)
                .descriptor_type(binding.kind);
            let mut structures = vk::WriteDescriptorSetAccelerationStructureKHR::default();
            let write = match descriptor {
                Descriptor::Buffer(info) => write.buffer_info(from_ref(info)),
                Descriptor::Image(info) => write.image_info(from_ref(info)),
                Descriptor::TexelBuffer(view) => write.texel_buffer_view(from_ref(view)),
                Descriptor::Structure(handle) => {
                    structures = structures.acceleration_structures(from_ref(handle));
                    write.descriptor_count(1).push_next(&mut structures)
                }
                Descriptor::Unwritten => continue,
            };
            // SAFETY: the set's layout was made from this binding.
            unsafe { self.device.update_descriptor_sets(&[write], &[]) };
        }
    }
}
