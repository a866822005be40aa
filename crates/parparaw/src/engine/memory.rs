//! Buffers that are converted into and then handed to Arrow, with no copy between.
//!
//! A buffer's final size is not known when it is first written, so it is foreseen: from the same buffer
//! in the worker's last partition, or else from the share of the text that has been read. One that turns
//! out too small is copied.

use std::io;
use std::sync::Arc;

use arrow_buffer::Buffer;
use parparaw_simd::{Arena, Block, Pool};

/// What is shorter than this takes its memory from the heap, so that a small table touches no huge page. The
/// arrays of such a partition are joined with others and dropped, and would leave holes in a slab.
const SMALL: usize = crate::engine::batches::ENOUGH as usize;
/// The share by which a buffer may exceed what was foreseen.
const MARGIN: f64 = 1.05;

/// Where a worker's buffers come from, and how far its partition has been read.
pub(super) struct Memory {
    arena: Arena,
    /// The length of the partition.
    total: usize,
    read: usize,
    /// The bytes of all buffers that were joined.
    joined: usize,
}

impl Memory {
    pub fn new(pool: Arc<Pool>, kept: bool) -> Self {
        let arena = if kept { Arena::without_pool(64 << 20) } else { Arena::new(pool, 8 << 20) };
        Self { arena, total: 0, read: 0, joined: 0 }
    }

    pub fn start(&mut self, len: usize) {
        self.total = len;
    }

    pub fn reach(&mut self, offset: usize) {
        self.read = offset;
    }

    /// A block for a buffer of the partition.
    fn block(&mut self, len: usize) -> io::Result<Block> {
        if self.total < SMALL { Block::small(len) } else { self.arena.block(len) }
    }

    /// A buffer of the partition that holds `bytes`.
    #[cfg(feature = "cuda")]
    pub fn copy(&mut self, bytes: &[u8]) -> io::Result<Buffer> {
        let mut block = self.block(bytes.len())?;
        block[..bytes.len()].copy_from_slice(bytes);
        Ok(buffer(block, bytes.len()))
    }

    /// A buffer of `len` bytes, all of which `fill` must write.
    pub fn joined(&mut self, len: usize, fill: impl FnOnce(&mut [u8])) -> io::Result<Buffer> {
        self.joined = self.joined.saturating_add(len);
        let mut block = if self.joined < SMALL { Block::small(len)? } else { self.arena.block(len)? };
        fill(&mut block[..len]);
        Ok(buffer(block, len))
    }
}

fn buffer(block: Block, len: usize) -> Buffer {
    // Giving back a usual margin would split huge pages for little gain.
    let block = if len < block.len() / 4 * 3 { block.truncated(len) } else { block };
    Buffer::from(bytes::Bytes::from_owner(block)).slice_with_length(0, len)
}

#[derive(Default)]
pub(super) struct Growing {
    block: Block,
    pub len: usize,
    /// The length of the partition that is being read.
    total: usize,
    /// The buffer's and the partition's length last time.
    last: (usize, usize),
    last_needed: usize,
}

impl Growing {
    /// The room after the bytes in use, which is at least `needed`.
    #[inline]
    pub fn room(&mut self, needed: usize, memory: &mut Memory) -> io::Result<&mut [u8]> {
        if self.len + needed > self.block.len() {
            self.grow(self.len + needed, memory)?;
        }
        self.last_needed = needed;
        Ok(&mut self.block[self.len..])
    }

    /// The room that will be used next, if as much is needed as last time.
    pub fn upcoming(&self) -> &[u8] {
        &self.block[self.len..self.block.len().min(self.len + self.last_needed)]
    }

    #[cold]
    fn grow(&mut self, needed: usize, memory: &mut Memory) -> io::Result<()> {
        let (last_len, last_total) = self.last;
        let alike = self.len == 0 && (last_total / 2..last_total * 2).contains(&memory.total);
        let (len, of) = if alike { (last_len, last_total) } else { (needed, memory.read) };
        let foreseen = match memory.total {
            total if total == memory.read => needed,
            total => (len as f64 * total as f64 / of as f64 * MARGIN) as usize + 2 * size_of::<[i128; 8]>(),
        };
        let mut block = memory.block(foreseen.max(needed))?;
        block[..self.len].copy_from_slice(&self.block[..self.len]);
        (self.block, self.total) = (block, memory.total);
        Ok(())
    }

    /// The bytes in use. The buffer starts anew in the same memory.
    pub fn drain(&mut self) -> &[u8] {
        &self.block[..std::mem::take(&mut self.len)]
    }

    /// Gives the bytes in use to Arrow, and starts anew.
    pub fn finish(&mut self) -> Buffer {
        let len = std::mem::take(&mut self.len);
        self.last = (len, self.total);
        buffer(std::mem::take(&mut self.block), len)
    }
}
