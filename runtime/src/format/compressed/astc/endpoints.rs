//! ASTC's colour endpoint modes.

/// The two colours that a partition's weights choose between.
pub type Pair = [[u8; 4]; 2];

type Rgba = [i32; 4];

pub fn value_count(mode: u32) -> usize {
    2 * (mode as usize / 4 + 1)
}

/// `None` for the HDR modes.
pub fn decode(mode: u32, values: &[u8]) -> Option<Pair> {
    let value = |index: usize| values.get(index).copied().map(i32::from);
    // A missing alpha is opaque.
    let [even, odd]: [Rgba; 2] = [0, 1].map(|side| std::array::from_fn(|index| value(2 * index + side).unwrap_or(255)));
    // In the base-and-offset modes, the offset lends its top bit to the base.
    let base: Rgba = std::array::from_fn(|index| even[index] >> 1 | odd[index] & 0x80);
    let offset: Rgba = std::array::from_fn(|index| if 2 * index < values.len() { odd[index] << 25 >> 26 } else { 0 });
    let moved: Rgba = std::array::from_fn(|index| base[index] + offset[index]);
    let grey = |luminance, alpha| [luminance, luminance, luminance, alpha];

    let pair = match mode {
        0 | 4 => [grey(even[0], even[1]), grey(odd[0], odd[1])],
        1 => {
            let low = even[0] >> 2 | odd[0] & 0xc0;
            [grey(low, 255), grey(low + (odd[0] & 0x3f), 255)]
        }
        5 => [grey(base[0], base[1]), grey(moved[0], moved[1])],
        6 | 10 => {
            let (red, green, blue, scale) = (even[0], odd[0], even[1], odd[1]);
            [[(red * scale) >> 8, (green * scale) >> 8, (blue * scale) >> 8, even[2]], [red, green, blue, odd[2]]]
        }
        8 | 12 => in_order(even, odd),
        9 | 13 => in_order(base, moved),
        _ => return None,
    };
    Some(pair.map(|color| color.map(|component| component.clamp(0, 255) as u8)))
}

/// Endpoints in falling order of brightness are swapped, and have their red and green drawn towards their blue.
fn in_order(first: Rgba, second: Rgba) -> [Rgba; 2] {
    let brightness = |color: Rgba| color[0] + color[1] + color[2];
    let contract = |[red, green, blue, alpha]: Rgba| [(red + blue) >> 1, (green + blue) >> 1, blue, alpha];
    if brightness(second) >= brightness(first) { [first, second] } else { [contract(second), contract(first)] }
}
