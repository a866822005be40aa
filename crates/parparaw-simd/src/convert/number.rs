//! Numbers of up to three words, and booleans.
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
    each!(|n| if n + 1 < N { words[n].shl(8) | words[n + 1].shr(56) } else { words[n].shl(8) })
}

/// The bytes before the one that holds a 1, or none where no byte does.
#[inline(always)]
fn before<W: Words, const N: usize>(unit: [W; N]) -> [W; N] {
    let (zero, one) = (unit[0].splat(0), unit[0].splat(1));
    each!(|n| {
        let own = (unit[n] - one) & !unit[n].equals(zero);
        if n == 0 { own } else { own | !any(&unit[..n]).equals(zero) }
    },)
}

#[inline(always)]
fn any<W: Words>(words: &[W]) -> W {
    let mut any = words[0];
    for &word in &words[1..] {
        any = any | word;
    }
    any
}

/// The number that the digits of one or two words spell.
#[inline(always)]
fn value<W: Words>(digits: &[W]) -> W {
    match *digits {
        [low, high] => high.digits().times(WORD_OF_DIGITS) + low.digits(),
        _ => digits[0].digits(),
    }
}

/// The `f64` nearest to the quotient of two numbers of up to 23 digits, of which the divisor is a power of
/// ten up to 10^22. Each is given as its last eight digits and the rest.
///
/// The dividend is split exactly into a float and a small remainder. What the first quotient misses is
/// known exactly too, and gives a correction that is right to about 50 bits. If the sum rounds alike with a
/// slightly larger and a slightly smaller correction, it is rounded correctly. Otherwise the lane is odd.
#[inline(always)]
fn long_quotient<W: Words>((low, high): (W, W), (divisor_low, divisor_high): (W, W)) -> Converted<W> {
    const DOUBT: f64 = 1.0 / (1_u64 << 40) as f64;
    let float = |value: f64| low.splat(value.to_bits());
    let (one, shift, sign) = (float(1.0), float(WORD_OF_DIGITS.into()), float(-0.0));
    let (low, high) = (low.to_float(), high.to_float());
    let divisor = divisor_high.to_float().float_mul_add(shift, divisor_low.to_float());
    let dividend = high.float_mul_add(shift, low);
    let remainder = high.float_mul_add(shift, dividend ^ sign).float_mul_add(one, low);

    let quotient = dividend.float_divide(divisor);
    let missed = quotient.float_mul_add(divisor ^ sign, dividend).float_mul_add(one, remainder);
    let correction = missed.float_divide(divisor);
    let values = correction.float_mul_add(float(1.0 + DOUBT), quotient);
    Converted { values, odd: values ^ correction.float_mul_add(float(1.0 - DOUBT), quotient) }
}

impl<W: Words, const N: usize> Number<W, N> {
    /// A field that is empty or too long has no body.
    #[inline(always)]
    fn read<I: Isa<Words = W>>(lanes: Lanes<'_, I>) -> Self {
        let lengths = lanes.lengths();
        let (zero, ones) = (lengths.splat(0), lengths.splat(u64::MAX));
        let words: [W; N] = each!(|n| lanes.word(8 * (n + 1)));
        let bits = lengths.shl(3);
        let fits = !lengths.exceeds(zero.splat(8 * N as u64));
        let field: [W; N] = each!(|n| {
            let own = ones.shl_each(zero.splat(64 * (n as u64 + 1)) - bits);
            if n + 1 < N { own | (lengths.exceeds(zero.splat(8 * (n as u64 + 1))) & fits) } else { own }
        },);
        let not_first = later(field);
        let minus: [W; N] = each!(|n| words[n].bytes_equal(b'-') & field[n] & !not_first[n]);
        let body: [W; N] = each!(|n| field[n] ^ minus[n]);
        let not_first = later(body);
        Self {
            words,
            body,
            digits: each!(|n| (words[n] ^ zero.splat(ONES * u64::from(b'0'))) & body[n]),
            after_zero: later(each!(|n| words[n].bytes_equal(b'0') & body[n] & !not_first[n])),
            positive: any(&minus).equals(zero),
        }
    }

    /// Closes the gaps that the marks leave. Gives anything but zero in the lanes that have some, but not at
    /// every fourth place before the point, or have one or a zero in front.
    #[inline(always)]
    fn drop_marks(&mut self, Grouped { mark, point }: Grouped) -> W {
        let (zero, ones) = (self.positive.splat(0), self.positive.splat(ONES));
        let mut marks: [W; N] = each!(|n| self.words[n].bytes_equal(mark) & self.body[n] & ones);
        let is_plain = any(&marks).equals(zero);
        if (!is_plain).is_zero() {
            return zero;
        }
        let unit: [W; N] =
            each!(|n| point.map_or(zero, |point| self.words[n].bytes_equal(point) & self.body[n] & ones));
        let (pointless, before_point, not_first) = (any(&unit).equals(zero), before(unit), later(self.body));
        let place = any(&unit) | (pointless & zero.splat(1));
        let places = place | place.shl(32) | place.shr(32);
        let misplaced: [W; N] = each!(|n| {
            let expected = places & self.body[n] & (before_point[n] | pointless);
            (marks[n] ^ expected) | (marks[n] & !not_first[n]) | self.after_zero[n]
        },);
        while !any(&marks).is_zero() {
            // The first mark is the lowest in the earliest word that has one. Later ones keep their places.
            let first: [W; N] = each!(|n| {
                let lowest = marks[n] & (zero - marks[n]);
                if n + 1 < N { lowest & any(&marks[n + 1..]).equals(zero) } else { lowest }
            },);
            let moves = before(first);
            let (words, body): ([W; N], [W; N]) =
                (later(each!(|n| self.words[n] & moves[n])), later(each!(|n| self.body[n] & moves[n])));
            for n in 0..N {
                let stays = !(moves[n] | (first[n].shl(8) - first[n]));
                (self.words[n], self.body[n]) =
                    (words[n] | (self.words[n] & stays), body[n] | (self.body[n] & stays));
                marks[n] = marks[n] ^ first[n];
            }
        }
        self.digits = each!(|n| (self.words[n] ^ zero.splat(ONES * u64::from(b'0'))) & self.body[n]);
        any(&misplaced) & !is_plain
    }

    #[inline(always)]
    fn integer(self) -> Converted<W> {
        let strays: [W; N] = each!(|n| self.digits[n].bytes_over(ONES * 9) | self.after_zero[n]);
        let (negative, zero) = (!self.positive, self.positive.splat(0));
        // `-0` is left to the parser.
        Converted {
            values: (value(&self.digits) ^ negative) - negative,
            odd: any(&strays) | self.body[0].equals(zero) | (any(&self.digits).equals(zero) & negative),
        }
    }

    #[inline(always)]
    fn float(self, point: u8) -> Converted<W> {
        let (zero, one) = (self.positive.splat(0), self.positive.splat(1));
        let point: [W; N] = each!(|n| self.words[n].bytes_equal(point) & self.body[n]);
        let unit: [W; N] = each!(|n| point[n] & zero.splat(ONES));
        let before_point = before(unit);
        let digits: [W; N] = each!(|n| self.digits[n] & !point[n]);
        let moved: [W; N] = later(each!(|n| digits[n] & before_point[n]));
        let mantissa: [W; N] = each!(|n| moved[n] | (digits[n] & !before_point[n]));
        let pointless = any(&point).equals(zero);
        let scale = unit[0].digits() | (pointless & one);

        let strays: [W; N] = each!(|n| {
            let second_point = (point[n] & before_point[n]) | (unit[n] & (unit[n] - one));
            digits[n].bytes_over(ONES * 9) | (self.after_zero[n] & !point[n]) | second_point
        },);
        let no_last_digit = !(self.body[0] ^ point[0]) & zero.splat(LAST_BYTE);
        let Converted { values, odd } = if N == 1 {
            // Both numbers are exact, so the one division rounds correctly.
            Converted { values: mantissa[0].digits().to_float().float_divide(scale.to_float()), odd: zero }
        } else {
            let (high, scale_high) = (value(&mantissa[1..]), value(&unit[1..]));
            let Converted { values, odd } = long_quotient((mantissa[0].digits(), high), (scale, scale_high));
            // A long integer may call for a note, and 10^23 is no float.
            let long_integer = pointless & high.exceeds(zero.splat(9_999_999));
            Converted { values, odd: odd | long_integer | scale_high.exceeds(zero.splat(10_u64.pow(14))) }
        };
        Converted { values: values | (!self.positive).shl(63), odd: odd | any(&strays) | no_last_digit }
    }
}

/// An integer of up to `N` words, which always fits 64 bits with a sign.
#[derive(Clone, Copy)]
pub(super) struct AnyInteger<const N: usize>;

impl<const N: usize> Shortcut for AnyInteger<N> {
    const STOPS_AT: Option<u64> = if N == 1 { Some(9) } else { None };

    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        Number::<_, N>::read(lanes).integer()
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

/// A float of up to `N` words, without an exponent.
#[derive(Clone, Copy)]
pub(super) struct Float<const N: usize> {
    pub point: u8,
}

impl<const N: usize> Shortcut for Float<N> {
    const STOPS_AT: Option<u64> = if N < 3 { Some(8 * N as u64 + 1) } else { None };

    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        Number::<_, N>::read(lanes).float(self.point)
    }
}

/// A number of up to two words that may have a `mark` between groups of three digits.
#[derive(Clone, Copy)]
pub(super) struct Grouped {
    pub mark: u8,
    /// The symbol before the fraction of a float. Without one, it is a signed integer of 64 bits.
    pub point: Option<u8>,
}

impl Shortcut for Grouped {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let mut number = Number::<_, 2>::read(lanes);
        let misplaced = number.drop_marks(self);
        let Converted { values, odd } = match self.point {
            Some(point) => number.float(point),
            None => number.integer(),
        };
        Converted { values, odd: odd | misplaced }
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
