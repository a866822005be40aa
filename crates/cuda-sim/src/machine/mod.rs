//! Runs a kernel: a grid of blocks of warps, interleaved by a schedule.

mod access;
mod block;
mod collective;
mod counts;
mod paths;
mod race;
mod schedule;
mod warp;
mod watchdog;

use std::sync::Arc;

use block::Block;
pub use counts::Counts;
use schedule::Schedule;
use watchdog::Watchdog;

use crate::error::Result;
use crate::memory::Memory;
use crate::program::{Code, Constant, Kernel, Row};
use crate::random::Random;

/// The sizes that a kernel is launched with.
#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub grid: [u32; 3],
    pub block: [u32; 3],
    pub dynamic_shared: usize,
}

impl Shape {
    pub fn blocks(&self) -> u64 {
        self.grid.iter().map(|&size| u64::from(size)).product()
    }

    pub fn threads(&self) -> u32 {
        self.block.iter().product()
    }
}

pub struct Launch {
    pub kernel: Arc<Kernel>,
    /// The address of each global variable of the kernel's module.
    pub globals: Arc<[u64]>,
    pub parameters: Vec<u8>,
    pub shape: Shape,
}

/// What all the warps of a launch share.
struct Grid<'a> {
    launch: &'a Launch,
    code: &'a Code,
    memory: &'a mut Memory,
    /// Whether to count memory traffic, which takes time.
    measured: bool,
    counts: Counts,
    watchdog: Watchdog,
}

impl Launch {
    /// Runs to the end. A `measured` launch has a fair schedule and fills in every count.
    pub fn run(
        &self,
        memory: &mut Memory,
        random: &mut Random,
        measured: bool,
        patience: u64,
    ) -> Result<Counts> {
        let total = self.shape.blocks();
        let mut grid = Grid {
            launch: self,
            code: self.kernel.code(),
            memory,
            measured,
            counts: Counts { launches: 1, blocks: total, ..Counts::default() },
            watchdog: Watchdog::new(patience),
        };
        let constants: Vec<_> =
            self.kernel.constants.iter().map(|&c| Box::new(Row::splat(self.resolve(c)))).collect();
        let mut schedule =
            if measured { Schedule::fair(total) } else { Schedule::random(total, random.next()) };

        let mut resident = Vec::new();
        while resident.len() < schedule.resident_blocks()
            && let Some(index) = schedule.next_block()
        {
            let mut block = Block::new(&grid, &constants);
            block.start(index, random);
            resident.push(block);
        }
        while !resident.is_empty() {
            let slot = schedule.pick_block(resident.len());
            let block = &mut resident[slot];
            let finished = block.run(&mut grid, schedule.turn(block.ready_warps())).map_err(|error| {
                error.at(format_args!("kernel `{}`, block {}", self.kernel.name, block.index()))
            })?;
            if finished {
                match schedule.next_block() {
                    Some(index) => block.start(index, random),
                    None => _ = resident.remove(slot),
                }
            }
        }
        Ok(grid.counts)
    }

    fn resolve(&self, constant: Constant) -> u64 {
        match constant {
            Constant::Number(number) => number,
            Constant::AddressOfGlobal(index) => self.globals[index],
            Constant::AddressOfDynamicShared => self.kernel.shared_bytes as u64,
            Constant::Parameter { offset, bytes } => access::read(&self.parameters[offset..][..bytes]),
        }
    }
}
