//! Everything above the engines: which passes an input needs, how types widen, what a bad record leads to.
//!
//! A sample gives a guess at the schema. A pass converts on that guess and learns whether it held. If not,
//! a survey of the columns in doubt settles them, and the conversion is done again. Where the output cannot
//! be taken back, the first conversion keeps nothing.

mod api;
mod batches;
mod catalog;
mod declared;
mod inspect;
mod losses;
mod messages;
mod names;
mod oddities;
mod pass;
mod reader;
mod run;
mod spelling;
mod split;
mod table;

use std::time::Instant;

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use self::batches::Batches;
use self::catalog::{Catalog, Widths};
pub use self::inspect::Inspection;
use self::pass::{Extent, Goal, Pass, Purpose};
pub use self::reader::Reader;
pub use self::split::{Findings, Splitter, Summary};
pub use self::table::Table;
use crate::engine::{self, Backend, Cpu};
use crate::error::escaped;
use crate::input::Input;
use crate::output::AtomicFile;
use crate::{Note, Options, Ragged, Report, Result, Source, Stats};

/// The bytes of a pipe that decide the schema when the output is a stream too.
const DECIDING_BYTES: u64 = 64 << 20;

/// Where batches go, if it can start again.
trait Sink {
    fn write(&mut self, batch: RecordBatch) -> Result<()>;
}

/// One use of the options on a source.
struct Job {
    options: Options,
    inputs: Vec<Input>,
    /// For each input, that its encoding is no longer in question.
    encoding_is_sure: Vec<bool>,
    /// The bytes in all inputs, where that is known.
    total: Option<u64>,
    cpu: Cpu,
    gpu: Option<Box<dyn Backend>>,
    catalog: Catalog,
    /// Under `--ragged pad --on-error skip`, the most fields in any record of each input's sections. A wide
    /// record adds columns only if it is kept, and to find that out its extra fields are checked as spare
    /// columns. So this outlasts a catalog, whose widths are those of the records that are kept.
    checked_widths: Widths,
    /// The schema is final, though not all values have been seen.
    fixed: bool,
    /// No other job reads a part of the same table, so a column that these inputs lack is missing.
    has_all_inputs: bool,
    passes: u32,
    started: Instant,
}

impl Job {
    /// `output` is the file that the job will write, beside which streams are spooled.
    fn new(options: &Options, source: Source, output: Option<&crate::Output>) -> Result<Self> {
        let started = Instant::now();
        options.check()?;
        let (cpu, catalog) = (Cpu::new(options)?, Catalog::new(options)?);
        let files = source.paths();
        output.map(|output| output.check(&files)).transpose()?;
        if let Some(rejects) = &options.rejects {
            AtomicFile::check(rejects, &files)?;
            output.map(|output| output.check_apart_from(rejects)).transpose()?;
        }
        let inputs = source.into_inputs(options, output.and_then(crate::Output::folder))?;
        let total = inputs.iter().map(Input::len).sum();
        let (gpu, encoding_is_sure) = (engine::gpu(options, total)?, vec![false; inputs.len()]);
        Ok(Self {
            options: options.clone(),
            inputs,
            encoding_is_sure,
            total,
            cpu,
            gpu,
            catalog,
            checked_widths: Widths::new(),
            fixed: false,
            has_all_inputs: true,
            passes: 0,
            started,
        })
    }

    fn backend(&self) -> &dyn Backend {
        self.gpu.as_deref().unwrap_or(&self.cpu)
    }

    /// A pass over all that is kept.
    fn goal(&self, purpose: Purpose) -> Goal {
        Goal { purpose, extent: Extent::All, limit: self.options.limit, lists_rejects: true }
    }

    /// The records that decide the types.
    fn deciding(&self, purpose: Purpose, extent: Extent) -> Goal {
        let limit = self.options.limit.into_iter().chain(self.options.infer_rows).min();
        Goal { purpose, extent, limit, lists_rejects: false }
    }

    /// Whether columns can turn up that the start of no input shows.
    fn is_open_ended(&mut self) -> Result<bool> {
        let mut sectioned = false;
        for input in &mut self.inputs {
            sectioned |= input.is_sectioned()?;
        }
        Ok(sectioned || self.options.ragged == Ragged::Pad)
    }

    /// Starts the catalog anew from the samples.
    fn guess(&mut self) -> Result<()> {
        let mut goal = self.deciding(Purpose::Survey, Extent::Sample);
        if self.inputs.len() > 1 {
            // Under a limit, it is not known yet which inputs' samples are among the records kept.
            goal.limit = goal.limit.map(|_| 0);
        }
        loop {
            self.catalog = Catalog::new(&self.options)?;
            spelling::settle(self)?;
            if !Pass::new(self, goal)?.finish(self)?.is_misled() {
                break;
            }
        }
        self.catalog.end_tallies();
        self.catalog.infer();
        self.catalog.entries.iter_mut().for_each(|entry| entry.doubted = false);
        match self.catalog.check_mentions() {
            Err(error) if self.has_all_inputs && !self.is_open_ended()? => Err(error),
            _ => oddities::find(self, goal.limit),
        }
    }

    /// Learns from a pass that converted all that `goal` covers, and surveys the columns that did not hold.
    /// Returns whether the types are now certain.
    fn settle(&mut self, goal: Goal, pass: &Pass) -> Result<bool> {
        if pass.is_misled() {
            return self.guess().map(|()| false);
        }
        if self.fixed {
            self.catalog.refresh_notes();
            return Ok(true);
        }
        self.catalog.end_tallies();
        let surveyed = self.catalog.entries.iter_mut().filter(|entry| entry.open && !entry.doubted);
        surveyed.for_each(|entry| entry.complete = true);
        if self.catalog.entries.iter().any(|entry| entry.doubted) {
            let goal = Goal { purpose: Purpose::Survey, lists_rejects: false, ..goal };
            if Pass::new(self, goal)?.finish(self)?.is_misled() {
                return self.guess().map(|()| false);
            }
            self.catalog.end_tallies();
            for entry in &mut self.catalog.entries {
                entry.complete |= std::mem::take(&mut entry.doubted);
            }
        }
        if self.has_all_inputs {
            self.catalog.check_mentions()?;
        }
        Ok(!self.catalog.infer())
    }

    /// Converts all that `goal` covers and keeps nothing, until the types are certain.
    fn check(&mut self, goal: Goal) -> Result<Pass> {
        loop {
            let pass = Pass::new(self, goal)?.finish(self)?;
            // A column that turned up late has had only some of its values checked against a declared type.
            let all_checked = pass.holds || !self.is_open_ended()?;
            if self.settle(goal, &pass)? && all_checked {
                return Ok(pass);
            }
        }
    }

    /// Guesses the schema. With `--infer-rows`, that makes it final.
    fn prepare(&mut self) -> Result<()> {
        self.guess()?;
        if self.options.infer_rows.is_some() {
            self.check(self.deciding(Purpose::Check, Extent::All))?;
            self.fixed = true;
        }
        Ok(())
    }

    /// Whether the schema is known without a look at the rest of the input.
    fn is_known(&mut self) -> Result<bool> {
        Ok(self.fixed || (self.catalog.is_declared() && !self.is_open_ended()?))
    }

    /// Makes the schema final before any row is built, for an output that cannot be taken back.
    /// Returns the pass that this took, if any.
    fn prepare_stream(&mut self) -> Result<Option<Pass>> {
        self.prepare()?;
        let goal = self.deciding(Purpose::Check, Extent::Head(DECIDING_BYTES));
        let pass = if self.is_known()? { None } else { Some(self.check(goal)?) };
        self.fixed = true;
        Ok(pass)
    }

    /// Converts into sinks, until one has the whole table in types that hold.
    fn convert<S: Sink>(
        &mut self,
        kept: bool,
        mut sink: impl FnMut(SchemaRef) -> Result<S>,
    ) -> Result<(S, Pass)> {
        self.prepare()?;
        let goal = self.goal(Purpose::Build { kept });
        loop {
            let (types, schema) = (self.catalog.types(), self.catalog.schema());
            let (mut sink, mut batches) = (sink(schema.clone())?, Batches::new(schema));
            let mut pass = Pass::new(self, goal)?;
            while let Some(batch) = pass.next_batch(self, &mut batches)? {
                sink.write(batch)?;
            }
            let sink = (pass.holds && !pass.recoded).then_some(sink);
            let certain = self.settle(goal, &pass)?;
            if let Some(sink) = sink.filter(|_| certain && self.catalog.types() == types) {
                return Ok((sink, pass));
            }
        }
    }

    /// What was guessed so far.
    fn notes(&self) -> Vec<Note> {
        let notes =
            self.inputs.iter().flat_map(|input| input.notes().into_iter().map(|note| (note.0, input.name())));
        let word = |(note, inputs): (String, Vec<&str>)| match (inputs.len(), self.inputs.len()) {
            (_, 1) => Note(note),
            (1, _) => Note(format!("{}: {note}", escaped(inputs[0].as_bytes()))),
            (count, _) => Note(format!("{} and {} more: {note}", escaped(inputs[0].as_bytes()), count - 1)),
        };
        messages::group(notes).into_iter().map(word).chain(self.catalog.notes()).collect()
    }

    /// Does some work, and adds what was guessed to its error.
    fn attempt<T>(&mut self, work: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        work(self).map_err(|error| error.with_notes(self.notes()))
    }

    fn report(&self, pass: Option<&Pass>) -> Report {
        let mut notes = self.notes();
        let mut stats = Stats {
            simd: self.cpu.level.name(),
            threads: self.cpu.threads,
            passes: self.passes,
            seconds: self.started.elapsed().as_secs_f64(),
            ..Stats::default()
        };
        if let Some(Pass { at, losses, .. }) = pass {
            (stats.bytes, stats.records, stats.skipped, stats.nulled) =
                (at.bytes, at.rows, losses.skipped, losses.nulled);
            notes.extend(losses.notes());
        }
        self.backend().report(&mut stats, &mut notes);
        Report { notes, stats }
    }

    /// Ends a job whose last pass went well.
    fn conclude(&self, pass: &mut Pass) -> Result<Report> {
        pass.losses.commit()?;
        Ok(self.report(Some(pass)))
    }
}
