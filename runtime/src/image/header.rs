//! What compiled code is told of a view.

use super::ImageView;
use crate::described::{Describe, Spares};
use crate::format::{Encoding, Numeric, srgb_table};
use pumice_compiler::abi::{ViewClass, ViewHeader};
use std::ptr;
use std::sync::Arc;

/// Offsets are signed in a gather, and the last texel is read with what follows it.
const MOST_BYTES: usize = (1 << 31) - 32;

impl Describe for Arc<ImageView> {
    type Header = ViewHeader;

    fn header(&self) -> ViewHeader {
        let (plane, table, format) = (self.sampled(), self.sampled().table(), self.sampled().format());
        // A compressed image's copy is decoded only as the image unit asks for it.
        let is_simple = matches!(format.encoding, Encoding::Color | Encoding::Depth | Encoding::Stencil)
            && !self.format.is_compressed()
            && self.ycbcr().is_none()
            && table.memory.len() <= MOST_BYTES;
        let is_srgb = format.numeric == Numeric::Srgb;
        ViewHeader {
            class: is_simple.then(|| ViewClass {
                bytes: format.bytes as u8,
                numeric: format.numeric,
                channels: format.channels,
                kernel: plane.texture().kernel,
                swizzle: self.swizzle,
                has_one_level: plane.levels().len() == 1,
            }),
            address: table.memory.address(),
            length: table.memory.len() as u32,
            extent: self.extent(),
            levels: plane.levels().len() as u32,
            samples: self.samples,
            sample_pitch: plane.levels()[0].sample_pitch,
            srgb_table: if is_srgb { ptr::from_ref(srgb_table()).expose_provenance() as u64 } else { 0 },
            offsets: table.offsets,
            row_pitches: table.row_pitches,
            slice_pitches: table.slice_pitches,
        }
    }

    fn spares() -> &'static Spares<Self> {
        static SPARES: Spares<Arc<ImageView>> = Spares::new(Vec::new());
        &SPARES
    }
}
