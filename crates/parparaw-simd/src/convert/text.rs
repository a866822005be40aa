//! Measures a column's fields, and copies their text into one buffer.

use super::{Fields, Lanes, PADDING, RowSets, STEP};
use crate::arch::{Isa, Task, Words};

/// The most bytes that [`Fields::copy_text`] writes after the last field's.
pub const TEXT_SLACK: usize = 64;

/// Copies `PIECE` bytes at a time. One piece serves most fields, and spares them a branch on their length.
struct Copy<'a, const PIECE: usize> {
    fields: &'a Fields<'a>,
    text: &'a mut [u8],
    base: u32,
    offsets: &'a mut [u8],
}

impl<const PIECE: usize> Task for Copy<'_, PIECE> {
    type Output = bool;

    #[inline(always)]
    fn run<I: Isa>(self, _: I) -> bool {
        const { assert!(PIECE <= TEXT_SLACK && TEXT_SLACK <= PADDING) };
        let (room, to) =
            (self.text.len().checked_sub(TEXT_SLACK).expect("there is slack"), self.text.as_mut_ptr());
        let (mut end, mut least) = (0, 0);
        let offsets = &mut self.offsets.as_chunks_mut::<4>().0[..self.fields.count];
        for (span, offset) in self.fields.spans.iter().zip(offsets) {
            let (len, mut copied) = (span.len(), 0);
            assert!(end + len <= room);
            // SAFETY: a piece starts within the field or at its end. `Fields::new` demands padding after that,
            // and the copy has room for the field and its slack.
            let first = unsafe {
                let from = self.fields.text.as_ptr().add(span.start());
                loop {
                    to.add(end + copied).copy_from_nonoverlapping(from.add(copied), PIECE);
                    copied += PIECE;
                    if copied >= len {
                        break from.read();
                    }
                }
            };
            least = std::hint::select_unpredictable(len > 0, i32::from(first as i8), 0).min(least);
            end += len;
            *offset = (self.base + end as u32).to_le_bytes();
        }
        // As signed numbers, the bytes that continue a character are the least.
        least >= (0xc0_u8 as i8).into()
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
                blanks |= lanes.not_blank().zero_lanes() << first;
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
    /// numbers. Returns whether no field starts in the middle of a UTF-8 character. It is fastest if `text`
    /// has no more room than they and [`TEXT_SLACK`] need.
    pub fn copy_text(&self, text: &mut [u8], base: u32, offsets: &mut [u8]) -> bool {
        match text.len().saturating_sub(TEXT_SLACK) / self.count.max(1) {
            ..8 => self.level.run(Copy::<16> { fields: self, text, base, offsets }),
            8..20 => self.level.run(Copy::<32> { fields: self, text, base, offsets }),
            _ => self.level.run(Copy::<64> { fields: self, text, base, offsets }),
        }
    }
}
