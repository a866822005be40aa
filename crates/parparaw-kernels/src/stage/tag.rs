//! Tags each symbol with its column, in one of the paper's three modes (sections 3.2 and 4.1).

use super::scan::{self, Locator, TILE};
use super::select::{Context, NONE};
use crate::arch::{THREADS, block, strided, thread};
use crate::memory::{Array, kernel};
use crate::paper::bitmaps::WORD;

/// What follows each field unless symbols carry their rows: ASCII's unit separator.
pub const TERMINATOR: u8 = 0x1f;

/// How the fields of a column are told apart once its symbols are together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u32)]
pub enum Mode {
    /// Each symbol carries its row.
    Tagged,
    /// A [`TERMINATOR`] follows each field, and none may be data. Every row must have every field.
    Inline,
    /// As [`Mode::Inline`], but a vector of flags says which symbols are the terminators.
    Delimited,
}

/// Symbols with their tags, in arrays of one length.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Tagged {
    /// Each symbol's column, or [`NONE`] if it is not wanted.
    pub columns: Array<u32>,
    /// The symbols.
    pub symbols: Array<u8>,
    /// For [`Mode::Tagged`].
    pub rows: Array<u32>,
    /// For [`Mode::Delimited`]: 1 for a terminator, else 0.
    pub flags: Array<u8>,
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Tag {
    /// The text.
    pub text: Array<u8>,
    /// Its context.
    pub context: Context,
    /// The mode.
    pub mode: Mode,
    /// Each field's column, or [`NONE`].
    pub column_of: Array<u32>,
    /// The length of `column_of`. No later field is wanted.
    pub fields: u32,
    /// Written, for each position that the bitmaps cover.
    pub tagged: Tagged,
    /// Zeroed, then written: a bit for each row of each column, set if the field is quoted.
    pub quoted: Array<u32>,
    /// Zeroed, then set if the mode is [`Mode::Inline`] and the terminator is among the data.
    pub collision: Array<u32>,
}

kernel!(tag: Tag, |it| blocks scan::tiles(&it.context.bitmaps), shared Locator);

impl Tag {
    #[inline(always)]
    fn run(&self, locator: &Locator) {
        let Context { bitmaps, prefixes, .. } = self.context;
        locator.fill(prefixes, block(), bitmaps.get_padded(block() * THREADS + thread()));
        let tile_begin = block() * TILE;
        for at in strided(thread(), TILE.min(bitmaps.words * WORD - tile_begin), THREADS) {
            self.tagged.columns.set(tile_begin + at, self.tag(locator, tile_begin, at).unwrap_or(NONE));
        }
    }

    /// Writes a wanted symbol and what its mode adds, and returns its column.
    #[inline(always)]
    fn tag(&self, locator: &Locator, tile_begin: u32, at: u32) -> Option<u32> {
        let (position, (marks, offsets)) = (tile_begin + at, locator.locate(at));
        if offsets.record >= self.context.len || offsets.column() >= self.fields {
            return None;
        }
        let (row, record) =
            (self.context.row_of.get(offsets.record), self.context.records.get(offsets.record));
        let column = self.column_of.get(offsets.column());
        // A discarded record has the number of the next one, and lies before its start.
        if row == NONE || column == NONE || position < record.start || offsets.column() >= record.width() {
            return None;
        }
        let is = |bitmap: u32| bitmap >> (at % WORD) & 1 != 0;
        if is(marks.quotes()) {
            let cell = column * self.context.rows + row;
            self.quoted.fetch_or(cell / WORD, 1 << (cell % WORD));
        }
        let is_data = is(marks.data());
        if !is_data && (self.mode == Mode::Tagged || !is(marks.field_ends())) {
            return None;
        }
        let symbol = if is_data { self.text.get(position) } else { TERMINATOR };
        self.tagged.symbols.set(position, symbol);
        match self.mode {
            Mode::Tagged => self.tagged.rows.set(position, row),
            Mode::Delimited => self.tagged.flags.set(position, (!is_data).into()),
            Mode::Inline if is_data && symbol == TERMINATOR => _ = self.collision.fetch_or(0, 1),
            Mode::Inline => {}
        }
        Some(column)
    }
}
