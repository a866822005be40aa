//! What a job has learnt about its table, and the notes on its columns.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use super::advice::Advice;
use super::messages;
use crate::detect::Layout;
use crate::error::escaped;
use crate::plan::Retouch;
use crate::schema::{Schema, names};
use crate::sections::Document;
use crate::types::Evidence;
use crate::{Note, Options};

/// The fields of a section.
#[derive(Clone)]
pub(super) struct Shape {
    pub layout: Arc<Layout>,
    /// The most fields in one of its rows, or 0 for those of the layout.
    pub width: usize,
}

/// The shapes that detection does not tell, by input and section: those of a `w3c` log's later sections,
/// and of sections that padding has widened.
pub(super) type Shapes = BTreeMap<(usize, usize), Shape>;

/// The value that makes a column text.
#[derive(Clone)]
pub(super) struct Misfit {
    pub input: usize,
    pub line: u64,
    pub value: Vec<u8>,
}

#[derive(Clone)]
pub(super) struct Catalog {
    pub schema: Arc<Schema>,
    pub shapes: Arc<Shapes>,
    /// By column.
    pub misfits: HashMap<Arc<str>, Misfit>,
    /// For the columns whose misfit is worth a note, what the other values are, as in "most values are int64".
    pub usual_types: HashMap<Arc<str>, String>,
    /// The changes to each column's text.
    pub retouched: BTreeSet<(Arc<str>, Retouch)>,
    /// What the sample shows of each column, and the dash that `--tidy` reads there as null.
    pub advice: HashMap<Arc<str>, Advice>,
    pub dashes: HashMap<Arc<str>, String>,
    /// The spellings of null that the options give or the sample has.
    pub sample_nulls: BTreeSet<String>,
    /// What the first sample shows of each field, which settles how declared numbers are spelt.
    pub spelling: Vec<(String, Evidence)>,
    /// By input, the line of a last row of totals, where the survey of a range has come to it.
    pub totals: BTreeMap<usize, u64>,
}

impl Catalog {
    pub fn new(schema: Arc<Schema>) -> Self {
        let (shapes, misfits, usual_types, retouched, advice, dashes, sample_nulls, spelling, totals) =
            Default::default();
        Self {
            schema,
            shapes,
            misfits,
            usual_types,
            retouched,
            advice,
            dashes,
            sample_nulls,
            spelling,
            totals,
        }
    }

    /// Calls `visit` with an input's name and its fields' names, for each different shape among several inputs.
    fn each_shape<'a>(
        &self,
        documents: &'a [Document],
        options: &Options,
        mut visit: impl FnMut(&'a str, Vec<String>),
    ) {
        let mut compared = HashSet::new();
        for (input, document) in documents.iter().enumerate().filter(|_| documents.len() > 1) {
            let first = document.outline().filter(|outline| outline.has_sections);
            let first = first.map(|outline| Shape { layout: Arc::clone(&outline.layout), width: 0 });
            let first = first.filter(|_| !self.shapes.contains_key(&(input, 0)));
            let others = self.shapes.range((input, 0)..(input + 1, 0)).map(|(_, shape)| shape);
            for shape in first
                .iter()
                .chain(others)
                .filter(|shape| compared.insert((Arc::as_ptr(&shape.layout), shape.width)))
            {
                if let Ok(names) = names::of(&shape.layout, shape.width, options) {
                    visit(document.name(), names);
                }
            }
        }
    }

    /// For each column, the first of several inputs that lacks it.
    fn missing_from<'a>(&self, documents: &'a [Document], options: &Options) -> HashMap<&str, &'a str> {
        let mut missing = HashMap::new();
        let mut in_all = Vec::from_iter(self.schema.columns().iter().map(|column| &*column.name));
        self.each_shape(documents, options, |input, names| {
            let names: HashSet<&str> = names.iter().map(String::as_str).collect();
            missing.extend(in_all.extract_if(.., |name| !names.contains(name)).map(|name| (name, input)));
        });
        missing
    }

    /// The note on the first input that has no column in common with those before it, such as a folder's README.
    pub fn on_stranger(&self, documents: &[Document], options: &Options) -> Option<Note> {
        let (mut known, mut stranger) = (HashSet::new(), None);
        self.each_shape(documents, options, |input, names| {
            if input != documents[0].name()
                && !known.is_empty()
                && !names.iter().any(|name| known.contains(name))
            {
                stranger.get_or_insert(input);
            }
            known.extend(names);
        });
        let [stranger, first] = [stranger?, documents[0].name()].map(|name| escaped(name.as_bytes()));
        Some(Note(format!(
            "{stranger} has no column in common with {first}; if one is no part of the table, a pattern such as \
             '*.csv' leaves it out"
        )))
    }

    /// The notes on columns. Columns with the same note share it.
    pub fn notes(&self, documents: &[Document], options: &Options) -> Vec<Note> {
        let (mut notes, missing_from) = (Vec::new(), self.missing_from(documents, options));
        let mut columns = self.schema.columns().iter();
        let has_points = columns.any(|it| it.evidence.has_decimal_point() && !it.converter.is_text());
        for column in self.schema.shown() {
            let name = &*column.name;
            let missing = missing_from.get(name).map(|input| {
                format!("is missing from {}, whose rows have no value there", escaped(input.as_bytes()))
            });
            notes.extend(
                self.column_notes(column, has_points, documents, options)
                    .into_iter()
                    .chain(missing)
                    .map(|note| (note, name)),
            );
        }
        let notes = messages::group(notes);
        const SHOWN: usize = 30;
        let more = notes
            .len()
            .checked_sub(SHOWN + 1)
            .map(|more| Note(format!("{} more notes on columns are not shown", more + 1)));
        let word = |(note, columns): (String, Vec<&str>)| {
            let subject = if columns.len() > 1 { "each of the columns" } else { "column" };
            Note(format!("{subject} {} {note}", names::list(columns)))
        };
        notes.into_iter().take(SHOWN).map(word).chain(more).collect()
    }
}
