//! Floats that may have an exponent of up to two digits.
//!
//! The exponent is cut off, and the rest is read as any other float.

use super::float::{Numeral, stop_unless_last, sum_of_bytes};
use super::number::{LAST_BYTE, ONES, ZEROS};
use super::{Converted, Fields, Lanes, STEP, Stage};
use crate::arch::{Isa, Task, Words};

/// The bytes of a field's last word in which an exponent may start, as in `e-05`.
const REACH: u32 = 4;
const MOST_EXPONENT: u64 = 99;

/// The last word of each field, and all ones in those of its bytes that may start an exponent.
#[inline(always)]
fn find_letter<I: Isa>(lanes: Lanes<'_, I>) -> (I::Words, I::Words) {
    let (word, lengths) = (lanes.word(8), lanes.lengths());
    let number = |value| word.splat(value);
    let field = number(u64::MAX).shl_each(number(64) - lengths.shl(3)) | lengths.exceeds(number(8));
    (word, (word | number(ONES * 0x20)).bytes_equal(b'e') & field & number(u64::MAX << (64 - 8 * REACH)))
}

/// Each field's exponent or else zero, and the bytes that it takes.
#[inline(always)]
fn exponent<I: Isa>(lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words) {
    let (word, letter) = find_letter(lanes);
    let number = |value| word.splat(value);
    let written = letter | (number(0) - letter);
    let minus = word.bytes_equal(b'-') & letter.shl(8);
    let body = written.shl(8) & !(minus | (word.bytes_equal(b'+') & letter.shl(8)));
    let digits = (word ^ number(ZEROS)) & body;
    let (magnitude, positive) = (digits.digits(), minus.equals(number(0)));
    let no_digit = written & !body & number(LAST_BYTE);
    let odd = digits.bytes_over(ONES * 9) | no_digit | magnitude.exceeds(number(MOST_EXPONENT));
    (Converted { values: positive - (magnitude ^ positive), odd }, sum_of_bytes(written & number(ONES)))
}

/// A float that may have an exponent. Its point is in the first `P` words.
#[derive(Clone, Copy)]
pub(super) struct Scientific<const P: usize> {
    pub point: u8,
}

impl<const P: usize> Stage for Scientific<P> {
    #[inline(always)]
    fn attempt<I: Isa>(self, lanes: Lanes<'_, I>) -> (Converted<I::Words>, I::Words) {
        let (exponent, cut) = exponent(lanes);
        let numeral = Numeral::<_, 3>::read(lanes, lanes.lengths() - cut);
        let (Converted { values, odd }, unfit) =
            numeral.float::<P>(lanes.isa, Some(self.point), Some(exponent.values));
        stop_unless_last::<_, P>((Converted { values, odd: odd | exponent.odd }, unfit))
    }
}

/// Counts the first fields that seem to have an exponent.
struct Sample<'a>(&'a Fields<'a>);

impl Task for Sample<'_> {
    type Output = u32;

    #[inline(always)]
    fn run<I: Isa>(self, isa: I) -> u32 {
        let (Fields { text, spans, .. }, mut count) = (self.0, 0);
        for spans in spans.chunks_exact(I::Words::LANES).take(4 * STEP / I::Words::LANES) {
            count +=
                I::Words::LANES as u32 - find_letter(Lanes { isa, text, spans }).1.zero_lanes().count_ones();
        }
        count
    }
}

impl Fields<'_> {
    /// Whether exponents seem so common that looking for one in every field costs less than leaving them odd.
    pub(super) fn has_exponents(&self) -> bool {
        self.level.run(Sample(self)) > 1
    }
}
