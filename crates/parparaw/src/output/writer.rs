//! Writes batches in any container.

use std::io;

use arrow_array::RecordBatch;
use arrow_ipc::CompressionType;
use arrow_ipc::writer::{FileWriter, IpcWriteOptions, StreamWriter};
use arrow_schema::{ArrowError, SchemaRef};
use parquet::errors::ParquetError;

use super::atomic::cannot_write;
use super::parquet::ParquetWriter;
use super::{AtomicFile, Compression, Container};
use crate::Result;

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
        match Encoder::new(file, schema, container, compression, threads) {
            Ok(encoder) => Ok(Self { encoder, name }),
            Err(Failure(error)) => Err(cannot_write(&name, error)),
        }
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        self.encoder.write(batch).map_err(|Failure(error)| cannot_write(&self.name, error))
    }

    /// Ends the container, and gives the file its name.
    pub fn finish(self) -> Result<()> {
        self.encoder.finish().map_err(|Failure(error)| cannot_write(&self.name, error))?.commit()
    }
}

/// The IPC writers hand each uncompressed column buffer to the file as it is, with no copy.
enum Encoder {
    File(FileWriter<AtomicFile>),
    Stream(StreamWriter<AtomicFile>),
    Parquet(Box<ParquetWriter<AtomicFile>>),
}

impl Encoder {
    fn new(
        file: AtomicFile,
        schema: SchemaRef,
        container: Container,
        compression: Compression,
        threads: usize,
    ) -> Result<Self, Failure> {
        let ipc = IpcWriteOptions::default().try_with_compression(match compression {
            Compression::Lz4 => Some(CompressionType::LZ4_FRAME),
            Compression::Zstd => Some(CompressionType::ZSTD),
            Compression::None | Compression::Snappy | Compression::Gzip => None,
        })?;
        Ok(match container {
            Container::Arrow => Self::File(FileWriter::try_new_with_options(file, &schema, ipc)?),
            Container::ArrowStream => Self::Stream(StreamWriter::try_new_with_options(file, &schema, ipc)?),
            Container::Parquet => {
                Self::Parquet(ParquetWriter::new(file, schema, compression, threads)?.into())
            }
        })
    }

    fn write(&mut self, batch: RecordBatch) -> Result<(), Failure> {
        match self {
            Self::File(writer) => writer.write(&batch)?,
            // A reader at the other end of a pipe gets each batch whole, without waiting for the next.
            Self::Stream(writer) => writer.write(&batch).and_then(|()| writer.flush())?,
            Self::Parquet(writer) => writer.write(batch)?,
        }
        Ok(())
    }

    fn finish(self) -> Result<AtomicFile, Failure> {
        Ok(match self {
            Self::File(writer) => writer.into_inner()?,
            Self::Stream(writer) => writer.into_inner()?,
            Self::Parquet(writer) => writer.finish()?,
        })
    }
}

/// An encoder's error, with the system's own reason uncovered where there is one.
struct Failure(io::Error);

impl From<ArrowError> for Failure {
    fn from(error: ArrowError) -> Self {
        Self(match error {
            ArrowError::IoError(_, error) => error,
            other => io::Error::other(other),
        })
    }
}

impl From<ParquetError> for Failure {
    fn from(error: ParquetError) -> Self {
        Self(match error {
            ParquetError::External(error) => error.downcast().map_or_else(io::Error::other, |error| *error),
            other => io::Error::other(other),
        })
    }
}
