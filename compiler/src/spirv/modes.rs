//! Execution modes that belong together.

use rspirv::spirv::ExecutionMode::{self, *};

pub const INTERLOCKS: &[ExecutionMode] = &[
    PixelInterlockOrderedEXT,
    PixelInterlockUnorderedEXT,
    SampleInterlockOrderedEXT,
    SampleInterlockUnorderedEXT,
    ShadingRateInterlockOrderedEXT,
    ShadingRateInterlockUnorderedEXT,
];

pub const DERIVATIVE_GROUPS: &[ExecutionMode] = &[DerivativeGroupQuadsKHR, DerivativeGroupLinearKHR];

/// The widths of float for which an entry point has `DenormFlushToZero`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct FlushedWidths(u32);

impl FlushedWidths {
    pub const NONE: Self = Self(0);

    /// `bits` is 16, 32 or 64.
    pub fn with(self, bits: u32) -> Self {
        Self(self.0 | bits)
    }

    pub fn has(self, bits: u32) -> bool {
        self.0 & bits != 0
    }

    /// Applies the mode to the bits of a float in memory.
    pub fn apply(self, bits: u32, value: u64) -> u64 {
        let digits = match bits {
            16 => 10,
            32 => 23,
            _ => 52,
        };
        let sign = value & 1 << (bits - 1);
        if self.has(bits) && (value ^ sign) >> digits == 0 { sign } else { value }
    }
}
