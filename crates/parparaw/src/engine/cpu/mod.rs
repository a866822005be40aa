//! The CPU engine: the paper's algorithm with a worker thread in place of each block.
//!
//! A worker takes a tile, publishes its transition vector and looks back for its start state. That tells
//! it where its last record ends, so it hands the rest on as the carry-over, takes its predecessor's, and
//! has a run of whole records. None of this waits for another worker's parsing.
//!
//! The `queue` lends the lanes of a pass to each `worker`, `tiles` cuts a section's body, the section's `crew`
//! finds the whole records, and `parse` converts them.

mod column;
mod crew;
mod join;
mod look_back;
mod parse;
mod queue;
mod relay;
mod tiles;
mod worker;

use std::sync::Arc;

use parparaw_simd::{Level, Pool};

use self::queue::{Bounds, Queue};
use self::tiles::Sizes;
use self::worker::Worker;
use super::{Backend, Event, Events, Work};
use crate::error::quoted;
use crate::input::Body;
use crate::plan::Plan;
use crate::workers::{Running, Workers};
use crate::{Error, Note, Options, Result, Stats};

/// The least and the most bytes in a tile of a usual table.
const TILE_SIZES: (usize, usize) = (5 << 18, 4 << 20);
/// The most in a tile of a wide table, or of large compressed blocks.
const LARGEST_TILE: usize = 32 << 20;

#[derive(Clone)]
pub(crate) struct Cpu {
    pub level: Level,
    workers: Workers,
    tile_size: Option<usize>,
}

fn level() -> Result<Level> {
    Level::chosen().map_err(|name| {
        let available: Vec<_> =
            Level::NAMES.into_iter().filter(|name| Level::named(name).is_some()).collect();
        let name = quoted(name.as_encoded_bytes());
        Error::usage(format!("PARPARAW_SIMD is {name}, but this CPU offers {}", available.join(", ")))
    })
}

impl Cpu {
    pub fn new(options: &Options, workers: &Workers) -> Result<Self> {
        Ok(Self { level: level()?, workers: workers.clone(), tile_size: options.partition_size })
    }

    /// The same engine with tiles of the usual size, whatever the options say.
    pub fn with_usual_tiles(&self) -> Self {
        Self { tile_size: None, ..self.clone() }
    }

    /// The bytes that a worker takes at a time.
    fn tile_sizes(&self, plan: &Plan, body: &Body) -> Sizes {
        // Large tiles make large batches, which are written fastest, but a small input must still go round.
        let share =
            body.bytes.len().map_or(usize::MAX, |len| (len / (2 * self.workers.threads as u64)) as usize);
        // A batch has a cost for each column, so a wide table needs more bytes to pay for one.
        let for_width = (plan.width.max(plan.columns.len()) << 10).min(LARGEST_TILE);
        // A fault that is listed can take a hundred times its text.
        let usual = if plan.all_faults {
            TILE_SIZES.0
        } else {
            share.clamp(TILE_SIZES.0, TILE_SIZES.1).max(for_width)
        };
        let [usual, most] =
            [usual, LARGEST_TILE].map(|size| self.tile_size.unwrap_or(size).min(plan.safe_partition_size()));
        Sizes { usual, most }
    }
}

impl Backend for Cpu {
    fn run(&self, Work { lanes, planner, keeps_all }: Work) -> Result<Events> {
        let tile_size = self.tile_size.unwrap_or(TILE_SIZES.0) as u64;
        let tiles = lanes.iter().map(|lane| lane.len.map_or(u64::MAX, |len| len.div_ceil(tile_size).max(1)));
        let tiles = tiles.fold(0, u64::saturating_add);
        let threads = tiles.clamp(1, self.workers.threads as u64) as usize;
        let bounds = Bounds {
            slots: if keeps_all { usize::MAX } else { 2 * threads + 2 },
            first_lanes_slots: threads + 1,
            lanes: self.workers.most_open_files(),
        };
        let queue = Arc::new(Queue::new(lanes, threads, bounds));
        let pool = Pool::new(4 * self.workers.threads);
        let worker = |number| {
            Worker::new(
                number,
                self.clone(),
                Arc::clone(&queue),
                Arc::clone(&pool),
                planner.clone(),
                keeps_all,
            )
        };
        let (ready, running) = Default::default();
        let mut events = CpuEvents { queue: Arc::clone(&queue), ready, running, own: None };
        if tiles <= 1 {
            events.own = Some(worker(0));
            return Ok(Box::new(events));
        }
        for mut worker in (0..threads).map(worker) {
            events.running.push(self.workers.start(move || while worker.step() {})?);
        }
        Ok(Box::new(events))
    }

    fn report(&self, stats: &mut Stats, _: &mut Vec<Note>) {
        stats.engine = "cpu";
    }
}

/// Hands out the workers' results in order.
struct CpuEvents {
    queue: Arc<Queue>,
    ready: std::vec::IntoIter<Result<Event>>,
    running: Vec<Running>,
    /// Work that is not worth a thread is done by the caller.
    own: Option<Worker>,
}

impl Iterator for CpuEvents {
    type Item = Result<Event>;

    fn next(&mut self) -> Option<Result<Event>> {
        while self.ready.len() == 0 {
            self.own.as_mut().map(Worker::step);
            self.ready = self.queue.next()?.into_iter();
        }
        self.ready.next()
    }
}

impl Drop for CpuEvents {
    fn drop(&mut self) {
        for (running, may_be_blocked) in self.running.drain(..).zip(self.queue.stop()) {
            if !may_be_blocked {
                running.wait();
            }
        }
    }
}
