//! The parsers of plainly spelt values and of settled [`Form`]s, which both engines share.
//!
//! Each takes a value without the blanks around it. `None` means only that the answer is not to be had
//! here: the host then tries other spellings, finishes the rare float that needs long arithmetic, and
//! records whatever calls for a note.
//!
//! All of this is compiled for the GPU too, so nothing may panic, compare slices, divide 128-bit numbers
//! or index a local array at run time.

pub mod class;
pub mod commonest;
mod decimal;
mod digits;
mod float;
mod form;
mod integer;
mod moment;
mod numeral;
mod powers;
#[cfg(test)]
mod tests;
mod word;

pub use class::classify;
pub use decimal::decimal;
pub use float::{float32, float64, to_f64};
pub use form::{Form, LIKELY_YEARS, Mark, PIVOT_YEAR, Part, Step, Steps};
pub use integer::{Integer, integer};
pub use moment::{DAY, Moment, Shape, civil_days, clock_seconds, date, fraction, moment, offset};
pub use numeral::Numeral;
pub use word::{boolean, month};

/// The parser of one column, as plain data.
///
/// A `strict` parser serves an inferred type, and leaves to the host what could change that type or call
/// for a note: codes such as `007`, and integers that a float may change or give a sign.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Parser {
    /// An integer.
    Integer {
        /// 1, 2, 4 or 8.
        bytes: u8,
        /// It may be negative.
        signed: bool,
        /// `007`, `+4` and `-0` are refused.
        strict: bool,
    },
    /// A 32-bit float.
    Float32 {
        /// The symbol before the fraction.
        point: u8,
    },
    /// A 64-bit float.
    Float64 {
        /// The symbol before the fraction.
        point: u8,
        /// `007` and integers beyond 2^53 are refused.
        strict: bool,
    },
    /// A 128-bit decimal.
    Decimal {
        /// The symbol before the fraction.
        point: u8,
        /// The most digits, up to 38.
        precision: u8,
        /// The digits after the point.
        scale: i8,
    },
    /// `true` as 1 and `false` as 0.
    Bool,
    /// Days since 1970.
    Date,
    /// Ticks since midnight.
    Time {
        /// The fractional digits of a second that a tick stands for: 0, 3, 6 or 9.
        digits: u8,
    },
    /// Ticks since 1970.
    Timestamp {
        /// As in [`Parser::Time`].
        digits: u8,
        /// Values have a zone, and become UTC. Otherwise they have none, and a date means its midnight.
        zoned: bool,
    },
}

impl Parser {
    /// The bytes of a value in an Arrow buffer, or 1 for a boolean, which Arrow packs into a bit.
    #[inline]
    pub fn width(self) -> usize {
        match self {
            Self::Integer { bytes, .. } => usize::from(bytes),
            Self::Bool => 1,
            Self::Float32 { .. } | Self::Date | Self::Time { digits: 0..=3 } => 4,
            Self::Float64 { .. } | Self::Time { .. } | Self::Timestamp { .. } => 8,
            Self::Decimal { .. } => 16,
        }
    }

    /// The value's bits, in the low [`width`](Self::width) bytes.
    #[inline(always)]
    pub fn parse(self, text: &[u8]) -> Option<i128> {
        match self {
            Self::Integer { strict: true, .. } if matches!(text, [b'-', b'0']) => None,
            Self::Integer { bytes, signed, strict } => integer(text, strict)?.fit(bytes, signed),
            Self::Float32 { point } => float32(text, point).map(|value| value.to_bits().into()),
            Self::Float64 { point, strict } => {
                float64(text, point, strict).map(|value| value.to_bits().into())
            }
            Self::Decimal { point, precision, scale } => decimal(text, point, precision, scale),
            Self::Bool => boolean(text).map(i128::from),
            Self::Date => date(text).map(i128::from),
            Self::Time { digits } | Self::Timestamp { digits, .. } => {
                let moment = moment(text)?;
                let fits = self.takes(moment.shape) && moment.digits <= digits;
                moment.ticks(digits).filter(|_| fits).map(i128::from)
            }
        }
    }

    /// Whether the type holds dates or times of this shape.
    #[inline(always)]
    pub fn takes(self, shape: Shape) -> bool {
        matches!(
            (self, shape),
            (Self::Date, Shape::Date)
                | (Self::Time { .. }, Shape::Time)
                | (Self::Timestamp { zoned: false, .. }, Shape::Date | Shape::Local)
                | (Self::Timestamp { zoned: true, .. }, Shape::Zoned)
        )
    }
}
