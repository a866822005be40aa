//! The CPU engine: the paper's algorithm with a worker thread in place of each block.
//!
//! A worker takes a tile, publishes its transition vector and looks back for its start state. That tells
//! it where its last record ends, so it hands the rest on as the carry-over, takes its predecessor's, and
//! has a run of whole records. None of this waits for another worker's parsing.

mod column;
mod look_back;
mod memory;
mod parse;
mod relay;
mod tiles;
mod worker;

use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use parparaw_simd::{Level, Pool, Scanner};

use self::relay::Closed;
use self::worker::{Crew, Worker};
use super::{Backend, Part, Parts};
use crate::error::quoted;
use crate::format::{Machine, Text};
use crate::input::Body;
use crate::plan::Plan;
use crate::{Error, ErrorKind, Note, Options, Result, Stats};

/// More threads than this only cost memory.
const MAX_THREADS: usize = 1024;
/// How long the caller waits for a part before it gets an empty one, and with it a chance to stop.
const HEARTBEAT: Duration = Duration::from_millis(100);

pub(crate) struct Cpu {
    pub level: Level,
    pub threads: usize,
    tile_size: Option<usize>,
    pool: Arc<Pool>,
}

fn level() -> Result<Level> {
    let Some(name) = std::env::var_os("PARPARAW_SIMD").filter(|name| !name.is_empty()) else {
        return Ok(Level::best());
    };
    name.to_str().and_then(Level::named).ok_or_else(|| {
        let available: Vec<_> =
            Level::NAMES.into_iter().filter(|name| Level::named(name).is_some()).collect();
        let name = quoted(name.as_encoded_bytes());
        Error::usage(format!("PARPARAW_SIMD is {name}, but this CPU offers {}", available.join(", ")))
    })
}

impl Cpu {
    pub fn new(options: &Options) -> Result<Self> {
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let threads = options.threads.unwrap_or_else(cores).min(MAX_THREADS);
        Ok(Self { level: level()?, threads, tile_size: options.partition_size, pool: Pool::new(4 * threads) })
    }

    /// The length of the records that end in `text`.
    pub fn whole_records(&self, machine: &Machine, text: Text<'_>) -> usize {
        Scanner::new(machine, self.level).last_record_end(text.bytes, text.state).map_or(0, |end| end.offset)
    }

    /// The bytes that a worker takes at a time.
    fn tile_size(&self, plan: &Plan, body: &Body) -> usize {
        // Large tiles make large batches, which are written fastest, but a small input must still go round.
        let share = body.bytes.len().map_or(usize::MAX, |len| (len / (2 * self.threads as u64)) as usize);
        // A batch has a cost for each column, so a wide table needs more bytes to pay for one.
        let usual = share.clamp(5 << 18, 4 << 20).max((plan.columns.len() << 10).min(32 << 20));
        self.tile_size.unwrap_or(usual).min(plan.max_partition_size())
    }
}

impl Backend for Cpu {
    fn run(&self, plan: Arc<Plan>, body: Body) -> Result<Parts> {
        // A long lead lets the other workers go on while one has a giant record.
        let lead = if plan.keeps_all() { 256 } else { 2 };
        let window = (2 * self.threads + lead) as u64;
        let crew = Arc::new(Crew::new(self.level, self.tile_size(&plan, &body), window, plan, body));
        let worker = || Worker::new(Arc::clone(&crew), Arc::clone(&self.pool));
        let mut parts = CpuParts { crew: Arc::clone(&crew), workers: Vec::new(), next: Some(0) };
        match crew.tiles.count().map_or(self.threads, |tiles| tiles.min(self.threads as u64) as usize) {
            _ if crew.tiles.count() == Some(1) => worker().run(),
            threads => {
                for _ in 0..threads {
                    let worker = worker();
                    let thread = std::thread::Builder::new().name("parparaw".into()).spawn(|| worker.run());
                    parts.workers.push(thread.map_err(|error| Error::io("cannot start a thread", error))?);
                }
            }
        }
        Ok(Box::new(parts))
    }

    fn report(&self, stats: &mut Stats, _: &mut Vec<Note>) {
        stats.engine = "cpu";
    }
}

/// Hands out the workers' parts in order.
struct CpuParts {
    crew: Arc<Crew>,
    workers: Vec<JoinHandle<()>>,
    next: Option<u64>,
}

impl Iterator for CpuParts {
    type Item = Result<Part>;

    fn next(&mut self) -> Option<Result<Part>> {
        let tile = self.next?;
        let (part, last) = match self.crew.results.take_within(tile, HEARTBEAT) {
            Ok(Some(result)) => result,
            Ok(None) => return Some(Ok(Part::default())),
            Err(Closed) => (Err(Error::new(ErrorKind::Io, "a worker thread failed")), true),
        };
        self.crew.retire(tile);
        self.next = (!last && part.is_ok()).then_some(tile + 1);
        Some(part)
    }
}

impl Drop for CpuParts {
    fn drop(&mut self) {
        self.crew.stop();
        // A worker may be waiting on a pipe for ever. It ends by itself when its read returns.
        if !self.crew.tiles.may_block() {
            for worker in self.workers.drain(..) {
                let _reported_as_closed = worker.join();
            }
        }
    }
}
