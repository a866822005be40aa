//! What a run tells besides its table.

use std::fmt;

use serde::Serialize;

/// A guess that was made or a change to the data, with the option that decides otherwise.
///
/// It prints as one line for a person.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Note(pub(crate) String);

/// The end of a note that tells what `--tidy` would change. A report has these as one.
pub(crate) const WITH_TIDY: &str = " with --tidy";

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// How far a run has come.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Progress {
    /// The bytes of text parsed in this pass. It starts again from 0 when the input is read again.
    pub bytes: u64,
    /// The bytes in all inputs, unless one is a stream or compressed, or this one is UTF-16. A pass may end short of it.
    pub total: Option<u64>,
}

/// The outcome of a run.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Report {
    /// What was guessed, skipped or changed.
    pub notes: Vec<Note>,
    /// What was read, and how.
    pub stats: Stats,
}

/// What was read, and how. It serialises to the JSON of `--stats`, in which the GPU engine adds figures.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Stats {
    /// `cpu` or `cuda`.
    pub engine: &'static str,
    /// The CPU's instruction set in use: `avx512`, `avx2`, `neon` or `portable`.
    pub simd: &'static str,
    /// The number of worker threads.
    pub threads: usize,
    /// The bytes of text parsed in the last pass.
    pub bytes: u64,
    /// The records kept.
    pub records: u64,
    /// The bad records left out.
    pub skipped: u64,
    /// The bad values that became null.
    pub nulled: u64,
    /// How many times the input was read.
    pub passes: u32,
    /// The time taken.
    pub seconds: f64,
    /// The GPU engine's own figures, which may change between versions.
    #[serde(flatten)]
    pub(crate) device: serde_json::Map<String, serde_json::Value>,
}
