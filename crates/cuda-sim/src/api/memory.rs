//! Allocation, copies and fills.

use super::registry::with_context;
use super::{Out, export, put};
use crate::driver::{Handle, HostRange, NULL_STREAM, Work};
use crate::error::{Result, fail};

export! {
    fn cuMemGetInfo_v2(free: Out<usize>, total: Out<usize>) {
        with_context(|context| put(free, context.free_memory()).and(put(total, context.device.settings.memory)))
    }

    fn cuMemAlloc_v2(address: Out<u64>, len: usize) {
        with_context(|context| put(address, context.allocate(len)?))
    }

    fn cuMemFree_v2(address: u64) {
        with_context(|context| context.free(address))
    }

    /// The properties can only ask for memory on the one device.
    fn cuMemPoolCreate(pool: Out<Handle>, _properties: usize) {
        with_context(|context| put(pool, context.create_pool()?))
    }

    fn cuMemPoolDestroy(pool: Handle) {
        with_context(|context| context.destroy_pool(pool))
    }

    fn cuMemAllocFromPoolAsync(address: Out<u64>, len: usize, pool: Handle, stream: Handle) {
        with_context(|context| put(address, context.allocate_from(pool, stream, len)?))
    }

    fn cuMemHostGetDevicePointer_v2(address: Out<u64>, start: usize, _flags: u32) {
        with_context(|context| put(address, context.pinned.map(start, &mut context.memory)?))
    }

    fn cuMemAllocHost_v2(start: Out<*mut u8>, len: usize) {
        with_context(|context| put(start, context.allocate_pinned(len)?))
    }

    fn cuMemHostAlloc(start: Out<*mut u8>, len: usize, _flags: u32) {
        with_context(|context| put(start, context.allocate_pinned(len)?))
    }

    fn cuMemFreeHost(start: usize) {
        with_context(|context| context.release(|context| context.pinned.release(start, &mut context.memory)))
    }

    fn cuMemcpyHtoD_v2(to: u64, from: *mut u8, len: usize) {
        // SAFETY: the caller keeps the source valid during the call.
        with_context(|context| context.upload(None, to, unsafe { HostRange::new(from, len) }))
    }

    fn cuMemcpyHtoDAsync_v2(to: u64, from: *mut u8, len: usize, stream: Handle) {
        // SAFETY: the caller keeps the source valid until the stream has passed the copy.
        with_context(|context| context.upload(Some(stream), to, unsafe { HostRange::new(from, len) }))
    }

    fn cuMemcpyDtoH_v2(to: *mut u8, from: u64, len: usize) {
        // SAFETY: the caller keeps the destination valid during the call.
        with_context(|context| context.download(None, unsafe { HostRange::new(to, len) }, from))
    }

    fn cuMemcpyDtoHAsync_v2(to: *mut u8, from: u64, len: usize, stream: Handle) {
        // SAFETY: the caller keeps the destination valid until the stream has passed the copy.
        with_context(|context| context.download(Some(stream), unsafe { HostRange::new(to, len) }, from))
    }

    fn cuMemcpyDtoD_v2(to: u64, from: u64, len: usize) {
        submit(NULL_STREAM, Work::Copy { to, from, len })
    }

    fn cuMemcpyDtoDAsync_v2(to: u64, from: u64, len: usize, stream: Handle) {
        submit(stream, Work::Copy { to, from, len })
    }
}

/// Exports the two fills for one width of element.
macro_rules! fills {
    ($ty:ty: $plain:ident $on_stream:ident) => {
        export! {
            fn $plain(to: u64, value: $ty, count: usize) {
                fill(NULL_STREAM, to, &value.to_le_bytes(), count)
            }

            fn $on_stream(to: u64, value: $ty, count: usize, stream: Handle) {
                fill(stream, to, &value.to_le_bytes(), count)
            }
        }
    };
}

fills!(u8: cuMemsetD8_v2 cuMemsetD8Async);
fills!(u16: cuMemsetD16_v2 cuMemsetD16Async);
fills!(u32: cuMemsetD32_v2 cuMemsetD32Async);

fn submit(stream: Handle, work: Work) -> Result {
    with_context(|context| context.submit(stream, work).map(drop))
}

fn fill(stream: Handle, to: u64, pattern: &[u8], count: usize) -> Result {
    if !to.is_multiple_of(pattern.len() as u64) {
        fail!(InvalidValue, "{to:#x} is misaligned for elements of {} bytes", pattern.len());
    }
    submit(stream, Work::Fill { to, pattern: pattern.to_vec(), len: count.saturating_mul(pattern.len()) })
}
