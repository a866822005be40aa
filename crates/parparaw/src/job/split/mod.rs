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
use super::batches::Batches;
use super::pass::{Goal, Pass, Purpose};
use super::{Job, Table};
use crate::format::Machine;
use crate::input::{Body, Bytes, Section, StoredBody};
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
    /// The body, or why the file is read as one range.
    body: Result<(StoredBody, Arc<Scanner>), String>,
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
        let mut job = Job::new(self, Source::seekable(name.into(), file)?, None)?;
        job.has_all_inputs = false;
        let (body, needs_survey) = job.attempt(|job| {
            job.prepare()?;
            Ok((job.inputs[0].stored_body()?, !job.is_known()?))
        })?;
        job.encoding_is_sure[0] = true;
        let body = body.and_then(|body| {
            let scanner = Arc::new(Scanner::new(&body.layout.machine, job.cpu.level));
            obstacle(self, &body.layout.machine).map_or(Ok((body, scanner)), Err)
        });
        Ok(Splitter { job, body, needs_survey })
    }
}

impl Splitter {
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
        let summary = body.text(range.clone()).and_then(|text| {
            Summary::of(range, text, &body.layout.machine, scanner).map_err(Error::cannot_read)
        });
        summary.map_err(|error| error.in_file(self.job.inputs[0].name()))
    }

    /// Whether the ranges must be surveyed for the types to hold. If not, the findings of an empty range
    /// give this file's columns.
    pub fn needs_survey(&self) -> bool {
        self.needs_survey
    }

    /// A pass over the records that start after `before` and below `end`.
    fn pass(&mut self, purpose: Purpose, before: &Summary, end: u64) -> Result<Pass> {
        let start = before.range.end;
        if before.range.start != 0 || end < start {
            return Err(Error::usage(
                "a range needs the summary of all bytes before it, from the start of the file",
            ));
        }
        let goal = Goal {
            lists_rejects: purpose != Purpose::Survey && start == 0 && end > 0,
            ..self.job.goal(purpose)
        };
        let pass = Pass::new(&mut self.job, goal)?;
        let Ok((stored, scanner)) = &self.body else {
            return Ok(if start == 0 && end > 0 { pass } else { pass.only(None) });
        };
        let machine = &stored.layout.machine;
        let outcome = Outcome { state: stored.state, between_records: true };
        let place = before.advance(Place { outcome, lines: 0, after_cr: stored.after_cr }, machine.states)?;
        let (own, beyond) = (stored.text(start..end)?, stored.text(end..u64::MAX)?);
        let (records, place) = Records::new((machine.clone(), Arc::clone(scanner)), own, beyond, place)
            .map_err(|error| Error::cannot_read(error).in_file(self.job.inputs[0].name()))?;
        Ok(pass.only(Some(Section {
            layout: Arc::clone(&stored.layout),
            body: Body {
                state: place.outcome.state,
                after_cr: place.after_cr,
                ..Body::new(Bytes::Stream(Box::new(records)))
            },
            sample: Arc::new([]),
            sample_is_whole: false,
            first_line: stored.first_line.saturating_add(place.lines),
        })))
    }

    /// Looks at the values of the records that start in a range. The range starts where `before` ends, which
    /// is the summary of all bytes before it, and ends at `end`.
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn survey(&mut self, before: &Summary, end: u64) -> Result<Findings> {
        let mut holds = self.job.fixed;
        while !holds {
            let known = self.job.catalog.entries.len();
            self.job.catalog.doubt_all();
            let pass = self.pass(Purpose::Survey, before, end)?;
            if self.job.attempt(|job| pass.finish(job))?.is_misled() {
                self.job.attempt(Job::guess)?;
                continue;
            }
            self.job.catalog.end_tallies();
            holds = self.job.catalog.entries.len() == known;
        }
        Ok(Findings::of(&self.job))
    }

    /// Takes the columns and types from the merged findings of all ranges. Without this, they are those
    /// of the start of the file, and a value that does not fit is an error.
    ///
    /// # Errors
    /// If an option names a column that there is not.
    pub fn settle(&mut self, findings: &Findings) -> Result<()> {
        findings.teach(&mut self.job)?;
        self.job.catalog.infer();
        self.job.catalog.check_mentions()
    }

    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.job.catalog.schema()
    }

    /// What was guessed about the file and its columns.
    pub fn notes(&self) -> Vec<Note> {
        self.job.notes()
    }

    /// Reads the records that start in a range, which is given as for [`Splitter::survey`].
    ///
    /// # Errors
    /// The range's first bad record or value, with its line in the whole file, or a failure to read.
    pub fn read(&mut self, before: &Summary, end: u64) -> Result<Table> {
        self.job.catalog.check_mentions()?;
        let mut pass = self.pass(Purpose::Build { kept: true }, before, end)?;
        let was_fixed = std::mem::replace(&mut self.job.fixed, true);
        let table = self.job.attempt(|job| {
            let schema = job.catalog.schema();
            let mut batches = Batches::new(schema.clone());
            let batches = std::iter::from_fn(|| pass.next_batch(job, &mut batches).transpose())
                .collect::<Result<_>>()?;
            Ok(Table { schema, batches, report: job.conclude(&mut pass)? })
        });
        self.job.fixed = was_fixed;
        table
    }
}

impl fmt::Debug for Splitter {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Splitter").field("file", &self.job.inputs[0].name()).finish_non_exhaustive()
    }
}
