//! A table as a stream of batches that stay in the GPU's memory.

mod export;

use std::fmt;
use std::sync::Arc;

use arrow_schema::SchemaRef;

pub use self::export::ArrowDeviceArray;
use super::Reader;
use crate::engine::Resident;
use crate::{Engine, Error, Options, Report, Result, Source};

impl Options {
    /// As [`Options::open`], but the batches stay on the GPU. The engine must be [`Engine::Cuda`].
    ///
    /// # Errors
    /// As [`Options::open`].
    pub fn open_on_device(&self, source: impl Into<Source>) -> Result<DeviceReader> {
        if self.engine != Engine::Cuda {
            return Err(Error::usage("batches stay on the device only with --engine cuda"));
        }
        Self { on_device: true, ..self.clone() }.open(source).map(DeviceReader)
    }
}

/// A table's batches in order, one for each partition. Dropping it stops the work, and frees all device memory
/// but that of the batches which are still held.
#[derive(Debug)]
pub struct DeviceReader(Reader);

impl DeviceReader {
    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.0.schema()
    }

    /// The next batch, or `None` at the end.
    ///
    /// # Errors
    /// As [`Reader::next_batch`].
    pub fn next_batch(&mut self) -> Result<Option<DeviceBatch>> {
        Ok(self.0.next_on_device()?.map(|(columns, rows)| DeviceBatch {
            schema: self.0.schema(),
            rows,
            columns,
        }))
    }

    /// What has been guessed, skipped and read so far. It is complete after the last batch.
    pub fn report(&self) -> Report {
        self.0.report()
    }
}

/// Some rows in the GPU's memory, which is freed when the batch and all its exports are gone.
#[derive(Clone)]
pub struct DeviceBatch {
    schema: SchemaRef,
    rows: usize,
    columns: Vec<Resident>,
}

impl DeviceBatch {
    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// The number of rows.
    pub fn num_rows(&self) -> usize {
        self.rows
    }

    /// The batch as an array of structs, for another library. Nothing is copied.
    pub fn export(&self) -> ArrowDeviceArray {
        ArrowDeviceArray::new(&self.columns, self.rows)
    }
}

impl fmt::Debug for DeviceBatch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DeviceBatch")
            .field("schema", &self.schema)
            .field("rows", &self.rows)
            .finish_non_exhaustive()
    }
}
