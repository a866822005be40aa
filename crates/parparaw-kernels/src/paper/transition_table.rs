//! A format's DFA as plain data: the paper's table of symbol groups by states.

/// The most states in a table: a user's 32, and two that recover from an invalid transition.
pub const MAX_STATES: usize = 34;
/// The most bytes outside the catch-all group: a user's 32, and both line ends.
pub const MAX_SYMBOLS: usize = 34;
/// The length of a table row. It is a power of two, so that a mask keeps a state in bounds.
pub const ROW: usize = 64;
/// The state in which an input starts.
pub const START: u8 = 0;
/// The group of every byte that the format does not name.
pub const CATCH_ALL: u8 = 0;

/// What a transition emits, as bits. A symbol with none of them is a control symbol, and is dropped.
pub mod emit {
    /// The symbol belongs to the field's value. Never set on the end of a field or record.
    pub const DATA: u8 = 1;
    /// The symbol ends a field.
    pub const FIELD_END: u8 = 2;
    /// The symbol ends a record. With [`FIELD_END`] it ends the last field too. Without, that field ended
    /// earlier, as before blanks at the end of a line, and the symbols since then are dropped.
    pub const RECORD_END: u8 = 4;
    /// The record that ends here is none, such as a comment, whatever fields it had. Set with
    /// [`RECORD_END`] and nothing else.
    pub const DISCARD: u8 = 8;
    /// The symbol is not allowed here. The machine then recovers at the next line end, and sets this bit
    /// again with that [`RECORD_END`], so record ends alone tell which records are bad.
    pub const INVALID: u8 = 16;
    /// The field is quoted, so it is not null when empty. Set with nothing else.
    pub const QUOTED: u8 = 32;
}

/// One cell of the table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(C, align(2))]
pub struct Transition {
    /// The state after the symbol.
    pub next: u8,
    /// Bits from [`emit`].
    pub emit: u8,
}

/// A minimal DFA whose equal symbols are merged into groups.
#[derive(Clone, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Table {
    /// The number of states.
    pub states: u8,
    /// The number of symbol groups, with the catch-all.
    pub groups: u8,
    /// The bytes in a field delimiter. A delimiter is marked on its last byte. Its other bytes are always
    /// the last data symbols of the field that it ends, and are no part of the value. A record end is one
    /// byte wide.
    pub delimiter_width: u8,
    /// Each byte's symbol group.
    pub group_of: [u8; 256],
    /// Transitions by symbol group, then by state.
    pub rows: [[Transition; ROW]; MAX_SYMBOLS + 1],
    /// What the end of the input emits in each state. It always ends a record, which is discarded where
    /// none had begun and invalid where a quote is open.
    pub at_end: [u8; ROW],
}

impl Table {
    /// The transition that `symbol` takes from `state`.
    #[inline(always)]
    pub fn step(&self, state: u8, symbol: u8) -> Transition {
        self.rows[usize::from(self.group_of[usize::from(symbol)])][usize::from(state) % ROW]
    }

    /// The bytes outside the catch-all group, in ascending order.
    pub fn symbols(&self) -> impl Iterator<Item = u8> {
        (0..=u8::MAX).filter(|&symbol| self.group_of[usize::from(symbol)] != CATCH_ALL)
    }
}
