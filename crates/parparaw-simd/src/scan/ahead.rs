//! Fetches memory that is about to be written, while the scan keeps the CPU busy.
//!
//! Copying text waits for the cache to bring in each line that it writes to, and scanning waits for no memory.
//! Asking for all lines at once would only move the wait, so they are asked for a few to each stretch.

use super::{BATCH, STRETCH};
use crate::arch::Isa;

/// Two places at which a [`BATCH`] of bytes will be written. Wrong addresses cost only time.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    /// Written right after the batch is scanned.
    pub next: *const u8,
    /// Written after more batches, which would push it out of the nearest cache.
    pub later: *const u8,
}

impl Ahead {
    /// Asks for a stretch's share of one half of each place.
    #[inline(always)]
    pub(super) fn fetch<I: Isa>(self, isa: I, half: usize, stretch: usize) {
        for line in 0..STRETCH / 2 {
            let offset = half * (BATCH / 2) + 64 * (stretch * (STRETCH / 2) + line);
            isa.prefetch(self.next.wrapping_add(offset));
            isa.prefetch_far(self.later.wrapping_add(offset));
        }
    }
}
