//! What the values of some ranges show about the columns.

use std::collections::HashMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::wire;
use crate::Result;
use crate::job::catalog::{Catalog, Shape};
use crate::sections::Document;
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
    /// What the catalog of this file has learnt.
    pub(super) fn of(catalog: &Catalog, file: &str) -> Self {
        let seen = catalog.schema.columns().iter().map(|column| Seen {
            name: column.name.to_string(),
            evidence: column.evidence.0,
            spare: column.is_spare,
        });
        let padded = catalog.shapes.iter().filter(|(_, shape)| shape.width > 0);
        let widths =
            padded.map(|(&(_, section), shape)| Width { file: file.into(), section, fields: shape.width });
        Self { columns: seen.collect(), widths: widths.collect() }
    }

    /// Tells the catalog of one file all that was found.
    pub(super) fn teach(&self, catalog: &mut Catalog, file: &Document) -> Result<()> {
        for Width { section, fields, .. } in self.widths.iter().filter(|width| width.file == file.name()) {
            let unpadded = Shape { layout: Arc::clone(&file.detect()?.layout), width: 0 };
            let shape = Arc::make_mut(&mut catalog.shapes).entry((0, *section)).or_insert(unpadded);
            shape.width = shape.width.max(*fields);
        }
        catalog
            .schema
            .adopt(self.columns.iter().map(|seen| (&*seen.name, Evidence(seen.evidence), seen.spare)))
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
