//! Runs the library on other threads, which never need the GIL. They ask for the bytes of file objects, and
//! `python/parparaw/_bridge.py` answers.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::ControlFlow;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use parparaw::Options;
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyOSError, PyValueError};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use crate::errors::exception;

/// The longest that a signal waits for its handler.
const PATIENCE: Duration = Duration::from_millis(50);
/// The most bytes asked of a file object at a time.
const MAX_READ: usize = 4 << 20;

/// A panic reaches Python as an exception, so poison has nothing more to tell.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(frozen, module = "parparaw._native")]
pub struct Channel {
    /// `None` tells that a task is done.
    sender: Sender<Option<Request>>,
    receiver: Mutex<Option<Receiver<Option<Request>>>>,
    closed: Arc<AtomicBool>,
}

#[pymethods]
impl Channel {
    #[new]
    fn new() -> Self {
        let (sender, receiver) = mpsc::channel();
        Self { sender, receiver: Mutex::new(Some(receiver)), closed: Arc::default() }
    }

    /// Waits without the GIL for a request, for a task to be done, or for a moment.
    fn wait(&self, py: Python<'_>) -> Option<Request> {
        py.detach(|| lock(&self.receiver).as_ref()?.recv_timeout(PATIENCE).ok()?)
    }

    /// Stops the work, and fails the reads that wait.
    fn close(&self) {
        self.closed.store(true, Ordering::Relaxed);
        lock(&self.receiver).take();
    }
}

impl Channel {
    /// Makes a run with these options stop when the channel is closed.
    pub fn watch(&self, options: Options) -> Options {
        let closed = Arc::clone(&self.closed);
        options.on_progress(move |_| match closed.load(Ordering::Relaxed) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        })
    }

    /// The file object that Python knows by this number.
    pub fn file(&self, number: usize) -> File {
        File { number, sender: self.sender.clone() }
    }

    pub fn start<T>(&self, work: impl FnOnce() -> parparaw::Result<T> + Send + 'static) -> PyResult<Task>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let task = Task(Arc::default());
        let (outcome, sender) = (Arc::clone(&task.0), self.sender.clone());
        thread::Builder::new().name("parparaw".into()).spawn(move || {
            let result = panic::catch_unwind(AssertUnwindSafe(work));
            *lock(&outcome) = Some(Box::new(move |py| {
                let result = result.unwrap_or_else(|payload| panic::resume_unwind(payload));
                result.map_err(exception)?.into_py_any(py)
            }));
            let _unless_closed = sender.send(None);
        })?;
        Ok(task)
    }
}

type Outcome = Box<dyn FnOnce(Python<'_>) -> PyResult<Py<PyAny>> + Send>;

#[pyclass(frozen, generic, module = "parparaw._native")]
pub struct Task(Arc<Mutex<Option<Outcome>>>);

#[pymethods]
impl Task {
    fn is_done(&self) -> bool {
        lock(&self.0).is_some()
    }

    fn result(&self, py: Python<'_>) -> PyResult<Py<PyAny>> {
        let outcome = lock(&self.0).take();
        outcome.ok_or_else(|| PyValueError::new_err("the task has no result"))?(py)
    }
}

#[pyclass(frozen, module = "parparaw._native")]
pub struct Request {
    #[pyo3(get)]
    file: usize,
    /// Where to seek first.
    #[pyo3(get)]
    offset: Option<u64>,
    #[pyo3(get)]
    size: usize,
    reply: Sender<Option<Vec<u8>>>,
}

#[pymethods]
impl Request {
    fn answer(&self, data: PyBackedBytes) -> PyResult<()> {
        if data.len() > self.size {
            return Err(PyOSError::new_err(format!("read({}) returned {} bytes", self.size, data.len())));
        }
        let _unless_abandoned = self.reply.send(Some(data.to_vec()));
        Ok(())
    }

    fn fail(&self) {
        let _unless_abandoned = self.reply.send(None);
    }
}

/// A file object as the library's threads see it.
pub struct File {
    number: usize,
    sender: Sender<Option<Request>>,
}

impl File {
    /// The first `len` bytes, of a file object that can seek.
    pub fn seekable(self, len: u64) -> SeekableFile {
        SeekableFile::new(len, move |offset, buffer| self.read_from(Some(offset), buffer))
    }

    fn read_from(&self, offset: Option<u64>, buffer: &mut [u8]) -> io::Result<usize> {
        let (reply, answer) = mpsc::channel();
        let request = Request { file: self.number, offset, size: buffer.len().min(MAX_READ), reply };
        let data = self.sender.send(Some(request)).ok().and_then(|()| answer.recv().ok()?);
        let data = data.ok_or_else(|| io::Error::other("the file object failed"))?;
        buffer[..data.len()].copy_from_slice(&data);
        Ok(data.len())
    }
}

impl Read for File {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_from(None, buffer)
    }
}

/// Its length is given, so that all processes see the same bytes of a file that is still growing.
pub struct SeekableFile {
    read_at: Box<ReadAt>,
    position: u64,
    len: u64,
}

type ReadAt = dyn Fn(u64, &mut [u8]) -> io::Result<usize> + Send;

impl SeekableFile {
    pub fn new(len: u64, read_at: impl Fn(u64, &mut [u8]) -> io::Result<usize> + Send + 'static) -> Self {
        Self { read_at: Box::new(read_at), position: 0, len }
    }
}

impl Read for SeekableFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let len = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let count = (self.read_at)(self.position, &mut buffer[..len])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for SeekableFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.len.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
