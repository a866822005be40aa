//! A splitter for one table of many files, with the ways to save a read.

use std::collections::{BTreeMap, HashMap};
use std::ops::{Deref, DerefMut, Range};
use std::sync::Arc;

use super::draft::Premise;
use super::summary::{Place, Tap};
use super::{Draft, Findings, Splitter, Summary, conclude_survey, open};
use crate::job::goal::Goal;
use crate::job::inputs::{Pipes, Role};
use crate::job::{Catalog, Job};
use crate::sections::Document;
use crate::types::Evidence;
use crate::workers::lock;
use crate::{Error, ErrorKind, Note, OnError, Options, Result, Source, Table};

/// The last bytes of a range, from which the state after it is sought.
const TAIL: u64 = 16 << 10;

/// A [`Splitter`] that has all files of a table, or a part of them. Unlike one of a file by itself, it can revise an
/// encoding or a layout for what lies late in a file.
#[derive(Debug)]
pub struct TableSplitter(Splitter);

impl Deref for TableSplitter {
    type Target = Splitter;

    fn deref(&self) -> &Splitter {
        &self.0
    }
}

impl DerefMut for TableSplitter {
    fn deref_mut(&mut self) -> &mut Splitter {
        &mut self.0
    }
}

impl TableSplitter {
    /// Reads the starts of all files of a table, as one process does before its first pass.
    ///
    /// Its [`Self::findings`] let other processes read a [part](Self::part) each. Once it has been
    /// [settled](Splitter::settle) with theirs, it has the schema and the notes of [`Options::read`]. Of `known`,
    /// it takes only what they have [revised](Self::revises), and the default does at first.
    ///
    /// # Errors
    /// A failure to read, a file whose format cannot be found, or options that do not fit.
    pub fn overview(options: &Options, source: Source, known: &Findings) -> Result<Self> {
        let job = Job::with(Pipes::AtOnce, Role::Overview(known), options, source, None)?;
        Splitter::new(job, Job::prepare).map(Self)
    }

    /// Prepares to read one file of a table in ranges, or several whole. `known` holds the findings of the
    /// table's [overview](Self::overview), and any that were merged into them.
    ///
    /// # Errors
    /// A failure to read, or findings without an overview.
    pub fn part(options: &Options, source: Source, known: &Findings) -> Result<Self> {
        let overview = known.overview().ok_or_else(|| Error::usage("a part needs an overview's findings"))?;
        let job = Job::with(Pipes::AtOnce, Role::Part(known), options, source, None)?;
        Splitter::new(job, |job, catalog| {
            if overview.has_semicolons {
                catalog.schema.allow_for_semicolons();
            }
            catalog.spelling =
                overview.spelling.iter().map(|(name, seen)| (name.clone(), Evidence(*seen))).collect();
            job.take_over(catalog, |catalog| known.teach(job, catalog))
        })
        .map(Self)
    }

    /// Whether `findings` show that a file may have another encoding or layout than `earlier` ones took it to have.
    /// The work then starts over with an [overview](Self::overview), from both merged.
    pub fn revises(findings: &Findings, earlier: &Findings) -> bool {
        findings.revises(earlier)
    }

    /// The name of each file that is not skipped for being empty, and why it cannot be split, if so.
    ///
    /// # Errors
    /// A failure to read.
    pub fn files(&self) -> Result<Vec<(String, Option<String>)>> {
        let file = |it: &Document| Ok((it.name().to_owned(), open::ranged(&self.job.options, it)?.err()));
        self.job.documents.iter().map(file).collect()
    }

    /// As [`Splitter::summarize`], but it reads only the range's end if all states converge there.
    ///
    /// That leaves its lines uncounted. A later range that has to name a line then reads all that precedes it.
    ///
    /// # Errors
    /// A failure to read.
    pub fn glance(&self, range: Range<u64>) -> Result<Summary> {
        let tail = range.end.saturating_sub(TAIL)..range.end;
        // Where bad records are forgiven, any range may have lines to name.
        if tail.start > range.start
            && self.job.options.on_error == OnError::Fail
            && let Some(summary) = self.summarize(tail)?.extended_to(range.clone())
        {
            return Ok(summary);
        }
        self.summarize(range)
    }

    /// The notes on the records of the last survey, such as those that reading its range will skip.
    pub fn survey_notes(&self) -> &[Note] {
        &self.survey_notes
    }

    /// Summarises and surveys a range in one read. The survey goes by a guess from the text just before it.
    ///
    /// # Errors
    /// A failure to read.
    pub fn draft(&self, range: Range<u64>) -> Result<Draft> {
        let range = range.start..range.end.max(range.start);
        let without_survey = || Ok(Draft { summary: self.summarize(range.clone())?, survey: None });
        let (Ok(body), false) = (&self.body, self.catalog.schema.is_final()) else { return without_survey() };
        let (origin, machine) = (self.origin(), &self.outline.layout.machine);
        let tail = self.summarize(range.start.saturating_sub(TAIL)..range.start)?;
        let place = Place { lines: 0, ..tail.advance(origin, machine.states)? };

        let parser = (machine.clone(), Arc::clone(&body.1));
        let (own, summary) = Tap::new(range.clone(), body.0.read(range.clone())?, parser);
        let mut catalog =
            Catalog { misfits: HashMap::new(), totals: BTreeMap::new(), ..self.catalog.clone() };
        let goal = Goal { is_draft: true, ..self.survey_goal() };
        let pass = self.pass_from(&catalog, goal, body, (place, Box::new(own)), range.end)?;
        match pass.finish(&self.job, &mut catalog) {
            Ok(account) => {
                let premise = Premise { origin, states: machine.states, place };
                let summary = lock(&summary).clone();
                // A note on a record needs its line.
                let is_plain = conclude_survey(account, &mut catalog).is_empty();
                Ok(Draft { summary, survey: is_plain.then(|| (premise, Findings::of(&self.job, &catalog))) })
            }
            Err(error) if error.kind() == ErrorKind::Data => without_survey(),
            Err(error) => Err(error),
        }
    }

    /// All that this splitter has found or been told.
    pub fn findings(&self) -> Findings {
        Findings::of(&self.job, &self.catalog)
    }

    /// As [`Splitter::read`], but it converts only these of the columns. `None` stands for all.
    ///
    /// # Errors
    /// As [`Splitter::read`], or if the table lacks one of the columns.
    pub fn read_columns(&mut self, before: &Summary, end: u64, columns: Option<&[&str]>) -> Result<Table> {
        self.0.read_some(before, end, columns)
    }
}
