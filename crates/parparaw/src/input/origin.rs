//! Where an input's bytes are, and how each kind is opened for another pass.

use std::fs::{File, Metadata};
use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::file::{LocalFile, Unopened};
use super::spool::Spool;
use super::zip::{self, Member};
use super::{Bytes, InMemory, Seekable, Store};
use crate::{Error, Result};

/// What a zip directory claims is only checked at a member's end, so no more than this is believed before.
const MOST_CLAIMED: u64 = 1 << 40;

/// One input, which can be read again and again.
#[derive(Clone)]
pub(crate) struct Input {
    /// The name for messages.
    pub name: String,
    /// What the folders that it was found in say of all its rows.
    pub partitions: Vec<Partition>,
    origin: Origin,
}

/// A folder named `key=value`.
#[derive(Clone)]
pub(crate) struct Partition {
    pub key: String,
    pub value: Option<String>,
}

#[derive(Clone)]
enum Origin {
    /// A file is open only while it is read, so there can be thousands.
    File(Arc<LocalFile>),
    Member(Arc<Input>, Member),
    Open(Opened),
}

/// An input's bytes as they are stored.
#[derive(Clone)]
pub(crate) enum Opened {
    Stored(Arc<dyn Store>),
    /// A member, and the zip archive that holds it.
    Member(Member, Arc<dyn Store>),
    Pipe(Spool),
    Seekable(Seekable),
}

impl Input {
    fn new(name: String, origin: Origin) -> Self {
        Self { name, partitions: Vec::new(), origin }
    }

    pub fn stored(name: String, store: Arc<dyn Store>) -> Self {
        Self::new(name, Origin::Open(Opened::Stored(store)))
    }

    pub fn seekable(name: String, file: Seekable) -> Self {
        Self::new(name, Origin::Open(Opened::Seekable(file)))
    }

    /// What is read is kept for later passes: a little in memory, and the rest in an unnamed file in `spool`.
    pub fn pipe(name: String, stream: Box<dyn Read + Send>, spool: Option<&Path>) -> Self {
        Self::new(name, Origin::Open(Opened::Pipe(Spool::new(stream, spool))))
    }

    /// Anything that a path leads to, but a folder.
    pub fn file(name: String, path: PathBuf, metadata: &Metadata, spool: Option<&Path>) -> Self {
        // Files that the kernel makes up as they are read claim to be empty, and reading may use them up.
        let is_made_up = || path.starts_with("/proc") || path.starts_with("/sys");
        let is_empty =
            || File::open(&path).and_then(|mut file| file.read(&mut [0])).is_ok_and(|len| len == 0);
        if metadata.is_file() && metadata.len() > 0 {
            Self::new(name, Origin::File(Arc::new(LocalFile::new(path))))
        } else if metadata.is_file() && !is_made_up() && is_empty() {
            Self::stored(name, Arc::new(InMemory([])))
        } else {
            Self::pipe(name, Box::new(Unopened { path, file: None }), spool)
        }
    }

    /// The local file that holds it.
    pub fn path(&self) -> Option<&Path> {
        match &self.origin {
            Origin::File(file) => Some(&file.path),
            Origin::Member(archive, _) => archive.path(),
            Origin::Open(_) => None,
        }
    }

    pub fn open(&self) -> Result<Opened> {
        match &self.origin {
            Origin::File(file) => file.open().map(Opened::Stored),
            Origin::Member(archive, member) => Ok(Opened::Member(member.clone(), archive.store()?)),
            Origin::Open(opened) => Ok(opened.clone()),
        }
    }

    /// The bytes for reading at any offset. A pipe is read to its end for that.
    pub fn store(&self) -> Result<Arc<dyn Store>> {
        match self.open()? {
            Opened::Stored(store) => Ok(store),
            Opened::Pipe(spool) => spool.into_store().map_err(Error::cannot_read),
            Opened::Member(..) | Opened::Seekable(_) => {
                Err(Error::data("it can only be read from its start"))
            }
        }
    }

    /// Whether it is a zip archive whose members can be read.
    pub fn is_zip(&self) -> Result<bool> {
        let mut head = Vec::with_capacity(4);
        let read = match &self.origin {
            Origin::File(file) => {
                File::open(&file.path).map_err(Error::cannot_open)?.take(4).read_to_end(&mut head)
            }
            Origin::Member(..) | Origin::Open(Opened::Seekable(_)) => return Ok(false),
            Origin::Open(opened) => opened.bytes(true)?.take(4).read_to_end(&mut head),
        };
        read.map(|_| zip::SIGNATURES.contains(&&*head)).map_err(Error::cannot_read)
    }

    /// The files in a zip archive, each with its name there.
    pub fn members(&self) -> Result<Vec<(String, Self)>> {
        let archive = Arc::new(self.clone());
        let input = |(name, member): (String, Member)| {
            let (partitions, origin) =
                (self.partitions.clone(), Origin::Member(Arc::clone(&archive), member));
            let input = Self { name: format!("{}/{name}", self.name), partitions, origin };
            (name, input)
        };
        Ok(zip::directory(&self.store()?)?.into_iter().map(input).collect())
    }

    /// Whether it is a pipe or a reader, which has to be spooled to be read again.
    pub fn is_pipe(&self) -> bool {
        matches!(self.origin, Origin::Open(Opened::Pipe(_)))
    }

    /// Whether a read waits for someone else, and so may take any time.
    pub fn may_block(&self) -> bool {
        matches!(self.origin, Origin::Open(Opened::Pipe(_) | Opened::Seekable(_)))
    }
}

impl Opened {
    /// The number of bytes, unless they are a stream.
    pub fn len(&self) -> Option<u64> {
        match self {
            Self::Stored(store) => Some(store.len()),
            Self::Member(member, _) => Some(member.len.min(MOST_CLAIMED)),
            Self::Seekable(file) => Some(file.len()),
            Self::Pipe(_) => None,
        }
    }

    /// The bytes from their start. Without `again`, a pipe cannot be read another time.
    pub(super) fn bytes(&self, again: bool) -> Result<Bytes> {
        Ok(match self {
            Self::Stored(store) => Bytes::Stored(Arc::clone(store), 0..store.len()),
            Self::Member(member, archive) => Bytes::Stream(member.reader(archive)?),
            Self::Seekable(file) => Bytes::Stream(Box::new(file.clone())),
            Self::Pipe(spool) => Bytes::Stream(spool.reader(again)),
        })
    }
}
