//! Brings a partition's arrays to the host. A worker waits for them, and copies those that are kept.

use std::collections::VecDeque;
use std::ops::Range;
use std::panic::AssertUnwindSafe;
use std::ptr::NonNull;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc::{self, Receiver};
use std::sync::{Arc, Mutex};

use arrow_array::{ArrayRef, make_array};
use arrow_buffer::{BooleanBuffer, Buffer, NullBuffer};
use arrow_data::ArrayData;
use cust::event::Event;
use parparaw_simd::Pool;

use super::arrays::{Layout, Output};
use super::device::Queue;
use super::driver::Driven;
use super::pinned::Pinned;
use crate::engine::memory::Memory;
use crate::plan::Plan;
use crate::workers::{Running, Workers, lock};
use crate::{Error, Result};

/// The most partitions whose arrays may stay in pinned memory. More are copied out of it, since it is scarce.
const MOST_LENT: usize = 8;
/// The most partitions on their way at a time.
const MOST_RETURNING: usize = 3;

/// Pinned memory that arrays point into.
struct Lent(AssertUnwindSafe<Pinned>);

static LENT: AtomicUsize = AtomicUsize::new(0);

impl Drop for Lent {
    fn drop(&mut self) {
        LENT.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A partition's arrays on their way to the host.
struct Returning {
    output: Output,
    pinned: Pinned,
    done: Event,
}

impl Returning {
    /// Queues the copy.
    fn new(output: Output) -> Result<Self> {
        let device = &output.fixed.device;
        let mut pinned = device.pin(output.layout.len() + output.bytes.len() as usize)?;
        let (fixed, bytes) = pinned.split_at_mut(output.layout.len());
        device.order(Queue::Compute, Queue::Return)?;
        // SAFETY: the memory is next touched when `done` has happened.
        device.timed("return", Queue::Return, || unsafe {
            output.fixed.copy_out(fixed).and_then(|()| output.bytes.copy_out(bytes))
        })?;
        Ok(Self { done: device.event(Queue::Return)?, output, pinned })
    }

    /// Waits for the copy, and gives the device its buffers back.
    fn arrive(self) -> Result<(Layout, usize, Pinned)> {
        let _visit = self.output.fixed.device.gpu.enter()?;
        let Self { output: Output { layout, fixed: _fixed, bytes }, pinned, done } = self;
        done.synchronize().or_cannot("copy from the GPU")?;
        let len = layout.len() + bytes.len() as usize;
        Ok((layout, len, pinned))
    }

    fn into_arrays(self, plan: &Plan, memory: &mut Memory) -> Result<Vec<ArrayRef>> {
        let (layout, len, pinned) = self.arrive()?;
        let is_copied = LENT.fetch_add(1, Ordering::Relaxed) >= MOST_LENT || plan.kept;
        let lent = Lent(AssertUnwindSafe(pinned));
        // SAFETY: the bytes live as long as their owner, and nothing writes them any more.
        let block = unsafe {
            Buffer::from_custom_allocation(NonNull::from(&lent.0[..len]).cast(), len, Arc::new(lent))
        };
        memory.start(len);
        // Each buffer is copied by itself, so that a column which is dropped is given back.
        let mut part = |range: Range<usize>| match is_copied {
            true => memory.copy(&block[range]).map_err(Error::cannot_allocate),
            false => Ok(block.slice_with_length(range.start, range.len())),
        };
        let (rows, mut texts, mut text_start) = (layout.rows as usize, 0, layout.len());
        let arrays = plan.columns.iter().enumerate().map(|(number, column)| {
            let buffers = if column.converter.is_text() {
                let offsets = part(layout.offsets(texts))?;
                let text = text_start..text_start + offsets.typed_data::<i32>()[rows] as usize;
                (texts, text_start) = (texts + 1, text.end);
                vec![offsets, part(text)?]
            } else {
                vec![part(layout.values(number))?]
            };
            let nulls = NullBuffer::new(BooleanBuffer::new(part(layout.validity(number))?, 0, rows));
            let data = ArrayData::builder(column.converter.data_type().clone()).len(rows).buffers(buffers);
            // SAFETY: the kernels wrote a value or an ascending offset for each row, and checked the text.
            let data = unsafe { data.nulls(Some(nulls)).build_unchecked() };
            debug_assert_eq!(data.validate_full().map_err(|error| error.to_string()), Ok(()));
            Ok(make_array(data))
        });
        arrays.collect()
    }
}

/// The returns that are under way. Dropping this waits for them.
pub(super) struct Returns {
    workers: Workers,
    running: VecDeque<Running>,
    idle_memory: Arc<Mutex<Vec<Memory>>>,
}

impl Returns {
    pub fn new(workers: &Workers) -> Self {
        Self { workers: workers.clone(), running: VecDeque::new(), idle_memory: Arc::default() }
    }

    /// Sends `output` on its way, and returns where its arrays will come.
    pub fn start(&mut self, output: Output, plan: &Arc<Plan>) -> Result<Receiver<Result<Vec<ArrayRef>>>> {
        let returning = Returning::new(output)?;
        self.wait_until(self.workers.threads.min(MOST_RETURNING) - 1);
        let ((done, arrays), plan, idle) = (mpsc::channel(), Arc::clone(plan), Arc::clone(&self.idle_memory));
        self.running.push_back(self.workers.start(move || {
            let mut memory = lock(&idle).pop().unwrap_or_else(|| Memory::new(Pool::new(0), true));
            let _nobody_may_wait = done.send(returning.into_arrays(&plan, &mut memory));
            lock(&idle).push(memory);
        })?);
        Ok(arrays)
    }

    /// Waits until no more than `most` are under way.
    pub fn wait_until(&mut self, most: usize) {
        self.running.drain(..self.running.len().saturating_sub(most)).for_each(Running::wait);
    }
}

impl Drop for Returns {
    fn drop(&mut self) {
        self.wait_until(0);
    }
}
