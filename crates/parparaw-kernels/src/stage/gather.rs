//! Copies many small regions in one launch, between the device's memory and the host's mapped memory.
//!
//! The driver's copies take turns on an engine, where a few counts would wait behind a whole partition.

use crate::arch::{THREADS, block, strided, thread};
use crate::memory::{Array, kernel};

/// Some words to copy.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Region {
    /// Where they are.
    pub from: Array<u32>,
    /// Written.
    pub to: Array<u32>,
    /// Their number.
    pub words: u32,
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Gather {
    /// The regions, a block to each.
    pub regions: Array<Region>,
    /// Their number.
    pub len: u32,
}

kernel!(gather: Gather, |it| blocks it.len);

impl Gather {
    #[inline(always)]
    fn run(&self) {
        let Region { from, to, words } = self.regions.get(block());
        for word in strided(thread(), words, THREADS) {
            to.set(word, from.get(word));
        }
    }
}
