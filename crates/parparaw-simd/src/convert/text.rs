//! Measures a column's fields, and copies their text into one buffer.

use super::{Fields, Lanes, RowSets, STEP};
use crate::arch::{Isa, Task, Words};

/// The most bytes that [`Fields::copy_text`] writes after the last field's.
pub const TEXT_SLACK: usize = 32;

struct Copy<'a> {
    fields: &'a Fields<'a>,
    text: &'a mut [u8],
    base: u32,
    offsets: &'a mut [u8],
}

impl Task for Copy<'_> {
    type Output = bool;

    #[inline(always)]
    fn run<I: Isa>(self, _: I) -> bool {
        let (from, to) = (self.fields.text, self.text);
        let (mut end, mut splits_character) = (0, false);
        let offsets = &mut self.offsets.as_chunks_mut::<4>().0[..self.fields.count];
        for (span, offset) in self.fields.spans.iter().zip(offsets) {
            let (start, len) = (span.start(), span.len());
            let to = &mut to[end..end + len + TEXT_SLACK];
            // SAFETY: the text is padded on both sides of every span, as `Fields::new` demands.
            let from = unsafe { from.get_unchecked(start..start + len + TEXT_SLACK) };
            // One copy of a fixed size serves most fields, and spares them a branch on their length.
            to[..TEXT_SLACK].copy_from_slice(&from[..TEXT_SLACK]);
            if len > TEXT_SLACK {
                to[..len].copy_from_slice(&from[..len]);
            }
            splits_character |= (from[0] & 0xc0 == 0x80) & (len > 0);
            end += len;
            *offset = (self.base + end as u32).to_le_bytes();
        }
        !splits_character
    }
}

struct Measure<'a> {
    fields: &'a Fields<'a>,
    lengths: u64,
    rows: &'a mut RowSets,
}

impl Task for Measure<'_> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> usize {
        let (text, steps) = (self.fields.text, self.fields.spans.as_chunks::<STEP>().0);
        let zero = isa.words(|_| 0);
        let (reversed, longer) =
            (zero.splat(self.lengths.reverse_bits()), zero.splat((self.lengths >> 63).wrapping_neg()));
        let mut total = zero;
        for ((spans, blank), open) in steps.iter().zip(&mut self.rows.blank).zip(&mut self.rows.open) {
            let (mut blanks, mut unwanted) = (0, 0);
            for group in 0..STEP / I::Words::LANES {
                let first = group * I::Words::LANES;
                let lanes = Lanes { isa, text, spans: &spans[first..] };
                let lengths = lanes.lengths();
                let wanted = reversed.shl_each(lengths).shr(63) | (lengths.exceeds(zero.splat(63)) & longer);
                blanks |= (lengths | isa.read(lanes.spans).shr(63)).zero_lanes() << first;
                unwanted |= wanted.zero_lanes() << first;
                total = total + lengths;
            }
            (*blank, *open) = (blanks as u8, !(unwanted | blanks) as u8);
        }
        total.lanes().iter().sum::<u64>() as usize
    }
}

impl Fields<'_> {
    /// The bytes in all fields. The open rows are those whose length has its bit in `lengths`, where bit 63
    /// stands for all greater lengths too.
    pub fn measure(&self, lengths: u64, rows: &mut RowSets) -> usize {
        rows.blank.resize(self.spans.len() / STEP, 0);
        rows.open.resize(self.spans.len() / STEP, 0);
        let total = self.level.run(Measure { fields: self, lengths, rows });
        self.finish_bitmap(&mut rows.blank);
        self.finish_bitmap(&mut rows.open);
        total
    }

    /// Copies the fields to `text`, and writes `base` plus where each ends to `offsets`, as 32-bit
    /// numbers. Returns whether no field starts in the middle of a UTF-8 character.
    pub fn copy_text(&self, text: &mut [u8], base: u32, offsets: &mut [u8]) -> bool {
        self.level.run(Copy { fields: self, text, base, offsets })
    }
}
