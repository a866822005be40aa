//! A local file, which has to stay the same from its first read to its last.
//!
//! One that only grows is read to its first length. The file system's record tells of all other changes
//! but two: a file that was rewritten and is now longer, and one that was rewritten within a tick of its
//! clock. A checksum of some places in the file, its first end among them, tells of those.

use std::fs::{File, Metadata};
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, OnceLock};
use std::time::{Duration, SystemTime};

use super::Store;
use crate::workers::lock;
use crate::{Error, Result};

/// The places that go into a checksum, and the bytes of each.
const PROBES: u64 = 8;
const PROBE: usize = 1 << 10;
/// The coarsest clock that a file system has.
const TICK: Duration = Duration::from_secs(2);
/// An append sets a file's time before its length. This is how long the length may take to follow.
const APPENDING: Duration = Duration::from_millis(100);

/// What the file system records of a file.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Stamp {
    /// The device and the inode, where the system has them.
    identity: (u64, u64),
    len: u64,
    modified: Option<SystemTime>,
    /// The time of the last change of any kind, which a program cannot set back.
    changed: (i64, i64),
}

impl From<Metadata> for Stamp {
    fn from(metadata: Metadata) -> Self {
        #[cfg(unix)]
        let (identity, changed) = {
            use std::os::unix::fs::MetadataExt;
            ((metadata.dev(), metadata.ino()), (metadata.ctime(), metadata.ctime_nsec()))
        };
        #[cfg(not(unix))]
        let (identity, changed) = Default::default();
        Self { identity, len: metadata.len(), modified: metadata.modified().ok(), changed }
    }
}

/// A file as it was at its first read.
#[derive(Clone, Copy)]
struct Version {
    stamp: Stamp,
    checksum: u32,
    /// It was so new that another write could leave its stamp as it is.
    is_fresh: bool,
}

pub(super) struct LocalFile {
    pub path: PathBuf,
    first: OnceLock<Version>,
}

impl LocalFile {
    pub fn new(path: PathBuf) -> Self {
        Self { path, first: OnceLock::new() }
    }

    pub fn open(&self) -> Result<Arc<dyn Store>> {
        let file = File::open(&self.path).map_err(Error::cannot_open)?;
        self.watch(file).map(|file| Arc::new(file) as _).map_err(Error::cannot_read)
    }

    fn watch(&self, file: File) -> io::Result<OpenFile> {
        let stamp = Stamp::from(file.metadata()?);
        let Some(&first) = self.first.get() else {
            let age = stamp.modified.and_then(|modified| modified.elapsed().ok());
            let is_fresh = age.is_none_or(|age| age < TICK);
            let version = Version { stamp, checksum: checksum(&file, stamp.len)?, is_fresh };
            let first = *self.first.get_or_init(|| version);
            return Ok(OpenFile { file, first, checked: Mutex::new(first.stamp) });
        };
        let file = OpenFile { file, first, checked: Mutex::new(stamp) };
        if stamp != first.stamp || first.is_fresh {
            file.compare(stamp)?;
        }
        Ok(file)
    }
}

/// Opens at the first read. Opening a named pipe waits for its writer, who may be busy with an earlier one.
pub(super) struct Unopened {
    pub path: PathBuf,
    pub file: Option<File>,
}

impl Read for Unopened {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match &mut self.file {
            Some(file) => file.read(buffer),
            None => self.file.insert(File::open(&self.path)?).read(buffer),
        }
    }
}

struct OpenFile {
    file: File,
    first: Version,
    /// The last stamp under which the file was found unchanged.
    checked: Mutex<Stamp>,
}

impl OpenFile {
    /// Fails unless the file, which has this stamp now, still holds its first bytes.
    fn compare(&self, stamp: Stamp) -> io::Result<()> {
        let first = self.first.stamp;
        if stamp.identity != first.identity {
            return Err(changed("replaced"));
        }
        if stamp.len < first.len {
            return Err(shrank());
        }
        if stamp.len == first.len && stamp.modified != first.modified {
            std::thread::sleep(APPENDING);
            if self.file.metadata()?.len() <= first.len {
                return Err(changed("rewritten"));
            }
        }
        if checksum(&self.file, first.len)? == self.first.checksum {
            Ok(())
        } else {
            Err(changed("rewritten"))
        }
    }
}

impl Store for OpenFile {
    fn len(&self) -> u64 {
        self.first.stamp.len
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        read_exact_at(&self.file, buffer, offset)?;
        let stamp = Stamp::from(self.file.metadata()?);
        let mut checked = lock(&self.checked);
        if stamp != *checked {
            self.compare(stamp)?;
            *checked = stamp;
        }
        Ok(())
    }
}

/// Covers the first `len` bytes of a short file, and of a longer one places from their start to their end.
fn checksum(file: &File, len: u64) -> io::Result<u32> {
    let (mut sum, mut probes) = (flate2::Crc::new(), [0; PROBES as usize * PROBE]);
    let probes = &mut probes[..len.min(PROBES * PROBE as u64) as usize];
    if probes.len() as u64 == len {
        read_exact_at(file, probes, 0)?;
    } else {
        let last = len - PROBE as u64;
        for (probe, before_last) in probes.chunks_mut(PROBE).zip((0..PROBES).rev()) {
            read_exact_at(file, probe, last - last / (PROBES - 1) * before_last)?;
        }
    }
    sum.update(probes);
    Ok(sum.sum())
}

fn changed(how: &str) -> io::Error {
    io::Error::other(format!("the file changed while it was read: it was {how}"))
}

pub(super) fn shrank() -> io::Error {
    io::Error::new(io::ErrorKind::UnexpectedEof, "the file changed while it was read: it shrank")
}

pub(crate) fn read_exact_at(file: &File, mut buffer: &mut [u8], mut offset: u64) -> io::Result<()> {
    while !buffer.is_empty() {
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(file, buffer, offset);
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(file, buffer, offset);
        match read {
            Ok(0) => return Err(shrank()),
            Ok(count) => (buffer, offset) = (&mut buffer[count..], offset + count as u64),
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(())
}
