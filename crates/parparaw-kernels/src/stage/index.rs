//! Builds the index into the columns' symbols, once they are together (sections 3.3 and 4.1 of the paper).
//!
//! The index has an entry for each row of each column, and one more: where that field's symbols start.

use crate::arch::{THREADS, grid_thread, ones, thread};
use crate::memory::{Array, Quad, kernel};
use crate::paper::lookback::{Add, Chain, Workspace};

/// Encodes the runs of equal tags as lengths, whose [prefix sum](super::sum) is the index.
///
/// An empty field has no run. So a run's length goes to its field's own place, and the others stay zero.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct RunLengths {
    /// Each symbol's column.
    pub columns: Array<u32>,
    /// Each symbol's row.
    pub tags: Array<u32>,
    /// The number of symbols.
    pub len: u32,
    /// The number of rows.
    pub rows: u32,
    /// Zeroed, then written.
    pub lengths: Array<u32>,
}

kernel!(run_lengths: RunLengths, |it| blocks (it.len + 1).div_ceil(THREADS));

impl RunLengths {
    /// A thread takes the boundary before a symbol. A length is its run's end less its start.
    #[inline(always)]
    fn run(&self) {
        let cell = |at| (at < self.len).then(|| self.columns.get(at) * self.rows + self.tags.get(at));
        let at = grid_thread();
        let (ending, starting) = (cell(at.wrapping_sub(1)), cell(at));
        if ending != starting {
            if let Some(cell) = ending {
                self.lengths.fetch_add(cell, at);
            }
            if let Some(cell) = starting {
                self.lengths.fetch_add(cell, at.wrapping_neg());
            }
        }
    }
}

/// Writes the position after each terminator or flag to the index.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Terminators {
    /// The symbols or their flags, aligned and padded to a [`Quad`].
    pub bytes: Array<u8>,
    /// Their number, which is not zero.
    pub len: u32,
    /// The byte that ends a field.
    pub terminator: u8,
    /// For [`Terminators::tiles`].
    pub chain: Chain<u32>,
    /// Written.
    pub index: Array<u32>,
}

kernel!(terminators: Terminators, |it| blocks Terminators::tiles(it.len), shared Workspace<u32>);

impl Terminators {
    const PER_THREAD: u32 = size_of::<Quad>() as u32;

    /// The tiles for `len` bytes.
    pub fn tiles(len: u32) -> u32 {
        len.div_ceil(THREADS * Self::PER_THREAD)
    }

    #[inline(always)]
    fn run(&self, workspace: &Workspace<u32>) {
        let tile = self.chain.take_tile(workspace);
        let first = (tile * THREADS + thread()) * Self::PER_THREAD;
        let mut found = 0;
        if first < self.len {
            let Quad(words) = self.bytes.skip(first).cast().get(0);
            for at in 0..Self::PER_THREAD {
                let byte = (words[at as usize / 4] >> (at % 4 * 8)) as u8;
                found |= u32::from(byte == self.terminator && first + at < self.len) << at;
            }
        }
        let before = self.chain.scan(&Add, workspace, tile, found.count_ones());
        for (field, at) in (before..).zip(ones(found)) {
            self.index.set(field + 1, first + at + 1);
        }
        if first == 0 {
            self.index.set(0, 0);
        }
    }
}
