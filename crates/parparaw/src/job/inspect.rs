//! A look at an input: its format, its schema and its first rows.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use super::goal::Goal;
use super::pass::Pass;
use super::{Catalog, Job};
use crate::format::Delimiter;
use crate::plan::Purpose;
use crate::{Error, ErrorKind, OnError, Options, Report, Result, Source};

/// The rows that an inspection shows.
const ROWS: u64 = 10;

/// What was given or detected about an input.
#[derive(Debug)]
#[non_exhaustive]
pub struct Inspection {
    /// The format's word in `--format`, the path of its file, or else `custom`.
    pub format: String,
    /// The text between fields, or `whitespace`. A log or a user's own machine has none.
    pub delimiter: Option<String>,
    /// The character that encloses fields.
    pub quote: Option<char>,
    /// The character that makes the next one text.
    pub escape: Option<char>,
    /// The text that starts a comment line.
    pub comment: Option<String>,
    /// The name of the text encoding.
    pub encoding: String,
    /// Whether a record holds the column names.
    pub header: bool,
    /// The lines above the table.
    pub skip_lines: u64,
    /// The columns. With an [`error`](Self::error), their types are only a guess.
    pub schema: SchemaRef,
    /// The first ten good rows, if there are any.
    pub rows: Option<RecordBatch>,
    /// What was guessed and read.
    pub report: Report,
    /// The first bad record or value.
    pub error: Option<Error>,
}

impl Job {
    fn first_rows(&self, mut catalog: Catalog) -> Result<Option<RecordBatch>> {
        catalog.schema.make_final();
        let limit = Some(self.options.limit.map_or(ROWS, |limit| limit.min(ROWS)));
        let build = Goal::all(self, Purpose::Build { kept: false });
        let goal = Goal { limit, lists_rejects: false, on_error: OnError::Skip, ..build };
        let (schema, mut pass) = (catalog.schema.to_arrow(), Pass::new(self, &catalog, goal)?);
        let batch = pass.next(self, &mut catalog)?.map(|piece| piece.into_batch(&schema)).transpose()?;
        Ok(self.labels.attach_all(Vec::from_iter(batch), &pass.account.rows_by_input)?.pop())
    }
}

impl Options {
    /// Finds the format and the schema as [`Options::open`] does, and reads the first rows. With several
    /// inputs, the format is the first one's.
    ///
    /// # Errors
    /// A failure to read, or an input whose format cannot be found. Bad records are no error here, but are
    /// given in [`Inspection::error`].
    pub fn inspect(&self, source: impl Into<Source>) -> Result<Inspection> {
        let job = Job::new(self, source.into(), None)?;
        job.attempt(&mut job.catalog(), |catalog| {
            let (account, error) = match job.prepare_stream(catalog, Purpose::Check) {
                Ok(account) => (account, None),
                Err(error) if error.kind() == ErrorKind::Data => (None, Some(error)),
                Err(error) => return Err(error),
            };
            let outline = Some(job.documents[0].detect()?).filter(|outline| outline.has_sections);
            let layout = &outline.ok_or_else(|| Error::data("the input has no records"))?.layout;
            let (dialect, report) = (layout.dialect.as_ref(), job.report(catalog, account.as_ref()));
            let text = |bytes: &Vec<u8>| String::from_utf8_lossy(bytes).into_owned();
            Ok(Inspection {
                format: layout.format.clone(),
                delimiter: dialect.map(|dialect| match &dialect.delimiter {
                    Delimiter::Text(bytes) => text(bytes),
                    Delimiter::Whitespace => "whitespace".into(),
                }),
                quote: dialect.and_then(|dialect| dialect.quote).map(char::from),
                escape: dialect.and_then(|dialect| dialect.escape).map(char::from),
                comment: dialect.and_then(|dialect| dialect.comment.as_ref()).map(text),
                encoding: job.documents[0].encoding().into(),
                header: layout.header,
                skip_lines: layout.skip_lines,
                schema: job.table_schema(catalog),
                rows: job.first_rows(catalog.clone()).ok().flatten(),
                report,
                error,
            })
        })
    }
}
