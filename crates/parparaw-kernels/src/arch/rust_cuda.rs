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
    cuda_std::shared::dynamic_shared_mem()
}
