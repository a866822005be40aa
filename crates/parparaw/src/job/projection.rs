//! Some of the columns of a table whose schema is final, in the types that they have there.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow_array::RecordBatch;
use arrow_schema::{Schema, SchemaRef};

use super::goal::Goal;
use super::labels::Cursor;
use super::{Catalog, Job};
use crate::engine::Piece;
use crate::error::quoted;
use crate::schema::names;
use crate::{Error, OnError, Result};

/// Turns the pieces of one pass into batches.
pub(super) struct Projection {
    pub schema: SchemaRef,
    /// The inputs' own columns that are converted, and their names unless they are all.
    pub own: SchemaRef,
    only: Option<HashSet<Arc<str>>>,
    /// Where each selected column is among those and the labels, unless all are selected.
    positions: Option<Vec<usize>>,
    pub cursor: Cursor,
}

impl Projection {
    /// `None` selects all.
    pub fn new(job: &Job, catalog: &Catalog, columns: Option<&[&str]>) -> Result<Self> {
        let (mut own, cursor) = (catalog.schema.to_arrow(), Cursor::default());
        let Some(columns) = columns else {
            return Ok(Self { schema: job.table_schema(catalog), own, only: None, positions: None, cursor });
        };
        // The rows, and the list of rejects, must not depend on what is selected.
        let needs_all = job.options.on_error == OnError::Skip || job.options.rejects.is_some();
        let only: Option<HashSet<_>> =
            (!needs_all).then(|| columns.iter().map(|&name| name.into()).collect());
        if let Some(only) = &only {
            let fields = own.fields().iter().filter(|field| only.contains(&**field.name()));
            own = Arc::new(Schema::new(Vec::from_iter(fields.cloned())));
        }
        let labelled = job.labels.schema(&own);
        let places: HashMap<_, _> = labelled.fields().iter().map(|field| &**field.name()).zip(0..).collect();
        let position = |name: &&str| {
            places.get(name).copied().ok_or_else(|| {
                let all = job.table_schema(catalog);
                let all = names::list(all.fields().iter().map(|field| &**field.name()));
                Error::usage(format!("{} is selected, but the columns are {all}", quoted(name)))
            })
        };
        let positions = columns.iter().map(position).collect::<Result<Vec<usize>>>()?;
        let schema = Schema::new(Vec::from_iter(positions.iter().map(|&at| labelled.field(at).clone())));
        Ok(Self { schema: Arc::new(schema), own, only, positions: Some(positions), cursor })
    }

    /// The same goal, for no more columns than are needed.
    pub fn narrow(&self, goal: Goal) -> Goal {
        Goal { only: self.only.clone(), ..goal }
    }

    /// The next rows of a pass, given how many it has read of each input so far.
    pub fn batch(&mut self, job: &Job, piece: Piece, rows_by_input: &[u64]) -> Result<RecordBatch> {
        let batch = job.labels.attach(piece.into_batch(&self.own)?, &mut self.cursor, rows_by_input)?;
        let Some(positions) = &self.positions else { return Ok(batch) };
        batch.project(positions).map_err(|error| Error::data(format!("cannot select columns: {error}")))
    }
}
