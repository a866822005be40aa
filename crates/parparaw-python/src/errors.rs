//! The library's errors as Python's exceptions.

use std::io;

use parparaw::{Error, ErrorKind};
use pyo3::prelude::*;

pyo3::import_exception!(parparaw._errors, DataError);
pyo3::import_exception!(parparaw._errors, DeviceError);
pyo3::import_exception!(parparaw._errors, OptionError);

/// A failure to read is the `OSError` that `open` would raise. Each has the error's place and notes.
pub fn exception(error: Error) -> PyErr {
    let message = error.to_string();
    let exception = match error.kind() {
        ErrorKind::Usage => OptionError::new_err(message),
        ErrorKind::Data => DataError::new_err(message),
        ErrorKind::Device => DeviceError::new_err(message),
        _ => io::Error::new(error.io_kind().unwrap_or(io::ErrorKind::Other), message).into(),
    };
    Python::attach(|py| describe(exception.value(py), &error)).err().unwrap_or(exception)
}

fn describe(exception: &Bound<'_, PyAny>, error: &Error) -> PyResult<()> {
    exception.setattr("file", error.file())?;
    exception.setattr("line", error.line())?;
    exception.setattr("column", error.column())?;
    for note in error.notes() {
        exception.call_method1("add_note", (format!("note: {note}"),))?;
    }
    Ok(())
}
