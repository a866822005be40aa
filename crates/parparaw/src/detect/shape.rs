//! Guesses about the table's width, and about rows in it that are no records.

use std::collections::BTreeMap;

use super::guesses::Table;
use super::header::Below;
use super::reading::Edge;
use super::rows::{Cell, Class, Row};
use crate::Ragged;
use crate::error::quoted;
use crate::report::WITH_TIDY;

/// The most rows of units and the like under a header.
const MAX_UNIT_ROWS: usize = 3;

/// A delimiter at the end of each row adds no column, and row names do.
pub(super) fn edge(table: &mut Table<'_>) -> Option<String> {
    if table.header || table.reading.edge == Edge::Trailing {
        table.edge = table.reading.edge;
    }
    let note = match table.edge {
        Edge::Even => return None,
        Edge::Trailing | Edge::TrailingBelow => {
            "records end in a delimiter, which adds no column while nothing follows it; --names can name one there"
        }
        Edge::TrailingAbove => {
            "the delimiter at the end of the header adds no column; --names replaces the names"
        }
        Edge::RowNames => {
            "the header has no name for the row names in the first column; --names replaces the names"
        }
    };
    Some(note.to_owned())
}

/// Without a header, the names or else most records set the width. A header sets it even against all records.
pub(super) fn width(table: &mut Table<'_>) -> Option<String> {
    let options = table.trial.options;
    let is_even = table.reading.faults() == 0 && table.reading.edge == Edge::Even;
    if is_even || table.edge != Edge::Even || options.ragged == Ragged::Pad {
        return None;
    }
    let (records, mut counts) = (table.records(), BTreeMap::<usize, usize>::new());
    for row in records.iter().filter(|row| row.flaw.is_none()) {
        *counts.entry(row.width).or_default() += 1;
    }
    let held_by = |least: usize| counts.iter().find(|(_, count)| **count >= least).map(|(width, _)| *width);
    if table.header {
        table.width_below_header = held_by(records.len().max(2));
    } else if !super::flags::is_strict(options) {
        let named = options.names.as_ref().map(Vec::len).filter(|width| counts.contains_key(width));
        // Records that only end in further delimiters, or are mere lines of text, do not outvote the first.
        let is_filled =
            |&width: &usize| width > 1 && records.iter().any(|row| row.has_width(width) && !row.ends_empty);
        table.fields = named.or(held_by(records.len() / 2 + 1).filter(is_filled));
    }
    None
}

/// sqlcmd and psql underline the names. A lone dash in every field is a record of placeholders.
pub(super) fn dashes(table: &mut Table<'_>) -> Option<String> {
    let may_guess = table.header && super::flags::allows_guesses(table.trial.options);
    let row =
        table.records().first().filter(|row| may_guess && row.written().trim_ascii().starts_with(b"-"))?;
    let (header, is_dashes) =
        (&table.reading.table()[0], |text: &str| text.bytes().all(|symbol| symbol == b'-'));
    let underlines = |(name, cell): (&Cell<'_>, &Cell<'_>)| {
        !cell.quoted && is_dashes(&cell.text) && cell.text.len() >= name.text.chars().count().min(3)
    };
    // psql has a plus where the other rows have their delimiter.
    let is_rule = header.width > 1 && row.written().split(|&symbol| symbol == b'+').count() == header.width;
    let is_underline = match row.cells() {
        [only] if is_rule => only.text.split('+').all(is_dashes),
        cells => row.has_width(header.width) && header.cells().iter().zip(cells).all(underlines),
    };
    if !is_underline || !row.has_cell(|cell| cell.text.contains("--")) {
        return None;
    }
    let line = table.line(row.start);
    table.header_rows += 1;
    Some(format!("line {line} is skipped, as it only underlines the header; --format rfc4180 keeps it"))
}

/// Rows under the header that have words over the typed columns, and no value, give their units.
pub(super) fn units(table: &mut Table<'_>) -> Option<String> {
    let records = table.records();
    let first = records.first().filter(|row| table.header && row.has_width(table.reading.fields()))?;
    let is_worded = |row: &&Row<'_>| {
        row.width > 1
            && row.has_width(first.width)
            && !row.has_cell(|cell| matches!(cell.class(), Class::Typed(_)))
    };
    let count = records.iter().take(MAX_UNIT_ROWS + 1).take_while(is_worded).count();
    let (rows, below) = records.split_at(count);
    if !(1..=MAX_UNIT_ROWS).contains(&count)
        || below.len() < 2
        || !rows.iter().all(|row| Below::new(below).has_units_in(row))
    {
        return None;
    }
    let lines = match (table.line(first.start), table.line(rows[count - 1].start)) {
        (first, last) if first == last => format!("line {first}"),
        (first, last) => format!("lines {first} to {last}"),
    };
    if !table.trial.options.tidy {
        return Some(format!("the units on {lines} would be left out{WITH_TIDY}"));
    }
    table.header_rows += count;
    Some(format!("the units on {lines} are left out, as --tidy asks"))
}

/// Files that were joined end to end repeat their header.
pub(super) fn repeated_header(table: &mut Table<'_>) -> Option<String> {
    let header = table.reading.table().first().filter(|row| table.header && row.width > 1)?;
    let repeat = table
        .records()
        .iter()
        .find(|row| row.written() == header.written())
        .filter(|_| !table.trial.options.tidy)?;
    Some(format!("the repeated header on line {} would be left out{WITH_TIDY}", table.line(repeat.start)))
}

pub(super) fn no_records(table: &mut Table<'_>) -> Option<String> {
    let is_all = table.header && table.sample().whole && table.reading.rows.len() == table.reading.titles + 1;
    let only = table.reading.table().first().filter(|_| is_all && table.trial.options.header.is_none())?;
    Some(format!(
        "there are no records under the header {}; if it is data, pass --no-header",
        quoted(only.written())
    ))
}
