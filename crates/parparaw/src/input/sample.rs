//! The start of a text, which grows as far as detection needs to see.

use std::io::{Cursor, Read};

use super::{Body, Numbering};
use crate::format::Text;
use crate::{Error, Result};

/// The usual size of a sample.
const SIZE: usize = 64 << 10;
/// A text with long lines is sampled up to these sizes to see so many of them.
const LONG_LINES: [(usize, usize); 2] = [(1 << 20, 16), (8 << 20, 3)];

/// The first bytes of a reader. Their number never depends on how the reader delivers them.
pub(crate) struct Sample {
    pub bytes: Vec<u8>,
    /// Nothing follows the bytes.
    pub whole: bool,
    rest: Box<dyn Read + Send>,
    numbering: Numbering,
}

impl Sample {
    /// A sample of the usual size, of a text that starts on `first_line` of its input.
    pub fn new(text: Body, first_line: u64) -> Result<Self> {
        let (numbering, rest) = (text.numbering(first_line), text.into_reader());
        let mut sample = Self { bytes: Vec::with_capacity(SIZE), whole: false, rest, numbering };
        sample.grow_to(SIZE)?;
        Ok(sample)
    }

    pub fn grow_to(&mut self, len: usize) -> Result<()> {
        if !self.whole && self.bytes.len() < len {
            let wanted = (len - self.bytes.len()) as u64;
            (&mut self.rest).take(wanted).read_to_end(&mut self.bytes).map_err(Error::cannot_read)?;
            self.whole = self.bytes.len() < len;
        }
        Ok(())
    }

    /// Grows until enough text follows `start` to judge a table that starts there.
    pub fn cover(&mut self, start: usize) -> Result<()> {
        self.grow_to(start + SIZE / 2)?;
        for (size, lines) in LONG_LINES {
            while !self.whole && self.bytes.len() - start < size && !self.has_lines(start, lines) {
                self.grow_to(self.bytes.len() * 2)?;
            }
        }
        Ok(())
    }

    fn has_lines(&self, start: usize, lines: usize) -> bool {
        let ends = |end| memchr::memchr_iter(end, &self.bytes[start..]).nth(lines - 1).is_some();
        ends(b'\n') || ends(b'\r')
    }

    /// The text from `start`, where a line starts.
    pub fn text(&self, start: usize) -> Text<'_> {
        Text::new(&self.bytes[start..], self.whole)
    }

    /// The line of the original input that holds the byte at `offset`, counted from 1.
    pub fn line_at(&self, offset: usize) -> u64 {
        self.line_from(self.line_start(offset))
    }

    /// The line of a record or field that starts at `offset`. After a CR that is the next one, even at an LF.
    pub fn line_from(&self, offset: usize) -> u64 {
        self.numbering.line(self.text(0).lines_in(0..offset))
    }

    /// The start of the line that holds the byte at `offset`.
    pub fn line_start(&self, offset: usize) -> usize {
        let before = &self.bytes[..offset - usize::from(self.splits_crlf(offset))];
        memchr::memrchr2(b'\n', b'\r', before).map_or(0, |end| end + 1)
    }

    /// Whether `offset` lies between a CR and its LF.
    pub fn splits_crlf(&self, offset: usize) -> bool {
        self.bytes[..offset].ends_with(b"\r") && self.bytes[offset..].starts_with(b"\n")
    }

    /// The whole text again.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        Box::new(Cursor::new(self.bytes).chain(self.rest))
    }
}
