//! Turns the bitmaps of a batch into text without control symbols, the offsets of ends, and records.

use parparaw_kernels::table::{ROW, emit};

use super::{QUOTED, Record, Strip};
use crate::Scanner;
use crate::arch::{Isa, OFFSETS, Task, Words};
use crate::scan::{BATCH, BLOCKS, Batch, Bitmap, Marks};

/// The ends in a block that are written one by one, whether or not there are so many.
const FEW: usize = 4;

/// Room for what one batch writes.
type Room<T> = [T; BATCH + 64];

/// The room from `at` on. A batch writes at most one item for each byte, so `at` is below [`BATCH`], and the
/// remainder only spares a bounds check.
#[inline(always)]
fn from<T, const N: usize>(room: &mut Room<T>, at: usize) -> &mut [T; N] {
    room[at % BATCH..].first_chunk_mut().expect("a block fits after any place in a batch")
}

#[inline(always)]
fn count(bits: &Bitmap) -> usize {
    bits.iter().map(|bits| bits.count_ones() as usize).sum()
}

/// Writes `base` plus the position of each bit, from `written` on, by a table for each eight bits.
#[inline(always)]
fn write_many<I: Isa>(isa: I, bits: u64, base: u32, to: &mut Room<u32>, mut written: usize) {
    const IN_BOTH_HALVES: u64 = (1 << 32) + 1;
    let mut bases = isa.words(|_| u64::from(base) * IN_BOTH_HALVES);
    for byte in bits.to_le_bytes() {
        let (offsets, to) = (&OFFSETS[usize::from(byte)], from::<_, 8>(to, written));
        for first in (0..4 / I::Words::LANES).map(|group| 2 * group * I::Words::LANES) {
            (isa.read(&offsets[first..]) + bases).write(&mut to[first..]);
        }
        bases = bases + bases.splat(8 * IN_BOTH_HALVES);
        written += u64::from(byte).count_ones() as usize;
    }
}

/// As [`write_many`], for a block that most likely has few.
#[inline(always)]
fn write_few(mut bits: u64, base: u32, to: &mut Room<u32>, mut written: usize) {
    loop {
        for offset in from::<_, FEW>(to, written) {
            *offset = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        if bits == 0 {
            return;
        }
        written += FEW;
    }
}

impl Strip {
    /// Copies a batch's text, and lists its ends.
    #[inline(always)]
    fn add_text<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks) {
        let ends = &marks.ends;
        let text: &mut Room<u8> = self.text[self.text_len..].first_chunk_mut().expect("room was made");
        let offsets: &mut Room<u32> = self.ends[self.end_count..].first_chunk_mut().expect("room was made");
        let (base, end_count) = (self.text_len as u32, count(ends));
        let (mut copied, mut listed) = (0, 0);
        if !marks.control.any(batch.isa) && (!self.in_quoted_field || end_count == 0) {
            text[..BATCH].copy_from_slice(batch.blocks.as_flattened());
            for (&ends, base) in ends.iter().zip((base..).step_by(64)) {
                if end_count > FEW * BLOCKS {
                    write_many(batch.isa, ends, base, offsets, listed);
                } else {
                    write_few(ends, base, offsets, listed);
                }
                listed += ends.count_ones() as usize;
            }
            self.text_len += BATCH;
            return;
        }
        let mut in_quoted_field = self.in_quoted_field;
        for (block, bytes) in batch.blocks.iter().enumerate() {
            let (mut ends, kept, base) = (ends[block], !marks.control[block], base + copied as u32);
            // Adding a quote's bit to the ones that fill its field carries into the field's end.
            let sum;
            (sum, in_quoted_field) = (!ends).carrying_add(marks.quoted[block], in_quoted_field);
            let quoted_ends = sum & ends;
            if !kept | quoted_ends == 0 {
                *from(text, copied) = *bytes;
                if end_count > FEW * BLOCKS {
                    write_many(batch.isa, ends, base, offsets, listed);
                } else if ends != 0 {
                    write_few(ends, base, offsets, listed);
                }
                listed += ends.count_ones() as usize;
            } else {
                batch.isa.compress(bytes, kept, from(text, copied));
                while ends != 0 {
                    let before = !ends & (ends - 1);
                    let quoted = if quoted_ends & (before + 1) == 0 { 0 } else { QUOTED };
                    offsets[listed % BATCH] = (base + (kept & before).count_ones()) | quoted;
                    (ends, listed) = (ends & (ends - 1), listed + 1);
                }
            }
            copied += kept.count_ones() as usize;
        }
        (self.text_len, self.in_quoted_field) = (self.text_len + copied, in_quoted_field);
    }

    /// Lists the records that end in a batch.
    #[inline(always)]
    fn add_records<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks) {
        let ends = &marks.ends;
        let (mut ends_before, mut end_count, mut closing_blocks) = ([0; BLOCKS], self.end_count, 0);
        for block in 0..BLOCKS {
            ends_before[block] = end_count as u32;
            end_count += ends[block].count_ones() as usize;
        }
        for block in batch.groups() {
            closing_blocks |= batch.isa.read(&marks.record_ends[block..]).zero_lanes() << block;
        }
        (self.end_count, closing_blocks) = (end_count, closing_blocks ^ ((1 << BLOCKS) - 1));
        let mut closed = self.closed;
        while closing_blocks != 0 {
            let block = closing_blocks.trailing_zeros() as usize % BLOCKS;
            let mut record_ends = marks.record_ends[block];
            while record_ends != 0 {
                let end = record_ends & record_ends.wrapping_neg();
                let position = ends_before[block] + (ends[block] & (end - 1)).count_ones();
                let too_wide = std::mem::take(&mut self.too_wide);
                if marks.discards[block] & end == 0 {
                    let width = position - closed - u32::from(marks.field_ends[block] & end == 0);
                    let invalid =
                        too_wide | (marks.invalid[block] & end != 0) | (width as usize > self.max_fields);
                    self.records
                        .push(Record { first: closed, width: if invalid { Record::INVALID } else { width } });
                }
                (closed, record_ends) = (position, record_ends ^ end);
            }
            closing_blocks &= closing_blocks - 1;
        }
        self.closed = closed;
    }

    #[inline(always)]
    fn add<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks) {
        if self.keeps_text {
            self.add_text(batch, marks);
        }
        self.add_records(batch, marks);
        self.lines += count(&marks.lines) as u64;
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
            |batch, marks| strip.add(batch, marks),
        );
        strip.after_cr = bytes.last().map_or(strip.after_cr, |&byte| byte == b'\r');
        let at_end = scanner.table.at_end[usize::from(strip.state) % ROW];
        strip.cut_short = last && at_end & emit::INVALID != 0;
        if last {
            // The end of the input is a batch of one symbol.
            let mut marks = Marks { control: Bitmap::filled(u64::MAX), ..Marks::default() };
            marks.set(0, 1, |flag| (at_end & flag != 0).into());
            strip.add(Batch { isa, blocks: &[[0; 64]; BLOCKS] }, &marks);
        }
        strip.measure_widths();
    }
}
