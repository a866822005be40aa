//! Detection for CSV and its relatives, and the notes that tell what was guessed.

use parparaw_kernels::table::START;

use super::delimiter::{self, Choice};
use super::header::{Below, Verdict};
use super::preamble::{self, Remarks};
use super::reading::{Edge, Reading, Trial};
use super::rows::{Reader, Row};
use super::{Head, Layout, first, flags, quoting};
use crate::error::quoted;
use crate::format::{Delimiter, Dialect, Kind, Machine, Text};
use crate::input::Sample;
use crate::{Note, Options, Ragged, Result};

/// The table in a sample.
struct Table {
    /// The offset in the sample of its first row, or of the blank lines above it where nothing is skipped.
    start: usize,
    dialect: Dialect,
    machine: Machine,
    header: bool,
    edge: Edge,
    /// Some row has several fields.
    has_wide_row: bool,
}

pub(super) fn head(sample: &mut Sample, options: &Options) -> Result<Head> {
    let mut notes = Vec::new();
    let Table { mut start, mut dialect, mut machine, header, edge, has_wide_row } =
        find_table(sample, options, &mut notes)?;
    let skip_lines = if start > 0 { sample.line_at(start) - 1 } else { options.skip_lines.unwrap_or(0) };
    let may_widen = options.ragged == Ragged::Pad && has_wide_row;

    let (first_row, width) = first::width(sample, start, &machine, options)?;
    let fields = edge.fields(width);
    if fields == 1 && !may_widen {
        dialect.keep_blank_lines = true;
        machine = dialect.machine()?;
    }
    let (mut names, mut state) = (None, START);
    if header {
        let mut header = first::header(sample, first_row, &machine, options)?;
        match edge {
            Edge::TrailingAbove => header.names.truncate(fields),
            Edge::RowNames => header.names.insert(0, String::new()),
            _ => {}
        }
        (names, start, state) = (Some(header.names), header.end, header.state);
    }
    notes.extend(edge_note(edge));
    let layout = Layout {
        machine,
        dialect: Some(dialect),
        format: options.format.as_ref().map_or_else(|| "csv".to_owned(), ToString::to_string),
        trim: options.trim,
        nulls: None,
        names,
        types: Vec::new(),
        fields,
        trailing_delimiter: matches!(edge, Edge::Trailing | Edge::TrailingBelow),
        header,
        skip_lines,
    };
    Ok(Head { layout, notes, sectioned: false, end: start, state })
}

fn find_table(sample: &mut Sample, options: &Options, notes: &mut Vec<Note>) -> Result<Table> {
    let is_strict = flags::kind(options) == Some(&Kind::Rfc4180);
    let finds_titles = options.skip_lines.is_none() && !is_strict;
    let mut base = flags::dialect(options)?;
    let mut is_settled = options.delimiter.is_some() || !flags::allows_guesses(options);
    let mut top = 0;
    if let Some((delimiter, next)) = preamble::separator(sample).filter(|_| !is_strict) {
        let named = Dialect { delimiter, ..base.clone() };
        if !is_settled && named.machine().is_ok() {
            (base, is_settled) = (named, true);
        }
        notes.push(Note(format!("the `sep=` line is skipped, and {}", separated_by(&base.delimiter))));
        top = next;
    }
    let finds_remarks = finds_titles && options.comment.is_none();
    let remarks = if finds_remarks { Remarks::find(sample, top)? } else { None };
    let mut start = remarks.as_ref().map_or(top, |remarks| remarks.span.end);
    sample.cover(start)?;

    let reader = Reader::new(options)?;
    let trial = Trial { text: visible(sample, start), reader: &reader, options, finds_titles };
    let choice = if is_settled { None } else { delimiter::choose(&trial, &base) };
    let Choice { mut reading, passed_over } = match choice {
        Some(choice) => choice,
        None => {
            base.machine()?;
            let reading = quoting::settle(&trial, base.clone()).expect("the dialect has just been compiled");
            Choice { reading, passed_over: None }
        }
    };
    if let Some(earlier) = remarks.and_then(|remarks| remarks.table_start(sample, &trial, &reading)) {
        start = earlier;
        let trial = Trial { text: visible(sample, start), finds_titles: false, ..trial };
        reading = trial.read(reading.dialect.clone()).unwrap_or(reading);
        if sample.line_start(start) < start {
            let line = sample.line_at(start);
            notes.push(Note(format!(
                "the names are taken from the remark on line {line}; --skip-lines {line} leaves it out"
            )));
        }
    } else if reading.titles > 0 {
        start += reading.table()[0].start;
    }
    notes.extend(skip_note(sample, top, start));
    match passed_over {
        Some(delimiter) => notes.push(Note(format!(
            "read as one column; to split it at {}, pass --delimiter {}",
            plural(&delimiter),
            as_flag(&delimiter),
        ))),
        None if reading.dialect.delimiter != base.delimiter => {
            notes.push(Note(separated_by(&reading.dialect.delimiter)));
        }
        None => {}
    }
    notes.extend(options.delimiter.as_ref().and_then(|given| unused_delimiter_note(given, &reading)));
    notes.extend(quoting_notes(&reading.dialect, &base, trial.text.bytes));
    notes.extend(escaped_null_note(&reading.dialect, trial.text.bytes));
    let header = has_header(reading.table(), options, notes);
    let edge = if header || reading.edge == Edge::Trailing { reading.edge } else { Edge::Even };
    let has_wide_row = reading.table().iter().any(|row| row.width > 1);
    Ok(Table { start, dialect: reading.dialect, machine: reading.machine, header, edge, has_wide_row })
}

/// The sample from `start`. Where even the first line is cut, its start has to do for all of it.
fn visible(sample: &Sample, start: usize) -> Text<'_> {
    let text = sample.text(start);
    Text { last: text.last || memchr::memchr2(b'\n', b'\r', text.bytes).is_none(), ..text }
}

/// Whether the first of these rows is a header, as the user says or else as it looks.
pub(super) fn has_header(table: &[Row<'_>], options: &Options, notes: &mut Vec<Note>) -> bool {
    let verdict = match (options.header, table) {
        (Some(header), _) => return header,
        (None, [first, records @ ..]) => Below::new(records).judge(first),
        (None, []) => Verdict::Header,
    };
    let note = match verdict {
        Verdict::Assumed if options.names.is_some() => {
            "the first row is taken as a header, and --names replaces it; if it is data, pass --no-header"
        }
        Verdict::Header | Verdict::Assumed => return true,
        Verdict::Doubtful => {
            "the first row is taken as the header, though it is much like the rest; if it is data, pass --no-header"
        }
        Verdict::Data => {
            "the first row looks like data, so there is no header; if it holds the names, pass --header"
        }
    };
    notes.push(Note(note.to_owned()));
    verdict != Verdict::Data
}

fn plural(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "blanks".to_owned(),
        Delimiter::Text(text) if text == b"\t" => "tabs".to_owned(),
        Delimiter::Text(text) => quoted(text),
    }
}

fn as_flag(delimiter: &Delimiter) -> String {
    match delimiter {
        Delimiter::Whitespace => "whitespace".to_owned(),
        Delimiter::Text(text) if text == b"\t" => "tab".to_owned(),
        Delimiter::Text(text) => format!("'{}'", crate::error::escaped(text)),
    }
}

fn separated_by(delimiter: &Delimiter) -> String {
    format!("fields are separated by {}; --delimiter overrides this", plural(delimiter))
}

/// Tells of the lines from `top` up to that of `start`, unless they are blank.
fn skip_note(sample: &Sample, top: usize, start: usize) -> Option<Note> {
    let skipped = sample.bytes[top..sample.line_start(start).max(top)].trim_ascii_start();
    let excerpt =
        quoted(skipped.split(|byte| b"\r\n".contains(byte)).next().filter(|line| !line.is_empty())?);
    let lines = match (sample.line_at(top), sample.line_at(start) - 1) {
        (first, last) if first == last => format!("line {first} ({excerpt}) is"),
        (first, last) => format!("lines {first} to {last} ({excerpt} and on) are"),
    };
    Some(Note(format!("{lines} skipped as standing above the table; --skip-lines overrides this")))
}

/// Tells of a given delimiter that the first row lacks, where that has a usual one.
fn unused_delimiter_note(given: &Delimiter, reading: &Reading<'_>) -> Option<Note> {
    let [only] = reading.table().first()?.cells() else { return None };
    let other = only.text.bytes().find(|symbol| b",;\t|".contains(symbol)).filter(|_| !only.quoted)?;
    let (given, other) = (plural(given), as_flag(&Delimiter::Text(vec![other])));
    Some(Note(format!("the first row has no {given}, so it is one column; --delimiter {other} splits it")))
}

/// Databases write null as `\N`, of which an escape character leaves only the letter.
fn escaped_null_note(dialect: &Dialect, text: &[u8]) -> Option<Note> {
    let is_due = dialect.escape == Some(b'\\') && quoting::escaped_symbols(text).any(|symbol| symbol == b'N');
    is_due.then(|| Note("the escape turns `\\N` into `N`; --null N makes every `N` null".to_owned()))
}

fn quoting_notes(found: &Dialect, base: &Dialect, text: &[u8]) -> Vec<Note> {
    let mut notes = Vec::new();
    if found.skip_blanks {
        let flag = as_flag(&found.delimiter);
        notes.push(format!("the blanks after each delimiter are dropped; --delimiter {flag} keeps them"));
    }
    match found.quote {
        quote if quote == base.quote => {}
        Some(quote) => {
            notes.push(format!("fields are quoted with {}; --quote overrides this", quoted([quote])))
        }
        None => notes.push("quotes are read as text; --quote '\"' overrides this".to_owned()),
    }
    if found.escape != base.escape {
        // Some writers mean a line break by `\n`, which an escape character does not give.
        let is_letter = |symbol: &u8| symbol.is_ascii_alphabetic() && *symbol != b'N';
        let letter = quoting::escaped_symbols(text).find(is_letter).map(char::from);
        let warning = letter.map(|letter| format!(", so `\\{letter}` reads as `{letter}`"));
        let quote = if found.quote == Some(b'\'') { "\"'\"" } else { "'\"'" };
        notes.push(format!(
            "a backslash is dropped and makes the next character text{}; --escape {quote} turns this off",
            warning.unwrap_or_default(),
        ));
    }
    notes.into_iter().map(Note).collect()
}

fn edge_note(edge: Edge) -> Option<Note> {
    let text = match edge {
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
    Some(Note(text.to_owned()))
}
