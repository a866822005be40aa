//! NEON, on 64-bit Arm.

use std::arch::aarch64::*;

use super::{Isa, Words, operators, plain};

#[derive(Clone, Copy, Debug)]
pub(super) struct Neon(());

/// Two lanes. Only a [`Neon`] makes them, so they too prove that the CPU has it.
#[derive(Clone, Copy)]
pub(super) struct Two(uint64x2_t);

/// Evaluates intrinsics that touch no memory, in a method of [`Neon`] or [`Two`].
macro_rules! neon {
    ($intrinsics:expr) => {
        // SAFETY: `self` exists only where `Neon::detect` found these instructions.
        unsafe { $intrinsics }
    };
}

impl Neon {
    pub fn detect() -> Option<Self> {
        (cfg!(target_endian = "little") && std::arch::is_aarch64_feature_detected!("neon"))
            .then_some(Self(()))
    }

    /// A bit for each byte of ones. Each byte keeps its own bit of eight, and neighbours are added up.
    #[inline(always)]
    fn bitmap(self, block: [uint8x16_t; 4]) -> u64 {
        let own_bit = neon!(vreinterpretq_u8_u64(vdupq_n_u64(0x8040_2010_0804_0201)));
        let [a, b, c, d] = block.map(|bytes| neon!(vandq_u8(bytes, own_bit)));
        let fours = neon!(vpaddq_u8(vpaddq_u8(a, b), vpaddq_u8(c, d)));
        neon!(vgetq_lane_u64::<0>(vreinterpretq_u64_u8(vpaddq_u8(fours, fours))))
    }
}

impl Isa for Neon {
    type Block = [uint8x16_t; 4];
    type Words = Two;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> Self::Block {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { std::mem::transmute(*bytes) }
    }

    #[inline(always)]
    fn matches(self, block: Self::Block, byte: u8) -> u64 {
        self.bitmap(block.map(|bytes| neon!(vceqq_u8(bytes, vdupq_n_u8(byte)))))
    }

    #[inline(always)]
    fn flagged(self, block: Self::Block, flag: u8) -> u64 {
        self.bitmap(block.map(|bytes| neon!(vtstq_u8(bytes, vdupq_n_u8(flag)))))
    }

    #[inline(always)]
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 72]) {
        plain::compress(bytes, keep, to, |eight, positions| {
            let (eight, positions) = (u64::from_le_bytes(*eight), u64::from_le_bytes(*positions));
            neon!(vget_lane_u64::<0>(vreinterpret_u64_u8(vtbl1_u8(vcreate_u8(eight), vcreate_u8(positions)))))
                .to_le_bytes()
        });
    }

    #[inline(always)]
    fn words(self, lane: impl Fn(usize) -> u64) -> Two {
        let (low, high) = (lane(0), lane(1));
        Two(neon!(vcombine_u64(vcreate_u64(low), vcreate_u64(high))))
    }
}

operators! {
    Two, neon:
    Add add vaddq_u64,
    Sub sub vsubq_u64,
    BitAnd bitand vandq_u64,
    BitOr bitor vorrq_u64,
    BitXor bitxor veorq_u64,
}

impl Two {
    #[inline(always)]
    fn floats(self) -> float64x2_t {
        neon!(vreinterpretq_f64_u64(self.0))
    }

    #[inline(always)]
    fn bytes(self) -> uint8x16_t {
        neon!(vreinterpretq_u8_u64(self.0))
    }
}

impl Words for Two {
    const LANES: usize = 2;

    #[inline(always)]
    fn splat(self, value: u64) -> Self {
        Self(neon!(vdupq_n_u64(value)))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(neon!(vshlq_u64(self.0, vdupq_n_s64(bits.into()))))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(neon!(vshlq_u64(self.0, vdupq_n_s64(-i64::from(bits)))))
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        // The instruction looks only at the low byte of a count.
        let in_range = Self(neon!(vcltq_u64(bits.0, vdupq_n_u64(64))));
        Self(neon!(vshlq_u64(self.0, vreinterpretq_s64_u64(bits.0)))) & in_range
    }

    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        Self(neon!(vmull_n_u32(vmovn_u64(self.0), factor)))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(neon!(vceqq_u64(self.0, other.0)))
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        Self(neon!(vcgtq_s64(vreinterpretq_s64_u64(self.0), vreinterpretq_s64_u64(other.0))))
    }

    #[inline(always)]
    fn bytes_equal(self, byte: u8) -> Self {
        Self(neon!(vreinterpretq_u64_u8(vceqq_u8(self.bytes(), vdupq_n_u8(byte)))))
    }

    #[inline(always)]
    fn bytes_over(self, limits: u64) -> Self {
        Self(neon!(vreinterpretq_u64_u8(vqsubq_u8(self.bytes(), self.splat(limits).bytes()))))
    }

    #[inline(always)]
    fn digits(self) -> Self {
        let twos = neon!(vpaddlq_u8(vmulq_u8(self.bytes(), vreinterpretq_u8_u16(vdupq_n_u16(0x010a)))));
        let fours = neon!(vpaddlq_u16(vmulq_u16(twos, vreinterpretq_u16_u32(vdupq_n_u32(0x0001_0064)))));
        Self(neon!(vpaddlq_u32(vmulq_u32(fours, vreinterpretq_u32_u64(vdupq_n_u64(0x0001_0000_2710))))))
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        Self(neon!(vreinterpretq_u64_f64(vcvtq_f64_u64(self.0))))
    }

    #[inline(always)]
    fn float_divide(self, divisor: Self) -> Self {
        Self(neon!(vreinterpretq_u64_f64(vdivq_f64(self.floats(), divisor.floats()))))
    }

    #[inline(always)]
    fn float_mul_add(self, factor: Self, addend: Self) -> Self {
        Self(neon!(vreinterpretq_u64_f64(vfmaq_f64(addend.floats(), self.floats(), factor.floats()))))
    }

    #[inline(always)]
    fn zero_lanes(self) -> u32 {
        let [low, high, ..] = self.equals(self.splat(0)).lanes();
        ((low & 1) | (high & 2)) as u32
    }

    #[inline(always)]
    fn lanes(self) -> [u64; 8] {
        let (low, high) = neon!((vgetq_lane_u64::<0>(self.0), vgetq_lane_u64::<1>(self.0)));
        [low, high, 0, 0, 0, 0, 0, 0]
    }
}
