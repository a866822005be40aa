//! Copies text values into one buffer, once their lengths have been summed.

use parparaw_kernels::arch::WARP;
use parparaw_kernels::columns::fields::Fields;
use parparaw_kernels::memory::Array;
use parparaw_kernels::stage::text::{Copier, CopyGiant, CopyLong, CopyShort, GIANT, LONG, Source, Texts};

use super::fetch::{Fetch, Fetched, Ticket};
use super::memory::Buffer;
use super::program::Program;
use crate::Result;

/// The text that a warp should copy.
const WARP_TEXT: u32 = 2 << 10;
/// The blocks on each multiprocessor that copy a giant field, which is as many as it can hold.
const BLOCKS_EACH: u32 = 8;

/// The memory of some [`Texts`].
pub(super) struct TextValues {
    sources: Buffer<Source>,
    pub starts: Buffer<u32>,
    long: Buffer<u32>,
    giant: Buffer<u32>,
}

/// The bytes of all values, and how many are long and giant. `None` if there are no values.
pub(super) struct Sizes(Option<[Ticket<u32>; 3]>);

impl TextValues {
    /// For values among so many `symbols`, whose lengths go into `starts`, which has one more item.
    pub fn new(starts: Buffer<u32>, symbols: u32) -> Result<Self> {
        let device = &starts.device;
        Ok(Self {
            sources: Buffer::new(device, starts.len() - 1)?,
            long: Buffer::zeroed(device, 1 + symbols / LONG)?,
            giant: Buffer::zeroed(device, 1 + symbols / GIANT)?,
            starts,
        })
    }

    pub fn arrays(&self) -> Texts {
        let Self { sources, starts, long, giant } = self;
        Texts { sources: sources.array(), starts: starts.array(), long: long.array(), giant: giant.array() }
    }

    /// Queues the sum of the lengths.
    pub fn measure(&self, fetch: &mut Fetch) -> Result<Sizes> {
        if self.sources.len() == 0 {
            return Ok(Sizes(None));
        }
        self.starts.sum("convert")?;
        let counts = [(&self.starts, self.sources.len()), (&self.long, 0), (&self.giant, 0)];
        Ok(Sizes(Some(counts.map(|(buffer, index)| fetch.one(buffer, index)))))
    }

    /// Queues the copy, and returns the bytes of all values. These form columns of `fields.rows` each.
    ///
    /// # Safety
    ///
    /// The values must have been listed from these fields, and `offsets` must have room for all columns.
    pub unsafe fn copy(
        &self,
        program: &Program,
        fields: Fields,
        (sizes, fetched): (&Sizes, &Fetched),
        offsets: Array<u32>,
    ) -> Result<Buffer<u8>> {
        let (device, values) = (&program.device, self.sources.len());
        let Sizes(Some(sizes)) = sizes else { return Buffer::new(device, 0) };
        let [len, long, giants] = sizes.each_ref().map(|size| fetched[size][0]);
        let (bytes, constants) = (Buffer::new(device, len)?, program.constants.array());
        let copier = Copier { fields, constants, texts: self.arrays(), bytes: bytes.array() };
        let per_warp = (WARP_TEXT / len.div_ceil(values).max(1)).clamp(1, WARP);
        let blocks = u32::from(giants > 0) * BLOCKS_EACH * device.gpu.multiprocessors;
        // SAFETY: `bytes` is as long as the values' sum, and the caller answers for the rest.
        unsafe {
            device
                .launch("convert", &CopyShort { copier, columns: values / fields.rows, per_warp, offsets })?;
            device.launch("convert", &CopyLong { copier, len: long })?;
            device.launch("convert", &CopyGiant { copier, blocks })?;
        }
        Ok(bytes)
    }
}
