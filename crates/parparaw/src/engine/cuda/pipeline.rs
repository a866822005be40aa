//! End-to-end streaming (section 4.4 of the paper).
//!
//! One step parses a partition. Before it, the transfer of the next is queued, and after it the return of
//! its own arrays. Only then does the host wait for the return before that, so all three overlap:
//!
//! ```text
//! transfer   │ 1 → A │ 2 → B │ 3 → A │
//! parse              │ 1     │ 2     │ 3     │
//! return                     │ 1     │ 2     │ 3     │
//! ```

use std::collections::VecDeque;
use std::sync::Arc;

use super::Cuda;
use super::arrays::Returning;
use super::context::{Start, Symbols};
use super::device::{Device, Queue};
use super::feed::Feed;
use super::memory::Buffer;
use super::prepare::{Line, Placed};
use super::program::Program;
use super::window::Window;
use crate::Result;
use crate::detect::Layout;
use crate::engine::{Draft, Heading, Part};
use crate::input::{Body, Coding, Endian};
use crate::plan::Planner;
use crate::ranges::Ranges;

/// The room for a carry-over before a partition. A longer one makes both move to a larger buffer.
const ROOM: usize = 1 << 20;
/// When memory runs out for a partition this small, halving it will not help.
const SMALLEST: usize = 256;
/// How much of a record that is too long is fetched for the message.
const EXCERPT: u32 = 1 << 10;

/// A partition on its way to the device.
struct Incoming {
    bytes: Placed,
    last: bool,
}

/// The start of the record that has not ended.
enum CarryOver {
    /// At first, and while the device's memory is set free.
    Host(Vec<u8>),
    Device(Placed),
}

impl CarryOver {
    fn len(&self) -> u32 {
        match self {
            Self::Host(bytes) => bytes.len() as u32,
            Self::Device(placed) => placed.len(),
        }
    }
}

pub(super) struct Pipeline {
    device: Arc<Device>,
    engine: Cuda,
    layout: Arc<Layout>,
    width: usize,
    dropped: Ranges,
    limit: Option<u64>,
    /// The last plan, as the kernels take it.
    program: Option<Arc<Program>>,
    feed: Feed,
    utf16: Option<Endian>,
    dropped_lines: Ranges,
    partition_size: usize,

    incoming: Option<Result<Incoming>>,
    carry_over: CarryOver,
    returning: Option<(Part, Returning)>,
    ready: VecDeque<Result<Part>>,
    finished: bool,

    start: Start,
    line: Line,
    records: u64,
    rows: u64,
}

impl Pipeline {
    pub fn new(
        engine: Cuda,
        heading: &Heading,
        body: Body,
        dropped: Ranges,
        limit: Option<u64>,
    ) -> Result<Self> {
        let body = if matches!(body.coding, Coding::SingleByte(_)) { body.into_plain_stream() } else { body };
        let body = body.with_joins_known()?;
        let utf16 = if let Coding::Utf16(endian) = body.coding { Some(endian) } else { None };
        Ok(Self {
            device: Arc::clone(&engine.device),
            layout: Arc::clone(&heading.layout),
            width: heading.width,
            dropped,
            limit,
            program: None,
            feed: Feed::new(body.bytes, utf16, engine.threads),
            utf16,
            dropped_lines: body.dropped_lines,
            partition_size: engine.partition_size,
            engine,
            incoming: None,
            carry_over: CarryOver::Host(Vec::new()),
            returning: None,
            ready: VecDeque::new(),
            finished: false,
            start: Start { state: body.state, after_cr: body.after_cr },
            line: Line { number: 0, after_cr: body.after_cr },
            records: 0,
            rows: 0,
        })
    }

    /// Reads the next partition and queues its transfer, into `spare` if that is large enough.
    fn transfer(&mut self, most: usize, spare: Option<Buffer<u8>>) -> Result<Incoming> {
        // A long record is parsed again with each partition, so partitions grow with it.
        let size = self.partition_size.max(self.carry_over.len() as usize / 2);
        let (bytes, last) = self.feed.read(&self.device, size.min(most))?;
        let room = bytes.len().min(ROOM).next_multiple_of(16) as u32;
        let range = room..room + bytes.len() as u32;
        let placed = match spare.filter(|spare| spare.len() >= range.end) {
            Some(buffer) => Placed { buffer, range },
            None => Placed::new(&self.device, room, bytes.len())?,
        };
        // The carry-over is copied out of this buffer on the other stream, and must not be overwritten first.
        self.device.order(Queue::Compute, Queue::Transfer)?;
        // SAFETY: the feed keeps the bytes until they are parsed, or the device has no work.
        self.device.timed("transfer", Queue::Transfer, || unsafe {
            placed.buffer.copy_in(Queue::Transfer, room, bytes)
        })?;
        Ok(Incoming { bytes: placed, last })
    }

    /// Moves the carry-over in front of `text`. Returns where both end, and the buffer that is now free.
    fn prepend_carry_over(&mut self, mut text: Placed) -> Result<(u32, Option<Buffer<u8>>)> {
        let len = self.carry_over.len();
        if len > text.range.start {
            let larger = Placed::new(&self.device, len, text.len() as usize)?;
            larger.buffer.copy_from(len, &text.buffer, text.range.clone())?;
            text = larger;
        }
        let Placed { buffer, range } = text;
        let at = range.start - len;
        match &self.carry_over {
            CarryOver::Host(bytes) => buffer.copy_from(at, &Buffer::upload(&self.device, bytes)?, 0..len)?,
            CarryOver::Device(placed) => buffer.copy_from(at, &placed.buffer, placed.range.clone())?,
        }
        let moved = CarryOver::Device(Placed { buffer, range: at..range.start });
        Ok(match std::mem::replace(&mut self.carry_over, moved) {
            CarryOver::Host(_) => (range.end, None),
            CarryOver::Device(placed) => (range.end, Some(placed.buffer)),
        })
    }

    /// Parses one partition. If that runs out of memory, nothing has moved on.
    fn step(&mut self, planner: &mut Planner) -> Result<()> {
        let plan = planner.plan(&self.layout, self.width)?;
        let known = self.program.take().filter(|program| Arc::ptr_eq(&program.plan, &plan));
        let program =
            known.map_or_else(|| Program::new(&self.engine, Arc::clone(&plan)).map(Arc::new), Ok)?;
        self.program = Some(Arc::clone(&program));
        let most = plan.safe_partition_size();
        let Incoming { bytes: mut text, last } =
            self.incoming.take().unwrap_or_else(|| self.transfer(most, None))?;
        let size = text.len() as usize;
        self.device.order(Queue::Transfer, Queue::Compute)?;
        let (room, mut line) = (self.carry_over.len(), self.line);
        if let Some(endian) = self.utf16 {
            text = text.decode(&self.device, endian, room)?;
        }
        text = line.prune(&self.device, text, &self.dropped_lines, room)?;
        let (end, spare) = self.prepend_carry_over(text)?;
        self.incoming = (!last).then(|| self.transfer(most, spare));

        let CarryOver::Device(placed) = &mut self.carry_over else { unreachable!("it has just been moved") };
        let (mut rest, mut parsed) = (placed.range.start..end, None);
        if let Some(symbols) = Symbols::parse(&program, &placed.buffer, rest.clone(), self.start, last)? {
            let mut window = Window::new(&self.engine, program, &symbols);
            let (dropped, wanted) =
                (self.dropped.starting_at(self.records), self.limit.map(|limit| limit - self.rows));
            let part =
                Draft::new(Arc::clone(&plan), &mut window, size, dropped)?.finish(&mut window, wanted)?;
            let returning = window.finish()?;
            rest.start += symbols.len();
            self.start = symbols.next;
            self.records += part.counts.records;
            self.rows += part.counts.rows;
            self.finished = last || self.limit == Some(self.rows) || part.is_fatal();
            planner.adopt(&part.plan);
            parsed = Some((part, returning));
        }
        (placed.range, self.line) = (rest.clone(), line);
        self.feed.retire();

        let too_long = !self.finished && rest.len() > plan.max_record_size;
        let excerpt = too_long.then(|| placed.buffer.read(rest.start..rest.end.min(rest.start + EXCERPT)));
        self.collect();
        self.returning = parsed;
        if let Some(excerpt) = excerpt {
            self.end_with(excerpt.map(|excerpt| Part::too_long(plan, &excerpt)));
        }
        Ok(())
    }

    /// Waits for the arrays that are on their way back.
    fn collect(&mut self) {
        if let Some((part, returning)) = self.returning.take() {
            self.ready.push_back(returning.wrap(&part.plan).map(|arrays| Part { arrays, ..part }));
        }
    }

    fn end_with(&mut self, outcome: Result<Part>) {
        self.collect();
        self.ready.push_back(outcome);
        self.finished = true;
    }

    /// Frees all device memory, and goes back to parse with smaller partitions. Says if they can be.
    fn shrink(&mut self) -> Result<bool> {
        self.collect();
        self.device.wait_for_all()?;
        if let CarryOver::Device(placed) = &self.carry_over {
            self.carry_over = CarryOver::Host(placed.buffer.read(placed.range.clone())?);
        }
        (self.incoming, self.program) = (None, None);
        let was_large = self.partition_size > SMALLEST;
        let tried = self.feed.rewind().unwrap_or(usize::MAX).min(self.partition_size);
        self.partition_size = (tried / 2).max(SMALLEST).min(self.partition_size);
        self.device.pools.release();
        Ok(was_large)
    }

    /// Takes a step, or makes room to take it again, or ends with its error.
    fn advance(&mut self, planner: &mut Planner) {
        if let Err(error) = self.step(planner) {
            match self.device.take_out_of_memory().then(|| self.shrink()) {
                Some(Ok(true)) => {}
                Some(Err(other)) => self.end_with(Err(other)),
                Some(Ok(false)) | None => self.end_with(Err(error)),
            }
        }
        if self.finished {
            self.collect();
        }
        self.device.settle_times();
    }

    pub fn next(&mut self, planner: &mut Planner) -> Option<Result<Part>> {
        while self.ready.is_empty() && !self.finished {
            match self.device.enter() {
                Ok(_visit) => self.advance(planner),
                Err(error) => self.end_with(Err(error)),
            }
        }
        self.ready.pop_front()
    }
}

impl Drop for Pipeline {
    /// The buffers go back to their pools, so no copy may still be using them.
    fn drop(&mut self) {
        let _visit = self.device.enter();
        let _nobody_to_tell = self.device.wait_for_all();
        // It holds an event, which must be destroyed in its context.
        self.returning = None;
        self.device.take_out_of_memory();
    }
}
