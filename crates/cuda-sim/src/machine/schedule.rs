//! Decides which blocks are resident and which warp runs next.

use crate::program::lanes;
use crate::random::Random;

/// Which warps of a block run, and for how long.
#[derive(Clone, Copy)]
pub struct Turn {
    pub warps: u32,
    pub instructions: u64,
    /// Whether a warp stops right after a write to other blocks, which shows them what it has not yet written.
    pub ends_on_publish: bool,
}

pub struct Schedule {
    /// `None` for the fair schedule, in which blocks start in order and take turns.
    random: Option<Random>,
    resident_blocks: usize,
    total: u64,
    started: u64,
    /// Block numbers advance by `stride`, modulo `total`.
    block: u64,
    stride: u64,
    slot: usize,
}

impl Schedule {
    pub fn fair(total: u64) -> Self {
        Self { random: None, resident_blocks: 4, total, started: 0, block: 0, stride: 1, slot: usize::MAX }
    }

    pub fn random(total: u64, seed: u64) -> Self {
        let mut random = Random::new(seed);
        // More than 32 resident blocks take a warp-wide look-back past its first window.
        let resident_blocks = [2, 3, 4, 6, 8, 12, 48, 80][random.below(8)];
        let mut stride = 1 + random.below(total as usize) as u64;
        while gcd(stride, total) != 1 {
            stride += 1;
        }
        let block = random.below(total as usize) as u64;
        Self { random: Some(random), resident_blocks, block, stride, ..Self::fair(total) }
    }

    pub fn resident_blocks(&self) -> usize {
        self.resident_blocks
    }

    /// The next block to start.
    pub fn next_block(&mut self) -> Option<u64> {
        (self.started < self.total).then(|| {
            self.started += 1;
            let next = (self.block + self.stride) % self.total;
            std::mem::replace(&mut self.block, next)
        })
    }

    pub fn pick_block(&mut self, resident: usize) -> usize {
        self.slot = match &mut self.random {
            // The lesser of two draws makes some blocks much slower than others.
            Some(random) => random.below(resident).min(random.below(resident)),
            None => self.slot.wrapping_add(1) % resident,
        };
        self.slot
    }

    pub fn turn(&mut self, ready: u32) -> Turn {
        let Some(random) = &mut self.random else {
            return Turn { warps: ready, instructions: 1 << 16, ends_on_publish: false };
        };
        let warp = lanes(ready).nth(random.below(ready.count_ones() as usize));
        // Short turns find races, and long ones keep a warp's registers in the host's cache.
        let longest = if random.one_in(3) { 32 } else { 4096 };
        Turn {
            warps: warp.map_or(0, |warp| 1 << warp),
            instructions: 1 + random.below(longest) as u64,
            ends_on_publish: random.one_in(2),
        }
    }
}

fn gcd(a: u64, b: u64) -> u64 {
    if b == 0 { a } else { gcd(b, a % b) }
}
