//! Finds races in shared memory, whatever order the warps happened to run in.
//!
//! Every byte remembers its last write and its reads as stamps: a time, a warp and a lane. Time advances
//! at barriers. Two accesses race if they are by different threads, one of them writes, one of them is
//! not strong, and no barrier that joins the two threads lies between them.
//!
//! Most reads are of memory that nobody writes until the next barrier. So memory is also seen as 64 zones,
//! and a read of unwritten zones is only listed. It is stamped if its zones are written after all.

use crate::error::{Result, fail};
use crate::program::{Access, AccessKind, Row, WARP, lanes, union};

// A stamp that stands for several lanes or warps has all ones in that field, which equals no thread's.
const LANE_FIELD: u32 = 0x3f;
const WARP_SHIFT: u32 = 6;
const WARP_FIELD: u32 = 0x3f << WARP_SHIFT;
/// Set in the stamp of a write that was not strong.
const WEAK: u32 = 1 << 12;
const TICK: u32 = 1 << 13;

const MAX_UNRECORDED: usize = 4096;

/// One access by a warp.
struct Visit {
    offsets: [u32; WARP],
    mask: u32,
    warp: usize,
    time: u32,
    bytes: usize,
    kind: AccessKind,
    strong: bool,
}

pub struct RaceDetector {
    writes: Vec<u32>,
    reads: Vec<u32>,
    now: u32,
    /// The time of the block's last barrier.
    block_synced: u32,
    /// For each thread, the time of its last barrier within its warp.
    warp_synced: Vec<[u32; WARP]>,
    /// A zone is at least 16 bytes, so that no access straddles two.
    zone_shift: u32,
    written_zones: u64,
    /// Reads that have no stamps yet, and their zones.
    unrecorded: Vec<Visit>,
    unrecorded_zones: u64,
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
        Self {
            writes: vec![0; bytes],
            reads: vec![0; bytes],
            now: TICK,
            block_synced: TICK,
            warp_synced,
            zone_shift: bytes.div_ceil(64).max(16).next_power_of_two().ilog2(),
            written_zones: 0,
            unrecorded: Vec::new(),
            unrecorded_zones: 0,
        }
    }

    pub fn block_barrier(&mut self) {
        self.tick();
        self.block_synced = self.now;
        self.unrecorded.clear();
        (self.written_zones, self.unrecorded_zones) = (0, 0);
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
    /// The lanes outside `mask` must repeat an offset of those inside.
    #[inline(never)]
    pub fn access(
        &mut self,
        access: &Access,
        offsets: &Row,
        warp: usize,
        mask: u32,
        stores_same: impl Fn(usize) -> bool,
    ) -> Result {
        let zone_shift = self.zone_shift;
        let zones = union(|lane| 1 << (offsets[lane] >> zone_shift & 63));
        let offsets = offsets.map(|offset| offset as u32);
        let (bytes, kind, strong) = (access.bytes(), access.kind, access.strong);
        let visit = Visit { offsets, mask, warp, time: self.now, bytes, kind, strong };

        let is_load = matches!(kind, AccessKind::Load);
        if is_load && zones & self.written_zones == 0 && self.unrecorded.len() < MAX_UNRECORDED {
            self.unrecorded_zones |= zones;
            self.unrecorded.push(visit);
            return Ok(());
        }
        if zones & self.unrecorded_zones != 0 {
            let mut reads = std::mem::take(&mut self.unrecorded);
            for read in reads.drain(..) {
                self.record(&read, &|_| false);
            }
            (self.unrecorded, self.unrecorded_zones) = (reads, 0);
        }
        self.written_zones |= if is_load { 0 } else { zones };

        let Some((lane, earlier, rivals)) = self.record(&visit, &stores_same) else { return Ok(()) };
        let (verb, offset) = (kind.verb(), offsets[lane]);
        let rival = if rivals & WARP_FIELD != 0 { "another warp" } else { "another lane of its warp" };
        fail!(
            LaunchFailed,
            "shared-memory race: lane {lane} {verb} offset {offset}, which {rival} {earlier} with no barrier between"
        )
    }

    /// Stamps the bytes, up to the first lane that races. Gives that lane, what its rival did, and the
    /// fields in which the two differ.
    fn record(
        &mut self,
        visit: &Visit,
        stores_same: &dyn Fn(usize) -> bool,
    ) -> Option<(usize, &'static str, u32)> {
        match visit.bytes {
            1 => self.record_sized::<1>(visit, stores_same),
            2 => self.record_sized::<2>(visit, stores_same),
            4 => self.record_sized::<4>(visit, stores_same),
            8 => self.record_sized::<8>(visit, stores_same),
            _ => self.record_sized::<16>(visit, stores_same),
        }
    }

    #[inline(always)]
    fn record_sized<const N: usize>(
        &mut self,
        visit: &Visit,
        stores_same: &dyn Fn(usize) -> bool,
    ) -> Option<(usize, &'static str, u32)> {
        let Visit { ref offsets, mask, warp, time, kind, strong, .. } = *visit;
        let (writes, reads) = (self.writes.as_chunks_mut::<N>().0, self.reads.as_chunks_mut::<N>().0);
        let (block_synced, warp_synced) = (self.block_synced, &self.warp_synced[warp]);
        let warp_stamp = time | (warp as u32) << WARP_SHIFT;
        let weak = if strong { 0 } else { WEAK };
        for lane in lanes(mask) {
            let me =
                Observer { stamp: warp_stamp | lane as u32, block_synced, warp_synced: warp_synced[lane] };
            let cell = offsets[lane] as usize / N;
            let (writes, reads) = (&mut writes[cell], &mut reads[cell]);

            // Most bytes were last written before the last barrier.
            if writes.iter().fold(false, |recent, &write| recent | (write >= block_synced)) {
                let unordered = writes.iter().filter(|&&write| (write | weak) & WEAK != 0);
                let writers = unordered.fold(0, |all, &write| all | me.rivals(write));
                if writers != 0 && !(matches!(kind, AccessKind::Store) && stores_same(lane)) {
                    return Some((lane, "wrote", writers));
                }
            }
            if !matches!(kind, AccessKind::Load) {
                let readers = reads.iter().fold(0, |all, &read| all | me.rivals(read));
                if readers != 0 {
                    return Some((lane, "read", readers));
                }
                *writes = writes.map(|write| me.stamp | weak | me.rivals(write));
            } else if !strong {
                *reads = reads.map(|read| me.stamp | me.rivals(read));
            }
        }
        None
    }
}
