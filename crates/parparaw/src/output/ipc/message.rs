//! Where a batch's buffers are in a file, and where a revision puts them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::ops::Range;

use arrow_ipc::{
    Block, BodyCompression, BodyCompressionArgs, BodyCompressionMethod, CompressionType, FieldNode,
    MessageArgs, MessageHeader, MetadataVersion, RecordBatchArgs,
};
use arrow_schema::{ArrowError, Schema};
use flatbuffers::FlatBufferBuilder;

use super::Result;
use super::frame::{self, ALIGNMENT, PREFIX};
use crate::output::draft::Origin;

/// A batch in a file.
pub(super) struct Message {
    rows: i64,
    codec: Option<CompressionType>,
    body: Range<u64>,
    /// Each column's length and number of nulls, and its buffers. No type of ours is nested.
    columns: Vec<(FieldNode, Vec<Range<u64>>)>,
}

impl Message {
    pub fn read(mut file: &File, block: &Block, schema: &Schema) -> Result<Self> {
        let mut header = vec![0; block.metaDataLength() as usize];
        file.seek(SeekFrom::Start(block.offset() as u64))?;
        file.read_exact(&mut header)?;
        let damaged = || ArrowError::IpcError("the temporary file is damaged".into());
        let message = arrow_ipc::root_as_message(&header[PREFIX..]).map_err(|_| damaged())?;
        let batch = message.header_as_record_batch().ok_or_else(damaged)?;
        let (nodes, buffers) = batch.nodes().zip(batch.buffers()).ok_or_else(damaged)?;

        let body = block.offset() as u64 + header.len() as u64;
        let range = |offset: i64, len: i64| body + offset as u64..body + (offset + len) as u64;
        let mut buffers = buffers.iter().map(|buffer| range(buffer.offset(), buffer.length()));
        let columns = schema.fields().iter().zip(nodes).map(|(field, node)| {
            let layout = arrow_data::layout(field.data_type());
            let count = usize::from(layout.can_contain_null_mask) + layout.buffers.len();
            (*node, buffers.by_ref().take(count).collect())
        });
        Ok(Self {
            rows: batch.length(),
            codec: batch.compression().map(|compression| compression.codec()),
            body: range(0, block.bodyLength()),
            columns: columns.collect(),
        })
    }

    fn metadata(&self, nodes: &[FieldNode], buffers: &[arrow_ipc::Buffer], body_len: u64) -> Vec<u8> {
        let mut builder = FlatBufferBuilder::new();
        let method = BodyCompressionMethod::BUFFER;
        let batch = RecordBatchArgs {
            length: self.rows,
            nodes: Some(builder.create_vector(nodes)),
            buffers: Some(builder.create_vector(buffers)),
            compression: self
                .codec
                .map(|codec| BodyCompression::create(&mut builder, &BodyCompressionArgs { codec, method })),
            variadicBufferCounts: None,
        };
        let message = MessageArgs {
            version: MetadataVersion::V5,
            header_type: MessageHeader::RecordBatch,
            header: Some(arrow_ipc::RecordBatch::create(&mut builder, &batch).as_union_value()),
            bodyLength: body_len as i64,
            custom_metadata: None,
        };
        let message = arrow_ipc::Message::create(&mut builder, &message);
        builder.finish(message, None);
        builder.finished_data().to_vec()
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Source {
    /// The draft. Such pieces keep their order, and none moves towards the start of the file.
    Draft,
    /// The draft, but the piece changes places with others and must be saved before they move.
    Reordered,
    Given,
}

/// Adjacent buffers that go from one place to another.
pub(super) struct Piece {
    pub source: Source,
    pub from: Range<u64>,
    pub to: u64,
}

impl Piece {
    pub fn end(&self) -> u64 {
        self.to + (self.from.end - self.from.start)
    }
}

/// A revised batch. What its pieces do not cover of its body is padding.
pub(super) struct Layout {
    pub header: Vec<u8>,
    pub body: Range<u64>,
    pub pieces: Vec<Piece>,
}

fn aligned(offset: u64) -> u64 {
    offset.next_multiple_of(ALIGNMENT as u64)
}

impl Layout {
    /// Lays out a batch at `start`, which is not before the draft's. A buffer of the draft stays where it
    /// is unless what comes before it needs the room, and the batch ends no earlier than it did.
    pub fn new(start: u64, draft: &Message, given: &Message, origins: &[Origin]) -> Result<Self> {
        let columns = origins.iter().map(|&origin| match origin {
            Origin::Draft(at) => (Source::Draft, &draft.columns[at]),
            Origin::Given(at) => (Source::Given, &given.columns[at]),
        });
        let nodes: Vec<FieldNode> = columns.clone().map(|(_, (node, _))| *node).collect();
        if nodes.iter().any(|node| node.length() != draft.rows) {
            return Err(ArrowError::IpcError("a column has another number of rows than its batch".into()));
        }
        let ranges =
            columns.flat_map(|(source, (_, ranges))| ranges.iter().map(move |range| (source, range)));
        let mut buffers = vec![arrow_ipc::Buffer::default(); ranges.clone().count()];

        // The metadata's length follows from the numbers of nodes and buffers, and not from their values.
        let header_len = PREFIX + draft.metadata(&nodes, &buffers, u64::MAX).len();
        let body = aligned(start + header_len as u64).max(draft.body.start);
        let (mut pieces, mut end, mut passed) = (Vec::<Piece>::new(), body, 0);
        for ((mut source, from), buffer) in ranges.zip(&mut buffers) {
            let len = from.end - from.start;
            if source == Source::Draft && len > 0 {
                if from.start < passed {
                    source = Source::Reordered;
                } else {
                    (end, passed) = (end.max(from.start), from.end);
                }
            }
            *buffer = arrow_ipc::Buffer::new((end - body) as i64, len as i64);
            match pieces.last_mut() {
                _ if len == 0 => {}
                Some(last) if (last.source, last.from.end, last.end()) == (source, from.start, end) => {
                    last.from.end = aligned(from.end);
                }
                _ => pieces.push(Piece { source, from: from.start..aligned(from.end), to: end }),
            }
            end = aligned(end + len);
        }
        let end = end.max(draft.body.end);
        let header = frame::header(&draft.metadata(&nodes, &buffers, end - body), (body - start) as usize);
        Ok(Self { header, body: body..end, pieces })
    }
}
