//! One queue for all inputs of a pass: it lends the lanes to workers, and gives their results in order.
//!
//! A lane's cursor is with one worker at a time, for what has to be done in sequence: opening a section,
//! and reading or inflating a stream. A worker takes the earliest cursor that is free, so later lanes are
//! begun only while the earlier ones cannot use it. Each time it is given a slot for its results.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};

use super::worker::Cursor;
use crate::Result;
use crate::engine::{Event, Lane};
use crate::workers::{HEARTBEAT, failed, lock};

/// Waking the caller costs it more than taking results does, so those that can wait wake it this seldom.
const SLOTS_PER_WAKE: usize = 16;

/// What bounds the memory and the open files of a pass.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    /// The slots that have been given out and not read. The first lane always has so many for itself, so
    /// later ones cannot starve it.
    pub slots: usize,
    pub first_lanes_slots: usize,
    /// The lanes that have begun and not ended.
    pub lanes: usize,
}

/// A place for results.
#[derive(Clone, Copy)]
pub(super) struct Slot {
    pub lane: usize,
    number: usize,
    worker: usize,
}

/// A lane that has begun.
struct Begun {
    /// `None` while it is lent, and after the end.
    cursor: Option<Cursor>,
    has_ended: bool,
    may_block: bool,
    slots: VecDeque<Option<Vec<Result<Event>>>>,
    /// The slots that have been read, and those whose workers are busy.
    read: usize,
    busy: usize,
}

struct State {
    waiting: VecDeque<Lane>,
    begun: VecDeque<Begun>,
    /// The lanes that have been read to their end.
    read: usize,
    unread_slots: usize,
    since_wake: usize,
    /// For each worker, whether it has the cursor of a lane that may block.
    may_be_blocked: Vec<bool>,
    is_stopped: bool,
}

impl State {
    fn lane(&mut self, slot: Slot) -> &mut Begun {
        &mut self.begun[slot.lane - self.read]
    }

    /// The position in `begun` of a lane whose cursor can be lent, which may be begun for that.
    fn free_lane(&mut self, bounds: Bounds) -> Option<usize> {
        let (has_room, mut going) = (self.unread_slots < bounds.slots, 0);
        for (position, lane) in self.begun.iter().enumerate().filter(|(_, lane)| !lane.has_ended) {
            let has_room = has_room || (position == 0 && lane.slots.len() < bounds.first_lanes_slots);
            // The next section starts from the counts of the last.
            if has_room && lane.cursor.as_ref().is_some_and(|cursor| cursor.is_in_section() || lane.busy == 0)
            {
                return Some(position);
            }
            going += 1;
        }
        let can_begin = |lane: &mut Lane| has_room && going < if lane.may_block { 1 } else { bounds.lanes };
        let Lane { tasks, may_block, .. } = self.waiting.pop_front_if(can_begin)?;
        let (cursor, slots) = (Some(Cursor::new(tasks, may_block)), VecDeque::new());
        self.begun.push_back(Begun { cursor, has_ended: false, may_block, slots, read: 0, busy: 0 });
        Some(self.begun.len() - 1)
    }

    fn has_lent_all(&self) -> bool {
        self.waiting.is_empty() && self.begun.iter().all(|lane| lane.has_ended)
    }
}

pub(super) struct Queue {
    state: Mutex<State>,
    bounds: Bounds,
    for_workers: Condvar,
    for_caller: Condvar,
}

impl Queue {
    pub fn new(lanes: Vec<Lane>, workers: usize, bounds: Bounds) -> Self {
        let state = State {
            waiting: lanes.into(),
            begun: VecDeque::new(),
            read: 0,
            unread_slots: 0,
            since_wake: 0,
            may_be_blocked: vec![false; workers],
            is_stopped: false,
        };
        Self { state: Mutex::new(state), bounds, for_workers: Condvar::new(), for_caller: Condvar::new() }
    }

    fn unless_stopped(&self) -> Option<MutexGuard<'_, State>> {
        Some(lock(&self.state)).filter(|state| !state.is_stopped)
    }

    pub fn is_stopped(&self) -> bool {
        self.unless_stopped().is_none()
    }

    /// Waits for a cursor, until none is left.
    pub fn borrow(&self, worker: usize) -> Option<(Slot, Cursor)> {
        let mut state = lock(&self.state);
        while !state.is_stopped {
            if let Some(position) = state.free_lane(self.bounds) {
                let lane = &mut state.begun[position];
                let (number, cursor, may_block) =
                    (lane.read + lane.slots.len(), lane.cursor.take()?, lane.may_block);
                lane.slots.push_back(None);
                lane.busy += 1;
                state.unread_slots += 1;
                state.may_be_blocked[worker] = may_block;
                return Some((Slot { lane: state.read + position, number, worker }, cursor));
            }
            if state.has_lent_all() {
                self.for_caller.notify_one();
                break;
            }
            state = self.for_workers.wait(state).unwrap_or_else(PoisonError::into_inner);
        }
        None
    }

    /// Takes a cursor back, or with `None` ends its lane.
    pub fn give_back(&self, slot: Slot, cursor: Option<Cursor>) {
        let Some(mut state) = self.unless_stopped() else { return };
        state.may_be_blocked[slot.worker] = false;
        let lane = state.lane(slot);
        (lane.has_ended, lane.cursor) = (cursor.is_none(), cursor);
        self.for_workers.notify_all();
    }

    /// Leaves a slot's results. The caller hears of them at once, unless they `can_wait`.
    pub fn fill(&self, slot: Slot, events: Vec<Result<Event>>, can_wait: bool) {
        let Some(mut state) = self.unless_stopped() else { return };
        let lane = state.lane(slot);
        lane.slots[slot.number - lane.read] = Some(events);
        lane.busy -= 1;
        if lane.busy == 0 {
            self.for_workers.notify_all();
        }
        state.since_wake += 1;
        if !can_wait || state.since_wake >= SLOTS_PER_WAKE {
            state.since_wake = 0;
            self.for_caller.notify_one();
        }
    }

    /// The results of the next slot, or `None` after the last.
    pub fn next(&self) -> Option<Vec<Result<Event>>> {
        let (mut state, deadline) = (lock(&self.state), std::time::Instant::now() + HEARTBEAT);
        while !state.is_stopped {
            while state.begun.pop_front_if(|lane| lane.has_ended && lane.slots.is_empty()).is_some() {
                state.read += 1;
                self.for_workers.notify_all();
            }
            if let Some(lane) = state.begun.front_mut()
                && let Some(events) = lane.slots.pop_front_if(|slot| slot.is_some())
            {
                lane.read += 1;
                if state.unread_slots >= self.bounds.slots {
                    self.for_workers.notify_all();
                }
                state.unread_slots -= 1;
                return events;
            }
            if state.begun.is_empty() && state.waiting.is_empty() {
                return None;
            }
            let Some(patience) = deadline.checked_duration_since(std::time::Instant::now()) else {
                return Some(vec![Ok(Event::Waiting)]);
            };
            state = self.for_caller.wait_timeout(state, patience).unwrap_or_else(PoisonError::into_inner).0;
        }
        Some(vec![Err(failed())])
    }

    /// Makes every worker end, and tells for each whether it may be waiting on a pipe for ever.
    pub fn stop(&self) -> Vec<bool> {
        let mut state = lock(&self.state);
        state.is_stopped = true;
        let (lanes, may_be_blocked) = (
            (std::mem::take(&mut state.waiting), std::mem::take(&mut state.begun)),
            state.may_be_blocked.clone(),
        );
        drop(state);
        self.for_workers.notify_all();
        self.for_caller.notify_one();
        drop(lanes);
        may_be_blocked
    }
}
