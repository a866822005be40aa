//! AVX-512 with VBMI2, which compares and compresses a whole block at once. Values convert as in AVX2.

use std::arch::x86_64::*;

use super::avx2::{Avx2, Four};
use super::{Isa, Task};

#[derive(Clone, Copy, Debug)]
pub(super) struct Avx512(Avx2);

impl Avx512 {
    pub fn detect() -> Option<Self> {
        let found = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512bw")
            && is_x86_feature_detected!("avx512vl")
            && is_x86_feature_detected!("avx512vbmi2");
        Avx2::detect().filter(|_| found).map(Self)
    }

    pub fn run<T: Task>(self, task: T) -> T::Output {
        #[target_feature(
            enable = "avx512f,avx512bw,avx512vl,avx512vbmi2,avx2,bmi1,bmi2,fma,lzcnt,popcnt,pclmulqdq"
        )]
        fn run<T: Task>(isa: Avx512, task: T) -> T::Output {
            task.run(isa)
        }
        // SAFETY: `detect` found each of these features.
        unsafe { run(self, task) }
    }
}

impl Isa for Avx512 {
    type Block = __m512i;
    type Words = Four;

    #[inline(always)]
    fn load(self, bytes: &[u8; 64]) -> __m512i {
        // SAFETY: both types are 64 bytes of any value.
        unsafe { std::mem::transmute(*bytes) }
    }

    #[inline(always)]
    fn matches(self, block: __m512i, byte: u8) -> u64 {
        // SAFETY: `self` exists only where `detect` found these instructions.
        unsafe { _mm512_cmpeq_epi8_mask(block, _mm512_set1_epi8(byte as i8)) }
    }

    #[inline(always)]
    fn flagged(self, block: __m512i, flag: u8) -> u64 {
        // SAFETY: `self` exists only where `detect` found these instructions.
        unsafe { _mm512_test_epi8_mask(block, _mm512_set1_epi8(flag as i8)) }
    }

    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        self.0.prefix_xor(bits)
    }

    #[inline(always)]
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 64]) {
        // SAFETY: `self` exists only where `detect` found this instruction, and both types are 64 bytes.
        *to = unsafe {
            std::mem::transmute::<__m512i, [u8; 64]>(_mm512_maskz_compress_epi8(keep, self.load(bytes)))
        };
    }

    #[inline(always)]
    fn prefetch(self, address: *const u8) {
        self.0.prefetch(address);
    }

    #[inline(always)]
    fn words(self, lane: impl Fn(usize) -> u64) -> Four {
        self.0.words(lane)
    }
}
