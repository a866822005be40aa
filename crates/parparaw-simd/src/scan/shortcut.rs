//! Marks blocks with a few bit operations, where quotes only toggle.
//!
//! The operations compute one fixed machine, [`model`]. Which bytes play its roles is read from the
//! table, and each cell of the table is compared with the model's. A block in which a differing cell
//! could be reached is refused, so the shortcut never changes a result.

use parparaw_kernels::table::{CATCH_ALL, START, Table, emit};

use super::batch::after;
use super::{BLOCKS, Batch, Marks, Symbols};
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

/// The machine that [`Shortcut::mark`] computes. It refuses a block where this gives `None`.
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
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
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
    exceptions: Vec<(u8, Reach)>,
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
        let exception = |symbol| match differences(symbol) {
            [false, false, false, false, false] => None,
            [_, false, false, false, false] => Some((symbol, Reach::RecordStart)),
            [_, _, false, false, false] => Some((symbol, Reach::FieldStart)),
            _ => Some((symbol, Reach::Anywhere)),
        };
        let mut exceptions: Vec<_> = (0..=u8::MAX).filter_map(exception).collect();
        exceptions.sort_by_key(|&(_, reach)| reach);
        (exceptions.len() <= MAX_EXCEPTIONS).then_some(Self { states, delimiter, quote, exceptions })
    }

    /// Finds the symbols, and which bytes are inside quotes. `place` is the one before the batch.
    #[inline(always)]
    fn classify<I: Isa>(&self, batch: Batch<'_, I>, place: Place, symbols: &mut Symbols) {
        if let Some(quote) = self.quote {
            batch.find(quote, &mut symbols.quotes);
        }
        if let Some(delimiter) = self.delimiter {
            batch.find(delimiter, &mut symbols.delimiters);
        }
        let mut last = None;
        for &(symbol, reach) in &self.exceptions {
            if last.replace(reach) == Some(reach) {
                batch.add_matches(symbol, &mut symbols.exceptions[reach as usize]);
            } else {
                batch.find(symbol, &mut symbols.exceptions[reach as usize]);
            }
        }
        let mut carry = u64::from(place == Place::Quoted).wrapping_neg();
        if symbols.quotes.any(batch.isa) {
            for (inside, &quotes) in symbols.inside.iter_mut().zip(symbols.quotes.iter()) {
                *inside = batch.isa.prefix_xor(quotes) ^ carry;
                carry = (*inside as i64 >> 63) as u64;
            }
        } else {
            symbols.inside.fill(carry);
        }
        // The byte before the batch is taken to be one that leads to `place`.
        symbols.inside.set_before(place == Place::Quoted);
        symbols.quotes.set_before(place == Place::Closing);
        symbols.delimiters.set_before(place == Place::FieldStart);
        symbols.line_ends.set_before(place == Place::RecordStart);
    }

    /// Marks the blocks of a batch up to the first that has to be stepped, of the first `whole` at most.
    /// Returns how many those are, and moves `state` past them.
    #[inline(always)]
    pub fn mark<I: Isa>(
        &self,
        batch: Batch<'_, I>,
        symbols: &mut Symbols,
        whole: usize,
        state: &mut u8,
        marks: &mut Marks,
    ) -> usize {
        let Some(place) = PLACES.into_iter().find(|&place| self.states[place as usize] == Some(*state))
        else {
            return 0;
        };
        self.classify(batch, place, symbols);
        let (isa, mut fine) = (batch.isa, 0);
        for block in batch.groups() {
            let (quotes, quotes_before) = symbols.quotes.read(isa, block);
            let (delimiters, delimiters_before) = symbols.delimiters.read(isa, block);
            let (line_ends, line_ends_before) = symbols.line_ends.read(isa, block);
            let (inside, inside_before) = symbols.inside.read(isa, block);
            let closing = quotes & !inside;
            let record_ends = line_ends & !inside;
            let ends = (delimiters | line_ends) & !inside;
            let after_closing = after(closing, quotes_before & !inside_before);
            let record_starts = after(record_ends, line_ends_before & !inside_before);
            let field_starts = after(ends, (delimiters_before | line_ends_before) & !inside_before);

            let (quoted, discards) = (quotes & field_starts, record_ends & record_starts);
            quoted.write(&mut marks.quoted[block..]);
            (quoted | closing).write(&mut marks.control[block..]);
            ends.write(&mut marks.ends[block..]);
            (ends ^ discards).write(&mut marks.field_ends[block..]);
            record_ends.write(&mut marks.record_ends[block..]);
            discards.write(&mut marks.discards[block..]);
            ends.splat(0).write(&mut marks.invalid[block..]);

            let [at_record_start, at_field_start, anywhere] = &symbols.exceptions;
            let refused = (quotes & !(quoted | closing | after_closing))
                | (after_closing & !(ends | quotes))
                | (isa.read(&at_record_start[block..]) & record_starts)
                | (isa.read(&at_field_start[block..]) & field_starts)
                | isa.read(&anywhere[block..]);
            fine |= refused.zero_lanes() << block;
        }
        let marked = whole.min(fine.trailing_ones() as usize).min(BLOCKS);
        if let Some(last) = marked.checked_sub(1) {
            let at_last_byte = |bits: &[u64; BLOCKS]| usize::from(bits[last] >> 63 != 0);
            // The last byte may be in quotes, close them, end a field, or end a record too. Text is none of these.
            let kinds = [Place::Field, Place::FieldStart, Place::RecordStart, Place::Closing, Place::Quoted];
            let kind = at_last_byte(&marks.ends)
                + at_last_byte(&marks.record_ends)
                + 3 * at_last_byte(&symbols.quotes);
            let place = kinds[kind.max(4 * at_last_byte(&symbols.inside)).min(4)];
            *state = self.states[place as usize].expect("the model stays in the places that it can reach");
        }
        marked
    }
}
