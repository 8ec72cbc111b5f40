//! The products of cooperative matrices that the device offers. All have subgroup scope.

/// The most elements that a matrix has.
pub const MOST_ELEMENTS: u32 = 16 * 32;

/// A `VkComponentTypeKHR`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Component {
    Float16,
    Float32,
    Sint8,
    Uint8,
    Sint32,
    Uint32,
}

impl Component {
    pub fn bits(self) -> u32 {
        match self {
            Self::Sint8 | Self::Uint8 => 8,
            Self::Float16 => 16,
            Self::Float32 | Self::Sint32 | Self::Uint32 => 32,
        }
    }

    pub fn is_float(self) -> bool {
        matches!(self, Self::Float16 | Self::Float32)
    }

    pub fn is_signed_integer(self) -> bool {
        matches!(self, Self::Sint8 | Self::Sint32)
    }
}

/// An `m`×`k` matrix times a `k`×`n` matrix, plus an accumulator, which has the type of the result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Product {
    pub m: u32,
    pub n: u32,
    pub k: u32,
    pub a: Component,
    pub b: Component,
    pub accumulator: Component,
    pub saturates: bool,
}

/// Every product. Every matrix has an element for each lane of the widest subgroup.
pub fn products() -> impl Iterator<Item = Product> {
    use Component::*;
    let floats = [[Float16, Float16, Float32], [Float16; 3], [Float32; 3]];
    let integers = [[Sint8, Sint8, Sint32], [Uint8, Uint8, Uint32], [Uint8, Sint8, Sint32], [Sint8, Uint8, Sint32]];
    [8, 16].into_iter().flat_map(move |size| {
        let product = move |[a, b, accumulator]: [Component; 3], k, saturates| Product {
            m: size,
            n: size,
            k,
            a,
            b,
            accumulator,
            saturates,
        };
        let integers = [false, true].map(|saturates| integers.map(|types| product(types, 32, saturates)));
        floats.map(|types| product(types, 16, false)).into_iter().chain(integers.into_iter().flatten())
    })
}

/// How many of a matrix's elements each lane holds. It is from 1 to [`MOST_ELEMENTS`] even for a size that is not offered.
pub fn length(rows: u64, columns: u64, lanes: u32) -> u32 {
    (rows.saturating_mul(columns).min(MOST_ELEMENTS.into()) as u32 / lanes.max(1)).max(1)
}
