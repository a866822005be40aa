//! The three bitmaps that say what each symbol is, and what later stages read from them.
//!
//! Three bits have room for all that a transition can emit:
//!
//! | record | field | without `control` | with `control`             |
//! | ------ | ----- | ----------------- | -------------------------- |
//! | 0      | 0     | data              | a control symbol           |
//! | 0      | 1     | ends a field      | marks its field as quoted  |
//! | 1      | 1     | ends both         | ends an invalid record     |
//! | 1      | 0     | ends a record     | ends a discarded record    |

use crate::arch::{below, bfind, prmt};
use crate::memory::{Array, Quad};
use crate::paper::transition_table::emit;

/// The symbols that one word of a bitmap covers.
pub const WORD: u32 = 32;

/// A symbol's bit in each bitmap. They leave the low nibble of a byte for a state.
pub(crate) mod mark {
    pub const FIELD: u8 = 0x10;
    pub const RECORD: u8 = 0x20;
    pub const CONTROL: u8 = 0x40;
    /// The symbol is a CR or an LF, whatever the format makes of it.
    pub const LINE: u8 = 0x80;
}

/// The marks of a symbol whose transition emits `bits`.
pub(crate) fn encode(bits: u8) -> u8 {
    let has = |bit| bits & bit != 0;
    let ends = if has(emit::FIELD_END) { mark::FIELD } else { 0 };
    match has(emit::RECORD_END) {
        true if has(emit::INVALID) => mark::RECORD | mark::FIELD | mark::CONTROL,
        true if has(emit::DISCARD) => mark::RECORD | mark::CONTROL,
        true => mark::RECORD | ends,
        false if has(emit::QUOTED) => mark::FIELD | mark::CONTROL,
        false if has(emit::DATA | emit::FIELD_END) => ends,
        false => mark::CONTROL,
    }
}

/// The high nibbles of the bytes that one word of a bitmap covers. Nibble `2i` of a register is from its
/// byte `i`, and nibble `2i + 1` from its byte `i + 4`.
pub(crate) struct Nibbles([u32; 4]);

impl Nibbles {
    /// `bytes` are aligned as a [`Quad`].
    #[inline(always)]
    pub fn load(bytes: Array<u8>) -> Self {
        let (Quad([a, b, c, d]), Quad([e, f, g, h])) = (bytes.cast().get(0), bytes.cast().get(1));
        let weave = |first: u32, second: u32| first >> 4 & 0x0f0f_0f0f | second & 0xf0f0_f0f0;
        Self([weave(a, b), weave(c, d), weave(e, f), weave(g, h)])
    }

    /// The bitmap of the bytes that have the one bit of `flag`.
    #[inline(always)]
    pub fn with(&self, flag: u8) -> u32 {
        let shift = u32::from(flag).ilog2() - 4;
        // The product moves the flags at bits `8i` and `8i + 4` to bits `24 + i` and `28 + i`.
        let top = |eight: usize| (self.0[eight] >> shift & 0x1111_1111).wrapping_mul(0x0102_0408);
        prmt(prmt(top(0), top(1), 0x73), prmt(top(2), top(3), 0x73), 0x5410)
    }
}

/// One word of each bitmap.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Marks {
    pub field: u32,
    pub record: u32,
    pub control: u32,
}

impl Marks {
    const NOTHING: Self = Self { field: 0, record: 0, control: u32::MAX };

    #[inline(always)]
    pub fn data(self) -> u32 {
        !(self.field | self.record | self.control)
    }

    #[inline(always)]
    pub fn field_ends(self) -> u32 {
        self.field & (self.record | !self.control)
    }

    /// The field ends that end no record.
    #[inline(always)]
    pub fn delimiters(self) -> u32 {
        self.field & !self.record & !self.control
    }

    #[inline(always)]
    pub fn quotes(self) -> u32 {
        self.field & !self.record & self.control
    }

    /// The ends of the records that are numbered, which are those not discarded.
    #[inline(always)]
    pub fn numbered(self) -> u32 {
        self.record & (self.field | !self.control)
    }

    #[inline(always)]
    pub fn invalid(self) -> u32 {
        self.record & self.field & self.control
    }

    /// The marks below `bit`, with control symbols in place of the others.
    #[inline(always)]
    pub fn before(self, bit: u32) -> Self {
        let kept = below(bit);
        Self { field: self.field & kept, record: self.record & kept, control: self.control | !kept }
    }
}

/// The bitmaps of a text.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Bitmaps {
    /// The field bitmap, the record bitmap and the control bitmap, one after another.
    pub bits: Array<u32>,
    /// The words in each.
    pub words: u32,
}

impl Bitmaps {
    #[inline(always)]
    pub(crate) fn get(&self, word: u32) -> Marks {
        let bitmap = |nth: u32| self.bits.skip(nth * self.words).get(word);
        Marks { field: bitmap(0), record: bitmap(1), control: bitmap(2) }
    }

    /// As [`Bitmaps::get`], with control symbols outside the text.
    #[inline(always)]
    pub(crate) fn get_padded(&self, word: u32) -> Marks {
        if word < self.words { self.get(word) } else { Marks::NOTHING }
    }

    #[inline(always)]
    pub(crate) fn set(&self, word: u32, marks: Marks) {
        self.bits.set(word, marks.field);
        self.bits.set(self.words + word, marks.record);
        self.set_control(word, marks.control);
    }

    #[inline(always)]
    pub(crate) fn set_control(&self, word: u32, control: u32) {
        self.bits.set(2 * self.words + word, control);
    }

    /// A bit for each data symbol in `begin..end`, which are fewer than a word's.
    #[inline(always)]
    pub(crate) fn data_from(&self, begin: u32, end: u32) -> u32 {
        let next = if end / WORD == begin / WORD { 0 } else { self.get(end / WORD).data() };
        let both = u64::from(next) << WORD | u64::from(self.get(begin / WORD).data());
        (both >> (begin % WORD)) as u32 & below(end - begin)
    }

    /// The first symbol in `begin..end` that `kind` picks, or a position from `end` on if there is none.
    #[inline(always)]
    pub(crate) fn first(&self, kind: impl Fn(Marks) -> u32, begin: u32, end: u32) -> u32 {
        let mut at = begin;
        while at < end {
            let bits = kind(self.get(at / WORD)) >> (at % WORD);
            if bits != 0 {
                return at + bits.trailing_zeros();
            }
            at = (at | (WORD - 1)) + 1;
        }
        at
    }

    /// The position after the last data symbol before `end`. There must be one.
    #[inline(always)]
    pub(crate) fn data_end(&self, mut end: u32) -> u32 {
        loop {
            let (word, bit) = ((end - 1) / WORD, (end - 1) % WORD);
            let bits = self.get(word).data() & (u32::MAX >> (WORD - 1 - bit));
            end = word * WORD;
            if bits != 0 {
                return end + bfind(bits) + 1;
            }
        }
    }
}

/// The bitmaps, with a count that finds any data symbol's place in its field without a walk.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Ranked {
    /// The bitmaps.
    pub bitmaps: Bitmaps,
    /// For each word, the data symbols before it.
    pub ranks: Array<u32>,
}

impl Ranked {
    /// The data symbols before `at`, and whether it is one itself.
    #[inline(always)]
    pub(crate) fn rank(&self, at: u32) -> (u32, bool) {
        let data = self.bitmaps.get(at / WORD).data();
        (self.ranks.get(at / WORD) + (data & below(at % WORD)).count_ones(), data >> (at % WORD) & 1 != 0)
    }
}
