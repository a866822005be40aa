//! Encodes row groups on a pool of threads. Each job has a band of neighbouring columns, in most tables just one.

use std::collections::VecDeque;
use std::sync::Arc;
use std::{io, iter, mem};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{FieldRef, Schema, SchemaRef};
use parquet::arrow::ArrowWriter;
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowColumnWriter, ArrowWriterOptions, compute_leaves};
use parquet::errors::Result;

use super::encodings::{self, Choice};
use crate::output::Settings;
use crate::output::pool::{Pool, UnderWay, bytes_in};

/// The most jobs for a row group.
const BANDS: usize = 1024;
/// The most columns of a row group that are encoded ahead of being written. Each takes a kB besides its values.
const COLUMNS_AHEAD: usize = 8 << 10;
/// The metadata of each column that is written takes 2 kB, and cannot reuse what the workers have freed.
const COLUMNS_PER_TRIM: usize = 32 << 10;

/// The least bytes per column in a row group, so that a very wide table is not mostly metadata.
const GROUP_BYTES_PER_COLUMN: usize = 2 << 10;

/// The columns of a row group that is under way, in order. Each is waited for.
pub(super) type Chunks = Box<dyn Iterator<Item = Result<ArrowColumnChunk>> + Send>;

pub(super) struct GroupEncoder {
    schema: SchemaRef,
    settings: Settings,
    /// They are made once the schema's first rows show which encodings suit the columns.
    choices: Option<Vec<Choice>>,
    /// The writers of the current row group, if they have some of its rows already.
    begun: Option<Vec<ArrowColumnWriter>>,
    gathered: Vec<RecordBatch>,
    gathered_bytes: usize,
    pool: Arc<Pool>,
}

impl GroupEncoder {
    pub fn new(schema: SchemaRef, settings: Settings) -> Result<Self> {
        let pool = Arc::new(Pool::new(settings.threads)?);
        Ok(Self {
            schema,
            settings,
            choices: None,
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
        (self.schema, self.choices) = (schema, None);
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
        self.begun = Some(self.encode(Ok).collect::<Result<_>>()?);
        Ok(())
    }

    /// Ends the row group. It holds the returned number of bytes until it is encoded.
    pub fn end_group(&mut self) -> (Chunks, usize) {
        let encoded = self.begun.iter().flatten().map(ArrowColumnWriter::memory_size);
        let bytes = self.gathered_bytes + encoded.sum::<usize>();
        let chunks = (1..).zip(self.encode(ArrowColumnWriter::close)).map(|(count, chunk)| {
            if count % COLUMNS_PER_TRIM == 0 {
                parparaw_simd::trim_heap();
            }
            chunk
        });
        (Box::new(chunks), bytes)
    }

    /// Starts to encode what is gathered. Gives for each column what `then` makes of its writer.
    fn encode<T: Send + 'static>(
        &mut self,
        then: fn(ArrowColumnWriter) -> Result<T>,
    ) -> impl Iterator<Item = Result<T>> + Send + use<T> {
        let (batches, fields, settings) =
            (mem::take(&mut self.gathered), self.schema.fields(), self.settings);
        self.gathered_bytes = 0;
        let choices = self.choices.get_or_insert_with(|| encodings::choose(fields, &batches, settings));
        let mut begun = self.begun.take().into_iter().flatten();
        let column = |(position, (field, &choice)): (usize, (&FieldRef, _))| Column {
            field: Arc::clone(field),
            choice,
            arrays: batches.iter().map(|batch| Arc::clone(batch.column(position))).collect(),
            writer: begun.next().map(Box::new),
        };
        let mut columns = Vec::from_iter(fields.iter().zip(&*choices).enumerate().map(column)).into_iter();

        let (pool, width) = (Arc::clone(&self.pool), fields.len().div_ceil(BANDS).max(1));
        let mut jobs = iter::from_fn(move || {
            let band = Some(Vec::from_iter(columns.by_ref().take(width))).filter(|band| !band.is_empty())?;
            Some(
                pool.run(move || {
                    Vec::from_iter(band.into_iter().map(|it| it.encode(settings).and_then(then)))
                }),
            )
        });
        let mut started: VecDeque<_> = jobs.by_ref().take(COLUMNS_AHEAD.div_ceil(width)).collect();
        let next = move || {
            started.extend(jobs.next());
            started.pop_front()
        };
        iter::from_fn(next).flat_map(|job| job.wait().unwrap_or_else(|error| vec![Err(error.into())]))
    }
}

/// What is gathered of one column.
struct Column {
    field: FieldRef,
    choice: Choice,
    arrays: Vec<ArrayRef>,
    /// A writer takes some kB, so unless it has earlier rows, it is made only as it is needed.
    writer: Option<Box<ArrowColumnWriter>>,
}

impl Column {
    fn encode(self, settings: Settings) -> Result<ArrowColumnWriter> {
        let mut writer = match self.writer {
            Some(writer) => *writer,
            None => {
                let properties = encodings::properties(self.choice, settings);
                let options =
                    ArrowWriterOptions::new().with_properties(properties).with_skip_arrow_metadata(true);
                let schema = Arc::new(Schema::new([Arc::clone(&self.field)]));
                let (_, factory) = ArrowWriter::try_new_with_options(io::sink(), schema, options)?
                    .into_serialized_writer()?;
                // Only encryption needs the row group's number. No type of ours is nested, so a column is one leaf.
                factory.create_column_writers(0)?.remove(0)
            }
        };
        for array in self.arrays {
            compute_leaves(&self.field, &array)?.iter().try_for_each(|leaf| writer.write(leaf))?;
        }
        Ok(writer)
    }
}
