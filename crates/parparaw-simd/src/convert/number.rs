//! Numbers of up to sixteen bytes, and booleans.
//!
//! A field is read backwards from its end, so its last digit is always a word's highest byte. For `-12.5`:
//!
//! ```text
//! word     ? ? ? - 1 2 . 5
//! body     0 0 0 0 # # # #
//! digits   0 0 0 0 0 1 2 5    the digits before the point move up into its place
//! scale    0 0 0 0 0 0 1 0    a 1 where the point was reads as the power of ten
//! ```

use super::{Converted, Lanes, Shortcut};
use crate::arch::{Isa, Words};

const ONES: u64 = u64::MAX / 0xff;
const LAST_BYTE: u64 = 0xff << 56;
const WORD_OF_DIGITS: u32 = 100_000_000;

/// The last `N` words of each field, the last first, taken apart. Masks have all ones in a byte.
struct Number<W, const N: usize> {
    words: [W; N],
    /// The bytes after any minus sign.
    body: [W; N],
    /// The body's bytes less `0`.
    digits: [W; N],
    /// The byte after a zero that starts the body.
    after_zero: [W; N],
    /// All ones in a lane that has no minus sign.
    positive: W,
}

/// Moves all bytes of the words one place towards the field's end.
#[inline(always)]
fn later<W: Words, const N: usize>(words: [W; N]) -> [W; N] {
    each(|n| if n + 1 < N { words[n].shl(8) | words[n + 1].shr(56) } else { words[n].shl(8) })
}

/// As `std::array::from_fn`, but sure to be inlined.
#[inline(always)]
fn each<W: Copy, const N: usize>(word: impl Fn(usize) -> W) -> [W; N] {
    let mut words = [word(0); N];
    for (n, slot) in words.iter_mut().enumerate().skip(1) {
        *slot = word(n);
    }
    words
}

#[inline(always)]
fn any<W: Words, const N: usize>(words: [W; N]) -> W {
    if N == 1 { words[0] } else { words[0] | words[1 % N] }
}

/// The number that the digits of up to two words spell.
#[inline(always)]
fn value<W: Words, const N: usize>(digits: [W; N]) -> W {
    let low = digits[0].digits();
    if N == 1 { low } else { digits[1 % N].digits().times(WORD_OF_DIGITS) + low }
}

impl<W: Words, const N: usize> Number<W, N> {
    /// A field that is empty or too long has no body.
    #[inline(always)]
    fn read<I: Isa<Words = W>>(lanes: Lanes<'_, I>, lengths: W) -> Self {
        let (zero, ones) = (lengths.splat(0), lengths.splat(u64::MAX));
        let words: [W; N] = each(|n| lanes.word(8 * (n + 1)));
        let bits = lengths.shl(3);
        let field: [W; N] = each(|n| {
            let fills_word = if n + 1 < N {
                lengths.exceeds(zero.splat(8)) & !lengths.exceeds(zero.splat(16))
            } else {
                zero
            };
            ones.shl_each(zero.splat(64 * (n as u64 + 1)) - bits) | fills_word
        });
        let not_first = later(field);
        let minus: [W; N] = each(|n| words[n].bytes_equal(b'-') & field[n] & !not_first[n]);
        let body: [W; N] = each(|n| field[n] ^ minus[n]);
        let not_first = later(body);
        Self {
            words,
            body,
            digits: each(|n| (words[n] ^ zero.splat(ONES * u64::from(b'0'))) & body[n]),
            after_zero: later(each(|n| words[n].bytes_equal(b'0') & body[n] & !not_first[n])),
            positive: any(minus).equals(zero),
        }
    }

    #[inline(always)]
    fn integer(self) -> Converted<W> {
        let strays: [W; N] = each(|n| self.digits[n].bytes_over(ONES * 9) | self.after_zero[n]);
        let negative = !self.positive;
        Converted {
            values: (value(self.digits) ^ negative) - negative,
            odd: any(strays) | self.body[0].equals(negative.splat(0)),
        }
    }

    #[inline(always)]
    fn float(self, point: u8) -> Converted<W> {
        let (zero, one) = (self.positive.splat(0), self.positive.splat(1));
        let point: [W; N] = each(|n| self.words[n].bytes_equal(point) & self.body[n]);
        let unit: [W; N] = each(|n| point[n] & zero.splat(ONES));
        let pointless: [W; N] = each(|n| point[n].equals(zero));
        let before_point: [W; N] = each(|n| {
            let own = (unit[n] - one) & !pointless[n];
            if n == 0 { own } else { own | !pointless[0] }
        });
        let digits: [W; N] = each(|n| self.digits[n] & !point[n]);
        let moved: [W; N] = later(each(|n| digits[n] & before_point[n]));
        let mantissa = value::<W, N>(each(|n| moved[n] | (digits[n] & !before_point[n])));
        let scale = value(unit) | (any(point).equals(zero) & one);

        let strays: [W; N] = each(|n| {
            digits[n].bytes_over(ONES * 9)
                | (self.after_zero[n] & !point[n])
                | (point[n] & before_point[n])
                | (unit[n] & (unit[n] - one))
        });
        let no_last_digit = !(self.body[0] ^ point[0]) & zero.splat(LAST_BYTE);
        let inexact = if N == 1 { zero } else { mantissa.shr(52) };
        Converted {
            // Both numbers are exact, so the one division rounds correctly.
            values: mantissa.ratio(scale) | (!self.positive).shl(63),
            odd: any(strays) | no_last_digit | inexact,
        }
    }
}

/// Whether every field has at most eight bytes.
#[inline(always)]
fn all_short<W: Words>(lengths: W) -> bool {
    lengths.exceeds(lengths.splat(8)).zero_lanes() == (1 << W::LANES) - 1
}

#[derive(Clone, Copy)]
pub(super) struct Integer {
    least: i64,
    most: i64,
}

impl Integer {
    pub fn new(bits: u32, signed: bool) -> Self {
        let most = i64::MAX >> (64 - bits).saturating_sub(u32::from(!signed));
        Self { least: if signed { !most } else { 0 }, most }
    }
}

impl Shortcut for Integer {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let lengths = lanes.lengths();
        let Converted { values, odd } = if all_short(lengths) {
            Number::<_, 1>::read(lanes, lengths).integer()
        } else {
            Number::<_, 2>::read(lanes, lengths).integer()
        };
        let out_of_range =
            values.exceeds(values.splat(self.most as u64)) | values.splat(self.least as u64).exceeds(values);
        Converted { values, odd: odd | out_of_range }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Float {
    pub point: u8,
}

impl Shortcut for Float {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let lengths = lanes.lengths();
        if all_short(lengths) {
            Number::<_, 1>::read(lanes, lengths).float(self.point)
        } else {
            Number::<_, 2>::read(lanes, lengths).float(self.point)
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Boolean;

/// All ones in the lanes that spell `word`, which is in lower case, as it is, in capitals or with one.
#[inline(always)]
fn spells<W: Words>(last_word: W, lengths: W, word: &[u8]) -> W {
    let mut lower = [0; 8];
    lower[..word.len()].copy_from_slice(word);
    let unused = 64 - 8 * word.len() as u32;
    let difference = last_word.shr(unused) ^ lengths.splat(u64::from_le_bytes(lower));
    let capitals = lengths.splat((ONES * 0x20) >> unused);
    let known = (difference & lengths.splat(!0x20)).equals(lengths.splat(0)) | difference.equals(capitals);
    known & lengths.equals(lengths.splat(word.len() as u64))
}

impl Shortcut for Boolean {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let (word, lengths) = (lanes.word(8), lanes.lengths());
        let (yes, no) = (spells(word, lengths, b"true"), spells(word, lengths, b"false"));
        Converted { values: yes.shr(63), odd: !(yes | no) }
    }
}
