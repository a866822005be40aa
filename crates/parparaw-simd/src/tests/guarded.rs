//! Bytes beside a page that cannot be read, so that a load one byte too far is a crash.

use std::ops::{Deref, Range};

use memmap2::MmapMut;

/// A multiple of any system's page size.
const GUARD: usize = 64 << 10;

pub(crate) struct Guarded {
    map: MmapMut,
    bytes: Range<usize>,
}

impl Guarded {
    /// A copy of `bytes` that ends at a guard page, or else starts after one.
    pub fn new(bytes: &[u8], at_end: bool) -> Self {
        let end = GUARD + bytes.len().next_multiple_of(GUARD);
        let mut map = MmapMut::map_anon(end + GUARD).unwrap();
        let start = if at_end { end - bytes.len() } else { GUARD };
        map[start..][..bytes.len()].copy_from_slice(bytes);
        #[cfg(unix)]
        for guard in [0, end] {
            // SAFETY: these are whole pages of our own mapping, and nothing reads them.
            let failed =
                unsafe { libc::mprotect(map.as_mut_ptr().add(guard).cast(), GUARD, libc::PROT_NONE) };
            assert_eq!(failed, 0);
        }
        Self { map, bytes: start..start + bytes.len() }
    }
}

impl Deref for Guarded {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.map[self.bytes.clone()]
    }
}
