//! Finds a byte among a few, four at a time within a register and without a branch on the byte.

use crate::arch::bfind;
use crate::paper::transition_table::MAX_SYMBOLS;

/// The most bytes in a set: a table's, and the two line ends, which are counted in any format.
pub const CAPACITY: usize = MAX_SYMBOLS + 2;

/// A list of distinct bytes in lookup registers.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct SymbolSet {
    registers: [u32; CAPACITY.div_ceil(4)],
    len: u32,
}

impl SymbolSet {
    /// The set of at most [`CAPACITY`] `symbols`.
    pub fn new(symbols: &[u8]) -> Self {
        let mut registers = [0; CAPACITY.div_ceil(4)];
        for (index, &symbol) in symbols.iter().enumerate() {
            registers[index / 4] |= u32::from(symbol) << (index % 4 * 8);
        }
        Self { registers, len: symbols.len() as u32 }
    }

    /// What [`SymbolSet::find`] gives for a byte that is not in the set, which is the set's length.
    #[inline(always)]
    pub fn catch_all(&self) -> u32 {
        self.len
    }

    /// The position of `symbol` in the set.
    #[inline(always)]
    pub fn find(&self, symbol: u8) -> u32 {
        let repeated = u32::from(symbol) * 0x0101_0101;
        // Starting from the catch-all also discards a NUL's match with an unused byte.
        let mut found = self.len;
        for (register, &lookup) in (0..).zip(&self.registers) {
            if register * 4 >= self.len {
                break;
            }
            let differences = lookup ^ repeated;
            let zeros = differences.wrapping_sub(0x0101_0101) & !differences & 0x8080_8080;
            // The borrow from a zero byte also flags a 0x01 above it, as `#` above `"` gives. Only the
            // lowest flag is exact. With no flag the index is 0x1fff_ffff, and loses.
            found = found.min(register * 4 + (bfind(zeros & zeros.wrapping_neg()) >> 3));
        }
        found
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbours_and_nul_match_only_themselves() {
        for symbols in [&b"\n\",|\t"[..], b"\"#", b"#\"", b"a\0", b""] {
            let set = SymbolSet::new(symbols);
            for byte in 0..=u8::MAX {
                let position = symbols.iter().position(|&symbol| symbol == byte).unwrap_or(symbols.len());
                assert_eq!(set.find(byte) as usize, position, "{byte} in {symbols:?}");
            }
        }
    }
}
