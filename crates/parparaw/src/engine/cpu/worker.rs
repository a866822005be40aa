//! One thread's work: it borrows a lane, claims a tile of it, and leaves what it finds in the queue.

use std::io;
use std::sync::Arc;

use parparaw_simd::Pool;

use super::Cpu;
use super::crew::Crew;
use super::parse::Parser;
use super::queue::{Queue, Slot};
use super::tiles::{Claim, Tile, Tiles};
use crate::engine::{Batches, Event, Tasks};
use crate::plan::{Plan, Planner};
use crate::{Error, Result};

/// The most events in a slot. Each holds a plan, and sections may have too few rows ever to fill a batch.
const EVENTS: usize = 1024;

/// How far a lane has been read.
pub(super) struct Cursor {
    tasks: Box<dyn Tasks>,
    may_block: bool,
    /// The section that was opened last, and its tiles until all are claimed.
    crew: Option<Arc<Crew>>,
    tiles: Option<Tiles>,
}

impl Cursor {
    pub fn new(tasks: Box<dyn Tasks>, may_block: bool) -> Self {
        Self { tasks, may_block, crew: None, tiles: None }
    }

    pub fn is_in_section(&self) -> bool {
        self.tiles.is_some()
    }
}

/// What a worker has found for one slot.
#[derive(Default)]
struct Found {
    events: Vec<Result<Event>>,
    batches: Batches,
    /// The caller has something to act on: an error, or a wider type for the other workers.
    is_urgent: bool,
}

impl Found {
    fn fail(&mut self, error: Error) {
        self.events.push(Err(error));
        self.is_urgent = true;
    }
}

pub(super) struct Worker {
    number: usize,
    cpu: Cpu,
    queue: Arc<Queue>,
    pool: Arc<Pool>,
    planner: Planner,
    keeps_all: bool,
    parser: Option<Parser>,
    tile: Tile,
    last_lane: usize,
}

impl Worker {
    pub fn new(
        number: usize,
        cpu: Cpu,
        queue: Arc<Queue>,
        pool: Arc<Pool>,
        planner: Planner,
        keeps_all: bool,
    ) -> Self {
        Self {
            number,
            cpu,
            queue,
            pool,
            planner,
            keeps_all,
            parser: None,
            tile: Tile::default(),
            last_lane: 0,
        }
    }

    /// Fills one slot, unless the work has run out or stopped.
    pub fn step(&mut self) -> bool {
        let Some((slot, cursor)) = self.queue.borrow(self.number) else { return false };
        if std::mem::replace(&mut self.last_lane, slot.lane) != slot.lane {
            self.planner.forget();
        }
        let mut found = Found::default();
        self.read(slot, cursor, &mut found);
        let join = |parser: &mut Parser| found.batches.flush(&mut |arrays| parser.join(arrays));
        match self.parser.as_mut().map_or(Ok(()), join) {
            Ok(()) => {
                found.events.extend(std::iter::from_fn(|| found.batches.pop().map(Event::Piece).map(Ok)))
            }
            Err(error) => found.fail(error),
        }
        self.queue.fill(slot, found.events, self.keeps_all && !found.is_urgent);
        true
    }

    /// Parses the lane's next tile. While that is all of its section, it goes on with the next one, so that
    /// tiny inputs share a batch.
    fn read(&mut self, slot: Slot, mut cursor: Cursor, found: &mut Found) {
        loop {
            if !cursor.is_in_section() {
                let is_open = self.open(&mut cursor, found).map_err(|error| found.fail(error));
                if is_open != Ok(true) {
                    drop(cursor);
                    return self.queue.give_back(slot, None);
                }
            }
            let (Some(crew), Some(tiles)) = (cursor.crew.clone(), &mut cursor.tiles) else { return };
            if crew.has_ended() {
                cursor.tiles = None;
                return self.queue.give_back(slot, Some(cursor));
            }
            let claim = tiles.claim(&mut self.tile);
            if claim.is_err() || self.tile.last {
                cursor.tiles = None;
            }
            if self.tile.number > 0 || cursor.is_in_section() || cursor.may_block {
                self.queue.give_back(slot, Some(cursor));
                return self.parse(&crew, claim, found).unwrap_or_else(|error| found.fail(error));
            }
            self.parse(&crew, claim, found).unwrap_or_else(|error| found.fail(error));
            let is_full = found.batches.has_one_ready() || found.events.len() >= EVENTS;
            if found.is_urgent || is_full || self.queue.is_stopped() {
                return self.queue.give_back(slot, Some(cursor));
            }
        }
    }

    /// Moves on to the lane's next section, if it has one.
    fn open(&mut self, cursor: &mut Cursor, found: &mut Found) -> Result<bool> {
        let last = cursor.crew.take().map(|crew| crew.counts()).unwrap_or_default();
        let Some(task) = cursor.tasks.next(last)? else { return Ok(false) };
        let plan = self.planner.plan(&task.heading.layout, task.heading.width);
        let sizes = plan.map(|plan| self.cpu.tile_sizes(&plan, &task.body));
        cursor.crew = sizes.as_ref().ok().map(|sizes| Arc::new(Crew::new(&task, sizes.usual)));
        found.events.push(Ok(Event::Section(task.heading)));
        cursor.tiles = Some(Tiles::new(task.body, sizes?));
        Ok(true)
    }

    fn parse(&mut self, crew: &Crew, claim: io::Result<Claim>, found: &mut Found) -> Result<()> {
        let turn = crew.turn(&self.tile);
        claim.and_then(|claim| claim.complete(&mut self.tile)).map_err(Error::cannot_read)?;
        let plan: Arc<Plan> = self.planner.plan(&crew.layout, crew.width)?;
        let parser =
            self.parser.get_or_insert_with(|| Parser::new(&plan, self.cpu.level, Arc::clone(&self.pool)));
        parser.follow(&plan);
        let Some(mut part) = turn.part(&mut self.tile, Arc::clone(&plan), parser)? else { return Ok(()) };
        found.is_urgent |= part.is_fatal() || !Arc::ptr_eq(&part.plan, &plan);
        self.planner.adopt(&part.plan);
        let piece = part.take_piece();
        found.events.push(Ok(Event::Part(part)));
        piece.map_or(Ok(()), |piece| found.batches.push(piece, &mut |arrays| parser.join(arrays)))
    }
}

impl Drop for Worker {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.queue.stop();
        }
    }
}
