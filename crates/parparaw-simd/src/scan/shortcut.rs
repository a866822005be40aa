//! Marks text with a few bit operations, where quotes and brackets only toggle.
//!
//! The operations compute one fixed machine, the [`Model`]. A stretch in which the table could do something
//! else is refused, so the shortcut never changes a result.

use parparaw_kernels::paper::transition_table::Table;

use super::model::{Model, PLACES, Place, Role};
use super::{Batch, Marks, Pass, STRETCH, Symbols, groups};
use crate::arch::{Isa, Words, apart};

pub(super) struct Shortcut(Model);

/// Whether quotes are open, and whether brackets are.
type Enclosed = [bool; 2];

impl Shortcut {
    pub fn derive(table: &Table) -> Option<Self> {
        Model::fit(table).map(Self)
    }

    /// Finds the symbols other than line ends.
    #[inline(always)]
    pub fn find_symbols<I: Isa>(&self, batch: Batch<'_, I>, symbols: &mut Symbols) {
        symbols.quotes.find(batch, self.0.symbol(Role::Quote), Some(Pass::Quotes));
        symbols.delimiters.find(batch, self.0.symbol(Role::Delimiter), Some(Pass::Delimiters));
        for (role, found) in [Role::Open, Role::Close].into_iter().zip(&mut symbols.brackets) {
            found.find(batch, self.0.symbol(role), None);
        }
        for (exceptions, found) in self.0.exceptions.iter().zip(&mut symbols.exceptions) {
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
        let Model { states, conflicts, .. } = &self.0;
        let place = PLACES.into_iter().find(|&place| states[place as usize] == Some(state));
        let Some(place) = place.filter(|_| first < batch.stretches.len()) else { return (first, state) };
        // The byte before the first stretch is taken to be one that leads to `place`.
        symbols.quotes.set_before(STRETCH * first, place == Place::Closing);
        symbols.brackets[1].set_before(STRETCH * first, false);
        symbols.delimiters.set_before(STRETCH * first, place == Place::FieldStart);
        symbols.line_ends.set_before(STRETCH * first, place == Place::RecordStart);
        let enclosed = [place == Place::Quoted, place == Place::Bracketed];
        let (end, enclosed) = if !conflicts.is_empty() || states[Place::Bracketed as usize].is_some() {
            apart!(
                batch.isa,
                mark_stretches::<I, true, true>(batch, symbols, conflicts, first, enclosed, marks)
            )
        } else if symbols.quotes.seen || place == Place::Quoted {
            mark_stretches::<I, true, false>(batch, symbols, &[], first, enclosed, marks)
        } else {
            mark_stretches::<I, false, false>(batch, symbols, &[], first, [false; 2], marks)
        };
        let place = match STRETCH * end {
            _ if enclosed[0] => Place::Quoted,
            _ if enclosed[1] => Place::Bracketed,
            block if symbols.quotes.bits.before(block) => Place::Closing,
            block if symbols.brackets[1].bits.before(block) => Place::Closing,
            block if symbols.line_ends.bits.before(block) => Place::RecordStart,
            block if symbols.delimiters.bits.before(block) => Place::FieldStart,
            _ => Place::Field,
        };
        (end, states[place as usize].expect("the model stays in the places that it can reach"))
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

/// Runs the model from the stretch `first` up to one that it refuses. Returns that, and what is open before it.
/// Without `QUOTES` there must be none, nor one open or just closed. Brackets and `conflicts` need `ALL`.
#[inline(always)]
fn mark_stretches<I: Isa, const QUOTES: bool, const ALL: bool>(
    batch: Batch<'_, I>,
    symbols: &Symbols,
    conflicts: &[(Role, Place)],
    first: usize,
    enclosed: Enclosed,
    marks: &mut Marks,
) -> (usize, Enclosed) {
    let (isa, zero) = (batch.isa, batch.isa.words(|_| 0));
    let [mut in_quotes, mut in_brackets] = enclosed.map(u32::from);
    for stretch in first..batch.stretches.len() {
        batch.fetch_text(stretch);
        batch.fetch_ahead(Pass::Marks, stretch);
        let (mut refused, enclosed) = (zero, [in_quotes != 0, in_brackets != 0]);
        for block in groups::<I>(STRETCH * stretch..STRETCH * (stretch + 1)) {
            let [mut quotes, mut after_closer, mut between_quotes] = [zero; 3];
            if QUOTES {
                (quotes, after_closer) =
                    (symbols.quotes.bits.get(isa, block), symbols.quotes.bits.after(isa, block));
                between_quotes = inside(isa, quotes, &mut in_quotes);
            }
            let [mut opens, mut closes, mut brackets, mut between_brackets] = [zero; 4];
            if ALL {
                let [open, close] = &symbols.brackets;
                (opens, closes) = (open.bits.get(isa, block), close.bits.get(isa, block));
                after_closer = after_closer | close.bits.after(isa, block);
                brackets = (opens | closes) & !between_quotes;
                between_brackets = inside(isa, brackets, &mut in_brackets);
            }
            let (toggles, outside) = (quotes | brackets, !(between_quotes | between_brackets));
            let was_outside = outside ^ toggles;
            let (line_ends, delimiters) = (&symbols.line_ends.bits, &symbols.delimiters.bits);
            let record_ends = line_ends.get(isa, block) & outside;
            let ends = record_ends | (delimiters.get(isa, block) & outside);
            let record_starts = line_ends.after(isa, block) & was_outside;
            let field_starts = record_starts | (delimiters.after(isa, block) & was_outside);
            let (closing, after_closing) = (toggles & outside, after_closer & was_outside);

            let (quoted, discards) = (toggles & field_starts, record_ends & record_starts);
            marks.quoted.put(block, quoted);
            marks.control.put(block, quoted | closing);
            marks.ends.put(block, ends);
            marks.field_ends.put(block, ends ^ discards);
            marks.record_ends.put(block, record_ends);
            marks.discards.put(block, discards);
            marks.invalid.put(block, zero);

            let [at_record_start, at_field_start, anywhere] = &symbols.exceptions;
            refused = refused
                | (toggles & !(quoted | closing | after_closing))
                | (after_closing & !(ends | quotes))
                | (at_record_start.bits.get(isa, block) & record_starts)
                | (at_field_start.bits.get(isa, block) & field_starts)
                | anywhere.bits.get(isa, block);
            if ALL {
                refused = refused | (quotes & between_brackets) | (brackets & (between_brackets ^ opens));
                let roles = [line_ends.get(isa, block), delimiters.get(isa, block), quotes, opens, closes];
                let places = [
                    record_starts,
                    field_starts ^ record_starts,
                    was_outside & !(field_starts | after_closing),
                    between_quotes ^ quotes,
                    between_brackets ^ brackets,
                    after_closing,
                ];
                for &(role, place) in conflicts {
                    refused = refused | (roles[role as usize] & places[place as usize]);
                }
            }
        }
        if !refused.is_zero() {
            return (stretch, enclosed);
        }
    }
    (batch.stretches.len(), [in_quotes != 0, in_brackets != 0])
}
