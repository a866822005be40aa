//! Marks a block with a few bit operations, where quotes only toggle.
//!
//! The operations compute one fixed machine, [`model`]. Which bytes play its roles is read from the
//! table, and each cell of the table is compared with the model's. A block in which a differing cell
//! could be reached is refused, so the shortcut never changes a result.

use parparaw_kernels::table::{CATCH_ALL, START, Table, emit};

use super::Marks;
use crate::arch::Isa;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Place {
    RecordStart,
    FieldStart,
    Field,
    Quoted,
    /// After a quote inside quotes.
    Closing,
}

const PLACES: [Place; 5] =
    [Place::RecordStart, Place::FieldStart, Place::Field, Place::Quoted, Place::Closing];

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Text,
    Delimiter,
    LineEnd,
    Quote,
}

/// The machine that [`Shortcut::marks`] computes. It refuses a block where this gives `None`.
fn model(place: Place, role: Role) -> Option<(Place, u8)> {
    Some(match (place, role) {
        (Place::Quoted, Role::Quote) => (Place::Closing, 0),
        (Place::Quoted, _) | (Place::Closing, Role::Quote) => (Place::Quoted, emit::DATA),
        (Place::Field, Role::Quote) | (Place::Closing, Role::Text) => return None,
        (_, Role::Quote) => (Place::Quoted, emit::QUOTED),
        (_, Role::Text) => (Place::Field, emit::DATA),
        (_, Role::Delimiter) => (Place::FieldStart, emit::FIELD_END),
        (Place::RecordStart, Role::LineEnd) => (Place::RecordStart, emit::RECORD_END | emit::DISCARD),
        (_, Role::LineEnd) => (Place::RecordStart, emit::FIELD_END | emit::RECORD_END),
    })
}

/// The model's state between blocks. Each part but the first is 0 or 1.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Carry {
    /// All ones inside quotes.
    inside: u64,
    field_start: u64,
    record_start: u64,
    closing: u64,
}

impl From<Place> for Carry {
    fn from(place: Place) -> Self {
        Self {
            inside: if place == Place::Quoted { u64::MAX } else { 0 },
            field_start: matches!(place, Place::RecordStart | Place::FieldStart).into(),
            record_start: (place == Place::RecordStart).into(),
            closing: (place == Place::Closing).into(),
        }
    }
}

/// A symbol on which the table and the model differ, and where: each mask is all ones or zero.
#[derive(Clone, Copy)]
struct Exception {
    symbol: u8,
    at_field_start: u64,
    anywhere: u64,
}

/// A table with more exceptions than this is always stepped.
const MAX_EXCEPTIONS: usize = 6;

#[derive(Clone)]
pub(super) struct Shortcut {
    /// The table's state for each place that can be reached.
    states: [Option<u8>; 5],
    /// A byte with a mask of all ones, or a mask of zero where no byte has the role.
    delimiter: (u8, u64),
    quote: (u8, u64),
    /// All are exceptions at the start of a record, and some elsewhere too.
    exceptions: [Exception; MAX_EXCEPTIONS],
    exception_count: usize,
}

fn mask(set: bool) -> u64 {
    if set { u64::MAX } else { 0 }
}

impl Shortcut {
    pub fn derive(table: &Table) -> Option<Self> {
        let text = (0..=u8::MAX).find(|&symbol| table.group_of[usize::from(symbol)] == CATCH_ALL)?;
        let next = |state, symbol| table.step(state, symbol).next;
        let emitting = |state, bits| {
            table
                .symbols()
                .find(|&symbol| !b"\r\n".contains(&symbol) && table.step(state, symbol).emit == bits)
        };
        let field = next(START, text);
        let (delimiter, quote) = (emitting(field, emit::FIELD_END), emitting(START, emit::QUOTED));
        let states = [
            Some(START),
            delimiter.map(|delimiter| next(field, delimiter)),
            Some(field),
            quote.map(|quote| next(START, quote)),
            quote.map(|quote| next(next(START, quote), quote)),
        ];
        let differences = |symbol| {
            let role = match symbol {
                b'\n' | b'\r' => Role::LineEnd,
                _ if Some(symbol) == delimiter => Role::Delimiter,
                _ if Some(symbol) == quote => Role::Quote,
                _ => Role::Text,
            };
            PLACES.map(|place| {
                states[place as usize].zip(model(place, role)).is_some_and(|(state, (next, bits))| {
                    let transition = table.step(state, symbol);
                    (Some(transition.next), transition.emit) != (states[next as usize], bits)
                })
            })
        };
        if delimiter.is_some() && delimiter == quote {
            return None;
        }
        let mut exceptions = [Exception { symbol: 0, at_field_start: 0, anywhere: 0 }; MAX_EXCEPTIONS];
        let mut exception_count = 0;
        for symbol in 0..=u8::MAX {
            let differs @ [_, at_field_start, elsewhere @ ..] = differences(symbol);
            if differs.contains(&true) {
                let (at_field_start, anywhere) = (mask(at_field_start), mask(elsewhere.contains(&true)));
                *exceptions.get_mut(exception_count)? = Exception { symbol, at_field_start, anywhere };
                exception_count += 1;
            }
        }
        let [delimiter, quote] =
            [delimiter, quote].map(|symbol| (symbol.unwrap_or(0), mask(symbol.is_some())));
        Some(Self { states, delimiter, quote, exceptions, exception_count })
    }

    #[inline(always)]
    pub fn carry(&self, state: u8) -> Option<Carry> {
        PLACES.into_iter().find(|&place| self.states[place as usize] == Some(state)).map(Carry::from)
    }

    #[inline(always)]
    pub fn state(&self, carry: Carry) -> u8 {
        let place = PLACES.into_iter().find(|&place| Carry::from(place) == carry);
        place
            .and_then(|place| self.states[place as usize])
            .expect("the model stays in the places that it can reach")
    }

    /// The marks of a whole block, or `None` with `carry` unchanged if the block has to be stepped.
    #[inline(always)]
    pub fn marks<I: Isa>(&self, isa: I, block: I::Block, carry: &mut Carry) -> Option<Marks> {
        let quotes = isa.matches(block, self.quote.0) & self.quote.1;
        let delimiters = isa.matches(block, self.delimiter.0) & self.delimiter.1;
        let line_ends = isa.matches(block, b'\n') | isa.matches(block, b'\r');

        let inside = isa.prefix_xor(quotes) ^ carry.inside;
        let (opening, closing) = (quotes & inside, quotes & !inside);
        let record_ends = line_ends & !inside;
        let ends = (delimiters & !inside) | record_ends;
        let field_starts = (ends << 1) | carry.field_start;
        let record_starts = (record_ends << 1) | carry.record_start;
        let after_closing = (closing << 1) | carry.closing;

        let mut refused = (opening & !(field_starts | after_closing)) | (after_closing & !(ends | quotes));
        for exception in &self.exceptions[..self.exception_count] {
            let places = record_starts | (field_starts & exception.at_field_start) | exception.anywhere;
            refused |= isa.matches(block, exception.symbol) & places;
        }
        if refused != 0 {
            return None;
        }
        *carry = Carry {
            inside: (inside as i64 >> 63) as u64,
            field_start: ends >> 63,
            record_start: record_ends >> 63,
            closing: closing >> 63,
        };
        let (quoted, discards) = (opening & field_starts, record_ends & record_starts);
        Some(Marks {
            control: quoted | closing,
            quoted,
            field_ends: ends & !discards,
            record_ends,
            discards,
            invalid: 0,
        })
    }
}
