//! Integers of up to two words, and booleans.
//!
//! A field is aligned at its end, so its last digit is always a word's highest byte. For `-125`:
//!
//! ```text
//! word     ? ? ? ? - 1 2 5
//! digits   0 0 0 0 0 1 2 5
//! first    0 0 0 0 0 # 0 0
//! ```

use super::{Converted, Lanes, Shortcut, Stage};
use crate::arch::{Isa, Words};

pub(super) const ONES: u64 = u64::MAX / 0xff;
pub(super) const ZEROS: u64 = ONES * b'0' as u64;
pub(super) const LAST_BYTE: u64 = 0xff << 56;

/// As `std::array::from_fn` for `N` words, but with no closure, which might not be inlined.
macro_rules! each {
    (|$n:ident| $word:expr $(,)?) => {{
        let $n = 0;
        let mut words = [$word; N];
        for ($n, slot) in words.iter_mut().enumerate().skip(1) {
            *slot = $word;
        }
        words
    }};
}
pub(super) use each;

#[inline(always)]
pub(super) fn any<W: Words>(words: &[W]) -> W {
    let mut any = words[0];
    for &word in &words[1..] {
        any = any | word;
    }
    any
}

/// All ones in the lanes that start with a minus sign, given their bytes less `0`.
#[inline(always)]
pub(super) fn is_negative<W: Words>(start: W) -> W {
    (start & start.splat(0xff)).equals(start.splat((b'-' ^ b'0').into()))
}

/// Reads integers of up to `N` words, which have a minus sign where `sign` has all ones. `start` is the first
/// word of each field, less `0`.
#[inline(always)]
fn integer<I: Isa, const N: usize>(
    lanes: Lanes<'_, I>,
    start: I::Words,
    sign: I::Words,
) -> Converted<I::Words> {
    let (bits, number) = (lanes.lengths().shl(3), |value| start.splat(value));
    // For each word from the last, its bits before the digits. A shift by less than 0 gives 0.
    let skipped: [_; N] = each!(|n| number(64 * (n as u64 + 1)) - bits + (sign & number(8)));
    let digits: [_; N] = each!(|n| {
        let body = number(u64::MAX).shl_each(skipped[n]);
        if N == 1 {
            (start & !(sign & number(0xff))).shl_each(number(64) - bits)
        } else {
            let body = if n + 1 < N { body | number(0).exceeds(skipped[n]) } else { body };
            (lanes.word(8 * (n + 1)) ^ number(ZEROS)) & body
        }
    });
    // There must be a first digit, and a zero there must stand alone. `-0` is left to the parser.
    let first: [_; N] = each!(|n| {
        let alone = if n == 0 { number(LAST_BYTE) & !sign } else { number(0) };
        (digits[n] | alone) & number(0xff).shl_each(skipped[n])
    });
    let strays: [_; N] = each!(|n| digits[n].bytes_over(ONES * 9));
    let magnitude = match digits[..] {
        [low, high] => high.digits().times(100_000_000) + low.digits(),
        _ => digits[0].digits(),
    };
    Converted { values: (magnitude ^ sign) - sign, odd: any(&strays) | any(&first).equals(number(0)) }
}

/// An integer of one word without a sign, as most counts and codes are.
#[derive(Clone, Copy)]
pub(super) struct Natural;

impl Stage for Natural {
    #[inline(always)]
    fn attempt<I: Isa>(self, lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words) {
        let (lengths, start) = (lanes.lengths(), lanes.word_at(0));
        let start = start ^ start.splat(ZEROS);
        (integer::<I, 1>(lanes, start, start.splat(0)), is_negative(start) | lengths.exceeds(start.splat(8)))
    }
}

/// An integer of up to `N` words, which always fits 64 bits with a sign.
#[derive(Clone, Copy)]
pub(super) struct AnyInteger<const N: usize>;

impl<const N: usize> Shortcut for AnyInteger<N> {
    const STOPS_AT: Option<u64> = if N == 1 { Some(9) } else { None };

    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let start = lanes.word_at(0);
        let start = start ^ start.splat(ZEROS);
        integer::<I, N>(lanes, start, is_negative(start))
    }
}

/// An integer of up to `N` words, in the range of a type.
#[derive(Clone, Copy)]
pub(super) struct Integer<const N: usize> {
    least: i64,
    most: i64,
}

impl<const N: usize> Integer<N> {
    pub fn new(bits: u32, signed: bool) -> Self {
        let most = i64::MAX >> (64 - bits).saturating_sub(u32::from(!signed));
        Self { least: if signed { !most } else { 0 }, most }
    }
}

impl<const N: usize> Shortcut for Integer<N> {
    const STOPS_AT: Option<u64> = AnyInteger::<N>::STOPS_AT;

    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let Converted { values, odd } = AnyInteger::<N>.convert(lanes);
        let out_of_range =
            values.exceeds(values.splat(self.most as u64)) | values.splat(self.least as u64).exceeds(values);
        Converted { values, odd: odd | out_of_range }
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
