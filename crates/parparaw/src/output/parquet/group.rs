//! Encodes the columns of row groups, each as a job for a pool of threads.

use std::sync::Arc;
use std::{io, mem};

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;
use parquet::arrow::arrow_writer::{
    ArrowColumnChunk, ArrowColumnWriter, ArrowRowGroupWriterFactory, compute_leaves,
};
use parquet::errors::Result;

use super::{encodings, open};
use crate::output::Settings;
use crate::output::pool::{Pending, Pool, UnderWay, bytes_in};

/// The least bytes per column in a row group, so that a very wide table is not mostly metadata.
const GROUP_BYTES_PER_COLUMN: usize = 2 << 10;

/// The columns of a row group that is under way.
pub(super) type Chunks = Vec<Pending<Result<ArrowColumnChunk>>>;

pub(super) struct GroupEncoder {
    schema: SchemaRef,
    settings: Settings,
    /// It is made once the schema's first rows show which encodings suit the columns.
    factory: Option<ArrowRowGroupWriterFactory>,
    /// The writers of the current row group, if they have some of its rows already.
    begun: Option<Vec<ArrowColumnWriter>>,
    gathered: Vec<RecordBatch>,
    gathered_bytes: usize,
    pool: Pool,
}

impl GroupEncoder {
    pub fn new(schema: SchemaRef, settings: Settings) -> Result<Self> {
        let pool = Pool::new(settings.threads)?;
        Ok(Self {
            schema,
            settings,
            factory: None,
            begun: None,
            gathered: Vec::new(),
            gathered_bytes: 0,
            pool,
        })
    }

    /// A queue for as many row groups as keep the threads busy.
    pub fn queue<T>(&self) -> UnderWay<T> {
        UnderWay::new(self.pool.threads())
    }

    /// Later row groups have this schema.
    pub fn change(&mut self, schema: SchemaRef) {
        (self.schema, self.factory) = (schema, None);
    }

    pub fn gather(&mut self, batch: RecordBatch) -> Result<()> {
        if batch.num_rows() > 0 {
            self.gathered_bytes += bytes_in(&batch)?;
            self.gathered.push(batch);
        }
        Ok(())
    }

    pub fn has_rows(&self) -> bool {
        !self.gathered.is_empty() || self.begun.is_some()
    }

    /// Whether as much is gathered as a row group should have.
    pub fn is_full(&self) -> bool {
        self.gathered_bytes
            >= self.settings.group_bytes.max(self.schema.fields().len() * GROUP_BYTES_PER_COLUMN)
    }

    /// Encodes what is gathered, to let go of it, in a row group that cannot end yet.
    pub fn encode_gathered(&mut self) -> Result<()> {
        let writers = self.encode(Ok)?.into_iter().map(|writer| writer.wait()?);
        self.begun = Some(writers.collect::<Result<_>>()?);
        Ok(())
    }

    /// Ends the row group. It holds the returned number of bytes until it is encoded.
    pub fn end_group(&mut self) -> Result<(Chunks, usize)> {
        let encoded = self.begun.iter().flatten().map(ArrowColumnWriter::memory_size);
        let bytes = self.gathered_bytes + encoded.sum::<usize>();
        Ok((self.encode(ArrowColumnWriter::close)?, bytes))
    }

    /// Starts a job for each column, which encodes what is gathered and hands its writer to `then`.
    fn encode<T: Send + 'static>(
        &mut self,
        then: fn(ArrowColumnWriter) -> Result<T>,
    ) -> Result<Vec<Pending<Result<T>>>> {
        let batches: Arc<[RecordBatch]> = mem::take(&mut self.gathered).into();
        self.gathered_bytes = 0;
        let factory = match &mut self.factory {
            Some(factory) => factory,
            none => {
                let properties = encodings::choose(&self.schema, &batches, self.settings);
                none.insert(open(io::sink(), self.schema.clone(), properties)?.1)
            }
        };
        // Only encryption needs the row group's number.
        let writers = self.begun.take().map_or_else(|| factory.create_column_writers(0), Ok)?;
        let jobs = writers.into_iter().enumerate().map(|(column, writer)| {
            let batches = batches.clone();
            self.pool.run(move || encode_column(writer, &batches, column).and_then(then))
        });
        Ok(jobs.collect())
    }
}

/// No type of ours is nested, so a column is one leaf.
fn encode_column(
    mut writer: ArrowColumnWriter,
    batches: &[RecordBatch],
    column: usize,
) -> Result<ArrowColumnWriter> {
    for batch in batches {
        for leaf in compute_leaves(batch.schema_ref().field(column), batch.column(column))? {
            writer.write(&leaf)?;
        }
    }
    Ok(writer)
}
