//! Scans text into a strip, and lists the records that end in it.

use parparaw_kernels::paper::transition_table::{ROW, emit};

use super::{Record, Strip};
use crate::Scanner;
use crate::arch::{Isa, Task, apart};
use crate::scan::{Ahead, BLOCKS, Batch, Bitmap, Marks, STRETCH, members};

/// For each block, how many of something come before it in its batch.
pub(super) type Before = [u32; BLOCKS];

#[inline(always)]
pub(super) fn count_below(bits: u64, at: usize) -> u32 {
    (bits & ((1 << at) - 1)).count_ones()
}

/// Counts the ends before each block, and returns the number of all.
#[inline(always)]
fn count_ends<I: Isa>(batch: Batch<'_, I>, marks: &Marks, before: &mut Before) -> usize {
    let mut count = 0;
    let ends = &marks.ends.stretches()[..batch.stretches.len()];
    for (before, ends) in before.as_chunks_mut::<STRETCH>().0.iter_mut().zip(ends) {
        for (before, ends) in before.iter_mut().zip(ends) {
            (*before, count) = (count, count + ends.count_ones());
        }
    }
    count as usize
}

impl Strip {
    /// Lists the records that end in a batch.
    #[inline(always)]
    fn add_records<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks, ends_before: &Before) {
        let (mut closed, end_count, max_fields) = (self.closed, self.end_count as u32, self.max_fields);
        for block in members(batch.blocks_with(&marks.record_ends)) {
            let (ends, end_count) = (marks.ends[block], end_count + ends_before[block]);
            for at in members(marks.record_ends[block]) {
                let has = |bitmap: &Bitmap| (bitmap[block] >> at) & 1 != 0;
                let position = end_count + count_below(ends, at);
                let too_wide = std::mem::take(&mut self.too_wide);
                if !has(&marks.discards) {
                    let width = position - closed - u32::from(!has(&marks.field_ends));
                    let invalid = too_wide | has(&marks.invalid) | (width as usize > max_fields);
                    self.records
                        .push(Record { first: closed, width: if invalid { Record::INVALID } else { width } });
                }
                closed = position;
            }
        }
        self.closed = closed;
    }

    #[inline(always)]
    fn add<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks) {
        let mut ends_before = [0; BLOCKS];
        let ends = count_ends(batch, marks, &mut ends_before);
        if self.keeps_text {
            self.add_text(batch, marks, &ends_before, ends);
        }
        apart!(batch.isa, self.add_records(batch, marks, &ends_before));
        self.end_count += ends;
        self.lines += marks.lines;
    }

    /// Where the next batch's text goes, and the next of the places that were announced.
    #[inline(always)]
    fn ahead(&mut self) -> Option<Ahead> {
        let next = self.text.as_ptr().wrapping_add(self.text_len);
        let later = self.announced.pop_front().map_or(next, std::ptr::without_provenance);
        self.keeps_text.then_some(Ahead { next, later })
    }
}

/// Adds text to a strip.
pub(super) struct Index<'a> {
    pub strip: &'a mut Strip,
    pub scanner: &'a Scanner,
    pub bytes: &'a [u8],
    pub last: bool,
}

impl Task for Index<'_> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { strip, scanner, bytes, last } = self;
        strip.state = scanner.scan(
            isa,
            bytes,
            (strip.state, strip.after_cr),
            #[inline(always)]
            |batch, marks| {
                strip.add(batch, marks);
                strip.ahead()
            },
        );
        strip.after_cr = bytes.last().map_or(strip.after_cr, |&byte| byte == b'\r');
        let at_end = scanner.table.at_end[usize::from(strip.state) % ROW];
        strip.cut_short = last && at_end & emit::INVALID != 0;
        if last {
            // The end of the input is a batch of one symbol.
            let mut marks = Marks::default();
            (1..STRETCH).for_each(|block| marks.control[block] = u64::MAX);
            marks.set(0, 1, |flag| (at_end & flag != 0).into());
            strip.add(Batch { isa, stretches: &[[[0; 64]; STRETCH]], ahead: None }, &marks);
        }
        strip.measure_widths();
    }
}
