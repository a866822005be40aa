//! Counts each column's values, for arrays that stay on the device.

use crate::arch::{THREADS, WARP, below, block, lane, strided, thread};
use crate::memory::{Array, kernel};
use crate::paper::lookback::{Add, reduce_warp};

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Tally {
    /// For each column, a bit for each row in whole words.
    pub validity: Array<u32>,
    /// The columns, a block to each.
    pub columns: u32,
    /// The rows in each.
    pub rows: u32,
    /// Zeroed, then written: for each column, the rows that are not null.
    pub valid: Array<u32>,
}

kernel!(tally: Tally, |it| blocks it.columns);

impl Tally {
    #[inline(always)]
    fn run(&self) {
        let (words, mut valid) = (self.rows.div_ceil(WARP), 0);
        for word in strided(thread(), words, THREADS) {
            let rows = if word == self.rows / WARP { below(self.rows % WARP) } else { u32::MAX };
            valid += (self.validity.get(block() * words + word) & rows).count_ones();
        }
        let valid = reduce_warp(&Add, valid);
        if lane() == 0 {
            self.valid.fetch_add(block(), valid);
        }
    }
}
