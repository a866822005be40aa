//! Correctly rounded floats.
//!
//! Short numbers take one exact floating-point operation (Clinger, PLDI 1990). Others are multiplied by
//! the leading bits of their power of ten (Lemire, "Number Parsing at a Gigabyte per Second", 2021). That
//! leaves undecided only values within about 2^-126 of halfway between two floats, and those outside the
//! normal range.

use super::Numeral;
use super::digits::sign;
use super::numeral::Scaled;
use super::powers::{TENS, leading_bits};
use super::word::{Word, word};
use crate::arch::leading_zeros;

/// The widths of a binary format's fields.
#[derive(Clone, Copy)]
struct Binary {
    exponent: u32,
    fraction: u32,
}

const SINGLE: Binary = Binary { exponent: 8, fraction: 23 };
const DOUBLE: Binary = Binary { exponent: 11, fraction: 52 };

/// One operation would be exact up to 2^53, but that bound lies amid the mantissas of full-precision
/// doubles, where no CPU could predict the branch.
const SHORT_MANTISSA: u64 = 1 << 40;

impl Binary {
    #[inline(always)]
    fn infinity(self) -> u64 {
        ((1 << self.exponent) - 1) << self.fraction
    }

    /// The bits of the float nearest to `mantissa` × 10^`power`.
    #[inline(always)]
    fn nearest(self, mantissa: u64, power: i64) -> Option<u64> {
        if mantissa == 0 {
            return Some(0);
        }
        let &[high, low] = leading_bits(power)?;
        let zeros = leading_zeros(mantissa);
        let mantissa = u128::from(mantissa << zeros);
        let mut product = mantissa * u128::from(high);

        // The product's first bit is bit 126 or 127, and 217706 / 2^16 is log2(10).
        let carried = (product >> 127) as u32;
        let bias = (1 << (self.exponent - 1)) - 1;
        let exponent = 63 + carried as i32 + ((power as i32 * 217_706) >> 16) - zeros as i32 + bias;
        let dropped = 62 + carried - self.fraction;
        let half = 1 << (dropped - 1);
        let remainder = |product: u128| (product >> 64) as u64 & (2 * half - 1);

        // Only a remainder next to one half needs a closer look.
        let mut round_up = half;
        if remainder(product).wrapping_sub(half - 1) < 2 {
            // 5^27 is the last power that fits `high`. For others the product is too low by less than 2^64,
            // and with `low` by less than 2.
            if (0..=27).contains(&power) {
                let tie_stays = product as u64 == 0 && (product >> 64) as u64 >> dropped & 1 == 0;
                round_up -= u64::from(tie_stays);
            } else {
                product += (mantissa * u128::from(low)) >> 64;
                if remainder(product) == half - 1 && product as u64 == u64::MAX {
                    return None;
                }
            }
        }
        let rounded = ((product >> 64) as u64 >> dropped) + ((remainder(product) + round_up) >> dropped);

        // The first bit adds one to the exponent, as does a carry out of rounding.
        let bits = (u64::try_from(exponent - 1).ok()? << self.fraction) + rounded;
        (bits < self.infinity()).then_some(bits)
    }

    /// As [`Binary::nearest`]. Digits that were cut off must make no difference.
    #[inline(always)]
    fn round(self, Scaled { mantissa, power, truncated }: Scaled) -> Option<u64> {
        let bits = self.nearest(mantissa, power)?;
        (!truncated || self.nearest(mantissa + 1, power) == Some(bits)).then_some(bits)
    }

    #[inline(always)]
    fn signed(self, sign: u8, bits: u64) -> u64 {
        bits | u64::from(sign == b'-') << (self.exponent + self.fraction)
    }

    /// The bits of `NaN`, `inf` or `infinity`, in any case and with any sign.
    #[inline(always)]
    fn named(self, text: &[u8]) -> Option<u64> {
        const NAN: Word = word(b"nan");
        const INF: Word = word(b"inf");
        const INFINITY: Word = word(b"infinity");
        let (sign, name) = sign(text);
        match word(name) {
            NAN => Some(self.signed(sign, self.infinity() | 1 << (self.fraction - 1))),
            INF | INFINITY => Some(self.signed(sign, self.infinity())),
            _ => None,
        }
    }
}

/// Whether `text` names a float that digits cannot spell.
#[inline(always)]
pub(super) fn is_named(text: &[u8]) -> bool {
    DOUBLE.named(text).is_some()
}

/// The double nearest to `mantissa` × 10^`power`, or `None` if that is undecided or out of range.
#[inline(always)]
pub fn to_f64(mantissa: u64, power: i64) -> Option<f64> {
    if mantissa < SHORT_MANTISSA && (-18..=0).contains(&power) {
        return Some(mantissa as i64 as f64 / TENS[-power as usize] as i64 as f64);
    }
    DOUBLE.nearest(mantissa, power).map(f64::from_bits)
}

/// A double, whose fraction follows `point`. If `strict`, codes such as `007` and integers beyond 2^53 are
/// refused.
#[inline(always)]
pub fn float64(text: &[u8], point: u8, strict: bool) -> Option<f64> {
    let Some(numeral) = Numeral::scan(text, point) else { return DOUBLE.named(text).map(f64::from_bits) };
    let scaled = numeral.scaled();
    if strict && (numeral.is_padded() || (numeral.is_integer() && scaled.mantissa > 1 << 53)) {
        return None;
    }
    let bits = match scaled.truncated {
        true => DOUBLE.round(scaled)?,
        false => to_f64(scaled.mantissa, scaled.power)?.to_bits(),
    };
    Some(f64::from_bits(DOUBLE.signed(numeral.sign, bits)))
}

/// A single, rounded once, whose fraction follows `point`.
#[inline(always)]
pub fn float32(text: &[u8], point: u8) -> Option<f32> {
    let bits = match Numeral::scan(text, point) {
        Some(numeral) => SINGLE.signed(numeral.sign, SINGLE.round(numeral.scaled())?),
        None => SINGLE.named(text)?,
    };
    Some(f32::from_bits(bits as u32))
}
