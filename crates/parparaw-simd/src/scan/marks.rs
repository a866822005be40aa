//! The result of a scan.

use parparaw_kernels::paper::transition_table::emit;

use super::Bitmap;

/// What the table emits for a batch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    /// The symbols that are neither data nor the end of a field or record.
    pub control: Bitmap,
    pub quoted: Bitmap,
    /// The symbols that end a field, a record or both.
    pub ends: Bitmap,
    pub field_ends: Bitmap,
    pub record_ends: Bitmap,
    pub discards: Bitmap,
    /// The ends of invalid records.
    pub invalid: Bitmap,
    /// The number of CRs, and of LFs that follow none.
    pub lines: u64,
}

impl Marks {
    /// Marks a block, by a function that gives the bitmap of one bit of [`emit`]. Bytes outside `present`
    /// are control symbols.
    #[inline(always)]
    pub fn set(&mut self, block: usize, present: u64, flagged: impl Fn(u8) -> u64) {
        let (field_ends, record_ends) = (flagged(emit::FIELD_END), flagged(emit::RECORD_END));
        self.control[block] = !(flagged(emit::DATA) | field_ends | record_ends) | !present;
        self.ends[block] = field_ends | record_ends;
        self.quoted[block] = flagged(emit::QUOTED);
        (self.field_ends[block], self.record_ends[block]) = (field_ends, record_ends);
        self.discards[block] = flagged(emit::DISCARD);
        self.invalid[block] = flagged(emit::INVALID) & record_ends;
    }
}
