//! Tells a grid that will never finish from one that is slow.

use crate::error::{Result, fail};

/// How often warps may poll in vain while nothing else touches global memory.
const MAX_IDLE_POLLS: u64 = 1 << 19;

pub struct Watchdog {
    /// How many instructions may pass without progress.
    patience: u64,
    idle_instructions: u64,
    idle_polls: u64,
}

impl Watchdog {
    pub fn new(patience: u64) -> Self {
        Self { patience, idle_instructions: 0, idle_polls: 0 }
    }

    /// A thread has exited or has written what another may be waiting for.
    pub fn progress(&mut self) {
        *self = Self::new(self.patience);
    }

    /// A warp has read data, so it is not waiting.
    pub fn work(&mut self) {
        self.idle_polls = 0;
    }

    pub fn end_turn(&mut self, instructions: u64, polled_in_vain: bool) -> Result {
        self.idle_instructions += instructions;
        self.idle_polls += u64::from(polled_in_vain);
        if self.idle_polls > MAX_IDLE_POLLS {
            fail!(LaunchTimeout, "deadlock: the resident blocks wait for a write that none of them makes");
        }
        if self.idle_instructions > self.patience {
            fail!(LaunchTimeout, "deadlock: {} instructions without a write to global memory", self.patience);
        }
        Ok(())
    }
}

/// The last few places that a warp polled. It is spinning when it comes back to one.
#[derive(Default)]
pub struct Polls {
    recent: [(u32, u64); 4],
    repeats: u32,
}

impl Polls {
    pub fn is_repeat(&mut self, line: u32, address: u64) -> bool {
        let is_repeat = self.recent.contains(&(line, address));
        if is_repeat {
            self.repeats = self.repeats.wrapping_add(1);
        } else {
            self.recent.rotate_right(1);
            (self.recent[0], self.repeats) = ((line, address), 0);
        }
        is_repeat
    }

    /// Whether the spinning lanes may be waiting for other lanes of their own warp.
    pub fn should_give_way(&self) -> bool {
        self.repeats.is_multiple_of(64)
    }
}
