//! The columns of the result, and how the kernels that look at values visit their cells.
//!
//! One launch serves all columns. A warp takes 32 rows of one column at a time, so its lanes run the same
//! code and store side by side. What a thread cannot decide it flags for the host.

use core::mem::offset_of;

use crate::arch::{THREADS, WARP, WARPS, ballot, barrier, block, lane, strided, thread, warp};
use crate::columns::fields::{Fields, PLAIN, Span, is_blank};
use crate::memory::{Array, Quad, staged};
use crate::stage::parse::PIECE;
use crate::stage::select::NONE;
use crate::value::commonest::Shortcut;
use crate::value::{Form, Parser};

/// The most columns that one block visits.
const BLOCK_COLUMNS: u32 = 64;

/// Some bytes among the [`Cells::constants`].
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Constant {
    /// Where they start.
    pub begin: u32,
    /// How many they are.
    pub len: u32,
}

/// What becomes of a column's values.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Kind {
    /// They are copied, and must be UTF-8.
    Text,
    /// They are copied.
    Binary,
    /// The column's parser reads them, or else its form.
    Parsed,
    /// Its form alone reads them, if it has one.
    Formed,
}

impl Kind {
    /// Whether the values are copied as they are.
    #[inline(always)]
    pub fn is_text(self) -> bool {
        matches!(self, Self::Text | Self::Binary)
    }
}

/// One column of the result.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(16))]
pub struct Column {
    /// Its column in the index, or [`NONE`] if its fields are all missing.
    pub source: u32,
    /// What becomes of its values.
    pub kind: Kind,
    /// Its values are classified too.
    pub survey: bool,
    /// It has a default.
    pub has_default: bool,
    /// The bytes that are stored for a value, which may be none, or [`Column::BIT`].
    pub width: u8,
    /// Unless it is text or binary.
    pub parser: Parser,
    /// What is tried before the parser.
    pub shortcut: Shortcut,
    /// For text and binary: its number among those columns.
    pub text: u32,
    /// What an empty field stands for. It is empty if there is none.
    pub default: Constant,
    /// Written unless it is text or binary: a value for each row.
    pub values: Array<u8>,
    /// How its values are mostly spelt.
    pub form: Form,
}

/// The spellings of null.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Nulls {
    /// The spellings.
    pub spellings: Array<Constant>,
    /// Their number.
    pub len: u32,
    /// The bytes in the longest.
    pub longest: u32,
    /// The union of their [`Nulls::initial`]s, by which nearly every number is passed over at once.
    pub initials: u32,
    /// They hold in text columns too.
    pub in_text: bool,
}

impl Nulls {
    /// A bit for a spelling's first byte, or for 0 if it is empty.
    #[inline(always)]
    pub fn initial(first: u8) -> u32 {
        1 << (first / 8)
    }

    #[inline(always)]
    fn may_start(&self, first: u8) -> bool {
        self.initials & Self::initial(first) != 0
    }
}

/// What the device saw in a column.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Survey {
    /// The union of its values' classes.
    pub classes: u32,
    /// The values that were classified.
    pub surveyed: u32,
    /// The values that were left to the host.
    pub deferred: u32,
    /// The union of the [`Survey::mark`]s of its text.
    pub marks: u32,
}

impl Survey {
    /// The bit for a text of two bytes, if it is one that the host may have to make null: `\N` or `NA`.
    #[inline(always)]
    pub fn mark(text: [u8; 2], quoted: bool) -> u32 {
        let text = u16::from_le_bytes(text);
        let is = |null: &[u8; 2]| u32::from(text == u16::from_le_bytes(*null));
        (is(b"\\N") | is(b"NA") << 1) << (2 * u32::from(quoted))
    }
}

/// All fields of a partition's rows, and what they mean.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Cells {
    /// The fields, of at least one row.
    pub fields: Fields,
    /// The columns.
    pub columns: Array<Column>,
    /// Their number, which is not zero.
    pub len: u32,
    /// A block takes this many strips of 32 rows. It is a power of two, and at most one for each warp.
    pub strips: u32,
    /// The bytes of shared memory in which a block of the direct mode may hold its rows' text. They are
    /// whole pieces, or none.
    pub stage: u32,
    /// The last column of the direct mode's index, which is where rows end.
    pub last: u32,
    /// The bytes of defaults and of spellings of null.
    pub constants: Array<u8>,
    /// The spellings of null.
    pub nulls: Nulls,
    /// Some field may not be UTF-8.
    pub suspect: bool,
    /// For the direct mode, as long as the text: where a value is joined if control symbols split it.
    pub scratch: Array<u8>,
    /// Zeroed, then written: for each column, a bit for each row in whole words, set for the host's values.
    pub deferred: Array<u32>,
    /// Zeroed, then written, one for each column.
    pub surveys: Array<Survey>,
}

/// The cell that a thread is at. The last strip has threads past the last row.
#[derive(Clone, Copy)]
pub(crate) struct Cell {
    /// The number of its column.
    pub number: u32,
    pub row: u32,
    /// The word of the warp's strip in a bitmap of all columns.
    pub word: u32,
}

impl Column {
    /// The width of a boolean.
    pub const BIT: u8 = u8::MAX;

    /// The entry of its field in `row` in the index, unless the field is missing.
    #[inline(always)]
    pub(crate) fn entry(&self, fields: &Fields, row: u32) -> Option<u32> {
        (self.source != NONE).then(|| self.source * fields.rows + row)
    }

    /// Writes the low bytes of `bits` as the value of `row`, unless values take no bytes.
    #[inline(always)]
    pub(crate) fn store(&self, row: u32, bits: i128) {
        match self.width {
            8 => self.values.cast().set(row, bits as u64),
            4 => self.values.cast().set(row, bits as u32),
            1 => self.values.set(row, bits as u8),
            2 => self.values.cast().set(row, bits as u16),
            16 => self.values.cast().set(row, bits),
            _ => {}
        }
    }
}

#[inline(always)]
fn trim_blanks(mut text: &[u8]) -> &[u8] {
    while let [first, rest @ ..] = text
        && is_blank(*first)
    {
        text = rest;
    }
    while let [rest @ .., last] = text
        && is_blank(*last)
    {
        text = rest;
    }
    text
}

impl Cells {
    #[inline(always)]
    fn row_groups(&self) -> u32 {
        self.fields.rows.div_ceil(WARP).div_ceil(self.strips.max(1)).max(1)
    }

    pub(crate) fn blocks(&self) -> u32 {
        self.row_groups() * self.len.div_ceil(BLOCK_COLUMNS)
    }

    /// The fields as the block should read them, and the caller's cells. A warp stays together.
    #[inline(always)]
    pub(crate) fn visit(&self) -> (Fields, impl Iterator<Item = Cell>) {
        let (groups, strips, words) =
            (self.row_groups(), self.strips.max(1), self.fields.rows.div_ceil(WARP));
        let (first_strip, first_column) = (block() % groups * strips, block() / groups * BLOCK_COLUMNS);
        let fields = self.stage(staged::<()>(), first_strip * WARP, strips * WARP);
        let strip = first_strip + warp() % strips;
        let end = if strip < words { self.len.min(first_column + BLOCK_COLUMNS) } else { 0 };
        let columns = strided(first_column + warp() / strips, end, WARPS / strips);
        let row = strip * WARP + lane();
        (fields, columns.map(move |number| Cell { number, row, word: number * words + strip }))
    }

    /// The fields, with the text of `rows` from `first` in shared memory if it fits. In the direct mode a
    /// warp's fields lie a record apart, and each byte read from global memory would cost a sector.
    #[inline(always)]
    fn stage(&self, shared: Array<u8>, first: u32, rows: u32) -> Fields {
        let mut fields = self.fields;
        if self.stage != 0 {
            let last_row = fields.rows.min(first + rows) - 1;
            let begin = fields.index.get(first) / PIECE;
            let end = (fields.index.get(self.last * fields.rows + last_row) & !PLAIN).div_ceil(PIECE);
            if end - begin <= self.stage / PIECE {
                let pieces = shared.cast::<Quad>().numbered_from(begin);
                for piece in strided(begin + thread(), end, THREADS) {
                    pieces.copy(piece, fields.symbols.cast());
                }
                fields.symbols = pieces.cast();
            }
        }
        barrier();
        fields
    }

    #[inline(always)]
    pub(crate) fn constant(&self, constant: Constant) -> &[u8] {
        self.constants.slice(constant.begin, constant.len)
    }

    #[inline(always)]
    pub(crate) fn spells_null(&self, text: &[u8]) -> bool {
        let spells =
            |spelling: &[u8]| spelling.len() == text.len() && spelling.iter().zip(text).all(|(a, b)| a == b);
        self.nulls.may_start(text.first().copied().unwrap_or(0))
            && text.len() <= self.nulls.longest as usize
            && (0..self.nulls.len).any(|index| spells(self.constant(self.nulls.spellings.get(index))))
    }

    /// The data of `span` in one piece.
    #[inline(always)]
    pub(crate) fn join(&self, fields: &Fields, span: Span) -> &[u8] {
        if !span.is_split() {
            return fields.symbols.slice(span.begin, span.len);
        }
        for (at, symbol) in (span.begin..).zip(fields.data(span)) {
            self.scratch.set(at, symbol);
        }
        self.scratch.slice(span.begin, span.len)
    }

    /// The value in a `field`: trimmed, the default if nothing is left, and empty if it spells null.
    #[inline(always)]
    pub(crate) fn value<'a>(&'a self, column: &Column, field: &'a [u8]) -> &'a [u8] {
        let is_ordinary = |first: u8, last: u8| (first > b' ') & (last > b' ') & !self.nulls.may_start(first);
        if let (Some(&first), Some(&last)) = (field.first(), field.last())
            && is_ordinary(first, last)
        {
            return field;
        }
        let mut value = trim_blanks(field);
        if value.is_empty() {
            value = trim_blanks(self.constant(column.default));
        }
        if self.spells_null(value) { &[] } else { value }
    }

    /// Flags the cells of a strip that are `deferred` for the host.
    #[inline(always)]
    pub(crate) fn defer(&self, cell: Cell, deferred: bool) {
        let deferred = ballot(deferred);
        if deferred != 0 && lane() == 0 {
            self.deferred.fetch_or(cell.word, deferred);
            self.count(cell, offset_of!(Survey, deferred), deferred);
        }
    }

    /// Adds the number of `lanes` to a `field` of the column's survey.
    #[inline(always)]
    pub(crate) fn count(&self, cell: Cell, field: usize, lanes: u32) {
        self.surveys.skip(cell.number).field(field).fetch_add(0, lanes.count_ones());
    }
}
