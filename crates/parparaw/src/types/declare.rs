//! The converters of types that the user declares. They take whatever the type holds without loss.

use std::sync::Arc;

use arrow_schema::{DECIMAL128_MAX_PRECISION, DataType, TimeUnit};
use parparaw_kernels::value::{Parser, Shape};

use super::calendar::Reading;
use super::converter::Spelling;
use super::number::{Groups, Marks};
use super::pattern::Pattern;
use super::{Converter, Spellings, class};
use crate::error::quoted;
use crate::{ColumnType, Error, Result};

/// The device's parser for an Arrow type, if it has one.
pub(super) fn parser_for(data_type: &DataType, point: u8, strict: bool) -> Option<Parser> {
    let digits = |unit: &TimeUnit| match unit {
        TimeUnit::Second => 0,
        TimeUnit::Millisecond => 3,
        TimeUnit::Microsecond => 6,
        TimeUnit::Nanosecond => 9,
    };
    Some(match data_type {
        _ if data_type.is_integer() => {
            let bytes = data_type.primitive_width()? as u8;
            Parser::Integer { bytes, signed: data_type.is_signed_integer(), strict }
        }
        DataType::Float32 => Parser::Float32 { point },
        DataType::Float64 => Parser::Float64 { point, strict },
        &DataType::Decimal128(precision @ 1..=DECIMAL128_MAX_PRECISION, scale)
            if scale <= precision as i8 =>
        {
            Parser::Decimal { point, precision, scale }
        }
        DataType::Boolean => Parser::Bool,
        DataType::Date32 => Parser::Date,
        DataType::Time32(unit) if digits(unit) < 6 => Parser::Time { digits: digits(unit) },
        DataType::Time64(unit) if digits(unit) >= 6 => Parser::Time { digits: digits(unit) },
        DataType::Timestamp(unit, zone) => Parser::Timestamp { digits: digits(unit), zoned: zone.is_some() },
        _ => return None,
    })
}

/// The Arrow type for moments of a shape.
pub(super) fn type_of(shape: Shape, nanos: bool) -> DataType {
    let unit = if nanos { TimeUnit::Nanosecond } else { TimeUnit::Microsecond };
    match shape {
        Shape::Date => DataType::Date32,
        Shape::Time => DataType::Time64(unit),
        Shape::Local => DataType::Timestamp(unit, None),
        Shape::Zoned => DataType::Timestamp(unit, Some("UTC".into())),
    }
}

impl Spelling {
    /// A declared number takes any adornment.
    pub(super) fn declared(marks: Marks) -> Self {
        Self::Number(Marks { adornments: class::ADORNMENTS, ..marks })
    }
}

impl Spellings {
    /// The converter for a declared type, with a `strftime` pattern if given. It also takes `007` and `+4`.
    pub fn declared(&self, column_type: ColumnType, pattern: Option<&str>) -> Result<Converter> {
        self.for_arrow(&column_type.data_type()?, pattern)
    }

    /// The converter for a field of a user's Arrow schema.
    pub fn for_arrow(&self, data_type: &DataType, pattern: Option<&str>) -> Result<Converter> {
        let point = self.decimal.unwrap_or(b'.');
        let parser = parser_for(data_type, point, false);
        let spelling = match (parser, pattern) {
            (_, Some(text)) => Spelling::Pattern(pattern_for(text, data_type, parser)?),
            (None, _) if matches!(data_type, DataType::Utf8 | DataType::Binary) => Spelling::Plain,
            (None, _) => {
                let message = format!("cannot read the Arrow type {data_type}; read another and cast it");
                return Err(Error::usage(message));
            }
            (Some(Parser::Bool), _) => Spelling::YesOrNo,
            _ if data_type.is_temporal() => Spelling::Calendar {
                reading: self.date_order.map_or(Reading::Evident, Reading::In),
                padded: true,
            },
            // Until the decimal separator is known, `1,234` could be either of two numbers.
            _ if self.decimal.is_none() => Spelling::declared(self.marks(point, Groups::Neutral)),
            _ => Spelling::declared(self.marks(point, Groups::Any)),
        };
        Ok(Converter { data_type: data_type.clone(), parser, spelling })
    }

    /// The converter for a pattern alone, which implies the type.
    pub fn for_pattern(&self, pattern: &str) -> Result<Converter> {
        let Pattern { shape, nanos, .. } = Pattern::new(pattern)?;
        self.for_arrow(&type_of(shape, nanos), Some(pattern))
    }
}

fn pattern_for(text: &str, data_type: &DataType, parser: Option<Parser>) -> Result<Arc<Pattern>> {
    let pattern = Pattern::new(text)?;
    let at_midnight = parser == Some(Parser::Date) && pattern.shape == Shape::Local;
    if at_midnight || parser.is_some_and(|parser| parser.takes(pattern.shape)) {
        return Ok(Arc::new(pattern));
    }
    let (given, wanted) =
        (ColumnType::word_for(&type_of(pattern.shape, false)), ColumnType::word_for(data_type));
    Err(Error::usage(format!("the --date-format pattern {} gives a {given}, not {wanted}", quoted(text))))
}
