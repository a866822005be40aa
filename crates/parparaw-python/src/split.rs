//! Reading a file in ranges, for `parparaw.dask`. Summaries and findings cross into Python as bytes.

use std::sync::{Arc, Mutex};

use parparaw::{Findings, Summary};
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyDict;

use crate::channel::{Channel, Task, lock};
use crate::errors::exception;
use crate::export::{self, Capsule};
use crate::table::{self, Table};

/// The library's splitter over the channel's first file object. It takes one call at a time.
#[pyclass(frozen, module = "parparaw._native")]
pub struct Splitter {
    inner: Arc<Mutex<parparaw::Splitter>>,
    channel: Py<Channel>,
}

impl Splitter {
    fn start<T>(
        &self,
        work: impl FnOnce(&mut parparaw::Splitter) -> parparaw::Result<T> + Send + 'static,
    ) -> PyResult<Task>
    where
        T: for<'py> IntoPyObject<'py> + Send + 'static,
    {
        let inner = Arc::clone(&self.inner);
        self.channel.get().start(move || work(&mut lock(&inner)))
    }
}

#[pymethods]
impl Splitter {
    #[staticmethod]
    fn open(
        channel: &Bound<'_, Channel>,
        name: String,
        size: u64,
        options: &Bound<'_, PyDict>,
    ) -> PyResult<Task> {
        let (channel, kept) = (channel.get(), channel.clone().unbind());
        let options = channel.watch(crate::options::convert(options)?);
        let file = channel.file(0).seekable(size);
        channel
            .start(move || Ok(Self { inner: Arc::new(options.splitter(name, file)?.into()), channel: kept }))
    }

    fn obstacle(&self) -> Option<String> {
        lock(&self.inner).obstacle().map(str::to_owned)
    }

    fn needs_survey(&self) -> bool {
        lock(&self.inner).needs_survey()
    }

    fn notes(&self) -> Vec<String> {
        table::notes(&lock(&self.inner).notes())
    }

    fn summarize(&self, start: u64, end: u64) -> PyResult<Task> {
        self.start(move |splitter| Ok(splitter.summarize(start..end)?.to_bytes()))
    }

    fn survey(&self, before: PyBackedBytes, end: u64) -> PyResult<Task> {
        self.start(move |splitter| Ok(splitter.survey(&Summary::from_bytes(&before)?, end)?.to_bytes()))
    }

    fn settle(&self, findings: PyBackedBytes) -> PyResult<Task> {
        self.start(move |splitter| splitter.settle(&Findings::from_bytes(&findings)?))
    }

    fn read(&self, before: PyBackedBytes, end: u64) -> PyResult<Task> {
        self.start(move |splitter| splitter.read(&Summary::from_bytes(&before)?, end).map(Table))
    }

    fn __arrow_c_schema__<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        let schema = lock(&self.inner).schema();
        export::schema(py, &schema)
    }
}

/// From the summaries of a file's first ranges, that of all before each of them and before the next.
#[pyfunction]
pub fn compose(summaries: Vec<PyBackedBytes>) -> PyResult<Vec<Vec<u8>>> {
    let mut before = Summary::default();
    let mut composed = vec![before.to_bytes()];
    for summary in summaries {
        before = Summary::from_bytes(&summary).and_then(|next| before.then(&next)).map_err(exception)?;
        composed.push(before.to_bytes());
    }
    Ok(composed)
}

#[pyfunction]
pub fn merge(findings: Vec<PyBackedBytes>) -> PyResult<Vec<u8>> {
    let merge = |merged: Findings, next: &PyBackedBytes| Ok(merged.merge(&Findings::from_bytes(next)?));
    findings.iter().try_fold(Findings::default(), merge).map(|merged| merged.to_bytes()).map_err(exception)
}
