//! What the workers on one section share, and the way from a tile's text to its part.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use parparaw_simd::{RecordEnd, Scanner, reserve_huge};

use super::look_back::Status;
use super::parse::Parser;
use super::relay::{Closed, Relay};
use super::tiles::{HEADROOM, Tile};
use crate::detect::Layout;
use crate::engine::{Counts, Part, PendingPart, Task};
use crate::format::Text;
use crate::plan::Plan;
use crate::ranges::Ranges;
use crate::workers::lock;
use crate::{Error, Result};

/// The last bytes of a tile, in which its last record end is looked for first.
const TAIL: usize = 8 << 10;

/// The start of a record that has not ended.
struct CarryOver {
    bytes: Vec<u8>,
    state: u8,
    after_cr: bool,
}

impl CarryOver {
    fn append(&mut self, bytes: &[u8]) -> Result<()> {
        reserve_huge(&mut self.bytes, bytes.len()).map_err(Error::cannot_allocate)?;
        self.bytes.extend_from_slice(bytes);
        Ok(())
    }
}

/// Why a tile has no part.
enum Stop {
    Closed,
    Failed(Error),
}

impl From<Closed> for Stop {
    fn from(_: Closed) -> Self {
        Self::Closed
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Failed(error)
    }
}

pub(super) struct Crew {
    pub layout: Arc<Layout>,
    pub width: usize,
    /// The bytes that a tile was planned to have.
    tile_size: usize,
    dropped: Ranges,
    limit: Option<u64>,
    states: Relay<Status>,
    carry_overs: Relay<CarryOver>,
    records_before: Relay<u64>,
    rows_before: Relay<u64>,
    counts: Mutex<Counts>,
    has_ended: AtomicBool,
}

/// Ends the section after a tile, unless that has gone well. Later tiles would wait for it for ever.
pub(super) struct Turn<'a> {
    crew: &'a Crew,
    tile: u64,
}

impl Drop for Turn<'_> {
    fn drop(&mut self) {
        let Self { crew, tile } = *self;
        crew.has_ended.store(true, Ordering::Relaxed);
        crew.states.close_after(tile);
        crew.carry_overs.close_after(tile);
        crew.records_before.close_after(tile);
        crew.rows_before.close_after(tile);
    }
}

impl Crew {
    pub fn new(task: &Task, tile_size: usize) -> Self {
        let (state, after_cr) = (task.body.state, task.body.after_cr);
        Self {
            layout: Arc::clone(&task.heading.layout),
            width: task.heading.width,
            tile_size,
            dropped: task.dropped.clone(),
            limit: task.limit,
            states: Relay::new(Status::Inclusive(state)),
            carry_overs: Relay::new(CarryOver { bytes: Vec::new(), state, after_cr }),
            records_before: Relay::new(0),
            rows_before: Relay::new(0),
            counts: Mutex::default(),
            has_ended: AtomicBool::new(false),
        }
    }

    /// Whether no further tile is wanted.
    pub fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::Relaxed)
    }

    /// What the parts so far hold.
    pub fn counts(&self) -> Counts {
        *lock(&self.counts)
    }

    pub fn turn(&self, tile: &Tile) -> Turn<'_> {
        Turn { crew: self, tile: tile.number }
    }
}

impl Turn<'_> {
    /// The tile's part, unless the section has ended before it. The parser follows `plan`.
    pub fn part(self, tile: &mut Tile, plan: Arc<Plan>, parser: &mut Parser) -> Result<Option<Part>> {
        let (part, is_full) = match self.crew.part(tile, plan, parser) {
            Ok(found) => found,
            Err(Stop::Closed) => return Ok(None),
            Err(Stop::Failed(error)) => return Err(error),
        };
        *lock(&self.crew.counts) += part.counts;
        if !is_full && !part.is_fatal() {
            std::mem::forget(self);
        }
        Ok(Some(part))
    }
}

impl Crew {
    /// Finds the tile's place in the machine, and with it the end of its last record.
    fn last_record_end(&self, tile: &Tile, scanner: &Scanner) -> Result<Option<RecordEnd>, Closed> {
        let (head, tail) = tile.text().split_at(tile.text().len().saturating_sub(TAIL));
        // Where the start state is known already, the other states need not be run.
        let head_vector = scanner.transition_vector(head, self.states.known_state(tile.number)?);
        let state = self.states.look_back(tile.number, scanner.extend(head_vector, tail))?;
        let in_tail = scanner.last_record_end(tail, head_vector.apply(state));
        let in_tail = in_tail.map(|end| RecordEnd { offset: head.len() + end.offset, ..end });
        Ok(in_tail.or_else(|| scanner.last_record_end(head, state)))
    }

    /// The tile's part, and whether that reaches the limit.
    fn part(&self, tile: &mut Tile, plan: Arc<Plan>, parser: &mut Parser) -> Result<(Part, bool), Stop> {
        let (number, mut whole) = (tile.number, tile.text().len());
        if !tile.last {
            let Some(RecordEnd { offset, state }) = self.last_record_end(tile, parser.scanner())? else {
                return Ok((self.pass_on(tile, plan)?, false));
            };
            let (bytes, after_cr) = (tile.text()[offset..].to_vec(), tile.text()[offset - 1] == b'\r');
            self.carry_overs.put(number + 1, CarryOver { bytes, state, after_cr });
            whole = offset;
        }
        let mut carry_over = self.carry_overs.take(number)?;
        let (state, after_cr) = (carry_over.state, carry_over.after_cr);
        let bytes = if let Some(start) = HEADROOM.checked_sub(carry_over.bytes.len()) {
            tile.buffer[start..HEADROOM].copy_from_slice(&carry_over.bytes);
            &tile.buffer[start..HEADROOM + whole]
        } else {
            carry_over.append(&tile.text()[..whole])?;
            &carry_over.bytes
        };

        let mut partition = parser.partition(Text { bytes, state, after_cr, last: tile.last });
        let records_before =
            if self.dropped.is_empty() { 0 } else { self.records_before.add(number, partition.count())? };
        let dropped = self.dropped.starting_at(records_before);
        let pending = PendingPart::new(plan, &mut partition, whole.min(self.tile_size), dropped)?;
        let wanted = match self.limit {
            Some(limit) => Some(limit.saturating_sub(self.rows_before.add(number, pending.rows())?)),
            None => None,
        };
        let part = pending.finish(&mut partition, wanted)?;
        let is_full = wanted == Some(part.counts.rows);
        Ok((part, is_full))
    }

    /// Adds a tile in which no record ends to the carry-over.
    fn pass_on(&self, tile: &Tile, plan: Arc<Plan>) -> Result<Part, Stop> {
        let mut carry_over = self.carry_overs.take(tile.number)?;
        carry_over.append(tile.text())?;
        if carry_over.bytes.len() > plan.max_record_size {
            return Ok(Part::too_long(plan, &carry_over.bytes));
        }
        self.carry_overs.put(tile.number + 1, carry_over);
        for (sum, in_use) in
            [(&self.records_before, !self.dropped.is_empty()), (&self.rows_before, self.limit.is_some())]
        {
            if in_use {
                sum.add(tile.number, 0)?;
            }
        }
        Ok(Part::empty(plan))
    }
}
