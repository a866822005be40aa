//! A file that is reached through `Read` and `Seek`, and read in ranges.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use super::Coding;
use crate::workers::lock;
use crate::{Error, Result};

trait ReadSeek: Read + Seek + Send {}

impl<F: Read + Seek + Send> ReadSeek for F {}

/// A file that any number of readers share, each at its own offset.
#[derive(Clone)]
pub(crate) struct Seekable {
    file: Arc<Mutex<dyn ReadSeek>>,
    range: Range<u64>,
}

impl Seekable {
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        Ok(Self { range: 0..file.seek(SeekFrom::End(0))?, file: Arc::new(Mutex::new(file)) })
    }

    pub(super) fn len(&self) -> u64 {
        self.range.end - self.range.start
    }

    fn part(&self, range: Range<u64>) -> Self {
        let end = range.end.min(self.range.end);
        Self { file: Arc::clone(&self.file), range: range.start.min(end)..end }
    }
}

impl Read for Seekable {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = (self.range.end - self.range.start).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.range.start))?;
        let count = file.read(&mut buffer[..wanted])?;
        self.range.start += count as u64;
        if count == 0 { Err(super::file::shrank()) } else { Ok(count) }
    }
}

/// A part of a file whose text can be decoded from any offset.
pub(crate) struct RangedText {
    pub(super) file: Seekable,
    pub(super) coding: Coding,
    /// The offset in the file at which the text starts.
    pub(super) start: u64,
}

impl RangedText {
    /// Its range in the file, and how its bytes are decoded.
    pub fn extent(&self) -> (Range<u64>, Coding) {
        (self.start.min(self.file.range.end)..self.file.range.end, self.coding)
    }

    /// Leaves out the file's last bytes.
    pub fn shorten(&mut self, count: u64) {
        self.file.range.end -= count;
    }

    /// The nearest offset in the text, from `offset` on, that does not cut a UTF-16 character.
    fn boundary(&self, offset: u64) -> io::Result<u64> {
        let end = self.file.range.end;
        let offset = offset.max(self.start).min(end);
        let (Coding::Utf16(endian), true) = (self.coding, offset > self.start) else { return Ok(offset) };
        let (offset, mut unit) = (offset.next_multiple_of(2), Vec::new());
        self.file.part(offset..offset + 2).read_to_end(&mut unit)?;
        let is_second_half =
            unit.first_chunk().is_some_and(|&unit| (0xdc00..0xe000).contains(&endian.unit(unit)));
        Ok(end.min(offset + 2 * u64::from(is_second_half)))
    }

    /// The part of the text that lies in a range of the file, as UTF-8.
    pub fn read(&self, range: Range<u64>) -> Result<Box<dyn Read + Send>> {
        let [start, end] =
            [range.start, range.end].map(|offset| self.boundary(offset).map_err(Error::cannot_read));
        Ok(self.coding.reader(Box::new(self.file.part(start?..end?))))
    }
}
