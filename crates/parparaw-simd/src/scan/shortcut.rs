//! Marks text with a few bit operations, where quotes only toggle.
//!
//! The operations compute one fixed machine, [`model`]. Which bytes play its roles is read from the
//! table, and each cell of the table is compared with the model's. A stretch in which a differing cell
//! could be reached is refused, so the shortcut never changes a result.

use parparaw_kernels::table::{CATCH_ALL, START, Table, emit};

use super::{Batch, Marks, Pass, STRETCH, Symbols, groups};
use crate::arch::{Isa, Words};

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

/// The machine that [`Shortcut::mark`] computes. It refuses a stretch where this gives `None`.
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

/// Where a symbol on which the table and the model differ is refused. Each reach includes those before.
#[derive(Clone, Copy)]
enum Reach {
    RecordStart,
    FieldStart,
    Anywhere,
}

/// A table with more exceptions than this is always stepped.
const MAX_EXCEPTIONS: usize = 6;

pub(super) struct Shortcut {
    /// The table's state for each place that can be reached.
    states: [Option<u8>; 5],
    delimiter: Option<u8>,
    quote: Option<u8>,
    /// The symbols on which the table and the model differ, by their [`Reach`].
    exceptions: [Vec<u8>; 3],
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
        let mut exceptions: [Vec<u8>; 3] = Default::default();
        for symbol in 0..=u8::MAX {
            let reach = match differences(symbol) {
                [false, false, false, false, false] => continue,
                [_, false, false, false, false] => Reach::RecordStart,
                [_, _, false, false, false] => Reach::FieldStart,
                _ => Reach::Anywhere,
            };
            exceptions[reach as usize].push(symbol);
        }
        (exceptions.concat().len() <= MAX_EXCEPTIONS).then_some(Self { states, delimiter, quote, exceptions })
    }

    /// Finds the symbols other than line ends.
    #[inline(always)]
    pub fn find_symbols<I: Isa>(&self, batch: Batch<'_, I>, symbols: &mut Symbols) {
        symbols.quotes.find(batch, self.quote.as_slice(), Some(Pass::Quotes));
        symbols.delimiters.find(batch, self.delimiter.as_slice(), Some(Pass::Delimiters));
        for (exceptions, found) in self.exceptions.iter().zip(&mut symbols.exceptions) {
            found.find(batch, exceptions, None);
        }
    }

    /// Marks the stretches of a batch from `first` on, before which the machine is in `state`. Returns the first
    /// stretch that has to be stepped, or else their number, and the state before it.
    #[inline(always)]
    pub fn mark<I: Isa>(
        &self,
        batch: Batch<'_, I>,
        symbols: &mut Symbols,
        first: usize,
        state: u8,
        marks: &mut Marks,
    ) -> (usize, u8) {
        let place = PLACES.into_iter().find(|&place| self.states[place as usize] == Some(state));
        let Some(place) = place.filter(|_| first < batch.stretches.len()) else { return (first, state) };
        // The byte before the first stretch is taken to be one that leads to `place`.
        symbols.quotes.set_before(STRETCH * first, place == Place::Closing);
        symbols.delimiters.set_before(STRETCH * first, place == Place::FieldStart);
        symbols.line_ends.set_before(STRETCH * first, place == Place::RecordStart);
        let (end, in_quotes) = if symbols.quotes.seen || place == Place::Quoted {
            mark_stretches::<I, true>(batch, symbols, first, place == Place::Quoted, marks)
        } else {
            mark_stretches::<I, false>(batch, symbols, first, false, marks)
        };
        let place = match STRETCH * end {
            _ if in_quotes => Place::Quoted,
            block if symbols.quotes.bits.before(block) => Place::Closing,
            block if symbols.line_ends.bits.before(block) => Place::RecordStart,
            block if symbols.delimiters.bits.before(block) => Place::FieldStart,
            _ => Place::Field,
        };
        (end, self.states[place as usize].expect("the model stays in the places that it can reach"))
    }
}

/// The bytes from an opening quote up to the next quote. `in_quotes` is 1 or 0, and moves past the blocks.
#[inline(always)]
fn inside<I: Isa>(isa: I, quotes: I::Words, in_quotes: &mut u32) -> I::Words {
    let mut toggled = quotes;
    for shift in [1, 2, 4, 8, 16, 32] {
        toggled = toggled ^ toggled.shl(shift);
    }
    // The same over the blocks: bit n tells whether block n starts in quotes.
    let mut starts = ((!toggled).shr(63).zero_lanes() << 1) | *in_quotes;
    *in_quotes = starts.count_ones() % 2;
    for step in 0..I::Words::LANES.ilog2() {
        starts ^= starts << (1 << step);
    }
    let own_bit = isa.words(|lane| 1 << lane);
    toggled ^ (own_bit.splat(starts.into()) & own_bit).equals(own_bit)
}

/// Runs the model from the stretch `first` up to one that it refuses. Returns that, and whether a quote is open
/// before it. Without `QUOTES` there must be none, nor one open or just closed.
#[inline(always)]
fn mark_stretches<I: Isa, const QUOTES: bool>(
    batch: Batch<'_, I>,
    symbols: &Symbols,
    first: usize,
    in_quotes: bool,
    marks: &mut Marks,
) -> (usize, bool) {
    let (isa, zero, mut in_quotes) = (batch.isa, batch.isa.words(|_| 0), u32::from(in_quotes));
    for stretch in first..batch.stretches.len() {
        batch.fetch_text(stretch);
        batch.fetch_ahead(Pass::Marks, stretch);
        let (mut refused, was_in_quotes) = (zero, in_quotes != 0);
        for block in groups::<I>(STRETCH * stretch..STRETCH * (stretch + 1)) {
            let (mut quotes, mut after_quote, mut outside, mut was_outside) = (zero, zero, !zero, !zero);
            if QUOTES {
                (quotes, after_quote) =
                    (symbols.quotes.bits.get(isa, block), symbols.quotes.bits.after(isa, block));
                outside = !inside(isa, quotes, &mut in_quotes);
                was_outside = outside ^ quotes;
            }
            let (line_ends, delimiters) = (&symbols.line_ends.bits, &symbols.delimiters.bits);
            let record_ends = line_ends.get(isa, block) & outside;
            let ends = record_ends | (delimiters.get(isa, block) & outside);
            let record_starts = line_ends.after(isa, block) & was_outside;
            let field_starts = record_starts | (delimiters.after(isa, block) & was_outside);
            let (closing, after_closing) = (quotes & outside, after_quote & was_outside);

            let (quoted, discards) = (quotes & field_starts, record_ends & record_starts);
            marks.quoted.put(block, quoted);
            marks.control.put(block, quoted | closing);
            marks.ends.put(block, ends);
            marks.field_ends.put(block, ends ^ discards);
            marks.record_ends.put(block, record_ends);
            marks.discards.put(block, discards);
            marks.invalid.put(block, zero);

            let [at_record_start, at_field_start, anywhere] = &symbols.exceptions;
            refused = refused
                | (quotes & !(quoted | closing | after_closing))
                | (after_closing & !(ends | quotes))
                | (at_record_start.bits.get(isa, block) & record_starts)
                | (at_field_start.bits.get(isa, block) & field_starts)
                | anywhere.bits.get(isa, block);
        }
        if !refused.is_zero() {
            return (stretch, was_in_quotes);
        }
    }
    (batch.stretches.len(), in_quotes != 0)
}
