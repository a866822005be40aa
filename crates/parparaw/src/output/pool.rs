//! Threads that encode and compress.

use std::collections::VecDeque;
use std::io;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use arrow_array::{Array, RecordBatch};
use arrow_schema::ArrowError;

/// Each thread keeps memory of its own, and more than this would outrun the one that writes.
const MAX_THREADS: usize = 32;

/// The most bytes of Arrow data that wait to be encoded or written.
const MAX_BYTES: usize = 192 << 20;

type Job = Box<dyn FnOnce() + Send>;

/// Threads that start jobs in the order given. Dropping the pool waits for them.
pub(super) struct Pool {
    jobs: Option<Sender<Job>>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    pub fn new(threads: usize) -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(queue));
        let spawn = |_| {
            let queue = queue.clone();
            let next = move || queue.lock().ok()?.recv().ok();
            let work = move || std::iter::from_fn(next).for_each(|job| job());
            thread::Builder::new().name("encoder".into()).spawn(work)
        };
        Ok(Self {
            jobs: Some(jobs),
            threads: (0..threads.clamp(1, MAX_THREADS)).map(spawn).collect::<io::Result<_>>()?,
        })
    }

    pub fn threads(&self) -> usize {
        self.threads.len()
    }

    pub fn run<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Pending<T> {
        let (done, result) = mpsc::sync_channel(1);
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send(Box::new(move || drop(done.send(job()))));
        }
        Pending(result)
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// The result of a job, once it is done.
pub(super) struct Pending<T>(Receiver<T>);

impl<T> Pending<T> {
    /// A job that panics drops its sender, so this fails and does not hang.
    pub fn wait(self) -> io::Result<T> {
        self.0.recv().map_err(|_| io::Error::other("an encoder stopped"))
    }
}

/// Work that has been started and not yet written, oldest first. Its limits bound an output's memory.
pub(super) struct UnderWay<T> {
    items: VecDeque<(T, usize)>,
    bytes: usize,
    most: usize,
}

impl<T> UnderWay<T> {
    /// A queue for at most this many items.
    pub fn new(most: usize) -> Self {
        Self { items: VecDeque::new(), bytes: 0, most }
    }

    pub fn push(&mut self, item: T, bytes: usize) {
        self.items.push_back((item, bytes));
        self.bytes += bytes;
    }

    pub fn pop(&mut self) -> Option<T> {
        let (item, bytes) = self.items.pop_front()?;
        self.bytes -= bytes;
        Some(item)
    }

    /// The oldest item, if too much is under way. The newest is left to run, whatever its size.
    pub fn pop_excess(&mut self) -> Option<T> {
        let too_much = self.items.len() > self.most || (self.bytes > MAX_BYTES && self.items.len() > 1);
        if too_much { self.pop() } else { None }
    }
}

pub(super) fn bytes_in(batch: &RecordBatch) -> Result<usize, ArrowError> {
    batch.columns().iter().map(|column| column.to_data().get_slice_memory_size()).sum()
}
