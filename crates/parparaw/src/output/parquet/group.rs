//! Encodes row groups on a pool of threads. Each job has a band of neighbouring columns, in most tables just one.

use std::collections::VecDeque;
use std::sync::Arc;
use std::{io, mem};

use arrow_array::{ArrayRef, RecordBatch};
use arrow_schema::{FieldRef, Schema, SchemaRef};
use parquet::arrow::arrow_writer::{ArrowColumnChunk, ArrowColumnWriter, compute_leaves};
use parquet::errors::Result;

use super::encodings::{self, Choice};
use super::open;
use crate::output::Settings;
use crate::output::pool::{Pool, UnderWay, bytes_in};

/// The most bands in a row group. A column's writer takes some kB, and only those of the running jobs exist.
const BANDS: usize = 256;
/// The most columns of a row group that are encoded ahead of being written. Each takes a kB besides its values.
const COLUMNS_AHEAD: usize = 8 << 10;

/// The least bytes per column in a row group, so that a very wide table is not mostly metadata.
const GROUP_BYTES_PER_COLUMN: usize = 2 << 10;

/// The columns of a row group that is under way, in order. Each is waited for.
pub(super) type Chunks = Box<dyn Iterator<Item = Result<ArrowColumnChunk>> + Send>;

pub(super) struct GroupEncoder {
    schema: SchemaRef,
    settings: Settings,
    /// They are made once the schema's first rows show which encodings suit the columns.
    choices: Option<Vec<Choice>>,
    /// The writers of each band of the current row group, if they have some of its rows already.
    begun: Option<Vec<Vec<ArrowColumnWriter>>>,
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
        let encoded = self.begun.iter().flatten().flatten().map(ArrowColumnWriter::memory_size);
        let bytes = self.gathered_bytes + encoded.sum::<usize>();
        let chunks = self.encode(ArrowColumnWriter::close).flat_map(|band| match band {
            Ok(chunks) => chunks.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        });
        (Box::new(chunks), bytes)
    }

    /// Starts to encode what is gathered. Gives for each band what `then` makes of its columns' writers.
    fn encode<T: Send + 'static>(
        &mut self,
        then: fn(ArrowColumnWriter) -> Result<T>,
    ) -> impl Iterator<Item = Result<Vec<T>>> + Send + use<T> {
        let (batches, fields, settings) =
            (mem::take(&mut self.gathered), self.schema.fields(), self.settings);
        self.gathered_bytes = 0;
        let choices = self.choices.get_or_insert_with(|| encodings::choose(fields, &batches, settings));
        let width = fields.len().div_ceil(BANDS).max(1);
        let bands = Vec::from_iter((0..fields.len()).step_by(width).map(|start| {
            let columns = start..fields.len().min(start + width);
            Band {
                fields: fields[columns.clone()].to_vec(),
                choices: choices[columns.clone()].to_vec(),
                batches: batches.iter().map(|batch| batch.columns()[columns.clone()].to_vec()).collect(),
            }
        }));
        let (pool, mut begun) = (Arc::clone(&self.pool), self.begun.take().into_iter().flatten());
        let mut jobs = bands.into_iter().map(move |band| {
            let writers = begun.next();
            pool.run(move || band.encode(writers.map_or_else(|| band.writers(settings), Ok)?, then))
        });
        let mut started: VecDeque<_> = jobs.by_ref().take(COLUMNS_AHEAD / width).collect();
        std::iter::from_fn(move || {
            started.extend(jobs.next());
            started.pop_front().map(|job| job.wait()?)
        })
    }
}

struct Band {
    fields: Vec<FieldRef>,
    choices: Vec<Choice>,
    /// The arrays that each batch has of these columns.
    batches: Vec<Vec<ArrayRef>>,
}

impl Band {
    fn writers(&self, settings: Settings) -> Result<Vec<ArrowColumnWriter>> {
        let properties = encodings::properties(&self.fields, &self.choices, settings);
        let (_, factory) = open(io::sink(), Arc::new(Schema::new(self.fields.clone())), properties)?;
        // Only encryption needs the row group's number.
        factory.create_column_writers(0)
    }

    fn encode<T>(
        &self,
        writers: Vec<ArrowColumnWriter>,
        then: fn(ArrowColumnWriter) -> Result<T>,
    ) -> Result<Vec<T>> {
        let encode = |(column, mut writer): (usize, ArrowColumnWriter)| {
            for batch in &self.batches {
                // No type of ours is nested, so a column is one leaf.
                for leaf in compute_leaves(&self.fields[column], &batch[column])? {
                    writer.write(&leaf)?;
                }
            }
            then(writer)
        };
        writers.into_iter().enumerate().map(encode).collect()
    }
}
