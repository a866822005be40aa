//! Reading one file in ranges, in any number of processes.

mod findings;
mod records;
mod summary;
mod wire;

use std::fmt;
use std::io::{Read, Seek};
use std::ops::Range;
use std::sync::Arc;

use arrow_schema::SchemaRef;
use parparaw_kernels::table::{START, emit};
use parparaw_simd::Scanner;

pub use self::findings::Findings;
use self::records::Records;
pub use self::summary::Summary;
use self::summary::{Outcome, Place};
use super::goal::Goal;
use super::pass::Pass;
use super::{Catalog, Job, Table, messages};
use crate::format::Machine;
use crate::input::{Body, Bytes, RangedText};
use crate::plan::Purpose;
use crate::report::WITH_TIDY;
use crate::sections::{Outline, Section};
use crate::{Error, Note, Options, Result, Source};

/// Reads a file in byte ranges that are cut anywhere, also inside quotes, so that each record comes out of
/// exactly one range: the one in which it starts.
///
/// Each process makes its own splitter from the same options, which reads only the start of the file. Only
/// [`Summary`] and [`Findings`] travel between processes, as bytes.
///
/// ```
/// use std::io::Cursor;
///
/// use parparaw::{Findings, Options, Summary};
///
/// let file = "id,text\n1,\"a\n2,b\"\n3,c\n4.5,d\n";
/// let mut splitter = Options::new().splitter("notes.csv", Cursor::new(file))?;
/// let ranges = [0..13, 13..20, 20..28];
///
/// // Workers summarise ranges in any order. One process composes them, for what comes before each range.
/// let mut before = vec![Summary::default()];
/// for (position, range) in ranges.iter().enumerate() {
///     before.push(before[position].then(&splitter.summarize(range.clone())?)?);
/// }
///
/// // Workers survey their ranges, and one process merges what they find.
/// let mut findings = Findings::default();
/// for (before, range) in before.iter().zip(&ranges) {
///     findings = findings.merge(&splitter.survey(before, range.end)?);
/// }
///
/// // Workers read their ranges, all with the same types.
/// splitter.settle(&findings)?;
/// let mut rows = Vec::new();
/// for (before, range) in before.iter().zip(&ranges) {
///     rows.push(splitter.read(before, range.end)?.num_rows());
/// }
/// assert_eq!(rows, [1, 1, 1]);
/// assert_eq!(splitter.schema().field(0).data_type().to_string(), "Float64");
/// # Ok::<(), parparaw::Error>(())
/// ```
pub struct Splitter {
    job: Job,
    catalog: Catalog,
    outline: Arc<Outline>,
    /// The body, or why the file is read as one range.
    body: Result<(RangedText, Arc<Scanner>), String>,
    needs_survey: bool,
}

/// Why a file cannot be split, for its format or the options.
fn obstacle(options: &Options, machine: &Machine) -> Option<String> {
    let counts = [
        ("--drop-lines", !options.drop_lines.is_empty()),
        ("--drop-records", !options.drop_records.is_empty()),
        ("--limit", options.limit.is_some()),
        ("--rejects", options.rejects.is_some()),
    ];
    if let Some((option, _)) = counts.iter().find(|(_, given)| *given) {
        return Some(format!("{option} needs the whole file in one place"));
    }
    let transitions =
        machine.rows.iter().flatten().filter(|transition| transition.emit & emit::RECORD_END != 0);
    let mut between_records = transitions.map(|transition| transition.next).chain([START]);
    let can_end_there = between_records.all(|state| machine.at_end[usize::from(state)] & emit::DISCARD != 0);
    (!can_end_there).then(|| "its format does not let an input end after each record".into())
}

impl Options {
    /// Prepares to read `file` in ranges. Its `name` is for messages, and tells it from other files.
    ///
    /// The encoding is decided by the start of the file. Text further on that does not fit it is an error.
    ///
    /// # Errors
    /// A failure to read, or a file whose format cannot be found.
    pub fn splitter(
        &self,
        name: impl Into<String>,
        file: impl Read + Seek + Send + 'static,
    ) -> Result<Splitter> {
        let job =
            Job { has_all_inputs: false, ..Job::new(self, Source::seekable(name.into(), file)?, None)? };
        let (mut catalog, file) = (job.catalog(), &job.documents[0]);
        let (outline, body) = job.attempt(&mut catalog, |catalog| {
            job.prepare(catalog)?;
            Ok((file.detect()?, file.ranged_body()?))
        })?;
        let machine = &outline.layout.machine;
        let body = body.and_then(|body| {
            obstacle(self, machine).map_or(Ok((body, Arc::new(Scanner::new(machine, job.cpu.level)))), Err)
        });
        Ok(Splitter { needs_survey: !job.knows_schema(&catalog), job, catalog, outline, body })
    }
}

impl Splitter {
    fn name(&self) -> &str {
        self.job.documents[0].name()
    }

    /// Why the file cannot be split, if so. The range that holds its first byte then has all records.
    pub fn obstacle(&self) -> Option<&str> {
        self.body.as_ref().err().map(String::as_str)
    }

    /// Summarises a range of the file, with no knowledge of what comes before it.
    ///
    /// # Errors
    /// A failure to read.
    pub fn summarize(&self, range: Range<u64>) -> Result<Summary> {
        let range = range.start..range.end.max(range.start);
        let Ok((body, scanner)) = &self.body else { return Ok(Summary::blind(range)) };
        let summary = body.read(range.clone()).and_then(|text| {
            Summary::of(range, text, &self.outline.layout.machine, scanner).map_err(Error::cannot_read)
        });
        summary.map_err(|error| error.in_file(self.name()))
    }

    /// Whether the ranges must be surveyed for the types to hold. If not, the findings of an empty range
    /// give this file's columns.
    pub fn needs_survey(&self) -> bool {
        self.needs_survey
    }

    /// A pass over the records that start after `before` and below `end`.
    fn pass(&self, catalog: &Catalog, purpose: Purpose, before: &Summary, end: u64) -> Result<Pass> {
        let start = before.range.end;
        if before.range.start != 0 || end < start {
            return Err(Error::usage(
                "a range needs the summary of all bytes before it, from the start of the file",
            ));
        }
        let (job, has_first_byte) = (&self.job, start == 0 && end > 0);
        let goal =
            Goal { lists_rejects: purpose != Purpose::Survey && has_first_byte, ..Goal::all(job, purpose) };
        let Ok((text, scanner)) = &self.body else {
            return Pass::new(job, catalog, Goal { inputs: (!has_first_byte).then(Vec::new), ..goal });
        };
        let Outline { layout, first_line, state, after_cr, .. } = &*self.outline;
        let outcome = Outcome { state: *state, between_records: true };
        let place =
            before.advance(Place { outcome, lines: 0, after_cr: *after_cr }, layout.machine.states)?;
        let (own, beyond) = (text.read(start..end)?, text.read(end..u64::MAX)?);
        let (records, place) =
            Records::new((layout.machine.clone(), Arc::clone(scanner)), own, beyond, place)
                .map_err(|error| Error::cannot_read(error).in_file(self.name()))?;
        let (state, after_cr) = (place.outcome.state, place.after_cr);
        let body = Body { state, after_cr, ..Body::new(Bytes::Stream(Box::new(records))) };
        let numbering = body.numbering(first_line.saturating_add(place.lines));
        let lane =
            goal.lane_of(job, &catalog.shapes, Section { layout: Arc::clone(layout), body, numbering });
        Pass::over(job, catalog, goal, vec![lane])
    }

    /// Looks at the values of the records that start in a range. The range starts where `before` ends, which
    /// is the summary of all bytes before it, and ends at `end`.
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn survey(&mut self, before: &Summary, end: u64) -> Result<Findings> {
        if !self.catalog.schema.is_final() {
            let pass = self.pass(&self.catalog, Purpose::Survey, before, end)?;
            self.job.attempt(&mut self.catalog, |catalog| pass.finish(&self.job, catalog))?;
        }
        Ok(Findings::of(&self.catalog, self.name()))
    }

    /// Takes the columns and types from the merged findings of all ranges. Without this, they are those
    /// of the start of the file, and a value that does not fit is an error.
    ///
    /// # Errors
    /// If an option names a column that there is not.
    pub fn settle(&mut self, findings: &Findings) -> Result<()> {
        findings.teach(&mut self.catalog, &self.job.documents[0])?;
        self.catalog.schema.decide();
        self.catalog.schema.cap_time_unit(&self.job.options);
        self.catalog.schema.check_mentions()
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.job.table_schema(&self.catalog)
    }

    /// What was guessed about the file and its columns.
    pub fn notes(&self) -> Vec<Note> {
        // No range knows the number of the last line.
        let totals = self.outline.ending().and_then(|ending| ending.totals.as_ref());
        let totals =
            totals.map(|(label, _)| Note(format!("the last row, {label}, would be left out{WITH_TIDY}")));
        messages::join_tidy(self.job.notes(&self.catalog).into_iter().chain(totals))
    }

    /// Reads the records that start in a range, which is given as for [`Splitter::survey`].
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn read(&mut self, before: &Summary, end: u64) -> Result<Table> {
        self.catalog.schema.check_mentions()?;
        let (job, schema, mut catalog) = (&self.job, self.catalog.schema.to_arrow(), self.catalog.clone());
        catalog.schema.make_final();
        let mut pass = self.pass(&catalog, Purpose::Build { kept: true }, before, end)?;
        job.attempt(&mut catalog, |catalog| {
            let pieces = std::iter::from_fn(|| pass.next(job, catalog).transpose());
            let batches = pieces.map(|piece| piece?.into_batch(&schema)).collect::<Result<_>>()?;
            let batches = job.labels.attach_all(batches, &pass.account.rows_by_input)?;
            Ok(Table {
                schema: job.table_schema(catalog),
                batches,
                report: job.conclude(catalog, &mut pass.account)?,
            })
        })
    }
}

impl fmt::Debug for Splitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Splitter").field("file", &self.name()).finish_non_exhaustive()
    }
}
