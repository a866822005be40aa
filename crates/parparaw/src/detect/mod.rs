//! Finds out how a text is laid out.

mod first;
mod flags;
mod logs;

use parparaw_kernels::table::{START, emit};

pub(crate) use first::first_record;
pub(crate) use flags::check;
pub(crate) use logs::{FIELDS_DIRECTIVE, w3c_names};

use crate::format::{Definition, Dialect, Kind};
use crate::input::{Layout, Sample};
use crate::{Error, Note, Options, Result};

/// What stands at the start of a text.
pub(crate) struct Head {
    pub layout: Layout,
    pub notes: Vec<Note>,
    /// The text is a log in which directives name the fields.
    pub sectioned: bool,
    /// The offset in the sample at which the body starts, and the machine's state there.
    pub end: usize,
    pub state: u8,
}

pub(crate) fn head(sample: &mut Sample, options: &Options) -> Result<Head> {
    sample.cover(0)?;
    let empty = || Error::data("the input is empty");
    if sample.bytes.is_empty() {
        return Err(empty());
    }
    let kind = flags::kind(options).cloned().or_else(|| logs::recognise(sample.text(0), options));
    let (definition, mut dialect) = match &kind {
        Some(Kind::Clf) => (Definition::clf(), None),
        Some(Kind::Combined) => (Definition::combined(), None),
        Some(Kind::W3c) => (Definition::w3c(logs::w3c_quotes(&sample.bytes, options)), None),
        Some(Kind::Custom(definition)) => (Definition::clone(definition), None),
        _ => {
            let dialect = flags::dialect(options)?;
            let name = options.format.as_ref().map_or("csv".to_owned(), ToString::to_string);
            (
                Definition { name, machine: dialect.machine()?, names: None, types: Vec::new(), nulls: None },
                Some(dialect),
            )
        }
    };
    let Definition { name, mut machine, mut names, types, nulls } = definition;
    let sectioned = kind == Some(Kind::W3c);
    let header = !sectioned && options.header.unwrap_or(names.is_none());
    let (mut fields, mut end, mut state) = (names.as_ref().map_or(0, Vec::len), 0, START);
    if !sectioned && (header || names.is_none()) {
        let (start, mut record) = first_record(sample, 0, &machine, options)?.ok_or_else(empty)?;
        let mut from = 0;
        if let Some(dialect) = dialect.as_mut().filter(|_| record.width == 1) {
            *dialect = Dialect { keep_blank_lines: true, ..dialect.clone() };
            machine = dialect.machine()?;
            from = start;
            record = first_record(sample, from, &machine, options)?.ok_or_else(empty)?.1;
        }
        if header {
            names.get_or_insert(first::names(sample, from, &machine, &record)?);
            (end, state) = ((from + record.span.end + 1).min(sample.bytes.len()), record.next_state);
            let line_feed = machine.step(state, b'\n');
            if sample.splits_crlf(end) && line_feed.emit & emit::DISCARD != 0 {
                (end, state) = (end + 1, line_feed.next);
            }
        }
        fields = names.as_ref().map_or(record.width, Vec::len);
    }
    let skip_lines = options.skip_lines.unwrap_or(0);
    let (trim, trailing_delimiter) = (options.trim, false);
    let layout = Layout {
        machine,
        dialect,
        format: name,
        trim,
        nulls,
        names,
        types,
        fields,
        trailing_delimiter,
        header,
        skip_lines,
    };
    Ok(Head { layout, notes: Vec::new(), sectioned, end, state })
}
