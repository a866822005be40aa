//! A compiled format.

use std::ops::Deref;
use std::sync::Arc;

use parparaw_kernels::table::{Table, emit};

use super::runs::{Run, Runs};

/// A format's table, cheap to clone. [`Machine::compile`] makes one from rules.
#[derive(Clone)]
pub(crate) struct Machine(Arc<Compiled>);

struct Compiled {
    table: Table,
    inside_records: Runs,
    of_data: Runs,
}

impl Machine {
    pub(super) fn new(table: Table) -> Self {
        let inside_records = Runs::new(&table, |bits| bits & (emit::RECORD_END | emit::INVALID) != 0);
        let of_data = Runs::new(&table, |bits| bits & emit::DATA == 0);
        Self(Arc::new(Compiled { table, inside_records, of_data }))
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
