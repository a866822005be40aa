//! What only the `parparaw` command and the Python module need. It may change or go in any version.

use std::io::{Read, Seek};

use arrow_array::{ArrayRef, make_array};
use arrow_schema::{ArrowError, DataType};

pub use crate::job::{Draft, Scan, TableSplitter};
pub use crate::json::printable_json;
pub use crate::locate::Pattern;
use crate::{Result, Source};

/// A file that is read only as far as needed, and never spooled. Only this kind can be read in ranges.
///
/// # Errors
/// A failure to seek to its end.
pub fn seekable(name: impl Into<String>, file: impl Read + Seek + Send + 'static) -> Result<Source> {
    Source::seekable(name, file)
}

/// Tells where a [`Pattern`] has found a file. The folders in `path` that are named `key=value` give columns.
pub fn found_at(file: Source, path: &str) -> Source {
    file.found_at(path)
}

/// The same values, in a type that Arrow can show. Without a database of time zones, it knows UTC only as an offset.
///
/// # Errors
/// If the array is not valid.
pub fn for_display(array: ArrayRef) -> Result<ArrayRef, ArrowError> {
    let DataType::Timestamp(unit, Some(_)) = array.data_type() else { return Ok(array) };
    let utc = DataType::Timestamp(*unit, Some("+00:00".into()));
    array.to_data().into_builder().data_type(utc).build().map(make_array)
}
