//! The engines, and what they share. An engine does a pass's [`Work`], and tells in order what it met.

mod batches;
mod cpu;
#[cfg(feature = "cuda")]
mod cuda;
mod fault;
mod memory;
mod part;
mod review;
mod work;

pub(crate) use batches::{Batches, Piece, Resident, join};
pub(crate) use cpu::Cpu;
pub(crate) use fault::{EXCERPT, Fault, Problem};
pub(crate) use part::{Parsed, Part, Partition, PendingPart, Selection, Stretch, Wanted};
pub(crate) use review::Irregularity;
pub(crate) use work::{Counts, Event, Events, Heading, Lane, Task, Tasks, Work};

use arrow_array::ArrayRef;

use crate::workers::Workers;
use crate::{Engine, Error, Note, Options, Result, Stats};

/// An engine with its settings, and what it keeps from pass to pass.
pub(crate) trait Backend: Send + Sync {
    /// Starts a pass. The events of an earlier one have been dropped.
    fn run(&self, work: Work) -> Result<Events>;

    /// Fills in the engine's own figures, and adds its notes.
    fn report(&self, stats: &mut Stats, notes: &mut Vec<Note>);

    /// Copies arrays to the engine's device.
    fn upload(&self, _: &[ArrayRef]) -> Result<Vec<Resident>> {
        Err(Error::usage("batches stay on the device only with --engine cuda"))
    }
}

/// The GPU engine, if the options call for it.
pub(crate) fn gpu(options: &Options, workers: &Workers) -> Result<Option<Box<dyn Backend>>> {
    (options.engine == Engine::Cuda).then(|| start_gpu(options, workers)).transpose()
}

#[cfg(feature = "cuda")]
fn start_gpu(options: &Options, workers: &Workers) -> Result<Box<dyn Backend>> {
    Ok(Box::new(cuda::Cuda::new(options, workers)?))
}

#[cfg(not(feature = "cuda"))]
fn start_gpu(_: &Options, _: &Workers) -> Result<Box<dyn Backend>> {
    let message = "this build has no GPU engine; build it with `--features cuda`, or pass --engine cpu";
    Err(Error::new(crate::ErrorKind::Device, message))
}
