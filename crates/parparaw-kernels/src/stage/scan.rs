//! Scans the bitmaps for record and column offsets, and lists the records (section 3.2 of the paper).

use core::mem::offset_of;

use crate::arch::{THREADS, barrier, below, bfind, ones, thread};
use crate::memory::{Array, Slots, kernel};
use crate::paper::bitmaps::{Bitmaps, Marks, Ranked, WORD};
use crate::paper::lookback::{Chain, Operator, Workspace};

/// The symbols in a tile of this and the following stages, where a thread takes a word.
pub const TILE: u32 = THREADS * WORD;

/// The record and the column that a run of symbols leads to.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub(crate) struct Offsets {
    pub record: u32,
    /// With [`Offsets::ABSOLUTE`] if a record ends in the run. Otherwise it adds to the column before.
    column: u32,
}

impl Offsets {
    const ABSOLUTE: u32 = 1 << 31;

    #[inline(always)]
    fn of(marks: Marks) -> Self {
        let column = match marks.record {
            0 => marks.field_ends().count_ones(),
            ends => Self::ABSOLUTE | (marks.field_ends() >> bfind(ends) >> 1).count_ones(),
        };
        Self { record: marks.numbered().count_ones(), column }
    }

    /// The offsets of a tile's first symbol, from the `prefixes` that [`Scan`] left.
    #[inline(always)]
    pub fn before_tile(prefixes: Array<Progress>, tile: u32) -> Self {
        match tile {
            0 => Self::default(),
            _ => prefixes.skip(tile - 1).field(offset_of!(Progress, offsets)).get(0),
        }
    }

    #[inline(always)]
    pub fn column(self) -> u32 {
        self.column & !Self::ABSOLUTE
    }
}

struct AddOffsets;

impl Operator for AddOffsets {
    type Item = Offsets;

    #[inline(always)]
    fn identity(&self) -> Offsets {
        Offsets::default()
    }

    #[inline(always)]
    fn combine(&self, earlier: Offsets, later: Offsets) -> Offsets {
        let base = if later.column & Offsets::ABSOLUTE == 0 { earlier.column } else { 0 };
        Offsets { record: earlier.record + later.record, column: base + later.column }
    }
}

/// All that the scan carries over a run of symbols.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Progress {
    offsets: Offsets,
    /// The data symbols and the line ends in the run.
    data: u32,
    pub(crate) lines: u32,
    /// The position after the run's last record end, or zero if it has none.
    pub start: u32,
    /// The data symbols before `start`.
    data_before: u32,
}

impl Progress {
    /// The field ends after the run's last record end.
    pub fn open_fields(&self) -> u32 {
        self.offsets.column()
    }

    #[inline(always)]
    fn of(word: u32, marks: Marks, lines: u32) -> Self {
        let last = bfind(marks.record);
        let (start, before) =
            if marks.record == 0 { (0, 0) } else { (word * WORD + last + 1, u32::MAX >> (WORD - 1 - last)) };
        Self {
            offsets: Offsets::of(marks),
            data: marks.data().count_ones(),
            lines: lines.count_ones(),
            start,
            data_before: (marks.data() & before).count_ones(),
        }
    }
}

struct Advance;

impl Operator for Advance {
    type Item = Progress;

    #[inline(always)]
    fn identity(&self) -> Progress {
        Progress::default()
    }

    #[inline(always)]
    fn combine(&self, earlier: Progress, later: Progress) -> Progress {
        let mut both = Progress {
            offsets: AddOffsets.combine(earlier.offsets, later.offsets),
            data: earlier.data + later.data,
            lines: earlier.lines + later.lines,
            ..earlier
        };
        if later.start != 0 {
            both.start = later.start;
            both.data_before = earlier.data + later.data_before;
        }
        both
    }
}

/// A record that is not discarded.
#[derive(Clone, Copy, Debug)]
#[repr(C, align(8))]
pub struct Record {
    /// The position after the record end before it.
    pub start: u32,
    /// The number of fields, below the flags.
    shape: u32,
}

impl Record {
    pub(crate) const INVALID: u32 = 1 << 31;
    /// The end of the input, and no symbol, ends the record.
    pub(crate) const AT_END: u32 = 1 << 30;
    /// Its fields hold no data symbol.
    pub(crate) const EMPTY: u32 = 1 << 29;
    /// Wider records count as this wide, which is far more than a table may have.
    const WIDEST: u32 = Self::EMPTY - 1;

    /// The number of its fields.
    #[inline(always)]
    pub fn width(self) -> u32 {
        self.shape & Self::WIDEST
    }

    #[inline(always)]
    pub(crate) fn is(self, flags: u32) -> bool {
        self.shape & flags == flags
    }
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Scan {
    /// Its ranks are written. So is its control bitmap, if a delimiter has several bytes.
    pub marks: Ranked,
    /// The bitmap of line ends.
    pub lines: Array<u32>,
    /// The position after the text.
    pub end: u32,
    /// The bytes in a field delimiter, at most 32.
    pub delimiter_width: u32,
    /// For [`tiles`]. The last prefix describes the whole text.
    pub chain: Chain<Progress>,
    /// Written, one for each record if there is room for all.
    pub records: Array<Record>,
    /// The room in `records`, which is not zero.
    pub room: u32,
}

kernel!(scan: Scan, |it| blocks tiles(&it.marks.bitmaps), shared Workspace<Progress>);

/// The tiles that cover the bitmaps.
pub fn tiles(bitmaps: &Bitmaps) -> u32 {
    bitmaps.words.div_ceil(THREADS)
}

impl Scan {
    #[inline(always)]
    fn run(&self, workspace: &Workspace<Progress>) {
        let bitmaps = &self.marks.bitmaps;
        let word = self.chain.take_tile(workspace) * THREADS + thread();
        let (mut marks, mut lines) = (bitmaps.get_padded(word), 0);
        if word < bitmaps.words {
            lines = self.lines.get(word);
            if self.delimiter_width > 1 {
                marks.control |= self.delimiter_starts(word, marks);
                bitmaps.set_control(word, marks.control);
            }
        }
        let before = self.chain.scan(&Advance, workspace, word / THREADS, Progress::of(word, marks, lines));
        if word < bitmaps.words {
            self.marks.ranks.set(word, before.data);
        }
        for bit in ones(marks.numbered()) {
            let run = Advance.combine(before, Progress::of(word, marks.before(bit), 0));
            let (end, ends_field) = (word * WORD + bit, marks.field >> bit & 1);
            let dropped = if ends_field == 0 { self.data_after_fields(run.start, end) } else { 0 };
            let flag = |flag, holds: bool| if holds { flag } else { 0 };
            let shape = (run.offsets.column() + ends_field).min(Record::WIDEST)
                | flag(Record::INVALID, marks.invalid() >> bit & 1 != 0)
                | flag(Record::AT_END, end == self.end)
                | flag(Record::EMPTY, run.data - run.data_before == dropped);
            self.records.set(run.offsets.record.min(self.room - 1), Record { start: run.start, shape });
        }
    }

    /// The bytes of delimiters before their last, which the machine had to take for data. Marking them
    /// changes no bit that a neighbour reads here.
    #[inline(always)]
    fn delimiter_starts(&self, word: u32, marks: Marks) -> u32 {
        let next = self.marks.bitmaps.get_padded(word + 1);
        let ends = u64::from(next.delimiters()) << WORD | u64::from(marks.delimiters());
        (1..self.delimiter_width).fold(0, |starts, distance| starts | (ends >> distance) as u32)
    }

    /// The data symbols in `start..end` that follow its last field end.
    #[inline(always)]
    fn data_after_fields(&self, start: u32, end: u32) -> u32 {
        let (mut count, mut within) = (0, below(end % WORD));
        for word in (start / WORD..end / WORD + 1).rev() {
            let marks = self.marks.bitmaps.get(word);
            let ends = (marks.field_ends() | marks.record) & within;
            if ends != 0 {
                return count + ((marks.data() & within) >> bfind(ends)).count_ones();
            }
            count += (marks.data() & within).count_ones();
            within = u32::MAX;
        }
        count
    }
}

/// In shared memory, what finds the record and the column of any symbol in a tile.
#[repr(C)]
pub(crate) struct Locator {
    workspace: Workspace<Offsets>,
    words: Slots<(Marks, Offsets), { THREADS as usize }>,
}

impl Locator {
    /// Takes the `marks` of each thread's word in `tile`, and the `prefixes` that [`Scan`] left.
    #[inline(always)]
    pub fn fill(&self, prefixes: Array<Progress>, tile: u32, marks: Marks) {
        let before_tile = |_| Offsets::before_tile(prefixes, tile);
        self.words.set(thread(), (marks, self.workspace.scan(&AddOffsets, Offsets::of(marks), before_tile)));
        barrier();
    }

    /// The marks of the word that holds symbol `at` of the tile, and that symbol's offsets.
    #[inline(always)]
    pub fn locate(&self, at: u32) -> (Marks, Offsets) {
        let (marks, before) = self.words.get(at / WORD);
        (marks, AddOffsets.combine(before, Offsets::of(marks.before(at % WORD))))
    }
}
