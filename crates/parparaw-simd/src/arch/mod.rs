//! The instruction sets, behind two small traits.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod portable;

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};

/// An instruction set. A value of the type proves that the CPU has it.
pub(crate) trait Isa: Copy {
    /// 64 bytes in registers.
    type Block: Copy;
    type Words: Words;

    fn load(self, bytes: &[u8; 64]) -> Self::Block;

    /// A bit for each byte that equals `byte`.
    fn matches(self, block: Self::Block, byte: u8) -> u64;

    /// A bit for each byte in which the single bit `flag` is set.
    fn flagged(self, block: Self::Block, flag: u8) -> u64;

    /// Bit n of the result is the XOR of bits 0 to n.
    #[inline(always)]
    fn prefix_xor(self, bits: u64) -> u64 {
        [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ (bits << shift))
    }

    /// Writes the bytes whose bit in `keep` is set to the start of `to`, and anything after them.
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 64]);

    /// Hints that the memory at `address` will be read soon. Any address will do.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    /// The words whose lane n is `lane(n)`.
    fn words(self, lane: impl Fn(usize) -> u64) -> Self::Words;

    /// The words at the start of `numbers`.
    #[inline(always)]
    fn read<T: Number>(self, numbers: &[T]) -> Self::Words {
        assert!(size_of_val(numbers) >= size_of::<Self::Words>());
        // SAFETY: there are enough bytes, words can have any value, and `self` allows them to be made.
        unsafe { numbers.as_ptr().cast::<Self::Words>().read_unaligned() }
    }
}

/// A type without padding for which any bits are a value.
pub(crate) trait Number: Copy {}

impl Number for u32 {}
impl Number for u64 {}

/// Lanes of 64 bits, such as eight bytes of each of several fields. Sums and differences wrap.
pub(crate) trait Words:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + BitXor<Output = Self>
    + Not<Output = Self>
{
    /// 1, 2 or 4.
    const LANES: usize;

    /// `value` in every lane.
    fn splat(self, value: u64) -> Self;
    fn shl(self, bits: u32) -> Self;
    fn shr(self, bits: u32) -> Self;
    /// Shifts each lane left by its own count. From 64 on, that gives 0.
    fn shl_each(self, bits: Self) -> Self;
    /// The product of each lane's low 32 bits and `factor`.
    fn times(self, factor: u32) -> Self;
    /// All ones in the lanes that are equal.
    fn equals(self, other: Self) -> Self;
    /// All ones in the lanes that are greater, as signed numbers.
    fn exceeds(self, other: Self) -> Self;
    /// All ones in the bytes that equal `byte`.
    fn bytes_equal(self, byte: u8) -> Self;
    /// Not zero in the bytes that exceed the same byte of `limits`, which are below 128.
    fn bytes_over(self, limits: u64) -> Self;
    /// The number whose eight decimal digits are a lane's bytes, the most significant in the lowest.
    fn digits(self) -> Self;
    /// The bits of each number as an `f64`, which is exact as it is below 2^52.
    fn to_float(self) -> Self;
    /// `self / divisor`, on the bits of `f64`s.
    fn float_divide(self, divisor: Self) -> Self;
    /// `self * factor + addend` with one rounding, on the bits of `f64`s.
    fn float_mul_add(self, factor: Self, addend: Self) -> Self;
    /// A bit for each lane that is zero.
    fn zero_lanes(self) -> u32;
    /// The lanes, followed by zeros.
    fn lanes(self) -> [u64; 8];

    /// Writes the words to the start of `numbers`.
    #[inline(always)]
    fn write<T: Number>(self, numbers: &mut [T]) {
        assert!(size_of_val(numbers) >= size_of::<Self>());
        // SAFETY: there is enough room, and numbers can have any value.
        unsafe { numbers.as_mut_ptr().cast::<Self>().write_unaligned(self) }
    }
}

/// An algorithm that is compiled once for each instruction set.
pub(crate) trait Task {
    type Output;

    /// Must be `#[inline(always)]`, as must all that it calls with `isa`, or the instructions of `isa`
    /// become calls.
    fn run<I: Isa>(self, isa: I) -> Self::Output;
}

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
pub(crate) static OFFSETS: [[u32; 8]; 256] = positions!(u32);

/// [`Isa::compress`] from a shuffle of eight bytes by eight positions.
#[inline(always)]
fn compress_by_eights(
    bytes: &[u8; 64],
    keep: u64,
    to: &mut [u8; 64],
    shuffle: impl Fn(&[u8; 8], &[u8; 8]) -> [u8; 8],
) {
    let mut written = 0;
    for (eight, keep) in bytes.as_chunks().0.iter().zip(keep.to_le_bytes()) {
        to[written..][..8].copy_from_slice(&shuffle(eight, &POSITIONS[usize::from(keep)]));
        written += keep.count_ones() as usize;
    }
}

/// An instruction set that this CPU has.
#[derive(Clone, Copy, Debug)]
pub struct Level(Available);

#[derive(Clone, Copy, Debug)]
enum Available {
    #[cfg(target_arch = "x86_64")]
    Avx512(avx512::Avx512),
    #[cfg(target_arch = "x86_64")]
    Avx2(avx2::Avx2),
    #[cfg(target_arch = "aarch64")]
    Neon(neon::Neon),
    Portable,
}

impl Level {
    /// The names of all instruction sets, whether or not this CPU has them, the fastest first.
    pub const NAMES: [&str; 4] = ["avx512", "avx2", "neon", "portable"];

    /// The instruction set of this name, if the CPU has it.
    pub fn named(name: &str) -> Option<Self> {
        let available = match name {
            #[cfg(target_arch = "x86_64")]
            "avx512" => Available::Avx512(avx512::Avx512::detect()?),
            #[cfg(target_arch = "x86_64")]
            "avx2" => Available::Avx2(avx2::Avx2::detect()?),
            #[cfg(target_arch = "aarch64")]
            "neon" => Available::Neon(neon::Neon::detect()?),
            "portable" => Available::Portable,
            _ => return None,
        };
        Some(Self(available))
    }

    /// The fastest instruction set that the CPU has.
    pub fn best() -> Self {
        Self::NAMES.into_iter().find_map(Self::named).unwrap_or(Self(Available::Portable))
    }

    /// One of [`Level::NAMES`].
    pub fn name(self) -> &'static str {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Available::Avx512(_) => "avx512",
            #[cfg(target_arch = "x86_64")]
            Available::Avx2(_) => "avx2",
            #[cfg(target_arch = "aarch64")]
            Available::Neon(_) => "neon",
            Available::Portable => "portable",
        }
    }

    pub(crate) fn run<T: Task>(self, task: T) -> T::Output {
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Available::Avx512(isa) => isa.run(task),
            #[cfg(target_arch = "x86_64")]
            Available::Avx2(isa) => isa.run(task),
            #[cfg(target_arch = "aarch64")]
            Available::Neon(isa) => task.run(isa),
            Available::Portable => task.run(portable::Portable),
        }
    }
}
