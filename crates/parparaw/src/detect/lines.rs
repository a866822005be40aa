//! Logs that only seem to be separated by commas: words between blanks, and free text after a time.

use super::delimiter;
use super::guesses::Table;
use super::quoting::settle;
use super::reading::Trial;
use super::rows::{Class, DEPTH, Reader};
use crate::format::{Delimiter, Dialect};
use crate::types::Family;

/// Where the delimiter stands only inside quotes between blanks, the blanks separate the fields.
pub(super) fn quoted_words(table: &mut Table<'_>) -> Option<String> {
    let (trial, Delimiter::Text(found)) = (table.trial, &table.reading.dialect.delimiter) else {
        return None;
    };
    let first = table.reading.table().first()?;
    let opens_quote = |cell: &super::rows::Cell<'_>| !cell.quoted && cell.text.contains(" \"");
    if table.is_settled || !table.reading.rows.iter().take(2).any(|row| row.starts_with(opens_quote)) {
        return None;
    }
    let words = settle(&trial, Dialect { delimiter: Delimiter::Whitespace, ..table.base.clone() })?;
    let found = str::from_utf8(found).ok()?;
    let is_enclosed = words.cells().all(|cell| cell.quoted || !cell.text.contains(found));
    let separates = first.width > 1 || table.reading.faults() > 0 || table.passed_over.is_some();
    if separates
        && is_enclosed
        && words.fields() > 2
        && words.titles == 0
        && words.faults() * 4 < words.table().len()
    {
        table.adopt(words);
    }
    None
}

/// What follows the date and time with which a line starts, and a blank.
fn after_time<'l>(line: &'l str, reader: &Reader) -> Option<&'l str> {
    /// With a weekday, a month's name, a year and a zone.
    const MOST_WORDS: usize = 6;
    let line = line.strip_prefix('[').unwrap_or(line);
    let is_moment = |text: &str| {
        // Syslog gives no year, so a leap year stands in for it.
        let dated = || text.rsplit_once(' ').map(|(day, time)| format!("{day} 2024 {time}"));
        matches!(reader.class(text), Class::Typed(Family::Date | Family::Time))
            || dated().is_some_and(|text| reader.class(&text) == Class::Typed(Family::Date))
    };
    let ends = line.match_indices(' ').take(MOST_WORDS).map(|(end, _)| end);
    let end = ends
        .filter(|&end| line[..end].contains(':') && is_moment(line[..end].trim_end_matches([']', ':'])))
        .last()?;
    Some(&line[end..])
}

/// Lines of free text that each start with a time are one column. Others may stand among them, as a stack trace does.
pub(super) fn timed_lines(table: &mut Table<'_>) -> Option<String> {
    let (trial, reading) = (table.trial, &table.reading);
    if table.is_settled || trial.options.header == Some(true) {
        return None;
    }
    let lines = trial.text.bytes.split(|symbol| b"\r\n".contains(symbol)).filter(|line| !line.is_empty());
    let is_timed = |line: &[u8]| {
        let start = &line[..line.len().min(256)];
        let rest = || {
            after_time(&String::from_utf8_lossy(start), trial.reader)
                .map(|rest| rest.contains(char::is_alphabetic))
        };
        start.contains(&b':') && rest() == Some(true)
    };
    if !is_timed(lines.clone().next()?) {
        return None;
    }
    let is_indented = |line: &&[u8]| line[0].is_ascii_whitespace();
    if !delimiter::is_most(lines.filter(|line| !is_indented(line)).take(DEPTH).map(is_timed)) {
        return None;
    }
    // The comma of `08:00:01,120 INFO` is part of the time, and one before a blank is punctuation.
    let splits_prose = |row: &super::rows::Row<'_>| match row.cells() {
        [first, second, ..] if first.is_value() => {
            matches!(second.text.as_bytes(), [b'0'..=b'9', _, b'0'..=b'9', b' ' | b']', ..])
        }
        [first, ..] => !first.is_value() && (row.is_spaced() || reading.dialect.skip_blanks),
        [] => true,
    };
    let has_fields =
        reading.fields() > 1 && reading.titles == 0 && reading.faults() * 4 <= reading.table().len();
    let is_table = has_fields
        && !(reading.is_separated_by(b",") && reading.table().iter().take(DEPTH).all(splits_prose));
    if is_table && (reading.faults() == 0 || reading.table()[0].cells()[0].is_value()) {
        return None;
    }
    let absent = ["\u{1f}", "\u{1e}"].into_iter().find(|symbol| !trial.holds(symbol.as_bytes()))?;
    let whole = Dialect { delimiter: Delimiter::Text(absent.into()), quote: None, ..table.base.clone() };
    table.adopt(Trial { finds_titles: false, ..trial }.read(whole)?);
    (table.base, table.lacks_header) = (table.reading.dialect.clone(), true);
    Some("read as the lines of a log, in one column with no header; --delimiter splits them".to_owned())
}
