//! Writes the Arrow IPC file and stream formats.
//!
//! A file is a stream between a magic number and an index of its batches. Arrow encodes the messages, and
//! they are framed here for two reasons. A batch goes from its column buffers to the system in one vectored
//! write, which lets the page cache use large pages. And batches can be compressed side by side.

use std::collections::VecDeque;
use std::io::{IoSlice, Write};

use arrow_array::RecordBatch;
use arrow_buffer::Buffer;
use arrow_ipc::convert::IpcSchemaEncoder;
use arrow_ipc::writer::{IpcWriteOptions, StreamEncoder};
use arrow_ipc::{Block, CompressionType, Footer, FooterArgs, MetadataVersion};
use arrow_schema::{ArrowError, SchemaRef};
use flatbuffers::FlatBufferBuilder;

use super::pool::{Pending, Pool};
use super::{AtomicFile, Compression, Container};

type Result<T> = std::result::Result<T, ArrowError>;

const MAGIC: &[u8] = b"ARROW1";

/// The magic number is padded to this, so that every buffer in the file is aligned as Arrow recommends.
const ALIGNMENT: usize = 64;

/// A message with no content ends a stream.
const END_OF_STREAM: [u8; 8] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

pub(super) struct IpcWriter {
    file: AtomicFile,
    schema: SchemaRef,
    position: usize,
    /// Where each batch is. A stream has no index.
    index: Option<Vec<Block>>,
    encoding: Encoding,
}

enum Encoding {
    /// This only gathers references to the buffers, so it needs no threads.
    Plain(Box<StreamEncoder>),
    Compressed {
        options: IpcWriteOptions,
        under_way: VecDeque<Pending<Result<Vec<Buffer>>>>,
        pool: Pool,
    },
}

impl IpcWriter {
    pub fn new(
        mut file: AtomicFile,
        schema: SchemaRef,
        container: Container,
        compression: Compression,
        threads: usize,
    ) -> Result<Self> {
        let codec = match compression {
            Compression::Lz4 => Some(CompressionType::LZ4_FRAME),
            Compression::Zstd => Some(CompressionType::ZSTD),
            Compression::None | Compression::Snappy | Compression::Gzip => None,
        };
        let options = IpcWriteOptions::default().try_with_compression(codec)?;
        let encoding = match codec {
            None => Encoding::Plain(Box::new(batch_encoder(&schema, options)?)),
            Some(_) => {
                Encoding::Compressed { options, under_way: VecDeque::new(), pool: Pool::new(threads)? }
            }
        };

        let index = (container == Container::Arrow).then(Vec::new);
        let mut start = Vec::new();
        if index.is_some() {
            start.extend(MAGIC);
            start.resize(ALIGNMENT, 0);
        }
        let empty_stream = StreamEncoder::try_new(&schema)?.finish()?;
        empty_stream.iter().for_each(|buffer| start.extend(buffer.as_slice()));
        start.truncate(start.len() - END_OF_STREAM.len());
        file.write_all(&start)?;
        Ok(Self { file, schema, position: start.len(), index, encoding })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        let message = match &mut self.encoding {
            Encoding::Plain(encoder) => encoder.encode(&batch)?,
            Encoding::Compressed { options, under_way, pool } => {
                let options = options.clone();
                under_way
                    .push_back(pool.run(move || batch_encoder(batch.schema_ref(), options)?.encode(&batch)));
                let is_full = under_way.len() > 2 * pool.threads();
                let Some(oldest) = under_way.pop_front_if(|_| is_full) else { return Ok(()) };
                oldest.wait()??
            }
        };
        self.write_batch(&message)
    }

    pub fn finish(mut self) -> Result<AtomicFile> {
        if let Encoding::Compressed { under_way, .. } = &mut self.encoding {
            for message in std::mem::take(under_way) {
                self.write_batch(&message.wait()??)?;
            }
        }
        self.file.write_all(&END_OF_STREAM)?;
        if let Some(index) = &self.index {
            let footer = footer(&self.schema, index);
            let length = footer.finished_data().len() as i32;
            self.file.write_all(&[footer.finished_data(), &length.to_le_bytes(), MAGIC].concat())?;
        }
        Ok(self.file)
    }

    fn write_batch(&mut self, message: &[Buffer]) -> Result<()> {
        let length: usize = message.iter().map(Buffer::len).sum();
        if let Some(index) = &mut self.index {
            // A message is a marker of four bytes, its metadata's length in four more, the metadata and the body.
            let mut bytes = message.iter().flat_map(Buffer::as_slice).copied().skip(4);
            let before_body = 8 + i32::from_le_bytes(std::array::from_fn(|_| bytes.next().unwrap_or(0)));
            index.push(Block::new(self.position as i64, before_body, length as i64 - i64::from(before_body)));
        }
        self.position += length;
        Ok(self.file.write_slices(&mut Vec::from_iter(message.iter().map(|buffer| IoSlice::new(buffer))))?)
    }
}

/// An encoder that has the schema behind it, and so gives one message for each batch.
fn batch_encoder(schema: &SchemaRef, options: IpcWriteOptions) -> Result<StreamEncoder> {
    let mut encoder = StreamEncoder::try_new_with_options(schema, options)?;
    encoder.encode(&RecordBatch::new_empty(schema.clone()))?;
    Ok(encoder)
}

fn footer(schema: &SchemaRef, index: &[Block]) -> FlatBufferBuilder<'static> {
    let mut builder = FlatBufferBuilder::new();
    let fields = FooterArgs {
        version: MetadataVersion::V5,
        schema: Some(IpcSchemaEncoder::new().schema_to_fb_offset(&mut builder, schema)),
        dictionaries: Some(builder.create_vector::<Block>(&[])),
        recordBatches: Some(builder.create_vector(index)),
        custom_metadata: None,
    };
    let footer = Footer::create(&mut builder, &fields);
    builder.finish(footer, None);
    builder
}
