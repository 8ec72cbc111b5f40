//! Tells a child of `fork` from its parent. The child has the parent's memory, but none of the driver's threads, and
//! any lock that one of them held stays locked.

use std::sync::atomic::{AtomicU32, Ordering};
use std::sync::{Once, OnceLock};

/// How many forks lie between this process and the first that asked.
static DEPTH: AtomicU32 = AtomicU32::new(0);

/// This process, or one that it has descended from.
#[derive(Clone, Copy, Debug)]
pub struct Process(u32);

impl Default for Process {
    /// This process.
    #[inline]
    fn default() -> Self {
        extern "C" fn in_child() {
            DEPTH.fetch_add(1, Ordering::Relaxed);
        }
        static WATCHING: Once = Once::new();
        // SAFETY: the handler is async-signal-safe, and the driver is never unloaded.
        WATCHING.call_once(|| _ = unsafe { libc::pthread_atfork(None, None, Some(in_child)) });
        Self(DEPTH.load(Ordering::Relaxed))
    }
}

impl Process {
    #[inline]
    pub fn is_ancestor(self) -> bool {
        self.0 != DEPTH.load(Ordering::Relaxed)
    }
}

/// A static that each process makes for itself. An ancestor's value is never used or dropped.
pub struct PerProcess<T> {
    make: fn() -> T,
    value: OnceLock<T>,
    child: OnceLock<Box<Self>>,
}

impl<T> PerProcess<T> {
    pub const fn new(make: fn() -> T) -> Self {
        Self { make, value: OnceLock::new(), child: OnceLock::new() }
    }

    #[inline]
    pub fn get(&self) -> &T {
        let own = (0..Process::default().0).fold(self, |it, _| it.child.get_or_init(|| Box::new(Self::new(it.make))));
        own.value.get_or_init(self.make)
    }
}
