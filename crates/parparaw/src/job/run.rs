//! One section in one pass: its plan, and what becomes of each part that the engine returns.

use std::io::Read;
use std::sync::Arc;

use super::catalog::Oddity;
use super::losses::{Losses, Reject};
use super::messages::Context;
use super::pass::{Extent, Goal, Purpose};
use super::{Job, names};
use crate::engine::{Backend, Fault, Part, Parts, Problem};
use crate::error::{escaped, quoted};
use crate::format::Text;
use crate::input::{Body, Bytes, Layout, Numbering, Section};
use crate::options::MAX_COLUMNS;
use crate::plan::{Column, Nulls, Plan};
use crate::{Error, Ragged, Result};

/// Where a pass stands as a section starts.
#[derive(Clone, Copy, Default)]
pub(super) struct Position {
    pub input: usize,
    /// The section's number, and the records before it, in its input.
    pub section: usize,
    pub records: u64,
    /// The rows and bytes of the pass so far.
    pub rows: u64,
    pub bytes: u64,
}

pub(super) struct Run {
    pub parts: Parts,
    pub plan: Arc<Plan>,
    /// The catalog's entry for each column of the plan.
    pub entries: Vec<usize>,
    /// Only the start of the section is read.
    pub cut: bool,
    pub layout: Arc<Layout>,
    /// A name for each field that is checked.
    pub names: Vec<String>,
    /// How many of those fields the records that are kept have.
    pub width: usize,
    input: usize,
    numbering: Numbering,
    /// The lines and records of the parts so far.
    lines: u64,
    records: u64,
}

/// The columns that a pass needs of a section, each with its entry in the catalog.
fn columns(job: &Job, purpose: Purpose, entry_of_field: &[Option<usize>]) -> (Vec<usize>, Vec<Column>) {
    let catalog = &job.catalog;
    let mut field_of_entry = vec![None; catalog.entries.len()];
    for (field, entry) in entry_of_field.iter().enumerate() {
        entry.iter().for_each(|&entry| field_of_entry[entry] = Some(field));
    }
    let spare = (0..catalog.entries.len()).filter(|&entry| catalog.entries[entry].spare);
    let column = |position: usize| {
        let entry = &catalog.entries[position];
        let column = entry.column(field_of_entry[position], job.fixed);
        match purpose {
            Purpose::Count => None,
            Purpose::Survey if entry.doubted => Some(Column { survey: true, ..column }),
            // No check comes before the survey of a range, and its error must be the range's first.
            Purpose::Survey if !job.has_all_inputs => Some(column),
            // Other columns matter only in that a bad value can take its record out of the table.
            Purpose::Survey if job.options.on_error != crate::OnError::Skip && !entry.spare => None,
            _ => Some(column),
        }
        .map(|column| (position, column))
    };
    catalog.visible().into_iter().chain(spare).filter_map(column).unzip()
}

/// The whole records at the start of `text`, as a body.
fn whole_records(
    job: &Job,
    layout: &Layout,
    text: Arc<[u8]>,
    last: bool,
    (state, after_cr): (u8, bool),
) -> Body {
    let end = if last {
        text.len()
    } else {
        job.cpu.whole_records(&layout.machine, Text { state, ..Text::new(&text, false) })
    };
    Body { state, after_cr, ..Body::new(Bytes::Memory(Arc::new(text), 0..end)) }
}

impl Run {
    pub fn start(job: &mut Job, goal: &Goal, section: Section, at: Position) -> Result<Self> {
        let Section { layout, mut body, sample, sample_is_whole, first_line } = section;
        let [kept, checked] = [&job.catalog.widths, &job.checked_widths]
            .map(|widths| widths.get(&(at.input, at.section)).copied().unwrap_or(0));
        let names = names::of(&layout, kept, &job.options)?;
        let width = names.len();
        let names = if checked > width { names::of(&layout, checked, &job.options)? } else { names };
        let known = job.catalog.entries.len();
        let entry_of_field = job.catalog.enter(&layout, names.clone(), width)?;
        if let Some(new) = job.catalog.entries.get(known).filter(|_| job.fixed) {
            let message = "the column is not in the schema, which the start of the input decided\n  \
                           help: --columns leaves it out, and a file as the output takes it in";
            return Err(Error::data(message).at_line(first_line).in_column(&new.name));
        }
        let (entries, columns) = columns(job, goal.purpose, &entry_of_field);
        for (&entry, _) in
            entries.iter().zip(&columns).filter(|(_, column)| column.field.is_none() && job.inputs.len() > 1)
        {
            let input = || escaped(job.inputs[at.input].name().as_bytes());
            job.catalog.entries[entry].missing_from.get_or_insert_with(input);
        }
        let (options, pads) = (&job.options, job.options.ragged == Ragged::Pad);
        let plan = Arc::new(Plan {
            machine: layout.machine.clone(),
            fields: (!pads).then_some(layout.fields),
            max_fields: if pads && !job.fixed { MAX_COLUMNS } else { width },
            trim: layout.trim,
            nulls: Nulls::new(options, layout.nulls.as_deref()),
            spellings: job.catalog.spellings.clone(),
            columns,
            build: matches!(goal.purpose, Purpose::Build { .. }),
            kept: goal.purpose == Purpose::Build { kept: true },
            skip_empty: options.skip_empty_records,
            dropped: options.drop_records.starting_at(at.records),
            limit: goal.limit.map(|limit| limit.saturating_sub(at.rows)),
            on_error: options.on_error,
            all_faults: goal.lists_rejects && options.rejects.is_some(),
            max_record_size: options.record_limit(),
        });

        let (numbering, start) = (body.numbering(first_line), (body.state, body.after_cr));
        let (mut cut, mut backend) = (false, job.backend());
        match goal.extent {
            _ if plan.limit == Some(0) => body = whole_records(job, &layout, Arc::new([]), true, start),
            Extent::Sample => {
                (cut, backend) = (!sample_is_whole, &job.cpu as &dyn Backend);
                body = whole_records(job, &layout, sample, sample_is_whole, start);
            }
            Extent::Head(bytes) if job.inputs[at.input].is_stream() => {
                let (mut head, wanted) = (Vec::new(), bytes.saturating_sub(at.bytes));
                body.into_reader().take(wanted).read_to_end(&mut head).map_err(Error::cannot_read)?;
                cut = head.len() as u64 == wanted;
                body = whole_records(job, &layout, head.into(), !cut, start);
            }
            Extent::Head(_) | Extent::All if job.gpu.is_some() => body = body.with_joins_known()?,
            Extent::Head(_) | Extent::All => {}
        }
        let parts = backend.run(Arc::clone(&plan), body)?;
        Ok(Self {
            parts,
            plan,
            entries,
            cut,
            layout,
            names,
            width,
            input: at.input,
            numbering,
            lines: 0,
            records: 0,
        })
    }

    /// The line in the original input of one that is counted from the start of the current part.
    fn line(&self, line: u64) -> u64 {
        self.numbering.line(self.lines + line)
    }

    /// A line's name in a note.
    fn place(&self, job: &Job, line: u64) -> String {
        match &job.inputs[..] {
            [_] => format!("line {line}"),
            inputs => format!("line {line} of {}", escaped(inputs[self.input].name().as_bytes())),
        }
    }

    /// Tells the catalog what a part shows, and returns whether every column held its values.
    pub fn learn(&self, job: &mut Job, part: &Part) -> Result<bool> {
        for misfit in &part.misfits {
            let place = self.place(job, self.line(misfit.line));
            let entry = &mut job.catalog.entries[self.entries[misfit.column]];
            let oddity = || Oddity { place, value: misfit.value.clone(), usual_type: entry.converter.name() };
            entry.tally.first_misfit.get_or_insert_with(oddity);
        }
        let mut holds = true;
        for (&entry, facts) in self.entries.iter().zip(&part.facts) {
            let entry = &mut job.catalog.entries[entry];
            entry.learn(facts);
            if entry.spare && facts.surveyed > 0 && job.fixed {
                let (first, last) = (self.line(0), self.line(part.lines));
                return Err(Error::data(format!(
                    "between lines {first} and {last}, a value follows the delimiter that ends the records \
                     before\n  help: {} makes it a column",
                    quoted(format!("--type {}=string", entry.name))
                )));
            }
            if facts.misfits > 0 && entry.complete {
                return Err(Error::data("the input changed while it was read").in_column(&entry.name));
            }
            entry.doubted |= facts.misfits > 0;
            holds &= facts.misfits == 0 && !(entry.spare && facts.surveyed > 0);
        }
        Ok(holds)
    }

    fn context<'a>(&'a self, job: &'a Job, fault: &Fault) -> Context<'a> {
        let entry = match fault.problem {
            Problem::Value { column, .. } => Some(&job.catalog.entries[self.entries[column]]),
            _ => None,
        };
        Context {
            plan: &self.plan,
            layout: &self.layout,
            // Which columns padding has added by now depends on where partitions end.
            names: &self.names[..self.layout.fields],
            column: entry.map(|entry| entry.name.as_str()),
            from_start: entry.is_some_and(|entry| entry.inferred),
            encoding: job.inputs[self.input].encoding(),
            line: self.line(fault.line),
            first_line: self.line(fault.first_line),
            is_first: self.records == 0 && fault.record == 0,
        }
    }

    /// Records a part's faults, fails at a fatal one, and moves past the part.
    pub fn account(&mut self, job: &Job, part: &Part, losses: &mut Losses) -> Result<()> {
        for fault in &part.faults {
            let context = self.context(job, fault);
            if fault.is_fatal(self.plan.on_error) {
                return Err(context.error(fault));
            }
            let (line, lost) = match &fault.problem {
                Problem::Value { value, .. } if self.plan.on_error == crate::OnError::Null => {
                    (context.line, value)
                }
                _ => (context.first_line, &fault.text),
            };
            let (reason, text) = (&context.explain(fault).0, &String::from_utf8_lossy(lost));
            let reject =
                Reject { line, reason, text, file: job.inputs[self.input].name(), column: context.column };
            losses.add(&reject, || self.place(job, line))?;
        }
        losses.count(part, !self.plan.skip_empty && self.width > 1);
        self.lines += part.lines;
        self.records += part.records;
        Ok(())
    }
}
