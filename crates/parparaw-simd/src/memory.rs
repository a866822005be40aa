//! Memory for results. A page fault costs as much as parsing the bytes that fill the page, so large
//! results come from slabs of huge pages, which are used again once all that was cut from them is dropped.

use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, PoisonError, Weak};

use memmap2::MmapMut;

const HUGE_PAGE: usize = 2 << 20;
/// The alignment of a block, as Arrow advises.
const ALIGNMENT: usize = 64;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is reached through a pointer")] [u8; ALIGNMENT]);

/// The slabs that are free to be used again.
pub struct Pool {
    free: Mutex<Vec<MmapMut>>,
    most: usize,
}

impl Pool {
    /// A pool that keeps at most this many free slabs.
    pub fn new(most: usize) -> Arc<Self> {
        Arc::new(Self { free: Mutex::default(), most })
    }

    fn take(&self, len: usize) -> io::Result<MmapMut> {
        let mut free = self.free.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(found) = free.iter().rposition(|map| map.len() == len) {
            return Ok(free.remove(found));
        }
        drop(free);
        let map = MmapMut::map_anon(len)?;
        #[cfg(target_os = "linux")]
        let _only_advice = map.advise(memmap2::Advice::HugePage);
        Ok(map)
    }
}

/// Memory that blocks are cut from. Nothing reads or writes it except through them.
enum Slab {
    Small(#[expect(dead_code, reason = "it is reached through a pointer")] Vec<Line>),
    Mapped(Option<MmapMut>, Weak<Pool>),
}

impl Drop for Slab {
    fn drop(&mut self) {
        if let Self::Mapped(map, pool) = self
            && let Some(pool) = pool.upgrade()
        {
            let mut free = pool.free.lock().unwrap_or_else(PoisonError::into_inner);
            if free.len() < pool.most {
                free.extend(map.take());
            }
        }
    }
}

/// Bytes of any value that belong to their holder alone, aligned to 64.
pub struct Block {
    start: NonNull<u8>,
    len: usize,
    slab: Option<Arc<Slab>>,
}

// SAFETY: a block is the only way to its bytes, as a `Box<[u8]>` is.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Default for Block {
    fn default() -> Self {
        Self { start: NonNull::<Line>::dangling().cast(), len: 0, slab: None }
    }
}

impl Block {
    /// A block from the heap, for a result that is too small to fill a huge page.
    pub fn small(len: usize) -> Self {
        let mut lines = vec![Line([0; ALIGNMENT]); len.div_ceil(ALIGNMENT)];
        let start = NonNull::new(lines.as_mut_ptr()).expect("a vector's pointer is not null").cast();
        Self { start, len, slab: Some(Arc::new(Slab::Small(lines))) }
    }

    /// Cuts off the first `len` bytes.
    fn split_to(&mut self, len: usize) -> Self {
        assert!(len <= self.len);
        let first = Self { start: self.start, len, slab: self.slab.clone() };
        // SAFETY: the new start is within the block, or just past its end.
        self.start = unsafe { self.start.add(len) };
        self.len -= len;
        first
    }
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the slab keeps these bytes alive, they are initialised, and no other block has them.
        unsafe { std::slice::from_raw_parts(self.start.as_ptr(), self.len) }
    }
}

impl DerefMut for Block {
    fn deref_mut(&mut self) -> &mut [u8] {
        // SAFETY: as in `deref`.
        unsafe { std::slice::from_raw_parts_mut(self.start.as_ptr(), self.len) }
    }
}

impl AsRef<[u8]> for Block {
    fn as_ref(&self) -> &[u8] {
        self
    }
}

/// Cuts blocks from slabs, for one thread.
pub struct Arena {
    pool: Arc<Pool>,
    slab_size: usize,
    rest: Block,
}

impl Arena {
    /// Large slabs waste less at their ends, and small ones come free sooner.
    pub fn new(pool: Arc<Pool>, slab_size: usize) -> Self {
        Self { pool, slab_size, rest: Block::default() }
    }

    /// A block of at least `len` bytes.
    pub fn block(&mut self, len: usize) -> io::Result<Block> {
        let len = len.next_multiple_of(ALIGNMENT);
        if len > self.slab_size {
            return self.slab(len, Weak::new());
        }
        if len > self.rest.len {
            self.rest = self.slab(self.slab_size, Arc::downgrade(&self.pool))?;
        }
        Ok(self.rest.split_to(len))
    }

    fn slab(&self, len: usize, home: Weak<Pool>) -> io::Result<Block> {
        let mut map = self.pool.take(len + HUGE_PAGE)?;
        let skip = map.as_ptr().addr().wrapping_neg() % HUGE_PAGE;
        let start = NonNull::from(&mut map[skip..]).cast();
        Ok(Block { start, len, slab: Some(Arc::new(Slab::Mapped(Some(map), home))) })
    }
}

/// As [`Vec::reserve`], and asks for huge pages once the vector is large.
pub fn reserve_huge<T>(vector: &mut Vec<T>, additional: usize) {
    let capacity = vector.capacity();
    vector.reserve(additional);
    let len = vector.capacity() * size_of::<T>();
    if vector.capacity() != capacity && len >= HUGE_PAGE {
        #[cfg(target_os = "linux")]
        {
            // Advice on a part of a mapping would split it, and growing it would then copy it.
            const PAGE: usize = 4096;
            let (start, lead) = (vector.as_mut_ptr().cast::<u8>(), vector.as_ptr().addr() % PAGE);
            // SAFETY: this advice changes how pages are backed, and never their contents.
            unsafe { libc::madvise(start.wrapping_sub(lead).cast(), lead + len, libc::MADV_HUGEPAGE) };
        }
    }
}
