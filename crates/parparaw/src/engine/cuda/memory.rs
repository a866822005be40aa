//! Buffers in device memory and in pinned host memory, which are reused from partition to partition.
//!
//! A dropped buffer goes back to its pool while kernels that use it may still be queued. That is sound
//! because its next user joins the same stream, or waits for that stream first.

use std::marker::PhantomData;
use std::ops::{Deref, DerefMut, Range};
use std::sync::{Arc, Mutex};

use cust::error::{CudaError, CudaResult};
use cust::memory::{AsyncCopyDestination, DeviceBuffer, DeviceSlice, LockedBuffer};
use parparaw_kernels::lookback::Chain;
use parparaw_kernels::memory::Array;
use parparaw_kernels::stage::select::Numbers;
use parparaw_kernels::stage::sum::Sum;

use super::device::{Device, Driven, Queue, lock};
use crate::Result;
use crate::ranges::Ranges;

/// Every buffer has this many bytes to spare, for kernels that load or store 16 at a time.
const PADDING: usize = 32;

/// The idle blocks of one kind of memory, each with its size.
struct Pool<B>(Mutex<Vec<(usize, B)>>);

impl<B> Default for Pool<B> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<B> Pool<B> {
    /// A block of at least `bytes`, and its size.
    fn take(
        &self,
        device: &Device,
        bytes: usize,
        allocate: impl Fn(usize) -> CudaResult<B>,
    ) -> Result<(usize, B)> {
        let mut idle = lock(&self.0);
        if let Some(found) = idle.iter().rposition(|(size, _)| (bytes..=2 * bytes).contains(size)) {
            return Ok(idle.remove(found));
        }
        // Four sizes to each power of two let partitions that differ a little use the same blocks.
        let size = bytes.next_multiple_of(bytes.next_power_of_two() / 8);
        match allocate(size) {
            Err(CudaError::OutOfMemory) => Err(device.out_of_memory()),
            block => Ok((size, block.or_cannot("allocate memory for the GPU")?)),
        }
    }
}

#[derive(Default)]
pub(super) struct Pools {
    device: Pool<DeviceBuffer<u8>>,
    pinned: Pool<LockedBuffer<u8>>,
}

impl Pools {
    /// Frees the idle blocks. The device must have no work.
    pub fn release(&self) {
        lock(&self.device.0).clear();
        lock(&self.pinned.0).clear();
    }
}

/// Pinned host memory, which the device copies to and from while the host goes on.
pub(super) struct Pinned {
    device: Arc<Device>,
    block: Option<(usize, LockedBuffer<u8>)>,
}

impl Pinned {
    /// At least `bytes`, of any content.
    pub fn new(device: &Arc<Device>, bytes: usize) -> Result<Self> {
        let allocate = |size| LockedBuffer::new(&0, size);
        let block = device.pools.pinned.take(device, bytes.max(PADDING), allocate)?;
        Ok(Self { device: Arc::clone(device), block: Some(block) })
    }
}

impl Deref for Pinned {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        self.block.as_ref().map_or(&[], |(_, block)| block)
    }
}

impl DerefMut for Pinned {
    fn deref_mut(&mut self) -> &mut [u8] {
        self.block.as_mut().map_or(&mut [], |(_, block)| block)
    }
}

impl Drop for Pinned {
    fn drop(&mut self) {
        lock(&self.device.pools.pinned.0).extend(self.block.take());
    }
}

/// `T`s in device memory. Any bytes that a kernel leaves in them must be a valid `T`.
pub(super) struct Buffer<T> {
    device: Arc<Device>,
    block: Option<(usize, DeviceBuffer<u8>)>,
    len: u32,
    items: PhantomData<fn() -> T>,
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        lock(&self.device.pools.device.0).extend(self.block.take());
    }
}

impl<T: Copy> Buffer<T> {
    /// `len` items of any content. More than a kernel can index count as too many for the memory.
    pub fn new(device: &Arc<Device>, len: impl TryInto<i32>) -> Result<Self> {
        let len = len.try_into().map_err(|_| device.out_of_memory())?.unsigned_abs();
        // SAFETY: the host reads only what has been written since.
        let allocate = |size| unsafe { DeviceBuffer::uninitialized(size) };
        let block = device.pools.device.take(device, len as usize * size_of::<T>() + PADDING, allocate)?;
        Ok(Self { device: Arc::clone(device), block: Some(block), len, items: PhantomData })
    }

    pub fn zeroed(device: &Arc<Device>, len: impl TryInto<i32>) -> Result<Self> {
        let buffer = Self::new(device, len)?;
        // SAFETY: whatever uses the buffer later is queued later.
        let cleared = unsafe { buffer.bytes(0..buffer.len).set_8_async(0, device.stream(Queue::Compute)) };
        cleared.or_cannot("clear the GPU's memory").map(|()| buffer)
    }

    pub fn upload(device: &Arc<Device>, items: &[T]) -> Result<Self> {
        let buffer = Self::new(device, items.len())?;
        if !items.is_empty() {
            // SAFETY: the items outlive the copy, which is waited for.
            unsafe { buffer.copy_in(Queue::Compute, 0, items)? };
            device.wait(Queue::Compute)?;
        }
        Ok(buffer)
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn array(&self) -> Array<T> {
        Array::at(self.block.as_ref().map_or(0, |(_, block)| block.as_device_ptr().as_raw()))
    }

    fn bytes(&self, items: Range<u32>) -> DeviceSlice<u8> {
        assert!(items.start <= items.end && items.end <= self.len, "{items:?} is outside the buffer");
        let start = cust::memory::DevicePointer::from_raw(self.array().skip(items.start).address());
        // SAFETY: the range lies within the block.
        unsafe { DeviceSlice::from_raw_parts(start, items.len() * size_of::<T>()) }
    }

    /// Queues a copy of `items` to position `at`.
    ///
    /// # Safety
    ///
    /// They must stay as they are until the copy is done.
    pub unsafe fn copy_in(&self, queue: Queue, at: u32, items: &[T]) -> Result<()> {
        let mut to = self.bytes(at..at + items.len() as u32);
        // SAFETY: these are the items' own bytes, which only the driver reads.
        unsafe {
            let from = std::slice::from_raw_parts(items.as_ptr().cast::<u8>(), to.len());
            to.async_copy_from(from, self.device.stream(queue)).or_cannot("copy to the GPU")
        }
    }

    /// Queues a copy of the items from position `at` to `items`.
    ///
    /// # Safety
    ///
    /// They must be left alone until the copy is done.
    pub unsafe fn copy_out(&self, queue: Queue, at: u32, items: &mut [T]) -> Result<()> {
        let from = self.bytes(at..at + items.len() as u32);
        // SAFETY: these are the items' own bytes, which are only written, and with valid items.
        unsafe {
            let to = std::slice::from_raw_parts_mut(items.as_mut_ptr().cast::<u8>(), from.len());
            from.async_copy_to(to, self.device.stream(queue)).or_cannot("copy from the GPU")
        }
    }

    /// Queues a copy of some `items` of `other` to position `at`.
    pub fn copy_from(&self, at: u32, other: &Self, items: Range<u32>) -> Result<()> {
        let (mut to, from) = (self.bytes(at..at + items.len() as u32), other.bytes(items));
        // SAFETY: whatever uses either buffer later is queued later.
        unsafe { to.async_copy_from(&from, self.device.stream(Queue::Compute)) }.or_cannot("copy on the GPU")
    }
}

impl<T: Copy + Default> Buffer<T> {
    /// Waits for the queued kernels, and returns some of the items.
    pub fn read(&self, items: Range<u32>) -> Result<Vec<T>> {
        let mut copy = vec![T::default(); items.len()];
        if !copy.is_empty() {
            // SAFETY: the copy is waited for.
            unsafe { self.copy_out(Queue::Compute, items.start, &mut copy)? };
            self.device.wait(Queue::Compute)?;
        }
        Ok(copy)
    }

    pub fn read_all(&self) -> Result<Vec<T>> {
        self.read(0..self.len)
    }

    pub fn get(&self, index: u32) -> Result<T> {
        Ok(self.read(index..index + 1)?[0])
    }
}

impl Buffer<u32> {
    /// Replaces all numbers but the last by their exclusive prefix sum, and the last by their total.
    pub fn sum(&self, stage: &'static str) -> Result<()> {
        let len = self.len - 1;
        let chain = Links::new(&self.device, Sum::tiles(len))?;
        // SAFETY: a buffer is aligned and padded, and the chain has these tiles.
        unsafe { self.device.launch(stage, &Sum { numbers: self.array(), len, chain: chain.chain() }) }
    }

    /// The bounds of `ranges`, for [`Buffer::numbers`]. Those that 32 bits cannot reach are left out.
    pub fn of_ranges(device: &Arc<Device>, ranges: &Ranges) -> Result<Self> {
        let reachable = ranges.iter().take_while(|range| range.start < u32::MAX.into());
        let bounds = reachable.flat_map(|range| [range.start, range.end]);
        let narrow = |bound: u64| bound.try_into().unwrap_or(u32::MAX);
        Self::upload(device, &bounds.map(narrow).collect::<Vec<_>>())
    }

    pub fn numbers(&self) -> Numbers {
        Numbers { bounds: self.array(), len: self.len }
    }
}

/// The memory of a [`Chain`], for one launch.
pub(super) struct Links<T> {
    status: Buffer<u32>,
    aggregates: Buffer<T>,
    pub prefixes: Buffer<T>,
}

impl<T: Copy> Links<T> {
    pub fn new(device: &Arc<Device>, tiles: u32) -> Result<Self> {
        Ok(Self {
            status: Buffer::zeroed(device, 1 + tiles)?,
            aggregates: Buffer::new(device, tiles)?,
            prefixes: Buffer::new(device, tiles)?,
        })
    }

    pub fn chain(&self) -> Chain<T> {
        Chain {
            status: self.status.array(),
            aggregates: self.aggregates.array(),
            prefixes: self.prefixes.array(),
        }
    }
}
