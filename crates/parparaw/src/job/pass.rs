//! One pass over all inputs, section by section.

use arrow_array::RecordBatch;

use super::Job;
use super::batches::{Batches, Rows};
use super::losses::Losses;
use super::run::{Position, Run};
use crate::engine::Part;
use crate::input::{Input, Section};
use crate::{Error, ErrorKind, OnError, Progress, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    /// To check the records' structure.
    Count,
    /// To classify the values of the columns that are in doubt.
    Survey,
    /// To convert every value, and keep none.
    Check,
    /// To convert every value into arrays, which may stay in memory.
    Build { kept: bool },
}

/// How much of each input is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    /// The sample of its first section.
    Sample,
    /// Of streams, this many bytes in all.
    Head(u64),
    All,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    pub purpose: Purpose,
    pub extent: Extent,
    pub limit: Option<u64>,
    /// The pass writes the rejects file.
    pub lists_rejects: bool,
}

pub(super) struct Pass {
    goal: Goal,
    sections: Option<Box<dyn Iterator<Item = Result<Section>> + Send>>,
    run: Option<Run>,
    pub at: Position,
    pub losses: Losses,
    /// The schema has held so far.
    pub holds: bool,
    /// The pass ended early because an input turned out to have another encoding.
    pub recoded: bool,
    /// Padding has added columns, whose values this pass does not look at.
    widened: bool,
    /// It has taken records for rows that the values in those columns may leave out.
    overcounted: bool,
}

impl Pass {
    pub fn new(job: &mut Job, goal: Goal) -> Result<Self> {
        job.catalog.start_tallies();
        job.passes += u32::from(goal.extent != Extent::Sample);
        let losses = Losses::new(job.options.rejects.as_deref().filter(|_| goal.lists_rejects))?;
        let at = Position::default();
        Ok(Self {
            goal,
            sections: None,
            run: None,
            at,
            losses,
            holds: true,
            recoded: false,
            widened: false,
            overcounted: false,
        })
    }

    /// Narrows the pass to this section of the first input, or to nothing.
    pub fn only(self, section: Option<Section>) -> Self {
        Self { sections: Some(Box::new(section.map(Ok).into_iter())), ..self }
    }

    /// The next rows, while the schema holds. If it does not, the pass goes on without them, to learn all
    /// that is wrong with it.
    fn next(&mut self, job: &mut Job) -> Result<Option<Rows>> {
        while self.at.input < job.inputs.len() && !self.recoded {
            match self.step(job) {
                Ok(None) => {}
                Ok(rows) => return Ok(rows),
                Err(error) if error.kind() == ErrorKind::Interrupted => return Err(error),
                Err(error) => {
                    self.run = None;
                    return Err(error.in_file(job.inputs[self.at.input].name()));
                }
            }
        }
        Ok(None)
    }

    /// The next batch, while the schema holds.
    pub fn next_batch(&mut self, job: &mut Job, batches: &mut Batches) -> Result<Option<RecordBatch>> {
        loop {
            if let Some(batch) = batches.pop() {
                return Ok(Some(batch));
            }
            let Some(rows) = self.next(job)? else { return batches.flush().map(|()| batches.pop()) };
            batches.push(rows)?;
        }
    }

    /// Runs the pass to its end.
    pub fn finish(mut self, job: &mut Job) -> Result<Self> {
        while self.next(job)?.is_some() {}
        Ok(self)
    }

    /// Whether what the pass has told the catalog may be wrong, so that guessing has to start again.
    pub fn is_misled(&self) -> bool {
        self.recoded || self.overcounted
    }

    fn is_full(&self) -> bool {
        self.goal.limit.is_some_and(|limit| self.at.rows >= limit)
    }

    fn step(&mut self, job: &mut Job) -> Result<Option<Rows>> {
        let Some(run) = &mut self.run else { return self.start_section(job).map(|()| None) };
        match run.parts.next().transpose()? {
            Some(part) => self.take(job, part),
            None => {
                self.end_section();
                Ok(None)
            }
        }
    }

    fn start_section(&mut self, job: &mut Job) -> Result<()> {
        let sections = match &mut self.sections {
            Some(sections) => sections,
            None => self.sections.insert(job.inputs[self.at.input].sections()?),
        };
        let Some(section) = sections.next().transpose()? else {
            self.end_input();
            return Ok(());
        };
        let known = job.catalog.entries.len();
        self.run = Some(Run::start(job, &self.goal, section, self.at)?);
        self.holds &= job.catalog.entries.len() == known;
        Ok(())
    }

    fn end_section(&mut self) {
        let cut = self.run.take().is_some_and(|run| run.cut) || self.is_full();
        self.at.section += 1;
        if cut || self.goal.extent == Extent::Sample {
            self.end_input();
        }
    }

    fn end_input(&mut self) {
        self.sections = None;
        self.at = Position { input: self.at.input + 1, section: 0, records: 0, ..self.at };
    }

    fn take(&mut self, job: &mut Job, mut part: Part) -> Result<Option<Rows>> {
        if part.bad_text
            && !job.fixed
            && self.goal.extent != Extent::Sample
            && !job.encoding_is_sure[self.at.input]
        {
            // The input is read anew to judge its encoding, which a stream allows only between passes.
            (self.run, self.sections, self.recoded) = (None, None, true);
            job.encoding_is_sure[self.at.input] = true;
            let lookahead = if let Extent::Head(bytes) = self.goal.extent { bytes } else { u64::MAX };
            job.inputs[self.at.input].reconsider_encoding(lookahead)?;
            return Ok(None);
        }
        let run = self.run.as_mut().expect("a part comes from a run");
        self.holds &= run.learn(job, &part)?;
        let accounted = run.account(job, &part, &mut self.losses);
        if accounted.is_err() && self.goal.extent == Extent::Sample {
            // The sample only gives a guess. The error is left for the pass that looks at everything before it.
            self.end_section();
            return Ok(None);
        }
        if part.widest > run.width {
            let section = (self.at.input, self.at.section);
            if part.widest > run.names.len() {
                run.names = super::names::of(&run.layout, part.widest, &job.options)?;
                self.widened = true;
                if job.options.on_error == OnError::Skip {
                    job.checked_widths.insert(section, part.widest);
                    self.overcounted = true;
                }
            }
            (run.width, self.holds) = (part.widest, false);
            job.catalog.widths.insert(section, run.width);
            job.catalog.enter(&run.layout, run.names.clone(), run.width)?;
        }
        if let Err(error) = accounted {
            return Err(self.first_error(job).unwrap_or(error));
        }
        let visible = run.entries.iter().filter(|&&entry| !job.catalog.entries[entry].spare).count();
        part.arrays.truncate(visible);
        self.at.records += part.records;
        self.at.rows += part.rows;
        self.at.bytes += part.bytes;
        if self.is_full() {
            self.end_section();
        }
        self.report_progress(job)?;
        let wanted = self.holds && part.rows > 0 && matches!(self.goal.purpose, Purpose::Build { .. });
        Ok(wanted.then_some(Rows { arrays: part.arrays, count: part.rows, bytes: part.bytes }))
    }

    /// After an error, the first one if that may be in a column that turned up during the pass.
    fn first_error(&mut self, job: &mut Job) -> Option<Error> {
        if !self.widened || self.goal.purpose == Purpose::Count {
            return None;
        }
        (self.run, self.sections) = (None, None);
        let goal = Goal { purpose: Purpose::Check, lists_rejects: false, ..self.goal };
        loop {
            match Self::new(job, goal).and_then(|pass| pass.finish(job)) {
                Ok(pass) if pass.recoded => {}
                checked => return checked.err(),
            }
        }
    }

    fn report_progress(&self, job: &Job) -> Result<()> {
        let Some(observer) = job.options.on_progress.as_ref().filter(|_| self.goal.extent != Extent::Sample)
        else {
            return Ok(());
        };
        // Bytes are counted as UTF-8, of which UTF-16 gives about half its length.
        let is_utf16 = job.inputs.get(self.at.input).is_some_and(Input::is_utf16);
        let total = job.total.filter(|_| !is_utf16).map(|total| total.max(self.at.bytes));
        let progress = Progress { bytes: self.at.bytes, total };
        match observer.0(&progress).is_break() {
            true => Err(Error::new(ErrorKind::Interrupted, "interrupted")),
            false => Ok(()),
        }
    }
}
