//! Carries counts, lists and tables between host and device, with one kernel and at most one wait for many.

use std::marker::PhantomData;
use std::ops::{Index, Range};
use std::sync::Arc;

use parparaw_kernels::memory::Array;
use parparaw_kernels::stage::gather::{Gather, Region};

use super::device::{Device, Queue};
use super::memory::Buffer;
use super::pinned::Pinned;
use crate::Result;

const WORD: usize = size_of::<u32>();
/// The most words that one block copies.
const BLOCK_WORDS: usize = 4 << 10;

/// Some words on the device, and their place in a pinned block.
struct Span {
    address: u64,
    at: usize,
    words: usize,
}

/// Pins `len` bytes, and queues the copies between them and the `spans`: to the device if there are `items`.
fn exchange<T: Copy>(device: &Device, len: usize, spans: &[Span], items: Option<&[T]>) -> Result<Pinned> {
    let pieces =
        || spans.iter().flat_map(|span| (0..span.words).step_by(BLOCK_WORDS).map(move |first| (span, first)));
    let table = len.next_multiple_of(align_of::<Region>());
    let mut pinned = device.pin(table + pieces().count() * size_of::<Region>())?;
    let region = |(span, first): (&Span, usize)| {
        let (on_device, on_host) =
            (Array::at(span.address + (first * WORD) as u64), pinned.array(span.at + first * WORD));
        let (from, to) = if items.is_some() { (on_host, on_device) } else { (on_device, on_host) };
        Region { from, to, words: (span.words - first).min(BLOCK_WORDS) as u32 }
    };
    let regions: Vec<_> = pieces().map(region).collect();
    pinned.write(table, &regions);
    pinned.write(0, items.unwrap_or_default());
    // SAFETY: each span lies in a padded buffer, and in the block, which the caller keeps.
    unsafe { device.launch("gather", &Gather { regions: pinned.array(table), len: regions.len() as u32 })? };
    Ok(pinned)
}

/// A list of things to bring to the host. Their buffers must live until it is [waited](Fetch::wait) for.
#[derive(Default)]
pub(super) struct Fetch {
    spans: Vec<Span>,
    len: usize,
}

/// Names some items in what a [`Fetch`] brings.
pub(super) struct Ticket<T> {
    at: usize,
    len: usize,
    items: PhantomData<fn() -> T>,
}

impl Fetch {
    pub fn items<T: Copy>(&mut self, buffer: &Buffer<T>, items: Range<u32>) -> Ticket<T> {
        let (address, bytes) = buffer.bytes(items.clone());
        let (at, before) = (self.len.next_multiple_of(align_of::<T>()), address as usize % WORD);
        if bytes > 0 {
            let words = (before + bytes).div_ceil(WORD);
            self.spans.push(Span { address: address - before as u64, at, words });
            self.len = at + words * WORD;
        }
        Ticket { at: at + before, len: items.len(), items: PhantomData }
    }

    pub fn all<T: Copy>(&mut self, buffer: &Buffer<T>) -> Ticket<T> {
        self.items(buffer, 0..buffer.len())
    }

    pub fn one<T: Copy>(&mut self, buffer: &Buffer<T>, index: u32) -> Ticket<T> {
        self.items(buffer, index..index + 1)
    }

    /// Waits for the queued kernels, unless the list is empty.
    pub fn wait(self, device: &Device) -> Result<Fetched> {
        if self.spans.is_empty() {
            return Ok(Fetched(None));
        }
        let pinned = exchange::<u8>(device, self.len, &self.spans, None)?;
        device.wait(Queue::Compute).map(|()| Fetched(Some(pinned)))
    }
}

/// What a [`Fetch`] has brought.
pub(super) struct Fetched(Option<Pinned>);

impl<T> Index<&Ticket<T>> for Fetched {
    type Output = [T];

    fn index(&self, ticket: &Ticket<T>) -> &[T] {
        let Some(pinned) = self.0.as_ref().filter(|_| ticket.len > 0) else { return &[] };
        let bytes = &pinned[ticket.at..][..ticket.len * size_of::<T>()];
        // SAFETY: the place is aligned for a `T`, and whatever a buffer holds is a valid one.
        unsafe { std::slice::from_raw_parts(bytes.as_ptr().cast(), ticket.len) }
    }
}

impl<T: Copy> Buffer<T> {
    /// A buffer that holds `items` for the kernels that are queued from now on.
    pub fn upload(device: &Arc<Device>, items: &[T]) -> Result<Self> {
        let (buffer, words) = (Self::new(device, items.len())?, size_of_val(items).div_ceil(WORD));
        if words > 0 {
            let span = Span { address: buffer.array().address(), at: 0, words };
            device.keep(exchange(device, words * WORD, &[span], Some(items))?);
        }
        Ok(buffer)
    }

    /// Waits for the queued kernels, and returns some of the items.
    pub fn read(&self, items: Range<u32>) -> Result<Vec<T>> {
        let mut fetch = Fetch::default();
        let ticket = fetch.items(self, items);
        Ok(fetch.wait(&self.device)?[&ticket].to_vec())
    }

    pub fn get(&self, index: u32) -> Result<T> {
        Ok(self.read(index..index + 1)?[0])
    }
}
