//! The parts of a command's name.

/// A hash of a name without its author's suffix. No two commands share one, but another name may.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Key(u32);

impl Key {
    pub const fn of(name: &[u8]) -> Self {
        const fn mix(hash: u64, word: u64) -> u64 {
            (hash.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
        }
        let (mut rest, mut hash) = (split_author(name).0, 0);
        while let Some((word, later)) = rest.split_first_chunk() {
            (rest, hash) = (later, mix(hash, u64::from_le_bytes(*word)));
        }
        while let [byte, later @ ..] = rest {
            (rest, hash) = (later, mix(hash, *byte as u64));
        }
        Self((hash >> 32) as u32)
    }
}

/// `vkTrimCommandPoolKHR` is `vkTrimCommandPool` and `KHR`.
pub const fn split_author(name: &[u8]) -> (&[u8], &[u8]) {
    let mut stem = name.len();
    while stem > 0 && name[stem - 1].is_ascii_uppercase() {
        stem -= 1;
    }
    name.split_at(stem)
}
