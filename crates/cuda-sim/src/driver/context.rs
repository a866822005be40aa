//! A context: memory, and the work that is queued on it.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;
use std::thread::{self, ThreadId};
use std::time::Instant;

use super::host::Pinned;
use super::module::Modules;
use super::queue::{Id, Queue};
use super::{Device, Handle, HostRange, NULL_STREAM, new_handle};
use crate::error::{Code, Error, Result, fail};
use crate::machine::Launch;
use crate::memory::Memory;
use crate::random::Random;

pub enum Work {
    Upload {
        to: u64,
        from: HostRange,
    },
    /// An upload from pageable memory, which was read when it was submitted.
    StagedUpload {
        to: u64,
        bytes: Vec<u8>,
    },
    Download {
        to: HostRange,
        from: u64,
    },
    Copy {
        to: u64,
        from: u64,
        len: usize,
    },
    Fill {
        to: u64,
        pattern: Vec<u8>,
        len: usize,
    },
    Launch(Launch),
    /// A launch that the settings make fail.
    FailingLaunch,
    Record(Handle),
}

impl Work {
    /// The kind of a transfer, the device memory that it touches and its length.
    fn transfer(&self) -> Option<(&'static str, u64, usize)> {
        match self {
            Self::Upload { to, from } => Some(("upload", *to, from.len())),
            Self::StagedUpload { to, bytes } => Some(("upload", *to, bytes.len())),
            Self::Download { to, from } => Some(("download", *from, to.len())),
            Self::Copy { to, len, .. } => Some(("copy", *to, *len)),
            Self::Fill { to, len, .. } => Some(("fill", *to, *len)),
            _ => None,
        }
    }

    /// Its fields in the trace.
    fn describe(&self) -> String {
        match (self, self.transfer()) {
            (_, Some((op, address, len))) => format!(r#""op": "{op}", "address": {address}, "bytes": {len}"#),
            (Self::Launch(launch), _) => format!(r#""op": "launch", "kernel": "{}""#, launch.kernel.name),
            (Self::Record(_), _) => r#""op": "record""#.into(),
            _ => r#""op": "other""#.into(),
        }
    }
}

#[derive(Default)]
struct Event {
    timed: bool,
    /// Its latest record, and when that ran.
    record: Option<Id>,
    time: Option<Instant>,
}

pub struct Context {
    pub device: Arc<Device>,
    pub memory: Memory,
    pub pinned: Pinned,
    pub modules: Modules,
    pub queue: Queue<Work>,
    pub random: Random,
    events: HashMap<Handle, Event>,
    pools: HashSet<Handle>,
    /// The live allocations that came from a pool.
    pooled: HashSet<u64>,
    /// Each thread's last wait, for the trace.
    awaited: HashMap<ThreadId, Id>,
    /// The first failure of queued work. As on a GPU, the context is of no use after it.
    failure: Option<Code>,
}

impl Context {
    pub fn new(device: Arc<Device>) -> Self {
        Self {
            memory: Memory::default(),
            pinned: Pinned::default(),
            modules: Modules::default(),
            queue: Queue::new(),
            random: Random::new(device.settings.seed),
            events: HashMap::new(),
            pools: HashSet::new(),
            pooled: HashSet::new(),
            awaited: HashMap::new(),
            failure: None,
            device,
        }
    }

    pub fn check_health(&self) -> Result {
        self.failure.map_or(Ok(()), |code| Err(code.into()))
    }

    pub fn free_memory(&self) -> usize {
        self.device.settings.memory.saturating_sub(self.memory.used())
    }

    pub fn allocate(&mut self, len: usize) -> Result<u64> {
        self.check_health()?;
        if len == 0 {
            fail!(InvalidValue, "an allocation cannot be empty");
        }
        if self.device.allocation.strikes() || len > self.free_memory() {
            return Err(Code::OutOfMemory.into());
        }
        Ok(self.memory.allocate(len, &mut self.random))
    }

    pub fn create_pool(&mut self) -> Result<Handle> {
        self.check_health()?;
        if !self.device.settings.has_pools {
            fail!(NotSupported, "the device has no pools of memory");
        }
        let pool = new_handle();
        self.pools.insert(pool);
        Ok(pool)
    }

    pub fn destroy_pool(&mut self, pool: Handle) -> Result {
        if !self.pools.remove(&pool) {
            fail!(InvalidValue, "no such pool in this context");
        }
        Ok(())
    }

    pub fn allocate_from(&mut self, pool: Handle, stream: Handle, len: usize) -> Result<u64> {
        self.queue.tail(stream)?;
        if !self.pools.contains(&pool) {
            fail!(InvalidValue, "no such pool in this context");
        }
        self.allocate(len).inspect(|&address| _ = self.pooled.insert(address))
    }

    /// Freeing what came from a pool waits for nothing, so work that still needs it will fail.
    pub fn free(&mut self, address: u64) -> Result {
        match self.pooled.remove(&address) {
            true => self.memory.free(address),
            false => self.release(|context| context.memory.free(address)),
        }
    }

    pub fn allocate_pinned(&mut self, len: usize) -> Result<*mut u8> {
        self.check_health()?;
        if self.device.host_allocation.strikes() {
            return Err(Code::OutOfMemory.into());
        }
        self.pinned.allocate(len, &mut self.random)
    }

    /// Waits for all work and then releases something, even if the work failed.
    pub fn release(&mut self, release: impl FnOnce(&mut Self) -> Result) -> Result {
        let waited = self.synchronize();
        waited.and(release(self))
    }

    pub fn submit(&mut self, stream: Handle, work: Work) -> Result<Id> {
        self.check_health()?;
        if let Some((_, address, len)) = work.transfer() {
            self.memory.range(address, len)?;
        }
        if let Work::Copy { from, len, .. } = work {
            self.memory.range(from, len)?;
        }
        let (id, after) = (self.device.next_operation(), self.queue.tail(stream)?);
        self.device.trace(|| {
            format!(
                r#"{{"id": {id}, "stream": {stream}, {}, "after": {:?}}}"#,
                work.describe(),
                self.with_last_wait(&after)
            )
        })?;
        self.queue.push(stream, id, work)?;
        Ok(id)
    }

    /// Copies to the device. Without a stream this is the synchronous call, which for pageable memory
    /// returns once the bytes are staged, perhaps before they arrive.
    pub fn upload(&mut self, stream: Option<Handle>, to: u64, from: HostRange) -> Result {
        if self.pinned.contains(&from) {
            let id = self.submit(stream.unwrap_or(NULL_STREAM), Work::Upload { to, from })?;
            return if stream.is_none() { self.wait(&[id]) } else { Ok(()) };
        }
        if stream.is_none() {
            self.synchronize_stream(NULL_STREAM)?;
        }
        self.submit(stream.unwrap_or(NULL_STREAM), Work::StagedUpload { to, bytes: from.bytes().to_vec() })
            .map(drop)
    }

    /// Copies to the host. Only a copy to pinned memory on a stream returns before it is done.
    pub fn download(&mut self, stream: Option<Handle>, to: HostRange, from: u64) -> Result {
        let is_asynchronous = stream.is_some() && self.pinned.contains(&to);
        let id = self.submit(stream.unwrap_or(NULL_STREAM), Work::Download { to, from })?;
        if is_asynchronous { Ok(()) } else { self.wait(&[id]) }
    }

    pub fn synchronize(&mut self) -> Result {
        self.wait(&self.queue.tails())
    }

    pub fn synchronize_stream(&mut self, stream: Handle) -> Result {
        let goals = self.queue.tail(stream)?;
        self.wait(&goals)
    }

    /// Answers "not ready" half of the time, so that a host that polls gets there in the end.
    pub fn query(&mut self, goals: &[Id]) -> Result {
        self.check_health()?;
        if !self.queue.are_done(goals) && self.random.one_in(2) {
            return Err(Code::NotReady.into());
        }
        self.run_until(goals)
    }

    fn with_last_wait(&self, ids: &[Id]) -> Vec<Id> {
        ids.iter().chain(self.awaited.get(&thread::current().id())).copied().collect()
    }

    /// Blocks the host. It counts as a wait whether or not the work is done, which on a GPU is a matter of luck.
    pub fn wait(&mut self, goals: &[Id]) -> Result {
        self.device.report(|report| report.waits += 1)?;
        self.run_until(goals)
    }

    fn run_until(&mut self, goals: &[Id]) -> Result {
        self.check_health()?;
        if self.device.settings.trace.is_some() && !goals.is_empty() {
            // The wait is an operation of the trace, which all later ones of its thread come after.
            let id = self.device.next_operation();
            let after = self.with_last_wait(goals);
            self.device
                .trace(|| format!(r#"{{"id": {id}, "stream": null, "op": "wait", "after": {after:?}}}"#))?;
            self.awaited.insert(thread::current().id(), id);
        }
        for (id, work) in self.queue.drain(goals, &mut self.random) {
            self.run(id, work).inspect_err(|error: &Error| self.failure = Some(error.code))?;
        }
        Ok(())
    }

    fn run(&mut self, id: Id, work: Work) -> Result {
        match work.transfer() {
            Some(("upload", _, len)) => self.device.report(|report| report.bytes_to_device += len as u64)?,
            Some(("download", _, len)) => self.device.report(|report| report.bytes_to_host += len as u64)?,
            _ => {}
        }
        let memory = &mut self.memory;
        match work {
            Work::Upload { to, from } => memory.range(to, from.len())?.copy_from_slice(from.bytes()),
            Work::StagedUpload { to, bytes } => memory.range(to, bytes.len())?.copy_from_slice(&bytes),
            Work::Download { mut to, from } => to.fill_from(memory.range(from, to.len())?),
            Work::Copy { to, from, len } => {
                if to.abs_diff(from) < len as u64 {
                    fail!(InvalidValue, "the two sides of a copy of {len} bytes overlap");
                }
                let bytes = memory.range(from, len)?.to_vec();
                memory.range(to, len)?.copy_from_slice(&bytes);
            }
            Work::Fill { to, pattern, len } => match (memory.range(to, len)?, &pattern[..]) {
                (bytes, &[byte]) => bytes.fill(byte),
                (bytes, _) => {
                    bytes.chunks_exact_mut(pattern.len()).for_each(|cell| cell.copy_from_slice(&pattern))
                }
            },
            Work::Launch(launch) => {
                let settings = &self.device.settings;
                let counts =
                    launch.run(memory, &mut self.random, settings.report.is_some(), settings.patience)?;
                let [read, written] = std::mem::take(&mut memory.mapped_traffic);
                self.device.report(|report| {
                    *report.kernels.entry(launch.kernel.name.clone()).or_default() += counts;
                    report.bytes_to_device += read;
                    report.bytes_to_host += written;
                })?;
            }
            Work::FailingLaunch => return Err(Code::LaunchFailed.into()),
            Work::Record(event) => {
                if let Some(event) = self.events.get_mut(&event).filter(|event| event.record == Some(id)) {
                    event.time = Some(Instant::now());
                }
            }
        }
        Ok(())
    }

    pub fn create_event(&mut self, timed: bool) -> Handle {
        let handle = new_handle();
        self.events.insert(handle, Event { timed, ..Event::default() });
        handle
    }

    pub fn destroy_event(&mut self, event: Handle) -> Result {
        self.event(event)?;
        self.events.remove(&event);
        Ok(())
    }

    fn event(&mut self, event: Handle) -> Result<&mut Event> {
        self.events
            .get_mut(&event)
            .ok_or_else(|| Code::InvalidHandle.because("no such event in this context"))
    }

    pub fn record_event(&mut self, event: Handle, stream: Handle) -> Result {
        let timed = self.event(event)?.timed;
        let id = self.submit(stream, Work::Record(event))?;
        *self.event(event)? = Event { timed, record: Some(id), time: None };
        Ok(())
    }

    /// The operation that an event stands for. One that was never recorded holds nothing up.
    pub fn last_record(&mut self, event: Handle) -> Result<Option<Id>> {
        Ok(self.event(event)?.record)
    }

    /// The milliseconds that the simulator spent between two events, which say nothing about a GPU.
    pub fn elapsed(&mut self, start: Handle, end: Handle) -> Result<f32> {
        self.check_health()?;
        let mut time = |event| match self.event(event)? {
            Event { timed: false, .. } | Event { record: None, .. } => {
                fail!(InvalidHandle, "the event has no timing or was never recorded")
            }
            Event { time, .. } => time.ok_or_else(|| Error::from(Code::NotReady)),
        };
        let (start, end) = (time(start)?, time(end)?);
        Ok(((end - start).as_secs_f32() - (start - end).as_secs_f32()) * 1e3)
    }
}
