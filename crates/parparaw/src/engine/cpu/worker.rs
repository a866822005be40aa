//! One thread's work, from a tile to a part.

use std::sync::Arc;

use parparaw_simd::{Level, Pool, RecordEnd, Scanner, reserve_huge};

use super::look_back::Status;
use super::parse::{Parser, Program};
use super::relay::{Closed, Relay};
use super::tiles::{HEADROOM, Tile, Tiles};
use crate::engine::{Draft, Part};
use crate::format::Text;
use crate::input::Body;
use crate::plan::Plan;
use crate::{Error, Result};

/// The last bytes of a tile, in which its last record end is looked for first.
const TAIL: usize = 8 << 10;

/// Waking the caller costs it more than taking a part does, so parts that are all kept wake it this seldom.
const PARTS_PER_WAKE: u64 = 16;

/// The start of a record that has not ended.
struct CarryOver {
    bytes: Vec<u8>,
    state: u8,
    after_cr: bool,
}

impl CarryOver {
    fn append(&mut self, bytes: &[u8]) {
        reserve_huge(&mut self.bytes, bytes.len());
        self.bytes.extend_from_slice(bytes);
    }
}

/// What the workers of one pass share.
pub(super) struct Crew {
    pub tiles: Tiles,
    /// Each tile's part, and whether it is the last.
    pub results: Relay<(Result<Part>, bool)>,
    program: Program,
    /// The most tiles that are started and not yet retired, which bounds memory.
    window: u64,
    permits: Relay<()>,
    states: Relay<Status>,
    carry_overs: Relay<CarryOver>,
    records_before: Relay<u64>,
    rows_before: Relay<u64>,
}

impl Crew {
    pub fn new(level: Level, tile_size: usize, window: u64, plan: Arc<Plan>, body: Body) -> Self {
        Self {
            results: Relay::new([]),
            program: Program::new(plan, level),
            window,
            permits: Relay::new((0..window).map(drop)),
            states: Relay::new([Status::Inclusive(body.state)]),
            carry_overs: Relay::new([CarryOver {
                bytes: Vec::new(),
                state: body.state,
                after_cr: body.after_cr,
            }]),
            records_before: Relay::new([0]),
            rows_before: Relay::new([0]),
            tiles: Tiles::new(body, tile_size),
        }
    }

    /// A tile's part has been handed out, so another tile may start.
    pub fn retire(&self, tile: u64) {
        self.states.discard(tile);
        self.permits.put(tile + self.window, ());
    }

    /// Wakes every thread that waits, and makes it end.
    pub fn stop(&self) {
        self.results.close();
        self.permits.close();
        self.states.close();
        self.carry_overs.close();
        self.records_before.close();
        self.rows_before.close();
    }

    /// Finds the tile's place in the machine, and with it the end of its last record.
    fn last_record_end(&self, tile: &Tile) -> Result<Option<RecordEnd>, Closed> {
        let scanner: &Scanner = &self.program.scanner;
        let (head, tail) = tile.text().split_at(tile.text().len().saturating_sub(TAIL));
        // Where the start state is known already, the other states need not be run.
        let head_vector = scanner.transition_vector(head, self.states.known_state(tile.number)?);
        let state = self.states.look_back(tile.number, scanner.extend(head_vector, tail))?;
        let in_tail = scanner.last_record_end(tail, head_vector.apply(state));
        let in_tail = in_tail.map(|end| RecordEnd { offset: head.len() + end.offset, ..end });
        Ok(in_tail.or_else(|| scanner.last_record_end(head, state)))
    }
}

pub(super) struct Worker {
    crew: Arc<Crew>,
    parser: Parser,
}

impl Worker {
    pub fn new(crew: Arc<Crew>, pool: Arc<Pool>) -> Self {
        Self { parser: Parser::new(&crew.program.plan, pool), crew }
    }

    /// Works until the tiles run out or the crew stops.
    pub fn run(mut self) {
        let (crew, mut tile) = (Arc::clone(&self.crew), Tile::default());
        while let Ok(read) = crew.tiles.take(&crew.permits, &mut tile) {
            let part = match read {
                Ok(()) => self.part(&mut tile),
                Err(error) => Ok(Err(Error::cannot_read(error))),
            };
            let Ok(part) = part else { return };
            let can_wait =
                crew.program.plan.keeps_all() && part.as_ref().is_ok_and(|part| part.faults.is_empty());
            crew.results.leave(tile.number, (part, tile.last));
            if !can_wait || tile.number.is_multiple_of(PARTS_PER_WAKE) {
                crew.results.wake();
            }
        }
        crew.results.wake();
    }

    /// After an error or a fatal fault, later tiles may wait here until the crew is stopped.
    fn part(&mut self, tile: &mut Tile) -> Result<Result<Part>, Closed> {
        let (crew, number) = (&*self.crew, tile.number);
        let mut whole = tile.text().len();
        if !tile.last {
            let Some(RecordEnd { offset, state }) = crew.last_record_end(tile)? else {
                return self.pass_on(tile);
            };
            let (bytes, after_cr) = (tile.text()[offset..].to_vec(), tile.text()[offset - 1] == b'\r');
            crew.carry_overs.put(number + 1, CarryOver { bytes, state, after_cr });
            whole = offset;
        }
        let mut carry_over = crew.carry_overs.take(number)?;
        let (state, after_cr) = (carry_over.state, carry_over.after_cr);
        let bytes = if let Some(start) = HEADROOM.checked_sub(carry_over.bytes.len()) {
            tile.buffer[start..HEADROOM].copy_from_slice(&carry_over.bytes);
            &tile.buffer[start..HEADROOM + whole]
        } else {
            carry_over.append(&tile.text()[..whole]);
            &carry_over.bytes
        };

        let plan = &*crew.program.plan;
        let mut partition =
            self.parser.partition(&crew.program, Text { bytes, state, after_cr, last: tile.last });
        let records_before =
            if plan.dropped.is_empty() { 0 } else { crew.records_before.add(number, partition.count())? };
        let draft = match Draft::new(plan, &mut partition, records_before) {
            Ok(draft) => draft,
            Err(error) => return Ok(Err(error)),
        };
        let rows_before =
            if plan.limit.is_none() { 0 } else { crew.rows_before.add(number, draft.rows())? };
        Ok(draft.finish(plan, &mut partition, rows_before))
    }

    /// Adds a tile in which no record ends to the carry-over.
    fn pass_on(&self, tile: &Tile) -> Result<Result<Part>, Closed> {
        let (crew, plan) = (&*self.crew, &*self.crew.program.plan);
        let mut carry_over = crew.carry_overs.take(tile.number)?;
        carry_over.append(tile.text());
        if carry_over.bytes.len() > plan.max_record_size {
            return Ok(Ok(Part::too_long(&carry_over.bytes)));
        }
        crew.carry_overs.put(tile.number + 1, carry_over);
        for (sum, in_use) in
            [(&crew.records_before, !plan.dropped.is_empty()), (&crew.rows_before, plan.limit.is_some())]
        {
            if in_use {
                sum.add(tile.number, 0)?;
            }
        }
        Ok(Ok(Part::default()))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.crew.stop();
        }
    }
}
