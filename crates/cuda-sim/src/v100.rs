//! The limits of the device that is simulated.

pub const MEMORY: usize = 16 << 30;
pub const MULTIPROCESSORS: u32 = 80;
pub const MAX_BLOCK: [u32; 3] = [1024, 1024, 64];
pub const MAX_GRID: [u32; 3] = [i32::MAX as u32, 65535, 65535];
pub const MAX_THREADS_PER_BLOCK: u32 = 1024;
pub const MAX_THREADS_PER_MULTIPROCESSOR: u32 = 2048;
pub const MAX_BLOCKS_PER_MULTIPROCESSOR: u32 = 32;
pub const MAX_PARAMETER_BYTES: usize = 4096;
/// What a block may use unless its function has opted in to more.
pub const SHARED_PER_BLOCK: usize = 48 << 10;
pub const SHARED_PER_MULTIPROCESSOR: usize = 96 << 10;
