//! Finds out what is wrong with the records that an engine reported by number.
//!
//! Engines track no offsets or reasons for faults, which keeps their loops small. The text around one is
//! walked again here.

use std::borrow::Cow;
use std::collections::HashMap;
use std::sync::Arc;

use super::{Partition, Stretch, Wanted};
use crate::format::{Cursor, Flaw, Record, Text};
use crate::plan::{Column, Plan};
use crate::types::trim_blanks;
use crate::{Error, Result};

/// How much of a record is kept when only a message needs it.
pub(crate) const EXCERPT: usize = 256;

/// How much of a value is kept when only a message needs it. A hint looks at more than is shown.
const TELLING: usize = 64 << 10;

/// What is wrong with a record.
#[derive(Clone, Debug)]
pub(crate) enum Problem {
    /// It has this many fields, which is the wrong number.
    Width(usize),
    /// A symbol is not allowed where it stands, in the field of this position.
    Symbol {
        symbol: u8,
        previous: Option<u8>,
        field: usize,
    },
    /// The input ends inside the field of this position.
    CutShort {
        field: usize,
    },
    TooLong,
    /// A value does not fit this column.
    Value {
        column: Arc<Column>,
        /// The value, or of a long one the telling part unless the plan wants all that is lost.
        value: Vec<u8>,
    },
}

/// A bad record or value. Records and lines count from 0 at the start of the partition.
#[derive(Clone, Debug)]
pub(crate) struct Fault {
    pub problem: Problem,
    pub record: u32,
    /// The line of the problem itself.
    pub line: u64,
    /// The line on which the record starts.
    pub first_line: u64,
    /// The record as written: whole if the plan wants all faults, else its start.
    pub text: Vec<u8>,
}

/// A value that does not fit the type guessed for its column.
#[derive(Clone, Debug)]
pub(crate) struct Misfit {
    pub column: Arc<str>,
    pub line: u64,
    /// The start of the value.
    pub value: Vec<u8>,
}

fn excerpt(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.len().min(EXCERPT)]
}

/// The start of a value, or the place where it stops being UTF-8. It is valid if the value is.
fn telling_part(value: &[u8]) -> &[u8] {
    match str::from_utf8(value) {
        Ok(text) => &value[..text.floor_char_boundary(TELLING)],
        Err(error) => {
            let before = error.valid_up_to().saturating_sub(TELLING / 2);
            let start = (1..=before).rfind(|&at| value[at] & 0xc0 != 0x80).unwrap_or(0);
            &value[start..value.len().min(start + TELLING)]
        }
    }
}

/// An empty vector with room for `len` bytes, which may be as many as a record has.
fn room_for(len: usize) -> Result<Vec<u8>> {
    let mut room = Vec::new();
    parparaw_simd::reserve_huge(&mut room, len).map_err(Error::cannot_allocate)?;
    Ok(room)
}

fn copy(bytes: &[u8]) -> Result<Vec<u8>> {
    let mut copy = room_for(bytes.len())?;
    copy.extend_from_slice(bytes);
    Ok(copy)
}

pub(super) fn too_long(record: u32, line: u64, bytes: &[u8]) -> Fault {
    Fault { problem: Problem::TooLong, record, line, first_line: line, text: excerpt(bytes).to_vec() }
}

/// The first record or comment that is longer than the plan allows.
pub(super) fn first_too_long(plan: &Plan, partition: &mut impl Partition) -> Result<Option<Fault>> {
    for Stretch { text, mut record, line } in partition.stretches(Wanted::LongerThan(plan.max_record_size))? {
        for Record { span, discarded, .. } in plan.machine.records_and_discards(text) {
            if span.len() > plan.max_record_size {
                return Ok(Some(too_long(record, line + text.lines_in(0..span.start), &text.bytes[span])));
            }
            record += u32::from(!discarded);
        }
    }
    Ok(None)
}

/// A record that the walk has come to.
struct Visit<'a> {
    plan: &'a Plan,
    text: Text<'a>,
    record: Record,
    first_line: u64,
    /// The start of each field with its line, as far as one was asked for.
    fields: Vec<(Cursor, u64)>,
}

impl<'a> Visit<'a> {
    fn line_at(&self, offset: usize) -> u64 {
        self.first_line + self.text.lines_in(self.record.span.start..offset)
    }

    /// The start of a field that the record has, and its line.
    fn field(&mut self, field: usize) -> (Cursor, u64) {
        while self.fields.len() <= field {
            let next = self.fields.last().map_or((self.record.cursor(), self.first_line), |&(last, line)| {
                let mut cursor = last;
                self.plan.machine.pass_field(self.text.bytes, &mut cursor, drop);
                (cursor, line + self.text.lines_in(last.at..cursor.at))
            });
            self.fields.push(next);
        }
        self.fields[field]
    }

    /// The data symbols of a field. They are copied only if control symbols stand between them.
    fn data(&self, start: Cursor) -> Result<Cow<'a, [u8]>> {
        let (machine, bytes) = (&self.plan.machine, self.text.bytes);
        let (mut last, mut count) = (&bytes[..0], 0);
        let (_, excess) =
            machine.pass_field(bytes, &mut { start }, |run| (last, count) = (run, count + run.len()));
        if last.len() == count {
            return Ok(last[..count - excess].into());
        }
        let mut data = room_for(count)?;
        machine.pass_field(bytes, &mut { start }, |run| data.extend_from_slice(run));
        data.truncate(count - excess);
        Ok(data.into())
    }

    /// What `keep` wants of a column's value in this record, and its line.
    fn value(&mut self, column: usize, keep: fn(&[u8]) -> &[u8]) -> Result<(Vec<u8>, u64)> {
        let column = &self.plan.columns[column];
        let (data, line) = match column.field.filter(|&field| field < self.record.width) {
            Some(field) => {
                let (start, line) = self.field(field);
                (self.data(start)?, line)
            }
            None => (Cow::default(), self.first_line),
        };
        let value = Some(trim_blanks(&data)).filter(|value| !value.is_empty()).or(column.default.as_deref());
        Ok((copy(keep(value.unwrap_or_default()))?, line))
    }

    /// What is wrong with the value in `column`, or without one with the record, and on which line.
    /// The faults of a column share its copy in `columns`.
    fn problem(
        &mut self,
        column: Option<usize>,
        columns: &mut HashMap<usize, Arc<Column>>,
    ) -> Result<(Problem, u64)> {
        let field = self.record.width;
        Ok(match (column, self.record.flaw) {
            (Some(column), _) => {
                let wants_all = self.plan.all_faults && self.plan.on_error == crate::OnError::Null;
                let (value, line) = self.value(column, if wants_all { |all| all } else { telling_part })?;
                let column =
                    columns.entry(column).or_insert_with(|| Arc::new(self.plan.columns[column].clone()));
                (Problem::Value { column: Arc::clone(column), value }, line)
            }
            (None, Some(Flaw::Symbol(at))) => {
                let previous = self.text.bytes[self.record.span.start..at].last().copied();
                let symbol = self.text.bytes[at];
                // The LF of a CRLF is on the line of its CR.
                let line = self.line_at(at - usize::from((previous, symbol) == (Some(b'\r'), b'\n')));
                (Problem::Symbol { symbol, previous, field }, line)
            }
            (None, Some(Flaw::CutShort(start))) => (Problem::CutShort { field }, self.line_at(start)),
            (None, None) => (Problem::Width(self.record.width), self.first_line),
        })
    }
}

/// Calls `describe` for each item at its record. The items are sorted by record.
fn visit<T: Copy, R>(
    plan: &Plan,
    partition: &mut impl Partition,
    items: &[(u32, T)],
    mut describe: impl FnMut(&mut Visit<'_>, u32, T) -> Result<R>,
) -> Result<Vec<R>> {
    let numbers: Vec<_> = items.iter().map(|&(number, _)| number).collect();
    let mut by_record = items.chunk_by(|a, b| a.0 == b.0).peekable();
    let mut described = Vec::with_capacity(items.len());
    for Stretch { text, record: first, line: mut first_line } in
        partition.stretches(Wanted::Records(&numbers))?
    {
        let mut counted = 0;
        for (number, record) in (first..).zip(plan.machine.records(text)) {
            if let Some(items) = by_record.next_if(|items| items[0].0 == number) {
                first_line += text.lines_in(counted..record.span.start);
                counted = record.span.start;
                let mut visit = Visit { plan, text, record, first_line, fields: Vec::new() };
                for &(_, item) in items {
                    described.push(describe(&mut visit, number, item)?);
                }
            }
            if by_record.peek().is_none() {
                break;
            }
        }
    }
    assert_eq!(described.len(), items.len(), "an engine reports only records of its partition");
    Ok(described)
}

/// Why the machine refuses a record, if it does.
pub(super) fn flaw(plan: &Plan, partition: &mut impl Partition, record: u32) -> Result<Option<Flaw>> {
    Ok(visit(plan, partition, &[(record, ())], |visit, _, ()| Ok(visit.record.flaw))?[0])
}

/// Describes bad records, and bad values where a column is given. They are sorted by record.
pub(super) fn describe(
    plan: &Plan,
    partition: &mut impl Partition,
    bad: &[(u32, Option<usize>)],
) -> Result<Vec<Fault>> {
    let mut columns = HashMap::new();
    visit(plan, partition, bad, |visit, record, column| {
        let (problem, line) = visit.problem(column, &mut columns)?;
        let written = &visit.text.bytes[visit.record.span.clone()];
        let only_the_value_is_lost = column.is_some() && plan.on_error == crate::OnError::Null;
        let text = if plan.all_faults && !only_the_value_is_lost {
            copy(written)?
        } else {
            excerpt(written).to_vec()
        };
        Ok(Fault { problem, record, line, first_line: visit.first_line, text })
    })
}

/// The lines that these records have beyond one each. They are sorted by record.
pub(super) fn further_lines(
    plan: &Plan,
    partition: &mut impl Partition,
    bad: &[(u32, Option<usize>)],
) -> Result<u64> {
    let lines = visit(plan, partition, bad, |Visit { text, record, .. }, _, _| {
        // A record that is cut short holds the input's last line end, which starts no line.
        let len = text.bytes[record.span.clone()].trim_ascii_end().len();
        Ok(text.lines_in(record.span.start..record.span.start + len))
    });
    Ok(lines?.into_iter().sum())
}

/// Describes the values at these records and columns.
pub(super) fn describe_misfits(
    plan: &Plan,
    partition: &mut impl Partition,
    mut misfits: Vec<(u32, usize)>,
) -> Result<Vec<Misfit>> {
    misfits.sort_unstable();
    visit(plan, partition, &misfits, |visit, _, column| {
        let (value, line) = visit.value(column, excerpt)?;
        Ok(Misfit { column: Arc::clone(&plan.columns[column].name), line, value })
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_telling_part_of_a_long_value_is_as_valid_as_the_value() {
        let valid = "€".repeat(TELLING);
        assert_eq!(telling_part(valid.as_bytes()), &valid.as_bytes()[..TELLING / 3 * 3]);

        let invalid = [valid.as_bytes(), b"here\xff", valid.as_bytes()].concat();
        let part = telling_part(&invalid);
        let valid_up_to = str::from_utf8(part).unwrap_err().valid_up_to();
        assert!(part.len() <= TELLING && part[..valid_up_to].ends_with("€here".as_bytes()));
    }
}
