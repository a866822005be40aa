//! Copies a column's text into one buffer.

use super::Fields;
use crate::arch::{Isa, Task};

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
            // One copy of a fixed size serves most fields, and spares them a branch on their length.
            let first: &[u8; TEXT_SLACK] = from[start..].first_chunk().expect("the text is padded");
            to[end..][..TEXT_SLACK].copy_from_slice(first);
            if len > TEXT_SLACK {
                to[end..][..len].copy_from_slice(&from[start..][..len]);
            }
            splits_character |= (first[0] & 0xc0 == 0x80) & (len > 0);
            end += len;
            *offset = (self.base + end as u32).to_le_bytes();
        }
        !splits_character
    }
}

impl Fields<'_> {
    /// The bytes in all fields. Sets `marked` to a bitmap of the rows whose length has its bit in `lengths`,
    /// where bit 63 stands for all greater lengths too.
    pub fn measure(&self, lengths: u64, marked: &mut Vec<u8>) -> usize {
        let mut total = 0;
        marked.clear();
        marked.extend(self.spans.as_chunks::<8>().0.iter().map(|spans| {
            (0..).zip(spans).fold(0, |bits, (bit, span)| {
                total += span.len();
                bits | (((lengths >> span.len().min(63)) as u8 & 1) << bit)
            })
        }));
        self.finish_bitmap(marked);
        total
    }

    /// Copies the fields to `text`, and writes `base` plus where each ends to `offsets`, as 32-bit
    /// numbers. Returns whether no field starts in the middle of a UTF-8 character.
    pub fn copy_text(&self, text: &mut [u8], base: u32, offsets: &mut [u8]) -> bool {
        self.level.run(Copy { fields: self, text, base, offsets })
    }
}
