//! What detection finds.

use crate::ColumnType;
use crate::format::{Delimiter, Dialect, Escapes, Machine, Record};
use crate::options::MAX_COLUMNS;
use crate::types::trim_blanks;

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
    /// What is left to replace in text.
    pub escapes: Option<Escapes>,
    /// An empty field is an empty text, as a dump has `\N` for null.
    pub keeps_empty: bool,
    /// The fields in which a bare `NA` is null, since their other values are quoted.
    pub bare_na: Vec<usize>,
    /// The one other width that all the first records have, where the header is the odd one out.
    pub width_below_header: Option<usize>,
    /// Nothing has shown that the quote encloses fields, and the delimiter is one that mostly goes without.
    pub quote_is_assumed: bool,
}

impl Layout {
    /// Whether a record in `bytes` repeats the header. In one column, a value may do so by chance.
    pub fn is_header(&self, bytes: &[u8], record: &Record) -> bool {
        let Some(names) = self.names.as_ref().filter(|names| self.header && names.len() > 1) else {
            return false;
        };
        let mut fields = self.machine.borrowed_fields(bytes, record);
        let is_next = |name: &String| {
            fields.next().is_some_and(|field| trim_blanks(&field.bytes) == trim_blanks(name.as_bytes()))
        };
        record.flaw.is_none()
            && (names.len()..=self.fields).contains(&record.width)
            && names.iter().all(is_next)
    }

    /// Whether a record in `bytes` has the table's width, or differs only by empty fields that are forgiven.
    pub fn fits(&self, bytes: &[u8], record: &Record) -> bool {
        // Without its delimiter and a line end, the last record may have been cut.
        let may_lack_one = self.trailing_delimiter && record.span.end < bytes.len();
        let is_near = || {
            let mut surplus = self.machine.borrowed_fields(bytes, record).skip(self.fields);
            (self.fields - usize::from(may_lack_one)..=MAX_COLUMNS).contains(&record.width)
                && surplus.all(|field| !field.quoted && trim_blanks(&field.bytes).is_empty())
        };
        record.flaw.is_none() && (record.width == self.fields || (self.forgives_empty_fields() && is_near()))
    }

    /// Whether a record may have empty fields past the table's width. In one column, `a,` may as well be a value.
    pub fn forgives_empty_fields(&self) -> bool {
        let is_lenient = |dialect: &Dialect| !dialect.strict && dialect.delimiter != Delimiter::Whitespace;
        self.fields > 1 + usize::from(self.trailing_delimiter)
            && self.dialect.as_ref().is_some_and(is_lenient)
    }
}
