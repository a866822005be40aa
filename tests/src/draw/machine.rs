//! Draws a user's machine, and text for it.

use parparaw::{Emit, Ragged};

use super::{one_in, options, pick, small};
use crate::{Bytes, Case, Machine, Rng, State, Syntax};

/// More than a machine may name. They have pairs that differ in one bit, and bytes that are not UTF-8.
const SYMBOLS: &[u8] = b"\n\r,;\"#'\\ \t|[]{}()<>=!$%&*?@^_`~\x01\x7f\x80\xffkq7";

fn machine(rng: &mut Rng) -> Machine {
    let mut symbols = SYMBOLS.to_vec();
    let kept_in_front = rng.usize(..=2);
    rng.shuffle(&mut symbols[kept_in_front..]);
    symbols.truncate(if one_in(rng, 6) { 32 } else { 1 + small(rng, 31) });
    let group_size = 1 + small(rng, 3);
    let groups: Vec<Bytes> = symbols.chunks(group_size).map(|group| Bytes(group.to_vec())).collect();

    let count = if one_in(rng, 6) { 32 } else { 1 + small(rng, 31) };
    // The engines have shortcuts for machines in which other symbols are data and change little.
    let (tame, invalid) = (rng.bool(), pick(rng, &[Emit::Invalid, Emit::Data]));
    let state = |state: usize| {
        use Emit::*;
        let mut step = |is_other: bool| {
            let rare = pick(rng, &[CloseRecord, Discard, Quote, invalid]);
            match is_other && tame {
                true => (Data, if one_in(rng, 3) { rng.usize(..count) } else { state }),
                false => (
                    pick(rng, &[Data, Data, Control, EndField, EndField, EndRecord, rare]),
                    rng.usize(..count),
                ),
            }
        };
        let moves = (0..=groups.len()).map(|group| step(group == groups.len())).collect();
        State { moves, at_end: pick(rng, &[EndRecord, EndRecord, CloseRecord, Discard, Discard, Invalid]) }
    };
    let states = (0..count).map(state).collect();
    Machine { groups, states, columns: rng.bool().then(|| rng.usize(1..=3)) }
}

pub(super) fn case(rng: &mut Rng) -> Case {
    let machine = machine(rng);
    let named: Vec<u8> = machine.groups.iter().flat_map(|group| &group.0).copied().collect();
    let (len, longest_run, mut text) = (small(rng, 3000), pick(rng, &[1, 4, 150]), vec![b'x']);
    while text.len() < len {
        text.push(pick(rng, &named));
        text.extend(pick(rng, &["", "", "", "", "\n", "\r\n"]).bytes());
        text.extend(b"x".repeat(small(rng, longest_run)));
    }
    let header = machine.columns.is_none() && one_in(rng, 5);
    let mut case =
        Case { inputs: vec![Bytes(text)], syntax: Syntax::Machine(machine), header, ..Case::default() };
    options::for_records(rng, &mut case, true);
    if rng.bool() {
        case.ragged = Ragged::Pad;
    }
    case
}
