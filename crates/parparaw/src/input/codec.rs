//! Input that is compressed with gzip or zstd.
//!
//! It is a series of gzip members or zstd frames. One that tells both its sizes up front is a *block*, as
//! bgzip and many zstd writers make them. Blocks are cut out in order and inflated side by side.

use std::fmt;
use std::io::{self, BufRead, Read};

use flate2::bufread::{GzDecoder, MultiGzDecoder};
use zstd::stream::raw::{DParameter, Decoder, Operation};
use zstd::zstd_safe;

use crate::Error;

/// Lets zstd use the largest window that `zstd --long` writes. Memory is taken only as a stream asks.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };
/// The bytes that tell a block's size in either codec.
const HEADER: usize = 18;
/// The compressed bytes that are read at a time, at first and at most. Detection needs only the first few.
const READ_SIZES: (usize, usize) = (16 << 10, 128 << 10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Codec {
    Gzip,
    Zstd,
}

impl Codec {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            // A frame, or the skippable frame with which parallel compressors start.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn blame(self, error: io::Error) -> io::Error {
        blame(&format!("the {self} stream"), error)
    }
}

/// Words a decoder's error about its `subject`. One of the source's, which the decoders pass on, is ours already.
pub(super) fn blame(subject: &str, error: io::Error) -> io::Error {
    io::Error::other(error.downcast().unwrap_or_else(|error| match error.kind() {
        io::ErrorKind::UnexpectedEof => Error::data(format!("{subject} is cut short")),
        _ => Error::data(format!("{subject} is damaged: {error}")),
    }))
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        })
    }
}

/// Compressed bytes, with a look ahead of any length.
pub(super) struct Packed {
    source: Box<dyn Read + Send>,
    /// The bytes from `at` on have been read and not used.
    buffer: Vec<u8>,
    at: usize,
}

impl Packed {
    pub fn new(source: Box<dyn Read + Send>) -> Self {
        Self { source, buffer: Vec::new(), at: 0 }
    }

    /// At least `len` of the next bytes, unless the source ends sooner.
    fn peek(&mut self, len: usize) -> io::Result<&[u8]> {
        while self.buffer.len() - self.at < len {
            let size = (2 * self.buffer.len()).clamp(READ_SIZES.0, READ_SIZES.1);
            self.buffer.drain(..std::mem::take(&mut self.at));
            let known = self.buffer.len();
            self.buffer.resize(known + size, 0);
            let read = self.source.read(&mut self.buffer[known..]);
            self.buffer.truncate(known + read.as_ref().map_or(0, |&count| count));
            match read {
                Ok(0) => break,
                Ok(_) => {}
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => return Err(io::Error::other(Error::cannot_read(error))),
            }
        }
        Ok(&self.buffer[self.at..])
    }

    /// The compressed and the inflated size of the gzip member that starts here, if bgzip has noted them.
    fn gzip_block(&mut self) -> io::Result<Option<(usize, usize)>> {
        let &[0x1f, 0x8b, 8, 4, _, _, _, _, _, _, 6, 0, b'B', b'C', 2, 0, low, high, ..] =
            self.peek(HEADER)?
        else {
            return Ok(None);
        };
        let len = usize::from(u16::from_le_bytes([low, high])) + 1;
        let trailer = self.peek(len)?.get(HEADER..len).and_then(<[u8]>::last_chunk);
        Ok(trailer.map(|&inflated| (len, u32::from_le_bytes(inflated) as usize)))
    }

    /// The same for a zstd frame of up to `most` bytes.
    fn zstd_block(&mut self, most: usize) -> io::Result<Option<(usize, usize)>> {
        let size = zstd_safe::get_frame_content_size(self.peek(HEADER)?).ok().flatten();
        let Some(size) = size.filter(|&size| size <= most as u64).map(|size| size as usize) else {
            return Ok(None);
        };
        let mut wanted = HEADER;
        loop {
            let next = self.peek(wanted)?;
            match zstd_safe::find_frame_compressed_size(next) {
                Ok(len) => return Ok(Some((len, size))),
                Err(_) if next.len() < wanted || next.len() > zstd_safe::compress_bound(size) => {
                    return Ok(None);
                }
                Err(_) => wanted = 2 * next.len(),
            }
        }
    }
}

impl Read for Packed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.peek(1)?.read(buffer).inspect(|&count| self.at += count)
    }
}

impl BufRead for Packed {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.peek(1)
    }

    fn consume(&mut self, count: usize) {
        self.at += count;
    }
}

/// Reads all members or frames.
pub(crate) struct Unpacker {
    codec: Codec,
    /// While a gzip member is read, its decoder has these.
    packed: Packed,
    gzip: Option<GzDecoder<Packed>>,
    zstd: Option<Decoder<'static>>,
    in_frame: bool,
}

impl Unpacker {
    pub(super) fn new(codec: Codec, packed: Box<dyn Read + Send>) -> Self {
        Self { codec, packed: Packed::new(packed), gzip: None, zstd: None, in_frame: false }
    }

    fn is_between_members(&self) -> bool {
        self.gzip.is_none() && !self.in_frame
    }

    /// Whether nothing is left.
    pub fn has_ended(&mut self) -> io::Result<bool> {
        if !self.is_between_members() {
            return Ok(false);
        }
        // Tapes and block devices pad a gzip file with zeros. Before more data, they are a hole in it.
        if self.codec == Codec::Gzip && self.packed.peek(1)?.first() == Some(&0) {
            while let padding @ [_, ..] = self.packed.peek(1)? {
                if padding.iter().any(|&byte| byte != 0) {
                    return Err(self
                        .codec
                        .blame(io::Error::other("zeros stand where a member should start")));
                }
                self.packed.at = self.packed.buffer.len();
            }
        }
        Ok(self.packed.peek(1)?.is_empty())
    }

    /// The compressed and the inflated size of what is next, if that is a block of up to `most` bytes.
    fn next_block(&mut self, most: usize) -> io::Result<Option<(usize, usize)>> {
        match self.codec {
            _ if !self.is_between_members() => Ok(None),
            Codec::Gzip => Ok(self.packed.gzip_block()?.filter(|&(_, size)| size <= most)),
            Codec::Zstd => self.packed.zstd_block(most),
        }
    }

    /// As `read`, but it also gives nothing where a block of up to `most` bytes is next.
    pub fn read_up_to_block(&mut self, buffer: &mut [u8], most: Option<usize>) -> io::Result<usize> {
        while !buffer.is_empty() && !self.has_ended()? {
            if most.map(|most| self.next_block(most)).transpose()?.flatten().is_some() {
                break;
            }
            let read = match self.codec {
                Codec::Gzip => self.read_member(buffer),
                Codec::Zstd => self.read_frame(buffer),
            };
            match read.map_err(|error| self.codec.blame(error))? {
                0 => {}
                count => return Ok(count),
            }
        }
        Ok(0)
    }

    /// Cuts out the blocks that are next, until they inflate to `wanted` bytes, and never to more than `most`.
    pub fn take_blocks(&mut self, wanted: usize, most: usize) -> io::Result<Blocks> {
        let mut blocks = Blocks { codec: self.codec, packed: Vec::new(), len: 0 };
        while blocks.len.max(blocks.packed.len()) < wanted
            && let Some((len, size)) = self.next_block(most - blocks.len)?
        {
            blocks.packed.extend_from_slice(&self.packed.peek(len)?[..len]);
            blocks.len += size;
            self.packed.consume(len);
        }
        Ok(blocks)
    }

    /// Gives nothing at the end of the member.
    fn read_member(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let lend = || GzDecoder::new(std::mem::replace(&mut self.packed, Packed::new(Box::new(io::empty()))));
        let count = self.gzip.get_or_insert_with(lend).read(buffer)?;
        if let Some(decoder) = self.gzip.take_if(|_| count == 0) {
            self.packed = decoder.into_inner();
        }
        Ok(count)
    }

    /// Takes one step, which may give nothing.
    fn read_frame(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let decoder = match &mut self.zstd {
            Some(decoder) => decoder,
            missing => {
                let decoder = missing.insert(Decoder::new()?);
                decoder.set_parameter(DParameter::WindowLogMax(ZSTD_WINDOW_LOG))?;
                decoder
            }
        };
        let next = self.packed.peek(1)?;
        let (has_ended, step) = (next.is_empty(), decoder.run_on_buffers(next, buffer)?);
        self.packed.consume(step.bytes_read);
        self.in_frame = step.remaining > 0;
        if has_ended && self.in_frame && step.bytes_written == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        Ok(step.bytes_written)
    }
}

impl Read for Unpacker {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.read_up_to_block(buffer, None)
    }
}

/// Whole members or frames, which any thread can inflate.
pub(crate) struct Blocks {
    codec: Codec,
    packed: Vec<u8>,
    /// The bytes that they claim to hold.
    pub len: usize,
}

impl Blocks {
    /// Fills `text`, which has their length.
    pub fn inflate(&self, text: &mut [u8]) -> io::Result<()> {
        let fits = match self.codec {
            _ if self.packed.is_empty() => Ok(true),
            Codec::Gzip => {
                let mut decoder = MultiGzDecoder::new(&self.packed[..]);
                decoder.read_exact(text).and_then(|()| decoder.read(&mut [0])).map(|more| more == 0)
            }
            Codec::Zstd => zstd::bulk::decompress_to_buffer(&self.packed, text).map(|len| len == self.len),
        };
        match fits {
            Ok(true) => Ok(()),
            Ok(false) => {
                Err(self.codec.blame(io::Error::other("a block does not have the size that it claims")))
            }
            Err(error) => Err(self.codec.blame(error)),
        }
    }
}
