//! Protects machine code that passes through the application, in a pipeline cache or a shader binary.
//!
//! The data is preceded by a hash whose key stands for this build of the driver, its settings and this processor. Data
//! that is damaged, or was made elsewhere, fails to open and is never run. This guards against accidents: anyone who can read
//! the driver can make a seal.

use crate::capabilities::properties::chosen_subgroup_size;
use ash::vk;
use pumice_runtime::settings::{Settings, settings};
use rustc_hash::FxBuildHasher;
use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::LazyLock;

pub const SEAL_BYTES: usize = blake3::OUT_LEN;

static KEY: LazyLock<[u8; blake3::KEY_LEN]> =
    LazyLock::new(|| digest((build(), settings().tier(), pumice_compiler::target_key())));

/// This build, and the settings that change code. A shader binary has no key of its own that could hold those.
fn build() -> impl Hash {
    let Settings { check, shuffle, timeout, .. } = settings();
    let notes: Vec<_> = own_notes().collect();
    (env!("CARGO_PKG_VERSION"), notes, check, shuffle, timeout.is_some(), chosen_subgroup_size())
}

/// BLAKE3 of what a value gives to `Hash`. Those bytes may differ between builds, which share no cache.
pub fn digest(value: impl Hash) -> [u8; blake3::OUT_LEN] {
    struct Feeder(blake3::Hasher);

    impl Hasher for Feeder {
        fn write(&mut self, bytes: &[u8]) {
            self.0.update(bytes);
        }

        fn finish(&self) -> u64 {
            u64::from_le_bytes(std::array::from_fn(|index| self.0.finalize().as_bytes()[index]))
        }
    }
    let mut feeder = Feeder(blake3::Hasher::new());
    value.hash(&mut feeder);
    feeder.0.finalize().into()
}

/// This library's ELF notes. Among them is the build ID, a hash of its contents that the build script asks for.
fn own_notes() -> impl Iterator<Item = &'static [u8]> {
    unsafe extern "C" {
        /// The linker's name for the start of the loaded file.
        static __ehdr_start: libc::Elf64_Ehdr;
    }
    let header = &raw const __ehdr_start;
    let start = header.expose_provenance();
    // SAFETY: the header and the program headers are in the first segment, which stays mapped and never changes.
    let segments: &[libc::Elf64_Phdr] = unsafe {
        std::slice::from_raw_parts(
            std::ptr::with_exposed_provenance(start + (*header).e_phoff as usize),
            (*header).e_phnum.into(),
        )
    };
    segments.iter().filter(|segment| segment.p_type == libc::PT_NOTE).map(move |segment| {
        // SAFETY: notes are mapped read-only, and position-independent code is linked at address 0.
        unsafe {
            std::slice::from_raw_parts(
                std::ptr::with_exposed_provenance(start + segment.p_vaddr as usize),
                segment.p_filesz as usize,
            )
        }
    })
}

/// Equal for two drivers exactly if each opens what the other seals.
pub fn compatibility_uuid() -> [u8; vk::UUID_SIZE] {
    std::array::from_fn(|index| KEY[index])
}

/// Differs between builds and settings. It leaves the processor out, since every program asks for it at start-up, and a
/// virtual machine is slow to name its processor. Another processor's cache counts as empty.
pub fn cache_uuid() -> [u8; vk::UUID_SIZE] {
    bytemuck::cast([0u8, 1].map(|half| FxBuildHasher.hash_one((half, build()))))
}

/// Differs between builds, and depends on nothing else.
pub fn build_uuid() -> [u8; vk::UUID_SIZE] {
    let hash = digest((env!("CARGO_PKG_VERSION"), own_notes().collect::<Vec<_>>()));
    std::array::from_fn(|index| hash[index])
}

pub fn seal(data: &[u8]) -> Vec<u8> {
    [blake3::keyed_hash(&KEY, data).as_bytes(), data].concat()
}

/// The data, if it is exactly what this driver sealed.
pub fn open(sealed: &[u8]) -> Option<&[u8]> {
    let (hash, data) = sealed.split_first_chunk::<SEAL_BYTES>()?;
    (blake3::keyed_hash(&KEY, data) == *hash).then_some(data)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_key_depends_on_a_build_id() {
        // A note of type 3 from GNU.
        assert!(own_notes().any(|notes| notes.windows(8).any(|note| note == b"\x03\0\0\0GNU\0")));
    }
}
