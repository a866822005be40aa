//! A compiled format.

use std::ops::Deref;
use std::sync::{Arc, OnceLock};

use parparaw_kernels::paper::transition_table::{Table, emit};
use parparaw_simd::{Level, ScannedEnd, Scanner};

use super::runs::{Run, Runs};

/// A format's table, cheap to clone. [`Machine::compile`] makes one from rules.
#[derive(Clone)]
pub(crate) struct Machine(Arc<Compiled>);

struct Compiled {
    table: Table,
    inside_records: Runs,
    of_data: Runs,
    scanner: OnceLock<Arc<Scanner>>,
    /// By symbol group: the state after it ends a good record, and after it ends what is discarded, where
    /// that is the same from all states.
    after_end: Vec<[Option<u8>; 2]>,
}

impl Machine {
    pub(super) fn new(table: Table) -> Self {
        let inside_records = Runs::new(&table, |bits| bits & (emit::RECORD_END | emit::INVALID) != 0);
        let of_data = Runs::new(&table, |bits| bits & emit::DATA == 0);
        let after_end = |group: u8| {
            [emit::RECORD_END, emit::RECORD_END | emit::DISCARD].map(|wanted| {
                let row = table.rows[usize::from(group)][..table.states.into()].iter();
                let ends = row
                    .filter(|step| step.emit & (emit::RECORD_END | emit::DISCARD | emit::INVALID) == wanted);
                let mut states = ends.map(|step| step.next);
                states.next().filter(|&first| states.all(|other| other == first))
            })
        };
        let after_end = (0..table.groups).map(after_end).collect();
        Self(Arc::new(Compiled { table, inside_records, of_data, scanner: OnceLock::new(), after_end }))
    }

    pub(super) fn scanner(&self) -> &Arc<Scanner> {
        let level = || Level::chosen().unwrap_or_else(|_| Level::best());
        self.0.scanner.get_or_init(|| Arc::new(Scanner::new(self, level())))
    }

    /// The machine's own scanner, unless that was made for another instruction set.
    pub fn scanner_for(&self, level: Level) -> Arc<Scanner> {
        let own = self.scanner();
        if own.level().name() == level.name() { Arc::clone(own) } else { Arc::new(Scanner::new(self, level)) }
    }

    /// The state after the `symbol` of a valid ending, if that is known without the state before.
    pub(super) fn state_after(&self, ending: ScannedEnd, symbol: u8) -> Option<u8> {
        let states = self.0.after_end[usize::from(self.group_of[usize::from(symbol)])];
        states[usize::from(ending.is_discarded)].filter(|_| !ending.is_invalid)
    }

    /// The start of `bytes`, up to the first symbol that ends a record or is not allowed.
    #[inline]
    pub(super) fn run_inside_record(&self, bytes: &[u8], state: u8) -> Run {
        self.0.inside_records.first(self, bytes, state)
    }

    /// The start of `bytes`, up to the first symbol that is no part of a value.
    #[inline]
    pub(super) fn run_of_data(&self, bytes: &[u8], state: u8) -> Run {
        self.0.of_data.first(self, bytes, state)
    }
}

impl Deref for Machine {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.0.table
    }
}

impl PartialEq for Machine {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.table == other.0.table
    }
}

impl Eq for Machine {}

impl std::fmt::Debug for Machine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Machine({} states, {} groups)", self.states, self.groups)
    }
}
