//! A queue: a thread that executes submissions in order.

mod executor;

use crate::command::CommandList;
use crate::pool;
use crate::sync::{DeviceLost, Monitor, Semaphore, Signal};
use executor::Executor;
use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

/// A semaphore, and what to wait for or signal.
pub struct SemaphoreOperation {
    pub semaphore: Arc<Semaphore>,
    /// For a binary semaphore, [`QueueThread::submit`] chooses it.
    pub value: u64,
}

/// One batch of `vkQueueSubmit2`, or one `vkQueuePresentKHR`.
#[derive(Default)]
pub struct Submission {
    pub waits: Vec<SemaphoreOperation>,
    pub lists: Vec<Arc<CommandList>>,
    /// Work of the driver's own, which the queue's thread does after the lists.
    pub task: Option<Box<dyn FnOnce() + Send>>,
    pub signals: Vec<SemaphoreOperation>,
    pub fence: Option<Arc<Signal>>,
}

pub struct QueueThread {
    monitor: Arc<Monitor>,
    submitted: AtomicU64,
    completed: Arc<Signal>,
    /// `None` only while the queue is dropped.
    link: Option<Link>,
}

struct Link {
    /// Dropping this tells the thread to end.
    sender: mpsc::Sender<Submission>,
    /// Disconnects once the thread has let go of all that it was given.
    ended: Mutex<mpsc::Receiver<()>>,
}

impl QueueThread {
    /// Starts the thread. If a command panics, `report` gets the message, and then the device is lost.
    pub fn start(monitor: Arc<Monitor>, report: impl FnOnce(&str) + Send + 'static) -> std::io::Result<Self> {
        let ((sender, receiver), (running, ended)) = (mpsc::channel(), mpsc::channel());
        let completed = Arc::new(Signal::default());
        let shared = (Arc::clone(&monitor), Arc::clone(&completed));
        let work = move || {
            let (monitor, completed) = shared;
            if let Err(panic) = panic::catch_unwind(AssertUnwindSafe(|| serve(&receiver, &monitor, &completed))) {
                // Once the device is lost, shaders that are stopped have nothing to add.
                if !monitor.is_lost() {
                    report(panic_message(&*panic));
                }
                monitor.lose();
            }
        };
        pool::start("pumice-queue")?.spawn(move || {
            // rayon aborts the process if a job panics.
            _ = panic::catch_unwind(AssertUnwindSafe(work));
            drop(running);
        });
        Ok(Self {
            monitor,
            submitted: AtomicU64::new(0),
            completed,
            link: Some(Link { sender, ended: Mutex::new(ended) }),
        })
    }

    /// # Safety
    /// The descriptor sets that the commands bind, and whatever shaders reach through them, stay alive until the
    /// submission has completed.
    pub unsafe fn submit(&self, mut submission: Submission) -> Result<(), DeviceLost> {
        self.monitor.status()?;
        self.submitted.fetch_add(1, Ordering::Relaxed);
        submission.waits.iter_mut().for_each(|wait| wait.value = wait.semaphore.submit_wait(wait.value));
        submission.signals.iter_mut().for_each(|signal| signal.value = signal.semaphore.submit_signal(signal.value));
        self.link.as_ref().and_then(|link| link.sender.send(submission).ok()).ok_or(DeviceLost::Stopped)
    }

    pub fn wait_idle(&self) -> Result<(), DeviceLost> {
        let submitted = self.submitted.load(Ordering::Relaxed);
        self.monitor.wait(|| self.completed.value() >= submitted)
    }
}

impl Drop for QueueThread {
    /// Waits for the thread to finish what was submitted.
    fn drop(&mut self) {
        match self.link.take() {
            Some(Link { sender, ended }) if !self.monitor.is_inherited() => {
                drop(sender);
                _ = ended.into_inner().unwrap_or_else(PoisonError::into_inner).recv();
            }
            // The thread is in the parent, and may have been inside a channel at the fork.
            inherited => std::mem::forget(inherited),
        }
    }
}

/// The text of a caught panic.
pub fn panic_message(panic: &(dyn Any + Send)) -> &str {
    let owned = panic.downcast_ref::<String>().map(String::as_str);
    owned.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("a panic without a message")
}

fn serve(submissions: &mpsc::Receiver<Submission>, monitor: &Monitor, completed: &Signal) -> Result<(), DeviceLost> {
    for (count, Submission { waits, lists, task, signals, fence }) in (1..).zip(submissions) {
        for SemaphoreOperation { semaphore, value } in waits {
            monitor.wait(|| semaphore.signal.value() >= value)?;
        }
        let working = monitor.start_work();
        let mut executor = Executor::new(monitor);
        for list in &lists {
            // SAFETY: the promise made to `submit`.
            unsafe { executor.run(list)? };
        }
        // Once the application hears of completion, it may record again, and unshared lists keep their memory.
        drop(executor);
        drop(lists);
        if let Some(task) = task {
            task();
        }
        drop(working);
        for SemaphoreOperation { semaphore, value } in signals {
            monitor.signal(&semaphore.signal, value);
        }
        if let Some(fence) = fence {
            monitor.signal(&fence, 1);
        }
        monitor.signal(completed, count);
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::command::Command;
    use crate::memory::MemoryRange;
    use crate::transfer::Transfer;

    #[test]
    fn a_panic_is_reported_and_loses_the_device() {
        let (sender, receiver) = mpsc::channel();
        let queue =
            QueueThread::start(Arc::default(), move |message| sender.send(message.to_owned()).unwrap()).unwrap();
        let mut list = CommandList::default();
        list.push(Command::Transfer(Box::new(Transfer::Update { destination: MemoryRange::EMPTY, data: [1].into() })));
        // SAFETY: no descriptor set is bound.
        unsafe { queue.submit(Submission { lists: vec![Arc::new(list)], ..Submission::default() }).unwrap() };
        assert_eq!(queue.wait_idle(), Err(DeviceLost::Stopped));
        assert!(receiver.recv().unwrap().contains("outside its buffer"));
    }

    #[test]
    fn a_panic_behind_a_shader_on_any_worker_loses_only_its_device() {
        let run = |panics: bool| {
            let (sender, receiver) = mpsc::channel();
            let queue =
                QueueThread::start(Arc::default(), move |message| sender.send(message.to_owned()).unwrap()).unwrap();
            let last = pool::threads() - 1;
            let work =
                move |worker| pool::with_scratch(|_| pool::contain(|| assert!(!panics || worker < last, "planted")));
            let task = Box::new(move || pool::on_workers(usize::MAX, work));
            // SAFETY: there are no commands.
            unsafe { queue.submit(Submission { task: Some(task), ..Submission::default() }).unwrap() };
            (queue.wait_idle(), receiver.try_recv().ok())
        };
        assert_eq!(run(true), (Err(DeviceLost::Stopped), Some("planted".into())));
        assert_eq!(run(false), (Ok(()), None));
    }
}
