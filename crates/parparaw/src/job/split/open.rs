//! Makes a splitter, and finds out whether its file can be split.

use std::io::{Read, Seek};

use parparaw_kernels::paper::transition_table::{START, emit};

use super::Splitter;
use crate::input::RangedText;
use crate::job::catalog::Catalog;
use crate::job::{Job, Scope};
use crate::sections::Document;
use crate::{Options, Result, Source};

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
    ///
    /// # Errors
    /// A failure to read, or a file whose format cannot be found.
    pub fn splitter(
        &self,
        name: impl Into<String>,
        file: impl Read + Seek + Send + 'static,
    ) -> Result<Splitter> {
        let job = Job { scope: Scope::OneFile, ..Job::new(self, Source::seekable(name, file)?, None)? };
        Splitter::new(job, Job::prepare)
    }
}

impl Splitter {
    pub(super) fn new(job: Job, prepare: impl FnOnce(&Job, &mut Catalog) -> Result<()>) -> Result<Self> {
        let (mut catalog, file) = (job.catalog(), &job.documents[0]);
        let (outline, body) = job.attempt(&mut catalog, |catalog| {
            prepare(&job, catalog)?;
            let is_alone = job.documents.len() == 1;
            let body =
                if is_alone { ranged(&job.options, file)? } else { Err("it is one of several".into()) };
            Ok((file.detect()?, body))
        })?;
        let body = body.map(|body| (body, outline.layout.machine.scanner_for(job.cpu.level)));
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
