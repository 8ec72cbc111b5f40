//! Keeps the application's signals away from the driver's threads.

use std::marker::PhantomData;
use std::{mem, ptr};

/// These come from the thread's own instructions. If one is blocked, the kernel ends the process without calling the
/// application's handler.
const SYNCHRONOUS: [libc::c_int; 6] =
    [libc::SIGSEGV, libc::SIGBUS, libc::SIGFPE, libc::SIGILL, libc::SIGTRAP, libc::SIGSYS];

/// Blocks asynchronous signals on this thread until it is dropped. A thread that is started meanwhile has them blocked
/// from its first instruction.
pub struct BlockedSignals {
    previous: libc::sigset_t,
    _on_one_thread: PhantomData<*const ()>,
}

impl BlockedSignals {
    pub fn enter() -> Self {
        // SAFETY: a set is an array of integers, and the pointers are valid.
        unsafe {
            let (mut blocked, mut previous) = mem::zeroed();
            libc::sigfillset(&mut blocked);
            for signal in SYNCHRONOUS {
                libc::sigdelset(&mut blocked, signal);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut previous);
            Self { previous, _on_one_thread: PhantomData }
        }
    }
}

impl Drop for BlockedSignals {
    fn drop(&mut self) {
        // SAFETY: the set is initialised.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.previous, ptr::null_mut()) };
    }
}
