//! A file whose schema changed while it was written, and its revision to one schema.
//!
//! A revision is given only the columns that differ. The others are taken from the draft as they were encoded.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, Schema, SchemaRef};

use super::ipc::{IpcDraft, IpcRevision};
use super::parquet::{ParquetDraft, ParquetRevision};
use super::writer::failure;
use crate::Result;

/// The batches between two changes of schema.
pub(super) struct Segment {
    pub schema: SchemaRef,
    pub batches: usize,
}

/// All that a writer was given. Dropped, it leaves the old file as it was.
pub(crate) struct Draft {
    pub(super) contents: Contents,
    pub(super) segments: Vec<Segment>,
    pub(super) name: String,
}

pub(super) enum Contents {
    Ipc(IpcDraft),
    Parquet(ParquetDraft),
}

impl Draft {
    /// Starts the real output. A revision that is dropped leaves the draft as it was, and one that is
    /// finished uses it up.
    pub fn revise(&self, schema: SchemaRef) -> Result<Revision<'_>> {
        let reviser = match &self.contents {
            Contents::Ipc(draft) => {
                Reviser::Ipc(Box::new(draft.revise(schema.clone()).map_err(failure(&self.name))?))
            }
            Contents::Parquet(draft) => {
                Reviser::Parquet(Box::new(draft.revise(schema.clone()).map_err(failure(&self.name))?))
            }
        };
        let (segments, given) = (self.segments.iter(), Arc::new(Schema::empty()));
        Ok(Revision { reviser, name: &self.name, schema, segments, left: 0, given })
    }
}

/// Where a column of the final schema comes from, as a position among the draft's or the given columns.
#[derive(Clone, Copy)]
pub(super) enum Origin {
    Draft(usize),
    Given(usize),
}

/// How the batches of one segment are put together.
pub(super) struct Recipe<'a> {
    pub segment: &'a Segment,
    /// The schema of the columns that the revision is given.
    pub given: SchemaRef,
    pub origins: Vec<Origin>,
}

impl<'a> Recipe<'a> {
    fn new(segment: &'a Segment, schema: &Schema, columns: &[Option<ArrayRef>]) -> Result<Self, ArrowError> {
        let drafted = segment.schema.fields().iter().enumerate();
        let drafted: HashMap<_, _> =
            drafted.map(|(at, field)| ((field.name(), field.data_type()), at)).collect();
        let (mut given, mut origins) = (Vec::new(), Vec::new());
        for (field, column) in schema.fields().iter().zip(columns) {
            origins.push(if column.is_some() {
                given.push(field.clone());
                Origin::Given(given.len() - 1)
            } else {
                let at = drafted.get(&(field.name(), field.data_type()));
                Origin::Draft(*at.ok_or_else(|| ArrowError::SchemaError(format!("no draft of {field}")))?)
            });
        }
        Ok(Self { segment, given: Arc::new(Schema::new(given)), origins })
    }
}

/// The real output being made from a draft.
pub(crate) struct Revision<'a> {
    reviser: Reviser<'a>,
    name: &'a str,
    schema: SchemaRef,
    /// The segments after the current one.
    segments: std::slice::Iter<'a, Segment>,
    /// The batches that the current segment still has, and the schema of what is given for them.
    left: usize,
    given: SchemaRef,
}

enum Reviser<'a> {
    Ipc(Box<IpcRevision<'a>>),
    Parquet(Box<ParquetRevision<'a>>),
}

impl Revision<'_> {
    /// Revises the draft's next batch. There is an entry for each field of the final schema, where `None`
    /// keeps the draft's column of that name and type. All batches of a segment keep the same columns.
    pub fn write(&mut self, columns: Vec<Option<ArrayRef>>) -> Result<()> {
        assert_eq!(columns.len(), self.schema.fields().len(), "a revision has an entry for each field");
        if self.left == 0 {
            self.start_segment(&columns)?;
        }
        self.left -= 1;
        let given: Vec<ArrayRef> = columns.into_iter().flatten().collect();
        let rows =
            RecordBatchOptions::new().with_row_count(Some(given.first().map_or(0, |array| array.len())));
        let batch = RecordBatch::try_new_with_options(self.given.clone(), given, &rows);
        let batch = batch.map_err(failure(self.name))?;
        match &mut self.reviser {
            Reviser::Ipc(revision) => revision.write(batch).map_err(failure(self.name)),
            Reviser::Parquet(revision) => revision.write(batch).map_err(failure(self.name)),
        }
    }

    fn start_segment(&mut self, columns: &[Option<ArrayRef>]) -> Result<()> {
        let segment = self.segments.find(|segment| segment.batches > 0);
        let segment = segment.expect("a revision has no more batches than its draft");
        let recipe = Recipe::new(segment, &self.schema, columns).map_err(failure(self.name))?;
        (self.left, self.given) = (segment.batches, recipe.given.clone());
        match &mut self.reviser {
            Reviser::Ipc(revision) => revision.start(recipe).map_err(failure(self.name)),
            Reviser::Parquet(revision) => {
                revision.start(recipe);
                Ok(())
            }
        }
    }

    /// Ends the container, and gives the file its name.
    pub fn finish(mut self) -> Result<()> {
        let is_whole = self.left == 0 && self.segments.all(|segment| segment.batches == 0);
        assert!(is_whole, "a revision has all batches of its draft");
        let file = match self.reviser {
            Reviser::Ipc(revision) => revision.finish().map_err(failure(self.name)),
            Reviser::Parquet(revision) => revision.finish().map_err(failure(self.name)),
        };
        file?.commit()
    }
}
