//! Lends slabs whose blocks are soon dropped, and takes them back to be used again.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, Weak};

use super::mapping::{Mapping, page_size};
use super::slab::Slab;
use super::{Block, lock};

/// The slabs that a consumer may hold for a while, as an encoder does, beside those that the workers need.
const HELD_BY_CONSUMER: usize = 32;

/// The slabs that are free to be used again, and those that are expected back.
pub struct Pool {
    free: Mutex<Vec<Mapping>>,
    /// The oldest first. One that stays out too long holds something that is kept, and is given up.
    lent: Mutex<VecDeque<Weak<Slab>>>,
    most: usize,
}

impl Pool {
    /// A pool that keeps at most this many free slabs.
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { free: Mutex::default(), lent: Mutex::default(), most })
    }

    /// A block that is all of a slab.
    pub(super) fn lend(self: &Arc<Self>, len: usize) -> io::Result<Block> {
        let mut free = lock(&self.free);
        let found = free.iter().rposition(|mapping| mapping.len == len.next_multiple_of(page_size()));
        let found = found.map(|found| free.remove(found));
        drop(free);
        let (block, slab) =
            Block::whole(found.map_or_else(|| Mapping::new(len), Ok)?, Some(Arc::downgrade(self)));

        let mut lent = lock(&self.lent);
        lent.retain(|slab| slab.strong_count() > 0);
        lent.push_back(slab);
        let too_many = lent.len() > self.most + HELD_BY_CONSUMER;
        let overdue = lent.pop_front_if(|_| too_many);
        drop(lent);
        give_up(overdue);
        Ok(block)
    }

    pub(super) fn take_back(&self, mapping: Mapping) {
        let mut free = lock(&self.free);
        if free.len() < self.most {
            free.push(mapping);
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        give_up(lock(&self.lent).drain(..));
    }
}

fn give_up(slabs: impl IntoIterator<Item = Weak<Slab>>) {
    slabs.into_iter().filter_map(|slab| slab.upgrade()).for_each(|slab| slab.disown());
}
