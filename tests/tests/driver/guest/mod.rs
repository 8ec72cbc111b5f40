//! The driver shares a process with the application, and must leave it as it is.

mod callbacks;
#[cfg(target_arch = "x86_64")]
mod float_mode;
mod fork;
mod refusals;
mod threads;

use pumice_tests::*;
use std::fs;
use std::panic::{self, AssertUnwindSafe};

/// A field of the status of each of the driver's threads whose name starts with `name`.
fn thread_status(name: &str, field: &str) -> Vec<String> {
    let tasks = fs::read_dir("/proc/self/task").unwrap();
    let statuses = tasks.filter_map(|task| fs::read_to_string(task.unwrap().path().join("status")).ok());
    let value = |status: &str, field: &str| {
        status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(":\t")).expect(field).to_owned()
    };
    statuses.filter(|status| value(status, "Name").starts_with(name)).map(|status| value(&status, field)).collect()
}

fn worker_count() -> usize {
    thread_status("pumice-worker", "Name").len()
}

/// Fails if `body` fails or hangs in a child. The parent gets `value` back.
fn in_child<T>(value: T, body: impl FnOnce(T)) -> T {
    let mut status = 0;
    // SAFETY: no other thread of the test holds a lock, and the child ends without returning.
    unsafe {
        let child = libc::fork();
        if child == 0 {
            libc::alarm(60);
            libc::_exit(panic::catch_unwind(AssertUnwindSafe(|| body(value))).is_err().into());
        }
        assert_eq!((libc::waitpid(child, &mut status, 0), status), (child, 0));
    }
    value
}

/// A dispatch that is long enough to be shared between threads.
struct Work<'g> {
    gpu: &'g Gpu,
    outputs: Buffer<'g>,
    pipeline: Pipeline,
}

impl<'g> Work<'g> {
    const WORKGROUPS: u32 = 4096;

    fn new(gpu: &'g Gpu) -> Self {
        let shader = Spirv::compute(
            "layout(local_size_x = 64) in;
             layout(binding = 0) buffer Outputs { uint outputs[]; };
             void main() { outputs[gl_GlobalInvocationID.x] = 3 * gl_GlobalInvocationID.x + 1; }",
        );
        let outputs = gpu.zeroed::<u32>(64 * Self::WORKGROUPS as usize);
        Self { gpu, outputs, pipeline: gpu.compute(&shader).bind([outputs.storage()]).build() }
    }

    fn run(&self) {
        self.gpu.run(|commands| {
            commands.fill_buffer(self.outputs, 0, vk::WHOLE_SIZE, 0);
            commands.bind(&self.pipeline).dispatch([Self::WORKGROUPS, 1, 1]);
        });
    }

    fn check(&self) {
        let expected: Vec<u32> = (0..64 * Self::WORKGROUPS).map(|i| 3 * i + 1).collect();
        assert_same(&self.outputs.read(), &expected, "the dispatch");
    }

    fn run_and_check(&self) {
        self.run();
        self.check();
    }
}
