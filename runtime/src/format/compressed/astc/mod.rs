//! ASTC's LDR profile, after the Khronos Data Format Specification.
//!
//! The crates that decode ASTC give eight bits and do not tell sRGB from linear, which is not exact enough.

mod endpoints;
mod sequence;

use sequence::Range;

/// R, G, B and A as 16-bit `UNORM`. For sRGB, only the top byte counts.
pub type Color = [u16; 4];

/// What an illegal block, or a partition with HDR endpoints, decodes to.
const ERROR_COLOR: Color = [u16::MAX, 0, u16::MAX, u16::MAX];
const MAX_WEIGHTS: usize = 64;
const MAX_ENDPOINT_VALUES: usize = 18;

/// `count` bits from bit `first` up.
fn field(bits: u128, first: u32, count: u32) -> u32 {
    (bits >> first) as u32 & ((1 << count) - 1)
}

/// Gives each texel of a block to `put`, with its index in row order.
pub fn decode(block: u128, [width, height]: [u32; 2], srgb: bool, mut put: impl FnMut(usize, Color)) {
    let texels = 0..width * height;
    if field(block, 0, 9) == 0x1fc {
        let color = void_extent(block).unwrap_or(ERROR_COLOR);
        return texels.for_each(|index| put(index as usize, color));
    }
    match Block::parse(block, [width, height]) {
        Some(parsed) => texels.for_each(|index| put(index as usize, parsed.texel(index % width, index / width, srgb))),
        None => texels.for_each(|index| put(index as usize, ERROR_COLOR)),
    }
}

fn void_extent(block: u128) -> Option<Color> {
    let extent = [0, 1, 2, 3].map(|index| field(block, 12 + 13 * index, 13));
    let legal_extent = extent == [0x1fff; 4] || extent[0] < extent[1] && extent[2] < extent[3];
    let hdr = field(block, 9, 1) != 0;
    (legal_extent && !hdr).then(|| [0, 1, 2, 3].map(|index| field(block, 64 + 16 * index, 16) as u16))
}

/// The shape of a block's weights.
struct Mode {
    grid: [u32; 2],
    planes: u32,
    range: Range,
}

impl Mode {
    fn parse(block: u128) -> Option<Self> {
        let bits = |first, count| field(block, first, count);
        let (a, b) = (bits(5, 2), bits(7, 2));
        let (mut precise, mut dual) = (bits(9, 1), bits(10, 1));
        let (range, grid) = match (bits(0, 2), bits(2, 2)) {
            (0, 0) => return None,
            (0, range) => match (b, a) {
                (0, _) => (range, [12, a + 2]),
                (1, _) => (range, [a + 2, 12]),
                (2, _) => {
                    (precise, dual) = (0, 0);
                    (range, [a + 6, bits(9, 2) + 6])
                }
                (_, 0) => (range, [6, 10]),
                (_, 1) => (range, [10, 6]),
                _ => return None,
            },
            (range, 0) => (range, [b + 4, a + 2]),
            (range, 1) => (range, [b + 8, a + 2]),
            (range, 2) => (range, [a + 2, b + 8]),
            (range, _) if b < 2 => (range, [a + 2, b + 6]),
            (range, _) => (range, [b, a + 2]),
        };
        let range = sequence::RANGES[((range << 1 | bits(4, 1)) - 2 + 6 * precise) as usize];
        Some(Self { grid, planes: dual + 1, range })
    }
}

/// A legal block that is not of one colour.
struct Block {
    size: [u32; 2],
    mode: Mode,
    /// From 0 to 64, with the planes interleaved.
    weights: [u8; MAX_WEIGHTS],
    /// The component that takes its weights from the second plane.
    second_plane: Option<usize>,
    partitions: u32,
    seed: u32,
    endpoints: [Option<endpoints::Pair>; 4],
}

impl Block {
    fn parse(block: u128, size: [u32; 2]) -> Option<Self> {
        let mode = Mode::parse(block)?;
        let partitions = field(block, 11, 2) + 1;
        let weight_count = mode.grid[0] * mode.grid[1] * mode.planes;
        let weight_bits = mode.range.size(weight_count);
        let legal = weight_count as usize <= MAX_WEIGHTS
            && (24..=96).contains(&weight_bits)
            && mode.grid[0] <= size[0]
            && mode.grid[1] <= size[1]
            && partitions + mode.planes < 6;
        if !legal {
            return None;
        }

        // The weights grow down from the top of the block, and the rest of the configuration lies below them.
        let mut top = 128 - weight_bits;
        let mut take = |count| {
            top -= count;
            field(block, top, count)
        };
        let (bottom, endpoint_modes) = match (partitions, field(block, 23, 2)) {
            (1, _) => (17, [field(block, 13, 4); 4]),
            (_, 0) => (29, [field(block, 25, 4); 4]),
            (_, class) => {
                let bits = field(block, 25, 4) | take(3 * partitions - 4) << 4;
                (
                    29,
                    [0, 1, 2, 3]
                        .map(|index| (class - 1 + (bits >> index & 1)) << 2 | bits >> (partitions + 2 * index) & 3),
                )
            }
        };
        let second_plane = (mode.planes == 2).then(|| take(2) as usize);

        let endpoint_modes = &endpoint_modes[..partitions as usize];
        let value_count = endpoint_modes.iter().map(|&mode| endpoints::value_count(mode)).sum();
        let mut values = [0; MAX_ENDPOINT_VALUES];
        let mut values = values.get_mut(..value_count)?;
        let room = top.checked_sub(bottom)?;
        let range = sequence::ENDPOINT_RANGES.iter().rfind(|range| range.size(value_count as u32) <= room)?;
        range.decode(block >> bottom, values, Range::unquantize_endpoint);
        let mut endpoints = [None; 4];
        for (pair, &mode) in endpoints.iter_mut().zip(endpoint_modes) {
            *pair = endpoints::decode(mode, values.split_off_mut(..endpoints::value_count(mode))?);
        }

        let mut weights = [0; MAX_WEIGHTS];
        mode.range.decode(block.reverse_bits(), &mut weights[..weight_count as usize], Range::unquantize_weight);
        Some(Self { size, mode, weights, second_plane, partitions, seed: field(block, 13, 10), endpoints })
    }

    fn texel(&self, x: u32, y: u32, srgb: bool) -> Color {
        let Some([low, high]) = self.endpoints[self.partition(x, y)] else { return ERROR_COLOR };
        let first = self.weight(x, y, 0);
        let widen = |value: u8| u32::from(value) << 8 | if srgb { 0x80 } else { u32::from(value) };
        std::array::from_fn(|component| {
            let weight = if self.second_plane == Some(component) { self.weight(x, y, 1) } else { first };
            ((widen(low[component]) * (64 - weight) + widen(high[component]) * weight + 32) >> 6) as u16
        })
    }

    /// A texel's weight, interpolated from the grid.
    fn weight(&self, x: u32, y: u32, plane: u32) -> u32 {
        let [(column, across), (row, down)] = [(x, 0), (y, 1)].map(|(texel, axis)| {
            let scale = (1024 + self.size[axis] / 2) / (self.size[axis] - 1);
            let sixteenths = (scale * texel * (self.mode.grid[axis] - 1) + 32) >> 6;
            (sixteenths >> 4, sixteenths & 15)
        });
        let at = |right: u32, below: u32| {
            let index = ((row + below) * self.mode.grid[0] + column + right) * self.mode.planes + plane;
            u32::from(self.weights.get(index as usize).copied().unwrap_or(0))
        };
        let both = (across * down + 8) >> 4;
        let sum = at(0, 0) * (16 + both - across - down) + at(1, 0) * (across - both) + at(0, 1) * (down - both);
        (sum + at(1, 1) * both + 8) >> 4
    }

    /// Each partition has a sawtooth across the block, drawn from a hash of the seed, and the highest wins.
    fn partition(&self, x: u32, y: u32) -> usize {
        if self.partitions == 1 {
            return 0;
        }
        let small = u32::from(self.size[0] * self.size[1] < 31);
        let random = hash(self.seed + (self.partitions - 1) * 1024);
        let mut shifts = [if self.partitions == 3 { 6 } else { 5 }, if self.seed & 2 != 0 { 4 } else { 5 }];
        shifts.rotate_left(self.seed as usize & 1);
        let height = |partition: u32| {
            let slope = |axis: u32| (random >> (8 * partition + 4 * axis) & 15).pow(2) >> shifts[axis as usize];
            (((slope(0) * x + slope(1) * y) << small) + (random >> (14 - 4 * partition))) & 63
        };
        // Of equal maxima, the last is given.
        (0..self.partitions).rev().max_by_key(|&partition| height(partition)).unwrap_or(0) as usize
    }
}

fn hash(mut value: u32) -> u32 {
    value ^= value >> 15;
    value = value.wrapping_mul(0xeede_0891);
    value ^= value >> 5;
    value = value.wrapping_add(value << 16);
    value ^= value >> 7;
    value ^= value >> 3;
    value ^= value << 6;
    value ^ value >> 17
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decoded(block: u128, srgb: bool) -> [Color; 16] {
        let mut texels = [[0; 4]; 16];
        decode(block, [4, 4], srgb, |index, color| texels[index] = color);
        texels
    }

    /// A 4×4 grid of 2-bit weights that count 0, 1, 2, 3 along each row, over 8-bit endpoint values.
    fn ramp(endpoint_mode: u128, values: u128) -> u128 {
        0x42 | endpoint_mode << 13 | values << 17 | 0xe4e4_e4e4u128.reverse_bits()
    }

    #[test]
    fn a_void_extent_block_keeps_sixteen_bits() {
        let block = 0x4444_3333_2222_1234_ffff_ffff_ffff_fdfc;
        assert_eq!(decoded(block, false), [[0x1234, 0x2222, 0x3333, 0x4444]; 16]);
        assert_eq!(decoded(block | 1 << 9, false), [ERROR_COLOR; 16]);
    }

    #[test]
    fn weights_interpolate_between_endpoints_widened_for_the_colour_space() {
        let luminances = |srgb| decoded(ramp(0, 0xf0_10), srgb).map(|color| u32::from(color[0]));
        let expected =
            |low: u32, high: u32| [0, 21, 43, 64].map(|weight| (low * (64 - weight) + high * weight + 32) / 64);
        assert_eq!(luminances(false)[4..8], expected(0x1010, 0xf0f0));
        assert_eq!(luminances(true)[4..8], expected(0x1080, 0xf080));
    }

    #[test]
    fn hdr_endpoints_and_reserved_modes_give_the_error_colour() {
        assert_eq!(decoded(ramp(2, 0xf0_10), false), [ERROR_COLOR; 16]);
        assert_eq!(decoded(0, false), [ERROR_COLOR; 16]);
    }
}
