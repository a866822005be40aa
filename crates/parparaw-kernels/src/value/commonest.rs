//! The commonest values in a third of the instructions: short numbers, and timestamps in whole seconds.
//!
//! A shortcut gives what [`Parser::parse`] gives, or nothing. It needs only 32-bit arithmetic, where the
//! full parsers work in 64 and 128 bits, which a GPU has to emulate.

use crate::value::{DAY, Parser, civil_days, clock_seconds};

/// The shortcut for a column whose values have eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
pub enum Shortcut {
    /// There is none.
    None,
    /// For `int64`.
    Integer,
    /// For `float64` with a decimal point.
    Float,
    /// For microseconds without a zone.
    Timestamp,
}

impl Shortcut {
    /// The shortcut to a `parser`, which must take none of the spellings of null for a value.
    pub fn new<'a>(parser: Parser, mut nulls: impl Iterator<Item = &'a [u8]>) -> Self {
        let shortcut = match parser {
            Parser::Integer { bytes: 8, signed: true, .. } => Self::Integer,
            Parser::Float64 { point: b'.', .. } => Self::Float,
            Parser::Timestamp { digits: 6, zoned: false } => Self::Timestamp,
            _ => Self::None,
        };
        if nulls.any(|null| shortcut.parse(null).is_some()) { Self::None } else { shortcut }
    }

    /// The bits of `text`, which need not be trimmed.
    #[inline(always)]
    pub(crate) fn parse(self, text: &[u8]) -> Option<i64> {
        let mut bits = 0;
        let is_read = match self {
            Self::None => false,
            Self::Timestamp => seconds(text).map(|seconds| bits = seconds * 1_000_000).is_some(),
            Self::Integer => {
                let is_number = number::<false>(text, |negative, digits, _| {
                    bits = if negative { -i64::from(digits) } else { digits.into() };
                });
                // `-0` is left to the parser.
                is_number & ((bits != 0) | (text.len() == 1))
            }
            // Both operands are exact, so the quotient is correctly rounded.
            Self::Float => number::<true>(text, |negative, digits, scale| {
                let magnitude = f64::from(digits) / f64::from(scale.max(1));
                bits = if negative { -magnitude } else { magnitude }.to_bits() as i64;
            }),
        };
        is_read.then_some(bits)
    }
}

/// Says if `text` is a number of at most nine symbols, and no code such as `007`. Then `take` gets whether
/// it is negative, what all its digits spell, and ten to the number of those after a `POINT`, or else 0.
#[inline(always)]
fn number<const POINT: bool>(text: &[u8], take: impl FnOnce(bool, u32, u32)) -> bool {
    let (Some(&first), len @ ..=9) = (text.first(), text.len() as u32) else { return false };
    let negative = first == b'-';
    let (unsigned, mut digits, mut scale) = (&text[usize::from(negative)..], 0, 0);
    if matches!(unsigned, [b'0', b'0'..=u8::MAX, ..]) {
        return false;
    }
    for &symbol in unsigned {
        match u32::from(symbol) ^ u32::from(b'0') {
            digit @ ..10 => (digits, scale) = (digits * 10 + digit, scale * 10),
            _ if POINT && symbol == b'.' && scale == 0 => scale = 1,
            _ => return false,
        }
    }
    take(negative, digits, scale);
    len > u32::from(negative) + u32::from(scale != 0)
}

/// `2024-03-14 08:30:05`, with a space or a `T`, as seconds since 1970.
#[inline(always)]
fn seconds(text: &[u8]) -> Option<i64> {
    let text: &[u8; 19] = text.try_into().ok()?;
    let mut largest = 0;
    let mut pair = |at: usize| {
        let digit = |at: usize| u32::from(text[at]) ^ u32::from(b'0');
        largest = largest.max(digit(at)).max(digit(at + 1));
        digit(at) * 10 + digit(at + 1)
    };
    let (year, month, day) = (pair(0) * 100 + pair(2), pair(5), pair(8));
    let (hour, minute, second) = (pair(11), pair(14), pair(17));
    let is_punctuated = (text[4] == b'-') & (text[7] == b'-') & (text[13] == b':') & (text[16] == b':');
    if !(is_punctuated & matches!(text[10], b' ' | b'T') & (largest < 10)) {
        return None;
    }
    Some(i64::from(civil_days(year, month, day)?) * DAY + i64::from(clock_seconds(hour, minute, second)?))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const PARSERS: [Parser; 3] = [
        Parser::Integer { bytes: 8, signed: true, strict: true },
        Parser::Float64 { point: b'.', strict: true },
        Parser::Timestamp { digits: 6, zoned: false },
    ];

    #[test]
    fn the_commonest_values_are_taken_unless_one_spells_null() {
        for (parser, value) in PARSERS.into_iter().zip([&b"-148"[..], b".50", b"2018-12-01 00:28:22"]) {
            assert!(Shortcut::new(parser, [&b"NA"[..], b"-"].into_iter()).parse(value).is_some());
            assert_eq!(Shortcut::new(parser, [value].into_iter()), Shortcut::None);
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: prop::test_runner::RngSeed::Fixed(1), ..ProptestConfig::with_cases(5000) })]

        #[test]
        fn a_shortcut_gives_what_the_parser_gives(
            text in "[-+ ]?[0-9]{0,6}[.,]{0,2}[0-9]{0,5}[e ]?|[0-9]{4}-[01][0-9]-[0-3][0-9][ Tx][0-2][0-9]:[0-6][0-9:]:[0-6][0-9]"
        ) {
            for parser in PARSERS {
                if let Some(bits) = Shortcut::new(parser, [].into_iter()).parse(text.as_bytes()) {
                    prop_assert_eq!(parser.parse(text.as_bytes()).map(|bits| bits as i64), Some(bits));
                }
            }
        }
    }
}
