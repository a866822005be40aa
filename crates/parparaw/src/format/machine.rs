//! A compiled format.

use std::ops::Deref;
use std::sync::Arc;

use parparaw_kernels::table::Table;

/// A format's table, cheap to clone. [`Machine::compile`] makes one from rules.
#[derive(Clone, PartialEq, Eq)]
pub(crate) struct Machine(pub(super) Arc<Table>);

impl Deref for Machine {
    type Target = Table;

    fn deref(&self) -> &Table {
        &self.0
    }
}

impl std::fmt::Debug for Machine {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Machine({} states, {} groups)", self.states, self.groups)
    }
}
