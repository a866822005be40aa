//! The direct mode: writes where each field starts straight into a column-major index.
//!
//! This replaces *tag*, *partition* and *index* when all rows have the same number of fields. No symbol
//! is moved. The idea is from Kumaigorodski, Lutz and Markl (BTW 2021).

use super::scan::{self, Locator, TILE};
use super::select::Context;
use crate::arch::{THREADS, bfind, block, ones, strided, thread};
use crate::fields::PLAIN;
use crate::lookback::{Add, Workspace};
use crate::marks::{Marks, WORD};
use crate::memory::{Array, Slots, kernel};

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Direct {
    /// The text's context.
    pub context: Context,
    /// The number of fields in every row.
    pub width: u32,
    /// How many of them are indexed, from the first. It is not zero.
    pub fields: u32,
    /// Written: `fields + 1` columns with an entry for each row. See [`Fields`](crate::fields::Fields).
    pub index: Array<u32>,
}

kernel!(direct: Direct, |it| blocks scan::tiles(&it.context.bitmaps), shared Shared);

#[repr(C)]
struct Shared {
    locator: Locator,
    workspace: Workspace<u32>,
    count: Slots<u32, 1>,
    /// The tile's field ends in order, each above a bit for whether the field is plain.
    ends: Slots<u16, { TILE as usize }>,
}

/// Among the symbols that are not data, those with nothing but data since the last field or record end.
/// A field that starts before the `previous` word is not looked into.
#[inline(always)]
fn plain_ends(previous: Marks, marks: Marks) -> u32 {
    let ends = |marks: Marks| marks.field_ends() | marks.record;
    let open = ends(previous) != 0 && bfind(ends(previous)) == bfind(!previous.data());
    // A one added at the start of a run of data carries through it, to the first symbol after.
    (ends(marks) << 1 | u32::from(open)).wrapping_add(marks.data())
}

impl Direct {
    #[inline(always)]
    fn run(&self, shared: &Shared) {
        let Context { bitmaps, prefixes, rows, .. } = self.context;
        let word = block() * THREADS + thread();
        let marks = bitmaps.get_padded(word);
        let plain = plain_ends(bitmaps.get_padded(word.wrapping_sub(1)), marks);
        let mut ordinal = shared.workspace.scan(&Add, marks.field_ends().count_ones(), |_| 0);
        for bit in ones(marks.field_ends()) {
            shared.ends.set(ordinal, ((thread() * WORD + bit) << 1 | plain >> bit & 1) as u16);
            ordinal += 1;
        }
        if thread() == THREADS - 1 {
            shared.count.set(0, ordinal);
        }
        shared.locator.fill(prefixes, block(), marks);

        // Neighbouring threads take ends that are a record apart, so that their stores are neighbours.
        // Records that give no row disturb only that pattern, since each end finds its own place.
        let count = shared.count.get(0);
        let stride = self.width.min(count).max(1);
        let depth = count.div_ceil(stride).max(1);
        for turn in strided(thread(), depth * stride, THREADS) {
            let ordinal = turn % depth * stride + turn / depth;
            if ordinal >= count {
                continue;
            }
            let end = u32::from(shared.ends.get(ordinal));
            if let Some(place) = self.context.place(&shared.locator, block() * TILE, end >> 1)
                && place.field < self.fields
            {
                let next_start = block() * TILE + (end >> 1) + 1;
                self.index.set((place.field + 1) * rows + place.row, next_start | ((end & 1) * PLAIN));
                if place.field == 0 {
                    self.index.set(place.row, place.record.start);
                }
            }
        }
    }
}
