//! Pinned host memory, which the device copies to and from while the host goes on, and which kernels can reach.

use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use parparaw_kernels::memory::Array;

use super::driver::{self, Status};
use super::gpu::Gpu;

/// The driver pins whole pages.
const PAGE: usize = 4 << 10;
const MAPPED: u32 = 2;

/// One allocation, which is made and dropped while its context is current.
pub(super) struct Block {
    start: *mut u8,
    /// Where the device sees it.
    address: u64,
}

// SAFETY: it owns plain bytes.
unsafe impl Send for Block {}
// SAFETY: likewise.
unsafe impl Sync for Block {}

impl Block {
    fn new(size: usize) -> Result<Self, Status> {
        let mut start = std::ptr::null_mut();
        // SAFETY: each call writes one address, and the second is given what the first allocated.
        unsafe {
            driver::cuMemHostAlloc(&raw mut start, size, MAPPED).check()?;
            let mut block = Self { start, address: 0 };
            driver::cuMemHostGetDevicePointer_v2(&raw mut block.address, start, 0).check().map(|()| block)
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: this is the driver's allocation, and the driver first waits for work that uses it.
        let _nobody_to_tell = unsafe { driver::cuMemFreeHost(self.start) };
    }
}

/// Some pinned bytes, aligned to a page. They must outlive the queued work that uses them.
pub(super) struct Pinned {
    gpu: Arc<Gpu>,
    block: Option<(usize, Block)>,
}

impl Pinned {
    /// At least `bytes`, of any content. The context must be current.
    pub fn new(gpu: &Arc<Gpu>, bytes: usize) -> Result<Self, Status> {
        Ok(Self { gpu: Arc::clone(gpu), block: Some(gpu.pinned.take(bytes.max(PAGE), Block::new)?) })
    }

    /// The bytes from `at`, for a kernel.
    pub fn array<T>(&self, at: usize) -> Array<T> {
        Array::at(self.block.as_ref().map_or(0, |(_, block)| block.address) + at as u64)
    }

    /// Copies `items` to the bytes from `at`.
    pub fn write<T: Copy>(&mut self, at: usize, items: &[T]) {
        let to = &mut self[at..][..size_of_val(items)];
        // SAFETY: both have this many bytes.
        unsafe { to.as_mut_ptr().copy_from_nonoverlapping(items.as_ptr().cast(), to.len()) }
    }
}

impl Deref for Pinned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the block has this size.
        self.block
            .as_ref()
            .map_or(&[], |(size, block)| unsafe { std::slice::from_raw_parts(block.start, *size) })
    }
}

impl DerefMut for Pinned {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: the block has this size, and no other owner.
        self.block
            .as_mut()
            .map_or(&mut [], |(size, block)| unsafe { std::slice::from_raw_parts_mut(block.start, *size) })
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        self.gpu.pinned.put(self.block.take());
    }
}
