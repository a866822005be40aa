//! What stands around the batches' bodies in the Arrow IPC formats.
//!
//! A stream is a schema's message, a message for each batch, and an end marker. A file is a stream between
//! a magic number and an index of its batches. A message is a header and a body. The header is a marker of
//! four bytes, the length of the rest in four more, the metadata, and any amount of padding.

use arrow_buffer::Buffer;
use arrow_ipc::convert::IpcSchemaEncoder;
use arrow_ipc::writer::StreamEncoder;
use arrow_ipc::{Block, Footer, FooterArgs, MetadataVersion};
use arrow_schema::Schema;
use flatbuffers::FlatBufferBuilder;

use super::Result;
use crate::output::Container;

const MAGIC: &[u8] = b"ARROW1";

/// Every header and buffer starts at a multiple of this, as Arrow recommends.
pub(super) const ALIGNMENT: usize = 64;

/// The bytes of a header before its metadata.
pub(super) const PREFIX: usize = 8;

/// A message with no content, which ends a stream.
const EMPTY_HEADER: [u8; PREFIX] = [0xff, 0xff, 0xff, 0xff, 0, 0, 0, 0];

/// The metadata of an encoded message, and the length of its header.
pub(super) fn metadata_of(message: &[Buffer]) -> (Vec<u8>, usize) {
    let mut bytes = message.iter().flat_map(Buffer::as_slice).copied().skip(4);
    let len = u32::from_le_bytes(std::array::from_fn(|_| bytes.next().unwrap_or(0))) as usize;
    (bytes.take(len).collect(), PREFIX + len)
}

/// A header that is padded to at least `least` bytes.
pub(super) fn header(metadata: &[u8], least: usize) -> Vec<u8> {
    let len = least.max(PREFIX + metadata.len()).next_multiple_of(ALIGNMENT);
    let mut header = [&EMPTY_HEADER[..4], &((len - PREFIX) as u32).to_le_bytes(), metadata].concat();
    header.resize(len, 0);
    header
}

/// All that comes before the first batch, padded to at least `least` bytes.
pub(super) fn start(container: Container, schema: &Schema, least: usize) -> Result<Vec<u8>> {
    let mut start = Vec::new();
    if container == Container::Arrow {
        start.extend(MAGIC);
        start.resize(ALIGNMENT, 0);
    }
    let (metadata, _) = metadata_of(&StreamEncoder::try_new(schema)?.finish()?);
    start.extend(header(&metadata, least.saturating_sub(start.len())));
    Ok(start)
}

/// All that comes after the last batch.
pub(super) fn end(container: Container, schema: &Schema, index: &[Block]) -> Vec<u8> {
    if container != Container::Arrow {
        return EMPTY_HEADER.to_vec();
    }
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
    let footer = builder.finished_data();
    [&EMPTY_HEADER, footer, &(footer.len() as i32).to_le_bytes(), MAGIC].concat()
}
