//! What compiled code is told of a view.

use super::ImageView;
use crate::described::{Describe, Spares};
use crate::format::{Encoding, Numeric, srgb_table};
use pumice_compiler::abi::{ViewClass, ViewHeader};
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::Ordering;

impl Describe for Arc<ImageView> {
    type Header = ViewHeader;

    fn header(&self) -> ViewHeader {
        let (plane, table, format) = (self.sampled(), self.sampled().table(), self.sampled().format());
        let is_simple = matches!(format.encoding, Encoding::Color | Encoding::Depth | Encoding::Stencil)
            && self.ycbcr().is_none()
            && !plane.goes_by_lane();
        let is_srgb = format.numeric == Numeric::Srgb;
        ViewHeader {
            class: is_simple.then(|| ViewClass {
                bytes: format.bytes as u8,
                numeric: format.numeric,
                channels: format.channels,
                components: table.components,
                kernel: plane.texture().kernel,
                swizzle: self.swizzle,
                has_one_level: plane.levels().len() == 1,
            }),
            is_incomplete: (plane.first_ready_level() > 0).into(),
            address: table.memory.address(),
            length: table.memory.len() as u32,
            extent: self.extent(),
            levels: plane.levels().len() as u32,
            samples: self.samples,
            sample_pitch: plane.levels()[0].sample_pitch as u32,
            srgb_table: if is_srgb { ptr::from_ref(srgb_table()).expose_provenance() as u64 } else { 0 },
            offsets: table.offsets,
            row_pitches: table.row_pitches,
            slice_pitches: table.slice_pitches,
        }
    }

    #[inline(always)]
    fn update(&self, header: &ViewHeader) {
        if header.is_incomplete.load(Ordering::Relaxed) && self.sampled().first_ready_level() == 0 {
            header.is_incomplete.store(false, Ordering::Release);
        }
    }

    fn spares() -> &'static Spares<Self> {
        static SPARES: Spares<Arc<ImageView>> = Spares::new(Vec::new());
        &SPARES
    }
}
