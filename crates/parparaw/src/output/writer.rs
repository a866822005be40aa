//! Writes batches in any container.

use std::error::Error as StdError;
use std::{io, iter};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::draft::{Contents, Draft, Segment};
use super::ipc::IpcWriter;
use super::parquet::ParquetWriter;
use super::{AtomicFile, Container, Settings};
use crate::{Error, Result};

/// An output being written. Dropped unfinished, it leaves the old file as it was.
pub(crate) struct Writer {
    encoder: Encoder,
    name: String,
    earlier: Vec<Segment>,
    current: Segment,
}

enum Encoder {
    Ipc(Box<IpcWriter>),
    Parquet(Box<ParquetWriter>),
}

impl Writer {
    pub(super) fn new(file: AtomicFile, schema: SchemaRef, settings: Settings) -> Result<Self> {
        let (name, current) = (file.name().to_owned(), Segment { schema: schema.clone(), batches: 0 });
        let encoder = match settings.container {
            Container::Parquet => Encoder::Parquet(Box::new(
                ParquetWriter::new(file, schema, settings).map_err(failure(&name))?,
            )),
            Container::Arrow | Container::ArrowStream => {
                Encoder::Ipc(Box::new(IpcWriter::new(file, schema, settings).map_err(failure(&name))?))
            }
        };
        Ok(Self { encoder, name, earlier: Vec::new(), current })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        self.current.batches += 1;
        match &mut self.encoder {
            Encoder::Ipc(writer) => writer.write(batch).map_err(failure(&self.name)),
            Encoder::Parquet(writer) => writer.write(batch).map_err(failure(&self.name)),
        }
    }

    /// Later batches have this schema, and start a new row group. The output must be a regular file, and
    /// from here on only [`Writer::into_draft`] can end it.
    pub fn change(&mut self, schema: SchemaRef) -> Result<()> {
        let next = Segment { schema: schema.clone(), batches: 0 };
        self.earlier.push(std::mem::replace(&mut self.current, next));
        match &mut self.encoder {
            Encoder::Ipc(writer) => writer.change(schema).map_err(failure(&self.name)),
            Encoder::Parquet(writer) => writer.change(schema).map_err(failure(&self.name)),
        }
    }

    /// Keeps what has been written to a regular file, which does not take its name yet.
    pub fn into_draft(self) -> Result<Draft> {
        let Self { encoder, name, earlier: mut segments, current } = self;
        segments.push(current);
        let contents = match encoder {
            Encoder::Ipc(writer) => Contents::Ipc(writer.into_draft().map_err(failure(&name))?),
            Encoder::Parquet(writer) => Contents::Parquet(writer.into_draft().map_err(failure(&name))?),
        };
        Ok(Draft { contents, segments, name })
    }

    /// Ends the container, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        assert!(self.earlier.is_empty(), "a writer that was changed is ended through a draft");
        let file = match self.encoder {
            Encoder::Ipc(writer) => writer.finish().map_err(failure(&self.name)),
            Encoder::Parquet(writer) => writer.finish().map_err(failure(&self.name)),
        };
        file?.commit()
    }
}

/// Reports an encoder's error by the system's own reason, where one lies behind it.
pub(super) fn failure<E: StdError + 'static>(name: &str) -> impl FnOnce(E) -> Error {
    move |error| {
        let mut causes = iter::successors(Some(&error as &dyn StdError), |&cause| cause.source());
        let reason = match causes.find_map(|cause| cause.downcast_ref::<io::Error>()) {
            Some(reason) => io::Error::new(reason.kind(), reason.to_string()),
            None => io::Error::other(error.to_string()),
        };
        Error::cannot_write(name, reason)
    }
}
