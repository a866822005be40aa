//! Reading whole inputs, to a table, to a file or as a stream.

use std::path::PathBuf;
use std::sync::Mutex;

use arrow_schema::SchemaRef;
use parparaw::{DeviceReader, Options, Reader, Report, Source};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyDict, PyIterator};

use crate::channel::{Channel, Task, lock};
use crate::export::{self, Capsule, Pulled};
use crate::report::{Converted, Inspected};
use crate::table::{self, Batch, DeviceBatch, Table};

#[derive(FromPyObject)]
pub enum Input {
    Bytes(PyBackedBytes),
    Path(PathBuf),
    /// A file object's name and number.
    File(String, usize),
}

pub fn prepare(
    channel: &Channel,
    inputs: Vec<Input>,
    options: &Bound<'_, PyDict>,
) -> PyResult<(Options, Source)> {
    let source = |input| match input {
        Input::Bytes(bytes) => Source::bytes(bytes),
        Input::Path(path) => Source::path(path),
        Input::File(name, number) => Source::reader(name, channel.file(number)),
    };
    Ok((channel.watch(crate::options::convert(options)?), inputs.into_iter().map(source).collect()))
}

#[pyfunction]
pub fn read(channel: &Channel, inputs: Vec<Input>, options: &Bound<'_, PyDict>) -> PyResult<Task> {
    let (options, source) = prepare(channel, inputs, options)?;
    channel.start(move || options.read(source).map(Table))
}

#[pyfunction]
pub fn convert(
    channel: &Channel,
    inputs: Vec<Input>,
    options: &Bound<'_, PyDict>,
    path: PathBuf,
    output: &Bound<'_, PyDict>,
) -> PyResult<Task> {
    let ((options, source), output) =
        (prepare(channel, inputs, options)?, crate::options::output(path, output)?);
    channel.start(move || options.convert(source, &output).map(Converted))
}

#[pyfunction]
pub fn inspect(channel: &Channel, inputs: Vec<Input>, options: &Bound<'_, PyDict>) -> PyResult<Task> {
    let (options, source) = prepare(channel, inputs, options)?;
    channel.start(move || options.inspect(source).map(Inspected))
}

enum AnyReader {
    Host(Reader),
    Device(DeviceReader),
}

#[derive(IntoPyObject)]
enum AnyBatch {
    Host(Batch),
    Device(DeviceBatch),
}

impl AnyReader {
    fn next_batch(&mut self) -> parparaw::Result<Option<AnyBatch>> {
        Ok(match self {
            Self::Host(reader) => reader.next_batch()?.map(Batch).map(AnyBatch::Host),
            Self::Device(reader) => reader.next_batch()?.map(DeviceBatch).map(AnyBatch::Device),
        })
    }
}

/// A reader between two batches. Advancing closes it and gives its successor, so a failure leaves it closed.
#[pyclass(frozen, module = "parparaw._native")]
pub struct Stream {
    schema: SchemaRef,
    report: Report,
    reader: Mutex<Option<AnyReader>>,
    /// The process that has the reader's threads.
    process: u32,
}

impl Drop for Stream {
    /// After a fork, a reader would wait for threads that are not there.
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(std::mem::take(&mut self.reader));
        }
    }
}

impl From<AnyReader> for Stream {
    fn from(reader: AnyReader) -> Self {
        let (schema, report) = match &reader {
            AnyReader::Host(reader) => (reader.schema(), reader.report()),
            AnyReader::Device(reader) => (reader.schema(), reader.report()),
        };
        Self { schema, report, reader: Mutex::new(Some(reader)), process: std::process::id() }
    }
}

impl From<Reader> for Stream {
    fn from(reader: Reader) -> Self {
        AnyReader::Host(reader).into()
    }
}

#[pymethods]
impl Stream {
    #[staticmethod]
    fn open(
        channel: &Channel,
        inputs: Vec<Input>,
        options: &Bound<'_, PyDict>,
        on_device: bool,
    ) -> PyResult<Task> {
        let (options, source) = prepare(channel, inputs, options)?;
        channel.start(move || {
            Ok(Self::from(match on_device {
                true => AnyReader::Device(options.open_on_device(source)?),
                false => AnyReader::Host(options.open(source)?),
            }))
        })
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    fn advance(&self, channel: &Channel) -> PyResult<Task> {
        let mut reader =
            lock(&self.reader).take().ok_or_else(|| PyValueError::new_err("the reader is closed"))?;
        channel.start(move || Ok((reader.next_batch()?, Self::from(reader))))
    }

    fn close(&self, py: Python<'_>) {
        let reader = lock(&self.reader).take();
        py.detach(|| drop(reader));
    }

    #[getter]
    fn column_names(&self) -> Vec<String> {
        table::column_names(&self.schema)
    }

    #[getter]
    fn notes(&self) -> Vec<String> {
        table::notes(&self.report.notes)
    }

    #[getter]
    fn stats<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        table::stats(py, &self.report.stats)
    }

    fn export_schema<'py>(&self, py: Python<'py>) -> PyResult<Capsule<'py>> {
        export::schema(py, &self.schema)
    }

    /// `batches` yields the batches of this stream and its successors.
    fn export<'py>(&self, batches: Bound<'py, PyIterator>) -> PyResult<Capsule<'py>> {
        export::stream(batches.py(), self.schema.clone(), Pulled::new(batches))
    }
}
