//! The text that an engine is given, and reading it in sequence.

use std::fs::File;
use std::io::{self, Read};
use std::ops::Range;
use std::sync::Arc;

use parparaw_kernels::table::START;

use super::lines::{Joined, Numbering, Pruned};
use super::{Endian, decode};
use crate::ranges::Ranges;
use crate::{Error, Result};

pub(super) type SharedBytes = Arc<dyn AsRef<[u8]> + Send + Sync>;

/// The text that an engine parses. It starts where a record may start.
pub(crate) struct Body {
    pub bytes: Bytes,
    /// The bytes are UTF-16 in this order, which the engine decodes. Otherwise they are taken as UTF-8.
    pub utf16: Option<Endian>,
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
        Self { bytes, utf16: None, dropped_lines, joined, state: START, after_cr: false }
    }

    /// The numbers of its lines, if it starts on `first_line` of its input.
    pub fn numbering(&self, first_line: u64) -> Numbering {
        Numbering { first_line, dropped: self.dropped_lines.clone(), joined: self.joined.clone() }
    }

    /// The text as UTF-8 without its dropped lines, for reading in sequence.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        let text = self.bytes.into_utf8(self.utf16);
        if self.dropped_lines.is_empty() {
            return text;
        }
        Box::new(Pruned::new(text, self.dropped_lines, self.after_cr, self.joined))
    }

    /// The body for an engine that drops lines by itself, and does not tell which are [`Joined`]. Stored
    /// bytes are searched for those now. A stream can be read only once, so its lines are dropped here.
    pub fn with_joins_known(self) -> Result<Self> {
        let again = match &self.bytes {
            _ if self.dropped_lines.is_empty() => return Ok(self),
            Bytes::File(file, range) => Bytes::File(Arc::clone(file), range.clone()),
            Bytes::Memory(bytes, range) => Bytes::Memory(Arc::clone(bytes), range.clone()),
            Bytes::Stream(_) => {
                let (state, after_cr) = (self.state, self.after_cr);
                return Ok(Self { state, after_cr, ..Self::new(Bytes::Stream(self.into_reader())) });
            }
        };
        let text = again.into_utf8(self.utf16);
        let pruned = Pruned::new(text, self.dropped_lines.clone(), self.after_cr, self.joined.clone());
        pruned.pass_dropped().map_err(Error::cannot_read)?;
        Ok(self)
    }
}

/// Where a body's bytes are. Files and memory can be read by many threads at once.
pub(crate) enum Bytes {
    /// It is an error if the file ends before the range does. See [`read_exact_at`].
    File(Arc<File>, Range<u64>),
    Memory(SharedBytes, Range<usize>),
    Stream(Box<dyn Read + Send>),
}

impl Bytes {
    /// The number of bytes, unless they are a stream.
    pub fn len(&self) -> Option<u64> {
        match self {
            Self::File(_, range) => Some(range.end - range.start),
            Self::Memory(_, range) => Some(range.len() as u64),
            Self::Stream(_) => None,
        }
    }

    /// The bytes as they are, for reading in sequence.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        match self {
            Self::Stream(stream) => stream,
            stored => Box::new(stored),
        }
    }

    fn into_utf8(self, utf16: Option<Endian>) -> Box<dyn Read + Send> {
        match utf16 {
            Some(endian) => decode::utf16_reader(self.into_reader(), endian),
            None => self.into_reader(),
        }
    }

    /// Leaves out the first bytes, or all if there are fewer.
    pub(super) fn skip(&mut self, count: u64) -> Result<()> {
        match self {
            Self::File(_, range) => range.start += count.min(range.end - range.start),
            Self::Memory(_, range) => range.start += count.min(range.len() as u64) as usize,
            Self::Stream(stream) => {
                io::copy(&mut stream.take(count), &mut io::sink()).map_err(Error::cannot_read)?;
            }
        }
        Ok(())
    }
}

impl Read for Bytes {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::File(file, range) => {
                let count = (range.end - range.start).min(buffer.len() as u64);
                read_exact_at(file, &mut buffer[..count as usize], range.start)?;
                range.start += count;
                Ok(count as usize)
            }
            Self::Memory(bytes, range) => {
                let count = (&(**bytes).as_ref()[range.clone()]).read(buffer)?;
                range.start += count;
                Ok(count)
            }
            Self::Stream(stream) => stream.read(buffer),
        }
    }
}

pub(super) fn shrank() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the file shrank while it was read")
}

/// Fills `buffer` from a part of the file that was there when the file was first seen.
pub(crate) fn read_exact_at(file: &File, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !buffer.is_empty() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, buffer, offset);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
        match read {
            Ok(0) => return Err(shrank()),
            Ok(count) => (buffer, offset) = (&mut buffer[count..], offset + count as u64),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
