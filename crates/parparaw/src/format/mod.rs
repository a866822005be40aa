//! Formats: readable rules, and the DFA tables that they compile to.

mod choice;
mod compile;
mod dialect;
mod logs;
mod machine;
mod walk;

pub use choice::Format;
pub(crate) use choice::{Definition, Kind};
pub(crate) use compile::{Action, Ending, Rules};
pub(crate) use dialect::{Delimiter, Dialect};
pub(crate) use machine::Machine;
pub(crate) use walk::{Field, Flaw, Record, Text};
