//! A few records, indexed: small enough to stay in the cache while each column is converted.
//!
//! A strip holds the text without its control symbols, so a field's value is the bytes between two ends,
//! whatever quotes and escapes it was written with.

use parparaw_kernels::table::{ROW, emit};

use crate::arch::{Isa, POSITIONS, Task};
use crate::convert::{Fields, PADDING, Span};
use crate::scan::Marks;
use crate::{Level, Scanner, reserve_huge};

/// Set in an end's offset if its field was quoted.
pub(crate) const QUOTED: u32 = 1 << 31;

/// A record of a strip.
#[derive(Clone, Copy, Debug)]
pub struct Record {
    /// The position among the ends of the one before its first field.
    first: u32,
    /// The number of fields.
    pub width: u32,
    /// The machine refused it, or it has more fields than the strip keeps.
    pub invalid: bool,
}

/// A block in which records end.
#[derive(Clone, Copy, Default)]
struct Closing {
    marks: Marks,
    /// The ends before the block.
    ends: u32,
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
    closings: Vec<Closing>,
    records: Vec<Record>,
    spans: Vec<Span>,
    /// The position among the ends of the last record end.
    closed: u32,
    progress: Progress,
    max_fields: usize,
    too_wide: bool,
    cut_short: bool,
    keeps_text: bool,
    delimiter_rest: u32,
}

/// What carries from block to block.
#[derive(Clone, Copy, Default)]
struct Progress {
    state: u8,
    in_quoted_field: bool,
    after_cr: u64,
    lines: u64,
}

/// Makes `vector` at least `len` long.
fn lengthen<T: Clone + Default>(vector: &mut Vec<T>, len: usize) {
    if vector.len() < len {
        reserve_huge(vector, len - vector.len());
        vector.resize(len, T::default());
    }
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
        const WORTH_KEEPING: usize = 16 << 20;
        if self.text.len() > WORTH_KEEPING {
            *self = Self::default();
        }
        lengthen(&mut self.ends, 1);
        lengthen(&mut self.text, 2 * PADDING);
        (self.text_len, self.ends[0], self.end_count, self.closed) = (PADDING, PADDING as u32 - 1, 1, 0);
        self.progress = Progress { state, after_cr: after_cr.into(), ..Progress::default() };
        (self.max_fields, self.too_wide, self.keeps_text) = (max_fields, false, keeps_text);
        self.delimiter_rest = u32::from(scanner.table.delimiter_width) - 1;
        self.records.clear();
    }

    /// Forgets the records that are complete, and indexes `bytes`. With `last`, the input ends after them.
    ///
    /// # Panics
    /// If the record that is not complete reaches 2 GiB.
    pub fn advance(&mut self, scanner: &Scanner, bytes: &[u8], last: bool) {
        self.forget_records();
        self.cut_short = false;
        let room = bytes.len() + 2 * 64;
        lengthen(&mut self.closings, bytes.len() / 64 + 3);
        if self.keeps_text {
            assert!(self.text_len + room < QUOTED as usize, "a record is too long for a strip");
            lengthen(&mut self.text, self.text_len + room + PADDING);
            lengthen(&mut self.ends, self.end_count + room);
            scanner.level.run(Index::<true> { strip: self, scanner, bytes, last });
        } else {
            scanner.level.run(Index::<false> { strip: self, scanner, bytes, last });
        }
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

    /// Whether the last of the records is one that the end of the input makes invalid.
    pub fn is_cut_short(&self) -> bool {
        self.cut_short
    }

    /// The line ends since the start. A CRLF counts at its CR.
    pub fn lines(&self) -> u64 {
        self.progress.lines
    }

    /// Whether no field of a record holds a data symbol. The strip must keep its text.
    #[inline]
    pub fn is_empty(&self, record: Record) -> bool {
        let offset = |end: u32| self.ends[end as usize] & !QUOTED;
        let delimiters = record.width.saturating_sub(1) * self.delimiter_rest;
        offset(record.first + record.width) - offset(record.first) == record.width + delimiters
    }

    /// One field of each of `rows`, which are among the records. `narrowest` is the least of their widths.
    /// A field that a row lacks is empty. The strip must keep its text.
    pub fn fields(&mut self, level: Level, rows: &[Record], narrowest: u32, field: u32) -> Fields<'_> {
        assert!(self.keeps_text);
        let ends = &self.ends[..self.end_count];
        let span = |row: &Record| {
            let at = row.first as usize + field as usize;
            let ends = &ends[at..at + 2];
            Span { before: ends[0], end: ends[1] }
        };
        self.spans.clear();
        if field < narrowest && self.delimiter_rest == 0 {
            self.spans.extend(rows.iter().map(span));
        } else {
            self.spans.extend(rows.iter().map(|row| match row.width.saturating_sub(field) {
                0 => Span::EMPTY,
                1 => span(row),
                _ => span(row).shortened(self.delimiter_rest),
            }));
        }
        // SAFETY: the ends ascend, and lie in the text with `PADDING` bytes on either side.
        unsafe { Fields::new(level, &self.text, &mut self.spans) }
    }

    /// Lists the records that end in the first `count` closing blocks.
    #[inline(always)]
    fn close_records(&mut self, count: usize) {
        let mut closed = self.closed;
        for &Closing { marks, ends } in &self.closings[..count] {
            let mut record_ends = marks.record_ends;
            while record_ends != 0 {
                let end = record_ends & record_ends.wrapping_neg();
                let position = ends + ((marks.field_ends | marks.record_ends) & (end - 1)).count_ones();
                let invalid = std::mem::take(&mut self.too_wide) || marks.invalid & end != 0;
                if marks.discards & end == 0 {
                    let width = position - closed - u32::from(marks.field_ends & end == 0);
                    self.records.push(Record {
                        first: closed,
                        width,
                        invalid: invalid || width as usize > self.max_fields,
                    });
                }
                (closed, record_ends) = (position, record_ends ^ end);
            }
        }
        self.closed = closed;
    }
}

/// Writes `base` plus the position of each bit of `bits` to the start of `to`, and anything after them.
#[inline(always)]
fn write_offsets(mut bits: u64, base: u32, to: &mut [u32; 64]) {
    const FEW: usize = 4;
    if bits.count_ones() as usize <= FEW {
        for offset in &mut to[..FEW] {
            *offset = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        return;
    }
    let mut written = 0;
    for (eighth, byte) in (0..).zip(bits.to_le_bytes()) {
        let offsets = POSITIONS[usize::from(byte)].map(|at| base + 8 * eighth + u32::from(at));
        to[written..][..8].copy_from_slice(&offsets);
        written += byte.count_ones() as usize;
    }
}

/// Indexes more text. With `TEXT` it is copied and its ends are listed, else they are counted.
struct Index<'a, const TEXT: bool> {
    strip: &'a mut Strip,
    scanner: &'a Scanner,
    bytes: &'a [u8],
    last: bool,
}

/// A strip's buffers while blocks are added. The counts live here so that they can stay in registers.
struct Writer<'a> {
    text: &'a mut [u8],
    text_len: usize,
    ends: &'a mut [u32],
    end_count: usize,
    closings: &'a mut [Closing],
    closing_count: usize,
    progress: Progress,
}

impl Writer<'_> {
    #[inline(always)]
    fn count_lines<I: Isa>(&mut self, isa: I, bytes: &[u8; 64]) {
        let block = isa.load(bytes);
        let (cr, lf) = (isa.matches(block, b'\r'), isa.matches(block, b'\n'));
        self.progress.lines += u64::from((cr | (lf & !((cr << 1) | self.progress.after_cr))).count_ones());
        self.progress.after_cr = cr >> 63;
    }

    #[inline(always)]
    fn add<I: Isa, const TEXT: bool>(&mut self, isa: I, bytes: &[u8; 64], marks: Marks) {
        let ends = marks.field_ends | marks.record_ends;
        if TEXT {
            self.add_text(isa, bytes, marks, ends);
        }
        self.closings[self.closing_count] = Closing { marks, ends: self.end_count as u32 };
        self.closing_count += usize::from(marks.record_ends != 0);
        self.end_count += ends.count_ones() as usize;
    }

    #[inline(always)]
    fn add_text<I: Isa>(&mut self, isa: I, bytes: &[u8; 64], marks: Marks, mut ends: u64) {
        // Adding a quote's bit to the ones that fill its field carries into the field's end.
        let (sum, carry) = (!ends).carrying_add(marks.quoted, self.progress.in_quoted_field);
        let quoted_ends = sum & ends;
        self.progress.in_quoted_field = carry;

        let base = self.text_len as u32;
        let text = self.text[self.text_len..].first_chunk_mut().expect("room was made");
        let offsets = self.ends[self.end_count..].first_chunk_mut().expect("room was made");
        self.text_len += marks.control.count_zeros() as usize;
        if marks.control | quoted_ends == 0 {
            *text = *bytes;
            return write_offsets(ends, base, offsets);
        }
        isa.compress(bytes, !marks.control, text);
        for offset in offsets.iter_mut().take(ends.count_ones() as usize) {
            let end = ends & ends.wrapping_neg();
            *offset = (base + (!marks.control & (end - 1)).count_ones())
                | if quoted_ends & end == 0 { 0 } else { QUOTED };
            ends ^= end;
        }
    }
}

impl<const TEXT: bool> Task for Index<'_, TEXT> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let Self { strip, scanner, bytes, last } = self;
        let mut writer = Writer {
            text: &mut strip.text,
            text_len: strip.text_len,
            ends: &mut strip.ends,
            end_count: strip.end_count,
            closings: &mut strip.closings,
            closing_count: 0,
            progress: strip.progress,
        };
        let state = scanner.scan(
            isa,
            bytes,
            strip.progress.state,
            #[inline(always)]
            |bytes, marks| {
                writer.count_lines(isa, bytes);
                writer.add::<I, TEXT>(isa, bytes, marks);
            },
        );
        if last {
            let emitted = scanner.table.at_end[usize::from(state) % ROW];
            strip.cut_short = emitted & emit::INVALID != 0;
            writer.add::<I, TEXT>(isa, &[0; 64], Marks::from_flags(1, |flag| (emitted & flag != 0).into()));
        }
        let after_cr = bytes.last().map_or(strip.progress.after_cr, |&byte| (byte == b'\r').into());
        let Writer { text_len, end_count, closing_count, progress, .. } = writer;
        (strip.text_len, strip.end_count, strip.progress) =
            (text_len, end_count, Progress { state, after_cr, ..progress });
        strip.close_records(closing_count);
    }
}
