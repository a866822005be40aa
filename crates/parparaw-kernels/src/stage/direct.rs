//! The direct mode: writes where each field starts straight into a column-major index.
//!
//! When all records have the same number of fields, a field's ordinal gives its record and its column.
//! That replaces *tag*, *partition* and *index*, and no symbol is moved. The idea is from Kumaigorodski,
//! Lutz and Markl (BTW 2021).

use super::scan::{self, Offsets, TILE};
use super::select::{Context, NONE};
use crate::arch::{THREADS, barrier, bfe, bfind, block, strided, thread};
use crate::columns::fields::PLAIN;
use crate::memory::{Array, Slots, kernel};
use crate::paper::bitmaps::{Marks, WORD};
use crate::paper::lookback::{Add, Workspace};

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Direct {
    /// The text's context.
    pub context: Context,
    /// The number of fields in every record. Those that are discarded have none.
    pub width: u32,
    /// How many of them are indexed, from the first. It is not zero.
    pub fields: u32,
    /// Written: `fields + 1` columns with an entry for each row. See [`Fields`](crate::columns::fields::Fields).
    pub index: Array<u32>,
}

kernel!(direct: Direct, |it| blocks scan::tiles(&it.context.bitmaps), shared Shared);

/// As [`PLAIN`], in the list of a tile.
const LISTED_PLAIN: u32 = 1 << 15;

#[repr(C)]
struct Shared {
    workspace: Workspace<u32>,
    count: Slots<u32, 1>,
    /// The positions of the tile's field ends in order, with [`LISTED_PLAIN`].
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
        let Context { bitmaps, prefixes, records, len, row_of, rows } = self.context;
        let word = block() * THREADS + thread();
        let marks = bitmaps.get_padded(word);
        let (mut ends, plain) =
            (marks.field_ends(), plain_ends(bitmaps.get_padded(word.wrapping_sub(1)), marks));
        let through = shared.workspace.scan(&Add, ends.count_ones(), |_| 0) + ends.count_ones();
        let mut slot = shared.ends.array().skip(through);
        while ends != 0 {
            let bit = bfind(ends);
            (ends, slot) = (ends ^ 1 << bit, slot.numbered_from(1));
            slot.set(0, (thread() * WORD + bit + bfe(plain, bit, 1) * LISTED_PLAIN) as u16);
        }
        if thread() == THREADS - 1 {
            shared.count.set(0, through);
        }
        barrier();

        // Neighbouring threads take ends that are a record apart, so that their stores are neighbours.
        let (count, first) = (shared.count.get(0), Offsets::before_tile(prefixes, block()));
        let depth = count.div_ceil(self.width.max(1)).max(1);
        for turn in strided(thread(), depth * self.width.min(count), THREADS) {
            let (down, across) = (turn % depth, turn / depth);
            let (ordinal, wraps) = (down * self.width + across, first.column() + across >= self.width);
            let record = first.record + down + u32::from(wraps);
            let field = first.column() + across - if wraps { self.width } else { 0 };
            if (ordinal >= count) | (record >= len) | (field >= self.fields) {
                continue;
            }
            let row = if rows == len { record } else { row_of.get(record) };
            let end = u32::from(shared.ends.get(ordinal));
            if row != NONE {
                let entry = (block() * TILE + 1 + end % LISTED_PLAIN) | (end / LISTED_PLAIN * PLAIN);
                self.index.set((field + 1) * rows + row, entry);
                if field == 0 {
                    self.index.set(row, records.get(record).start);
                }
            }
        }
    }
}
