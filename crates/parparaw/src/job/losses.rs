//! Accounts for the records and values that a pass leaves out.

use std::io::Write;
use std::path::Path;

use serde::Serialize;

use super::messages::count;
use crate::engine::Part;
use crate::output::AtomicFile;
use crate::{Error, Note, Result};

/// One line of the rejects file.
#[derive(Serialize)]
pub(super) struct Reject<'a> {
    pub line: u64,
    pub reason: &'a str,
    pub text: &'a str,
    pub file: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub column: Option<&'a str>,
}

#[derive(Default)]
pub(super) struct Losses {
    pub skipped: u64,
    /// The lines of the skipped records. After a stray quote, one record can take many good ones with it.
    skipped_lines: u64,
    pub nulled: u64,
    /// The records of nothing but delimiters that were kept.
    bare: u64,
    /// Where the first loss is, and why.
    first: Option<String>,
    rejects: Option<AtomicFile>,
}

impl Losses {
    pub fn new(rejects: Option<&Path>) -> Result<Self> {
        Ok(Self { rejects: rejects.map(AtomicFile::create).transpose()?, ..Self::default() })
    }

    pub fn count(&mut self, part: &Part, keeps_bare: bool) {
        self.skipped += part.skipped;
        self.skipped_lines += part.skipped_lines;
        self.nulled += part.nulled;
        self.bare += if keeps_bare { part.empty_records } else { 0 };
    }

    /// Records one loss. `place` is as in "line 5".
    pub fn add(&mut self, reject: &Reject<'_>, place: impl FnOnce() -> String) -> Result<()> {
        self.first.get_or_insert_with(|| format!("{}: {}", place(), reject.reason));
        let Some(file) = &mut self.rejects else { return Ok(()) };
        let written = serde_json::to_writer(&mut *file, reject)
            .map_err(Into::into)
            .and_then(|()| file.write_all(b"\n"));
        written.map_err(|error| Error::cannot_write(file.name(), error))
    }

    /// Puts the rejects file in its place.
    pub fn commit(&mut self) -> Result<()> {
        self.rejects.take().map_or(Ok(()), AtomicFile::commit)
    }

    pub fn notes(&self) -> impl Iterator<Item = Note> {
        let first = self.first.as_deref().unwrap_or_default();
        let listed = format!("(--rejects lists them), the first on {first}");
        let spanning = match self.skipped_lines {
            lines if lines > self.skipped => format!("spanning {lines} lines {listed}"),
            _ => listed.clone(),
        };
        let notes = [
            (self.skipped, "skipped", "bad record", spanning),
            (self.nulled, "nulled", "bad value", listed),
            (
                self.bare,
                "kept",
                "record",
                "of nothing but delimiters, as nulls; --skip-empty-records leaves such out".into(),
            ),
        ];
        let notes = notes.into_iter().filter(|(number, ..)| *number > 0);
        notes.map(|(number, done, thing, rest)| Note(format!("{done} {} {rest}", count(number, thing))))
    }
}
