//! Detection for CSV and its relatives: finds the table in a sample, and makes each guess about it in turn.

use parparaw_kernels::paper::transition_table::START;

use super::delimiter::{self, Choice};
use super::guesses::{self, Table};
use super::preamble::{self, Remarks};
use super::reading::{Edge, Trial};
use super::rows::Reader;
use super::{Head, Layout, first, flags, quoting};
use crate::format::{Dialect, Escapes, Kind, Text};
use crate::input::Sample;
use crate::{Note, Options, Ragged, Result};

pub(super) fn head(sample: &mut Sample, options: &Options) -> Result<Head> {
    let (reader, mut notes) = (Reader::new(options)?, Vec::new());
    let mut table = find_table(sample, &reader, options, &mut notes)?;
    notes.extend(guesses::ALL.iter().filter_map(|guess| guess(&mut table)).map(Note));
    let may_widen = options.ragged == Ragged::Pad && table.reading.table().iter().any(|row| row.width > 1);
    let Table {
        mut start,
        header,
        header_rows,
        edge,
        fields,
        keeps_empty,
        bare_na,
        width_below_header,
        quote_is_assumed,
        ..
    } = table;
    let (mut dialect, mut machine) = (table.reading.dialect.clone(), table.reading.machine.clone());
    drop(table.reading);

    let skip_lines = if start > 0 { sample.line_at(start) - 1 } else { options.skip_lines.unwrap_or(0) };
    let (first_row, width) = first::width(sample, start, &machine, options)?;
    let (fields, table_machine) = (fields.unwrap_or_else(|| edge.fields(width)), machine.clone());
    if fields == 1 && !may_widen {
        dialect.keep_blank_lines = true;
        dialect.doubled_cr = !dialect.strict && doubles_cr(&sample.bytes);
        machine = dialect.machine()?;
    }
    let escapes = dialect.escape.filter(|_| dialect.dump).map(Escapes::of_dumps);
    let (mut names, mut state) = (None, START);
    if header {
        let mut header = first::header(sample, first_row, &machine, escapes.as_ref(), options)?;
        match edge {
            Edge::TrailingAbove => header.names.truncate(fields),
            Edge::RowNames => header.names.insert(0, String::new()),
            _ => {}
        }
        (names, start, state) = (Some(header.names), header.end, header.state);
        for _ in 1..header_rows {
            let (row, _) = first::width(sample, start, &table_machine, options)?;
            first::Header { end: start, state, .. } = first::header(sample, row, &machine, None, options)?;
        }
    }
    let format = if dialect.dump { Some(&crate::Format::DUMP) } else { options.format.as_ref() };
    let layout = Layout {
        machine,
        dialect: Some(dialect),
        format: format.map_or_else(|| "csv".to_owned(), ToString::to_string),
        trim: options.trim,
        nulls: None,
        names,
        types: Vec::new(),
        fields,
        trailing_delimiter: matches!(edge, Edge::Trailing | Edge::TrailingBelow),
        header,
        skip_lines,
        escapes,
        keeps_empty,
        bare_na,
        width_below_header,
        quote_is_assumed,
    };
    Ok(Head { layout, notes, sectioned: false, end: start, state, is_padded: false })
}

/// Whether every LF follows two CRs, as when CRLF was written in text mode on Windows.
fn doubles_cr(text: &[u8]) -> bool {
    text.contains(&b'\n') && memchr::memchr_iter(b'\n', text).all(|at| text[..at].ends_with(b"\r\r"))
}

/// Finds where the table starts, and the reading that explains most of it.
fn find_table<'a>(
    sample: &'a mut Sample,
    reader: &'a Reader,
    options: &'a Options,
    notes: &mut Vec<Note>,
) -> Result<Table<'a>> {
    let is_exact = matches!(flags::kind(options), Some(Kind::Rfc4180 | Kind::Dump));
    let finds_titles = options.skip_lines.is_none() && !is_exact;
    let mut base = flags::dialect(options)?;
    let mut is_settled = options.delimiter.is_some() || !flags::allows_guesses(options);
    let mut top = 0;
    if let Some((delimiter, next)) = preamble::separator(sample).filter(|_| !is_exact) {
        let named = Dialect { delimiter, ..base.clone() };
        if !is_settled && named.machine().is_ok() {
            (base, is_settled) = (named, true);
        }
        notes.push(Note(format!(
            "the `sep=` line is skipped, and {}",
            delimiter::separated_by(&base.delimiter)
        )));
        top = next;
    }
    let finds_remarks = finds_titles && options.comment.is_none();
    let remarks = if finds_remarks { Remarks::find(sample, top)? } else { None };
    let mut start = remarks.as_ref().map_or(top, |remarks| remarks.span.end);
    sample.cover(start)?;

    let sample = &*sample;
    let mut trial = Trial { text: visible(sample, start), reader, options, finds_titles };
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
        trial = Trial { text: visible(sample, start), finds_titles: false, ..trial };
        reading = trial.read(reading.dialect.clone()).unwrap_or(reading);
    }
    Ok(Table::new(sample, (top, start), trial, base, is_settled, Choice { reading, passed_over }))
}

/// The sample from `start`. Where even the first line is cut, its start has to do for all of it.
fn visible(sample: &Sample, start: usize) -> Text<'_> {
    let text = sample.text(start);
    Text { last: text.last || memchr::memchr2(b'\n', b'\r', text.bytes).is_none(), ..text }
}
