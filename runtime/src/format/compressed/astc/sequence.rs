//! ASTC's integer sequence encoding, and what its quantised values stand for.

use super::field;

/// Values that are a digit in `base` (1, 3 or 5) above `bits` plain bits.
#[derive(Clone, Copy)]
pub struct Range {
    base: u32,
    bits: u32,
}

/// Gives the digits of a group from their packed bits.
type Unpack = fn(u32) -> [u32; 5];

/// Every range, from 2 values to 256.
pub const RANGES: [Range; 21] = {
    const SIZES: [u32; 21] = [2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 80, 96, 128, 160, 192, 256];
    let (mut ranges, mut index) = ([Range { base: 1, bits: 0 }; 21], 0);
    while index < SIZES.len() {
        let bits = SIZES[index].trailing_zeros();
        ranges[index] = Range { base: SIZES[index] >> bits, bits };
        index += 1;
    }
    ranges
};

/// Endpoints have at least 6 values.
pub const ENDPOINT_RANGES: &[Range] = RANGES.split_at(4).1;

impl Range {
    /// The bits that `count` values take.
    pub fn size(self, count: u32) -> u32 {
        count * self.bits
            + match self.base {
                3 => (8 * count).div_ceil(5),
                5 => (7 * count).div_ceil(3),
                _ => 0,
            }
    }

    /// Decodes values from the bottom of `stream`. `unquantize` takes each one's digit and plain bits.
    pub fn decode(self, stream: u128, values: &mut [u8], unquantize: fn(Self, u32, u32) -> u8) {
        let mut stream = stream & ((1 << self.size(values.len() as u32)) - 1);
        let mut take = |count| {
            let bits = field(stream, 0, count);
            stream >>= count;
            bits
        };
        // A group's digits are packed together, and each value's plain bits are followed by a piece of that.
        let (pieces, digits): (&[u32], Unpack) = match self.base {
            3 => (&[2, 2, 1, 2, 1], trits),
            5 => (&[3, 2, 2], quints),
            _ => (&[0], |_| [0; 5]),
        };
        for group in values.chunks_mut(pieces.len()) {
            let (mut plain, mut packed, mut shift) = ([0; 5], 0, 0);
            for (bits, &piece) in plain.iter_mut().zip(pieces) {
                *bits = take(self.bits);
                packed |= take(piece) << shift;
                shift += piece;
            }
            for ((value, digit), bits) in group.iter_mut().zip(digits(packed)).zip(plain) {
                *value = unquantize(self, digit, bits);
            }
        }
    }

    /// From 0 to 255.
    pub fn unquantize_endpoint(self, digit: u32, bits: u32) -> u8 {
        let (pattern, scale) = match (self.base, self.bits) {
            (1, _) => return replicate(bits, self.bits, 8),
            (3, 1) => ("000000000", 204),
            (3, 2) => ("b000b0bb0", 93),
            (3, 3) => ("cb000cbcb", 44),
            (3, 4) => ("dcb000dcb", 22),
            (3, 5) => ("edcb000ed", 11),
            (3, _) => ("fedcb000f", 5),
            (_, 1) => ("000000000", 113),
            (_, 2) => ("b0000bb00", 54),
            (_, 3) => ("cb0000cbc", 26),
            (_, 4) => ("dcb0000dc", 13),
            (_, _) => ("edcb0000e", 6),
        };
        unscramble(pattern, digit * scale, bits)
    }

    /// From 0 to 64.
    pub fn unquantize_weight(self, digit: u32, bits: u32) -> u8 {
        let value = match (self.base, self.bits) {
            (1, _) => replicate(bits, self.bits, 6),
            (3, 0) => [0, 32, 63][digit as usize],
            (3, 1) => unscramble("0000000", digit * 50, bits),
            (3, 2) => unscramble("b000b0b", digit * 23, bits),
            (3, _) => unscramble("cb000cb", digit * 11, bits),
            (_, 0) => [0, 16, 32, 47, 63][digit as usize],
            (_, 1) => unscramble("0000000", digit * 28, bits),
            (_, _) => unscramble("b0000b0", digit * 13, bits),
        };
        value + u8::from(value > 32)
    }
}

/// Repeats `from` bits until they fill `to`.
fn replicate(value: u32, from: u32, to: u32) -> u8 {
    let copies = to.div_ceil(from);
    ((0..copies).fold(0, |all, _| all << from | value) >> (copies * from - to)) as u8
}

/// The specification's unquantisation. `pattern` places the plain bits, `a` being the lowest, which mirrors the result.
fn unscramble(pattern: &str, scaled_digit: u32, bits: u32) -> u8 {
    let placed =
        pattern.bytes().fold(0, |all, name| all << 1 | if name == b'0' { 0 } else { bits >> (name - b'a') & 1 });
    let mirror = (bits & 1) * ((1 << pattern.len()) - 1);
    (mirror & 1 << (pattern.len() - 2) | ((scaled_digit + placed) ^ mirror) >> 2) as u8
}

/// Five base-3 digits from eight bits.
fn trits(packed: u32) -> [u32; 5] {
    let (rest, fourth, fifth) = match (packed >> 2 & 7, packed >> 5 & 3) {
        (7, _) => (packed >> 5 << 2 | packed & 3, 2, 2),
        (_, 3) => (packed & 31, packed >> 7, 2),
        (_, fourth) => (packed & 31, fourth, packed >> 7),
    };
    match (rest & 3, rest >> 2 & 3) {
        (3, first) => [first.min(2), rest >> 4, 2, fourth, fifth],
        (first, 3) => [first, 2, 2, fourth, fifth],
        (first, second) => [first, second, rest >> 4, fourth, fifth],
    }
}

/// Three base-5 digits from seven bits.
fn quints(packed: u32) -> [u32; 5] {
    let (rest, third) = match (packed >> 1 & 3, packed >> 5) {
        (3, 0) => return [4, 4, if packed & 1 != 0 { 4 } else { packed >> 3 }, 0, 0],
        (3, top) => (packed & 0b11001 | (top ^ 3) << 1, 4),
        (_, third) => (packed & 31, third),
    };
    if rest & 7 == 5 { [rest >> 3, 4, third, 0, 0] } else { [rest & 7, rest >> 3, third, 0, 0] }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeSet;

    #[test]
    fn every_group_of_digits_has_a_code() {
        let (all_trits, all_quints): (BTreeSet<_>, BTreeSet<_>) =
            ((0..256).map(trits).collect(), (0..128).map(quints).collect());
        assert_eq!((all_trits.len(), all_trits.iter().flatten().max()), (243, Some(&2)));
        assert_eq!((all_quints.len(), all_quints.iter().flatten().max()), (125, Some(&4)));
    }

    #[test]
    fn unquantised_values_are_evenly_spaced() {
        let check = |range: Range, unquantize: fn(Range, u32, u32) -> u8, top: f32| {
            let count = range.base << range.bits;
            let values: BTreeSet<u8> =
                (0..count).map(|code| unquantize(range, code >> range.bits, code & ((1 << range.bits) - 1))).collect();
            assert_eq!(values.len(), count as usize);
            for (step, &value) in values.iter().enumerate() {
                assert!((f32::from(value) - top * step as f32 / (count - 1) as f32).abs() < 1.5, "{count}: {values:?}");
            }
        };
        ENDPOINT_RANGES.iter().for_each(|&range| check(range, Range::unquantize_endpoint, 255.0));
        RANGES[..12].iter().for_each(|&range| check(range, Range::unquantize_weight, 64.0));
    }
}
