//! Cuts a body into tiles. Only what has to be done in order is done as a tile is claimed. Reading stored
//! bytes, inflating blocks and decoding are left to its worker.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use crate::input::{Blocks, Body, Bytes, CodePage, Coding, Endian, Store, decode_utf16};

/// The room before a tile's text for the carry-over, which spares the tile a copy.
pub(super) const HEADROOM: usize = 64 << 10;

/// A worker's copy of a tile.
#[derive(Default)]
pub(super) struct Tile {
    pub number: u64,
    pub last: bool,
    /// [`HEADROOM`], then the text up to `end`.
    pub buffer: Vec<u8>,
    end: usize,
    /// The bytes before they are decoded.
    stored: Vec<u8>,
}

impl Tile {
    pub fn text(&self) -> &[u8] {
        &self.buffer[HEADROOM..self.end]
    }

    /// Makes the text this long, and keeps its start.
    fn room(&mut self, len: usize) -> io::Result<&mut [u8]> {
        self.end = HEADROOM + len;
        if let Some(more) = self.end.checked_sub(self.buffer.len()) {
            parparaw_simd::reserve_huge(&mut self.buffer, more)?;
            self.buffer.resize(self.end, 0);
        }
        Ok(&mut self.buffer[HEADROOM..self.end])
    }

    /// Reads up to `size` bytes, and takes no more memory than the stream turns out to need. Returns whether
    /// `read` has come to give nothing.
    fn read(
        &mut self,
        size: usize,
        mut read: impl FnMut(&mut [u8]) -> io::Result<usize>,
    ) -> io::Result<bool> {
        let (mut len, mut is_dry) = (0, false);
        while len < size && !is_dry {
            let room = self.buffer.len().saturating_sub(HEADROOM).max(2 * len).max(HEADROOM).min(size);
            match read(&mut self.room(room)?[len..]) {
                Ok(count) => (len, is_dry) = (len + count, count == 0),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.end = HEADROOM + len;
        Ok(is_dry)
    }

    /// A character belongs to the tile in which it starts, which takes a look at either neighbour.
    fn read_utf16(&mut self, store: &dyn Store, span: Range<u64>, endian: Endian) -> io::Result<()> {
        let len = (span.end - span.start) as usize;
        let (before, after) = (if self.number > 0 { 2 } else { 0 }, (store.len() - span.end).min(2) as usize);
        self.stored.clear();
        self.stored.resize(len + 4, 0);
        store.read_at(&mut self.stored[2 - before..2 + len + after], span.start - before as u64)?;
        self.buffer.resize(HEADROOM, 0);
        decode_utf16(&self.stored, endian, &mut self.buffer);
        self.end = self.buffer.len();
        Ok(())
    }

    fn decode(&mut self, page: impl FnOnce() -> CodePage) -> io::Result<()> {
        if !self.text().is_ascii() {
            let (stored, end) =
                (std::mem::replace(&mut self.buffer, std::mem::take(&mut self.stored)), self.end);
            let bytes = &stored[HEADROOM..end];
            self.end = HEADROOM + page().decode(bytes, self.room(CodePage::room(bytes))?);
            self.stored = stored;
        }
        Ok(())
    }
}

/// What is left to do for a tile that has been claimed.
pub(super) struct Claim {
    rest: Rest,
    coding: Coding,
}

enum Rest {
    Nothing,
    Read(Arc<dyn Store>, Range<u64>),
    Inflate(Blocks),
}

impl Claim {
    /// Leaves the tile with its text in UTF-8.
    pub fn complete(self, tile: &mut Tile) -> io::Result<()> {
        match (self.rest, self.coding) {
            (Rest::Nothing, _) => {}
            (Rest::Read(store, span), Coding::Utf16(endian)) => tile.read_utf16(&*store, span, endian)?,
            (Rest::Read(store, span), _) => {
                store.read_at(tile.room((span.end - span.start) as usize)?, span.start)?
            }
            (Rest::Inflate(blocks), _) => {
                let read = tile.text().len();
                blocks.inflate(&mut tile.room(read + blocks.len)?[read..])?;
            }
        }
        match self.coding {
            Coding::SingleByte(encoding) => tile.decode(|| CodePage::new(encoding)),
            Coding::Utf8 | Coding::Utf16(_) => Ok(()),
        }
    }
}

/// The bytes of a tile.
#[derive(Clone, Copy)]
pub(super) struct Sizes {
    pub usual: usize,
    /// What a compressed block or decoding may bring it to.
    pub most: usize,
}

pub(super) struct Tiles {
    bytes: Bytes,
    coding: Coding,
    /// In stored bytes.
    sizes: Sizes,
    next: u64,
}

impl Tiles {
    pub fn new(mut body: Body, Sizes { usual, most }: Sizes) -> Self {
        let is_utf16_stream = matches!(body.coding, Coding::Utf16(_)) && body.bytes.len().is_none();
        if is_utf16_stream || !body.dropped_lines.is_empty() {
            body = body.into_plain_stream();
        }
        let sizes = match body.coding {
            Coding::Utf8 => Sizes { usual, most },
            // It is cut between code units, and can grow by half as UTF-8.
            Coding::Utf16(_) => Sizes { usual: (usual / 3).max(1) * 2, most },
            Coding::SingleByte(_) => Sizes { usual: usual.min(most.div_ceil(3)), most: most.div_ceil(3) },
        };
        Self { bytes: body.bytes, coding: body.coding, sizes, next: 0 }
    }

    /// Makes `tile` the next one. There is none after the last, or after an error.
    pub fn claim(&mut self, tile: &mut Tile) -> io::Result<Claim> {
        let Sizes { usual, most } = self.sizes;
        tile.number = self.next;
        self.next += 1;
        let rest;
        (rest, tile.last) = match &mut self.bytes {
            Bytes::Stored(store, range) => {
                let span = range.start..range.end.min(range.start.saturating_add(usual as u64));
                range.start = span.end;
                (Rest::Read(Arc::clone(store), span), range.is_empty())
            }
            Bytes::Stream(stream) => (Rest::Nothing, tile.read(usual, |room| stream.read(room))?),
            Bytes::Packed(packed) => {
                let is_dry = tile.read(usual, |room| packed.read_up_to_block(room, Some(most)))?;
                let read = tile.text().len();
                let blocks = packed.take_blocks(usual - read, most - read)?;
                (Rest::Inflate(blocks), is_dry && packed.has_ended()?)
            }
        };
        Ok(Claim { rest, coding: self.coding })
    }
}
