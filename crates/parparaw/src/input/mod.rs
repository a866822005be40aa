//! From a file, a pipe or bytes in memory to text. Nothing here knows of tables.
//!
//! Every pass opens the input anew and stacks the same steps on it: decompress, drop the byte-order mark,
//! and decode. What each step does is found out once, as a [`Storage`]. A step that is not needed is left
//! out, so a plain file reaches the engine as a range that its workers read in parallel.

mod binary;
mod body;
mod codec;
mod compression;
mod decode;
mod encoding;
mod file;
mod lines;
mod origin;
mod sample;
mod seekable;
mod spool;
mod storage;
mod zip;

pub(crate) use body::{Body, Bytes, InMemory, Store};
pub(crate) use codec::{Blocks, Unpacker};
pub(crate) use decode::{CodePage, Coding, Endian, decode_utf16};
pub(crate) use encoding::{for_label, is_utf8};
#[cfg(feature = "remote")]
pub(crate) use file::read_exact_at;
pub(crate) use lines::{LineCounter, Numbering};
pub(crate) use origin::{Input, Opened, Partition};
pub(crate) use sample::Sample;
pub(crate) use seekable::{RangedText, Seekable};
pub(crate) use storage::Storage;
