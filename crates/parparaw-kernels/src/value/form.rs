//! Values in a spelling that has been settled for their column, such as `3/14/2023 8:30 PM` or `1.234,50`.
//!
//! A form is plain data. The host makes one only if its general reader would take all that the form does,
//! and give the same value. Whatever leaves the form goes to that reader.

use super::digits::{digit, pair};
use super::word::{Word, word};
use super::{Integer, Moment, Parser, Shape, civil_days, clock_seconds, fraction, month, offset, to_f64};

/// How the values of a column are spelt.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(u8)]
pub enum Form {
    /// As their [`Parser`] reads them.
    #[default]
    Plain,
    /// Numbers, some of which have this between groups of three digits.
    Grouped(Mark),
    /// Dates, times or both.
    Calendar(Steps),
}

/// One character in UTF-8, filled up with zeros.
pub type Mark = [u8; 3];

/// What one step reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Part {
    /// Nothing, so that a second symbol can follow the part before.
    Nothing,
    /// Four digits.
    Year,
    /// Two digits, for 1970 to 2069.
    ShortYear,
    /// One digit or two.
    Month,
    /// An English name, in full or as its first three letters.
    MonthName,
    /// One digit or two.
    Day,
    /// One digit or two.
    Hour,
    /// Two digits.
    Minute,
    /// Two digits.
    Second,
    /// A point and up to nine digits, or nothing.
    Fraction,
    /// `AM` or `PM`, which makes the hour one from 1 to 12.
    HalfOfDay,
    /// All the rest, which is `Z`, `UTC` or an offset.
    Zone,
}

/// A part of a date or a time, and what follows it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Step {
    /// The part.
    pub part: Part,
    /// It has no choice of length: a number has two digits, a name three letters, and a fraction is there.
    pub is_fixed: bool,
    /// The symbol after it, or 0 for none.
    pub then: u8,
}

/// The parts of a date, a time or both, in the order in which they are written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Steps {
    shape: Shape,
    len: u8,
    steps: [Step; Self::MOST],
}

/// A date without padding must lie in these years, or it may be a version such as 6.1.7601.
pub const LIKELY_YEARS: (u32, u32) = (1900, 2199);

/// A year of two digits is in the last century from here on.
pub const PIVOT_YEAR: u32 = 70;

impl Steps {
    const MOST: usize = 12;

    /// `None` unless they give a whole date, a time or both, with no part twice and the hour before its half.
    pub fn new(given: &[Step]) -> Option<Self> {
        let count = |parts: &[Part]| given.iter().filter(|step| parts.contains(&step.part)).count();
        let date = [
            count(&[Part::Year, Part::ShortYear]),
            count(&[Part::Month, Part::MonthName]),
            count(&[Part::Day]),
        ];
        let [hour, minute, second, fraction, half, zone] =
            [Part::Hour, Part::Minute, Part::Second, Part::Fraction, Part::HalfOfDay, Part::Zone]
                .map(|part| count(&[part]));
        let shape = match (date, hour, zone) {
            ([1, 1, 1], 0, 0) => Shape::Date,
            ([0, 0, 0], 1, 0) => Shape::Time,
            ([1, 1, 1], 1, 0) => Shape::Local,
            ([1, 1, 1], 1, 1) if matches!(given, [.., Step { part: Part::Zone, then: 0, .. }]) => {
                Shape::Zoned
            }
            _ => return None,
        };
        let place = |part| given.iter().position(|step| step.part == part);
        // A name is a whole run of letters.
        let runs_on = |(at, step): (usize, &Step)| match (step.part, step.then, given.get(at + 1)) {
            (Part::MonthName, 0, Some(next)) => {
                matches!(next.part, Part::Nothing | Part::HalfOfDay | Part::Zone)
            }
            (part, then, _) => part == Part::MonthName && then.is_ascii_alphabetic(),
        };
        if given.iter().enumerate().any(runs_on) {
            return None;
        }
        let is_whole = minute == hour && second <= minute && fraction <= second && half <= hour;
        let mut steps = [Step { part: Part::Nothing, is_fixed: false, then: 0 }; Self::MOST];
        steps.get_mut(..given.len())?.copy_from_slice(given);
        (is_whole && place(Part::HalfOfDay).is_none_or(|half| place(Part::Hour) < Some(half)))
            .then_some(Self { shape, len: given.len() as u8, steps })
    }

    /// Which parts a value has.
    #[inline(always)]
    pub fn shape(&self) -> Shape {
        self.shape
    }

    /// The steps in order.
    #[inline(always)]
    pub fn as_slice(&self) -> &[Step] {
        self.steps.get(..self.len.into()).unwrap_or(&[])
    }

    /// The moment that all of `text` spells.
    #[inline(always)]
    pub fn parse(&self, mut text: &[u8]) -> Option<Moment> {
        // A GPU thread has few registers, so the small numbers share one, a byte for each. The lowest has
        // the digits of the fraction, and a bit for a date without padding.
        const UNPADDED: u32 = 0x80;
        const HOUR: u32 = 8;
        const DAY_OF_MONTH: u32 = 16;
        const MONTH: u32 = 24;
        let (mut small, mut year, mut seconds, mut nanos) = (0, 0, 0, 0);
        for step in self.as_slice() {
            match step.part {
                Part::Nothing => {}
                Part::Year => year = two_digits(&mut text)? * 100 + two_digits(&mut text)?,
                Part::MonthName => small |= month_name(&mut text, step.is_fixed)? << MONTH,
                Part::Fraction => match text {
                    [b'.', rest @ ..] => {
                        let digits;
                        (nanos, digits, text) = fraction(rest)?;
                        small |= u32::from(digits);
                    }
                    _ if step.is_fixed => return None,
                    _ => {}
                },
                Part::HalfOfDay => {
                    let ((&[half, m], rest), hour) = (text.split_first_chunk()?, small >> HOUR & 0xff);
                    if !matches!((half | 0x20, m | 0x20, hour), (b'a' | b'p', b'm', 1..=12)) {
                        return None;
                    }
                    let of_day = if hour == 12 { 0 } else { hour } + if half | 0x20 == b'p' { 12 } else { 0 };
                    (small, text) = (small ^ (hour ^ of_day) << HOUR, rest);
                }
                Part::Zone if matches!(text, [b'U', b'T', b'C']) => text = &[],
                Part::Zone => (seconds, text) = (seconds - offset(text)?, &[]),
                part => {
                    let may_be_short = !step.is_fixed && matches!(part, Part::Month | Part::Day | Part::Hour);
                    let number = match two_digits(&mut text) {
                        Some(number) => number,
                        None if may_be_short => {
                            let (&first, rest) = text.split_first()?;
                            (text, small) = (rest, small | if part == Part::Hour { 0 } else { UNPADDED });
                            digit(first)?
                        }
                        None => return None,
                    };
                    match part {
                        Part::ShortYear => year = number + if number < PIVOT_YEAR { 2000 } else { 1900 },
                        Part::Month => small |= number << MONTH,
                        Part::Day => small |= number << DAY_OF_MONTH,
                        Part::Hour => small |= number << HOUR,
                        _ if number > 59 => return None,
                        Part::Minute => seconds += 60 * number as i32,
                        _ => seconds += number as i32,
                    }
                }
            }
            if step.then != 0 {
                text = text.split_first().filter(|&(&first, _)| first == step.then)?.1;
            }
        }
        let is_likely = small & UNPADDED == 0 || (LIKELY_YEARS.0..=LIKELY_YEARS.1).contains(&year);
        if !text.is_empty() || !is_likely {
            return None;
        }
        let days = match self.shape {
            Shape::Time => 0,
            _ => civil_days(year, small >> MONTH, small >> DAY_OF_MONTH & 0xff)?,
        };
        let clock = clock_seconds(small >> HOUR & 0xff, 0, 0)? as i32 + seconds;
        let seconds = i64::from(days) * super::DAY + i64::from(clock);
        Some(Moment { shape: self.shape, seconds, nanos, digits: (small & 0xf) as u8 })
    }
}

/// Leaves `text` as it is unless it starts with two digits.
#[inline(always)]
fn two_digits(text: &mut &[u8]) -> Option<u32> {
    let (&[tens, ones], rest) = text.split_first_chunk()?;
    pair(tens, ones).inspect(|_| *text = rest)
}

#[inline(always)]
fn month_name(text: &mut &[u8], is_short: bool) -> Option<u32> {
    let (&start, rest) = text.split_first_chunk()?;
    let (mut ending, mut rest): (Word, _) = (0, rest);
    // A word that is full ends no name.
    while let [letter, after @ ..] = rest
        && letter.is_ascii_alphabetic()
        && ending >> 56 == 0
    {
        (ending, rest) = (ending << 8 | Word::from(letter | 0x20), after);
    }
    let month = month(start)?;
    let in_full: Word = match month {
        1 => const { word(b"uary") },
        2 => const { word(b"ruary") },
        3 => const { word(b"ch") },
        4 => const { word(b"il") },
        6 => const { word(b"e") },
        7 => const { word(b"y") },
        8 => const { word(b"ust") },
        9 => const { word(b"tember") },
        10 => const { word(b"ober") },
        11 | 12 => const { word(b"ember") },
        _ => Word::MAX,
    };
    *text = rest;
    (ending == 0 || (!is_short && ending == in_full)).then_some(month)
}

/// A number in groups. It has at most 15 digits, so that a float holds them all.
#[inline(always)]
fn grouped(parser: Parser, [first, second, third]: Mark, text: &[u8]) -> Option<i64> {
    let (negative, mut text) = if let [b'-', rest @ ..] = text { (true, rest) } else { (false, text) };
    let point = if let Parser::Float64 { point, .. } = parser { Some(point) } else { None };
    // `run` counts the digits since the last mark or the point.
    let (mut magnitude, mut digits, mut run, mut is_fraction) = (0_u64, 0_u32, 0_u32, false);
    while let [symbol, rest @ ..] = text {
        text = rest;
        if let Some(digit) = digit(*symbol) {
            (magnitude, digits, run) = (magnitude * 10 + u64::from(digit), digits + 1, run + 1);
            if magnitude == 0 || digits > 15 {
                return None;
            }
            continue;
        }
        let ends_group = run == 3 || (run == digits && (1..3).contains(&run));
        if is_fraction || !ends_group {
            return None;
        }
        is_fraction = Some(*symbol) == point && run < digits;
        text = match text {
            _ if is_fraction => text,
            _ if *symbol != first => return None,
            _ if second == 0 => text,
            [next, rest @ ..] if *next == second && third == 0 => rest,
            [next, last, rest @ ..] if *next == second && *last == third => rest,
            _ => return None,
        };
        run = 0;
    }
    if run == digits || if is_fraction { run == 0 } else { run != 3 } {
        return None;
    }
    match parser {
        Parser::Integer { bytes, signed, .. } => {
            Integer { negative, magnitude }.fit(bytes, signed).map(|bits| bits as i64)
        }
        Parser::Float64 { .. } => {
            let float = to_f64(magnitude, if is_fraction { -i64::from(run) } else { 0 })?;
            Some((float.to_bits() | u64::from(negative) << 63) as i64)
        }
        _ => None,
    }
}

impl Form {
    /// The bits of a value that has the form, for the type of `parser`. The plain form takes no value.
    #[inline(always)]
    pub fn parse(&self, parser: Parser, text: &[u8]) -> Option<i64> {
        /// Nanoseconds reach a little further than this many seconds, with day and month in either order.
        const WELL_WITHIN_NANOS: u64 = 9_150_000_000;
        let moment = match self {
            Self::Plain => return None,
            Self::Grouped(mark) => return grouped(parser, *mark, text),
            Self::Calendar(steps) => steps.parse(text).filter(|moment| parser.takes(moment.shape))?,
        };
        match parser {
            Parser::Time { digits } | Parser::Timestamp { digits, .. } => {
                let fits = moment.digits <= digits
                    && (digits < 9 || moment.seconds.unsigned_abs() < WELL_WITHIN_NANOS);
                moment.ticks(digits).filter(|_| fits)
            }
            _ => Some(moment.seconds / super::DAY),
        }
    }
}
