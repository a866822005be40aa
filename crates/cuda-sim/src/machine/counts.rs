//! The counts by which kernels are tuned. `README.md` defines them.

use std::collections::HashMap;
use std::fmt;
use std::ops::AddAssign;

use crate::program::{AccessKind, Row, WARP, lanes};

const SECTOR: u64 = 32;
const BANKS: usize = 32;
const BANK_BYTES: usize = 4;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub launches: u64,
    pub blocks: u64,
    pub warp_instructions: u64,
    pub bank_conflicts: u64,
    pub global_bytes: u64,
    pub request_bytes: u64,
}

impl AddAssign for Counts {
    fn add_assign(&mut self, other: Self) {
        self.launches += other.launches;
        self.blocks += other.blocks;
        self.warp_instructions += other.warp_instructions;
        self.bank_conflicts += other.bank_conflicts;
        self.global_bytes += other.global_bytes;
        self.request_bytes += other.request_bytes;
    }
}

/// A JSON object.
impl fmt::Display for Counts {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let fields = [
            ("launches", self.launches),
            ("blocks", self.blocks),
            ("warp_instructions", self.warp_instructions),
            ("bank_conflicts", self.bank_conflicts),
            ("global_bytes", self.global_bytes),
            ("request_bytes", self.request_bytes),
        ];
        f.debug_map().entries(fields).finish()
    }
}

/// The sectors that a block has read and written, as bitmaps of 64 sectors.
#[derive(Default)]
pub struct Footprint(HashMap<u64, [u64; 2]>);

impl Footprint {
    pub fn clear(&mut self) {
        self.0.clear();
    }

    pub fn record(&mut self, kind: AccessKind, region: u64, offsets: &Row, mask: u32, counts: &mut Counts) {
        let directions = [!matches!(kind, AccessKind::Store), !matches!(kind, AccessKind::Load)];
        let mut sectors = [0; WARP];
        let sectors = distinct(lanes(mask).map(|lane| (region + offsets[lane]) / SECTOR), &mut sectors);
        counts.request_bytes += SECTOR * sectors.len() as u64;
        for neighbours in sectors.chunk_by(|a, b| a / 64 == b / 64) {
            let touched = neighbours.iter().fold(0, |bitmap, sector| bitmap | 1 << (sector % 64));
            let seen = self.0.entry(neighbours[0] / 64).or_default();
            for (seen, _) in seen.iter_mut().zip(directions).filter(|&(_, applies)| applies) {
                counts.global_bytes += SECTOR * u64::from((touched & !*seen).count_ones());
                *seen |= touched;
            }
        }
    }
}

/// The extra passes that a shared-memory access takes. A pass serves one word of each bank, so 8-byte
/// accesses go half a warp at a time and 16-byte accesses a quarter.
pub fn bank_conflicts(offsets: &Row, mask: u32, bytes: usize) -> u64 {
    let unit = bytes.max(BANK_BYTES);
    let group = BANKS * BANK_BYTES / unit;
    let passes = |first: usize| {
        let members = mask & (u32::MAX >> (WARP - group)) << first;
        let mut units = [0; WARP];
        let mut load = [0u64; BANKS];
        for &index in distinct(lanes(members).map(|lane| offsets[lane] >> unit.ilog2()), &mut units) {
            load[index as usize & (group - 1)] += 1;
        }
        load.into_iter().max().unwrap_or(0)
    };
    (0..WARP).step_by(group).map(|first| passes(first).saturating_sub(1)).sum()
}

/// Up to a warp's worth of values without repeats, in the order in which they first occur.
fn distinct(values: impl Iterator<Item = u64>, buffer: &mut [u64; WARP]) -> &[u64] {
    let (mut len, mut greatest) = (0, None);
    for value in values {
        if Some(value) > greatest || (Some(value) < greatest && !buffer[..len].contains(&value)) {
            buffer[len] = value;
            len += 1;
            greatest = greatest.max(Some(value));
        }
    }
    &buffer[..len]
}
