//! Brings the rows that were read before a type widened in line with the final schema.
//!
//! A store keeps each piece with the plan that made it. At the end, the schema says for each of its columns
//! what [`Repair`](crate::schema::Repair) it needs, and only the columns that need their text are read again.
//! Should that show a value which the final type refuses, the schema widens and the repairs start over.

mod file;
mod memory;
mod reread;

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, new_null_array};
use arrow_schema::DataType;

pub(super) use self::file::ToFile;
pub(super) use self::memory::InMemory;
use self::reread::Need;
use super::Job;
use super::catalog::Catalog;
use super::pass::Account;
use crate::Result;
use crate::engine::Piece;
use crate::plan::Purpose;
use crate::schema::Schema;

/// Where the rows of a pass go.
pub(super) trait Store {
    type Output;

    /// `account` is that of the pass so far.
    fn push(&mut self, piece: Piece, account: &Account) -> Result<()>;

    /// Gives all rows the catalog's schema, which may still widen. `account` is that of their pass.
    fn reconcile(self, job: &Job, catalog: &mut Catalog, account: &mut Account) -> Result<Self::Output>;
}

/// Arrays of so many nulls. All columns of a type share one, since thousands may turn up late.
struct Nulls(u64, HashMap<DataType, ArrayRef>);

impl Nulls {
    fn new(rows: u64) -> Self {
        Self(rows, HashMap::new())
    }

    fn of(&mut self, data_type: &DataType) -> ArrayRef {
        Arc::clone(
            self.1.entry(data_type.clone()).or_insert_with(|| new_null_array(data_type, self.0 as usize)),
        )
    }
}

/// Consecutive rows whose schemas are alike, as the lengths of their pieces.
struct Run {
    schema: Arc<Schema>,
    pieces: Vec<u64>,
}

/// What is remembered of rows that are not held.
#[derive(Default)]
struct History(Vec<Run>);

impl History {
    fn push(&mut self, schema: &Arc<Schema>, rows: u64) {
        match self.0.last_mut().filter(|run| run.schema.is_like(schema)) {
            Some(run) => run.pieces.push(rows),
            None => self.0.push(Run { schema: Arc::clone(schema), pieces: vec![rows] }),
        }
    }
}

/// Keeps no rows, and still makes sure of the types.
#[derive(Default)]
pub(super) struct Nowhere(History);

impl Store for Nowhere {
    type Output = ();

    fn push(&mut self, piece: Piece, _: &Account) -> Result<()> {
        self.0.push(&piece.plan.schema, piece.rows);
        Ok(())
    }

    fn reconcile(self, job: &Job, catalog: &mut Catalog, account: &mut Account) -> Result<()> {
        loop {
            let need = |run: &Run| {
                let shown = catalog.schema.shown().into_iter();
                let unproven = shown.filter(|column| !column.is_proven(run.schema.column(&column.name)));
                Need {
                    rows: run.pieces.iter().sum(),
                    columns: unproven.map(|column| Arc::clone(&column.name)).collect(),
                }
            };
            let needs: Vec<_> = self.0.0.iter().map(need).collect();
            if reread::run(job, catalog, account, Purpose::Check, &needs, |_, _| Ok(()))? {
                return Ok(());
            }
        }
    }
}
