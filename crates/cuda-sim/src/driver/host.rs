//! Host memory that the device copies from and to.

use std::alloc::{self, Layout};
use std::collections::BTreeMap;

use crate::error::{Code, Result, fail};
use crate::memory::Memory;
use crate::random::Random;

const PAGE: usize = 4096;

/// Bytes that belong to the caller of the driver API.
pub struct HostRange {
    start: *mut u8,
    len: usize,
}

// SAFETY: `new` requires the bytes to be valid from any thread.
unsafe impl Send for HostRange {}

impl HostRange {
    /// # Safety
    /// The bytes must be valid from any thread, and not otherwise in use, until the copy that is given
    /// this range has finished. They must be writable if they are its destination.
    pub unsafe fn new(start: *mut u8, len: usize) -> Self {
        Self { start: if len == 0 { std::ptr::dangling_mut() } else { start }, len }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    pub fn bytes(&self) -> &[u8] {
        // SAFETY: promised to `new`.
        unsafe { std::slice::from_raw_parts(self.start, self.len) }
    }

    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: promised to `new`.
        unsafe { std::slice::from_raw_parts_mut(self.start, self.len) }
    }

    pub fn fill_from(&mut self, source: &[u8]) {
        // SAFETY: promised to `new`. The length is that of both sides.
        unsafe { self.start.copy_from_nonoverlapping(source[..self.len].as_ptr(), self.len) }
    }
}

/// The page-locked memory of a context. Only copies that use it are asynchronous to the host.
#[derive(Default)]
pub struct Pinned {
    /// By start address.
    allocations: BTreeMap<usize, Allocation>,
}

impl Pinned {
    pub fn allocate(&mut self, len: usize, random: &mut Random) -> Result<*mut u8> {
        let layout = Layout::from_size_align(len.max(1), PAGE).map_err(|_| Code::OutOfMemory)?;
        // SAFETY: the size is not zero.
        let start = unsafe { alloc::alloc_zeroed(layout) };
        if start.is_null() {
            return Err(Code::OutOfMemory.into());
        }
        // SAFETY: these bytes were just allocated and initialised.
        random.scribble(unsafe { std::slice::from_raw_parts_mut(start, len) });
        self.allocations.insert(start.addr(), Allocation { start, layout, address: None });
        Ok(start)
    }

    /// The address at which kernels see an allocation.
    pub fn map(&mut self, start: usize, memory: &mut Memory) -> Result<u64> {
        let Some(Allocation { start, layout, address }) = self.allocations.get_mut(&start) else {
            fail!(InvalidValue, "{start:#x} does not start pinned memory")
        };
        // SAFETY: `release` unmaps the bytes before it frees them.
        Ok(*address.get_or_insert_with(|| memory.map(unsafe { HostRange::new(*start, layout.size()) })))
    }

    pub fn release(&mut self, start: usize, memory: &mut Memory) -> Result {
        let Some(allocation) = self.allocations.remove(&start) else {
            fail!(InvalidValue, "{start:#x} does not start pinned memory")
        };
        allocation.address.into_iter().for_each(|address| memory.unmap(address));
        Ok(())
    }

    pub fn contains(&self, range: &HostRange) -> bool {
        let start = range.start.addr();
        let nearest = self.allocations.range(..=start).next_back();
        nearest.is_some_and(|(first, allocation)| start + range.len <= first + allocation.layout.size())
    }
}

struct Allocation {
    start: *mut u8,
    layout: Layout,
    /// Where it is mapped.
    address: Option<u64>,
}

// SAFETY: it owns plain bytes.
unsafe impl Send for Allocation {}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `Pinned::allocate` got this pointer with this layout.
        unsafe { alloc::dealloc(self.start, self.layout) }
    }
}
