//! The capsules of the Arrow PyCapsule interface. They share the buffers, and copy none.

use arrow_array::ffi::{FFI_ArrowArray, FFI_ArrowSchema};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{Array, RecordBatch, RecordBatchIterator, StructArray};
use arrow_schema::{ArrowError, Schema, SchemaRef};
use parparaw::DeviceBatch;
use pyo3::exceptions::{PyKeyboardInterrupt, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyCapsule, PyIterator};

use crate::table::Batch;

pub type Capsule<'py> = Bound<'py, PyCapsule>;

/// The schema that a consumer asks for. The interface lets a producer ignore it, and the consumer then casts.
pub type Requested = Option<Py<PyAny>>;

fn c_schema(schema: &Schema) -> PyResult<FFI_ArrowSchema> {
    // Names cross the interface as C strings.
    if let Some(field) = schema.fields().iter().find(|field| field.name().contains('\0')) {
        let name = field.name();
        return Err(PyValueError::new_err(format!(
            "the column name {name:?} holds a NUL; names= replaces it"
        )));
    }
    FFI_ArrowSchema::try_from(schema).map_err(|error| PyValueError::new_err(error.to_string()))
}

pub fn schema<'py>(py: Python<'py>, schema: &Schema) -> PyResult<Capsule<'py>> {
    PyCapsule::new_with_value(py, c_schema(schema)?, c"arrow_schema")
}

/// A batch's schema, and its columns as one array.
pub fn array<'py>(
    py: Python<'py>,
    batch: &RecordBatch,
    _: Requested,
) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
    let array = FFI_ArrowArray::new(&StructArray::from(batch.clone()).into_data());
    Ok((schema(py, batch.schema_ref())?, PyCapsule::new_with_value(py, array, c"arrow_array")?))
}

/// The same for a batch on the GPU.
pub fn device_array<'py>(py: Python<'py>, batch: &DeviceBatch) -> PyResult<(Capsule<'py>, Capsule<'py>)> {
    Ok((schema(py, &batch.schema())?, PyCapsule::new_with_value(py, batch.export(), c"arrow_device_array")?))
}

/// Batches in memory, as a stream.
pub fn batches(
    py: Python<'_>,
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    _: Requested,
) -> PyResult<Capsule<'_>> {
    stream(py, schema, batches.into_iter().map(Ok))
}

pub fn stream(
    py: Python<'_>,
    schema: SchemaRef,
    batches: impl Iterator<Item = Result<RecordBatch, ArrowError>> + Send + 'static,
) -> PyResult<Capsule<'_>> {
    c_schema(&schema)?;
    let stream = FFI_ArrowArrayStream::new(Box::new(RecordBatchIterator::new(batches, schema)));
    PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
}

/// A Python iterator of batches, for a consumer that may call from any thread, with or without the GIL.
pub struct Pulled(Option<Py<PyIterator>>);

impl Pulled {
    pub fn new(batches: Bound<'_, PyIterator>) -> Self {
        Self(Some(batches.unbind()))
    }

    fn pull(&self, py: Python<'_>) -> PyResult<Option<RecordBatch>> {
        let batch = self.0.as_ref().and_then(|batches| batches.bind(py).clone().next()).transpose()?;
        batch.map(|batch| Ok(batch.cast::<Batch>()?.get().0.clone())).transpose()
    }
}

impl Iterator for Pulled {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        let pulled = Python::try_attach(|py| self.pull(py).map_err(|error| flatten(py, &error)));
        let pulled = pulled.unwrap_or_else(|| Err("Python is shutting down".to_owned()));
        pulled.map_err(|message| ArrowError::ExternalError(message.into())).transpose()
    }
}

impl Drop for Pulled {
    /// Without the GIL, the reader and its files would be let go only at the next call of this module.
    fn drop(&mut self) {
        Python::try_attach(|_| self.0 = None);
    }
}

/// Only a C string can cross the interface. Ctrl-C is signalled again, to be raised when the consumer returns.
fn flatten(py: Python<'_>, error: &PyErr) -> String {
    let message = error.to_string().replace('\0', "\\0");
    if error.is_instance_of::<PyKeyboardInterrupt>(py) {
        let _message_remains = py.import("_thread").and_then(|module| module.call_method0("interrupt_main"));
    }
    message
}
