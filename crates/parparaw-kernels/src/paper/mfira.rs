//! The multi-fragment in-register array (MFIRA).
//!
//! A thread cannot index its registers, but it can index the bits of one. So each item is cut into
//! fragments, and register `i` holds fragment `i` of every item. Ten items of five bits get two bits
//! of each of three registers:
//!
//! ```text
//! item 1 = 0b1_01_10      register 0   .. .. 10 ..
//!                         register 1   .. .. 01 ..
//!                         register 2   .. .. 01 ..
//!                                item   3  2  1  0
//! ```

use crate::arch::{bfe, bfi};

/// `COUNT` items of `BITS` bits in `FRAGMENTS` registers. The last follows from the others, and a wrong
/// number does not compile.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Mfira<const COUNT: u32, const BITS: u32, const FRAGMENTS: usize>(pub [u32; FRAGMENTS]);

impl<const COUNT: u32, const BITS: u32, const FRAGMENTS: usize> Mfira<COUNT, BITS, FRAGMENTS> {
    /// The bits in a fragment. It is a power of two, so that finding one takes a shift.
    const FRAGMENT: u32 = {
        let bits = 1 << (u32::BITS / COUNT).ilog2();
        assert!(BITS.div_ceil(bits) as usize == FRAGMENTS);
        bits
    };

    /// The items `first`, `first + 1` and so on.
    pub const fn counting(first: u32) -> Self {
        let (mut registers, mut bit) = ([0; FRAGMENTS], 0);
        while bit < COUNT * BITS {
            let (index, place) = (bit / BITS, bit % BITS);
            let value = (first + index) >> place & 1;
            registers[(place / Self::FRAGMENT) as usize] |=
                value << (index * Self::FRAGMENT + place % Self::FRAGMENT);
            bit += 1;
        }
        Self(registers)
    }

    /// The item at `index`, which is below `COUNT`.
    #[inline(always)]
    pub fn get(&self, index: u32) -> u32 {
        let mut item = 0;
        for (fragment, &register) in (0..).zip(&self.0) {
            item |= bfe(register, index * Self::FRAGMENT, Self::FRAGMENT) << (fragment * Self::FRAGMENT);
        }
        item
    }

    /// Replaces the item at `index`, which is below `COUNT`, by one of at most `BITS` bits.
    #[inline(always)]
    pub fn set(&mut self, index: u32, item: u32) {
        for (fragment, register) in (0..).zip(&mut self.0) {
            let bits = item >> (fragment * Self::FRAGMENT);
            *register = bfi(bits, *register, index * Self::FRAGMENT, Self::FRAGMENT);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ten_items_of_five_bits_take_two_bits_of_three_registers() {
        let mut array = Mfira::<10, 5, 3>([0; 3]);
        array.set(1, 0b1_01_10);
        array.set(9, 0b1_11_11);
        assert_eq!(array.0, [0b11 << 18 | 0b10 << 2, 0b11 << 18 | 0b01 << 2, 0b01 << 18 | 0b01 << 2]);
    }

    fn behaves_as_an_array<const COUNT: u32, const BITS: u32, const FRAGMENTS: usize>() {
        let (mut array, mut plain) = (Mfira::<COUNT, BITS, FRAGMENTS>::counting(0), [0; 32]);
        (0..).zip(&mut plain).for_each(|(index, item)| *item = index);
        for step in 0..500_u32 {
            let (index, item) = (step * 7 % COUNT, step.wrapping_mul(0x9e37_79b9) >> (32 - BITS));
            array.set(index, item);
            plain[index as usize] = item;
            assert!((0..COUNT).all(|index| array.get(index) == plain[index as usize]));
        }
    }

    #[test]
    fn any_shape_behaves_as_an_array() {
        behaves_as_an_array::<1, 32, 1>();
        behaves_as_an_array::<6, 3, 1>();
        behaves_as_an_array::<10, 5, 3>();
        behaves_as_an_array::<16, 4, 2>();
        behaves_as_an_array::<32, 6, 6>();
    }
}
