//! The GPU engine: the host's side of the kernels in `parparaw-kernels`.
//!
//! `lanes` takes the sections in turn. The `pipeline` streams partitions through the device, and takes each through these modules:
//!
//! | module    | does                                                                     |
//! | --------- | ------------------------------------------------------------------------ |
//! | `feed`    | reads it into pinned memory                                              |
//! | `prepare` | decodes UTF-16 and drops lines                                           |
//! | `context` | finds each symbol's meaning and each record: the paper's parsing context |
//! | `window`  | selects the rows                                                         |
//! | `index`   | finds their fields, in the paper's three modes through `tags`            |
//! | `convert` | makes the Arrow buffers                                                  |
//! | `arrays`  | brings them back                                                         |
//!
//! All use `device` and `memory`, which wrap the driver, and `program`, which is the plan for the kernels.

mod arrays;
mod context;
mod convert;
mod device;
mod feed;
mod index;
mod lanes;
mod memory;
mod pipeline;
mod prepare;
mod program;
mod tags;
#[cfg(test)]
mod tests;
mod window;

use std::collections::{BTreeSet, HashMap};
use std::sync::{Arc, Mutex};

use parparaw_kernels::stage::parse::MAX_CHUNK;
use serde_json::json;

use self::device::{Device, lock};
use self::lanes::Lanes;
use super::{Backend, Events, Work};
use crate::workers::Workers;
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
    device: Arc<Device>,
    figures: Arc<Mutex<Figures>>,
    chunk: u32,
    tagging: Tagging,
    partition_size: usize,
    threads: usize,
}

impl Cuda {
    /// Fails with the cause if there is no usable GPU.
    pub fn new(options: &Options, workers: &Workers) -> Result<Self> {
        let chunk = u32::try_from(options.chunk_size.unwrap_or(CHUNK)).ok();
        let chunk = chunk.filter(|chunk| (1..=MAX_CHUNK).contains(chunk));
        let chunk =
            chunk.ok_or_else(|| Error::usage(format!("--chunk-size takes 1 to {MAX_CHUNK} bytes")))?;
        let device = Device::open()?;
        let _visit = device.enter()?;
        let fitting = (device.free_memory()? / MEMORY_PER_BYTE).clamp(1 << 10, PARTITION);
        Ok(Self {
            device: Arc::new(device),
            figures: Arc::default(),
            chunk,
            tagging: options.tagging,
            partition_size: options.partition_size.unwrap_or(fitting),
            threads: workers.threads,
        })
    }
}

impl Backend for Cuda {
    fn run(&self, work: Work) -> Result<Events> {
        Ok(Box::new(Lanes::new(self.clone(), work)))
    }

    fn report(&self, stats: &mut Stats, notes: &mut Vec<Note>) {
        let figures = lock(&self.figures);
        let modes = [Tagging::Tagged, Tagging::Inline, Tagging::Delimited, Tagging::Direct];
        let served = modes.map(|mode| (mode.to_string(), json!(figures.served.get(&mode).unwrap_or(&0))));
        stats.engine = "cuda";
        stats.device.insert("tagging".into(), served.into_iter().collect());
        stats.device.insert("host_values".into(), json!(figures.host_values));
        stats.device.insert("stage_seconds".into(), json!(self.device.seconds()));
        notes.extend(figures.notes.iter().cloned().map(Note));
    }
}
