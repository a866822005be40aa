//! Dates, times and timestamps as ISO 8601 and web server logs write them.

use super::digits::{pair, short_run};
use super::month;
use super::powers::TENS;

/// The seconds in a day.
pub const DAY: i64 = 86_400;

/// Which parts a [`Moment`] is written with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// A date alone.
    Date,
    /// A time alone.
    Time,
    /// A date and a time.
    Local,
    /// A date, a time and a zone.
    Zoned,
}

/// A date, a time or both.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    /// Which parts it has.
    pub shape: Shape,
    /// Whole seconds since 1970, or for a time alone since midnight. With a zone, they are in UTC.
    pub seconds: i64,
    /// The fraction of a second.
    pub nanos: u32,
    /// The digits with which the fraction is written, up to 9.
    pub digits: u8,
}

impl Moment {
    /// The midnight that starts a day, counted from 1970.
    #[inline(always)]
    pub fn midnight(days: i32) -> Self {
        Self { shape: Shape::Date, seconds: i64::from(days) * DAY, nanos: 0, digits: 0 }
    }

    /// This time on a day, at `offset` seconds ahead of UTC if it has a zone.
    #[inline(always)]
    pub fn on(self, days: i32, offset: Option<i32>) -> Self {
        let seconds = i64::from(days) * DAY + self.seconds - i64::from(offset.unwrap_or(0));
        Self { shape: if offset.is_some() { Shape::Zoned } else { Shape::Local }, seconds, ..self }
    }

    /// The moment in units of 10^-`digits` seconds, if that is exact and fits. `digits` is 0, 3, 6 or 9.
    #[inline(always)]
    pub fn ticks(self, digits: u8) -> Option<i64> {
        let (per_second, ticks, lost) = match digits {
            0 => (1, 0, self.nanos),
            3 => (1_000, self.nanos / 1_000_000, self.nanos % 1_000_000),
            6 => (1_000_000, self.nanos / 1_000, self.nanos % 1_000),
            _ => (1_000_000_000, self.nanos, 0),
        };
        let ticks = i128::from(self.seconds) * i128::from(per_second) + i128::from(ticks);
        i64::try_from(ticks).ok().filter(|_| lost == 0)
    }
}

/// The days from 1970 to a date of the years 0 to 9999, if the Gregorian calendar has that date.
#[inline(always)]
pub fn civil_days(year: u32, month: u32, day: u32) -> Option<i32> {
    if year > 9999 || !(1..=12).contains(&month) {
        return None;
    }
    // Odd months are long up to July, and even ones from August.
    let length = match month {
        2 => 28 + u32::from(year.is_multiple_of(if year.is_multiple_of(100) { 400 } else { 4 })),
        _ => 30 + ((month ^ (month >> 3)) & 1),
    };
    // Years start in March here, which puts leap days last, and 400 early, which keeps them positive.
    let (year, month) = if month > 2 { (year + 400, month - 3) } else { (year + 399, month + 9) };
    let before = year * 365 + year / 4 - year / 100 + year / 400 + (month * 153 + 2) / 5;
    const EPOCH: i32 = 865_566;
    (1..=length).contains(&day).then(|| (before + day) as i32 - EPOCH)
}

/// The seconds since midnight. `24:00` and leap seconds are refused, since Arrow would make them another
/// time.
#[inline(always)]
pub fn clock_seconds(hour: u32, minute: u32, second: u32) -> Option<u32> {
    ((hour < 24) & (minute < 60) & (second < 60)).then(|| hour * 3600 + minute * 60 + second)
}

/// `2024-03-14`, as days since 1970.
#[inline(always)]
pub fn date(text: &[u8]) -> Option<i32> {
    let &[c0, c1, y0, y1, b'-', m0, m1, b'-', d0, d1] = text else { return None };
    civil_days(pair(c0, c1)? * 100 + pair(y0, y1)?, pair(m0, m1)?, pair(d0, d1)?)
}

/// The one to nine digits at the start of `text` as nanoseconds, their number, and what follows them.
#[inline(always)]
pub fn fraction(text: &[u8]) -> Option<(u32, u8, &[u8])> {
    let (value, rest) = short_run(0, text);
    let digits = text.len() - rest.len();
    (1..=9).contains(&digits).then(|| ((value * TENS[9 - digits]) as u32, digits as u8, rest))
}

/// `Z`, `+02`, `+0200` or `+02:00`, as seconds ahead of UTC.
#[inline(always)]
pub fn offset(text: &[u8]) -> Option<i32> {
    let (sign, hours, minutes) = match *text {
        [b'Z'] => return Some(0),
        [sign, h0, h1] => (sign, pair(h0, h1)?, 0),
        [sign, h0, h1, m0, m1] | [sign, h0, h1, b':', m0, m1] => (sign, pair(h0, h1)?, pair(m0, m1)?),
        _ => return None,
    };
    let seconds = clock_seconds(hours, minutes, 0)? as i32;
    matches!(sign, b'+' | b'-').then_some(if sign == b'-' { -seconds } else { seconds })
}

/// `08:30`, `08:30:05` or `08:30:05.25` at the start of `text`, and what follows it.
#[inline(always)]
fn time(text: &[u8]) -> Option<(Moment, &[u8])> {
    let (&[h0, h1, b':', m0, m1], rest) = text.split_first_chunk()? else { return None };
    let (second, (nanos, digits, rest)) = match rest {
        [b':', s0, s1, b'.', rest @ ..] => (pair(*s0, *s1)?, fraction(rest)?),
        [b':', s0, s1, rest @ ..] => (pair(*s0, *s1)?, (0, 0, rest)),
        _ => (0, (0, 0, rest)),
    };
    let seconds = clock_seconds(pair(h0, h1)?, pair(m0, m1)?, second)?.into();
    Some((Moment { shape: Shape::Time, seconds, nanos, digits }, rest))
}

/// A date, a time, or both with `T` or a space between and an optional zone. Also a web server's
/// `10/Oct/2023:13:55:36 -0700`.
#[inline(always)]
pub fn moment(text: &[u8]) -> Option<Moment> {
    let (days, clock) = match text {
        [_, _, b':', ..] => (None, text),
        [d0, d1, b'/', m0, m1, m2, b'/', c0, c1, y0, y1, b':', clock @ ..] => {
            let year = pair(*c0, *c1)? * 100 + pair(*y0, *y1)?;
            (Some(civil_days(year, month([*m0, *m1, *m2])?, pair(*d0, *d1)?)?), clock)
        }
        _ => match text.split_at_checked(10)? {
            (day, []) => return date(day).map(Moment::midnight),
            (day, [b'T' | b' ', clock @ ..]) => (Some(date(day)?), clock),
            _ => return None,
        },
    };
    let (time, rest) = time(clock)?;
    match (days, rest) {
        (None, _) => rest.is_empty().then_some(time),
        (Some(days), []) => Some(time.on(days, None)),
        (Some(days), [b' ', zone @ ..] | zone) => Some(time.on(days, Some(offset(zone)?))),
    }
}
