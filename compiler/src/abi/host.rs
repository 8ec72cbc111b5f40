//! What compiled code asks of the host, because the IR has no instructions for it.

use serde::{Deserialize, Serialize};
use std::sync::LazyLock;
use std::time::Instant;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[repr(u32)]
pub enum HostService {
    /// Nanoseconds, on one monotonic clock for all threads.
    Clock,
    /// `a * b + c` of three doubles, rounded once.
    Fma,
}

/// The operands' bits. The result replaces the first.
pub type HostWords = [u64; 3];
pub type HostFunction = extern "C" fn(HostService, &mut HostWords);

pub(super) extern "C" fn serve(service: HostService, words: &mut HostWords) {
    static START: LazyLock<Instant> = LazyLock::new(Instant::now);
    words[0] = match service {
        HostService::Clock => START.elapsed().as_nanos() as u64,
        HostService::Fma => {
            let [a, b, c] = words.map(f64::from_bits);
            a.mul_add(b, c).to_bits()
        }
    };
}
