//! Converts one column of a strip, several fields to an instruction.
//!
//! The commonest spellings have shortcuts. A field that its shortcut does not take is odd, and goes to the
//! scalar parser, which defines the right answer.

mod calendar;
mod number;
mod text;

pub use text::TEXT_SLACK;

use parparaw_kernels::value::Parser;

use crate::Level;
use crate::arch::{Isa, Task, Words};
use crate::strip::QUOTED;

/// The bytes that can be read before any field's start and after its end.
pub(crate) const PADDING: usize = 64;
/// The fields that are converted in one step, whatever the number of lanes.
const STEP: usize = 8;

/// A field, by the offsets of the end before it and of its own end. Either may have [`QUOTED`] set.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub(crate) struct Span {
    pub before: u32,
    pub end: u32,
}

impl Span {
    pub const EMPTY: Self = Self { before: PADDING as u32 - 1, end: PADDING as u32 };

    #[inline(always)]
    fn start(self) -> usize {
        (self.before & !QUOTED) as usize + 1
    }

    #[inline(always)]
    fn end(self) -> usize {
        (self.end & !QUOTED) as usize
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.end().wrapping_sub(self.start())
    }

    pub fn shortened(self, by: u32) -> Self {
        Self { end: self.end - by.min(self.len() as u32), ..self }
    }
}

/// One field of each row of a strip.
pub struct Fields<'a> {
    level: Level,
    text: &'a [u8],
    /// The fields, and empty ones up to a multiple of [`STEP`].
    spans: &'a mut [Span],
    count: usize,
}

/// As many fields as there are lanes.
#[derive(Clone, Copy)]
struct Lanes<'a, I> {
    isa: I,
    text: &'a [u8],
    spans: &'a [Span],
}

impl<I: Isa> Lanes<'_, I> {
    /// The eight bytes that start `back` before each field's end.
    #[inline(always)]
    fn word(self, back: usize) -> I::Words {
        assert!(back <= PADDING);
        self.isa.words(
            #[inline(always)]
            |lane| {
                // SAFETY: the text is padded on both sides of every span, as `Fields::new` demands.
                let word = unsafe {
                    self.text.as_ptr().add(self.spans[lane].end() - back).cast::<u64>().read_unaligned()
                };
                u64::from_le(word)
            },
        )
    }

    #[inline(always)]
    fn lengths(self) -> I::Words {
        let spans = self.isa.words(
            #[inline(always)]
            |lane| u64::from(self.spans[lane].before) | (u64::from(self.spans[lane].end) << 32),
        );
        let offset = spans.splat((!QUOTED).into());
        (spans.shr(32) & offset) - (spans & offset) - spans.splat(1)
    }
}

/// The values of some lanes, and anything but zero in those that are odd.
struct Converted<W> {
    values: W,
    odd: W,
}

/// The shortcut for one spelling.
trait Shortcut: Copy {
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words>;
}

/// Converts all fields to values of `WIDTH` bytes.
struct Convert<'a, S, const WIDTH: usize> {
    shortcut: S,
    fields: &'a Fields<'a>,
    values: &'a mut [u8],
    odd: &'a mut [u8],
}

impl<S: Shortcut, const WIDTH: usize> Task for Convert<'_, S, WIDTH> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) {
        let (text, steps) = (self.fields.text, self.fields.spans.as_chunks::<STEP>().0);
        let values = &mut self.values.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<STEP>().0[..steps.len()];
        for ((spans, values), odd) in steps.iter().zip(values).zip(self.odd) {
            let mut taken = 0;
            for first in (0..STEP / I::Words::LANES).map(|group| group * I::Words::LANES) {
                let converted = self.shortcut.convert(Lanes { isa, text, spans: &spans[first..] });
                for (value, lane) in
                    values[first..][..I::Words::LANES].iter_mut().zip(converted.values.lanes())
                {
                    value.copy_from_slice(&lane.to_le_bytes()[..WIDTH]);
                }
                taken |= converted.odd.zero_lanes() << first;
            }
            *odd = !taken as u8;
        }
    }
}

/// Parses the odd fields one by one, and clears the bits of those that have a value.
struct ParseOdd<'a, P> {
    parse: P,
    width: usize,
    fields: &'a Fields<'a>,
    values: &'a mut [u8],
    odd: &'a mut [u8],
}

impl<P: Fn(&[u8]) -> Option<i128>> Task for ParseOdd<'_, P> {
    type Output = ();

    #[inline(always)]
    fn run<I: Isa>(self, _: I) {
        for (word, odd) in self.odd.as_chunks_mut().0.iter_mut().enumerate() {
            let (mut left, mut refused) = (u64::from_le_bytes(*odd), 0);
            while left != 0 {
                let bit = left.trailing_zeros();
                let row = 64 * word + bit as usize;
                match ((self.parse)(self.fields.get(row).0), self.width) {
                    (Some(bits), 8) => {
                        self.values[8 * row..][..8].copy_from_slice(&(bits as u64).to_le_bytes())
                    }
                    (Some(bits), width) => {
                        self.values[width * row..][..width].copy_from_slice(&bits.to_le_bytes()[..width])
                    }
                    (None, _) => refused |= 1 << bit,
                }
                left &= left - 1;
            }
            *odd = u64::to_le_bytes(refused);
        }
    }
}

impl<'a> Fields<'a> {
    /// The most values that [`Fields::convert`] writes after the last field's.
    pub const SLACK: usize = STEP - 1;

    /// # Safety
    /// No span may end before it starts, and `text` must have [`PADDING`] bytes before and after each.
    pub(crate) unsafe fn new(level: Level, text: &'a [u8], spans: &'a mut Vec<Span>) -> Self {
        let count = spans.len();
        spans.resize(count.next_multiple_of(STEP), Span::EMPTY);
        Self { level, text, spans, count }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// A row's data symbols, and whether its field was quoted.
    #[inline(always)]
    pub fn get(&self, row: usize) -> (&'a [u8], bool) {
        let span = self.spans[row];
        (&self.text[span.start()..span.end()], span.end & QUOTED != 0)
    }

    /// Makes a row's field empty.
    pub fn clear(&mut self, row: usize) {
        self.spans[row] = Span::EMPTY;
    }

    /// Writes what `parser` gives for each row, and anything for up to [`Fields::SLACK`] more. Sets
    /// `refused` to a bitmap of the rows for which it gives nothing.
    pub fn convert(&self, parser: Parser, values: &mut [u8], refused: &mut Vec<u8>) {
        refused.clear();
        refused.resize(self.spans.len() / STEP, u8::MAX);
        macro_rules! shortcut {
            ($shortcut:expr, $width:literal) => {
                self.level.run(Convert::<_, $width> {
                    shortcut: $shortcut,
                    fields: self,
                    values,
                    odd: refused,
                })
            };
        }
        match parser {
            Parser::Integer { bytes: 1, signed, .. } => shortcut!(number::Integer::new(8, signed), 1),
            Parser::Integer { bytes: 2, signed, .. } => shortcut!(number::Integer::new(16, signed), 2),
            Parser::Integer { bytes: 4, signed, .. } => shortcut!(number::Integer::new(32, signed), 4),
            Parser::Integer { signed, .. } => shortcut!(number::Integer::new(64, signed), 8),
            Parser::Float64 { point, .. } => shortcut!(number::Float { point }, 8),
            Parser::Bool => shortcut!(number::Boolean, 1),
            Parser::Date => shortcut!(calendar::Date, 4),
            Parser::Timestamp { digits: 6, zoned: false } => shortcut!(calendar::Timestamp, 8),
            _ => {}
        }
        self.finish_bitmap(refused);
        match parser {
            // Long floats are the one common case here, so they get a loop of their own.
            Parser::Float64 { point, strict } => self.parse_odd(
                8,
                values,
                refused,
                #[inline(always)]
                |text| Parser::Float64 { point, strict }.parse(text),
            ),
            _ => self.parse_odd(parser.width(), values, refused, |text| parser.parse(text)),
        }
    }

    fn parse_odd(
        &self,
        width: usize,
        values: &mut [u8],
        odd: &mut [u8],
        parse: impl Fn(&[u8]) -> Option<i128>,
    ) {
        self.level.run(ParseOdd { parse, width, fields: self, values, odd });
    }

    /// Clears a bitmap's bits past the last row, and fills it up to whole words.
    fn finish_bitmap(&self, bitmap: &mut Vec<u8>) {
        if let Some(last) = bitmap.last_mut() {
            *last &= u8::MAX >> (self.spans.len() - self.count);
        }
        bitmap.resize(bitmap.len().next_multiple_of(8), 0);
    }
}

/// The rows whose bits are set in a bitmap that [`Fields`] made.
#[inline(always)]
pub fn rows_in(bitmap: &[u8]) -> impl Iterator<Item = usize> {
    bitmap.as_chunks().0.iter().enumerate().flat_map(|(word, bits)| {
        let mut bits = u64::from_le_bytes(*bits);
        std::iter::from_fn(move || {
            let bit = std::num::NonZero::new(bits)?.trailing_zeros() as usize;
            bits &= bits - 1;
            Some(64 * word + bit)
        })
    })
}
