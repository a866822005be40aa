//! Host memory that the device copies from and to.

use std::alloc::{self, Layout};
use std::collections::BTreeMap;

use crate::error::{Code, Result, fail};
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
        self.allocations.insert(start.addr(), Allocation { start, layout });
        Ok(start)
    }

    pub fn release(&mut self, start: usize) -> Result {
        let Some(_) = self.allocations.remove(&start) else {
            fail!(InvalidValue, "{start:#x} does not start pinned memory")
        };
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
}

// SAFETY: it owns plain bytes.
unsafe impl Send for Allocation {}

impl Drop for Allocation {
    fn drop(&mut self) {
        // SAFETY: `Pinned::allocate` got this pointer with this layout.
        unsafe { alloc::dealloc(self.start, self.layout) }
    }
}
