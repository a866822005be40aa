//! Finds out what is wrong with the records that an engine reported by number.
//!
//! Engines track no offsets or reasons for faults, which keeps their loops small. A partition that has
//! one is walked again here.

use std::sync::Arc;

use crate::format::{Field, Flaw, Record, Text};
use crate::plan::{Column, Plan};
use crate::types::trim_blanks;

/// How much of a record is kept when only a message needs it.
pub(crate) const EXCERPT: usize = 256;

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
        column: Box<Column>,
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

fn excerpt(bytes: &[u8]) -> Vec<u8> {
    bytes[..bytes.len().min(EXCERPT)].to_vec()
}

pub(super) fn too_long(record: u32, line: u64, bytes: &[u8]) -> Fault {
    Fault { problem: Problem::TooLong, record, line, first_line: line, text: excerpt(bytes) }
}

/// The first record or comment that is longer than the plan allows.
pub(super) fn first_too_long(plan: &Plan, text: Text<'_>) -> Option<Fault> {
    let mut number = 0;
    for Record { span, discarded, .. } in plan.machine.records_and_discards(text) {
        if span.len() > plan.max_record_size {
            return Some(too_long(number, text.lines_in(0..span.start), &text.bytes[span]));
        }
        number += u32::from(!discarded);
    }
    None
}

/// A record that the walk has come to.
struct Visit<'a> {
    plan: &'a Plan,
    text: Text<'a>,
    record: Record,
    first_line: u64,
    /// Each field with its line, once one was asked for.
    fields: Option<Vec<(Field, u64)>>,
}

impl Visit<'_> {
    fn line_at(&self, offset: usize) -> u64 {
        self.first_line + self.text.lines_in(self.record.span.start..offset)
    }

    /// A column's value in this record, and its line.
    fn value(&mut self, column: usize) -> (&[u8], u64) {
        let (plan, text, column) = (self.plan, self.text, &self.plan.columns[column]);
        let (mut line, mut counted) = (self.first_line, self.record.span.start);
        let fields = self.fields.get_or_insert_with(|| {
            let with_line = |field: Field| {
                line += text.lines_in(counted..field.start);
                counted = field.start;
                (field, line)
            };
            plan.machine.fields(text.bytes, &self.record).map(with_line).collect()
        });
        let (value, line) = match column.field.and_then(|field| fields.get(field)) {
            Some((field, line)) => (trim_blanks(&field.bytes), *line),
            None => (&[][..], self.first_line),
        };
        (if value.is_empty() { column.default.as_deref().unwrap_or(value) } else { value }, line)
    }

    /// What is wrong with the value in `column`, or without one with the record, and on which line.
    fn problem(&mut self, column: Option<usize>) -> (Problem, u64) {
        let field = self.record.width;
        match (column, self.record.flaw) {
            (Some(column), _) => {
                let (value, line) = self.value(column);
                let value = value.to_vec();
                (Problem::Value { column: Box::new(self.plan.columns[column].clone()), value }, line)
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
        }
    }
}

/// Calls `describe` for each item at its record. The items are sorted by record.
fn visit<T: Copy, R>(
    plan: &Plan,
    text: Text<'_>,
    items: &[(u32, T)],
    mut describe: impl FnMut(&mut Visit<'_>, u32, T) -> R,
) -> Vec<R> {
    let mut records = (0..).zip(plan.machine.records(text));
    let (mut first_line, mut counted) = (0, 0);
    let mut described = Vec::with_capacity(items.len());
    for items in items.chunk_by(|a, b| a.0 == b.0) {
        let found = records.find(|(number, _)| *number == items[0].0);
        let (number, record) = found.expect("an engine reports only records of its partition");
        first_line += text.lines_in(counted..record.span.start);
        counted = record.span.start;
        let mut visit = Visit { plan, text, record, first_line, fields: None };
        described.extend(items.iter().map(|&(_, item)| describe(&mut visit, number, item)));
    }
    described
}

/// Describes bad records, and bad values where a column is given. They are sorted by record.
pub(super) fn describe(plan: &Plan, text: Text<'_>, bad: &[(u32, Option<usize>)]) -> Vec<Fault> {
    visit(plan, text, bad, |visit, record, column| {
        let (problem, line) = visit.problem(column);
        let written = &text.bytes[visit.record.span.clone()];
        let only_the_value_is_lost = column.is_some() && plan.on_error == crate::OnError::Null;
        let text =
            if plan.all_faults && !only_the_value_is_lost { written.to_vec() } else { excerpt(written) };
        Fault { problem, record, line, first_line: visit.first_line, text }
    })
}

/// The lines that these records have beyond one each. They are sorted by record.
pub(super) fn further_lines(plan: &Plan, text: Text<'_>, bad: &[(u32, Option<usize>)]) -> u64 {
    let lines = visit(plan, text, bad, |visit, _, _| {
        let span = visit.record.span.clone();
        // A record that is cut short holds the input's last line end, which starts no line.
        let end = text.bytes[span.clone()].trim_ascii_end().len();
        text.lines_in(span.start..span.start + end)
    });
    lines.into_iter().sum()
}

/// Describes the values at these records and columns.
pub(super) fn describe_misfits(plan: &Plan, text: Text<'_>, mut misfits: Vec<(u32, usize)>) -> Vec<Misfit> {
    misfits.sort_unstable();
    visit(plan, text, &misfits, |visit, _, column| {
        let (value, line) = visit.value(column);
        Misfit { column: Arc::clone(&plan.columns[column].name), line, value: excerpt(value) }
    })
}
