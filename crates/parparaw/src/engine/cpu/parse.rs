//! Parses a run of whole records, a strip at a time: index it, pick its rows, convert each column.

use std::sync::Arc;

use arrow_array::{Array, ArrayRef};
use parparaw_simd::{Level, Pool, RowSets, Scanner, Strip, Validity};

use super::column::{Builder, Method, Rows};
use super::join::join;
use crate::engine::memory::Memory;
use crate::engine::{Parsed, Partition, Selection, Stretch, Wanted};
use crate::format::Text;
use crate::options::MAX_COLUMNS;
use crate::plan::Plan;
use crate::types::trim_blanks;
use crate::{Error, Result};

/// The bytes of text in a strip. With its index it fits the L2 cache, and has enough rows to pay for the
/// step from column to column.
const STRIP: usize = 128 << 10;
/// A wide table's strip has this many bytes for each field, for the same reason.
const STRIP_PER_FIELD: usize = 256;
const CACHE_LINE: usize = 64;

/// A plan, prepared for the CPU.
struct Program {
    plan: Arc<Plan>,
    scanner: Arc<Scanner>,
    level: Level,
    methods: Vec<Method>,
    /// The spellings of null that trimming leaves as they are, so that a field which equals one is null.
    nulls: Vec<Box<[u8]>>,
}

impl Program {
    fn new(plan: &Arc<Plan>, scanner: &Arc<Scanner>, level: Level) -> Self {
        let methods = plan.columns.iter().map(|column| Method::of(plan, column)).collect();
        let nulls =
            plan.nulls.spellings.iter().filter(|null| trim_blanks(null) == &***null).cloned().collect();
        Self { plan: Arc::clone(plan), scanner: Arc::clone(scanner), level, methods, nulls }
    }
}

/// The buffers that a worker reuses.
pub(super) struct Parser {
    program: Arc<Program>,
    strip: Strip,
    /// The number of each row's record.
    numbers: Vec<u32>,
    builders: Vec<Builder>,
    memory: Memory,
    sets: RowSets,
}

impl Parser {
    pub fn new(plan: &Arc<Plan>, level: Level, pool: Arc<Pool>) -> Self {
        Self {
            program: Arc::new(Program::new(plan, &plan.machine.scanner_for(level), level)),
            strip: Strip::default(),
            numbers: Vec::new(),
            builders: plan.columns.iter().map(|_| Builder::default()).collect(),
            memory: Memory::new(pool, plan.kept),
            sets: RowSets::default(),
        }
    }

    /// Gets ready for `plan`.
    pub fn follow(&mut self, plan: &Arc<Plan>) {
        let Program { plan: old, scanner, level, .. } = &*self.program;
        if !Arc::ptr_eq(old, plan) {
            let other = (old.machine != plan.machine).then(|| plan.machine.scanner_for(*level));
            self.program = Arc::new(Program::new(plan, other.as_ref().unwrap_or(scanner), *level));
            self.builders.resize_with(plan.columns.len(), Builder::default);
        }
    }

    /// One array of the values of several, in the parser's memory.
    pub fn join(&mut self, arrays: &[&dyn Array]) -> Result<ArrayRef> {
        join(arrays, &mut self.memory).map_err(Error::cannot_allocate)
    }

    /// The scanner of the plan that it follows.
    pub fn scanner(&self) -> &Scanner {
        &self.program.scanner
    }

    /// A text for the machine of the plan that it follows.
    pub fn partition<'a>(&'a mut self, text: Text<'a>) -> CpuPartition<'a> {
        CpuPartition { program: Arc::clone(&self.program), parser: self, text }
    }

    /// Leaves only the rows in the strip, and lists what is left out.
    fn pick_rows(&mut self, plan: &Plan, selection: &Selection, parsed: &mut Parsed) {
        let Self { strip, numbers, .. } = self;
        let all = parsed.records..parsed.records + strip.records().len() as u32;
        let sees_text = plan.skip_empty || !plan.columns.is_empty();
        let fits = |&width: &usize| plan.fields.is_none_or(|fields| fields == width);
        let selects_all = selection.dropped.is_empty() && selection.end.is_none();
        let some_empty = || sees_text && strip.records().iter().any(|&record| strip.is_empty(record));
        parsed.records = all.end;
        numbers.clear();
        if let Some(width) = strip.common_width().filter(|width| selects_all && fits(width) && !some_empty())
        {
            numbers.extend(all);
            parsed.widest = parsed.widest.max(width);
        } else {
            let mut next = all.start;
            strip.retain(|strip, record| {
                let number = next;
                next += 1;
                let always_checked = strip.is_cut_short() && next == all.end;
                let dropped = selection.dropped.contains(number.into()) && !always_checked;
                if dropped || selection.end.is_some_and(|end| number >= end) {
                    return false;
                }
                let (empty, width) = (sees_text && strip.is_empty(record), record.width().filter(fits));
                if empty && (plan.skip_empty || width.is_some()) {
                    parsed.empty_records.push(number);
                }
                match width {
                    _ if empty && plan.skip_empty => {}
                    None => parsed.bad_records.push(number),
                    Some(width) => {
                        numbers.push(number);
                        parsed.widest = parsed.widest.max(width);
                    }
                }
                numbers.last() == Some(&number)
            });
        }
        parsed.rows += numbers.len() as u32;
    }

    fn convert(&mut self, program: &Program, parsed: &mut Parsed) -> std::io::Result<()> {
        let plan = &*program.plan;
        for (position, column) in plan.columns.iter().enumerate() {
            let checks_text = !plan.build && column.converter.is_text();
            let validity = if checks_text { self.strip.validity() } else { Validity::Mixed };
            if validity == Validity::Ascii && !column.survey {
                continue;
            }
            if let Some(next) = self.builders.get(position + 1) {
                Strip::fetch_unannounced(program.level, next.upcoming());
            }
            let nulls =
                if plan.nulls.in_text || !column.converter.is_text() { &program.nulls[..] } else { &[] };
            let rows = Rows {
                plan,
                position,
                fields: self
                    .strip
                    .fields(program.level, column.field.unwrap_or(usize::MAX))
                    .in_form(&column.form)
                    .with_nulls(nulls),
                numbers: &self.numbers,
                facts: &mut parsed.facts[position],
                bad_values: &mut parsed.bad_values,
            };
            if plan.build {
                self.builders[position].append(
                    program.methods[position],
                    rows,
                    &mut self.sets,
                    &mut self.memory,
                )?;
            } else {
                rows.check(program.methods[position], validity, &mut self.sets);
            }
        }
        Ok(())
    }
}

pub(super) struct CpuPartition<'a> {
    parser: &'a mut Parser,
    program: Arc<Program>,
    text: Text<'a>,
}

impl<'a> CpuPartition<'a> {
    /// The text in pieces of a strip, each with the offset of its end.
    fn pieces(&self) -> impl Iterator<Item = (&'a [u8], usize)> + use<'a> {
        let bytes = self.text.bytes;
        let size = STRIP.max(self.program.plan.columns.len() * STRIP_PER_FIELD);
        // The first piece is cut short, so that no block of the others lies across two cache lines.
        let lead = bytes.as_ptr().addr() % CACHE_LINE;
        (0..bytes.len().max(1) + lead).step_by(size).map(move |start| {
            let end = bytes.len().min(start + size - lead);
            (&bytes[start.saturating_sub(lead)..end], end)
        })
    }

    fn start(&mut self, keeps_text: bool) {
        // A record may have an empty field after the last column's delimiter.
        let Text { state, after_cr, .. } = self.text;
        self.parser.strip.start(&self.program.scanner, state, after_cr, keeps_text, MAX_COLUMNS + 1);
    }

    /// The number of records.
    pub fn count(&mut self) -> u64 {
        self.start(false);
        let count = self.pieces().map(|(piece, end)| {
            let last = self.text.last && end == self.len();
            self.parser.strip.advance(&self.program.scanner, piece, last).expect("counting keeps no text");
            self.parser.strip.records().len() as u64
        });
        count.sum()
    }
}

impl Partition for CpuPartition<'_> {
    fn len(&self) -> usize {
        self.text.bytes.len()
    }

    fn may_have_bad_text(&mut self) -> bool {
        simdutf8::basic::from_utf8(self.text.bytes).is_err()
    }

    fn parse(&mut self, plan: &Arc<Plan>, selection: &Selection) -> Result<Parsed> {
        self.parser.follow(plan);
        self.program = Arc::clone(&self.parser.program);
        let (program, len) = (&*Arc::clone(&self.program), self.len());
        let mut parsed = Parsed { facts: vec![Default::default(); plan.columns.len()], ..Parsed::default() };
        self.start(plan.skip_empty || !plan.columns.is_empty());
        if !plan.trim {
            self.parser.strip.overlook_quotes_around_data();
        }
        self.parser.memory.start(len);
        for (piece, end) in self.pieces() {
            let (parser, last) = (&mut *self.parser, self.text.last && end == len);
            parser.strip.announce(parser.builders.iter().map(Builder::upcoming));
            parser.strip.advance(&program.scanner, piece, last).map_err(Error::cannot_allocate)?;
            parser.memory.reach(end);
            parser.pick_rows(plan, selection, &mut parsed);
            if !parser.numbers.is_empty() {
                parser.convert(program, &mut parsed).map_err(Error::cannot_allocate)?;
            }
        }
        parsed.lines = self.parser.strip.lines();
        if plan.build && parsed.rows > 0 {
            let builders = self.parser.builders.iter_mut().zip(&plan.columns);
            parsed.arrays =
                builders.map(|(builder, column)| builder.finish(column.converter.data_type())).collect();
        }
        Ok(parsed)
    }

    fn ends_unended(&self) -> bool {
        self.text.last && !matches!(self.text.bytes.last(), Some(b'\r' | b'\n'))
    }

    fn stretches(&mut self, _: Wanted<'_>) -> Result<Vec<Stretch<'_>>> {
        Ok(vec![Stretch { text: self.text, record: 0, line: 0 }])
    }
}
