//! A partition's arrays that stay on the device, in memory of their own which outlives the job.

use std::sync::Arc;

use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef};
use cust::event::Event;
use parparaw_kernels::stage::tally::Tally;

use super::arrays::{Layout, Output};
use super::device::{Device, Queue};
use super::driver::{self, Driven};
use super::fetch::Fetch;
use super::gpu::{Gpu, Visit};
use super::memory::{Block, Buffer, copy_within};
use crate::Result;
use crate::engine::Resident;
use crate::plan::Plan;

/// Each buffer starts at a multiple of this and is padded to one, as Arrow advises and cuDF expects.
const ALIGNMENT: usize = 64;

struct Owner {
    /// It happens when the buffers are filled.
    ready: Event,
    _block: Block,
    /// Set by `drop`, and lasts until the fields above are gone.
    leaving: Option<Visit>,
    gpu: Arc<Gpu>,
}

/// A column's nulls, and the address and the length of each of its buffers.
type Surveyed = (usize, Vec<(u64, usize)>);

fn survey(Output { layout, fixed, bytes }: &Output, plan: &Plan) -> Result<Vec<Surveyed>> {
    let (device, rows) = (&fixed.device, layout.rows);
    let (valid, validity) =
        (Buffer::zeroed(device, plan.columns.len())?, Layout::place(fixed, layout.validity(0).start));
    // SAFETY: the layout has a bitmap for each column.
    unsafe {
        device.launch("convert", &Tally { validity, columns: valid.len(), rows, valid: valid.array() })?
    };
    let mut fetch = Fetch::default();
    let texts = plan.columns.iter().filter(|column| column.converter.is_text()).count();
    let last_offset = |text| (layout.offsets(text).end / size_of::<u32>() - 1) as u32;
    let text_lens: Vec<_> = (0..texts).map(|text| fetch.one(fixed, last_offset(text))).collect();
    let valid = fetch.all(&valid);
    let fetched = fetch.wait(device)?;

    let place =
        |range: std::ops::Range<usize>| (Layout::place::<u8>(fixed, range.start).address(), range.len());
    let (mut text, mut text_start) = (0, 0);
    let columns = plan.columns.iter().zip(&fetched[&valid]).enumerate().map(|(number, (column, valid))| {
        let mut buffers = vec![place(layout.validity(number))];
        if column.converter.is_text() {
            let text_end = text_start + fetched[&text_lens[text]][0];
            buffers.extend([place(layout.offsets(text)), bytes.bytes(text_start..text_end)]);
            (text, text_start) = (text + 1, text_end);
        } else {
            buffers.push(place(layout.values(number)));
        }
        ((rows - valid) as usize, buffers)
    });
    Ok(columns.collect())
}

/// Gives some columns a block of their own. `copy` queues the copy of each buffer, given with its length, behind
/// the kernels.
fn settle<B>(
    device: &Device,
    columns: &[(usize, Vec<(B, usize)>)],
    copy: impl Fn(u64, &B, usize) -> Result<()>,
) -> Result<Vec<Resident>> {
    let padded = |len: usize| len.max(1).next_multiple_of(ALIGNMENT);
    let size = columns.iter().flat_map(|(_, buffers)| buffers).map(|&(_, len)| padded(len)).sum();
    let block = Block::new(padded(size)).map_err(|status| device.cannot_allocate(status))?;
    let (mut end, mut placed) = (block.0, Vec::new());
    for (nulls, sources) in columns {
        let mut buffers = Vec::from_iter((*nulls == 0).then_some(0));
        for (source, len) in &sources[buffers.len()..] {
            copy(end, source, *len)?;
            buffers.push(end);
            end += padded(*len) as u64;
        }
        placed.push((*nulls, buffers));
    }
    let ready = device.event(Queue::Compute)?;
    let owner = Arc::new(Owner { ready, _block: block, leaving: None, gpu: Arc::clone(&device.gpu) });
    // An `Event` is its handle and nothing else.
    const { assert!(size_of::<Event>() == size_of::<usize>()) };
    let event = Some((&raw const owner.ready).expose_provenance());
    Ok(placed
        .into_iter()
        .map(|(nulls, buffers)| Resident { nulls, buffers, event, _owner: owner.clone() })
        .collect())
}

/// Queues the copy of a partition's arrays.
pub(super) fn keep(output: &Output, plan: &Plan) -> Result<Vec<Resident>> {
    let device = &output.fixed.device;
    // SAFETY: the block has room for every buffer, and the output's memory is next used behind this.
    settle(device, &survey(output, plan)?, |to, &from, len| unsafe { copy_within(device, to, (from, len)) })
}

/// Copies arrays that the host has made or changed, and waits for that.
pub(super) fn upload(gpu: &Arc<Gpu>, arrays: &[ArrayRef]) -> Result<Vec<Resident>> {
    let column = |array: &ArrayRef| {
        let validity = array.nulls().map(|nulls| nulls.inner().sliced()).unwrap_or_default();
        let values = array
            .as_boolean_opt()
            .map_or_else(|| array.to_data().buffers().to_vec(), |truths| vec![truths.values().sliced()]);
        (
            array.null_count(),
            [validity].into_iter().chain(values).map(|buffer| (buffer.clone(), buffer.len())).collect(),
        )
    };
    let _visit = gpu.enter()?;
    let (columns, device): (Vec<_>, _) = (arrays.iter().map(column).collect(), Device::new(gpu)?);
    // SAFETY: the block has room for every buffer, and the columns outlive the device, which waits for its work.
    let placed = settle(&device, &columns, |to, from: &arrow_buffer::Buffer, len| unsafe {
        driver::cuMemcpyHtoDAsync_v2(to, from.as_ptr(), len, device.handle(Queue::Compute))
            .or_cannot("copy to the GPU")
    })?;
    device.wait(Queue::Compute)?;
    Ok(placed.into_iter().map(|column| Resident { event: None, ..column }).collect())
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.leaving = self.gpu.enter().ok();
        let _nobody_to_tell = self.ready.synchronize();
    }
}
