//! Dates and times as people spell them: day or month first, month names, AM and PM, named zones.

use parparaw_kernels::value::{self, Moment, Shape};

use super::class;
use crate::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// From the day on which 1970 began.
const WEEKDAYS: [&str; 7] = ["thursday", "friday", "saturday", "sunday", "monday", "tuesday", "wednesday"];

/// What is left to read of a value. A method that finds nothing may leave it anywhere, unless it is
/// called through [`Cursor::attempt`].
#[derive(Clone, Copy)]
pub(super) struct Cursor<'a>(pub &'a [u8]);

impl<'a> Cursor<'a> {
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let start = *self;
        read(self).or_else(|| {
            *self = start;
            None
        })
    }

    fn take_while(&mut self, wanted: impl Fn(&u8) -> bool) -> &'a [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|symbol| wanted(symbol)).count());
        taken
    }

    /// Takes the first of `words` that is next, in any case, and gives its position. It never splits a
    /// run of letters, since the device tells text from dates by whole runs.
    fn word(&mut self, words: &[&str]) -> Option<usize> {
        let is_next = |word: &&str| {
            self.0.split_at_checked(word.len()).is_some_and(|(next, after)| {
                next.eq_ignore_ascii_case(word.as_bytes())
                    && ![next.last(), after.first()].iter().all(|it| it.is_some_and(u8::is_ascii_alphabetic))
            })
        };
        let found = words.iter().position(is_next)?;
        self.0 = &self.0[words[found].len()..];
        Some(found)
    }

    fn symbol(&mut self, symbols: &[u8]) -> Option<u8> {
        let (&first, rest) = self.0.split_first().filter(|(first, _)| symbols.contains(first))?;
        self.0 = rest;
        Some(first)
    }

    /// Skips spaces, among them the no-break ones that some systems put before AM and PM.
    fn spaces(&mut self) -> bool {
        std::iter::from_fn(|| self.word(&[" ", "\u{a0}", "\u{202f}"])).count() > 0
    }

    /// A number of up to four digits, and how many it has.
    fn number(&mut self) -> Option<(u32, usize)> {
        let digits = self.take_while(u8::is_ascii_digit);
        let append = |value, digit: &u8| value * 10 + u32::from(digit - b'0');
        (1..=4).contains(&digits.len()).then(|| (digits.iter().fold(0, append), digits.len()))
    }

    fn digits(&mut self, lengths: std::ops::RangeInclusive<usize>) -> Option<u32> {
        self.number().filter(|(_, length)| lengths.contains(length)).map(|(value, _)| value)
    }

    /// The position of the one of `names` that is next, in full or cut to three or four letters.
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let letters = self.take_while(u8::is_ascii_alphabetic);
        let fits = |name: &&str| {
            let start =
                name.as_bytes().get(..letters.len()).filter(|start| start.eq_ignore_ascii_case(letters));
            start.is_some_and(|start| start.len() == name.len() || matches!(start.len(), 3 | 4))
        };
        let found = names.iter().position(fits)?;
        self.symbol(b".");
        Some(found as u32)
    }

    /// What stands between the parts of a date with a month's name, which may be nothing.
    fn gap(&mut self) -> &mut Self {
        self.symbol(b"-/.,");
        self.spaces();
        self
    }

    fn day(&mut self) -> Option<u32> {
        let day = self.digits(1..=2)?;
        self.word(&["st", "nd", "rd", "th"]);
        Some(day)
    }

    fn month(&mut self) -> Option<u32> {
        self.name(&MONTHS).map(|month| month + 1)
    }

    /// `14 Mar 2024`, `March 14th, 2024` or `2024-Mar-14`.
    fn named_date(&mut self) -> Option<Date> {
        let (day, month, (year, length)) = None
            .or_else(|| self.attempt(|it| Some((it.day()?, it.gap().month()?, it.gap().number()?))))
            .or_else(|| {
                let (month, day) = self.attempt(|it| Some((it.month()?, it.gap().day()?)))?;
                Some((day, month, self.gap().number()?))
            })
            .or_else(|| {
                let (year, month) = (self.digits(4..=4)?, self.gap().month()?);
                Some((self.gap().day()?, month, (year, 4)))
            })?;
        matches!(length, 2 | 4).then_some(Date {
            year,
            day,
            month,
            order: Order::Clear,
            short_year: length == 2,
        })
    }

    /// `2024/03/14`, `14.03.2024` or `3-14-2024`.
    fn numeric_date(&mut self) -> Option<Date> {
        let (first, mark) = (self.number()?, self.symbol(b"-/.")?);
        let (second, _, third) = (self.number()?, self.symbol(&[mark])?, self.number()?);
        let (year, day, month, order) = match (first.1, second.1, third.1) {
            (4, 1..=2, 1..=2) => (first, third, second, Order::Clear),
            (1..=2, 1..=2, 2 | 4) if mark == b'.' => (third, first, second, Order::Dotted),
            (1..=2, 1..=2, 2 | 4) => (third, first, second, Order::Unclear),
            _ => return None,
        };
        // Without leading zeros, 2024.1.2 and 6.1.7601 are versions, though 1.2.2024 is a date.
        let is_likely = (1900..2200).contains(&year.0) && (mark, order) != (b'.', Order::Clear);
        (mark == b'/' || day.1 + month.1 == 4 || is_likely).then_some(Date {
            year: year.0,
            day: day.0,
            month: month.0,
            order,
            short_year: year.1 == 2,
        })
    }

    /// The digits of a second's fraction as nanoseconds, and their number. Any past the ninth are zeros.
    pub fn fraction(&mut self) -> Option<(u32, u8)> {
        let digits = self.take_while(u8::is_ascii_digit);
        let (kept, dropped) = digits.split_at(digits.len().min(9));
        let (nanos, digits, _) = value::fraction(kept)?;
        dropped.iter().all(|&digit| digit == b'0').then_some((nanos, digits))
    }

    /// `8:30`, `08:30:05,25` or `1:05 PM`.
    fn time(&mut self) -> Option<Moment> {
        let (hour, _, minute) = (self.digits(1..=2)?, self.symbol(b":")?, self.digits(2..=2)?);
        let (mut second, mut fraction) = (0, (0, 0));
        if self.symbol(b":").is_some() {
            second = self.digits(2..=2)?;
            if self.symbol(b".,").is_some() {
                fraction = self.fraction()?;
            }
        }
        let half_of_day = self.attempt(|it| {
            it.spaces();
            it.word(&["am", "pm", "a.m.", "p.m."])
        });
        let hour = match half_of_day {
            Some(half) if (1..=12).contains(&hour) => hour % 12 + 12 * (half as u32 % 2),
            Some(_) => return None,
            None => hour,
        };
        let (seconds, (nanos, digits)) = (value::clock_seconds(hour, minute, second)?.into(), fraction);
        Some(Moment { shape: Shape::Time, seconds, nanos, digits })
    }

    /// `UTC`, `GMT`, `Z`, `+02:00` or `GMT+0200`, as seconds ahead of UTC. Other names are ambiguous.
    pub fn zone(&mut self) -> Option<i32> {
        let named = self.word(&["utc", "gmt", "z"]);
        let start = self.0;
        if self.symbol(b"+-").is_none() {
            return named.map(|_| 0);
        }
        let length = self.take_while(|&symbol| symbol.is_ascii_digit() || symbol == b':').len();
        value::offset(&start[..=length])
    }
}

/// How far a date's spelling tells the day from the month.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Order {
    Clear,
    /// Two numbers before the year, with dots.
    Dotted,
    /// Two numbers before the year, with slashes or dashes.
    Unclear,
}

/// A date, which unless its order is clear is as read with the day first.
#[derive(Clone, Copy)]
struct Date {
    year: u32,
    month: u32,
    day: u32,
    order: Order,
    short_year: bool,
}

/// The parts of a value.
#[derive(Default)]
struct Written {
    weekday: Option<u32>,
    date: Option<Date>,
    time: Option<Moment>,
    offset: Option<i32>,
}

impl Written {
    fn read(value: &[u8]) -> Option<Self> {
        let (mut cursor, mut written) = (Cursor(value), Self::default());
        written.time = cursor.attempt(Cursor::time);
        if written.time.is_none() {
            written.weekday = cursor.attempt(|it| it.name(&WEEKDAYS).inspect(|_| _ = it.gap()));
            written.date = Some(cursor.attempt(Cursor::numeric_date).or_else(|| cursor.named_date())?);
            if cursor.word(&["t", ":", ", ", " at "]).is_some() | cursor.spaces() {
                written.time = Some(cursor.time()?);
                cursor.spaces();
                written.offset = cursor.attempt(Cursor::zone);
            }
        }
        cursor.0.is_empty().then_some(written)
    }

    fn moment(&self, order: DateOrder) -> Option<Moment> {
        let Some(date) = self.date else { return self.time };
        let swapped = date.order != Order::Clear && order == DateOrder::Mdy;
        let (month, day) = if swapped { (date.day, date.month) } else { (date.month, date.day) };
        let days = value::civil_days(date.year, month, day)?;
        let on_its_weekday = self.weekday.is_none_or(|weekday| days.rem_euclid(7) as u32 == weekday);
        on_its_weekday.then(|| self.time.map_or(Moment::midnight(days), |time| time.on(days, self.offset)))
    }
}

/// What a column does with a date such as `02/06/2031`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Reading {
    /// It has had none so far, and the first would tell something new.
    Refuse,
    In(DateOrder),
    /// It takes those that can be read in only one way, and dotted ones with the day first.
    Evident,
}

/// The moment that `value` spells.
pub(super) fn parse(value: &[u8], reading: Reading) -> Option<Moment> {
    let written = Written::read(value)?;
    let order = match written.date {
        Some(Date { short_year: true, .. }) => return None,
        Some(date) => date.order,
        None => Order::Clear,
    };
    match (order, reading) {
        (Order::Clear, _) | (Order::Dotted, Reading::Evident) => written.moment(DateOrder::Dmy),
        (_, Reading::In(order)) => written.moment(order),
        (_, Reading::Refuse) => None,
        (_, Reading::Evident) => match (written.moment(DateOrder::Dmy), written.moment(DateOrder::Mdy)) {
            (Some(one), Some(other)) if one != other => None,
            (one, other) => one.or(other),
        },
    }
}

/// The classes of a date or time that the device does not know.
pub(super) fn classify(value: &[u8]) -> Option<u64> {
    let written = Written::read(value)?;
    let classes = |order| written.moment(order).map(class::of_moment);
    let Some(date) = written.date else { return classes(DateOrder::Dmy) };
    let classes = match (classes(DateOrder::Dmy), classes(DateOrder::Mdy)) {
        (clear, _) if date.order == Order::Clear => clear?,
        (Some(one), Some(other)) => one | other | class::EITHER_ORDER,
        (Some(classes), None) => classes | class::DAY_FIRST,
        (None, classes) => classes? | class::MONTH_FIRST,
    };
    let dotted = if date.order == Order::Dotted { class::DOTTED } else { 0 };
    Some(classes | dotted | if date.short_year { class::SHORT_YEAR } else { 0 })
}
