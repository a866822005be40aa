//! Everything above the engines: which passes a job takes, and what it tells.
//!
//! All inputs are detected, and a few samples give a `guess` at the schema. One `pass` converts on that
//! guess, and types widen as it goes. The rows that came before a change are then brought in line by
//! `reconcile`. Where the output cannot be taken back, that first pass keeps nothing.
//!
//! A [`Job`] never changes. What its steps learn is in a [`Catalog`].

mod advice;
mod api;
mod catalog;
mod goal;
mod guess;
mod inspect;
mod losses;
mod messages;
mod pass;
mod reader;
mod reconcile;
mod section;
mod split;
mod steps;
mod table;

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use self::catalog::Catalog;
pub use self::inspect::Inspection;
use self::pass::Account;
pub use self::reader::Reader;
pub use self::split::{Findings, Splitter, Summary};
pub use self::table::Table;
use crate::engine::{self, Backend, Cpu};
use crate::error::escaped;
use crate::output::AtomicFile;
use crate::schema::Schema;
use crate::sections::Document;
use crate::workers::Workers;
use crate::{Error, ErrorKind, Note, Options, Output, Progress, Ragged, Report, Result, Source, Stats};

/// One use of the options on a source.
struct Job {
    options: Arc<Options>,
    documents: Arc<[Document]>,
    workers: Workers,
    cpu: Cpu,
    gpu: Option<Box<dyn Backend>>,
    /// The schema before any column is known.
    empty_schema: Arc<Schema>,
    /// No other job reads a part of the same table, so a column that these inputs lack is missing.
    has_all_inputs: bool,
    passes: AtomicU32,
    started: Instant,
}

impl Job {
    /// `output` is the file that the job will write, beside which streams are spooled.
    fn new(options: &Options, source: Source, output: Option<&Output>) -> Result<Self> {
        let (started, options) = (Instant::now(), Arc::new(options.clone()));
        options.check()?;
        let workers = Workers::new(options.threads);
        let (cpu, empty_schema) = (Cpu::new(&options, &workers)?, Schema::new(&options)?);
        let files = source.paths();
        output.map(|output| output.check(&files)).transpose()?;
        if let Some(rejects) = &options.rejects {
            AtomicFile::check(rejects, &files)?;
            output.map(|output| output.check_apart_from(rejects)).transpose()?;
        }
        Ok(Self {
            documents: Document::all(source, &options, output.and_then(Output::folder))?.into(),
            gpu: engine::gpu(&options, &workers)?,
            options,
            workers,
            cpu,
            empty_schema,
            has_all_inputs: true,
            passes: AtomicU32::new(0),
            started,
        })
    }

    fn backend(&self) -> &dyn Backend {
        self.gpu.as_deref().unwrap_or(&self.cpu)
    }

    /// A catalog that knows nothing yet.
    fn catalog(&self) -> Catalog {
        Catalog::new(Arc::clone(&self.empty_schema))
    }

    /// Detects the inputs that are stored, side by side, up to the first that fails.
    fn detect_stored(&self) -> Result<()> {
        let documents = Arc::clone(&self.documents);
        let detect = move |input: usize| {
            let document: &Document = &documents[input];
            (document.input.may_block() || document.detect().is_ok()).then_some(())
        };
        self.workers.map(self.documents.len(), detect, || self.heartbeat()).map(drop)
    }

    /// Detects all inputs, whose columns together make the table. The first to fail gives the error.
    fn detect(&self) -> Result<()> {
        self.detect_stored()?;
        self.documents.iter().try_for_each(|document| document.detect().map(drop))
    }

    /// Whether columns can turn up that the start of no input shows.
    fn is_open_ended(&self) -> bool {
        let mut outlines = self.documents.iter().filter_map(Document::outline);
        self.options.ragged == Ragged::Pad || outlines.any(|outline| outline.is_sectioned)
    }

    /// Tells the user's observer, who may stop the job.
    fn observe(&self, progress: Progress) -> Result<()> {
        match self.options.on_progress.as_ref().is_some_and(|observer| observer.0(&progress).is_break()) {
            true => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
            false => Ok(()),
        }
    }

    /// Gives the observer a chance to stop a step that parses no text.
    fn heartbeat(&self) -> Result<()> {
        self.observe(Progress { bytes: 0, total: None })
    }

    /// What was guessed so far.
    fn notes(&self, catalog: &Catalog) -> Vec<Note> {
        // Whether the inputs after one that has failed were detected is chance.
        let detected = self.documents.iter().take_while(|document| document.outline().is_some()).count();
        let notes = self.documents.iter().take(detected + 1);
        let notes =
            notes.flat_map(|document| document.notes().into_iter().map(|note| (note.0, document.name())));
        let word = |(note, inputs): (String, Vec<&str>)| match (inputs.len(), self.documents.len()) {
            (_, 1) => Note(note),
            (1, _) => Note(format!("{}: {note}", escaped(inputs[0].as_bytes()))),
            (count, _) => Note(format!("{} and {} more: {note}", escaped(inputs[0].as_bytes()), count - 1)),
        };
        let on_columns = catalog.notes(&self.documents, &self.options);
        messages::join_tidy(messages::group(notes).into_iter().map(word).chain(on_columns))
    }

    /// Does some work, and adds what was guessed to its error.
    fn attempt<T>(&self, catalog: &mut Catalog, work: impl FnOnce(&mut Catalog) -> Result<T>) -> Result<T> {
        work(catalog).map_err(|error| error.with_notes(self.notes(catalog)))
    }

    /// `account` is that of the pass whose rows are the table's.
    fn report(&self, catalog: &Catalog, account: Option<&Account>) -> Report {
        let mut notes = self.notes(catalog);
        let mut stats = Stats {
            simd: self.cpu.level.name(),
            threads: self.workers.threads,
            passes: self.passes.load(Ordering::Relaxed),
            seconds: self.started.elapsed().as_secs_f64(),
            ..Stats::default()
        };
        if let Some(Account { counts, losses, .. }) = account {
            (stats.bytes, stats.records, stats.skipped, stats.nulled) =
                (counts.bytes, counts.rows, losses.skipped, losses.nulled);
            notes = messages::join_tidy(notes.into_iter().chain(losses.notes()));
        }
        self.backend().report(&mut stats, &mut notes);
        Report { notes, stats }
    }

    /// Ends a job that went well.
    fn conclude(&self, catalog: &Catalog, account: &mut Account) -> Result<Report> {
        account.losses.commit()?;
        Ok(self.report(catalog, Some(account)))
    }
}
