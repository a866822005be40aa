//! Logs that only seem to be separated by commas: words between blanks, and free text after a time.

use super::delimiter;
use super::guesses::Table;
use super::quoting::settle;
use super::reading::Trial;
use super::rows::{Cell, DEPTH, Row};
use crate::format::{Delimiter, Dialect};

/// Where the delimiter stands only inside quotes between blanks, the blanks separate the fields.
pub(super) fn quoted_words(table: &mut Table<'_>) -> Option<String> {
    let (trial, Delimiter::Text(found)) = (table.trial, &table.reading.dialect.delimiter) else {
        return None;
    };
    let first = table.reading.table().first()?;
    let opens_quote = |cell: &Cell<'_>| !cell.quoted && cell.text.contains(" \"");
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

/// Whether a word is like `08:00:01`, perhaps with a date before it or a fraction and a zone after it.
fn has_clock(word: &str) -> bool {
    let is_clock =
        |text: &[u8]| matches!(text, [b'0'..=b'9', b':', b'0'..=b'5', _, b':', b'0'..=b'6', b'0'..=b'9']);
    word.as_bytes().windows(7).any(is_clock)
}

/// The words that follow the date and time with which a line starts.
fn after_time(line: &str) -> Option<impl Iterator<Item = &str>> {
    /// A weekday, a month, a day and a year.
    const MOST_BEFORE: usize = 4;
    const NAMES: &str = "Mon Tue Wed Thu Fri Sat Sun Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec";
    let is_name = |run: &str| matches!(run, "" | "T" | "Z") || NAMES.split(' ').any(|name| name == run);
    let is_part = |word: &str| {
        word.split(|symbol: char| !symbol.is_alphabetic()).all(is_name)
            && word.chars().all(|symbol| symbol.is_alphanumeric() || "-+/.,:[]".contains(symbol))
    };
    let mut words = line.split(' ').filter(|word| !word.is_empty());
    words.by_ref().take(MOST_BEFORE + 1).take_while(|word| is_part(word)).find(|word| has_clock(word))?;
    Some(words)
}

/// Whether more follows the time than the name of its zone, or `PM`.
fn is_message(line: &str) -> bool {
    let is_zone = |word: &str| word.len() <= 4 && word.chars().all(char::is_uppercase);
    after_time(line).is_some_and(|words| {
        let words = words.filter(|word| word.contains(char::is_alphabetic));
        words.enumerate().any(|(position, word)| position > 0 || !is_zone(word))
    })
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
        start.contains(&b':') && is_message(&String::from_utf8_lossy(start))
    };
    if !is_timed(lines.clone().next()?) {
        return None;
    }
    let is_indented = |line: &&[u8]| line[0].is_ascii_whitespace();
    if !delimiter::is_most(lines.filter(|line| !is_indented(line)).take(DEPTH).map(is_timed)) {
        return None;
    }
    // The comma of `08:00:01,120 INFO` is part of the time, and one before a blank is punctuation.
    let splits_prose = |row: &Row<'_>| match row.cells() {
        [first, second, ..] if after_time(&first.text).is_some_and(|mut rest| rest.next().is_none()) => {
            matches!(second.text.as_bytes(), [b'0'..=b'9', _, b'0'..=b'9', b' ' | b']', ..])
        }
        [first, ..] => is_message(&first.text) && (row.is_spaced() || reading.dialect.skip_blanks),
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
