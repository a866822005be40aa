//! Adds a batch's text to a strip, without its control symbols, and lists the offsets of its ends.

use super::index::{Before, count_below};
use super::{QUOTED, Strip};
use crate::arch::{FEW, Isa, apart};
use crate::scan::{BATCH, BLOCKS, Batch, Marks, STRETCH, members};

/// The items that one batch may write.
pub(super) const ROOM: usize = BATCH + 72;

type Room<T> = [T; ROOM];

/// The room from `at` on. A batch writes at most one item for each byte, so `at` is below [`BATCH`], and the
/// remainder only spares a bounds check.
#[inline(always)]
fn from<T, const N: usize>(room: &mut Room<T>, at: usize) -> &mut [T; N] {
    room[at % BATCH..].first_chunk_mut().expect("a block fits after any place in a batch")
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
    /// All ones if a quoted field needs its flag even where it has data.
    flags_all: u64,
    to: &'a mut Room<u32>,
}

impl<I: Isa> List<'_, I> {
    /// For a batch that has no control symbols, and ends no quoted field.
    #[inline(always)]
    fn in_place<const DENSE: bool>(self) {
        let Self { batch, marks, ends_before, base, to, .. } = self;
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
        let Self { batch, marks, ends_before, base, flags_all, to } = self;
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
            // An empty quoted field ends after a control symbol that follows no data.
            let may_be_empty = ((!kept << 1) | 1) & (((!kept | ends) << 2) | 3);
            for at in members(flagged & (may_be_empty | flags_all)) {
                to[(listed + count_below(ends, at) as usize) % BATCH] |= QUOTED;
            }
        }
        in_quoted_field
    }
}

impl Strip {
    /// Copies a batch's text, and lists its ends.
    #[inline(always)]
    pub(super) fn add_text<I: Isa>(
        &mut self,
        batch: Batch<'_, I>,
        marks: &Marks,
        ends_before: &Before,
        ends: usize,
    ) {
        let text: &mut Room<u8> = self.text[self.text_len..].first_chunk_mut().expect("room was made");
        let to: &mut Room<u32> = self.ends[self.end_count..].first_chunk_mut().expect("room was made");
        let (isa, touched) = (batch.isa, batch.blocks_with(&marks.control));
        let flags_all = if self.flags_only_empty && self.delimiter_rest == 0 { 0 } else { u64::MAX };
        let list = List { batch, marks, ends_before, base: self.text_len as u32, flags_all, to };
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
}
