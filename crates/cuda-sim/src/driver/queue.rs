//! The order that streams and events impose on work, and the freedom they leave.
//!
//! Nothing runs until the host waits. Then the newest operation that is ready goes first, so one that
//! should have waited for an older one overtakes it.

use std::collections::{BTreeMap, BTreeSet};

use super::Handle;
use crate::error::{Code, Result};
use crate::random::Random;

/// The legacy default stream, which takes turns with every blocking stream.
pub const NULL_STREAM: Handle = 0;

/// Operations are numbered in the order of their submission.
pub type Id = u64;

struct Stream {
    flags: u32,
    /// What the next operation has to wait for.
    tail: Vec<Id>,
    destroyed: bool,
}

impl Stream {
    const NON_BLOCKING: u32 = 1;
}

struct Pending<W> {
    after: Vec<Id>,
    work: W,
}

pub struct Queue<W> {
    streams: BTreeMap<Handle, Stream>,
    pending: BTreeMap<Id, Pending<W>>,
}

impl<W> Queue<W> {
    pub fn new() -> Self {
        let mut queue = Self { streams: BTreeMap::new(), pending: BTreeMap::new() };
        queue.create_stream(NULL_STREAM, 0);
        queue
    }

    pub fn create_stream(&mut self, handle: Handle, flags: u32) {
        self.streams.insert(handle, Stream { flags, tail: Vec::new(), destroyed: false });
    }

    /// The stream's work stays queued.
    pub fn destroy_stream(&mut self, handle: Handle) -> Result {
        self.stream(handle)?.destroyed = true;
        let is_busy = |stream: &Stream| stream.tail.iter().any(|id| self.pending.contains_key(id));
        self.streams.retain(|_, stream| !stream.destroyed || is_busy(stream));
        Ok(())
    }

    fn stream(&mut self, handle: Handle) -> Result<&mut Stream> {
        let stream = self.streams.get_mut(&handle).filter(|stream| !stream.destroyed);
        stream.ok_or_else(|| Code::InvalidHandle.because("no such stream in this context"))
    }

    /// What an operation that joined the stream now would wait for.
    pub fn tail(&mut self, handle: Handle) -> Result<Vec<Id>> {
        let is_blocking = |stream: &Stream| stream.flags & Stream::NON_BLOCKING == 0;
        let blocking = is_blocking(self.stream(handle)?);
        let takes_turns =
            |other: Handle, stream| blocking && is_blocking(stream) && [handle, other].contains(&NULL_STREAM);
        let related =
            self.streams.iter().filter(|&(&other, stream)| other == handle || takes_turns(other, stream));
        Ok(related.flat_map(|(_, stream)| &stream.tail).copied().collect())
    }

    /// The last operations of all streams.
    pub fn tails(&self) -> Vec<Id> {
        self.streams.values().flat_map(|stream| &stream.tail).copied().collect()
    }

    pub fn push(&mut self, handle: Handle, id: Id, work: W) -> Result {
        let after = self.tail(handle)?;
        self.pending.insert(id, Pending { after, work });
        self.stream(handle)?.tail = vec![id];
        Ok(())
    }

    pub fn wait_for(&mut self, handle: Handle, id: Id) -> Result {
        self.stream(handle)?.tail.push(id);
        Ok(())
    }

    pub fn are_done(&self, ids: &[Id]) -> bool {
        ids.iter().all(|id| !self.pending.contains_key(id))
    }

    /// Takes work in an order in which it may run, until `goals` are done.
    ///
    /// Half of the time only what the goals need is taken, which catches a host that touches a buffer too
    /// soon. Otherwise later work joins in, which catches it overwriting what earlier work still needs.
    pub fn drain(&mut self, goals: &[Id], random: &mut Random) -> Vec<(Id, W)> {
        let mut candidates: BTreeSet<Id> =
            if random.one_in(2) { self.pending.keys().copied().collect() } else { self.needed_by(goals) };
        let mut order = Vec::new();
        while !self.are_done(goals) {
            let mut ready =
                candidates.iter().rev().copied().filter(|id| self.are_done(&self.pending[id].after));
            let newest = ready.next();
            let chosen = if random.one_in(8) { ready.next().or(newest) } else { newest };
            let (id, pending) =
                chosen.and_then(|id| self.pending.remove_entry(&id)).expect("the oldest is ready");
            candidates.remove(&id);
            order.push((id, pending.work));
        }
        order
    }

    fn needed_by(&self, goals: &[Id]) -> BTreeSet<Id> {
        let (mut needed, mut unvisited) = (BTreeSet::new(), goals.to_vec());
        while let Some(id) = unvisited.pop() {
            if let Some(pending) = self.pending.get(&id)
                && needed.insert(id)
            {
                unvisited.extend(&pending.after);
            }
        }
        needed
    }
}
