//! Decides which records become rows, and finds the least and the greatest number of columns
//! (section 4.3 of the paper).

use core::mem::offset_of;

use super::parse::Parsed;
use super::scan::{Progress, Record};
use crate::arch::{THREADS, block, blocks, strided, thread};
use crate::memory::{Array, kernel};
use crate::paper::bitmaps::Bitmaps;
use crate::paper::lookback::{Chain, Operator, Workspace};

/// In place of a row, a column or a number of fields.
pub const NONE: u32 = u32::MAX;

/// A set of line or record numbers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Numbers {
    /// The starts and ends of its ranges in turn, in ascending order.
    pub bounds: Array<u32>,
    /// The number of bounds.
    pub len: u32,
}

impl Numbers {
    /// A number is inside if an odd number of bounds are not above it.
    #[inline(always)]
    pub(crate) fn contains(&self, number: u32) -> bool {
        let (mut low, mut high) = (0, self.len);
        while low < high {
            let middle = (low + high) / 2;
            (low, high) = if self.bounds.get(middle) <= number { (middle + 1, high) } else { (low, middle) };
        }
        low % 2 == 1
    }
}

/// Some rows, and their numbers of fields.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Shape {
    /// The number of rows.
    pub rows: u32,
    /// The fewest fields in one.
    pub narrowest: u32,
    /// The most fields in one.
    pub widest: u32,
    /// The fewest fields in any of the records that they were selected from.
    pub narrowest_record: u32,
}

struct Stack;

impl Operator for Stack {
    type Item = Shape;

    #[inline(always)]
    fn identity(&self) -> Shape {
        Shape { rows: 0, narrowest: u32::MAX, widest: 0, narrowest_record: u32::MAX }
    }

    #[inline(always)]
    fn combine(&self, earlier: Shape, later: Shape) -> Shape {
        Shape {
            rows: earlier.rows + later.rows,
            narrowest: earlier.narrowest.min(later.narrowest),
            widest: earlier.widest.max(later.widest),
            narrowest_record: earlier.narrowest_record.min(later.narrowest_record),
        }
    }
}

/// What [`Select`] found.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Selected {
    /// The rows.
    pub shape: Shape,
    /// The number of bad records.
    pub bad: u32,
    /// The number of empty records.
    pub empty: u32,
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Select {
    /// The records.
    pub records: Array<Record>,
    /// The room for them. If there are more, nothing is selected.
    pub room: u32,
    /// The blocks to launch, at least one.
    pub blocks: u32,
    /// What *parse* counted.
    pub parsed: Array<Parsed>,
    /// The records that are left out unchecked.
    pub dropped: Numbers,
    /// This record and all after it are left out too.
    pub end: u32,
    /// The number of fields that a row must have, or [`NONE`].
    pub fields: u32,
    /// Empty records are left out.
    pub skip_empty: bool,
    /// For a tile of [`THREADS`] records, and as many as there is room for.
    pub chain: Chain<Shape>,
    /// Written: each record's row, or [`NONE`].
    pub row_of: Array<u32>,
    /// Written, with the same room: the bad records from the front, the empty ones from the back.
    pub listed: Array<u32>,
    /// Zeroed, then written.
    pub selected: Array<Selected>,
}

kernel!(select: Select, |it| blocks it.blocks, shared Workspace<Shape>);

impl Select {
    #[inline(always)]
    fn run(&self, workspace: &Workspace<Shape>) {
        let len = self.parsed.item(0).records;
        if len > self.room || block() * THREADS >= len {
            return;
        }
        // The host launches it before it knows the number of records, so a block takes as many tiles as needed.
        for _ in strided(block(), len.div_ceil(THREADS), blocks()) {
            self.select_tile(workspace, len);
        }
    }

    #[inline(always)]
    fn select_tile(&self, workspace: &Workspace<Shape>, len: u32) {
        let tile = self.chain.take_tile(workspace);
        let number = tile * THREADS + thread();
        let mut own = Stack.identity();
        if number < len {
            let record = self.records.get(number);
            let width = record.width();
            own.narrowest_record = width;
            if number < self.end && self.is_row(number, record) {
                own = Shape { rows: 1, narrowest: width, widest: width, ..own };
            }
        }
        let before = self.chain.scan(&Stack, workspace, tile, own);
        if number < len {
            self.row_of.set(number, if own.rows == 0 { NONE } else { before.rows });
        }
        if number == len - 1 {
            self.selected.field(offset_of!(Selected, shape)).set(0, Stack.combine(before, own));
        }
    }

    /// Lists the record if it is bad or empty, and says if it is a row.
    #[inline(always)]
    fn is_row(&self, number: u32, record: Record) -> bool {
        // A record that is still open at the end of the input may have swallowed others.
        if self.dropped.contains(number) && !record.is(Record::INVALID | Record::AT_END) {
            return false;
        }
        let count = |counter| self.selected.field::<u32>(counter).fetch_add(0, 1);
        let skipped = self.skip_empty && record.is(Record::EMPTY);
        if record.is(Record::INVALID) || !(skipped || self.fields == NONE || self.fields == record.width()) {
            self.listed.set(count(offset_of!(Selected, bad)), number);
            return false;
        }
        if record.is(Record::EMPTY) {
            self.listed.set(self.room - 1 - count(offset_of!(Selected, empty)), number);
        }
        !skipped
    }
}

/// All that is known about a text's symbols once its rows are selected.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Context {
    /// The bitmaps.
    pub bitmaps: Bitmaps,
    /// The prefixes in the chain of [`Scan`](super::scan::Scan).
    pub prefixes: Array<Progress>,
    /// The records.
    pub records: Array<Record>,
    /// Their number.
    pub len: u32,
    /// Each record's row.
    pub row_of: Array<u32>,
    /// The number of rows.
    pub rows: u32,
}
