//! Buffers in device memory, which are reused from partition to partition and freed when the pass ends.
//!
//! A dropped buffer goes back to its pool while kernels that use it may still be queued. That is sound
//! because its next user joins the same stream, or waits for that stream first.

use std::marker::PhantomData;
use std::ops::Range;
use std::sync::Arc;

use parparaw_kernels::memory::Array;
use parparaw_kernels::paper::lookback::Chain;
use parparaw_kernels::stage::select::Numbers;
use parparaw_kernels::stage::sum::Sum;

use super::device::{Device, Queue};
use super::driver::{self, Driven, Handle, PoolProperties, Status};
use super::gpu::Gpu;
use super::pool::Pool;
use crate::Result;
use crate::ranges::Ranges;

/// Every buffer has this many bytes to spare, for kernels that load or store 16 at a time.
const PADDING: usize = 32;

/// An allocation on the device. It is made and dropped while its context is current.
pub(super) struct Block(pub u64);

impl Block {
    /// Dropping this kind waits for all work in the context.
    pub fn new(size: usize) -> Result<Self, Status> {
        let mut address = 0;
        // SAFETY: it writes one address.
        unsafe { driver::cuMemAlloc_v2(&raw mut address, size) }.check().map(|()| Self(address))
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        // SAFETY: this is the driver's allocation, and its owner has waited for the work that uses it.
        let _nobody_to_tell = unsafe { driver::cuMemFree_v2(self.0) };
    }
}

/// Where a pass's device memory comes from.
pub(super) struct Heap {
    pub idle: Pool<Block>,
    /// A pool in the driver, if it has them. Freeing what came from one waits for nothing.
    source: Option<usize>,
}

impl Heap {
    pub fn new(gpu: &Gpu) -> Result<Self> {
        const PINNED: u32 = 1;
        const ON_DEVICE: u32 = 1;
        let properties = PoolProperties {
            kind: PINNED,
            shareable_as: 0,
            location_kind: ON_DEVICE,
            device: gpu.id,
            rest: [0; _],
        };
        let mut pool = std::ptr::null_mut();
        if gpu.has_pools {
            // SAFETY: it reads the properties, and writes one handle.
            unsafe { driver::cuMemPoolCreate(&raw mut pool, &raw const properties) }
                .or_cannot("start the GPU")?;
        }
        Ok(Self { idle: Pool::default(), source: gpu.has_pools.then_some(pool as usize) })
    }

    /// A block for the work that joins `stream` from now on.
    fn allocate(&self, size: usize, stream: Handle) -> Result<Block, Status> {
        let (Some(pool), mut address) = (self.source, 0) else { return Block::new(size) };
        // SAFETY: the pool and the stream are alive, and it writes one address.
        let status =
            unsafe { driver::cuMemAllocFromPoolAsync(&raw mut address, size, pool as Handle, stream) };
        status.check().map(|()| Block(address))
    }
}

impl Drop for Heap {
    fn drop(&mut self) {
        self.idle.trim(0);
        // SAFETY: the pool is alive, and is not used again.
        let _nobody_to_tell = self.source.map(|pool| unsafe { driver::cuMemPoolDestroy(pool as Handle) });
    }
}

/// `T`s in device memory. Any bytes that a kernel leaves in them must be a valid `T`.
pub(super) struct Buffer<T> {
    pub device: Arc<Device>,
    block: Option<(usize, Block)>,
    len: u32,
    items: PhantomData<fn() -> T>,
}

impl<T> Drop for Buffer<T> {
    fn drop(&mut self) {
        self.device.heap.idle.put(self.block.take());
    }
}

impl<T: Copy> Buffer<T> {
    /// `len` items of any content. More than a kernel can index count as too many for the memory.
    pub fn new(device: &Arc<Device>, len: impl TryInto<i32>) -> Result<Self> {
        let len = len.try_into().map_err(|_| device.out_of_memory())?.unsigned_abs();
        let allocate = |size| device.heap.allocate(size, device.handle(Queue::Compute));
        let block = device.heap.idle.take(len as usize * size_of::<T>() + PADDING, allocate);
        let block = block.map_err(|status| device.cannot_allocate(status))?;
        Ok(Self { device: Arc::clone(device), block: Some(block), len, items: PhantomData })
    }

    pub fn zeroed(device: &Arc<Device>, len: impl TryInto<i32>) -> Result<Self> {
        let buffer = Self::new(device, len)?;
        let (to, len) = buffer.bytes(0..buffer.len);
        // SAFETY: these are the buffer's bytes, and whatever uses them later is queued later.
        let cleared = unsafe { driver::cuMemsetD8Async(to, 0, len, device.handle(Queue::Compute)) };
        cleared.or_cannot("clear the GPU's memory").map(|()| buffer)
    }

    pub fn len(&self) -> u32 {
        self.len
    }

    pub fn array(&self) -> Array<T> {
        Array::at(self.block.as_ref().map_or(0, |(_, block)| block.0))
    }

    /// The address and the number of the bytes of some `items`.
    pub fn bytes(&self, items: Range<u32>) -> (u64, usize) {
        assert!(items.start <= items.end && items.end <= self.len, "{items:?} is outside the buffer");
        (self.array().skip(items.start).address(), items.len() * size_of::<T>())
    }

    /// Queues a copy of all items to the start of `to`, on the stream for returns.
    ///
    /// # Safety
    ///
    /// `to` must be left alone until the copy is done.
    pub unsafe fn copy_out(&self, to: &mut [u8]) -> Result<()> {
        let ((from, len), stream) = (self.bytes(0..self.len), self.device.handle(Queue::Return));
        // SAFETY: both sides have `len` bytes.
        unsafe { driver::cuMemcpyDtoHAsync_v2(to[..len].as_mut_ptr(), from, len, stream) }
            .or_cannot("copy from the GPU")
    }
}

impl Buffer<u8> {
    /// Queues a copy of `bytes` to position `at`, on the stream for transfers.
    ///
    /// # Safety
    ///
    /// They must stay as they are until the copy is done.
    pub unsafe fn copy_in(&self, at: u32, bytes: &[u8]) -> Result<()> {
        let ((to, len), stream) =
            (self.bytes(at..at + bytes.len() as u32), self.device.handle(Queue::Transfer));
        // SAFETY: both sides have `len` bytes.
        unsafe { driver::cuMemcpyHtoDAsync_v2(to, bytes.as_ptr(), len, stream) }.or_cannot("copy to the GPU")
    }

    /// Queues a copy of some `items` of `other` to position `at`.
    pub fn copy_from(&self, at: u32, other: &Self, items: Range<u32>) -> Result<()> {
        // SAFETY: both ranges are checked, and whatever uses either buffer later is queued later.
        unsafe { copy_within(&self.device, self.bytes(at..at + items.len() as u32).0, other.bytes(items)) }
    }
}

/// Queues a copy of `len` bytes on the device, behind the kernels.
///
/// # Safety
///
/// Both sides must be allocated until it is done, and must not overlap.
pub(super) unsafe fn copy_within(device: &Device, to: u64, (from, len): (u64, usize)) -> Result<()> {
    if len == 0 {
        return Ok(());
    }
    // SAFETY: the caller answers for both sides.
    unsafe { driver::cuMemcpyDtoDAsync_v2(to, from, len, device.handle(Queue::Compute)) }
        .or_cannot("copy on the GPU")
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
