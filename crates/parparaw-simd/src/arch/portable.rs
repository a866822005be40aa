//! Plain 64-bit arithmetic, for any CPU.

use std::num::Wrapping;

use super::{Isa, Words, plain};

const ONES: u64 = u64::MAX / 0xff;
const HIGH: u64 = ONES * 0x80;

#[derive(Clone, Copy, Debug)]
pub(super) struct Portable;

/// The high bit of each byte that is not zero. No carry crosses into another byte.
#[inline(always)]
fn nonzero_bytes(word: u64) -> u64 {
    (((word & !HIGH) + !HIGH) | word) & HIGH
}

/// A bit for each byte in which `high_bits` sets the high bit.
#[inline(always)]
fn bitmap(block: [u64; 8], high_bits: impl Fn(u64) -> u64) -> u64 {
    // The product holds the high bit of byte n at bit 56 + n.
    u64::from_le_bytes(block.map(|word| (high_bits(word).wrapping_mul(0x0002_0408_1020_4081) >> 56) as u8))
}

impl Isa for Portable {
    type Block = [u64; 8];
    type Words = Wrapping<u64>;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> [u64; 8] {
        std::array::from_fn(|word| u64::from_le_bytes(bytes.as_chunks().0[word]))
    }

    #[inline(always)]
    fn matches(self, block: [u64; 8], byte: u8) -> u64 {
        !bitmap(block, |word| nonzero_bytes(word ^ (ONES * u64::from(byte))))
    }

    #[inline(always)]
    fn flagged(self, block: [u64; 8], flag: u8) -> u64 {
        bitmap(block, |word| (word << flag.leading_zeros()) & HIGH)
    }

    #[inline(always)]
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 72]) {
        plain::compress(bytes, keep, to, |eight, positions| positions.map(|at| eight[usize::from(at) % 8]));
    }

    #[inline(always)]
    fn words(self, lane: impl Fn(usize) -> u64) -> Wrapping<u64> {
        Wrapping(lane(0))
    }
}

impl Words for Wrapping<u64> {
    const LANES: usize = 1;

    #[inline(always)]
    fn splat(self, value: u64) -> Self {
        Self(value)
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(self.0 << bits)
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(self.0 >> bits)
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        Self(if bits.0 < 64 { self.0 << bits.0 } else { 0 })
    }

    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        Self(u64::from(self.0 as u32) * u64::from(factor))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        -Self((self == other).into())
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        -Self((self.0 as i64 > other.0 as i64).into())
    }

    #[inline(always)]
    fn bytes_equal(self, byte: u8) -> Self {
        Self(!((nonzero_bytes(self.0 ^ (ONES * u64::from(byte))) >> 7) * 0xff))
    }

    #[inline(always)]
    fn bytes_over(self, limits: u64) -> Self {
        Self((((self.0 & !HIGH) + (!HIGH - limits)) | self.0) & HIGH)
    }

    #[inline(always)]
    fn digits(self) -> Self {
        let twos = (self * Self(10) + (self >> 8)) & Self(0x00ff_00ff_00ff_00ff);
        let fours = (twos * Self(100) + (twos >> 16)) & Self(0x0000_ffff_0000_ffff);
        fours.times(10_000) + (fours >> 32)
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        Self((self.0 as i64 as f64).to_bits())
    }

    #[inline(always)]
    fn float_divide(self, divisor: Self) -> Self {
        Self((f64::from_bits(self.0) / f64::from_bits(divisor.0)).to_bits())
    }

    #[inline(always)]
    fn float_mul_add(self, factor: Self, addend: Self) -> Self {
        Self(f64::from_bits(self.0).mul_add(f64::from_bits(factor.0), f64::from_bits(addend.0)).to_bits())
    }

    #[inline(always)]
    fn zero_lanes(self) -> u32 {
        (self.0 == 0).into()
    }

    #[inline(always)]
    fn lanes(self) -> [u64; 8] {
        [self.0, 0, 0, 0, 0, 0, 0, 0]
    }
}
