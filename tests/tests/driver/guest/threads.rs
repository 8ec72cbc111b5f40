//! The driver's threads take neither the signals nor the affinity of the thread that starts them.

use super::{Work, thread_status, worker_count};
use crate::apart::apart;
use crate::system::eventually;
use pumice_tests::*;
use std::{fs, mem};

fn own_status(field: &str) -> String {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(":\t")).unwrap().into()
}

#[test]
fn only_signals_from_their_own_instructions_reach_the_threads() {
    apart([&["--threads", "3"]], || {
        let (before, gpu) = (own_status("SigBlk"), Gpu::new());
        Work::new(&gpu).run_and_check();
        assert_eq!(own_status("SigBlk"), before);
        let sent = [libc::SIGINT, libc::SIGTERM, libc::SIGALRM, libc::SIGCHLD, libc::SIGUSR1, libc::SIGRTMIN()];
        let faults = [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL];
        let is_right = |mask: &String| {
            let is_blocked = |signal: i32| u64::from_str_radix(mask, 16).unwrap() >> (signal - 1) & 1 == 1;
            sent.into_iter().all(is_blocked) && !faults.into_iter().any(is_blocked)
        };
        for name in ["pumice-worker", "pumice-queue", "pumice-compile"] {
            // The C library blocks every signal while a thread starts.
            eventually(|| {
                let masks = thread_status(name, "SigBlk");
                if !masks.is_empty() && masks.iter().all(is_right) { Ok(()) } else { Err(format!("{name}: {masks:?}")) }
            });
        }
    });
}

#[test]
fn a_pinned_first_user_neither_shrinks_nor_pins_the_pool() {
    apart([&[]], || {
        let (count, allowed) = (std::thread::available_parallelism().unwrap().get(), own_status("Cpus_allowed"));
        // SAFETY: a set is an array of integers, and the size is that of the set.
        unsafe {
            let mut set = mem::zeroed();
            libc::CPU_SET(libc::sched_getcpu() as usize, &mut set);
            assert_eq!(libc::sched_setaffinity(0, size_of_val(&set), &set), 0);
        }
        let (pinned, gpu) = (own_status("Cpus_allowed"), Gpu::new());
        Work::new(&gpu).run_and_check();
        eventually(|| {
            let (workers, masks) = (worker_count(), thread_status("pumice-", "Cpus_allowed"));
            let is_right = workers == count - 1 && masks.iter().all(|mask| *mask == allowed);
            if is_right { Ok(()) } else { Err(format!("{workers} workers, on {masks:?}")) }
        });
        assert_eq!(own_status("Cpus_allowed"), pinned);
    });
}
