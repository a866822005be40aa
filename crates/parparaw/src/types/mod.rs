//! Column types: what a value shows, which type holds them all, and how a value is converted.
#![allow(unused_variables)]

use arrow_schema::DataType;

use crate::{Options, Result};

/// A type that a column can be declared to have. It reads and prints as the words of `--type`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs)]
pub enum ColumnType {
    Int8,
    Int16,
    Int32,
    Int64,
    UInt8,
    UInt16,
    UInt32,
    UInt64,
    Float32,
    Float64,
    Decimal { precision: u8, scale: u8 },
    Bool,
    Date,
    Time,
    Timestamp,
    TimestampTz,
    String,
    Binary,
}

/// What values have shown about their column, as bits that combine by OR. The default is no values.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Evidence(pub u64);

impl std::ops::BitOrAssign for Evidence {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// The options that bear on how values are spelt and which types are inferred.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spellings {}

/// The type inferred for one column.
#[derive(Clone, Debug)]
pub(crate) struct Inferred {
    pub converter: Converter,
    /// Values that the converter accepts could still change the type or the notes, so the column must be
    /// surveyed while it is converted.
    pub open: bool,
    /// No further value can change the type, so the column needs no survey.
    pub closed: bool,
    /// What to tell the user, each to follow the column's name, and naming the flag that overrides it.
    pub notes: Vec<String>,
}

impl Spellings {
    /// Fails if the options contradict each other.
    pub fn new(options: &Options) -> Result<Self> {
        unimplemented!()
    }

    /// What one value shows. It is UTF-8, trimmed, not empty and not a spelling of null.
    pub fn classify(&self, value: &[u8]) -> Evidence {
        unimplemented!()
    }

    /// The types of all inferred columns of a table, from each one's evidence.
    pub fn infer(&self, columns: &[Evidence]) -> Vec<Inferred> {
        unimplemented!()
    }

    /// The converter for a declared type, with a `strftime` pattern if given. It also takes `007` and `+4`.
    pub fn declared(&self, column_type: ColumnType, pattern: Option<&str>) -> Result<Converter> {
        unimplemented!()
    }

    /// The converter for a field of a user's Arrow schema.
    pub fn for_arrow(&self, data_type: &DataType, pattern: Option<&str>) -> Result<Converter> {
        unimplemented!()
    }

    /// The converter for a pattern alone, which implies the type.
    pub fn for_pattern(&self, pattern: &str) -> Result<Converter> {
        unimplemented!()
    }
}

/// An Arrow type, and the spelling in which a column's values are read. It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Converter {}

impl Converter {
    pub fn text() -> Self {
        unimplemented!()
    }

    pub fn data_type(&self) -> &DataType {
        unimplemented!()
    }

    /// The type's name in messages, as `--type` spells it.
    pub fn name(&self) -> String {
        unimplemented!()
    }

    /// Whether the type is `Utf8` or `Binary`.
    pub fn is_text(&self) -> bool {
        unimplemented!()
    }

    /// Whether every value that the device crate's parser for this type accepts has that same meaning here.
    pub fn is_plain(&self) -> bool {
        unimplemented!()
    }

    /// The bits of a trimmed value that is not empty, in the low bytes, or `None` if it does not fit.
    /// What calls for a note, such as an integer that a float changes, is added to `evidence`.
    pub fn parse(&self, value: &[u8], evidence: &mut Evidence) -> Option<i128> {
        unimplemented!()
    }
}
