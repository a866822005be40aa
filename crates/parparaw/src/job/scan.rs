//! A table whose schema is settled once, and whose rows are read any number of times.

use std::fmt;

use arrow_schema::SchemaRef;

use super::goal::Goal;
use super::{Catalog, Job, Reader};
use crate::plan::Purpose;
use crate::{Note, Options, Result, Source};

/// A table for a query engine, which needs the schema before it knows the columns and rows that it wants.
///
/// ```
/// use parparaw::internal::Scan;
/// use parparaw::{Options, Source};
///
/// let scan = Scan::new(&Options::new(), Source::bytes("k,v\n1,a\n2.5,b\n"))?;
/// let batch = scan.read(Some(&["k"]), Some(1))?.next_batch()?.unwrap();
/// assert_eq!((batch.num_rows(), batch.num_columns()), (1, 1));
/// assert_eq!(batch.column(0).data_type().to_string(), "Float64");
/// # Ok::<(), parparaw::Error>(())
/// ```
pub struct Scan {
    job: Job,
    catalog: Catalog,
}

impl Scan {
    /// Settles the schema as [`Options::open`] does, and reads no rows yet.
    ///
    /// # Errors
    /// As [`Options::open`].
    pub fn new(options: &Options, source: Source) -> Result<Self> {
        let job = Job::new(options, source, None)?;
        let mut catalog = job.catalog();
        job.attempt(&mut catalog, |catalog| job.prepare_stream(catalog, Purpose::Classify))?;
        // It may be kept for long, and even across a fork, so it has no threads until it is read.
        Ok(Self { job: job.with_own_threads()?, catalog })
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.job.table_schema(&self.catalog)
    }

    /// What was guessed about the inputs and their columns.
    pub fn notes(&self) -> Vec<Note> {
        self.job.notes(&self.catalog)
    }

    /// Reads these `columns` of at most `limit` rows. `None` stands for all. Readers may run side by side.
    ///
    /// # Errors
    /// If the table lacks one of the columns.
    pub fn read(&self, columns: Option<&[&str]>, limit: Option<u64>) -> Result<Reader> {
        let job = self.job.with_own_threads()?;
        let all = Goal::all(&job, Purpose::Build { kept: false });
        let goal = Goal { limit: all.limit.into_iter().chain(limit).min(), ..all };
        Reader::start(job, self.catalog.clone(), goal, columns)
    }
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan").field("schema", &self.schema()).finish_non_exhaustive()
    }
}
