//! Draws values, with a liking for the edges of their types.

use parparaw::ColumnType;

use super::{one_in, pick, small};
use crate::Rng;

/// What a column mostly holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    /// Integers of up to this many digits.
    Integer(usize),
    /// Integers next to the limits of the types.
    Limit,
    /// Numbers with a few digits on either side of the point.
    Price,
    Float,
    Bool,
    Date,
    /// These three have up to this many fractional digits.
    Time(usize),
    Local(usize),
    Zoned(usize),
    Word,
    /// Text with delimiters, quotes and line ends.
    Prose,
    Empty,
    OneOf(&'static [&'static str]),
}

fn digits(rng: &mut Rng, count: usize) -> String {
    (0..count).map(|_| rng.digit(10)).collect()
}

fn integer(rng: &mut Rng, most_digits: usize) -> String {
    let count = rng.usize(1..=most_digits);
    let sign = if one_in(rng, 4) { "-" } else { "" };
    format!("{sign}{}", rng.u64(..10u64.pow(count as u32)))
}

fn float(rng: &mut Rng) -> String {
    const ODD: [&str; 12] = [
        "NaN",
        "inf",
        "-inf",
        "-0.0",
        "+2",
        "5.",
        "1E5",
        "9007199254740993",
        "1e23",
        "4.9e-324",
        "1e-400",
        "1e400",
    ];
    match rng.u8(..8) {
        0 => pick(rng, &ODD).into(),
        1 => format!("{:e}", f64::from_bits(rng.u64(..0x7ff0 << 48))),
        2 => {
            let count = 1 + small(rng, 40);
            format!("{}.{}", integer(rng, 18), digits(rng, count))
        }
        _ => format!("{}", (rng.f64() - 0.5) * 10f64.powi(rng.i32(-5..8))),
    }
}

fn date(rng: &mut Rng, years: std::ops::Range<u32>) -> String {
    match rng.u8(..12) {
        0 => pick(rng, &["2000-02-29", "2024-02-29", "1969-12-31", "1970-01-01", "1900-03-01"]).into(),
        _ => format!("{:04}-{:02}-{:02}", rng.u32(years), rng.u8(1..=12), rng.u8(1..=28)),
    }
}

fn time(rng: &mut Rng, most_digits: usize) -> String {
    let (minutes, second) = (format!("{:02}:{:02}", rng.u8(..24), rng.u8(..60)), rng.u8(..60));
    match rng.usize(..=most_digits) {
        _ if one_in(rng, 10) => pick(rng, &[&minutes, "00:00:00", "23:59:59"]).into(),
        0 => format!("{minutes}:{second:02}"),
        count => format!("{minutes}:{second:02}.{}", digits(rng, count)),
    }
}

impl Kind {
    pub fn draw(rng: &mut Rng) -> Self {
        let (whole, fraction) = (pick(rng, &[1, 2, 4, 8, 9, 16, 18]), pick(rng, &[0, 0, 3, 6, 9]));
        let moment =
            pick(rng, &[Self::Date, Self::Time(fraction), Self::Local(fraction), Self::Zoned(fraction)]);
        let rare = pick(rng, &[Self::Limit, Self::Bool, Self::Empty]);
        let integer = Self::Integer(whole);
        pick(
            rng,
            &[
                integer,
                integer,
                Self::Price,
                Self::Float,
                moment,
                moment,
                rare,
                Self::Word,
                Self::Prose,
                Self::Prose,
            ],
        )
    }

    /// A kind that widens a column of this one, or makes it text.
    pub fn wider(self, rng: &mut Rng) -> Self {
        match self {
            _ if one_in(rng, 3) => Self::draw(rng),
            Self::Integer(_) | Self::Limit => pick(rng, &[Self::Integer(18), Self::Limit, Self::Price]),
            Self::Date | Self::Local(_) => Self::Local(9),
            Self::Time(_) => Self::Time(9),
            Self::Zoned(_) => Self::Zoned(9),
            _ => Self::draw(rng),
        }
    }

    /// A value. Text has about `longest` bytes at most, and prose has `symbols` among them.
    pub fn value(self, rng: &mut Rng, longest: usize, symbols: &[String]) -> String {
        match self {
            Self::Integer(digits) => integer(rng, digits),
            Self::Limit if one_in(rng, 8) => pick(rng, &["007", "+4", "-0", "00"]).into(),
            Self::Limit => {
                let limit = 1i128 << pick(rng, &[7, 8, 15, 16, 31, 32, 63, 63, 64]);
                (pick(rng, &[1, 1, -1]) * limit + rng.i128(-1..=0)).to_string()
            }
            Self::Price => match rng.usize(..=4) {
                0 => integer(rng, 3),
                4 => format!(".{}", digits(rng, 2)),
                count => format!("{}.{}", integer(rng, 5), digits(rng, count)),
            },
            Self::Float => float(rng),
            Self::Bool => pick(rng, &["true", "false", "TRUE", "False"]).into(),
            Self::Date => date(rng, 1..10_000),
            Self::Time(digits) => time(rng, digits),
            Self::Local(digits) => {
                format!("{}{}{}", date(rng, 1700..2200), pick(rng, &[' ', 'T']), time(rng, digits))
            }
            Self::Zoned(digits) => {
                Self::Local(digits).value(rng, longest, symbols)
                    + pick(rng, &["Z", "+00:00", "+05:30", "-08:00"])
            }
            Self::Word => pick(rng, &["x", "kiwi", "quince", "Oslo", "é", "日本", "y", "No", "k9"]).into(),
            Self::Prose => {
                let (len, rarity, mut text) = (small(rng, longest), pick(rng, &[2, 8, 60]), String::new());
                while text.len() < len {
                    text += match one_in(rng, rarity) {
                        true => &symbols[rng.usize(..symbols.len())],
                        false => pick(rng, &["x", "k", "quick ", "ox", "é", "€", "🦀"]),
                    };
                }
                text
            }
            Self::Empty => String::new(),
            Self::OneOf(values) => pick(rng, values).into(),
        }
    }

    /// A type to declare, which holds most values of this kind.
    pub fn declared(self, rng: &mut Rng) -> ColumnType {
        use ColumnType::*;
        let decimal = Decimal { precision: pick(rng, &[6, 18, 38]), scale: pick(rng, &[0, 2, 3]) };
        match self {
            Self::Integer(..=2) => pick(rng, &[Int8, UInt8, Int16, Float32]),
            Self::Integer(_) => pick(rng, &[Int16, Int32, Int64, Int64, UInt32, Float64, decimal]),
            Self::Limit => pick(rng, &[Int8, Int16, Int32, Int64, UInt8, UInt16, UInt32, UInt64, decimal]),
            Self::Price | Self::Float => pick(rng, &[Float32, Float64, Float64, decimal]),
            Self::Bool => Bool,
            Self::Date => pick(rng, &[Date, Timestamp]),
            Self::Time(_) => Time,
            Self::Local(_) => Timestamp,
            Self::Zoned(_) => TimestampTz,
            Self::Word | Self::Prose | Self::Empty | Self::OneOf(_) => pick(rng, &[String, Binary]),
        }
    }

    /// A default value. If a type is `declared`, it fits any that [`Kind::declared`] gives.
    pub fn default(self, declared: bool, rng: &mut Rng) -> String {
        let value = match self {
            _ if !declared && one_in(rng, 4) => pick(rng, &["7", "0.5", "unknown"]),
            Self::Integer(_) | Self::Limit | Self::Price | Self::Float => "42",
            Self::Bool => "FALSE",
            Self::Date | Self::Local(_) => "2001-02-03",
            Self::Time(_) => "04:05",
            Self::Zoned(_) => "2001-02-03T04:05:06Z",
            Self::Word | Self::Prose | Self::Empty | Self::OneOf(_) => "unknown",
        };
        value.into()
    }
}
