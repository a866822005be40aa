//! A file that is reached through `Read` and `Seek`, and read in ranges.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use super::encoding::Charset;
use super::{Input, Layout, Origin, decode};
use crate::{Error, Result};

trait ReadSeek: Read + Seek + Send {}

impl<F: Read + Seek + Send> ReadSeek for F {}

/// A file that any number of readers share, each at its own offset.
#[derive(Clone)]
pub(super) struct Seekable {
    file: Arc<Mutex<dyn ReadSeek>>,
    range: Range<u64>,
}

impl Seekable {
    pub fn new(mut file: impl Read + Seek + Send + 'static) -> io::Result<Self> {
        Ok(Self { range: 0..file.seek(SeekFrom::End(0))?, file: Arc::new(Mutex::new(file)) })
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
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        file.seek(SeekFrom::Start(self.range.start))?;
        let count = file.read(&mut buffer[..wanted])?;
        self.range.start += count as u64;
        if count == 0 { Err(super::body::shrank()) } else { Ok(count) }
    }
}

/// A body whose text can be decoded from any offset in its file.
pub(crate) struct StoredBody {
    pub layout: Arc<Layout>,
    /// The line, the state, and whether a CR comes before, where the body starts.
    pub first_line: u64,
    pub state: u8,
    pub after_cr: bool,
    /// The body's bytes in the file.
    pub range: Range<u64>,
    file: Seekable,
    charset: Charset,
}

impl StoredBody {
    /// The nearest offset in the body, from `offset` on, that does not cut a UTF-16 character.
    fn boundary(&self, offset: u64) -> io::Result<u64> {
        let offset = offset.clamp(self.range.start, self.range.end);
        let Some(endian) = self.charset.utf16().filter(|_| offset > self.range.start) else {
            return Ok(offset);
        };
        let (offset, mut unit) = (offset.next_multiple_of(2), Vec::new());
        self.file.part(offset..offset + 2).read_to_end(&mut unit)?;
        let is_second_half =
            unit.first_chunk().is_some_and(|&unit| (0xdc00..0xe000).contains(&endian.unit(unit)));
        Ok(self.range.end.min(offset + 2 * u64::from(is_second_half)))
    }

    /// The text of the part of the body that lies in a range of the file, as UTF-8.
    pub fn text(&self, range: Range<u64>) -> Result<Box<dyn Read + Send>> {
        let [start, end] =
            [range.start, range.end].map(|offset| self.boundary(offset).map_err(Error::cannot_read));
        let bytes = Box::new(self.file.part(start?..end?));
        Ok(match self.charset.utf16() {
            Some(endian) => decode::utf16_reader(bytes, endian),
            None if self.charset.is_legacy() => decode::legacy_reader(bytes, self.charset.encoding),
            None => bytes,
        })
    }
}

impl Input {
    /// The body for reading in ranges, or what stands in the way of that.
    pub fn stored_body(&mut self) -> Result<Result<StoredBody, String>> {
        let (storage, start) = self.detect().map_err(|error| error.in_file(&self.name))?;
        let charset = storage.charset;
        let file = match &self.origin {
            _ if storage.codec.is_some() => return Ok(Err("it is compressed".into())),
            _ if start.sectioned => return Ok(Err("the fields of a w3c log can change on any line".into())),
            _ if charset.is_legacy() && !charset.encoding.is_single_byte() => {
                return Ok(Err(format!(
                    "a character in {} cannot be found from its middle",
                    charset.encoding.name()
                )));
            }
            Origin::Seekable(file) => file.clone(),
            _ => return Ok(Err("it is a stream".into())),
        };
        let mut offset = start.offset;
        if charset.is_legacy() {
            // The offset counts decoded bytes, and each character was one byte in the file.
            let mut above = Vec::new();
            self.text(storage, true)?
                .into_reader()
                .take(offset)
                .read_to_end(&mut above)
                .map_err(Error::cannot_read)?;
            offset = above.iter().filter(|&&byte| byte & 0xc0 != 0x80).count() as u64;
        }
        let range = file.range.end.min(charset.mark as u64 + offset)..file.range.end;
        let super::Start { layout, line: first_line, state, after_cr, .. } = start;
        Ok(Ok(StoredBody { layout, first_line, state, after_cr, range, file, charset }))
    }
}
