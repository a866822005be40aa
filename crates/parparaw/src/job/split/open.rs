//! The ways to make a splitter: for one file by itself, for all files of a table, or for some of them.

use std::io::{Read, Seek};
use std::sync::Arc;

use parparaw_kernels::paper::transition_table::{START, emit};
use parparaw_simd::Scanner;

use super::{Findings, Splitter};
use crate::input::RangedText;
use crate::job::Job;
use crate::job::catalog::Catalog;
use crate::job::inputs::{Pipes, Role};
use crate::sections::Document;
use crate::types::Evidence;
use crate::{Error, Options, Result, Source};

/// A file's body, or why it cannot be split.
pub(super) fn ranged(options: &Options, file: &Document) -> Result<Result<RangedText, String>> {
    let counts = [
        ("--drop-lines", !options.drop_lines.is_empty()),
        ("--drop-records", !options.drop_records.is_empty()),
        ("--limit", options.limit.is_some()),
        ("--rejects", options.rejects.is_some()),
    ];
    let machine = &file.detect()?.layout.machine;
    Ok(file.ranged_body()?.and_then(|body| {
        if let Some((option, _)) = counts.iter().find(|(_, given)| *given) {
            return Err(format!("{option} needs the whole file in one place"));
        }
        let transitions =
            machine.rows.iter().flatten().filter(|transition| transition.emit & emit::RECORD_END != 0);
        let mut between_records = transitions.map(|transition| transition.next).chain([START]);
        match between_records.all(|state| machine.at_end[usize::from(state)] & emit::DISCARD != 0) {
            true => Ok(body),
            false => Err("its format does not let an input end after each record".into()),
        }
    }))
}

impl Options {
    /// Prepares to read `file` in ranges. Its `name` is for messages, and tells it from other files.
    ///
    /// The encoding is decided by the start of the file. Text further on that does not fit it is an error.
    /// [`Options::overview`] has no such limit.
    ///
    /// # Errors
    /// A failure to read, or a file whose format cannot be found.
    pub fn splitter(
        &self,
        name: impl Into<String>,
        file: impl Read + Seek + Send + 'static,
    ) -> Result<Splitter> {
        let job = Job { has_all_inputs: false, ..Job::new(self, Source::seekable(name, file)?, None)? };
        Splitter::new(job, Job::prepare)
    }

    /// Reads the starts of all files of a table, as one process does before its first pass.
    ///
    /// Its [`Splitter::findings`] let other processes read a [part](Options::part) each. Once it has been
    /// [settled](Splitter::settle) with theirs, it has the schema and the notes of [`Options::read`]. Of `known`,
    /// it takes only what they have [revised](Findings::revises), and the default does at first.
    ///
    /// # Errors
    /// A failure to read, a file whose format cannot be found, or options that do not fit.
    pub fn overview(&self, source: Source, known: &Findings) -> Result<Splitter> {
        let job = Job::with(Pipes::AtOnce, Role::Overview(known), self, source, None)?;
        Splitter::new(job, Job::prepare)
    }

    /// Prepares to read one file of a table in ranges, or several whole. `known` holds the findings of the
    /// table's [overview](Options::overview), and any that were merged into them.
    ///
    /// # Errors
    /// A failure to read, or findings without an overview.
    pub fn part(&self, source: Source, known: &Findings) -> Result<Splitter> {
        let overview = known.overview().ok_or_else(|| Error::usage("a part needs an overview's findings"))?;
        let job = Job::with(Pipes::AtOnce, Role::Part(known), self, source, None)?;
        Splitter::new(job, |job, catalog| {
            if overview.has_semicolons {
                catalog.schema.allow_for_semicolons();
            }
            catalog.spelling =
                overview.spelling.iter().map(|(name, seen)| (name.clone(), Evidence(*seen))).collect();
            job.take_over(catalog, |catalog| known.teach(job, catalog))
        })
    }
}

impl Splitter {
    fn new(job: Job, prepare: impl FnOnce(&Job, &mut Catalog) -> Result<()>) -> Result<Self> {
        let (mut catalog, file) = (job.catalog(), &job.documents[0]);
        let (outline, body) = job.attempt(&mut catalog, |catalog| {
            prepare(&job, catalog)?;
            let is_alone = job.documents.len() == 1;
            let body =
                if is_alone { ranged(&job.options, file)? } else { Err("it is one of several".into()) };
            Ok((file.detect()?, body))
        })?;
        let body = body.map(|body| (body, Arc::new(Scanner::new(&outline.layout.machine, job.cpu.level))));
        Ok(Self {
            needs_survey: !job.knows_schema(&catalog),
            survey_notes: Vec::new(),
            job,
            catalog,
            outline,
            body,
        })
    }
}
