//! Reads partitions into pinned memory, and keeps them until they are parsed, in case that has to be
//! done again in smaller pieces.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;

use super::device::Device;
use super::memory::Pinned;
use crate::input::{Bytes, Endian};
use crate::{Error, Result};

/// A stream's length is unknown and pinning memory is slow, so its partitions grow from this size.
const FIRST_OF_A_STREAM: usize = 256 << 10;
/// The least bytes of a file that pay for a thread to read them.
const SHARE: usize = 4 << 20;

/// The bytes of one partition.
struct Staged {
    pinned: Pinned,
    len: usize,
}

pub(super) struct Feed {
    bytes: Bytes,
    utf16: Option<Endian>,
    threads: usize,
    /// What has been read, and comes before the rest of `bytes`.
    held: VecDeque<u8>,
    staged: VecDeque<Staged>,
    /// The bytes read from a stream, until it ends.
    streamed: Option<usize>,
}

impl Feed {
    pub fn new(bytes: Bytes, utf16: Option<Endian>, threads: usize) -> Self {
        Self { bytes, utf16, threads, held: VecDeque::new(), staged: VecDeque::new(), streamed: Some(0) }
    }

    /// How many more bytes to ask for at most, and whether they are all that is left.
    fn unread(&self) -> (usize, bool) {
        match (&self.bytes, self.streamed) {
            (Bytes::Stored(_, range), _) => {
                (usize::try_from(range.end - range.start).unwrap_or(usize::MAX), true)
            }
            (_, Some(so_far)) => (so_far.max(FIRST_OF_A_STREAM), false),
            (_, None) => (0, true),
        }
    }

    /// The next partition, of about `size` bytes, and whether it is the last. It stays where it is until
    /// [`Feed::retire`] or [`Feed::rewind`].
    pub fn read(&mut self, device: &Arc<Device>, size: usize) -> Result<(&[u8], bool)> {
        let least = if self.utf16.is_some() { 4 } else { 1 };
        let size = size.max(least).min(self.held.len().saturating_add(self.unread().0));
        let mut pinned = Pinned::new(device, size)?;
        let held = self.held.len().min(size);
        let filled =
            self.held.read_exact(&mut pinned[..held]).and_then(|()| self.fill(&mut pinned[held..size]));
        let mut len = held + filled.map_err(Error::cannot_read)?;
        let last = self.held.is_empty() && self.unread() == (0, true);
        if let Some(endian) = self.utf16.filter(|_| !last) {
            let whole = whole_characters(&pinned[..len], endian);
            self.hold(&pinned[whole..len]);
            len = whole;
        }
        Ok((&self.staged.push_back_mut(Staged { pinned, len }).pinned[..len], last))
    }

    fn hold(&mut self, bytes: &[u8]) {
        self.held.extend(bytes);
        self.held.rotate_right(bytes.len());
    }

    /// Fills `buffer` unless a stream ends, and returns how many bytes that took.
    fn fill(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let share = buffer.len().div_ceil(self.threads).max(SHARE);
        if let Bytes::Stored(file, range) = &mut self.bytes
            && buffer.len() > share
        {
            let (file, offsets) = (&**file, (range.start..).step_by(share));
            range.start += buffer.len() as u64;
            return std::thread::scope(|scope| {
                let start = |(part, offset)| {
                    std::thread::Builder::new().spawn_scoped(scope, move || file.read_at(part, offset))
                };
                let len = buffer.len();
                for reader in buffer.chunks_mut(share).zip(offsets).map(start).collect::<Vec<_>>() {
                    reader?.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
                }
                Ok(len)
            });
        }
        let mut len = 0;
        while len < buffer.len() && self.streamed.is_some() {
            match self.bytes.read(&mut buffer[len..]) {
                Ok(0) => self.streamed = None,
                Ok(count) => len += count,
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
        self.streamed = self.streamed.map(|so_far| so_far.saturating_add(len));
        Ok(len)
    }

    /// The oldest partition is parsed.
    pub fn retire(&mut self) {
        self.staged.pop_front();
    }

    /// Goes back to the start of the oldest partition, and returns the size of the largest since.
    pub fn rewind(&mut self) -> Option<usize> {
        let largest = self.staged.iter().map(|staged| staged.len).max();
        while let Some(Staged { pinned, len }) = self.staged.pop_back() {
            self.hold(&pinned[..len]);
        }
        largest
    }
}

/// The length of `bytes` without half a code unit or half a surrogate pair at the end.
fn whole_characters(bytes: &[u8], endian: Endian) -> usize {
    let units = bytes.as_chunks::<2>().0;
    let high_byte = units.last().map(|unit| unit[usize::from(endian == Endian::Little)]);
    2 * (units.len() - usize::from(matches!(high_byte, Some(0xd8..=0xdb))))
}
