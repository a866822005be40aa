//! Floats of up to three words.
//!
//! A field is read from its start and filled up with zeros, which leave a fraction as it is. So the point is
//! mostly in the first word, and the others hold only digits. For `-12.5`:
//!
//! ```text
//! word     - 1 2 . 5 ? ? ?
//! through  # # # # 0 0 0 0
//! digits   0 0 1 2 5 0 0 0    the digits before the point move up into its place
//! unit     0 0 0 1 0 0 0 0    a 1 where the point was reads as the divisor
//! ```
//!
//! `N` is the number of words, and the point must be in the first `P`. A field without one has it at its end.

use super::number::{ONES, ZEROS, any, each, is_negative};
use super::powers::scale;
use super::{Converted, Lanes, Stage};
use crate::arch::{Isa, Words};

/// The words in which an integer may end. A longer one may call for a note.
const INTEGER_WORDS: usize = 2;

/// The sum of a lane's bytes, which is below 256.
#[inline(always)]
pub(super) fn sum_of_bytes<W: Words>(word: W) -> W {
    (word + word.shr(32)).times(ONES as u32).shr(24) & word.splat(0xff)
}

/// The first `N` words of each field. Masks have all ones in a byte.
#[derive(Clone, Copy)]
pub(super) struct Numeral<W, const N: usize> {
    /// The bytes less `0`. A minus sign and all past the field's end are zero.
    pub digits: [W; N],
    /// Eight times the length.
    pub bits: W,
    /// All ones in a lane that has a minus sign.
    pub negative: W,
}

/// Where the first point is.
pub(super) struct Point<W, const N: usize> {
    /// The bytes that are a point.
    written: [W; N],
    /// The bytes up to the first, and that one.
    pub through: [W; N],
    /// A one in that byte.
    pub unit: [W; N],
}

/// The bytes of word `n` that lie past the first `bits` of all words.
#[inline(always)]
fn past<W: Words>(bits: W, n: usize) -> W {
    let kept = bits - bits.splat(64 * n as u64);
    let own = bits.splat(u64::MAX).shl_each(kept);
    if n == 0 { own } else { own | bits.splat(0).exceeds(kept) }
}

impl<W: Words, const N: usize> Numeral<W, N> {
    /// Reads the first `lengths` bytes of the fields.
    #[inline(always)]
    pub fn read<I: Isa<Words = W>>(lanes: Lanes<'_, I>, lengths: W) -> Self {
        let bits = lengths.shl(3);
        let mut digits: [W; N] = each!(|n| (lanes.word_at(8 * n) ^ bits.splat(ZEROS)) & !past(bits, n));
        let negative = is_negative(digits[0]);
        digits[0] = digits[0] & !(negative & bits.splat(0xff));
        Self { digits, bits, negative }
    }

    /// The byte of the first word that follows any sign.
    #[inline(always)]
    pub fn first(&self) -> W {
        self.bits.splat(0xff) ^ (self.negative & self.bits.splat(0xffff))
    }

    /// All ones in the lanes that have more than `N` words.
    #[inline(always)]
    pub fn is_too_long(&self) -> W {
        self.bits.exceeds(self.bits.splat(64 * N as u64))
    }

    #[inline(always)]
    pub fn find_point<const P: usize>(&self, point: Option<u8>) -> Point<W, N> {
        let zero = self.bits.splat(0);
        let (mut found, mut earlier) =
            (Point { written: [zero; N], through: [zero; N], unit: [zero; N] }, zero);
        for n in 0..P {
            if let Some(point) = point {
                found.written[n] = self.digits[n].bytes_equal(point ^ b'0');
            }
            let end = if n < INTEGER_WORDS { past(self.bits, n) } else { zero };
            let stops = (found.written[n] | end) & zero.splat(ONES << 7);
            found.through[n] = (stops ^ (stops - zero.splat(1))) & earlier.equals(zero);
            found.unit[n] = (stops & found.through[n]).shr(7);
            earlier = earlier | stops;
        }
        found
    }

    /// The floats times 10^`exponent`, and all ones in the lanes that need more words.
    #[inline(always)]
    pub fn float<const P: usize>(
        &self,
        isa: impl Isa<Words = W>,
        point: Option<u8>,
        exponent: Option<W>,
    ) -> (Converted<W>, W) {
        let (Point { written, through, unit }, zero) = (self.find_point::<P>(point), self.bits.splat(0));
        let digits: [W; N] = each!(|n| {
            let carried = if n == 0 { zero } else { self.digits[n - 1].shr(56) };
            ((self.digits[n].shl(8) | carried) & through[n]) | (self.digits[n] & !through[n])
        });
        let strays: [W; N] = each!(|n| {
            let last = zero.splat(0xff).shl_each(self.bits - zero.splat(64 * n as u64 + 8));
            digits[n].bytes_over(ONES * 9) | (written[n] & last)
        });
        // There must be a first byte, and a zero there must stand alone before the point.
        let end = past(self.bits, 0);
        let start = (self.digits[0] | ((written[0] | end).shr(8) & !end)) & self.first();

        let Converted { values, odd } = if N < 3 && exponent.is_none() {
            // Both numbers are exact, so the one division rounds correctly.
            Converted { values: exactly(&digits).float_divide(exactly(&unit)), odd: zero }
        } else {
            let mut whole = zero;
            for &through in &through[..P] {
                whole = whole + (through & zero.splat(ONES));
            }
            let power = exponent.unwrap_or(zero) + sum_of_bytes(whole) - zero.splat(8 * N as u64);
            scale(isa, exactly(&digits[..N - 1]), digits[N - 1].digits().to_float(), power)
        };
        let values = values | self.negative.shl(63);
        let odd = odd | any(&strays) | start.equals(zero);
        (Converted { values, odd }, self.is_too_long() | any(&unit).equals(zero))
    }
}

/// The float that up to two words of digits spell, of which the first is a zero or all others are.
#[inline(always)]
fn exactly<W: Words>(digits: &[W]) -> W {
    match *digits {
        [high, low] => (high.digits().times(100_000_000) + low.digits()).to_float(),
        _ => digits[0].digits().to_float(),
    }
}

/// Stops at the lanes that need more words, or else leaves them odd.
#[inline(always)]
pub(super) fn stop_unless_last<W: Words, const P: usize>(float: (Converted<W>, W)) -> (Converted<W>, W) {
    let (Converted { values, odd }, unfit) = float;
    if P < 3 {
        (Converted { values, odd }, unfit)
    } else {
        (Converted { values, odd: odd | unfit }, odd.splat(0))
    }
}

/// A float without an exponent.
#[derive(Clone, Copy)]
pub(super) struct Float<const N: usize, const P: usize> {
    pub point: u8,
}

impl<const N: usize, const P: usize> Stage for Float<N, P> {
    #[inline(always)]
    fn attempt<I: Isa>(self, lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words) {
        let numeral = Numeral::<_, N>::read(lanes, lanes.lengths());
        stop_unless_last::<_, P>(numeral.float::<P>(lanes.isa, Some(self.point), None))
    }
}
