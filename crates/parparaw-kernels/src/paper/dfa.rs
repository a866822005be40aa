//! A format's table as the device holds it, and the ways in which a thread runs it over its chunk.

use crate::arch::{THREADS, prmt, strided, thread};
use crate::memory::{Array, Quad, Slots};
use crate::paper::bitmaps::{self, mark};
use crate::paper::swar::{self, SymbolSet};
use crate::paper::transition_table::{CATCH_ALL, MAX_STATES, Table, Transition};
use crate::paper::transition_vector::{Bytes, Narrow, Vector, Wide};

/// The rows of the device's table: one for each symbol, the catch-all, and the end of the input.
const ROWS: usize = swar::CAPACITY + 2;

/// A transition.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(2))]
pub struct Step {
    marks: u8,
    next: u8,
}

/// A table. It is data, so a new format needs no new kernel.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Dfa {
    /// A symbol's position here is its row.
    symbols: SymbolSet,
    pub(crate) states: u32,
    /// By row, then by state, and aligned as a [`Quad`].
    pub steps: Array<Step>,
}

impl Dfa {
    /// Calls `push` with each of the [`Dfa::steps`], whose address is left for the caller to set.
    pub fn new(table: &Table, mut push: impl FnMut(Step)) -> Self {
        let is_line_end = |symbol| matches!(symbol, b'\r' | b'\n');
        let is_named = |symbol| is_line_end(symbol) || table.group_of[usize::from(symbol)] != CATCH_ALL;
        // A row of eight steps is one load. The states that this adds are never reached.
        let states = table.states.max(Bytes::STATES as u8);
        let (mut symbols, mut len) = ([0; swar::CAPACITY], 0);
        for symbol in (0..=u8::MAX).filter(|&symbol| is_named(symbol)) {
            symbols[len] = symbol;
            len += 1;
        }
        for symbol in symbols[..len].iter().copied().chain((0..=u8::MAX).find(|&symbol| !is_named(symbol))) {
            for Transition { next, emit } in (0..states).map(|state| table.step(state, symbol)) {
                push(Step {
                    marks: bitmaps::encode(emit) | (u8::from(is_line_end(symbol)) * mark::LINE),
                    next,
                });
            }
        }
        for next in 0..states {
            push(Step { marks: bitmaps::encode(table.at_end[usize::from(next)]), next });
        }
        Self { symbols: SymbolSet::new(&symbols[..len]), states: states.into(), steps: Array::UNUSED }
    }

    /// The state that `symbol` leads to from `state`.
    #[inline(always)]
    pub(crate) fn next(&self, state: u32, symbol: u8) -> u32 {
        self.steps.get(self.symbols.find(symbol) * self.states + state).next.into()
    }

    /// The marks that the end of the input gets in `state`.
    #[inline(always)]
    pub(crate) fn at_end(&self, state: u32) -> u8 {
        self.steps.get((self.symbols.catch_all() + 1) * self.states + state).marks
    }
}

/// The part of a thread's chunk that lies within the text, in shared memory.
#[derive(Clone, Copy)]
pub(crate) struct Chunk {
    pub bytes: Array<u8>,
    pub len: u32,
}

impl Chunk {
    /// Calls `visit` with the place of each symbol, from the first or from the last. The runs have fixed
    /// lengths so that they unroll, and a symbol costs no counting and no address.
    #[inline(always)]
    fn each<const FORWARDS: bool>(self, mut visit: impl FnMut(Array<u8>)) {
        let mut edge = if FORWARDS { self.bytes } else { self.bytes.skip(self.len) };
        for _ in 0..self.len / 16 {
            Self::run::<FORWARDS, 16>(true, &mut edge, &mut visit);
        }
        Self::run::<FORWARDS, 8>(self.len & 8 != 0, &mut edge, &mut visit);
        Self::run::<FORWARDS, 4>(self.len & 4 != 0, &mut edge, &mut visit);
        Self::run::<FORWARDS, 2>(self.len & 2 != 0, &mut edge, &mut visit);
        Self::run::<FORWARDS, 1>(self.len & 1 != 0, &mut edge, &mut visit);
    }

    /// If the run is `wanted`, visits the `LEN` symbols beside `edge` and moves it past them.
    #[inline(always)]
    fn run<const FORWARDS: bool, const LEN: u32>(
        wanted: bool,
        edge: &mut Array<u8>,
        visit: &mut impl FnMut(Array<u8>),
    ) {
        if wanted {
            for at in 0..LEN {
                visit(if FORWARDS { edge.skip(at) } else { edge.numbered_from(at + 1) });
            }
            *edge = if FORWARDS { edge.skip(LEN) } else { edge.numbered_from(LEN) };
        }
    }
}

/// How the machines of one kind of vector are run.
pub(crate) trait Simulate: Vector {
    /// What is looked up in shared memory.
    type Tables;

    /// Fills the tables, with the whole block.
    fn prepare(dfa: &Dfa, tables: &Self::Tables);

    /// Runs a machine from every state. It may rewrite the chunk for [`Simulate::mark`].
    fn of_chunk(dfa: &Dfa, tables: &Self::Tables, chunk: Chunk) -> Self;

    /// Runs the machine from `state`, rewrites each symbol to its marks, and returns the last state.
    fn mark(dfa: &Dfa, tables: &Self::Tables, chunk: Chunk, state: u32) -> u32;
}

/// The vectors in multi-fragment arrays, whose machines run as the paper describes.
pub(crate) trait Fragmented: Vector {}

impl Fragmented for Narrow {}

impl Fragmented for Wide {}

impl<V: Fragmented> Simulate for V {
    type Tables = Slots<Step, { ROWS * MAX_STATES }>;

    #[inline(always)]
    fn prepare(dfa: &Dfa, steps: &Self::Tables) {
        for index in strided(thread(), (dfa.symbols.catch_all() + 1) * dfa.states, THREADS) {
            steps.set(index, dfa.steps.get(index));
        }
    }

    #[inline(always)]
    fn of_chunk(dfa: &Dfa, steps: &Self::Tables, chunk: Chunk) -> Self {
        for at in 0..chunk.len {
            chunk.bytes.set(at, dfa.symbols.find(chunk.bytes.get(at)) as u8);
        }
        Self::from_fn(dfa.states, |mut state| {
            chunk.each::<true>(|row| {
                state = steps.get(u32::from(row.get(0)) * dfa.states + state).next.into()
            });
            state
        })
    }

    #[inline(always)]
    fn mark(dfa: &Dfa, steps: &Self::Tables, chunk: Chunk, mut state: u32) -> u32 {
        chunk.each::<true>(|row| {
            let step = steps.get(u32::from(row.get(0)) * dfa.states + state);
            row.set(0, step.marks);
            state = step.next.into();
        });
        state
    }
}

/// Aligned, so that it is one load.
#[derive(Clone, Copy)]
#[repr(C, align(8))]
struct Row(Bytes);

/// Each byte's row, as operands of `prmt`.
#[repr(C)]
pub(crate) struct ByteTables {
    /// For each state, the marks above the next state.
    steps: Slots<Row, 256>,
    /// The next states, as [`Bytes::nibbles`].
    vectors: Slots<u32, 256>,
}

impl Simulate for Bytes {
    type Tables = ByteTables;

    /// A block has a thread for each byte, so it matches each once and not at every occurrence.
    #[inline(always)]
    fn prepare(dfa: &Dfa, tables: &ByteTables) {
        let Quad([a, b, c, d]) = dfa.steps.cast().get(dfa.symbols.find(thread() as u8));
        let bytes = |picks| Self { low: prmt(a, b, picks), high: prmt(c, d, picks) };
        let (marks, next) = (bytes(0x6420), bytes(0x7531));
        tables.steps.set(thread(), Row(Self { low: marks.low | next.low, high: marks.high | next.high }));
        tables.vectors.set(thread(), next.nibbles());
    }

    /// Going backwards makes the row the index of `prmt`, so the running vector is never repacked.
    #[inline(always)]
    fn of_chunk(_: &Dfa, tables: &ByteTables, chunk: Chunk) -> Self {
        let mut vector = Self::IDENTITY;
        chunk.each::<false>(|symbol| vector = vector.after(tables.vectors.get(symbol.get(0).into())));
        vector
    }

    #[inline(always)]
    fn mark(_: &Dfa, tables: &ByteTables, chunk: Chunk, mut step: u32) -> u32 {
        chunk.each::<true>(|symbol| {
            step = tables.steps.array().item(symbol.get(0).into()).0.pick(step);
            symbol.set(0, step as u8);
        });
        step % Self::STATES
    }
}
