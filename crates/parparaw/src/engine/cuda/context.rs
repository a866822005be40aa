//! Runs the kernels that find each symbol's meaning and each record, whatever is selected later.

use std::ops::Range;

use parparaw_kernels::arch::THREADS;
use parparaw_kernels::marks::{Bitmaps, Ranked, WORD};
use parparaw_kernels::memory::Kernel;
use parparaw_kernels::stage::parse::{PIECE, Parse, Parsed, Text};
use parparaw_kernels::stage::scan::{self, Progress, Record, Scan};
use parparaw_kernels::stage::validate::Validate;
use parparaw_kernels::vector::{Bytes, Narrow, Vector, Wide};

use super::memory::{Buffer, Links};
use super::program::Program;
use crate::Result;
use crate::plan::Purpose;

/// What a text needs to know of the text before it.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub state: u8,
    pub after_cr: bool,
}

/// What the *parse* kernel leaves.
struct Marked {
    bits: Buffer<u32>,
    lines: Buffer<u32>,
    non_ascii: Buffer<u8>,
    states: Buffer<u8>,
    parsed: Parsed,
}

fn bitmaps(bits: &Buffer<u32>) -> Bitmaps {
    Bitmaps { bits: bits.array(), words: bits.len() / 3 }
}

impl Marked {
    fn new<V: Vector>(program: &Program, text: Text, start: Start) -> Result<Self>
    where
        Parse<V>: Kernel,
    {
        let (device, chunk) = (&program.device, program.chunk);
        let words = text.tiles(chunk) * THREADS * chunk / WORD;
        let (bits, lines) = (Buffer::new(device, 3 * words)?, Buffer::new(device, words)?);
        let (non_ascii, parsed) = (Buffer::new(device, words * (WORD / PIECE))?, Buffer::zeroed(device, 1)?);
        let (links, states) =
            (Links::new(device, text.tiles(chunk))?, Buffer::new(device, text.tiles(chunk) * THREADS)?);
        let parse = Parse::<V> {
            text,
            chunk,
            state: start.state.into(),
            after_cr: start.after_cr,
            dfa: program.dfa(),
            chain: links.chain(),
            bitmaps: bitmaps(&bits),
            lines: lines.array(),
            non_ascii: non_ascii.array(),
            states: states.array(),
            parsed: parsed.array(),
        };
        // SAFETY: the text is in a padded buffer, and the other arrays are sized just above.
        unsafe { device.launch("parse", &parse)? };
        Ok(Self { bits, lines, non_ascii, states, parsed: parsed.get(0)? })
    }

    /// Whether some field before `cut` may not be UTF-8.
    fn is_suspect(&self, program: &Program, text: Text, cut: u32) -> Result<bool> {
        if self.parsed.non_ascii == 0 || program.plan.recipe.purpose == Purpose::Count {
            return Ok(false);
        }
        let suspect = Buffer::zeroed(&program.device, 1)?;
        let (bitmaps, non_ascii) = (bitmaps(&self.bits), self.non_ascii.array());
        let validate = Validate { text: text.bytes, bitmaps, non_ascii, cut, suspect: suspect.array() };
        // SAFETY: these are the arrays that *parse* wrote for this text.
        unsafe { program.device.launch("validate", &validate)? };
        Ok(suspect.get(0)? != 0)
    }
}

/// A text with at least one record end, and the meaning of its symbols.
pub(super) struct Symbols<'a> {
    buffer: &'a Buffer<u8>,
    /// The place in `buffer` of the text's position 0.
    origin: u32,
    pub text: Text,
    pub start: Start,
    /// What holds for the carry-over.
    pub next: Start,
    /// The position after the last record end, and the line ends before it.
    pub cut: u32,
    pub lines: u32,
    /// The fields of all its records, discarded ones too.
    pub fields: u32,
    /// Some field may not be UTF-8.
    pub suspect: bool,
    pub bits: Buffer<u32>,
    pub ranks: Buffer<u32>,
    pub prefixes: Buffer<Progress>,
    pub records: Buffer<Record>,
}

impl<'a> Symbols<'a> {
    /// Parses a `range` of `buffer`, which is the `last` of the input or not. `None` if no record ends.
    pub fn parse(
        program: &Program,
        buffer: &'a Buffer<u8>,
        range: Range<u32>,
        start: Start,
        last: bool,
    ) -> Result<Option<Self>> {
        let (device, machine) = (&program.device, &program.plan.machine);
        let origin = range.start / PIECE * PIECE;
        let text = Text {
            bytes: buffer.array().skip(origin),
            begin: range.start - origin,
            end: range.end - origin,
            last,
        };
        let marked = match u32::from(machine.states) {
            ..=Bytes::STATES => Marked::new::<Bytes>(program, text, start),
            states if states <= Narrow::STATES => Marked::new::<Narrow>(program, text, start),
            _ => Marked::new::<Wide>(program, text, start),
        }?;

        let bitmaps = bitmaps(&marked.bits);
        let (ranks, records) =
            (Buffer::new(device, bitmaps.words)?, Buffer::new(device, marked.parsed.records)?);
        let links = Links::<Progress>::new(device, scan::tiles(&bitmaps))?;
        let scan = Scan {
            marks: Ranked { bitmaps, ranks: ranks.array() },
            lines: marked.lines.array(),
            end: text.end,
            delimiter_width: machine.delimiter_width.into(),
            chain: links.chain(),
            records: records.array(),
        };
        // SAFETY: the arrays are sized just above, by what *parse* wrote and counted.
        unsafe { device.launch("scan", &scan)? };
        let whole = links.prefixes.get(links.prefixes.len() - 1)?;
        let cut = whole.start.min(text.end);
        if cut == 0 && !last {
            return Ok(None);
        }
        // The state after the last record end follows from that of the chunk which holds it.
        let chunk = cut.saturating_sub(1) / program.chunk;
        let bytes = buffer.read(origin + (chunk * program.chunk).max(text.begin)..origin + cut)?;
        let state =
            bytes.iter().fold(marked.states.get(chunk)?, |state, &byte| machine.step(state, byte).next);
        Ok(Some(Self {
            buffer,
            origin,
            text,
            start,
            next: Start { state, after_cr: bytes.ends_with(b"\r") },
            cut,
            lines: whole.lines_before,
            fields: marked.parsed.fields - whole.open_fields(),
            suspect: marked.is_suspect(program, text, cut)?,
            bits: marked.bits,
            ranks,
            prefixes: links.prefixes,
            records,
        }))
    }

    /// The bytes up to the last record end.
    pub fn len(&self) -> u32 {
        self.cut - self.text.begin
    }

    pub fn marks(&self) -> Ranked {
        Ranked { bitmaps: bitmaps(&self.bits), ranks: self.ranks.array() }
    }

    /// The bytes from position 0 to the last record end.
    pub fn read(&self) -> Result<Vec<u8>> {
        self.buffer.read(self.origin..self.origin + self.cut)
    }
}
