//! Lists the values that are left to the host, and takes back what it has made of them.

use super::text::{Source, Texts};
use crate::arch::{THREADS, WARP, grid_thread, ones, thread};
use crate::columns::cells::{Cells, Column};
use crate::columns::fields::Span;
use crate::memory::{Array, kernel};
use crate::paper::lookback::{Add, Chain, Workspace};

/// A cell that is left to the host.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Undecided {
    /// Its column.
    pub column: u32,
    /// Its row.
    pub row: u32,
    /// Not zero if its field is quoted.
    pub quoted: u32,
}

/// Lists the flagged cells by column and then by row, with their fields as text to be [copied](super::text).
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct ListUndecided {
    /// The cells.
    pub cells: Cells,
    /// For [`ListUndecided::tiles`]. The last prefix is the number of flagged cells.
    pub chain: Chain<u32>,
    /// Written, one for each flagged cell.
    pub listed: Array<Undecided>,
    /// Written, likewise.
    pub texts: Texts,
}

kernel!(list_undecided: ListUndecided, |it| blocks ListUndecided::tiles(&it.cells), shared Workspace<u32>);

impl ListUndecided {
    /// The tiles, in which a thread takes a word of flags.
    pub fn tiles(cells: &Cells) -> u32 {
        (cells.len * cells.fields.rows.div_ceil(WARP)).div_ceil(THREADS)
    }

    #[inline(always)]
    fn run(&self, workspace: &Workspace<u32>) {
        let (cells, fields) = (&self.cells, &self.cells.fields);
        let (tile, words) = (self.chain.take_tile(workspace), fields.rows.div_ceil(WARP).max(1));
        let word = tile * THREADS + thread();
        let (column, strip) = (word / words, word % words);
        let flags = if column < cells.len { cells.deferred.get(word) } else { 0 };
        let first = self.chain.scan(&Add, workspace, tile, flags.count_ones());
        for (index, row) in (first..).zip(ones(flags).map(|bit| strip * WARP + bit)) {
            let entry = cells.columns.item(column).entry(fields, row);
            let span = entry.map_or(Span::default(), |entry| fields.span(entry));
            let quoted = entry.is_some_and(|entry| fields.is_quoted(entry)).into();
            let is_inline = span.len <= Source::INLINE;
            let source =
                if is_inline { Source::inline(cells.join(fields, span)) } else { Source::symbols(span) };
            self.listed.set(index, Undecided { column, row, quoted });
            self.texts.push(index, source, span.len);
        }
    }
}

/// A value that the host has finished, where the device left a null.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Finished {
    /// The value, in the low bytes.
    pub bits: i128,
    /// Its column.
    pub column: u32,
    /// Its row.
    pub row: u32,
}

/// Stores finished values.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Patch {
    /// The values, a thread to each.
    pub values: Array<Finished>,
    /// Their number.
    pub len: u32,
    /// The columns, whose values are written.
    pub columns: Array<Column>,
    /// The rows in each.
    pub rows: u32,
    /// Written: for each column, a bit for each row in whole words.
    pub validity: Array<u32>,
}

kernel!(patch: Patch, |it| blocks it.len.div_ceil(THREADS));

impl Patch {
    #[inline(always)]
    fn run(&self) {
        if grid_thread() >= self.len {
            return;
        }
        let &Finished { bits, column, row } = self.values.item(grid_thread());
        let (word, bit) = (row / WARP, 1 << (row % WARP));
        self.validity.fetch_or(column * self.rows.div_ceil(WARP) + word, bit);
        let column = self.columns.item(column);
        column.store(row, bits);
        if column.width == Column::BIT && bits != 0 {
            column.values.cast::<u32>().fetch_or(word, bit);
        }
    }
}
