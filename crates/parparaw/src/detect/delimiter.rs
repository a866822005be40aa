//! Chooses the delimiter by reading the sample with each that occurs in it.

use std::cmp::Ordering;

use super::guesses::Table;
use super::quoting::{outcomes, settle};
use super::reading::{Edge, Reading, Trial, holds};
use super::rows::{Cell, Class, DEPTH, Row};
use crate::Ragged;
use crate::error::{escaped, quoted};
use crate::format::{Delimiter, Dialect};
use crate::types::Family;

/// Delimiters that are believed even in a broken file.
const COMMON: [&str; 7] = ["\t", ",", ";", "|", "\u{1}", "\u{1f}", "¦"];
/// Symbols that ordinary values hold, and that separate fields only where the whole sample says so.
const RARE: [&str; 5] = ["~", "^", "#", ":", " "];

/// What was found out about the delimiter.
pub(super) struct Choice<'a> {
    pub reading: Reading<'a>,
    /// The table has one column, although its lines hold this, which might separate fields.
    pub passed_over: Option<Delimiter>,
}

/// The best reading of the sample. `base` has the comma, which is kept where nothing speaks against it.
pub(super) fn choose<'a>(trial: &Trial<'a>, base: &Dialect) -> Option<Choice<'a>> {
    let with = |delimiter: &str| settle(trial, Dialect { delimiter: named(delimiter), ..base.clone() });
    let first_line = trial.text.bytes.trim_ascii_start().split(|byte| b"\r\n".contains(byte)).next()?;
    let contest = |mut best: Option<Reading<'a>>| {
        for delimiter in COMMON.into_iter().filter(|&delimiter| delimiter != ",") {
            // Only what separates the first line can match a reading that explains everything.
            let rival =
                if best.as_ref().is_some_and(Reading::explains_all) { first_line } else { trial.text.bytes };
            if holds(rival, delimiter.as_bytes())
                && let Some(other) = with(delimiter)
                && best.as_ref().is_none_or(|best| is_better(&other, best))
            {
                best = Some(other);
            }
        }
        best
    };
    // Where the comma cannot explain everything and another delimiter does, how well it does is of no account.
    let comma = Dialect { delimiter: named(","), ..base.clone() };
    let is_comma_out = !outcomes(trial, &comma).any(|dialect| trial.may_explain_all(&dialect));
    let outright = if is_comma_out { contest(None).filter(Reading::explains_all) } else { None };
    let mut best = outright.or_else(|| contest(Some(with(",")?)))?;
    let mut passed_over = None;
    // What looks like a title may be the header of fields between blanks, as `x y` is above `1,5 2,5`.
    // Or the header alone may have commas, as in `A(1,1)`.
    let fits_no_record = best.faults() > 1 && best.faults() + 1 == best.table().len();
    if best.score() == 0.0
        || fits_no_record
        || (best.titles > 0 && !best.has_names() && !best.is_separated_by(b"\t"))
    {
        for symbol in RARE.into_iter().filter(|symbol| trial.holds(symbol.as_bytes())) {
            match with(symbol).filter(|other| other.faults() == 0 && other.score() > best.score()) {
                Some(other) if is_convincing(trial, &other) => best = other,
                Some(other) if is_worth_a_note(trial, &other) => passed_over = Some(other.dialect.delimiter),
                _ => {}
            }
        }
    }
    if trial.options.ragged == Ragged::Fail && is_one_column(trial, &best) {
        let is_absent = |delimiter: &&str| !trial.holds(delimiter.as_bytes());
        let dialect =
            Dialect { delimiter: named(["\t", "\u{1f}"].into_iter().find(is_absent)?), ..base.clone() };
        let reading = Trial { finds_titles: false, ..*trial }.read(dialect)?;
        return Some(Choice { reading, passed_over: Some(best.dialect.delimiter) });
    }
    let reading = doubled(trial, &best).unwrap_or(best);
    let passed_over =
        if reading.fields() == 1 { passed_over.or_else(|| in_most_lines(&reading)) } else { None };
    Some(Choice { reading, passed_over })
}

fn named(delimiter: &str) -> Delimiter {
    if delimiter == " " { Delimiter::Whitespace } else { Delimiter::Text(delimiter.into()) }
}

/// Compares by score, then by how clean the values come out, then by custom.
fn is_better(other: &Reading<'_>, best: &Reading<'_>) -> bool {
    let by = |measure: fn(&Reading<'_>) -> f64| measure(other).total_cmp(&measure(best));
    let order = by(|reading| reading.score())
        .then_with(|| by(|reading| share(reading, |cell| !holds_delimiter(cell))))
        .then_with(|| by(|reading| share(reading, |cell| cell.is_value())))
        .then_with(|| by(|reading| f64::from(!reading.dialect.skip_blanks)))
        .then_with(|| by(|reading| f64::from(reading.is_separated_by(b"\t"))))
        .then_with(|| by(|reading| reading.fields() as f64));
    other.score() > 0.0 && order == Ordering::Greater
}

/// The share of the table's cells that pass `test`.
fn share(reading: &Reading<'_>, test: fn(&Cell<'_>) -> bool) -> f64 {
    reading.cells().filter(|cell| test(cell)).count() as f64 / reading.cells().count().max(1) as f64
}

/// Whether it has a common delimiter outside quotes, other than in a number or as punctuation.
fn holds_delimiter(cell: &Cell<'_>) -> bool {
    let separates = |delimiter| cell.text.split(delimiter).skip(1).any(|rest| !rest.starts_with(' '));
    !cell.quoted && !matches!(cell.class(), Class::Typed(_)) && COMMON.into_iter().any(separates)
}

/// The first lines of the table, as they are written.
fn lines<'a>(trial: &'a Trial<'_>, reading: &'a Reading<'_>) -> impl Iterator<Item = &'a str> + Clone {
    reading.table().iter().take(DEPTH).filter_map(|row| {
        let line = trial.text.bytes[row.start..].split(|byte| b"\r\n".contains(byte)).next()?;
        str::from_utf8(line).ok().map(str::trim)
    })
}

pub(super) fn is_most(items: impl Iterator<Item = bool>) -> bool {
    items.map(|holds| if holds { 1 } else { -1 }).sum::<isize>() > 0
}

/// Whether the lines are dates or times, which have colons and spaces of their own.
fn has_moments(trial: &Trial<'_>, reading: &Reading<'_>) -> bool {
    let is_moment =
        |line| matches!(trial.reader.class(line), Class::Typed(family) if family != Family::Number);
    is_most(lines(trial, reading).skip(usize::from(reading.table().len() > 1)).map(is_moment))
}

/// Whether a reading without faults is more than chance, although its delimiter is a rare one.
fn is_convincing(trial: &Trial<'_>, reading: &Reading<'_>) -> bool {
    let [first, records @ ..] = reading.table() else { return false };
    if records.is_empty() || has_moments(trial, reading) {
        return false;
    }
    let is_named = reading.has_names();
    // Under a name of two words, `Apple Watch 9` is one value.
    let are_numbers = |row: &Row<'_>| is_most(row.cells().iter().skip(1).map(Cell::is_value));
    if reading.edge == Edge::RowNames && !first.cells()[0].quoted {
        return records.iter().take(DEPTH).all(are_numbers);
    }
    if reading.dialect.delimiter != Delimiter::Whitespace {
        // An IPv6 address has one `::` at most.
        let is_rare = !reading.is_separated_by(b":") || (is_doubled(reading) && reading.fields() > 3);
        // `#` also starts a colour, a tag or a number, and ends the name of a language or a note.
        let is_in_value = |row: &Row<'_>| {
            row.ends_empty
                || row.written().starts_with(b"#")
                || holds(row.written(), b" #")
                || holds(row.written(), b"://")
        };
        if reading.is_separated_by(b"#") && is_most(reading.table().iter().take(DEPTH).map(is_in_value)) {
            return is_named && reading.fields() > 2;
        }
        return is_named || (reading.titles == 0 && is_rare);
    }
    let has_quotes = |row: &Row<'_>| row.cells().iter().any(|cell| cell.quoted);
    let is_quoted =
        first.cells().iter().all(|cell| cell.quoted) || is_most(records.iter().take(DEPTH).map(has_quotes));
    let is_aligned = is_most(lines(trial, reading).map(|line| line.contains("  ")));
    let has_phones = is_most(lines(trial, reading).map(|line| line.starts_with(['+', '('])));
    let is_numeric = share(reading, |cell| cell.is_number()) > 0.6 && !has_phones;
    let is_at_top = reading.titles == 0 || first.after_blank || reading.fields() > 2;
    let is_typed = (is_named || (is_numeric && is_at_top)) && !are_labels(records);
    is_typed || (is_at_top && (is_quoted || is_aligned))
}

/// Whether the records are single values like `Item 1` and `Item 2`, or `5 kg` and `6 kg`.
fn are_labels(records: &[Row<'_>]) -> bool {
    let is_constant = |column: usize| {
        let top = &records[0].cells()[column];
        let mut cells = records.iter().filter_map(|row| row.cells().get(column));
        top.class() == Class::Text && cells.all(|cell| cell.text == top.text)
    };
    records[0].cells().len() == 2 && (0..2).any(is_constant)
}

/// Whether a reading that does not convince is still regular enough to mention.
fn is_worth_a_note(trial: &Trial<'_>, reading: &Reading<'_>) -> bool {
    reading.titles == 0 && reading.fields() > 2 && reading.table().len() > 1 && !has_moments(trial, reading)
}

/// Whether the delimiters are all part of the values of a single column: the first row has none, and the
/// others have them as punctuation or as decimal commas.
fn is_one_column(trial: &Trial<'_>, reading: &Reading<'_>) -> bool {
    let [first, records @ ..] = &reading.rows[..] else { return false };
    let records = &records[..records.len().min(DEPTH)];
    let split = || records.iter().filter(|row| row.width > 1);
    let is_unquoted = |row: &Row<'_>| row.flaw.is_none() && !row.cells().iter().any(|cell| cell.quoted);
    let is_table = reading.titles > 0 && (reading.table()[0].after_blank || reading.has_names());
    if !first.has_width(1) || split().next().is_none() || is_table || !records.iter().all(is_unquoted) {
        return false;
    }
    let is_number = |row: &Row<'_>| {
        let cells: Vec<_> = row.cells().iter().map(|cell| &*cell.text).collect();
        let class = trial.reader.class(&cells.join(","));
        class == Class::Typed(Family::Number) || class == Class::Empty
    };
    let has_numbers = reading.is_separated_by(b",") && records.iter().all(is_number);
    let is_prose = |row: &Row<'_>| row.is_spaced() && !row.cells().iter().all(Cell::is_value);
    let is_punctuation = reading.is_separated_by(b",") || reading.is_separated_by(b";");
    (has_numbers && split().count() * 2 > records.len()) || (is_punctuation && split().all(is_prose))
}

/// Whether every other field is empty, even in the header.
fn is_doubled(reading: &Reading<'_>) -> bool {
    let is_gap = |cell: &Cell<'_>| cell.text.is_empty() && !cell.quoted;
    let has_gaps = |row: &Row<'_>| row.cells().iter().skip(1).step_by(2).all(is_gap);
    reading.fields() > 2 && reading.fields() % 2 == 1 && reading.table().iter().all(has_gaps)
}

/// The reading with the delimiter written twice, as `||`, where that is how the fields are separated.
fn doubled<'a>(trial: &Trial<'a>, reading: &Reading<'_>) -> Option<Reading<'a>> {
    let is_used = |once: &&str| reading.is_separated_by(once.as_bytes());
    let once = ["|", "~", "^", ":"].into_iter().find(is_used).filter(|_| is_doubled(reading))?;
    settle(trial, Dialect { delimiter: named(&once.repeat(2)), ..reading.dialect.clone() })
}

/// What most values of a single column hold that could separate fields.
fn in_most_lines(reading: &Reading<'_>) -> Option<Delimiter> {
    let has = |cell: &Cell<'_>, symbols: &str| !cell.quoted && cell.text.contains(symbols);
    let is_in_most = |symbols: &str| is_most(reading.cells().map(|cell| has(cell, symbols)));
    let common = COMMON.into_iter().find(|delimiter| is_in_most(delimiter)).map(named);
    common.or_else(|| is_in_most("  ").then_some(Delimiter::Whitespace)).or_else(|| in_all_lines(reading))
}

/// A mark that no ordinary value is made with, and that each row has equally often between other symbols.
fn in_all_lines(reading: &Reading<'_>) -> Option<Delimiter> {
    let texts: Vec<&str> = reading.cells().filter(|cell| !cell.quoted).map(|cell| &*cell.text).collect();
    let is_odd =
        |symbol: &char| !symbol.is_alphanumeric() && !" .-_/:@'\"()[]{}<>+%$€£?&=’–—".contains(*symbol);
    let [first, _, ..] = texts[..] else { return None };
    let is_in_all = |symbol: &char| {
        let count = |text: &str| text.trim_matches(*symbol).matches(*symbol).count();
        count(first) > 0 && texts.iter().all(|text| count(text) == count(first))
    };
    first
        .chars()
        .filter(is_odd)
        .take(DEPTH)
        .find(is_in_all)
        .map(|symbol| Delimiter::Text(symbol.to_string().into()))
}

fn plural(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "blanks".to_owned(),
        Delimiter::Text(text) if text == b"\t" => "tabs".to_owned(),
        Delimiter::Text(text) => quoted(text),
    }
}

pub(super) fn as_flag(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "whitespace".to_owned(),
        Delimiter::Text(text) if text == b"\t" => "tab".to_owned(),
        Delimiter::Text(text) => format!("'{}'", escaped(text)),
    }
}

pub(super) fn separated_by(delimiter: &Delimiter) -> String {
    format!("fields are separated by {}; --delimiter overrides this", plural(delimiter))
}

/// Tells of a delimiter that was guessed, or passed over.
pub(super) fn separator(table: &mut Table<'_>) -> Option<String> {
    let found = &table.reading.dialect.delimiter;
    match &table.passed_over {
        Some(other) => Some(format!(
            "read as one column; to split it at {}, pass --delimiter {}",
            plural(other),
            as_flag(other)
        )),
        None => (*found != table.base.delimiter).then(|| separated_by(found)),
    }
}

/// Tells of a given delimiter that the first row lacks, where that has a usual one.
pub(super) fn unused(table: &mut Table<'_>) -> Option<String> {
    let given = table.trial.options.delimiter.as_ref()?;
    let [only] = table.reading.table().first()?.cells() else { return None };
    let other = only.text.bytes().find(|symbol| b",;\t|".contains(symbol)).filter(|_| !only.quoted)?;
    let (given, other) = (plural(given), as_flag(&Delimiter::Text(vec![other])));
    Some(format!("the first row has no {given}, so it is one column; --delimiter {other} splits it"))
}
