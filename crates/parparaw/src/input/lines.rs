//! Physical lines, which end in LF, CRLF or CR whatever the format.

use std::io::{self, Read};

use crate::ranges::Ranges;

/// Follows the lines of a text that comes in pieces.
#[derive(Default)]
pub(super) struct LineCounter {
    /// The number of lines that have ended. A CRLF counts at its CR.
    pub line: u64,
    after_cr: bool,
}

impl LineCounter {
    /// Passes over `bytes` up to the start of line `until`, counted from 0, and returns how many that are.
    pub fn advance(&mut self, bytes: &[u8], until: u64) -> usize {
        let mut at = 0;
        while let Some(&first) = bytes.get(at) {
            if std::mem::take(&mut self.after_cr) && first == b'\n' {
                at += 1;
            } else if self.line >= until {
                break;
            } else if let Some(end) = memchr::memchr2(b'\n', b'\r', &bytes[at..]) {
                self.line += 1;
                self.after_cr = bytes[at + end] == b'\r';
                at += end + 1;
            } else {
                return bytes.len();
            }
        }
        at
    }
}

/// `text` without the `dropped` lines, counted from 0.
pub(super) fn without_lines(
    text: Box<dyn Read + Send>,
    dropped: Ranges,
    after_cr: bool,
) -> Box<dyn Read + Send> {
    if dropped.is_empty() {
        return text;
    }
    Box::new(Pruned { text, dropped, next: 0, dropping: false, lines: LineCounter { line: 0, after_cr } })
}

struct Pruned {
    text: Box<dyn Read + Send>,
    dropped: Ranges,
    /// The first of the dropped ranges that has not ended.
    next: usize,
    /// That range has begun.
    dropping: bool,
    lines: LineCounter,
}

impl Pruned {
    /// Moves the bytes that are kept to the front, and returns their number.
    fn compact(&mut self, bytes: &mut [u8]) -> usize {
        let (mut at, mut kept) = (0, 0);
        loop {
            let run = match self.dropped.as_slice().get(self.next) {
                Some(range) if self.dropping => self.lines.advance(&bytes[at..], range.end),
                Some(range) => self.lines.advance(&bytes[at..], range.start),
                None => bytes.len() - at,
            };
            if !self.dropping {
                bytes.copy_within(at..at + run, kept);
                kept += run;
            }
            at += run;
            if at == bytes.len() {
                return kept;
            }
            self.next += usize::from(self.dropping);
            self.dropping = !self.dropping;
        }
    }
}

impl Read for Pruned {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let count = self.text.read(buffer)?;
            let kept = self.compact(&mut buffer[..count]);
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
