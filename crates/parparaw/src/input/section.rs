//! What an input is made of once its layout is known.

use std::sync::Arc;

use super::Body;
use crate::ColumnType;
use crate::format::{Dialect, Machine, Record, Text};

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

impl Section {
    /// The records that end in the sample.
    pub fn sampled_records(&self) -> impl Iterator<Item = Record> {
        let text = Text { state: self.body.state, ..Text::new(&self.sample, self.sample_is_whole) };
        self.layout.machine.records(text)
    }
}

/// How a section is parsed.
#[derive(Clone, Debug)]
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
