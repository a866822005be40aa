//! Finds out how a text is laid out: its format or dialect, what stands above the table, and its header.
//!
//! A guess is made by parsing a sample with the machine that the engines would run, and judging the rows.
//! An option always beats a guess, and every guess that departs from plain CSV with a header gives a note.
//! Nothing is guessed to make an error go away unless the sample has evidence of its own for the guess.
//!
//! `logs` recognises whole formats, `guesses` lists what is guessed about delimited text, and `ending` judges
//! the end of a text.

mod delimited;
mod delimiter;
mod dump;
mod ending;
mod first;
mod flags;
mod footer;
mod guesses;
mod header;
mod layout;
mod lines;
mod logs;
mod preamble;
mod quoting;
mod reading;
mod rows;
mod shape;
#[cfg(test)]
mod tests;
mod titles;

use parparaw_kernels::paper::transition_table::START;

pub(crate) use ending::Ending;
pub(crate) use first::first_record;
pub(crate) use flags::check;
pub(crate) use layout::Layout;
pub(crate) use logs::{FIELDS_DIRECTIVE, w3c_names};
pub(crate) use quoting::UNQUOTED;
use rows::Reader;

use crate::format::Definition;
use crate::input::Sample;
use crate::{Error, Note, Options, Result};

/// What stands at the start of a text.
pub(crate) struct Head {
    pub layout: Layout,
    pub notes: Vec<Note>,
    /// The text is a log in which directives name the fields.
    pub sectioned: bool,
    /// The offset in the sample at which the body starts.
    pub end: usize,
    /// The machine's state there.
    pub state: u8,
    /// The sample had padding at its end, which has been taken off.
    pub is_padded: bool,
}

/// Reads the start of a text, growing the sample as far as that takes.
pub(crate) fn head(sample: &mut Sample, options: &Options) -> Result<Head> {
    sample.cover(0)?;
    let len = sample.bytes.len();
    if sample.whole {
        sample.bytes.truncate(ending::unpadded_len(&sample.bytes, options));
    }
    if sample.bytes.is_empty() {
        return Err(first::no_records(sample, options));
    }
    let is_padded = sample.whole && sample.bytes.len() < len;
    let head = match logs::known(sample.text(0), options) {
        Some((known, note)) => known_head(sample, known, note.map(Note).into_iter().collect(), options),
        None if options.format.is_some() => delimited::head(sample, options),
        None => refuse_documents(&sample.bytes, options).and_then(|()| delimited::head(sample, options)),
    };
    Ok(Head { is_padded, ..head? })
}

/// A format that is no dialect of CSV.
struct Known {
    definition: Definition,
    /// As in [`Head`].
    sectioned: bool,
    /// The fields in a record, where they are more than the definition names.
    fields: usize,
    is_headerless: bool,
}

impl Known {
    fn new(definition: Definition) -> Self {
        Self { definition, sectioned: false, fields: 0, is_headerless: false }
    }
}

/// The head of a text whose machine is known.
fn known_head(sample: &mut Sample, known: Known, mut notes: Vec<Note>, options: &Options) -> Result<Head> {
    let Known { definition, sectioned, fields, is_headerless } = known;
    let Definition { name: format, machine, mut names, types, nulls, escapes } = definition;
    let header = match &names {
        _ if sectioned || is_headerless => false,
        Some(_) => options.header == Some(true),
        None => {
            let reader = Reader::new(options)?;
            let (rows, _) = reader.rows(&machine, None, sample.text(0));
            let (header, note) = header::has_header(&rows, options);
            notes.extend(note.map(Note));
            header
        }
    };
    let (mut end, mut state) = (0, START);
    if header {
        let header = first::header(sample, 0, &machine, escapes.as_ref(), options)?;
        names.get_or_insert(header.names);
        (end, state) = (header.end, header.state);
    }
    let fields = match &names {
        Some(names) => names.len().max(fields),
        None if sectioned || fields > 0 => fields,
        None => first::width(sample, 0, &machine, options)?.1,
    };
    let layout = Layout {
        machine,
        dialect: None,
        format,
        trim: options.trim,
        nulls,
        names,
        types,
        fields,
        trailing_delimiter: false,
        header,
        skip_lines: options.skip_lines.unwrap_or(0),
        escapes,
        keeps_empty: false,
        bare_na: Vec::new(),
        width_below_header: None,
        quote_is_assumed: false,
    };
    Ok(Head { layout, notes, sectioned, end, state, is_padded: false })
}

/// Fails for text that is no table but might pass for one, unless the options describe a dialect.
fn refuse_documents(text: &[u8], options: &Options) -> Result<()> {
    let ink = text.iter().take(256).filter(|symbol| !symbol.is_ascii_whitespace());
    let start: Vec<u8> = ink.map(u8::to_ascii_lowercase).collect();
    let kinds = [
        ("{\"", "JSON"),
        ("[{\"", "JSON"),
        ("<?xml", "XML"),
        ("<!doctypehtml", "HTML"),
        ("<html", "HTML"),
        ("<table", "HTML"),
        ("{\\rtf", "a rich-text document"),
        ("versionhttps://git-lfs", "a Git LFS pointer"),
    ];
    match kinds.iter().find(|(opening, _)| start.starts_with(opening.as_bytes())) {
        Some((_, kind)) if flags::dialect_flags(options).next().is_none() => Err(Error::data(format!(
            "the input looks like {kind}, not delimited text; --format csv reads it all the same"
        ))),
        _ => Ok(()),
    }
}
