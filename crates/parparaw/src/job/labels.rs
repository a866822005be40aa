//! The columns that tell where a row comes from: the partitions that its folders name, and its file.
//!
//! They have one value for each input, so no engine sees them. They join the rows on their way out.

use std::collections::{BTreeSet, HashMap, HashSet};
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions, StringArray, UInt64Array};
use arrow_buffer::ScalarBuffer;
use arrow_schema::{ArrowError, Field, Schema, SchemaRef};
use serde::{Deserialize, Serialize};

use crate::error::quoted;
use crate::schema::names;
use crate::sections::Document;
use crate::{Error, Note, Options, Result, Source};

/// The most bytes of labels in a batch.
const BATCH_BYTES: usize = 64 << 20;

/// A partition column, and each value that it has.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Key {
    name: String,
    values: BTreeSet<Option<String>>,
}

fn value_of(key: &str, document: &Document) -> Option<String> {
    document.input.partitions.iter().rfind(|partition| partition.key == key)?.value.clone()
}

#[derive(Clone, Default)]
pub(super) struct Labels {
    pub keys: Vec<Key>,
    /// Those that are selected, each with its value for each input.
    columns: Vec<(String, ArrayRef)>,
    /// The most bytes that they add to a row.
    row_bytes: usize,
    /// The places that `--columns` gives.
    places: HashMap<String, usize>,
    /// The names of all, selected or not.
    pub names: HashSet<String>,
    pub notes: Vec<Note>,
}

impl Labels {
    /// The inputs that have partitions have been detected. `keys` are those of a table that they are a part of.
    pub fn new(documents: &[Document], options: &Options, keys: Option<&[Key]>) -> Result<Self> {
        let places = options.columns.iter().flatten().cloned().zip(0..).collect();
        let mut labels = Self { places, ..Self::default() };
        let keys = keys.map_or_else(|| labels.find_keys(documents, options), <[Key]>::to_vec);
        for key in &keys {
            labels.names.insert(key.name.clone());
            if options.columns.is_none() || labels.places.contains_key(&key.name) {
                let values = labels.partition_values(key, documents, options)?;
                labels.columns.push((key.name.clone(), values));
            }
        }
        labels.keys = keys;
        if let Some(name) = &options.filename {
            if !labels.names.insert(name.clone()) {
                return Err(taken(name));
            }
            let files = StringArray::from_iter_values(documents.iter().map(Document::name));
            labels.columns.push((name.clone(), Arc::new(files)));
        }
        labels.row_bytes = labels.columns.iter().map(|(_, values)| longest(values)).sum();
        Ok(labels)
    }

    /// The most rows that are to be labelled at a time.
    pub fn most_rows(&self) -> u64 {
        BATCH_BYTES.checked_div(self.row_bytes).map_or(u64::MAX, |rows| rows.max(1) as u64)
    }

    /// The partitions, but for those that the files have as columns.
    fn find_keys(&mut self, documents: &[Document], options: &Options) -> Vec<Key> {
        let mut names = Vec::new();
        for partition in documents.iter().flat_map(|document| &document.input.partitions) {
            if !names.contains(&&partition.key) {
                names.push(&partition.key);
            }
        }
        let own = if names.is_empty() { HashSet::new() } else { own_names(documents, options) };
        let note =
            |name| format!("column {} is read from the files, not from the folders' names", quoted(name));
        self.notes.extend(names.extract_if(.., |name| own.contains(*name)).map(note).map(Note));
        let key = |name: &String| Key {
            name: name.clone(),
            values: documents.iter().map(|document| value_of(name, document)).collect(),
        };
        names.into_iter().map(key).collect()
    }

    /// A partition's values are read as a column of a file would be, so that they get the same types.
    fn partition_values(&mut self, key: &Key, documents: &[Document], options: &Options) -> Result<ArrayRef> {
        let Key { name: key, values: all } = key;
        let own: Vec<_> = documents.iter().map(|document| value_of(key, document)).collect();
        // The values of inputs that other jobs read come last, and bear on the type alone.
        let seen: HashSet<_> = own.iter().collect();
        let values = own.iter().chain(all.iter().filter(|value| !seen.contains(value)));
        let record = |value: &Option<String>| {
            value
                .as_ref()
                .map_or("0,\n".to_owned(), |value| format!("0,\"{}\"\n", value.replace('"', "\"\"")))
        };
        let text: String = values.map(record).collect();
        let misfit = |error: Error| {
            let reason = error.message().lines().next().unwrap_or_default();
            let plain = Error::new(error.kind(), format!("in a folder's name, {reason}")).in_column(key);
            let input = error.line().map(|line| line as usize - 1).and_then(|input| documents.get(input));
            input.into_iter().fold(plain, |error, document| error.in_file(document.name()))
        };
        let table = options.for_values_of(key)?.read(Source::bytes(text)).map_err(misfit)?;
        // These values stand on no line.
        self.notes.extend(table.report.notes.iter().filter(|note| !note.0.contains(" line")).cloned());
        crate::engine::join(&Vec::from_iter(table.batches.iter().map(|batch| &**batch.column(0))))
    }

    /// Puts what stands for each of the `own` columns and for each label in the table's order.
    pub fn arrange<T>(&self, own: &Schema, items: Vec<T>, labels: impl IntoIterator<Item = T>) -> Vec<T> {
        if self.columns.is_empty() {
            return items;
        }
        let names = own.fields().iter().map(|field| field.name()).chain(self.columns.iter().map(|it| &it.0));
        let places = names.map(|name| self.places.get(name).copied().unwrap_or(usize::MAX));
        let mut all: Vec<_> = places.zip(items.into_iter().chain(labels)).collect();
        all.sort_by_key(|&(place, _)| place);
        all.into_iter().map(|(_, item)| item).collect()
    }

    /// The table's schema, given that of the inputs' own columns.
    pub fn schema(&self, own: &Schema) -> SchemaRef {
        let field = |(name, values): &(String, ArrayRef)| Field::new(name, values.data_type().clone(), true);
        Arc::new(Schema::new(self.arrange(
            own,
            own.fields().to_vec(),
            self.columns.iter().map(field).map(Arc::new),
        )))
    }

    /// Fails if the inputs have a column with a label's name.
    pub fn check(&self, own: &Schema) -> Result<()> {
        let clash =
            self.columns.iter().find(|(name, _)| own.fields().iter().any(|field| field.name() == name));
        clash.map_or(Ok(()), |(name, _)| Err(taken(name)))
    }

    /// The labels of the next rows of a pass, given how many it has read of each input so far.
    pub fn values(
        &self,
        own: &Schema,
        rows: usize,
        cursor: &mut Cursor,
        rows_by_input: &[u64],
    ) -> Result<Vec<ArrayRef>> {
        if self.columns.is_empty() {
            return Ok(Vec::new());
        }
        self.check(own)?;
        let inputs = cursor.advance(rows, rows_by_input);
        // The batches of one large input share their labels.
        if cursor.last_labels.is_empty() || !cursor.last_inputs.starts_with(inputs.values()) {
            let take =
                |(_, values): &(_, ArrayRef)| arrow_select::take::take(values, &inputs, None).map_err(failed);
            cursor.last_labels = self.columns.iter().map(take).collect::<Result<_>>()?;
            cursor.last_inputs = inputs.values().clone();
        }
        Ok(cursor.last_labels.iter().map(|labels| labels.slice(0, rows)).collect())
    }

    /// Adds those to the rows.
    pub fn attach(
        &self,
        batch: RecordBatch,
        cursor: &mut Cursor,
        rows_by_input: &[u64],
    ) -> Result<RecordBatch> {
        if self.columns.is_empty() {
            return Ok(batch);
        }
        let (own, rows) = (batch.schema_ref(), batch.num_rows());
        let arrays =
            self.arrange(own, batch.columns().to_vec(), self.values(own, rows, cursor, rows_by_input)?);
        let rows = RecordBatchOptions::new().with_row_count(Some(rows));
        RecordBatch::try_new_with_options(self.schema(own), arrays, &rows).map_err(failed)
    }

    /// Labels all rows of a pass.
    pub fn attach_all(&self, batches: Vec<RecordBatch>, rows_by_input: &[u64]) -> Result<Vec<RecordBatch>> {
        let mut cursor = Cursor::default();
        batches.into_iter().map(|batch| self.attach(batch, &mut cursor, rows_by_input)).collect()
    }
}

/// The bytes that the longest of these values takes.
fn longest(values: &ArrayRef) -> usize {
    let of_text = values.as_string_opt::<i32>().map(|text| text.offsets());
    let offsets = of_text.or_else(|| values.as_binary_opt::<i32>().map(|bytes| bytes.offsets()));
    let width = values.data_type().primitive_width().unwrap_or(size_of::<i32>());
    width + offsets.and_then(|offsets| offsets.lengths().max()).unwrap_or(0)
}

fn failed(error: ArrowError) -> Error {
    Error::data(format!("cannot add the columns of files and folders: {error}"))
}

fn taken(name: &str) -> Error {
    Error::usage(format!("there is a column {} already; give --filename another name", quoted(name)))
}

/// The names that the starts of the inputs give their columns.
fn own_names(documents: &[Document], options: &Options) -> HashSet<String> {
    let mut seen = HashSet::new();
    let outlines = documents.iter().filter_map(Document::outline);
    let outlines = outlines.filter(|outline| seen.insert(Arc::as_ptr(&outline.layout)));
    outlines.flat_map(|outline| names::of(&outline.layout, 0, options).unwrap_or_default()).collect()
}

/// The next row of a pass, as an input and a row in that.
#[derive(Default)]
pub(super) struct Cursor {
    input: usize,
    row: u64,
    /// The labels that were made last, and the input of each of their rows.
    last_labels: Vec<ArrayRef>,
    last_inputs: ScalarBuffer<u64>,
}

impl Cursor {
    /// The input of each of the next rows.
    fn advance(&mut self, rows: usize, rows_by_input: &[u64]) -> UInt64Array {
        let mut inputs = Vec::with_capacity(rows);
        while inputs.len() < rows {
            if self.row == rows_by_input[self.input] {
                (self.input, self.row) = (self.input + 1, 0);
            }
            let taken = (rows_by_input[self.input] - self.row).min((rows - inputs.len()) as u64);
            inputs.resize(inputs.len() + taken as usize, self.input as u64);
            self.row += taken;
        }
        inputs.into()
    }
}
