//! Lists where the records of a text end, without an index of their fields.

use super::{Scanner, members};
use crate::arch::{Isa, Task};

/// A symbol that ends a record, or something that is discarded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ScannedEnd {
    /// The symbol's offset.
    pub at: usize,
    /// The fields that have ended since the last one.
    pub fields: usize,
    /// It ends a comment or a blank line.
    pub is_discarded: bool,
    /// The machine has refused the record.
    pub is_invalid: bool,
}

struct List<'a> {
    scanner: &'a Scanner,
    bytes: &'a [u8],
    state: u8,
}

impl Task for List<'_> {
    type Output = Vec<ScannedEnd>;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> Vec<ScannedEnd> {
        let (mut endings, mut start, mut fields) = (Vec::with_capacity(self.bytes.len() / 64), 0, 0);
        self.scanner.scan(
            isa,
            self.bytes,
            (self.state, false),
            #[inline(always)]
            |batch, marks| {
                for block in 0..size_of_val(batch.stretches) / 64 {
                    let mut field_ends = marks.field_ends[block];
                    for bit in members(marks.record_ends[block]) {
                        let own = field_ends & (u64::MAX >> (63 - bit));
                        endings.push(ScannedEnd {
                            at: start + bit,
                            fields: std::mem::take(&mut fields) + own.count_ones() as usize,
                            is_discarded: marks.discards[block] >> bit & 1 != 0,
                            is_invalid: marks.invalid[block] >> bit & 1 != 0,
                        });
                        field_ends ^= own;
                    }
                    (start, fields) = (start + 64, fields + field_ends.count_ones() as usize);
                }
                None
            },
        );
        endings
    }
}

impl Scanner {
    /// All record ends in `bytes`, before which the machine is in `state`.
    pub fn endings(&self, bytes: &[u8], state: u8) -> Vec<ScannedEnd> {
        self.level.run(List { scanner: self, bytes, state })
    }
}
