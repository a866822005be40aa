//! The kinds of compressed input, each of which is known by its first bytes.

use std::fmt;
use std::io::{self, Read};

use bzip2::bufread::MultiBzDecoder;
use liblzma::bufread::XzDecoder;
use liblzma::stream::{CONCATENATED, Stream};

use super::codec::{Codec, Packed, blame};
use super::{Bytes, Unpacker};
use crate::{Error, Result};

/// The most memory that an xz stream may ask for. `xz -9` needs 65 MiB.
const XZ_MEMORY: u64 = 257 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Compression {
    /// One whose members or frames may be inflated side by side.
    Framed(Codec),
    Bzip2,
    Xz,
}

impl Compression {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            // A block, or the end of an empty stream.
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P\x90") =>
            {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            _ => Codec::of(head).map(Self::Framed),
        }
    }

    /// The bytes of all streams in `packed`.
    pub fn unpack(self, packed: Box<dyn Read + Send>) -> Result<Bytes> {
        let decoder: Box<dyn Read + Send> = match self {
            Self::Framed(codec) => return Ok(Bytes::Packed(Box::new(Unpacker::new(codec, packed)))),
            Self::Bzip2 => Box::new(MultiBzDecoder::new(Packed::new(packed))),
            Self::Xz => {
                let stream = Stream::new_stream_decoder(XZ_MEMORY, CONCATENATED);
                let stream = stream.map_err(|error| Error::cannot_allocate(error.into()))?;
                Box::new(XzDecoder::new_stream(Packed::new(packed), stream))
            }
        };
        Ok(Bytes::Stream(Box::new(Decoder(self, decoder))))
    }
}

impl fmt::Display for Compression {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Framed(codec) => codec.fmt(f),
            Self::Bzip2 => f.write_str("bzip2"),
            Self::Xz => f.write_str("xz"),
        }
    }
}

/// A library's decoder, with its errors in our words.
struct Decoder(Compression, Box<dyn Read + Send>);

impl Read for Decoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if buffer.is_empty() {
            return Ok(0);
        }
        self.1.read(buffer).map_err(|error| match error.get_ref().and_then(|cause| cause.downcast_ref()) {
            Some(liblzma::stream::Error::MemLimit) => io::Error::other(Error::data(
                "the xz stream has a dictionary of more than 256 MiB; decompress it into a pipe",
            )),
            _ => blame(&format!("the {} stream", self.0), error),
        })
    }
}
