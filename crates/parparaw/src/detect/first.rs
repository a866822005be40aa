//! Reads the record that sets a table's width, however long it is.

use parparaw_kernels::paper::transition_table::{START, emit};

use crate::error::quoted;
use crate::format::{Escapes, Field, Flaw, Machine, Record, Text};
use crate::input::Sample;
use crate::options::{COLUMN_LIMIT, MAX_COLUMNS};
use crate::{Error, Options, Result, Size};

/// The most bytes in a column's name, which is copied many times.
const MAX_NAME: usize = 64 << 20;

/// Fails if a record of which so much has been seen is past a limit.
pub(super) fn check_limits(width: usize, len: usize, options: &Options) -> Result<()> {
    let max_size = options.record_limit();
    if width > MAX_COLUMNS {
        return Err(Error::data(format!("the record has too many fields: {COLUMN_LIMIT}")));
    } else if len > max_size {
        return Err(Error::data(format!(
            "the record is longer than {}; look for an unclosed quote, or raise --max-record-size",
            Size(max_size),
        )));
    }
    Ok(())
}

/// The first record from `start` on, good or bad, and the offset at which it starts. Its own offsets count
/// from `start`. The sample grows to hold it and the byte after its end.
pub(crate) fn first_record(
    sample: &mut Sample,
    start: usize,
    machine: &Machine,
    options: &Options,
) -> Result<Option<(usize, Record)>> {
    loop {
        // Ending the text where the sample does shows how wide an unfinished record is so far.
        let text = Text::new(&sample.bytes[start..], true);
        let is_wanted = |record: &Record| !record.discarded || record.span.end == text.bytes.len();
        let record = machine.records_and_discards(text).find(is_wanted);
        let Some(record) = record.filter(|record| !(record.discarded && sample.whole)) else {
            return Ok(None);
        };
        let offset = start + record.span.start;
        check_limits(record.width, record.span.len(), options)
            .map_err(|error| error.at_line(sample.line_from(offset)))?;
        if sample.whole || record.span.end + 1 < text.bytes.len() {
            return Ok(Some((offset, record)));
        }
        let (len, limit) = (sample.bytes.len(), options.record_limit());
        if record.discarded && offset - start > limit {
            let message = format!("there is no record in the first {}; raise --max-record-size", Size(limit));
            return Err(Error::data(message));
        }
        // Growing fourfold keeps the cost linear, and stops just where the limit can be seen to be passed.
        let past_limit = (offset + limit + 2).max(len + 2);
        sample.grow_to(if len * 4 + 2 >= past_limit { past_limit } else { len * 4 })?;
    }
}

/// The error for a text that has no record.
pub(super) fn no_records(sample: &Sample, options: &Options) -> Error {
    Error::empty(if options.skip_lines.is_some_and(|lines| lines > 0) {
        "the input is empty after the lines that --skip-lines removes"
    } else if !options.drop_lines.is_empty() {
        "the input is empty without the lines that --drop-lines removes"
    } else if sample.bytes.is_empty() {
        "the input is empty"
    } else {
        "the input is empty but for blank lines and comments"
    })
}

/// The offset of the first record from `start` on, and its number of fields. If that record is bad, it is
/// the number in the first good one, for the sake of a run that skips bad records.
pub(super) fn width(
    sample: &mut Sample,
    start: usize,
    machine: &Machine,
    options: &Options,
) -> Result<(usize, usize)> {
    let (offset, first) =
        first_record(sample, start, machine, options)?.ok_or_else(|| no_records(sample, options))?;
    let good = || machine.records(sample.text(start)).find(|record| record.flaw.is_none());
    let width =
        if first.flaw.is_none() { first.width } else { good().map_or(first.width + 1, |good| good.width) };
    check_limits(width, 0, options)?;
    Ok((offset, width))
}

/// A header that has been read.
pub(super) struct Header {
    pub names: Vec<String>,
    /// The offset in the sample of what follows it.
    pub end: usize,
    /// The machine's state there.
    pub state: u8,
}

/// Reads the first record from `start` on as a header.
pub(super) fn header(
    sample: &mut Sample,
    start: usize,
    machine: &Machine,
    escapes: Option<&Escapes>,
    options: &Options,
) -> Result<Header> {
    let (_, record) =
        first_record(sample, start, machine, options)?.ok_or_else(|| no_records(sample, options))?;
    let names = names(sample, start, machine, escapes, &record)?;
    let (end, state) = (start + record.span.end + 1, record.next_state);
    if end > sample.bytes.len() {
        return Ok(Header { names, end: sample.bytes.len(), state: START });
    }
    let line_feed = machine.step(state, b'\n');
    Ok(if sample.splits_crlf(end) && line_feed.emit & emit::DISCARD != 0 {
        Header { names, end: end + 1, state: line_feed.next }
    } else {
        Header { names, end, state }
    })
}

fn names(
    sample: &Sample,
    start: usize,
    machine: &Machine,
    escapes: Option<&Escapes>,
    header: &Record,
) -> Result<Vec<String>> {
    let text = &sample.bytes[start..];
    let excerpt = || quoted(&text[header.span.clone()]);
    match header.flaw {
        Some(Flaw::Symbol(at)) => {
            let symbol = text[at..].utf8_chunks().next().and_then(|chunk| chunk.valid().chars().next());
            let symbol = quoted(&text[at..at + symbol.map_or(1, char::len_utf8)]);
            let advice =
                "if its quotes are text, pass --quote none or --escape, and for a title --skip-lines";
            let is_after_quote = text[..at].trim_ascii_end().ends_with(b"\"");
            let place = if is_after_quote { "after a closing quote" } else { "where it cannot stand" };
            let problem = format!("the header has {symbol} {place}: {}; {advice}", excerpt());
            return Err(Error::data(problem).at_line(sample.line_at(start + at)));
        }
        Some(Flaw::CutShort(at)) => {
            let advice = "if the quote is text, pass --quote none, and for a title --skip-lines";
            let problem = format!("a quote in the header is never closed: {}; {advice}", excerpt());
            return Err(Error::data(problem).at_line(sample.line_from(start + at)));
        }
        None => {}
    }
    let name = |mut field: Field| {
        if let Some(escapes) = escapes {
            escapes.resolve(&std::mem::take(&mut field.bytes), &mut field.bytes);
        }
        let line = |error: Error| error.at_line(sample.line_from(start + field.start));
        if field.bytes.len() > MAX_NAME {
            let problem =
                format!("a name is longer than {}; if the line is data, pass --no-header", Size(MAX_NAME));
            return Err(line(Error::data(problem)));
        }
        String::from_utf8(field.bytes).map_err(|error| line(not_text(error.as_bytes())))
    };
    machine.fields(text, header).map(name).collect()
}

pub(super) fn not_text(name: &[u8]) -> Error {
    Error::data(format!("the name {} is not valid UTF-8; name the input's --encoding", quoted(name)))
}
