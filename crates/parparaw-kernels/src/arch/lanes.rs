//! The operations across the lanes of a warp. The whole warp must reach each.
//!
//! rustc does not tell LLVM that an `asm!` is convergent, so LLVM may copy one into both arms of a branch,
//! after which the lanes wait at different instructions. LLVM's intrinsics are convergent, so its own back
//! end gets those. rust-cuda's has other names for them, and gets the instructions.

const ALL: u32 = u32::MAX;

macro_rules! across_lanes {
    ($(
        $(#[$doc:meta])*
        fn $name:ident($($input:ident: $type:ty),*) $(-> $output:ident: $result:ty)? {
            $intrinsic:literal($($constant:ident = $argument:literal)?), $ptx:literal
        }
    )+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name($($input: $type),*) $(-> $result)? {
            #[cfg(all(target_arch = "nvptx64", not(feature = "rust-cuda")))]
            {
                unsafe extern "C" {
                    #[link_name = $intrinsic]
                    safe fn intrinsic(lanes: u32, $($input: $type,)* $($constant: u32)?) $(-> $result)?;
                }
                intrinsic(ALL, $($input,)* $($argument)?)
            }
            #[cfg(all(target_arch = "nvptx64", feature = "rust-cuda"))]
            {
                $(let $output: $result;)?
                // SAFETY: the instruction touches its operands alone.
                unsafe {
                    core::arch::asm!(
                        $ptx,
                        $($output = out(reg32) $output,)?
                        $($input = in(reg32) u32::from($input),)*
                        lanes = in(reg32) ALL,
                    );
                }
                $($output)?
            }
            #[cfg(not(target_arch = "nvptx64"))]
            {
                let _ = (ALL, $($input),*);
                super::device_only()
            }
        }
    )+};
}

across_lanes! {
    /// The `value` of the lane `distance` below, or the caller's own if there is none.
    fn shuffle_up(value: u32, distance: u32) -> d: u32 {
        "llvm.nvvm.shfl.sync.up.i32"(limit = 0), "shfl.sync.up.b32 {d}, {value}, {distance}, 0, {lanes};"
    }

    /// The `value` of `lane`.
    fn shuffle(value: u32, lane: u32) -> d: u32 {
        "llvm.nvvm.shfl.sync.idx.i32"(limit = 31), "shfl.sync.idx.b32 {d}, {value}, {lane}, 31, {lanes};"
    }

    /// The lanes whose `value` equals the caller's.
    fn peers(value: u32) -> d: u32 {
        "llvm.nvvm.match.any.sync.i32"(), "match.any.sync.b32 {d}, {value}, {lanes};"
    }

    /// The lanes for which `condition` holds.
    fn ballot(condition: bool) -> d: u32 {
        "llvm.nvvm.vote.ballot.sync"(),
        "{{ .reg .pred p; setp.ne.u32 p, {condition}, 0; vote.sync.ballot.b32 {d}, p, {lanes}; }}"
    }

    /// Orders the memory accesses of a warp's lanes.
    fn warp_barrier() {
        "llvm.nvvm.bar.warp.sync"(), "bar.warp.sync {lanes};"
    }
}
