//! Reads the values that *convert* has left to the host by their column's [`Form`], where it has one.
//!
//! It is a kernel of its own because the plain parsers leave *convert* no registers for it.

use core::mem::offset_of;

use crate::arch::{ballot, lane};
use crate::columns::cells::{Cells, Column, Survey};
use crate::columns::fields::{Fields, Span};
use crate::memory::{Array, kernel};
use crate::value::Form;

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Formed {
    /// The cells, as *convert* has left them.
    pub cells: Cells,
    /// Arrays are wanted.
    pub build: bool,
    /// The bitmaps that *convert* has written.
    pub validity: Array<u32>,
}

kernel!(formed: Formed, |it| blocks it.cells.blocks(), staged it.cells.stage);

/// Not forced inline, for the same reason as the parser in *convert*.
fn parse(column: &Column, value: &[u8]) -> Option<i64> {
    column.form.parse(column.parser, value)
}

impl Formed {
    #[inline(always)]
    fn run(&self) {
        let (fields, cells) = self.cells.visit();
        for cell in cells {
            let column = self.cells.columns.item(cell.number);
            if matches!(column.form, Form::Plain) {
                continue;
            }
            let deferred = self.cells.deferred.get(cell.word);
            let read = ballot(deferred >> lane() & 1 != 0 && self.read(&fields, column, cell.row));
            if read != 0 && lane() == 0 {
                self.cells.deferred.fetch_add(cell.word, read.wrapping_neg());
                let count = self.cells.surveys.skip(cell.number).field(offset_of!(Survey, deferred));
                count.fetch_add(0, read.count_ones().wrapping_neg());
                if self.build {
                    self.validity.fetch_or(cell.word, read);
                }
            }
        }
    }

    /// Stores a row's value, if it has the form.
    #[inline(always)]
    fn read(&self, fields: &Fields, column: &Column, row: u32) -> bool {
        let span = column.entry(fields, row).map_or(Span::default(), |entry| fields.span(entry));
        let value = self.cells.value(column, self.cells.join(fields, span));
        parse(column, value).map(|bits| column.store(row, bits.into())).is_some()
    }
}
