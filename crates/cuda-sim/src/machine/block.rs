//! A resident block: its warps, its shared memory and its barrier.

use super::Grid;
use super::counts::Footprint;
use super::race::RaceDetector;
use super::schedule::Turn;
use super::warp::{Stop, Warp};
use crate::error::{Result, fail};
use crate::program::{Action, Op, Reduction, Row, WARP, lanes};
use crate::random::Random;

/// What the warps of a block share.
pub struct BlockState {
    pub index: u64,
    pub shared: Vec<u8>,
    pub races: RaceDetector,
    pub footprint: Footprint,
}

/// A place for a block. It is used again for the next block when this one has finished.
pub struct Block<'a> {
    state: BlockState,
    warps: Vec<Warp<'a>>,
    threads: u32,
    /// The warps that are not at the barrier and have not exited.
    ready: u32,
}

impl<'a> Block<'a> {
    pub fn new(grid: &Grid, constants: &'a [Box<Row>]) -> Self {
        let threads = grid.launch.shape.threads();
        let warps = (threads as usize).div_ceil(WARP);
        let shared = grid.launch.kernel.shared_bytes + grid.launch.shape.dynamic_shared;
        let races = RaceDetector::new(shared, warps);
        Self {
            state: BlockState { index: 0, shared: vec![0; shared], races, footprint: Footprint::default() },
            warps: (0..warps).map(|index| Warp::new(index, grid, constants)).collect(),
            threads,
            ready: 0,
        }
    }

    pub fn index(&self) -> u64 {
        self.state.index
    }

    pub fn ready_warps(&self) -> u32 {
        self.ready
    }

    pub fn start(&mut self, index: u64, random: &mut Random) {
        self.state.index = index;
        self.state.footprint.clear();
        random.scribble(&mut self.state.shared);
        for warp in &mut self.warps {
            random.scribble(&mut warp.local);
            warp.start(self.threads);
        }
        self.release();
    }

    /// Runs a turn and says whether the block has finished.
    pub fn run(&mut self, grid: &mut Grid, turn: Turn) -> Result<bool> {
        for index in lanes(turn.warps) {
            let warp = &mut self.warps[index];
            warp.run(grid, &mut self.state, turn)?;
            if matches!(warp.stop, Stop::Barrier(_) | Stop::Exited) {
                self.ready &= !(1 << index);
            }
        }
        if self.ready != 0 {
            return Ok(false);
        }
        let barrier = self
            .warps
            .iter()
            .find_map(|warp| if let Stop::Barrier(pc) = warp.stop { Some(pc) } else { None });
        if let Some(pc) = barrier {
            self.pass_barrier(pc, &grid.code.ops[pc])?;
        }
        Ok(barrier.is_none())
    }

    fn pass_barrier(&mut self, pc: usize, op: &Op) -> Result {
        let waiting = self.warps.iter().filter(|warp| warp.stop == Stop::Barrier(pc));
        let (arrived, threads) = (waiting.map(|warp| warp.live.count_ones()).sum::<u32>(), self.threads);
        if arrived != threads {
            fail!(
                LaunchFailed,
                "line {}: only part of the block reaches a barrier: {arrived} of {threads} threads",
                op.line
            );
        }
        if let Action::Barrier(Some(reduction)) = op.action {
            let votes = self.warps.iter().map(|warp| warp.registers.get(op.inputs[0]).truth() & warp.live);
            let count: u32 = votes.map(u32::count_ones).sum();
            let result = Row::splat(match reduction {
                Reduction::Count => count.into(),
                Reduction::And => (count == threads).into(),
                Reduction::Or => (count != 0).into(),
            });
            self.warps.iter_mut().for_each(|warp| warp.registers.set(op.outputs[0], &result, warp.live));
        }
        self.warps.iter_mut().for_each(|warp| warp.paths.park(pc + 1, warp.live));
        self.release();
        Ok(())
    }

    fn release(&mut self) {
        self.state.races.block_barrier();
        self.ready = u32::MAX >> (32 - self.warps.len());
    }
}
