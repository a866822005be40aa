//! Runs a table over blocks of 64 bytes, and gives what it emits as bitmaps.
//!
//! A block takes the [`Shortcut`] if that is right for it. Otherwise the DFA steps over the block's special
//! symbols.

mod shortcut;
#[cfg(test)]
mod tests;

use parparaw_kernels::table::{CATCH_ALL, Table, emit};

use crate::Level;
use crate::arch::{Isa, Task};
use crate::context::Skip;
use shortcut::{Carry, Shortcut};

/// What the table emits for a block, with a bit for each byte.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Marks {
    /// The symbols that are neither data nor the end of a field or record.
    pub control: u64,
    pub quoted: u64,
    pub field_ends: u64,
    pub record_ends: u64,
    pub discards: u64,
    /// The ends of invalid records.
    pub invalid: u64,
}

impl Marks {
    /// From a function that gives the bitmap of one bit of [`emit`]. Bytes outside `present` emit nothing.
    #[inline(always)]
    pub fn from_flags(present: u64, flagged: impl Fn(u8) -> u64) -> Self {
        let (field_ends, record_ends) = (flagged(emit::FIELD_END), flagged(emit::RECORD_END));
        Self {
            control: !(flagged(emit::DATA) | field_ends | record_ends) | !present,
            quoted: flagged(emit::QUOTED),
            field_ends,
            record_ends,
            discards: flagged(emit::DISCARD),
            invalid: flagged(emit::INVALID) & record_ends,
        }
    }
}

/// The machine's state between blocks.
#[derive(Clone, Copy)]
enum Position {
    /// One of the states that the shortcut knows, in the form that it works with.
    Known(Carry),
    Other(u8),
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

    #[inline(always)]
    fn position(&self, state: u8) -> Position {
        self.shortcut
            .as_ref()
            .and_then(|shortcut| shortcut.carry(state))
            .map_or(Position::Other(state), Position::Known)
    }

    #[inline(always)]
    fn state(&self, position: Position) -> u8 {
        match (position, &self.shortcut) {
            (Position::Other(state), _) => state,
            (Position::Known(carry), Some(shortcut)) => shortcut.state(carry),
            (Position::Known(_), None) => unreachable!("only a shortcut makes a carry"),
        }
    }

    /// Steps the DFA over the bytes of a block that are `present`.
    #[inline(always)]
    fn step<I: Isa>(&self, isa: I, bytes: &[u8; 64], present: u64, state: &mut u8) -> Marks {
        let mut steps = present;
        if self.runs_are_data {
            let (block, mut special) = (isa.load(bytes), 0);
            for &symbol in &self.symbols {
                special |= isa.matches(block, symbol);
            }
            steps &= special | (special << 1) | 1;
        }
        let mut emitted = [emit::DATA; 64];
        while steps != 0 {
            let at = steps.trailing_zeros() as usize;
            let transition = self.table.step(*state, bytes[at]);
            (*state, emitted[at]) = (transition.next, transition.emit);
            steps &= steps - 1;
        }
        let emitted = isa.load(&emitted);
        Marks::from_flags(
            present,
            #[inline(always)]
            |flag| isa.flagged(emitted, flag),
        )
    }

    /// Hands each block of `bytes` to `visit` with its marks, and returns the state after them. The last
    /// block is padded with zeros, which are marked as control symbols.
    #[inline(always)]
    pub(crate) fn scan<I: Isa>(
        &self,
        isa: I,
        bytes: &[u8],
        state: u8,
        mut visit: impl FnMut(&[u8; 64], Marks),
    ) -> u8 {
        let (blocks, rest) = bytes.as_chunks();
        let mut position = self.position(state);
        let mut blocks = blocks.iter();
        let mut padded = [0; 64];
        loop {
            let mut next = blocks.next();
            if let (Position::Known(carry), Some(shortcut)) = (&mut position, &self.shortcut) {
                let shortcut = shortcut.clone();
                while let Some(block) = next
                    && let Some(marks) = shortcut.marks(isa, isa.load(block), carry)
                {
                    visit(block, marks);
                    next = blocks.next();
                }
            }
            let mut state = self.state(position);
            let (block, present) = match next {
                Some(block) => (block, u64::MAX),
                None => {
                    padded[..rest.len()].copy_from_slice(rest);
                    (&padded, (1 << rest.len()) - 1)
                }
            };
            visit(block, self.step(isa, block, present, &mut state));
            if next.is_none() {
                return state;
            }
            position = self.position(state);
        }
    }

    /// The state after `bytes`, and the offset after the last symbol that ends a record.
    pub(crate) fn run(&self, bytes: &[u8], state: u8) -> (u8, Option<usize>) {
        struct Run<'a>(&'a Scanner, &'a [u8], u8);

        impl Task for Run<'_> {
            type Output = (u8, Option<usize>);

            #[inline(always)]
            fn run<I: Isa>(self, isa: I) -> Self::Output {
                let (mut block_end, mut last) = (0, 0);
                let state = self.0.scan(
                    isa,
                    self.1,
                    self.2,
                    #[inline(always)]
                    |_, marks| {
                        block_end += 64;
                        if marks.record_ends != 0 {
                            last = block_end - marks.record_ends.leading_zeros() as usize;
                        }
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
