//! Formats: readable rules, and the DFA tables that they compile to.

mod builder;
mod choice;
mod compile;
#[cfg(test)]
mod definition_tests;
mod dialect;
mod escapes;
mod file;
mod leap;
mod logs;
mod machine;
mod recent;
mod runs;
mod walk;

pub use builder::{Emit, FormatBuilder};
pub use choice::Format;
pub(crate) use choice::{Definition, Kind};
pub(crate) use compile::{Action, Ending, Rules};
pub(crate) use dialect::{Delimiter, Dialect};
pub(crate) use escapes::Escapes;
pub(crate) use machine::Machine;
pub(crate) use walk::{Cursor, Field, Flaw, Record, Text};
