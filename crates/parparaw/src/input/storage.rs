//! How an input's text is stored: its compression and its encoding.

use std::io::Read;

use encoding_rs::Encoding;

use super::compression::Compression;
use super::encoding::{self, Basis, Charset};
use super::{Body, Bytes, Coding, Opened, RangedText, decode};
use crate::{Error, Note, Result};

/// The bytes that tell what kind of file an input is.
const HEAD: usize = 8 << 10;

#[derive(Clone, Copy)]
pub(crate) struct Storage {
    codec: Option<Compression>,
    charset: Charset,
}

fn unpacked(input: &Opened, codec: Option<Compression>, again: bool) -> Result<Bytes> {
    match codec {
        Some(codec) => codec.unpack(input.bytes(again)?.into_reader()),
        None => input.bytes(again),
    }
}

impl Storage {
    /// What the first bytes say, and the encoding that the user has `named`.
    pub fn of(input: &Opened, named: Option<&'static Encoding>) -> Result<Self> {
        let head = |codec| {
            let mut head = Vec::with_capacity(HEAD);
            let read = unpacked(input, codec, true)?.take(HEAD as u64).read_to_end(&mut head);
            read.map(|_| head).map_err(Error::cannot_read)
        };
        let stored = head(None)?;
        let codec = Compression::of(&stored);
        let head = if codec.is_some() { head(codec)? } else { stored };
        Ok(Self { codec, charset: Charset::of(&head, named)? })
    }

    /// The same in a legacy encoding, if UTF-8 was only assumed and the first `lookahead` bytes speak for one.
    pub fn in_legacy_encoding(self, input: &Opened, lookahead: u64) -> Result<Option<Self>> {
        if !self.is_assumed() {
            return Ok(None);
        }
        let legacy = encoding::guess_legacy(unpacked(input, self.codec, true)?.take(lookahead))?;
        Ok(legacy.map(|encoding| self.guessed_as(encoding)))
    }

    pub fn guessed_as(self, encoding: &'static Encoding) -> Self {
        Self { charset: Charset { encoding, basis: Basis::Detected, ..self.charset }, ..self }
    }

    /// Whether it is UTF-8 only since nothing has spoken against that.
    pub fn is_assumed(self) -> bool {
        self.charset.basis == Basis::Assumed
    }

    pub fn is_guessed_legacy(self) -> bool {
        self.charset.basis == Basis::Detected && self.charset.is_legacy()
    }

    /// `None` for an encoding in which a character cannot be found from its middle.
    fn coding(self) -> Option<Coding> {
        let encoding = self.charset.encoding;
        match self.charset.utf16() {
            Some(endian) => Some(Coding::Utf16(endian)),
            None if self.charset.is_legacy() => {
                encoding.is_single_byte().then_some(Coding::SingleByte(encoding))
            }
            None => Some(Coding::Utf8),
        }
    }

    /// All the text. Without `again`, a pipe cannot be read another time.
    pub fn text(self, input: &Opened, again: bool) -> Result<Body> {
        let mut bytes = unpacked(input, self.codec, again)?;
        bytes.skip(self.charset.mark as u64)?;
        Ok(match self.coding() {
            Some(coding) => Body { coding, ..Body::new(bytes) },
            None => {
                Body::new(Bytes::Stream(decode::legacy_reader(bytes.into_reader(), self.charset.encoding)))
            }
        })
    }

    /// The text from an offset in the bytes of [`Storage::text`], or why it cannot be read in ranges.
    pub fn ranged(self, input: &Opened, offset: u64) -> Result<RangedText, String> {
        let start = self.charset.mark as u64 + offset;
        match (input, self.coding()) {
            _ if self.is_compressed() => Err("it is compressed".into()),
            (_, None) => Err(format!("a character in {} cannot be found from its middle", self.encoding())),
            (Opened::Seekable(file), Some(coding)) => Ok(RangedText { file: file.clone(), coding, start }),
            _ => Err("it is a stream".into()),
        }
    }

    pub fn is_compressed(self) -> bool {
        self.codec.is_some()
    }

    pub fn is_utf16(self) -> bool {
        self.charset.utf16().is_some()
    }

    /// The name of the encoding, such as `UTF-8`.
    pub fn encoding(self) -> &'static str {
        self.charset.encoding.name()
    }

    pub fn notes(self) -> impl Iterator<Item = Note> {
        self.codec
            .map(|codec| Note(format!("decompressed as {codec}")))
            .into_iter()
            .chain(self.charset.note())
    }
}
