//! Joins the rows of small partitions and inputs, so that batches are large whatever their sizes.

use std::collections::VecDeque;
use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use arrow_schema::{ArrowError, SchemaRef};

use crate::plan::Plan;
use crate::{Error, Result};

/// The weight of a batch that is large enough: its bytes of text, and a share for each value.
pub(super) const ENOUGH: u64 = 1 << 20;

/// Rows that one plan has made, or plans that are alike.
#[derive(Clone)]
pub(crate) struct Piece {
    pub plan: Arc<Plan>,
    /// One for each column of the plan but the provisional ones, if it builds any.
    pub arrays: Vec<ArrayRef>,
    pub rows: u64,
    /// The bytes of their text.
    pub bytes: u64,
    /// In place of the arrays, if they stay on the GPU.
    pub resident: Option<Vec<Resident>>,
}

/// An array in the GPU's memory.
#[derive(Clone)]
#[cfg_attr(not(feature = "cuda"), allow(dead_code))]
pub(crate) struct Resident {
    pub nulls: usize,
    /// The addresses of its buffers in Arrow's order. With no nulls, the first is 0.
    pub buffers: Vec<u64>,
    /// The address of the `CUevent` that happens when they are filled, unless they are already.
    pub event: Option<usize>,
    /// What the buffers and the event live in.
    pub _owner: Arc<dyn Send + Sync>,
}

fn failed(error: ArrowError) -> Error {
    Error::data(format!("cannot build a batch: {error}"))
}

/// Makes one array of the values of several.
pub(crate) type Join<'a> = &'a mut dyn FnMut(&[&dyn Array]) -> Result<ArrayRef>;

/// A [`Join`] on the heap.
pub(crate) fn join(arrays: &[&dyn Array]) -> Result<ArrayRef> {
    arrow_select::concat::concat(arrays).map_err(failed)
}

impl Piece {
    pub fn new(plan: Arc<Plan>, arrays: Vec<ArrayRef>, rows: u64, bytes: u64) -> Self {
        Self { plan, arrays, rows, bytes, resident: None }
    }

    /// The `schema` is that of its arrays.
    pub fn into_batch(self, schema: &SchemaRef) -> Result<RecordBatch> {
        let options = RecordBatchOptions::new().with_row_count(Some(self.rows as usize));
        RecordBatch::try_new_with_options(Arc::clone(schema), self.arrays, &options).map_err(failed)
    }

    fn weight(&self) -> u64 {
        // The host cannot join these.
        if self.resident.is_some() {
            return ENOUGH;
        }
        let text = |array: &ArrayRef| match (array.as_string_opt::<i32>(), array.as_binary_opt::<i32>()) {
            (Some(text), _) => text.values().len(),
            (_, bytes) => bytes.map_or(0, |bytes| bytes.values().len()),
        };
        let built = || self.arrays.iter().map(|array| text(array) as u64 + self.rows).sum();
        if self.bytes >= ENOUGH { self.bytes } else { self.bytes.max(built()) }
    }

    fn is_like(&self, other: &Self) -> bool {
        self.plan.build == other.plan.build && self.plan.schema.is_like(&other.plan.schema)
    }
}

#[derive(Default)]
pub(crate) struct Batches {
    small: Vec<Piece>,
    weight: u64,
    ready: VecDeque<Piece>,
}

impl Batches {
    pub fn push(&mut self, piece: Piece, join: Join<'_>) -> Result<()> {
        let weight = piece.weight();
        if weight >= ENOUGH || self.small.last().is_some_and(|last| !last.is_like(&piece)) {
            self.flush(join)?;
        }
        self.small.push(piece);
        self.weight += weight;
        if self.weight >= ENOUGH { self.flush(join) } else { Ok(()) }
    }

    /// Makes one piece of what there is.
    pub fn flush(&mut self, join: Join<'_>) -> Result<()> {
        if let [first, _, ..] = &self.small[..] {
            let column =
                |column: usize| join(&Vec::from_iter(self.small.iter().map(|piece| &*piece.arrays[column])));
            let arrays = (0..first.arrays.len()).map(column).collect::<Result<_>>()?;
            let sum = |count: fn(&Piece) -> u64| self.small.iter().map(count).sum();
            self.small = vec![Piece::new(
                Arc::clone(&first.plan),
                arrays,
                sum(|piece| piece.rows),
                sum(|piece| piece.bytes),
            )];
        }
        self.ready.extend(self.small.pop());
        self.weight = 0;
        Ok(())
    }

    pub fn has_one_ready(&self) -> bool {
        !self.ready.is_empty()
    }

    pub fn pop(&mut self) -> Option<Piece> {
        self.ready.pop_front()
    }

    /// As [`Batches::pop`], but of arrays on the host no more than so many rows.
    pub fn pop_up_to(&mut self, rows: u64) -> Option<Piece> {
        let Some(rest) = self.ready.front_mut().filter(|it| it.rows > rows && it.resident.is_none()) else {
            return self.pop();
        };
        let slices = |start: u64, len: u64| {
            Vec::from_iter(rest.arrays.iter().map(|it| it.slice(start as usize, len as usize)))
        };
        let first = Piece::new(Arc::clone(&rest.plan), slices(0, rows), rows, rest.bytes * rows / rest.rows);
        (rest.arrays, rest.rows, rest.bytes) =
            (slices(rows, rest.rows - rows), rest.rows - rows, rest.bytes - first.bytes);
        Some(first)
    }
}
