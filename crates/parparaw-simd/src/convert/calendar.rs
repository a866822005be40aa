//! ISO dates, times and timestamps, whose digits stand in fixed places.

use super::{Converted, Lanes, Shortcut};
use crate::arch::{Isa, Words};

/// The days from 1 March of the year 0 to 1970.
pub(super) const EPOCH: u64 = 719_468;
const MICROSECONDS_A_DAY: u64 = 86_400_000_000;

/// Reads a word by a pattern in which `0` is any digit, `?` is any byte and others stand for themselves.
/// Each byte of the values is the two-digit number that starts there.
#[inline(always)]
pub(super) fn pairs<W: Words>(word: W, pattern: &[u8; 8]) -> Converted<W> {
    let bytes = |byte: fn(u8) -> u8| u64::from_le_bytes(pattern.map(byte));
    let digits = (word ^ word.splat(bytes(|byte| byte)))
        & word.splat(bytes(|byte| if byte == b'?' { 0 } else { 0xff }));
    Converted {
        values: digits.shl(3) + digits.shl(1) + digits.shr(8),
        odd: digits.bytes_over(bytes(|byte| if byte == b'0' { 9 } else { 0 })),
    }
}

#[inline(always)]
pub(super) fn byte<W: Words>(word: W, at: u32) -> W {
    word.shr(8 * at) & word.splat(0xff)
}

/// As [`days`], from the word `YYYY-MM-` and a day.
#[inline(always)]
fn iso_days<W: Words>(year_and_month: W, day: W) -> Converted<W> {
    let Converted { values: pairs, odd } = pairs(year_and_month, b"0000-00-");
    let days = days(byte(pairs, 0).times(100) + byte(pairs, 2), byte(pairs, 5), day);
    Converted { odd: odd | days.odd, ..days }
}

/// The microseconds from 1970 to the start of a day that [`days`] gave.
#[inline(always)]
pub(super) fn microseconds<W: Words>(days: W) -> W {
    // A day's microseconds are a 32-bit number times 2^13.
    days.times((MICROSECONDS_A_DAY >> 13) as u32).shl(13) - days.splat(EPOCH * MICROSECONDS_A_DAY)
}

/// The days since 1 March of the year 0. 29 February is odd.
#[inline(always)]
pub(super) fn days<W: Words>(year: W, month: W, day: W) -> Converted<W> {
    let number = |value| day.splat(value);
    let odd =
        year.equals(number(0)) | month.equals(number(0)) | month.exceeds(number(12)) | day.equals(number(0));

    // In a year that starts in March, the leap day comes last, and month m starts on day (979 m + 15) / 32.
    let early = number(3).exceeds(month);
    let (year, february) = (year + early, month.equals(number(2)));
    let scaled = (month - number(3) + (early & number(12))).times(979) + number(15);
    let month_start = scaled.shr(5);
    let month_length = (scaled + number(979)).shr(5) - month_start - (february & number(2));
    let centuries = year.times(5243).shr(19);
    let year_start = year.times(365) + year.shr(2) - centuries + centuries.shr(2);
    Converted { values: year_start + month_start + day - number(1), odd: odd | day.exceeds(month_length) }
}

#[derive(Clone, Copy)]
pub(super) struct Date;

impl Shortcut for Date {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let (lengths, day) = (lanes.lengths(), pairs(lanes.word(8), b"??????00"));
        let Converted { values, odd } = iso_days(lanes.word(10), byte(day.values, 6));
        Converted { values: values - values.splat(EPOCH), odd: odd | day.odd | (lengths ^ lengths.splat(10)) }
    }
}

/// The microseconds since midnight, from the word `hh:mm:ss`.
#[inline(always)]
fn clock<W: Words>(word: W) -> Converted<W> {
    let Converted { values: pairs, odd } = pairs(word, b"00:00:00");
    let too_late = pairs.bytes_over(u64::from_le_bytes([23, 127, 127, 59, 127, 127, 59, 127]));
    let seconds = byte(pairs, 0).times(3600) + byte(pairs, 3).times(60) + byte(pairs, 6);
    Converted { values: seconds.times(1_000_000), odd: odd | too_late }
}

/// The microseconds in the first `lengths` bytes of a word, which are none or a point and up to six digits.
#[inline(always)]
fn fraction<W: Words>(word: W, lengths: W) -> Converted<W> {
    let number = |value| word.splat(value);
    let present = !number(u64::MAX).shl_each(lengths.shl(3));
    let digits = (word ^ number(u64::from_le_bytes(*b".0000000"))) & present;
    let bad_length = lengths.equals(number(1)) | lengths.shr(3);
    let strays = digits.bytes_over(u64::from_le_bytes([0, 9, 9, 9, 9, 9, 9, 9]));
    Converted { values: digits.shl(8).digits(), odd: strays | bad_length }
}

/// A time with seconds and up to six more digits.
#[derive(Clone, Copy)]
pub(super) struct Time;

impl Shortcut for Time {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let (lengths, clock) = (lanes.lengths(), clock(lanes.word_at(0)));
        let fraction = fraction(lanes.word_at(8), lengths - lengths.splat(8));
        Converted { values: clock.values + fraction.values, odd: clock.odd | fraction.odd }
    }
}

/// A timestamp with seconds. With `TAIL` a fraction may follow, and if it is `zoned` a `Z` must.
#[derive(Clone, Copy)]
pub(super) struct Timestamp<const TAIL: bool> {
    pub zoned: bool,
}

impl<const TAIL: bool> Shortcut for Timestamp<TAIL> {
    const STOPS_AT: Option<u64> = if TAIL { None } else { Some(20) };

    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let (lengths, middle) = (lanes.lengths(), lanes.word_at(8));
        let number = |value| lengths.splat(value);
        let (day, clock) = (pairs(middle, b"00??????"), clock(lanes.word_at(11)));
        let days = iso_days(lanes.word_at(0), byte(day.values, 0));
        let separator = !(middle.bytes_equal(b' ') | middle.bytes_equal(b'T')) & number(0xff_0000);
        let rest = lengths - number(19 + u64::from(self.zoned));
        let mut tail = Converted { values: number(0), odd: rest };
        if TAIL {
            tail = fraction(lanes.word_at(19), rest);
            if self.zoned {
                tail.odd = tail.odd | (lanes.word(8).shr(56) ^ number(b'Z'.into()));
            }
        }
        Converted {
            values: microseconds(days.values) + clock.values + tail.values,
            odd: days.odd | day.odd | clock.odd | separator | tail.odd,
        }
    }
}
