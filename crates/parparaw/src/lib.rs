//! Turns CSV and log files into Apache Arrow.

mod detect;
mod engine;
mod error;
mod format;
mod input;
mod job;
mod options;
mod output;
mod plan;
mod ranges;
mod report;
mod types;

pub use error::{Error, ErrorKind, Result};
pub use format::{Emit, Format, FormatBuilder};
pub use input::Source;
pub use job::{Findings, Inspection, Reader, Splitter, Summary, Table};
pub use options::{DateOrder, Engine, OnError, Options, Ragged, Size, Tagging};
pub use output::{Compression, Container, Output};
pub use ranges::Numbers;
pub use report::{Note, Progress, Report, Stats};
pub use types::ColumnType;
