//! What a process keeps of a GPU from job to job: its context, the loaded kernels, and some pinned memory.

use std::collections::BTreeMap;
use std::ptr::null_mut;
use std::sync::{Arc, Mutex};

use cust::context::{Context, CurrentContext};
use cust::device::DeviceAttribute;
use cust::module::Module;

use super::driver::{self, Driven, Handle, Status, unusable};
use super::pinned::Block;
use super::pool::Pool;
use crate::Result;
use crate::workers::lock;

const PTX: &str = concat!(include_str!("kernels.ptx"), "\0");
/// The compute capability that the PTX is written for.
const OLDEST: (i32, i32) = (7, 0);
const MEMORY_POOLS_SUPPORTED: u32 = 115;

/// By the driver's number for each.
static OPEN: Mutex<BTreeMap<i32, Arc<Gpu>>> = Mutex::new(BTreeMap::new());

pub(super) struct Gpu {
    pub id: i32,
    pub multiprocessors: u32,
    /// It can free memory without waiting for all work in the context.
    pub has_pools: bool,
    pub pinned: Pool<Block>,
    pub module: Module,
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
        let mut context = null_mut();
        // SAFETY: it writes one handle.
        let _leaves_null = unsafe { driver::cuCtxGetCurrent(&raw mut context) };
        Self { callers_context: context as usize }
    }
}

impl Drop for Visit {
    fn drop(&mut self) {
        // SAFETY: the handle is null or the caller's, who has not run since it was current.
        let _nobody_to_tell = unsafe { driver::cuCtxSetCurrent(self.callers_context as Handle) };
    }
}

/// `cust` has no name for the status of a busy device, so the driver is asked first.
fn context(device: cust::device::Device) -> Result<Context> {
    // SAFETY: it writes one handle.
    unsafe { driver::cuDevicePrimaryCtxRetain(&mut null_mut(), device.as_raw()) }
        .or_cannot("start the GPU")?;
    let context = Context::new(device).or_cannot("start the GPU");
    // SAFETY: this is the reference that was taken just above.
    unsafe { driver::cuDevicePrimaryCtxRelease_v2(device.as_raw()) }.or_cannot("start the GPU").and(context)
}

/// Nor has it for those of a driver that cannot compile the PTX.
fn module() -> Result<Module> {
    let mut module = null_mut();
    // SAFETY: the text ends in a NUL. A `Module` is its handle and nothing else.
    unsafe {
        driver::cuModuleLoadData(&raw mut module, PTX.as_ptr().cast()).or_cannot("load the GPU's kernels")?;
        Ok(std::mem::transmute::<Handle, Module>(module))
    }
}

impl Gpu {
    /// The first device that the driver shows.
    pub fn first() -> Result<Arc<Self>> {
        driver::start()?;
        let device = cust::device::Device::get_device(0).or_cannot("find a GPU")?;
        let mut open = lock(&OPEN);
        if let Some(gpu) = open.get(&device.as_raw()) {
            return Ok(Arc::clone(gpu));
        }
        let gpu = Arc::new(Self::open(device)?);
        open.insert(gpu.id, Arc::clone(&gpu));
        Ok(gpu)
    }

    fn open(device: cust::device::Device) -> Result<Self> {
        let ask = |attribute| device.get_attribute(attribute).or_cannot("query the GPU");
        let (major, minor) =
            (ask(DeviceAttribute::ComputeCapabilityMajor)?, ask(DeviceAttribute::ComputeCapabilityMinor)?);
        if (major, minor) < OLDEST {
            return Err(unusable(&format!("the GPU is sm_{major}{minor}, older than sm_70")));
        }
        let (id, mut pools) = (device.as_raw(), 0);
        // SAFETY: it writes one number.
        let asked = unsafe { driver::cuDeviceGetAttribute(&raw mut pools, MEMORY_POOLS_SUPPORTED, id) };
        // A new context makes itself current.
        let _visit = Visit::begin();
        let context = context(device)?;
        Ok(Self {
            id,
            multiprocessors: ask(DeviceAttribute::MultiprocessorCount)?.unsigned_abs(),
            has_pools: asked == Status::SUCCESS && pools != 0,
            pinned: Pool::default(),
            module: module()?,
            context,
            leaving: None,
        })
    }

    /// After a failure a context is of no use, so the next job has to make another.
    pub fn forget(self: &Arc<Self>) {
        lock(&OPEN).retain(|_, gpu| !Arc::ptr_eq(gpu, self));
    }

    /// Lets the calling thread use the device, for as long as it holds the result.
    pub fn enter(&self) -> Result<Visit> {
        let visit = Visit::begin();
        CurrentContext::set_current(&self.context).or_cannot("use the GPU").map(|()| visit)
    }

    pub fn free_memory(&self) -> Result<usize> {
        let _visit = self.enter()?;
        Ok(cust::memory::mem_get_info().or_cannot("query the GPU")?.0)
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        self.leaving = self.enter().ok();
    }
}
