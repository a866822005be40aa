//! The paper's modes after *tag*: brings each column's symbols together, and finds where their fields start.

use std::sync::Arc;

use parparaw_kernels::memory::Array;
use parparaw_kernels::stage::index::{RunLengths, Terminators};
use parparaw_kernels::stage::partition::{DIGIT_BITS, Histogram, Pass, Scatter};
use parparaw_kernels::stage::tag::{Mode, TERMINATOR, Tagged};

use super::device::Device;
use super::memory::{Buffer, Links};
use crate::Result;

/// The memory of some [`Tagged`] symbols.
pub(super) struct Tags {
    columns: Buffer<u32>,
    pub symbols: Buffer<u8>,
    rows: Buffer<u32>,
    flags: Buffer<u8>,
}

impl Tags {
    pub fn new(device: &Arc<Device>, mode: Mode, len: u32) -> Result<Self> {
        let len_in = |wanted| if mode == wanted { len } else { 0 };
        Ok(Self {
            columns: Buffer::new(device, len)?,
            symbols: Buffer::new(device, len)?,
            rows: Buffer::new(device, len_in(Mode::Tagged))?,
            flags: Buffer::new(device, len_in(Mode::Delimited))?,
        })
    }

    pub fn arrays(&self) -> Tagged {
        let Self { columns, symbols, rows, flags } = self;
        Tagged {
            columns: columns.array(),
            symbols: symbols.array(),
            rows: rows.array(),
            flags: flags.array(),
        }
    }

    /// The wanted symbols in the order of their `columns`, after as many passes as that number needs.
    pub fn partition(mut self, device: &Arc<Device>, mode: Mode, columns: u32) -> Result<Self> {
        for shift in (0..=(columns - 1).max(1).ilog2()).step_by(DIGIT_BITS as usize) {
            let len = self.columns.len();
            let mut pass = Pass { from: self.arrays(), len, columns, shift, histogram: Array::UNUSED };
            let histogram = Buffer::new(device, pass.bins() + 1)?;
            pass.histogram = histogram.array();
            // SAFETY: the symbols' columns are below `columns` or none, and the histogram has their bins.
            unsafe { device.launch("partition", &Histogram(pass))? };
            histogram.sum("partition")?;
            let sorted = Self::new(device, mode, histogram.get(pass.bins())?)?;
            // SAFETY: there is room for as many symbols as the histogram counted.
            unsafe { device.launch("partition", &Scatter { pass, mode, to: sorted.arrays() })? };
            self = sorted;
        }
        Ok(self)
    }

    /// Where each of so many `cells` starts among symbols that are partitioned.
    pub fn index(&self, device: &Arc<Device>, mode: Mode, rows: u32, cells: u32) -> Result<Buffer<u32>> {
        let len = self.symbols.len();
        if mode == Mode::Tagged {
            let lengths = Buffer::zeroed(device, cells + 1)?;
            let (columns, tags) = (self.columns.array(), self.rows.array());
            // SAFETY: each symbol's column and row name one of the cells.
            unsafe {
                device.launch("index", &RunLengths { columns, tags, len, rows, lengths: lengths.array() })?
            };
            return lengths.sum("index").map(|()| lengths);
        }
        let (index, links) = (Buffer::new(device, cells + 1)?, Links::new(device, Terminators::tiles(len))?);
        let (bytes, terminator) =
            if mode == Mode::Inline { (&self.symbols, TERMINATOR) } else { (&self.flags, 1) };
        let terminators =
            Terminators { bytes: bytes.array(), len, terminator, chain: links.chain(), index: index.array() };
        // SAFETY: each cell has one terminator, and no other symbol is one.
        unsafe { device.launch("index", &terminators)? };
        Ok(index)
    }
}
