//! The structs of Arrow's C Device Data Interface, which the `arrow` crates lack.

use std::ffi::c_void;
use std::ptr::null_mut;

use crate::engine::Resident;

const ARROW_DEVICE_CUDA: i32 = 2;

/// A `struct ArrowArray`.
#[derive(Debug)]
#[repr(C)]
struct ArrowArray {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *mut u64,
    children: *mut *mut ArrowArray,
    dictionary: *mut ArrowArray,
    release: Option<unsafe extern "C" fn(*mut ArrowArray)>,
    private_data: *mut Owned,
}

/// What an array points to. A consumer may move a child out and release its parent, so each holds its own memory.
struct Owned {
    buffers: Vec<u64>,
    children: Vec<ArrowArray>,
    pointers: Vec<*mut ArrowArray>,
    _memory: Option<Resident>,
}

unsafe extern "C" fn release(array: *mut ArrowArray) {
    // SAFETY: the interface has this called once, with an array that `ArrowArray::new` made, or its moved copy.
    unsafe {
        (*array).release = None;
        drop(Box::from_raw((*array).private_data));
    }
}

impl ArrowArray {
    fn new(
        rows: usize,
        (nulls, buffers): (usize, Vec<u64>),
        children: Vec<Self>,
        memory: Option<&Resident>,
    ) -> Self {
        let owned = Owned { buffers, children, pointers: Vec::new(), _memory: memory.cloned() };
        let owned = Box::leak(Box::new(owned));
        owned.pointers = owned.children.iter_mut().map(std::ptr::from_mut).collect();
        Self {
            length: rows as i64,
            null_count: nulls as i64,
            offset: 0,
            n_buffers: owned.buffers.len() as i64,
            n_children: owned.children.len() as i64,
            buffers: owned.buffers.as_mut_ptr(),
            children: if owned.children.is_empty() { null_mut() } else { owned.pointers.as_mut_ptr() },
            dictionary: null_mut(),
            release: Some(release),
            private_data: owned,
        }
    }
}

impl Drop for ArrowArray {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: it has been neither released nor moved out.
            unsafe { release(self) }
        }
    }
}

/// A `struct ArrowDeviceArray` of Arrow's C Device Data Interface, with the same layout.
///
/// Its buffers are in the primary context of CUDA device 0, and are filled when its `sync_event`, a `CUevent`, has
/// happened, or at once if that is null. Pass a pointer to it to a consumer. Dropping it releases it, unless the consumer has moved it out.
#[derive(Debug)]
#[repr(C)]
pub struct ArrowDeviceArray {
    array: ArrowArray,
    device_id: i64,
    device_type: i32,
    sync_event: *mut c_void,
    reserved: [i64; 3],
}

// SAFETY: all that it points to is its own, or is shared and immutable.
unsafe impl Send for ArrowDeviceArray {}

impl ArrowDeviceArray {
    pub(super) fn new(columns: &[Resident], rows: usize) -> Self {
        let child = |column: &Resident| {
            ArrowArray::new(rows, (column.nulls, column.buffers.clone()), Vec::new(), Some(column))
        };
        // The columns that are still being filled share one event.
        let pending = columns.iter().find(|column| column.event.is_some());
        Self {
            array: ArrowArray::new(rows, (0, vec![0]), columns.iter().map(child).collect(), pending),
            device_id: 0,
            device_type: ARROW_DEVICE_CUDA,
            sync_event: pending
                .and_then(|column| column.event)
                .map_or(null_mut(), std::ptr::with_exposed_provenance_mut),
            reserved: [0; _],
        }
    }
}
