//! End-to-end streaming (section 4.4 of the paper).
//!
//! One step parses a partition. Before it, the transfer of the next is queued, and after it the return of
//! its own arrays. Other workers read ahead and wait for the returns, so all four overlap:
//!
//! ```text
//! read       │ 1 │ 2 │ 3 │ 4 │
//! transfer       │ 1 │ 2 │ 3 │ 4 │
//! parse              │ 1 │ 2 │ 3 │ 4 │
//! return                 │ 1 │ 2 │ 3 │ 4 │
//! ```

use std::sync::Arc;
use std::sync::mpsc::Receiver;

use arrow_array::ArrayRef;

use super::Cuda;
use super::backlog::Backlog;
use super::context::{Start, Symbols};
use super::device::Device;
use super::feed::SMALLEST;
use super::memory::Buffer;
use super::prepare::{Line, Placed};
use super::program::Program;
use super::resident;
use super::returns::Returns;
use super::window::Window;
use crate::Result;
use crate::detect::Layout;
use crate::engine::{Counts, Part, PendingPart, Resident, Selection};
use crate::plan::{Plan, Planner};
use crate::ranges::Ranges;
use crate::workers::lock;

/// How much of a record that is too long is fetched for the message.
const EXCERPT: u32 = 1 << 10;

/// The start of the record that has not ended.
pub(super) enum CarryOver {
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

    /// Moves it in front of `text`, and returns both together.
    fn prepend(&mut self, device: &Arc<Device>, mut text: Placed) -> Result<Placed> {
        let len = self.len();
        if len > text.range.start {
            let larger = Placed::new(device, len, text.len() as usize)?;
            larger.buffer.copy_from(len, &text.buffer, text.range.clone())?;
            text = larger;
        }
        let (Placed { buffer, range }, at) = (text.clone(), text.range.start - len);
        match self {
            _ if len == 0 => {}
            Self::Host(bytes) => buffer.copy_from(at, &Buffer::upload(device, bytes)?, 0..len)?,
            Self::Device(placed) => buffer.copy_from(at, &placed.buffer, placed.range.clone())?,
        }
        *self = Self::Device(Placed { buffer, range: at..range.start });
        Ok(Placed { range: at..range.end, ..text })
    }
}

/// How far a section has been parsed.
pub(super) struct Section {
    pub layout: Arc<Layout>,
    pub width: usize,
    pub dropped: Ranges,
    pub limit: Option<u64>,
    pub dropped_lines: Ranges,
    pub carry_over: CarryOver,
    pub start: Start,
    pub line: Line,
    pub counts: Counts,
    pub has_ended: bool,
}

/// Where a part's arrays are.
pub(super) enum Arrays {
    /// It has none.
    None,
    Returning(Receiver<Result<Vec<ArrayRef>>>),
    Resident(Vec<Resident>),
}

pub(super) struct Pipeline {
    pub backlog: Backlog,
    returns: Returns,
    engine: Cuda,
    planner: Planner,
    /// The last plan, as the kernels take it.
    program: Option<Arc<Program>>,
    partition_size: usize,
    device: Arc<Device>,
}

impl Pipeline {
    pub fn new(engine: Cuda, device: Arc<Device>, backlog: Backlog, planner: Planner) -> Self {
        let (returns, partition_size) = (Returns::new(&engine.workers), engine.partition_size);
        Self { backlog, returns, engine, planner, program: None, partition_size, device }
    }

    fn program(&mut self, plan: &Arc<Plan>) -> Result<Arc<Program>> {
        let known = self.program.take().filter(|program| Arc::ptr_eq(&program.plan, plan));
        let program = known
            .map_or_else(|| Program::new(&self.engine, &self.device, Arc::clone(plan)).map(Arc::new), Ok)?;
        Ok(Arc::clone(self.program.insert(program)))
    }

    /// Parses one partition, unless no record ends in it. If that runs out of memory, nothing has moved on.
    fn step(&mut self, section: &mut Section) -> Result<Option<(Part, Arrays)>> {
        let plan = self.planner.plan(&section.layout, section.width)?;
        if let CarryOver::Device(Placed { buffer, range }) = &section.carry_over
            && range.len() > plan.max_record_size
        {
            let excerpt = buffer.read(range.start..range.end.min(range.start + EXCERPT))?;
            section.has_ended = true;
            return Ok(Some((Part::too_long(plan, &excerpt), Arrays::None)));
        }
        let (program, room, most) =
            (self.program(&plan)?, section.carry_over.len(), plan.safe_partition_size());
        // A long record is parsed again with each partition, so partitions grow with it.
        let size = self.partition_size.max(room as usize / 2).min(most);
        let (mut text, read) = self.backlog.next_text(size, most)?;
        if let Some(endian) = read.utf16 {
            text = text.decode(&self.device, endian, room)?;
        }
        let mut line = section.line;
        text = line.prune(&self.device, text, &section.dropped_lines, room)?;
        text = section.carry_over.prepend(&self.device, text)?;
        self.backlog.transfer_ahead(size)?;

        let selection = Selection { dropped: section.dropped.starting_at(section.counts.records), end: None };
        let mut parsed = None;
        if let Some((symbols, rows)) =
            Symbols::parse(&program, text.clone(), (section.start, read.last), &selection)?
        {
            let mut window = Window::new(&self.engine, program, &symbols, rows);
            let wanted = section.limit.map(|limit| limit - section.counts.rows);
            let part = PendingPart::new(plan, &mut window, read.range.len(), selection.dropped)?
                .finish(&mut window, wanted)?;
            let arrays = window.finish(|output| match output {
                Some(output) if self.engine.on_device && part.review.changes_nothing(&part.plan) => {
                    resident::keep(&output, &part.plan).map(Arrays::Resident)
                }
                Some(output) => self.returns.start(output, &part.plan).map(Arrays::Returning),
                None => Ok(Arrays::None),
            })?;
            text.range.start += symbols.len();
            section.start = symbols.cut.into();
            section.counts += part.counts;
            section.has_ended = read.last || section.limit == Some(section.counts.rows) || part.is_fatal();
            self.planner.adopt(&part.plan);
            parsed = Some((part, arrays));
        }
        (section.carry_over, section.line) = (CarryOver::Device(text), line);
        self.backlog.retire();
        Ok(parsed)
    }

    /// Frees all device memory, and goes back to parse with smaller partitions. Says if they can be.
    fn shrink(&mut self, section: &mut Section) -> Result<bool> {
        self.returns.wait_until(0);
        if let CarryOver::Device(placed) = &section.carry_over {
            section.carry_over = CarryOver::Host(placed.buffer.read(placed.range.clone())?);
        }
        let was_large = self.partition_size > SMALLEST;
        let tried = self.backlog.recall()?.unwrap_or(usize::MAX).min(self.partition_size);
        (self.program, self.partition_size) = (None, (tried / 2).max(SMALLEST).min(self.partition_size));
        self.device.release_memory();
        Ok(was_large)
    }

    /// Takes a step, or makes room to take it again.
    pub fn advance(&mut self, section: &mut Section) -> Result<Option<(Part, Arrays)>> {
        let outcome = self.step(section);
        self.device.settle_times(&mut lock(&self.engine.figures).seconds);
        match outcome {
            Err(_) if self.device.take_out_of_memory() && self.shrink(section)? => Ok(None),
            outcome => outcome,
        }
    }
}

impl Drop for Pipeline {
    fn drop(&mut self) {
        self.returns.wait_until(0);
        let _nobody_to_tell = self.device.wait_for_all();
        self.device.settle_times(&mut lock(&self.engine.figures).seconds);
    }
}
