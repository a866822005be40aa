//! The sample as a machine parses it, with what each value looks like.

use crate::format::{Field, Flaw, Machine, Text};
use crate::plan::{Nulls, trim_blanks};
use crate::types::{Family, Spellings};
use crate::{Options, Result};

/// The most rows that can stand above a table.
pub(super) const MAX_TITLES: usize = 128;
/// So many rows show what a table's values look like.
pub(super) const DEPTH: usize = 32;
/// So many columns of a wide table are looked at.
const MAX_CELLS: usize = 256;
const MAX_ROWS: usize = 1000;

/// What a value looks like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Class {
    /// Nothing, or a spelling of null.
    Empty,
    Typed(Family),
    /// Digits and marks without a type, as in `$12`, `11-0000` or `192.0.2.1`.
    Figure,
    Text,
}

pub(super) struct Cell {
    /// The value without the blanks around it.
    pub text: String,
    pub class: Class,
    pub quoted: bool,
    /// The field starts with a blank.
    pub spaced: bool,
}

impl Cell {
    /// Whether it looks like data wherever it stands.
    pub fn is_value(&self) -> bool {
        matches!(self.class, Class::Typed(_) | Class::Figure)
    }

    /// Whether it suits a writer that puts a blank after each delimiter. Some put none before a quote.
    pub fn may_follow_blank(&self) -> bool {
        self.spaced || self.quoted || self.text.is_empty()
    }

    pub fn is_number(&self) -> bool {
        self.class == Class::Typed(Family::Number)
    }
}

pub(super) struct Row {
    /// The offset in the text at which it starts.
    pub start: usize,
    pub width: usize,
    pub flaw: Option<Flaw>,
    /// It has several fields, and nothing follows the last delimiter.
    pub ends_empty: bool,
    /// The line above is blank or has only delimiters.
    pub after_blank: bool,
    /// Its first fields, if it is one of the first rows.
    pub cells: Vec<Cell>,
}

impl Row {
    pub fn has_width(&self, width: usize) -> bool {
        self.width == width && self.flaw.is_none()
    }

    /// The number of cells that have text.
    pub fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.text.is_empty()).count()
    }

    /// Whether it has delimiters, and a blank after each, as prose has after its commas.
    pub fn is_spaced(&self) -> bool {
        let inner = || self.cells.iter().skip(1);
        inner().any(|cell| cell.spaced && !cell.text.is_empty()) && inner().all(Cell::may_follow_blank)
    }
}

/// Parses samples, and classifies their values as the options say.
pub(super) struct Reader {
    spellings: Spellings,
    nulls: Nulls,
}

impl Reader {
    pub fn new(options: &Options) -> Result<Self> {
        Ok(Self { spellings: Spellings::new(options)?, nulls: Nulls::new(options, None) })
    }

    pub fn class(&self, value: &str) -> Class {
        if value.is_empty() || self.nulls.spell(value.as_bytes()) {
            Class::Empty
        } else if value.bytes().all(|symbol| symbol.is_ascii_digit()) {
            Class::Typed(Family::Number)
        } else if let Some(family) = self.spellings.classify(value.as_bytes()).family() {
            Class::Typed(family)
        } else if !value.contains(char::is_alphabetic) && value.contains(|c: char| c.is_ascii_digit()) {
            Class::Figure
        } else {
            Class::Text
        }
    }

    /// The first rows of `text`, and whether much of it is left over in a record that has not ended.
    pub fn rows(&self, machine: &Machine, delimiter: Option<&[u8]>, text: Text<'_>) -> (Vec<Row>, bool) {
        let (mut rows, mut after_blank, mut end) = (Vec::<Row>::new(), false, 0);
        for record in machine.records_and_discards(text) {
            end = record.span.end;
            if rows.len() == MAX_ROWS {
                return (rows, false);
            } else if record.discarded {
                let is_rest_of_crlf = end > 0 && text.bytes[end - 1..].starts_with(b"\r\n");
                after_blank |= !is_rest_of_crlf && trim_blanks(&text.bytes[record.span]).is_empty();
                continue;
            }
            let wanted = if rows.len() < MAX_TITLES + DEPTH { MAX_CELLS } else { 0 };
            let cells = machine.fields(text.bytes, &record).take(wanted).map(|field| self.cell(text, field));
            let line = &text.bytes[record.span.clone()];
            let line = &line[..line.iter().rposition(|&symbol| symbol != b' ').map_or(0, |last| last + 1)];
            let ends_in = |delimiter: &[u8]| line.ends_with(delimiter);
            let row = Row {
                start: record.span.start,
                width: record.width,
                flaw: record.flaw,
                ends_empty: record.width > 1 && delimiter.is_some_and(ends_in),
                after_blank,
                cells: cells.collect(),
            };
            after_blank = row.flaw.is_none() && row.filled() == 0;
            rows.push(row);
        }
        let is_open = text.lines_in(end..text.bytes.len()) > DEPTH as u64;
        (rows, is_open)
    }

    fn cell(&self, text: Text<'_>, field: Field) -> Cell {
        let value = String::from_utf8_lossy(trim_blanks(&field.bytes)).into_owned();
        let written = &text.bytes[field.start..];
        let spaced = written.starts_with(b" ") || (written.starts_with(b"\t") && !value.is_empty());
        // A database's `\N` is null even to a machine that drops the backslash.
        let class =
            if value == "N" && written.starts_with(b"\\") { Class::Empty } else { self.class(&value) };
        Cell { text: value, class, quoted: field.quoted, spaced }
    }
}
