//! Writes Parquet on several threads.
//!
//! Batches gather into a row group, and each of its columns becomes a job for a pool of threads. Several
//! row groups are under way at once, so a table that is mostly one column of text still uses every thread.

use std::collections::VecDeque;
use std::io::Write;
use std::mem;
use std::sync::Arc;

use arrow_array::{Array, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::errors::Result;
use parquet::file::writer::SerializedFileWriter;

use super::pool::{Pending, Pool};
use super::{Compression, encodings};

/// A row group ends at this many bytes of Arrow data. With the number of threads, it bounds the memory.
const GROUP_BYTES: usize = 32 << 20;

/// The least bytes per column in a row group, so that a very wide table is not mostly metadata.
const GROUP_BYTES_PER_COLUMN: usize = 2 << 10;

pub(super) struct ParquetWriter<W: Write + Send> {
    schema: SchemaRef,
    compression: Compression,
    /// The destination, until the first row group shows which encodings suit the columns.
    unopened: Option<W>,
    file: Option<(SerializedFileWriter<W>, ArrowRowGroupWriterFactory)>,
    gathered: Vec<RecordBatch>,
    gathered_bytes: usize,
    group_bytes: usize,
    /// The row groups under way, oldest first, as the results of their columns.
    encoding: VecDeque<Vec<Pending<Result<ArrowColumnChunk>>>>,
    pool: Pool,
}

impl<W: Write + Send> ParquetWriter<W> {
    pub fn new(destination: W, schema: SchemaRef, compression: Compression, threads: usize) -> Result<Self> {
        Ok(Self {
            group_bytes: GROUP_BYTES.max(schema.fields().len() * GROUP_BYTES_PER_COLUMN),
            schema,
            compression,
            unopened: Some(destination),
            file: None,
            gathered: Vec::new(),
            gathered_bytes: 0,
            encoding: VecDeque::new(),
            pool: Pool::new(threads)?,
        })
    }

    #[cfg(test)]
    pub fn with_group_bytes(self, group_bytes: usize) -> Self {
        Self { group_bytes, ..self }
    }

    pub fn write(&mut self, batch: RecordBatch) -> Result<()> {
        if batch.num_rows() == 0 {
            return Ok(());
        }
        for column in batch.columns() {
            self.gathered_bytes += column.to_data().get_slice_memory_size()?;
        }
        self.gathered.push(batch);
        if self.gathered_bytes >= self.group_bytes {
            self.start_group()?;
            self.write_groups(self.pool.threads())?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<W> {
        self.start_group()?;
        self.write_groups(0)?;
        let (mut file, _) = self.file.expect("starting a row group opens the file");
        // Only this flush reports the system's error as such; `into_inner` turns it into text.
        file.flush()?;
        file.into_inner()
    }

    fn start_group(&mut self) -> Result<()> {
        let batches = mem::take(&mut self.gathered);
        self.gathered_bytes = 0;
        if let Some(destination) = self.unopened.take() {
            let properties = encodings::choose(&self.schema, &batches, self.compression);
            let writer = ArrowWriter::try_new(destination, self.schema.clone(), Some(properties))?;
            self.file = Some(writer.into_serialized_writer()?);
        }
        let Some((file, factory)) = self.file.as_ref().filter(|_| !batches.is_empty()) else { return Ok(()) };
        let writers = factory.create_column_writers(file.flushed_row_groups().len() + self.encoding.len())?;
        let batches: Arc<[RecordBatch]> = batches.into();
        let jobs = writers.into_iter().enumerate().map(|(column, writer)| {
            let batches = batches.clone();
            self.pool.run(move || encode(writer, &batches, column))
        });
        self.encoding.push_back(jobs.collect());
        Ok(())
    }

    /// Waits for the oldest row groups and writes them, until only `left` are under way.
    fn write_groups(&mut self, left: usize) -> Result<()> {
        let Some((file, _)) = &mut self.file else { return Ok(()) };
        for columns in self.encoding.drain(..self.encoding.len().saturating_sub(left)) {
            let mut group = file.next_row_group()?;
            for column in columns {
                column.wait()??.append_to_row_group(&mut group)?;
            }
            group.close()?;
        }
        Ok(())
    }
}

/// No type of ours is nested, so a column is one leaf.
fn encode(mut writer: ArrowColumnWriter, batches: &[RecordBatch], column: usize) -> Result<ArrowColumnChunk> {
    for batch in batches {
        for leaf in compute_leaves(batch.schema_ref().field(column), batch.column(column))? {
            writer.write(&leaf)?;
        }
    }
    writer.close()
}
