//! Gives every symbol its meaning, with no sequential pass (section 3.1 of the paper).
//!
//! A block stages its tile in shared memory. Then:
//!
//! 1. Each thread finds the transition vector of its chunk.
//! 2. A scan composes the vectors, which tells each thread its start state.
//! 3. Each thread runs the one machine that is left, and overwrites its symbols with their marks.
//! 4. The marks are packed into bitmaps, whose words are independent of the chunk size.

use core::mem::offset_of;

use crate::arch::{THREADS, ballot, barrier, lane, ones, strided, thread};
use crate::memory::{Array, Quad, kernel, staged};
use crate::paper::bitmaps::{Bitmaps, Marks, Nibbles, WORD, mark};
use crate::paper::dfa::{Chunk, Dfa, Simulate};
use crate::paper::lookback::{Add, Chain, Workspace, reduce_warp};
use crate::paper::transition_vector::{Bytes, Compose, Narrow, Wide};

/// The most bytes in a chunk, with which a tile still fits any GPU's shared memory.
pub const MAX_CHUNK: u32 = 128;
/// The bytes that are loaded at a time, to which a text is aligned and padded.
pub const PIECE: u32 = 16;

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
    /// The records that end in the text and are not discarded.
    pub records: u32,
    /// The fields that end in the text.
    pub fields: u32,
    /// Not zero if some piece may not be ASCII.
    pub non_ascii: u32,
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
    /// The format, with no more states than a `V` holds.
    pub dfa: Dfa,
    /// For [`Text::tiles`].
    pub chain: Chain<V>,
    /// Written, for whole tiles.
    pub bitmaps: Bitmaps,
    /// Written: a fourth bitmap, of the symbols that end a line.
    pub lines: Array<u32>,
    /// Written: for each piece of the text, whether it may have a byte that is not ASCII.
    pub non_ascii: Array<u8>,
    /// Written, for whole tiles: each chunk's start state.
    pub states: Array<u8>,
    /// Zeroed, then written.
    pub parsed: Array<Parsed>,
}

kernel!(parse_8: Parse<Bytes>, |it| blocks it.tiles(), shared Shared<Bytes>, staged THREADS * it.chunk);
kernel!(parse_16: Parse<Narrow>, |it| blocks it.tiles(), shared Shared<Narrow>, staged THREADS * it.chunk);
kernel!(parse_34: Parse<Wide>, |it| blocks it.tiles(), shared Shared<Wide>, staged THREADS * it.chunk);

#[repr(C)]
struct Shared<V: Simulate> {
    workspace: Workspace<V>,
    tables: V::Tables,
}

impl<V> Parse<V> {
    fn tiles(&self) -> u32 {
        self.text.tiles(self.chunk)
    }

    #[inline(always)]
    fn run(&self, Shared { workspace, tables }: &Shared<V>)
    where
        V: Simulate,
    {
        V::prepare(&self.dfa, tables);
        let tile = self.chain.take_tile(workspace);
        let tile_begin = tile * THREADS * self.chunk;
        let bytes = staged::<Shared<V>>().numbered_from(tile_begin);
        self.stage(bytes, tile_begin);
        barrier();

        let chunk_begin = tile_begin + thread() * self.chunk;
        let chunk_end = chunk_begin + self.chunk;
        let begin = self.text.begin.max(chunk_begin).min(chunk_end);
        let end = self.text.end.min(chunk_end).max(begin);
        let chunk = Chunk { bytes: bytes.skip(begin), len: end - begin };
        let vector = V::of_chunk(&self.dfa, tables, chunk);
        let state = self.chain.scan(&Compose::new(self.dfa.states), workspace, tile, vector).get(self.state);
        self.states.set(tile * THREADS + thread(), state as u8);

        let state = V::mark(&self.dfa, tables, chunk, state);
        if chunk.len < self.chunk {
            for at in (chunk_begin..chunk_end).filter(|at| !(begin..end).contains(at)) {
                let ends_input = self.text.last && at == self.text.end;
                bytes.set(at, if ends_input { self.dfa.at_end(state) } else { mark::CONTROL });
            }
        }
        barrier();
        self.write_bitmaps(bytes, tile_begin);
    }

    /// Copies the tile to shared memory, with neighbouring threads on neighbouring pieces.
    #[inline(always)]
    fn stage(&self, bytes: Array<u8>, tile_begin: u32) {
        let (mut seen, tile_end) = (0, tile_begin + THREADS * self.chunk);
        for piece in
            strided(tile_begin / PIECE + thread(), self.text.end.min(tile_end).div_ceil(PIECE), THREADS)
        {
            let quad: Quad = self.text.bytes.cast().get(piece);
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
    fn write_bitmaps(&self, bytes: Array<u8>, tile_begin: u32) {
        // A warp has few enough symbols for both counts to share a word.
        let (mut counts, tile_end) = (0, tile_begin + THREADS * self.chunk);
        for word in strided(tile_begin / WORD + thread(), tile_end / WORD, THREADS) {
            let nibbles = Nibbles::load(bytes.skip(word * WORD));
            let (field, record) = (nibbles.with(mark::FIELD), nibbles.with(mark::RECORD));
            let marks = Marks { field, record, control: nibbles.with(mark::CONTROL) };
            self.bitmaps.set(word, marks);
            self.lines.set(word, self.line_ends(word, nibbles.with(mark::LINE)));
            counts += marks.numbered().count_ones() << 16 | marks.field_ends().count_ones();
        }
        let counts = reduce_warp(&Add, counts);
        if lane() == 0 && counts != 0 {
            self.parsed.field(offset_of!(Parsed, records)).fetch_add(0, counts >> 16);
            self.parsed.field(offset_of!(Parsed, fields)).fetch_add(0, counts & 0xffff);
        }
    }

    /// The `breaks` of a word, which are its CRs and LFs, without each LF that follows a CR.
    #[inline(always)]
    fn line_ends(&self, word: u32, mut breaks: u32) -> u32 {
        let Text { bytes, begin, .. } = self.text;
        let first = if word == 0 { 1 << begin } else { 1 };
        for bit in ones(breaks & (breaks << 1 | first)) {
            let at = word * WORD + bit;
            let after_cr = if at == begin { self.after_cr } else { bytes.get(at - 1) == b'\r' };
            breaks ^= u32::from(after_cr && bytes.get(at) == b'\n') << bit;
        }
        breaks
    }
}
