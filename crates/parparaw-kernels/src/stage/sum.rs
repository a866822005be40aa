//! The exclusive prefix sum, in place.

use crate::arch::{THREADS, thread};
use crate::memory::{Array, Quad, kernel};
use crate::paper::lookback::{Add, Chain, Workspace};

/// The numbers in a tile, four to a thread.
pub const TILE: u32 = 4 * THREADS;

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Sum {
    /// The numbers, aligned as a [`Quad`] and with room for four more. The total is written after them.
    pub numbers: Array<u32>,
    /// How many there are.
    pub len: u32,
    /// For [`Sum::tiles`].
    pub chain: Chain<u32>,
}

kernel!(sum: Sum, |it| blocks Sum::tiles(it.len), shared Workspace<u32>);

impl Sum {
    /// The tiles for `len` numbers and their total.
    pub fn tiles(len: u32) -> u32 {
        len / TILE + 1
    }

    #[inline(always)]
    fn run(&self, workspace: &Workspace<u32>) {
        let tile = self.chain.take_tile(workspace);
        let (quads, quad) = (self.numbers.cast::<Quad>(), tile * THREADS + thread());
        let Quad(numbers) = if 4 * quad < self.len { quads.get(quad) } else { Quad::default() };
        let [a, b, c, d] =
            [0, 1, 2, 3].map(|at| if 4 * quad + at < self.len { numbers[at as usize] } else { 0 });
        let before = self.chain.scan(&Add, workspace, tile, a + b + c + d);
        if 4 * quad <= self.len {
            quads.set(quad, Quad([before, before + a, before + a + b, before + a + b + c]));
        }
    }
}
