//! Turns the description of a build into plain data. An address is a device address or a host pointer, as it was given.

use crate::error::{Error, Result};
use crate::ffi::plain::{self, GeometryData};
use crate::ffi::{In, array};
use ash::vk::{
    self, AccelerationStructureBuildGeometryInfoKHR as Info, AccelerationStructureBuildRangeInfoKHR as Range,
};
use pumice_runtime::rays::structure::{self, Geometry, Level, Source};

pub fn level(ty: vk::AccelerationStructureTypeKHR) -> Result<Level> {
    match ty {
        vk::AccelerationStructureTypeKHR::TOP_LEVEL => Ok(Level::Top),
        vk::AccelerationStructureTypeKHR::BOTTOM_LEVEL => Ok(Level::Bottom),
        other => Err(Error::invalid(format_args!("a structure cannot be built as {other:?}"))),
    }
}

fn source(geometry: &vk::AccelerationStructureGeometryKHR) -> Result<Source> {
    let unknown = || Error::unsupported(format_args!("geometry of type {:?}", geometry.geometry_type));
    Ok(match plain::geometry_data_of(geometry).ok_or_else(unknown)? {
        GeometryData::Triangles(it) => Source::Triangles {
            format: it.vertex_format,
            vertices: plain::source_address_of(it.vertex_data),
            stride: it.vertex_stride,
            max_vertex: it.max_vertex,
            index_type: it.index_type,
            indices: plain::source_address_of(it.index_data),
            transform: plain::source_address_of(it.transform_data),
        },
        GeometryData::Boxes(it) => Source::Boxes { data: plain::source_address_of(it.data), stride: it.stride },
        GeometryData::Instances(it) => Source::Instances {
            data: plain::source_address_of(it.data),
            array_of_pointers: it.array_of_pointers != vk::FALSE,
        },
    })
}

pub fn with_ranges(info: In<Info>, ranges: impl IntoIterator<Item = Range>) -> Result<Vec<Geometry>> {
    let listed = array!(info.pp_geometries, geometry_count).each().filter_map(In::follow);
    let geometries = array!(info.p_geometries, geometry_count).each().chain(listed).take(info.geometry_count as usize);
    let geometry = |(it, range): (In<_>, _)| Ok(Geometry { source: source(&it)?, flags: it.flags, range });
    geometries.zip(ranges).map(geometry).collect()
}

/// Each range is only the greatest number of primitives.
pub fn with_counts(info: In<Info>, counts: &[u32]) -> Result<Vec<Geometry>> {
    with_ranges(info, counts.iter().map(|&count| Range::default().primitive_count(count)))
}

/// Refuses what no build could read.
pub fn check(geometries: &[Geometry]) -> Result {
    geometries.iter().filter(|geometry| geometry.range.primitive_count > 0).try_for_each(|geometry| {
        match geometry.source {
            Source::Triangles { format, .. } if !structure::is_vertex_format(format) => {
                Err(Error::unsupported(format_args!("{format:?} for the vertices of an acceleration structure")))
            }
            _ => Ok(()),
        }
    })
}
