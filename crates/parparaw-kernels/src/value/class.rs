//! What a value shows about its column, as bits that combine by OR.
//!
//! No bit depends on an option. The host adds bits of its own from [`HOST_BITS`] upwards.

use super::digits::digit;
use super::float::is_named;
use super::word::may_be_in_value;
use super::{Integer, Moment, Numeral, Shape, boolean, integer, moment};
use crate::arch::{leading_zeros, trailing_zeros};

/// Only the host can classify the value. No other bit comes with this one.
pub const OTHER: u64 = 1 << 0;
/// The value has no type but text.
pub const TEXT: u64 = 1 << 1;
/// `true` or `false`.
pub const BOOL: u64 = 1 << 2;
/// Any number.
pub const NUMBER: u64 = 1 << 3;
/// A date alone.
pub const DATE: u64 = 1 << 4;
/// A time alone.
pub const TIME: u64 = 1 << 5;
/// A timestamp without a zone.
pub const LOCAL: u64 = 1 << 6;
/// A timestamp with a zone.
pub const ZONED: u64 = 1 << 7;

/// A number that is certainly not written as an integer.
pub const FRACTION: u64 = 1 << 8;
/// A number that makes sense only with a decimal point.
pub const POINT: u64 = 1 << 9;
/// `1.234`, whose point might separate thousands. It has the bits of the integer 1234 too.
pub const POINT_OR_GROUP: u64 = 1 << 10;
/// An integer with a plus, which is a code unless the column has fractions.
pub const PLUS: u64 = 1 << 11;
/// An integer below zero.
pub const NEGATIVE: u64 = 1 << 12;
/// An integer that `int8` does not hold.
pub const BEYOND_INT8: u64 = 1 << 13;
/// An integer that `int16` does not hold.
pub const BEYOND_INT16: u64 = 1 << 14;
/// An integer that `int32` does not hold.
pub const BEYOND_INT32: u64 = 1 << 15;
/// An integer that `int64` does not hold.
pub const BEYOND_INT64: u64 = 1 << 16;
/// An integer that `float64` changes.
pub const INEXACT: u64 = 1 << 17;

/// A time with more than six fractional digits.
pub const NANO_DIGITS: u64 = 1 << 18;
/// A time that is no whole number of microseconds.
pub const NANO_VALUE: u64 = 1 << 19;
/// A moment that 64 bits of nanoseconds do not hold.
pub const BEYOND_NANOS: u64 = 1 << 20;

/// The position of the first bit that the device never sets.
pub const HOST_BITS: u32 = 32;

/// A value with more ASCII letters is text. No date has so many, even with its weekday and month in full.
pub const MAX_LETTERS: u32 = 32;

#[inline(always)]
fn when(condition: bool, bits: u64) -> u64 {
    if condition { bits } else { 0 }
}

/// The classes of a value that is trimmed, not empty and no spelling of null.
#[inline(always)]
pub fn classify(text: &[u8]) -> u64 {
    if let Some(numeral) = Numeral::scan(text, b'.') {
        of_numeral(&numeral, text)
    } else if let Some(moment) = moment(text) {
        of_moment(moment)
    } else if boolean(text).is_some() {
        BOOL
    } else if is_named(text) {
        NUMBER | FRACTION
    } else if is_prose(text) {
        TEXT
    } else {
        OTHER
    }
}

#[inline(always)]
fn of_numeral(numeral: &Numeral<'_>, text: &[u8]) -> u64 {
    if numeral.is_padded() {
        return TEXT;
    }
    let plus = when(numeral.sign == b'+', PLUS);
    if numeral.is_integer() {
        return integer(text, false).map_or(OTHER, |integer| plus | of_integer(integer));
    }
    let is_grouped = (1..=3).contains(&numeral.whole) && numeral.digits.len() == numeral.whole + 4;
    if is_grouped && !numeral.scientific && !matches!(numeral.digits, [b'0', ..]) {
        let integer = Integer { negative: numeral.sign == b'-', magnitude: numeral.wrapped };
        return POINT_OR_GROUP | plus | of_integer(integer);
    }
    // Whether a float overflows or vanishes is for the host to say.
    let in_range = numeral.power >= -300 && numeral.power + numeral.digits.len() as i64 <= 300;
    if in_range { NUMBER | FRACTION | when(numeral.has_point(), POINT) } else { OTHER }
}

#[inline(always)]
fn of_integer(integer: Integer) -> u64 {
    let Integer { negative, magnitude } = integer;
    let beyond = |bytes, bit| when(integer.fit(bytes, true).is_none(), bit);
    NUMBER
        | when(negative && magnitude != 0, NEGATIVE)
        | beyond(1, BEYOND_INT8)
        | beyond(2, BEYOND_INT16)
        | beyond(4, BEYOND_INT32)
        | beyond(8, BEYOND_INT64)
        | when(leading_zeros(magnitude) + trailing_zeros(magnitude) < 64 - f64::MANTISSA_DIGITS, INEXACT)
}

/// The classes of a date, a time or both.
#[inline(always)]
pub fn of_moment(moment: Moment) -> u64 {
    let shape = match moment.shape {
        Shape::Date => DATE,
        Shape::Time => TIME,
        Shape::Local => LOCAL,
        Shape::Zoned => ZONED,
    };
    shape
        | when(moment.digits > 6, NANO_DIGITS)
        | when(!moment.nanos.is_multiple_of(1000), NANO_VALUE)
        | when(moment.ticks(9).is_none(), BEYOND_NANOS)
}

/// Whether `text` has no digit, or letters that no spelling of a number or a date has.
#[inline(always)]
fn is_prose(text: &[u8]) -> bool {
    let (mut letters, mut has_digit, mut rest) = (0, false, text);
    while let [first, tail @ ..] = rest {
        let run =
            rest.iter().take(MAX_LETTERS as usize).take_while(|symbol| symbol.is_ascii_alphabetic()).count();
        letters += run as u32;
        has_digit |= digit(*first).is_some();
        rest = match rest.split_at_checked(run) {
            Some(([], _)) => tail,
            Some((word, after)) if letters <= MAX_LETTERS && may_be_in_value(word) => after,
            _ => return true,
        };
    }
    !has_digit
}
