//! Rows in memory, as objects that Arrow libraries take.

use arrow_array::RecordBatch;
use arrow_schema::Schema;
use parparaw::{Note, Stats};
use pyo3::exceptions::{PyNotImplementedError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::export::{self, Capsule, Requested};
use crate::html;

pub fn column_names(schema: &Schema) -> Vec<String> {
    schema.fields().iter().map(|field| field.name().clone()).collect()
}

pub fn borrowed(names: Option<&[String]>) -> Option<Vec<&str>> {
    names.map(|names| names.iter().map(String::as_str).collect())
}

pub fn notes(notes: &[Note]) -> Vec<String> {
    notes.iter().map(Note::to_string).collect()
}

pub fn stats<'py>(py: Python<'py>, stats: &Stats) -> PyResult<Bound<'py, PyAny>> {
    let json = serde_json::to_string(stats).map_err(|error| PyValueError::new_err(error.to_string()))?;
    py.import("json")?.call_method1("loads", (json,))
}

fn describe(class: &str, rows: usize, schema: &Schema) -> String {
    const SHOWN: usize = 20;
    let fields = schema.fields();
    let shown = fields.iter().take(SHOWN).map(|field| format!("{:?}: {}", field.name(), field.data_type()));
    let more = (fields.len() > SHOWN).then(|| format!("and {} more", fields.len() - SHOWN));
    format!("<parparaw.{class} num_rows={rows} {{{}}}>", Vec::from_iter(shown.chain(more)).join(", "))
}

/// A whole table in memory.
///
/// pyarrow, Polars, DuckDB and pandas take it through the Arrow PyCapsule interface, any number of times.
#[pyclass(frozen, module = "parparaw")]
pub struct Table(pub parparaw::Table);

#[pymethods]
impl Table {
    /// The number of rows.
    #[getter]
    fn num_rows(&self) -> usize {
        self.0.num_rows()
    }

    /// The names of the columns, in order.
    #[getter]
    fn column_names(&self) -> Vec<String> {
        column_names(&self.0.schema())
    }

    /// The names and types of the columns as a `pyarrow.Schema`, so it needs pyarrow.
    #[getter]
    fn schema<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("pyarrow")?.call_method1("schema", (this,))
    }

    /// What was guessed, skipped or changed.
    #[getter]
    fn notes(&self) -> Vec<String> {
        notes(&self.0.report().notes)
    }

    /// What was read and how, with the keys of `--stats`.
    #[getter]
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        stats(py, &self.0.report().stats)
    }

    fn __len__(&self) -> usize {
        self.num_rows()
    }

    fn __repr__(&self) -> String {
        describe("Table", self.num_rows(), &self.0.schema())
    }

    fn _repr_html_(&self) -> PyResult<String> {
        html::first_rows(&self.0).map_err(|error| PyValueError::new_err(error.to_string()))
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::schema(py, &self.0.schema())
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Requested,
    ) -> PyResult<Capsule<'py>> {
        export::batches(py, self.0.schema(), self.0.batches().to_vec(), requested_schema)
    }
}

/// Some consecutive rows of a stream, which Arrow libraries take as a record batch or as a table.
#[pyclass(frozen, module = "parparaw")]
pub struct Batch(pub RecordBatch);

#[pymethods]
impl Batch {
    /// The number of rows.
    #[getter]
    fn num_rows(&self) -> usize {
        self.0.num_rows()
    }

    /// The names of the columns, in order.
    #[getter]
    fn column_names(&self) -> Vec<String> {
        column_names(self.0.schema_ref())
    }

    fn __len__(&self) -> usize {
        self.num_rows()
    }

    fn __repr__(&self) -> String {
        describe("Batch", self.num_rows(), self.0.schema_ref())
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::schema(py, self.0.schema_ref())
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_array__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Requested,
    ) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        export::array(py, &self.0, requested_schema)
    }

    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Requested,
    ) -> PyResult<Capsule<'py>> {
        export::batches(py, self.0.schema(), vec![self.0.clone()], requested_schema)
    }
}

/// Some consecutive rows of a stream, in the GPU's memory, for libraries that take Arrow's device arrays.
#[pyclass(frozen, module = "parparaw")]
pub struct DeviceBatch(pub parparaw::DeviceBatch);

#[pymethods]
impl DeviceBatch {
    /// The number of rows.
    #[getter]
    fn num_rows(&self) -> usize {
        self.0.num_rows()
    }

    /// The names of the columns, in order.
    #[getter]
    fn column_names(&self) -> Vec<String> {
        column_names(&self.0.schema())
    }

    fn __len__(&self) -> usize {
        self.0.num_rows()
    }

    fn __repr__(&self) -> String {
        describe("DeviceBatch", self.0.num_rows(), &self.0.schema())
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::schema(py, &self.0.schema())
    }

    #[pyo3(signature = (requested_schema=None, **kwargs))]
    fn __arrow_c_device_array__<'py>(
        &self,
        py: Python<'py>,
        #[expect(unused_variables, reason = "a producer may ignore it")] requested_schema: Requested,
        kwargs: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
        // The interface keeps further keywords for its later versions.
        match kwargs.and_then(|kwargs| kwargs.iter().find(|(_, value)| !value.is_none())) {
            Some((keyword, _)) => {
                Err(PyNotImplementedError::new_err(format!("{keyword:?} is not supported")))
            }
            None => export::device_array(py, &self.0),
        }
    }
}
