//! The threads of a job, which all its steps use in turn.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crate::{Error, ErrorKind, Result};

/// More threads than this only cost memory.
const MAX_THREADS: usize = 1024;
/// How long the calling thread waits for the workers before it gets a chance to stop.
pub(crate) const HEARTBEAT: Duration = Duration::from_millis(100);

pub(crate) fn lock<T: ?Sized>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The error for work that a panic has left undone.
pub(crate) fn failed() -> Error {
    Error::new(ErrorKind::Io, "a worker thread failed")
}

struct Thread {
    tasks: Sender<Box<dyn FnOnce() + Send>>,
    done: Receiver<()>,
    handle: JoinHandle<()>,
}

impl Thread {
    fn new() -> Result<Self> {
        let ((tasks, queue), (report, done)) = (mpsc::channel::<Box<dyn FnOnce() + Send>>(), mpsc::channel());
        let work = move || {
            for task in queue {
                task();
                let _nobody_may_wait = report.send(());
            }
        };
        let handle = std::thread::Builder::new().name("parparaw".into()).spawn(work);
        Ok(Self { tasks, done, handle: handle.map_err(|error| Error::io("cannot start a thread", error))? })
    }
}

/// The threads that have no task. They end with the job.
#[derive(Default)]
struct Idle(Mutex<Vec<Thread>>);

impl Drop for Idle {
    fn drop(&mut self) {
        let handles: Vec<_> = lock(&self.0).drain(..).map(|thread| thread.handle).collect();
        handles.into_iter().for_each(|handle| drop(handle.join()));
    }
}

/// Threads are started as they are first needed, so a small job has none.
#[derive(Clone)]
pub(crate) struct Workers {
    idle: Arc<Idle>,
    /// The most that a step uses.
    pub threads: usize,
}

/// A task under way. Dropping this leaves its thread to end by itself, as one must that waits on a pipe.
pub(crate) struct Running {
    thread: Thread,
    home: Arc<Idle>,
}

impl Running {
    /// Waits until the task has ended and has dropped all that it held.
    pub fn wait(self) {
        self.wait_with(|| {});
    }

    fn wait_with(self, mut heartbeat: impl FnMut()) {
        loop {
            match self.thread.done.recv_timeout(HEARTBEAT) {
                Ok(()) => return lock(&self.home.0).push(self.thread),
                Err(RecvTimeoutError::Timeout) => heartbeat(),
                Err(RecvTimeoutError::Disconnected) => return,
            }
        }
    }
}

impl Workers {
    /// By default there is one for each core.
    pub fn new(threads: Option<usize>) -> Self {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        Self { idle: Arc::default(), threads: threads.unwrap_or_else(cores).min(MAX_THREADS) }
    }

    /// How many inputs may be open at a time: one for each thread, within half of what the system allows.
    pub fn most_open_files(&self) -> usize {
        #[cfg(unix)]
        let limit = rustix::process::getrlimit(rustix::process::Resource::Nofile).current;
        #[cfg(not(unix))]
        let limit: Option<u64> = None;
        limit.map_or(self.threads, |limit| (limit / 2).clamp(1, self.threads as u64) as usize)
    }

    pub fn start(&self, task: impl FnOnce() + Send + 'static) -> Result<Running> {
        let idle = lock(&self.idle.0).pop();
        let thread = idle.map_or_else(Thread::new, Ok)?;
        thread.tasks.send(Box::new(task)).map_err(|_| failed())?;
        Ok(Running { thread, home: Arc::clone(&self.idle) })
    }

    /// Gives what `work` makes of each number below `count`, in order, up to the first for which it gives
    /// nothing. It may open one file at a time. Meanwhile `heartbeat` is called, and can stop it.
    pub fn map<T: Send + 'static>(
        &self,
        count: usize,
        work: impl Fn(usize) -> Option<T> + Send + Sync + 'static,
        heartbeat: impl Fn() -> Result<()>,
    ) -> Result<Vec<T>> {
        if self.most_open_files().min(count) < 2 {
            return map_here(count, work, heartbeat);
        }
        let shared = Arc::new((AtomicUsize::new(0), work, Mutex::new(Vec::new())));
        let (next, _, results) = &*shared;
        let task = |_| {
            let shared = Arc::clone(&shared);
            self.start(move || {
                let (next, work, results) = &*shared;
                let numbers = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                let own = numbers.take_while(|&number| number < count);
                let own: Vec<_> = own.map_while(|number| Some((number, work(number)?))).collect();
                next.store(count, Ordering::Relaxed);
                lock(results).extend(own);
            })
        };
        let mut outcome = Ok(());
        let mut note = |result: Result<()>| {
            if result.is_err() && outcome.is_ok() {
                next.store(count, Ordering::Relaxed);
                outcome = result;
            }
        };
        for running in (0..self.most_open_files().min(count)).map(task).collect::<Vec<_>>() {
            match running {
                Ok(running) => running.wait_with(|| note(heartbeat())),
                Err(error) => note(Err(error)),
            }
        }
        let mut results = std::mem::take(&mut *lock(results));
        results.sort_unstable_by_key(|&(number, _)| number);
        let in_order = (0..).zip(results).take_while(|(place, (number, _))| place == number);
        outcome.map(|()| in_order.map(|(_, (_, result))| result).collect())
    }
}

/// As [`Workers::map`], on the calling thread.
fn map_here<T>(
    count: usize,
    work: impl Fn(usize) -> Option<T>,
    heartbeat: impl Fn() -> Result<()>,
) -> Result<Vec<T>> {
    let (mut results, mut last_beat) = (Vec::new(), Instant::now());
    for result in (0..count).map_while(work) {
        results.push(result);
        if results.len() < count && last_beat.elapsed() >= HEARTBEAT {
            heartbeat()?;
            last_beat = Instant::now();
        }
    }
    Ok(results)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_keep_their_order_and_end_at_the_first_gap() {
        for workers in [1, 4].map(|threads| Workers::new(Some(threads))) {
            let squares = workers.map(500, |number| (number != 300).then_some(number * number), || Ok(()));
            assert!(squares.unwrap().into_iter().eq((0..300).map(|number| number * number)));
        }
    }

    #[test]
    fn the_heartbeat_stops_the_work() {
        for workers in [1, 4].map(|threads| Workers::new(Some(threads))) {
            let slow = |number| {
                std::thread::sleep(HEARTBEAT / 4);
                Some(number)
            };
            assert!(workers.map(10_000, slow, || Err(failed())).is_err());
        }
    }

    #[test]
    fn steps_share_their_threads() {
        let workers = Workers::new(Some(3));
        let threads = || workers.map(100, |_| Some(std::thread::current().id()), || Ok(())).unwrap();
        let all: std::collections::HashSet<_> = (0..10).flat_map(|_| threads()).collect();
        assert!(all.len() <= 3 && !all.contains(&std::thread::current().id()));
    }
}
