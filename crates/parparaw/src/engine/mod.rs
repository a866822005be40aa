//! The engines, and what they share. An engine runs a [`Plan`] over partitions and reports what it met.

mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod fault;
mod part;

use std::sync::Arc;

pub(crate) use cpu::Cpu;
pub(crate) use fault::{EXCERPT, Fault, Problem};
pub(crate) use part::{Draft, Parsed, Part, Partition, Selection};

use crate::input::Body;
use crate::plan::Plan;
use crate::{Engine, Note, Options, Result, Stats};

/// A body's parts, in order. Nothing after an error or a fatal fault is looked at, and dropping it stops
/// the work.
pub(crate) type Parts = Box<dyn Iterator<Item = Result<Part>> + Send>;

/// An engine with its settings, and the buffers that it reuses from pass to pass.
pub(crate) trait Backend: Send + Sync {
    /// Starts a pass. The parts of an earlier one have been dropped.
    fn run(&self, plan: Arc<Plan>, body: Body) -> Result<Parts>;

    /// Fills in the engine's own figures, and adds its notes.
    fn report(&self, stats: &mut Stats, notes: &mut Vec<Note>);
}

/// Starting a GPU takes about as long as the CPU needs for this many bytes.
const WORTH_A_GPU: u64 = 512 << 20;

/// The GPU engine, if the options and the size of the input call for it.
pub(crate) fn gpu(options: &Options, bytes: Option<u64>) -> Result<Option<Box<dyn Backend>>> {
    match options.engine {
        Engine::Cuda => start_gpu(options).map(Some),
        Engine::Auto if bytes.is_some_and(|bytes| bytes >= WORTH_A_GPU) => Ok(start_gpu(options).ok()),
        _ => Ok(None),
    }
}

#[cfg(feature = "cuda")]
fn start_gpu(options: &Options) -> Result<Box<dyn Backend>> {
    Ok(Box::new(cuda::Cuda::new(options)?))
}

#[cfg(not(feature = "cuda"))]
fn start_gpu(_: &Options) -> Result<Box<dyn Backend>> {
    let message = "this build has no GPU engine; build it with `--features cuda`, or pass --engine cpu";
    Err(crate::Error::new(crate::ErrorKind::Device, message))
}
