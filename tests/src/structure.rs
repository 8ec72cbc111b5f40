//! Acceleration structures, built on the device.

use crate::scene::{Matrix, Mesh, Vector, Vertex};
use crate::{Commands, Gpu};
use ash::vk::{self, BuildAccelerationStructureModeKHR as BuildMode, GeometryTypeKHR as GeometryType};
use bytemuck::{Pod, Zeroable};
use std::array::from_fn;

/// One geometry of a build, whose data is in buffers already. It is opaque unless [`Self::flags`] says otherwise.
#[derive(Clone, Copy)]
pub struct Geometry {
    pub info: vk::AccelerationStructureGeometryKHR<'static>,
    pub range: vk::AccelerationStructureBuildRangeInfoKHR,
}

impl Geometry {
    fn new(kind: GeometryType, data: vk::AccelerationStructureGeometryDataKHR<'static>, count: usize) -> Self {
        let info = vk::AccelerationStructureGeometryKHR::default().geometry_type(kind).geometry(data);
        let range = vk::AccelerationStructureBuildRangeInfoKHR::default().primitive_count(count as u32);
        Self { info, range }.flags(vk::GeometryFlagsKHR::OPAQUE)
    }

    pub fn flags(self, flags: vk::GeometryFlagsKHR) -> Self {
        Self { info: self.info.flags(flags), ..self }
    }
}

/// A `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Instance {
    rows: [[f32; 4]; 3],
    /// 24 bits and 8, as in the next field.
    custom_index_and_mask: u32,
    record_offset_and_flags: u32,
    structure: u64,
}

const LOW_24: u32 = (1 << 24) - 1;

impl Instance {
    pub fn transform(self, Matrix(columns): Matrix) -> Self {
        Self { rows: from_fn(|row| from_fn(|column| columns[column][row])), ..self }
    }

    pub fn custom_index(self, index: u32) -> Self {
        Self { custom_index_and_mask: self.custom_index_and_mask & !LOW_24 | index & LOW_24, ..self }
    }

    pub fn mask(self, mask: u8) -> Self {
        Self { custom_index_and_mask: self.custom_index_and_mask & LOW_24 | u32::from(mask) << 24, ..self }
    }

    /// Its first record in the table of hit groups.
    pub fn record_offset(self, offset: u32) -> Self {
        Self { record_offset_and_flags: self.record_offset_and_flags & !LOW_24 | offset & LOW_24, ..self }
    }

    pub fn flags(self, flags: vk::GeometryInstanceFlagsKHR) -> Self {
        Self { record_offset_and_flags: self.record_offset_and_flags & LOW_24 | flags.as_raw() << 24, ..self }
    }
}

/// An acceleration structure, with scratch memory of its own.
#[derive(Clone)]
pub struct Structure {
    pub handle: vk::AccelerationStructureKHR,
    pub address: u64,
    /// What [`Commands::build`] and [`Commands::update`] read.
    pub geometries: Vec<Geometry>,
    pub sizes: vk::AccelerationStructureBuildSizesInfoKHR<'static>,
    info: vk::AccelerationStructureBuildGeometryInfoKHR<'static>,
}

impl Structure {
    /// An instance with the identity transform, which every ray sees.
    pub fn instance(&self) -> Instance {
        Instance { structure: self.address, ..Zeroable::zeroed() }
            .transform(Matrix::place([0.0; 3], 1.0, 0.0))
            .mask(0xff)
    }
}

impl Gpu {
    /// Puts data where a build can read it.
    pub fn build_input<T: Pod>(&self, data: &[T]) -> vk::DeviceOrHostAddressConstKHR {
        let usage = vk::BufferUsageFlags::ACCELERATION_STRUCTURE_BUILD_INPUT_READ_ONLY_KHR;
        let (buffer, device_address) = self.untouched_for(size_of_val(data).max(1), usage);
        buffer.write(data);
        vk::DeviceOrHostAddressConstKHR { device_address }
    }

    /// Triangles without indices.
    pub fn triangles(&self, triangles: &[[Vector; 3]]) -> Geometry {
        let triangles_data = self.positions(triangles.as_flattened()).index_type(vk::IndexType::NONE_KHR);
        let data = vk::AccelerationStructureGeometryDataKHR { triangles: triangles_data };
        Geometry::new(GeometryType::TRIANGLES, data, triangles.len())
    }

    pub fn indexed_triangles(&self, Mesh { vertices, indices }: &Mesh) -> Geometry {
        let triangles =
            self.positions::<Vertex>(vertices).index_type(vk::IndexType::UINT32).index_data(self.build_input(indices));
        Geometry::new(
            GeometryType::TRIANGLES,
            vk::AccelerationStructureGeometryDataKHR { triangles },
            indices.len() / 3,
        )
    }

    /// Each vertex starts with its position.
    fn positions<V: Pod>(&self, vertices: &[V]) -> vk::AccelerationStructureGeometryTrianglesDataKHR<'static> {
        vk::AccelerationStructureGeometryTrianglesDataKHR::default()
            .vertex_format(vk::Format::R32G32B32_SFLOAT)
            .vertex_data(self.build_input(vertices))
            .vertex_stride(size_of::<V>() as u64)
            .max_vertex(vertices.len().saturating_sub(1) as u32)
    }

    /// Each box is its least corner and its greatest.
    pub fn boxes(&self, boxes: &[[Vector; 2]]) -> Geometry {
        let aabbs = vk::AccelerationStructureGeometryAabbsDataKHR::default()
            .data(self.build_input(boxes))
            .stride(size_of::<[Vector; 2]>() as u64);
        Geometry::new(GeometryType::AABBS, vk::AccelerationStructureGeometryDataKHR { aabbs }, boxes.len())
    }

    pub fn instances(&self, list: &[Instance]) -> Geometry {
        let instances = vk::AccelerationStructureGeometryInstancesDataKHR::default().data(self.build_input(list));
        let data = vk::AccelerationStructureGeometryDataKHR { instances };
        Geometry::new(GeometryType::INSTANCES, data, list.len()).flags(vk::GeometryFlagsKHR::empty())
    }

    /// Builds a structure for fast tracing, and waits.
    pub fn bottom_level(&self, geometries: &[Geometry]) -> Structure {
        self.structure(geometries, vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE)
    }

    pub fn top_level(&self, instances: &[Instance]) -> Structure {
        self.structure(&[self.instances(instances)], vk::BuildAccelerationStructureFlagsKHR::PREFER_FAST_TRACE)
    }

    /// Builds a structure of the level that its geometries call for, and waits.
    pub fn structure(&self, geometries: &[Geometry], flags: vk::BuildAccelerationStructureFlagsKHR) -> Structure {
        let structure = self.unbuilt_structure(geometries, flags);
        self.run(|commands| commands.build(&structure));
        structure
    }

    pub fn unbuilt_structure(
        &self,
        geometries: &[Geometry],
        flags: vk::BuildAccelerationStructureFlagsKHR,
    ) -> Structure {
        let level = match geometries.first().map(|geometry| geometry.info.geometry_type) {
            Some(GeometryType::INSTANCES) => vk::AccelerationStructureTypeKHR::TOP_LEVEL,
            _ => vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL,
        };
        let (infos, counts): (Vec<_>, Vec<_>) = geometries.iter().map(|it| (it.info, it.range.primitive_count)).unzip();
        let (commands, mut sizes) = (self.structure_commands().clone(), Default::default());
        let info = vk::AccelerationStructureBuildGeometryInfoKHR::default().ty(level).flags(flags);
        let on_device = vk::AccelerationStructureBuildTypeKHR::DEVICE;
        // SAFETY: there is a count for each geometry.
        unsafe {
            commands.get_acceleration_structure_build_sizes(on_device, &info.geometries(&infos), &counts, &mut sizes)
        };

        let (size, usage) =
            (sizes.acceleration_structure_size, vk::BufferUsageFlags::ACCELERATION_STRUCTURE_STORAGE_KHR);
        let buffer = self.untouched_for(size as usize, usage).0.handle;
        let creation = vk::AccelerationStructureCreateInfoKHR::default().buffer(buffer).size(size).ty(level);
        // SAFETY: the buffer has the size and the usage, and is destroyed after the structure.
        let handle = unsafe { commands.create_acceleration_structure(&creation, None) }
            .expect("vkCreateAccelerationStructureKHR");
        let named = vk::AccelerationStructureDeviceAddressInfoKHR::default().acceleration_structure(handle);
        // SAFETY: the structure is live.
        let address = unsafe { commands.get_acceleration_structure_device_address(&named) };
        // SAFETY: destructors run once, on an idle device.
        self.on_drop(move |_| unsafe { commands.destroy_acceleration_structure(handle, None) });

        let properties: vk::PhysicalDeviceAccelerationStructurePropertiesKHR = self.query();
        let alignment = u64::from(properties.min_acceleration_structure_scratch_offset_alignment);
        let scratch = self.untouched((sizes.build_scratch_size.max(sizes.update_scratch_size) + alignment) as usize).1;
        let scratch = vk::DeviceOrHostAddressKHR { device_address: scratch.next_multiple_of(alignment) };
        let info = info.dst_acceleration_structure(handle).scratch_data(scratch);
        Structure { handle, address, geometries: geometries.to_vec(), sizes, info }
    }
}

impl Commands<'_> {
    pub fn build(&self, structure: &Structure) {
        self.build_with(structure.info.mode(BuildMode::BUILD), &structure.geometries);
    }

    /// Updates a structure in place.
    pub fn update(&self, structure: &Structure) {
        self.build_with(
            structure.info.mode(BuildMode::UPDATE).src_acceleration_structure(structure.handle),
            &structure.geometries,
        );
    }

    fn build_with(&self, info: vk::AccelerationStructureBuildGeometryInfoKHR<'_>, geometries: &[Geometry]) {
        let (infos, ranges): (Vec<_>, Vec<_>) = geometries.iter().map(|it| (it.info, it.range)).unzip();
        let commands = self.gpu.structure_commands();
        // SAFETY: the command buffer is recording, and there is a range for each geometry.
        unsafe { commands.cmd_build_acceleration_structures(self.handle, &[info.geometries(&infos)], &[&ranges]) };
        self.barrier();
    }
}
