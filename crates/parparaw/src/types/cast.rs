//! Takes values from the converter that read them to a wider one, without their text.
//!
//! That is exact only if the wider converter would have taken each value's text, and given the same value.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::types::*;
use arrow_array::{Array, ArrayRef, Int64Array};
use arrow_schema::DataType::{self, *};
use arrow_schema::TimeUnit::{Microsecond, Nanosecond};
use parparaw_kernels::value::DAY;

use super::calendar::Reading;
use super::converter::Spelling;
use super::number::Groups;
use super::{Converter, Evidence, class};

/// How the values of one converter become those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Widening {
    AsTheyAre,
    /// By a [`cast`] that holds any value.
    Cast,
    /// By a [`cast`], if that finds them in range.
    CastIfInRange,
}

impl Converter {
    /// How this converter's values become those of `wider`, unless that takes their text. The `evidence` has
    /// all that converting them noticed.
    pub fn widening_to(&self, wider: &Self, evidence: Evidence) -> Option<Widening> {
        let (old, new) = (&self.data_type, &wider.data_type);
        let reads_alike = match (&self.spelling, &wider.spelling) {
            (Spelling::Number(marks), Spelling::Number(others)) if marks.groups == Groups::None => {
                marks.point == others.point || old.is_integer()
            }
            // With nanoseconds, a date in doubt has to be in range in either order.
            (
                &Spelling::Calendar { reading, padded },
                &Spelling::Calendar { reading: other, padded: stays },
            ) => {
                let keeps_order =
                    reading == other && (old == new || !matches!(new, Timestamp(Nanosecond, _)));
                (reading == Reading::Refuse || keeps_order) && (stays || !padded)
            }
            (spelling, other) => spelling == other,
        };
        let carry = match (old, new) {
            _ if old == new => Widening::AsTheyAre,
            (Int8, Int16 | Int32 | Int64) | (Int16, Int32 | Int64) | (Int32, Int64) => Widening::Cast,
            (Int8 | Int16 | Int32 | Int64, UInt64) => Widening::CastIfInRange,
            (Int8 | Int16 | Int32 | Int64, Float64) if !evidence.has(class::MINUS_ZERO) => {
                Widening::CastIfInRange
            }
            (Date32, Timestamp(Microsecond, None)) | (Time64(Microsecond), Time64(Nanosecond)) => {
                Widening::Cast
            }
            (Date32, Timestamp(Nanosecond, None)) => Widening::CastIfInRange,
            (Timestamp(Microsecond, zone), Timestamp(Nanosecond, same)) if zone == same => {
                Widening::CastIfInRange
            }
            _ => return None,
        };
        reads_alike.then_some(carry)
    }
}

/// Casts between two types for which [`Converter::widening_to`] allows it, unless a value is out of range.
pub(crate) fn cast(array: &dyn Array, to: &DataType) -> Option<ArrayRef> {
    /// The largest integer below which a float holds all, and so none calls for a note.
    const EXACT: u64 = 1 << f64::MANTISSA_DIGITS;
    /// The first and the last second that nanoseconds reach are left to the parser.
    const MICROSECONDS: u64 = i64::MAX as u64 / 1000 - 1_000_000;

    let values: Int64Array = match array.data_type() {
        Int8 => array.as_primitive::<Int8Type>().unary(i64::from),
        Int16 => array.as_primitive::<Int16Type>().unary(i64::from),
        Int32 => array.as_primitive::<Int32Type>().unary(i64::from),
        Int64 => array.as_primitive().clone(),
        Date32 => {
            array.as_primitive::<Date32Type>().unary(|days| i64::from(days).wrapping_mul(DAY * 1_000_000))
        }
        Time64(Microsecond) => array.as_primitive::<Time64MicrosecondType>().reinterpret_cast(),
        Timestamp(Microsecond, _) => array.as_primitive::<TimestampMicrosecondType>().reinterpret_cast(),
        _ => return None,
    };
    let nanoseconds = |value: i64| (value.unsigned_abs() <= MICROSECONDS).then(|| value * 1000);
    match to {
        Int16 => map::<Int16Type>(&values, to, |value| value.try_into().ok()),
        Int32 => map::<Int32Type>(&values, to, |value| value.try_into().ok()),
        Int64 => Some(Arc::new(values)),
        UInt64 => map::<UInt64Type>(&values, to, |value| value.try_into().ok()),
        Float64 => {
            map::<Float64Type>(&values, to, |value| (value.unsigned_abs() <= EXACT).then_some(value as f64))
        }
        Timestamp(Microsecond, _) => map::<TimestampMicrosecondType>(&values, to, Some),
        Timestamp(Nanosecond, _) => map::<TimestampNanosecondType>(&values, to, nanoseconds),
        Time64(Nanosecond) => map::<Time64NanosecondType>(&values, to, nanoseconds),
        _ => None,
    }
}

fn map<T: ArrowPrimitiveType>(
    values: &Int64Array,
    to: &DataType,
    cast: impl Fn(i64) -> Option<T::Native>,
) -> Option<ArrayRef> {
    let cast = values.try_unary::<_, T, ()>(|value| cast(value).ok_or(())).ok()?;
    Some(Arc::new(cast.with_data_type(to.clone())))
}
