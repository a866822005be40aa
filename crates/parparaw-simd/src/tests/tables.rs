//! Draws tables, and text for them.

use fastrand::Rng;
use parparaw_kernels::paper::transition_table::emit::*;
use parparaw_kernels::paper::transition_table::{MAX_STATES, MAX_SYMBOLS, ROW, Table, Transition};

const END: u8 = FIELD_END | RECORD_END;
const BAD: u8 = END | INVALID;
const NOTHING: u8 = RECORD_END | DISCARD;
/// All that a transition can emit. The last four are what the end of the input can.
const EMITS: [u8; 9] = [0, DATA, QUOTED, FIELD_END, INVALID, END, RECORD_END, NOTHING, END | INVALID];

/// A table with a group for each of `symbols`. `step` gets `None` for the catch-all.
fn table(at_end: &[u8], symbols: &[u8], mut step: impl FnMut(u8, Option<u8>) -> (u8, u8)) -> Table {
    let mut table = Table {
        states: at_end.len() as u8,
        groups: symbols.len() as u8 + 1,
        delimiter_width: 1,
        group_of: [0; 256],
        rows: [[Transition::default(); ROW]; MAX_SYMBOLS + 1],
        at_end: [0; ROW],
    };
    table.at_end[..at_end.len()].copy_from_slice(at_end);
    for (group, symbol) in [None].into_iter().chain(symbols.iter().copied().map(Some)).enumerate() {
        symbol.into_iter().for_each(|symbol| table.group_of[usize::from(symbol)] = group as u8);
        for state in 0..table.states {
            let (next, emit) = step(state, symbol);
            table.rows[group][usize::from(state)] = Transition { next, emit };
        }
    }
    table
}

/// A relative of CSV, in which `"` quotes, `#` starts a comment and a backslash escapes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Csv {
    pub unquoted: bool,
    pub comments: bool,
    pub escapes: bool,
    /// The delimiter is two commas.
    pub wide: bool,
    /// `[` and `]` enclose a field too.
    pub brackets: bool,
    /// As in a log, no line ends inside a field, no quote is doubled, and no field is empty.
    pub strict: bool,
}

impl Csv {
    pub fn table(self) -> Table {
        let [line, delimited, field, quoted, closing, bracketed, comment, escaped, bad, half] =
            std::array::from_fn(|n| n as u8);
        let named = [(b'"', !self.unquoted), (b'#', self.comments), (b'\\', self.escapes)];
        let named = named.into_iter().filter_map(|(symbol, is_named)| is_named.then_some(symbol));
        let named = named.chain(b"[]".iter().copied().filter(|_| self.brackets));
        let symbols: Vec<u8> = named.chain(*b",\n\r").collect();
        let at_end = [NOTHING, END, END, BAD, END, BAD, NOTHING, BAD, BAD, END];
        let step = |state: u8, symbol: Option<u8>| match symbol {
            Some(b'\n' | b'\r') if self.strict => (line, at_end[usize::from(state)]),
            Some(b'"') if self.strict && state == closing => (bad, INVALID),
            Some(b',') if self.strict && (state == line || state == delimited) => (state, 0),
            Some(b']') if state == bracketed => (closing, 0),
            _ if state == bracketed => (bracketed, DATA),
            Some(b'[') if state == line || state == delimited => (bracketed, QUOTED),
            Some(b'"') if state == quoted => (closing, 0),
            Some(b'\\') if state == quoted => (escaped, 0),
            _ if state == quoted || state == escaped => (quoted, DATA),
            Some(b'\n' | b'\r') => (line, at_end[usize::from(state)]),
            _ if state == comment || state == bad => (state, DATA),
            Some(b',') if self.wide && state != half => (half, DATA),
            Some(b',') => (delimited, FIELD_END),
            Some(b'"') if state == closing => (quoted, DATA),
            Some(b'"') if state == line || state == delimited => (quoted, QUOTED),
            Some(b'#') if state == line => (comment, DATA),
            _ if state == closing => (bad, INVALID),
            _ => (field, DATA),
        };
        Table { delimiter_width: 1 + u8::from(self.wide), ..table(&at_end, &symbols, step) }
    }
}

fn any_emit(rng: &mut Rng) -> u8 {
    if rng.bool() { DATA } else { EMITS[rng.usize(..EMITS.len())] }
}

/// A relative of CSV, or one with a few cells changed, which no shortcut may overlook, or any table.
pub(crate) fn draw_table(rng: &mut Rng) -> Table {
    let [unquoted, comments, escapes, wide, brackets, strict] =
        [6, 2, 4, 6, 2, 4].map(|chances| rng.u8(..chances) == 0);
    let csv = Csv { unquoted, comments, escapes, wide, brackets, strict };
    match rng.u8(..4) {
        0 => csv.table(),
        1 | 2 => {
            let mut table = Csv { wide: false, ..csv }.table();
            for _ in 0..rng.u8(1..=3) {
                let cell = &mut table.rows[usize::from(rng.u8(..table.groups))][rng.usize(..6)];
                if rng.bool() { cell.next = rng.u8(..table.states) } else { cell.emit = any_emit(rng) }
            }
            table
        }
        _ => {
            let mut symbols: Vec<u8> = b"\n\r\0\xff\x80\x01".iter().copied().chain(b' '..b'A').collect();
            let kept_in_front = rng.usize(..=2);
            rng.shuffle(&mut symbols[kept_in_front..]);
            symbols.truncate(rng.choice([1, 2, 3, 5, 9, MAX_SYMBOLS]).unwrap());
            let states = rng.choice([1, 2, 3, 8, 17, MAX_STATES as u8]).unwrap();
            let at_end: Vec<u8> = (0..states).map(|_| EMITS[rng.usize(5..EMITS.len())]).collect();
            let runs_are_data = rng.bool();
            table(&at_end, &symbols, |state, symbol| match symbol {
                None if runs_are_data => (state & !1, DATA),
                _ => (rng.u8(..states), any_emit(rng)),
            })
        }
    }
}

/// `len` bytes of CSV with the table's symbols strewn in, anywhere from never to all over.
pub(crate) fn draw_text(rng: &mut Rng, table: &Table, len: usize) -> Vec<u8> {
    const PLAIN: [&str; 6] = ["", "7", "12.5", "words and more words", "é", "a#b"];
    const QUOTED: [&str; 6] =
        ["\"\"", "\"x\"", "\"a,b\"", "\"two\nlines\r\n\"", "\"say \"\"so\"\"\"", "\",\""];
    const BRACKETED: [&str; 6] = ["[]", "[x]", "[a,b]", "\"[\"", "\"a]\"", "[a,long,while,in,brackets]"];
    let symbols: Vec<u8> = table.symbols().collect();
    // Some tables differ from the shortcut on empty fields, or on line ends and quotes inside quotes.
    let (has_brackets, is_tame) = (symbols.contains(&b'['), rng.u8(..3) == 0);
    let [strays, quotes] = [(); 2].map(|()| rng.choice([1, 3, 40, 1000, usize::MAX]).unwrap());
    let delimiter = ",".repeat(table.delimiter_width.into());
    let (line_end, mut text) = (rng.choice(["\n", "\r\n", "\r"]).unwrap(), Vec::new());
    while text.len() < len {
        let field = match rng.usize(..quotes) {
            0 if has_brackets && rng.bool() => BRACKETED[rng.usize(..BRACKETED.len())],
            0 => QUOTED[rng.usize(..if is_tame { 3 } else { QUOTED.len() })],
            _ => PLAIN[rng.usize(usize::from(is_tame)..PLAIN.len())],
        };
        text.extend(field.bytes().chain(if rng.u8(..4) == 0 { line_end } else { &delimiter }.bytes()));
        while rng.usize(..=strays) == 0 {
            text.insert(text.len() - rng.usize(..=text.len().min(8)), symbols[rng.usize(..symbols.len())]);
        }
    }
    text.truncate(len);
    text
}
