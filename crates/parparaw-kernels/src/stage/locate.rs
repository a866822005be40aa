//! Finds all that the host needs in order to read on from a record's start, without the text before it.

use super::parse::{Parsed, Text};
use super::scan::{Progress, Record, TILE};
use crate::arch::{THREADS, WARP, WARPS, below, grid_thread, lane, strided};
use crate::memory::{Array, kernel};
use crate::paper::bitmaps::WORD;
use crate::paper::dfa::Dfa;
use crate::paper::lookback::{Add, reduce_warp};

/// A position at which a record may start.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Place {
    /// The position.
    pub at: u32,
    /// The line ends before it.
    pub lines: u32,
    /// The machine's state.
    pub state: u32,
    /// The byte before it, or 0 at the start of the text.
    pub previous: u32,
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Locate {
    /// The text, and what *parse* was given and wrote for it.
    pub text: Text,
    /// The bytes of a chunk.
    pub chunk: u32,
    /// The format.
    pub dfa: Dfa,
    /// Each chunk's start state.
    pub states: Array<u8>,
    /// The bitmap of line ends.
    pub lines: Array<u32>,
    /// The counts.
    pub parsed: Array<Parsed>,
    /// The prefixes in the chain of *scan*.
    pub prefixes: Array<Progress>,
    /// The last of them.
    pub whole: Array<Progress>,
    /// The records.
    pub records: Array<Record>,
    /// The numbers of the records to find, a warp to each. One past the last stands for the place after the
    /// last record end. [`Array::UNUSED`] asks for that place alone.
    pub wanted: Array<u32>,
    /// How many are wanted.
    pub len: u32,
    /// Written, one for each.
    pub places: Array<Place>,
}

kernel!(locate: Locate, |it| blocks it.len.div_ceil(WARPS));

impl Locate {
    #[inline(always)]
    fn run(&self) {
        let (Text { bytes, begin, end, .. }, index) = (self.text, grid_thread() / WARP);
        if index >= self.len {
            return;
        }
        let record = if self.wanted.address() == 0 { u32::MAX } else { self.wanted.get(index) };
        let is_record = record < self.parsed.item(0).records;
        let at = if is_record { self.records.item(record).start } else { self.whole.item(0).start };
        let at = at.max(begin).min(end);

        let (tile, last) = (at / TILE, at / WORD);
        let mut lines = if tile > 0 && lane() == 0 { self.prefixes.item(tile - 1).lines } else { 0 };
        for word in strided(tile * THREADS + lane(), last + 1, WARP) {
            let before = if word == last { below(at % WORD) } else { u32::MAX };
            lines += (self.lines.get(word) & before).count_ones();
        }
        let lines = reduce_warp(&Add, lines);

        if lane() == 0 {
            let chunk = at / self.chunk.max(1);
            let mut state = self.states.get(chunk).into();
            for before in begin.max(chunk * self.chunk)..at {
                state = self.dfa.next(state, bytes.get(before));
            }
            let previous = if at > begin { bytes.get(at - 1).into() } else { 0 };
            self.places.set(index, Place { at, lines, state, previous });
        }
    }
}
