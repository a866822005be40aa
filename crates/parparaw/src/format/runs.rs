//! Passes over the symbols at which a walk has nothing to do.

use parparaw_kernels::paper::transition_table::{Table, emit};

use super::leap::Leap;

/// Symbols in a row, none of which emits what is looked for.
#[derive(Debug, PartialEq, Eq)]
pub(super) struct Run {
    pub len: usize,
    /// The state after them.
    pub state: u8,
    pub field_ends: usize,
}

impl Run {
    fn append(&mut self, next: &Self) {
        *self = Self {
            len: self.len + next.len,
            state: next.state,
            field_ends: self.field_ends + next.field_ends,
        };
    }
}

/// Finds the runs of one table that end at one kind of transition.
pub(super) struct Runs {
    /// Whether a run ends before a symbol that emits these bits.
    ends_at: fn(u8) -> bool,
    /// Each symbol's transitions from up to eight states, a byte for each: eight times the next state, and two
    /// flags above it. A shift picks one, so a step does not wait for a load that depends on the step before.
    packed: Option<[u64; 256]>,
    /// By state.
    leaps: Vec<Option<Leap>>,
}

/// So many steps take about as long as starting a search.
const WORTH_A_SEARCH: usize = 16;

const STATE: u64 = 0x3f;
const FIELD_END: u64 = 0x40;
const RUN_END: u64 = 0x80;

impl Runs {
    pub fn new(table: &Table, ends_at: fn(u8) -> bool) -> Self {
        let pack = |symbol: usize| {
            u64::from_le_bytes(std::array::from_fn(|state| {
                let transition = table.step(state as u8, symbol as u8);
                let flag = if transition.emit & emit::FIELD_END != 0 { FIELD_END } else { 0 };
                (8 * transition.next) | if ends_at(transition.emit) { RUN_END } else { flag } as u8
            }))
        };
        let leaps = (0..table.states).map(|state| Leap::derive(table, state, ends_at)).collect();
        Self { ends_at, packed: (table.states <= 8).then(|| std::array::from_fn(pack)), leaps }
    }

    /// The longest run at the start of `bytes`, before which the machine is in `state`.
    #[inline]
    pub fn first(&self, table: &Table, bytes: &[u8], state: u8) -> Run {
        let (mut run, mut stride) = (Run { len: 0, state, field_ends: 0 }, WORTH_A_SEARCH / 2);
        loop {
            let piece = &bytes[run.len..bytes.len().min(run.len + stride)];
            let stepped = match &self.packed {
                Some(packed) => shift(packed, piece, run.state),
                None => self.step(table, piece, run.state),
            };
            run.append(&stepped);
            if stepped.len < stride {
                return run;
            }
            if let Some(leap) = &self.leaps[usize::from(run.state)] {
                let leapt = leap.over(table, &bytes[run.len..], run.state);
                run.append(&leapt);
                // Where quotes are dense, searching for them is slower than stepping.
                stride =
                    if leapt.len < WORTH_A_SEARCH { bytes.len().min(4 * stride) } else { WORTH_A_SEARCH / 2 };
            }
        }
    }

    fn step(&self, table: &Table, bytes: &[u8], state: u8) -> Run {
        let mut run = Run { len: 0, state, field_ends: 0 };
        for &symbol in bytes {
            let transition = table.step(run.state, symbol);
            if transition.emit != emit::DATA && (self.ends_at)(transition.emit) {
                break;
            }
            run.field_ends += usize::from(transition.emit & emit::FIELD_END != 0);
            (run.len, run.state) = (run.len + 1, transition.next);
        }
        run
    }
}

#[inline]
fn shift(packed: &[u64; 256], bytes: &[u8], state: u8) -> Run {
    let (mut step, mut flags) = (8 * u64::from(state), 0);
    let mut take = |symbol: &u8| {
        let next = packed[usize::from(*symbol)] >> (step & STATE);
        if next & RUN_END == 0 {
            (step, flags) = (next, flags + (next & FIELD_END));
        }
        next & RUN_END != 0
    };
    // Pieces of a fixed length unroll.
    let (pieces, rest) = bytes.as_chunks::<8>();
    let mut pieces = pieces.iter().enumerate();
    let len = (pieces.find_map(|(number, piece)| Some(8 * number + piece.iter().position(&mut take)?)))
        .or_else(|| Some(bytes.len() - rest.len() + rest.iter().position(&mut take)?))
        .unwrap_or(bytes.len());
    Run { len, state: (step & STATE) as u8 / 8, field_ends: (flags / FIELD_END) as usize }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::format::{Definition, Delimiter, Dialect};

    #[test]
    fn a_run_is_what_single_steps_give() {
        let dialects = [
            Dialect::default(),
            Dialect { quote: None, ..Dialect::default() },
            Dialect { skip_blanks: true, escape: Some(b'\\'), ..Dialect::default() },
            Dialect { comment: Some(b"#".into()), keep_blank_lines: true, ..Dialect::default() },
            Dialect { delimiter: Delimiter::Text(b",,".into()), ..Dialect::default() },
            Dialect { delimiter: Delimiter::Whitespace, ..Dialect::default() },
        ];
        let machines = dialects.iter().map(|dialect| dialect.machine().unwrap());
        let endings: [fn(u8) -> bool; 2] = [|bits| bits & emit::RECORD_END != 0, |bits| bits != emit::DATA];
        let mut rng = fastrand::Rng::with_seed(1);
        for machine in machines.chain([Definition::clf().machine]) {
            for runs in endings.map(|ends_at| Runs::new(&machine, ends_at)) {
                for _ in 0..500 {
                    let rarity = rng.choice([3, 20, 100]).unwrap();
                    let symbol = |_| {
                        let symbols =
                            if rng.u8(..rarity) == 0 { &b"\"\"\"\\#[]\t\r\n"[..] } else { b"xxxxxxxx, " };
                        *rng.choice(symbols).unwrap()
                    };
                    let text: Vec<u8> = (0..300).map(symbol).collect();
                    let (text, state) = (&text[rng.usize(..=300)..], rng.u8(..machine.states));
                    assert_eq!(runs.first(&machine, text, state), runs.step(&machine, text, state));
                }
            }
        }
    }
}
