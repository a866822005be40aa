//! The instruction sets, behind two small traits.

#[cfg(target_arch = "x86_64")]
mod avx2;
#[cfg(target_arch = "x86_64")]
mod avx512;
#[cfg(target_arch = "aarch64")]
mod neon;
mod plain;
mod portable;

use std::ops::{Add, BitAnd, BitOr, BitXor, Not, Sub};

pub(crate) use self::plain::FEW;

/// Evaluates an expression by [`Isa::apart`].
macro_rules! apart {
    ($isa:expr, $work:expr) => {
        $isa.apart(
            #[inline(always)]
            || $work,
        )
    };
}
pub(crate) use apart;

/// An instruction set. A value of the type proves that the CPU has it.
pub(crate) trait Isa: Copy {
    /// 64 bytes in registers.
    type Block: Copy;
    type Words: Words;

    /// Runs `work` in a function of its own that may use these instructions. A hot loop has the registers to
    /// itself there. `work` must be `#[inline(always)]`, as must all that it calls with `self`, or the
    /// instructions become calls.
    #[inline(never)]
    fn apart<R>(self, work: impl FnOnce() -> R) -> R {
        work()
    }

    fn load(self, bytes: &[u8; 64]) -> Self::Block;

    /// A bit for each byte that equals `byte`.
    fn matches(self, block: Self::Block, byte: u8) -> u64;

    /// Writes what [`Isa::matches`] gives.
    #[inline(always)]
    fn write_matches(self, block: Self::Block, byte: u8, to: &mut u64) {
        *to = self.matches(block, byte);
    }

    /// A bit for each byte in which the single bit `flag` is set.
    fn flagged(self, block: Self::Block, flag: u8) -> u64;

    /// The bits that `keep` selects, moved together to the low end. No other bit may be set in `bits`.
    #[inline(always)]
    fn squeeze(self, bits: u64, keep: u64) -> u64 {
        plain::squeeze(bits, keep)
    }

    /// Writes the bytes whose bit in `keep` is set to the start of `to`, and leaves the rest of it.
    fn compress(self, bytes: &[u8; 64], keep: u64, to: &mut [u8; 72]);

    /// Writes `base` plus the position of each bit to the start of `to`, and anything after them. `dense`
    /// tells that there are mostly more than [`FEW`].
    #[inline(always)]
    fn list(self, bits: u64, base: u32, dense: bool, to: &mut [u32; 64]) {
        if dense { plain::list_many(self, bits, base, to) } else { plain::list_few(bits, base, to) }
    }

    /// Hints that the memory at `address` will be used soon. Any address will do.
    #[inline(always)]
    fn prefetch(self, _address: *const u8) {}

    /// As [`Isa::prefetch`], into the second level of the cache only.
    #[inline(always)]
    fn prefetch_far(self, _address: *const u8) {}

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

impl Number for u8 {}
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
    /// 1, 2, 4 or 8.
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

    #[inline(always)]
    fn is_zero(self) -> bool {
        self.zero_lanes() == (1 << Self::LANES) - 1
    }

    /// Writes the words to the start of `numbers`.
    #[inline(always)]
    fn write<T: Number>(self, numbers: &mut [T]) {
        assert!(size_of_val(numbers) >= size_of::<Self>());
        // SAFETY: there is enough room, and numbers can have any value.
        unsafe { numbers.as_mut_ptr().cast::<Self>().write_unaligned(self) }
    }
}

/// Implements the operators of [`Words`] for a wrapped vector, with intrinsics that `$safely!` evaluates.
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
macro_rules! operators {
    ($words:ident, $safely:ident: $($trait:ident $method:ident $intrinsic:ident,)+) => {
        $(impl std::ops::$trait for $words {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($safely!($intrinsic(self.0, other.0)))
            }
        })+

        impl std::ops::Not for $words {
            type Output = Self;

            #[inline(always)]
            fn not(self) -> Self {
                self ^ self.splat(u64::MAX)
            }
        }
    };
}
#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
use operators;

/// An algorithm that is compiled once for each instruction set.
pub(crate) trait Task {
    type Output;

    /// Must be `#[inline(always)]`, as in [`Isa::apart`].
    fn run<I: Isa>(self, isa: I) -> Self::Output;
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

    /// The one that `PARPARAW_SIMD` names, or else the best.
    ///
    /// # Errors
    /// That name, if this CPU lacks it.
    pub fn chosen() -> Result<Self, std::ffi::OsString> {
        match std::env::var_os("PARPARAW_SIMD").filter(|name| !name.is_empty()) {
            Some(name) => name.to_str().and_then(Self::named).ok_or(name),
            None => Ok(Self::best()),
        }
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
        fn run<T: Task>(isa: impl Isa, task: T) -> T::Output {
            apart!(isa, task.run(isa))
        }
        match self.0 {
            #[cfg(target_arch = "x86_64")]
            Available::Avx512(isa) => run(isa, task),
            #[cfg(target_arch = "x86_64")]
            Available::Avx2(isa) => run(isa, task),
            #[cfg(target_arch = "aarch64")]
            Available::Neon(isa) => run(isa, task),
            Available::Portable => run(portable::Portable, task),
        }
    }
}
