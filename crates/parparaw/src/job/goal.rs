//! What a pass is to read, and the lanes in which an engine gets that.

use std::collections::{HashSet, VecDeque};
use std::io::Read;
use std::sync::Arc;

use parparaw_simd::Level;

use super::Job;
use super::catalog::Shapes;
use crate::engine::{Counts, Heading, Lane, Task, Tasks};
use crate::input::Body;
use crate::plan::{Purpose, Recipe};
use crate::ranges::Ranges;
use crate::sections::{Document, Section, Sections};
use crate::{Error, OnError, Result};

/// Small inputs share a lane until it has about so many bytes of text.
const LANE: u64 = 4 << 20;
/// What opening an input costs, in bytes of text.
const OPENING: u64 = 16 << 10;
/// The bytes of text that a compressed byte is taken for.
const INFLATION: u64 = 4;

/// How much of each input is read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Extent {
    /// The sample of its first section.
    Sample,
    /// Of pipes, this many bytes in all.
    Head(u64),
    All,
}

/// An input's position in the job, and the most rows that are wanted of it.
pub(super) type Wanted = (usize, Option<u64>);

#[derive(Clone, Debug)]
pub(super) struct Goal {
    pub purpose: Purpose,
    pub extent: Extent,
    /// The most rows in all.
    pub limit: Option<u64>,
    /// Some of the inputs, in place of all.
    pub inputs: Option<Vec<Wanted>>,
    /// Some of the columns, in the types that they have.
    pub only: Option<HashSet<Arc<str>>>,
    pub on_error: OnError,
    /// The pass writes the rejects file.
    pub lists_rejects: bool,
    /// No pass follows, so no more of a pipe need be kept.
    pub is_last: bool,
    /// It comes to each input's last record, and places a row of totals there.
    pub reaches_end: bool,
    /// It starts in a state that was guessed, so its faults tell nothing about the input.
    pub is_draft: bool,
}

impl Goal {
    /// A pass over all that the job keeps.
    pub fn all(job: &Job, purpose: Purpose) -> Self {
        let (limit, on_error) = (job.options.limit, job.options.on_error);
        let (extent, inputs, only) = (Extent::All, None, None);
        Self {
            purpose,
            extent,
            limit,
            inputs,
            only,
            on_error,
            lists_rejects: true,
            is_last: false,
            reaches_end: true,
            is_draft: false,
        }
    }

    /// A pass over the records that decide the types.
    pub fn deciding(job: &Job, purpose: Purpose, extent: Extent) -> Self {
        let limit = job.options.limit.into_iter().chain(job.options.infer_rows).min();
        Self { extent, limit, lists_rejects: false, ..Self::all(job, purpose) }
    }

    pub fn recipe(&self, job: &Job) -> Recipe {
        Recipe {
            options: Arc::clone(&job.options),
            purpose: self.purpose,
            only: self.only.clone(),
            on_error: self.on_error,
            all_faults: self.lists_rejects && job.options.rejects.is_some(),
        }
    }

    /// Whether what is read of an input depends on what came before it.
    pub fn is_sequential(&self, job: &Job) -> bool {
        self.limit.is_some() || (matches!(self.extent, Extent::Head(_)) && job.has_pipes())
    }

    fn lane(&self, job: &Job, shapes: &Arc<Shapes>, inputs: VecDeque<Wanted>) -> Feed {
        Feed {
            documents: Arc::clone(&job.documents),
            shapes: Arc::clone(shapes),
            level: job.cpu.level,
            dropped: job.options.drop_records.clone(),
            extent: self.extent,
            limit: self.limit,
            again: !self.is_last,
            inputs,
            reading: None,
            counts: Counts::default(),
        }
    }

    pub fn lanes(&self, job: &Job, shapes: &Arc<Shapes>) -> Vec<Lane> {
        let all = || (0..job.documents.len()).map(|input| (input, None)).collect();
        let (mut inputs, is_sequential): (VecDeque<Wanted>, _) =
            (self.inputs.clone().map_or_else(all, VecDeque::from), self.is_sequential(job));
        let mut lanes = Vec::new();
        while !inputs.is_empty() {
            let (mut own, mut weight, mut len, mut may_block) = (VecDeque::new(), 0, Some(0), false);
            while let Some(&(input, _)) = inputs.front() {
                let document = &job.documents[input];
                let (more, more_len) = self.weigh(document);
                if !own.is_empty() && !is_sequential && weight + more > LANE {
                    break;
                }
                own.extend(inputs.pop_front());
                (weight, len) = (weight + more, len.zip(more_len).map(|(len, more)| len + more));
                may_block |= document.input.may_block() && self.extent != Extent::Sample;
            }
            lanes.push(Lane { tasks: Box::new(self.lane(job, shapes, own)), len, may_block });
        }
        lanes
    }

    /// An input's share of a lane, and the bytes of text that are read of it, if known.
    fn weigh(&self, document: &Document) -> (u64, Option<u64>) {
        match document.outline().map(|outline| (outline.text_len(), outline.stored_len)) {
            // A sample is surveyed, which is slow, and is one tile.
            _ if self.extent == Extent::Sample => (LANE, Some(0)),
            Some((Some(len), _)) => (len + OPENING, Some(len)),
            Some((None, Some(stored))) => (stored * INFLATION + OPENING, None),
            _ => (LANE, None),
        }
    }

    /// One section in place of those of the first input.
    pub fn lane_of(&self, job: &Job, shapes: &Arc<Shapes>, section: Section) -> Lane {
        let reading = OpenInput::new((0, None), Box::new(std::iter::once(Ok(section))));
        let feed = Feed { reading: Some(reading), ..self.lane(job, shapes, VecDeque::new()) };
        Lane { tasks: Box::new(feed), len: None, may_block: true }
    }
}

/// An input that is being read.
struct OpenInput {
    input: usize,
    limit: Option<u64>,
    sections: Sections,
    next_section: usize,
    counts: Counts,
}

impl OpenInput {
    fn new((input, limit): Wanted, sections: Sections) -> Self {
        Self { input, limit, sections, next_section: 0, counts: Counts::default() }
    }
}

/// The sections of a lane's inputs.
struct Feed {
    documents: Arc<[Document]>,
    shapes: Arc<Shapes>,
    level: Level,
    dropped: Ranges,
    extent: Extent,
    limit: Option<u64>,
    again: bool,
    inputs: VecDeque<Wanted>,
    reading: Option<OpenInput>,
    counts: Counts,
}

impl Feed {
    /// The part of a section that the extent covers, and whether that leaves out the rest of its input.
    fn cut(&self, section: Section, is_pipe: bool) -> Result<(Section, bool)> {
        let (layout, state, after_cr) =
            (Arc::clone(&section.layout), section.body.state, section.body.after_cr);
        let (mut text, is_whole, numbering) = match self.extent {
            Extent::Sample => {
                section.head().map(|head| (head.sample.bytes, head.sample.whole, head.numbering))?
            }
            Extent::Head(bytes) if is_pipe => {
                let (mut head, wanted) = (Vec::new(), bytes.saturating_sub(self.counts.bytes));
                let len = section
                    .body
                    .into_reader()
                    .take(wanted)
                    .read_to_end(&mut head)
                    .map_err(Error::cannot_read)?;
                (head, (len as u64) < wanted, section.numbering)
            }
            Extent::Head(_) | Extent::All => return Ok((section, false)),
        };
        if !is_whole {
            let end = layout.machine.scanner_for(self.level).last_record_end(&text, state);
            text.truncate(end.map_or(0, |end| end.offset));
        }
        let body = Body { state, after_cr, ..Body::new(text.into()) };
        Ok((Section { layout, body, numbering }, !is_whole || self.extent == Extent::Sample))
    }

    /// The next section of an input, if more of it is wanted.
    fn task(&self, reading: &mut OpenInput) -> Result<Option<Task>> {
        let left = |limit: Option<u64>, counts: Counts| limit.map(|limit| limit.saturating_sub(counts.rows));
        let limit =
            left(self.limit, self.counts).into_iter().chain(left(reading.limit, reading.counts)).min();
        if limit == Some(0) {
            return Ok(None);
        }
        let Some(section) = reading.sections.next().transpose()? else { return Ok(None) };
        let (input, number) = (reading.input, reading.next_section);
        let (Section { layout, body, numbering }, is_cut) =
            self.cut(section, self.documents[input].input.is_pipe())?;
        if is_cut {
            reading.sections = Box::new(std::iter::empty());
        }
        reading.next_section += 1;
        let width = self.shapes.get(&(input, number)).map_or(0, |shape| shape.width);
        let heading = Heading { input, section: number, layout, width, numbering };
        Ok(Some(Task { heading, body, dropped: self.dropped.starting_at(reading.counts.records), limit }))
    }
}

impl Tasks for Feed {
    fn next(&mut self, last: Counts) -> Result<Option<Task>> {
        self.counts += last;
        self.reading.iter_mut().for_each(|reading| reading.counts += last);
        while self.limit.is_none_or(|limit| self.counts.rows < limit) {
            let mut reading = match self.reading.take() {
                Some(reading) => reading,
                None => {
                    let Some(wanted) = self.inputs.pop_front() else { break };
                    match self.documents[wanted.0].sections(self.again) {
                        // Only a count comes to a pipe that has not been detected, and tells of it at its end.
                        Err(error) if error.emptiness().is_some() => continue,
                        sections => OpenInput::new(wanted, sections?),
                    }
                }
            };
            let name = self.documents[reading.input].name();
            if let Some(task) = self.task(&mut reading).map_err(|error| error.in_file(name))? {
                self.reading = Some(reading);
                return Ok(Some(task));
            }
        }
        Ok(None)
    }
}
