//! A table as a stream of batches.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::Job;
use super::batches::Batches;
use super::pass::{Pass, Purpose};
use crate::input::Input;
use crate::{Report, Result};

/// A table's batches in order, parsed a little ahead by worker threads. Dropping it stops them.
///
/// As an iterator it is Arrow's [`RecordBatchReader`], whose errors hold an [`Error`](crate::Error) as
/// [`ArrowError::ExternalError`]. [`Reader::next_batch`] gives that error as it is.
pub struct Reader {
    // The pass goes first, so that its workers have stopped when the job's engine is dropped.
    pass: Pass,
    job: Job,
    schema: SchemaRef,
    /// `None` after the last batch or an error.
    batches: Option<Batches>,
}

impl Reader {
    pub(super) fn new(mut job: Job) -> Result<Self> {
        let pass = job.attempt(|job| {
            job.prepare_stream()?;
            job.inputs.iter_mut().for_each(Input::stop_spooling);
            Pass::new(job, job.goal(Purpose::Build { kept: false }))
        })?;
        let schema = job.catalog.schema();
        Ok(Self { pass, job, batches: Some(Batches::new(schema.clone())), schema })
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The next batch, or `None` at the end.
    ///
    /// # Errors
    /// As [`Options::read`](crate::Options::read). An error ends the stream.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        let Some(mut batches) = self.batches.take() else { return Ok(None) };
        let batch = self.job.attempt(|job| self.pass.next_batch(job, &mut batches))?;
        if batch.is_some() {
            self.batches = Some(batches);
        } else {
            self.job.catalog.refresh_notes();
            self.pass.losses.commit()?;
        }
        Ok(batch)
    }

    /// What has been guessed, skipped and read so far. It is complete after the last batch.
    pub fn report(&self) -> Report {
        self.job.report(Some(&self.pass))
    }
}

impl Iterator for Reader {
    type Item = Result<RecordBatch, ArrowError>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_batch().map_err(|error| ArrowError::ExternalError(Box::new(error))).transpose()
    }
}

impl RecordBatchReader for Reader {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("schema", &self.schema).finish_non_exhaustive()
    }
}
