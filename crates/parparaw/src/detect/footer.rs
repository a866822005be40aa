//! Tells a footer from the last records of a broken file.
//!
//! A file that was cut must never pass for one with a footer. So whatever could be the start of a record is none.

use super::flags;
use super::rows::{Cell, Class, DEPTH, Row};
use crate::format::Text;
use crate::{OnError, Options, Ragged};

/// The most lines in a footer.
pub(super) const MAX_LINES: usize = 127;

/// A footer is looked for only where it would be an error.
pub(super) fn is_sought(options: &Options) -> bool {
    !flags::is_strict(options) && options.ragged == Ragged::Fail && options.on_error != OnError::Skip
}

/// The number of rows that are a footer, at the end of a table whose first row sets the width.
pub(super) fn count(table: &[Row<'_>], text: Text<'_>) -> usize {
    let Some(first) = table.first().filter(|first| first.width > 1) else { return 0 };
    // The records may differ from a header by a delimiter at the end, or by row names.
    let is_near = |row: &&Row<'_>| row.width > 1 && row.width.abs_diff(first.width) == 1 && table.len() > 2;
    let width = table.get(1).filter(is_near).map_or(first.width, |second| second.width);
    let count = table.iter().rev().take_while(|row| !row.has_width(width)).count();
    let (records, footer) = table.split_at(table.len() - count);
    let ends_text = |last: &Row<'_>| text.bytes[last.start + last.written().len()..].trim_ascii().is_empty();
    let records = &records[usize::from(records.len() > 1)..];
    if footer.last().is_some_and(ends_text) && is_footer(records, footer, text) { count } else { 0 }
}

/// Whether the rows at the end of `text`, none of which has the width of the `records` above them, are a footer.
pub(super) fn is_footer(records: &[Row<'_>], rows: &[Row<'_>], text: Text<'_>) -> bool {
    let Some((first, last)) = rows.first().zip(rows.last()) else { return false };
    let end = last.start + last.written().len();
    if text.lines_in(first.start..end) >= MAX_LINES as u64 || rows.iter().any(|row| row.flaw.is_some()) {
        return false;
    }
    let columns = Columns(records.iter().take(DEPTH).collect());
    let is_typed = columns.is_typed(0);
    // In a file with a blank line after every line, one sets nothing apart.
    let is_set_apart = first.after_blank && !records.last().is_some_and(|record| record.after_blank);
    let has_ended = end < text.bytes.len();
    if rows.iter().all(|row| is_trailer(row.written())) {
        return has_ended || is_typed || is_set_apart;
    }
    let is_no_record = |row: &Row<'_>| is_trailer(row.written()) || !columns.may_start_with(row);
    let is_introduced = is_typed || is_set_apart || is_trailer(first.written());
    has_ended && is_introduced && !records.is_empty() && rows.iter().all(is_no_record)
}

/// Whether it is what a database's client prints under a result: `(3 rows)`, `3 rows selected.` or `\.`.
fn is_trailer(line: &[u8]) -> bool {
    let line = String::from_utf8_lossy(line.trim_ascii()).to_lowercase();
    let enclosed = line.strip_prefix('(').and_then(|line| line.strip_suffix(')'));
    let Some((number, words)) = enclosed.unwrap_or(&line).split_once(' ') else { return line == "\\." };
    let nouns = ["row(s)", "rows", "row", "record(s)", "records", "record"];
    let Some(rest) = nouns.iter().find_map(|noun| words.strip_prefix(noun)) else { return false };
    let is_count = number == "no" || number.parse::<u64>().is_ok();
    let is_said = match enclosed {
        Some(_) => matches!(rest, "" | " affected"),
        None => {
            matches!(rest, " selected." | " selected" | " affected")
                || (rest.starts_with(" in set") && rest.ends_with(')'))
        }
    };
    is_count && is_said
}

/// Some records, by column.
struct Columns<'r, 'a>(Vec<&'r Row<'a>>);

impl Columns<'_, '_> {
    fn values(&self, column: usize) -> impl Iterator<Item = &Cell<'_>> + Clone {
        self.0
            .iter()
            .filter_map(move |row| row.cells().get(column))
            .filter(|cell| cell.class() != Class::Empty)
    }

    fn is_typed(&self, column: usize) -> bool {
        // A row of totals or dashes may be among them.
        let (all, typed) =
            (self.values(column).count(), self.values(column).filter(|cell| cell.is_value()).count());
        typed > 0 && (typed == all || (typed > 1 && typed + 1 == all))
    }

    /// Whether a value of this column could be, or start as, `cell`.
    fn admits(&self, column: usize, cell: &Cell<'_>) -> bool {
        let words = |cell: &Cell<'_>| cell.text.split_whitespace().count();
        if self.is_typed(column) {
            let is_start = |value: &Cell<'_>| value.text.starts_with(&*cell.text);
            let is_figure = cell.text.starts_with(|symbol: char| symbol.is_ascii_digit()) && words(cell) == 1;
            return cell.class() != Class::Text
                || is_figure
                || self.values(column).any(|value| value.is_value() && is_start(value));
        }
        // A sentence or a label is no value of a column of short names.
        let is_label = |cell: &Cell<'_>| {
            cell.text.contains(": ") || cell.text.ends_with(':') || cell.text.starts_with(['*', '©'])
        };
        let most = self.values(column).map(words).max().unwrap_or(usize::MAX - 1);
        words(cell) <= most + 1 && (!is_label(cell) || self.values(column).any(is_label))
    }

    fn may_start_with(&self, row: &Row<'_>) -> bool {
        let is_keyed = self.is_typed(0) && row.starts_with(|cell| cell.is_value());
        let width = self.0.first().map_or(0, |record| record.width);
        is_keyed || row.cells().iter().take(width).enumerate().all(|(column, cell)| self.admits(column, cell))
    }
}
