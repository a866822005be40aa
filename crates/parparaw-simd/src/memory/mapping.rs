//! Pages from the system, of which any can be given back before the others.

pub(super) use system::{Mapping, page_size};

pub(super) const HUGE_PAGE: usize = 2 << 20;

#[cfg(unix)]
mod system {
    use std::io;
    use std::ops::Range;
    use std::ptr::{NonNull, null_mut};
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

    use super::HUGE_PAGE;

    /// Each hole makes two mappings of one, and by default Linux allows a process 65,530 in all.
    const MAX_HOLES: usize = 16 << 10;
    static HOLES: AtomicUsize = AtomicUsize::new(0);

    pub fn page_size() -> usize {
        // SAFETY: this only reads a setting.
        unsafe { libc::sysconf(libc::_SC_PAGESIZE) as usize }
    }

    /// Whole pages that start at a huge page, and are zero at first.
    pub struct Mapping {
        pub start: NonNull<u8>,
        pub len: usize,
        /// The ranges that are unmapped, and may be anyone's by now.
        holes: Vec<Range<usize>>,
        #[cfg(target_os = "linux")]
        wants_huge_pages: bool,
    }

    // SAFETY: pages belong to no thread.
    unsafe impl Send for Mapping {}

    impl Mapping {
        pub fn new(len: usize) -> io::Result<Self> {
            let len = len.next_multiple_of(page_size());
            let (access, kind) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANON);
            // SAFETY: the system picks an address that is not in use.
            let address = unsafe { libc::mmap(null_mut(), len + HUGE_PAGE, access, kind, -1, 0) };
            let start = NonNull::new(address.cast::<u8>()).filter(|_| address != libc::MAP_FAILED);
            let start = start.ok_or_else(io::Error::last_os_error)?;
            let lead = address.addr().wrapping_neg() % HUGE_PAGE;
            // SAFETY: both ends and the new start lie in what was just mapped, which nothing uses yet.
            let start = unsafe {
                unmap(start, 0..lead);
                unmap(start, lead + len..len + HUGE_PAGE);
                start.add(lead)
            };
            let mapping = Self {
                start,
                len,
                holes: Vec::new(),
                #[cfg(target_os = "linux")]
                wants_huge_pages: true,
            };
            #[cfg(target_os = "linux")]
            mapping.advise(0..len, libc::MADV_HUGEPAGE);
            Ok(mapping)
        }

        /// Gives whole pages back to the system, and their addresses too while there are not too many holes.
        ///
        /// # Safety
        /// They are pages of this mapping that have not been released, and are never used again.
        pub unsafe fn release(&mut self, range: Range<usize>) {
            // Linux frees a part of a huge page only once it is split, which this advice on a part does.
            #[cfg(target_os = "linux")]
            for (edge, page) in [(range.start, range.start), (range.end, range.end - page_size())] {
                if !edge.is_multiple_of(HUGE_PAGE) {
                    self.advise(page..page + page_size(), libc::MADV_COLD);
                }
            }
            // SAFETY: as the caller promises.
            if HOLES.load(Relaxed) < MAX_HOLES && unsafe { unmap(self.start, range.clone()) } {
                HOLES.fetch_add(1, Relaxed);
                self.holes.push(range);
                return;
            }
            // Linux would otherwise fill the gap again in the background, to make a huge page.
            #[cfg(target_os = "linux")]
            if std::mem::take(&mut self.wants_huge_pages) {
                self.mapped().into_iter().for_each(|range| self.advise(range, libc::MADV_NOHUGEPAGE));
            }
            // SAFETY: as the caller promises.
            unsafe {
                libc::madvise(self.start.add(range.start).as_ptr().cast(), range.len(), libc::MADV_DONTNEED)
            };
        }

        /// The ranges between the holes.
        fn mapped(&mut self) -> Vec<Range<usize>> {
            self.holes.sort_unstable_by_key(|hole| hole.start);
            let starts = [0].into_iter().chain(self.holes.iter().map(|hole| hole.end));
            let ends = self.holes.iter().map(|hole| hole.start).chain([self.len]);
            starts.zip(ends).map(|(start, end)| start..end).collect()
        }

        #[cfg(target_os = "linux")]
        fn advise(&self, range: Range<usize>, advice: libc::c_int) {
            // SAFETY: all advice that comes here changes how pages are backed, and never their contents.
            unsafe {
                libc::madvise(self.start.as_ptr().wrapping_add(range.start).cast(), range.len(), advice)
            };
        }
    }

    impl Drop for Mapping {
        fn drop(&mut self) {
            for range in self.mapped() {
                // SAFETY: these pages are still this mapping's, and their use ends with it.
                unsafe { unmap(self.start, range) };
            }
            HOLES.fetch_sub(self.holes.len(), Relaxed);
        }
    }

    /// Returns whether the range is gone.
    ///
    /// # Safety
    /// The range is whole pages that the caller has mapped, and that are never used again.
    unsafe fn unmap(start: NonNull<u8>, range: Range<usize>) -> bool {
        // SAFETY: as the caller promises.
        range.is_empty() || unsafe { libc::munmap(start.add(range.start).as_ptr().cast(), range.len()) == 0 }
    }
}

/// Here a mapping can only be given back whole.
#[cfg(not(unix))]
mod system {
    use std::io;
    use std::ops::Range;
    use std::ptr::NonNull;

    use memmap2::MmapMut;

    pub fn page_size() -> usize {
        4096
    }

    pub struct Mapping {
        pub start: NonNull<u8>,
        pub len: usize,
        _map: MmapMut,
    }

    // SAFETY: pages belong to no thread.
    unsafe impl Send for Mapping {}

    impl Mapping {
        pub fn new(len: usize) -> io::Result<Self> {
            let len = len.next_multiple_of(page_size());
            let mut map = MmapMut::map_anon(len)?;
            Ok(Self { start: NonNull::from(&mut map[..]).cast(), len, _map: map })
        }

        pub unsafe fn release(&mut self, _range: Range<usize>) {}
    }
}
