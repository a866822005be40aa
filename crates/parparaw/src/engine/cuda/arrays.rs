//! Brings the Arrow buffers that the device made back to the host, and wraps them as arrays.

use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::bit_util::set_bit;
use arrow_buffer::{BooleanBuffer, NullBuffer};
use arrow_data::ArrayData;
use cust::event::Event;
use parparaw_kernels::arch::WARP;
use parparaw_kernels::cells::Column;
use parparaw_kernels::memory::Array;

use super::device::{Device, Driven, Queue};
use super::memory::{Buffer, Pinned};
use crate::Result;
use crate::plan::Plan;

/// Every buffer of values starts at a multiple of this, so that a warp's stores fill whole sectors.
const ALIGNMENT: usize = 32;
/// The most partitions whose arrays may stay in pinned memory. More are copied out of it, since it is scarce.
const MOST_LENT: usize = 8;

/// Where a partition's buffers lie in one block: all validity bitmaps, all offsets, then each column's values.
pub(super) struct Layout {
    pub rows: u32,
    columns: usize,
    values: Vec<Range<usize>>,
    len: usize,
}

impl Layout {
    pub fn new(columns: &[Column], rows: u32) -> Self {
        let is_text = |column: &&Column| column.kind.is_text();
        let mut layout = Self { rows, columns: columns.len(), values: Vec::new(), len: 0 };
        let mut end = layout.offsets(columns.iter().filter(is_text).count()).start;
        for column in columns {
            let start = end.next_multiple_of(ALIGNMENT);
            end = start
                + match column.width {
                    Column::BIT => layout.validity(0).len(),
                    width => usize::from(width) * rows as usize,
                };
            layout.values.push(start..end);
        }
        Self { len: end.next_multiple_of(ALIGNMENT), ..layout }
    }

    /// The bytes in the block.
    pub fn len(&self) -> usize {
        self.len
    }

    pub fn validity(&self, column: usize) -> Range<usize> {
        let len = self.rows.div_ceil(WARP) as usize * size_of::<u32>();
        column * len..(column + 1) * len
    }

    /// For the column that is number `text` among those of text and binary.
    pub fn offsets(&self, text: usize) -> Range<usize> {
        let (start, len) = (self.validity(self.columns).start, (self.rows as usize + 1) * size_of::<i32>());
        start + text * len..start + (text + 1) * len
    }

    pub fn values(&self, column: usize) -> Range<usize> {
        self.values[column].clone()
    }

    /// The device's address of byte `at` of a `block`.
    pub fn place<T>(block: &Buffer<u64>, at: usize) -> Array<T> {
        Array::at(block.array().address() + at as u64)
    }
}

/// A value that the host finished, where the device left a null.
pub(super) struct Patch {
    pub column: u32,
    pub row: u32,
    pub bits: i128,
}

/// A partition's arrays on the device.
pub(super) struct Output {
    pub layout: Layout,
    /// The block that the layout describes.
    pub fixed: Buffer<u64>,
    /// The text of all columns, one after another.
    pub bytes: Buffer<u8>,
    pub patches: Vec<Patch>,
}

impl Output {
    /// Queues the copy to the host.
    pub fn send(self, device: &Arc<Device>) -> Result<Returning> {
        let mut pinned = Pinned::new(device, self.len())?;
        let (fixed, bytes) = pinned[..self.len()].split_at_mut(self.layout.len());
        device.order(Queue::Compute, Queue::Return)?;
        // SAFETY: pinned memory is aligned for words. It is next touched when `done` has happened.
        device.timed("return", Queue::Return, || unsafe {
            self.fixed.copy_out(Queue::Return, 0, fixed.align_to_mut().1)?;
            self.bytes.copy_out(Queue::Return, 0, bytes)
        })?;
        Ok(Returning(Some((self, pinned, device.event(Queue::Return)?))))
    }

    fn len(&self) -> usize {
        self.layout.len() + self.bytes.len() as usize
    }
}

/// Pinned memory that arrays point into.
struct Lent(AssertUnwindSafe<Pinned>);

static LENT: AtomicUsize = AtomicUsize::new(0);

impl Drop for Lent {
    fn drop(&mut self) {
        LENT.fetch_sub(1, Ordering::Relaxed);
    }
}

/// The first `len` bytes of `pinned`, in place unless they will be `kept`.
fn lend(pinned: Pinned, len: usize, kept: bool) -> arrow_buffer::Buffer {
    let lent = Lent(AssertUnwindSafe(pinned));
    if LENT.fetch_add(1, Ordering::Relaxed) >= MOST_LENT || kept {
        return arrow_buffer::Buffer::from_slice_ref(&lent.0[..len]);
    }
    let start = NonNull::from(&lent.0[..len]).cast();
    // SAFETY: the bytes live as long as their owner, and nothing writes them any more.
    unsafe { arrow_buffer::Buffer::from_custom_allocation(start, len, Arc::new(lent)) }
}

/// A partition's arrays, if it has any, on their way to the host.
pub(super) struct Returning(Option<(Output, Pinned, Event)>);

impl Returning {
    pub const NOTHING: Self = Self(None);

    /// Waits for the arrays.
    pub fn wrap(self, plan: &Plan) -> Result<Vec<ArrayRef>> {
        let Some((output, mut pinned, done)) = self.0 else { return Ok(Vec::new()) };
        done.synchronize().or_cannot("copy from the GPU")?;
        let (layout, rows) = (&output.layout, output.layout.rows as usize);
        for &Patch { column, row, bits } in &output.patches {
            let (column, row) = (column as usize, row as usize);
            set_bit(&mut pinned[layout.validity(column)], row);
            let values = &mut pinned[layout.values(column)];
            match plan.columns[column].converter.data_type().primitive_width() {
                Some(width) => values[row * width..][..width].copy_from_slice(&bits.to_le_bytes()[..width]),
                None if bits != 0 => set_bit(values, row),
                None => {}
            }
        }

        let block = lend(pinned, output.len(), plan.kept);
        let part = |range: Range<usize>| block.slice_with_length(range.start, range.len());
        let (mut texts, mut text_start) = (0, layout.len());
        let arrays = plan.columns.iter().enumerate().map(|(number, column)| {
            let mut buffers = vec![part(layout.values(number))];
            if column.converter.is_text() {
                let offsets = part(layout.offsets(texts));
                let text_end = text_start + offsets.typed_data::<i32>()[rows] as usize;
                buffers = vec![offsets, part(text_start..text_end)];
                (texts, text_start) = (texts + 1, text_end);
            }
            let nulls = NullBuffer::new(BooleanBuffer::new(part(layout.validity(number)), 0, rows));
            let data = ArrayData::builder(column.converter.data_type().clone()).len(rows).buffers(buffers);
            // SAFETY: the kernels wrote a value or an ascending offset for each row, and checked the text.
            let data = unsafe { data.nulls(Some(nulls)).build_unchecked() };
            debug_assert_eq!(data.validate_full().map_err(|error| error.to_string()), Ok(()));
            make_array(data)
        });
        Ok(arrays.collect())
    }
}
