//! Finds what stands at the end of a text and is no record: padding, a footer, a row of totals.
//!
//! Only the last bytes are looked at, and the machine's state before them is not known. So they are read from
//! every state in which a line can start, and one reading that ends in a record is enough to leave them alone.

use std::collections::BTreeSet;

use parparaw_kernels::paper::transition_table::START;

use super::rows::{Cell, Class, DEPTH, Reader, Row};
use super::{Layout, flags, footer};
use crate::error::quoted;
use crate::format::{Kind, Record, Text};
use crate::{Note, Options, Result};

/// What was found at the end of a text.
#[derive(Clone, Debug, Default)]
pub(crate) struct Ending {
    /// The bytes of UTF-8 that are left out.
    pub cut: usize,
    pub notes: Vec<Note>,
    /// A row of totals that is kept: its label, and the line ends from its start to the end of what is kept.
    pub totals: Option<(String, u64)>,
    /// Last lines that are no records, and not clearly a footer: the start of the first, and their number.
    pub doubtful: Option<(Vec<u8>, u64)>,
}

/// The length of `text` without the Ctrl-Z and NUL bytes that fill up its last block.
pub(super) fn unpadded_len(text: &[u8], options: &Options) -> usize {
    match flags::kind(options) {
        Some(Kind::Rfc4180 | Kind::Dump | Kind::Custom(_)) => text.len(),
        _ => text.iter().rposition(|symbol| !matches!(symbol, 0 | 0x1a)).map_or(0, |last| last + 1),
    }
}

const TOTALS: [&str; 9] =
    ["total", "totals", "grand total", "sum", "summe", "gesamt", "insgesamt", "totale", "totaal"];

fn is_totals_label(text: &str) -> bool {
    TOTALS.iter().any(|word| text.trim_end_matches(':').eq_ignore_ascii_case(word))
}

fn is_line_end(symbol: &u8) -> bool {
    b"\r\n".contains(symbol)
}

impl Ending {
    /// The most bytes that are looked at.
    pub const WINDOW: usize = 64 << 10;

    /// Whether a footer or a row of totals would be left out.
    pub fn is_sought(layout: &Layout, options: &Options) -> bool {
        layout.dialect.is_some() && (footer::is_sought(options) || options.tidy)
    }

    /// Whether a text that ends in `bytes` clearly ends in an ordinary record. A few lines are enough to tell.
    pub fn is_plain(bytes: &[u8], layout: &Layout) -> bool {
        let lines =
            &bytes[..bytes.iter().rposition(|symbol| !is_line_end(symbol)).map_or(0, |last| last + 1)];
        let Some(start) = lines.iter().rposition(is_line_end) else { return false };
        let line = &lines[start + 1..];
        let mut records = layout.machine.records(Text::new(line, true));
        let Some(record) = records.next().filter(|record| record.flaw.is_none()) else { return false };
        let mut fields = layout.machine.borrowed_fields(line, &record).map(|field| field.bytes);
        let label = fields.find(|field| !field.is_empty());
        record.width == layout.fields
            && !matches!(bytes.last(), Some(0 | 0x1a))
            && !label.is_some_and(|label| str::from_utf8(label.trim_ascii()).is_ok_and(is_totals_label))
    }

    /// Judges the last `bytes` of a body. If they are all of it, `state` is the machine's before them.
    pub fn find(bytes: &[u8], state: Option<u8>, layout: &Layout, options: &Options) -> Result<Self> {
        let (mut ending, mut len) = (Self::default(), unpadded_len(bytes, options));
        if len < bytes.len() {
            let note = "the Ctrl-Z or NUL bytes that pad the end of the input are dropped";
            ending.notes.push(Note(note.to_owned()));
        }
        if layout.dialect.is_some() && layout.fields > 1 && !Self::is_plain(&bytes[..len], layout) {
            len = ending.find_last_record(&bytes[..len], state, layout, options)?;
        }
        Ok(Self { cut: bytes.len() - len, ..ending })
    }

    /// Returns the length of what is kept.
    fn find_last_record(
        &mut self,
        bytes: &[u8],
        state: Option<u8>,
        layout: &Layout,
        options: &Options,
    ) -> Result<usize> {
        let Some((start, rest)) = last_records(bytes, state, layout) else { return Ok(bytes.len()) };
        let (reader, text) = (Reader::new(options)?, Text::new(&bytes[start..], true));
        let (rows, _) = reader.rows(&layout.machine, None, text);
        let (records, rest) = rows.split_at(rows.partition_point(|row| start + row.start < rest));
        let mut len = text.bytes.len();
        if let Some((first, last)) = rest.first().zip(rest.last()) {
            let lines = text.lines_in(first.start..last.start + last.written().trim_ascii_end().len()) + 1;
            if !footer::is_sought(options) || !footer::is_footer(records, rest, text) {
                self.doubtful =
                    (lines <= footer::MAX_LINES as u64).then(|| (first.written().to_vec(), lines));
                return Ok(bytes.len());
            }
            let (excerpt, more) = (
                quoted(first.written()),
                if lines > 1 { format!(" and on, {lines} lines") } else { String::new() },
            );
            self.notes.push(Note(format!("the footer is skipped: {excerpt}{more}; --ragged pad keeps it")));
            len = first.start;
        }
        if let Some((last, label)) = totals(records).filter(|_| !flags::is_strict(options) || options.tidy) {
            if options.tidy {
                self.notes.push(Note(format!(
                    "the last row, {}, is left out, as --tidy asks",
                    quoted(last.written())
                )));
                len = last.start;
            } else {
                self.totals = Some((quoted(&*label.text), text.lines_in(last.start..len)));
            }
        }
        Ok(start + len)
    }
}

/// The last of these rows and its label, if it alone is named as a sum, and has nothing else but numbers.
fn totals<'r, 'a>(rows: &'r [Row<'a>]) -> Option<(&'r Row<'a>, &'r Cell<'a>)> {
    let label = |row: &'r Row<'a>| {
        row.cells().iter().find(|cell| !cell.text.is_empty()).filter(|cell| is_totals_label(&cell.text))
    };
    let (last, above) = rows.split_last().filter(|(_, above)| !above.is_empty())?;
    let words = last
        .cells()
        .iter()
        .filter(|cell| cell.class() == Class::Text && cell.text.contains(char::is_alphabetic));
    let is_sum = words.count() == 1
        && last.cells().iter().any(Cell::is_value)
        && above.iter().all(|row| label(row).is_none());
    Some((last, label(last).filter(|_| is_sum)?))
}

/// The offset of the last few records that have the table's width, and that of what follows them.
fn last_records(bytes: &[u8], state: Option<u8>, layout: &Layout) -> Option<(usize, usize)> {
    let machine = &layout.machine;
    let (from, states) = match state {
        Some(state) => (0, BTreeSet::from([state])),
        None => {
            let after_lines =
                (0..machine.states).flat_map(|state| b"\r\n".map(|end| machine.step(state, end).next));
            (bytes.iter().position(is_line_end)? + 1, after_lines.collect())
        }
    };
    let text = &bytes[from..];
    let reading = |first_state: u8| {
        let is_continued = state.is_none() && first_state != START;
        let is_rest = |record: &Record| is_continued && record.span.start == 0;
        let is_good =
            |record: &Record| record.flaw.is_none() && (is_rest(record) || layout.fits(text, record));
        let records: Vec<_> = machine.records(Text { state: first_state, ..Text::new(text, true) }).collect();
        let good = records.iter().rposition(is_good).map_or(0, |last| last + 1);
        let rest = good.checked_sub(1).map_or(0, |last| text.len().min(records[last].span.end + 1));
        let alike = records[..good].iter().rev().take_while(|record| is_good(record) && !is_rest(record));
        (rest, std::cmp::Reverse(alike.take(DEPTH).last().map_or(rest, |record| record.span.start)))
    };
    let (rest, start) = states.into_iter().map(reading).max()?;
    Some((from + start.0, from + rest))
}
