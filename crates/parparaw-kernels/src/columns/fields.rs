//! Finds a field's symbols through the index. This is where the four tagging modes meet again.

use crate::memory::Array;
use crate::paper::bitmaps::{Marks, Ranked, WORD};

/// In the direct mode's entry after a field: all of that field's symbols are data.
pub(crate) const PLAIN: u32 = 1 << 31;

/// A column-major index of where fields start, and the symbols that it points into.
///
/// In the paper's modes the symbols are the columns' data, so a field ends where the next row's starts.
/// In the direct mode they are the text itself, so it ends where the next column's starts, and the marks
/// tell its data from its control symbols.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Fields {
    /// The symbols.
    pub symbols: Array<u8>,
    /// The index.
    pub index: Array<u32>,
    /// The entries in a column of the index.
    pub rows: u32,
    /// The symbols between a field and the next: one, or none if symbols were tagged with their rows.
    pub gap: u32,
    /// The mode is the direct one.
    pub direct: bool,
    /// For the direct mode.
    pub marks: Ranked,
    /// For the other modes: a bit for each entry, set if the field is quoted.
    pub quoted: Array<u32>,
}

/// A run of symbols that is empty, or starts and ends with data.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Span {
    pub begin: u32,
    pub end: u32,
    /// Its data symbols.
    pub len: u32,
}

impl Span {
    /// Whether control symbols lie within it, as in `a""b`.
    #[inline(always)]
    pub fn is_split(self) -> bool {
        self.end - self.begin != self.len
    }
}

/// The symbols that trimming removes.
#[inline(always)]
pub(crate) fn is_blank(symbol: u8) -> bool {
    matches!(symbol, b' ' | b'\t')
}

impl Fields {
    /// Where a field's symbols begin and end, and whether they are sure to be all data.
    #[inline(always)]
    fn bounds(&self, cell: u32) -> (u32, u32, bool) {
        let next = self.index.get(cell + if self.direct { self.rows } else { 1 });
        (self.index.get(cell) & !PLAIN, (next & !PLAIN) - self.gap, !self.direct || next & PLAIN != 0)
    }

    /// The data of the field at entry `cell`.
    #[inline(always)]
    pub(crate) fn span(&self, cell: u32) -> Span {
        let (begin, end, plain) = self.bounds(cell);
        if plain {
            return Span { begin, end, len: end - begin };
        }
        if end - begin < WORD {
            let data = self.marks.bitmaps.data_from(begin, end);
            let first = if data == 0 { 0 } else { data.trailing_zeros() };
            return Span {
                begin: begin + first,
                end: begin + (WORD - data.leading_zeros()),
                len: data.count_ones(),
            };
        }
        self.tighten(Span { begin, end, len: self.marks.rank(end).0 - self.marks.rank(begin).0 })
    }

    /// Drops the control symbols at either end.
    #[inline(always)]
    fn tighten(&self, span: Span) -> Span {
        if span.len == 0 || !span.is_split() {
            return Span { end: span.begin + span.len, ..span };
        }
        let bitmaps = &self.marks.bitmaps;
        Span {
            begin: bitmaps.first(Marks::data, span.begin, span.end),
            end: bitmaps.data_end(span.end),
            ..span
        }
    }

    #[inline(always)]
    pub(crate) fn is_quoted(&self, cell: u32) -> bool {
        if !self.direct {
            return self.quoted.get(cell / WORD) >> (cell % WORD) & 1 != 0;
        }
        let (begin, end, plain) = self.bounds(cell);
        !plain && self.marks.bitmaps.first(Marks::quotes, begin, end) < end
    }

    /// `span` without the blanks around it.
    #[inline(always)]
    pub(crate) fn trim(&self, mut span: Span) -> Span {
        while span.len > 0 {
            if is_blank(self.symbols.get(span.begin)) {
                span.begin += 1;
            } else if is_blank(self.symbols.get(span.end - 1)) {
                span.end -= 1;
            } else {
                break;
            }
            span = self.tighten(Span { len: span.len - 1, ..span });
        }
        span
    }

    /// The data symbols of `span`, one by one.
    #[inline(always)]
    pub(crate) fn data(&self, span: Span) -> impl Iterator<Item = u8> {
        let mut bits = u32::MAX;
        (span.begin..span.end).filter_map(move |at| {
            if span.is_split() && (at == span.begin || at.is_multiple_of(WORD)) {
                bits = self.marks.bitmaps.get(at / WORD).data();
            }
            (bits >> (at % WORD) & 1 != 0).then(|| self.symbols.get(at))
        })
    }
}
