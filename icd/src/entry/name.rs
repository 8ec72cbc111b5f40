//! The parts of a command's name.

/// Reads the length, the middle and the end of a stem. Many stems start alike, and a loop over all the bytes would end
/// in a mispredicted branch.
pub const fn hash(stem: &[u8]) -> usize {
    const fn mix(hash: u64, word: Option<&[u8; 8]>) -> u64 {
        let Some(word) = word else { return hash };
        (hash.rotate_left(29) ^ u64::from_le_bytes(*word)).wrapping_mul(0x9e37_79b9_7f4a_7c15)
    }
    let middle = stem.split_at(stem.len().saturating_sub(8) / 2).1;
    (mix(mix(stem.len() as u64, middle.first_chunk()), stem.last_chunk()) >> 48) as usize
}

/// `vkTrimCommandPoolKHR` is the stem `vkTrimCommandPool` and the author `KHR`.
pub const fn split_author(name: &[u8]) -> (&[u8], &[u8]) {
    let mut stem = name.len();
    while stem > 0 && name[stem - 1].is_ascii_uppercase() {
        stem -= 1;
    }
    name.split_at(stem)
}
