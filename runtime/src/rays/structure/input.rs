//! Reads the triangles and boxes that the application describes.

use super::fault::{Fault, Faults};
use super::layout::{Bounds, Kind, Matrix};
use crate::addresses;
use crate::format::{Encoding, Format, MAX_TEXEL_BYTES, Numeric, TEXELS, Texels};
use crate::memory::MemoryRange;
use ash::vk;
use bytemuck::Pod;
use std::sync::atomic::{AtomicU32, Ordering};

/// Where a build's addresses point: into device memory or, for a host command, into the application's.
pub trait Space: Sync {
    /// The memory from an address on. It may be huge or empty, and no slack follows it.
    fn memory(&self, address: u64) -> MemoryRange;
    /// The device address for an instance's `accelerationStructureReference`, or 0 if there is none.
    fn structure(&self, reference: u64) -> u64;
    /// Whether all of [`Self::memory`] can be read. Only then is an index above `maxVertex` followed.
    fn is_bounded(&self) -> bool {
        false
    }
}

/// The addresses of device commands.
pub struct DeviceSpace;

impl Space for DeviceSpace {
    fn memory(&self, address: u64) -> MemoryRange {
        addresses::reach(address)
    }

    fn structure(&self, reference: u64) -> u64 {
        reference
    }

    fn is_bounded(&self) -> bool {
        true
    }
}

/// `VkAccelerationStructureGeometryDataKHR`.
#[derive(Clone, Copy, Debug)]
pub enum Source {
    Triangles {
        format: vk::Format,
        vertices: u64,
        stride: u64,
        max_vertex: u32,
        index_type: vk::IndexType,
        indices: u64,
        /// 0 for none.
        transform: u64,
    },
    Boxes {
        data: u64,
        stride: u64,
    },
    Instances {
        data: u64,
        array_of_pointers: bool,
    },
}

impl Source {
    pub(super) fn kind(&self) -> Kind {
        match self {
            Self::Triangles { .. } => Kind::Triangles,
            Self::Boxes { .. } => Kind::Boxes,
            Self::Instances { .. } => Kind::Instances,
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Geometry {
    pub source: Source,
    pub flags: vk::GeometryFlagsKHR,
    pub range: vk::AccelerationStructureBuildRangeInfoKHR,
}

/// Whether a format has `VK_FORMAT_FEATURE_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR`.
pub fn is_vertex_format(format: vk::Format) -> bool {
    Format::get(format).is_some_and(|format| {
        let [x, y, ..] = format.channels;
        let is_real = matches!(format.numeric, Numeric::Unorm | Numeric::Snorm | Numeric::Sfloat);
        format.encoding == Encoding::Color && is_real && x.bits >= 8 && y.bits >= 8
    })
}

/// Why a primitive is not in the tree.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Absence {
    Inactive,
    /// The fault has been noted.
    Faulty,
}

/// Elements at a fixed distance from one another.
#[derive(Clone, Copy, Default)]
pub struct Array {
    address: u64,
    memory: MemoryRange,
    stride: u64,
}

impl Array {
    pub fn new(space: &dyn Space, base: u64, offset: u32, stride: u64) -> Self {
        let address = base.wrapping_add(offset.into());
        Self { address, memory: if base == 0 { MemoryRange::EMPTY } else { space.memory(address) }, stride }
    }

    /// The first bytes of an element. The error is its address.
    #[inline(always)]
    fn bytes(&self, index: u64, len: usize) -> Result<MemoryRange, u64> {
        let offset = index.saturating_mul(self.stride);
        self.memory.get(offset as usize, len).ok_or(self.address.wrapping_add(offset))
    }

    #[inline(always)]
    pub fn read<T: Pod>(&self, index: u64) -> Result<T, u64> {
        Ok(self.bytes(index, size_of::<T>())?.read(0))
    }
}

#[derive(Clone, Copy, Default)]
enum Indices {
    #[default]
    None,
    Short(Array),
    Long(Array),
}

/// One geometry of triangles or boxes, with its addresses looked up.
pub struct Reader<'a> {
    faults: &'a Faults,
    geometry: u32,
    /// 0 if the geometry cannot be read at all.
    pub count: u32,
    pub is_opaque: bool,
    /// The vertices or boxes.
    elements: Array,
    indices: Indices,
    first_vertex: u32,
    max_vertex: u32,
    /// The first triangle that is known to exceed `max_vertex`. Later ones need not queue to be noted.
    first_excess: AtomicU32,
    is_bounded: bool,
    /// `None` if a vertex starts with three `f32`.
    codec: Option<&'static Format>,
    transform: Option<Matrix>,
}

impl<'a> Reader<'a> {
    pub fn new(index: u32, geometry: &Geometry, space: &dyn Space, faults: &'a Faults) -> Self {
        let mut reader = Self {
            faults,
            geometry: index,
            count: geometry.range.primitive_count,
            is_opaque: geometry.flags.contains(vk::GeometryFlagsKHR::OPAQUE),
            elements: Array::default(),
            indices: Indices::None,
            first_vertex: geometry.range.first_vertex,
            max_vertex: 0,
            first_excess: AtomicU32::new(u32::MAX),
            is_bounded: space.is_bounded(),
            codec: None,
            transform: None,
        };
        if reader.count > 0
            && let Err(fault) = reader.locate(geometry, space)
        {
            faults.add(fault);
            reader.count = 0;
        }
        reader
    }

    fn locate(&mut self, &Geometry { source, range, .. }: &Geometry, space: &dyn Space) -> Result<(), Fault> {
        let (geometry, offset) = (self.geometry, range.primitive_offset);
        match source {
            Source::Triangles { format, vertices, stride, max_vertex, index_type, indices, transform } => {
                self.codec = match format {
                    vk::Format::R32G32B32_SFLOAT | vk::Format::R32G32B32A32_SFLOAT => None,
                    _ if is_vertex_format(format) => Format::get(format),
                    _ => return Err(Fault::VertexFormat { geometry, format }),
                };
                let (indices, vertex_offset) = match index_type {
                    vk::IndexType::NONE_KHR => (Indices::None, offset),
                    vk::IndexType::UINT16 => (Indices::Short(Array::new(space, indices, offset, 6)), 0),
                    vk::IndexType::UINT32 => (Indices::Long(Array::new(space, indices, offset, 12)), 0),
                    _ => return Err(Fault::IndexType { geometry, index_type }),
                };
                (self.indices, self.max_vertex) = (indices, max_vertex);
                self.elements = Array::new(space, vertices, vertex_offset, stride);
                if transform != 0 {
                    let matrix = Array::new(space, transform, range.transform_offset, 0).read(0);
                    let outside = |address| Fault::InputOutsideMemory { geometry, primitive: 0, address };
                    self.transform = Some(matrix.map_err(outside)?);
                }
            }
            Source::Boxes { data, stride } => self.elements = Array::new(space, data, offset, stride),
            Source::Instances { .. } => return Err(Fault::GeometryType { geometry }),
        }
        Ok(())
    }

    /// A triangle's vertices, transformed and finite.
    #[inline(always)]
    pub fn triangle(&self, primitive: u32) -> Result<[[f32; 3]; 3], Absence> {
        let outside = |address| self.outside(primitive, address);
        let [a, b, c] = match &self.indices {
            Indices::None => [3 * primitive, 3 * primitive + 1, 3 * primitive + 2],
            Indices::Short(array) => array.read::<[u16; 3]>(primitive.into()).map_err(outside)?.map(u32::from),
            Indices::Long(array) => array.read(primitive.into()).map_err(outside)?,
        };
        let (first, highest) = (u64::from(self.first_vertex), a.max(b).max(c));
        if first + u64::from(highest) > self.max_vertex.into() {
            self.check_high_index(primitive, highest)?;
        }
        let [a, b, c] = [first + u64::from(a), first + u64::from(b), first + u64::from(c)];
        let read = |index| self.elements.read::<[f32; 3]>(index).map_err(outside);
        let given = match self.codec {
            None => [read(a)?, read(b)?, read(c)?],
            Some(format) => self.decode(format, [a, b, c]).map_err(outside)?,
        };
        let vertices = match &self.transform {
            None => given,
            Some(matrix) => given.map(|vertex| transform_point(matrix, vertex)),
        };
        if vertices.as_flattened().iter().fold(true, |all, value| all & value.is_finite()) {
            Ok(vertices)
        } else if given.iter().any(|vertex| vertex[0].is_nan()) {
            Err(Absence::Inactive)
        } else {
            Err(self.not_finite(primitive, vertices.as_flattened()))
        }
    }

    /// A box, which is finite.
    pub fn aabb(&self, primitive: u32) -> Result<Bounds, Absence> {
        let corners: [[f32; 3]; 2] =
            self.elements.read(primitive.into()).map_err(|address| self.outside(primitive, address))?;
        let [low, high] = corners;
        if low[0].is_nan() {
            return Err(Absence::Inactive);
        }
        if !corners.as_flattened().iter().all(|value| value.is_finite()) {
            return Err(self.not_finite(primitive, corners.as_flattened()));
        }
        if let Some(axis) = (0..3).find(|&axis| low[axis] > high[axis]) {
            let (axis, min, max) = (axis as u8, low[axis], high[axis]);
            self.faults.add(Fault::InvertedBox { geometry: self.geometry, primitive, axis, min, max });
            return Err(Absence::Faulty);
        }
        Ok(Bounds { low, high })
    }

    #[inline(never)]
    fn decode(&self, format: &Format, indices: [u64; 3]) -> Result<[[f32; 3]; 3], u64> {
        let (mut bytes, mut texels) = ([0; TEXELS * MAX_TEXEL_BYTES], Texels::default());
        for (index, place) in indices.into_iter().zip(bytes.chunks_exact_mut(format.bytes)) {
            self.elements.bytes(index, format.bytes)?.read_bytes(0, place);
        }
        format.unpack(&bytes, &mut texels);
        Ok([0, 1, 2].map(|vertex| [0, 1, 2].map(|axis| f32::from_bits(texels[axis][vertex]))))
    }

    /// Applications often understate `maxVertex`, and GPUs forgive them, so the triangle is kept where that is safe.
    #[cold]
    fn check_high_index(&self, primitive: u32, index: u32) -> Result<(), Absence> {
        let (geometry, max_vertex, is_indexed) =
            (self.geometry, self.max_vertex, !matches!(self.indices, Indices::None));
        let is_safe = self.is_bounded || index <= max_vertex || !is_indexed;
        if primitive < self.first_excess.load(Ordering::Relaxed) {
            self.first_excess.fetch_min(primitive, Ordering::Relaxed);
            let index = u64::from(index) + u64::from(self.first_vertex);
            self.faults.add(Fault::IndexAboveMaxVertex { geometry, primitive, index, max_vertex, is_indexed });
        }
        if is_safe { Ok(()) } else { Err(Absence::Faulty) }
    }

    #[cold]
    fn outside(&self, primitive: u32, address: u64) -> Absence {
        self.faults.add(Fault::InputOutsideMemory { geometry: self.geometry, primitive, address });
        Absence::Faulty
    }

    #[cold]
    fn not_finite(&self, primitive: u32, coordinates: &[f32]) -> Absence {
        let value = coordinates.iter().copied().find(|value| !value.is_finite()).unwrap_or(f32::NAN);
        self.faults.add(Fault::NotFinite { geometry: self.geometry, primitive, value });
        Absence::Faulty
    }
}

#[inline(always)]
pub fn transform_vector([a, b, c]: &Matrix, [x, y, z]: [f32; 3]) -> [f32; 3] {
    [a[0] * x + a[1] * y + a[2] * z, b[0] * x + b[1] * y + b[2] * z, c[0] * x + c[1] * y + c[2] * z]
}

#[inline(always)]
pub fn transform_point(matrix: &Matrix, point: [f32; 3]) -> [f32; 3] {
    let [x, y, z] = transform_vector(matrix, point);
    [x + matrix[0][3], y + matrix[1][3], z + matrix[2][3]]
}
