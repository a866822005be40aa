//! Numbers with a mark between groups of digits.

use super::float::{Numeral, Point};
use super::number::{ONES, any, each};
use super::{Converted, Lanes, Shortcut};
use crate::arch::{Isa, Words};

const N: usize = 2;

/// A number of up to two words that may have a `mark` between groups of three digits.
#[derive(Clone, Copy)]
pub(super) struct Grouped {
    pub mark: u8,
    /// The symbol before the fraction of a float. Without one, it is a signed integer of 64 bits.
    pub point: Option<u8>,
}

impl Grouped {
    /// Closes the gaps that the marks leave. Gives anything but zero in the lanes that have some, but not at
    /// every fourth place before the point, or have one in front.
    #[inline(always)]
    fn drop_marks<W: Words>(self, numeral: &mut Numeral<W, N>) -> W {
        let (zero, one) = (numeral.bits.splat(0), numeral.bits.splat(1));
        let mut marks = self.marks(numeral);
        let is_plain = any(&marks).equals(zero);
        if (!is_plain).is_zero() {
            return zero;
        }
        let Point { through, unit, .. } = numeral.find_point::<N>(self.point);
        let (place, sign) = (any(&unit), numeral.negative & one);
        let places = place | place.shl(32) | place.shr(32);
        let expected: [W; N] = each!(|n| places & through[n] & !unit[n]);
        let misplaced =
            (marks[0] ^ (expected[0] & !sign)) | (marks[1] ^ expected[1]) | (marks[0] & numeral.first());
        while !any(&marks).is_zero() {
            // All that follows the first mark moves one place back.
            let [early, late] = numeral.digits;
            let stays = [(marks[0] - one) & !marks[0], (marks[1] - one) & !marks[1] & marks[0].equals(zero)];
            let moved = [early.shr(8) | late.shl(56), late.shr(8)];
            numeral.digits = each!(|n| (numeral.digits[n] & stays[n]) | (moved[n] & !stays[n]));
            numeral.bits = numeral.bits - (zero.splat(8) & !any(&marks).equals(zero));
            marks = self.marks(numeral);
        }
        misplaced & !is_plain
    }

    /// A one in each byte that is a mark.
    #[inline(always)]
    fn marks<W: Words>(self, numeral: &Numeral<W, N>) -> [W; N] {
        each!(|n| numeral.digits[n].bytes_equal(self.mark ^ b'0') & numeral.bits.splat(ONES))
    }
}

impl Shortcut for Grouped {
    #[inline(always)]
    fn convert<I: Isa>(self, lanes: Lanes<'_, I>) -> Converted<I::Words> {
        let mut numeral = Numeral::read(lanes, lanes.lengths());
        let refused = numeral.is_too_long() | self.drop_marks(&mut numeral);
        let (Converted { values, odd }, unfit) = numeral.float::<N>(lanes.isa, self.point, None);
        let odd = odd | unfit | refused;
        if self.point.is_some() {
            return Converted { values, odd };
        }
        // The sum of a small integer and 1.5 × 2^52 has that integer in its low bits. `-0` is left to the parser.
        let float = |value: f64| values.splat(value.to_bits());
        let bias = float((3_u64 << 51) as f64);
        Converted {
            values: values.float_mul_add(float(1.0), bias) - bias,
            odd: odd | values.equals(float(-0.0)),
        }
    }
}
