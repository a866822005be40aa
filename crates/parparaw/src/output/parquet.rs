//! Writes Parquet on several threads.
//!
//! Batches gather into a row group, and each of its columns becomes a job for a pool of threads. Several
//! row groups are under way at once, so a table that is mostly one column of text still uses every thread.

use std::collections::VecDeque;
use std::io::{self, Write};
use std::mem;
use std::sync::mpsc::{self, Receiver, Sender};
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use arrow_array::{Array, RecordBatch};
use arrow_schema::SchemaRef;
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::errors::{ParquetError, Result};
use parquet::file::writer::SerializedFileWriter;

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
    encoding: VecDeque<Vec<Receiver<Result<ArrowColumnChunk>>>>,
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
            pool: Pool::new(threads.max(1))?,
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
            self.write_groups(self.pool.threads.len())?;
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
                let chunk = column.recv().map_err(|_| ParquetError::General("an encoder stopped".into()))?;
                chunk?.append_to_row_group(&mut group)?;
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

type Job = Box<dyn FnOnce() + Send>;

/// Threads that start jobs in the order given. Dropping the pool waits for them.
struct Pool {
    jobs: Option<Sender<Job>>,
    threads: Vec<JoinHandle<()>>,
}

impl Pool {
    fn new(threads: usize) -> io::Result<Self> {
        let (jobs, queue) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(queue));
        let spawn = |_| {
            let queue = queue.clone();
            let next = move || queue.lock().ok()?.recv().ok();
            let work = move || std::iter::from_fn(next).for_each(|job| job());
            thread::Builder::new().name("parquet".into()).spawn(work)
        };
        Ok(Self { jobs: Some(jobs), threads: (0..threads).map(spawn).collect::<io::Result<_>>()? })
    }

    /// If the job panics or no thread is left, the receiver is disconnected and so never hangs.
    fn run<T: Send + 'static>(&self, job: impl FnOnce() -> T + Send + 'static) -> Receiver<T> {
        let (done, result) = mpsc::sync_channel(1);
        if let Some(jobs) = &self.jobs {
            let _ = jobs.send(Box::new(move || drop(done.send(job()))));
        }
        result
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.jobs = None;
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}
