//! Given the delimiter, finds how fields are enclosed: blanks before them, the quote, and escapes.

use super::delimiter::as_flag;
use super::guesses::Table;
use super::reading::{Reading, Trial};
use super::rows::{Cell, DEPTH, Row};
use crate::error::quoted;
use crate::format::{Delimiter, Dialect, Flaw};

/// The best reading of the sample with this dialect's delimiter.
pub(super) fn settle<'a>(trial: &Trial<'a>, dialect: Dialect) -> Option<Reading<'a>> {
    let plain = trial.read(dialect.clone())?;
    if !super::flags::allows_guesses(trial.options) {
        return Some(plain);
    }
    let steps: [Step; 5] = [blanks, single_quotes, escapes, escaped_single_quotes, no_quotes];
    let best = steps.iter().fold(plain, |reading, step| step(trial, &reading).unwrap_or(reading));
    debug_assert!(outcomes(trial, &dialect).any(|outcome| outcome == best.dialect));
    Some(best)
}

/// Every dialect that [`settle`] might give for this one, itself first.
pub(super) fn outcomes(trial: &Trial<'_>, dialect: &Dialect) -> impl Iterator<Item = Dialect> {
    // No step tries a symbol that the sample lacks.
    let held = move |symbol: u8| std::iter::once(Some(symbol)).filter(move |_| trial.holds(&[symbol]));
    let no_quote = rarely_quotes(&dialect.delimiter).then_some(None);
    let quotes = [dialect.quote].into_iter().chain(held(b'\'')).chain(no_quote);
    let pairs = quotes.flat_map(move |quote| {
        [dialect.escape].into_iter().chain(held(b'\\')).map(move |escape| (quote, escape))
    });
    pairs.flat_map(|(quote, escape)| {
        [dialect.skip_blanks, true].map(|skip_blanks| Dialect {
            quote,
            escape,
            skip_blanks,
            ..dialect.clone()
        })
    })
}

/// Gives a reading that differs in one way, if it is the better one.
type Step = for<'a> fn(&Trial<'a>, &Reading<'_>) -> Option<Reading<'a>>;

/// Whether `other` reads as a table what `plain` does not. A sample that is mostly mended counts, so that
/// the error is reported at the line that is really bad.
fn mends(other: &Reading<'_>, plain: &Reading<'_>) -> bool {
    let is_mended =
        other.faults() * 4 < plain.faults() || (other.faults() == 0 && other.titles < plain.titles);
    is_mended && other.titles <= plain.titles && !other.table().is_empty()
}

fn blanks<'a>(trial: &Trial<'a>, plain: &Reading<'_>) -> Option<Reading<'a>> {
    let is_guessed = trial.options.delimiter.is_none() && plain.dialect.delimiter != Delimiter::Whitespace;
    let looked_at = if plain.faults() > 0 { plain.rows.len() } else { plain.titles + 2 };
    let has_blank = |row: &Row<'_>| row.cells().iter().skip(1).any(|cell| cell.spaced);
    if !is_guessed || !plain.rows.iter().take(looked_at).any(has_blank) {
        return None;
    }
    let other = trial.read(Dialect { skip_blanks: true, ..plain.dialect.clone() })?;
    let mut inner = other.table().iter().flat_map(|row| row.cells().iter().skip(1));
    let always = other.table().first()?.is_spaced()
        && inner.all(Cell::may_follow_blank)
        && other.faults() <= plain.faults();
    let opens_quotes = other.cells().any(|cell| cell.spaced && cell.quoted) && mends(&other, plain);
    (always || opens_quotes).then_some(other)
}

fn single_quotes<'a>(trial: &Trial<'a>, plain: &Reading<'_>) -> Option<Reading<'a>> {
    let other = with_single_quotes(trial, plain, plain.dialect.escape)?;
    // A word in apostrophes here and there is text. A writer that quotes does so for a whole column.
    let column_is_quoted = |column: usize| {
        let records = other.table().iter().skip(usize::from(other.table().len() > 1));
        let mut cells =
            records.filter_map(|row| row.cells().get(column)).filter(|cell| !cell.text.is_empty());
        cells.clone().next().is_some() && cells.all(|cell| cell.quoted)
    };
    let header = other.table().first()?.cells();
    let is_thorough = header.iter().all(|cell| cell.quoted) || (0..header.len()).any(column_is_quoted);
    let is_as_good = other.faults() <= plain.faults() && !plain.cells().any(|cell| cell.quoted);
    ((is_thorough && is_as_good) || mends(&other, plain)).then_some(other)
}

fn escaped_single_quotes<'a>(trial: &Trial<'a>, plain: &Reading<'_>) -> Option<Reading<'a>> {
    if trial.options.escape.is_some() || !trial.holds(b"\\'") || !has_escapes(trial.text.bytes) {
        return None;
    }
    let other = with_single_quotes(trial, plain, Some(b'\\'))?;
    let is_thorough =
        other.table().iter().filter(|row| row.cells().iter().any(|cell| cell.quoted)).count() > 1;
    let is_as_good = other.faults() == 0 && !plain.cells().any(|cell| cell.quoted);
    ((is_thorough && is_as_good) || mends(&other, plain)).then_some(other)
}

fn with_single_quotes<'a>(trial: &Trial<'a>, plain: &Reading<'_>, escape: Option<u8>) -> Option<Reading<'a>> {
    let opens = || trial.holds(b"'") && plain.rows.iter().any(|row| row.has_bare_cell_from(b'\''));
    if trial.options.quote.is_some() || !opens() {
        return None;
    }
    trial.read(Dialect { quote: Some(b'\''), escape, ..plain.dialect.clone() })
}

/// A backslash is text, as in a Windows path, unless the sample cannot be read so.
fn escapes<'a>(trial: &Trial<'a>, plain: &Reading<'_>) -> Option<Reading<'a>> {
    let is_troubled = plain.faults() > 0 || plain.titles > 0;
    if trial.options.escape.is_some() || !is_troubled || !has_escapes(trial.text.bytes) {
        return None;
    }
    let other = trial.read(Dialect { escape: Some(b'\\'), ..plain.dialect.clone() })?;
    mends(&other, plain).then_some(other)
}

/// Whether `text` has backslashes, and most stand before a mark or a letter that writers escape with.
fn has_escapes(text: &[u8]) -> bool {
    let is_likely = |symbol: u8| !symbol.is_ascii_alphanumeric() || b"NnrtbuZ0".contains(&symbol);
    escaped_symbols(text).map(|symbol| if is_likely(symbol) { 1 } else { -1 }).sum::<isize>() > 0
}

/// The symbols that a backslash would protect.
pub(super) fn escaped_symbols(mut text: &[u8]) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let (&symbol, rest) = text[memchr::memchr(b'\\', text)? + 1..].split_first()?;
        text = rest;
        Some(symbol)
    })
}

/// Whether those who write this delimiter mostly quote nothing.
pub(super) fn rarely_quotes(delimiter: &Delimiter) -> bool {
    matches!(delimiter, Delimiter::Text(text) if matches!(text[..], [b'\t' | b'|' | 1]))
}

/// Whether the writer quotes all values of some column.
pub(super) fn is_habit(reading: &Reading<'_>) -> bool {
    let rows = || reading.table().iter().take(DEPTH).filter(|row| row.flaw.is_none());
    let is_quoted = |column: usize| {
        let cells = || rows().filter_map(|row| row.cells().get(column)).filter(|cell| cell.text != "\\N");
        cells().count() > 1 && cells().all(|cell| cell.quoted)
    };
    (0..rows().next().map_or(0, |row| row.cell_count)).any(is_quoted)
}

/// Only with delimiters that rarely go with quotes. With any delimiter, this would read every broken quote as text.
fn no_quotes<'a>(trial: &Trial<'a>, plain: &Reading<'_>) -> Option<Reading<'a>> {
    if trial.options.quote.is_some() || !rarely_quotes(&plain.dialect.delimiter) || plain.faults() == 0 {
        return None;
    }
    let other = trial.read(Dialect { quote: None, ..plain.dialect.clone() })?;
    // A file that was cut has a quote open on its last line, and a writer that quotes does so often.
    let last_line = other.rows.last().map_or(0, |row| row.start);
    let is_stray = |row: &Row<'_>| !matches!(row.flaw, Some(Flaw::CutShort(at)) if at >= last_line);
    let mut faulty = plain.table().iter().filter(|row| !row.has_width(plain.fields()));
    let has_stray = plain.is_open || faulty.any(is_stray);
    let good = plain.table().iter().filter(|row| row.flaw.is_none());
    let quoted = good.flat_map(|row| row.cells()).filter(|cell| cell.quoted).count();
    let is_habit = quoted > 3 * plain.faults()
        || plain.table().first().is_some_and(|row| row.has_cell(|cell| cell.quoted));
    (has_stray && !is_habit && mends(&other, plain)).then_some(other)
}

pub(super) fn dropped_blanks(table: &mut Table<'_>) -> Option<String> {
    let found = &table.reading.dialect;
    let flag = found.skip_blanks.then(|| as_flag(&found.delimiter))?;
    Some(format!("the blanks after each delimiter are dropped; --delimiter {flag} keeps them"))
}

pub(crate) const UNQUOTED: &str = "quotes are read as text; --quote '\"' overrides this";

pub(super) fn other_quote(table: &mut Table<'_>) -> Option<String> {
    match table.reading.dialect.quote {
        quote if quote == table.base.quote => None,
        Some(quote) => Some(format!("fields are quoted with {}; --quote overrides this", quoted([quote]))),
        None => table.trial.holds(b"\"").then(|| UNQUOTED.to_owned()),
    }
}

pub(super) fn dropped_backslashes(table: &mut Table<'_>) -> Option<String> {
    let found =
        Some(&table.reading.dialect).filter(|found| found.escape != table.base.escape && !found.dump)?;
    // Some writers mean a line break by `\n`, which an escape character does not give.
    let is_letter = |symbol: &u8| symbol.is_ascii_alphabetic() && *symbol != b'N';
    let letter = escaped_symbols(table.trial.text.bytes).find(is_letter).map(char::from);
    let warning = letter.map(|letter| format!(", so `\\{letter}` reads as `{letter}`"));
    let quote = if found.quote == Some(b'\'') { "\"'\"" } else { "'\"'" };
    Some(format!(
        "a backslash is dropped and makes the next character text{}; --escape {quote} turns this off",
        warning.unwrap_or_default(),
    ))
}

/// Databases write null as `\N`, of which an escape character leaves only the letter.
pub(super) fn escaped_nulls(table: &mut Table<'_>) -> Option<String> {
    let Dialect { escape, dump, .. } = table.reading.dialect;
    let is_due = escape == Some(b'\\') && !dump && table.trial.options.nulls.is_none();
    (is_due && escaped_symbols(table.trial.text.bytes).any(|symbol| symbol == b'N'))
        .then(|| "the escape turns `\\N` into `N`; --null N makes every `N` null".to_owned())
}

/// Two stray quotes make one field of all that lies between them, and no error shows it.
pub(super) fn swallowed_lines(table: &mut Table<'_>) -> Option<String> {
    let (fields, Delimiter::Text(delimiter)) = (table.reading.fields(), &table.reading.dialect.delimiter)
    else {
        return None;
    };
    let is_record = |line: &[u8]| memchr::memmem::find_iter(line, delimiter).count() + 1 == fields;
    let swallows = |row: &&Row<'_>| {
        let mut lines =
            row.written().split(|symbol| b"\r\n".contains(symbol)).filter(|line| !line.is_empty());
        // One comma on each line of a text is no sign.
        let least = if fields > 2 || rarely_quotes(&table.reading.dialect.delimiter) { 2 } else { 4 };
        memchr::memchr2(b'\r', b'\n', row.written()).is_some()
            && lines.clone().all(is_record)
            && lines.nth(least - 1).is_some()
    };
    let is_open = table.trial.options.quote.is_none()
        && fields > 1
        && !table.reading.dialect.strict
        && table.trial.holds(b"\"");
    let row = table
        .reading
        .table()
        .iter()
        .take_while(|_| is_open)
        .filter(|row| row.has_width(fields))
        .find(swallows)?;
    Some(format!(
        "a quoted field on line {} takes in lines that each look like a record; if they are, pass --quote none",
        table.line(row.start),
    ))
}

/// Where no field of the sample is quoted, a later stray quote may show that none is meant to be.
pub(super) fn assumed_quote(table: &mut Table<'_>) -> Option<String> {
    let (options, Dialect { quote, delimiter, .. }) = (table.trial.options, &table.reading.dialect);
    let Delimiter::Text(text) = delimiter else { return None };
    let opens_field = |before: &[u8]| table.trial.holds(&[before, b"\""].concat());
    table.quote_is_assumed = options.quote.is_none()
        && super::flags::allows_guesses(options)
        && *quote == Some(b'"')
        && rarely_quotes(delimiter)
        && !table.trial.text.bytes.starts_with(b"\"")
        && ![text, &b"\n"[..], b"\r"].into_iter().any(opens_field);
    None
}

/// R quotes all text, so a bare `NA` among quoted values is its null.
pub(super) fn bare_na(table: &mut Table<'_>) -> Option<String> {
    let options = table.trial.options;
    if !options.tidy || options.nulls.is_some() {
        return None;
    }
    let is_quoted = |&column: &usize| {
        let cells = table.records().iter().filter_map(|row| row.cells().get(column));
        let mut others = cells.filter(|cell| cell.quoted || !matches!(&*cell.text, "" | "NA"));
        others.clone().next().is_some() && others.all(|cell| cell.quoted)
    };
    table.bare_na = (0..table.reading.fields()).filter(is_quoted).collect();
    None
}
