//! What the feeds have read and the device has not yet parsed, in the order of the lanes.

use std::collections::VecDeque;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use cust::event::Event;

use super::device::{Device, Queue};
use super::feed::{Demand, Entry, Feed, Load, Opened, Text, whole_characters};
use super::pinned::Pinned;
use super::prepare::Placed;
use crate::engine::Lane;
use crate::workers::{HEARTBEAT, Running, Workers, failed};
use crate::{Error, Result};

/// The room for a carry-over before a partition. A longer one makes both move to a larger buffer.
const ROOM: usize = 1 << 20;

/// A lane whose feed is running.
struct OpenLane {
    loads: Receiver<Result<Load>>,
    running: Running,
    may_block: bool,
}

struct Slice {
    block: Rc<Pinned>,
    text: Text,
    /// Its place on the device, once its transfer is queued.
    placed: Option<Placed>,
    /// The end of that transfer, if it is the first slice in it and no kernel waits for it yet.
    arrival: Option<Event>,
}

enum Item {
    Section(Box<Opened>),
    Text(Slice),
    Failed(Error),
}

pub(super) struct Backlog {
    device: Arc<Device>,
    workers: Workers,
    demand: Arc<Demand>,
    unopened: VecDeque<Lane>,
    open: VecDeque<OpenLane>,
    items: VecDeque<Item>,
}

impl Backlog {
    pub fn new(device: &Arc<Device>, workers: &Workers, demand: Arc<Demand>, lanes: Vec<Lane>) -> Self {
        let (device, workers, (open, items)) = (Arc::clone(device), workers.clone(), Default::default());
        Self { device, workers, demand, unopened: lanes.into(), open, items }
    }

    fn open_lanes(&mut self) -> Result<()> {
        while self.open.len() < self.workers.most_open_files()
            && let Some(lane) = self.unopened.pop_front_if(|lane| self.open.is_empty() || !lane.may_block)
        {
            let number = self.demand.first_lane.load(Ordering::Relaxed) + self.open.len();
            // A feed reads one load ahead, and then waits until that is taken.
            let ((sender, loads), demand, may_block) =
                (mpsc::sync_channel(0), Arc::clone(&self.demand), lane.may_block);
            let running = self.workers.start(move || Feed::run(demand, number, lane, sender))?;
            self.open.push_back(OpenLane { loads, running, may_block });
        }
        Ok(())
    }

    /// Takes in the next load, and says if there was one. Unless it `waits_for` the lane, it takes only one that is ready.
    fn receive(&mut self, waits_for: impl Fn(&OpenLane) -> bool) -> Result<bool> {
        while !self.demand.stop.load(Ordering::Relaxed) {
            self.open_lanes()?;
            let Some(lane) = self.open.front() else { break };
            let waits = waits_for(lane);
            match lane.loads.recv_timeout(if waits { HEARTBEAT } else { Duration::ZERO }) {
                Ok(Ok(Load { entries, .. })) if entries.is_empty() => {
                    self.open.pop_front().into_iter().for_each(|lane| lane.running.wait());
                    self.demand.first_lane.fetch_add(1, Ordering::Relaxed);
                }
                Ok(Ok(Load { block, entries })) => {
                    let block = block.map(Rc::new);
                    self.items.extend(entries.into_iter().filter_map(|entry| match entry {
                        Entry::Section(opened) => Some(Item::Section(opened)),
                        Entry::Text(text) => Some(Item::Text(Slice {
                            block: block.clone()?,
                            text,
                            placed: None,
                            arrival: None,
                        })),
                    }));
                    return Ok(true);
                }
                Ok(Err(error)) => {
                    self.items.push_back(Item::Failed(error));
                    return Ok(true);
                }
                Err(RecvTimeoutError::Timeout) if waits => {}
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return Err(failed()),
            }
        }
        Ok(false)
    }

    /// The next section. What is left of the one before is dropped.
    pub fn next_section(&mut self) -> Result<Option<Box<Opened>>> {
        while !self.items.is_empty() || self.receive(|_| true)? {
            match self.items.pop_front() {
                Some(Item::Section(opened)) => return Ok(Some(opened)),
                Some(Item::Failed(error)) => return Err(error),
                // Its memory must not be used again before the transfer has left it.
                Some(Item::Text(Slice { arrival: Some(_), .. })) => self.device.wait(Queue::Transfer)?,
                Some(Item::Text(_)) | None => {}
            }
        }
        Ok(None)
    }

    fn slices(&mut self) -> impl Iterator<Item = (usize, &mut Slice)> {
        let items = self.items.iter_mut().enumerate();
        items.filter_map(
            |(position, item)| if let Item::Text(slice) = item { Some((position, slice)) } else { None },
        )
    }

    /// Queues one transfer of up to `size` bytes, from the first slice that has had none. Small sections share it.
    fn transfer(&mut self, size: usize) -> Result<()> {
        let Some((position, first)) = self.slices().find(|(_, slice)| slice.placed.is_none()) else {
            return Ok(());
        };
        let (block, Text { range, utf16, .. }) = (Rc::clone(&first.block), first.text.clone());
        let (start, size) = (range.start, if utf16.is_some() { size.max(4) } else { size });
        if range.len() > size {
            let cut = start + utf16.map_or(size, |endian| whole_characters(&block[start..][..size], endian));
            let rest = Text {
                range: cut..range.end,
                ..std::mem::replace(&mut first.text, Text { range: start..cut, utf16, last: false })
            };
            self.items.insert(
                position + 1,
                Item::Text(Slice { block: Rc::clone(&block), text: rest, placed: None, arrival: None }),
            );
        }
        let (device, mut may_go_on) = (Arc::clone(&self.device), true);
        let shares = |slice: &&mut Slice| {
            std::mem::replace(&mut may_go_on, slice.text.last)
                && Rc::ptr_eq(&slice.block, &block)
                && slice.text.range.end - start <= size
        };
        let mut sharing: Vec<_> = self
            .slices()
            .map(|(_, slice)| slice)
            .filter(|slice| slice.placed.is_none())
            .take_while(shares)
            .collect();
        let bytes = &block[start..sharing.last().map_or(start, |slice| slice.text.range.end)];
        let room = bytes.len().min(ROOM).next_multiple_of(16);
        let Placed { buffer, .. } = Placed::new(&device, room as u32, bytes.len())?;
        // Kernels and the carry-over's copy may still have to read what this buffer held.
        device.order(Queue::Compute, Queue::Transfer)?;
        // SAFETY: the slices keep the bytes until they are parsed, or this stream has been waited for.
        device.timed("transfer", Queue::Transfer, || unsafe { buffer.copy_in(room as u32, bytes) })?;
        sharing[0].arrival = Some(device.event(Queue::Transfer)?);
        for Slice { text, placed, .. } in sharing {
            let [first, end] = [text.range.start, text.range.end].map(|at| (room + at - start) as u32);
            *placed = Some(Placed { buffer: Rc::clone(&buffer), range: first..end });
        }
        Ok(())
    }

    /// The section's next partition, of about `size` bytes and never more than `most`, which kernels may use from
    /// now on. It stays the next until it is [retired](Backlog::retire).
    pub fn next_text(&mut self, size: usize, most: usize) -> Result<(Placed, Text)> {
        self.demand.size.store(size, Ordering::Relaxed);
        if self.items.is_empty() {
            self.receive(|_| true)?;
        }
        match self.items.front() {
            Some(Item::Text(Slice { placed: None, .. })) => self.transfer(size)?,
            Some(Item::Text(slice)) if slice.text.range.len() > most.max(4) => {
                self.recall()?;
                self.transfer(size)?;
            }
            _ => {}
        }
        if let Some(Item::Text(Slice { placed: Some(placed), arrival, text, .. })) = self.items.front_mut() {
            arrival.take().map_or(Ok(()), |arrival| self.device.after(arrival, Queue::Compute))?;
            return Ok((placed.clone(), text.clone()));
        }
        Err(if let Some(Item::Failed(error)) = self.items.pop_front() { error } else { failed() })
    }

    /// Queues the transfer that follows that of the next partition, so that it runs while that one is parsed.
    pub fn transfer_ahead(&mut self, size: usize) -> Result<()> {
        if self.slices().any(|(_, slice)| slice.arrival.is_some()) {
            return Ok(());
        }
        let has_failed = matches!(self.items.back(), Some(Item::Failed(_)));
        if !has_failed && self.slices().all(|(_, slice)| slice.placed.is_some()) {
            // A pipe may take any time, and the feed of the next section may be waiting for this one's counts.
            let goes_on = matches!(self.items.back(), Some(Item::Text(slice)) if !slice.text.last);
            self.receive(|lane| goes_on && !lane.may_block)?;
        }
        self.transfer(size)
    }

    /// The next partition is parsed.
    pub fn retire(&mut self) {
        self.items.pop_front();
    }

    /// Takes everything off the device, to be transferred again. Returns the size of the largest partition there.
    pub fn recall(&mut self) -> Result<Option<usize>> {
        self.device.wait_for_all()?;
        let recall = |(_, slice): (usize, &mut Slice)| {
            slice.arrival = None;
            slice.placed.take().map(|placed| placed.len() as usize)
        };
        Ok(self.slices().filter_map(recall).max())
    }
}

impl Drop for Backlog {
    fn drop(&mut self) {
        self.demand.stop.store(true, Ordering::Relaxed);
        let _nobody_to_tell = self.recall();
        self.items.clear();
        for OpenLane { loads, running, may_block } in self.open.drain(..) {
            drop(loads);
            if !may_block {
                running.wait();
            }
        }
    }
}
