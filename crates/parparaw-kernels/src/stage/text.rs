//! Copies text into Arrow's buffers, at the levels of collaboration of section 3.3 of the paper.
//!
//! A thread writes a few bytes, a warp a longer field, a block a long one and the whole device a giant
//! one. All but the first run the same code with more threads, since a symbol's rank gives its place.

use crate::arch::{THREADS, WARP, WARPS, ballot, block, blocks, grid_thread, lane, ones, strided, thread};
use crate::columns::fields::{Fields, Span};
use crate::memory::{Array, kernel};
use crate::paper::lookback::from_lane;

/// A field that spans more symbols than this is copied by a block.
pub const LONG: u32 = 4 << 10;
/// A field that spans more symbols than this is copied by the whole device.
pub const GIANT: u32 = 64 << 10;

/// Where a text value comes from: its own bytes if they are few, or else their start and their end.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(8))]
pub struct Source {
    begin: u32,
    /// Zero for a constant.
    end: u32,
}

impl Source {
    /// The most bytes that a source holds itself. That saves fetching a sector of the text again.
    pub(crate) const INLINE: u32 = 8;

    #[inline(always)]
    pub(crate) fn inline(text: &[u8]) -> Self {
        let bytes = text.iter().rfold(0, |bytes: u64, &byte| bytes << 8 | u64::from(byte));
        Self { begin: bytes as u32, end: (bytes >> 32) as u32 }
    }

    /// Of an inline source.
    #[inline(always)]
    pub(crate) fn first_two(self) -> [u8; 2] {
        (self.begin as u16).to_le_bytes()
    }

    #[inline(always)]
    pub(crate) fn constant(begin: u32) -> Self {
        Self { begin, end: 0 }
    }

    #[inline(always)]
    pub(crate) fn symbols(span: Span) -> Self {
        Self { begin: span.begin, end: span.end }
    }

    /// The symbols that a value of `len` bytes spans.
    #[inline(always)]
    fn extent(self, len: u32) -> u32 {
        if len > Self::INLINE { self.end.saturating_sub(self.begin) } else { 0 }
    }
}

/// The values of all text and binary columns, by column and then by row.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Texts {
    /// Each value's source.
    pub sources: Array<Source>,
    /// Each value's length, until a [prefix sum](super::sum) makes it the value's start.
    pub starts: Array<u32>,
    /// The values that span more than [`LONG`] symbols and no more than [`GIANT`]: a zeroed count, and
    /// then their numbers.
    pub long: Array<u32>,
    /// Likewise those that span more.
    pub giant: Array<u32>,
}

impl Texts {
    #[inline(always)]
    pub(crate) fn push(&self, value: u32, source: Source, len: u32) {
        self.sources.set(value, source);
        self.starts.set(value, len);
        if source.extent(len) > LONG {
            let list = if source.extent(len) > GIANT { self.giant } else { self.long };
            list.set(1 + list.fetch_add(0, 1), value);
        }
    }

    /// A value's source, start and length.
    #[inline(always)]
    fn get(&self, value: u32) -> Value {
        let (Source { begin, end }, start) = (self.sources.get(value), self.starts.get(value));
        Value { span: Span { begin, end, len: self.starts.get(value + 1) - start }, start }
    }
}

#[derive(Clone, Copy, Default)]
struct Value {
    span: Span,
    start: u32,
}

/// What the three kernels share.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Copier {
    /// The fields.
    pub fields: Fields,
    /// The bytes of the defaults.
    pub constants: Array<u8>,
    /// The values, with their starts.
    pub texts: Texts,
    /// Written: the bytes of all values.
    pub bytes: Array<u8>,
}

impl Copier {
    /// Copies a value that is not inline. The caller is number `member` of a team of `team` threads.
    #[inline(always)]
    fn copy(&self, Value { span, start }: Value, member: u32, team: u32) {
        let (to, Fields { symbols, marks, .. }) = (self.bytes.skip(start), self.fields);
        if span.end == 0 || !span.is_split() {
            let from = if span.end == 0 { self.constants } else { symbols }.skip(span.begin);
            for at in strided(member, span.len, team) {
                to.set(at, from.get(at));
            }
            return;
        }
        let to = to.numbered_from(marks.rank(span.begin).0);
        // Starting at a whole word gives a warp one word of marks and one sector of text at a time.
        for at in strided(span.begin / WARP * WARP + member, span.end, team) {
            if let (rank, true) = marks.rank(at)
                && at >= span.begin
            {
                to.set(rank, symbols.get(at));
            }
        }
    }
}

/// Writes the columns' offsets, and copies all values that are not listed as long or giant.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct CopyShort {
    /// The values.
    pub copier: Copier,
    /// The number of text and binary columns.
    pub columns: u32,
    /// The values that a warp takes, from 1 to 32. Long ones need more warps to fill the device.
    pub per_warp: u32,
    /// Written: for each column, Arrow's offset for each row and one more.
    pub offsets: Array<u32>,
}

kernel!(copy_short: CopyShort, |it| blocks (it.columns * it.copier.fields.rows).div_ceil(it.per_warp * WARPS));

impl CopyShort {
    #[inline(always)]
    fn run(&self) {
        let (Copier { texts, bytes, .. }, rows) = (self.copier, self.copier.fields.rows.max(1));
        let (number, mut value) = (grid_thread() / WARP * self.per_warp + lane(), Value::default());
        let (column, row) = (number / rows, number % rows);
        if lane() < self.per_warp && column < self.columns {
            value = texts.get(number);
            let offset = value.start - texts.starts.get(column * rows);
            self.offsets.set(number + column, offset);
            if row == rows - 1 {
                self.offsets.set(number + column + 1, offset + value.span.len);
            }
        }
        let Span { begin, end, len } = value.span;
        if len <= Source::INLINE {
            for at in 0..len {
                bytes.set(value.start + at, ((u64::from(end) << 32 | u64::from(begin)) >> (8 * at)) as u8);
            }
        }
        for owner in ones(ballot(len > Source::INLINE && Source { begin, end }.extent(len) <= LONG)) {
            self.copier.copy(from_lane(value, owner), lane(), WARP);
        }
    }
}

/// Copies the long values, a block to each.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct CopyLong {
    /// The values.
    pub copier: Copier,
    /// How many are long.
    pub len: u32,
}

kernel!(copy_long: CopyLong, |it| blocks it.len);

impl CopyLong {
    #[inline(always)]
    fn run(&self) {
        let texts = &self.copier.texts;
        self.copier.copy(texts.get(texts.long.get(1 + block())), thread(), THREADS);
    }
}

/// Copies the giant values, one after another with all blocks.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct CopyGiant {
    /// The values.
    pub copier: Copier,
    /// The blocks to launch.
    pub blocks: u32,
}

kernel!(copy_giant: CopyGiant, |it| blocks it.blocks);

impl CopyGiant {
    #[inline(always)]
    fn run(&self) {
        let texts = &self.copier.texts;
        for index in 0..texts.giant.get(0) {
            self.copier.copy(texts.get(texts.giant.get(1 + index)), grid_thread(), blocks() * THREADS);
        }
    }
}
