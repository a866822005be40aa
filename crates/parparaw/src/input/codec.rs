//! Compressed input, which is known by its first bytes.

use std::fmt;
use std::io::{self, BufReader, Read};

use crate::Error;

/// Lets zstd use the largest window that `zstd --long` writes. Memory is taken only as a stream asks.
const ZSTD_WINDOW_LOG: u32 = if usize::BITS > 32 { 31 } else { 30 };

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

    /// Reads all members or frames of `packed`.
    pub fn reader(self, packed: Box<dyn Read + Send>) -> io::Result<Box<dyn Read + Send>> {
        // The decoders pass on their source's errors among their own, so those are marked as ours first.
        let packed = MapError(packed, Error::cannot_read);
        let packed = BufReader::with_capacity(64 << 10, packed);
        let unpacked: Box<dyn Read + Send> = match self {
            Self::Gzip => Box::new(flate2::bufread::MultiGzDecoder::new(packed)),
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(packed)?;
                decoder.window_log_max(ZSTD_WINDOW_LOG)?;
                Box::new(decoder)
            }
        };
        Ok(Box::new(MapError(unpacked, move |error| self.blame(error))))
    }

    fn blame(self, error: io::Error) -> Error {
        error.downcast().unwrap_or_else(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::data(format!("the {self} stream is cut short")),
            _ => Error::data(format!("the {self} stream is damaged: {error}")),
        })
    }
}

impl fmt::Display for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Gzip => "gzip",
            Self::Zstd => "zstd",
        })
    }
}

/// A reader whose failures carry one of our errors.
struct MapError<F>(Box<dyn Read + Send>, F);

impl<F: Fn(io::Error) -> Error> Read for MapError<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match self.0.read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                read => return read.map_err(|error| io::Error::other(self.1(error))),
            }
        }
    }
}
