//! Writes batches in any container.

use std::error::Error as StdError;
use std::{io, iter};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::ipc::IpcWriter;
use super::parquet::ParquetWriter;
use super::{AtomicFile, Compression, Container};
use crate::{Error, Result};

/// An output being written. Dropped unfinished, it leaves the old file as it was.
pub(crate) struct Writer {
    encoder: Encoder,
    name: String,
}

impl Writer {
    pub(super) fn new(
        file: AtomicFile,
        schema: SchemaRef,
        container: Container,
        compression: Compression,
        threads: usize,
    ) -> Result<Self> {
        let name = file.name().to_owned();
        let encoder = match container {
            Container::Parquet => {
                let writer = ParquetWriter::new(file, schema, compression, threads);
                Encoder::Parquet(Box::new(writer.map_err(failure(&name))?))
            }
            Container::Arrow | Container::ArrowStream => {
                let writer = IpcWriter::new(file, schema, container, compression, threads);
                Encoder::Ipc(Box::new(writer.map_err(failure(&name))?))
            }
        };
        Ok(Self { encoder, name })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        match &mut self.encoder {
            Encoder::Ipc(writer) => writer.write(batch).map_err(failure(&self.name)),
            Encoder::Parquet(writer) => writer.write(batch).map_err(failure(&self.name)),
        }
    }

    /// Ends the container, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        let file = match self.encoder {
            Encoder::Ipc(writer) => writer.finish().map_err(failure(&self.name)),
            Encoder::Parquet(writer) => writer.finish().map_err(failure(&self.name)),
        };
        file?.commit()
    }
}

enum Encoder {
    Ipc(Box<IpcWriter>),
    Parquet(Box<ParquetWriter<AtomicFile>>),
}

/// Reports an encoder's error by the system's own reason, where one lies behind it.
fn failure<E: StdError + 'static>(name: &str) -> impl FnOnce(E) -> Error {
    move |error| {
        let mut causes = iter::successors(Some(&error as &dyn StdError), |&cause| cause.source());
        let reason = match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
            Some(reason) => io::Error::new(reason.kind(), reason.to_string()),
            None => io::Error::other(error.to_string()),
        };
        Error::cannot_write(name, reason)
    }
}
