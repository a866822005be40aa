//! Turns fields into the values and validity bitmaps of Arrow columns (section 3.3 of the paper).
//!
//! This is the device's shortcut to the host's `Plan::cell`. Text is only measured here, and
//! [copied](super::text) once its offsets are known. A value that does not fit is left to its column's
//! [form](super::formed), and then to the host, which knows the other spellings and names every bad value.

use core::mem::offset_of;

use super::text::{Source, Texts};
use super::validate::is_utf8;
use crate::arch::{WARP, ballot, lane};
use crate::columns::cells::{Cell, Cells, Column, Kind, Survey};
use crate::columns::fields::{Fields, Span};
use crate::memory::{Array, kernel};
use crate::value::Parser;

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Convert {
    /// The cells.
    pub cells: Cells,
    /// Blanks around unquoted text are dropped.
    pub trim: bool,
    /// Arrays are wanted. Otherwise the kernel only finds the values for the host.
    pub build: bool,
    /// Written.
    pub texts: Texts,
    /// Written: for each column, a bit for each row in whole words.
    pub validity: Array<u32>,
}

kernel!(convert: Convert, |it| blocks it.cells.blocks(), staged it.cells.stage);

/// What a thread made of a field.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Outcome {
    Null,
    Valid,
    /// It is null until the host has looked.
    Deferred,
}

/// This is inlined too, but only after it has been optimised alone. Forced in earlier, the unused
/// payloads of its `None`s are carried around the kernel's loop, in dozens of registers.
fn parse(parser: Parser, value: &[u8]) -> Option<i128> {
    parser.parse(value)
}

impl Convert {
    #[inline(always)]
    fn run(&self) {
        let (fields, cells) = self.cells.visit();
        for cell in cells {
            // Threads past the last row repeat it, so that they do not hold up the shortcut.
            let (column, row) = (self.cells.columns.item(cell.number), cell.row.min(fields.rows - 1));
            let span = column.entry(&fields, row).map_or(Span::default(), |entry| fields.span(entry));
            let text = fields.symbols.slice(span.begin, span.end - span.begin);
            let bits = if span.is_split() { None } else { column.shortcut.parse(text) };
            if let Some(bits) = bits.filter(|_| self.build) {
                column.values.cast().set(row, bits);
            }
            let mut valid = ballot(bits.is_some());
            if valid != u32::MAX {
                valid |= self.in_full(&fields, column, cell, Some(span).filter(|_| bits.is_none()));
            }
            if self.build & (lane() == 0) {
                self.validity.set(cell.word, valid);
            }
        }
    }

    /// Converts the `span`s of a strip that no shortcut took, and returns the lanes with a value.
    #[inline(always)]
    fn in_full(&self, fields: &Fields, column: &Column, cell: Cell, span: Option<Span>) -> u32 {
        let (mut outcome, mut bits) = (Outcome::Null, 0);
        match span.filter(|_| cell.row < fields.rows) {
            Some(span) if column.kind.is_text() => {
                (outcome, bits) = self.text(fields, column, cell.row, span)
            }
            Some(span) => {
                (outcome, bits) = self.value(fields, column, span);
                column.store(cell.row, bits);
            }
            None => {}
        }
        let truths = ballot(bits as u8 != 0);
        if column.width == Column::BIT && lane() == 0 {
            column.values.cast().set(cell.row / WARP, truths);
        }
        if column.kind.is_text() && bits as u8 != 0 {
            self.cells
                .surveys
                .skip(cell.number)
                .field(offset_of!(Survey, marks))
                .fetch_or(0, (bits as u8).into());
        }
        self.cells.defer(cell, outcome == Outcome::Deferred);
        ballot(outcome == Outcome::Valid)
    }

    /// A null's bits are zero, so that the output does not depend on what the memory held.
    #[inline(always)]
    fn value(&self, fields: &Fields, column: &Column, span: Span) -> (Outcome, i128) {
        match self.cells.value(column, self.cells.join(fields, span)) {
            [] => (Outcome::Null, 0),
            _ if column.kind == Kind::Formed => (Outcome::Deferred, 0),
            value => {
                parse(column.parser, value).map_or((Outcome::Deferred, 0), |bits| (Outcome::Valid, bits))
            }
        }
    }

    /// Decides whether text is null, and lists it for copying. Its [`Survey::mark`] stands in for a value.
    #[inline(always)]
    fn text(&self, fields: &Fields, column: &Column, row: u32, mut span: Span) -> (Outcome, i128) {
        let Self { cells, trim, .. } = self;
        let quoted = (matches!(span.len, 0 | 2) || *trim)
            && column.entry(fields, row).is_some_and(|at| fields.is_quoted(at));
        if *trim && !quoted {
            span = fields.trim(span);
        }
        let is_checked = cells.suspect && column.kind == Kind::Text;
        let may_be_null = cells.nulls.in_text && span.len <= cells.nulls.longest;
        let is_read = is_checked || may_be_null || span.len <= Source::INLINE;
        let mut text = if is_read { cells.join(fields, span) } else { &[] };

        let (mut source, mut len) = (Source::symbols(span), span.len);
        let outcome = if span.len == 0 && !quoted {
            (text, source, len) =
                (cells.constant(column.default), Source::constant(column.default.begin), column.default.len);
            if column.has_default { Outcome::Valid } else { Outcome::Null }
        } else if may_be_null && cells.spells_null(text) {
            Outcome::Null
        } else if is_checked && !is_utf8(text) {
            Outcome::Deferred
        } else {
            Outcome::Valid
        };
        if outcome != Outcome::Valid {
            (text, len) = (&[], 0);
        }
        let mut mark = 0;
        if self.build {
            let source = if len <= Source::INLINE { Source::inline(text) } else { source };
            self.texts.push(column.text * fields.rows + row, source, len);
            mark = if len == 2 { Survey::mark(source.first_two(), quoted) } else { 0 };
        }
        (outcome, mark.into())
    }
}
