//! AVX2, with the bit instructions that came with it.

use std::arch::x86_64::*;
use std::sync::LazyLock;

use super::{Isa, Words, operators, plain};

#[derive(Clone, Copy, Debug)]
pub(super) struct Avx2 {
    has_fast_pext: bool,
}

/// Four lanes. Only an [`Avx2`] makes them, so they too prove that the CPU has it.
#[derive(Clone, Copy)]
pub(super) struct Four(__m256i);

/// Evaluates intrinsics that touch no memory, in a method of [`Avx2`] or [`Four`].
macro_rules! avx2 {
    ($intrinsics:expr) => {
        // SAFETY: `self` exists only where `Avx2::detect` found these instructions.
        unsafe { $intrinsics }
    };
}

/// AMD's families before Zen 3, and Hygon's, run `pext` as microcode that takes hundreds of cycles.
fn has_fast_pext() -> bool {
    const ZEN_3: u32 = 0x19;
    static FAST: LazyLock<bool> = LazyLock::new(|| {
        let (vendor, signature) = (__cpuid(0).ebx.to_le_bytes(), __cpuid(1).eax);
        &vendor == b"Genu" || ((signature >> 8) & 0xf) + ((signature >> 20) & 0xff) >= ZEN_3
    });
    *FAST
}

impl Avx2 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx2")
            && is_x86_feature_detected!("bmi1")
            && is_x86_feature_detected!("bmi2")
            && is_x86_feature_detected!("fma")
            && is_x86_feature_detected!("lzcnt")
            && is_x86_feature_detected!("popcnt");
        found.then(|| Self { has_fast_pext: has_fast_pext() })
    }

    #[inline(always)]
    fn high_bits(self, low: __m256i, high: __m256i) -> u64 {
        let (low, high) = avx2!((_mm256_movemask_epi8(low), _mm256_movemask_epi8(high)));
        u64::from(low as u32) | (u64::from(high as u32) << 32)
    }
}

impl Isa for Avx2 {
    type Block = [__m256i; 2];
    type Words = Four;

    #[inline(always)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        #[inline(never)]
        #[target_feature(enable = "avx2,bmi1,bmi2,fma,lzcnt,popcnt")]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `detect` found each of these features.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> Self::Block {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { std::mem::transmute(*bytes) }
    }

    #[inline(always)]
    fn matches(self, [low, high]: Self::Block, byte: u8) -> u64 {
        let byte = avx2!(_mm256_set1_epi8(byte as i8));
        self.high_bits(avx2!(_mm256_cmpeq_epi8(low, byte)), avx2!(_mm256_cmpeq_epi8(high, byte)))
    }

    #[inline(always)]
    fn write_matches(self, block: Self::Block, byte: u8, to: &mut u64) {
        for (half, bytes) in block.into_iter().enumerate() {
            let bits = avx2!(_mm256_movemask_epi8(_mm256_cmpeq_epi8(bytes, _mm256_set1_epi8(byte as i8))));
            // SAFETY: this is one half of the word. Two stores are quicker than joining the halves.
            unsafe { std::ptr::from_mut(to).cast::<i32>().add(half).write_volatile(bits) };
        }
    }

    #[inline(always)]
    fn flagged(self, [low, high]: Self::Block, flag: u8) -> u64 {
        let to_high_bit = avx2!(_mm_cvtsi32_si128(flag.leading_zeros() as i32));
        self.high_bits(avx2!(_mm256_sll_epi16(low, to_high_bit)), avx2!(_mm256_sll_epi16(high, to_high_bit)))
    }

    #[inline(always)]
    fn squeeze(self, bits: u64, keep: u64) -> u64 {
        if self.has_fast_pext { avx2!(_pext_u64(bits, keep)) } else { plain::squeeze(bits, keep) }
    }

    #[inline(always)]
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 72]) {
        plain::compress(
            bytes,
            keep,
            to,
            #[inline(always)]
            |eight, positions| {
                let (eight, positions) = (i64::from_le_bytes(*eight), i64::from_le_bytes(*positions));
                avx2!(_mm_cvtsi128_si64(_mm_shuffle_epi8(
                    _mm_cvtsi64_si128(eight),
                    _mm_cvtsi64_si128(positions)
                )))
                .to_le_bytes()
            },
        );
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        avx2!(_mm_prefetch::<_MM_HINT_T0>(address.cast()));
    }

    #[inline(always)]
    fn prefetch_far(self, address: *const u8) {
        avx2!(_mm_prefetch::<_MM_HINT_T1>(address.cast()));
    }

    #[inline(always)]
    fn words(self, lane: impl Fn(usize) -> u64) -> Four {
        let (a, b, c, d) = (lane(0), lane(1), lane(2), lane(3));
        Four(avx2!(_mm256_setr_epi64x(a as i64, b as i64, c as i64, d as i64)))
    }
}

operators! {
    Four, avx2:
    Add add _mm256_add_epi64,
    Sub sub _mm256_sub_epi64,
    BitAnd bitand _mm256_and_si256,
    BitOr bitor _mm256_or_si256,
    BitXor bitxor _mm256_xor_si256,
}

impl Four {
    #[inline(always)]
    fn floats(self) -> __m256d {
        avx2!(_mm256_castsi256_pd(self.0))
    }
}

impl Words for Four {
    const LANES: usize = 4;

    #[inline(always)]
    fn splat(self, value: u64) -> Self {
        Self(avx2!(_mm256_set1_epi64x(value as i64)))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        Self(avx2!(_mm256_sllv_epi64(self.0, self.splat(bits.into()).0)))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(avx2!(_mm256_srlv_epi64(self.0, self.splat(bits.into()).0)))
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        // The compiler takes the intrinsic for a shift and a test of the count, and often keeps that test.
        #[inline]
        #[target_feature(enable = "avx2")]
        fn shift(words: __m256i, bits: __m256i) -> __m256i {
            let shifted;
            // SAFETY: the instruction is part of AVX2, and touches only these registers.
            unsafe {
                std::arch::asm!(
                    "vpsllvq {}, {}, {}",
                    lateout(ymm_reg) shifted,
                    in(ymm_reg) words,
                    in(ymm_reg) bits,
                    options(pure, nomem, nostack, preserves_flags),
                );
            }
            shifted
        }
        Self(avx2!(shift(self.0, bits.0)))
    }

    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        Self(avx2!(_mm256_mul_epu32(self.0, self.splat(factor.into()).0)))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(avx2!(_mm256_cmpeq_epi64(self.0, other.0)))
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        Self(avx2!(_mm256_cmpgt_epi64(self.0, other.0)))
    }

    #[inline(always)]
    fn bytes_equal(self, byte: u8) -> Self {
        Self(avx2!(_mm256_cmpeq_epi8(self.0, _mm256_set1_epi8(byte as i8))))
    }

    #[inline(always)]
    fn bytes_over(self, limits: u64) -> Self {
        Self(avx2!(_mm256_subs_epu8(self.0, self.splat(limits).0)))
    }

    #[inline(always)]
    fn digits(self) -> Self {
        let twos = avx2!(_mm256_maddubs_epi16(self.0, _mm256_set1_epi16(0x010a)));
        let fours = Self(avx2!(_mm256_madd_epi16(twos, _mm256_set1_epi32(0x0001_0064))));
        fours.times(10_000) + fours.shr(32)
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        // The number is written into the mantissa of 2^52, which is then subtracted.
        let bias = self.splat(((1_u64 << 52) as f64).to_bits());
        Self(avx2!(_mm256_castpd_si256(_mm256_sub_pd((self | bias).floats(), bias.floats()))))
    }

    #[inline(always)]
    fn float_divide(self, divisor: Self) -> Self {
        Self(avx2!(_mm256_castpd_si256(_mm256_div_pd(self.floats(), divisor.floats()))))
    }

    #[inline(always)]
    fn float_mul_add(self, factor: Self, addend: Self) -> Self {
        Self(avx2!(_mm256_castpd_si256(_mm256_fmadd_pd(self.floats(), factor.floats(), addend.floats()))))
    }

    #[inline(always)]
    fn zero_lanes(self) -> u32 {
        avx2!(_mm256_movemask_pd(_mm256_castsi256_pd(self.equals(self.splat(0)).0))) as u32
    }

    #[inline(always)]
    fn lanes(self) -> [u64; 8] {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { std::mem::transmute([self.0, self.splat(0).0]) }
    }
}
