//! Type inference as a reduction (section 4.3 of the paper): the classes of a column's values, combined.
//!
//! It runs after *convert*, and passes over the values that were left to the host, which classifies those.

use core::mem::offset_of;

use super::validate::is_utf8;
use crate::arch::{ballot, lane};
use crate::columns::cells::{Cells, Column, Survey};
use crate::columns::fields::{Fields, Span};
use crate::memory::kernel;
use crate::paper::lookback::{Operator, reduce_warp};
use crate::value::class;

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Infer(pub Cells);

kernel!(infer: Infer, |it| blocks it.0.blocks(), staged it.0.stage);

struct Union;

impl Operator for Union {
    type Item = u32;

    #[inline(always)]
    fn identity(&self) -> u32 {
        0
    }

    #[inline(always)]
    fn combine(&self, earlier: u32, later: u32) -> u32 {
        earlier | later
    }
}

/// Not forced inline, for the same reason as the parser in *convert*.
fn classify(value: &[u8]) -> u64 {
    class::classify(value)
}

impl Infer {
    #[inline(always)]
    fn run(&self) {
        let (fields, cells) = self.0.visit();
        for cell in cells {
            let column = self.0.columns.item(cell.number);
            if !column.survey {
                continue;
            }
            let is_open = cell.row < fields.rows && self.0.deferred.get(cell.word) >> lane() & 1 == 0;
            let classes = if is_open { self.classes(&fields, column, cell.row) } else { 0 };
            let known = classes & !class::OTHER;
            let (union, surveyed) = (reduce_warp(&Union, known as u32), ballot(known != 0));
            if surveyed != 0 && lane() == 0 {
                self.0.surveys.skip(cell.number).field(offset_of!(Survey, classes)).fetch_or(0, union);
                self.0.count(cell, offset_of!(Survey, surveyed), surveyed);
            }
            self.0.defer(cell, classes == class::OTHER);
        }
    }

    /// No class for a null, or for bytes that are not UTF-8.
    #[inline(always)]
    fn classes(&self, fields: &Fields, column: &Column, row: u32) -> u64 {
        let span = column.entry(fields, row).map_or(Span::default(), |entry| fields.span(entry));
        if span.is_split() && !self.0.suspect && self.is_prose(fields, span) {
            return class::TEXT;
        }
        match self.0.value(column, self.0.join(fields, span)) {
            value if value.is_empty() || (self.0.suspect && !is_utf8(value)) => 0,
            value => classify(value),
        }
    }

    /// Whether the start of `span` shows that it is text and no spelling of null, which saves joining it.
    #[inline(always)]
    fn is_prose(&self, fields: &Fields, span: Span) -> bool {
        let letters = class::MAX_LETTERS.max(self.0.nulls.longest);
        fields.data(span).filter(u8::is_ascii_alphabetic).nth(letters as usize).is_some()
    }
}
