//! What a user can do with options and a source.

use super::goal::Goal;
use super::inputs::{self, Pipes, Role};
use super::reconcile::{InMemory, ToFile};
use super::{Job, Reader, Table};
use crate::plan::Purpose;
use crate::{Options, Output, Report, Result, Source};

impl Options {
    /// Reads the whole table into memory.
    ///
    /// ```
    /// use parparaw::{Options, Source};
    ///
    /// let table = Options::new().read(Source::bytes("city,people\nOslo,717710\nBergen,291940\n"))?;
    /// assert_eq!(table.num_rows(), 2);
    /// assert_eq!(table.schema().field(1).data_type().to_string(), "Int64");
    /// # Ok::<(), parparaw::Error>(())
    /// ```
    ///
    /// # Errors
    /// The first bad record or value, unless [`Options::on_error`] forgives it; a failure to read; or
    /// options that do not fit the input.
    pub fn read(&self, source: impl Into<Source>) -> Result<Table> {
        let job = Job::new(self, source.into(), None)?;
        job.attempt(&mut job.catalog(), |catalog| {
            job.prepare(catalog)?;
            let goal = Goal::all(&job, Purpose::Build { kept: true });
            let (batches, mut account) = job.fill(catalog, &goal, InMemory::default)?;
            Ok(Table {
                schema: job.table_schema(catalog),
                batches: job.labels.attach_all(batches, &account.rows_by_input)?,
                report: job.conclude(catalog, &mut account)?,
            })
        })
    }

    /// Reads the table as a stream of batches, in bounded memory.
    ///
    /// The schema must be known first. So unless every type is declared, this reads files through once
    /// before it returns, and of a stream the first 64 MiB, which then decide.
    ///
    /// ```
    /// use parparaw::{Options, Source};
    ///
    /// let mut rows = 0;
    /// for batch in Options::new().open(Source::bytes("k,v\n1,2\n3,4\n"))? {
    ///     rows += batch?.num_rows();
    /// }
    /// assert_eq!(rows, 2);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    ///
    /// # Errors
    /// As [`Options::read`], for what is read before this returns.
    pub fn open(&self, source: impl Into<Source>) -> Result<Reader> {
        Reader::new(Job::new(self, source.into(), None)?)
    }

    /// Writes the table as Arrow or Parquet, in bounded memory. A file is replaced only on success.
    ///
    /// # Errors
    /// As [`Options::read`], or a failure to write.
    pub fn convert(&self, source: impl Into<Source>, output: &Output) -> Result<Report> {
        let job = Job::new(self, source.into(), Some(output))?;
        let threads = job.workers.threads;
        if output.can_redo() {
            return job.attempt(&mut job.catalog(), |catalog| {
                job.prepare(catalog)?;
                let goal = Goal::all(&job, Purpose::Build { kept: false });
                let ((), mut account) = job.fill(catalog, &goal, || ToFile::new(output, &job))?;
                job.conclude(catalog, &mut account)
            });
        }
        let mut reader = Reader::new(job)?;
        let mut writer = output.create(reader.schema(), threads)?;
        while let Some(batch) = reader.next_batch()? {
            output.slices(batch).into_iter().try_for_each(|slice| writer.write(slice))?;
        }
        writer.finish()?;
        Ok(reader.report())
    }

    /// Checks every record and value, and keeps nothing.
    ///
    /// # Errors
    /// As [`Options::read`].
    pub fn validate(&self, source: impl Into<Source>) -> Result<Report> {
        let job = Job::new(self, source.into(), None)?;
        job.attempt(&mut job.catalog(), |catalog| {
            job.prepare(catalog)?;
            let mut account = job.check(catalog, Goal::all(&job, Purpose::Check))?;
            job.conclude(catalog, &mut account)
        })
    }

    /// Counts the records, for [`Stats::records`](crate::Stats::records). This checks their structure, and
    /// converts nothing.
    ///
    /// # Errors
    /// As [`Options::read`], but for bad values.
    pub fn count(&self, source: impl Into<Source>) -> Result<Report> {
        let job = Job::with(Pipes::InTurn, Role::Alone, self, source.into(), None)?;
        job.attempt(&mut job.catalog(), |no_columns| {
            let mut account = job.count()?;
            // A limit may have ended the pass before an input that is no table.
            let mut skipped = Vec::new();
            for document in job.documents.iter() {
                if let Err(error) = document.detect() {
                    let note = inputs::skipping(&error).filter(|_| skipped.len() + 1 < job.documents.len());
                    skipped.push(inputs::about(&[document.name()], &note.ok_or(error)?));
                }
            }
            let mut report = job.conclude(no_columns, &mut account)?;
            report.notes.extend(skipped);
            Ok(report)
        })
    }
}
