//! Recognises the text that databases dump: `\N` for null, and backslashes as escapes.

use super::guesses::Table;
use super::reading::Reading;
use super::rows::{Cell, Class, MAX_CELLS};
use super::{flags, quoting};
use crate::format::{Delimiter, Dialect, Escapes};

/// A sample with `\N` fields is a dump if all its other backslashes read as escapes.
pub(super) fn escapes(table: &mut Table<'_>) -> Option<String> {
    let (trial, plain) = (table.trial, &table.reading);
    let is_null = trial.options.nulls.as_ref().is_none_or(|nulls| nulls.iter().any(|null| null == "\\N"));
    if !is_null
        || !flags::allows_guesses(trial.options)
        || trial.options.escape.is_some()
        || !trial.holds(b"\\N")
    {
        return None;
    }
    let mut dump = trial.read(Dialect { escape: Some(b'\\'), dump: true, ..plain.dialect.clone() })?;
    if trial.options.quote.is_none() && quoting::rarely_quotes(&dump.dialect.delimiter) {
        let unquoted = trial.read(Dialect { quote: None, ..dump.dialect.clone() })?;
        if unquoted.faults() <= dump.faults() && !quoting::is_habit(&dump) {
            dump = unquoted;
        }
    }
    if table.passed_over.is_some() || dump.faults() > plain.faults() || !has_only_escapes(table, &dump) {
        return None;
    }
    table.keeps_empty = dump.dialect.quote.is_none() && marks_text(&dump);
    table.adopt(dump);
    let note =
        "read as a database dump, in which `\\N` is null and a backslash escapes; --format overrides this";
    Some(note.to_owned())
}

/// Whether a column of text has an escape or a `\N`, which shows that its writer tells null from empty text.
fn marks_text(dump: &Reading<'_>) -> bool {
    let is_marked = |column: usize| {
        let mut cells = dump.table().iter().skip(1).filter_map(|row| row.cells().get(column));
        let mut all = dump.table().iter().filter_map(|row| row.cells().get(column));
        all.any(|cell| cell.text.contains('\\')) && cells.any(|cell: &Cell<'_>| cell.class() == Class::Text)
    };
    (0..dump.fields().min(MAX_CELLS)).any(is_marked)
}

fn has_only_escapes(table: &Table<'_>, dump: &Reading<'_>) -> bool {
    let (text, escapes) = (table.trial.text, Escapes::of_dumps(b'\\'));
    let separators = match &dump.dialect.delimiter {
        Delimiter::Text(text) => text.as_slice(),
        Delimiter::Whitespace => b" \t",
    };
    let is_escape = |symbol: u8| {
        escapes.meaning(symbol).is_some() || b"\\\"'\r\n\t".contains(&symbol) || separators.contains(&symbol)
    };
    let mut has_null = false;
    for record in dump.machine.records(text).filter(|record| record.span.start >= dump.start()) {
        for field in dump.machine.borrowed_fields(text.bytes, &record) {
            if !field.quoted && *field.bytes == *b"\\N" {
                has_null = true;
            } else if !quoting::escaped_symbols(&field.bytes).all(is_escape) {
                return false;
            }
        }
    }
    has_null
}
