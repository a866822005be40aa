//! Turns CSV and log files into Apache Arrow, in parallel and exactly.
//!
//! Every format is a DFA, which each thread runs from all start states. A scan of the results tells each
//! thread where it really is, so the result is that of one sequential pass, whatever quotes, escapes and
//! comments the input holds. The types that are inferred hold for the whole input.
//!
//! Everything starts from [`Options`], which detects whatever it is not told:
//!
//! | to get | call |
//! | --- | --- |
//! | a [`Table`] in memory | [`Options::read`] |
//! | a [`Reader`] of batches, in bounded memory | [`Options::open`] |
//! | an Arrow or Parquet file | [`Options::convert`] |
//! | a check, a count or a first look | [`Options::validate`], [`Options::count`], [`Options::inspect`] |
//! | one file in ranges, on many machines | [`Options::splitter`] |
//!
//! ```
//! use parparaw::arrow_array::cast::AsArray;
//! use parparaw::arrow_array::types::Float64Type;
//! use parparaw::{Options, Source};
//!
//! let table = Options::new().read(Source::bytes("item;price\n\"tea; green\";1.204,50\nmilk;0,99\n"))?;
//! let prices = table.batches()[0]["price"].as_primitive::<Float64Type>();
//! assert_eq!(prices.values(), &[1204.5, 0.99]);
//! for note in &table.report().notes {
//!     eprintln!("note: {note}");
//! }
//!
//! let error = Options::new().read(Source::bytes("a,b\n1,2\n3\n4,5\n")).unwrap_err();
//! assert_eq!(error.line(), Some(3));
//! # Ok::<(), parparaw::Error>(())
//! ```
//!
//! The `remote` feature adds reading from web servers, S3, Google Cloud Storage and Azure, with an async runtime
//! and an HTTP client. The `cuda` feature adds the engine for NVIDIA GPUs.
//! As a dependency it links the driver, which the program then needs in order to start.
//! [`Options::open_on_device`] leaves the batches on the GPU.
//!
//! # Stability
//!
//! All that is documented here keeps working in later versions. Enums may gain variants, and structs fields.
//! These are no part of that promise:
//!
//! - the wording of errors and notes, for which [`ErrorKind`] and the accessors of [`Error`] stand in;
//! - where one batch ends and the next starts;
//! - the bytes of a [`Summary`] or of [`Findings`], which only the version that wrote them reads.
//!
//! Tables are made of the types of [`arrow_array`] and [`arrow_schema`]. Use them through these re-exports,
//! which always have the right version. A new major version of Arrow makes a new one of this crate.

#![warn(missing_debug_implementations, unnameable_types)]
#![warn(clippy::exhaustive_enums, clippy::exhaustive_structs, clippy::missing_errors_doc)]

mod choice;
mod column_type;
mod detect;
mod engine;
mod error;
mod format;
mod input;
#[doc(hidden)]
pub mod internal;
mod job;
mod json;
mod locate;
mod options;
mod output;
mod plan;
mod ranges;
mod report;
mod schema;
mod sections;
mod types;
mod workers;

pub use {arrow_array, arrow_schema};

pub use column_type::ColumnType;
pub use error::{Error, ErrorKind, Result};
pub use format::{Emit, Format, FormatBuilder};
pub use job::{
    ArrowDeviceArray, DeviceBatch, DeviceReader, Findings, Inspection, Reader, Splitter, Summary, Table,
};
pub use locate::Source;
pub use options::{DateOrder, Engine, OnError, Options, Ragged, Size, Symbol, Tagging, TimeUnit};
pub use output::{Compression, Container, Output, ParquetEncodings};
pub use ranges::Numbers;
pub use report::{Note, Progress, Report, Stats};
