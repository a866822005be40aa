//! A table in memory.

use arrow_array::RecordBatch;
use arrow_schema::SchemaRef;

use crate::Report;

/// A whole table in memory.
#[derive(Clone, Debug)]
pub struct Table {
    pub(super) schema: SchemaRef,
    pub(super) batches: Vec<RecordBatch>,
    pub(super) report: Report,
}

impl Table {
    /// The names and types of the columns.
    pub fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    /// The rows, in order. An empty table has no batches.
    pub fn batches(&self) -> &[RecordBatch] {
        &self.batches
    }

    /// The rows, in order.
    pub fn into_batches(self) -> Vec<RecordBatch> {
        self.batches
    }

    /// The number of rows in all batches.
    pub fn num_rows(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// What was guessed, skipped and read.
    pub fn report(&self) -> &Report {
        &self.report
    }
}
