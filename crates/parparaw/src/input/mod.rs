//! From a file, a pipe or bytes in memory to text that an engine can parse.
#![allow(unused_variables)]

use std::fs::File;
use std::io::Read;
use std::ops::Range;
use std::path::Path;
use std::sync::Arc;

use crate::format::{Dialect, Machine};
use crate::ranges::Ranges;
use crate::{ColumnType, Note, Options, Result};

/// One or more inputs: files, bytes in memory or streams.
pub struct Source {}

impl Source {
    /// The paths of the inputs that are files.
    pub(crate) fn paths(&self) -> Vec<&Path> {
        unimplemented!()
    }

    /// Opens nothing yet. What is read from a stream is kept for later passes: a little in memory, and
    /// the rest in an unnamed file in `spool`.
    pub(crate) fn into_inputs(self, options: &Options, spool: Option<&Path>) -> Result<Vec<Input>> {
        unimplemented!()
    }
}

/// One input, which can be read again and again.
pub(crate) struct Input {}

impl Input {
    /// The name for messages.
    pub fn name(&self) -> &str {
        unimplemented!()
    }

    /// Whether it is a pipe or a reader, which has to be spooled to be read again.
    pub fn is_stream(&self) -> bool {
        unimplemented!()
    }

    /// The bytes of text, where that is known without reading.
    pub fn len(&self) -> Option<u64> {
        unimplemented!()
    }

    /// Starts a pass. Detection runs once, and is remembered. Each section's body is dropped, read or
    /// not, before the next is asked for. Only a `w3c` log has more than one.
    pub fn sections(&mut self) -> Result<Box<dyn Iterator<Item = Result<Section>> + Send>> {
        unimplemented!()
    }

    /// The next pass is the last, so no more of a stream need be kept.
    pub fn stop_spooling(&mut self) {
        unimplemented!()
    }

    /// The name of the encoding that the text is read in, such as `UTF-8`.
    pub fn encoding(&self) -> &'static str {
        unimplemented!()
    }

    /// To call between passes, when a value was not UTF-8. If the encoding was only assumed and the whole
    /// input is better read in a legacy one, later passes do so and this returns true.
    pub fn reconsider_encoding(&mut self) -> Result<bool> {
        unimplemented!()
    }

    /// What was guessed about this input so far.
    pub fn notes(&self) -> Vec<Note> {
        unimplemented!()
    }
}

/// A run of records with one layout.
pub(crate) struct Section {
    pub layout: Arc<Layout>,
    /// What follows the titles and the header.
    pub body: Body,
    /// The start of the body as UTF-8 without dropped lines: about 64 KiB, or enough for a few records.
    pub sample: Arc<[u8]>,
    /// The sample is the whole body.
    pub sample_is_whole: bool,
    /// The line of the original input on which the body starts, counted from 1.
    pub first_line: u64,
}

/// How a section is parsed.
#[derive(Debug)]
pub(crate) struct Layout {
    pub machine: Machine,
    /// The dialect that the machine was made from, if any.
    pub dialect: Option<Dialect>,
    /// The format's name, as `--format` spells it.
    pub format: String,
    pub trim: bool,
    /// The format's own spellings of null, which hold in text columns too.
    pub nulls: Option<Vec<String>>,
    /// The names in the header or the format, as written. Without them, columns are named by position.
    pub names: Option<Vec<String>>,
    /// The types that the format declares, by field.
    pub types: Vec<Option<ColumnType>>,
    /// The number of fields in a record, with the empty one after a trailing delimiter.
    pub fields: usize,
    /// Records end in a delimiter, and no name stands there: the last field is no column while it is empty.
    pub trailing_delimiter: bool,
    pub header: bool,
    /// The lines above the table, given or detected.
    pub skip_lines: u64,
}

/// The text that an engine parses. It starts where a record may start.
pub(crate) struct Body {
    pub bytes: Bytes,
    /// The bytes are UTF-16 in this order, which the engine decodes. Otherwise they are taken as UTF-8.
    pub utf16: Option<Endian>,
    /// The lines that the engine removes before parsing, counted from 0 at the start of the body.
    pub dropped_lines: Ranges,
    /// The machine's state before the first byte.
    pub state: u8,
    /// The text before the body ends in a CR, so an LF at its start ends no further line.
    pub after_cr: bool,
}

impl Body {
    /// The text as UTF-8 without its dropped lines, for reading in sequence.
    pub fn into_reader(self) -> Box<dyn Read + Send> {
        unimplemented!()
    }
}

/// Where a body's bytes are. Files and memory can be read by many threads at once.
pub(crate) enum Bytes {
    /// It is an error if the file ends before the range does.
    File(Arc<File>, Range<u64>),
    Memory(Arc<dyn AsRef<[u8]> + Send + Sync>, Range<usize>),
    Stream(Box<dyn Read + Send>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Endian {
    Little,
    Big,
}

/// Appends the UTF-8 for the characters that start in `units[2..units.len() - 2]`. The two bytes on either
/// side are the neighbouring code units, or zeros at the ends of the input. A lone surrogate or an odd last
/// byte becomes 0xFF, which is reported as any byte that is not UTF-8.
pub(crate) fn decode_utf16(units: &[u8], endian: Endian, text: &mut Vec<u8>) {
    unimplemented!()
}
