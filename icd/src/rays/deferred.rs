//! `VkDeferredOperationKHR`.
//!
//! The first thread to join runs the command. Whenever that has parallel work, it offers the parts to the other joined
//! threads instead of the driver's pool.

use crate::device::Device;
use crate::error::{Error, SUCCESS, Status};
use crate::ffi::{Allocator, Out};
use crate::lock;
use ash::vk;
use pumice_runtime::pool;
use pumice_runtime::queue::panic_message;
use pumice_runtime::rays::structure::Workers;
use std::any::Any;
use std::ops::Range;
use std::panic::{self, AssertUnwindSafe};
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

type Command<'a> = Box<dyn FnOnce(Option<&dyn Workers>) -> Status + 'a>;
type Job<'a> = &'a (dyn Fn(usize) + Sync);

/// A command that refers to its caller's arguments.
struct Deferred(Command<'static>);

// SAFETY: the specification lets any thread execute a deferred command, and has the application leave its arguments alone.
unsafe impl Send for Deferred {}

#[derive(Default)]
struct State {
    /// Until a thread joins.
    command: Option<Deferred>,
    is_pending: bool,
    result: vk::Result,
    /// The parallel work that the command waits for, with the parts that no thread has taken.
    job: Option<(Job<'static>, Range<usize>)>,
    unfinished_parts: usize,
    panic: Option<Box<dyn Any + Send>>,
}

#[derive(Default)]
pub struct DeferredOperation {
    state: Mutex<State>,
    changed: Condvar,
}

impl DeferredOperation {
    /// Takes parts of the present job, or waits for some, while the condition holds.
    fn help_while<'a>(
        &'a self,
        mut state: MutexGuard<'a, State>,
        condition: fn(&State) -> bool,
    ) -> MutexGuard<'a, State> {
        while condition(&state) {
            let Some((job, part)) = state.job.as_mut().and_then(|(job, parts)| Some((*job, parts.next()?))) else {
                state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
                continue;
            };
            drop(state);
            let outcome = panic::catch_unwind(AssertUnwindSafe(|| job(part)));
            state = lock(&self.state);
            state.panic = state.panic.take().or(outcome.err());
            state.unfinished_parts -= 1;
            if state.unfinished_parts == 0 {
                self.changed.notify_all();
            }
        }
        state
    }
}

impl Workers for DeferredOperation {
    fn threads(&self) -> usize {
        pool::threads()
    }

    fn for_each(&self, count: usize, job: Job) {
        let mut state = lock(&self.state);
        // SAFETY: this returns only when every part has finished and the job has been withdrawn.
        state.job = Some((unsafe { std::mem::transmute::<Job, Job<'static>>(job) }, 0..count));
        state.unfinished_parts = count;
        self.changed.notify_all();
        let mut state = self.help_while(state, |state| state.unfinished_parts > 0);
        state.job = None;
        if let Some(panic) = state.panic.take() {
            drop(state);
            panic::resume_unwind(panic);
        }
    }
}

/// Runs a command now, or defers it and then gives it the joined threads. It may borrow only its Vulkan command's
/// arguments, which the application keeps until the operation is complete.
pub fn run(operation: Option<&DeferredOperation>, command: impl FnOnce(Option<&dyn Workers>) -> Status) -> Status {
    let Some(operation) = operation else { return command(None) };
    let mut state = lock(&operation.state);
    if state.is_pending {
        return Err(Error::invalid("the deferred operation has not completed its earlier command"));
    }
    // SAFETY: valid usage keeps the arguments alive until the operation is complete.
    let command = unsafe { std::mem::transmute::<Command, Command<'static>>(Box::new(command)) };
    *state = State { command: Some(Deferred(command)), is_pending: true, ..State::default() };
    Ok(vk::Result::OPERATION_DEFERRED_KHR)
}

/// Runs a command that is over sooner than a thread could join it.
pub fn run_at_once(operation: Option<&DeferredOperation>, command: impl FnOnce()) -> Status {
    command();
    let Some(operation) = operation else { return SUCCESS };
    lock(&operation.state).result = vk::Result::SUCCESS;
    Ok(vk::Result::OPERATION_NOT_DEFERRED_KHR)
}

pub fn create_deferred_operation(_: &Device, _: Allocator, out: Out<vk::DeferredOperationKHR>) -> Status {
    out.create(DeferredOperation::default())
}

pub fn get_max_concurrency(_: &Device, operation: &DeferredOperation) -> u32 {
    if lock(&operation.state).is_pending { pool::threads() as u32 } else { 0 }
}

pub fn get_result(_: &Device, operation: &DeferredOperation) -> vk::Result {
    let state = lock(&operation.state);
    if state.is_pending { vk::Result::NOT_READY } else { state.result }
}

/// A thread stays until the operation is complete, since more work may come at any time.
pub fn join(device: &Device, operation: &DeferredOperation) -> Status {
    let mut state = lock(&operation.state);
    let Some(Deferred(command)) = state.command.take() else {
        drop(operation.help_while(state, |state| state.is_pending));
        return SUCCESS;
    };
    drop(state);
    let outcome = panic::catch_unwind(AssertUnwindSafe(|| command(Some(operation))));
    let outcome = outcome.unwrap_or_else(|panic| Err(Error::new(vk::Result::ERROR_UNKNOWN, panic_message(&*panic))));
    let result = outcome.unwrap_or_else(|Error { code, message, .. }| {
        device.messengers.error(&format!("a deferred operation: {message} ({code:?})"));
        code
    });
    let mut state = lock(&operation.state);
    (state.is_pending, state.result) = (false, result);
    operation.changed.notify_all();
    SUCCESS
}
