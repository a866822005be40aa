//! The GPU, with the kernels loaded and a stream for each of the three things that go on at once.

use std::collections::BTreeMap;
use std::ffi::{CStr, c_char, c_void};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cust::context::{Context, CurrentContext};
use cust::device::DeviceAttribute;
use cust::error::{CudaError, CudaResult};
use cust::event::{Event, EventFlags};
use cust::module::Module;
use cust::stream::{Stream, StreamFlags, StreamWaitEventFlags};
use parparaw_kernels::arch::THREADS;
use parparaw_kernels::memory::Kernel;

use super::memory::Pools;
use crate::{Error, ErrorKind, Result};

const PTX: &str = include_str!("kernels.ptx");
/// The compute capability that the PTX is written for.
const OLDEST: (i32, i32) = (7, 0);

/// One of the streams.
#[derive(Clone, Copy)]
pub(super) enum Queue {
    Transfer,
    Compute,
    Return,
}

/// What the stages took, and the events of those that may still be running.
#[derive(Default)]
struct Times {
    seconds: BTreeMap<&'static str, f64>,
    older: Vec<(&'static str, Event, Event)>,
    newer: Vec<(&'static str, Event, Event)>,
}

pub(super) struct Device {
    pub pools: Pools,
    pub multiprocessors: u32,
    times: Mutex<Times>,
    ran_out_of_memory: AtomicBool,
    streams: [Stream; 3],
    module: Module,
    // All of the above are freed in it, so it goes after them.
    context: Context,
    /// Set by `drop`, and lasts until the other fields are gone.
    leaving: Option<Visit>,
}

/// Gives the thread back the context that it had. The caller may use CUDA too, on another device, and its
/// calls go to whichever context is current.
#[must_use]
pub(super) struct Visit {
    callers_context: usize,
}

impl Visit {
    fn begin() -> Self {
        let mut context = std::ptr::null_mut();
        // SAFETY: it writes one handle. If it fails, the driver has not started and there is no context.
        unsafe { cust::sys::cuCtxGetCurrent(&raw mut context) };
        Self { callers_context: context as usize }
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        // SAFETY: the handle is null or the caller's, who has not run since it was current.
        unsafe { cust::sys::cuCtxSetCurrent(self.callers_context as cust::sys::CUcontext) };
    }
}

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Turns the driver's status into an error that says what could not be done.
pub(super) trait Driven<T> {
    fn or_cannot(self, action: &str) -> Result<T>;
}

impl<T> Driven<T> for CudaResult<T> {
    fn or_cannot(self, action: &str) -> Result<T> {
        self.map_err(|cause| cannot(action, cause))
    }
}

fn cannot(action: &str, cause: CudaError) -> Error {
    unusable(&format!("cannot {action}: {} ({cause:?})", cause.to_string().trim_matches('"')))
}

fn unusable(cause: &str) -> Error {
    Error::new(ErrorKind::Device, format!("{cause}; --engine cpu needs no GPU"))
}

/// Not through `cust`, to which the usual faults of an installation are all "unknown error", and which
/// panics on showing one if the library is the toolkit's stub.
fn start_driver() -> Result<()> {
    unsafe extern "C" {
        safe fn cuInit(flags: u32) -> u32;
        safe fn cuGetErrorString(status: u32, text: &mut *const c_char) -> u32;
    }
    const STUB_LIBRARY: u32 = 34;
    let (status, mut text) = (cuInit(0), std::ptr::null());
    let cause = match status {
        0 => return Ok(()),
        STUB_LIBRARY => "the libcuda.so.1 that was loaded is the toolkit's stub, and not the driver".into(),
        // SAFETY: on success the driver has pointed it at a static C string.
        _ if cuGetErrorString(status, &mut text) == 0 => unsafe { CStr::from_ptr(text) }.to_string_lossy(),
        _ => "the driver does not start".into(),
    };
    Err(unusable(&format!("cannot find a GPU: {cause} (CUDA error {status})")))
}

impl Device {
    /// Opens the first device that the driver shows.
    pub fn open() -> Result<Self> {
        start_driver()?;
        let device = cust::device::Device::get_device(0).or_cannot("find a GPU")?;
        let ask = |attribute| device.get_attribute(attribute).or_cannot("query the GPU");
        let (major, minor) =
            (ask(DeviceAttribute::ComputeCapabilityMajor)?, ask(DeviceAttribute::ComputeCapabilityMinor)?);
        if (major, minor) < OLDEST {
            return Err(unusable(&format!("the GPU is sm_{major}{minor}, older than sm_70")));
        }
        // A new context makes itself current.
        let _visit = Visit::begin();
        let context = Context::new(device).or_cannot("start the GPU")?;
        let module = Module::from_ptx(PTX, &[]).or_cannot("load the GPU's kernels")?;
        let stream = || Stream::new(StreamFlags::DEFAULT, None).or_cannot("start the GPU");
        Ok(Self {
            pools: Pools::default(),
            multiprocessors: ask(DeviceAttribute::MultiprocessorCount)?.unsigned_abs(),
            times: Mutex::default(),
            ran_out_of_memory: AtomicBool::new(false),
            streams: [stream()?, stream()?, stream()?],
            module,
            context,
            leaving: None,
        })
    }

    /// Lets the calling thread use the device, for as long as it holds the result.
    pub fn enter(&self) -> Result<Visit> {
        let visit = Visit::begin();
        CurrentContext::set_current(&self.context).or_cannot("use the GPU").map(|()| visit)
    }

    pub fn free_memory(&self) -> Result<usize> {
        Ok(cust::memory::mem_get_info().or_cannot("query the GPU")?.0)
    }

    /// The error for a partition that needs more memory than there is, after which a smaller one may do.
    pub fn out_of_memory(&self) -> Error {
        self.ran_out_of_memory.store(true, Ordering::Relaxed);
        cannot("allocate memory for the GPU", CudaError::OutOfMemory)
    }

    /// Whether [`Device::out_of_memory`] was called since this was.
    pub fn take_out_of_memory(&self) -> bool {
        self.ran_out_of_memory.swap(false, Ordering::Relaxed)
    }

    pub fn stream(&self, queue: Queue) -> &Stream {
        &self.streams[queue as usize]
    }

    /// An event that happens when all that is in `queue` now is done.
    pub fn event(&self, queue: Queue) -> Result<Event> {
        let event = Event::new(EventFlags::DEFAULT);
        event
            .and_then(|event| event.record(self.stream(queue)).map(|()| event))
            .or_cannot("order the GPU's work")
    }

    /// Makes what joins `later` from now on wait for all that is in `earlier` now.
    pub fn order(&self, earlier: Queue, later: Queue) -> Result<()> {
        let waited = self.stream(later).wait_event(self.event(earlier)?, StreamWaitEventFlags::DEFAULT);
        waited.or_cannot("order the GPU's work")
    }

    pub fn wait(&self, queue: Queue) -> Result<()> {
        self.stream(queue).synchronize().or_cannot("finish the GPU's work")
    }

    pub fn wait_for_all(&self) -> Result<()> {
        CurrentContext::synchronize().or_cannot("finish the GPU's work")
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
        lock(&self.times).newer.push((stage, start, end));
        Ok(())
    }

    /// Adds up the times of what was queued before the last call, which must be done, and frees its events.
    pub fn settle_times(&self) {
        let Times { seconds, older, newer } = &mut *lock(&self.times);
        for (stage, start, end) in std::mem::replace(older, std::mem::take(newer)) {
            *seconds.entry(stage).or_default() += end.elapsed(&start).unwrap_or_default().as_secs_f64();
        }
    }

    /// The seconds that each stage has taken.
    pub fn seconds(&self) -> BTreeMap<&'static str, f64> {
        if let Ok(_visit) = self.enter()
            && self.wait_for_all().is_ok()
        {
            // One call for the older events, and one for the newer.
            self.settle_times();
            self.settle_times();
        }
        lock(&self.times).seconds.clone()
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
        let function = self.module.get_function(K::NAME).or_cannot(&action)?;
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
        self.leaving = self.enter().ok();
        let _nobody_to_tell = self.wait_for_all();
    }
}
