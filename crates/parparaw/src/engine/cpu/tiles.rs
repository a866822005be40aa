//! Cuts a body into tiles, which workers read side by side where the bytes allow it.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, PoisonError};

use super::relay::{Closed, Relay};
use crate::input::{Body, Bytes, Endian, decode_utf16, read_exact_at};

/// The room before a tile's text for the carry-over, which spares the tile a copy.
pub(super) const HEADROOM: usize = 64 << 10;

/// A worker's copy of a tile.
#[derive(Default)]
pub(super) struct Tile {
    pub number: u64,
    pub last: bool,
    /// [`HEADROOM`], then the text up to `end`.
    pub buffer: Vec<u8>,
    pub end: usize,
    units: Vec<u8>,
}

impl Tile {
    pub fn text(&self) -> &[u8] {
        &self.buffer[HEADROOM..self.end]
    }

    fn room(&mut self, len: usize) -> &mut [u8] {
        self.end = HEADROOM + len;
        if self.buffer.len() < self.end {
            parparaw_simd::reserve_huge(&mut self.buffer, self.end);
            self.buffer.resize(self.end, 0);
        }
        &mut self.buffer[HEADROOM..self.end]
    }

    /// Reads up to `size` bytes, and takes no more memory than the stream turns out to need.
    fn read(&mut self, stream: &mut dyn Read, size: usize) -> io::Result<()> {
        let mut len = 0;
        while len < size && !self.last {
            let room = self.buffer.len().saturating_sub(HEADROOM).max(2 * len).max(HEADROOM).min(size);
            match stream.read(&mut self.room(room)[len..]) {
                Ok(count) => (len, self.last) = (len + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.end = HEADROOM + len;
        Ok(())
    }
}

/// Fills a buffer from an offset.
type ReadAt = dyn Fn(u64, &mut [u8]) -> io::Result<()> + Send + Sync;

/// Bytes that can be read at any offset.
struct Stored {
    len: u64,
    read_at: Box<ReadAt>,
    utf16: Option<Endian>,
}

impl Stored {
    fn read(&self, span: Range<u64>, tile: &mut Tile) -> io::Result<()> {
        let len = (span.end - span.start) as usize;
        let Some(endian) = self.utf16 else { return (self.read_at)(span.start, tile.room(len)) };
        // A character belongs to the tile in which it starts, which takes a look at either neighbour.
        let (before, after) = (span.start.min(2) as usize, (self.len - span.end).min(2) as usize);
        tile.units.clear();
        tile.units.resize(len + 4, 0);
        (self.read_at)(span.start - before as u64, &mut tile.units[2 - before..2 + len + after])?;
        tile.buffer.resize(HEADROOM, 0);
        decode_utf16(&tile.units, endian, &mut tile.buffer);
        tile.end = tile.buffer.len();
        Ok(())
    }
}

struct Cursor {
    /// The next tile, unless the last has been taken.
    next: Option<u64>,
    stream: Option<Box<dyn Read + Send>>,
}

pub(super) struct Tiles {
    size: usize,
    stored: Option<Stored>,
    cursor: Mutex<Cursor>,
    /// Whether the cursor has a stream. Its lock is held throughout a read, so it cannot be asked.
    streams: AtomicBool,
}

impl Tiles {
    pub fn new(body: Body, size: usize) -> Self {
        let utf16 = body.utf16;
        let (stored, stream) = match body.bytes {
            Bytes::File(file, range) if body.dropped_lines.is_empty() => {
                let read_at = move |offset, to: &mut [u8]| read_exact_at(&file, to, range.start + offset);
                (Some(Stored { len: range.end - range.start, read_at: Box::new(read_at), utf16 }), None)
            }
            Bytes::Memory(bytes, range) if body.dropped_lines.is_empty() => {
                let len = range.len() as u64;
                let read_at = move |offset, to: &mut [u8]| {
                    (&(*bytes).as_ref()[range.start + offset as usize..]).read_exact(to)
                };
                (Some(Stored { len, read_at: Box::new(read_at), utf16 }), None)
            }
            _ => (None, Some(body.into_reader())),
        };
        // UTF-16 is cut between code units, and can grow by half as UTF-8.
        let size = if utf16.is_some() { (size / 3).max(1) * 2 } else { size };
        let streams = AtomicBool::new(stream.is_some());
        Self { size, stored, cursor: Mutex::new(Cursor { next: Some(0), stream }), streams }
    }

    /// The number of tiles, unless they come from a stream.
    pub fn count(&self) -> Option<u64> {
        self.stored.as_ref().map(|stored| stored.len.div_ceil(self.size as u64).max(1))
    }

    /// Whether the tiles come from a stream that has not ended, so that reading one may take any time.
    pub fn may_block(&self) -> bool {
        self.streams.load(Ordering::Relaxed)
    }

    /// Reads the next tile, once there is a permit for it.
    pub fn take(&self, permits: &Relay<()>, tile: &mut Tile) -> Result<io::Result<()>, Closed> {
        let mut cursor = self.cursor.lock().unwrap_or_else(PoisonError::into_inner);
        tile.number = cursor.next.take().ok_or(Closed)?;
        permits.take(tile.number)?;
        tile.last = Some(tile.number + 1) == self.count();
        let read = cursor.stream.as_mut().map_or(Ok(()), |stream| tile.read(stream, self.size));
        cursor.next = (read.is_ok() && !tile.last).then_some(tile.number + 1);
        if cursor.next.is_none() {
            cursor.stream = None;
            self.streams.store(false, Ordering::Relaxed);
        }
        drop(cursor);
        let Some(stored) = &self.stored else { return Ok(read) };
        let start = tile.number * self.size as u64;
        Ok(stored.read(start..stored.len.min(start + self.size as u64), tile))
    }
}
