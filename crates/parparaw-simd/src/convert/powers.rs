//! Multiplies long numbers by powers of ten.

use super::Converted;
use crate::arch::{Isa, Words};

/// The index of 10^0 in [`POWERS`].
const UNITY: usize = 128;

/// Each power of ten as the nearest float and what that misses, which together are right to 105 bits.
static POWERS: [[f64; 2]; 2 * UNITY] = {
    let (mut powers, mut step) = ([[0.0; 2]; 2 * UNITY], 0);
    let (mut up, mut down) = (Power::new(1, 0), Power::new(1, 0));
    while step < UNITY {
        down = Power::new(down.bits / 10, down.twos);
        (powers[UNITY + step], powers[UNITY - 1 - step]) = (up.floats(), down.floats());
        (up, step) = (Power::new(up.bits * 10, up.twos), step + 1);
    }
    powers
};

/// The number `bits` × 2^`twos`. It has 123 bits, so a step to the next power loses less than 2^-118 of it.
#[derive(Clone, Copy)]
struct Power {
    bits: i128,
    twos: i32,
}

impl Power {
    const fn new(bits: i128, twos: i32) -> Self {
        let excess = bits.ilog2() as i32 - 122;
        Self { bits: if excess > 0 { bits >> excess } else { bits << -excess }, twos: twos + excess }
    }

    const fn floats(self) -> [f64; 2] {
        let (nearest, unit) = (self.bits as f64, f64::from_bits(((1023 + self.twos) as u64) << 52));
        [nearest * unit, (self.bits - nearest as i128) as f64 * unit]
    }
}

/// The `f64` nearest to (`high` × 10^8 + `low`) × 10^`power`. Those are floats of up to 15 and 8 digits, and the
/// power is in the table.
///
/// Each factor is a float and a small remainder. What the product of the floats misses is known exactly, and
/// with the remainders gives a correction that is wrong by less than 2^-100 of the whole. If the sum rounds alike
/// with more than that added and taken away, it is rounded correctly. Otherwise the lane is odd.
#[inline(always)]
pub(super) fn scale<I: Isa>(isa: I, high: I::Words, low: I::Words, power: I::Words) -> Converted<I::Words> {
    const DOUBT: f64 = 1.0 / (1_u128 << 90) as f64;
    let float = |value: f64| low.splat(value.to_bits());
    let (one, shift, sign) = (float(1.0), float(1e8), float(-0.0));
    let left = high.float_mul_add(shift, low);
    let left_rest = high.float_mul_add(shift, left ^ sign).float_mul_add(one, low);
    let index = ((power + power.splat(UNITY as u64)) & power.splat(POWERS.len() as u64 - 1)).lanes();
    let right = isa.words(|lane| POWERS[index[lane] as usize][0].to_bits());
    let right_rest = isa.words(|lane| POWERS[index[lane] as usize][1].to_bits());

    let product = left.float_mul_add(right, float(0.0));
    let missed = left.float_mul_add(right, product ^ sign);
    let correction = left.float_mul_add(right_rest, left_rest.float_mul_add(right, missed));
    let values = product.float_mul_add(float(DOUBT), correction).float_mul_add(one, product);
    Converted {
        values,
        odd: values ^ product.float_mul_add(float(-DOUBT), correction).float_mul_add(one, product),
    }
}
