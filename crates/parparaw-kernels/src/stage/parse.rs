//! Gives every symbol its meaning, with no sequential pass (section 3.1 of the paper).
//!
//! A block stages its tile in shared memory, where each byte is rewritten in place twice:
//!
//! 1. Each thread turns the symbols of its chunk into rows of the table, and finds the chunk's
//!    transition vector.
//! 2. A scan composes the vectors, which tells each thread its start state.
//! 3. Each thread runs the one machine that is left, and turns the rows into marks.
//! 4. The marks are packed into bitmaps, whose words are independent of the chunk size.

use core::mem::offset_of;

use crate::arch::{THREADS, ballot, barrier, bfind, lane, strided, thread};
use crate::lookback::{Add, Chain, Workspace, reduce_warp};
use crate::marks::{self, Bitmaps, Marks, WORD, WordOfBytes, mark};
use crate::memory::{Array, Quad, Slots, kernel, staged};
use crate::swar::{self, SymbolSet};
use crate::table::{MAX_STATES, Table, Transition};
use crate::vector::{Bytes, Compose, Narrow, Vector, Wide};

/// The most bytes in a chunk, with which a tile still fits any GPU's shared memory.
pub const MAX_CHUNK: u32 = 128;
/// The bytes that are loaded at a time, to which a text is aligned and padded.
pub const PIECE: u32 = 16;

/// Beside its marks, a step says whether the symbol is a line end, whatever the format makes of it.
const CR: u8 = 8;
const LF: u8 = 16;

/// The rows of the device's table: one for each symbol, the catch-all, and the end of the input.
const ROWS: usize = swar::CAPACITY + 2;

/// A transition as the device holds it: the marks in the low byte, and the next state in the high.
#[derive(Clone, Copy, Debug, Default)]
#[repr(transparent)]
pub struct Step(u16);

impl Step {
    #[inline(always)]
    fn marks(self) -> u8 {
        self.0 as u8
    }

    /// The state after the symbol.
    #[inline(always)]
    pub fn next(self) -> u32 {
        u32::from(self.0) >> 8
    }

    /// Whether the symbol is a carriage return.
    pub fn is_cr(self) -> bool {
        self.marks() & CR != 0
    }
}

/// Lays out a table for [`Parse`]: calls `push` with each of its steps, and returns its symbols.
pub fn lay_out(table: &Table, mut push: impl FnMut(Step)) -> SymbolSet {
    let is_named = |symbol| matches!(symbol, b'\r' | b'\n') || table.symbols().any(|other| other == symbol);
    let (mut symbols, mut len) = ([0; swar::CAPACITY], 0);
    for symbol in (0..=u8::MAX).filter(|&symbol| is_named(symbol)) {
        symbols[len] = symbol;
        len += 1;
    }
    let mut push_row = |line_end: u8, transition: &dyn Fn(u8) -> Transition| {
        for Transition { next, emit } in (0..table.states).map(transition) {
            push(Step(u16::from_le_bytes([marks::encode(emit) | line_end, next])));
        }
    };
    for symbol in symbols[..len].iter().copied().chain((0..=u8::MAX).find(|&symbol| !is_named(symbol))) {
        let line_end = u8::from(symbol == b'\r') * CR + u8::from(symbol == b'\n') * LF;
        push_row(line_end, &|state| table.step(state, symbol));
    }
    push_row(0, &|state| Transition { next: state, emit: table.at_end[usize::from(state)] });
    SymbolSet::new(&symbols[..len])
}

/// A text in global memory. Positions count from the start of `bytes`, and stay below 2³¹.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Text {
    /// Aligned to a [`PIECE`], and readable for two pieces past `end`.
    pub bytes: Array<u8>,
    /// The position of the first symbol, which is within the first piece.
    pub begin: u32,
    /// The position after the last symbol.
    pub end: u32,
    /// The input ends here, which acts as one more symbol at `end`.
    pub last: bool,
}

impl Text {
    /// The tiles that cover the text and its end.
    pub fn tiles(&self, chunk: u32) -> u32 {
        (self.end + 1).div_ceil(THREADS * chunk)
    }
}

/// What [`Parse`] learns about the whole text.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Parsed {
    /// The last record end: its chunk, above its [`Step`]. It is zero if no record ends.
    last_end: u64,
    /// The records that end in the text and are not discarded.
    pub records: u32,
    /// Not zero if some piece is not ASCII.
    pub non_ascii: u32,
}

impl Parsed {
    /// The step that ends the last record, discarded or not.
    pub fn last_end(&self) -> Option<Step> {
        (self.last_end != 0).then_some(Step(self.last_end as u16))
    }
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Parse<V> {
    /// The text.
    pub text: Text,
    /// The bytes that a thread parses, up to [`MAX_CHUNK`].
    pub chunk: u32,
    /// The state before the text.
    pub state: u32,
    /// The byte before the text is a carriage return.
    pub after_cr: bool,
    /// From [`lay_out`].
    pub symbols: SymbolSet,
    /// From [`lay_out`].
    pub steps: Array<Step>,
    /// For the table's states.
    pub compose: Compose<V>,
    /// For [`Text::tiles`].
    pub chain: Chain<V>,
    /// Written, for whole tiles.
    pub bitmaps: Bitmaps,
    /// Written: a fourth bitmap, of the symbols that end a line.
    pub lines: Array<u32>,
    /// Written, for whole tiles: for each piece, whether it may have a byte that is not ASCII.
    pub non_ascii: Array<u8>,
    /// Zeroed, then written.
    pub parsed: Array<Parsed>,
}

kernel!(parse_8: Parse<Bytes>, |it| blocks it.tiles(), shared Shared<Bytes>, staged THREADS * it.chunk);
kernel!(parse_16: Parse<Narrow>, |it| blocks it.tiles(), shared Shared<Narrow>, staged THREADS * it.chunk);
kernel!(parse_34: Parse<Wide>, |it| blocks it.tiles(), shared Shared<Wide>, staged THREADS * it.chunk);

#[repr(C)]
struct Shared<V> {
    workspace: Workspace<V>,
    steps: Slots<Step, { ROWS * MAX_STATES }>,
    /// For [`Bytes`] alone: each byte's row, and each row as the [`Bytes::nibbles`] of a vector.
    row_of: Slots<u8, 256>,
    vector_of: Slots<u32, ROWS>,
}

/// The part of a thread's chunk that lies within the text, in shared memory.
#[derive(Clone, Copy)]
struct Chunk {
    bytes: Array<u8>,
    len: u32,
}

/// How a kind of vector is found for a chunk.
trait Simulate: Vector {
    /// Fills the tables that [`Simulate::simulate`] needs beside the steps.
    #[inline(always)]
    fn prepare(_: &Parse<Self>, _: &Shared<Self>) {}

    /// Turns the chunk's symbols into rows, and runs a machine from every state.
    #[inline(always)]
    fn simulate(parse: &Parse<Self>, shared: &Shared<Self>, chunk: Chunk) -> Self {
        for at in 0..chunk.len {
            chunk.bytes.set(at, parse.symbols.find(chunk.bytes.get(at)) as u8);
        }
        let step = |state, at| parse.step(shared, chunk.bytes.get(at).into(), state).next();
        Self::from_fn(parse.compose.states, |state| (0..chunk.len).fold(state, step))
    }
}

impl Simulate for Narrow {}

impl Simulate for Wide {}

impl Simulate for Bytes {
    /// A block has a thread for each byte, so it matches each once and not at every occurrence.
    #[inline(always)]
    fn prepare(parse: &Parse<Self>, shared: &Shared<Self>) {
        shared.row_of.set(thread(), parse.symbols.find(thread() as u8) as u8);
        if thread() <= parse.symbols.catch_all() {
            let row = parse.steps.skip(thread() * parse.compose.states);
            let vector = Self::from_fn(parse.compose.states, |state| row.get(state).next());
            shared.vector_of.set(thread(), vector.nibbles());
        }
    }

    /// Going backwards makes the row the index of `prmt`, so the running vector is never repacked.
    #[inline(always)]
    fn simulate(_: &Parse<Self>, shared: &Shared<Self>, chunk: Chunk) -> Self {
        let mut vector = Self::IDENTITY;
        for at in (0..chunk.len).rev() {
            let row = shared.row_of.get(chunk.bytes.get(at).into());
            chunk.bytes.set(at, row);
            vector = vector.after(shared.vector_of.get(row.into()));
        }
        vector
    }
}

impl<V: Vector> Parse<V> {
    fn tiles(&self) -> u32 {
        self.text.tiles(self.chunk)
    }

    #[inline(always)]
    fn step(&self, shared: &Shared<V>, row: u32, state: u32) -> Step {
        shared.steps.get(row * self.compose.states + state)
    }

    #[inline(always)]
    fn run(&self, shared: &Shared<V>)
    where
        V: Simulate,
    {
        for index in strided(thread(), (self.symbols.catch_all() + 2) * self.compose.states, THREADS) {
            shared.steps.set(index, self.steps.get(index));
        }
        V::prepare(self, shared);
        let tile = self.chain.take_tile(&shared.workspace);
        let tile_begin = tile * THREADS * self.chunk;
        let bytes = staged(shared).numbered_from(tile_begin);
        self.stage(bytes, tile_begin);
        barrier();

        let chunk_begin = tile_begin + thread() * self.chunk;
        let chunk_end = chunk_begin + self.chunk;
        let begin = self.text.begin.max(chunk_begin).min(chunk_end);
        let end = self.text.end.min(chunk_end).max(begin);
        let chunk = Chunk { bytes: bytes.skip(begin), len: end - begin };
        let vector = V::simulate(self, shared, chunk);
        let mut state = self.chain.scan(&self.compose, &shared.workspace, tile, vector).get(self.state);

        let mut last_end = 0;
        let mut take = |row: u32| {
            let step = self.step(shared, row, state);
            state = step.next();
            if step.marks() & mark::RECORD != 0 {
                last_end = step.0;
            }
            step.marks()
        };
        for at in 0..chunk.len {
            chunk.bytes.set(at, take(chunk.bytes.get(at).into()));
        }
        if chunk.len < self.chunk {
            for at in (chunk_begin..chunk_end).filter(|at| !(begin..end).contains(at)) {
                let ends_input = self.text.last && at == self.text.end;
                bytes.set(at, if ends_input { take(self.symbols.catch_all() + 1) } else { mark::CONTROL });
            }
        }
        if lane() == bfind(ballot(last_end != 0)) {
            let latest = u64::from(chunk_begin) << 32 | u64::from(last_end);
            self.parsed.field(offset_of!(Parsed, last_end)).fetch_max(0, latest);
        }
        barrier();
        self.write_bitmaps(bytes, tile_begin);
    }

    /// Copies the tile to shared memory, with neighbouring threads on neighbouring pieces.
    #[inline(always)]
    fn stage(&self, bytes: Array<u8>, tile_begin: u32) {
        let mut seen = 0;
        for piece in
            strided(tile_begin / PIECE + thread(), (tile_begin + THREADS * self.chunk) / PIECE, THREADS)
        {
            let in_text = piece * PIECE < self.text.end;
            let quad = if in_text { self.text.bytes.cast().get(piece) } else { Quad::default() };
            bytes.cast().set(piece, quad);
            let high = (quad.0[0] | quad.0[1] | quad.0[2] | quad.0[3]) & 0x8080_8080;
            self.non_ascii.set(piece, (high != 0).into());
            seen |= high;
        }
        if ballot(seen != 0) != 0 && lane() == 0 {
            self.parsed.field(offset_of!(Parsed, non_ascii)).fetch_or(0, 1);
        }
    }

    #[inline(always)]
    fn write_bitmaps(&self, marks: Array<u8>, tile_begin: u32) {
        let mut records = 0;
        for word in strided(tile_begin / WORD + thread(), (tile_begin + THREADS * self.chunk) / WORD, THREADS)
        {
            let bytes = WordOfBytes::load(marks.skip(word * WORD));
            let bitmap = |mark| bytes.with(mark);
            let (field, record, control) = (bitmap(mark::FIELD), bitmap(mark::RECORD), bitmap(mark::CONTROL));
            self.bitmaps.set(word, Marks { field, record, control });
            records += Marks { field, record, control }.numbered().count_ones();

            let (cr, lf) = (bitmap(CR), bitmap(LF));
            let after_cr = match word {
                0 => u32::from(self.after_cr) << self.text.begin,
                _ => u32::from(lf & 1 != 0 && self.text.bytes.get(word * WORD - 1) == b'\r'),
            };
            self.lines.set(word, cr | lf & !(cr << 1 | after_cr));
        }
        let records = reduce_warp(&Add, records);
        if lane() == 0 && records != 0 {
            self.parsed.field(offset_of!(Parsed, records)).fetch_add(0, records);
        }
    }
}
