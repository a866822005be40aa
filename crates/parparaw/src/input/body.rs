//! The text that an engine is given, and reading it in sequence.

use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use parparaw_kernels::paper::transition_table::START;

use super::lines::{Joined, Numbering, Pruned};
use super::{Coding, Unpacker};
use crate::ranges::Ranges;
use crate::{Error, Result};

/// The text that an engine parses. It starts where a record may start.
pub(crate) struct Body {
    pub bytes: Bytes,
    /// What the engine decodes the bytes from.
    pub coding: Coding,
    /// The lines that the engine removes before parsing, counted from 0 at the start of the body.
    pub dropped_lines: Ranges,
    /// What removing those lines does to the count of the others.
    pub joined: Joined,
    /// The machine's state before the first byte.
    pub state: u8,
    /// The text before the body ends in a CR, so an LF at its start ends no further line.
    pub after_cr: bool,
}

impl Body {
    /// All of these bytes, as UTF-8.
    pub fn new(bytes: Bytes) -> Self {
        let (dropped_lines, joined) = Default::default();
        Self { bytes, coding: Coding::Utf8, dropped_lines, joined, state: START, after_cr: false }
    }

    /// The numbers of its lines, if it starts on `first_line` of its input.
    pub fn numbering(&self, first_line: u64) -> Numbering {
        Numbering { first_line, dropped: self.dropped_lines.clone(), joined: self.joined.clone() }
    }

    /// The text as UTF-8 without its dropped lines, for reading in sequence.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        let text = self.coding.reader(self.bytes.into_reader());
        if self.dropped_lines.is_empty() {
            return text;
        }
        Box::new(Pruned::new(text, self.dropped_lines, self.after_cr, self.joined))
    }

    /// The same text as a stream that leaves nothing to decode or to drop.
    pub fn into_plain_stream(self) -> Self {
        let (state, after_cr) = (self.state, self.after_cr);
        Self { state, after_cr, ..Self::new(Bytes::Stream(self.into_reader())) }
    }

    /// The body for an engine that drops lines by itself, and does not tell which are [`Joined`]. Stored
    /// bytes are searched for those now. A stream can be read only once, so its lines are dropped here.
    #[cfg(feature = "cuda")]
    pub fn with_joins_known(self) -> Result<Self> {
        let again = match &self.bytes {
            _ if self.dropped_lines.is_empty() => return Ok(self),
            Bytes::Stored(store, range) => Bytes::Stored(Arc::clone(store), range.clone()),
            Bytes::Packed(_) | Bytes::Stream(_) => return Ok(self.into_plain_stream()),
        };
        let text = self.coding.reader(again.into_reader());
        let pruned = Pruned::new(text, self.dropped_lines.clone(), self.after_cr, self.joined.clone());
        pruned.pass_dropped().map_err(Error::cannot_read)?;
        Ok(self)
    }
}

/// Bytes that many threads can read at once, at any offset.
pub(crate) trait Store: Send + Sync {
    fn len(&self) -> u64;

    /// Fills `buffer` from a part of the bytes. It fails if they are no longer what they were.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()>;
}

pub(crate) struct InMemory<B>(pub B);

impl<B: AsRef<[u8]> + Send + Sync> Store for InMemory<B> {
    fn len(&self) -> u64 {
        self.0.as_ref().len() as u64
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.0.as_ref().get(offset as usize..).unwrap_or_default().read_exact(buffer)
    }
}

/// Where a body's bytes are.
pub(crate) enum Bytes {
    Stored(Arc<dyn Store>, Range<u64>),
    /// A compressed stream, some of whose blocks may be inflated side by side.
    Packed(Box<Unpacker>),
    Stream(Box<dyn Read + Send>),
}

impl From<Vec<u8>> for Bytes {
    fn from(bytes: Vec<u8>) -> Self {
        let len = bytes.len() as u64;
        Self::Stored(Arc::new(InMemory(bytes)), 0..len)
    }
}

impl Bytes {
    /// The number of bytes, unless they are a stream.
    pub fn len(&self) -> Option<u64> {
        if let Self::Stored(_, range) = self { Some(range.end - range.start) } else { None }
    }

    /// The bytes as they are, for reading in sequence.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        match self {
            Self::Stream(stream) => stream,
            other => Box::new(other),
        }
    }

    /// Leaves out the first bytes, or all if there are fewer.
    pub fn skip(&mut self, count: u64) -> Result<()> {
        match self {
            Self::Stored(_, range) => range.start += count.min(range.end - range.start),
            stream => _ = io::copy(&mut stream.take(count), &mut io::sink()).map_err(Error::cannot_read)?,
        }
        Ok(())
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Stored(store, range) => {
                let count = (range.end - range.start).min(buffer.len() as u64);
                if count > 0 {
                    store.read_at(&mut buffer[..count as usize], range.start)?;
                }
                range.start += count;
                Ok(count as usize)
            }
            Self::Packed(unpacker) => unpacker.read(buffer),
            Self::Stream(stream) => stream.read(buffer),
        }
    }
}
