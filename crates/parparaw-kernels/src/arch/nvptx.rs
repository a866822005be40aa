//! What rustc's own NVPTX back end needs said in its own way.

/// Makes `$run`, a function of `&$arguments`, the kernel called `$name`.
macro_rules! entry {
    ($name:ident, $arguments:ty, $run:expr) => {
        #[cfg(target_arch = "nvptx64")]
        #[unsafe(no_mangle)]
        extern "ptx-kernel" fn $name(arguments: $arguments) {
            ($run)(&arguments)
        }
        #[cfg(not(target_arch = "nvptx64"))]
        const _: fn(&$arguments) = $run;
    };
}
pub(crate) use entry;

/// Defines functions that exist only on the device.
macro_rules! intrinsics {
    ($($(#[$doc:meta])* fn $name:ident() $(-> $result:ty)? $body:block)+) => {$(
        $(#[$doc])*
        #[inline(always)]
        pub(crate) fn $name() $(-> $result)? {
            #[cfg(target_arch = "nvptx64")]
            // SAFETY: none of these touches memory.
            unsafe { $body }
            #[cfg(not(target_arch = "nvptx64"))]
            super::device_only()
        }
    )+};
}

intrinsics! {
    /// The caller's position in its block.
    fn thread() -> u32 { core::arch::nvptx::_thread_idx_x() as u32 }

    /// The position of the caller's block in the launch.
    fn block() -> u32 { core::arch::nvptx::_block_idx_x() as u32 }

    /// The blocks in the launch.
    fn blocks() -> u32 { core::arch::nvptx::_grid_dim_x() as u32 }

    /// Waits for the whole block, and orders its memory accesses.
    fn barrier() { core::arch::nvptx::_syncthreads() }

    /// The block's shared memory, aligned to 16 bytes. The launch sets its size.
    fn shared_memory() -> *mut u8 {
        let address;
        core::arch::asm!("cvta.shared.u64 {}, arena;", out(reg64) address, options(pure, nomem, nostack));
        address
    }
}

#[cfg(target_arch = "nvptx64")]
core::arch::global_asm!(".extern .shared .align 16 .b8 arena[];");

#[cfg(target_arch = "nvptx64")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    // SAFETY: it ends the launch with an error, which the host reports.
    unsafe { core::arch::nvptx::trap() }
}
