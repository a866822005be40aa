//! A tile's transition vector: the state that it ends in from every start state.
//!
//! Three exact savings make it cheap. Start states that have converged are run once. If all converge
//! within the tile's last bytes, nothing before those matters. And lines that hold no symbol such as a
//! quote are skipped, since they leave each state where one line end would.

use memchr::{memchr, memchr2, memchr3, memrchr};
use parparaw_kernels::paper::transition_table::{CATCH_ALL, MAX_STATES, Table};

use crate::Scanner;

/// The bytes at the end of a tile in which the states get a chance to converge.
const TAIL: usize = 8 << 10;
/// How far states are run between looks for convergence and for lines to skip, at first and at most.
const STRIDES: (usize, usize) = (128, 4 << 10);

/// For each start state, the state after some text.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TransitionVector([u8; MAX_STATES]);

impl TransitionVector {
    /// The vector of no text.
    pub fn identity() -> Self {
        Self(std::array::from_fn(|state| state as u8))
    }

    /// The state after the text, from `state` before it.
    pub fn apply(&self, state: u8) -> u8 {
        self.0[usize::from(state)]
    }

    /// The vector of this text followed by `next`.
    #[must_use]
    pub fn then(&self, next: &Self) -> Self {
        Self(self.0.map(|state| next.apply(state)))
    }

    /// The states that the machine's start states lead to, a bit for each.
    fn reached(&self, table: &Table) -> u64 {
        self.0[..usize::from(table.states)].iter().fold(0, |reached, state| reached | (1 << state))
    }

    /// Moves each state that is reached, calling `step` once for it.
    fn advance(&mut self, table: &Table, mut step: impl FnMut(u8) -> u8) {
        let mut moved = [None; MAX_STATES];
        for state in &mut self.0[..usize::from(table.states)] {
            *state = *moved[usize::from(*state)].get_or_insert_with(|| step(*state));
        }
    }
}

/// Which whole lines can be skipped: after a line end, lines without a loud symbol act as one line end.
pub(crate) struct Skip {
    line_end: u8,
    loud: Vec<u8>,
}

impl Skip {
    pub fn derive(table: &Table, line_end: u8) -> Option<Self> {
        let reset = |state: u8| table.step(state, line_end).next;
        // No symbol of `quiet`, in a state that they lead to after a line end, changes what a line end does.
        let holds = |quiet: &[u8]| {
            let mut reached: Vec<u8> = (0..table.states).map(reset).collect();
            let mut done = 0;
            while let Some(&state) = reached.get(done) {
                for &group in quiet {
                    let next = table.rows[usize::from(group)][usize::from(state)].next;
                    if reset(next) != reset(state) {
                        return false;
                    }
                    if !reached.contains(&next) {
                        reached.push(next);
                    }
                }
                done += 1;
            }
            true
        };
        let mut quiet = vec![CATCH_ALL, table.group_of[usize::from(line_end)]];
        if !holds(&quiet) {
            return None;
        }
        for group in 0..table.groups {
            quiet.push(group);
            if !holds(&quiet) {
                quiet.pop();
            }
        }
        let loud: Vec<u8> =
            table.symbols().filter(|&symbol| !quiet.contains(&table.group_of[usize::from(symbol)])).collect();
        (loud.len() <= 3).then_some(Self { line_end, loud })
    }

    /// The length of the whole lines at the start of `bytes` that hold no loud symbol.
    fn quiet_lines(&self, bytes: &[u8]) -> Option<usize> {
        let loud = match self.loud[..] {
            [a] => memchr(a, bytes),
            [a, b] => memchr2(a, b, bytes),
            [a, b, c] => memchr3(a, b, c, bytes),
            _ => None,
        };
        Some(memrchr(self.line_end, &bytes[..loud.unwrap_or(bytes.len())])? + 1)
    }
}

impl Scanner {
    /// What `bytes` do to every state. Given the `start` state, every state is taken to be that one.
    pub fn transition_vector(&self, bytes: &[u8], start: Option<u8>) -> TransitionVector {
        let (head, tail) = bytes.split_at(bytes.len().saturating_sub(TAIL));
        let tail = self.extend(TransitionVector::identity(), tail);
        if tail.reached(&self.table).is_power_of_two() {
            return tail;
        }
        let start = start.map_or(TransitionVector::identity(), |state| TransitionVector([state; MAX_STATES]));
        self.extend(start, head).then(&tail)
    }

    /// The vector of the text that `vector` stands for, followed by `bytes`.
    pub fn extend(&self, mut vector: TransitionVector, mut bytes: &[u8]) -> TransitionVector {
        let mut stride = STRIDES.0;
        while !bytes.is_empty() {
            let reach = &bytes[..bytes.len().min(2 * stride)];
            let line_end = reach.get(stride..).and_then(|far| memchr2(b'\n', b'\r', far));
            let (piece, rest) = bytes.split_at(line_end.map_or(reach.len(), |at| stride + at + 1));
            vector.advance(&self.table, |state| self.run(piece, state).0);
            (bytes, stride) = (rest, (2 * stride).min(STRIDES.1));

            let skip = self.skips.iter().flatten().find(|skip| piece.last() == Some(&skip.line_end));
            if let Some(skip) = skip
                && let Some(length) = skip.quiet_lines(&bytes[..bytes.len().min(64 * stride)])
            {
                vector.advance(&self.table, |state| self.table.step(state, skip.line_end).next);
                bytes = &bytes[length..];
            }
        }
        vector
    }
}
