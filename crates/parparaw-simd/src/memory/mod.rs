//! Memory for results. A page fault costs as much as parsing the bytes that fill the page, so large results
//! are cut from slabs of huge pages. A slab from a [`Pool`] is used again once all its blocks are dropped.
//! Any other gives its pages back to the system as its blocks go, so a block holds only its own memory.

mod mapping;
mod pool;
mod slab;

use std::io;
use std::ops::{Deref, DerefMut};
use std::ptr::NonNull;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use self::mapping::{HUGE_PAGE, Mapping};
pub use self::pool::Pool;
use self::slab::Slab;

/// The alignment of a block, as Arrow advises.
const ALIGNMENT: usize = 64;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Line(#[expect(dead_code, reason = "it is reached through a pointer")] [u8; ALIGNMENT]);

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

enum Owner {
    Heap(#[expect(dead_code, reason = "it is reached through a pointer")] Vec<Line>),
    /// Such a block is never empty.
    Slab(Arc<Slab>),
}

/// Bytes of any value that belong to their holder alone, aligned to 64.
pub struct Block {
    start: NonNull<u8>,
    len: usize,
    owner: Owner,
}

// SAFETY: a block is the only way to its bytes, as a `Box<[u8]>` is.
unsafe impl Send for Block {}
// SAFETY: as above.
unsafe impl Sync for Block {}

impl Default for Block {
    fn default() -> Self {
        Self { start: NonNull::<Line>::dangling().cast(), len: 0, owner: Owner::Heap(Vec::new()) }
    }
}

impl Block {
    /// A block from the heap, for a result that is too small to fill a huge page.
    pub fn small(len: usize) -> io::Result<Self> {
        let mut lines = Vec::new();
        lines.try_reserve_exact(len.div_ceil(ALIGNMENT))?;
        lines.resize(len.div_ceil(ALIGNMENT), Line([0; ALIGNMENT]));
        let start = NonNull::new(lines.as_mut_ptr()).expect("a vector's pointer is not null").cast();
        Ok(Self { start, len, owner: Owner::Heap(lines) })
    }

    /// All of a new slab, and that slab.
    fn whole(mapping: Mapping, home: Option<Weak<Pool>>) -> (Self, Weak<Slab>) {
        let (start, len, slab) = (mapping.start, mapping.len, Slab::new(mapping, home));
        let lent = Arc::downgrade(&slab);
        (Self { start, len, owner: Owner::Slab(slab) }, lent)
    }

    /// At least the first `len` bytes. The rest is given back, unless the block is from the heap.
    #[must_use]
    pub fn truncated(mut self, len: usize) -> Self {
        self.split_to(len)
    }

    /// Takes at least the first `len` bytes, or all that there are.
    fn split_to(&mut self, len: usize) -> Self {
        let len = len.next_multiple_of(ALIGNMENT);
        match &self.owner {
            _ if len == 0 => Self::default(),
            Owner::Slab(slab) if len < self.len => {
                let first = Self { start: self.start, len, owner: Owner::Slab(slab.clone()) };
                // SAFETY: the new start is within the block.
                self.start = unsafe { self.start.add(len) };
                self.len -= len;
                slab.split_at(self.start.addr().get());
                first
            }
            _ => std::mem::take(self),
        }
    }
}

impl Drop for Block {
    fn drop(&mut self) {
        if let Owner::Slab(slab) = &self.owner {
            let start = self.start.addr().get();
            // SAFETY: this is a block of that slab, and the only way to its bytes.
            unsafe { slab.forget(start..start + self.len) };
        }
    }
}

impl Deref for Block {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        // SAFETY: the owner keeps these bytes alive, they are initialised, and no other block has them.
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
    pool: Option<Arc<Pool>>,
    slab_size: usize,
    rest: Block,
}

impl Arena {
    /// An arena for blocks that are soon dropped. Large slabs waste less at their ends, and small ones come
    /// free sooner.
    pub fn new(pool: Arc<Pool>, slab_size: usize) -> Self {
        Self { pool: Some(pool), ..Self::without_pool(slab_size) }
    }

    /// An arena for blocks that are kept.
    pub fn without_pool(slab_size: usize) -> Self {
        Self { pool: None, slab_size, rest: Block::default() }
    }

    /// A block of at least `len` bytes.
    pub fn block(&mut self, len: usize) -> io::Result<Block> {
        let of_its_own = |len| Ok::<_, io::Error>(Block::whole(Mapping::new(len)?, None).0);
        if len > self.slab_size {
            return of_its_own(len);
        }
        if len > self.rest.len {
            self.rest = match &self.pool {
                Some(pool) => pool.lend(self.slab_size)?,
                None if cfg!(unix) => of_its_own(self.slab_size)?,
                // A slab could not give back a part of itself.
                None => return Block::small(len),
            };
        }
        Ok(self.rest.split_to(len))
    }
}

/// Gives the heap's free pages back to the system. glibc keeps those that another thread has used for that thread.
pub fn trim_heap() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    // SAFETY: this touches only memory that is free.
    unsafe {
        libc::malloc_trim(0)
    };
}

/// As [`Vec::try_reserve`], and asks for huge pages once the vector is large.
///
/// # Errors
/// If there is not enough memory. The vector is then as it was.
pub fn reserve_huge<T>(vector: &mut Vec<T>, additional: usize) -> io::Result<()> {
    let capacity = vector.capacity();
    // Where there is no room to double, there may be for less. Growing by a share keeps the cost linear.
    vector.try_reserve(additional).or_else(|_| vector.try_reserve_exact(additional.max(capacity / 8)))?;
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
    Ok(())
}
