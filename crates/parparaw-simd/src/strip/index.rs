//! Turns the bitmaps of a batch into text without control symbols, the offsets of ends, and records.

use parparaw_kernels::table::{ROW, emit};

use super::{QUOTED, Record, Strip};
use crate::Scanner;
use crate::arch::{FEW, Isa, Task, apart};
use crate::scan::{BATCH, BLOCKS, Batch, Bitmap, Marks, STRETCH, members};

/// The items that one batch may write.
pub(super) const ROOM: usize = BATCH + 72;

type Room<T> = [T; ROOM];

/// For each block, how many of something come before it in its batch.
type Before = [u32; BLOCKS];

/// The room from `at` on. A batch writes at most one item for each byte, so `at` is below [`BATCH`], and the
/// remainder only spares a bounds check.
#[inline(always)]
fn from<T, const N: usize>(room: &mut Room<T>, at: usize) -> &mut [T; N] {
    room[at % BATCH..].first_chunk_mut().expect("a block fits after any place in a batch")
}

#[inline(always)]
fn count_below(bits: u64, at: usize) -> u32 {
    (bits & ((1 << at) - 1)).count_ones()
}

/// Counts the ends before each block, and returns the number of all.
#[inline(always)]
fn count_ends<I: Isa>(batch: Batch<'_, I>, marks: &Marks, before: &mut Before) -> usize {
    let mut count = 0;
    let stretches = before
        .as_chunks_mut::<STRETCH>()
        .0
        .iter_mut()
        .zip(marks.ends.stretches())
        .take(batch.stretches.len());
    for (before, ends) in stretches {
        for (before, ends) in before.iter_mut().zip(ends) {
            (*before, count) = (count, count + ends.count_ones());
        }
    }
    count as usize
}

/// Copies a batch without its control symbols, which are in the `touched` blocks. Counts the bytes before
/// each block, and returns the number of all.
#[inline(always)]
fn copy_kept<I: Isa>(
    batch: Batch<'_, I>,
    marks: &Marks,
    touched: u64,
    to: &mut Room<u8>,
    before: &mut Before,
) -> usize {
    // Copying every block and then mending some needs no branch on which those are.
    let mut copied = 0;
    let stretches =
        before.as_chunks_mut::<STRETCH>().0.iter_mut().zip(marks.control.stretches()).zip(batch.stretches);
    for ((before, control), stretch) in stretches {
        for block in 0..STRETCH {
            *from(to, copied) = stretch[block];
            before[block] = copied as u32;
            copied += control[block].count_zeros() as usize;
        }
    }
    for block in members(touched) {
        batch.isa.compress(&batch.blocks()[block], !marks.control[block], from(to, before[block] as usize));
    }
    copied
}

/// Writes the offsets of a batch's ends. `DENSE` is as in [`Isa::list`].
struct List<'a, I> {
    batch: Batch<'a, I>,
    marks: &'a Marks,
    ends_before: &'a Before,
    /// The offset of the batch's text.
    base: u32,
    to: &'a mut Room<u32>,
}

impl<I: Isa> List<'_, I> {
    /// For a batch that has no control symbols, and ends no quoted field.
    #[inline(always)]
    fn in_place<const DENSE: bool>(self) {
        let Self { batch, marks, ends_before, base, to } = self;
        for block in members(batch.blocks_with(&marks.ends)) {
            let to = from(to, ends_before[block] as usize);
            batch.isa.list(marks.ends[block], base + 64 * block as u32, DENSE, to);
        }
    }

    /// For a batch that [`copy_kept`] has copied. Takes and returns whether a quoted field is open.
    #[inline(always)]
    fn moved<const DENSE: bool>(
        self,
        touched: u64,
        bytes_before: &Before,
        mut in_quoted_field: bool,
    ) -> bool {
        let Self { batch, marks, ends_before, base, to } = self;
        for block in members(batch.blocks_with(&marks.ends) | touched) {
            let (ends, kept) = (marks.ends[block], !marks.control[block]);
            let (base, listed) = (base + bytes_before[block], ends_before[block] as usize);
            // Adding a quote's bit to the ones that fill its field carries into the field's end.
            let sum;
            (sum, in_quoted_field) = (!ends).carrying_add(marks.quoted[block], in_quoted_field);
            // Where all fields are quoted, the flag goes into the base. It means nothing on any other end.
            let all_quoted = marks.field_ends[block] & !sum == 0;
            let (base, flagged) = if all_quoted { (base | QUOTED, 0) } else { (base, sum & ends) };
            batch.isa.list(batch.isa.squeeze(ends, kept), base, DENSE, from(to, listed));
            for at in members(flagged) {
                to[(listed + count_below(ends, at) as usize) % BATCH] |= QUOTED;
            }
        }
        in_quoted_field
    }
}

impl Strip {
    /// Copies a batch's text, and lists its ends.
    #[inline(always)]
    fn add_text<I: Isa>(&mut self, batch: Batch<'_, I>, marks: &Marks, ends_before: &Before, ends: usize) {
        let text: &mut Room<u8> = self.text[self.text_len..].first_chunk_mut().expect("room was made");
        let to: &mut Room<u32> = self.ends[self.end_count..].first_chunk_mut().expect("room was made");
        let (isa, touched) = (batch.isa, batch.blocks_with(&marks.control));
        let list = List { batch, marks, ends_before, base: self.text_len as u32, to };
        let dense = ends > FEW * batch.blocks().len();
        if touched == 0 && (!self.in_quoted_field || ends == 0) {
            text[..size_of_val(batch.stretches)].copy_from_slice(batch.blocks().as_flattened());
            self.text_len += size_of_val(batch.stretches);
            return if dense {
                apart!(isa, list.in_place::<true>())
            } else {
                apart!(isa, list.in_place::<false>())
            };
        }
        let (mut bytes_before, quoted) = ([0; BLOCKS], self.in_quoted_field);
        self.text_len += apart!(isa, copy_kept(batch, marks, touched, text, &mut bytes_before));
        self.in_quoted_field = if dense {
            apart!(isa, list.moved::<true>(touched, &bytes_before, quoted))
        } else {
            apart!(isa, list.moved::<false>(touched, &bytes_before, quoted))
        };
    }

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
            let mut marks = Marks::default();
            (1..STRETCH).for_each(|block| marks.control[block] = u64::MAX);
            marks.set(0, 1, |flag| (at_end & flag != 0).into());
            strip.add(Batch { isa, stretches: &[[[0; 64]; STRETCH]] }, &marks);
        }
        strip.measure_widths();
    }
}
