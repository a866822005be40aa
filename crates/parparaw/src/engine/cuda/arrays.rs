//! Where the Arrow buffers that the device makes lie in its memory.

use std::ops::Range;

use parparaw_kernels::arch::WARP;
use parparaw_kernels::columns::cells::Column;
use parparaw_kernels::memory::Array;

use super::memory::Buffer;

/// Every buffer of values starts at a multiple of this, so that a warp's stores fill whole sectors.
const ALIGNMENT: usize = 32;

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
    pub fn place<T>(block: &Buffer<u32>, at: usize) -> Array<T> {
        Array::at(block.array().address() + at as u64)
    }
}

/// A partition's arrays on the device.
pub(super) struct Output {
    pub layout: Layout,
    /// The block that the layout describes.
    pub fixed: Buffer<u32>,
    /// The text of all columns, one after another.
    pub bytes: Buffer<u8>,
}
