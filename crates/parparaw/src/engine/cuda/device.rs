//! A pass's share of the GPU: a stream for each of the three things that go on at once, and device memory.
//!
//! Nothing here waits for other work in the context, or holds it up, so PyTorch or CuPy can run beside it.

use std::collections::BTreeMap;
use std::ffi::c_void;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use cust::error::CudaError;
use cust::event::{Event, EventFlags};
use cust::stream::{Stream, StreamWaitEventFlags};
use parparaw_kernels::arch::THREADS;
use parparaw_kernels::memory::Kernel;

use super::driver::{self, Driven, Handle, Status};
use super::gpu::{Gpu, Visit};
use super::memory::Heap;
use super::pinned::Pinned;
use crate::workers::lock;
use crate::{Error, Result};

/// The most pinned memory that waits for the next job.
const IDLE_PINNED: usize = 512 << 20;

/// One of the streams.
#[derive(Clone, Copy)]
pub(super) enum Queue {
    Transfer,
    Compute,
    Return,
}

pub(super) struct Device {
    pub heap: Heap,
    /// What queued kernels still have to read.
    uploads: Mutex<Vec<Pinned>>,
    /// The start and the end of each stage that may still be running.
    timed: Mutex<Vec<(&'static str, Event, Event)>>,
    ran_out_of_memory: AtomicBool,
    streams: [Stream; 3],
    /// Set by `drop`, and lasts until the fields above are gone.
    leaving: Option<Visit>,
    pub gpu: Arc<Gpu>,
}

/// A stream that does not take turns with the default one. `Stream::new` drops that flag.
fn stream() -> Result<Stream> {
    const NON_BLOCKING: u32 = 1;
    let mut stream = std::ptr::null_mut();
    // SAFETY: it writes one handle. A `Stream` is its handle and nothing else.
    unsafe {
        driver::cuStreamCreateWithPriority(&raw mut stream, NON_BLOCKING, 0).or_cannot("start the GPU")?;
        Ok(std::mem::transmute::<Handle, Stream>(stream))
    }
}

impl Device {
    /// The context must be current.
    pub fn new(gpu: &Arc<Gpu>) -> Result<Arc<Self>> {
        let started = || Ok((Heap::new(gpu)?, [stream()?, stream()?, stream()?]));
        let (heap, streams) = started().inspect_err(|_: &Error| gpu.forget())?;
        let (uploads, timed, ran_out_of_memory) = Default::default();
        Ok(Arc::new(Self {
            heap,
            uploads,
            timed,
            ran_out_of_memory,
            streams,
            leaving: None,
            gpu: Arc::clone(gpu),
        }))
    }

    /// The error for an allocation that failed. If memory ran out, a smaller partition may do.
    pub fn cannot_allocate(&self, status: Status) -> Error {
        self.ran_out_of_memory.store(status == Status::OUT_OF_MEMORY, Ordering::Relaxed);
        status.error("allocate memory for the GPU")
    }

    /// The error for a partition that is too large for the kernels.
    pub fn out_of_memory(&self) -> Error {
        self.cannot_allocate(Status::OUT_OF_MEMORY)
    }

    /// Whether memory ran out since this was last called.
    pub fn take_out_of_memory(&self) -> bool {
        self.ran_out_of_memory.swap(false, Ordering::Relaxed)
    }

    pub fn pin(&self, bytes: usize) -> Result<Pinned> {
        Pinned::new(&self.gpu, bytes).map_err(|status| self.cannot_allocate(status))
    }

    /// Keeps `pinned` until the kernels that are queued now have run.
    pub fn keep(&self, pinned: Pinned) {
        lock(&self.uploads).push(pinned);
    }

    pub fn stream(&self, queue: Queue) -> &Stream {
        &self.streams[queue as usize]
    }

    pub fn handle(&self, queue: Queue) -> Handle {
        self.stream(queue).as_inner().cast()
    }

    /// An event that happens when all that is in `queue` now is done.
    pub fn event(&self, queue: Queue) -> Result<Event> {
        let event = Event::new(EventFlags::DEFAULT);
        event
            .and_then(|event| event.record(self.stream(queue)).map(|()| event))
            .or_cannot("order the GPU's work")
    }

    /// Makes what joins `queue` from now on wait for `event`.
    pub fn after(&self, event: Event, queue: Queue) -> Result<()> {
        self.stream(queue).wait_event(event, StreamWaitEventFlags::DEFAULT).or_cannot("order the GPU's work")
    }

    /// Makes what joins `later` from now on wait for all that is in `earlier` now.
    pub fn order(&self, earlier: Queue, later: Queue) -> Result<()> {
        self.after(self.event(earlier)?, later)
    }

    pub fn wait(&self, queue: Queue) -> Result<()> {
        self.stream(queue).synchronize().or_cannot("finish the GPU's work")?;
        if let Queue::Compute = queue {
            lock(&self.uploads).clear();
        }
        Ok(())
    }

    /// Waits for each stream that still has work.
    pub fn wait_for_all(&self) -> Result<()> {
        [Queue::Return, Queue::Compute, Queue::Transfer].into_iter().try_for_each(|queue| {
            // SAFETY: the stream is alive.
            let is_idle = unsafe { driver::cuStreamQuery(self.handle(queue)) } == Status::SUCCESS;
            if is_idle { Ok(()) } else { self.wait(queue) }
        })
    }

    /// Frees all idle memory. No stream may have work.
    pub fn release_memory(&self) {
        lock(&self.uploads).clear();
        self.heap.idle.trim(0);
        self.gpu.pinned.trim(0);
    }

    /// Counts the time of what `enqueue` puts into `queue` towards `stage`.
    pub fn timed(
        &self,
        stage: &'static str,
        queue: Queue,
        enqueue: impl FnOnce() -> Result<()>,
    ) -> Result<()> {
        let start = self.event(queue)?;
        enqueue()?;
        let end = self.event(queue)?;
        lock(&self.timed).push((stage, start, end));
        Ok(())
    }

    /// Adds the times of the stages that have ended to `seconds`, and frees their events.
    pub fn settle_times(&self, seconds: &mut BTreeMap<&'static str, f64>) {
        lock(&self.timed).retain(|(stage, start, end)| {
            let elapsed = end.elapsed(start);
            *seconds.entry(stage).or_default() += elapsed.unwrap_or_default().as_secs_f64();
            elapsed == Err(CudaError::NotReady)
        });
    }

    /// Queues a kernel as a part of `stage`.
    ///
    /// # Safety
    ///
    /// Each of its arrays must be as the kernel's documentation says, and lie in a buffer of this device.
    pub unsafe fn launch<K: Kernel>(&self, stage: &'static str, kernel: &K) -> Result<()> {
        if kernel.blocks() == 0 {
            return Ok(());
        }
        let action = format!("run the kernel `{}`", K::NAME);
        let function = self.gpu.module.get_function(K::NAME).or_cannot(&action)?;
        let arguments = [std::ptr::from_ref(kernel).cast_mut().cast::<c_void>()];
        self.timed(stage, Queue::Compute, || {
            let stream = self.stream(Queue::Compute);
            // SAFETY: the entry point takes one `K`, and the caller answers for its arrays.
            unsafe { stream.launch(&function, kernel.blocks(), THREADS, kernel.shared_bytes(), &arguments) }
                .or_cannot(&action)
        })
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        self.leaving = self.gpu.enter().ok();
        if self.wait_for_all().is_err() {
            self.gpu.forget();
        }
        self.gpu.pinned.trim(IDLE_PINNED);
    }
}
