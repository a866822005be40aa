//! What rust-cuda's back end needs said in its own way. `cuda_std` brings the panic handler.

pub(crate) use cuda_std::thread::{
    block_idx_x as block, grid_dim_x as blocks, sync_threads as barrier, thread_idx_x as thread,
};

/// Makes `$run`, a function of `&$arguments`, the kernel called `$name`.
macro_rules! entry {
    ($name:ident, $arguments:ty, $run:expr) => {
        // Only the driver calls it, with the bytes of the host's `repr(C)` value.
        #[allow(improper_ctypes_definitions)]
        #[cuda_std::kernel]
        unsafe fn $name(arguments: $arguments) {
            let run = $run;
            run(&arguments)
        }
    };
}
pub(crate) use entry;

/// The block's shared memory, aligned to 16 bytes. The launch sets its size.
#[inline(always)]
pub(crate) fn shared_memory() -> *mut u8 {
    // `cuda_std`'s `dynamic_shared_mem` declares 16 bytes, which `ptxas` takes for a static array. An empty
    // array is sized by the launch, and only elements of `u128` give it the alignment.
    unsafe extern "C" {
        #[cfg_attr(target_arch = "nvptx64", nvvm_internal::addrspace(3))]
        static mut ARENA: [u128; 0];
    }
    (&raw mut ARENA).cast()
}
