//! A batch of text, and a bit for each of its bytes.

use std::ops::{Deref, DerefMut};

use crate::arch::{Isa, Words};

/// The blocks of 64 bytes in a batch.
pub(crate) const BLOCKS: usize = 16;
/// The bytes in a batch.
pub(crate) const BATCH: usize = 64 * BLOCKS;
/// The words before a bitmap's own, of which the last holds the bit before the first. They keep it aligned.
const LEAD: usize = 4;

/// A word for each block, and the bit of the byte before the batch.
#[derive(Clone, Debug, Default)]
#[repr(align(32))]
pub(crate) struct Bitmap([u64; LEAD + BLOCKS]);

/// Each bit of `bits` moved to the next byte's place. `before` has the bits of each lane's previous block.
#[inline(always)]
pub(super) fn after<W: Words>(bits: W, before: W) -> W {
    bits.shl(1) | before.shr(63)
}

impl Bitmap {
    pub fn filled(bits: u64) -> Self {
        Self([bits; LEAD + BLOCKS])
    }

    #[inline(always)]
    pub(super) fn set_before(&mut self, bit: bool) {
        self.0[LEAD - 1] = u64::from(bit) << 63;
    }

    /// A block's bits, each moved to the next byte's place.
    #[inline(always)]
    pub(super) fn shifted(&self, block: usize) -> u64 {
        (self[block] << 1) | (self.0[LEAD - 1 + block] >> 63)
    }

    /// The bits of the blocks from `block` on, and of the block before each.
    #[inline(always)]
    pub(super) fn read<I: Isa>(&self, isa: I, block: usize) -> (I::Words, I::Words) {
        (isa.read(&self[block..]), isa.read(&self.0[LEAD - 1 + block..]))
    }

    #[inline(always)]
    pub fn any<I: Isa>(&self, isa: I) -> bool {
        let mut any = isa.read(&self[..]);
        for group in 1..BLOCKS / I::Words::LANES {
            any = any | isa.read(&self[group * I::Words::LANES..]);
        }
        any.zero_lanes() != (1 << I::Words::LANES) - 1
    }
}

impl Deref for Bitmap {
    type Target = [u64; BLOCKS];

    #[inline(always)]
    fn deref(&self) -> &[u64; BLOCKS] {
        self.0.last_chunk().expect("the words follow the lead")
    }
}

impl DerefMut for Bitmap {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [u64; BLOCKS] {
        self.0.last_chunk_mut().expect("the words follow the lead")
    }
}

/// The bytes of a batch.
#[derive(Clone, Copy)]
pub(crate) struct Batch<'a, I> {
    pub isa: I,
    pub blocks: &'a [[u8; 64]; BLOCKS],
}

impl<I: Isa> Batch<'_, I> {
    /// The first block of each group whose bitmaps fill a register.
    #[inline(always)]
    pub fn groups(self) -> impl Iterator<Item = usize> {
        (0..BLOCKS / I::Words::LANES).map(|group| group * I::Words::LANES)
    }

    #[inline(always)]
    pub(super) fn find(self, symbol: u8, found: &mut Bitmap) {
        for (bits, block) in found.iter_mut().zip(self.blocks) {
            *bits = self.isa.matches(self.isa.load(block), symbol);
        }
    }

    #[inline(always)]
    pub(super) fn add_matches(self, symbol: u8, found: &mut Bitmap) {
        for (bits, block) in found.iter_mut().zip(self.blocks) {
            *bits |= self.isa.matches(self.isa.load(block), symbol);
        }
    }
}
