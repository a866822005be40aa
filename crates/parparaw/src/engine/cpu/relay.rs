//! Mailboxes between threads, one for each tile.

use std::collections::BTreeMap;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

/// The work has stopped, so what was waited for will not come.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Closed;

/// Values by tile number, which threads wait for. Closing it wakes them all.
pub(super) struct Relay<T> {
    boxes: Mutex<Option<BTreeMap<u64, T>>>,
    changed: Condvar,
}

impl<T> Relay<T> {
    pub fn new(first: impl IntoIterator<Item = T>) -> Self {
        Self { boxes: Mutex::new(Some((0..).zip(first).collect())), changed: Condvar::new() }
    }

    fn lock(&self) -> MutexGuard<'_, Option<BTreeMap<u64, T>>> {
        self.boxes.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn put(&self, tile: u64, value: T) {
        self.leave(tile, value);
        self.wake();
    }

    /// Puts a value, and wakes nobody for it.
    pub fn leave(&self, tile: u64, value: T) {
        if let Some(boxes) = &mut *self.lock() {
            boxes.insert(tile, value);
        }
    }

    pub fn wake(&self) {
        self.changed.notify_all();
    }

    /// Waits until `look` finds something in the boxes.
    pub fn wait<R>(&self, mut look: impl FnMut(&mut BTreeMap<u64, T>) -> Option<R>) -> Result<R, Closed> {
        let mut boxes = self.lock();
        loop {
            if let Some(found) = look(boxes.as_mut().ok_or(Closed)?) {
                return Ok(found);
            }
            boxes = self.changed.wait(boxes).unwrap_or_else(PoisonError::into_inner);
        }
    }

    pub fn take(&self, tile: u64) -> Result<T, Closed> {
        self.wait(|boxes| boxes.remove(&tile))
    }

    pub fn take_within(&self, tile: u64, patience: Duration) -> Result<Option<T>, Closed> {
        let absent = |boxes: &mut Option<BTreeMap<u64, T>>| {
            boxes.as_ref().is_some_and(|boxes| !boxes.contains_key(&tile))
        };
        let (mut boxes, _) = self
            .changed
            .wait_timeout_while(self.lock(), patience, absent)
            .unwrap_or_else(PoisonError::into_inner);
        Ok(boxes.as_mut().ok_or(Closed)?.remove(&tile))
    }

    pub fn discard(&self, tile: u64) {
        if let Some(boxes) = &mut *self.lock() {
            boxes.remove(&tile);
        }
    }

    pub fn close(&self) {
        *self.lock() = None;
        self.wake();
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
    fn closing_wakes_a_waiting_thread() {
        let relay = Relay::<u8>::new([]);
        std::thread::scope(|scope| {
            let waiting = scope.spawn(|| relay.take(3));
            relay.put(2, 7);
            relay.close();
            assert_eq!(waiting.join().unwrap(), Err(Closed));
        });
    }
}
