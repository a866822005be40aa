//! Joins the parts of small partitions, so that batches are large whatever the partition size.

use std::collections::VecDeque;

use arrow_array::{ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, SchemaRef};
use arrow_select::concat::concat_batches;

use crate::{Error, Result};

/// The weight of a batch that is large enough: its bytes of text, and a share for each value.
const ENOUGH: u64 = 1 << 20;

/// The columns of some rows, in the order of the schema.
pub(super) struct Rows {
    pub arrays: Vec<ArrayRef>,
    pub count: u64,
    pub bytes: u64,
}

pub(super) struct Batches {
    schema: SchemaRef,
    small: Vec<RecordBatch>,
    weight: u64,
    ready: VecDeque<RecordBatch>,
}

fn failed(error: ArrowError) -> Error {
    Error::data(format!("cannot build a batch: {error}"))
}

impl Batches {
    pub fn new(schema: SchemaRef) -> Self {
        Self { schema, small: Vec::new(), weight: 0, ready: VecDeque::new() }
    }

    pub fn push(&mut self, Rows { arrays, count, bytes }: Rows) -> Result<()> {
        let text = |array: &ArrayRef| array.to_data().buffers().get(1).map_or(0, |text| text.len() as u64);
        let built = || arrays.iter().map(|array| text(array) + count).sum();
        let weight = if bytes >= ENOUGH { bytes } else { bytes.max(built()) };
        let options = RecordBatchOptions::new().with_row_count(Some(count as usize));
        let batch =
            RecordBatch::try_new_with_options(self.schema.clone(), arrays, &options).map_err(failed)?;
        if weight >= ENOUGH {
            self.flush()?;
        }
        self.small.push(batch);
        self.weight += weight;
        if self.weight >= ENOUGH { self.flush() } else { Ok(()) }
    }

    /// Makes a batch of what there is.
    pub fn flush(&mut self) -> Result<()> {
        if self.small.len() > 1 {
            self.small = vec![concat_batches(&self.schema, &self.small).map_err(failed)?];
        }
        self.ready.extend(self.small.pop());
        self.weight = 0;
        Ok(())
    }

    pub fn pop(&mut self) -> Option<RecordBatch> {
        self.ready.pop_front()
    }
}
