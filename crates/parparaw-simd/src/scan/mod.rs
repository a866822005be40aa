//! Runs a table over text, and gives what it emits as bitmaps.
//!
//! The text goes in batches of blocks of 64 bytes. Each step is a short loop over a batch, with the bitmaps
//! of several blocks in one register. A stretch of blocks takes the [`Shortcut`] where that is right for it,
//! and otherwise the DFA steps over its special symbols.

mod ahead;
mod batch;
mod ends;
mod marks;
mod model;
mod shortcut;
mod symbols;
#[cfg(test)]
mod tests;

use parparaw_kernels::paper::transition_table::{CATCH_ALL, Table, emit};

use crate::Level;
use crate::arch::{Isa, Task};
use crate::context::Skip;
pub(crate) use ahead::Ahead;
use ahead::Pass;
pub(crate) use batch::{BATCH, BLOCKS, Batch, Bitmap, STRETCH, members};
use batch::{Stretch, groups};
pub use ends::ScannedEnd;
pub(crate) use marks::Marks;
use shortcut::Shortcut;
use symbols::Symbols;

/// The end of a record in some text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct RecordEnd {
    /// The offset after the symbol that ends the record.
    pub offset: usize,
    /// The state there.
    pub state: u8,
}

/// A table, prepared for one instruction set.
pub struct Scanner {
    pub(crate) table: Table,
    pub(crate) level: Level,
    pub(crate) skips: [Option<Skip>; 2],
    symbols: Vec<u8>,
    /// After one catch-all symbol, more of them are data and change no state.
    runs_are_data: bool,
    shortcut: Option<Shortcut>,
}

impl Scanner {
    /// Derives the shortcuts that hold for `table`.
    pub fn new(table: &Table, level: Level) -> Self {
        let catch_all = &table.rows[usize::from(CATCH_ALL)];
        let runs_are_data = catch_all[..usize::from(table.states)].iter().all(|first| {
            let second = catch_all[usize::from(first.next)];
            second.next == first.next && second.emit == emit::DATA
        });
        Self {
            table: table.clone(),
            level,
            skips: [b'\n', b'\r'].map(|line_end| Skip::derive(table, line_end)),
            symbols: table.symbols().collect(),
            runs_are_data,
            shortcut: Shortcut::derive(table),
        }
    }

    /// The instruction set that it is for.
    pub fn level(&self) -> Level {
        self.level
    }

    /// Steps the DFA over the first `len` bytes of a stretch, whose first block is `first`.
    #[inline(always)]
    fn step<I: Isa>(
        &self,
        isa: I,
        stretch: &Stretch,
        len: usize,
        first: usize,
        mut state: u8,
        marks: &mut Marks,
    ) -> u8 {
        let mut special = [u64::MAX; STRETCH];
        if self.runs_are_data {
            special.fill(0);
            for &symbol in &self.symbols {
                for (special, block) in special.iter_mut().zip(stretch) {
                    *special |= isa.matches(isa.load(block), symbol);
                }
            }
        }
        let present = |block: usize| u64::MAX.unbounded_shr((64 * (block + 1)).saturating_sub(len) as u32);
        let (mut emitted, mut after_special) = ([[emit::DATA; 64]; STRETCH], 1);
        for block in 0..STRETCH {
            let steps = special[block] | (special[block] << 1) | after_special;
            for at in members(steps & present(block)) {
                let transition = self.table.step(state, stretch[block][at]);
                (state, emitted[block][at]) = (transition.next, transition.emit);
            }
            after_special = special[block] >> 63;
        }
        for (block, emitted) in emitted.iter().enumerate() {
            let emitted = isa.load(emitted);
            marks.set(
                first + block,
                present(block),
                #[inline(always)]
                |flag| isa.flagged(emitted, flag),
            );
        }
        state
    }

    /// Marks a batch of which `len` bytes are present, and returns the state after them.
    #[inline(always)]
    fn mark<I: Isa>(
        &self,
        batch: Batch<'_, I>,
        len: usize,
        mut state: u8,
        symbols: &mut Symbols,
        marks: &mut Marks,
    ) -> u8 {
        let shortcut = self.shortcut.as_ref().filter(|_| len == size_of_val(batch.stretches));
        if let Some(shortcut) = shortcut {
            shortcut.find_symbols(batch, symbols);
        }
        let mut stretch = 0;
        loop {
            if let Some(shortcut) = shortcut {
                (stretch, state) = shortcut.mark(batch, symbols, stretch, state, marks);
            }
            let Some(bytes) = batch.stretches.get(stretch) else { return state };
            state = self.step(
                batch.isa,
                bytes,
                len - size_of::<Stretch>() * stretch,
                STRETCH * stretch,
                state,
                marks,
            );
            stretch += 1;
        }
    }

    /// Hands each batch of `bytes` to `visit` with its marks, and returns the state after them. The last
    /// stretch is padded with zeros, which are marked as control symbols. `visit` tells what lies ahead of the
    /// next batch.
    #[inline(always)]
    pub(crate) fn scan<I: Isa>(
        &self,
        isa: I,
        mut bytes: &[u8],
        (mut state, mut after_cr): (u8, bool),
        mut visit: impl FnMut(Batch<'_, I>, &Marks) -> Option<Ahead>,
    ) -> u8 {
        let (mut work, mut padded) = (<(Marks, Symbols)>::default(), [[[0; 64]; STRETCH]]);
        // Hidden from the compiler, the bitmaps stay in memory and are not taken apart into scalars.
        let (marks, symbols) = std::hint::black_box(&mut work);
        let mut ahead = None;
        while !bytes.is_empty() {
            let mut stretches = bytes[..bytes.len().min(BATCH)].as_chunks().0.as_chunks().0;
            if stretches.is_empty() {
                padded[0].as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
                stretches = &padded;
            }
            let (batch, len) = (Batch { isa, stretches, ahead }, bytes.len().min(size_of_val(stretches)));
            marks.lines = symbols.find_lines(batch, after_cr);
            state = self.mark(batch, len, state, symbols, marks);
            ahead = visit(batch, marks);
            (after_cr, bytes) = (bytes[len - 1] == b'\r', &bytes[len..]);
        }
        state
    }

    /// The state after `bytes`, and the offset after the last symbol that ends a record.
    pub(crate) fn run(&self, bytes: &[u8], state: u8) -> (u8, Option<usize>) {
        struct Run<'a>(&'a Scanner, &'a [u8], u8);

        impl Task for Run<'_> {
            type Output = (u8, Option<usize>);

            #[inline(always)]
            fn run<I: Isa>(self, isa: I) -> Self::Output {
                let (mut start, mut last) = (0, 0);
                let state = self.0.scan(
                    isa,
                    self.1,
                    (self.2, false),
                    #[inline(always)]
                    |batch, Marks { record_ends, .. }| {
                        if let Some(block) = batch.blocks_with(record_ends).checked_ilog2() {
                            let block = block as usize;
                            last = start + 64 * (block + 1) - record_ends[block].leading_zeros() as usize;
                        }
                        start += size_of_val(batch.stretches);
                        None
                    },
                );
                (state, (last > 0).then_some(last))
            }
        }

        self.level.run(Run(self, bytes, state))
    }

    /// The end of the last record in `bytes`, before which the machine is in `state`.
    pub fn last_record_end(&self, bytes: &[u8], state: u8) -> Option<RecordEnd> {
        let offset = self.run(bytes, state).1?;
        Some(RecordEnd { offset, state: self.run(&bytes[..offset], state).0 })
    }
}
