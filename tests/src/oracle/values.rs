//! Plain spellings of values, and the types that hold them. Numbers are the standard library's.

use std::num::IntErrorKind;

use arrow_schema::{DataType, TimeUnit};
use parparaw::ColumnType;

use super::Unspecified;

const NANOS_A_DAY: i128 = 86_400_000_000_000;

/// What a value is, as far as the choice of a type goes.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    /// Those beyond 128 bits are clamped.
    Integer(i128),
    /// An integer with a plus sign.
    Signed,
    Fraction,
    /// A number with a leading zero.
    Code,
    Bool,
    Date(Moment),
    Time(Moment),
    Local(Moment),
    Zoned(Moment),
    Text,
}

/// Nanoseconds since 1970 or midnight.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Moment {
    nanos: i128,
    /// It has more than six fractional digits.
    fine: bool,
}

/// The numbers in `text` if it is like `pattern`, where `0` stands for a digit.
fn numbers<const N: usize>(text: &str, pattern: &str) -> Option<[i128; N]> {
    let fits = |(byte, wanted): (u8, u8)| if wanted == b'0' { byte.is_ascii_digit() } else { byte == wanted };
    (text.len() == pattern.len() && text.bytes().zip(pattern.bytes()).all(fits)).then_some(())?;
    text.split(['-', ':']).map(|part| part.parse().ok()).collect::<Option<Vec<_>>>()?.try_into().ok()
}

fn date(text: &str) -> Option<Moment> {
    let [year, month, day] = numbers(text, "0000-00-00")?;
    let leap_years = |until: i128| until / 4 - until / 100 + until / 400;
    let lengths = [31, 28 + leap_years(year) - leap_years(year - 1), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let (length, earlier) = lengths.get(..month as usize)?.split_last()?;
    let before_year = |year: i128| 365 * year + leap_years(year - 1);
    let days = before_year(year) - before_year(1970) + earlier.iter().sum::<i128>() + day - 1;
    (year > 0 && (1..=*length).contains(&day)).then_some(Moment { nanos: days * NANOS_A_DAY, fine: false })
}

fn time(text: &str) -> Option<Moment> {
    let (clock, fraction) = text.split_once('.').unwrap_or((text, "0"));
    let short = || numbers(text, "00:00").map(|[hour, minute]| [hour, minute, 0]);
    let [hour, minute, second] = numbers(clock, "00:00:00").or_else(short)?;
    let [nanos] = numbers(&format!("{fraction:0<9}"), "000000000").filter(|_| !fraction.is_empty())?;
    let nanos = ((hour * 60 + minute) * 60 + second) * 1_000_000_000 + nanos;
    (hour < 24 && minute < 60 && second < 60).then_some(Moment { nanos, fine: fraction.len() > 6 })
}

fn timestamp(text: &str) -> Option<Kind> {
    let (day, rest) = text.split_once(['T', ' '])?;
    let (clock, zone) = rest.split_at(rest.find(['Z', '+', '-']).unwrap_or(rest.len()));
    let clock = time(clock)?;
    let local = Moment { nanos: date(day)?.nanos + clock.nanos, ..clock };
    let ahead = match zone {
        "" => return Some(Kind::Local(local)),
        "Z" => 0,
        _ if zone.len() != 6 => return None,
        _ if zone.starts_with('+') => time(&zone[1..])?.nanos,
        _ => -time(zone.strip_prefix('-')?)?.nanos,
    };
    Some(Kind::Zoned(Moment { nanos: local.nanos - ahead, ..local }))
}

fn number(text: &str) -> Option<Kind> {
    text.parse::<f64>().ok()?;
    if let [b'0', b'0'..=b'9', ..] = text.trim_start_matches(['+', '-']).as_bytes() {
        return Some(Kind::Code);
    }
    let is_integer = text.trim_start_matches(['+', '-']).bytes().all(|byte| byte.is_ascii_digit());
    let value = text.parse::<i128>().unwrap_or_else(|error| match error.kind() {
        IntErrorKind::NegOverflow => i128::MIN,
        _ => i128::MAX,
    });
    Some(match is_integer {
        true if text.starts_with('+') => Kind::Signed,
        true => Kind::Integer(value),
        false => Kind::Fraction,
    })
}

fn kind(text: &str) -> Result<Kind, Unspecified> {
    let is_bool = ["true", "false"].iter().any(|word| text.eq_ignore_ascii_case(word));
    // No number, month or weekday has one of these, however it is spelt.
    let is_text = || text.contains(|symbol| "kqx\"\\|;#_\r\n".contains(symbol));
    let has_digit = || text.contains(|symbol: char| symbol.is_ascii_digit());
    number(text)
        .or(is_bool.then_some(Kind::Bool))
        .or_else(|| (is_text() || !has_digit()).then_some(Kind::Text))
        .or_else(|| date(text).map(Kind::Date))
        .or_else(|| time(text).map(Kind::Time))
        .or_else(|| timestamp(text))
        .ok_or(Unspecified("a value may be a number or a date in another spelling"))
}

/// The values that an integer type holds.
fn range(data_type: &DataType) -> std::ops::Range<i128> {
    let count = 1i128 << (8 * data_type.primitive_width().unwrap_or(0));
    if data_type.is_signed_integer() { -count / 2..count / 2 } else { 0..count }
}

/// The type of a column with these values, which are trimmed and not null.
pub(super) fn infer<'a>(
    values: impl Iterator<Item = &'a str>,
    narrow: bool,
) -> Result<DataType, Unspecified> {
    use DataType::*;
    let kinds: Vec<_> = values.map(kind).collect();
    if kinds.is_empty() || kinds.contains(&Ok(Kind::Text)) {
        return Ok(Utf8);
    }
    let kinds = kinds.into_iter().collect::<Result<Vec<_>, _>>()?;
    let all = |fits: &dyn Fn(&Kind) -> bool| kinds.iter().all(fits);
    let moments = kinds.iter().filter_map(|kind| match kind {
        Kind::Date(moment) | Kind::Time(moment) | Kind::Local(moment) | Kind::Zoned(moment) => Some(moment),
        _ => None,
    });
    let fine = moments.clone().any(|moment| moment.fine);
    if fine && moments.clone().any(|moment| i64::try_from(moment.nanos).is_err()) {
        return Err(Unspecified("nanoseconds do not reach so far"));
    }
    let unit = if fine { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    let holds_all = |integer: &DataType| {
        let range = range(integer);
        all(&|kind| matches!(kind, Kind::Integer(value) if range.contains(value)))
    };
    let is_number = |kind: &Kind| matches!(kind, Kind::Integer(_) | Kind::Signed | Kind::Fraction);
    let mut integers = [Int8, Int16, Int32, Int64, UInt64].into_iter().skip(if narrow { 0 } else { 3 });
    Ok(integers.find(holds_all).unwrap_or_else(|| match () {
        () if all(&is_number) && kinds.contains(&Kind::Fraction) => Float64,
        () if all(&|kind| *kind == Kind::Bool) => Boolean,
        () if all(&|kind| matches!(kind, Kind::Date(_))) => Date32,
        () if all(&|kind| matches!(kind, Kind::Time(_))) => Time64(unit),
        () if all(&|kind| matches!(kind, Kind::Date(_) | Kind::Local(_))) => Timestamp(unit, None),
        () if all(&|kind| matches!(kind, Kind::Zoned(_))) => Timestamp(unit, Some("UTC".into())),
        () => Utf8,
    }))
}

/// The number `text` times ten to the `scale`, if that is an integer of at most `precision` digits.
fn decimal(text: &str, precision: u8, scale: i8) -> Option<i128> {
    let (mantissa, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
    let digits = format!("{whole}{fraction}");
    let significant = digits.trim_end_matches('0');
    if significant.trim_start_matches(['+', '-']).is_empty() {
        return Some(0);
    }
    let zeros = (digits.len() - significant.len()) as i64 - fraction.len() as i64;
    let power = i64::from(exponent.parse::<i32>().ok()?) + i64::from(scale) + zeros;
    let value = significant.parse::<i128>().ok()?.checked_mul(10i128.checked_pow(power.try_into().ok()?)?)?;
    (value.unsigned_abs() < 10u128.pow(precision.into())).then_some(value)
}

/// A value as a column of this type stores it, or `None` if it does not fit. A type that was `declared`
/// takes more spellings than one that was inferred.
pub(super) fn convert(text: &str, data_type: &DataType, declared: bool) -> Result<Option<i128>, Unspecified> {
    use {DataType as Type, Kind::*};
    let is_one_of = |words: &[&str]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    // A declared float refuses a number that would become infinite.
    let fits =
        |infinite: bool| !(infinite && declared && text.contains(|symbol: char| symbol.is_ascii_digit()));
    let in_unit = |moment: Moment, unit: &TimeUnit| match unit {
        TimeUnit::Nanosecond => i64::try_from(moment.nanos).ok().map(i128::from),
        _ => (moment.nanos % 1000 == 0 && (declared || !moment.fine)).then_some(moment.nanos / 1000),
    };
    Ok(match (kind(text)?, data_type) {
        (_, Type::Boolean) if declared && is_one_of(&["t", "y", "yes", "1"]) => Some(1),
        (_, Type::Boolean) if declared && is_one_of(&["f", "n", "no", "0"]) => Some(0),
        (Bool, Type::Boolean) => Some(is_one_of(&["true"]).into()),
        (Code, _) if !declared => None,
        (Signed, _) if !declared && data_type.is_integer() => None,
        (Integer(_) | Signed | Code | Fraction, _) => match *data_type {
            Type::Float64 => {
                text.parse().ok().filter(|x: &f64| fits(x.is_infinite())).map(|x| x.to_bits().into())
            }
            Type::Float32 => {
                text.parse().ok().filter(|x: &f32| fits(x.is_infinite())).map(|x| x.to_bits().into())
            }
            Type::Decimal128(precision, scale) => decimal(text, precision, scale),
            _ if data_type.is_integer() => text.parse().ok().filter(|value| range(data_type).contains(value)),
            _ => None,
        },
        (Date(moment), Type::Date32) => Some(moment.nanos / NANOS_A_DAY),
        (Local(moment), Type::Date32) if declared && moment.nanos % NANOS_A_DAY == 0 => {
            Some(moment.nanos / NANOS_A_DAY)
        }
        (Time(moment), Type::Time64(unit))
        | (Date(moment) | Local(moment), Type::Timestamp(unit, None))
        | (Zoned(moment), Type::Timestamp(unit, Some(_))) => in_unit(moment, unit),
        _ => None,
    })
}

/// The number of digits before and after `separator`, in a number that has it.
fn digits_around(text: &[u8], separator: char) -> Option<(usize, usize)> {
    let (whole, rest) =
        str::from_utf8(text).ok()?.trim().trim_start_matches(['+', '-']).split_once(separator)?;
    whole
        .bytes()
        .chain(rest.bytes())
        .all(|symbol| symbol.is_ascii_digit())
        .then_some((whole.len(), rest.len()))
}

/// Whether it is like `1.234`.
pub(super) fn may_be_grouped(text: &[u8]) -> bool {
    matches!(digits_around(text, '.'), Some((1..=3, 3)))
}

pub(super) fn has_decimal_comma(text: &[u8]) -> bool {
    matches!(digits_around(text, ','), Some((_, 1..)))
}

/// The Arrow type of a declared column.
pub(super) fn data_type(declared: ColumnType) -> Result<DataType, Unspecified> {
    Ok(match declared {
        ColumnType::Int8 => DataType::Int8,
        ColumnType::Int16 => DataType::Int16,
        ColumnType::Int32 => DataType::Int32,
        ColumnType::Int64 => DataType::Int64,
        ColumnType::UInt8 => DataType::UInt8,
        ColumnType::UInt16 => DataType::UInt16,
        ColumnType::UInt32 => DataType::UInt32,
        ColumnType::UInt64 => DataType::UInt64,
        ColumnType::Float32 => DataType::Float32,
        ColumnType::Float64 => DataType::Float64,
        ColumnType::Decimal { precision, scale } => DataType::Decimal128(precision, scale as i8),
        ColumnType::Bool => DataType::Boolean,
        ColumnType::Date => DataType::Date32,
        ColumnType::Time => DataType::Time64(TimeUnit::Microsecond),
        ColumnType::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
        ColumnType::TimestampTz => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
        ColumnType::String => DataType::Utf8,
        ColumnType::Binary => DataType::Binary,
        _ => return Err(Unspecified("a declared type that the oracle cannot convert to")),
    })
}
