//! Dates and times in a settled form, whose parts may lie at another place in each field.
//!
//! Every lane takes the form's steps together. It holds the next bytes of its field in a word, moves that on
//! by as much as its own part took, and loads it anew when too few are sure to be left. A month's full name
//! and a fraction of more than six digits are odd.

use parparaw_kernels::value::{LIKELY_YEARS, PIVOT_YEAR, Part, Step, Steps};

use super::calendar::{EPOCH, byte, days, microseconds, pairs};
use super::float::sum_of_bytes;
use super::number::ONES;
use super::{Converted, Lanes, Shortcut};
use crate::arch::{Isa, Words};

const MONTHS: [&[u8; 3]; 12] =
    [b"jan", b"feb", b"mar", b"apr", b"may", b"jun", b"jul", b"aug", b"sep", b"oct", b"nov", b"dec"];

/// One of 16 slots for three letters.
const fn slot(letters: &[u8; 3], factor: u32) -> u32 {
    u32::from_le_bytes([letters[0], letters[1], letters[2], 0]).wrapping_mul(factor) >> 28
}

/// A factor that gives each month a slot of its own, and the month of each slot in four bits, from the top.
const SLOTS: (u32, u64) = {
    let (mut factor, mut months, mut month) = (1_u32, 0_u64, 0);
    while month < MONTHS.len() {
        let shift = 60 - 4 * slot(MONTHS[month], factor);
        if months >> shift & 15 == 0 {
            (months, month) = (months | (month as u64 + 1) << shift, month + 1);
        } else {
            (factor, months, month) = (factor.wrapping_mul(747_796_405).wrapping_add(2_891_336_453), 0, 0);
        }
    }
    (factor, months)
};

/// The low five bits of each month's letter at this place, from the top.
const fn letters(place: usize) -> u64 {
    let (mut letters, mut month) = (0, 0);
    while month < MONTHS.len() {
        letters |= (MONTHS[month][place] as u64 & 31) << (59 - 5 * month);
        month += 1;
    }
    letters
}

#[inline(always)]
fn select<W: Words>(mask: W, chosen: W, other: W) -> W {
    (chosen & mask) | (other & !mask)
}

/// How far each lane has read its field.
struct Cursor<'a, I: Isa> {
    lanes: Lanes<'a, I>,
    /// The next bytes, of which at least `known` are the text's in every lane.
    word: I::Words,
    known: u32,
    at: I::Words,
    end: I::Words,
    odd: I::Words,
}

impl<I: Isa> Cursor<'_, I> {
    #[inline(always)]
    fn number(&self, value: u64) -> I::Words {
        self.at.splat(value)
    }

    /// The word, with at least `count` bytes of the text. They may lie past the field's end, which is found
    /// out after the last step.
    #[inline(always)]
    fn peek(&mut self, count: u32) -> I::Words {
        if self.known < count {
            (self.word, self.known) = (self.lanes.word_within(self.at), 8);
        }
        self.word
    }

    #[inline(always)]
    fn skip(&mut self, count: u32) {
        (self.word, self.known) = (self.word.shr(8 * count), self.known - count);
        self.at = self.at + self.number(count.into());
    }

    #[inline(always)]
    fn symbol(&mut self, symbol: u8) {
        self.odd = self.odd | (byte(self.peek(1), 0) ^ self.number(symbol.into()));
        self.skip(1);
    }

    /// Reads the `count` digits at the start of `pattern`, as pairs.
    #[inline(always)]
    fn digits(&mut self, count: u32, pattern: &[u8; 8]) -> I::Words {
        let Converted { values, odd } = pairs(self.peek(count), pattern);
        self.odd = self.odd | odd;
        self.skip(count);
        values
    }

    #[inline(always)]
    fn two_digits(&mut self) -> I::Words {
        byte(self.digits(2, b"00??????"), 0)
    }

    /// The number, and all ones in the lanes where it has one digit.
    #[inline(always)]
    fn one_or_two_digits(&mut self, is_fixed: bool) -> (I::Words, I::Words) {
        if is_fixed {
            return (self.two_digits(), self.number(0));
        }
        let word = self.peek(2);
        let digits = word ^ self.number(ONES * u64::from(b'0'));
        let (first, second, nine) = (byte(digits, 0), byte(digits, 1), self.number(9));
        let is_short = second.exceeds(nine);
        self.odd = self.odd | first.exceeds(nine);
        (self.word, self.known) = (select(is_short, word.shr(8), word.shr(16)), self.known - 2);
        self.at = self.at + self.number(2) + is_short;
        (select(is_short, first, first.times(10) + second), is_short)
    }

    #[inline(always)]
    fn month_name(&mut self) -> I::Words {
        let name = (self.peek(3) | self.number(0x20_2020)) & self.number(0xff_ffff);
        let month = self.number(SLOTS.1).shl_each(name.times(SLOTS.0).shr(26) & self.number(60)).shr(60);
        // An empty slot gives the month 0, which no date has.
        let place = month.times(5) - self.number(5);
        let spelt = self.number(const { letters(0) }).shl_each(place).shr(59)
            | self.number(const { letters(1) }).shl_each(place).shr(59).shl(8)
            | self.number(const { letters(2) }).shl_each(place).shr(59).shl(16);
        self.odd = self.odd | (name ^ spelt ^ self.number(0x60_6060));
        self.skip(3);
        month
    }

    /// The microseconds after a point.
    #[inline(always)]
    fn fraction(&mut self, is_fixed: bool) -> I::Words {
        let (zero, one) = (self.number(0), self.number(1));
        let has_point = byte(self.peek(1), 0).equals(self.number(b'.'.into())) & self.end.exceeds(self.at);
        if !is_fixed && has_point.is_zero() {
            return zero;
        }
        // The point's byte becomes a zero, and so the first of a run of digits.
        let digits = self.peek(8) ^ self.number(u64::from_le_bytes(*b".0000000"));
        let are_digits = digits.bytes_over(ONES * 9).bytes_equal(0);
        let run = are_digits & !(are_digits + one) & has_point;
        let units = run & self.number(ONES);
        let count = sum_of_bytes(units);
        self.odd = self.odd | count.equals(one) | count.shr(3) | if is_fixed { !has_point } else { zero };
        (self.at, self.known) = (self.at + count, 0);
        (digits & run).shl(8).digits()
    }

    /// All ones in the lanes that say PM.
    #[inline(always)]
    fn half_of_day(&mut self) -> I::Words {
        let half = (self.peek(2) | self.number(0x2020)) & self.number(0xffff);
        let [am, pm] = [*b"am", *b"pm"].map(|letters| u64::from(u16::from_le_bytes(letters)));
        let is_pm = half.equals(self.number(pm));
        self.odd = self.odd | !(is_pm | half.equals(self.number(am)));
        self.skip(2);
        is_pm
    }

    /// The microseconds ahead of UTC, from all the rest.
    #[inline(always)]
    fn zone(&mut self) -> I::Words {
        let (word, len) = (self.peek(6), self.end - self.at);
        let (is_short, has_colon) = (len.equals(self.number(3)), len.equals(self.number(6)));
        let is_utc = (byte(word, 0).equals(self.number(b'Z'.into())) & len.equals(self.number(1)))
            | ((word & self.number(0xff_ffff)).equals(self.number(u64::from_le_bytes(*b"UTC\0\0\0\0\0")))
                & is_short);
        // Each spelling is brought to `+hh:mm`.
        let head = word & self.number(0xff_ffff);
        let without_colon = head | self.number(u64::from(b':') << 24) | word.shr(24).shl(32);
        let full = select(is_short, head | self.number(u64::from_le_bytes(*b"\0\0\0:00\0\0")), without_colon);
        let Converted { values, odd } = pairs(select(has_colon, word, full), b"?00:00??");
        let too_far = values.bytes_over(u64::from_le_bytes([127, 23, 127, 127, 59, 127, 127, 127]))
            & self.number(0xff_0000_ff00);
        let is_behind = byte(word, 0).equals(self.number(b'-'.into()));
        let is_signed = is_behind | byte(word, 0).equals(self.number(b'+'.into()));
        let is_offset = is_signed & (is_short | has_colon | len.equals(self.number(5)));
        self.odd = self.odd | ((odd | too_far | !is_offset) & !is_utc);
        self.at = self.end;
        let distance = (byte(values, 1).times(60) + byte(values, 4)).times(60_000_000) & !is_utc;
        (distance ^ is_behind) - is_behind
    }
}

/// What the values are counted in.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unit {
    Days,
    Microseconds,
}

#[derive(Clone, Copy)]
pub(super) struct Calendar<'a> {
    pub steps: &'a Steps,
    pub unit: Unit,
}

impl Shortcut for Calendar<'_> {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let end = lanes.lengths();
        let (zero, one, twelve) = (end.splat(0), end.splat(1), end.splat(12));
        let mut cursor = Cursor { lanes, word: lanes.word_at(0), known: 8, at: zero, end, odd: zero };
        let (mut year, mut month, mut day, mut is_short) = (end.splat(1970), one, one, zero);
        let (mut hour, mut seconds, mut rest) = (zero, zero, zero);
        for &Step { part, is_fixed, then } in self.steps.as_slice() {
            match part {
                Part::Nothing => {}
                Part::Year => {
                    let pairs = cursor.digits(4, b"0000????");
                    year = byte(pairs, 0).times(100) + byte(pairs, 2);
                }
                Part::ShortYear => {
                    year = cursor.two_digits();
                    year = year
                        + end.splat(1900)
                        + (end.splat(PIVOT_YEAR.into()).exceeds(year) & end.splat(100));
                }
                Part::Month => {
                    let (number, short) = cursor.one_or_two_digits(is_fixed);
                    (month, is_short) = (number, is_short | short);
                }
                Part::Day => {
                    let (number, short) = cursor.one_or_two_digits(is_fixed);
                    (day, is_short) = (number, is_short | short);
                }
                Part::MonthName => month = cursor.month_name(),
                Part::Hour => hour = cursor.one_or_two_digits(is_fixed).0,
                Part::Minute | Part::Second => {
                    let number = cursor.two_digits();
                    cursor.odd = cursor.odd | number.exceeds(end.splat(59));
                    seconds = seconds + number.times(if part == Part::Minute { 60 } else { 1 });
                }
                Part::Fraction => rest = rest + cursor.fraction(is_fixed),
                Part::HalfOfDay => {
                    let is_pm = cursor.half_of_day();
                    cursor.odd = cursor.odd | hour.equals(zero) | hour.exceeds(twelve);
                    hour = (hour & !hour.equals(twelve)) + (is_pm & twelve);
                }
                Part::Zone => rest = rest - cursor.zone(),
            }
            if then != 0 {
                cursor.symbol(then);
            }
        }
        let days = days(year, month, day);
        let is_unlikely =
            end.splat(LIKELY_YEARS.0.into()).exceeds(year) | year.exceeds(end.splat(LIKELY_YEARS.1.into()));
        let odd = cursor.odd
            | days.odd
            | (cursor.at ^ end)
            | (is_short & is_unlikely)
            | hour.exceeds(end.splat(23));
        let values = match self.unit {
            Unit::Days => days.values - end.splat(EPOCH),
            Unit::Microseconds => {
                microseconds(days.values) + (hour.times(3600) + seconds).times(1_000_000) + rest
            }
        };
        Converted { values, odd }
    }
}
