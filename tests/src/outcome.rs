//! What reading gives, in a form that is easy to compare and to print.

use std::fmt;

use arrow_schema::DataType;
use parparaw::ErrorKind;

/// Bytes that print as a byte string.
#[derive(Clone, Default, PartialEq, Eq)]
pub struct Bytes(pub Vec<u8>);

impl fmt::Debug for Bytes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 2000;
        write!(f, "b\"{}\"", self.0[..self.0.len().min(SHOWN)].escape_ascii())?;
        if self.0.len() > SHOWN { write!(f, " and {} more bytes", self.0.len() - SHOWN) } else { Ok(()) }
    }
}

/// One cell of a table.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Value {
    /// No value.
    Null,
    /// Text or binary.
    Text(Bytes),
    /// Any other value as Arrow stores it: an integer, a count of days, the bits of a float and so on.
    Bits(i128),
}

/// A table, and what was lost on the way to it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    /// Each column's name and type.
    pub columns: Vec<(String, DataType)>,
    /// The cells, row by row.
    pub rows: Vec<Vec<Value>>,
    /// The number of records kept.
    pub records: u64,
    /// The number of bad records left out.
    pub skipped: u64,
    /// The number of bad values that became null.
    pub nulled: u64,
    /// The line and text of each entry in the rejects file.
    pub rejects: Vec<(u64, String)>,
}

/// An error, without its words.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Failure {
    /// What kind of thing went wrong.
    pub kind: ErrorKind,
    /// The line in the original input.
    pub line: Option<u64>,
    /// The name of the column.
    pub column: Option<String>,
}

impl From<parparaw::Error> for Failure {
    fn from(error: parparaw::Error) -> Self {
        Self { kind: error.kind(), line: error.line(), column: error.column().map(str::to_owned) }
    }
}

/// What reading a case gives.
pub type Outcome = Result<Table, Failure>;

/// The first way in which two outcomes differ.
pub(crate) fn difference(expected: &Outcome, actual: &Outcome) -> Option<String> {
    fn differ<T: PartialEq + fmt::Debug>(what: impl fmt::Display, expected: T, actual: T) -> Option<String> {
        (expected != actual).then(|| format!("{what}: expected {expected:?}, got {actual:?}"))
    }
    fn first<T: PartialEq + fmt::Debug>(what: &str, expected: &[T], actual: &[T]) -> Option<String> {
        let at = (0..expected.len().max(actual.len())).find(|&at| expected.get(at) != actual.get(at))?;
        differ(format_args!("{what} {at}"), expected.get(at), actual.get(at))
    }
    let (Ok(expected), Ok(actual)) = (expected, actual) else {
        return differ("the error", expected.as_ref().err(), actual.as_ref().err());
    };
    let counts = |table: &Table| (table.records, table.skipped, table.nulled);
    first("column", &expected.columns, &actual.columns)
        .or_else(|| first("row", &expected.rows, &actual.rows))
        .or_else(|| differ("kept, skipped and nulled", counts(expected), counts(actual)))
        .or_else(|| first("reject", &expected.rejects, &actual.rejects))
}
