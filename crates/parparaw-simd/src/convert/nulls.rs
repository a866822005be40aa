//! Finds the fields that are blank or spell null.
//!
//! Of the spellings that hold, a column mostly uses one. So its first open rows tell which to look for.

use super::{Fields, Lanes, RowSets, STEP, rows_in};
use crate::arch::{Isa, Task, Words};

/// The open rows in which a spelling is looked for.
const SAMPLE: usize = 8;

/// Makes the open rows blank whose field is `spelling`, which has up to eight bytes. If it has none, the field
/// must not be quoted.
struct Match<'a, const EMPTY: bool> {
    fields: &'a Fields<'a>,
    spelling: &'a [u8],
    rows: &'a mut RowSets,
}

impl<const EMPTY: bool> Task for Match<'_, EMPTY> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let (text, len) = (self.fields.text, self.spelling.len() as u64);
        let last_word = self.spelling.iter().fold(0, |word, &byte| (word >> 8) | (u64::from(byte) << 56));
        let present = !u64::MAX.unbounded_shr(8 * len as u32);
        let (last_word, present, len) =
            (isa.words(|_| last_word), isa.words(|_| present), isa.words(|_| len));
        let words = self.rows.open.as_chunks_mut().0.iter_mut().zip(self.rows.blank.as_chunks_mut().0);
        for ((open, blank), steps) in words.zip(self.fields.spans.as_chunks::<STEP>().0.chunks(64 / STEP)) {
            if *open == [0; 8] {
                continue;
            }
            let mut found = 0;
            for spans in steps.iter().rev() {
                for group in (0..STEP / I::Words::LANES).rev() {
                    let lanes = Lanes { isa, text, spans: &spans[group * I::Words::LANES..] };
                    let differs = if EMPTY {
                        lanes.not_blank()
                    } else {
                        ((lanes.word(8) & present) ^ last_word) | (lanes.lengths() ^ len)
                    };
                    found = (found << I::Words::LANES) | u64::from(differs.zero_lanes());
                }
            }
            found &= u64::from_le_bytes(*open);
            *open = (u64::from_le_bytes(*open) ^ found).to_le_bytes();
            *blank = (u64::from_le_bytes(*blank) | found).to_le_bytes();
        }
    }
}

impl<'a> Fields<'a> {
    /// Lets a field with one of these spellings count as blank. Some may stay open all the same.
    #[must_use]
    pub fn with_nulls(self, nulls: &'a [Box<[u8]>]) -> Self {
        Self { nulls, ..self }
    }

    /// Makes open rows blank that spell null. Returns whether there were any.
    fn close_nulls(&self, rows: &mut RowSets) -> bool {
        let is_null =
            |field: &&[u8]| (1..=8).contains(&field.len()) && self.nulls.iter().any(|null| **null == **field);
        let next = |rows: &RowSets| rows_in(&rows.open).take(SAMPLE).map(|row| self.get(row).0).find(is_null);
        let mut any = false;
        while let Some(spelling) = next(rows) {
            self.level.run(Match::<false> { fields: self, spelling, rows });
            any = true;
        }
        any
    }

    /// Makes the open rows blank that are so, and those that spell null.
    pub(super) fn close_blanks(&self, rows: &mut RowSets) {
        // A column that spells its nulls mostly has no empty field, and the other way round.
        if rows_in(&rows.open).next().is_some_and(|row| self.spans[row].len() > 0) {
            self.close_nulls(rows);
        }
        self.level.run(Match::<true> { fields: self, spelling: &[], rows });
        self.close_nulls(rows);
    }

    /// Makes open rows blank that spell null, and empties their fields. Returns the bytes that those held.
    pub fn clear_nulls(&mut self, rows: &mut RowSets) -> usize {
        let mut cleared = 0;
        if self.close_nulls(rows) {
            rows_in(&rows.blank).for_each(|row| {
                cleared += self.spans[row].len();
                self.clear(row);
            });
        }
        cleared
    }
}
