//! Device memory and the layout of generic addresses.
//!
//! The upper 24 bits of an address name a region and the lower 40 are an offset into it. Every
//! allocation is a region of its own and no number is used twice, so an overrun never lands in a
//! neighbour and a freed pointer never comes back to life.

use crate::driver::HostRange;
use crate::error::{Code, Result, fail};
use crate::random::Random;

const OFFSET_BITS: u32 = 40;

// The regions start above every host address, so a host pointer in a kernel is caught.
pub const SHARED: u64 = 0x101 << OFFSET_BITS;
pub const LOCAL: u64 = 0x102 << OFFSET_BITS;
pub const PARAM: u64 = 0x104 << OFFSET_BITS;
pub const GLOBAL: u64 = 0x400 << OFFSET_BITS;

/// The address at which the region of `address` starts.
pub fn region(address: u64) -> u64 {
    address >> OFFSET_BITS << OFFSET_BITS
}

pub fn offset(address: u64) -> usize {
    (address - region(address)) as usize
}

enum Allocation {
    Own(Box<[u8]>),
    Mapped(HostRange),
}

/// A context's global memory, and the host's memory that is mapped into it.
#[derive(Default)]
pub struct Memory {
    allocations: Vec<Option<Allocation>>,
    used: usize,
    /// The bytes that kernels have read from the host's memory, and written to it.
    pub mapped_traffic: [u64; 2],
}

impl Memory {
    pub fn used(&self) -> usize {
        self.used
    }

    /// Allocates `len` bytes of garbage.
    pub fn allocate(&mut self, len: usize, random: &mut Random) -> u64 {
        let mut bytes = vec![0; len].into_boxed_slice();
        random.scribble(&mut bytes);
        self.used += len;
        self.add(Allocation::Own(bytes))
    }

    pub fn map(&mut self, bytes: HostRange) -> u64 {
        self.add(Allocation::Mapped(bytes))
    }

    fn add(&mut self, allocation: Allocation) -> u64 {
        self.allocations.push(Some(allocation));
        GLOBAL + ((self.allocations.len() as u64 - 1) << OFFSET_BITS)
    }

    pub fn free(&mut self, address: u64) -> Result {
        let slot = self.slot(address).filter(|_| offset(address) == 0);
        let Some(Allocation::Own(bytes)) =
            slot.and_then(|slot| slot.take_if(|it| matches!(it, Allocation::Own(_))))
        else {
            fail!(InvalidValue, "{address:#x} is not the start of a live allocation");
        };
        self.used -= bytes.len();
        Ok(())
    }

    pub fn unmap(&mut self, address: u64) {
        self.slot(address).map(Option::take);
    }

    /// The whole of the live allocation that `address` belongs to.
    pub fn allocation(&mut self, address: u64) -> Option<&mut [u8]> {
        Some(match self.slot(address)?.as_mut()? {
            Allocation::Own(bytes) => bytes,
            Allocation::Mapped(range) => range.bytes_mut(),
        })
    }

    /// Counts a kernel's access, if it goes to the host.
    pub fn note_access(&mut self, address: u64, writes: bool, bytes: u64) {
        if let Some(Some(Allocation::Mapped(_))) = self.slot(address) {
            self.mapped_traffic[usize::from(writes)] += bytes;
        }
    }

    pub fn range(&mut self, address: u64, len: usize) -> Result<&mut [u8]> {
        if len == 0 {
            return Ok(&mut []);
        }
        self.allocation(address)
            .and_then(|bytes| bytes.get_mut(offset(address)..)?.get_mut(..len))
            .ok_or_else(|| {
                Code::InvalidValue
                    .because(format!("{len} bytes at {address:#x} are not within an allocation"))
            })
    }

    fn slot(&mut self, address: u64) -> Option<&mut Option<Allocation>> {
        self.allocations.get_mut((address.checked_sub(GLOBAL)? >> OFFSET_BITS) as usize)
    }
}
