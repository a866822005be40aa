//! What happens to a partition on the device before it is parsed: decoding, and pruning lines.

use std::ops::Range;
use std::rc::Rc;
use std::sync::Arc;

use parparaw_kernels::stage::decode::Decode;
use parparaw_kernels::stage::prune::Prune;

use super::device::Device;
use super::memory::{Buffer, Links};
use crate::Result;
use crate::input::Endian;
use crate::ranges::Ranges;

/// Some bytes in a device buffer, with room before them for a carry-over.
#[derive(Clone)]
pub(super) struct Placed {
    pub buffer: Rc<Buffer<u8>>,
    pub range: Range<u32>,
}

impl Placed {
    /// A place for `len` bytes after `room`.
    pub fn new(device: &Arc<Device>, room: u32, len: usize) -> Result<Self> {
        let buffer = Buffer::new(device, room as usize + len)?;
        Ok(Self { range: room..buffer.len(), buffer: Rc::new(buffer) })
    }

    pub fn len(&self) -> u32 {
        self.range.end - self.range.start
    }

    pub fn start<T>(&self) -> parparaw_kernels::memory::Array<T> {
        self.buffer.array().skip(self.range.start).cast()
    }

    fn truncate(mut self, len: u32) -> Self {
        self.range.end = self.range.start + len;
        self
    }

    /// These bytes, which start at an even place, as UTF-8 after `room`.
    pub fn decode(self, device: &Arc<Device>, endian: Endian, room: u32) -> Result<Self> {
        let (bytes, tiles) = (self.len(), Decode::tiles(self.len()));
        if bytes == 0 {
            return Ok(self);
        }
        let (text, links) =
            (Self::new(device, room, bytes.div_ceil(2) as usize * 3)?, Links::new(device, tiles)?);
        let big_endian = endian == Endian::Big;
        let decode =
            Decode { units: self.start(), bytes, big_endian, chain: links.chain(), text: text.start() };
        // SAFETY: the arrays are sized just above.
        unsafe { device.launch("decode", &decode)? };
        Ok(text.truncate(links.prefixes.get(tiles - 1)?))
    }
}

/// A place among the physical lines of a text, before any is dropped.
#[derive(Clone, Copy)]
pub(super) struct Line {
    /// The lines that have ended.
    pub number: u64,
    pub after_cr: bool,
}

impl Line {
    /// Removes the `dropped` lines from `text`, which starts here, and moves on to its end.
    pub fn prune(
        &mut self,
        device: &Arc<Device>,
        text: Placed,
        dropped: &Ranges,
        room: u32,
    ) -> Result<Placed> {
        // The kernel numbers the open line 1, since an LF may still belong to the line before it.
        let renumber = |line: u64| line.saturating_add(1).saturating_sub(self.number);
        let dropped: Ranges =
            dropped.iter().map(|range| renumber(range.start)..renumber(range.end)).collect();
        if dropped.is_empty() || text.len() == 0 {
            return Ok(text);
        }
        let (len, tiles) = (text.len(), Prune::tiles(text.len()));
        let (lines, places) = (Links::new(device, tiles)?, Links::new(device, tiles)?);
        let (kept, pruned) = (Placed::new(device, room, len as usize)?, Buffer::new(device, 1)?);
        let dropped = Buffer::of_ranges(device, &dropped)?;
        let prune = Prune {
            text: text.start(),
            len,
            after_cr: self.after_cr,
            dropped: dropped.numbers(),
            lines: lines.chain(),
            places: places.chain(),
            kept: kept.start(),
            pruned: pruned.array(),
        };
        // SAFETY: the arrays are sized just above.
        unsafe { device.launch("prune", &prune)? };
        let pruned = pruned.get(0)?;
        *self =
            Self { number: self.number + u64::from(pruned.lines), after_cr: pruned.last == u32::from(b'\r') };
        Ok(kept.truncate(pruned.len))
    }
}
