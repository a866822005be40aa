//! Runs of decimal digits, eight at a time.

use super::powers::TENS;

/// `'0'` in every byte. XOR with it turns digits into their values, and other bytes into 10 or more.
const ZEROS: u64 = 0x3030_3030_3030_3030;

/// The value of a digit.
#[inline(always)]
pub(super) fn digit(symbol: u8) -> Option<u32> {
    let value = u32::from(symbol ^ b'0');
    (value < 10).then_some(value)
}

/// The value of two digits.
#[inline(always)]
pub(super) fn pair(tens: u8, ones: u8) -> Option<u32> {
    Some(digit(tens)? * 10 + digit(ones)?)
}

/// Splits off a sign, which is 0 where there is none.
#[inline(always)]
pub(super) fn sign(text: &[u8]) -> (u8, &[u8]) {
    // Signs come at random in real data, so this is written to need no branch.
    let first = text.first().copied().unwrap_or(0);
    let signed = (first == b'-') | (first == b'+');
    (first * u8::from(signed), text.get(usize::from(signed)..).unwrap_or(text))
}

/// The number that eight bytes from 0 to 9 spell, with the first digit in the lowest byte.
#[inline(always)]
fn eight(values: u64) -> Option<u64> {
    // Adding 0x76 carries into a byte's top bit from 10 upwards.
    if (values.wrapping_add(0x7676_7676_7676_7676) | values) & 0x8080_8080_8080_8080 != 0 {
        return None;
    }
    // Each step joins neighbours: 1 2 3 4 5 6 7 8, then 12 34 56 78, then 1234 5678, then 12345678.
    let pairs = (values.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(quads.wrapping_mul(10_000 << 32 | 1) >> 32)
}

/// Appends the digits at the start of `rest` to `value`, which wraps, and returns what follows them.
#[inline(always)]
pub(super) fn short_run(mut value: u64, mut rest: &[u8]) -> (u64, &[u8]) {
    while let [first, tail @ ..] = rest
        && let Some(digit) = digit(*first)
    {
        (value, rest) = (value.wrapping_mul(10).wrapping_add(digit.into()), tail);
    }
    (value, rest)
}

/// As [`short_run`], for digits that are likely to be many and to run to the end. `rest` is the end of
/// `text`, whose earlier bytes let the last few digits be loaded as one word too.
#[inline(always)]
pub(super) fn long_run<'a>(mut value: u64, mut rest: &'a [u8], text: &[u8]) -> (u64, &'a [u8]) {
    while let Some((word, tail)) = rest.split_first_chunk()
        && let Some(digits) = eight(u64::from_le_bytes(*word) ^ ZEROS)
    {
        (value, rest) = (value.wrapping_mul(100_000_000).wrapping_add(digits), tail);
    }
    if rest.len() < 8
        && let Some(word) = text.last_chunk()
        && let Some(digits) = eight((u64::from_le_bytes(*word) ^ ZEROS) & !(u64::MAX >> (8 * rest.len())))
    {
        return (value.wrapping_mul(TENS[rest.len()]).wrapping_add(digits), &[]);
    }
    short_run(value, rest)
}
