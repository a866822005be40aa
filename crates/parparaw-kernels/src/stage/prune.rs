//! Removes lines before parsing, by stream compaction (section 4.3 of the paper).
//!
//! One scan numbers the lines, and a second gives each symbol that is kept its place.

use super::select::Numbers;
use crate::arch::{THREADS, ones, thread};
use crate::memory::{Array, kernel};
use crate::paper::lookback::{Add, Chain, Workspace};

/// The symbols that a thread takes.
const SYMBOLS: u32 = 16;

/// What [`Prune`] did.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Pruned {
    /// The symbols kept.
    pub len: u32,
    /// The lines that ended, kept or not. A CRLF counts at its CR.
    pub lines: u32,
    /// The last symbol before pruning.
    pub last: u32,
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Prune {
    /// The text.
    pub text: Array<u8>,
    /// Its length, which is not zero.
    pub len: u32,
    /// The symbol before the text is a CR.
    pub after_cr: bool,
    /// The lines to remove. Line 1 is the one open at the start, and line 0 the one that such a CR ended.
    pub dropped: Numbers,
    /// For [`Prune::tiles`].
    pub lines: Chain<u32>,
    /// For [`Prune::tiles`].
    pub places: Chain<u32>,
    /// Written, with room for the whole text.
    pub kept: Array<u8>,
    /// Written.
    pub pruned: Array<Pruned>,
}

kernel!(prune: Prune, |it| blocks Prune::tiles(it.len), shared [Workspace<u32>; 2]);

impl Prune {
    /// The tiles for `len` symbols.
    pub fn tiles(len: u32) -> u32 {
        len.div_ceil(SYMBOLS * THREADS)
    }

    #[inline(always)]
    fn run(&self, [for_lines, for_places]: &[Workspace<u32>; 2]) {
        let tile = self.lines.take_tile(for_lines);
        let first = (tile * THREADS + thread()) * SYMBOLS;
        let (own, len) = (self.text.skip(first), SYMBOLS.min(self.len.saturating_sub(first)));
        let (mut cr, mut lf) = (0, 0);
        for at in 0..len {
            cr |= u32::from(own.get(at) == b'\r') << at;
            lf |= u32::from(own.get(at) == b'\n') << at;
        }
        let after_cr = if first == 0 { self.after_cr } else { len > 0 && self.text.get(first - 1) == b'\r' };
        let trailing = lf & (cr << 1 | u32::from(after_cr));
        let ends = (cr | lf) & !trailing;

        let (mut line, mut kept) = (1 + self.lines.scan(&Add, for_lines, tile, ends.count_ones()), 0);
        for at in 0..len {
            kept |= u32::from(!self.dropped.contains(line - (trailing >> at & 1))) << at;
            line += ends >> at & 1;
        }
        let mut place = self.places.scan(&Add, for_places, tile, kept.count_ones());
        for at in ones(kept) {
            self.kept.set(place, own.get(at));
            place += 1;
        }
        if len > 0 && first + len == self.len {
            self.pruned.set(0, Pruned { len: place, lines: line - 1, last: own.get(len - 1).into() });
        }
    }
}
