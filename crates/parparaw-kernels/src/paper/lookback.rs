//! The single-pass scan with decoupled look-back (Merrill and Garland, 2016), for any associative operator.
//!
//! A block scans its tile, publishes the tile's aggregate, and then combines the aggregates of earlier
//! tiles until it meets one whose whole prefix is known. Every step keeps the order of its operands.
//!
//! Waiting for an earlier tile ends only if that tile has started. So tiles are numbered by a counter as
//! their blocks start, and not by block index. The scheduler need only keep running a block it has begun.

use crate::arch::{self, WARP, WARPS, ballot, barrier, bfind, lane, thread, warp};
use crate::memory::{Array, Slots};

/// An associative operation, which need not commute.
pub(crate) trait Operator {
    /// It consists of `u32`s, with no padding.
    type Item: Copy;

    fn identity(&self) -> Self::Item;

    fn combine(&self, earlier: Self::Item, later: Self::Item) -> Self::Item;
}

/// Addition.
pub(crate) struct Add;

impl Operator for Add {
    type Item = u32;

    #[inline(always)]
    fn identity(&self) -> u32 {
        0
    }

    #[inline(always)]
    fn combine(&self, earlier: u32, later: u32) -> u32 {
        earlier.wrapping_add(later)
    }
}

#[inline(always)]
fn map_words<T: Copy>(mut item: T, map: impl Fn(u32) -> u32) -> T {
    const { assert!(size_of::<T>().is_multiple_of(4) && align_of::<T>() >= 4) };
    let words = (&raw mut item).cast::<u32>();
    // rust-cuda does not unroll a `for` here, and the item then lives on a stack.
    let mut index = 0;
    while index < size_of::<T>() / 4 {
        // SAFETY: an item consists of `u32`s, and the index is within it.
        unsafe { *words.add(index) = map(*words.add(index)) };
        index += 1;
    }
    item
}

/// The `item` of another lane.
#[inline(always)]
pub(crate) fn from_lane<T: Copy>(item: T, lane: u32) -> T {
    map_words(item, |word| arch::shuffle(word, lane))
}

/// The inclusive scan over the first `lanes` of a warp.
#[inline(always)]
fn scan_lanes<O: Operator>(operator: &O, mut item: O::Item, lanes: u32) -> O::Item {
    for step in 0..lanes.ilog2() {
        let earlier = map_words(item, |word| arch::shuffle_up(word, 1 << step));
        if lane() >= 1 << step {
            item = operator.combine(earlier, item);
        }
    }
    item
}

/// Turns an inclusive scan over a warp into an exclusive one.
#[inline(always)]
fn exclusive<O: Operator>(operator: &O, inclusive: O::Item) -> O::Item {
    let earlier = map_words(inclusive, |word| arch::shuffle_up(word, 1));
    if lane() == 0 { operator.identity() } else { earlier }
}

/// The items of a warp's lanes combined, for every lane.
#[inline(always)]
pub(crate) fn reduce_warp<O: Operator>(operator: &O, item: O::Item) -> O::Item {
    from_lane(scan_lanes(operator, item, WARP), WARP - 1)
}

/// The shared memory for one scan.
#[repr(C)]
pub(crate) struct Workspace<T> {
    warps: Slots<T, { WARPS as usize }>,
    tile: Slots<u32, 1>,
}

impl<T: Copy> Workspace<T> {
    /// The exclusive scan over a block. The first warp calls `seed` with the block's aggregate, to learn
    /// what comes before the block.
    #[inline(always)]
    pub fn scan<O: Operator<Item = T>>(&self, operator: &O, item: T, seed: impl FnOnce(T) -> T) -> T {
        let inclusive = scan_lanes(operator, item, WARP);
        let in_warp = exclusive(operator, inclusive);
        if lane() == WARP - 1 {
            self.warps.set(warp(), inclusive);
        }
        barrier();
        if warp() == 0 {
            let aggregate = if lane() < WARPS { self.warps.get(lane()) } else { operator.identity() };
            let inclusive = scan_lanes(operator, aggregate, WARPS);
            let before_block = seed(from_lane(inclusive, WARPS - 1));
            let before_warp = operator.combine(before_block, exclusive(operator, inclusive));
            if lane() < WARPS {
                self.warps.set(lane(), before_warp);
            }
        }
        barrier();
        operator.combine(self.warps.get(warp()), in_warp)
    }
}

/// The status of a tile that has published nothing.
const PENDING: u32 = 0;
/// The status of a tile that has published its own aggregate.
pub const AGGREGATE: u32 = 1;
/// The status of a tile that has published the aggregate of all tiles up to its end.
pub const PREFIX: u32 = 2;

/// The nanoseconds between two looks at a pending tile, which double from one look to the next. Without
/// them the waiting warps take the memory's bandwidth from the tile that they wait for.
const FIRST_PAUSE: u32 = 32;
const LONGEST_PAUSE: u32 = 1024;

/// The global memory through which the tiles of one launch are chained.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Chain<T> {
    /// Zeroed: the count of tiles taken, then each tile's status.
    pub status: Array<u32>,
    /// One for each tile.
    pub aggregates: Array<T>,
    /// One for each tile: the inclusive prefix, which later kernels may read.
    pub prefixes: Array<T>,
}

impl<T: Copy> Chain<T> {
    /// The number of the block's tile.
    #[inline(always)]
    pub(crate) fn take_tile(&self, workspace: &Workspace<T>) -> u32 {
        if thread() == 0 {
            workspace.tile.set(0, self.status.fetch_add(0, 1));
        }
        barrier();
        workspace.tile.get(0)
    }

    /// The items of all threads before the caller in all tiles, combined.
    #[inline(always)]
    pub(crate) fn scan<O>(&self, operator: &O, workspace: &Workspace<T>, tile: u32, item: T) -> T
    where
        O: Operator<Item = T>,
    {
        workspace.scan(operator, item, |aggregate| {
            self.publish(tile, AGGREGATE, self.aggregates, aggregate);
            let before = self.look_back(operator, tile);
            self.publish(tile, PREFIX, self.prefixes, operator.combine(before, aggregate));
            before
        })
    }

    /// Each status has a place of its own for its value, so a value never changes under a reader.
    #[inline(always)]
    fn publish(&self, tile: u32, status: u32, values: Array<T>, value: T) {
        if lane() == 0 {
            values.set(tile, value);
            self.status.release(1 + tile, status);
        }
    }

    /// Combines all tiles before `end`, a window of one tile for each lane at a time.
    #[inline(always)]
    fn look_back<O: Operator<Item = T>>(&self, operator: &O, mut end: u32) -> T {
        let (mut later, mut pause) = (operator.identity(), FIRST_PAUSE);
        loop {
            let tile = (end + lane()).checked_sub(WARP);
            let status = tile.map_or(PREFIX, |tile| self.status.acquire(1 + tile));
            let prefixes = ballot(status == PREFIX);
            // Nothing before the nearest prefix is needed, or waited for.
            let needed = lane() >= bfind(prefixes | 1);
            if ballot(needed && status == PENDING) != 0 {
                arch::sleep(pause);
                pause = (2 * pause).min(LONGEST_PAUSE);
                continue;
            }
            let values = if status == PREFIX { self.prefixes } else { self.aggregates };
            let value = match tile {
                Some(tile) if needed => values.get(tile),
                _ => operator.identity(),
            };
            later = operator.combine(reduce_warp(operator, value), later);
            if prefixes != 0 {
                return later;
            }
            end -= WARP;
        }
    }
}
