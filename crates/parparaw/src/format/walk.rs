//! Runs a table over a little text, one symbol at a time: a sample for detection, or a partition in
//! which a bad record has to be described.

use std::borrow::Cow;
use std::ops::Range;

use parparaw_kernels::paper::transition_table::{START, emit};

use super::Machine;

/// Text that starts where a record may start.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Text<'a> {
    pub bytes: &'a [u8],
    /// The machine's state before the first byte.
    pub state: u8,
    /// The byte before the first is a CR, so an LF at the start ends no further line.
    pub after_cr: bool,
    /// The input ends here, and with it the last record. Otherwise a record that has not ended is ignored.
    pub last: bool,
}

impl<'a> Text<'a> {
    /// The start of an input, or with `last` all of it.
    pub fn new(bytes: &'a [u8], last: bool) -> Self {
        Self { bytes, state: START, after_cr: false, last }
    }

    /// The lines that end in `span`. A CRLF counts at its CR.
    pub fn lines_in(&self, span: Range<usize>) -> u64 {
        let after_cr =
            |at: usize| at.checked_sub(1).map_or(self.after_cr, |before| self.bytes[before] == b'\r');
        memchr::memchr2_iter(b'\n', b'\r', &self.bytes[span.clone()])
            .map(|at| span.start + at)
            .filter(|&at| self.bytes[at] == b'\r' || !after_cr(at))
            .count() as u64
    }
}

/// Why the machine refuses a record.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Flaw {
    /// The symbol at this offset is not allowed there.
    Symbol(usize),
    /// The input ends inside the field that starts at this offset.
    CutShort(usize),
}

/// A record that [`Machine::records`] found.
#[derive(Clone, Debug)]
pub(crate) struct Record {
    /// Its bytes, without the symbol that ends it.
    pub span: Range<usize>,
    /// The number of its fields, or of those that ended before its flaw.
    pub width: usize,
    pub flaw: Option<Flaw>,
    /// It is a comment or a blank line.
    pub discarded: bool,
    /// The state after the symbol that ends it.
    pub next_state: u8,
    state: u8,
}

impl Record {
    /// The start of its first field.
    pub fn cursor(&self) -> Cursor {
        Cursor { at: self.span.start, end: self.span.end, state: self.state }
    }
}

/// The start of a field in a record.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cursor {
    pub at: usize,
    end: usize,
    state: u8,
}

/// A field's value, without control symbols.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Field<B = Vec<u8>> {
    pub bytes: B,
    pub quoted: bool,
    /// The offset in the text at which the field starts.
    pub start: usize,
}

impl Machine {
    /// The records of `text`, bad ones too, without comments and blank lines.
    pub fn records<'a>(&'a self, text: Text<'a>) -> impl Iterator<Item = Record> + 'a {
        self.records_and_discards(text).filter(|record| !record.discarded)
    }

    /// All that ends in a record end in `text`.
    pub fn records_and_discards<'a>(&'a self, text: Text<'a>) -> impl Iterator<Item = Record> + 'a {
        let first = self.record_at(text, 0, text.state);
        std::iter::successors(first, move |record| {
            self.record_at(text, record.span.end + 1, record.next_state)
        })
    }

    /// The same for a caller that goes through most of a sample. Vector code finds the ends in its first
    /// `ahead` bytes at once, and only a record that this leaves in doubt is walked.
    pub fn scanned_records<'a>(&'a self, text: Text<'a>, ahead: usize) -> impl Iterator<Item = Record> + 'a {
        let mut endings =
            self.scanner().endings(&text.bytes[..ahead.min(text.bytes.len())], text.state).into_iter();
        let (mut start, mut state) = (0, text.state);
        std::iter::from_fn(move || {
            let scanned = endings.next().and_then(|ending| {
                let (span, next_state) = (start..ending.at, self.state_after(ending, text.bytes[ending.at])?);
                Some(Record {
                    span,
                    width: ending.fields,
                    flaw: None,
                    discarded: ending.is_discarded,
                    next_state,
                    state,
                })
            });
            let record = scanned.or_else(|| self.record_at(text, start, state))?;
            (start, state) = (record.span.end + 1, record.next_state);
            Some(record)
        })
    }

    fn record_at(&self, text: Text<'_>, start: usize, first_state: u8) -> Option<Record> {
        let (mut at, mut state) = (start, first_state);
        let (mut width, mut flaw) = (0, None);
        loop {
            let run = self.run_inside_record(text.bytes.get(at..)?, state);
            (at, state, width) = (at + run.len, run.state, width + run.field_ends);
            let bits = match text.bytes.get(at) {
                Some(&symbol) => {
                    let transition = self.step(state, symbol);
                    state = transition.next;
                    transition.emit
                }
                None if text.last => self.at_end[usize::from(state)],
                None => return None,
            };
            if bits & emit::INVALID != 0 {
                flaw.get_or_insert_with(|| match at < text.bytes.len() {
                    true => Flaw::Symbol(at),
                    false => Flaw::CutShort(start + self.last_field_start(&text.bytes[start..], first_state)),
                });
            } else if bits & emit::FIELD_END != 0 {
                width += 1;
            }
            if bits & emit::RECORD_END != 0 {
                let (span, discarded) = (start..at, bits & emit::DISCARD != 0);
                return Some(Record { span, width, flaw, discarded, next_state: state, state: first_state });
            }
            at += 1;
        }
    }

    fn last_field_start(&self, record: &[u8], mut state: u8) -> usize {
        let mut start = 0;
        for (next, &symbol) in (1..).zip(record) {
            let transition = self.step(state, symbol);
            state = transition.next;
            if transition.emit & emit::FIELD_END != 0 {
                start = next;
            }
        }
        start
    }

    /// The fields of a record that was found in `bytes`.
    pub fn fields<'a>(&'a self, bytes: &'a [u8], record: &Record) -> impl Iterator<Item = Field> + use<'a> {
        let fields = self.borrowed_fields(bytes, record);
        fields.map(|Field { bytes, quoted, start }| Field { bytes: bytes.into_owned(), quoted, start })
    }

    /// As [`Self::fields`], but a value is copied only if control symbols stand inside it.
    pub fn borrowed_fields<'m, 'a>(
        &'m self,
        bytes: &'a [u8],
        record: &Record,
    ) -> impl Iterator<Item = Field<Cow<'a, [u8]>>> + use<'m, 'a> {
        let mut cursor = record.cursor();
        let next_field = move || {
            let (start, mut value) = (cursor.at, Cow::Borrowed(&bytes[..0]));
            let (quoted, excess) = self.pass_field(bytes, &mut cursor, |run| match value.is_empty() {
                true => value = run.into(),
                false => value.to_mut().extend_from_slice(run),
            });
            if excess > 0 {
                let len = value.len() - excess;
                value.to_mut().truncate(len);
            }
            Field { bytes: value, quoted, start }
        };
        std::iter::repeat_with(next_field).take(record.width)
    }

    /// Moves the cursor past a field, and calls `data` with each run of its data symbols. Returns whether the
    /// field is quoted, and how many of the last such symbols turned out to start its delimiter.
    #[inline]
    pub fn pass_field<'a>(
        &self,
        bytes: &'a [u8],
        cursor: &mut Cursor,
        mut data: impl FnMut(&'a [u8]),
    ) -> (bool, usize) {
        let mut quoted = false;
        while cursor.at < cursor.end {
            let run = self.run_of_data(&bytes[cursor.at..cursor.end], cursor.state);
            if run.len > 0 {
                data(&bytes[cursor.at..][..run.len]);
            }
            cursor.at += run.len;
            if cursor.at == cursor.end {
                break;
            }
            let transition = self.step(run.state, bytes[cursor.at]);
            (cursor.at, cursor.state) = (cursor.at + 1, transition.next);
            quoted |= transition.emit & emit::QUOTED != 0;
            if transition.emit & emit::FIELD_END != 0 {
                return (quoted, usize::from(self.delimiter_width) - 1);
            }
        }
        (quoted, 0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{Definition, Delimiter, Dialect};

    #[test]
    fn scanning_finds_the_records_that_walking_does() {
        let dialects = [
            Dialect::default(),
            Dialect { skip_blanks: true, escape: Some(b'\\'), ..Dialect::default() },
            Dialect { comment: Some(b"#".into()), keep_blank_lines: true, ..Dialect::default() },
            Dialect { delimiter: Delimiter::Text(b",,".into()), ..Dialect::default() },
            Dialect { delimiter: Delimiter::Whitespace, ..Dialect::default() },
        ];
        let machines = dialects.iter().map(|dialect| dialect.machine().unwrap());
        let mut rng = fastrand::Rng::with_seed(1);
        for machine in machines.chain([Definition::clf().machine]) {
            for _ in 0..30 {
                let pieces = ["xxxx", "xx,", ",", "\"x\",", "\n", "\r\n", " ", "\r", "#", "\\", "\"", "[]"];
                let pieces = &pieces[..rng.usize(5..=pieces.len())];
                let text: String = (0..rng.usize(..3000)).map(|_| *rng.choice(pieces).unwrap()).collect();
                let (text, shown) = (Text::new(text.as_bytes(), rng.bool()), |record| format!("{record:?}"));
                let scanned = machine.scanned_records(text, rng.usize(..2 * text.bytes.len() + 1));
                assert!(scanned.map(shown).eq(machine.records_and_discards(text).map(shown)));
            }
        }
    }
}
