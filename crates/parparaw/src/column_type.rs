//! The types that a user can declare.

use std::fmt;
use std::str::FromStr;

use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};

use crate::error::quoted;
use crate::{Error, Result};

/// A type that a column can be declared to have. It reads and prints as the words of `--type`, and also
/// reads from the names that `inspect` prints.
///
/// ```
/// use parparaw::ColumnType;
///
/// assert_eq!("decimal(6,2)".parse::<ColumnType>()?, ColumnType::Decimal { precision: 6, scale: 2 });
/// assert_eq!(ColumnType::TimestampTz.to_string(), "timestamptz");
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ColumnType {
    /// A signed integer of 8 bits.
    Int8,
    /// A signed integer of 16 bits.
    Int16,
    /// A signed integer of 32 bits.
    Int32,
    /// A signed integer of 64 bits.
    Int64,
    /// An unsigned integer of 8 bits.
    UInt8,
    /// An unsigned integer of 16 bits.
    UInt16,
    /// An unsigned integer of 32 bits.
    UInt32,
    /// An unsigned integer of 64 bits.
    UInt64,
    /// The nearest float of 32 bits.
    Float32,
    /// The nearest float of 64 bits.
    Float64,
    /// An exact decimal. A value that would have to be rounded does not fit.
    Decimal {
        /// The most digits in all, from 1 to 38.
        precision: u8,
        /// How many of them follow the point.
        scale: u8,
    },
    /// `true` or `false` in any case, and also `t`, `f`, `yes`, `no`, `y`, `n`, `1` and `0`.
    Bool,
    /// A day.
    Date,
    /// A time of day, in microseconds.
    Time,
    /// A date and a time without a zone, in microseconds.
    Timestamp,
    /// A date and a time with a zone, in microseconds and turned to UTC.
    TimestampTz,
    /// UTF-8 text.
    String,
    /// Any bytes.
    Binary,
    /// As [`Time`](Self::Time), in nanoseconds.
    TimeNanos,
    /// As [`Timestamp`](Self::Timestamp), in nanoseconds.
    TimestampNanos,
    /// As [`TimestampTz`](Self::TimestampTz), in nanoseconds.
    TimestampTzNanos,
}

const WORDS: [(&str, ColumnType); 17] = [
    ("int8", ColumnType::Int8),
    ("int16", ColumnType::Int16),
    ("int32", ColumnType::Int32),
    ("int64", ColumnType::Int64),
    ("uint8", ColumnType::UInt8),
    ("uint16", ColumnType::UInt16),
    ("uint32", ColumnType::UInt32),
    ("uint64", ColumnType::UInt64),
    ("float32", ColumnType::Float32),
    ("float64", ColumnType::Float64),
    ("bool", ColumnType::Bool),
    ("date", ColumnType::Date),
    ("time", ColumnType::Time),
    ("timestamp", ColumnType::Timestamp),
    ("timestamptz", ColumnType::TimestampTz),
    ("string", ColumnType::String),
    ("binary", ColumnType::Binary),
];

/// The names that `inspect` prints, where they differ.
const ARROW_NAMES: [(&str, ColumnType); 8] = [
    ("utf8", ColumnType::String),
    ("date32", ColumnType::Date),
    ("time64[us]", ColumnType::Time),
    ("time64[ns]", ColumnType::TimeNanos),
    ("timestamp[us]", ColumnType::Timestamp),
    ("timestamp[ns]", ColumnType::TimestampNanos),
    ("timestamp[us, tz=UTC]", ColumnType::TimestampTz),
    ("timestamp[ns, tz=UTC]", ColumnType::TimestampTzNanos),
];

impl ColumnType {
    /// Fails for a decimal that Arrow does not have.
    pub(crate) fn data_type(self) -> Result<DataType> {
        Ok(match self {
            Self::Int8 => DataType::Int8,
            Self::Int16 => DataType::Int16,
            Self::Int32 => DataType::Int32,
            Self::Int64 => DataType::Int64,
            Self::UInt8 => DataType::UInt8,
            Self::UInt16 => DataType::UInt16,
            Self::UInt32 => DataType::UInt32,
            Self::UInt64 => DataType::UInt64,
            Self::Float32 => DataType::Float32,
            Self::Float64 => DataType::Float64,
            Self::Decimal { precision: precision @ 1..=DECIMAL128_MAX_PRECISION, scale }
                if scale <= precision =>
            {
                DataType::Decimal128(precision, scale as i8)
            }
            Self::Decimal { .. } => return Err(no_such_decimal(&self.to_string())),
            Self::Bool => DataType::Boolean,
            Self::Date => DataType::Date32,
            Self::Time => DataType::Time64(TimeUnit::Microsecond),
            Self::Timestamp => DataType::Timestamp(TimeUnit::Microsecond, None),
            Self::TimestampTz => DataType::Timestamp(TimeUnit::Microsecond, Some("UTC".into())),
            Self::String => DataType::Utf8,
            Self::Binary => DataType::Binary,
            Self::TimeNanos => DataType::Time64(TimeUnit::Nanosecond),
            Self::TimestampNanos => DataType::Timestamp(TimeUnit::Nanosecond, None),
            Self::TimestampTzNanos => DataType::Timestamp(TimeUnit::Nanosecond, Some("UTC".into())),
        })
    }

    /// The word for an Arrow type. Times and timestamps of every unit share theirs.
    pub(crate) fn word_for(data_type: &DataType) -> String {
        let column_type = match data_type {
            DataType::Decimal128(precision, scale) => return format!("decimal({precision},{scale})"),
            DataType::Time32(_) | DataType::Time64(_) => Some(Self::Time),
            DataType::Timestamp(_, None) => Some(Self::Timestamp),
            DataType::Timestamp(_, Some(_)) => Some(Self::TimestampTz),
            _ => {
                WORDS.iter().map(|word| word.1).find(|word| word.data_type().is_ok_and(|it| it == *data_type))
            }
        };
        column_type.map_or_else(|| data_type.to_string(), |column_type| column_type.to_string())
    }

    fn decimal(arguments: &str) -> Option<Self> {
        let (precision, scale) = arguments.trim().strip_prefix('(')?.strip_suffix(')')?.split_once(',')?;
        Some(Self::Decimal { precision: precision.trim().parse().ok()?, scale: scale.trim().parse().ok()? })
    }
}

fn no_such_decimal(text: &str) -> Error {
    Error::usage(format!("{} is not decimal(P,S) with P from 1 to 38 and S from 0 to P", quoted(text)))
}

impl FromStr for ColumnType {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let word = text.trim().to_ascii_lowercase();
        if let Some(arguments) = word.strip_prefix("decimal128").or(word.strip_prefix("decimal")) {
            let decimal = Self::decimal(arguments).ok_or_else(|| no_such_decimal(text))?;
            return decimal.data_type().map(|_| decimal);
        }
        let is_meant = |name: &str| name.replace(", ", ",").eq_ignore_ascii_case(&word.replace(", ", ","));
        WORDS.iter().chain(&ARROW_NAMES).find(|(name, _)| is_meant(name)).map(|word| word.1).ok_or_else(
            || {
                let words = WORDS.map(|(name, _)| name).join(", ");
                Error::usage(format!("{} is not one of {words}, decimal(P,S)", quoted(text)))
            },
        )
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decimal { precision, scale } => write!(f, "decimal({precision},{scale})"),
            _ => f.write_str(
                WORDS.iter().chain(&ARROW_NAMES).find(|word| word.1 == *self).ok_or(fmt::Error)?.0,
            ),
        }
    }
}
