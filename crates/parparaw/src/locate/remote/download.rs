//! Fetches objects in blocks, side by side and ahead of their readers.
//!
//! Each block is fetched once, into one unnamed file for the whole job, where later passes find it.

use std::collections::{BTreeMap, HashMap};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::path::Path;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use futures_util::future::BoxFuture;
use tokio::sync::Semaphore;

use super::failure::{Failure, Outcome};
use super::runtime::Runtime;
use crate::input::{Store, read_exact_at};
use crate::workers::lock;
use crate::{Error, Result};

/// The first block is all that detection needs of most objects.
pub(super) const FIRST_BLOCK: u64 = 1 << 20;
const BLOCK: u64 = 4 << 20;
/// The blocks that are fetched past the one being read: so many more with each, up to the most.
const AHEAD: (usize, usize) = (4, 16);
/// The requests that are under way at a time.
const REQUESTS: usize = 32;

/// Where an object's bytes come from.
pub(super) trait Fetch: Send + Sync {
    /// Fills the sink, and fails if the object is no longer the one that was found.
    fn fetch<'a>(&'a self, sink: &'a mut Sink) -> BoxFuture<'a, Outcome<()>>;
}

/// Takes the bytes of a block as they come.
pub(super) struct Sink {
    file: Arc<File>,
    /// The bytes of the object that are still missing, and where they go in the file.
    pub rest: Range<u64>,
    offset: u64,
}

impl Sink {
    pub fn write(&mut self, mut bytes: &[u8]) -> Outcome<()> {
        if bytes.len() as u64 > self.rest.end - self.rest.start {
            return Err(Failure::wrong_range());
        }
        while !bytes.is_empty() {
            #[cfg(unix)]
            let written = std::os::unix::fs::FileExt::write_at(&*self.file, bytes, self.offset);
            #[cfg(windows)]
            let written = std::os::windows::fs::FileExt::seek_write(&*self.file, bytes, self.offset);
            let count = match written {
                Ok(0) => return Err(cannot_keep(&io::ErrorKind::WriteZero.into())),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => 0,
                written => written.map_err(|error| cannot_keep(&error))?,
            };
            bytes = &bytes[count..];
            (self.offset, self.rest.start) = (self.offset + count as u64, self.rest.start + count as u64);
        }
        Ok(())
    }
}

fn cannot_keep(error: &io::Error) -> Failure {
    Failure::new(error.kind(), format!("the download cannot be kept in a temporary file: {error}"))
}

struct Block {
    /// Its offset in the file, once it is there.
    outcome: Option<Outcome<u64>>,
    is_read: bool,
}

struct Object {
    source: Box<dyn Fetch>,
    len: u64,
    /// Those that have been asked for, by number.
    blocks: Mutex<HashMap<u64, Block>>,
    arrival: Condvar,
}

fn block_at(offset: u64) -> u64 {
    offset.checked_sub(FIRST_BLOCK).map_or(0, |past| 1 + past / BLOCK)
}

impl Object {
    fn span(&self, block: u64) -> Range<u64> {
        let start = |block: u64| {
            block.checked_sub(1).map_or(0, |full| full.saturating_mul(BLOCK).saturating_add(FIRST_BLOCK))
        };
        start(block).min(self.len)..start(block + 1).min(self.len)
    }

    fn blocks_from(&self, first: u64) -> Range<u64> {
        first..self.len.checked_sub(1).map_or(0, |last| block_at(last) + 1)
    }
}

/// An object's place in the order of reading: its URL's position, and its names below that.
pub(super) type Rank = (usize, Vec<String>);

pub(super) struct Downloads {
    runtime: Arc<Runtime>,
    file: Arc<File>,
    /// The bytes of the file that have been given to blocks.
    used: AtomicU64,
    requests: Arc<Semaphore>,
    objects: Mutex<BTreeMap<Rank, Arc<Object>>>,
    ahead: AtomicUsize,
}

impl Downloads {
    pub fn new(runtime: Arc<Runtime>, folder: Option<&Path>) -> Result<Self> {
        let file = folder.map_or_else(tempfile::tempfile, tempfile::tempfile_in);
        let file = Arc::new(file.map_err(|error| cannot_keep(&error)).map_err(Error::from)?);
        let ((used, objects, ahead), requests) = (Default::default(), Arc::new(Semaphore::new(REQUESTS)));
        Ok(Self { runtime, file, used, requests, objects, ahead })
    }

    /// Starts on an object's first block, of which the bytes in `start` are there already.
    pub fn add(
        self: &Arc<Self>,
        rank: Rank,
        source: Box<dyn Fetch>,
        len: u64,
        start: &[u8],
    ) -> Arc<dyn Store> {
        let object = Arc::new(Object { source, len, blocks: Mutex::default(), arrival: Condvar::new() });
        self.request(&object, 0, start);
        lock(&self.objects).insert(rank.clone(), Arc::clone(&object));
        Arc::new(Download { downloads: Arc::clone(self), object, rank })
    }

    /// Starts to fetch a block, unless that has been done.
    fn request(&self, object: &Arc<Object>, number: u64, start: &[u8]) {
        let mut blocks = lock(&object.blocks);
        if blocks.contains_key(&number) {
            return;
        }
        blocks.insert(number, Block { outcome: None, is_read: false });
        drop(blocks);
        let rest = object.span(number);
        let offset = self.used.fetch_add(rest.end - rest.start, Ordering::Relaxed);
        let mut sink = Sink { file: Arc::clone(&self.file), rest, offset };
        let (begun, requests) = (sink.write(start), Arc::clone(&self.requests));
        let (fetched, told) = (Arc::clone(object), Arc::clone(object));
        let fetch = async move {
            begun?;
            if !sink.rest.is_empty() {
                let _turn = requests.acquire().await;
                fetched.source.fetch(&mut sink).await?;
            }
            if sink.rest.is_empty() { Ok(offset) } else { Err(Failure::cut_short()) }
        };
        self.runtime.start(fetch, move |outcome| {
            lock(&told.blocks).entry(number).and_modify(|block| block.outcome = Some(outcome));
            told.arrival.notify_all();
        });
    }

    /// Starts on the blocks that follow one, in its object and in the next ones.
    fn request_after(&self, rank: &Rank, number: u64) {
        let ahead = (self.ahead.fetch_add(AHEAD.0, Ordering::Relaxed) + AHEAD.0).min(AHEAD.1);
        let objects = lock(&self.objects);
        let later = objects.range(rank.clone()..).take(ahead + 1).flat_map(|(own, object)| {
            object.blocks_from(if own == rank { number + 1 } else { 1 }).map(move |number| (object, number))
        });
        later.take(ahead).for_each(|(object, number)| self.request(object, number, &[]));
    }
}

/// An object as stored bytes.
struct Download {
    downloads: Arc<Downloads>,
    object: Arc<Object>,
    rank: Rank,
}

impl Download {
    /// Waits for a block, and gives its offset in the file.
    fn block(&self, number: u64) -> Outcome<u64> {
        self.downloads.request(&self.object, number, &[]);
        let is_new = |block: &mut Block| !std::mem::replace(&mut block.is_read, true);
        let is_in_sequence = {
            let mut blocks = lock(&self.object.blocks);
            // A look at the end, for a footer or a zip directory, is no reason to fetch more.
            blocks.get_mut(&number).is_some_and(is_new) && number > 0 && blocks.contains_key(&(number - 1))
        };
        if is_in_sequence {
            self.downloads.request_after(&self.rank, number);
        }
        let mut blocks = lock(&self.object.blocks);
        loop {
            if let Some(outcome) = &blocks[&number].outcome {
                return outcome.clone();
            }
            blocks = self.object.arrival.wait(blocks).unwrap_or_else(PoisonError::into_inner);
        }
    }
}

impl Store for Download {
    fn len(&self) -> u64 {
        self.object.len
    }

    fn read_at(&self, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
        if offset.saturating_add(buffer.len() as u64) > self.object.len {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        while !buffer.is_empty() {
            let number = block_at(offset);
            let span = self.object.span(number);
            let (own, rest) = buffer.split_at_mut((span.end - offset).min(buffer.len() as u64) as usize);
            read_exact_at(&self.downloads.file, own, self.block(number)? + (offset - span.start))?;
            (buffer, offset) = (rest, offset + own.len() as u64);
        }
        Ok(())
    }
}
