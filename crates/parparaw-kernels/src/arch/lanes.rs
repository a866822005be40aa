//! The operations across the lanes of a warp. The whole warp must reach each.
//!
//! rustc does not tell LLVM that an `asm!` is convergent, so LLVM may copy one into both arms of a branch,
//! after which the lanes wait at different instructions. So these are LLVM's intrinsics, which are
//! convergent, and have the same names in both back ends.

const ALL: u32 = u32::MAX;

macro_rules! across_lanes {
    ($(
        $(#[$doc:meta])*
        fn $name:ident($($input:ident: $type:ty),*) $(-> $result:ty)? {
            $intrinsic:literal($($constant:ident = $argument:literal)?)
        }
    )+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name($($input: $type),*) $(-> $result)? {
            #[cfg(target_arch = "nvptx64")]
            {
                unsafe extern "C" {
                    #[link_name = $intrinsic]
                    safe fn intrinsic(lanes: u32, $($input: $type,)* $($constant: u32)?) $(-> $result)?;
                }
                intrinsic(ALL, $($input,)* $($argument)?)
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
    fn shuffle_up(value: u32, distance: u32) -> u32 { "llvm.nvvm.shfl.sync.up.i32"(limit = 0) }

    /// The `value` of `lane`.
    fn shuffle(value: u32, lane: u32) -> u32 { "llvm.nvvm.shfl.sync.idx.i32"(limit = 31) }

    /// The lanes whose `value` equals the caller's.
    fn peers(value: u32) -> u32 { "llvm.nvvm.match.any.sync.i32"() }

    /// The lanes for which `condition` holds.
    fn ballot(condition: bool) -> u32 { "llvm.nvvm.vote.ballot.sync"() }

    /// Orders the memory accesses of a warp's lanes.
    fn warp_barrier() { "llvm.nvvm.bar.warp.sync"() }
}
