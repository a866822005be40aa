//! Runs the kernels that find each symbol's meaning and each record, whatever is selected later.

use parparaw_kernels::arch::THREADS;
use parparaw_kernels::memory::{Array, Kernel};
use parparaw_kernels::paper::bitmaps::{Bitmaps, Ranked, WORD};
use parparaw_kernels::paper::transition_vector::{Bytes, Narrow, Vector, Wide};
use parparaw_kernels::stage::locate::{Locate, Place};
use parparaw_kernels::stage::parse::{PIECE, Parse, Parsed, Text};
use parparaw_kernels::stage::scan::{self, Progress, Record, Scan};
use parparaw_kernels::stage::validate::Validate;

use super::fetch::Fetch;
use super::memory::{Buffer, Links};
use super::prepare::Placed;
use super::program::Program;
use super::rows::Rows;
use crate::Result;
use crate::engine::Selection;
use crate::plan::Purpose;

/// What a text needs to know of the text before it.
#[derive(Clone, Copy)]
pub(super) struct Start {
    pub state: u8,
    pub after_cr: bool,
}

impl From<Place> for Start {
    fn from(place: Place) -> Self {
        Self { state: place.state as u8, after_cr: place.previous == u32::from(b'\r') }
    }
}

/// What the kernels *parse* and *scan* write.
pub(super) struct Marked {
    pub text: Text,
    bits: Buffer<u32>,
    lines: Buffer<u32>,
    non_ascii: Buffer<u8>,
    states: Buffer<u8>,
    pub parsed: Buffer<Parsed>,
    ranks: Buffer<u32>,
    pub links: Links<Progress>,
    /// As many as there is room for.
    pub records: Buffer<Record>,
}

impl Marked {
    /// Queues both kernels.
    fn new(program: &Program, text: Text, start: Start, room: u32) -> Result<Self> {
        let (device, machine, threads) =
            (&program.device, &program.plan.machine, text.tiles(program.chunk) * THREADS);
        let words = threads * program.chunk / WORD;
        let marked = Self {
            text,
            bits: Buffer::new(device, 3 * words)?,
            lines: Buffer::new(device, words)?,
            non_ascii: Buffer::new(device, words * (WORD / PIECE))?,
            states: Buffer::new(device, threads)?,
            parsed: Buffer::zeroed(device, 1)?,
            ranks: Buffer::new(device, words)?,
            links: Links::new(device, scan::tiles(&Bitmaps { bits: Array::UNUSED, words }))?,
            records: Buffer::new(device, room)?,
        };
        match u32::from(machine.states) {
            ..=Bytes::STATES => marked.parse::<Bytes>(program, start),
            states if states <= Narrow::STATES => marked.parse::<Narrow>(program, start),
            _ => marked.parse::<Wide>(program, start),
        }?;
        let scan = Scan {
            marks: marked.marks(),
            lines: marked.lines.array(),
            end: text.end,
            delimiter_width: machine.delimiter_width.into(),
            chain: marked.links.chain(),
            records: marked.records.array(),
            room,
        };
        // SAFETY: the arrays are sized just above.
        unsafe { device.launch("scan", &scan)? };
        Ok(marked)
    }

    fn parse<V: Vector>(&self, program: &Program, start: Start) -> Result<()>
    where
        Parse<V>: Kernel,
    {
        let links = Links::new(&program.device, self.text.tiles(program.chunk))?;
        let parse = Parse::<V> {
            text: self.text,
            chunk: program.chunk,
            state: start.state.into(),
            after_cr: start.after_cr,
            dfa: program.dfa(),
            chain: links.chain(),
            bitmaps: self.marks().bitmaps,
            lines: self.lines.array(),
            non_ascii: self.non_ascii.array(),
            states: self.states.array(),
            parsed: self.parsed.array(),
        };
        // SAFETY: the text is in a padded buffer, and the other arrays are sized for it.
        unsafe { program.device.launch("parse", &parse) }
    }

    pub fn marks(&self) -> Ranked {
        let bitmaps = Bitmaps { bits: self.bits.array(), words: self.ranks.len() };
        Ranked { bitmaps, ranks: self.ranks.array() }
    }

    /// The position of the prefix that describes the whole text.
    fn whole(&self) -> u32 {
        self.links.prefixes.len() - 1
    }

    /// Queues the check for UTF-8. The result is not zero if some field may fail it.
    fn validate(&self, program: &Program) -> Result<Buffer<u32>> {
        let suspect = Buffer::zeroed(&program.device, 1)?;
        let validate = Validate {
            text: self.text.bytes,
            bitmaps: self.marks().bitmaps,
            non_ascii: self.non_ascii.array(),
            parsed: self.parsed.array(),
            end: self.text.end,
            whole: self.links.prefixes.array().skip(self.whole()),
            suspect: suspect.array(),
        };
        if program.plan.recipe.purpose != Purpose::Count {
            // SAFETY: these are the arrays that *parse* and *scan* write for this text.
            unsafe { program.device.launch("validate", &validate)? };
        }
        Ok(suspect)
    }

    /// Queues the search for the `wanted` records, or without any for the place after the last record end.
    pub fn locate(&self, program: &Program, wanted: Option<&Buffer<u32>>) -> Result<Buffer<Place>> {
        let places = Buffer::new(&program.device, wanted.map_or(1, Buffer::len))?;
        let locate = Locate {
            text: self.text,
            chunk: program.chunk,
            dfa: program.dfa(),
            states: self.states.array(),
            lines: self.lines.array(),
            parsed: self.parsed.array(),
            prefixes: self.links.prefixes.array(),
            whole: self.links.prefixes.array().skip(self.whole()),
            records: self.records.array(),
            wanted: wanted.map_or(Array::UNUSED, Buffer::array),
            len: places.len(),
            places: places.array(),
        };
        // SAFETY: likewise. Records are wanted only when it is known that all had room.
        unsafe { program.device.launch("scan", &locate)? };
        Ok(places)
    }
}

/// A text with at least one record end, and the meaning of its symbols.
pub(super) struct Symbols {
    pub placed: Placed,
    pub marked: Marked,
    pub start: Start,
    /// The place after the last record end, where the carry-over starts.
    pub cut: Place,
    pub records: u32,
    /// The fields of all its records, discarded ones too.
    pub fields: u32,
    /// Some field may not be UTF-8.
    pub suspect: bool,
}

impl Symbols {
    /// Parses a text, which is the `last` of the input or not, and selects its rows. That takes one wait.
    /// `None` if no record ends.
    pub fn parse(
        program: &Program,
        placed: Placed,
        (start, last): (Start, bool),
        selection: &Selection,
    ) -> Result<Option<(Self, Rows)>> {
        let origin = origin(&placed);
        let (begin, end) = (placed.range.start - origin, placed.range.end - origin);
        let text = Text { bytes: placed.buffer.array().skip(origin), begin, end, last };
        // A record has a byte for each field. Only narrower ones can be too many, and need a second try.
        let mut room = placed.len() / program.plan.width.max(1) as u32 + 2;
        loop {
            let marked = Marked::new(program, text, start, room)?;
            let (suspect, cut) = (marked.validate(program)?, marked.locate(program, None)?);
            let mut fetch = Fetch::default();
            let rows = Rows::queue(program, &marked, selection, &mut fetch)?;
            let (parsed, whole) =
                (fetch.all(&marked.parsed), fetch.one(&marked.links.prefixes, marked.whole()));
            let (suspect, cut) = (fetch.all(&suspect), fetch.all(&cut));
            let fetched = fetch.wait(&program.device)?;
            let (parsed, whole) = (fetched[&parsed][0], fetched[&whole][0]);
            if whole.start == 0 && !last {
                return Ok(None);
            }
            if parsed.records <= room {
                let (cut, suspect) = (fetched[&cut][0], fetched[&suspect][0] != 0);
                let (records, fields) = (parsed.records, parsed.fields - whole.open_fields());
                return Ok(Some((
                    Self { placed, marked, start, cut, records, fields, suspect },
                    rows(&fetched),
                )));
            }
            room = parsed.records;
        }
    }

    /// The bytes up to the last record end.
    pub fn len(&self) -> u32 {
        self.cut.at - self.marked.text.begin
    }
}

/// The place in a text's buffer of its position 0.
pub(super) fn origin(placed: &Placed) -> u32 {
    placed.range.start / PIECE * PIECE
}
