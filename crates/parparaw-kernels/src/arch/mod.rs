//! The GPU's instructions, as functions. All else in this crate is plain Rust on top of them.
//!
//! What differs between compilers is in `backend`: entry points, indexes, the barrier and shared memory.
//! On a CPU the bit operations have portable forms, so that what is built on them has ordinary unit
//! tests, and the rest only type-checks.
//!
//! rust-cuda miscompiles a count of bits at any width but 32, so `clippy.toml` forbids those. Widen a
//! narrower integer, and use `leading_zeros` or `trailing_zeros` for a `u64`.

#[cfg_attr(not(feature = "rust-cuda"), path = "nvptx.rs")]
#[cfg_attr(feature = "rust-cuda", path = "rust_cuda.rs")]
mod backend;
mod lanes;

pub(crate) use backend::{barrier, block, blocks, entry, shared_memory, thread};
pub(crate) use lanes::{ballot, peers, shuffle, shuffle_up, warp_barrier};

/// The threads that run in lockstep.
pub const WARP: u32 = 32;
/// The threads in a block, for every kernel.
pub const THREADS: u32 = 256;
/// The warps in a block.
pub const WARPS: u32 = THREADS / WARP;

/// Defines functions that are one PTX instruction each.
macro_rules! instructions {
    ($(
        $(#[$doc:meta])*
        [$($qualifier:tt)?] fn $name:ident($($input:ident: $type:ty = $class:ident),*)
            $(-> $output:ident: $result:ty = $result_class:ident)?
        { $ptx:literal, options($($option:ident),*), else $portable:expr }
    )+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(crate) $($qualifier)? fn $name($($input: $type),*) $(-> $result)? {
            #[cfg(target_arch = "nvptx64")]
            {
                $(let $output;)?
                // SAFETY: an instruction touches its operands alone, and one that takes an address is
                // an unsafe function.
                unsafe {
                    core::arch::asm!(
                        $ptx,
                        $($output = out($result_class) $output,)?
                        $($input = in($class) $input,)*
                        options(nostack $(, $option)*),
                    );
                }
                $($output)?
            }
            #[cfg(not(target_arch = "nvptx64"))]
            {
                $(let _ = $input;)*
                $portable
            }
        }
    )+};
}

#[cfg(not(target_arch = "nvptx64"))]
fn device_only() -> ! {
    unreachable!("kernels run only on a GPU")
}

instructions! {
    /// The `len` bits of `from` at `at`. `len` is 1 to 32, and the field lies within the word.
    [] fn bfe(from: u32 = reg32, at: u32 = reg32, len: u32 = reg32) -> d: u32 = reg32 {
        "bfe.u32 {d}, {from}, {at}, {len};", options(pure, nomem),
        else (from >> at) & (u32::MAX >> (32 - len))
    }

    /// `into` with its `len` bits at `at` replaced by the low bits of `bits`.
    [] fn bfi(bits: u32 = reg32, into: u32 = reg32, at: u32 = reg32, len: u32 = reg32) -> d: u32 = reg32 {
        "bfi.b32 {d}, {bits}, {into}, {at}, {len};", options(pure, nomem),
        else into ^ ((into ^ (bits << at)) & (u32::MAX >> (32 - len) << at))
    }

    /// The position of the highest set bit, or `u32::MAX` if there is none.
    [] fn bfind(bits: u32 = reg32) -> d: u32 = reg32 {
        "bfind.u32 {d}, {bits};", options(pure, nomem),
        else bits.checked_ilog2().unwrap_or(u32::MAX)
    }

    /// The zeros above the highest set bit, or 64 if there is none.
    #[allow(clippy::disallowed_methods, reason = "only a CPU runs the method")]
    [] fn leading_zeros(bits: u64 = reg64) -> d: u32 = reg32 {
        "clz.b64 {d}, {bits};", options(pure, nomem),
        else bits.leading_zeros()
    }

    /// Four of the eight bytes of `low` and `high`, each picked by a nibble of `picks` that is below 8.
    [] fn prmt(low: u32 = reg32, high: u32 = reg32, picks: u32 = reg32) -> d: u32 = reg32 {
        "prmt.b32 {d}, {low}, {high}, {picks};", options(pure, nomem),
        else u32::from_le_bytes([0, 4, 8, 12].map(|nibble| {
            (u64::from(high) << 32 | u64::from(low)).to_le_bytes()[(picks >> nibble & 7) as usize]
        }))
    }

    /// Lets other warps run for up to about twice so many nanoseconds.
    [] fn sleep(nanoseconds: u32 = reg32) {
        "nanosleep.u32 {nanoseconds};", options(), else device_only()
    }

    /// Sees all that was written before the [`store_release`] whose value it reads. For this and the
    /// following, `at` must be an aligned address in the device's memory.
    [unsafe] fn load_acquire(at: *mut u32 = reg64) -> d: u32 = reg32 {
        "ld.acquire.gpu.u32 {d}, [{at}];", options(), else device_only()
    }

    [unsafe] fn store_release(at: *mut u32 = reg64, value: u32 = reg32) {
        "st.release.gpu.u32 [{at}], {value};", options(), else device_only()
    }

    [unsafe] fn atomic_add(at: *mut u32 = reg64, value: u32 = reg32) -> d: u32 = reg32 {
        "atom.add.u32 {d}, [{at}], {value};", options(), else device_only()
    }

    [unsafe] fn atomic_or(at: *mut u32 = reg64, value: u32 = reg32) -> d: u32 = reg32 {
        "atom.or.b32 {d}, [{at}], {value};", options(), else device_only()
    }
}

/// The zeros below the lowest set bit, or 64 if there is none.
#[inline(always)]
#[allow(clippy::disallowed_methods, reason = "only a CPU runs the method")]
pub(crate) fn trailing_zeros(bits: u64) -> u32 {
    if cfg!(target_arch = "nvptx64") { leading_zeros(bits.reverse_bits()) } else { bits.trailing_zeros() }
}

/// The caller's position in its warp.
#[inline(always)]
pub(crate) fn lane() -> u32 {
    thread() % WARP
}

/// The position of the caller's warp in its block.
#[inline(always)]
pub(crate) fn warp() -> u32 {
    thread() / WARP
}

/// The caller's position among all threads of the launch.
#[inline(always)]
pub(crate) fn grid_thread() -> u32 {
    block() * THREADS + thread()
}

/// The bits below `bit`, which is less than 32.
#[inline(always)]
pub(crate) fn below(bit: u32) -> u32 {
    !(u32::MAX << bit)
}

/// The positions of the set bits, from the lowest.
#[inline(always)]
pub fn ones(mut bits: u32) -> impl Iterator<Item = u32> {
    core::iter::from_fn(move || {
        let lowest = bits & bits.wrapping_neg();
        bits ^= lowest;
        (lowest != 0).then(|| bfind(lowest))
    })
}

/// `first`, `first + step` and so on below `end`. `step_by` would guard against a step of zero and
/// against overflow in every round.
#[inline(always)]
pub(crate) fn strided(mut first: u32, end: u32, step: u32) -> impl Iterator<Item = u32> {
    core::iter::from_fn(move || {
        let item = first;
        first += step;
        (item < end).then_some(item)
    })
}
