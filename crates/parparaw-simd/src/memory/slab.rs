//! Counts the blocks on each page of a mapping, and gives back the pages that have none.
//!
//! A huge page goes as soon as all of it is unused. Giving back a part means splitting it, which is wasted if
//! the rest follows, as when a whole table is dropped. So such idle pages wait, up to a limit for the process.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, Weak};

use super::lock;
use super::mapping::{HUGE_PAGE, Mapping, page_size};
use super::pool::Pool;

const MAX_IDLE_BYTES: usize = 32 << 20;
static IDLE_BYTES: AtomicUsize = AtomicUsize::new(0);

/// The slabs that have idle pages, those that have had them longest first.
static WAITING: Mutex<VecDeque<Weak<Slab>>> = Mutex::new(VecDeque::new());

/// In place of a page's number of blocks, once it has been given back.
const RELEASED: u16 = u16::MAX;

/// Memory that blocks are cut from. Nothing reads or writes it except through them.
pub(super) struct Slab {
    address: usize,
    page_size: usize,
    state: Mutex<State>,
}

struct State {
    /// It is taken only when the slab is dropped.
    mapping: Option<Mapping>,
    /// The pool that wants the mapping back, and so wants it whole.
    home: Option<Weak<Pool>>,
    /// The number of blocks on each page.
    users: Vec<u16>,
    /// The pages with no block that have not been given back.
    idle: usize,
    /// This slab's share of [`IDLE_BYTES`].
    counted: usize,
    is_waiting: bool,
}

impl Slab {
    /// A slab of which one block has all pages.
    pub fn new(mapping: Mapping, home: Option<Weak<Pool>>) -> Arc<Self> {
        let (address, page_size) = (mapping.start.addr().get(), page_size());
        let users = vec![1; mapping.len / page_size];
        let state = State { mapping: Some(mapping), home, users, idle: 0, counted: 0, is_waiting: false };
        Arc::new(Self { address, page_size, state: Mutex::new(state) })
    }

    /// A block has become two, of which neither is empty, and the second starts at `address`.
    pub fn split_at(&self, address: usize) {
        if !address.is_multiple_of(self.page_size) {
            lock(&self.state).users[(address - self.address) / self.page_size] += 1;
        }
    }

    /// The block at these addresses is gone.
    ///
    /// # Safety
    /// It is a block of this slab that is not empty, and its bytes are never used again.
    pub unsafe fn forget(self: &Arc<Self>, block: Range<usize>) {
        let (start, end) = (block.start - self.address, block.end - self.address);
        let pages = start / self.page_size..end.div_ceil(self.page_size);
        self.update(|state| {
            for users in &mut state.users[pages.clone()] {
                *users -= 1;
                state.idle += usize::from(*users == 0);
            }
            if state.home.is_none() {
                state.release(state.unused_huge_pages(pages, HUGE_PAGE / self.page_size), self.page_size);
            }
        });
        release_excess();
    }

    /// The slab will not go back to its pool, so its pages are given back as they come free.
    pub fn disown(self: &Arc<Self>) {
        self.update(|state| state.home = None);
        release_excess();
    }

    /// Changes the state, and keeps the process's account of idle pages.
    fn update(self: &Arc<Self>, change: impl FnOnce(&mut State)) {
        let mut state = lock(&self.state);
        change(&mut state);
        if state.home.is_none() {
            let idle = state.idle * self.page_size;
            IDLE_BYTES.fetch_add(idle.wrapping_sub(std::mem::replace(&mut state.counted, idle)), Relaxed);
            if idle > 0 && !std::mem::replace(&mut state.is_waiting, true) {
                let mut waiting = lock(&WAITING);
                waiting.retain(|slab| slab.strong_count() > 0);
                waiting.push_back(Arc::downgrade(self));
            }
        }
    }
}

fn release_excess() {
    while IDLE_BYTES.load(Relaxed) > MAX_IDLE_BYTES {
        let Some(oldest) = lock(&WAITING).pop_front() else { return };
        if let Some(slab) = oldest.upgrade() {
            slab.update(|state| {
                state.release(0..state.users.len(), slab.page_size);
                state.is_waiting = false;
            });
        }
    }
}

impl State {
    /// The pages of the unused huge pages that a block has been on. Only its first and last can have others.
    fn unused_huge_pages(&self, block: Range<usize>, per_huge_page: usize) -> Range<usize> {
        let is_used = |huge_page: usize| {
            // Blocks mostly go in the order in which they were cut, so the last pages are the likeliest.
            let users = self.users[huge_page * per_huge_page..].iter().take(per_huge_page);
            users.rev().any(|&users| users != 0 && users != RELEASED)
        };
        let (first, last) = (block.start / per_huge_page, (block.end - 1) / per_huge_page);
        let start = (first + usize::from(is_used(first))) * per_huge_page;
        let end = ((last + usize::from(!is_used(last))) * per_huge_page).min(self.users.len());
        start.min(end)..end
    }

    /// Gives back those of `pages` that are idle.
    fn release(&mut self, pages: Range<usize>, page_size: usize) {
        let Some(mapping) = &mut self.mapping else { return };
        let mut page = pages.start;
        for run in self.users[pages].chunk_by_mut(|&one, &next| (one == 0) == (next == 0)) {
            if run[0] == 0 {
                // SAFETY: no block is on these pages, and a new one can only be split off one that is.
                unsafe { mapping.release(page * page_size..(page + run.len()) * page_size) };
                run.fill(RELEASED);
                self.idle -= run.len();
            }
            page += run.len();
        }
    }
}

impl Drop for Slab {
    fn drop(&mut self) {
        let mut state = lock(&self.state);
        IDLE_BYTES.fetch_sub(state.counted, Relaxed);
        if let Some((pool, mapping)) = state.home.as_ref().and_then(Weak::upgrade).zip(state.mapping.take()) {
            pool.take_back(mapping);
        }
    }
}
