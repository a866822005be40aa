//! Asks the cache for what the next columns of a wide table will need.
//!
//! Such a strip has few rows, far apart, so each column is a short run of reads and writes that the CPU cannot
//! foresee.

use super::{QUOTED, Strip};
use crate::Level;
use crate::arch::{Isa, Task};
use crate::scan::BATCH;

const CACHE_LINE: usize = 64;
/// The fields from which on a record is wide.
const WIDE: u32 = 256;
/// Each row has its turn once in so many columns, which is at least once for each cache line of its ends.
const TURNS: usize = 16;
/// An output of up to this many bytes is not worth a batch of [`Strip::announce`].
pub(super) const SHORT_OUTPUT: usize = BATCH / 4;

struct Output<'a>(&'a [u8]);

impl Task for Output<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        for line in self.0.chunks(CACHE_LINE) {
            isa.prefetch(line.as_ptr());
        }
    }
}

/// The ends and the text that follow a field, in the rows whose turn it is.
struct After<'a>(&'a Strip, usize);

impl Task for After<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self(Strip { records, ends, text, .. }, field) = self;
        // The field before was just read, so its end is at hand.
        for record in records.iter().skip(field % TURNS).step_by(TURNS) {
            let end = &ends[record.first as usize + field];
            isa.prefetch(std::ptr::from_ref(end).cast::<u8>().wrapping_add(CACHE_LINE + 8));
            isa.prefetch(text.as_ptr().wrapping_add((end & !QUOTED) as usize + CACHE_LINE));
        }
    }
}

impl Strip {
    /// Fetches memory that the next column will be converted into, if it is too short to be announced.
    pub fn fetch_unannounced(level: Level, output: &[u8]) {
        if (1..=SHORT_OUTPUT).contains(&output.len()) {
            level.run(Output(output));
        }
    }

    /// Fetches some of the ends and the text that follow `field`, if the records are wide.
    pub(super) fn fetch_after(&self, level: Level, field: usize) {
        if self.widths.0 >= WIDE && field < self.widths.0 as usize {
            level.run(After(self, field));
        }
    }
}
