//! Writes the Arrow IPC file and stream formats.
//!
//! Arrow encodes the messages, and they are framed here for three reasons. A batch goes from its column
//! buffers to the system in one vectored write, which lets the page cache use large pages. Batches can be
//! compressed side by side. And each header can leave room for a revision.

mod frame;
mod message;
mod revision;

use std::io::{IoSlice, Write};

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::writer::{IpcWriteOptions, StreamEncoder};
use arrow_ipc::{Block, CompressionType};
use arrow_schema::{ArrowError, DataType, Schema, SchemaRef};

pub(super) use self::revision::{IpcDraft, IpcRevision};
use super::pool::{Pending, Pool, UnderWay, bytes_in};
use super::{AtomicFile, Compression, Container, Settings};

type Result<T> = std::result::Result<T, ArrowError>;

type Compressing = Pending<Result<Vec<Buffer>>>;

pub(super) struct IpcWriter {
    file: AtomicFile,
    schema: SchemaRef,
    settings: Settings,
    /// Where each batch is. A stream that cannot be revised has no use for that, and may be endless.
    index: Option<Vec<Block>>,
    encoding: Encoding,
}

enum Encoding {
    /// This only gathers references to the buffers, so it needs no threads.
    Plain(Box<StreamEncoder>),
    Compressed {
        under_way: UnderWay<Compressing>,
        pool: Pool,
    },
}

impl IpcWriter {
    pub fn new(mut file: AtomicFile, schema: SchemaRef, settings: Settings) -> Result<Self> {
        let encoding = match codec(settings.compression) {
            None => Encoding::Plain(Box::new(batch_encoder(&schema, None)?)),
            Some(_) => {
                let pool = Pool::new(settings.threads)?;
                Encoding::Compressed { under_way: UnderWay::new(2 * pool.threads()), pool }
            }
        };
        let least = frame::start(settings.container, &schema, 0)?.len() + room_to_widen(&schema);
        file.write_all(&frame::start(settings.container, &schema, least)?)?;
        let index = (settings.container == Container::Arrow || file.target().is_some()).then(Vec::new);
        Ok(Self { file, schema, settings, index, encoding })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        match &mut self.encoding {
            Encoding::Plain(encoder) => {
                let message = encoder.encode(&batch)?;
                self.write_batch(&message)
            }
            Encoding::Compressed { under_way, pool } => {
                let (codec, bytes) = (codec(self.settings.compression), bytes_in(&batch)?);
                under_way
                    .push(pool.run(move || batch_encoder(batch.schema_ref(), codec)?.encode(&batch)), bytes);
                self.write_compressed(UnderWay::pop_excess)
            }
        }
    }

    /// The stream gets no second schema, so it is not valid again until it is revised.
    pub fn change(&mut self, schema: SchemaRef) -> Result<()> {
        self.write_compressed(UnderWay::pop)?;
        if let Encoding::Plain(encoder) = &mut self.encoding {
            **encoder = batch_encoder(&schema, None)?;
        }
        self.schema = schema;
        Ok(())
    }

    pub fn finish(mut self) -> Result<AtomicFile> {
        self.write_compressed(UnderWay::pop)?;
        let index = self.index.unwrap_or_default();
        self.file.write_all(&frame::end(self.settings.container, &self.schema, &index))?;
        Ok(self.file)
    }

    pub fn into_draft(mut self) -> Result<IpcDraft> {
        self.write_compressed(UnderWay::pop)?;
        self.file.flush()?;
        Ok(IpcDraft::new(self.file, self.index.unwrap_or_default(), self.settings))
    }

    /// Waits for the batches that `next` takes from those under way, and writes them.
    fn write_compressed(
        &mut self,
        next: fn(&mut UnderWay<Compressing>) -> Option<Compressing>,
    ) -> Result<()> {
        while let Encoding::Compressed { under_way, .. } = &mut self.encoding
            && let Some(message) = next(under_way)
        {
            self.write_batch(&message.wait()??)?;
        }
        Ok(())
    }

    fn write_batch(&mut self, message: &[Buffer]) -> Result<()> {
        let (metadata, before_body) = frame::metadata_of(message);
        let header = frame::header(&metadata, before_body + room_to_widen(&self.schema));
        if let Some(index) = &mut self.index {
            let body = message.iter().map(Buffer::len).sum::<usize>() - before_body;
            index.push(Block::new(self.file.written() as i64, header.len() as i32, body as i64));
        }
        let mut pieces = Vec::from_iter(message.iter().map(|buffer| IoSlice::new(buffer)));
        let mut body = &mut pieces[..];
        IoSlice::advance_slices(&mut body, before_body);
        Ok(self.file.write_slices(&mut [&[IoSlice::new(&header)], &*body].concat())?)
    }
}

/// The padding that lets a header describe each column as text, which has one buffer more. Without it, a
/// revision of one column would have to move all others.
fn room_to_widen(schema: &Schema) -> usize {
    let can_widen = schema.fields().iter().filter(|field| *field.data_type() != DataType::Utf8);
    can_widen.count() * size_of::<arrow_ipc::Buffer>()
}

fn codec(compression: Compression) -> Option<CompressionType> {
    match compression {
        Compression::Lz4 => Some(CompressionType::LZ4_FRAME),
        Compression::Zstd => Some(CompressionType::ZSTD),
        Compression::None | Compression::Snappy | Compression::Gzip => None,
    }
}

/// An encoder that has the schema behind it, and so gives one message for each batch.
fn batch_encoder(schema: &SchemaRef, codec: Option<CompressionType>) -> Result<StreamEncoder> {
    let options = IpcWriteOptions::default().try_with_compression(codec)?;
    let mut encoder = StreamEncoder::try_new_with_options(schema, options)?;
    encoder.encode(&RecordBatch::new_empty(schema.clone()))?;
    Ok(encoder)
}
