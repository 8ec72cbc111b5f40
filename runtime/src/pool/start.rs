//! Every thread of the driver belongs to a rayon pool that is started here.

use pumice_compiler::{STACK_BYTES, use_default_float_mode};
use rayon::{ThreadPool, ThreadPoolBuilder};
use std::io;

/// Starts `count` threads with the stack and the floating-point mode that shaders need. Debuggers and profilers know
/// them by `name`. They end once the pool is dropped and its jobs are done.
pub fn start(name: &'static str, count: usize) -> io::Result<ThreadPool> {
    let builder = ThreadPoolBuilder::new().num_threads(count).thread_name(|_| name.into()).stack_size(STACK_BYTES);
    builder.start_handler(|_| use_default_float_mode()).build().map_err(io::Error::other)
}
