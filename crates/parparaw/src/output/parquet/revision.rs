//! Revises Parquet into a new file with the draft's row groups, whose kept chunks are copied as they are.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::rc::Rc;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use bytes::Bytes;
use parquet::column::writer::ColumnCloseResult;
use parquet::errors::Result;
use parquet::file::metadata::RowGroupMetaData;
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};

use super::group::{Chunks, GroupEncoder};
use super::{append, end_file, start_file};
use crate::output::draft::{Origin, Recipe};
use crate::output::pool::UnderWay;
use crate::output::{AtomicFile, Settings};

/// The most bytes of a chunk that are read at a time.
const STEP: u64 = 256 << 10;

pub(in crate::output) struct ParquetDraft {
    pub(super) file: AtomicFile,
    pub(super) groups: Vec<DraftGroup>,
    pub(super) settings: Settings,
}

pub(super) struct DraftGroup {
    pub metadata: RowGroupMetaData,
    /// The offset in the draft from which the metadata's offsets count.
    pub offset: u64,
    /// The number of batches up to the row group's end.
    pub end: usize,
}

impl ParquetDraft {
    pub fn revise(&self, schema: SchemaRef) -> Result<ParquetRevision<'_>> {
        let encoder = GroupEncoder::new(schema.clone(), self.settings)?;
        Ok(ParquetRevision {
            draft: self.file.file(),
            groups: &self.groups,
            file: start_file(self.file.start_again()?, schema, self.settings)?,
            under_way: encoder.queue(),
            encoder,
            origins: Rc::default(),
            batches: 0,
        })
    }
}

pub(in crate::output) struct ParquetRevision<'a> {
    draft: &'a File,
    /// The draft's row groups that have not ended here yet.
    groups: &'a [DraftGroup],
    file: SerializedFileWriter<AtomicFile>,
    /// It encodes the given columns.
    encoder: GroupEncoder,
    under_way: UnderWay<RevisedGroup<'a>>,
    origins: Rc<[Origin]>,
    batches: usize,
}

struct RevisedGroup<'a> {
    drafted: &'a DraftGroup,
    given: Chunks,
    origins: Rc<[Origin]>,
}

impl<'a> ParquetRevision<'a> {
    pub fn start(&mut self, recipe: Recipe<'_>) {
        self.encoder.change(recipe.given);
        self.origins = recipe.origins.into();
    }

    pub fn write(&mut self, given: RecordBatch) -> Result<()> {
        self.batches += 1;
        self.encoder.gather(given)?;
        match self.groups {
            [drafted, later @ ..] if drafted.end == self.batches => {
                let (given, bytes) = self.encoder.end_group();
                self.under_way.push(RevisedGroup { drafted, given, origins: self.origins.clone() }, bytes);
                self.groups = later;
                self.write_groups(UnderWay::pop_excess)
            }
            // The draft's row group may have far fewer or narrower columns than are given.
            _ if self.encoder.is_full() => self.encoder.encode_gathered(),
            _ => Ok(()),
        }
    }

    pub fn finish(mut self) -> Result<AtomicFile> {
        self.write_groups(UnderWay::pop)?;
        end_file(self.file)
    }

    fn write_groups(
        &mut self,
        next: fn(&mut UnderWay<RevisedGroup<'a>>) -> Option<RevisedGroup<'a>>,
    ) -> Result<()> {
        while let Some(RevisedGroup { drafted, mut given, origins }) = next(&mut self.under_way) {
            let (columns, mut group) =
                (self.file.schema_descr().columns().to_vec(), self.file.next_row_group()?);
            for (&origin, described) in origins.iter().zip(columns) {
                if let Origin::Draft(column) = origin {
                    drafted.copy_chunk(self.draft, column, &mut group)?;
                } else if let Some(chunk) = given.next() {
                    append(chunk?, described, &mut group)?;
                }
            }
            group.close()?;
        }
        Ok(())
    }
}

impl DraftGroup {
    fn copy_chunk(
        &self,
        file: &File,
        column: usize,
        to: &mut SerializedRowGroupWriter<'_, AtomicFile>,
    ) -> Result<()> {
        let metadata = self.metadata.column(column).clone();
        let (start, len) = metadata.byte_range();
        // Neither page indexes nor bloom filters are written, so the metadata is all that a chunk has.
        let chunk = ColumnCloseResult {
            bytes_written: len,
            rows_written: self.metadata.num_rows() as u64,
            metadata,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        to.append_column(&Window { file, offset: self.offset, len: start + len }, chunk)
    }
}

/// A part of a file, read as if it were all.
struct Window<'a> {
    file: &'a File,
    offset: u64,
    len: u64,
}

impl Length for Window<'_> {
    fn len(&self) -> u64 {
        self.len
    }
}

impl<'a> ChunkReader for Window<'a> {
    type T = BufReader<&'a File>;

    fn get_read(&self, start: u64) -> Result<Self::T> {
        let mut file = self.file;
        file.seek(SeekFrom::Start(self.offset + start))?;
        Ok(BufReader::with_capacity(self.len.saturating_sub(start).min(STEP) as usize, file))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes> {
        let mut bytes = vec![0; length];
        self.get_read(start)?.read_exact(&mut bytes)?;
        Ok(bytes.into())
    }
}
