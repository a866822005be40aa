//! From a file, a pipe or bytes in memory to text. Nothing here knows of tables.
//!
//! Every pass opens the input anew and stacks the same steps on it: decompress, drop the byte-order mark,
//! and decode. What each step does is found out once, as a [`Storage`]. A step that is not needed is left
//! out, so a plain file reaches the engine as a range that its workers read in parallel.

mod binary;
mod body;
mod codec;
mod decode;
mod encoding;
mod file;
mod lines;
mod sample;
mod seekable;
mod source;
mod spool;
mod storage;

use std::sync::Arc;

pub(crate) use body::{Body, Bytes, Store};
pub(crate) use codec::{Blocks, Unpacker};
pub(crate) use decode::{CodePage, Coding, Endian, decode_utf16};
pub(crate) use encoding::{for_label, is_utf8};
use file::LocalFile;
pub(crate) use lines::{LineCounter, Numbering};
pub(crate) use sample::Sample;
pub(crate) use seekable::RangedText;
use seekable::Seekable;
pub use source::Source;
use spool::Spool;
pub(crate) use storage::Storage;

use crate::Result;

/// One input, which can be read again and again.
pub(crate) struct Input {
    /// The name for messages.
    pub name: String,
    origin: Origin,
}

enum Origin {
    /// A file is open only while it is read, so there can be thousands.
    File(LocalFile),
    Open(Opened),
}

/// An input's bytes as they are stored.
#[derive(Clone)]
pub(crate) enum Opened {
    Stored(Arc<dyn Store>),
    Pipe(Spool),
    Seekable(Seekable),
}

impl Input {
    pub fn open(&self) -> Result<Opened> {
        match &self.origin {
            Origin::File(file) => file.open().map(Opened::Stored),
            Origin::Open(opened) => Ok(opened.clone()),
        }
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
        if let Self::Stored(store) = self { Some(store.len()) } else { None }
    }

    /// The bytes from their start. Without `again`, a pipe cannot be read another time.
    fn bytes(&self, again: bool) -> Bytes {
        match self {
            Self::Stored(store) => Bytes::Stored(Arc::clone(store), 0..store.len()),
            Self::Seekable(file) => Bytes::Stream(Box::new(file.clone())),
            Self::Pipe(spool) => Bytes::Stream(spool.reader(again)),
        }
    }
}
