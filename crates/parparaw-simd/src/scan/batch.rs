//! A batch of text, and a bit for each of its bytes.

use std::ops::{Index, IndexMut, Range};

use super::Ahead;
use crate::arch::{Isa, Words};

/// The most blocks of 64 bytes in a batch, so that a set of them is one word.
pub(crate) const BLOCKS: usize = 64;
/// The most bytes in a batch.
pub(crate) const BATCH: usize = 64 * BLOCKS;
/// The blocks in a stretch, whose bitmaps fill the widest register.
pub(crate) const STRETCH: usize = 8;

/// The bytes of a stretch.
pub(crate) type Stretch = [[u8; 64]; STRETCH];

/// A word for each block. The words that lead them keep them aligned, and end in the bit of the byte before
/// the batch.
///
/// Block numbers are taken modulo [`BLOCKS`], which only spares bounds checks.
#[derive(Clone, Debug)]
#[repr(align(64))]
pub(crate) struct Bitmap([u64; STRETCH + BLOCKS]);

impl Default for Bitmap {
    fn default() -> Self {
        Self([0; STRETCH + BLOCKS])
    }
}

impl Index<usize> for Bitmap {
    type Output = u64;

    #[inline(always)]
    fn index(&self, block: usize) -> &u64 {
        &self.0[STRETCH + block % BLOCKS]
    }
}

impl IndexMut<usize> for Bitmap {
    #[inline(always)]
    fn index_mut(&mut self, block: usize) -> &mut u64 {
        &mut self.0[STRETCH + block % BLOCKS]
    }
}

/// Where the words of a register start, given its first block.
#[inline(always)]
fn place<W: Words>(block: usize) -> usize {
    STRETCH + (block & (BLOCKS - W::LANES))
}

impl Bitmap {
    /// The bits of the blocks from `block` on, which is a multiple of the lanes.
    #[inline(always)]
    pub(super) fn get<I: Isa>(&self, isa: I, block: usize) -> I::Words {
        isa.read(&self.0[place::<I::Words>(block)..])
    }

    /// As [`Bitmap::get`], with each bit moved to the next byte's place.
    #[inline(always)]
    pub(super) fn after<I: Isa>(&self, isa: I, block: usize) -> I::Words {
        self.get(isa, block).shl(1) | isa.read(&self.0[place::<I::Words>(block) - 1..]).shr(63)
    }

    #[inline(always)]
    pub(super) fn put<W: Words>(&mut self, block: usize, words: W) {
        words.write(&mut self.0[place::<W>(block)..]);
    }

    /// Sets the bit of the byte before `block`, and spoils the others in its word.
    #[inline(always)]
    pub(super) fn set_before(&mut self, block: usize, bit: bool) {
        self.0[STRETCH - 1 + block % BLOCKS] = u64::from(bit) << 63;
    }

    /// The bit of the byte before `block`.
    #[inline(always)]
    pub(super) fn before(&self, block: usize) -> bool {
        self.0[STRETCH - 1 + block] >> 63 != 0
    }

    /// The words, stretch by stretch.
    #[inline(always)]
    pub fn stretches(&self) -> &[[u64; STRETCH]] {
        self.0[STRETCH..].as_chunks().0
    }

    #[inline(always)]
    pub(super) fn stretches_mut(&mut self) -> &mut [[u64; STRETCH]] {
        self.0[STRETCH..].as_chunks_mut().0
    }
}

/// The bytes of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, I> {
    pub isa: I,
    /// They hold at most [`BLOCKS`].
    pub stretches: &'a [Stretch],
    pub ahead: Option<Ahead>,
}

/// The first block of each register's worth of `blocks`.
#[inline(always)]
pub(super) fn groups<I: Isa>(blocks: Range<usize>) -> impl Iterator<Item = usize> {
    (blocks.start / I::Words::LANES..blocks.end / I::Words::LANES).map(|group| group * I::Words::LANES)
}

/// The positions of the bits that are set, in ascending order.
#[inline(always)]
pub(crate) fn members(mut set: u64) -> impl Iterator<Item = usize> {
    std::iter::from_fn(
        #[inline(always)]
        move || {
            let member = std::num::NonZero::new(set)?.trailing_zeros() as usize;
            set &= set - 1;
            Some(member)
        },
    )
}

impl<'a, I: Isa> Batch<'a, I> {
    #[inline(always)]
    pub fn blocks(self) -> &'a [[u8; 64]] {
        self.stretches.as_flattened()
    }

    /// The set of blocks in which `bitmap` has a bit.
    #[inline(always)]
    pub fn blocks_with(self, bitmap: &Bitmap) -> u64 {
        let mut without = u64::MAX;
        for stretch in bitmap.stretches()[..self.stretches.len()].iter().rev() {
            for first in (0..STRETCH).step_by(I::Words::LANES).rev() {
                without =
                    (without << I::Words::LANES) | u64::from(self.isa.read(&stretch[first..]).zero_lanes());
            }
        }
        !without
    }

    /// The number of bits in `bitmap`.
    #[inline(always)]
    pub fn count(self, bitmap: &Bitmap) -> u64 {
        bitmap.stretches()[..self.stretches.len()]
            .as_flattened()
            .iter()
            .map(|bits| u64::from(bits.count_ones()))
            .sum()
    }
}
