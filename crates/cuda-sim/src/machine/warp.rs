//! The interpreter's loop: one operation at a time, for all the lanes that are at it.

use super::block::BlockState;
use super::paths::{Path, Paths};
use super::schedule::Turn;
use super::watchdog::Polls;
use super::{Grid, access, collective};
use crate::error::{Code, Error, Result, fail};
use crate::program::{Action, Collective, Op, Registers, Row, Special, WARP, lanes, lanes_where};

/// Why a warp stopped running.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stop {
    Preempted,
    Spinning,
    /// All its live lanes are at the barrier with this place.
    Barrier(usize),
    Exited,
}

pub struct Warp<'a> {
    pub index: usize,
    pub registers: Registers<'a>,
    /// The local memory of each lane in turn.
    pub local: Vec<u8>,
    /// Lanes that exist and have not exited.
    pub live: u32,
    pub polls: Polls,
    pub paths: Paths,
    pub stop: Stop,
}

impl<'a> Warp<'a> {
    pub fn new(index: usize, grid: &Grid, constants: &'a [Box<Row>]) -> Self {
        Self {
            index,
            registers: Registers::new(grid.code.registers, constants),
            local: vec![0; grid.launch.kernel.local_bytes * WARP],
            live: 0,
            polls: Polls::default(),
            paths: Paths::default(),
            stop: Stop::Exited,
        }
    }

    pub fn start(&mut self, threads_in_block: u32) {
        self.live = lanes_where(|lane| self.index * WARP + lane < threads_in_block as usize);
        self.polls = Polls::default();
        self.paths.park(0, self.live);
    }

    pub fn run(&mut self, grid: &mut Grid, block: &mut BlockState, turn: Turn) -> Result {
        let mut executed = 0;
        let mut pc = 0;
        let outcome = loop {
            let Some(path) = self.paths.pick() else {
                let Some(stuck) = self.paths.lowest() else { break Ok(Stop::Exited) };
                pc = stuck.pc;
                break Err(never_joined(&grid.code.ops[pc], stuck));
            };
            pc = path.pc;
            match self.follow(&mut pc, path.lanes, grid, block, turn, &mut executed).transpose() {
                Some(outcome) => break outcome,
                None if executed >= turn.instructions && self.live != 0 => break Ok(Stop::Preempted),
                None => {}
            }
        };
        grid.counts.warp_instructions += executed;
        self.stop = outcome
            .and_then(|stop| grid.watchdog.end_turn(executed, stop == Stop::Spinning).map(|()| stop))
            .map_err(|error| {
                error.at(format_args!("warp {}, line {}", self.index, grid.code.ops[pc].line))
            })?;
        Ok(())
    }

    /// Runs the lanes of `mask` until they part, meet others, wait or stop the warp.
    #[inline(always)]
    fn follow(
        &mut self,
        pc: &mut usize,
        mask: u32,
        grid: &mut Grid,
        block: &mut BlockState,
        turn: Turn,
        executed: &mut u64,
    ) -> Result<Option<Stop>> {
        let ops = &grid.code.ops[..];
        loop {
            let op = &ops[*pc];
            *executed += u64::from(op.counted);
            if let Action::Compute(compute) = &op.action {
                compute(&mut self.registers, op, mask);
                *pc += 1;
                continue;
            }
            if self.partners(op, mask)? & !mask != 0 {
                *executed -= u64::from(op.counted);
                self.paths.wait(*pc, mask);
                return Ok(None);
            }
            let mut next = *pc + 1;
            match &op.action {
                Action::Compute(_) => unreachable!("taken above, ahead of the jump table"),
                Action::Special(special) => {
                    let values = self.special(*special, mask, grid, block);
                    self.registers.set(op.outputs[0], &values, mask);
                }
                Action::Access(access) => {
                    let effect = access::execute(access, op, mask, self, block, grid)?;
                    if effect.polled_again || (effect.published && turn.ends_on_publish) {
                        self.paths.park(next, mask);
                        if effect.polled_again && self.polls.should_give_way() {
                            self.paths.give_way(mask);
                        }
                        return Ok(Some(if effect.polled_again { Stop::Spinning } else { Stop::Preempted }));
                    }
                }
                Action::Collective(Collective::Sync) => block.races.warp_barrier(self.index, mask),
                Action::Collective(kind) => collective::execute(*kind, op, mask, &mut self.registers)?,
                Action::Barrier(_) => return Ok(Some(Stop::Barrier(*pc))),
                Action::Jump(target) => next = *target,
                Action::Branch([not_taken, taken]) => match self.registers.get(op.inputs[0]).truth() & mask {
                    0 => next = *not_taken,
                    lanes if lanes == mask => next = *taken,
                    lanes => {
                        self.paths.park(*taken, lanes);
                        self.paths.park(*not_taken, mask & !lanes);
                        return Ok(None);
                    }
                },
                Action::Switch(targets) => return self.switch(op, targets, mask).map(|()| None),
                Action::Exit => {
                    self.live &= !mask;
                    self.paths.wake_all();
                    grid.watchdog.progress();
                    return Ok(None);
                }
                Action::Trap => fail!(LaunchFailed, "lane {} trapped", mask.trailing_zeros()),
            }
            if *executed >= turn.instructions || !self.paths.may_continue(next) {
                self.paths.park(next, mask);
                return Ok(None);
            }
            *pc = next;
        }
    }

    /// The lanes that must be at an operation before it can run.
    #[inline(always)]
    fn partners(&self, op: &Op, mask: u32) -> Result<u32> {
        Ok(match op.action {
            Action::Collective(_) => collective::members(self.registers.get(op.inputs[0]), mask)? & self.live,
            Action::Barrier(_) => self.live,
            _ => 0,
        })
    }

    fn switch(&mut self, op: &Op, targets: &[usize], mask: u32) -> Result {
        for lane in lanes(mask) {
            let index = self.registers.get(op.inputs[0])[lane];
            let Some(&target) = targets.get(index as usize) else {
                fail!(LaunchFailed, "lane {lane} takes branch target {index} of {}", targets.len());
            };
            self.paths.park(target, 1 << lane);
        }
        Ok(())
    }

    fn special(&self, special: Special, mask: u32, grid: &Grid, block: &BlockState) -> Row {
        let shape = &grid.launch.shape;
        let thread = |lane: usize| (self.index * WARP + lane) as u64;
        Row::splat(match special {
            Special::Thread(0) if shape.block[0] == shape.threads() => return Row::from_fn(thread),
            Special::Thread(axis) => return Row::from_fn(|lane| coordinate(thread(lane), shape.block, axis)),
            Special::OfLane(value) => return Row::from_fn(|lane| value(lane as u64)),
            Special::BlockSize(axis) => shape.block[axis].into(),
            Special::Block(axis) => coordinate(block.index, shape.grid, axis),
            Special::GridSize(axis) => shape.grid[axis].into(),
            Special::Warp => self.index as u64,
            Special::DynamicSharedBytes => shape.dynamic_shared as u64,
            Special::ActiveMask => mask.into(),
        })
    }
}

/// One coordinate of the point with a linear index, in which x varies fastest.
fn coordinate(index: u64, sizes: [u32; 3], axis: usize) -> u64 {
    sizes[..axis].iter().fold(index, |index, &size| index / u64::from(size)) % u64::from(sizes[axis])
}

fn never_joined(op: &Op, Path { lanes, .. }: Path) -> Error {
    match op.action {
        Action::Barrier(_) => Code::LaunchFailed
            .because(format!("only part of the block reaches a barrier: lanes {lanes:#010x}")),
        _ => Code::LaunchTimeout
            .because(format!("deadlock: lanes {lanes:#010x} wait for members that never come")),
    }
}
