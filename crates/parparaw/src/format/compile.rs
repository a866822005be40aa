//! Compiles a format's rules to the smallest table that behaves the same.
//!
//! The rules say only what is allowed. Compiling adds recovery from what is not, keeps the states that
//! can be reached, merges those that no input tells apart, and groups the symbols that act alike.

use std::collections::HashMap;
use std::hash::Hash;

use parparaw_kernels::paper::transition_table::{MAX_STATES, MAX_SYMBOLS, ROW, Table, Transition, emit};

use super::Machine;
use crate::{Error, Result};

/// Exploring stops here. Rules with so many states do not merge to [`MAX_STATES`] in practice.
const MAX_EXPLORED: usize = 512;

/// What an allowed symbol does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Action {
    /// It is part of the value.
    Data,
    /// It is dropped.
    Control,
    /// It is dropped, and marks the field as quoted.
    Quote,
    EndField,
    /// It ends the field and the record.
    EndRecord,
    /// It ends a record whose last field has ended already.
    CloseRecord,
    /// It ends something that is no record, such as a comment or a blank line.
    Discard,
}

/// What the end of the input means in a state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Ending {
    /// As [`Action::EndRecord`].
    EndRecord,
    /// As [`Action::CloseRecord`].
    CloseRecord,
    /// No record has begun.
    Nothing,
    /// The record is cut short.
    Invalid,
}

/// A format, written as a readable state machine.
pub(crate) trait Rules {
    type State: Copy + Eq + Hash;

    /// The state at the start of the input, and after recovery from a bad record.
    fn start(&self) -> Self::State;

    /// What `symbol` does in `state`, or `None` where it is not allowed.
    fn step(&self, state: Self::State, symbol: u8) -> Option<(Self::State, Action)>;

    fn at_end(&self, state: Self::State) -> Ending;

    /// See [`Table::delimiter_width`].
    fn delimiter_width(&self) -> u8 {
        1
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum State<S> {
    Ruled(S),
    /// In a bad record, which runs to the first line end.
    Recovering,
    /// After a bad record's CR, where an LF belongs to the same line end.
    Recovered,
}

const END_RECORD: u8 = emit::FIELD_END | emit::RECORD_END;
const DISCARD: u8 = emit::RECORD_END | emit::DISCARD;

fn step<R: Rules>(rules: &R, state: State<R::State>, symbol: u8) -> (State<R::State>, u8) {
    let start = State::Ruled(rules.start());
    let allowed = match state {
        State::Ruled(state) => rules.step(state, symbol),
        State::Recovered if symbol == b'\n' => return (start, DISCARD),
        State::Recovered => rules.step(rules.start(), symbol),
        State::Recovering => None,
    };
    let Some((next, action)) = allowed else {
        return match symbol {
            b'\n' => (start, END_RECORD | emit::INVALID),
            b'\r' => (State::Recovered, END_RECORD | emit::INVALID),
            // No value is taken from a bad record, and data is what the engines pass over fastest.
            _ if state == State::Recovering => (state, emit::DATA),
            _ => (State::Recovering, emit::INVALID),
        };
    };
    let bits = match action {
        Action::Data => emit::DATA,
        Action::Control => 0,
        Action::Quote => emit::QUOTED,
        Action::EndField => emit::FIELD_END,
        Action::EndRecord => END_RECORD,
        Action::CloseRecord => emit::RECORD_END,
        Action::Discard => DISCARD,
    };
    (State::Ruled(next), bits)
}

fn at_end<R: Rules>(rules: &R, state: State<R::State>) -> u8 {
    let ending = match state {
        State::Ruled(state) => rules.at_end(state),
        State::Recovered => rules.at_end(rules.start()),
        State::Recovering => Ending::Invalid,
    };
    match ending {
        Ending::EndRecord => END_RECORD,
        Ending::CloseRecord => emit::RECORD_END,
        Ending::Nothing => DISCARD,
        Ending::Invalid => END_RECORD | emit::INVALID,
    }
}

/// A state's behaviour: what the end of the input emits, and each byte's next state and bits.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Behaviour {
    at_end: u8,
    moves: Vec<(u16, u8)>,
}

impl Behaviour {
    fn renamed(&self, names: &[u16]) -> Self {
        let moves = self.moves.iter().map(|&(next, bits)| (names[usize::from(next)], bits)).collect();
        Self { at_end: self.at_end, moves }
    }
}

/// The position of `item` in `seen`, to which it is added if new.
fn intern<T: PartialEq>(seen: &mut Vec<T>, item: T) -> usize {
    seen.iter().position(|other| *other == item).unwrap_or_else(|| {
        seen.push(item);
        seen.len() - 1
    })
}

fn explore<R: Rules>(rules: &R) -> Option<Vec<Behaviour>> {
    let mut states = vec![State::Ruled(rules.start())];
    let mut behaviours = Vec::new();
    while let Some(&state) = states.get(behaviours.len()) {
        if states.len() > MAX_EXPLORED {
            return None;
        }
        let moves = (0..=u8::MAX).map(|symbol| {
            let (next, bits) = step(rules, state, symbol);
            (intern(&mut states, next) as u16, bits)
        });
        behaviours.push(Behaviour { moves: moves.collect(), at_end: at_end(rules, state) });
    }
    Some(behaviours)
}

/// Moore's algorithm: starts with all states in one class, and splits until nothing changes.
/// Classes are numbered as they first appear, so the start state stays first.
fn minimise(behaviours: &[Behaviour]) -> Vec<Behaviour> {
    let mut class_of = vec![0; behaviours.len()];
    loop {
        let mut classes = Vec::new();
        let refined: Vec<u16> =
            behaviours.iter().map(|state| intern(&mut classes, state.renamed(&class_of)) as u16).collect();
        if refined == class_of {
            return classes;
        }
        class_of = refined;
    }
}

/// Groups the bytes that act alike in every state. The largest group is the catch-all.
fn group_symbols(states: &[Behaviour]) -> Vec<Vec<u8>> {
    let mut groups = HashMap::<Vec<_>, Vec<u8>>::new();
    for symbol in 0..=u8::MAX {
        let row = states.iter().map(|state| state.moves[usize::from(symbol)]).collect();
        groups.entry(row).or_default().push(symbol);
    }
    let mut groups: Vec<_> = groups.into_values().collect();
    groups.sort_by_key(|symbols| (std::cmp::Reverse(symbols.len()), symbols[0]));
    groups
}

impl Machine {
    /// Fails if the table would have too many states or symbols.
    pub(crate) fn compile(rules: &impl Rules) -> Result<Self> {
        let too_many =
            |what| Error::usage(format!("the format needs more than 32 {what}, which is the limit"));
        let states = minimise(&explore(rules).ok_or_else(|| too_many("states"))?);
        if states.len() > MAX_STATES {
            return Err(too_many("states"));
        }
        let groups = group_symbols(&states);
        if 256 - groups[0].len() > MAX_SYMBOLS {
            return Err(too_many("distinct symbols"));
        }
        let mut table = Table {
            states: states.len() as u8,
            groups: groups.len() as u8,
            delimiter_width: rules.delimiter_width(),
            group_of: [0; 256],
            rows: [[Transition::default(); ROW]; MAX_SYMBOLS + 1],
            at_end: [0; ROW],
        };
        for (group, symbols) in groups.iter().enumerate() {
            for &symbol in symbols {
                table.group_of[usize::from(symbol)] = group as u8;
            }
            for (cell, state) in table.rows[group].iter_mut().zip(&states) {
                let (next, emit) = state.moves[usize::from(symbols[0])];
                *cell = Transition { next: next as u8, emit };
            }
        }
        for (cell, state) in table.at_end.iter_mut().zip(&states) {
            *cell = state.at_end;
        }
        Ok(Self::new(table))
    }
}
