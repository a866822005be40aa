//! Looks at a partition's text for the few records and values that an engine cannot judge.
//!
//! A clean partition under plain options gives no cause for that, and is not looked at.

use std::collections::BTreeSet;
use std::sync::Arc;

use arrow_array::ArrayRef;
use memchr::memmem;
use parparaw_kernels::columns::cells::Survey;

use super::part::each;
use super::{Parsed, Partition, Selection, Stretch, Wanted};
use crate::Result;
use crate::format::Record;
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

/// The records of some stretches with their numbers, up to `end`.
fn records<'a>(
    plan: &'a Plan,
    stretches: &'a [Stretch<'a>],
    end: Option<u32>,
) -> impl Iterator<Item = (u32, Record, &'a Stretch<'a>)> {
    stretches.iter().flat_map(move |stretch @ &Stretch { text, record: first, .. }| {
        let records = plan.machine.scanned_records(text, text.bytes.len()).filter(|record| !record.discarded);
        (first..end.unwrap_or(u32::MAX)).zip(records).map(move |(number, record)| (number, record, stretch))
    })
}

/// Adds the repeated headers to the `dropped` records, if the options ask for that.
pub(super) fn drop_headers(plan: &Plan, partition: &mut impl Partition, dropped: Ranges) -> Result<Ranges> {
    if !plan.recipe.options.tidy || !plan.layout.header {
        return Ok(dropped);
    }
    let all = partition.stretches(Wanted::All)?;
    let headers = records(plan, &all, None)
        .filter(|(_, record, stretch)| plan.layout.is_header(stretch.text.bytes, record));
    Ok(dropped.iter().chain(each(headers.map(|(number, ..)| number))).collect())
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
    let mut suspects = parsed.bad_records.clone();
    suspects.sort_unstable();
    let stretches = partition.stretches(Wanted::Records(&suspects))?;
    let bad = records(plan, &stretches, None).filter(|(number, record, stretch)| {
        suspects.binary_search(number).is_ok() && !plan.layout.fits(stretch.text.bytes, record)
    });
    let bad_records: Vec<u32> = bad.map(|(number, ..)| number).collect();
    if bad_records.len() == parsed.bad_records.len() {
        return Ok(parsed);
    }
    drop(parsed);
    let dropped = selection.dropped.iter().chain(each(bad_records.iter().copied())).collect();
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
            review.count_irregular(plan, partition, left_out, end)?;
        }
        let quote = plan.layout.dialect.as_ref().and_then(|dialect| dialect.quote);
        if !plan.build || parsed.rows == 0 || (quote.is_none() && parsed.marks.is_empty()) {
            return Ok(review);
        }
        let nulls =
            plan.columns.iter().enumerate().flat_map(|(position, column)| {
                plan.bare_nulls(column).map(move |(null, _)| (position, null))
            });
        let (mut may_be_bare, mut may_be_quoted) = (false, false);
        for (position, null) in nulls {
            let is_marked = |quoted| {
                null.try_into().is_ok_and(|null| parsed.marks[position] & Survey::mark(null, quoted) != 0)
            };
            match parsed.arrays.get(position) {
                Some(array) => may_be_quoted = may_be_quoted || has_value(array, null),
                None => {
                    (may_be_bare, may_be_quoted) =
                        (may_be_bare || is_marked(false), may_be_quoted || is_marked(true))
                }
            }
        }
        if let Some(quote) = quote.filter(|_| may_be_quoted) {
            review.find_quoted_nulls(plan, &partition.stretches(Wanted::All)?, quote, left_out, end);
        }
        Ok(Self { lacks_nulls: !may_be_bare && !may_be_quoted, ..review })
    }

    /// Whether the arrays are sure to need no last changes.
    #[cfg(feature = "cuda")]
    pub(super) fn changes_nothing(&self, plan: &Plan) -> bool {
        let has_text = plan.columns.iter().any(|column| column.converter.is_text());
        !has_text || (self.lacks_nulls && plan.layout.escapes.is_none() && !plan.recipe.options.tidy)
    }

    fn count_irregular(
        &mut self,
        plan: &Plan,
        partition: &mut impl Partition,
        left_out: &Ranges,
        end: Option<u32>,
    ) -> Result<()> {
        let fields = plan.layout.fields;
        let named = plan.recipe.options.names.as_ref().map_or(fields, Vec::len);
        let stretches = partition.stretches(match plan.fields {
            _ if plan.recipe.options.tidy => Wanted::All,
            Some(_) => Wanted::WidthOutside(0, fields),
            None => Wanted::WidthOutside(
                named.saturating_sub(plan.layout.trailing_delimiter.into()),
                named.max(fields),
            ),
        })?;
        for (number, record, Stretch { text, line, .. }) in records(plan, &stretches, end) {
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
                    line: line + text.lines_in(0..record.span.start),
                }),
            }
        }
        Ok(())
    }

    fn find_quoted_nulls(
        &mut self,
        plan: &Plan,
        all: &[Stretch<'_>],
        quote: u8,
        left_out: &Ranges,
        end: Option<u32>,
    ) {
        let nulls = plan.columns.iter().flat_map(|column| plan.bare_nulls(column));
        let written: BTreeSet<_> = nulls.map(|(null, _)| [&[quote], null, &[quote]].concat()).collect();
        let has_some = |bytes: &[u8]| written.iter().any(|null| memmem::find(bytes, null).is_some());
        if !all.iter().any(|stretch| has_some(stretch.text.bytes)) {
            return;
        }
        self.quoted_nulls = vec![Vec::new(); plan.columns.len()];
        let rows = records(plan, all, end).filter(|(number, ..)| !left_out.contains((*number).into()));
        for (row, (_, record, Stretch { text, .. })) in (0..).zip(rows) {
            if !has_some(&text.bytes[record.span.clone()]) {
                continue;
            }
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
