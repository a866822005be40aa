//! What detection finds.

use crate::ColumnType;
use crate::format::{Dialect, Machine};

/// How a section is parsed.
#[derive(Clone, Debug, PartialEq)]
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
