//! One way to read a sample, and how well it does.

use std::cell::OnceCell;

use super::header::Below;
use super::rows::{Cell, Class, DEPTH, Reader, Row};
use super::{footer, titles};
use crate::Options;
use crate::format::{Delimiter, Dialect, Machine, Text};

/// How the fields of the records relate to those of the table's first row.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Edge {
    Even,
    /// Every row ends in a delimiter.
    Trailing,
    /// The records end in a delimiter, and the first row does not.
    TrailingBelow,
    /// The first row ends in a delimiter, and the records do not.
    TrailingAbove,
    /// The records start with a row name that the first row has no field for, as R writes them.
    RowNames,
}

impl Edge {
    fn of(table: &[Row<'_>]) -> Self {
        let Some((first, records)) = table.split_first() else { return Self::Even };
        let of_width = |width: usize| records.iter().filter(move |row| row.has_width(width));
        let (same, wider) = (of_width(first.width).count(), of_width(first.width + 1).count());
        let starts_wider = records.first().is_some_and(|row| row.has_width(first.width + 1));
        let narrower = || of_width(first.width - 1).count();
        if first.flaw.is_some() {
            Self::Even
        } else if starts_wider && wider > same && of_width(first.width + 1).all(|row| row.ends_empty) {
            Self::TrailingBelow
        } else if wider == records.len() && has_row_names(first, records) {
            Self::RowNames
        } else if first.ends_empty && same == 0 && narrower() * 2 > records.len() {
            Self::TrailingAbove
        } else if first.ends_empty && of_width(first.width).all(|row| row.ends_empty) {
            Self::Trailing
        } else {
            Self::Even
        }
    }

    /// The number of fields in a record, below a first row of this width.
    pub fn fields(self, width: usize) -> usize {
        match self {
            Self::Even | Self::Trailing => width,
            Self::TrailingBelow | Self::RowNames => width + 1,
            Self::TrailingAbove => width - 1,
        }
    }
}

/// R quotes every name and row name and no number, or else nothing. Rows without names of their own count from 1.
fn has_row_names(header: &Row<'_>, records: &[Row<'_>]) -> bool {
    let records = &records[..records.len().min(DEPTH)];
    let mut names: Vec<_> = records.iter().filter_map(|row| row.cells().first()).collect();
    let are_counted = (1..).zip(&names).all(|(number, name)| name.text == format!("{number}"));
    let has_bare_numbers =
        records.iter().flat_map(|row| row.cells()).any(|cell| cell.is_number() && !cell.quoted);
    names.sort_by_key(|name| &name.text);
    names.dedup_by_key(|name| &name.text);
    let are_quoted = header.cells().iter().chain(names.iter().copied()).all(|cell| cell.quoted);
    let quotes_a_number =
        records.iter().flat_map(|row| row.cells().iter().skip(1)).any(|cell| cell.is_number() && cell.quoted);
    let is_quoted_by_r = are_quoted && (has_bare_numbers || (are_counted && !quotes_a_number));
    let has_values =
        records.iter().all(|row| row.cells().iter().skip(1).any(|cell| cell.class() != Class::Text))
            && records.iter().any(|row| row.cells().iter().skip(1).any(Cell::is_value));
    let are_labels = names.iter().all(|name| name.class() == Class::Text) && has_values;
    let is_bare = header.width > 1 && header.cells().iter().all(|cell| !cell.text.is_empty());
    let is_left_bare_by_r = is_bare && (are_labels || (are_counted && records.len() > 2));
    records.len() > 1 && names.len() == records.len() && (is_quoted_by_r || is_left_bare_by_r)
}

/// A sample to read in several ways.
#[derive(Clone, Copy)]
pub(super) struct Trial<'a> {
    pub text: Text<'a>,
    pub reader: &'a Reader,
    pub options: &'a Options,
    /// Whether rows above the table are looked for.
    pub finds_titles: bool,
}

impl<'a> Trial<'a> {
    /// Gives nothing if the dialect's symbols clash.
    pub fn read(&self, dialect: Dialect) -> Option<Reading<'a>> {
        let machine = dialect.machine().ok()?;
        let (mut rows, is_open) = self.rows(&dialect, &machine);
        let titles = if self.finds_titles { titles::count(&rows, self.options) } else { 0 };
        if self.text.last && footer::is_sought(self.options) {
            rows.truncate(rows.len() - footer::count(&rows[titles..], self.text));
        }
        let edge = Edge::of(&rows[titles..]);
        Some(Reading { dialect, machine, rows, titles, edge, is_open, faults: OnceCell::new() })
    }

    pub fn rows(&self, dialect: &Dialect, machine: &Machine) -> (Vec<Row<'a>>, bool) {
        let delimiter = match &dialect.delimiter {
            Delimiter::Text(text) => Some(text.as_slice()),
            Delimiter::Whitespace => None,
        };
        self.reader.rows(machine, delimiter, self.text)
    }

    /// False if the first records show that this dialect's [`Reading::score`] is below 1.
    pub fn may_explain_all(&self, dialect: &Dialect) -> bool {
        let Ok(machine) = dialect.machine() else { return true };
        let mut widths =
            machine.records(self.text).take(4).map(|record| record.flaw.is_none().then_some(record.width));
        let Some(Some(first)) = widths.next() else { return false };
        match widths.next() {
            None => first > 1,
            // An edge makes the records one wider or narrower than the first row.
            Some(second) => {
                second.is_some_and(|width| width > 1 && width.abs_diff(first) <= 1)
                    && widths.all(|width| width == second)
            }
        }
    }

    pub fn holds(&self, symbols: &[u8]) -> bool {
        holds(self.text.bytes, symbols)
    }
}

pub(super) fn holds(text: &[u8], symbols: &[u8]) -> bool {
    // Most texts lack even the first symbol, which is quicker to look for.
    let first = symbols.first().map_or(Some(0), |&first| memchr::memchr(first, text));
    first.is_some_and(|first| symbols.len() == 1 || memchr::memmem::find(&text[first..], symbols).is_some())
}

/// A sample as one dialect reads it.
pub(super) struct Reading<'a> {
    pub dialect: Dialect,
    pub machine: Machine,
    pub rows: Vec<Row<'a>>,
    /// The number of rows above the table.
    pub titles: usize,
    pub edge: Edge,
    /// Many lines are left over in a record that has not ended.
    pub is_open: bool,
    faults: OnceCell<usize>,
}

impl<'a> Reading<'a> {
    pub fn table(&self) -> &[Row<'a>] {
        &self.rows[self.titles..]
    }

    /// The offset in the text of the table's first row, or 0 where no title stands above it.
    pub fn start(&self) -> usize {
        if self.titles > 0 { self.table()[0].start } else { 0 }
    }

    /// The cells of the table's first rows.
    pub fn cells(&self) -> impl Iterator<Item = &Cell<'a>> + Clone {
        self.table().iter().flat_map(|row| row.cells())
    }

    /// The number of fields that a record must have.
    pub fn fields(&self) -> usize {
        self.table().first().map_or(0, |first| self.edge.fields(first.width))
    }

    /// The number of the table's rows that would be errors.
    pub fn faults(&self) -> usize {
        *self.faults.get_or_init(|| self.count_faults())
    }

    fn count_faults(&self) -> usize {
        let Some((first, records)) = self.table().split_first() else { return usize::from(self.is_open) };
        let fields = self.fields();
        let bad = records.iter().filter(|row| !row.has_width(fields)).count();
        bad + usize::from(first.flaw.is_some()) + usize::from(self.is_open)
    }

    /// The share of the sample that is explained as a table of several columns. A title counts as half a
    /// fault, so that a reading does not gain by calling rows titles.
    pub fn score(&self) -> f64 {
        let rows = self.table().len() + usize::from(self.is_open);
        if self.fields() < 2 {
            return 0.0;
        }
        (rows - self.faults()) as f64 / (rows as f64 + self.titles as f64 / 2.0)
    }

    pub fn explains_all(&self) -> bool {
        self.score() == 1.0
    }

    /// Whether the table's first row has names over typed columns.
    pub fn has_names(&self) -> bool {
        self.table().split_first().is_some_and(|(first, records)| Below::new(records).is_named_by(first))
    }

    pub fn is_separated_by(&self, delimiter: &[u8]) -> bool {
        self.dialect.is_separated_by(delimiter)
    }
}
