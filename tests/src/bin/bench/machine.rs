//! What plain Rust threads get out of this machine. Each function gives the milliseconds of its fastest run.

use crate::compute::STREAMED;
use crate::graphics::FILLED;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16};
use std::hint::black_box;
use std::sync::Barrier;
use std::thread;
use std::time::Instant;

const RUNS: usize = 200;
const ROUNDS: usize = 1 << 21;
/// Enough independent sums to hide the latency of a multiply-add, and few enough to stay in registers.
const CHAINS: usize = 12;

pub const STREAM_BYTES: f64 = 12.0 * STREAMED as f64;
pub const FILL_BYTES: f64 = 4.0 * (FILLED[0] * FILLED[1]) as f64;
pub const FLOPS: f64 = (2 * 16 * CHAINS * ROUNDS) as f64;

/// Each thread prepares its share of the work, and then all run it together.
fn fastest<Work: FnMut()>(threads: usize, prepare: impl Fn() -> Work + Sync) -> f64 {
    let together = Barrier::new(threads);
    let runs = || {
        let mut work = prepare();
        let run = |_| {
            together.wait();
            let start = Instant::now();
            work();
            (start, Instant::now())
        };
        (0..RUNS).map(run).collect::<Vec<_>>()
    };
    let spans: Vec<_> = thread::scope(|scope| {
        let threads: Vec<_> = (0..threads).map(|_| scope.spawn(runs)).collect();
        threads.into_iter().map(|thread| thread.join().expect("a measuring thread panicked")).collect()
    });
    let whole = |run: usize| {
        let (start, end) = spans.iter().map(|spans| spans[run]).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))?;
        Some((end - start).as_secs_f64() * 1e3)
    };
    (0..RUNS).filter_map(whole).fold(f64::INFINITY, f64::min)
}

/// The work of the `streaming` workload.
pub fn stream(threads: usize) -> f64 {
    #[inline(always)]
    fn pass<S: Simd>(simd: S, [x, y, z]: &mut [Vec<[f32; 16]>; 3]) {
        for ((x, y), z) in x.iter().zip(&*y).zip(z) {
            *z = (f32x16::simd_from(simd, *x) * 1.5 + f32x16::simd_from(simd, *y)).into();
        }
    }
    fastest(threads, || {
        let mut arrays = [(); 3].map(|()| vec![[1.0; 16]; STREAMED as usize / 16 / threads]);
        move || dispatch!(Level::new(), simd => pass(simd, black_box(&mut arrays)))
    })
}

pub fn fill(threads: usize) -> f64 {
    fastest(threads, || {
        let mut bytes = vec![1u8; FILL_BYTES as usize / threads];
        // SAFETY: exactly the vector's bytes. This is the C library's `memset`.
        move || unsafe { black_box(bytes.as_mut_ptr()).write_bytes(2, bytes.len()) }
    })
}

/// [`FLOPS`] operations in registers, with the widest vectors that the processor has.
pub fn multiply_adds(threads: usize) -> f64 {
    #[inline(always)]
    fn chains<S: Simd>(simd: S, rounds: usize) {
        let [factor, term] = black_box([0.5, 1.0]).map(|value| S::f32s::splat(simd, value));
        let [mut a, mut b, mut c, mut d, mut e, mut f, mut g, mut h, mut i, mut j, mut k, mut l] =
            black_box([term; CHAINS]);
        for _ in 0..rounds * 16 / factor.as_slice().len() {
            macro_rules! step(($($sum:ident)*) => { $($sum = $sum.mul_add(factor, term);)* });
            step!(a b c d e f g h i j k l);
        }
        black_box([a, b, c, d, e, f, g, h, i, j, k, l]);
    }
    fastest(threads, || || dispatch!(Level::new(), simd => chains(simd, ROUNDS / threads)))
}
