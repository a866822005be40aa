//! The GPU engine: the host's side of the kernels in `parparaw-kernels`.
//!
//! A worker, the `conductor`, takes the sections in turn, and the `pipeline` takes each partition through:
//!
//! | module      | does                                                                     |
//! | ----------- | ------------------------------------------------------------------------ |
//! | `feed`      | reads it into pinned memory, on another worker                           |
//! | `backlog`   | transfers it                                                             |
//! | `prepare`   | decodes UTF-16 and drops lines                                           |
//! | `context`   | finds each symbol's meaning and each record: the paper's parsing context |
//! | `rows`      | selects the rows                                                         |
//! | `index`     | finds their fields, in the paper's three modes through `tags`            |
//! | `convert`   | makes the Arrow buffers of `arrays`, with `texts`                        |
//! | `undecided` | finishes on the host what the device could not                           |
//! | `stretches` | fetches bad records                                                      |
//! | `returns`   | brings the arrays back, on another worker                                |
//! | `resident`  | or keeps them on the device                                              |
//!
//! `window` offers these to the code that both engines share, and `program` is the plan for the kernels. The
//! `driver` is wrapped by `gpu` for the process and `device` for a pass, and by `memory`, `pinned` and `fetch`.

mod arrays;
mod backlog;
mod conductor;
mod context;
mod convert;
mod device;
mod driver;
mod feed;
mod fetch;
mod gpu;
mod index;
mod memory;
mod pinned;
mod pipeline;
mod pool;
mod prepare;
mod program;
mod resident;
mod returns;
mod rows;
mod stretches;
mod tags;
#[cfg(test)]
mod tests;
mod texts;
mod undecided;
mod window;

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use arrow_array::ArrayRef;
use parparaw_kernels::stage::parse::MAX_CHUNK;
use serde_json::json;

use self::conductor::CudaEvents;
use self::gpu::Gpu;
use super::{Backend, Events, Resident, Work};
use crate::workers::{Workers, lock};
use crate::{Error, Note, Options, Result, Stats, Tagging};

/// An odd size spreads the threads' chunks over the banks of shared memory.
const CHUNK: usize = 31;
const PARTITION: usize = 64 << 20;
/// The device memory that a byte of a partition may need, in the costliest mode and with short fields.
const MEMORY_PER_BYTE: usize = 64;

/// What the passes so far have to report.
#[derive(Default)]
struct Figures {
    served: HashMap<Tagging, u64>,
    host_values: u64,
    seconds: BTreeMap<&'static str, f64>,
    notes: BTreeSet<String>,
}

impl Figures {
    fn count(&mut self, mode: Tagging, host_values: u64) {
        *self.served.entry(mode).or_default() += 1;
        self.host_values += host_values;
    }
}

#[derive(Clone)]
pub(crate) struct Cuda {
    gpu: Arc<Gpu>,
    workers: Workers,
    figures: Arc<Mutex<Figures>>,
    chunk: u32,
    tagging: Tagging,
    partition_size: usize,
    /// The arrays stay on the device.
    on_device: bool,
}

impl Cuda {
    /// Fails with the cause if there is no usable GPU.
    pub fn new(options: &Options, workers: &Workers) -> Result<Self> {
        let chunk = u32::try_from(options.chunk_size.unwrap_or(CHUNK)).ok();
        let chunk = chunk.filter(|chunk| (1..=MAX_CHUNK).contains(chunk));
        let chunk =
            chunk.ok_or_else(|| Error::usage(format!("--chunk-size takes 1 to {MAX_CHUNK} bytes")))?;
        let gpu = Gpu::first()?;
        let fitting = (gpu.free_memory()? / MEMORY_PER_BYTE).clamp(1 << 10, PARTITION);
        Ok(Self {
            gpu,
            workers: workers.clone(),
            figures: Arc::default(),
            chunk,
            tagging: options.tagging,
            partition_size: options.partition_size.unwrap_or(fitting),
            on_device: options.on_device,
        })
    }
}

impl Backend for Cuda {
    fn run(&self, work: Work) -> Result<Events> {
        Ok(Box::new(CudaEvents::new(self, work)?))
    }

    fn upload(&self, arrays: &[ArrayRef]) -> Result<Vec<Resident>> {
        resident::upload(&self.gpu, arrays)
    }

    fn report(&self, stats: &mut Stats, notes: &mut Vec<Note>) {
        let figures = lock(&self.figures);
        let modes = [Tagging::Tagged, Tagging::Inline, Tagging::Delimited, Tagging::Direct];
        let served = modes.map(|mode| (mode.to_string(), json!(figures.served.get(&mode).unwrap_or(&0))));
        stats.engine = "cuda";
        stats.device.insert("tagging".into(), served.into_iter().collect());
        stats.device.insert("host_values".into(), json!(figures.host_values));
        stats.device.insert("stage_seconds".into(), json!(figures.seconds));
        notes.extend(figures.notes.iter().cloned().map(Note));
    }
}
