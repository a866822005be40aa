//! Entry points through which tests reach the primitives as they are compiled for the device.

use crate::arch::{THREADS, thread};
use crate::memory::{Array, kernel};
use crate::paper::lookback::{Chain, Workspace};
use crate::paper::mfira::Mfira;
use crate::paper::swar::SymbolSet;
use crate::paper::transition_vector::{Bytes, Compose, Narrow, Vector, Wide};

/// Replaces vectors by their exclusive scan.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct ScanVectors<V> {
    /// The vectors.
    pub vectors: Array<V>,
    /// Their number.
    pub len: u32,
    /// The tiles that are left to take.
    pub tiles: u32,
    /// The operator.
    pub compose: Compose<V>,
    /// For a tile of [`THREADS`] vectors.
    pub chain: Chain<V>,
}

kernel!(probe_scan_8: ScanVectors<Bytes>, |it| blocks it.tiles, shared Workspace<Bytes>);
kernel!(probe_scan_16: ScanVectors<Narrow>, |it| blocks it.tiles, shared Workspace<Narrow>);
kernel!(probe_scan_34: ScanVectors<Wide>, |it| blocks it.tiles, shared Workspace<Wide>);

impl<V: Vector> ScanVectors<V> {
    #[inline(always)]
    fn run(&self, workspace: &Workspace<V>) {
        let tile = self.chain.take_tile(workspace);
        let at = tile * THREADS + thread();
        let vector = if at < self.len { self.vectors.get(at) } else { V::IDENTITY };
        let before = self.chain.scan(&self.compose, workspace, tile, vector);
        if at < self.len {
            self.vectors.set(at, before);
        }
    }
}

/// Looks up all 256 bytes in a set.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct FindSymbols {
    /// The set.
    pub symbols: SymbolSet,
    /// Written, one for each byte.
    pub found: Array<u32>,
}

kernel!(probe_swar: FindSymbols, |_| blocks 1);

impl FindSymbols {
    #[inline(always)]
    fn run(&self) {
        self.found.set(thread(), self.symbols.find(thread() as u8));
    }
}

/// Reverses the paper's example of an array, ten items of five bits. A thread takes an array.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct ReverseItems {
    /// One array for each thread of a block.
    pub arrays: Array<Mfira<10, 5, 3>>,
    /// How many items are reversed, which keeps the indexes from being constants.
    pub len: u32,
}

kernel!(probe_mfira: ReverseItems, |_| blocks 1);

impl ReverseItems {
    #[inline(always)]
    fn run(&self) {
        let array = self.arrays.get(thread());
        self.arrays.set(thread(), Vector::from_fn(self.len, |index| array.get(self.len - 1 - index)));
    }
}
