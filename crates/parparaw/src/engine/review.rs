//! Looks at a partition's text for the few records and values that an engine cannot judge.
//!
//! A clean partition under plain options gives no cause for that, and is not looked at.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::ArrayRef;
use memchr::memmem;

use super::{Parsed, Partition, Selection};
use crate::Result;
use crate::format::{Record, Text};
use crate::plan::{Plan, Retouch, has_value};
use crate::ranges::Ranges;

/// How a record that is no error differs from the others.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Irregularity {
    /// It lacks fields, which padding fills.
    Short,
    /// It has more, for which padding adds columns.
    Long,
    /// It has empty fields past the table's width.
    EmptyFields,
    /// It repeats the header, and is left out.
    Header,
}

/// The records of one irregular kind.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Irregular {
    pub kind: Irregularity,
    pub count: u64,
    /// The line of the first, from 0 at the start of the partition.
    pub line: u64,
}

/// What was found in a partition's text.
#[derive(Debug, Default)]
pub(crate) struct Review {
    pub irregular: Vec<Irregular>,
    /// The changes to text, each with its column in the plan.
    pub retouched: BTreeSet<(usize, Retouch)>,
    /// By column, the rows in which a spelling of null is quoted. It is empty if there are none.
    quoted_nulls: Vec<Vec<u32>>,
    /// The arrays have been searched, and no text spells a bare null.
    lacks_nulls: bool,
}

/// The records of `text` with their numbers, up to `end`.
fn records<'a>(plan: &'a Plan, text: Text<'a>, end: Option<u32>) -> impl Iterator<Item = (u32, Record)> {
    let records = plan.machine.scanned_records(text, text.bytes.len()).filter(|record| !record.discarded);
    (0..end.unwrap_or(u32::MAX)).zip(records)
}

fn one(record: u32) -> std::ops::Range<u64> {
    u64::from(record)..u64::from(record) + 1
}

/// Adds the repeated headers to the `dropped` records, if the options ask for that.
pub(super) fn drop_headers(plan: &Plan, partition: &mut impl Partition, dropped: Ranges) -> Result<Ranges> {
    if !plan.recipe.options.tidy || !plan.layout.header {
        return Ok(dropped);
    }
    let text = partition.text()?;
    let headers = records(plan, text, None).filter(|(_, record)| plan.layout.is_header(text.bytes, record));
    Ok(dropped.iter().chain(headers.map(|(number, _)| one(number))).collect())
}

/// As [`Partition::parse`], but a record is not bad for the empty fields at its end.
pub(super) fn parse(
    plan: &Arc<Plan>,
    partition: &mut impl Partition,
    selection: &Selection,
) -> Result<Parsed> {
    let parsed = partition.parse(plan, selection)?;
    if parsed.bad_records.is_empty() || plan.fields.is_none() || !plan.layout.forgives_empty_fields() {
        return Ok(parsed);
    }
    let (text, suspects): (_, Ranges) =
        (partition.text()?, parsed.bad_records.iter().copied().map(one).collect());
    let bad = records(plan, text, None).filter(|(number, record)| {
        suspects.contains((*number).into()) && !plan.layout.fits(text.bytes, record)
    });
    let bad_records: Vec<u32> = bad.map(|(number, _)| number).collect();
    if bad_records.len() == parsed.bad_records.len() {
        return Ok(parsed);
    }
    drop(parsed);
    let dropped = selection.dropped.iter().chain(bad_records.iter().copied().map(one)).collect();
    let loose = Arc::new(Plan { fields: None, ..Plan::clone(plan) });
    let parsed = partition.parse(&loose, &Selection { dropped, ..*selection })?;
    Ok(Parsed { bad_records, widest: plan.layout.fields, is_loose: true, ..parsed })
}

impl Review {
    /// `left_out` are the records before `end` that gave no row.
    pub(super) fn new(
        plan: &Plan,
        partition: &mut impl Partition,
        parsed: &Parsed,
        (left_out, end): (&Ranges, Option<u32>),
    ) -> Result<Self> {
        let mut review = Self::default();
        let drops_headers = plan.recipe.options.tidy && !left_out.is_empty();
        if parsed.is_loose || plan.fields.is_none() || drops_headers {
            review.count_irregular(plan, partition.text()?, left_out, end);
        }
        let Some(quote) = plan.layout.dialect.as_ref().and_then(|dialect| dialect.quote) else {
            return Ok(review);
        };
        for position in (0..plan.columns.len()).filter(|_| plan.build && parsed.rows > 0) {
            // A device's arrays are still on their way.
            let may_have = |null| parsed.arrays.get(position).is_none_or(|array| has_value(array, null));
            if plan.bare_nulls(&plan.columns[position]).any(|(null, _)| may_have(null)) {
                review.find_quoted_nulls(plan, partition.text()?, quote, left_out, end);
                return Ok(review);
            }
        }
        Ok(Self { lacks_nulls: true, ..review })
    }

    fn count_irregular(&mut self, plan: &Plan, text: Text<'_>, left_out: &Ranges, end: Option<u32>) {
        let fields = plan.layout.fields;
        let named = plan.recipe.options.names.as_ref().map_or(fields, Vec::len);
        for (number, record) in records(plan, text, end) {
            let kind = match record.width {
                _ if left_out.contains(number.into()) => (plan.recipe.options.tidy
                    && plan.layout.is_header(text.bytes, &record))
                .then_some(Irregularity::Header),
                width if plan.fields.is_some() => (width > fields).then_some(Irregularity::EmptyFields),
                width if width > named.max(fields) => Some(Irregularity::Long),
                width => (width + usize::from(plan.layout.trailing_delimiter) < named)
                    .then_some(Irregularity::Short),
            };
            let Some(kind) = kind else { continue };
            match self.irregular.iter_mut().find(|known| known.kind == kind) {
                Some(known) => known.count += 1,
                None => self.irregular.push(Irregular {
                    kind,
                    count: 1,
                    line: text.lines_in(0..record.span.start),
                }),
            }
        }
    }

    fn find_quoted_nulls(
        &mut self,
        plan: &Plan,
        text: Text<'_>,
        quote: u8,
        left_out: &Ranges,
        end: Option<u32>,
    ) {
        let nulls = plan.columns.iter().flat_map(|column| plan.bare_nulls(column));
        let written: BTreeSet<_> = nulls.map(|(null, _)| [&[quote], null, &[quote]].concat()).collect();
        let has_some = |bytes: &[u8]| written.iter().any(|null| memmem::find(bytes, null).is_some());
        if !has_some(text.bytes) {
            return;
        }
        self.quoted_nulls = vec![Vec::new(); plan.columns.len()];
        let rows = records(plan, text, end).filter(|(number, _)| !left_out.contains((*number).into()));
        for (row, (_, record)) in
            (0..).zip(rows).filter(|(_, (_, record))| has_some(&text.bytes[record.span.clone()]))
        {
            let quoted: Vec<_> =
                plan.machine.borrowed_fields(text.bytes, &record).map(|field| field.quoted).collect();
            for (column, rows) in plan.columns.iter().zip(&mut self.quoted_nulls) {
                rows.extend(column.field.filter(|&field| quoted.get(field) == Some(&true)).map(|_| row));
            }
        }
    }

    /// Gives the partition's arrays their last changes.
    pub(super) fn retouch(&mut self, plan: &Plan, arrays: &mut [ArrayRef]) {
        for (position, (column, array)) in plan.columns.iter().zip(arrays).enumerate() {
            let quoted = self.quoted_nulls.get(position).map_or(&[][..], Vec::as_slice);
            let quoted = (!self.lacks_nulls).then_some(quoted);
            plan.retouch(column, array, quoted, |retouch| _ = self.retouched.insert((position, retouch)));
        }
    }
}
