//! A worker's side of the input: it opens a lane's sections, and reads them ahead into pinned memory.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::mpsc::{self, Sender, SyncSender};

use super::context::Start;
use super::driver::Status;
use super::gpu::Gpu;
use super::pinned::Pinned;
use crate::engine::{Counts, Heading, Lane, Task};
use crate::input::{Body, Bytes, Coding, Endian, Store};
use crate::ranges::Ranges;
use crate::{Error, Result};

/// A stream's length is unknown and pinning memory is slow, so its loads grow from this size.
const FIRST_OF_A_STREAM: usize = 256 << 10;
/// The most that a lane reads at a time before it is the first.
const AHEAD: usize = 8 << 20;
/// The least bytes of a file that pay for a thread to read them.
const SHARE: usize = 4 << 20;
/// Each section in a load starts at a multiple of this.
const ALIGNMENT: usize = 16;
/// When memory runs out for this many bytes, halving them will not help.
pub(super) const SMALLEST: usize = 256;

/// A section, but for its bytes.
pub(super) struct Opened {
    pub heading: Heading,
    pub dropped: Ranges,
    pub limit: Option<u64>,
    pub dropped_lines: Ranges,
    pub start: Start,
    /// Takes what the section held, when it has ended. Before the last of its bytes, that stops the reading.
    pub ended: Sender<Counts>,
}

/// Some bytes of the section that was opened last. In UTF-16 they are whole characters.
#[derive(Clone)]
pub(super) struct Text {
    pub range: Range<usize>,
    pub utf16: Option<Endian>,
    /// The section ends with them.
    pub last: bool,
}

pub(super) enum Entry {
    Section(Box<Opened>),
    Text(Text),
}

/// What has been read into one block: a part of a large section, or several small ones.
#[derive(Default)]
pub(super) struct Load {
    pub block: Option<Pinned>,
    pub entries: Vec<Entry>,
}

/// What the feeds of a pass share with the thread that drives the device.
pub(super) struct Demand {
    pub gpu: Arc<Gpu>,
    pub threads: usize,
    /// The bytes that a partition should have.
    pub size: AtomicUsize,
    /// The number of the lane that is being parsed.
    pub first_lane: AtomicUsize,
    /// The bytes that streams have given.
    pub streamed: AtomicUsize,
    pub stop: AtomicBool,
}

pub(super) struct Feed {
    demand: Arc<Demand>,
    number: usize,
    loads: SyncSender<Result<Load>>,
    load: Load,
    used: usize,
    /// The bytes that the lane still has, if that is known.
    left: Option<u64>,
}

/// The length of `bytes` without half a code unit or half a surrogate pair at the end.
pub(super) fn whole_characters(bytes: &[u8], endian: Endian) -> usize {
    let units = bytes.as_chunks::<2>().0;
    let high_byte = units.last().map(|unit| unit[usize::from(endian == Endian::Little)]);
    2 * (units.len() - usize::from(matches!(high_byte, Some(0xd8..=0xdb))))
}

/// Fills `buffer` from `offset`, in as many parts at once as there are `threads`.
fn read_stored(store: &dyn Store, buffer: &mut [u8], offset: u64, threads: usize) -> io::Result<()> {
    let share = buffer.len().div_ceil(threads).max(SHARE);
    let mut parts = buffer.chunks_mut(share).zip((offset..).step_by(share));
    let Some((own, _)) = parts.next() else { return Ok(()) };
    std::thread::scope(|scope| {
        let start = |(part, offset)| {
            std::thread::Builder::new().spawn_scoped(scope, move || store.read_at(part, offset))
        };
        let others: Vec<_> = parts.map(start).collect();
        store.read_at(own, offset)?;
        others
            .into_iter()
            .try_for_each(|other| other?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
    })
}

impl Demand {
    fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Fills `buffer` unless the bytes end. Returns how many that took, and whether they have ended.
    fn fill(&self, bytes: &mut Bytes, buffer: &mut [u8], threads: usize) -> io::Result<(usize, bool)> {
        if let Bytes::Stored(store, range) = bytes {
            read_stored(&**store, buffer, range.start, threads)?;
            range.start += buffer.len() as u64;
            return Ok((buffer.len(), range.is_empty()));
        }
        let (mut len, mut has_ended) = (0, false);
        while len < buffer.len() && !has_ended && !self.is_stopped() {
            match bytes.read(&mut buffer[len..]) {
                Ok(count) => (len, has_ended) = (len + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.streamed.fetch_add(len, Ordering::Relaxed);
        Ok((len, has_ended))
    }

    /// A block of `size` bytes, or of fewer where there is not so much pinned memory.
    fn pin(&self, mut size: usize) -> Result<Pinned> {
        let _visit = self.gpu.enter()?;
        let mut block = Pinned::new(&self.gpu, size);
        while matches!(block, Err(Status::OUT_OF_MEMORY)) && size > 0 {
            self.gpu.pinned.trim(0);
            size = if size > SMALLEST { size / 2 } else { 0 };
            block = Pinned::new(&self.gpu, size);
        }
        block.map_err(|status| status.error("allocate memory for the GPU"))
    }
}

impl Feed {
    /// Sends the loads of lane `number`, until it ends or nobody wants more.
    pub fn run(demand: Arc<Demand>, number: usize, lane: Lane, loads: SyncSender<Result<Load>>) {
        let mut feed = Self { demand, number, loads, load: Load::default(), used: 0, left: lane.len };
        let outcome = feed.read_lane(lane);
        feed.flush();
        // An empty load says that the lane has ended as it should.
        let _nobody_may_wait = feed.loads.send(outcome.map(|()| Load::default()));
    }

    fn flush(&mut self) {
        let load = std::mem::take(&mut self.load);
        self.used = 0;
        if !load.entries.is_empty() && self.loads.send(Ok(load)).is_err() {
            self.demand.stop.store(true, Ordering::Relaxed);
        }
    }

    fn read_lane(&mut self, mut lane: Lane) -> Result<()> {
        let mut counts = Counts::default();
        while !self.demand.is_stopped()
            && let Some(Task { heading, body, dropped, limit }) = lane.tasks.next(counts)?
        {
            // What follows such a section depends on what it held, or must not be waited for too soon.
            let is_awaited = limit.is_some() || !dropped.is_empty() || lane.may_block;
            let body =
                if matches!(body.coding, Coding::SingleByte(_)) { body.into_plain_stream() } else { body };
            let Body { mut bytes, coding, dropped_lines, state, after_cr, .. } = body.with_joins_known()?;
            let ((ended, end), start) = (mpsc::channel(), Start { state, after_cr });
            self.load.entries.push(Entry::Section(Box::new(Opened {
                heading,
                dropped,
                limit,
                dropped_lines,
                start,
                ended,
            })));

            let utf16 = if let Coding::Utf16(endian) = coding { Some(endian) } else { None };
            let (mut half_character, mut early) = (Vec::new(), None);
            while early.is_none()
                && !self.demand.is_stopped()
                && !self.read(&mut bytes, utf16, &mut half_character)?
            {
                self.flush();
                early = end.try_recv().ok();
            }
            drop(bytes);
            counts = Counts::default();
            if is_awaited {
                self.flush();
                let Some(held) = early.or_else(|| end.recv().ok()) else { break };
                counts = held;
            }
        }
        Ok(())
    }

    /// Adds the next bytes of a section to the load, and says if they are its last.
    fn read(
        &mut self,
        bytes: &mut Bytes,
        utf16: Option<Endian>,
        half_character: &mut Vec<u8>,
    ) -> Result<bool> {
        let demand = Arc::clone(&self.demand);
        let is_first = demand.first_lane.load(Ordering::Relaxed) == self.number;
        let (most, threads) = if is_first { (usize::MAX, demand.threads) } else { (AHEAD, 1) };
        let size = demand.size.load(Ordering::Relaxed).clamp(if utf16.is_some() { 4 } else { 1 }, most);
        let of_streams = demand.streamed.load(Ordering::Relaxed).max(FIRST_OF_A_STREAM);
        let up_to_size =
            |len: Option<u64>| len.map_or(of_streams as u64, |len| len).min(size as u64) as usize;
        let wanted = up_to_size(bytes.len().map(|len| len + half_character.len() as u64));
        let needed = if bytes.len().is_some() { wanted } else { wanted.min(FIRST_OF_A_STREAM / 4) };
        if self.load.block.as_ref().is_some_and(|block| self.used + needed > block.len().min(size)) {
            self.flush();
        }
        let block = match &mut self.load.block {
            Some(block) => block,
            none => none.insert(demand.pin(wanted.max(up_to_size(self.left.map(|left| left + left / 8))))?),
        };
        let end = block.len().min(size).min(self.used + wanted);
        let (buffer, held) = (&mut block[self.used..end], half_character.len());
        buffer[..held].copy_from_slice(half_character);
        let (count, last) = demand.fill(bytes, &mut buffer[held..], threads).map_err(Error::cannot_read)?;
        let filled = &buffer[..held + count];
        let len = utf16.filter(|_| !last).map_or(filled.len(), |endian| whole_characters(filled, endian));
        *half_character = filled[len..].to_vec();
        self.load.entries.push(Entry::Text(Text { range: self.used..self.used + len, utf16, last }));
        self.used = (self.used + len + 1).next_multiple_of(ALIGNMENT);
        self.left = self.left.map(|left| left.saturating_sub(count as u64));
        Ok(last)
    }
}
