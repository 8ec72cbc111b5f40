//! The buffers that a program runs on.

use super::operations::{TYPES, edge_value, scramble};
use crate::ir::Ty;

/// The size of every buffer.
pub const BYTES: u32 = 32 << 10;
/// The bytes that [`Memory::Operands`] has for each type.
const OPERAND_BYTES: u32 = 4096;
/// Where [`Memory::Operands`] holds a zero that the compiler cannot see.
pub const ZERO_AT: u32 = BYTES - 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Memory {
    /// An array of edge values for each type.
    Operands,
    ReadOnly,
    Thread,
    Device,
    /// For atomics on floats. These two start as zeros and never hold a NaN.
    Singles,
    Doubles,
    /// Rows with a word for each invocation.
    Output,
    /// The shader's own workgroup memory, which cannot be seen from outside.
    Shared,
}

impl Memory {
    pub const VISIBLE: [Self; 7] =
        [Self::Operands, Self::ReadOnly, Self::Thread, Self::Device, Self::Singles, Self::Doubles, Self::Output];
}

/// The offset and stride of a type's array in [`Memory::Operands`].
pub fn operands_of(ty: Ty) -> (u32, u32) {
    (ty as u32 * OPERAND_BYTES, if ty.is_wide() { 8 } else { 4 })
}

/// The bytes of each buffer, in the order of [`Memory`].
#[derive(Clone)]
pub struct Contents(pub Vec<Vec<u8>>);

impl Contents {
    pub fn initial(seed: u64) -> Self {
        let mut buffers = vec![vec![0; BYTES as usize]; Memory::VISIBLE.len()];
        let mut seeds = scramble(seed) >> 1..;
        for ty in TYPES {
            let (start, stride) = operands_of(ty);
            let array = &mut buffers[Memory::Operands as usize][start as usize..][..OPERAND_BYTES as usize];
            for (bytes, seed) in array.chunks_mut(stride as usize).zip(&mut seeds) {
                bytes.copy_from_slice(&edge_value(ty, seed).to_le_bytes()[..stride as usize]);
            }
        }
        for memory in [Memory::ReadOnly, Memory::Thread, Memory::Device] {
            for (bytes, seed) in buffers[memory as usize].as_chunks_mut().0.iter_mut().zip(&mut seeds) {
                *bytes = scramble(seed).to_le_bytes();
            }
        }
        Self(buffers)
    }

    /// Names the first word that differs, and gives it from both sides.
    pub fn first_difference(&self, other: &Self) -> Option<(String, u32, u32)> {
        let memory = Memory::VISIBLE.into_iter().find(|&memory| self.0[memory as usize] != other.0[memory as usize])?;
        let [ours, theirs] = [self, other].map(|contents| contents.0[memory as usize].as_chunks().0);
        let word = ours.iter().zip(theirs).position(|(ours, theirs)| ours != theirs)?;
        let place = format!("the word at byte {} of {memory:?}", 4 * word);
        Some((place, u32::from_le_bytes(ours[word]), u32::from_le_bytes(theirs[word])))
    }
}
