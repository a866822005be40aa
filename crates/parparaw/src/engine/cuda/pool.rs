//! Keeps blocks of memory for their next use, since the driver is slow to allocate and to free.

use std::sync::Mutex;

use super::driver::Status;
use crate::workers::lock;

/// The idle blocks of one kind of memory, each with its size, the longest idle first.
pub(super) struct Pool<B>(Mutex<Vec<(usize, B)>>);

impl<B> Default for Pool<B> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<B> Pool<B> {
    /// A block of at least `bytes`, and its size.
    pub fn take(
        &self,
        bytes: usize,
        allocate: impl FnOnce(usize) -> Result<B, Status>,
    ) -> Result<(usize, B), Status> {
        let mut idle = lock(&self.0);
        if let Some(found) = idle.iter().rposition(|(size, _)| (bytes..=2 * bytes).contains(size)) {
            return Ok(idle.remove(found));
        }
        drop(idle);
        // Four sizes to each power of two let partitions that differ a little use the same blocks.
        let size = bytes.next_multiple_of(bytes.next_power_of_two() / 8);
        Ok((size, allocate(size)?))
    }

    pub fn put(&self, block: Option<(usize, B)>) {
        lock(&self.0).extend(block);
    }

    /// Frees idle blocks until no more than `most` bytes are left. The context must be current.
    pub fn trim(&self, most: usize) {
        let mut idle = lock(&self.0);
        let mut held: usize = idle.iter().map(|(size, _)| size).sum();
        idle.retain(|(size, _)| {
            let is_kept = held <= most;
            held -= size;
            is_kept
        });
    }
}
