//! Tables of powers of ten, computed while compiling.

/// The powers that fit 64 bits.
pub(super) static TENS: [u64; 20] = {
    let mut tens = [1; 20];
    let mut power = 1;
    while power < tens.len() {
        tens[power] = tens[power - 1] * 10;
        power += 1;
    }
    tens
};

/// Any 64-bit mantissa times a lower power rounds to zero, and times a higher one to infinity.
const LOWEST: i64 = -342;
const HIGHEST: i64 = 308;
const COUNT: usize = (HIGHEST - LOWEST + 1) as usize;

/// The first 128 bits of 10^`power`, rounded down, as the high and the low word.
#[inline(always)]
pub(super) fn leading_bits(power: i64) -> Option<&'static [u64; 2]> {
    LEADING_BITS.get(usize::try_from(power.wrapping_sub(LOWEST)).ok()?)
}

/// A number of 1024 bits, lowest word first. Divided by 5^342, it still has more than 128.
type Long = [u64; 16];

// A power of ten has the same leading bits as that power of five.
static LEADING_BITS: [[u64; 2]; COUNT] = {
    let mut table = [[0; 2]; COUNT];
    let one = -LOWEST as usize;

    let mut long: Long = [0; 16];
    long[2] = 1;
    let mut at = one;
    while at < COUNT {
        table[at] = leading(&long);
        multiply_by_five(&mut long);
        at += 1;
    }

    long = [0; 16];
    long[15] = 1 << 63;
    at = one;
    while at > 0 {
        at -= 1;
        divide_by_five(&mut long);
        table[at] = leading(&long);
    }
    table
};

const fn multiply_by_five(long: &mut Long) {
    let (mut at, mut carry) = (0, 0);
    while at < long.len() {
        let product = long[at] as u128 * 5 + carry;
        (long[at], carry) = (product as u64, product >> 64);
        at += 1;
    }
}

/// Rounding down at each step gives the same as rounding down once at the end.
const fn divide_by_five(long: &mut Long) {
    let (mut at, mut remainder) = (long.len(), 0);
    while at > 0 {
        at -= 1;
        let dividend = remainder << 64 | long[at] as u128;
        (long[at], remainder) = ((dividend / 5) as u64, dividend % 5);
    }
}

const fn leading(long: &Long) -> [u64; 2] {
    let mut top = long.len() - 1;
    while long[top] == 0 {
        top -= 1;
    }
    let mut zeros = 0;
    while long[top] << zeros < 1 << 63 {
        zeros += 1;
    }
    let bits = ((long[top] as u128) << 64 | long[top - 1] as u128) << zeros;
    let bits = bits | (long[top - 2] as u128) << zeros >> 64;
    [(bits >> 64) as u64, bits as u64]
}
