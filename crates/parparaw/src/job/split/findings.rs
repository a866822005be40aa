//! What the values of some ranges show about the columns.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::wire;
use crate::Result;
use crate::job::Job;
use crate::types::Evidence;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Seen {
    name: String,
    evidence: u64,
    /// It is no part of the table so far.
    spare: bool,
}

/// The most fields in a record of a padded file's section.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Width {
    file: String,
    section: usize,
    fields: usize,
}

/// What the values in some ranges show about the columns and their types.
///
/// Findings merge, also those of several files, whose columns are then matched by name. The default is what
/// no range shows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings {
    columns: Vec<Seen>,
    widths: Vec<Width>,
}

impl Findings {
    pub(super) fn of(job: &Job) -> Self {
        let seen = job.catalog.entries.iter().map(|entry| Seen {
            name: entry.name.clone(),
            evidence: entry.evidence.0,
            spare: entry.spare,
        });
        let file = job.inputs[0].name();
        let widths = job.catalog.widths.iter().map(|(&(_, section), &fields)| Width {
            file: file.into(),
            section,
            fields,
        });
        Self { columns: seen.collect(), widths: widths.collect() }
    }

    /// Tells a job's catalog all that was found.
    pub(super) fn teach(&self, job: &mut Job) -> Result<()> {
        for Width { section, fields, .. } in
            self.widths.iter().filter(|width| width.file == job.inputs[0].name())
        {
            let widest = job.catalog.widths.entry((0, *section)).or_default();
            *widest = (*widest).max(*fields);
        }
        job.catalog.adopt(self.columns.iter().map(|seen| (&*seen.name, Evidence(seen.evidence), seen.spare)))
    }

    /// What both show. Columns that only `later` has come after the others.
    #[must_use]
    pub fn merge(&self, later: &Self) -> Self {
        let mut merged = self.clone();
        let places: HashMap<_, _> =
            self.columns.iter().zip(0..).map(|(seen, place)| (&seen.name, place)).collect();
        for seen in &later.columns {
            match places.get(&seen.name).map(|&place: &usize| &mut merged.columns[place]) {
                Some(known) => {
                    (known.evidence, known.spare) =
                        (known.evidence | seen.evidence, known.spare && seen.spare)
                }
                None => merged.columns.push(seen.clone()),
            }
        }
        merged.widths.extend(later.widths.iter().filter(|width| !self.widths.contains(width)).cloned());
        merged
    }

    /// The findings as bytes, for another process that runs the same version of this library.
    pub fn to_bytes(&self) -> Vec<u8> {
        wire::encode(&(&self.columns, &self.widths))
    }

    /// The reverse of [`Findings::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are no findings, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        wire::decode(bytes, |_| true).map(|(columns, widths)| Self { columns, widths })
    }
}
