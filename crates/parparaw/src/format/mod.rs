//! Formats: readable rules, and the DFA tables that they compile to.

mod compile;
mod dialect;
mod machine;
mod walk;

pub(crate) use compile::{Action, Ending, Rules};
pub(crate) use dialect::{Delimiter, Dialect};
pub(crate) use machine::Machine;
pub(crate) use walk::{Field, Flaw, Record, Text};

/// A format: one that is built in, or a user's own machine.
#[derive(Clone, Debug)]
pub struct Format {}
