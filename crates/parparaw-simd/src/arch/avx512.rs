//! AVX-512 with VBMI2, which compares, compresses and lists a whole block at once.

use std::arch::x86_64::*;
use std::mem::transmute;

use super::avx2::Avx2;
use super::{Isa, Words, operators};

#[derive(Clone, Copy, Debug)]
pub(super) struct Avx512(Avx2);

/// Eight lanes. Only an [`Avx512`] makes them, so they too prove that the CPU has it.
#[derive(Clone, Copy)]
pub(super) struct Eight(__m512i);

/// Evaluates intrinsics that touch no memory, in a method of [`Avx512`] or [`Eight`].
macro_rules! avx512 {
    ($intrinsics:expr) => {
        // SAFETY: `self` exists only where `Avx512::detect` found these instructions.
        unsafe { $intrinsics }
    };
}

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| found).map(Self)
    }
}

impl Isa for Avx512 {
    type Block = __m512i;
    type Words = Eight;

    #[inline(always)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        #[inline(never)]
        #[target_feature(
            enable = "avx512f,avx512bw,avx512dq,avx512vl,avx512vbmi2,avx2,bmi1,bmi2,fma,lzcnt,popcnt"
        )]
        fn run<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: `detect` found each of these features.
        unsafe { run(work) }
    }

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> __m512i {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { transmute(*bytes) }
    }

    #[inline(always)]
    fn matches(self, block: __m512i, byte: u8) -> u64 {
        avx512!(_mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte as i8)))
    }

    #[inline(always)]
    fn flagged(self, block: __m512i, flag: u8) -> u64 {
        avx512!(_mm512_test_epi8_mask(block, _mm512_set1_epi8(flag as i8)))
    }

    #[inline(always)]
    fn squeeze(self, bits: u64, keep: u64) -> u64 {
        avx512!(_pext_u64(bits, keep))
    }

    #[inline(always)]
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 72]) {
        // Zen 4 takes over a hundred cycles to compress straight into memory.
        let kept = avx512!(_mm512_maskz_compress_epi8(keep, self.load(bytes)));
        // SAFETY: `self` allows the instruction, and `to` has room for a whole block.
        unsafe { _mm512_mask_storeu_epi8(to.as_mut_ptr().cast(), self.squeeze(keep, keep), kept) };
    }

    #[inline(always)]
    fn list(self, bits: u64, base: u32, _dense: bool, to: &mut [u32; 64]) {
        let all = self.words(|lane| 0x0706_0504_0302_0100 + 0x0808_0808_0808_0808 * lane as u64);
        let mut positions = avx512!(_mm512_maskz_compress_epi8(bits, all.0));
        for (sixteen, written) in to.as_chunks_mut::<16>().0.iter_mut().zip([16, 32, 48, 64]) {
            let wide = avx512!(_mm512_cvtepu8_epi32(_mm512_castsi512_si128(positions)));
            Eight(avx512!(_mm512_add_epi32(wide, _mm512_set1_epi32(base as i32)))).write(sixteen);
            if bits.count_ones() <= written {
                return;
            }
            positions = avx512!(_mm512_alignr_epi32::<4>(positions, positions));
        }
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.0.prefetch(address);
    }

    #[inline(always)]
    fn prefetch_far(self, address: *const u8) {
        self.0.prefetch_far(address);
    }

    #[inline(always)]
    fn words(self, lane: impl Fn(usize) -> u64) -> Eight {
        let lanes = [lane(0), lane(1), lane(2), lane(3), lane(4), lane(5), lane(6), lane(7)];
        // SAFETY: both types are 64 bytes of any value.
        Eight(unsafe { transmute::<[u64; 8], __m512i>(lanes) })
    }
}

operators! {
    Eight, avx512:
    Add add _mm512_add_epi64,
    Sub sub _mm512_sub_epi64,
    BitAnd bitand _mm512_and_si512,
    BitOr bitor _mm512_or_si512,
    BitXor bitxor _mm512_xor_si512,
}

impl Eight {
    #[inline(always)]
    fn floats(self) -> __m512d {
        avx512!(_mm512_castsi512_pd(self.0))
    }
}

impl Words for Eight {
    const LANES: usize = 8;

    #[inline(always)]
    fn splat(self, value: u64) -> Self {
        Self(avx512!(_mm512_set1_epi64(value as i64)))
    }

    #[inline(always)]
    fn shl(self, bits: u32) -> Self {
        self.shl_each(self.splat(bits.into()))
    }

    #[inline(always)]
    fn shr(self, bits: u32) -> Self {
        Self(avx512!(_mm512_srlv_epi64(self.0, self.splat(bits.into()).0)))
    }

    #[inline(always)]
    fn shl_each(self, bits: Self) -> Self {
        Self(avx512!(_mm512_sllv_epi64(self.0, bits.0)))
    }

    #[inline(always)]
    fn times(self, factor: u32) -> Self {
        Self(avx512!(_mm512_mul_epu32(self.0, self.splat(factor.into()).0)))
    }

    #[inline(always)]
    fn equals(self, other: Self) -> Self {
        Self(avx512!(_mm512_movm_epi64(_mm512_cmpeq_epi64_mask(self.0, other.0))))
    }

    #[inline(always)]
    fn exceeds(self, other: Self) -> Self {
        Self(avx512!(_mm512_movm_epi64(_mm512_cmpgt_epi64_mask(self.0, other.0))))
    }

    #[inline(always)]
    fn bytes_equal(self, byte: u8) -> Self {
        Self(avx512!(_mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self.0, _mm512_set1_epi8(byte as i8)))))
    }

    #[inline(always)]
    fn bytes_over(self, limits: u64) -> Self {
        Self(avx512!(_mm512_subs_epu8(self.0, self.splat(limits).0)))
    }

    #[inline(always)]
    fn digits(self) -> Self {
        let twos = avx512!(_mm512_maddubs_epi16(self.0, _mm512_set1_epi16(0x010a)));
        let fours = Self(avx512!(_mm512_madd_epi16(twos, _mm512_set1_epi32(0x0001_0064))));
        fours.times(10_000) + fours.shr(32)
    }

    #[inline(always)]
    fn to_float(self) -> Self {
        Self(avx512!(_mm512_castpd_si512(_mm512_cvtepu64_pd(self.0))))
    }

    #[inline(always)]
    fn float_divide(self, divisor: Self) -> Self {
        Self(avx512!(_mm512_castpd_si512(_mm512_div_pd(self.floats(), divisor.floats()))))
    }

    #[inline(always)]
    fn float_mul_add(self, factor: Self, addend: Self) -> Self {
        Self(avx512!(_mm512_castpd_si512(_mm512_fmadd_pd(self.floats(), factor.floats(), addend.floats()))))
    }

    #[inline(always)]
    fn zero_lanes(self) -> u32 {
        avx512!(_mm512_testn_epi64_mask(self.0, self.0)).into()
    }

    #[inline(always)]
    fn lanes(self) -> [u64; 8] {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { transmute(self.0) }
    }
}
