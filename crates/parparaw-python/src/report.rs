//! What `convert` and `inspect` tell, as the fields of the classes in `python/parparaw/_convert.py`.

use arrow_array::RecordBatch;
use parparaw::{Inspection, Report};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::errors::exception;
use crate::table::{self, Batch};

pub struct Converted(pub Report);

impl<'py> IntoPyObject<'py> for Converted {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let fields = PyDict::new(py);
        fields.set_item("notes", table::notes(&self.0.notes))?;
        fields.set_item("stats", table::stats(py, &self.0.stats)?)?;
        Ok(fields)
    }
}

pub struct Inspected(pub Inspection);

impl<'py> IntoPyObject<'py> for Inspected {
    type Target = PyDict;
    type Output = Bound<'py, PyDict>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        let (fields, found) = (PyDict::new(py), self.0);
        fields.set_item("format", found.format)?;
        fields.set_item("delimiter", found.delimiter)?;
        fields.set_item("quote", found.quote)?;
        fields.set_item("escape", found.escape)?;
        fields.set_item("comment", found.comment)?;
        fields.set_item("encoding", found.encoding)?;
        fields.set_item("header", found.header)?;
        fields.set_item("skip_lines", found.skip_lines)?;
        fields.set_item("rows", Batch(found.rows.unwrap_or_else(|| RecordBatch::new_empty(found.schema))))?;
        fields.set_item("notes", table::notes(&found.report.notes))?;
        fields.set_item("error", found.error.map(|error| exception(error).into_value(py)))?;
        Ok(fields)
    }
}
