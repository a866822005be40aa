//! The syntax of a number with a fraction or an exponent.

use super::digits::{digit, long_run, short_run, sign};

/// The most digits that always fit 64 bits.
const MANTISSA_DIGITS: usize = 19;
/// Exponents saturate here, beyond the reach of any field's digits.
const MAX_EXPONENT: i64 = 1 << 40;

/// A number as written: `[sign] digits [point digits] [e [sign] digits]`, with a digit on either side of
/// the point or both.
#[derive(Clone, Copy, Debug)]
pub struct Numeral<'a> {
    /// `+`, `-` or 0.
    pub sign: u8,
    /// The digits before the exponent, and the point among them.
    pub digits: &'a [u8],
    /// The number of digits before the point.
    pub whole: usize,
    /// It is written with an exponent.
    pub scientific: bool,
    /// The power of ten that the last digit counts.
    pub(super) power: i64,
    /// The number that all digits spell, modulo 2^64.
    pub(super) wrapped: u64,
}

/// The number `mantissa` × 10^`power`, or if `truncated` a little more.
pub(super) struct Scaled {
    pub mantissa: u64,
    pub power: i64,
    pub truncated: bool,
}

impl<'a> Numeral<'a> {
    /// Reads all of `text`, in which `point` comes before the fraction.
    #[inline(always)]
    pub fn scan(text: &'a [u8], point: u8) -> Option<Self> {
        let (sign, unsigned) = sign(text);
        let (mut wrapped, mut rest) = short_run(0, unsigned);
        let (whole, mut places) = (unsigned.len() - rest.len(), 0);
        if let [first, fraction @ ..] = rest
            && *first == point
        {
            (wrapped, rest) = long_run(wrapped, fraction, text);
            places = fraction.len() - rest.len();
            // `5.` is a number, but `5,` is a piece of a list.
            if places == 0 && point != b'.' {
                return None;
            }
        }
        let exponent = match rest {
            _ if whole + places == 0 => return None,
            [] => 0,
            [b'e' | b'E', written @ ..] => exponent(written)?,
            _ => return None,
        };
        let digits = unsigned.get(..unsigned.len() - rest.len())?;
        let power = exponent - places as i64;
        Some(Self { sign, digits, whole, scientific: !rest.is_empty(), power, wrapped })
    }

    /// Whether it is written with a point.
    #[inline(always)]
    pub fn has_point(&self) -> bool {
        self.digits.len() > self.whole
    }

    /// Whether it is written with neither point nor exponent.
    #[inline(always)]
    pub fn is_integer(&self) -> bool {
        !self.has_point() && !self.scientific
    }

    /// Whether it has a needless zero in front, as codes do.
    #[inline(always)]
    pub fn is_padded(&self) -> bool {
        (self.whole > 1) & matches!(self.digits, [b'0', ..])
    }

    /// The first 19 significant digits.
    #[inline(always)]
    pub(super) fn scaled(&self) -> Scaled {
        let mut scaled = Scaled { mantissa: self.wrapped, power: self.power, truncated: false };
        if self.digits.len() > MANTISSA_DIGITS + usize::from(self.has_point()) {
            scaled.mantissa = 0;
            for digit in self.digits.iter().filter_map(|&symbol| digit(symbol)) {
                if scaled.mantissa < 10_u64.pow(MANTISSA_DIGITS as u32 - 1) {
                    scaled.mantissa = scaled.mantissa * 10 + u64::from(digit);
                } else {
                    scaled.power += 1;
                    scaled.truncated |= digit != 0;
                }
            }
        }
        scaled
    }
}

#[inline(always)]
fn exponent(text: &[u8]) -> Option<i64> {
    let (sign, digits) = sign(text);
    let append = |value: i64, &symbol| Some((value * 10 + i64::from(digit(symbol)?)).min(MAX_EXPONENT));
    let magnitude = digits.iter().try_fold(0, append).filter(|_| !digits.is_empty())?;
    Some(if sign == b'-' { -magnitude } else { magnitude })
}
