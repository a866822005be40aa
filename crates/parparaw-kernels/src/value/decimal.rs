//! Decimals of up to 38 digits, which are never rounded.

use super::Numeral;
use super::digits::digit;

/// The number times 10^`scale`, if that is an integer of at most `precision` digits.
#[inline(always)]
pub fn decimal(text: &[u8], point: u8, precision: u8, scale: i8) -> Option<i128> {
    let numeral = Numeral::scan(text, point)?;
    let count = numeral.digits.len() - usize::from(numeral.has_point());
    // The digits of the result that are still to come.
    let mut places = count as i64 + numeral.power + i64::from(scale);
    let mut value: i128 = 0;
    for digit in numeral.digits.iter().filter_map(|&symbol| digit(symbol)) {
        if digit != 0 && !(1..=i64::from(precision)).contains(&places) {
            return None;
        }
        if places > 0 {
            value = value.wrapping_mul(10).wrapping_add(digit.into());
        }
        places -= 1;
    }
    while places > 0 && value != 0 {
        (value, places) = (value.wrapping_mul(10), places - 1);
    }
    Some(if numeral.sign == b'-' { value.wrapping_neg() } else { value })
}
