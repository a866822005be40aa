//! Converts one column of a strip, several fields to an instruction.
//!
//! The commonest spellings have shortcuts. A field that its shortcut does not take is odd, and goes to the
//! scalar parser, which defines the right answer.

mod calendar;
mod float;
mod form;
mod grouped;
mod nulls;
mod number;
mod powers;
mod scientific;
mod text;
mod utf8;

pub use text::TEXT_SLACK;
pub use utf8::Validity;

use parparaw_kernels::value::{Form, Parser};

use self::calendar::{Date, Time, Timestamp};
use self::float::Float;
use self::form::{Calendar, Unit};
use self::grouped::Grouped;
use self::number::{AnyInteger, Boolean, Integer, Natural};
use self::scientific::Scientific;
use crate::Level;
use crate::arch::{Isa, Number, Task, Words};
use crate::scan::members;
use crate::strip::QUOTED;

/// The bytes that can be read before any field's start and after its end.
pub(crate) const PADDING: usize = 64;
/// The fields that are converted in one step, whatever the number of lanes.
const STEP: usize = 8;

/// A field: the offset of the end before it in the low half, and of its own end in the high half. Either may
/// have [`QUOTED`] set.
#[derive(Clone, Copy, Debug)]
#[repr(transparent)]
pub(crate) struct Span(u64);

impl Number for Span {}

impl Span {
    pub const EMPTY: Self = Self::between([PADDING as u32 - 1, PADDING as u32]);

    #[inline(always)]
    pub const fn between([before, end]: [u32; 2]) -> Self {
        Self(before as u64 | ((end as u64) << 32))
    }

    #[inline(always)]
    fn start(self) -> usize {
        (self.0 as u32 & !QUOTED) as usize + 1
    }

    #[inline(always)]
    fn end(self) -> usize {
        ((self.0 >> 32) as u32 & !QUOTED) as usize
    }

    #[inline(always)]
    fn is_quoted(self) -> bool {
        self.0 >> 63 != 0
    }

    #[inline(always)]
    fn len(self) -> usize {
        self.end().wrapping_sub(self.start())
    }

    pub fn shortened(self, by: u32) -> Self {
        Self(self.0 - (u64::from(by).min(self.len() as u64) << 32))
    }
}

/// One field of each row of a strip.
pub struct Fields<'a> {
    level: Level,
    text: &'a [u8],
    /// The fields, and empty ones up to a multiple of [`STEP`].
    spans: &'a mut [Span],
    count: usize,
    form: &'a Form,
    nulls: &'a [Box<[u8]>],
}

/// Two sets of rows, as bitmaps that are filled up to whole 64-bit words with zeros.
#[derive(Debug, Default)]
pub struct RowSets {
    /// The rows whose field is empty and not quoted, or was found to spell null.
    pub blank: Vec<u8>,
    /// Other rows that need a look from the caller.
    pub open: Vec<u8>,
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
        self.gather(|_, span| span.end() - back)
    }

    /// The eight bytes from `offset` on in each field, or past its end.
    #[inline(always)]
    fn word_at(self, offset: usize) -> I::Words {
        assert!(offset + 8 <= PADDING);
        self.gather(|_, span| span.start() + offset)
    }

    /// The eight bytes from its own offset on in each field, or from the field's end if that is earlier.
    #[inline(always)]
    fn word_within(self, offsets: I::Words) -> I::Words {
        let offsets = offsets.lanes();
        self.gather(|lane, span| span.end().min(span.start() + offsets[lane] as u8 as usize))
    }

    /// `place` must stay within a field and the padding around it.
    #[inline(always)]
    fn gather(self, place: impl Fn(usize, Span) -> usize) -> I::Words {
        self.isa.words(
            #[inline(always)]
            |lane| {
                // SAFETY: the reference is valid. A plain read would be taken from the vector of spans
                // instead, which is slower than loading it again.
                let span = unsafe { std::ptr::read_volatile(&self.spans[lane]) };
                // SAFETY: the text is padded on both sides of every span, as `Fields::new` demands.
                let word =
                    unsafe { self.text.as_ptr().add(place(lane, span)).cast::<u64>().read_unaligned() };
                u64::from_le(word)
            },
        )
    }

    #[inline(always)]
    fn lengths(self) -> I::Words {
        let spans = self.isa.read(self.spans);
        (spans.shr(32) - spans - spans.splat(1)) & spans.splat((!QUOTED).into())
    }

    /// Zero in the lanes whose field is empty and not quoted.
    #[inline(always)]
    fn not_blank(self) -> I::Words {
        self.lengths() | self.isa.read(self.spans).shr(63)
    }
}

/// The values of some lanes, and anything but zero in those that are odd.
struct Converted<W> {
    values: W,
    odd: W,
}

/// The shortcut for one spelling.
trait Shortcut: Copy {
    /// The length of a field at which the shortcut stops, so that one for longer fields can go on.
    const STOPS_AT: Option<u64> = None;

    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words>;
}

/// One of several shortcuts, each of which takes more than the one before.
trait Stage: Copy {
    /// Converts some fields, and gives anything but zero in the lanes at which the next stage must go on.
    fn attempt<I: Isa>(self, lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words);
}

impl<S: Shortcut> Stage for S {
    #[inline(always)]
    fn attempt<I: Isa>(self, lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words) {
        let lengths = lanes.lengths();
        let stops = match S::STOPS_AT {
            Some(stop) => lengths.exceeds(lengths.splat(stop - 1)),
            None => lengths.splat(0),
        };
        (self.convert(lanes), stops)
    }
}

/// Converts the fields from the step `first` on to values of `WIDTH` bytes, and returns the step at which
/// it stopped. An odd field's value is zero. Without `WRITES`, the compiler drops all that only values need.
struct Convert<'a, S, const WIDTH: usize, const WRITES: bool> {
    shortcut: S,
    fields: &'a Fields<'a>,
    first: usize,
    values: &'a mut [u8],
    odd: &'a mut [u8],
}

impl<S: Stage, const WIDTH: usize, const WRITES: bool> Task for Convert<'_, S, WIDTH, WRITES> {
    type Output = usize;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> usize {
        let (text, steps) = (self.fields.text, self.fields.spans.as_chunks::<STEP>().0);
        let values = self.values.as_chunks_mut::<WIDTH>().0.as_chunks_mut::<STEP>().0;
        let values = &mut values[..if WRITES { steps.len() } else { 0 }];
        let odd = &mut self.odd[..steps.len()];
        for step in self.first..steps.len() {
            let (mut taken, mut stops) = (0, isa.words(|_| 0));
            for group in 0..STEP / I::Words::LANES {
                let first = group * I::Words::LANES;
                let lanes = Lanes { isa, text, spans: &steps[step][first..] };
                let (Converted { values: converted, odd }, stop) = self.shortcut.attempt(lanes);
                stops = stops | stop;
                let (fine, converted) = (odd.zero_lanes(), converted & odd.equals(odd.splat(0)));
                if WRITES {
                    let values = &mut values[step][first..][..I::Words::LANES];
                    for (value, lane) in values.iter_mut().zip(converted.lanes()) {
                        value.copy_from_slice(&lane.to_le_bytes()[..WIDTH]);
                    }
                }
                taken |= fine << first;
            }
            if !stops.is_zero() {
                return step;
            }
            odd[step] = !taken as u8;
        }
        steps.len()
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
            let mut refused = 0;
            for bit in members(u64::from_le_bytes(*odd)) {
                let row = 64 * word + bit;
                match ((self.parse)(self.fields.get(row).0), self.width) {
                    (Some(bits), 8) => {
                        self.values[8 * row..][..8].copy_from_slice(&(bits as u64).to_le_bytes())
                    }
                    (Some(bits), width) => {
                        self.values[width * row..][..width].copy_from_slice(&bits.to_le_bytes()[..width])
                    }
                    (None, _) => refused |= 1 << bit,
                }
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
        Self { level, text, spans, count, form: &Form::Plain, nulls: &[] }
    }

    /// The same fields, whose values are converted by this form. Numbers need not have its groups, but a
    /// date or a time that leaves it is refused.
    #[must_use]
    pub fn in_form(self, form: &'a Form) -> Self {
        Self { form, ..self }
    }

    /// The number of rows.
    pub fn count(&self) -> usize {
        self.count
    }

    /// A row's data symbols, and whether its field was quoted.
    #[inline(always)]
    pub fn get(&self, row: usize) -> (&'a [u8], bool) {
        let span = self.spans[row];
        (&self.text[span.start()..span.end()], span.is_quoted())
    }

    /// Makes a row's field empty.
    pub fn clear(&mut self, row: usize) {
        self.spans[row] = Span::EMPTY;
    }

    /// Writes what `parser` gives for each row or else zero, and anything for up to [`Fields::SLACK`] more.
    /// The rows for which it gives nothing are blank or open.
    pub fn convert(&self, parser: Parser, values: &mut [u8], rows: &mut RowSets) {
        self.run::<true>(parser, values, rows);
    }

    /// Finds the same rows as [`Fields::convert`], and no values.
    pub fn check(&self, parser: Parser, rows: &mut RowSets) {
        self.run::<false>(parser, &mut [], rows);
    }

    fn run<const WRITES: bool>(&self, parser: Parser, values: &mut [u8], rows: &mut RowSets) {
        let (mut odd, mut first) = (std::mem::take(&mut rows.open), 0);
        odd.clear();
        odd.resize(self.spans.len() / STEP, u8::MAX);
        macro_rules! shortcuts {
            ($width:literal: $($shortcut:expr),+) => {{$(
                if first < odd.len() {
                    let odd = &mut odd;
                    first = self.level.run(Convert::<_, $width, WRITES> { shortcut: $shortcut, fields: self, first, values, odd });
                }
            )+}};
        }
        match parser {
            _ if let Form::Calendar(steps) = self.form => match parser {
                _ if !parser.takes(steps.shape()) => {}
                Parser::Date => shortcuts!(4: Calendar { steps, unit: Unit::Days }),
                Parser::Time { digits: 6 } | Parser::Timestamp { digits: 6, .. } => {
                    shortcuts!(8: Calendar { steps, unit: Unit::Microseconds });
                }
                _ => {}
            },
            Parser::Integer { bytes: 8, signed: true, .. }
                if let &Form::Grouped([mark, 0, 0]) = self.form =>
            {
                shortcuts!(8: Grouped { mark, point: None });
            }
            Parser::Float64 { point, .. } if let &Form::Grouped([mark, 0, 0]) = self.form => {
                shortcuts!(8: Grouped { mark, point: Some(point) });
            }
            Parser::Integer { bytes: 1, signed, .. } => shortcuts!(1: Integer::<1>::new(8, signed)),
            Parser::Integer { bytes: 2, signed, .. } => shortcuts!(2: Integer::<1>::new(16, signed)),
            Parser::Integer { bytes: 4, signed, .. } => {
                shortcuts!(4: Integer::<1>::new(32, signed), Integer::<2>::new(32, signed));
            }
            Parser::Integer { signed: true, .. } => shortcuts!(8: Natural, AnyInteger::<1>, AnyInteger::<2>),
            Parser::Integer { signed, .. } => {
                shortcuts!(8: Integer::<1>::new(64, signed), Integer::<2>::new(64, signed));
            }
            Parser::Float64 { point, .. } if self.has_exponents() => {
                shortcuts!(8: Scientific::<1> { point }, Scientific::<3> { point })
            }
            Parser::Float64 { point, .. } => {
                shortcuts!(8: Float::<1, 1> { point }, Float::<2, 1> { point }, Float::<2, 2> { point });
                shortcuts!(8: Float::<3, 1> { point }, Float::<3, 3> { point });
            }
            Parser::Bool => shortcuts!(1: Boolean),
            Parser::Date => shortcuts!(4: Date),
            Parser::Time { digits: 6 } => shortcuts!(8: Time),
            Parser::Timestamp { digits: 6, zoned: true } => shortcuts!(8: Timestamp::<true> { zoned: true }),
            Parser::Timestamp { digits: 6, zoned } => {
                shortcuts!(8: Timestamp::<false> { zoned }, Timestamp::<true> { zoned })
            }
            _ => {}
        }
        let width = if WRITES { parser.width() } else { 0 };
        values[width * self.count.min(STEP * first)..width * self.count].fill(0);
        self.finish_bitmap(&mut odd);
        rows.blank.clear();
        rows.blank.resize(odd.len(), 0);
        rows.open = odd;
        if rows.open.iter().fold(0, |any, bits| any | bits) == 0 {
            return;
        }
        self.close_blanks(rows);
        let refused = &mut rows.open;
        match parser {
            _ if *self.form != Form::Plain => self.parse_odd(width, values, refused, |text| {
                let plain = || parser.parse(text).filter(|_| matches!(self.form, Form::Grouped(_)));
                self.form.parse(parser, text).map(i128::from).or_else(plain)
            }),
            // Long floats are the one common case here, so they get a loop of their own.
            Parser::Float64 { point, strict } => self.parse_odd(
                if WRITES { 8 } else { 0 },
                values,
                refused,
                #[inline(always)]
                |text| Parser::Float64 { point, strict }.parse(text),
            ),
            _ => self.parse_odd(width, values, refused, |text| parser.parse(text)),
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
    bitmap
        .as_chunks()
        .0
        .iter()
        .enumerate()
        .flat_map(|(word, bits)| members(u64::from_le_bytes(*bits)).map(move |bit| 64 * word + bit))
}
