//! Accounts for the records and values that a pass leaves out, and the odd records that it keeps.

use std::collections::BTreeMap;
use std::io::Write;
use std::path::Path;

use serde::Serialize;

use super::messages::count;
use crate::engine::{Irregularity, Part};
use crate::json::printable_json;
use crate::output::AtomicFile;
use crate::report::WITH_TIDY;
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
pub(super) struct Irregulars {
    pub skipped: u64,
    /// The lines of the skipped records. After a stray quote, one record can take many good ones with it.
    skipped_lines: u64,
    pub nulled: u64,
    /// The records of nothing but delimiters that were kept.
    bare: u64,
    /// Where the first bad record or value is, and why.
    first: Option<String>,
    rejects: Option<AtomicFile>,
    /// The number of records of each kind, and where the first is.
    by_kind: BTreeMap<Irregularity, (u64, String)>,
    /// By input, the line of a last row of totals, and its label and place in words.
    pub totals: BTreeMap<usize, (u64, String)>,
}

impl Irregulars {
    pub fn new(rejects: Option<&Path>) -> Result<Self> {
        Ok(Self { rejects: rejects.map(AtomicFile::create).transpose()?, ..Self::default() })
    }

    pub fn count(&mut self, part: &Part, keeps_bare: bool) {
        self.skipped += part.skipped;
        self.skipped_lines += part.skipped_lines;
        self.nulled += part.nulled;
        self.bare += if keeps_bare { part.empty_records } else { 0 };
    }

    /// Records a skipped record or a nulled value. `place` is as in "line 5".
    pub fn add(&mut self, reject: &Reject<'_>, place: impl FnOnce() -> String) -> Result<()> {
        self.first.get_or_insert_with(|| format!("{}: {}", place(), reject.reason));
        let Some(file) = &mut self.rejects else { return Ok(()) };
        let written = serde_json::to_string(reject)
            .map_err(Into::into)
            .and_then(|json| writeln!(file, "{}", printable_json(&json)));
        written.map_err(|error| Error::cannot_write(file.name(), error))
    }

    pub fn add_irregular(&mut self, kind: Irregularity, count: u64, place: impl FnOnce() -> String) {
        self.by_kind.entry(kind).or_insert_with(|| (0, place())).0 += count;
    }

    /// Puts the rejects file in its place.
    pub fn commit(&mut self) -> Result<()> {
        self.rejects.take().map_or(Ok(()), AtomicFile::commit)
    }

    pub fn name_a_line(&self) -> bool {
        self.first.is_some() || !self.by_kind.is_empty()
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
        let notes =
            notes.map(|(number, done, thing, rest)| format!("{done} {} {rest}", count(number, thing)));
        let irregular = self.by_kind.iter().map(|(kind, (number, place))| {
            let (done, thing) = match kind {
                Irregularity::Short => ("--ragged pad filled up", "short record"),
                Irregularity::Long => ("--ragged pad widened the table for", "long record"),
                Irregularity::EmptyFields => ("dropped the empty fields past the table's width in", "record"),
                Irregularity::Header => ("--tidy left out", "repeated header"),
            };
            format!("{done} {}, the first on {place}", count(*number, thing))
        });
        let totals = on_totals(&Vec::from_iter(self.totals.values().map(|(_, told)| told.clone())));
        notes.chain(irregular).chain(totals).map(Note)
    }
}

/// The note on the inputs' last rows of totals, each told by its label and its place.
pub(super) fn on_totals(rows: &[String]) -> Option<String> {
    let (first, others) = rows.split_first()?;
    let others = match others.len() {
        0 => String::new(),
        others => format!(", as in {}", count(others as u64, "more input")),
    };
    Some(format!("the row of totals, {first}{others}, would be left out{WITH_TIDY}"))
}
