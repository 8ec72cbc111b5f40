//! Turns the application's instances into records.
//!
//! Every instance has a record and a place in the tree. One that no ray can hit has an empty box there, so an update can
//! bring it back, and a serialised structure has one handle for each instance, in order.

use super::fault::{Fault, Faults};
use super::input::{Array, Geometry, Source, Space};
use super::intersect::MARGIN;
use super::layout::{Bounds, InstanceFields, InstanceRecord, Kind, Matrix, Planes, Structure, WIDTH};
use super::workers::{self, Workers};
use crate::addresses;
use crate::memory::MemoryRange;
use bytemuck::{Pod, Zeroable};
use std::array;

const PER_JOB: usize = 1024;

/// `VkAccelerationStructureInstanceKHR`.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct GivenInstance {
    pub transform: Matrix,
    pub fields: InstanceFields,
}

/// Writes a record for each instance. `target` has room for them.
pub fn write_records(
    geometry: &Geometry,
    target: MemoryRange,
    space: &dyn Space,
    workers: &dyn Workers,
    faults: &Faults,
) {
    let Source::Instances { data, array_of_pointers } = geometry.source else { return };
    let stride = if array_of_pointers { size_of::<u64>() } else { size_of::<GivenInstance>() };
    let array = Array::new(space, data, geometry.range.primitive_offset, stride as u64);
    let read = |index: u32| match array_of_pointers {
        true => Array::new(space, array.read(index.into())?, 0, 0).read(0),
        false => array.read(index.into()),
    };
    let count = geometry.range.primitive_count;
    workers::map(workers, (0..count).step_by(PER_JOB), |first| {
        for index in (first..count).take(PER_JOB) {
            let given = read(index).unwrap_or_else(|address| {
                faults.add(Fault::InputOutsideMemory { geometry: 0, primitive: index, address });
                GivenInstance::zeroed()
            });
            target.write(Kind::Instances.record_offset(index), record(index, given, space, faults));
        }
    });
}

fn record(instance: u32, given: GivenInstance, space: &dyn Space, faults: &Faults) -> InstanceRecord {
    let GivenInstance { transform, mut fields } = given;
    let reference = fields.reference;
    if reference == 0 {
        return InstanceRecord::zeroed();
    }
    fields.reference = space.structure(reference);
    let mut world_to_object = None;
    if bottom_level(fields.reference).is_none() {
        faults.add(Fault::NoBottomLevel { instance, reference });
    } else if let Some(&value) = transform.as_flattened().iter().find(|value| !value.is_finite()) {
        faults.add(Fault::TransformNotFinite { instance, value });
    } else {
        // Scaling by zero is a common way to hide an instance, so a singular transform is no fault.
        world_to_object = inverse(&transform);
    }
    if world_to_object.is_none() {
        fields.custom_index_and_mask &= 0xff_ffff;
    }
    let world_to_object = world_to_object.unwrap_or_default();
    InstanceRecord { world_to_object, fields, object_to_world: transform, unused: [0; 4] }
}

#[inline(always)]
pub fn bottom_level(address: u64) -> Option<Structure> {
    Structure::open(addresses::reach(address)).ok().filter(|structure| structure.kind != Kind::Instances)
}

fn inverse(matrix: &Matrix) -> Option<Matrix> {
    let at = |row: usize, column: usize| f64::from(matrix[row % 3][column % 3]);
    let adjugate: [[f64; 3]; 3] = array::from_fn(|column| {
        array::from_fn(|row| {
            at(row + 1, column + 1) * at(row + 2, column + 2) - at(row + 1, column + 2) * at(row + 2, column + 1)
        })
    });
    let scale = 1.0 / (at(0, 0) * adjugate[0][0] + at(0, 1) * adjugate[1][0] + at(0, 2) * adjugate[2][0]);
    let shift = matrix.map(|row| f64::from(row[3]));
    let inverse = adjugate.map(|row| {
        let [x, y, z] = row.map(|value| value * scale);
        // Adding zero turns -0 into 0.
        [x, y, z, -(x * shift[0] + y * shift[1] + z * shift[2])].map(|value| value as f32 + 0.0)
    });
    inverse.as_flattened().iter().all(|value| value.is_finite()).then_some(inverse)
}

/// A box around an instance. It joins those of the root's children, which is tighter for a rotated one than the root's.
pub fn world_bounds(record: &InstanceRecord) -> Bounds {
    let is_visible = record.fields.custom_index_and_mask >> 24 != 0;
    let Some(bottom) = bottom_level(record.fields.reference).filter(|_| is_visible) else { return Bounds::EMPTY };
    let planes: Planes = bottom.memory.read(bottom.header.root.node_offset());
    let mut bounds = Bounds::EMPTY;
    for (axis, row) in record.object_to_world.iter().enumerate() {
        let (mut low, mut high, mut magnitude) = ([row[3]; WIDTH], [row[3]; WIDTH], [row[3].abs(); WIDTH]);
        for (&factor, sides) in row.iter().zip(&planes).filter(|(factor, _)| **factor != 0.0) {
            let (lower, upper) = if factor < 0.0 { (&sides[1], &sides[0]) } else { (&sides[0], &sides[1]) };
            for child in 0..WIDTH {
                let (least, most) = (factor * lower[child], factor * upper[child]);
                low[child] += least;
                high[child] += most;
                magnitude[child] += least.abs() + most.abs();
            }
        }
        for child in (0..WIDTH).filter(|&child| planes[0][0][child] <= planes[0][1][child]) {
            // A sum that overflowed may be NaN, which these turn into the widest bound.
            let pad = magnitude[child] * MARGIN;
            bounds.low[axis] = bounds.low[axis].min((low[child] - pad).max(f32::MIN));
            bounds.high[axis] = bounds.high[axis].max((high[child] + pad).min(f32::MAX));
        }
    }
    bounds
}
