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

    fn cuMemAllocAsync(address: Out<u64>, len: usize, _stream: Handle) {
        with_context(|context| put(address, context.allocate(len)?))
    }

    fn cuMemFree_v2(address: u64) {
        with_context(|context| context.release(|context| context.memory.free(address)))
    }

    fn cuMemFreeAsync(address: u64, stream: Handle) {
        submit(stream, Work::Free(address))
    }

    fn cuMemAllocHost_v2(start: Out<*mut u8>, len: usize) {
        with_context(|context| put(start, context.allocate_pinned(len)?))
    }

    fn cuMemHostAlloc(start: Out<*mut u8>, len: usize, _flags: u32) {
        with_context(|context| put(start, context.allocate_pinned(len)?))
    }

    fn cuMemFreeHost(start: usize) {
        unpin(start)
    }

    fn cuMemHostRegister_v2(start: usize, len: usize, _flags: u32) {
        with_context(|context| context.pinned.register(start, len))
    }

    fn cuMemHostUnregister(start: usize) {
        unpin(start)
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

    fn cuMemcpy2D_v2(copy: &Copy2D) {
        // SAFETY: the caller keeps the host's rows valid during the call.
        unsafe { copy.submit(None) }
    }

    fn cuMemcpy2DAsync_v2(copy: &Copy2D, stream: Handle) {
        // SAFETY: the caller keeps the host's rows valid until the stream has passed the copy.
        unsafe { copy.submit(Some(stream)) }
    }
}

/// Exports the four fills for one width of element.
macro_rules! fills {
    ($ty:ty: $flat:ident $flat_async:ident $pitched:ident $pitched_async:ident) => {
        export! {
            fn $flat(to: u64, value: $ty, count: usize) {
                fill(NULL_STREAM, to, &value.to_le_bytes(), count)
            }

            fn $flat_async(to: u64, value: $ty, count: usize, stream: Handle) {
                fill(stream, to, &value.to_le_bytes(), count)
            }

            fn $pitched(to: u64, pitch: u64, value: $ty, width: usize, height: u64) {
                (0..height).try_for_each(|row| fill(NULL_STREAM, to + row * pitch, &value.to_le_bytes(), width))
            }

            fn $pitched_async(to: u64, pitch: u64, value: $ty, width: usize, height: u64, stream: Handle) {
                (0..height).try_for_each(|row| fill(stream, to + row * pitch, &value.to_le_bytes(), width))
            }
        }
    };
}

fills!(u8: cuMemsetD8_v2 cuMemsetD8Async cuMemsetD2D8_v2 cuMemsetD2D8Async);
fills!(u16: cuMemsetD16_v2 cuMemsetD16Async cuMemsetD2D16_v2 cuMemsetD2D16Async);
fills!(u32: cuMemsetD32_v2 cuMemsetD32Async cuMemsetD2D32_v2 cuMemsetD2D32Async);

fn submit(stream: Handle, work: Work) -> Result {
    with_context(|context| context.submit(stream, work).map(drop))
}

fn unpin(start: usize) -> Result {
    with_context(|context| context.release(|context| context.pinned.release(start)))
}

fn fill(stream: Handle, to: u64, pattern: &[u8], count: usize) -> Result {
    if !to.is_multiple_of(pattern.len() as u64) {
        fail!(InvalidValue, "{to:#x} is misaligned for elements of {} bytes", pattern.len());
    }
    submit(stream, Work::Fill { to, pattern: pattern.to_vec(), len: count.saturating_mul(pattern.len()) })
}

/// `CUDA_MEMCPY2D`.
#[repr(C)]
pub struct Copy2D {
    pub from: Side,
    pub to: Side,
    pub width: usize,
    pub height: usize,
}

#[repr(C)]
pub struct Side {
    pub x: usize,
    pub y: usize,
    pub memory_type: u32,
    pub host: *mut u8,
    pub device: u64,
    pub array: usize,
    pub pitch: usize,
}

impl Side {
    pub const HOST: u32 = 1;
    pub const DEVICE: u32 = 2;

    /// Where a row starts, if this side is on the host and if it is on the device.
    fn row(&self, row: usize) -> (*mut u8, u64) {
        let offset = (self.y + row) * self.pitch + self.x;
        (self.host.wrapping_add(offset), self.device.wrapping_add(offset as u64))
    }
}

impl Copy2D {
    /// # Safety
    /// Every row on the host meets the contract of `HostRange::new`.
    unsafe fn submit(&self, stream: Option<Handle>) -> Result {
        let len = self.width;
        if self.from.x + len > self.from.pitch || self.to.x + len > self.to.pitch {
            fail!(InvalidValue, "a row is wider than its pitch");
        }
        // SAFETY: promised by the caller.
        let host = |start| unsafe { HostRange::new(start, len) };
        (0..self.height).try_for_each(|row| {
            let ((from_host, from), (to_host, to)) = (self.from.row(row), self.to.row(row));
            match (self.from.memory_type, self.to.memory_type) {
                (Side::HOST, Side::DEVICE) => {
                    with_context(|context| context.upload(stream, to, host(from_host)))
                }
                (Side::DEVICE, Side::HOST) => {
                    with_context(|context| context.download(stream, host(to_host), from))
                }
                (Side::DEVICE, Side::DEVICE) => {
                    submit(stream.unwrap_or(NULL_STREAM), Work::Copy { to, from, len })
                }
                _ => {
                    fail!(NotSupported, "only copies to, from and within linear device memory are simulated")
                }
            }
        })
    }
}
