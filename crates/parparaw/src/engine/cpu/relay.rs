//! Mailboxes between the threads that work on one section, one for each tile.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, PoisonError};

use crate::workers::lock;

/// The section has ended before this tile, so what it waits for will not come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Closed;

struct Boxes<T> {
    values: BTreeMap<u64, T>,
    /// The last tile that may wait.
    last: u64,
    waiting: usize,
}

/// Values by tile number, which threads wait for.
pub(super) struct Relay<T> {
    boxes: Mutex<Boxes<T>>,
    changed: Condvar,
}

impl<T> Relay<T> {
    /// The first tile's value is there from the start.
    pub fn new(first: T) -> Self {
        let boxes = Boxes { values: BTreeMap::from([(0, first)]), last: u64::MAX, waiting: 0 };
        Self { boxes: Mutex::new(boxes), changed: Condvar::new() }
    }

    fn update(&self, update: impl FnOnce(&mut Boxes<T>)) {
        let mut boxes = lock(&self.boxes);
        update(&mut boxes);
        if boxes.waiting > 0 {
            self.changed.notify_all();
        }
    }

    pub fn change(&self, change: impl FnOnce(&mut BTreeMap<u64, T>)) {
        self.update(|boxes| change(&mut boxes.values));
    }

    pub fn put(&self, tile: u64, value: T) {
        self.change(|values| drop(values.insert(tile, value)));
    }

    /// Fails the waits of all tiles after this one.
    pub fn close_after(&self, tile: u64) {
        self.update(|boxes| boxes.last = boxes.last.min(tile));
    }

    /// Lets `tile` wait until `look` finds something in the boxes.
    pub fn wait<R>(
        &self,
        tile: u64,
        mut look: impl FnMut(&mut BTreeMap<u64, T>) -> Option<R>,
    ) -> Result<R, Closed> {
        let mut boxes = lock(&self.boxes);
        while tile <= boxes.last {
            if let Some(found) = look(&mut boxes.values) {
                return Ok(found);
            }
            boxes.waiting += 1;
            boxes = self.changed.wait(boxes).unwrap_or_else(PoisonError::into_inner);
            boxes.waiting -= 1;
        }
        Err(Closed)
    }

    pub fn take(&self, tile: u64) -> Result<T, Closed> {
        self.wait(tile, |values| values.remove(&tile))
    }
}

impl Relay<u64> {
    /// Adds a tile's share to a running sum, and returns the sum of the tiles before it.
    pub fn add(&self, tile: u64, share: u64) -> Result<u64, Closed> {
        let before = self.take(tile)?;
        self.put(tile + 1, before + share);
        Ok(before)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn closing_wakes_a_waiting_thread_and_spares_earlier_tiles() {
        let relay = Relay::<u8>::new(0);
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| relay.take(3));
            relay.put(2, 7);
            relay.close_after(2);
            assert_eq!((waiting.join().unwrap(), relay.take(2)), (Err(Closed), Ok(7)));
        });
    }
}
