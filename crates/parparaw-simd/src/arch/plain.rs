//! Selecting by a bitmap, for instruction sets that have no instruction for it.

use super::{Isa, Words};

/// The positions that [`list_few`] writes at a time, whether or not there are so many.
pub(crate) const FEW: usize = 4;

macro_rules! positions {
    ($type:ty) => {{
        let mut table = [[0; 8]; 256];
        let mut byte = 0;
        while byte < 256 {
            let (mut bits, mut found) = (byte as u8, 0);
            while bits != 0 {
                table[byte][found] = bits.trailing_zeros() as $type;
                (bits, found) = (bits & (bits - 1), found + 1);
            }
            byte += 1;
        }
        table
    }};
}

/// For each byte, the positions of its set bits.
static POSITIONS: [[u8; 8]; 256] = positions!(u8);
/// The same as offsets.
static OFFSETS: [[u32; 8]; 256] = positions!(u32);

/// [`Isa::compress`] from a shuffle of eight bytes by eight positions.
#[inline(always)]
pub(super) fn compress(
    bytes: &[u8; 64],
    keep: u64,
    to: &mut [u8; 72],
    shuffle: impl Fn(&[u8; 8], &[u8; 8]) -> [u8; 8],
) {
    let (mut written, end) = (0, keep.count_ones() as usize);
    let overwritten: [u8; 8] = *to[end..].first_chunk().expect("eight bytes follow a block");
    for (eight, keep) in bytes.as_chunks().0.iter().zip(keep.to_le_bytes()) {
        to[written..][..8].copy_from_slice(&shuffle(eight, &POSITIONS[usize::from(keep)]));
        written += keep.count_ones() as usize;
    }
    to[end..][..8].copy_from_slice(&overwritten);
}

/// [`Isa::squeeze`] in a step for each bit that is left out, from the highest.
#[inline(always)]
pub(super) fn squeeze(mut bits: u64, mut keep: u64) -> u64 {
    while let Some(gap) = (!keep).checked_ilog2() {
        let above = bits & (u64::MAX << gap);
        (bits, keep) = (bits - (above >> 1), keep | (1 << gap));
    }
    bits
}

/// [`Isa::list`] by a table for each eight bits.
#[inline(always)]
pub(super) fn list_many<I: Isa>(isa: I, bits: u64, base: u32, to: &mut [u32; 64]) {
    const IN_BOTH_HALVES: u64 = (1 << 32) + 1;
    let (mut bases, mut written) = (isa.words(|_| u64::from(base) * IN_BOTH_HALVES), 0);
    for byte in bits.to_le_bytes() {
        let (offsets, to) = (&OFFSETS[usize::from(byte)], &mut to[written..][..8]);
        for first in (0..8).step_by(2 * I::Words::LANES) {
            (isa.read(&offsets[first..]) + bases).write(&mut to[first..]);
        }
        bases = bases + bases.splat(8 * IN_BOTH_HALVES);
        written += u64::from(byte).count_ones() as usize;
    }
}

/// [`Isa::list`] bit by bit.
#[inline(always)]
pub(super) fn list_few(mut bits: u64, base: u32, to: &mut [u32; 64]) {
    for few in to.as_chunks_mut::<FEW>().0 {
        for offset in few {
            *offset = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            return;
        }
    }
}
