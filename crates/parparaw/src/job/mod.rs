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
mod inputs;
mod inspect;
mod irregulars;
mod labels;
mod messages;
mod on_device;
mod pass;
mod portability;
mod projection;
mod reader;
mod reconcile;
mod scan;
mod section;
mod split;
mod steps;
mod table;

use std::collections::HashSet;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Instant;

use arrow_schema::SchemaRef;

use self::catalog::Catalog;
use self::inputs::{Pipes, Role};
pub use self::inspect::Inspection;
use self::labels::Labels;
pub use self::on_device::{ArrowDeviceArray, DeviceBatch, DeviceReader};
use self::pass::Account;
pub use self::reader::Reader;
pub use self::scan::Scan;
pub use self::split::{Draft, Findings, Splitter, Summary, TableSplitter};
pub use self::table::Table;
use crate::engine::{self, Backend, Cpu};
use crate::locate::Locator;
use crate::output::AtomicFile;
use crate::schema::Schema;
use crate::sections::Document;
use crate::workers::Workers;
use crate::{Note, Options, Output, Ragged, Report, Result, Source, Stats};

/// How much of its table a job has.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Scope {
    /// All inputs, so a column that they lack is missing.
    Table,
    /// One file, of which others read other ranges. Its start alone decides how it is read.
    OneFile,
    /// Some inputs of an overview, which starts all parts anew if one needs another reading.
    Part,
}

/// One use of the options on a source.
struct Job {
    options: Arc<Options>,
    documents: Arc<[Document]>,
    /// On the inputs that are left out.
    skipped: Vec<Note>,
    labels: Labels,
    workers: Workers,
    cpu: Cpu,
    gpu: Option<Box<dyn Backend>>,
    /// The schema before any column is known.
    empty_schema: Arc<Schema>,
    scope: Scope,
    writes_parquet: bool,
    passes: AtomicU32,
    started: Instant,
}

impl Job {
    /// `output` is the file that the job will write, beside which streams are spooled.
    fn new(options: &Options, source: Source, output: Option<&Output>) -> Result<Self> {
        Self::with(Pipes::AtOnce, Role::Alone, options, source, output)
    }

    fn with(
        pipes: Pipes,
        role: Role<'_>,
        options: &Options,
        source: Source,
        output: Option<&Output>,
    ) -> Result<Self> {
        let (started, mut options) = (Instant::now(), Arc::new(options.clone()));
        options.check()?;
        let workers = Workers::new(options.threads);
        let (cpu, mut empty_schema) = (Cpu::new(&options, &workers)?, Schema::new(&options)?);
        let check_outputs = |files: &[&Path]| {
            output.map(|output| output.check(files)).transpose()?;
            if let Some(rejects) = &options.rejects {
                AtomicFile::check(rejects, files)?;
                output.map(|output| output.check_apart_from(rejects)).transpose()?;
            }
            Ok::<_, crate::Error>(())
        };
        let writes = output.is_some() || options.rejects.is_some();
        let named = if writes { source.paths() } else { Vec::new() };
        check_outputs(&named)?;
        let named: HashSet<_> = named.into_iter().map(Path::to_owned).collect();
        let locator =
            Locator { options: &options, workers: &workers, spool: output.and_then(Output::folder) };
        let documents = Document::all(&options, || locator.inputs(source))?;
        let found = documents.iter().filter_map(|document| document.input.path()).filter(|_| writes);
        check_outputs(&Vec::from_iter(found.filter(|&path| !named.contains(path))))?;
        let gpu = engine::gpu(&options, &workers)?;

        role.instruct(&documents)?;
        let (documents, skipped) = inputs::without_empty(documents, pipes, &workers, &options)?;
        let labels = Labels::new(&documents, &options, role.keys())?;
        if !labels.names.is_empty() {
            options = Arc::new(Options::clone(&options).about(|name| !labels.names.contains(name)));
            empty_schema = Schema::new(&options)?;
        }
        Ok(Self {
            documents: documents.into(),
            skipped,
            labels,
            gpu,
            options,
            workers,
            cpu,
            empty_schema,
            scope: if role.is_part() { Scope::Part } else { Scope::Table },
            writes_parquet: output.is_some_and(Output::is_parquet),
            passes: AtomicU32::new(0),
            started,
        })
    }

    /// The same job for a pass that may run beside this one's.
    fn with_own_threads(&self) -> Result<Self> {
        let workers = Workers::new(self.options.threads);
        Ok(Self {
            options: Arc::clone(&self.options),
            documents: Arc::clone(&self.documents),
            skipped: self.skipped.clone(),
            labels: self.labels.clone(),
            cpu: Cpu::new(&self.options, &workers)?,
            gpu: engine::gpu(&self.options, &workers)?,
            workers,
            empty_schema: Arc::clone(&self.empty_schema),
            passes: AtomicU32::new(0),
            started: Instant::now(),
            ..*self
        })
    }

    fn backend(&self) -> &dyn Backend {
        self.gpu.as_deref().unwrap_or(&self.cpu)
    }

    /// A catalog that knows nothing yet.
    fn catalog(&self) -> Catalog {
        Catalog::new(Arc::clone(&self.empty_schema))
    }

    /// Detects all inputs, whose columns together make the table. The first to fail gives the error.
    fn detect(&self) -> Result<()> {
        self.documents.iter().try_for_each(|document| document.detect().map(drop))
    }

    fn has_pipes(&self) -> bool {
        self.documents.iter().any(|document| document.input.is_pipe())
    }

    /// Whether columns can turn up that the start of no input shows.
    fn is_open_ended(&self) -> bool {
        let mut outlines = self.documents.iter().filter_map(Document::outline);
        self.options.ragged == Ragged::Pad || outlines.any(|outline| outline.is_sectioned)
    }

    /// The table's columns, the labels among them.
    fn table_schema(&self, catalog: &Catalog) -> SchemaRef {
        self.labels.schema(&catalog.schema.to_arrow())
    }

    /// What was guessed so far.
    fn notes(&self, catalog: &Catalog) -> Vec<Note> {
        // Whether the inputs after one that has failed were detected is chance.
        let detected = self.documents.iter().take_while(|document| document.outline().is_some()).count();
        let notes = self.documents.iter().take(detected + 1);
        let notes =
            notes.flat_map(|document| document.notes().into_iter().map(|note| (note.0, document.name())));
        let word = |(note, names): (String, Vec<&str>)| match self.documents.len() + self.skipped.len() {
            1 => Note(note),
            _ => inputs::about(&names, &note),
        };
        let on_inputs = self.skipped.iter().cloned().chain(messages::group(notes).into_iter().map(word));
        let on_inputs = on_inputs.chain(catalog.on_stranger(&self.documents, &self.options));
        let on_columns = catalog.notes(&self.documents, &self.options);
        messages::join_tidy(on_inputs.chain(on_columns).chain(self.labels.notes.iter().cloned()))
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
        if let Some(Account { counts, irregulars, .. }) = account {
            (stats.bytes, stats.records, stats.skipped, stats.nulled) =
                (counts.bytes, counts.rows, irregulars.skipped, irregulars.nulled);
            notes = messages::join_tidy(notes.into_iter().chain(irregulars.notes()));
        }
        if self.writes_parquet {
            notes.extend(self.notes_for_spark(catalog));
        }
        self.backend().report(&mut stats, &mut notes);
        Report { notes, stats }
    }

    /// Ends a job that went well.
    fn conclude(&self, catalog: &Catalog, account: &mut Account) -> Result<Report> {
        account.irregulars.commit()?;
        Ok(self.report(catalog, Some(account)))
    }
}
