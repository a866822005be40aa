//! A few records, indexed: small enough to stay in the cache while each column is converted.
//!
//! A strip holds the text without its control symbols, so a field's value is the bytes between two ends,
//! whatever quotes and escapes it was written with.

mod fetch;
mod index;
mod text;

use std::collections::VecDeque;
use std::io;

use self::fetch::SHORT_OUTPUT;
use self::index::Index;
use self::text::ROOM;
use crate::convert::{Fields, PADDING, Span, Validity};
use crate::scan::BATCH;
use crate::{Level, Scanner, reserve_huge};

/// Set in an end's offset if its field was quoted.
pub(crate) const QUOTED: u32 = 1 << 31;

/// A record of a strip.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(8))]
pub struct Record {
    /// The position among the ends of the one before its first field.
    first: u32,
    /// The number of fields, or [`Record::INVALID`].
    width: u32,
}

impl Record {
    const INVALID: u32 = u32::MAX;

    /// The number of fields, unless the machine refused the record or it has more than the strip keeps.
    #[inline]
    pub fn width(self) -> Option<usize> {
        (self.width != Self::INVALID).then_some(self.width as usize)
    }
}

/// The records that the text so far completes, and the start of the next.
#[derive(Default)]
pub struct Strip {
    /// Padding, then each field's data symbols and one byte for its end. Past `text_len` it holds anything.
    text: Vec<u8>,
    text_len: usize,
    /// The offset in `text` of each end of a field or record, after one for the end before the first field.
    ends: Vec<u32>,
    end_count: usize,
    records: Vec<Record>,
    /// The least and the greatest of the records' widths, where an invalid one counts as the greatest.
    widths: (u32, u32),
    spans: Vec<Span>,
    /// The position among the ends of the last record end.
    closed: u32,
    state: u8,
    after_cr: bool,
    in_quoted_field: bool,
    lines: u64,
    max_fields: usize,
    too_wide: bool,
    cut_short: bool,
    keeps_text: bool,
    flags_only_empty: bool,
    delimiter_rest: u32,
    /// That of the complete records, once it has been asked for.
    validity: Option<Validity>,
    /// The addresses of memory to fetch while indexing, a batch's length at each.
    announced: VecDeque<usize>,
}

/// Makes `vector` at least `len` long.
fn lengthen<T: Clone + Default>(vector: &mut Vec<T>, len: usize) -> io::Result<()> {
    if vector.len() < len {
        reserve_huge(vector, len - vector.len())?;
        vector.resize(len, T::default());
    }
    Ok(())
}

impl Strip {
    /// Starts on text that begins with a record, in `state`. Without `keeps_text`, fields are only counted.
    pub fn start(
        &mut self,
        scanner: &Scanner,
        state: u8,
        after_cr: bool,
        keeps_text: bool,
        max_fields: usize,
    ) {
        const WORTH_KEEPING: usize = 64 << 20;
        if self.text.len() > WORTH_KEEPING {
            *self = Self::default();
        }
        if self.text.is_empty() {
            (self.ends, self.text) = (vec![0], vec![0; 2 * PADDING]);
        }
        (self.text_len, self.ends[0], self.end_count, self.closed) = (PADDING, PADDING as u32 - 1, 1, 0);
        (self.state, self.after_cr, self.in_quoted_field, self.lines) = (state, after_cr, false, 0);
        (self.max_fields, self.too_wide, self.keeps_text) = (max_fields, false, keeps_text);
        self.delimiter_rest = u32::from(scanner.table.delimiter_width) - 1;
        self.flags_only_empty = false;
        self.records.clear();
    }

    /// Until the next start, a quoted field that is not empty may seem unquoted, which is quicker.
    pub fn overlook_quotes_around_data(&mut self) {
        self.flags_only_empty = true;
    }

    /// Tells which memory the next records will be converted into, so that it is fetched while they are indexed.
    pub fn announce<'a>(&mut self, outputs: impl Iterator<Item = &'a [u8]>) {
        self.announced.clear();
        let pieces =
            outputs.flat_map(|output| output.chunks(BATCH)).filter(|piece| piece.len() > SHORT_OUTPUT);
        self.announced.extend(pieces.map(|piece| piece.as_ptr().addr()));
    }

    /// Forgets the records that are complete, and indexes `bytes`. With `last`, the input ends after them.
    ///
    /// # Errors
    /// If the strip keeps its text, and there is no memory for it.
    ///
    /// # Panics
    /// If the record that is not complete reaches 2 GiB.
    pub fn advance(&mut self, scanner: &Scanner, bytes: &[u8], last: bool) -> io::Result<()> {
        self.forget_records();
        self.validity = None;
        if self.keeps_text {
            // The end of the input adds an end, and each batch is written with room for a whole one.
            let room = bytes.len() + 1 + ROOM + PADDING;
            assert!(self.text_len + room < QUOTED as usize, "a record is too long for a strip");
            lengthen(&mut self.text, self.text_len + room)?;
            lengthen(&mut self.ends, self.end_count + room)?;
        }
        scanner.level.run(Index { strip: self, scanner, bytes, last });
        Ok(())
    }

    fn forget_records(&mut self) {
        self.records.clear();
        if self.end_count - self.closed as usize > self.max_fields + 1 {
            (self.closed, self.too_wide) = (self.end_count as u32 - 1, true);
        }
        let closed = std::mem::take(&mut self.closed) as usize;
        if self.keeps_text && closed > 0 {
            let start = (self.ends[closed] & !QUOTED) as usize + 1;
            self.text.copy_within(start..self.text_len, PADDING);
            self.text_len -= start - PADDING;
            for end in closed + 1..self.end_count {
                self.ends[end - closed] = self.ends[end] - (start - PADDING) as u32;
            }
        }
        self.end_count -= closed;
    }

    /// The records that the last [`Strip::advance`] completed, without discarded ones.
    pub fn records(&self) -> &[Record] {
        &self.records
    }

    /// The width of the records, if there are some and they are all valid and equally wide.
    pub fn common_width(&self) -> Option<usize> {
        self.records.first().filter(|_| self.widths.0 == self.widths.1)?.width()
    }

    /// Whether the last of the records is one that the end of the input makes invalid.
    pub fn is_cut_short(&self) -> bool {
        self.cut_short
    }

    /// The line ends since the start. A CRLF counts at its CR.
    pub fn lines(&self) -> u64 {
        self.lines
    }

    /// Whether a record is valid, and none of its fields holds a data symbol. The strip must keep its text.
    #[inline]
    pub fn is_empty(&self, record: Record) -> bool {
        let offset = |end: u32| self.ends[end as usize] & !QUOTED;
        let Record { first, width } = record;
        width != Record::INVALID
            && offset(first + width) - offset(first) == width + width.saturating_sub(1) * self.delimiter_rest
    }

    /// What the text of the complete records is as a whole. The strip must keep its text.
    pub fn validity(&mut self) -> Validity {
        let end = (self.ends[self.closed as usize] & !QUOTED) as usize + 1;
        *self.validity.get_or_insert_with(|| Validity::of(&self.text[PADDING..end]))
    }

    /// Keeps only the records that `keep` wants.
    pub fn retain(&mut self, mut keep: impl FnMut(&Self, Record) -> bool) {
        let mut records = std::mem::take(&mut self.records);
        records.retain(|&record| keep(self, record));
        self.records = records;
        self.measure_widths();
    }

    #[inline(always)]
    fn measure_widths(&mut self) {
        let widen =
            |(least, most): (u32, u32), record: &Record| (least.min(record.width), most.max(record.width));
        self.widths = self.records.iter().fold((u32::MAX, 0), widen);
    }

    /// One field of each record. A field that a record lacks is empty.
    ///
    /// # Panics
    /// If the strip keeps no text, or a record is invalid.
    pub fn fields(&mut self, level: Level, field: usize) -> Fields<'_> {
        assert!(self.keeps_text && self.widths.1 != Record::INVALID);
        self.fetch_after(level, field);
        let ends = self.ends.as_ptr();
        let span = move |record: &Record| {
            // SAFETY: this is called only where `field` is below the record's width, and a valid record's
            // ends are all in the list.
            Span::between(unsafe { ends.add(record.first as usize + field).cast::<[u32; 2]>().read() })
        };
        self.spans.clear();
        if field < self.widths.0 as usize && self.delimiter_rest == 0 {
            self.spans.extend(self.records.iter().map(span));
        } else {
            self.spans.extend(self.records.iter().map(|record| {
                match (record.width as usize).saturating_sub(field) {
                    0 => Span::EMPTY,
                    1 => span(record),
                    _ => span(record).shortened(self.delimiter_rest),
                }
            }));
        }
        // SAFETY: the ends ascend, and lie in the text with `PADDING` bytes on either side.
        unsafe { Fields::new(level, &self.text, &mut self.spans) }
    }
}
