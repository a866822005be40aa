//! Finds out how a text is laid out: its format or dialect, what stands above the table, and its header.
//!
//! A guess is made by parsing a sample with the machine that the engines would run, and judging the rows.
//! An option always beats a guess, and every guess that departs from plain CSV with a header gives a note.
//! Nothing is guessed to make an error go away unless the sample has evidence of its own for the guess.

mod delimited;
mod delimiter;
mod first;
mod flags;
mod header;
mod layout;
mod logs;
mod preamble;
mod quoting;
mod reading;
mod rows;
#[cfg(test)]
mod tests;
mod titles;

use parparaw_kernels::table::START;

pub(crate) use first::first_record;
pub(crate) use flags::check;
pub(crate) use layout::Layout;
pub(crate) use logs::{FIELDS_DIRECTIVE, w3c_names};
use rows::Reader;

use crate::format::{Definition, Kind};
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
}

/// Reads the start of a text, growing the sample as far as that takes.
pub(crate) fn head(sample: &mut Sample, options: &Options) -> Result<Head> {
    sample.cover(0)?;
    if sample.bytes.is_empty() {
        return Err(first::no_records(sample, options));
    }
    let recognised = if options.format.is_none() { logs::recognise(sample.text(0), options) } else { None };
    let kind = recognised.as_ref().or(flags::kind(options));
    let definition = match kind {
        Some(Kind::Clf) => Definition::clf(),
        Some(Kind::Combined) => Definition::combined(),
        Some(Kind::W3c) => Definition::w3c(logs::w3c_quotes(&sample.bytes, options)),
        Some(Kind::Custom(definition)) => Definition::clone(definition),
        Some(Kind::Csv | Kind::Rfc4180 | Kind::Tsv) => return delimited::head(sample, options),
        None => {
            return refuse_documents(&sample.bytes, options).and_then(|()| delimited::head(sample, options));
        }
    };
    let note = |_| Note(format!("read as a log in the {} format; --format overrides this", definition.name));
    let notes = recognised.iter().map(note).collect();
    defined_head(sample, definition, kind == Some(&Kind::W3c), notes, options)
}

/// The head of a text whose machine is known.
fn defined_head(
    sample: &mut Sample,
    definition: Definition,
    sectioned: bool,
    mut notes: Vec<Note>,
    options: &Options,
) -> Result<Head> {
    let Definition { name: format, machine, mut names, types, nulls } = definition;
    let header = match &names {
        _ if sectioned => false,
        Some(_) => options.header == Some(true),
        None => {
            let reader = Reader::new(options)?;
            let (rows, _) = reader.rows(&machine, None, sample.text(0));
            delimited::has_header(&rows, options, &mut notes)
        }
    };
    let (mut end, mut state) = (0, START);
    if header {
        let header = first::header(sample, 0, &machine, options)?;
        names.get_or_insert(header.names);
        (end, state) = (header.end, header.state);
    }
    let fields = match &names {
        Some(names) => names.len(),
        None if sectioned => 0,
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
    };
    Ok(Head { layout, notes, sectioned, end, state })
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
