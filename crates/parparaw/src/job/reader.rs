//! A table as a stream of batches.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::goal::Goal;
use super::labels::Cursor;
use super::pass::Pass;
use super::{Catalog, Job};
use crate::plan::Purpose;
use crate::{Report, Result};

/// A table's batches in order, parsed a little ahead by worker threads. Dropping it stops them.
///
/// As an iterator it is Arrow's [`RecordBatchReader`], whose errors hold an [`Error`](crate::Error) as
/// [`ArrowError::ExternalError`]. [`Reader::next_batch`] gives that error as it is.
pub struct Reader {
    // The pass goes first, so that its workers have stopped when the job's engine is dropped.
    pass: Pass,
    job: Job,
    catalog: Catalog,
    /// The inputs' own columns, and those with the labels.
    own: SchemaRef,
    schema: SchemaRef,
    cursor: Cursor,
    has_ended: bool,
}

impl Reader {
    pub(super) fn new(job: Job) -> Result<Self> {
        let mut catalog = job.catalog();
        let pass = job.attempt(&mut catalog, |catalog| {
            job.prepare_stream(catalog, Purpose::Classify)?;
            Pass::new(
                &job,
                catalog,
                Goal { is_last: true, ..Goal::all(&job, Purpose::Build { kept: false }) },
            )
        })?;
        let (own, schema) = (catalog.schema.to_arrow(), job.table_schema(&catalog));
        Ok(Self { pass, job, own, schema, cursor: Cursor::default(), catalog, has_ended: false })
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
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(None);
        }
        let Some(piece) =
            self.job.attempt(&mut self.catalog, |catalog| self.pass.next(&self.job, catalog))?
        else {
            self.catalog.schema.refresh_notes();
            return self.pass.account.losses.commit().map(|()| None);
        };
        let (batch, rows_by_input) = (piece.into_batch(&self.own)?, &self.pass.account.rows_by_input);
        let batch = self.job.labels.attach(batch, &mut self.cursor, rows_by_input)?;
        self.has_ended = false;
        Ok(Some(batch))
    }

    /// What has been guessed, skipped and read so far. It is complete after the last batch.
    pub fn report(&self) -> Report {
        self.job.report(&self.catalog, Some(&self.pass.account))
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
