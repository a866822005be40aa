//! Writes Parquet on several threads.
//!
//! Batches gather into a row group, whose columns become jobs for a pool of threads. Several
//! row groups are under way at once, so a table that is mostly one column of text still uses several threads.

mod encodings;
mod group;
mod revision;

use std::io::Write;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::ArrowColumnChunk;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::ColumnDescPtr;

use self::group::{Chunks, GroupEncoder};
use self::revision::DraftGroup;
pub(super) use self::revision::{ParquetDraft, ParquetRevision};
use super::pool::UnderWay;
use super::{AtomicFile, Settings};

/// By default, a row group ends at this many bytes of Arrow data.
pub(super) const GROUP_BYTES: usize = 32 << 20;

/// Each change of schema ends a Parquet file, and starts another right behind it in the same destination.
pub(super) struct ParquetWriter {
    /// The current file, which only a failure takes away, and its offset in the destination.
    file: Option<SerializedFileWriter<AtomicFile>>,
    offset: u64,
    settings: Settings,
    encoder: GroupEncoder,
    under_way: UnderWay<Chunks>,
    batches: usize,
    /// The number of batches that had come when each row group of the current file ended.
    group_ends: Vec<usize>,
    /// The row groups of earlier files.
    drafted: Vec<DraftGroup>,
}

impl ParquetWriter {
    pub fn new(destination: AtomicFile, schema: SchemaRef, settings: Settings) -> Result<Self> {
        let encoder = GroupEncoder::new(schema.clone(), settings)?;
        Ok(Self {
            file: Some(start_file(destination, schema, settings)?),
            offset: 0,
            settings,
            under_way: encoder.queue(),
            encoder,
            batches: 0,
            group_ends: Vec::new(),
            drafted: Vec::new(),
        })
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        self.batches += 1;
        self.encoder.gather(batch)?;
        if self.encoder.is_full() {
            self.end_group();
            self.write_groups(UnderWay::pop_excess)?;
        }
        Ok(())
    }

    pub fn change(&mut self, schema: SchemaRef) -> Result<()> {
        let destination = self.end_drafted_file()?;
        self.offset = destination.written();
        self.file = Some(start_file(destination, schema.clone(), self.settings)?);
        self.encoder.change(schema);
        Ok(())
    }

    pub fn finish(mut self) -> Result<AtomicFile> {
        end_file(self.write_all_groups()?)
    }

    pub fn into_draft(mut self) -> Result<ParquetDraft> {
        let mut file = self.end_drafted_file()?;
        file.flush()?;
        Ok(ParquetDraft { file, groups: self.drafted, settings: self.settings })
    }

    fn end_drafted_file(&mut self) -> Result<AtomicFile> {
        let (file, offset) = (self.write_all_groups()?, self.offset);
        let groups = file.flushed_row_groups().iter().cloned().zip(self.group_ends.drain(..));
        self.drafted.extend(groups.map(|(metadata, end)| DraftGroup { metadata, offset, end }));
        end_file(file)
    }

    fn write_all_groups(&mut self) -> Result<SerializedFileWriter<AtomicFile>> {
        if self.encoder.has_rows() {
            self.end_group();
        }
        self.write_groups(UnderWay::pop)?;
        self.file.take().ok_or_else(failed_earlier)
    }

    fn end_group(&mut self) {
        let (chunks, bytes) = self.encoder.end_group();
        self.under_way.push(chunks, bytes);
        self.group_ends.push(self.batches);
    }

    /// Waits for the row groups that `next` takes from those under way, and writes them.
    fn write_groups(&mut self, next: fn(&mut UnderWay<Chunks>) -> Option<Chunks>) -> Result<()> {
        let file = self.file.as_mut().ok_or_else(failed_earlier)?;
        while let Some(chunks) = next(&mut self.under_way) {
            let (columns, mut group) = (file.schema_descr().columns().to_vec(), file.next_row_group()?);
            for (chunk, column) in chunks.zip(columns) {
                append(chunk?, column, &mut group)?;
            }
            group.close()?;
        }
        Ok(())
    }
}

/// A chunk's metadata is kept until the file ends, so it gets the file's description of its `column` in place of
/// the copy that its encoder has made.
fn append(
    mut chunk: ArrowColumnChunk,
    column: ColumnDescPtr,
    group: &mut SerializedRowGroupWriter<'_, AtomicFile>,
) -> Result<()> {
    let own = &chunk.close().metadata;
    let mut shared = ColumnChunkMetaData::builder(column)
        .set_compression_codec(own.compression_codec())
        .set_encodings_mask(*own.encodings_mask())
        .set_page_encoding_stats(own.page_encoding_stats().cloned().unwrap_or_default())
        .set_num_values(own.num_values())
        .set_total_compressed_size(own.compressed_size())
        .set_total_uncompressed_size(own.uncompressed_size())
        .set_data_page_offset(own.data_page_offset())
        .set_dictionary_page_offset(own.dictionary_page_offset())
        .set_unencoded_byte_array_data_bytes(own.unencoded_byte_array_data_bytes())
        .set_definition_level_histogram(own.definition_level_histogram().cloned());
    if let Some(statistics) = own.statistics() {
        shared = shared.set_statistics(statistics.clone());
    }
    chunk.close_mut().metadata = shared.build()?;
    chunk.append_to_row_group(group)
}

fn failed_earlier() -> ParquetError {
    ParquetError::General("writing has failed before".into())
}

/// The file takes chunks that are encoded already, so its own properties need name no encodings.
fn start_file(
    destination: AtomicFile,
    schema: SchemaRef,
    settings: Settings,
) -> Result<SerializedFileWriter<AtomicFile>> {
    let writer = ArrowWriter::try_new(destination, schema, Some(encodings::common(settings).build()))?;
    Ok(writer.into_serialized_writer()?.0)
}

fn end_file(mut file: SerializedFileWriter<AtomicFile>) -> Result<AtomicFile> {
    // Only this flush reports the system's error as such; `into_inner` turns it into text.
    file.flush()?;
    file.into_inner()
}
