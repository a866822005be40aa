//! Integers of up to 64 bits.

use super::digits::{digit, long_run, sign};

/// An integer whose magnitude fits 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Integer {
    /// It is written with a minus, which `-0` is too.
    pub negative: bool,
    /// Its distance from zero.
    pub magnitude: u64,
}

impl Integer {
    /// The value, if a type of `bytes` bytes holds it.
    #[inline(always)]
    pub fn fit(self, bytes: u8, signed: bool) -> Option<i128> {
        let largest = u64::MAX.wrapping_shr(64_u32.wrapping_sub(8 * u32::from(bytes)));
        let limit = match signed {
            true => largest / 2 + u64::from(self.negative),
            false if self.negative => 0,
            false => largest,
        };
        let magnitude = i128::from(self.magnitude);
        (self.magnitude <= limit).then_some(if self.negative { -magnitude } else { magnitude })
    }
}

/// Digits after an optional sign. If `strict`, a plus or a leading zero marks a code, which is refused.
#[inline(always)]
pub fn integer(text: &[u8], strict: bool) -> Option<Integer> {
    let (sign, digits) = sign(text);
    if digits.is_empty() || (strict && (sign == b'+' || matches!(digits, [b'0', _, ..]))) {
        return None;
    }
    let magnitude = if digits.len() <= 19 {
        let (magnitude, rest) = long_run(0, digits, text);
        rest.is_empty().then_some(magnitude)?
    } else {
        let append = |value: u64, &symbol| value.checked_mul(10)?.checked_add(digit(symbol)?.into());
        digits.iter().try_fold(0, append)?
    };
    Some(Integer { negative: sign == b'-', magnitude })
}
