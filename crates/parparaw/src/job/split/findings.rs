//! What the values of some ranges show about the columns and the files.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::wire;
use crate::Result;
use crate::job::catalog::{Catalog, Misfit, Shape};
use crate::job::labels::Key;
use crate::job::{Job, Scope};
use crate::plan::Retouch;
use crate::sections::Reading;
use crate::types::Evidence;

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Seen {
    name: String,
    evidence: u64,
    /// It is no part of the table so far.
    provisional: bool,
    /// The file, the line and the value that make it text.
    misfit: Option<(String, u64, Vec<u8>)>,
}

/// The most fields in a record of a padded file's section.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
struct Width {
    file: String,
    section: usize,
    fields: usize,
}

/// What only the starts of all files together show.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::job) struct Overview {
    pub keys: Vec<Key>,
    pub has_semicolons: bool,
    /// As [`Catalog::spelling`].
    pub spelling: Vec<(String, u64)>,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Facts {
    columns: Vec<Seen>,
    retouched: BTreeSet<(String, Retouch)>,
    widths: BTreeSet<Width>,
    /// By file, for those whose start does not tell it.
    readings: BTreeMap<String, Reading>,
    /// By file, the line of a last row of totals.
    totals: BTreeMap<String, u64>,
    overview: Option<Overview>,
}

/// What the values in some ranges show about the columns and their types.
///
/// Findings merge, also those of several files, whose columns are then matched by name. The default is what
/// no range shows.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Findings(pub(super) Facts);

impl Findings {
    /// What a job has learnt.
    pub(super) fn of(job: &Job, catalog: &Catalog) -> Self {
        let file = |input: usize| job.documents[input].name().to_owned();
        let seen = catalog.schema.columns().iter().map(|column| Seen {
            name: column.name.to_string(),
            evidence: column.evidence.0,
            provisional: column.is_provisional,
            misfit: catalog.misfits.get(&column.name).map(|it| (file(it.input), it.line, it.value.clone())),
        });
        let padded = catalog.shapes.iter().filter(|(_, shape)| shape.width > 0);
        let widths = padded.map(|(&(input, section), shape)| Width {
            file: file(input),
            section,
            fields: shape.width,
        });
        let readings = job.documents.iter().map(|document| (document.name().to_owned(), document.reading()));
        Self(Facts {
            columns: seen.collect(),
            retouched: catalog.retouched.iter().map(|(name, retouch)| (name.to_string(), *retouch)).collect(),
            widths: widths.collect(),
            readings: readings.filter(|(_, reading)| *reading != Reading::default()).collect(),
            totals: catalog.totals.iter().map(|(&input, &line)| (file(input), line)).collect(),
            overview: (job.scope == Scope::Table).then(|| Overview {
                keys: job.labels.keys.clone(),
                has_semicolons: catalog.schema.spellings.has_semicolons(),
                spelling: catalog.spelling.iter().map(|(name, seen)| (name.clone(), seen.0)).collect(),
            }),
        })
    }

    pub(in crate::job) fn overview(&self) -> Option<&Overview> {
        self.0.overview.as_ref()
    }

    pub(in crate::job) fn reading(&self, file: &str) -> Reading {
        self.0.readings.get(file).cloned().unwrap_or_default()
    }

    /// The same for a range that has so many more lines above it.
    pub(super) fn below(mut self, lines: u64) -> Self {
        let misfits = self.0.columns.iter_mut().filter_map(|seen| Some(&mut seen.misfit.as_mut()?.1));
        for line in misfits.chain(self.0.totals.values_mut()) {
            *line = line.saturating_add(lines);
        }
        self
    }

    /// Tells the catalog of some files all that was found.
    pub(super) fn teach(&self, job: &Job, catalog: &mut Catalog) -> Result<()> {
        let Facts { columns, retouched, widths, totals, .. } = &self.0;
        let mut inputs = HashMap::<_, Vec<_>>::new();
        for (input, document) in job.documents.iter().enumerate() {
            inputs.entry(document.name()).or_default().push(input);
            catalog.totals.extend(totals.get(document.name()).map(|&line| (input, line)));
        }
        for Width { file, section, fields } in widths {
            for &input in inputs.get(&**file).into_iter().flatten() {
                let unpadded = Shape { layout: Arc::clone(&job.documents[input].detect()?.layout), width: 0 };
                let shape = Arc::make_mut(&mut catalog.shapes).entry((input, *section)).or_insert(unpadded);
                shape.width = shape.width.max(*fields);
            }
        }
        for seen in columns {
            if let Some((file, line, value)) = &seen.misfit
                && let Some(inputs) = inputs.get(&**file)
            {
                let misfit = Misfit { input: inputs[0], line: *line, value: value.clone() };
                catalog.misfits.entry(Arc::from(&*seen.name)).or_insert(misfit);
            }
        }
        catalog.retouched.extend(retouched.iter().map(|(name, retouch)| (Arc::from(&**name), *retouch)));
        catalog
            .schema
            .adopt(columns.iter().map(|seen| (&*seen.name, Evidence(seen.evidence), seen.provisional)))
    }

    /// As [`TableSplitter::revises`](super::TableSplitter::revises).
    pub(super) fn revises(&self, earlier: &Self) -> bool {
        self.0.readings.iter().any(|(file, reading)| {
            let known = earlier.reading(file);
            known.merge(reading) != known
        })
    }

    /// What both show. Columns that only `later` has come after the others.
    #[must_use]
    pub fn merge(&self, later: &Self) -> Self {
        let (mut merged, later) = (self.0.clone(), &later.0);
        let places: HashMap<_, _> =
            self.0.columns.iter().zip(0..).map(|(seen, place)| (&seen.name, place)).collect();
        for seen in &later.columns {
            match places.get(&seen.name).map(|&place: &usize| &mut merged.columns[place]) {
                Some(known) => {
                    (known.evidence, known.provisional) =
                        (known.evidence | seen.evidence, known.provisional && seen.provisional);
                    known.misfit = known.misfit.take().or_else(|| seen.misfit.clone());
                }
                None => merged.columns.push(seen.clone()),
            }
        }
        merged.retouched.extend(later.retouched.iter().cloned());
        merged.totals.extend(later.totals.clone());
        merged.widths.extend(later.widths.iter().cloned());
        for (file, reading) in &later.readings {
            merged.readings.insert(file.clone(), self.reading(file).merge(reading));
        }
        merged.overview = merged.overview.or_else(|| later.overview.clone());
        Self(merged)
    }

    /// The findings as bytes, for another process that runs the same version of this library.
    pub fn to_bytes(&self) -> Vec<u8> {
        wire::encode(&self.0)
    }

    /// The reverse of [`Findings::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are no findings, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        wire::decode(bytes, |_| true).map(Self)
    }
}
