//! Turns a partition into a part of the result, the same way for both engines.
//!
//! An engine can do one thing to a partition: parse a [`Selection`] of its records under a plan. Dropping
//! records, the row limit and skipping records for their values are all done here, by parsing again with
//! fewer. A late value or a wider record has the partition parsed again under a plan that holds it.

use std::sync::Arc;

use arrow_array::ArrayRef;

use super::fault::{self, Fault, Misfit, Problem};
use super::review::{self, Review};
use super::{Counts, Piece};
use crate::format::{Flaw, Text};
use crate::plan::{Column, Facts, Plan};
use crate::ranges::Ranges;
use crate::{OnError, Result};

/// A run of whole records that an engine holds, from the start of the carry-over to the last record end.
pub(crate) trait Partition {
    /// The bytes in its text, which is UTF-8 and has no dropped lines.
    fn len(&self) -> usize;

    /// Whether the input ends with it, and not with a line end.
    fn ends_unended(&self) -> bool;

    /// All plans for one partition have the same machine.
    fn parse(&mut self, plan: &Arc<Plan>, selection: &Selection) -> Result<Parsed>;

    /// Whether some field may not be UTF-8.
    fn may_have_bad_text(&mut self) -> bool;

    /// Parts of the text, in order, that hold at least what is wanted. They are asked for only when there is
    /// something to describe.
    fn stretches(&mut self, wanted: Wanted<'_>) -> Result<Vec<Stretch<'_>>>;
}

/// What [`Partition::stretches`] must hold.
#[derive(Clone, Copy)]
#[cfg_attr(not(feature = "cuda"), expect(dead_code, reason = "the CPU has its whole text at hand"))]
pub(crate) enum Wanted<'a> {
    /// These records, which are sorted.
    Records(&'a [u32]),
    /// Each record and comment of more bytes.
    LongerThan(usize),
    /// Each record of fewer fields than the first number, or of more than the second.
    WidthOutside(usize, usize),
    All,
}

/// Some whole records of a partition.
pub(crate) struct Stretch<'a> {
    pub text: Text<'a>,
    /// The records and the line ends before it.
    pub record: u32,
    pub line: u64,
}

/// Which of a partition's records are looked at. They are numbered from 0, bad ones too, and discarded
/// ones not.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Selection {
    /// These are left out, unchecked. A record that the end of the input makes invalid is reported even
    /// so, because it may have swallowed any number of others.
    pub dropped: Ranges,
    /// This record and all after it are left out, unchecked.
    pub end: Option<u32>,
}

/// What an engine found in a partition.
///
/// A selected record is bad if it is invalid. Otherwise it is left out if it is empty and the plan skips
/// those, bad if it has the wrong number of fields, and else a row.
#[derive(Debug, Default)]
pub(crate) struct Parsed {
    /// All records, selected or not.
    pub records: u32,
    /// The line ends in the text, as [`Text::lines_in`] counts them.
    pub lines: u64,
    pub rows: u32,
    /// The most fields in a row.
    pub widest: usize,
    /// One for each column of the plan. There need be none if it builds none, or there are no rows.
    pub arrays: Vec<ArrayRef>,
    /// From an engine whose arrays come later: for each column, the union of `Survey::mark` over its text.
    pub marks: Vec<u32>,
    /// One for each column of the plan.
    pub facts: Vec<Facts>,
    /// In any order.
    pub bad_records: Vec<u32>,
    /// The record and the plan's column of each [`Cell::Bad`](crate::plan::Cell::Bad), in any order.
    pub bad_values: Vec<(u32, u32)>,
    /// The selected valid records whose fields hold no data symbol, in any order. Those that are bad for
    /// their number of fields are not listed, and none need be if the plan has no columns and skips none.
    pub empty_records: Vec<u32>,
    /// Some rows differ from the table's width by empty fields. No engine sets this.
    pub is_loose: bool,
}

impl Parsed {
    /// The records that gave no row, before the selection's end.
    pub fn left_out(&self, plan: &Plan, selection: &Selection) -> Ranges {
        let skipped =
            self.bad_values.iter().map(|(record, _)| record).filter(|_| plan.on_error == OnError::Skip);
        let empty = self.empty_records.iter().filter(|_| plan.skip_empty);
        selection
            .dropped
            .iter()
            .chain(each(self.bad_records.iter().chain(skipped).chain(empty).copied()))
            .collect()
    }
}

/// One partition's share of the result.
#[derive(Debug)]
pub(crate) struct Part {
    /// The plan that holds its rows. Its schema has all evidence that is not in the facts.
    pub plan: Arc<Plan>,
    pub counts: Counts,
    pub lines: u64,
    pub widest: usize,
    pub arrays: Vec<ArrayRef>,
    pub facts: Vec<Facts>,
    /// The values that make a column text.
    pub misfits: Vec<Misfit>,
    /// The faults in the order of the text: all if the plan asks for that, else the first. A fatal one is
    /// always given, and is the last.
    pub faults: Vec<Fault>,
    pub skipped: u64,
    /// The lines that the skipped records take up.
    pub skipped_lines: u64,
    pub nulled: u64,
    pub empty_records: u64,
    /// One of the faults, given or not, is text that is not UTF-8.
    pub bad_text: bool,
    pub review: Review,
}

impl Part {
    /// The part of a partition in which no record ends.
    pub fn empty(plan: Arc<Plan>) -> Self {
        let (counts, arrays, facts, misfits, faults) = Default::default();
        let (lines, widest, skipped, skipped_lines, nulled, empty_records, bad_text) = Default::default();
        Self {
            plan,
            counts,
            lines,
            widest,
            arrays,
            facts,
            misfits,
            faults,
            skipped,
            skipped_lines,
            nulled,
            empty_records,
            bad_text,
            review: Review::default(),
        }
    }

    /// The part for a carry-over that has grown past the longest record allowed.
    pub fn too_long(plan: Arc<Plan>, start_of_record: &[u8]) -> Self {
        Self { faults: vec![fault::too_long(0, 0, start_of_record)], ..Self::empty(plan) }
    }

    /// Whether its section ends here.
    pub fn is_fatal(&self) -> bool {
        self.faults.last().is_some_and(|fault| fault.is_fatal(self.plan.on_error))
    }

    /// Takes out the rows, if there are any to hand on.
    pub fn take_piece(&mut self) -> Option<Piece> {
        let (mut arrays, Counts { rows, bytes, .. }) = (std::mem::take(&mut self.arrays), self.counts);
        arrays.truncate(self.plan.columns.partition_point(|column| !column.is_provisional));
        self.review.retouch(&self.plan, &mut arrays);
        (rows > 0 && !self.is_fatal()).then(|| Piece::new(Arc::clone(&self.plan), arrays, rows, bytes))
    }
}

/// A partition that has been parsed, before the row limit is applied.
pub(crate) struct PendingPart {
    /// The plan that it started with, and the one that it was last parsed under.
    first_plan: Arc<Plan>,
    plan: Arc<Plan>,
    /// The bytes that the engine took for it, beside the carry-over.
    size: usize,
    selection: Selection,
    /// The selection without the records that were found bad by parsing once more.
    kept: Selection,
    parsed: Parsed,
    too_long: Option<Fault>,
}

/// Each record as a range of its own.
pub(super) fn each(records: impl IntoIterator<Item = u32>) -> impl Iterator<Item = std::ops::Range<u64>> {
    records.into_iter().map(|record| u64::from(record)..u64::from(record) + 1)
}

impl PendingPart {
    /// Parses a partition of `size` new bytes, without its `dropped` records.
    pub fn new(
        mut plan: Arc<Plan>,
        partition: &mut impl Partition,
        size: usize,
        dropped: Ranges,
    ) -> Result<Self> {
        let mut too_long = None;
        if partition.len() > plan.max_record_size {
            too_long = fault::first_too_long(&plan, partition)?;
        }
        if plan.skips_text() && partition.may_have_bad_text() {
            plan = Arc::new(plan.with_all_columns()?);
        }
        let dropped = review::drop_headers(&plan, partition, dropped)?;
        let selection = Selection { dropped, end: too_long.as_ref().map(|fault| fault.record) };
        let (first_plan, (kept, parsed)) = (Arc::clone(&plan), Default::default());
        let mut pending = Self { first_plan, plan, size, selection, kept, parsed, too_long };
        pending.parse(partition)?;
        Ok(pending)
    }

    /// The rows, if no limit cuts them.
    pub fn rows(&self) -> u64 {
        self.parsed.rows.into()
    }

    /// Parses the records that are kept. With so many new columns that the partition is too large for them,
    /// it builds no arrays, and the pass has to be done again.
    fn parse_under(&mut self, plan: Arc<Plan>, partition: &mut impl Partition) -> Result<Parsed> {
        let is_too_large = plan.build && self.size > plan.max_partition_size();
        self.plan = if is_too_large { Arc::new(Plan { build: false, ..Plan::clone(&plan) }) } else { plan };
        review::parse(&self.plan, partition, &self.kept)
    }

    fn leave_out(&mut self, records: impl IntoIterator<Item = u32>) {
        self.kept.dropped = self.kept.dropped.iter().chain(each(records)).collect();
    }

    fn parse(&mut self, partition: &mut impl Partition) -> Result<()> {
        (self.kept, self.parsed) = (self.selection.clone(), Parsed::default());
        let (mut plan, mut too_wide) = (Arc::clone(&self.first_plan), Vec::new());
        let mut parsed = self.parse_under(Arc::clone(&plan), partition)?;
        if parsed.widest > plan.max_fields {
            let stretches = partition.stretches(Wanted::WidthOutside(0, plan.max_fields))?;
            let records = stretches
                .iter()
                .flat_map(|stretch| (stretch.record..).zip(plan.machine.records(stretch.text)));
            let records = records.take_while(|&(number, _)| number < self.kept.end.unwrap_or(u32::MAX));
            let wide = records.filter(|(_, record)| record.flaw.is_none() && record.width > plan.max_fields);
            let skipped_as_empty: Ranges = each(parsed.empty_records).filter(|_| plan.skip_empty).collect();
            let is_row = |&number: &u32| {
                !self.kept.dropped.contains(number.into()) && !skipped_as_empty.contains(number.into())
            };
            too_wide = wide.map(|(number, _)| number).filter(is_row).collect();
            self.leave_out(too_wide.iter().copied());
            parsed = self.parse_under(Arc::clone(&plan), partition)?;
        }
        if let Some(padded) = plan.padded(parsed.widest)? {
            plan = Arc::new(padded);
            parsed = self.parse_under(Arc::clone(&plan), partition)?;
        }
        parsed.bad_records.extend(too_wide);
        if plan.on_error == OnError::Skip && !parsed.bad_values.is_empty() {
            // Parsing again keeps the skipped records out of the facts as well as the arrays.
            let Parsed { bad_values, bad_records, .. } = parsed;
            self.leave_out(bad_values.iter().map(|&(record, _)| record));
            parsed = Parsed { bad_values, bad_records, ..self.parse_under(Arc::clone(&plan), partition)? };
        }
        let last = parsed.records.saturating_sub(1);
        if self.selection.dropped.contains(last.into()) && parsed.bad_records.contains(&last) {
            // One that was invalid before the input ended has swallowed nothing, and stays dropped.
            if matches!(fault::flaw(&plan, partition, last)?, Some(Flaw::Symbol(_))) {
                parsed.bad_records.retain(|&record| record != last);
            }
        }
        self.parsed = parsed;
        Ok(())
    }

    /// Widens the types until they hold the rows, and returns the values that made a column text. Which
    /// records and values are bad does not depend on a type that is inferred.
    fn widen(&mut self, parsed: &mut Parsed, partition: &mut impl Partition) -> Result<Vec<Misfit>> {
        let mut misfits = Vec::new();
        loop {
            let columns = parsed.facts.iter().enumerate();
            let found: Vec<_> =
                columns.filter_map(|(column, facts)| Some((facts.turns_to_text?, column))).collect();
            if !found.is_empty() {
                misfits.extend(fault::describe_misfits(&self.plan, partition, found)?);
            }
            let Some(wider) = self.plan.widened(&parsed.facts)? else { return Ok(misfits) };
            parsed.arrays.clear();
            Parsed { arrays: parsed.arrays, marks: parsed.marks, facts: parsed.facts, .. } =
                self.parse_under(Arc::new(wider), partition)?;
        }
    }

    /// Keeps no more than the rows that are still `wanted`, describes faults, and widens types.
    pub fn finish(mut self, partition: &mut impl Partition, wanted: Option<u64>) -> Result<Part> {
        if let Some(wanted) = wanted.filter(|&wanted| wanted <= self.rows()) {
            let end = wanted
                .checked_sub(1)
                .map_or(0, |last| self.parsed.left_out(&self.plan, &self.selection).nth_outside(last) + 1);
            (self.selection.end, self.too_long) = (Some(end as u32), None);
            self.parse(partition)?;
        }
        let left_out = self.parsed.left_out(&self.plan, &self.selection);
        let (plan, mut parsed) = (&*Arc::clone(&self.plan), std::mem::take(&mut self.parsed));
        let mut bad: Vec<_> = parsed.bad_records.iter().map(|&record| (record, None)).collect();
        let field_of = |column: u32| plan.columns[column as usize].field;
        parsed.bad_values.sort_unstable_by_key(|&(record, column)| (record, field_of(column), column));
        if plan.on_error == OnError::Skip {
            parsed.bad_values.dedup_by_key(|(record, _)| *record);
        }
        bad.extend(parsed.bad_values.iter().map(|&(record, column)| (record, Some(column as usize))));
        bad.sort_by_key(|&(record, _)| record);
        let (skipped, nulled) = match plan.on_error {
            OnError::Skip => (bad.len() as u64, 0),
            _ => (0, parsed.bad_values.len() as u64),
        };
        let mut skipped_lines = skipped;
        // Where there is a line for each record, the walk can be spared.
        if skipped > 0 && parsed.lines + u64::from(partition.ends_unended()) != u64::from(parsed.records) {
            skipped_lines += fault::further_lines(plan, partition, &bad)?;
        }
        let fatal = bad.iter().position(|(_, column)| !plan.on_error.forgives(column.is_some()));
        bad.truncate(fatal.map_or(bad.len(), |fatal| fatal + 1));
        let takes_any_text = |column: &Column| !column.fixed || column.converter.is_text();
        let bad_text =
            bad.iter().filter_map(|&(_, column)| column).any(|column| takes_any_text(&plan.columns[column]));
        if !plan.all_faults && bad.len() > 1 {
            bad.drain(1..bad.len() - usize::from(fatal.is_some()));
        }

        let mut faults = if bad.is_empty() { Vec::new() } else { fault::describe(plan, partition, &bad)? };
        faults.extend(self.too_long.take().filter(|_| fatal.is_none()));
        let misfits = self.widen(&mut parsed, partition)?;
        let review = Review::new(&self.plan, partition, &parsed, (&left_out, self.selection.end))?;
        Ok(Part {
            plan: self.plan,
            counts: Counts {
                bytes: partition.len() as u64,
                records: parsed.records.into(),
                rows: parsed.rows.into(),
            },
            lines: parsed.lines,
            widest: parsed.widest,
            arrays: parsed.arrays,
            facts: parsed.facts,
            misfits,
            faults,
            skipped,
            skipped_lines,
            nulled,
            empty_records: parsed.empty_records.len() as u64,
            bad_text,
            review,
        })
    }
}

impl OnError {
    /// Whether reading goes on after a bad value, or else after a bad record.
    fn forgives(self, is_value: bool) -> bool {
        self == Self::Skip || (self == Self::Null && is_value)
    }
}

impl Fault {
    /// Whether reading ends here.
    pub fn is_fatal(&self, on_error: OnError) -> bool {
        matches!(self.problem, Problem::TooLong)
            || !on_error.forgives(matches!(self.problem, Problem::Value { .. }))
    }
}
