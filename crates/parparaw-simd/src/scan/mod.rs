//! Runs a table over text, and gives what it emits as bitmaps.
//!
//! The text goes in batches of blocks of 64 bytes. Each step is a short loop over a batch, with the bitmaps
//! of several blocks in one register. Blocks take the [`Shortcut`] as far as that is
//! right for them, and the DFA steps over the special symbols of the rest.

mod batch;
mod shortcut;

use parparaw_kernels::table::{CATCH_ALL, Table, emit};

use crate::Level;
use crate::arch::{Isa, Task, Words};
use crate::context::Skip;
use batch::after;
pub(crate) use batch::{BATCH, BLOCKS, Batch, Bitmap};
use shortcut::Shortcut;

/// What the table emits for a batch.
#[derive(Clone, Debug, Default)]
pub(crate) struct Marks {
    /// The symbols that are neither data nor the end of a field or record.
    pub control: Bitmap,
    pub quoted: Bitmap,
    /// The symbols that end a field, a record or both.
    pub ends: Bitmap,
    pub field_ends: Bitmap,
    pub record_ends: Bitmap,
    pub discards: Bitmap,
    /// The ends of invalid records.
    pub invalid: Bitmap,
    /// The CRs, and the LFs that follow none.
    pub lines: Bitmap,
}

impl Marks {
    /// Marks a block, by a function that gives the bitmap of one bit of [`emit`]. Bytes outside `present`
    /// are control symbols.
    #[inline(always)]
    pub fn set(&mut self, block: usize, present: u64, flagged: impl Fn(u8) -> u64) {
        let (field_ends, record_ends) = (flagged(emit::FIELD_END), flagged(emit::RECORD_END));
        self.control[block] = !(flagged(emit::DATA) | field_ends | record_ends) | !present;
        self.ends[block] = field_ends | record_ends;
        self.quoted[block] = flagged(emit::QUOTED);
        (self.field_ends[block], self.record_ends[block]) = (field_ends, record_ends);
        self.discards[block] = flagged(emit::DISCARD);
        self.invalid[block] = flagged(emit::INVALID) & record_ends;
    }
}

/// Where a batch has the symbols that the shortcut looks for.
#[derive(Default)]
struct Symbols {
    cr: Bitmap,
    lf: Bitmap,
    line_ends: Bitmap,
    quotes: Bitmap,
    delimiters: Bitmap,
    /// The bytes from an opening quote up to the next quote.
    inside: Bitmap,
    /// The exceptions, by their reach.
    exceptions: [Bitmap; 3],
}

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

    /// Steps the DFA over the blocks of a batch from the `first` on. Only `len` bytes are present.
    #[inline(always)]
    fn step<I: Isa>(
        &self,
        batch: Batch<'_, I>,
        first: usize,
        len: usize,
        mut state: u8,
        marks: &mut Marks,
    ) -> u8 {
        let mut special = Bitmap::filled(u64::MAX);
        if self.runs_are_data {
            special.fill(0);
            for &symbol in &self.symbols {
                batch.add_matches(symbol, &mut special);
            }
        }
        let present = |block: usize| u64::MAX.unbounded_shr((64 * (block + 1)).saturating_sub(len) as u32);
        let mut emitted = [[emit::DATA; 64]; BLOCKS];
        for block in first..BLOCKS {
            let mut steps = (special[block] | special.shifted(block)) & present(block);
            while steps != 0 {
                let at = steps.trailing_zeros() as usize;
                let transition = self.table.step(state, batch.blocks[block][at]);
                (state, emitted[block][at]) = (transition.next, transition.emit);
                steps &= steps - 1;
            }
        }
        for block in first..BLOCKS {
            let emitted = batch.isa.load(&emitted[block]);
            marks.set(
                block,
                present(block),
                #[inline(always)]
                |flag| batch.isa.flagged(emitted, flag),
            );
        }
        state
    }

    /// Hands each batch of `bytes` to `visit` with its marks, and returns the state after them. The last
    /// batch is padded with zeros, which are marked as control symbols.
    #[inline(always)]
    pub(crate) fn scan<I: Isa>(
        &self,
        isa: I,
        bytes: &[u8],
        (mut state, mut after_cr): (u8, bool),
        mut visit: impl FnMut(Batch<'_, I>, &Marks),
    ) -> u8 {
        let (mut work, mut padded) = (<(Marks, Symbols)>::default(), [[0; 64]; BLOCKS]);
        // Hidden from the compiler, the bitmaps stay in memory and are not taken apart into scalars.
        let (marks, symbols) = std::hint::black_box(&mut work);
        for bytes in bytes.chunks(BATCH) {
            let blocks = bytes.as_chunks().0.first_chunk().unwrap_or_else(|| {
                padded.as_flattened_mut()[..bytes.len()].copy_from_slice(bytes);
                &padded
            });
            for block in blocks {
                isa.prefetch(block.as_ptr().wrapping_add(2 * BATCH));
            }
            let batch = Batch { isa, blocks };
            batch.find(b'\r', &mut symbols.cr);
            batch.find(b'\n', &mut symbols.lf);
            symbols.cr.set_before(std::mem::replace(&mut after_cr, symbols.cr[BLOCKS - 1] >> 63 != 0));
            for block in batch.groups() {
                let ((cr, cr_before), lf) = (symbols.cr.read(isa, block), isa.read(&symbols.lf[block..]));
                (cr | lf).write(&mut symbols.line_ends[block..]);
                (cr | (lf & !after(cr, cr_before))).write(&mut marks.lines[block..]);
            }

            let mut marked = 0;
            if let Some(shortcut) = &self.shortcut {
                marked = shortcut.mark(batch, symbols, bytes.len() / 64, &mut state, marks);
            }
            if marked < BLOCKS {
                state = self.step(batch, marked, bytes.len(), state, marks);
            }
            visit(batch, marks);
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
                    |_, Marks { record_ends, .. }| {
                        if let Some(block) = record_ends.iter().rposition(|&ends| ends != 0) {
                            last = start + 64 * (block + 1) - record_ends[block].leading_zeros() as usize;
                        }
                        start += BATCH;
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
