//! Fetches memory that will be needed, while the scan keeps the CPU busy.
//!
//! Copying text waits for the cache to bring in each line that it writes to. Asking for all lines at once would
//! only move that wait, so each pass over a batch asks for a few with each stretch.

use super::{BATCH, Batch, STRETCH};
use crate::arch::Isa;

/// Two places at which a [`BATCH`] of bytes will be written. Wrong addresses cost only time.
#[derive(Clone, Copy)]
pub(crate) struct Ahead {
    /// Written right after the batch is scanned.
    pub next: *const u8,
    /// Written after more batches, which would push it out of the nearest cache.
    pub later: *const u8,
}

/// The passes over a batch that each fetch a quarter of what lies [`Ahead`].
#[derive(Clone, Copy)]
pub(super) enum Pass {
    LineEnds,
    Quotes,
    Delimiters,
    Marks,
}

impl<I: Isa> Batch<'_, I> {
    /// Asks the cache for the share of one pass over one stretch.
    #[inline(always)]
    pub(super) fn fetch_ahead(self, pass: Pass, stretch: usize) {
        const LINES: usize = STRETCH / 4;
        let Some(Ahead { next, later }) = self.ahead else { return };
        for line in 0..LINES {
            let offset = pass as usize * (BATCH / 4) + 64 * (stretch * LINES + line);
            self.isa.prefetch(next.wrapping_add(offset));
            self.isa.prefetch_far(later.wrapping_add(offset));
        }
    }

    /// Asks the cache for a stretch of the batch that follows this one in memory.
    #[inline(always)]
    pub(super) fn fetch_text(self, stretch: usize) {
        let next = self.stretches.as_ptr_range().end.wrapping_add(stretch).cast::<[u8; 64]>();
        for block in 0..STRETCH {
            self.isa.prefetch(next.wrapping_add(block).cast());
        }
    }
}
