//! Dates and times read by a user's `strftime` pattern.

use std::fmt::Write;

use chrono::format::{Fixed, Item, Numeric, Parsed, StrftimeItems, parse_and_remainder};
use chrono::{DateTime, Datelike, Timelike};
use parparaw_kernels::value::{self, Moment, Part, Shape, Steps};

use super::calendar::Cursor;
use super::form::Sketch;
use crate::error::quoted;
use crate::{Error, Result};

/// A pattern that can give a whole date, a time or both.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Pattern {
    items: Vec<Item<'static>>,
    pub shape: Shape,
    /// It asks for nine fractional digits.
    pub nanos: bool,
}

impl Pattern {
    pub fn new(text: &str) -> Result<Self> {
        let refuse = |why: &str| Error::usage(format!("the --date-format pattern {} {why}", quoted(text)));
        let items = StrftimeItems::new(text).parse_to_owned().map_err(|_| refuse("is not valid strftime"))?;
        // What a pattern gives is learnt by reading back a moment that it has written.
        let mut sample = String::new();
        let moment = DateTime::from_timestamp(1_710_405_005, 0).unwrap_or_default();
        let written = write!(sample, "{}", moment.format_with_items(items.iter()));
        let mut pattern = Self { items, shape: Shape::Date, nanos: text.contains("9f") };
        let moment = written.ok().and_then(|()| pattern.parse(sample.as_bytes()));
        pattern.shape = moment.ok_or_else(|| refuse("gives no whole date or time"))?.shape;
        Ok(pattern)
    }

    /// The steps of the values that it mostly takes, if it has only items that a form knows.
    pub fn steps(&self) -> Option<Steps> {
        let (mut sketch, mut items, mut halves) = (Sketch::default(), self.items.iter().peekable(), 0);
        while let Some(item) = items.next() {
            let (part, is_fixed) = match item {
                Item::OwnedLiteral(text) if **text == *"." && items.next_if(is_nanosecond).is_some() => {
                    (Part::Fraction, true)
                }
                Item::OwnedLiteral(text) | Item::OwnedSpace(text) => {
                    sketch.symbols(Some(text.as_bytes()).filter(|text| !text.contains(&0))?);
                    continue;
                }
                Item::Numeric(Numeric::Year, _) => (Part::Year, true),
                Item::Numeric(Numeric::YearMod100, _) => (Part::ShortYear, true),
                Item::Numeric(Numeric::Month, _) => (Part::Month, false),
                Item::Numeric(Numeric::Day, _) => (Part::Day, false),
                Item::Numeric(Numeric::Hour | Numeric::Hour12, _) => (Part::Hour, false),
                Item::Numeric(Numeric::Minute, _) => (Part::Minute, true),
                Item::Numeric(Numeric::Second, _) => (Part::Second, true),
                Item::Fixed(Fixed::ShortMonthName) => (Part::MonthName, true),
                Item::Fixed(Fixed::LongMonthName) => (Part::MonthName, false),
                Item::Fixed(Fixed::Nanosecond) => (Part::Fraction, false),
                Item::Fixed(Fixed::LowerAmPm | Fixed::UpperAmPm) => (Part::HalfOfDay, true),
                Item::Fixed(Fixed::TimezoneName | Fixed::TimezoneOffset | Fixed::TimezoneOffsetColon) => {
                    (Part::Zone, true)
                }
                _ => return None,
            };
            halves += i32::from(part == Part::HalfOfDay)
                - i32::from(matches!(item, Item::Numeric(Numeric::Hour12, _)));
            sketch.part(part, is_fixed);
        }
        sketch.finish().filter(|_| halves == 0)
    }

    pub fn parse(&self, value: &[u8]) -> Option<Moment> {
        let mut parsed = Parsed::new();
        let mut rest = str::from_utf8(value).ok()?;
        for item in &self.items {
            rest = read_item(&mut parsed, rest, item)?;
        }
        rest.is_empty().then(|| assemble(parsed))?
    }
}

fn is_nanosecond(item: &&Item<'_>) -> bool {
    matches!(item, Item::Numeric(Numeric::Nanosecond, _))
}

/// Some items are read here, since chrono takes `31` under `%Y` for the year 31 and `.5` under `%f` for 5
/// nanoseconds, drops digits past the ninth, and skips any name under `%Z`.
fn read_item<'a>(parsed: &mut Parsed, text: &'a str, item: &Item<'_>) -> Option<&'a str> {
    let mut cursor = Cursor(text.as_bytes());
    match item {
        Item::Numeric(Numeric::Year, _) => {
            let year = text.get(..4).filter(|year| year.bytes().all(|symbol| symbol.is_ascii_digit()))?;
            cursor.0 = &cursor.0[4..];
            parsed.set_year(year.parse().ok()?)
        }
        Item::Numeric(Numeric::Nanosecond, _) => parsed.set_nanosecond(cursor.fraction()?.0.into()),
        Item::Fixed(Fixed::Nanosecond) if text.starts_with('.') => {
            cursor.0 = &cursor.0[1..];
            parsed.set_nanosecond(cursor.fraction()?.0.into())
        }
        Item::Fixed(Fixed::TimezoneName | Fixed::TimezoneOffset | Fixed::TimezoneOffsetColon) => {
            parsed.set_offset(cursor.zone()?.into())
        }
        _ => return parse_and_remainder(parsed, text, std::iter::once(item)).ok(),
    }
    .ok()?;
    text.get(text.len() - cursor.0.len()..)
}

fn assemble(mut parsed: Parsed) -> Option<Moment> {
    if let Some(seconds) = parsed.timestamp() {
        let nanos = parsed.nanosecond().unwrap_or(0);
        // Before 1970 the fraction would count backwards.
        return (seconds >= 0 || nanos == 0).then_some(Moment {
            shape: Shape::Zoned,
            seconds,
            nanos,
            digits: 0,
        });
    }
    let has_time = parsed.hour_mod_12().or(parsed.minute()).or(parsed.second()).is_some();
    let time = if has_time { Some(time(&mut parsed)?) } else { None };
    let has_date = parsed.year().or(parsed.year_mod_100()).or(parsed.isoyear()).is_some();
    if !has_date {
        let has_more =
            parsed.month().or(parsed.day()).or(parsed.ordinal()).is_some() || parsed.offset().is_some();
        return time.filter(|_| !has_more);
    }
    let days = days(&mut parsed)?;
    match time {
        Some(time) => Some(time.on(days, parsed.offset())),
        None => parsed.offset().is_none().then(|| Moment::midnight(days)),
    }
}

/// An hour alone stands for its start.
fn time(parsed: &mut Parsed) -> Option<Moment> {
    if parsed.minute().or(parsed.second()).is_none() {
        parsed.set_minute(0).ok()?;
    }
    let time = parsed.to_naive_time().ok()?;
    let seconds = value::clock_seconds(time.hour(), time.minute(), parsed.second().unwrap_or(0))?;
    Some(Moment { shape: Shape::Time, seconds: seconds.into(), nanos: time.nanosecond(), digits: 0 })
}

/// A year or a month alone stands for its first day.
fn days(parsed: &mut Parsed) -> Option<i32> {
    let by_week = parsed.isoweek().or(parsed.week_from_mon()).or(parsed.week_from_sun());
    if parsed.day().or(parsed.ordinal()).or(by_week).is_none() {
        parsed.set_month(parsed.month().unwrap_or(1).into()).ok()?;
        parsed.set_day(1).ok()?;
    }
    let date = parsed.to_naive_date().ok()?;
    value::civil_days(date.year().try_into().ok()?, date.month(), date.day())
}
