//! A table as a stream of batches.

use std::fmt;

use arrow_array::{RecordBatch, RecordBatchReader};
use arrow_schema::{ArrowError, SchemaRef};

use super::goal::Goal;
use super::pass::Pass;
use super::projection::Projection;
use super::{Catalog, Job};
use crate::engine::{Piece, Resident};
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
    projection: Projection,
    has_ended: bool,
}

impl Reader {
    pub(super) fn new(job: Job) -> Result<Self> {
        let mut catalog = job.catalog();
        job.attempt(&mut catalog, |catalog| job.prepare_stream(catalog, Purpose::Classify))?;
        let goal = Goal { is_last: true, ..Goal::all(&job, Purpose::Build { kept: false }) };
        Self::start(job, catalog, goal, None)
    }

    /// The catalog's schema is final.
    pub(super) fn start(
        job: Job,
        mut catalog: Catalog,
        goal: Goal,
        columns: Option<&[&str]>,
    ) -> Result<Self> {
        let projection = Projection::new(&job, &catalog, columns)?;
        let pass = job.attempt(&mut catalog, |catalog| Pass::new(&job, catalog, projection.narrow(goal)))?;
        Ok(Self { pass, job, catalog, projection, has_ended: false })
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.projection.schema.clone()
    }

    /// The next batch, or `None` at the end.
    ///
    /// # Errors
    /// As [`Options::read`](crate::Options::read). An error ends the stream.
    pub fn next_batch(&mut self) -> Result<Option<RecordBatch>> {
        self.next_as(|Self { job, pass, projection, .. }, piece| {
            projection.batch(job, piece, &pass.account.rows_by_input)
        })
    }

    /// The columns of the next rows on the GPU, and their number. What the host has made goes there now.
    pub(super) fn next_on_device(&mut self) -> Result<Option<(Vec<Resident>, usize)>> {
        self.next_as(|Self { job, pass, projection: Projection { own, cursor, .. }, .. }, piece| {
            let (backend, rows) = (job.backend(), piece.rows as usize);
            let mut columns = piece.resident.map_or_else(|| backend.upload(&piece.arrays), Ok)?;
            columns.truncate(own.fields().len());
            let labels = job.labels.values(own, rows, cursor, &pass.account.rows_by_input)?;
            let labels = if labels.is_empty() { Vec::new() } else { backend.upload(&labels)? };
            Ok((job.labels.arrange(own, columns, labels), rows))
        })
    }

    /// The next rows, as what `make` makes of them.
    fn next_as<B>(&mut self, make: impl FnOnce(&mut Self, Piece) -> Result<B>) -> Result<Option<B>> {
        if std::mem::replace(&mut self.has_ended, true) {
            return Ok(None);
        }
        let Some(piece) =
            self.job.attempt(&mut self.catalog, |catalog| self.pass.next(&self.job, catalog))?
        else {
            self.catalog.schema.refresh_notes();
            return self.pass.account.irregulars.commit().map(|()| None);
        };
        let batch = make(self, piece)?;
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
        self.projection.schema.clone()
    }
}

impl fmt::Debug for Reader {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("schema", &self.projection.schema).finish_non_exhaustive()
    }
}
