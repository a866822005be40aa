//! A table that is read any number of times, for `parparaw.polars`.

use std::sync::{Arc, Mutex};

use parparaw::internal;
use pyo3::prelude::*;
use pyo3::types::PyDict;

use crate::channel::{Channel, Task, lock};
use crate::export::{self, Capsule};
use crate::read::{Input, Stream, prepare};
use crate::table;

#[pyclass(frozen, module = "parparaw._native")]
pub struct Scan(Arc<Mutex<internal::Scan>>);

#[pymethods]
impl Scan {
    #[staticmethod]
    fn open(channel: &Channel, inputs: Vec<Input>, options: &Bound<'_, PyDict>) -> PyResult<Task> {
        let (options, source) = prepare(channel, inputs, options)?;
        channel.start(move || Ok(Self(Arc::new(internal::Scan::new(&options, source)?.into()))))
    }

    fn notes(&self) -> Vec<String> {
        table::notes(&lock(&self.0).notes())
    }

    fn read(&self, channel: &Channel, columns: Option<Vec<String>>, limit: Option<u64>) -> PyResult<Task> {
        let scan = Arc::clone(&self.0);
        channel.start(move || {
            lock(&scan).read(table::borrowed(columns.as_deref()).as_deref(), limit).map(Stream::from)
        })
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        let schema = lock(&self.0).schema();
        export::schema(py, &schema)
    }
}
