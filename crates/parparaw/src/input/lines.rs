//! Physical lines, which end in LF, CRLF or CR whatever the format.

use std::collections::BTreeSet;
use std::io::{self, Read};
use std::sync::{Arc, Mutex, MutexGuard};

use crate::ranges::Ranges;
use crate::workers::lock;

/// Follows the lines of a text that comes in pieces.
#[derive(Default)]
pub(crate) struct LineCounter {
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

/// The empty lines that are lost to whoever counts the lines that are kept.
///
/// Without its second line, `a CR b LF LF` is `a CR LF`: the third line has become the end of the first.
/// A text's readers share this set, and add to it as they come to such a line.
#[derive(Clone, Default)]
pub(crate) struct Joined(Arc<Mutex<BTreeSet<u64>>>);

impl Joined {
    fn lines(&self) -> MutexGuard<'_, BTreeSet<u64>> {
        lock(&self.0)
    }
}

/// Gives the lines that are kept of a text their numbers in the original input.
#[derive(Clone)]
pub(crate) struct Numbering {
    pub first_line: u64,
    pub(super) dropped: Ranges,
    pub(super) joined: Joined,
}

impl Numbering {
    /// The number of the line that follows so many line ends, all of which have been read.
    pub fn line(&self, line_ends: u64) -> u64 {
        let joined = self.joined.lines();
        let missing =
            self.dropped.iter().map(|lines| lines.start..lines.end + u64::from(joined.contains(&lines.end)));
        self.first_line.saturating_add(missing.collect::<Ranges>().nth_outside(line_ends))
    }
}

/// A text without its dropped lines.
pub(super) struct Pruned {
    text: Box<dyn Read + Send>,
    dropped: Ranges,
    /// The first of the dropped ranges that has not ended.
    next: usize,
    /// That range has begun.
    dropping: bool,
    lines: LineCounter,
    /// The last byte that was kept is a CR.
    kept_cr: bool,
    joined: Joined,
}

impl Pruned {
    /// The `dropped` lines count from 0.
    pub fn new(text: Box<dyn Read + Send>, dropped: Ranges, after_cr: bool, joined: Joined) -> Self {
        let lines = LineCounter { line: 0, after_cr };
        Self { text, dropped, next: 0, dropping: false, lines, kept_cr: after_cr, joined }
    }

    /// Reads just past the last line that is dropped, for the sake of [`Joined`].
    #[cfg(feature = "cuda")]
    pub fn pass_dropped(mut self) -> io::Result<()> {
        let mut block = vec![0; 64 << 10];
        while self.next < self.dropped.as_slice().len() && self.read(&mut block)? > 0 {}
        Ok(())
    }

    /// Moves the bytes that are kept to the front, and returns their number.
    fn compact(&mut self, bytes: &mut [u8]) -> usize {
        let (mut at, mut kept) = (0, 0);
        loop {
            let run = match self.dropped.as_slice().get(self.next) {
                Some(range) if self.dropping => self.lines.advance(&bytes[at..], range.end),
                Some(range) => self.lines.advance(&bytes[at..], range.start),
                None => bytes.len() - at,
            };
            if !self.dropping && run > 0 {
                self.kept_cr = bytes[at + run - 1] == b'\r';
                bytes.copy_within(at..at + run, kept);
                kept += run;
            }
            at += run;
            if at == bytes.len() {
                return kept;
            }
            if self.dropping && self.kept_cr && bytes[at] == b'\n' {
                self.joined.lines().insert(self.lines.line);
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
