//! The sample as a machine parses it, with what each value looks like.
//!
//! A plain table is told from a few of its values. So a row is split, and a value classified, only when a
//! judgement asks for it.

use std::borrow::Cow;
use std::cell::OnceCell;
use std::rc::Rc;

use parparaw_kernels::paper::transition_table::{CATCH_ALL, START, emit};

use super::reading::holds;
use crate::format::{Field, Flaw, Machine, Record, Text};
use crate::types::{Family, Nulls, Spellings, trim_blanks};
use crate::{Options, Result};

/// The most rows that can stand above a table.
pub(super) const MAX_TITLES: usize = 128;
/// So many rows show what a table's values look like.
pub(super) const DEPTH: usize = 32;
/// So many columns of a wide table are looked at.
pub(super) const MAX_CELLS: usize = 256;
const MAX_ROWS: usize = 1000;
/// Those rows mostly lie within so many bytes.
const SCANNED: usize = 64 << 10;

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

pub(super) struct Cell<'a> {
    /// The value without the blanks around it.
    pub text: Cow<'a, str>,
    pub quoted: bool,
    /// The field starts with a blank.
    pub spaced: bool,
    class: OnceCell<Class>,
    reader: &'a Reader,
}

impl Cell<'_> {
    pub fn class(&self) -> Class {
        *self.class.get_or_init(|| self.reader.class(&self.text))
    }

    /// Whether it looks like data wherever it stands.
    pub fn is_value(&self) -> bool {
        matches!(self.class(), Class::Typed(_) | Class::Figure)
    }

    /// Whether it suits a writer that puts a blank after each delimiter. Some put none before a quote.
    pub fn may_follow_blank(&self) -> bool {
        self.spaced || self.quoted || self.text.is_empty()
    }

    pub fn is_number(&self) -> bool {
        self.class() == Class::Typed(Family::Number)
    }
}

/// What the rows of one reading are split from.
struct Source<'a> {
    bytes: &'a [u8],
    machine: Machine,
    reader: &'a Reader,
}

impl<'a> Source<'a> {
    /// Whether the `delimiter` at the end of a record is a part of its last value. The symbol `before` mostly tells.
    fn is_escaped(&self, before: &[u8], delimiter: &[u8], record: &Record) -> bool {
        let may_escape = |&symbol: &u8| {
            self.machine.group_of[usize::from(symbol)] != CATCH_ALL
                && self.machine.step(START, symbol).emit & (emit::QUOTED | emit::FIELD_END) == 0
        };
        let last = || self.machine.borrowed_fields(self.bytes, record).last();
        before.last().is_some_and(may_escape) && last().is_some_and(|last| holds(&last.bytes, delimiter))
    }

    fn cell(&self, field: Field<Cow<'a, [u8]>>) -> Cell<'a> {
        let decode = |bytes| str::from_utf8(bytes).map_or_else(|_| String::from_utf8_lossy(bytes), Cow::from);
        let text = match field.bytes {
            Cow::Borrowed(bytes) => decode(trim_blanks(bytes)),
            Cow::Owned(bytes) => String::from_utf8_lossy(trim_blanks(&bytes)).into_owned().into(),
        };
        let written = &self.bytes[field.start..];
        let spaced = written.starts_with(b" ") || (written.starts_with(b"\t") && !text.is_empty());
        // A database's `\N` is null even to a machine that drops the backslash.
        let class =
            if written.starts_with(b"\\") && text == "N" { Class::Empty.into() } else { OnceCell::new() };
        Cell { text, quoted: field.quoted, spaced, class, reader: self.reader }
    }
}

pub(super) struct Row<'a> {
    /// The offset in the text at which it starts.
    pub start: usize,
    pub width: usize,
    pub flaw: Option<Flaw>,
    /// It has several fields, and nothing follows the last delimiter.
    pub ends_empty: bool,
    /// The line above is blank or has only delimiters.
    pub after_blank: bool,
    /// The number of its [`Row::cells`].
    pub cell_count: usize,
    cells: OnceCell<Vec<Cell<'a>>>,
    record: Record,
    source: Rc<Source<'a>>,
}

impl<'a> Row<'a> {
    fn fields(&self) -> impl Iterator<Item = Field<Cow<'a, [u8]>>> {
        self.source.machine.borrowed_fields(self.source.bytes, &self.record).take(self.cell_count)
    }

    /// Its first fields, if it is one of the first rows.
    pub fn cells(&self) -> &[Cell<'a>] {
        self.cells.get_or_init(|| {
            let mut cells = Vec::with_capacity(self.cell_count);
            cells.extend(self.fields().map(|field| self.source.cell(field)));
            cells
        })
    }

    /// Its bytes, without the line end.
    pub fn written(&self) -> &'a [u8] {
        &self.source.bytes[self.record.span.clone()]
    }

    /// Whether its first cell passes `test`. This splits no more of the row.
    pub fn starts_with(&self, test: impl Fn(&Cell<'a>) -> bool) -> bool {
        self.fields().next().is_some_and(|field| test(&self.source.cell(field)))
    }

    /// Whether some cell passes `test`. This splits no more of the row than it must.
    pub fn has_cell(&self, test: impl Fn(&Cell<'a>) -> bool) -> bool {
        self.fields().any(|field| test(&self.source.cell(field)))
    }

    /// Whether some cell has text. This splits no more of the row than it must.
    pub fn has_text(&self) -> bool {
        self.cell_count > 0 && self.fields().any(|field| !trim_blanks(&field.bytes).is_empty())
    }

    /// Whether an unquoted cell starts with `symbol`. A row that has it only inside words is not split.
    pub fn has_bare_cell_from(&self, symbol: u8) -> bool {
        let Source { bytes, machine, .. } = &*self.source;
        let line = &bytes[self.record.span.clone()];
        let is_word = |&before: &u8| {
            before.is_ascii_alphanumeric() && machine.group_of[usize::from(before)] == CATCH_ALL
        };
        self.cell_count > 0
            && memchr::memchr_iter(symbol, line).any(|at| !line[..at].last().is_some_and(is_word))
            && self.cells().iter().any(|cell| !cell.quoted && cell.text.as_bytes().starts_with(&[symbol]))
    }

    pub fn has_width(&self, width: usize) -> bool {
        self.width == width && self.flaw.is_none()
    }

    /// The number of cells that have text.
    pub fn filled(&self) -> usize {
        self.cells().iter().filter(|cell| !cell.text.is_empty()).count()
    }

    /// Whether it has delimiters, and a blank after each, as prose has after its commas.
    pub fn is_spaced(&self) -> bool {
        let inner = || self.cells().iter().skip(1);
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
    pub fn rows<'a>(
        &'a self,
        machine: &Machine,
        delimiter: Option<&[u8]>,
        text: Text<'a>,
    ) -> (Vec<Row<'a>>, bool) {
        let source = Rc::new(Source { bytes: text.bytes, machine: machine.clone(), reader: self });
        let mut rows = Vec::with_capacity(MAX_ROWS.min(text.bytes.len() / 64));
        let (mut after_blank, mut end) = (false, 0);
        for record in machine.scanned_records(text, SCANNED) {
            end = record.span.end;
            if rows.len() == MAX_ROWS {
                return (rows, false);
            } else if record.discarded {
                let is_rest_of_crlf = end > 0 && text.bytes[end - 1..].starts_with(b"\r\n");
                after_blank |= !is_rest_of_crlf && trim_blanks(&text.bytes[record.span]).is_empty();
                continue;
            }
            let wanted = if rows.len() < MAX_TITLES + DEPTH { MAX_CELLS } else { 0 };
            let line = &text.bytes[record.span.clone()];
            let line = &line[..line.iter().rposition(|&symbol| symbol != b' ').map_or(0, |last| last + 1)];
            let ends_in = |delimiter: &[u8]| {
                let before =
                    (line.last() == delimiter.last()).then(|| line.strip_suffix(delimiter)).flatten();
                before.is_some_and(|before| !source.is_escaped(before, delimiter, &record))
            };
            let row = Row {
                start: record.span.start,
                width: record.width,
                flaw: record.flaw,
                ends_empty: record.width > 1 && delimiter.is_some_and(ends_in),
                after_blank,
                cell_count: record.width.min(wanted),
                cells: OnceCell::new(),
                record,
                source: Rc::clone(&source),
            };
            after_blank = row.flaw.is_none() && !row.has_text();
            rows.push(row);
        }
        let is_open = text.lines_in(end..text.bytes.len()) > DEPTH as u64;
        (rows, is_open)
    }
}
