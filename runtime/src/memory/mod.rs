//! Device memory, which is host memory.

mod sparse;

pub use sparse::{SPARSE_BLOCK, SparseBind};

use crate::footprint::Claim;
use bytemuck::Pod;
use fearless_simd::prelude::*;
use fearless_simd::u32x16;
use std::alloc::{self, Layout};
use std::os::fd::{AsRawFd, BorrowedFd};
use std::ptr::{self, NonNull};
use std::sync::atomic::AtomicU64;

/// Readable bytes after the end of every allocation and image, so that a vector load may start at any byte inside it.
pub const SLACK: usize = 64;
/// The alignment of every allocation.
pub const ALIGNMENT: usize = 64;
/// Smaller allocations come from the heap, where they cost no system call.
const MAPPED_BYTES: usize = 64 * 1024;
/// No host has this much, and sums of such sizes do not overflow.
const MOST_BYTES: u64 = 1 << 48;
const PAGE: usize = 4096;
const HUGE_PAGE: usize = 2 * 1024 * 1024;

/// The host has no memory of the size asked for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("cannot allocate {0} bytes")]
pub struct OutOfMemory(pub u64);

#[derive(Debug)]
enum Backing {
    Heap(Layout),
    Mapping { start: *mut libc::c_void, bytes: usize },
}

/// Zeroed memory. The pages of a large allocation are committed when first touched.
#[derive(Debug)]
pub struct Allocation {
    start: NonNull<u8>,
    len: usize,
    backing: Backing,
    /// Whether its pages can be mapped a second time.
    is_shared: bool,
    /// The allocator counts those on the heap.
    _claim: Option<Claim>,
}

// SAFETY: the allocation is owned, and its bytes are reached only through `MemoryRange`.
unsafe impl Send for Allocation {}
// SAFETY: as above.
unsafe impl Sync for Allocation {}

impl Allocation {
    pub fn new(size: u64) -> Result<Self, OutOfMemory> {
        let allocation = match size as usize {
            _ if size > MOST_BYTES => None,
            len if len < MAPPED_BYTES => Self::on_heap(len),
            len => Self::mapped(len),
        };
        allocation.ok_or(OutOfMemory(size))
    }

    /// Address space, whose pages the caller counts as it touches them.
    pub fn reserve(size: u64) -> Result<Self, OutOfMemory> {
        let mut allocation = Self::new(size)?;
        allocation._claim = None;
        Ok(allocation)
    }

    fn on_heap(len: usize) -> Option<Self> {
        let layout = Layout::from_size_align(len + SLACK, ALIGNMENT).ok()?;
        // SAFETY: the layout's size is not zero.
        let start = NonNull::new(unsafe { alloc::alloc_zeroed(layout) })?;
        Some(Self { start, len, backing: Backing::Heap(layout), is_shared: false, _claim: None })
    }

    fn mapped(len: usize) -> Option<Self> {
        let huge = len >= HUGE_PAGE;
        let bytes = len + SLACK + if huge { HUGE_PAGE } else { 0 };
        let (protection, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
        // SAFETY: a new anonymous mapping overlaps nothing.
        let mapping = unsafe { libc::mmap(ptr::null_mut(), bytes, protection, flags, -1, 0) };
        if mapping == libc::MAP_FAILED {
            return None;
        }
        let mut start = mapping.cast::<u8>();
        if huge {
            start = start.map_addr(|address| address.next_multiple_of(HUGE_PAGE));
            // Whole huge pages only: a partly used one would commit memory that nobody asked for.
            // SAFETY: the range lies in the mapping, and the advice does not change its contents.
            unsafe { libc::madvise(start.cast(), len - len % HUGE_PAGE, libc::MADV_HUGEPAGE) };
        }
        let backing = Backing::Mapping { start: mapping, bytes };
        Some(Self { start: NonNull::new(start)?, len, backing, is_shared: false, _claim: Some(Claim::new(len)) })
    }

    /// The first `size` bytes of a file, which is at least that long, shared with whoever else maps it.
    pub fn of_file(file: BorrowedFd, size: u64) -> Result<Self, OutOfMemory> {
        // The file goes over the start of an anonymous mapping, whose end is the slack.
        let mut allocation =
            (size <= MOST_BYTES).then(|| Self::mapped(size as usize)).flatten().ok_or(OutOfMemory(size))?;
        let (protection, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_SHARED | libc::MAP_FIXED);
        // SAFETY: the pages that are replaced belong to `allocation`, and nothing has used them.
        let mapping = unsafe {
            libc::mmap(allocation.start.as_ptr().cast(), allocation.len, protection, flags, file.as_raw_fd(), 0)
        };
        allocation.is_shared = true;
        if mapping == libc::MAP_FAILED { Err(OutOfMemory(size)) } else { Ok(allocation) }
    }

    /// The first words, for an allocation that is reached in no other way.
    pub fn counters<const N: usize>(&self) -> &[AtomicU64; N] {
        assert!(size_of::<[AtomicU64; N]>() <= self.len);
        // SAFETY: the allocation is aligned, has these bytes, and lasts as long as the reference.
        unsafe { self.start.cast().as_ref() }
    }

    /// All of the allocation.
    ///
    /// # Safety
    /// Neither the range nor any made from it is accessed after the allocation is dropped.
    pub unsafe fn range(&self) -> MemoryRange {
        MemoryRange { start: self.start.as_ptr(), len: self.len }
    }
}

/// Zeroed memory that only the driver uses, and that can therefore be lent. A large one gets huge pages.
#[derive(Debug)]
pub struct PrivateMemory(Allocation);

impl PrivateMemory {
    pub fn new(size: u64) -> Result<Self, OutOfMemory> {
        Allocation::new(size).map(Self)
    }

    /// Aligned to [`ALIGNMENT`].
    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: the bytes are owned and initialised, and no `MemoryRange` is ever made of them.
        unsafe { std::slice::from_raw_parts_mut(self.0.start.as_ptr(), self.0.len) }
    }
}

impl Drop for Allocation {
    fn drop(&mut self) {
        match self.backing {
            // SAFETY: the block was allocated with this layout.
            Backing::Heap(layout) => unsafe { alloc::dealloc(self.start.as_ptr(), layout) },
            Backing::Mapping { start, bytes } => {
                // SAFETY: this is the whole mapping, and it is owned.
                unsafe { libc::munmap(start, bytes) };
            }
        }
    }
}

/// A range of device memory. At least [`SLACK`] readable bytes follow it, unless it is a buffer in the application's own
/// memory. Only [`Self::gather`] and [`Self::read_padded`] need them.
///
/// The application and any number of threads may hold the same bytes, so they are copied in and out and never lent.
/// Any bit pattern is a valid value, and nothing read is trusted, so an application's data race only yields junk.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MemoryRange {
    start: *mut u8,
    len: usize,
}

// SAFETY: see the type's description.
unsafe impl Send for MemoryRange {}
// SAFETY: see the type's description.
unsafe impl Sync for MemoryRange {}

impl Default for MemoryRange {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl MemoryRange {
    pub const EMPTY: Self = {
        const ZEROS: &[u128; SLACK / 16] = &[0; SLACK / 16];
        Self { start: ZEROS.as_ptr().cast_mut().cast(), len: 0 }
    };

    /// Memory that the application owns.
    ///
    /// # Safety
    /// The bytes stay valid while the range, or any made from it, is in use. Unless that use is only copying, so do
    /// [`SLACK`] bytes after the part that is used.
    pub unsafe fn from_raw(start: *mut u8, len: usize) -> Self {
        Self { start, len }
    }

    #[inline]
    pub fn as_ptr(self) -> *mut u8 {
        self.start
    }

    /// The host address.
    #[inline]
    pub fn address(self) -> u64 {
        self.start.expose_provenance() as u64
    }

    #[inline]
    pub fn len(self) -> usize {
        self.len
    }

    #[inline]
    pub fn is_empty(self) -> bool {
        self.len == 0
    }

    /// The part of `offset..offset + size` that lies in the range. `VK_WHOLE_SIZE` therefore needs no special case.
    #[inline]
    pub fn clamped(self, offset: u64, size: u64) -> Self {
        let offset = offset.min(self.len as u64) as usize;
        Self { start: self.start.wrapping_add(offset), len: size.min((self.len - offset) as u64) as usize }
    }

    /// Everything from `offset` on.
    #[inline]
    pub fn tail(self, offset: u64) -> Self {
        self.clamped(offset, u64::MAX)
    }

    /// As much of the range as [`SLACK`] certainly follows. The application's own memory ends only where a page does.
    #[inline]
    pub fn with_slack(self) -> Self {
        let left_in_page = (self.start.addr() + self.len).wrapping_neg() % PAGE;
        if self.len + left_in_page < SLACK {
            return Self::EMPTY;
        }
        Self { start: self.start, len: self.len - SLACK.saturating_sub(left_in_page) }
    }

    /// `offset..offset + len`, if all of it lies in the range.
    #[inline]
    pub fn get(self, offset: usize, len: usize) -> Option<Self> {
        (offset.checked_add(len)? <= self.len).then(|| Self { start: self.start.wrapping_add(offset), len })
    }

    /// `offset..offset + len`.
    ///
    /// # Panics
    /// If it does not lie in the range. The same holds for the other methods that take an offset and return no `Option`.
    #[inline]
    #[track_caller]
    pub fn slice(self, offset: usize, len: usize) -> Self {
        self.get(offset, len).expect("an access lies outside its buffer or image")
    }

    /// The value at `offset`, if all of it lies in the range.
    #[inline]
    pub fn try_read<T: Pod>(self, offset: usize) -> Option<T> {
        let source = self.get(offset, size_of::<T>())?;
        // SAFETY: in bounds, and any bits are a `T`.
        Some(unsafe { source.start.cast::<T>().read_unaligned() })
    }

    #[inline]
    #[track_caller]
    pub fn read<T: Pod>(self, offset: usize) -> T {
        // SAFETY: `slice` checks the bounds, and any bits are a `T`.
        unsafe { self.slice(offset, size_of::<T>()).start.cast::<T>().read_unaligned() }
    }

    #[inline]
    #[track_caller]
    pub fn write<T: Pod>(self, offset: usize, value: T) {
        // SAFETY: `slice` checks the bounds.
        unsafe { self.slice(offset, size_of::<T>()).start.cast::<T>().write_unaligned(value) }
    }

    #[inline]
    #[track_caller]
    pub fn read_bytes(self, offset: usize, bytes: &mut [u8]) {
        // SAFETY: `slice` checks the bounds, and device memory is never lent, so `bytes` lies elsewhere.
        unsafe { ptr::copy_nonoverlapping(self.slice(offset, bytes.len()).start, bytes.as_mut_ptr(), bytes.len()) }
    }

    #[inline]
    #[track_caller]
    pub fn write_bytes(self, offset: usize, bytes: &[u8]) {
        // SAFETY: as in `read_bytes`.
        unsafe { ptr::copy_nonoverlapping(bytes.as_ptr(), self.slice(offset, bytes.len()).start, bytes.len()) }
    }

    /// The `SIZE` bytes at each offset. An offset past the end gives junk.
    #[inline(always)]
    pub fn gather<S: Simd, const SIZE: usize>(self, offsets: u32x16<S>) -> [[u8; SIZE]; 16] {
        const { assert!(SIZE <= SLACK) };
        let (bounded, mut values) = (offsets.min(self.len.min(u32::MAX as usize) as u32), [[0; SIZE]; 16]);
        for (value, offset) in values.iter_mut().zip(bounded.as_array()) {
            // Volatile reads keep the offsets in memory. Extracting them is slower, and so are gather instructions.
            // SAFETY: the read starts no later than the range's end, and `SLACK` readable bytes follow that.
            *value = unsafe { self.start.add(ptr::read_volatile(offset) as usize).cast::<[u8; SIZE]>().read() };
        }
        values
    }

    /// The `SIZE` bytes at an offset. An offset past the end gives junk.
    #[inline(always)]
    pub fn read_padded<const SIZE: usize>(self, offset: u32) -> [u8; SIZE] {
        const { assert!(SIZE <= SLACK) };
        // SAFETY: the read starts no later than the range's end, and `SLACK` readable bytes follow that.
        unsafe { self.start.add(self.len.min(offset as usize)).cast::<[u8; SIZE]>().read() }
    }

    /// Copies all of `source` to the start of the range. The two may overlap.
    #[inline]
    #[track_caller]
    pub fn copy_from(self, source: Self) {
        // SAFETY: `slice` checks the bounds.
        unsafe { ptr::copy(source.start, self.slice(0, source.len).start, source.len) }
    }

    /// Repeats `pattern` over the range, whose length is a multiple of the pattern's.
    pub fn fill(self, pattern: &[u8]) {
        self.repeat(&Pattern::new(pattern));
    }

    /// As [`Self::fill`], with a pattern that serves many ranges.
    pub fn repeat(self, pattern: &Pattern) {
        if pattern.is_one_byte {
            // SAFETY: exactly the range.
            return unsafe { self.start.write_bytes(pattern.run[0], self.len) };
        }
        for offset in (0..self.len).step_by(Pattern::BYTES) {
            self.write_bytes(offset, &pattern.run[..Pattern::BYTES.min(self.len - offset)]);
        }
    }
}

/// A texel, repeated until it is worth a copy.
pub struct Pattern {
    run: [u8; Self::BYTES],
    is_one_byte: bool,
}

impl Pattern {
    /// A multiple of every texel size.
    const BYTES: usize = 768;

    pub fn new(texel: &[u8]) -> Self {
        assert!(Self::BYTES.is_multiple_of(texel.len()));
        let (mut run, mut filled) = ([0; Self::BYTES], texel.len());
        run[..filled].copy_from_slice(texel);
        while filled < Self::BYTES {
            run.copy_within(..filled.min(Self::BYTES - filled), filled);
            filled *= 2;
        }
        Self { run, is_one_byte: texel.iter().all(|&byte| byte == texel[0]) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn allocations_are_zeroed_aligned_and_bounded() {
        for size in [1, 70_000, 5 << 20] {
            let allocation = Allocation::new(size).unwrap();
            // SAFETY: the allocation outlives the range.
            let range = unsafe { allocation.range() };
            assert_eq!(range.address() % ALIGNMENT as u64, 0);
            assert_eq!(range.try_read::<u8>(size as usize - 1), Some(0));
            assert_eq!(range.try_read::<u16>(size as usize - 1), None);
            assert_eq!(range.clamped(size + 1, 4).len(), 0);
        }
        assert_eq!(Allocation::new(u64::MAX).unwrap_err(), OutOfMemory(u64::MAX));
    }

    #[test]
    fn fill_repeats_its_pattern_and_stops_at_the_end() {
        let allocation = Allocation::new(2000).unwrap();
        // SAFETY: the allocation outlives the range.
        let range = unsafe { allocation.range() };
        for texel in [&[7][..], &[5, 5], &[1, 2, 3], &[1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]] {
            for len in [0, 12, 768, 1992] {
                range.fill(&[0]);
                range.slice(0, len).fill(texel);
                let expected = |offset: usize| if offset < len { texel[offset % texel.len()] } else { 0 };
                assert!((0..2000).all(|offset| range.read::<u8>(offset) == expected(offset)), "{texel:?} in {len}");
            }
        }
    }
}
