//! A file, which goes on when a type widens, and is then written anew from its own columns.

use std::sync::Arc;

use arrow_schema::SchemaRef;

use super::reread::{self, Arrays, Need};
use super::{History, Nulls, Store};
use crate::engine::Piece;
use crate::job::Job;
use crate::job::catalog::Catalog;
use crate::job::labels::{Cursor, Labels};
use crate::job::pass::Account;
use crate::output::{Draft, Writer};
use crate::plan::Purpose;
use crate::schema::{Repair, Schema};
use crate::{Output, Result};

pub(in crate::job) struct ToFile<'a> {
    output: &'a Output,
    threads: usize,
    labels: &'a Labels,
    cursor: Cursor,
    /// It is made for the first rows, so a type that widens among those costs nothing.
    writer: Option<(Writer, SchemaRef)>,
    has_changed: bool,
    history: History,
}

/// Whether both give the same arrays.
fn converts_alike(one: &Schema, other: &Schema) -> bool {
    one.agrees_with(other, |one, other| one.converter == other.converter)
}

impl<'a> ToFile<'a> {
    pub fn new(output: &'a Output, job: &'a Job) -> Self {
        let (threads, labels, (cursor, history)) = (job.workers.threads, &job.labels, Default::default());
        Self { output, threads, labels, cursor, writer: None, has_changed: false, history }
    }
}

impl History {
    /// For each piece, the repair of each column of `schema`, and what that needs of its text. A cast would
    /// have to decode the column from the file, which gains little over reading it again.
    fn repairs(&self, schema: &Schema) -> (Vec<Arc<[Repair]>>, Vec<Need>) {
        let shown = schema.shown();
        let of_run = self.0.iter().flat_map(|run| {
            let repairs: Arc<[_]> =
                shown.iter().map(|column| column.repair(run.schema.column(&column.name))).collect();
            let needed = shown
                .iter()
                .zip(&*repairs)
                .filter(|(_, repair)| !matches!(repair, Repair::Keep | Repair::Nulls));
            let columns: Arc<[_]> = needed.map(|(column, _)| Arc::clone(&column.name)).collect();
            run.pieces
                .iter()
                .map(move |&rows| (Arc::clone(&repairs), Need { rows, columns: Arc::clone(&columns) }))
        });
        of_run.unzip()
    }

    /// Writes the draft anew in the catalog's schema, until that holds.
    fn revise(&self, job: &Job, catalog: &mut Catalog, account: &mut Account, draft: &Draft) -> Result<()> {
        loop {
            let schema = Arc::clone(&catalog.schema);
            let ((repairs, needs), shown) = (self.repairs(&schema), schema.shown());
            let own = schema.to_arrow();
            let mut revision = draft.revise(job.labels.schema(&own))?;
            let write = |position: usize, mut found: Arrays| {
                let mut nulls = Nulls::new(needs[position].rows);
                let columns = shown.iter().zip(&*repairs[position]).map(|(column, repair)| match repair {
                    Repair::Keep | Repair::Survey => None,
                    Repair::Nulls => Some(nulls.of(column.converter.data_type())),
                    Repair::Cast | Repair::ReadAgain => found.remove(&column.name),
                });
                revision.write(job.labels.arrange(&own, columns.collect(), std::iter::repeat_with(|| None)))
            };
            if reread::run(job, catalog, account, Purpose::Build { kept: false }, &needs, write)? {
                return account.irregulars.commit().and_then(|()| revision.finish());
            }
        }
    }
}

impl Store for ToFile<'_> {
    type Output = ();

    fn push(&mut self, piece: Piece, account: &Account) -> Result<()> {
        let (schema, last) = (&piece.plan.schema, self.history.0.last());
        let (writer, fields) = match &mut self.writer {
            Some(open) => open,
            missing => {
                let own = schema.to_arrow();
                missing.insert((self.output.create(self.labels.schema(&own), self.threads)?, own))
            }
        };
        if last.is_some_and(|last| !converts_alike(&last.schema, schema)) {
            (*fields, self.has_changed) = (schema.to_arrow(), true);
            writer.change(self.labels.schema(fields))?;
        }
        let (schema, batch) = (Arc::clone(schema), piece.into_batch(fields)?);
        for slice in
            self.output.slices(self.labels.attach(batch, &mut self.cursor, &account.rows_by_input)?)
        {
            self.history.push(&schema, slice.num_rows() as u64);
            writer.write(slice)?;
        }
        Ok(())
    }

    /// The rejects are committed first, so that any failure leaves the old output.
    fn reconcile(self, job: &Job, catalog: &mut Catalog, account: &mut Account) -> Result<()> {
        let Some((writer, _)) = self.writer else {
            let writer = self.output.create(job.table_schema(catalog), self.threads)?;
            return account.irregulars.commit().and_then(|()| writer.finish());
        };
        while !self.has_changed && converts_alike(&self.history.0[0].schema, &catalog.schema) {
            let (_, needs) = self.history.repairs(&catalog.schema);
            if reread::run(job, catalog, account, Purpose::Check, &needs, |_, _| Ok(()))? {
                return account.irregulars.commit().and_then(|()| writer.finish());
            }
        }
        self.history.revise(job, catalog, account, &writer.into_draft()?)
    }
}
