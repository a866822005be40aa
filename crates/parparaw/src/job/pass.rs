//! One pass: it takes an engine's events in order, learns from them, and hands on the rows.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use super::catalog::{Catalog, Shape};
use super::goal::{Extent, Goal};
use super::irregulars::Irregulars;
use super::section::{OpenSection, changed};
use super::{Job, Scope};
use crate::engine::{
    Backend, Batches, Counts, Event, Events, Fault, Heading, Lane, Part, Piece, Problem, Work, join,
};
use crate::plan::{Latest, Planner, Purpose};
use crate::schema::{Schema, names};
use crate::{Error, ErrorKind, Progress, Result};

/// Why a pass has to be done again.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Restart {
    /// So many columns turned up that the partitions were too large to build them.
    MoreColumns,
    /// An input turned out to have another encoding or layout, so all that was learnt may be wrong.
    OtherReading,
}

/// What a pass has read.
pub(super) struct Account {
    pub goal: Goal,
    pub counts: Counts,
    pub rows_by_input: Vec<u64>,
    pub irregulars: Irregulars,
    /// In a survey, the values and the misfits of each column that has some.
    pub tallies: HashMap<Arc<str>, (u64, u64)>,
    /// With this, the pass has handed on only some of the rows.
    pub restart: Option<Restart>,
}

pub(super) struct Pass {
    /// `None` after the end.
    events: Option<Events>,
    pub account: Account,
    latest: Latest,
    section: Option<OpenSection>,
    batches: Batches,
    /// The rows that have come as pieces.
    rows_handed: u64,
    /// The schema of the last part's plan, whose evidence has been taken in.
    last_schema: Option<Arc<Schema>>,
    /// The input whose events are passed over, as it has to be read in another way.
    recoded: Option<usize>,
    /// The pass uses up no pipe.
    can_restart: bool,
    /// The bytes in all inputs, where that is known.
    total: Option<u64>,
}

impl Pass {
    pub fn new(job: &Job, catalog: &Catalog, goal: Goal) -> Result<Self> {
        let lanes = goal.lanes(job, &catalog.shapes);
        Self::over(job, catalog, goal, lanes)
    }

    /// A pass over these lanes, whatever inputs the goal names.
    pub fn over(job: &Job, catalog: &Catalog, goal: Goal, lanes: Vec<Lane>) -> Result<Self> {
        let irregulars = Irregulars::new(job.options.rejects.as_deref().filter(|_| goal.lists_rejects))?;
        let latest = Latest::new(Arc::clone(&catalog.schema));
        let recipe = goal.recipe(job);
        // Faults that wait to be listed cost far more than their text.
        let keeps_all =
            goal.purpose == Purpose::Build { kept: true } && goal.limit.is_none() && !recipe.all_faults;
        let planner = Planner::new(Arc::new(recipe), latest.clone());
        let work = Work { lanes, planner, keeps_all };
        let events = if goal.extent == Extent::Sample {
            job.cpu.with_usual_tiles().run(work)?
        } else {
            job.passes.fetch_add(1, Ordering::Relaxed);
            job.backend().run(work)?
        };
        let (counts, tallies, batches) = Default::default();
        let rows_by_input = vec![0; job.documents.len()];
        Ok(Self {
            events: Some(events),
            can_restart: !(goal.is_last && job.has_pipes()),
            account: Account { goal, counts, rows_by_input, irregulars, tallies, restart: None },
            latest,
            section: None,
            batches,
            rows_handed: 0,
            last_schema: None,
            recoded: None,
            total: job.documents.iter().map(|document| document.outline()?.text_len()).sum(),
        })
    }

    /// The next rows, in the types that held at their time.
    pub fn next(&mut self, job: &Job, catalog: &mut Catalog) -> Result<Option<Piece>> {
        while !self.batches.has_one_ready() && self.events.is_some() {
            let is_full = self.account.goal.limit.is_some_and(|limit| self.rows_handed >= limit);
            let event = self.events.as_mut().filter(|_| !is_full).and_then(Iterator::next);
            let Some(event) = event else {
                self.events = None;
                self.batches.flush(&mut join)?;
                break;
            };
            if let Err(error) = event.and_then(|event| self.take(job, catalog, event)) {
                self.events = None;
                return match &self.section {
                    _ if error.kind() == ErrorKind::Interrupted => Err(error),
                    // The next pass comes to this error again, unless the encoding was its cause.
                    _ if self.account.restart == Some(Restart::OtherReading) => Ok(None),
                    Some(section) => Err(error.in_file(job.documents[section.heading.input].name())),
                    None => Err(error),
                };
            }
        }
        Ok(self.batches.pop_up_to(job.labels.most_rows()))
    }

    /// Runs the pass to its end, and keeps no rows.
    pub fn finish(mut self, job: &Job, catalog: &mut Catalog) -> Result<Account> {
        while self.next(job, catalog)?.is_some() {}
        Ok(self.account)
    }

    fn take(&mut self, job: &Job, catalog: &mut Catalog, event: Event) -> Result<()> {
        let schema = Arc::clone(&catalog.schema);
        match event {
            Event::Section(heading) => self.start_section(job, catalog, heading)?,
            Event::Part(part) => self.take_part(job, catalog, &part)?,
            Event::Piece(piece) => {
                self.rows_handed += piece.rows;
                if self.account.restart.is_none() {
                    self.batches.push(piece, &mut join)?;
                }
            }
            Event::Waiting => self.report_progress(job)?,
        }
        if !Arc::ptr_eq(&schema, &catalog.schema) {
            self.latest.set(&catalog.schema);
        }
        Ok(())
    }

    fn start_section(&mut self, job: &Job, catalog: &mut Catalog, heading: Heading) -> Result<()> {
        let is_entered = self.section.as_ref().is_some_and(|last| {
            Arc::ptr_eq(&last.heading.layout, &heading.layout) && last.heading.width == heading.width
        });
        let Heading { input, section, layout, width, numbering } =
            &self.section.insert(OpenSection::new(heading)).heading;
        if *section > 0 && !catalog.shapes.contains_key(&(*input, *section)) {
            let shape = Shape { layout: Arc::clone(layout), width: 0 };
            Arc::make_mut(&mut catalog.shapes).insert((*input, *section), shape);
        }
        if is_entered {
            return Ok(());
        }
        let (names, mut schema) = (names::of(layout, *width, &job.options)?, Arc::clone(&catalog.schema));
        schema.enter(layout, &names, names.len())?;
        if let Some(new) = schema.columns().get(catalog.schema.columns().len()).filter(|_| schema.is_final())
        {
            let message = "the column is not in the schema, which the start of the input decided\n  \
                           help: --columns leaves it out, and a file as the output takes it in";
            return Err(Error::data(message).at_line(numbering.first_line).in_column(&new.name));
        }
        catalog.schema = schema;
        Ok(())
    }

    fn take_part(&mut self, job: &Job, catalog: &mut Catalog, part: &Part) -> Result<()> {
        let Some(input) = self.section.as_ref().map(|section| section.heading.input) else { return Ok(()) };
        if self.recoded == Some(input) || self.reconsider(job, catalog, input, part)? {
            return Ok(());
        }
        self.learn(catalog, part)?;
        let (Some(section), account) = (&mut self.section, &mut self.account) else { return Ok(()) };
        match section.account(&job.documents, part, &mut account.irregulars) {
            // The sample only gives a guess. The error is left for the pass that looks at everything before it.
            Err(_) if account.goal.extent == Extent::Sample => return Ok(()),
            accounted => accounted?,
        }
        if matches!(account.goal.purpose, Purpose::Build { .. }) && !part.plan.build {
            account.restart = account.restart.max(Some(Restart::MoreColumns));
        }
        if account.goal.limit.is_none() && account.goal.reaches_end {
            section.account_totals(&job.documents, &mut account.irregulars);
        }
        account.counts += part.counts;
        account.rows_by_input[input] += part.counts.rows;
        self.report_progress(job)
    }

    /// Whether a part's faults show that its input has another encoding or layout.
    fn reconsider(&mut self, job: &Job, catalog: &Catalog, input: usize, part: &Part) -> Result<bool> {
        let goal = &self.account.goal;
        let lookahead = if let Extent::Head(bytes) = goal.extent { bytes } else { u64::MAX };
        let may_revise = job.scope != Scope::OneFile && !goal.is_draft && self.can_restart;
        let is_open = may_revise && !catalog.schema.is_final() && goal.extent != Extent::Sample;
        let document = &job.documents[input];
        let has_other_layout = || match part.faults.last().filter(|_| part.is_fatal()) {
            Some(Fault { problem: Problem::Symbol { .. }, .. }) => document.reconsider_layout(true),
            Some(Fault { problem: Problem::TooLong, text, .. }) => {
                text.contains(&b'"') && document.reconsider_layout(true)
            }
            // A quote that is open on the last line alone is that of a file which was cut.
            Some(Fault { problem: Problem::CutShort { .. }, line, .. }) => {
                part.lines > line + 1 && document.reconsider_layout(true)
            }
            Some(Fault { problem: Problem::Width(_), .. }) => document.reconsider_layout(false),
            _ => false,
        };
        if !is_open || !((part.bad_text && document.reconsider_encoding(lookahead)?) || has_other_layout()) {
            return Ok(false);
        }
        // Reading on finds the other inputs of this kind, so that all cost one restart.
        if input + 1 == job.documents.len() || goal.is_sequential(job) {
            self.events = None;
        }
        (self.recoded, self.account.restart) = (Some(input), Some(Restart::OtherReading));
        Ok(true)
    }

    /// Tells the catalog what a part shows.
    fn learn(&mut self, catalog: &mut Catalog, part: &Part) -> Result<()> {
        let (Some(section), plan) = (&mut self.section, &part.plan) else { return Ok(()) };
        section.learn_width(catalog, part)?;
        section.learn_misfits(catalog, part);
        for &(column, retouch) in &part.review.retouched {
            catalog.retouched.insert((Arc::clone(&plan.columns[column].name), retouch));
        }
        let widens = plan.recipe.widens(&catalog.schema);
        for (column, facts) in
            plan.columns.iter().zip(&part.facts).filter(|(_, facts)| facts.surveyed + facts.misfits > 0)
        {
            if widens && facts.misfits > 0 {
                return Err(changed().in_column(&column.name));
            }
            if column.is_provisional && catalog.schema.is_final() {
                return Err(section.value_after_last_delimiter(part, &column.name));
            }
            if self.account.goal.purpose == Purpose::Survey {
                let (values, misfits) = self.account.tallies.entry(Arc::clone(&column.name)).or_default();
                (*values, *misfits) = (*values + facts.surveyed, *misfits + facts.misfits);
            }
        }
        let is_new = self.last_schema.as_ref().is_none_or(|last| !Arc::ptr_eq(last, &plan.schema));
        let of_plan = plan
            .schema
            .columns()
            .iter()
            .take_while(|_| is_new)
            .map(|column| (&*column.name, column.evidence));
        if catalog.schema.learn(of_plan.chain(plan.evidence(&part.facts))) && widens {
            catalog.schema.widen();
        }
        for (column, facts) in plan.columns.iter().zip(&part.facts) {
            catalog.schema.elect_form(&column.name, &column.converter, &facts.poll, part.counts.rows);
        }
        if is_new {
            self.last_schema = Some(Arc::clone(&plan.schema));
        }
        Ok(())
    }

    fn report_progress(&self, job: &Job) -> Result<()> {
        if self.account.goal.extent == Extent::Sample || job.options.on_progress.is_none() {
            return Ok(());
        }
        // Bytes are counted as UTF-8, of which UTF-16 gives about half its length.
        let outline =
            self.section.as_ref().and_then(|section| job.documents[section.heading.input].outline());
        let is_utf16 = outline.is_some_and(|outline| outline.storage.is_utf16());
        let bytes = self.account.counts.bytes;
        job.options.observe(Progress {
            bytes,
            total: self.total.filter(|_| !is_utf16).map(|total| total.max(bytes)),
        })
    }
}
