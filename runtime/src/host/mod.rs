//! The machine and the process that the driver is a guest in.

mod container;
mod fork;
mod processors;
mod signals;

pub use container::processor_quota;
pub use fork::{PerProcess, Process};
pub use processors::Processors;
pub use signals::BlockedSignals;

use std::sync::LazyLock;

/// The bytes of physical memory, or the container's limit if that is lower.
pub fn memory_bytes() -> u64 {
    static BYTES: LazyLock<u64> = LazyLock::new(|| {
        // SAFETY: `sysconf` has no preconditions.
        let [pages, page_size] =
            [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) }.max(0) as u64);
        container::memory_limit().unwrap_or(u64::MAX).min(pages * page_size)
    });
    *BYTES
}

/// `CLOCK_MONOTONIC` in nanoseconds.
pub fn timestamp() -> u64 {
    nanoseconds(libc::CLOCK_MONOTONIC)
}

/// `CLOCK_MONOTONIC_RAW` in nanoseconds.
pub fn raw_timestamp() -> u64 {
    nanoseconds(libc::CLOCK_MONOTONIC_RAW)
}

fn nanoseconds(clock: libc::clockid_t) -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is writable.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}
