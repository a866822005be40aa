//! The fixed machine that the shortcut computes, and how a table differs from it.
//!
//! Which bytes play its roles is read from the table, and each cell of the table is compared with the model's.

use parparaw_kernels::paper::transition_table::{CATCH_ALL, START, Table, emit};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Place {
    RecordStart,
    FieldStart,
    Field,
    Quoted,
    Bracketed,
    /// After a quote inside quotes, or a closing bracket.
    Closing,
}

pub(super) const PLACES: [Place; 6] =
    [Place::RecordStart, Place::FieldStart, Place::Field, Place::Quoted, Place::Bracketed, Place::Closing];

/// What a symbol does, unless it is text.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    LineEnd,
    Delimiter,
    Quote,
    /// The brackets, as around the time in a log.
    Open,
    Close,
}

const ROLES: [Role; 5] = [Role::LineEnd, Role::Delimiter, Role::Quote, Role::Open, Role::Close];

/// One step of the machine. The shortcut refuses a stretch where this gives `None`.
fn step(place: Place, role: Option<Role>) -> Option<(Place, u8)> {
    use {Place::*, Role::*};
    Some(match (place, role) {
        (Quoted, Some(Quote)) | (Bracketed, Some(Close)) => (Closing, 0),
        (Quoted, _) | (Closing, Some(Quote)) => (Quoted, emit::DATA),
        (RecordStart | FieldStart, Some(Quote)) => (Quoted, emit::QUOTED),
        (RecordStart | FieldStart, Some(Open)) => (Bracketed, emit::QUOTED),
        (_, Some(Quote | Open | Close)) | (Closing, None) => return None,
        (Bracketed, _) => (Bracketed, emit::DATA),
        (_, None) => (Field, emit::DATA),
        (_, Some(Delimiter)) => (FieldStart, emit::FIELD_END),
        (RecordStart, Some(LineEnd)) => (RecordStart, emit::RECORD_END | emit::DISCARD),
        (_, Some(LineEnd)) => (RecordStart, emit::FIELD_END | emit::RECORD_END),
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

/// The model, fitted to a table.
pub(super) struct Model {
    /// The table's state for each place that can be reached.
    pub states: [Option<u8>; PLACES.len()],
    /// The symbol of each role. A CR ends a line as an LF does.
    symbols: [Option<u8>; ROLES.len()],
    /// Where the table and the model differ on a role's symbol.
    pub conflicts: Vec<(Role, Place)>,
    /// The other symbols on which they differ, by their [`Reach`].
    pub exceptions: [Vec<u8>; 3],
}

impl Model {
    pub fn fit(table: &Table) -> Option<Self> {
        let mut model = Self::with_roles(table)?;
        for symbol in 0..=u8::MAX {
            let differences = model.differences(table, symbol);
            if symbol == b'\r' && differences == model.differences(table, b'\n') {
                continue;
            }
            if let Some(role) = model.role(symbol).filter(|_| symbol != b'\r') {
                let places = PLACES.into_iter().filter(|&place| differences[place as usize]);
                model.conflicts.extend(places.map(|place| (role, place)));
                continue;
            }
            let reach = match differences.iter().rposition(|&differs| differs).map(|last| PLACES[last]) {
                None => continue,
                Some(Place::RecordStart) => Reach::RecordStart,
                Some(Place::FieldStart) => Reach::FieldStart,
                Some(_) => Reach::Anywhere,
            };
            model.exceptions[reach as usize].push(symbol);
        }
        (model.exceptions.concat().len() <= MAX_EXCEPTIONS).then_some(model)
    }

    /// Finds a symbol for each role that seems to have one, and no symbol for two.
    fn with_roles(table: &Table) -> Option<Self> {
        let text = (0..=u8::MAX).find(|&symbol| table.group_of[usize::from(symbol)] == CATCH_ALL)?;
        let next = |state: Option<u8>, symbol: Option<u8>| Some(table.step(state?, symbol?).next);
        let emitting = |state: Option<u8>, bits, taken: &[Option<u8>]| {
            let is_free = |symbol: &u8| !b"\r\n".contains(symbol) && !taken.contains(&Some(*symbol));
            let state = state?;
            table.symbols().filter(is_free).find(|&symbol| table.step(state, symbol).emit == bits)
        };
        let field = next(Some(START), Some(text));
        let delimiter = emitting(field, emit::FIELD_END, &[]);
        let field_start = next(field, delimiter);
        let opening = field_start.or(Some(START));
        let quote = emitting(opening, emit::QUOTED, &[delimiter]);
        let open = emitting(opening, emit::QUOTED, &[delimiter, quote]);
        let close = emitting(next(opening, open), 0, &[delimiter, quote, open]);
        let (open, quoted) = (close.and(open), next(opening, quote));
        Some(Self {
            states: [Some(START), field_start, field, quoted, next(opening, open), next(quoted, quote)],
            symbols: [Some(b'\n'), delimiter, quote, open, close],
            conflicts: Vec::new(),
            exceptions: Default::default(),
        })
    }

    /// The symbol that plays `role`, if any does.
    pub fn symbol(&self, role: Role) -> &[u8] {
        self.symbols[role as usize].as_slice()
    }

    fn role(&self, symbol: u8) -> Option<Role> {
        ROLES.into_iter().find(|&role| self.symbol(role) == [if symbol == b'\r' { b'\n' } else { symbol }])
    }

    /// For each place, whether the model takes `symbol` there and the table does something else.
    fn differences(&self, table: &Table, symbol: u8) -> [bool; PLACES.len()] {
        let role = self.role(symbol);
        PLACES.map(|place| {
            self.states[place as usize].zip(step(place, role)).is_some_and(|(state, (next, bits))| {
                let transition = table.step(state, symbol);
                (Some(transition.next), transition.emit) != (self.states[next as usize], bits)
            })
        })
    }
}
