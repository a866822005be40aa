//! The seeded source of schedules and garbage.

/// SplitMix64. It is spelled out so that a seed means the same run for good.
pub struct Random(u64);

impl Random {
    pub fn new(seed: u64) -> Self {
        Self(seed)
    }

    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    }

    pub fn below(&mut self, bound: usize) -> usize {
        ((u128::from(self.next()) * bound as u128) >> 64) as usize
    }

    pub fn one_in(&mut self, n: usize) -> bool {
        self.below(n) == 0
    }

    /// Fills memory with garbage. Only the first few KiB are drawn, since allocations can be large.
    pub fn scribble(&mut self, bytes: &mut [u8]) {
        let (pattern, rest) = bytes.split_at_mut(bytes.len().min(4093));
        for chunk in pattern.chunks_mut(8) {
            chunk.copy_from_slice(&self.next().to_le_bytes()[..chunk.len()]);
        }
        for chunk in rest.chunks_mut(pattern.len().max(1)) {
            chunk.copy_from_slice(&pattern[..chunk.len()]);
        }
    }
}
