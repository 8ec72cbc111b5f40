//! The processors that the process may run on.

use std::{fs, mem};

/// The kernel keeps an affinity only for each thread. That of the process is taken to be their union, so that it does
/// not matter which thread asks.
pub struct Processors(libc::cpu_set_t);

impl Processors {
    fn of_thread(id: libc::pid_t) -> Option<Self> {
        // SAFETY: a set is an array of integers, and the size is that of the set.
        unsafe {
            let mut set = mem::zeroed();
            (libc::sched_getaffinity(id, size_of_val(&set), &mut set) == 0).then_some(Self(set))
        }
    }

    fn union(mut self, other: Self) -> Self {
        // SAFETY: every index is within the sets.
        unsafe {
            let indices = (0..libc::CPU_SETSIZE as usize).filter(|&index| libc::CPU_ISSET(index, &other.0));
            indices.for_each(|index| libc::CPU_SET(index, &mut self.0));
        }
        self
    }

    /// `None` if the kernel does not tell.
    pub fn of_process() -> Option<Self> {
        let tasks = fs::read_dir("/proc/self/task").into_iter().flatten();
        let listed = tasks.filter_map(|task| task.ok()?.file_name().to_str()?.parse().ok());
        // These two are known even without `/proc`.
        let (caller, main) = (0, std::process::id() as libc::pid_t);
        listed.chain([caller, main]).filter_map(Self::of_thread).reduce(Self::union)
    }

    pub fn count(&self) -> usize {
        // SAFETY: the set is initialised.
        unsafe { libc::CPU_COUNT(&self.0) as usize }
    }

    /// Lets the calling thread run on all of them. If the kernel refuses, the thread keeps its creator's affinity.
    pub fn admit_this_thread(&self) {
        // SAFETY: the size is that of the set.
        unsafe { libc::sched_setaffinity(0, size_of_val(&self.0), &self.0) };
    }
}
