//! Finds races in shared memory, whatever order the warps happened to run in.
//!
//! Every byte remembers its last write and its reads as stamps: a time, a warp and a lane. Time advances
//! at barriers. Two accesses race if they are by different threads, one of them writes, one of them is
//! not strong, and no barrier that joins the two threads lies between them.

use crate::error::{Result, fail};
use crate::program::{Access, AccessKind, Row, WARP, lanes};

// A stamp that stands for several lanes or warps has all ones in that field, which equals no thread's.
const LANE_FIELD: u32 = 0x3f;
const WARP_SHIFT: u32 = 6;
const WARP_FIELD: u32 = 0x3f << WARP_SHIFT;
/// Set in the stamp of a write that was not strong.
const WEAK: u32 = 1 << 12;
const TICK: u32 = 1 << 13;

pub struct RaceDetector {
    writes: Vec<u32>,
    reads: Vec<u32>,
    now: u32,
    /// The time of the block's last barrier.
    block_synced: u32,
    /// For each thread, the time of its last barrier within its warp.
    warp_synced: Vec<[u32; WARP]>,
}

/// One thread's view of earlier accesses.
#[derive(Clone, Copy)]
struct Observer {
    stamp: u32,
    block_synced: u32,
    warp_synced: u32,
}

impl Observer {
    /// The fields in which an earlier stamp differs, if no barrier orders it before this thread.
    #[inline(always)]
    fn rivals(self, earlier: u32) -> u32 {
        let (differs, is_recent) = (earlier ^ self.stamp, earlier >= self.block_synced);
        let other_warp = is_recent & (differs & WARP_FIELD != 0);
        let other_lane = is_recent & (earlier >= self.warp_synced) & (differs & LANE_FIELD != 0);
        (u32::from(other_warp) * WARP_FIELD) | (u32::from(other_lane) * LANE_FIELD)
    }
}

impl RaceDetector {
    pub fn new(bytes: usize, warps: usize) -> Self {
        let warp_synced = vec![[0; WARP]; warps];
        Self { writes: vec![0; bytes], reads: vec![0; bytes], now: TICK, block_synced: TICK, warp_synced }
    }

    pub fn block_barrier(&mut self) {
        self.tick();
        self.block_synced = self.now;
    }

    pub fn warp_barrier(&mut self, warp: usize, mask: u32) {
        self.tick();
        lanes(mask).for_each(|lane| self.warp_synced[warp][lane] = self.now);
    }

    /// When time runs out, the past is forgotten. That can hide a race but never invents one.
    fn tick(&mut self) {
        match self.now.checked_add(TICK) {
            Some(now) => self.now = now,
            None => *self = Self::new(self.writes.len(), self.warp_synced.len()),
        }
    }

    /// Checks and records an access. Threads may store to the same place if `stores_same` value.
    #[inline(never)]
    pub fn access(
        &mut self,
        access: &Access,
        offsets: &Row,
        warp: usize,
        mask: u32,
        stores_same: impl Fn(usize) -> bool,
    ) -> Result {
        let race = match access.bytes() {
            1 => self.find::<1>(access, offsets, warp, mask, stores_same),
            2 => self.find::<2>(access, offsets, warp, mask, stores_same),
            4 => self.find::<4>(access, offsets, warp, mask, stores_same),
            8 => self.find::<8>(access, offsets, warp, mask, stores_same),
            _ => self.find::<16>(access, offsets, warp, mask, stores_same),
        };
        let Some((lane, earlier, rivals)) = race else { return Ok(()) };
        let (verb, offset) = (access.kind.verb(), offsets[lane]);
        let rival = if rivals & WARP_FIELD != 0 { "another warp" } else { "another lane of its warp" };
        fail!(
            LaunchFailed,
            "shared-memory race: lane {lane} {verb} offset {offset}, which {rival} {earlier} with no barrier between"
        )
    }

    /// The first lane that races, what its rival did, and the fields in which the two differ.
    #[inline(always)]
    fn find<const N: usize>(
        &mut self,
        access: &Access,
        offsets: &Row,
        warp: usize,
        mask: u32,
        stores_same: impl Fn(usize) -> bool,
    ) -> Option<(usize, &'static str, u32)> {
        let (writes, reads) = (self.writes.as_chunks_mut::<N>().0, self.reads.as_chunks_mut::<N>().0);
        let (block_synced, warp_synced) = (self.block_synced, &self.warp_synced[warp]);
        let warp_stamp = self.now | (warp as u32) << WARP_SHIFT;
        let weak = if access.strong { 0 } else { WEAK };
        for lane in lanes(mask) {
            let me =
                Observer { stamp: warp_stamp | lane as u32, block_synced, warp_synced: warp_synced[lane] };
            let cell = offsets[lane] as usize / N;
            let (writes, reads) = (&mut writes[cell], &mut reads[cell]);

            // Most bytes were last written before the last barrier.
            if writes.iter().fold(false, |recent, &write| recent | (write >= block_synced)) {
                let unordered = writes.iter().filter(|&&write| (write | weak) & WEAK != 0);
                let writers = unordered.fold(0, |all, &write| all | me.rivals(write));
                if writers != 0 && !(matches!(access.kind, AccessKind::Store) && stores_same(lane)) {
                    return Some((lane, "wrote", writers));
                }
            }
            if !matches!(access.kind, AccessKind::Load) {
                let readers = reads.iter().fold(0, |all, &read| all | me.rivals(read));
                if readers != 0 {
                    return Some((lane, "read", readers));
                }
                *writes = writes.map(|write| me.stamp | weak | me.rivals(write));
            } else if !access.strong {
                *reads = reads.map(|read| me.stamp | me.rivals(read));
            }
        }
        None
    }
}
