//! Turns one value into the bits of its column's type.

use std::sync::Arc;

use arrow_schema::{DataType, TimeUnit};
use parparaw_kernels::value::{self, DAY, Moment, Numeral, Parser};

use super::number::{self, Marks};
use super::pattern::Pattern;
use super::{Evidence, Spellings, adorned, calendar, class};
use crate::ColumnType;

/// An Arrow type, and the spelling in which a column's values are read. It is cheap to clone.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Converter {
    pub(super) data_type: DataType,
    /// The device's parser for the type, which text has none of.
    pub(super) parser: Option<Parser>,
    pub(super) spelling: Spelling,
}

/// What the host reads besides the plain spelling.
#[derive(Clone, Debug, PartialEq)]
pub(super) enum Spelling {
    Plain,
    Number(Marks),
    /// `yes`, `n`, `1` and the like.
    YesOrNo,
    /// These words for false and true.
    Words([&'static str; 2]),
    Calendar {
        reading: calendar::Reading,
        /// A value may be written more finely than the type, with zeros.
        padded: bool,
    },
    /// This alone, and not the plain spelling.
    Pattern(Arc<Pattern>),
}

/// The words that `--tidy` reads as booleans, with the class of a column that has them.
pub(super) const WORDS: [(u64, [&str; 2]); 2] =
    [(class::T_OR_F, ["f", "t"]), (class::YES_OR_NO, ["no", "yes"])];

impl Spelling {
    /// The symbol before a number's fraction.
    pub fn point(&self) -> u8 {
        if let Self::Number(marks) = self { marks.point } else { b'.' }
    }
}

impl Converter {
    pub fn text() -> Self {
        Self { data_type: DataType::Utf8, parser: None, spelling: Spelling::Plain }
    }

    pub fn data_type(&self) -> &DataType {
        &self.data_type
    }

    /// The same in microseconds, if it reads inferred nanoseconds. It takes further digits that are zeros.
    pub fn in_microseconds(&self) -> Option<Self> {
        let data_type = match &self.data_type {
            DataType::Time64(TimeUnit::Nanosecond) => DataType::Time64(TimeUnit::Microsecond),
            DataType::Timestamp(TimeUnit::Nanosecond, zone) => {
                DataType::Timestamp(TimeUnit::Microsecond, zone.clone())
            }
            _ => return None,
        };
        let Spelling::Calendar { reading, .. } = self.spelling else { return None };
        let parser = super::declare::parser_for(&data_type, b'.', false);
        Some(Self { data_type, parser, spelling: Spelling::Calendar { reading, padded: true } })
    }

    /// The type's name in messages, as `--type` spells it.
    pub fn name(&self) -> String {
        ColumnType::word_for(&self.data_type)
    }

    /// Whether the type is `Utf8` or `Binary`.
    pub fn is_text(&self) -> bool {
        self.parser.is_none()
    }

    /// Whether `value` is one of the column's own words for true and false, which by itself is text.
    pub fn has_word(&self, value: &[u8]) -> bool {
        matches!(self.spelling, Spelling::Words(_)) && self.parse(value, &mut Evidence::default()).is_some()
    }

    /// Whether it reads fractions after a comma.
    pub fn has_decimal_comma(&self) -> bool {
        self.data_type.is_floating() && self.spelling.point() == b','
    }

    /// The device's parser, if what it accepts has that same meaning here and calls for no note.
    pub fn parser(&self) -> Option<Parser> {
        self.parser.filter(|_| !matches!(self.spelling, Spelling::Pattern(_)))
    }

    /// The bits of a trimmed value that is not empty, in the low bytes, or `None` if it does not fit.
    /// What calls for a note, such as an integer that a float changes, is added to `evidence`.
    pub fn parse(&self, value: &[u8], evidence: &mut Evidence) -> Option<i128> {
        self.parser().and_then(|parser| parser.parse(value)).or_else(|| self.parse_on_host(value, evidence))
    }

    #[inline(never)]
    fn parse_on_host(&self, value: &[u8], evidence: &mut Evidence) -> Option<i128> {
        let parser = self.parser?;
        match &self.spelling {
            Spelling::Plain => None,
            Spelling::Number(marks) => {
                let mut parse = |number: &[u8]| {
                    marks.respell(number, |plain, _| {
                        let unsigned =
                            plain.strip_prefix(b"+").filter(|_| marks.adornments & class::PLUS != 0);
                        parse_number(parser, unsigned.unwrap_or(plain), evidence)
                    })
                };
                parse(value).or_else(|| {
                    let (number, adornments) = (marks.adornments != 0).then(|| adorned::strip(value))??;
                    (adornments & !marks.adornments == 0).then(|| parse(number.as_bytes()))?
                })
            }
            Spelling::Words(words) => {
                words.iter().position(|word| value.eq_ignore_ascii_case(word.as_bytes())).map(|at| at as i128)
            }
            Spelling::YesOrNo => {
                let words = ["0", "1", "f", "t", "n", "y", "no", "yes"];
                words
                    .iter()
                    .position(|word| value.eq_ignore_ascii_case(word.as_bytes()))
                    .map(|at| at as i128 % 2)
            }
            // Inference shuns nanoseconds if they cannot hold a date in either order, as with 4/11/2262.
            Spelling::Calendar { padded: false, .. }
                if matches!(parser, Parser::Timestamp { digits: 9, .. })
                    && calendar::classify(value)? & class::BEYOND_NANOS != 0 =>
            {
                None
            }
            Spelling::Calendar { reading, padded } => fit(calendar::parse(value, *reading)?, parser, *padded),
            Spelling::Pattern(pattern) => fit(pattern.parse(value)?, parser, true),
        }
    }

    /// Why a declared type refuses `value`, or the option that would let it be read, where that is plain.
    pub fn hint(&self, value: &[u8]) -> Option<&'static str> {
        let bare = adorned::strip(value).filter(|_| matches!(self.spelling, Spelling::Number(_)));
        let value = bare.as_ref().map_or(value, |(number, _)| number.as_bytes());
        let evidence = Spellings::default().classify(value);
        let is_stamp = matches!(self.data_type, DataType::Timestamp(..));
        match self.spelling {
            Spelling::Number(_)
                if evidence.has(class::COMMA | class::COMMA_OR_GROUP | class::GROUPED | class::DOUBTFUL) =>
            {
                Some("--decimal and --thousands say how numbers are written")
            }
            Spelling::Number(_) if Numeral::scan(value, self.spelling.point()).is_some() => {
                Some(match self.parser? {
                    Parser::Integer { .. } if Numeral::scan(value, b'.').is_some_and(|n| n.is_integer()) => {
                        "it is out of that type's range"
                    }
                    Parser::Integer { .. } => "an integer has no fraction or exponent",
                    Parser::Decimal { .. } => "it has more digits than that type, and is never rounded",
                    _ => "it is out of that type's range",
                })
            }
            Spelling::Pattern(_) => {
                Some("it does not match the --date-format pattern, or names no real date")
            }
            Spelling::Calendar { reading: calendar::Reading::Evident, .. }
                if evidence.has(class::EITHER_ORDER | class::MONTH_FIRST)
                    && !evidence.has(class::SHORT_YEAR) =>
            {
                Some("--date-order says whether the day or the month comes first")
            }
            Spelling::Calendar { .. } if evidence.has(class::NANO_VALUE) => Some(
                "it is finer than a microsecond, which a type in `[ns]` keeps, or one inferred without --time-unit us",
            ),
            Spelling::Calendar { .. } if is_stamp && evidence.has(class::ZONED | class::LOCAL) => {
                Some("timestamptz is for values with a zone, and timestamp for those without")
            }
            Spelling::Calendar { .. } => Some("--date-format reads other spellings"),
            _ => None,
        }
    }
}

fn parse_number(parser: Parser, plain: &[u8], evidence: &mut Evidence) -> Option<i128> {
    match parser {
        Parser::Float64 { strict: true, .. } => {
            let (float, lost) = number::float64(plain).filter(|_| !is_code(plain))?;
            evidence.0 |= lost;
            Some(float.to_bits().into())
        }
        Parser::Float64 { .. } => {
            let float: f64 = str::from_utf8(plain).ok()?.parse().ok()?;
            float.is_finite().then(|| float.to_bits().into())
        }
        Parser::Float32 { .. } => {
            let float: f32 = str::from_utf8(plain).ok()?.parse().ok()?;
            float.is_finite().then(|| float.to_bits().into())
        }
        Parser::Decimal { precision, scale, .. } => value::decimal(plain, b'.', precision, scale),
        Parser::Integer { strict: true, .. } if plain == b"-0" => {
            evidence.0 |= class::MINUS_ZERO;
            Some(0)
        }
        _ => parser.parse(plain),
    }
}

fn is_code(plain: &[u8]) -> bool {
    Numeral::scan(plain, b'.').is_some_and(|numeral| numeral.is_padded())
}

/// The bits of `moment`, if the type holds all of it.
fn fit(moment: Moment, parser: Parser, padded: bool) -> Option<i128> {
    match parser {
        Parser::Time { digits } | Parser::Timestamp { digits, .. } => {
            let fits = parser.takes(moment.shape) && (padded || moment.digits <= digits);
            moment.ticks(digits).filter(|_| fits).map(i128::from)
        }
        _ => {
            let is_midnight =
                moment.shape == value::Shape::Local && moment.seconds % DAY == 0 && moment.nanos == 0;
            (parser.takes(moment.shape) || (padded && is_midnight)).then(|| (moment.seconds / DAY).into())
        }
    }
}
