//! Turns a partition into a part of the result, the same way for both engines.
//!
//! An engine can do one thing to a partition: parse a [`Selection`] of its records. Dropping records,
//! the row limit and skipping records for their values are all done here, by parsing again with fewer.

use arrow_array::ArrayRef;

use super::fault::{self, Fault, Misfit, Problem};
use crate::format::{Flaw, Text};
use crate::plan::{Column, Facts, Plan};
use crate::ranges::Ranges;
use crate::{OnError, Result};

/// A run of whole records that an engine holds, from the start of the carry-over to the last record end.
pub(crate) trait Partition {
    /// The length of [`Partition::text`].
    fn len(&self) -> usize;

    fn parse(&mut self, selection: &Selection) -> Result<Parsed>;

    /// The UTF-8 text, without dropped lines. It is asked for only when there is something to describe.
    fn text(&mut self) -> Result<Text<'_>>;
}

/// Which of a partition's records are looked at. They are numbered from 0, bad ones too, and discarded
/// ones not.
#[derive(Clone, Debug, Default)]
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
    /// One for each column of the plan.
    pub facts: Vec<Facts>,
    /// In any order.
    pub bad_records: Vec<u32>,
    /// The record and the plan's column of each [`Cell::Bad`](crate::plan::Cell::Bad), in any order.
    pub bad_values: Vec<(u32, u32)>,
    /// The selected valid records whose fields hold no data symbol, in any order. Those that are bad for
    /// their number of fields are not listed, and none need be if the plan has no columns and skips none.
    pub empty_records: Vec<u32>,
}

/// One partition's share of the result.
#[derive(Debug, Default)]
pub(crate) struct Part {
    pub bytes: u64,
    pub lines: u64,
    /// All records, also those left out.
    pub records: u64,
    pub rows: u64,
    pub widest: usize,
    pub arrays: Vec<ArrayRef>,
    pub facts: Vec<Facts>,
    /// The first misfit of each surveyed column that has one.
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
}

/// A partition that has been parsed, before the row limit is applied.
pub(crate) struct Draft {
    selection: Selection,
    parsed: Parsed,
    too_long: Option<Fault>,
}

impl Part {
    /// The part for a carry-over that has grown past the longest record allowed.
    pub fn too_long(start_of_record: &[u8]) -> Self {
        Self { faults: vec![fault::too_long(0, 0, start_of_record)], ..Self::default() }
    }
}

fn each(records: impl IntoIterator<Item = u32>) -> impl Iterator<Item = std::ops::Range<u64>> {
    records.into_iter().map(|record| u64::from(record)..u64::from(record) + 1)
}

impl Draft {
    /// Parses a partition. The records before it matter only if the plan drops some.
    pub fn new(plan: &Plan, partition: &mut impl Partition, records_before: u64) -> Result<Self> {
        let mut too_long = None;
        if partition.len() > plan.max_record_size {
            too_long = fault::first_too_long(plan, partition.text()?);
        }
        let end = too_long.as_ref().map(|fault| fault.record);
        let selection = Selection { dropped: plan.dropped.starting_at(records_before), end };
        let mut draft = Self { selection, parsed: Parsed::default(), too_long };
        draft.parse(plan, partition)?;
        Ok(draft)
    }

    /// The rows, if no limit cuts them.
    pub fn rows(&self) -> u64 {
        self.parsed.rows.into()
    }

    fn parse(&mut self, plan: &Plan, partition: &mut impl Partition) -> Result<()> {
        let Selection { mut dropped, end } = self.selection.clone();
        let mut parsed = partition.parse(&self.selection)?;
        if parsed.widest > plan.max_fields {
            let records = (0..end.unwrap_or(u32::MAX)).zip(plan.machine.records(partition.text()?));
            let too_wide =
                records.filter(|(_, record)| record.flaw.is_none() && record.width > plan.max_fields);
            let skipped_as_empty: Ranges = each(parsed.empty_records).filter(|_| plan.skip_empty).collect();
            let is_row =
                |&number: &u32| !dropped.contains(number.into()) && !skipped_as_empty.contains(number.into());
            let too_wide: Vec<u32> = too_wide.map(|(number, _)| number).filter(is_row).collect();
            dropped = dropped.iter().chain(each(too_wide.iter().copied())).collect();
            parsed = partition.parse(&Selection { dropped: dropped.clone(), end })?;
            parsed.bad_records.extend(too_wide);
        }
        if plan.on_error == OnError::Skip && !parsed.bad_values.is_empty() {
            // Parsing again keeps the skipped records out of the facts as well as the arrays.
            let Parsed { bad_values, bad_records, .. } = parsed;
            dropped = dropped.iter().chain(each(bad_values.iter().map(|&(record, _)| record))).collect();
            parsed = Parsed { bad_values, bad_records, ..partition.parse(&Selection { dropped, end })? };
        }
        let last = parsed.records.saturating_sub(1);
        if self.selection.dropped.contains(last.into()) && parsed.bad_records.contains(&last) {
            // One that was invalid before the input ended has swallowed nothing, and stays dropped.
            let record = plan.machine.records(partition.text()?).last();
            if record.is_some_and(|record| matches!(record.flaw, Some(Flaw::Symbol(_)))) {
                parsed.bad_records.retain(|&record| record != last);
            }
        }
        self.parsed = parsed;
        Ok(())
    }

    /// The records that gave no row.
    fn left_out(&self, plan: &Plan) -> Ranges {
        let Parsed { bad_records, bad_values, empty_records, .. } = &self.parsed;
        let skipped = bad_values.iter().map(|(record, _)| record).filter(|_| plan.on_error == OnError::Skip);
        let empty = empty_records.iter().filter(|_| plan.skip_empty);
        self.selection
            .dropped
            .iter()
            .chain(each(bad_records.iter().chain(skipped).chain(empty).copied()))
            .collect()
    }

    /// Applies the row limit, for which alone the rows before the partition matter, and describes faults.
    pub fn finish(mut self, plan: &Plan, partition: &mut impl Partition, rows_before: u64) -> Result<Part> {
        if let Some(wanted) = plan.limit.map(|limit| limit.saturating_sub(rows_before))
            && wanted <= self.rows()
        {
            let end = wanted.checked_sub(1).map_or(0, |last| self.left_out(plan).nth_outside(last) + 1);
            (self.selection.end, self.too_long) = (Some(end as u32), None);
            self.parse(plan, partition)?;
        }
        let mut parsed = self.parsed;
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
        if skipped > 0 {
            let text = partition.text()?;
            let ends_unended = text.last && !matches!(text.bytes.last(), Some(b'\r' | b'\n'));
            // Where there is a line for each record, the walk can be spared.
            if parsed.lines + u64::from(ends_unended) != u64::from(parsed.records) {
                skipped_lines += fault::further_lines(plan, text, &bad);
            }
        }
        let fatal = bad.iter().position(|(_, column)| !plan.on_error.forgives(column.is_some()));
        bad.truncate(fatal.map_or(bad.len(), |fatal| fatal + 1));
        let takes_any_text = |column: &Column| !column.fixed || column.converter.is_text();
        let bad_text =
            bad.iter().filter_map(|&(_, column)| column).any(|column| takes_any_text(&plan.columns[column]));
        if !plan.all_faults && bad.len() > 1 {
            bad.drain(1..bad.len() - usize::from(fatal.is_some()));
        }

        let surveyed = parsed.facts.iter().enumerate().filter(|&(column, _)| plan.columns[column].survey);
        let misfits: Vec<_> =
            surveyed.filter_map(|(column, facts)| Some((facts.first_misfit?, column))).collect();
        let (mut faults, misfits) = if bad.is_empty() && misfits.is_empty() {
            (Vec::new(), Vec::new())
        } else {
            let text = partition.text()?;
            (fault::describe(plan, text, &bad), fault::describe_misfits(plan, text, misfits))
        };
        faults.extend(self.too_long.filter(|_| fatal.is_none()));
        Ok(Part {
            bytes: partition.len() as u64,
            lines: parsed.lines,
            records: parsed.records.into(),
            rows: parsed.rows.into(),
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
        self.problem == Problem::TooLong || !on_error.forgives(matches!(self.problem, Problem::Value { .. }))
    }
}
