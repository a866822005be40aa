//! What a user can do with options and a source.

use arrow_array::RecordBatch;

use super::pass::{Pass, Purpose};
use super::{Job, Reader, Sink, Table};
use crate::output::Writer;
use crate::{Options, Output, Report, Result, Source};

impl Sink for Vec<RecordBatch> {
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        self.push(batch);
        Ok(())
    }
}

impl Sink for Writer {
    fn write(&mut self, batch: RecordBatch) -> Result<()> {
        Writer::write(self, batch)
    }
}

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
        Job::new(self, source.into(), None)?.attempt(|job| {
            let (batches, mut pass) = job.convert(true, |_| Ok(Vec::new()))?;
            Ok(Table { schema: job.catalog.schema(), batches, report: job.conclude(&mut pass)? })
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
        let mut job = Job::new(self, source.into(), Some(output))?;
        let threads = job.cpu.threads;
        if output.can_redo() {
            return job.attempt(|job| {
                let (writer, mut pass) = job.convert(false, |schema| output.create(schema, threads))?;
                // The output comes last, so that any failure leaves the old one.
                pass.losses.commit()?;
                writer.finish()?;
                job.conclude(&mut pass)
            });
        }
        let mut reader = Reader::new(job)?;
        let mut writer = output.create(reader.schema(), threads)?;
        while let Some(batch) = reader.next_batch()? {
            writer.write(batch)?;
        }
        writer.finish()?;
        Ok(reader.report())
    }

    /// Checks every record and value, and keeps nothing.
    ///
    /// # Errors
    /// As [`Options::read`].
    pub fn validate(&self, source: impl Into<Source>) -> Result<Report> {
        Job::new(self, source.into(), None)?.attempt(|job| {
            job.prepare()?;
            let mut pass = job.check(job.goal(Purpose::Check))?;
            job.conclude(&mut pass)
        })
    }

    /// Counts the records, for [`Stats::records`](crate::Stats::records). This checks their structure, and
    /// converts nothing.
    ///
    /// # Errors
    /// As [`Options::read`], but for bad values.
    pub fn count(&self, source: impl Into<Source>) -> Result<Report> {
        Job::new(self, source.into(), None)?.attempt(|job| {
            job.inputs.iter_mut().for_each(crate::input::Input::stop_spooling);
            let mut pass = Pass::new(job, job.goal(Purpose::Count))?.finish(job)?;
            job.conclude(&mut pass)
        })
    }
}
