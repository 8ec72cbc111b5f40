//! What `PUMICE_SHUFFLE` changes outside shaders: the order of workgroups, and the contents of undefined memory.

use crate::format::{Aspect, Texel};
use crate::memory::MemoryRange;
use pumice_compiler::check::junk;

/// The workgroup that runs in place of `index`, of `count`. Each comes exactly once.
pub fn workgroup(seed: u64, count: u64, mut index: u64) -> u64 {
    let bits = u64::BITS - (count - 1).leading_zeros();
    let mask = u64::MAX.checked_shr(u64::BITS - bits).unwrap_or(0);
    // Each round permutes the numbers of this many bits, and repeating leads back below the count.
    loop {
        for round in 0..3 {
            let key = junk(seed, round);
            index = index.wrapping_mul(key >> 32 | 1).wrapping_add(key) & mask;
            index ^= index >> bits.div_ceil(2).max(1);
        }
        if index < count {
            return index;
        }
    }
}

pub fn fill(seed: u64, memory: MemoryRange) {
    let mut block = [0; 4096];
    for (index, word) in (0..).zip(block.as_chunks_mut().0) {
        *word = junk(seed, index).to_le_bytes();
    }
    for offset in (0..memory.len()).step_by(block.len()) {
        memory.write_bytes(offset, &block[..block.len().min(memory.len() - offset)]);
    }
}

/// A clear value for an undefined attachment. It is neither of the usual 0 and 1.
pub fn texel(seed: u64, aspect: Aspect) -> Texel {
    let fraction = |component| (0.1 + 0.8 * f32::from(junk(seed, component) as u16) / 65536.0).to_bits();
    match aspect {
        Aspect::Stencil => [2 + (junk(seed, 0) % 250) as u32, 0, 0, 0],
        _ => [0, 1, 2, 3].map(fraction),
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_workgroup_runs_once() {
        for (seed, count) in (0..).zip([1, 2, 3, 16, 17, 1000]) {
            let mut order: Vec<u64> = (0..count).map(|index| super::workgroup(seed, count, index)).collect();
            assert!(count < 16 || !order.is_sorted());
            order.sort();
            assert!(order.into_iter().eq(0..count));
        }
    }
}
