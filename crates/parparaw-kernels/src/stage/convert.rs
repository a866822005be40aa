//! Turns fields into the values and validity bitmaps of Arrow columns, and infers their types (sections
//! 3.3 and 4.3 of the paper).
//!
//! One launch serves all columns. A warp takes 32 rows of one column at a time, so its lanes run the same
//! parser and store side by side. Text is only measured here, and [copied](super::text) once its offsets
//! are known. What a thread cannot decide is flagged for the host, which also names every bad value.

use core::mem::offset_of;

use super::parse::PIECE;
use super::select::NONE;
use super::text::{Source, Texts};
use super::validate::is_utf8;
use crate::arch::{THREADS, WARP, WARPS, ballot, barrier, block, lane, strided, thread, warp};
use crate::fields::{Fields, PLAIN, Span, is_blank};
use crate::lookback::{Operator, reduce_warp};
use crate::memory::{Array, Quad, kernel, staged};
use crate::value::{Parser, class};

/// The most columns that one block converts.
const BLOCK_COLUMNS: u32 = 64;

/// Some bytes among the [`Convert::constants`].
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
    /// The column's parser reads them.
    Parsed,
    /// All but the nulls are left to the host.
    Host,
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
    /// The bytes in a parsed value, or 0 for a bit.
    pub width: u8,
    /// For [`Kind::Parsed`].
    pub parser: Parser,
    /// For text and binary: its number among those columns.
    pub text: u32,
    /// What an empty field stands for.
    pub default: Constant,
    /// Written unless it is text or binary: a value for each row.
    pub values: Array<u8>,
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
    /// A bit for the first byte of `text`.
    #[inline(always)]
    pub fn initial(text: &[u8]) -> u32 {
        1 << (text.first().copied().unwrap_or(0) / 8)
    }
}

/// What the device saw in a column.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Survey {
    /// The union of its values' [`class`]es.
    pub classes: u32,
    /// The values that were classified.
    pub surveyed: u32,
    /// The values that were left to the host.
    pub deferred: u32,
}

struct Merge;

impl Operator for Merge {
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

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Convert {
    /// The fields, of at least one row.
    pub fields: Fields,
    /// The columns.
    pub columns: Array<Column>,
    /// Their number, which is not zero.
    pub len: u32,
    /// A block takes this many times 32 rows.
    pub strips: u32,
    /// The shared memory in which a block of the direct mode may hold its rows' text, in whole pieces.
    pub stage: u32,
    /// The last column of the direct mode's index, which is where rows end.
    pub last: u32,
    /// The bytes of defaults and of spellings of null.
    pub constants: Array<u8>,
    /// The spellings of null.
    pub nulls: Nulls,
    /// Blanks around unquoted text are dropped.
    pub trim: bool,
    /// Some field may not be UTF-8.
    pub suspect: bool,
    /// Arrays are wanted. Otherwise only `deferred` and `surveys` are written.
    pub build: bool,
    /// For the direct mode, as long as the text: where a value is joined if control symbols split it.
    pub scratch: Array<u8>,
    /// Written.
    pub texts: Texts,
    /// Written: for each column, a bit for each row in whole words.
    pub validity: Array<u32>,
    /// Zeroed, then written likewise: the values left to the host.
    pub deferred: Array<u32>,
    /// Zeroed, then written, one for each column.
    pub surveys: Array<Survey>,
}

kernel!(convert: Convert, |it| blocks it.row_groups() * it.len.div_ceil(BLOCK_COLUMNS), shared (), staged it.stage);

/// What one thread made of one field.
#[derive(Clone, Copy, Default)]
struct Outcome {
    valid: bool,
    deferred: bool,
    /// Its classes if it was surveyed, which are never none.
    classes: u32,
    /// A parsed value.
    bits: i128,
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

// These two are inlined too, but only after they have been optimised alone. Forced in earlier, the unused
// payloads of their `None`s are carried around the kernel's loop, in a hundred registers.
fn classify(value: &[u8]) -> u64 {
    class::classify(value)
}

fn parse(parser: Parser, value: &[u8]) -> Option<i128> {
    parser.parse(value)
}

impl Convert {
    #[inline(always)]
    fn row_groups(&self) -> u32 {
        self.fields.rows.div_ceil(self.strips * WARP)
    }

    #[inline(always)]
    fn run(&self, shared: &()) {
        let words = self.fields.rows.div_ceil(WARP);
        let groups = self.row_groups().max(1);
        let (first_strip, first_column) = (block() % groups * self.strips, block() / groups * BLOCK_COLUMNS);
        let strips = self.strips.min(words - first_strip).max(1);
        let fields = self.stage(staged(shared), first_strip * WARP, strips * WARP);
        for turn in strided(warp(), strips * BLOCK_COLUMNS.min(self.len - first_column), WARPS) {
            let (number, strip) = (first_column + turn / strips, first_strip + turn % strips);
            let (column, row) = (self.columns.get(number), strip * WARP + lane());
            let outcome =
                if row < fields.rows { self.cell(&fields, &column, row) } else { Outcome::default() };

            if self.build {
                self.store(&column, row, outcome.bits);
                Self::store_bits(self.validity.skip(number * words), row, outcome.valid);
            }
            self.tally(number, column.survey, number * words + strip, &outcome);
        }
    }

    /// Stores a bit for each row of the warp's strip.
    #[inline(always)]
    fn store_bits(bitmap: Array<u32>, row: u32, bit: bool) {
        let bits = ballot(bit);
        if lane() == 0 {
            bitmap.set(row / WARP, bits);
        }
    }

    /// Stores a value. A null's is zero, so that the output does not depend on what the memory held.
    #[inline(always)]
    fn store(&self, column: &Column, row: u32, bits: i128) {
        match column.width {
            _ if column.kind.is_text() => {}
            0 => Self::store_bits(column.values.cast(), row, bits != 0),
            _ if row >= self.fields.rows => {}
            8 => column.values.cast().set(row, bits as u64),
            4 => column.values.cast().set(row, bits as u32),
            1 => column.values.set(row, bits as u8),
            2 => column.values.cast().set(row, bits as u16),
            _ => column.values.cast().set(row, bits),
        }
    }

    /// Reduces a strip's classes into its `column`'s, and flags its deferred values at `word`.
    #[inline(always)]
    fn tally(&self, column: u32, surveyed: bool, word: u32, outcome: &Outcome) {
        let survey = |field| self.surveys.skip(column).field::<u32>(field);
        if surveyed {
            let (classes, surveyed) = (reduce_warp(&Merge, outcome.classes), ballot(outcome.classes != 0));
            if lane() == 0 && surveyed != 0 {
                survey(offset_of!(Survey, classes)).fetch_or(0, classes);
                survey(offset_of!(Survey, surveyed)).fetch_add(0, surveyed.count_ones());
            }
        }
        let deferred = ballot(outcome.deferred);
        if lane() == 0 && deferred != 0 {
            self.deferred.set(word, deferred);
            survey(offset_of!(Survey, deferred)).fetch_add(0, deferred.count_ones());
        }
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
                    pieces.set(piece, fields.symbols.cast().get(piece));
                }
                fields.symbols = pieces.cast();
            }
        }
        barrier();
        fields
    }

    #[inline(always)]
    fn constant(&self, constant: Constant) -> &[u8] {
        self.constants.slice(constant.begin, constant.len)
    }

    #[inline(always)]
    fn spells_null(&self, text: &[u8]) -> bool {
        let spells =
            |spelling: &[u8]| spelling.len() == text.len() && spelling.iter().zip(text).all(|(a, b)| a == b);
        self.nulls.initials & Nulls::initial(text) != 0
            && text.len() <= self.nulls.longest as usize
            && (0..self.nulls.len).any(|index| spells(self.constant(self.nulls.spellings.get(index))))
    }

    /// The data of `span` in one piece.
    #[inline(always)]
    fn join(&self, fields: &Fields, span: Span) -> &[u8] {
        if !span.is_split() {
            return fields.symbols.slice(span.begin, span.len);
        }
        for (at, symbol) in (span.begin..).zip(fields.data(span)) {
            self.scratch.set(at, symbol);
        }
        self.scratch.slice(span.begin, span.len)
    }

    /// Whether the start of `span` shows that it is text and no spelling of null, which saves joining it.
    #[inline(always)]
    fn is_prose(&self, fields: &Fields, span: Span) -> bool {
        let letters = class::MAX_LETTERS.max(self.nulls.longest) as usize;
        span.is_split() && fields.data(span).filter(u8::is_ascii_alphabetic).nth(letters).is_some()
    }

    /// The device's shortcut to the host's `Plan::cell`.
    #[inline(always)]
    fn cell(&self, fields: &Fields, column: &Column, row: u32) -> Outcome {
        let (is_present, cell) =
            (column.source != NONE, column.source.wrapping_mul(fields.rows).wrapping_add(row));
        let mut span = if is_present { fields.span(cell) } else { Span::default() };
        let is_text = column.kind.is_text();
        let mut outcome = Outcome::default();

        let (mut quoted, mut looked_at) = (false, true);
        if is_text {
            quoted = is_present && (span.len == 0 || self.trim) && fields.is_quoted(cell);
            if self.trim && !quoted {
                span = fields.trim(span);
            }
            let is_short = span.len <= Source::INLINE.max(self.nulls.longest);
            if column.survey && !self.suspect && !is_short && self.is_prose(fields, span) {
                outcome.classes = class::TEXT as u32;
            }
            looked_at = is_short || self.suspect || (column.survey && outcome.classes == 0);
        }
        let field = if looked_at { self.join(fields, span) } else { &[] };
        if self.suspect && (column.survey || column.kind == Kind::Text) && !is_utf8(field) {
            outcome.deferred = true;
        }
        let is_bad_text = outcome.deferred && column.kind == Kind::Text;

        if looked_at && (!is_text || column.survey) && !outcome.deferred {
            let mut value = trim_blanks(field);
            if value.is_empty() && column.has_default {
                value = trim_blanks(self.constant(column.default));
            }
            if !value.is_empty() && !self.spells_null(value) {
                outcome = self.value(column, value);
            }
        }
        if is_text && self.build {
            let is_missing = span.len == 0 && !quoted;
            let is_null = is_bad_text || (self.nulls.in_text && looked_at && self.spells_null(field));
            outcome.valid = if is_missing { column.has_default } else { !is_null };
            let (source, len) = match outcome.valid {
                false => (Source::inline(&[]), 0),
                true if is_missing && column.default.len > Source::INLINE => {
                    (Source::constant(column.default.begin), column.default.len)
                }
                true if span.len > Source::INLINE => (Source::symbols(span), span.len),
                true => {
                    let text = if is_missing { self.constant(column.default) } else { field };
                    (Source::inline(text), text.len() as u32)
                }
            };
            self.texts.push(column.text * fields.rows + row, source, len);
        }
        outcome
    }

    /// Classifies and parses a `value` that is trimmed and not null, as far as the column asks.
    #[inline(always)]
    fn value(&self, column: &Column, value: &[u8]) -> Outcome {
        let deferred = Outcome { deferred: true, ..Outcome::default() };
        let classes = if column.survey { classify(value) } else { 0 };
        if classes == class::OTHER || column.kind == Kind::Host {
            return deferred;
        }
        let mut outcome = Outcome { classes: classes as u32, ..Outcome::default() };
        if column.kind == Kind::Parsed {
            let Some(bits) = parse(column.parser, value) else { return deferred };
            (outcome.valid, outcome.bits) = (true, bits);
        }
        outcome
    }
}
