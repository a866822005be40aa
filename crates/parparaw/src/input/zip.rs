//! The directory of a zip archive, and the bytes of a member.
//!
//! The `zip` crate reads the directory. Its readers borrow the archive, so members are inflated here, each on
//! the thread that wants it.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;
use std::sync::Arc;

use ::zip::result::ZipError;
use ::zip::{CompressionMethod, ZipArchive};
use deflate64::Deflate64Decoder;
use flate2::Crc;
use flate2::bufread::DeflateDecoder;

use super::codec::{Codec, Packed, blame};
use super::compression::Compression;
use super::{Bytes, Store, binary};
use crate::error::quoted;
use crate::{Error, Result};

/// How an archive starts: with a member, or with the end of an empty directory.
pub(super) const SIGNATURES: [&[u8]; 2] = [b"PK\x03\x04", b"PK\x05\x06"];

/// A member as the directory has it.
#[derive(Clone)]
pub(crate) struct Member {
    range: Range<u64>,
    method: CompressionMethod,
    checksum: u32,
    pub(super) len: u64,
    /// Why it cannot be read, which matters only if it is picked.
    obstacle: Option<&'static str>,
}

fn damaged(error: ZipError) -> Error {
    let reason = match error {
        ZipError::Io(error) => match error.downcast() {
            Ok(ours) => return ours,
            Err(error) => error.to_string(),
        },
        other => other.to_string(),
    };
    // Some reasons name the crate's own types.
    broken(if reason.contains("::") { "a header is incomplete" } else { &reason })
}

fn broken(reason: &str) -> Error {
    Error::data(format!("the zip archive is damaged or cut short: {reason}"))
}

/// What stands at the start of a header of the directory, or of one before a member's bytes.
struct Header {
    name: Vec<u8>,
    /// The offset of what follows it.
    end: u64,
}

impl Header {
    /// The length of its fixed part, and where that has the lengths of the name and of what follows it.
    const IN_DIRECTORY: (usize, Range<usize>) = (46, 28..34);
    const OF_MEMBER: (usize, Range<usize>) = (30, 26..30);

    fn read(archive: &Arc<dyn Store>, start: u64, (fixed, lengths): (usize, Range<usize>)) -> Result<Self> {
        let head = bytes_at(archive, start, fixed)?;
        let lengths = head.get(lengths).ok_or_else(|| broken("a header is incomplete"))?.as_chunks().0;
        let mut lengths = lengths.iter().map(|&bytes| usize::from(u16::from_le_bytes(bytes)));
        let name = bytes_at(archive, start + fixed as u64, lengths.next().unwrap_or(0))?;
        Ok(Self { end: start + (fixed + name.len() + lengths.sum::<usize>()) as u64, name })
    }

    /// Some programs write the two copies of a name in unlike encodings, or with unlike slashes.
    fn contradicts(&self, other: &Self) -> bool {
        let [one, other] = [self, other].map(|header| header.name.split(|byte| b"/\\".contains(byte)));
        one.clone().chain(other.clone()).all(<[u8]>::is_ascii) && one.ne(other)
    }
}

/// Up to `len` bytes.
fn bytes_at(archive: &Arc<dyn Store>, position: u64, len: usize) -> Result<Vec<u8>> {
    let (cursor, mut bytes) = (Cursor { store: Arc::clone(archive), position }, Vec::with_capacity(len));
    cursor.take(len as u64).read_to_end(&mut bytes).map_err(|error| damaged(error.into()))?;
    Ok(bytes)
}

/// The members that are not folders, with their names.
pub(super) fn directory(archive: &Arc<dyn Store>) -> Result<Vec<(String, Member)>> {
    let (head, cursor) = (bytes_at(archive, 0, 8 << 10)?, Cursor { store: Arc::clone(archive), position: 0 });
    let mut zip = ZipArchive::new(BufReader::new(cursor))
        .map_err(|error| binary::workbook_in(&head).unwrap_or_else(|| damaged(error)))?;
    if let Some(error) = binary::document_of(|name| zip.index_for_name(name).is_some()) {
        return Err(error);
    }
    if zip.has_duplicate_names() {
        return Err(Error::data(
            "two members of the zip archive have one name; unpack the one that is meant",
        ));
    }
    // The directory of a member that is an archive itself may be the last one left.
    if zip.offset() > 0 {
        return Err(broken("its last directory is that of another archive within it"));
    }
    let (mut members, mut directory_end) = (Vec::new(), zip.central_directory_start());
    for index in 0..zip.len() {
        let file = zip.by_index_raw(index).map_err(damaged)?;
        // No checksum covers a name, and a wrong one may keep its member from being picked.
        let listed = Header::read(archive, file.central_header_start(), Header::IN_DIRECTORY)?;
        if listed.contradicts(&Header::read(archive, file.header_start(), Header::OF_MEMBER)?) {
            return Err(broken(&format!("the member listed as {} has another name", quoted(&listed.name))));
        }
        directory_end = directory_end.max(listed.end);
        if file.is_dir() {
            continue;
        }
        // Many programs write UTF-8 without saying so.
        let name = match str::from_utf8(file.name_raw()) {
            Ok(name) => name.to_owned(),
            Err(_) => file.name().map_err(damaged)?.into_owned(),
        };
        let range = file.data_start().map(|start| start..start.saturating_add(file.compressed_size()));
        let Some(range) = range.filter(|range| range.end <= archive.len()) else {
            return Err(broken("a member reaches past its end"));
        };
        let obstacle = if file.encrypted() {
            Some("the zip member is encrypted; unpack it with its password first")
        } else {
            file.is_symlink().then_some("the zip member is a symbolic link; unpack the archive first")
        };
        let (method, checksum, len) = (file.compression(), file.crc32(), file.size());
        members.push((name, Member { range, method, checksum, len, obstacle }));
    }
    if bytes_at(archive, directory_end, 4)? == b"PK\x01\x02" {
        return Err(broken("its directory has more members than it counts"));
    }
    Ok(members)
}

impl Member {
    /// The bytes, which at their end are held to the directory's length and checksum.
    pub(super) fn reader(&self, archive: &Arc<dyn Store>) -> Result<Box<dyn Read + Send>> {
        if let Some(obstacle) = self.obstacle {
            return Err(Error::data(obstacle));
        }
        let stored = Bytes::Stored(Arc::clone(archive), self.range.clone()).into_reader();
        let bytes: Box<dyn Read + Send> = match self.method {
            CompressionMethod::STORE => Box::new(Packed::new(stored)),
            CompressionMethod::DEFLATE => Box::new(DeflateDecoder::new(Packed::new(stored))),
            CompressionMethod::DEFLATE64 => Box::new(Deflate64Decoder::with_buffer(Packed::new(stored))),
            CompressionMethod::BZIP2 => Compression::Bzip2.unpack(stored)?.into_reader(),
            CompressionMethod::XZ => Compression::Xz.unpack(stored)?.into_reader(),
            CompressionMethod::ZSTD => Compression::Framed(Codec::Zstd).unpack(stored)?.into_reader(),
            _ => {
                let message = "the zip member is compressed by a method that is not read; unpack it first";
                return Err(Error::data(message));
            }
        };
        Ok(Box::new(Checked { bytes, left: self.len, sum: Crc::new(), checksum: self.checksum }))
    }
}

struct Checked {
    bytes: Box<dyn Read + Send>,
    left: u64,
    sum: Crc,
    checksum: u32,
}

impl Checked {
    fn read_checked(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.bytes.read(buffer)?;
        self.sum.update(&buffer[..count]);
        let too_long = || io::Error::other("it is longer than the directory says");
        self.left = self.left.checked_sub(count as u64).ok_or_else(too_long)?;
        match count {
            0 if self.left > 0 => Err(io::ErrorKind::UnexpectedEof.into()),
            0 if self.sum.sum() != self.checksum => Err(io::Error::other("its checksum is wrong")),
            _ => Ok(count),
        }
    }
}

impl Read for Checked {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.read_checked(buffer).map_err(|error| blame("the zip member", error))
    }
}

/// Stored bytes as a file.
struct Cursor {
    store: Arc<dyn Store>,
    position: u64,
}

impl Read for Cursor {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let rest = self.position.min(self.store.len())..self.store.len();
        let count = Bytes::Stored(Arc::clone(&self.store), rest).read(buffer);
        let count = count.map_err(|error| io::Error::other(Error::cannot_read(error)))?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for Cursor {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
            SeekFrom::End(offset) => self.store.len().checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
