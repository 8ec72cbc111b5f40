//! The pool of workers, which makes do with the threads that the host grants.

use super::start::Recruit;
use rayon::{ThreadBuilder, ThreadPool, ThreadPoolBuilder};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

/// How soon a host that has refused a thread is asked again.
const RETRY: Duration = Duration::from_millis(50);

/// The places in the pool that have no thread yet. To rayon, they look like threads that are busy.
struct Vacancies {
    places: Vec<ThreadBuilder>,
    refused: Option<Instant>,
}

pub struct Workers {
    pool: ThreadPool,
    running: AtomicUsize,
    vacancies: Mutex<Vacancies>,
}

impl Workers {
    /// Starts no thread yet. `count` is not 0.
    pub fn new(count: usize) -> Self {
        let mut places = Vec::new();
        let keep = |place| {
            places.push(place);
            Ok(())
        };
        let pool = ThreadPoolBuilder::new().num_threads(count).spawn_handler(keep).build();
        let vacancies = Mutex::new(Vacancies { places, refused: None });
        Self { pool: pool.expect("only starting a thread can fail"), running: AtomicUsize::new(0), vacancies }
    }

    /// The pool, unless it has no thread to take a job.
    pub fn staffed(&self) -> Option<&ThreadPool> {
        if self.running.load(Ordering::Relaxed) < self.pool.current_num_threads() {
            self.fill_vacancies();
        }
        (self.running.load(Ordering::Relaxed) > 0).then_some(&self.pool)
    }

    #[cold]
    fn fill_vacancies(&self) {
        let Vacancies { places, refused } = &mut *self.vacancies.lock().unwrap_or_else(PoisonError::into_inner);
        while refused.is_none_or(|time| time.elapsed() > RETRY)
            && let Some(place) = places.pop()
        {
            if let Ok(recruit) = Recruit::start("pumice-worker") {
                recruit.take(place);
                self.running.fetch_add(1, Ordering::Relaxed);
            } else {
                places.push(place);
                *refused = Some(Instant::now());
            }
        }
    }
}
