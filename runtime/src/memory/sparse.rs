//! Maps the pages of one allocation over those of another.

use super::{Allocation, Backing, MOST_BYTES, OutOfMemory, SLACK};
use crate::footprint::Claim;
use std::io;
use std::ptr::{self, NonNull};
use std::sync::Arc;

/// The unit of sparse binding, which no host's page exceeds.
pub const SPARSE_BLOCK: u64 = 64 * 1024;

const READ_WRITE: i32 = libc::PROT_READ | libc::PROT_WRITE;
/// Pages that nothing is bound to. They can be accessed, so a shader that strays there does no harm.
const UNBOUND: i32 = libc::MAP_PRIVATE | libc::MAP_ANONYMOUS | libc::MAP_NORESERVE;

impl Allocation {
    fn with_flags(size: u64, flags: i32, claim: Option<Claim>) -> Result<Self, OutOfMemory> {
        let bytes = size.min(MOST_BYTES).next_multiple_of(SPARSE_BLOCK) as usize + SLACK;
        // SAFETY: a new anonymous mapping overlaps nothing.
        let mapping = unsafe { libc::mmap(ptr::null_mut(), bytes, READ_WRITE, flags, -1, 0) };
        let start = NonNull::new(mapping.cast()).filter(|_| mapping != libc::MAP_FAILED).ok_or(OutOfMemory(size))?;
        let (len, backing) = (size.min(MOST_BYTES) as usize, Backing::Mapping { start: mapping, bytes });
        Ok(Self { start, len, backing, is_shared: flags & libc::MAP_SHARED != 0, _claim: claim })
    }

    /// Memory that can be bound to sparse resources. It gets no huge pages.
    pub fn aliasable(size: u64) -> Result<Self, OutOfMemory> {
        let claim = Claim::new(size.min(MOST_BYTES) as usize);
        Self::with_flags(size, libc::MAP_SHARED | libc::MAP_ANONYMOUS, Some(claim))
    }

    /// The addresses of a sparse resource.
    pub fn sparse(size: u64) -> Result<Self, OutOfMemory> {
        Self::with_flags(size, UNBOUND, None)
    }
}

/// A change of what a range of a sparse resource is bound to. Pages that are bound outlast their allocation.
#[derive(Debug)]
pub struct SparseBind {
    target: Arc<Allocation>,
    offset: usize,
    size: usize,
    source: Option<(Arc<Allocation>, u64)>,
}

impl SparseBind {
    /// Without a source and its offset, the range is unbound.
    pub fn new(
        target: Arc<Allocation>,
        offset: u64,
        size: u64,
        source: Option<(Arc<Allocation>, u64)>,
    ) -> Result<Self, String> {
        let check = |allocation: &Allocation, offset: u64, what: &str| {
            let fits = offset.checked_add(size).is_some_and(|end| end <= allocation.len as u64);
            let is_mapped = matches!(allocation.backing, Backing::Mapping { .. });
            match fits && is_mapped && offset.is_multiple_of(SPARSE_BLOCK) {
                true => Ok(()),
                false => Err(format!("{size} bytes at offset {offset} are not blocks of {SPARSE_BLOCK} in the {what}")),
            }
        };
        check(&target, offset, "resource")?;
        match &source {
            Some((memory, _)) if !memory.is_shared => Err("the memory's type does not suit sparse resources".into()),
            Some((memory, offset)) => check(memory, *offset, "memory"),
            None => Ok(()),
        }?;
        Ok(Self { target, offset: offset as usize, size: size as usize, source })
    }

    /// Panics if the host refuses, as it does past its limit on a process's mappings.
    pub fn run(&self) {
        if self.size == 0 {
            return;
        }
        let to = self.target.start.as_ptr().wrapping_add(self.offset).cast::<libc::c_void>();
        // SAFETY: both ranges lie in mappings that `self` keeps. The pages that are replaced stay accessible, and are
        // never lent. An old size of 0 maps shared pages a second time.
        let mapping = unsafe {
            match &self.source {
                Some((memory, offset)) => {
                    let from = memory.start.as_ptr().add(*offset as usize).cast();
                    libc::mremap(from, 0, self.size, libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED, to)
                }
                None => libc::mmap(to, self.size, READ_WRITE, UNBOUND | libc::MAP_FIXED, -1, 0),
            }
        };
        assert!(mapping == to, "the host refuses a sparse binding: {}", io::Error::last_os_error());
    }
}
