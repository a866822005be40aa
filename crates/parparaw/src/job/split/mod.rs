//! Reading one file in ranges, in any number of processes.

mod draft;
mod findings;
mod of_table;
mod open;
mod records;
mod summary;
mod wire;

use std::fmt;
use std::io::Read;
use std::ops::Range;
use std::sync::Arc;

use arrow_schema::SchemaRef;
use parparaw_simd::Scanner;

pub use self::draft::Draft;
pub use self::findings::Findings;
pub use self::of_table::TableSplitter;
use self::records::Records;
pub use self::summary::Summary;
use self::summary::{Outcome, Place};
use super::goal::Goal;
use super::pass::{Account, Pass};
use super::projection::Projection;
use super::{Catalog, Job, Scope, Table, irregulars, messages};
use crate::input::{Body, Bytes, RangedText};
use crate::plan::Purpose;
use crate::sections::{Outline, Section};
use crate::{Error, ErrorKind, Note, Result};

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
    survey_notes: Vec<Note>,
}

/// Tells the catalog where the rows of totals are, and returns the other notes on records.
fn conclude_survey(Account { mut irregulars, counts, .. }: Account, catalog: &mut Catalog) -> Vec<Note> {
    let totals = std::mem::take(&mut irregulars.totals).into_iter().filter(|_| counts.records > 0);
    catalog.totals.extend(totals.map(|(input, (line, _))| (input, line)));
    irregulars.notes().collect()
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

    /// The place at the start of the body.
    fn origin(&self) -> Place {
        let outcome = Outcome { state: self.outline.state, between_records: true };
        Place { outcome, lines: 0, after_cr: self.outline.after_cr }
    }

    /// A pass over the records that start after `before` and below `end`.
    fn pass(&self, catalog: &Catalog, goal: Goal, before: &Summary, end: u64) -> Result<Pass> {
        let start = before.range.end;
        if before.range.start != 0 || end < start {
            return Err(Error::usage(
                "a range needs the summary of all bytes before it, from the start of the file",
            ));
        }
        let Ok(body) = &self.body else {
            let has_first_byte = start == 0 && end > 0;
            let (inputs, lists_rejects) =
                ((!has_first_byte).then(Vec::new), goal.lists_rejects && has_first_byte);
            return Pass::new(&self.job, catalog, Goal { inputs, lists_rejects, ..goal });
        };
        let place = before.advance(self.origin(), self.outline.layout.machine.states)?;
        self.pass_from(catalog, goal, body, (place, body.0.read(start..end)?), end)
    }

    /// A pass over the records that start in `own`, the text from a place up to the offset `end`.
    fn pass_from(
        &self,
        catalog: &Catalog,
        goal: Goal,
        (text, scanner): &(RangedText, Arc<Scanner>),
        (place, own): (Place, Box<dyn Read + Send>),
        end: u64,
    ) -> Result<Pass> {
        let (job, Outline { layout, first_line, .. }) = (&self.job, &*self.outline);
        let (records, place) = Records::new(
            (layout.machine.clone(), Arc::clone(scanner)),
            own,
            text.read(end..u64::MAX)?,
            place,
        )
        .map_err(|error| Error::cannot_read(error).in_file(self.name()))?;
        let (state, after_cr) = (place.outcome.state, place.after_cr);
        let body = Body { state, after_cr, ..Body::new(Bytes::Stream(Box::new(records))) };
        let numbering = body.numbering(first_line.saturating_add(place.lines));
        let goal = Goal { reaches_end: goal.reaches_end && end >= text.extent().0.end, ..goal };
        let lane =
            goal.lane_of(job, &catalog.shapes, Section { layout: Arc::clone(layout), body, numbering });
        Pass::over(job, catalog, goal, vec![lane])
    }

    fn survey_goal(&self) -> Goal {
        Goal { lists_rejects: false, ..Goal::all(&self.job, Purpose::Survey) }
    }

    /// Looks at the values of the records that start in a range. The range starts where `before` ends, which
    /// is the summary of all bytes before it, and ends at `end`.
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn survey(&mut self, before: &Summary, end: u64) -> Result<Findings> {
        if !before.has_lines() {
            return self.survey(&self.summarize(before.range.clone())?, end);
        }
        if !self.catalog.schema.is_final() || self.job.scope == Scope::Part {
            let pass = self.pass(&self.catalog, self.survey_goal(), before, end)?;
            let account = self.job.attempt(&mut self.catalog, |catalog| pass.finish(&self.job, catalog))?;
            self.survey_notes = conclude_survey(account, &mut self.catalog);
        }
        Ok(Findings::of(&self.job, &self.catalog))
    }

    /// Takes the columns and types from the merged findings of all ranges. Without this, they are those
    /// of the start of the file, and a value that does not fit is an error.
    ///
    /// # Errors
    /// If an option names a column that there is not.
    pub fn settle(&mut self, findings: &Findings) -> Result<()> {
        findings.teach(&self.job, &mut self.catalog)?;
        self.catalog.schema.decide();
        self.catalog.schema.cap_time_unit(&self.job.options);
        self.check_mentions()
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.job.table_schema(&self.catalog)
    }

    /// What was guessed about the file and its columns.
    pub fn notes(&self) -> Vec<Note> {
        let documents = &self.job.documents;
        let totals = documents.iter().enumerate().filter_map(|(input, document)| {
            let outline = document.outline().filter(|_| self.job.options.limit.is_none())?;
            let (label, _) = outline.ending()?.totals.as_ref()?;
            Some(match self.catalog.totals.get(&input) {
                Some(&line) => format!("{label} on {}", messages::place(documents, input, line)),
                // Only the survey of the range that has it knows its line.
                None => label.clone(),
            })
        });
        let totals = irregulars::on_totals(&Vec::from_iter(totals)).map(Note);
        messages::join_tidy(self.job.notes(&self.catalog).into_iter().chain(totals))
    }

    /// Reads the records that start in a range, which is given as for [`Splitter::survey`].
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn read(&mut self, before: &Summary, end: u64) -> Result<Table> {
        self.read_some(before, end, None)
    }

    /// As [`Splitter::read`], but it converts only these of the columns. `None` stands for all.
    fn read_some(&mut self, before: &Summary, end: u64, columns: Option<&[&str]>) -> Result<Table> {
        self.check_mentions()?;
        let (job, mut catalog) = (&self.job, self.catalog.clone());
        catalog.schema.make_final();
        let mut projection = Projection::new(job, &catalog, columns)?;
        // The notes have a row of totals already, unless the end of a stream hides it.
        let reaches_end = self.outline.ending().is_none();
        let goal = projection.narrow(Goal { reaches_end, ..Goal::all(job, Purpose::Build { kept: true }) });
        let mut pass = self.pass(&catalog, goal, before, end)?;
        let table = job.attempt(&mut catalog, |catalog| {
            let mut batches = Vec::new();
            while let Some(piece) = pass.next(job, catalog)? {
                batches.push(projection.batch(job, piece, &pass.account.rows_by_input)?);
            }
            Ok(Table {
                schema: projection.schema,
                batches,
                report: job.conclude(catalog, &mut pass.account)?,
            })
        });
        let names_a_line = match &table {
            Ok(_) => pass.account.irregulars.name_a_line(),
            Err(error) => error.kind() == ErrorKind::Data,
        };
        if before.has_lines() || !names_a_line {
            return table;
        }
        drop((table, pass));
        self.read_some(&self.summarize(before.range.clone())?, end, columns)
    }

    /// A part leaves this to its overview, which knows the columns that are not selected.
    fn check_mentions(&self) -> Result<()> {
        if self.job.scope == Scope::Part { Ok(()) } else { self.catalog.schema.check_mentions() }
    }
}

impl fmt::Debug for Splitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Splitter").field("file", &self.name()).finish_non_exhaustive()
    }
}
