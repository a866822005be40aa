//! A table in memory, whose columns are cast where that is exact.

use std::collections::HashMap;
use std::sync::Arc;

use arrow_array::{ArrayRef, RecordBatch};

use super::reread::{self, Need};
use super::{Nulls, Store};
use crate::Result;
use crate::engine::Piece;
use crate::job::Job;
use crate::job::catalog::Catalog;
use crate::job::pass::Account;
use crate::plan::Purpose;
use crate::schema::{Repair, Schema};
use crate::types::cast;
use crate::workers::failed;

#[derive(Default)]
pub(in crate::job) struct InMemory(Vec<Piece>);

/// A piece's array for each column of `schema` as far as that takes no text, and what it needs of its text.
fn repair(piece: &Piece, schema: &Schema) -> (Vec<Option<ArrayRef>>, Need) {
    let own: HashMap<_, _> =
        piece.plan.columns.iter().map(|column| &column.name).zip(&piece.arrays).collect();
    let (mut arrays, mut needed, mut nulls) = (Vec::new(), Vec::new(), Nulls::new(piece.rows));
    for column in schema.shown() {
        let (data_type, own) = (column.converter.data_type(), own.get(&column.name).copied());
        let repair = column.repair(piece.plan.schema.column(&column.name));
        let array = match repair {
            Repair::Keep | Repair::Survey => own.cloned(),
            Repair::Nulls => Some(nulls.of(data_type)),
            Repair::Cast => own.and_then(|own| cast(own, data_type)),
            Repair::ReadAgain => None,
        };
        needed.extend((array.is_none() || repair == Repair::Survey).then(|| Arc::clone(&column.name)));
        arrays.push(array);
    }
    (arrays, Need { rows: piece.rows, columns: needed.into() })
}

impl Store for InMemory {
    type Output = Vec<RecordBatch>;

    fn push(&mut self, piece: Piece, _: &Account) -> Result<()> {
        self.0.push(piece);
        Ok(())
    }

    fn reconcile(self, job: &Job, catalog: &mut Catalog, account: &mut Account) -> Result<Vec<RecordBatch>> {
        if self.0.iter().all(|piece| piece.plan.schema.is_like(&catalog.schema)) {
            let schema = catalog.schema.to_arrow();
            return self.0.into_iter().map(|piece| piece.into_batch(&schema)).collect();
        }
        let pieces = Arc::new(self.0);
        loop {
            let (schema, shared) =
                (Arc::clone(&catalog.schema), (Arc::clone(&pieces), Arc::clone(&catalog.schema)));
            let repair = move |position: usize| Some(repair(&shared.0[position], &shared.1));
            let (mut arrays, needs): (Vec<_>, Vec<_>) =
                job.workers.map(pieces.len(), repair, || job.options.heartbeat())?.into_iter().unzip();
            if needs.len() < pieces.len() {
                return Err(failed());
            }
            let (shown, fields, mut batches) = (schema.shown(), schema.to_arrow(), Vec::new());
            let complete = |position: usize, mut found: reread::Arrays| {
                let own = std::mem::take(&mut arrays[position]).into_iter().zip(&shown);
                let arrays =
                    own.filter_map(|(own, column)| own.or_else(|| found.remove(&column.name))).collect();
                Piece { arrays, ..pieces[position].clone() }
                    .into_batch(&fields)
                    .map(|batch| batches.push(batch))
            };
            if reread::run(job, catalog, account, Purpose::Build { kept: true }, &needs, complete)? {
                return Ok(batches);
            }
        }
    }
}
