//! How an input's text becomes the bytes that the product is given.

use std::io::Write;

use flate2::{Compression, GzBuilder};

/// How an input's text is stored. The byte 0xFF stands for a lone surrogate in UTF-16, and text with other
/// stray bytes is stored as it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Encoding {
    /// UTF-8 without a byte-order mark.
    #[default]
    Utf8,
    /// UTF-8 with one.
    MarkedUtf8,
    /// Little-endian UTF-16 with one.
    MarkedUtf16Le,
    /// Big-endian UTF-16 without one.
    Utf16Be,
    /// For text that has only the characters of Latin-1.
    Windows1252,
    /// For text that has only ASCII and the letters from `А` to `я`.
    Windows1251,
}

impl Encoding {
    pub(crate) fn label(self) -> &'static str {
        match self {
            Self::Utf8 | Self::MarkedUtf8 => "utf-8",
            Self::MarkedUtf16Le => "utf-16le",
            Self::Utf16Be => "utf-16be",
            Self::Windows1252 => "windows-1252",
            Self::Windows1251 => "windows-1251",
        }
    }

    pub(crate) fn encode(self, text: &[u8]) -> Vec<u8> {
        let units = || {
            let pieces = text.split(|&byte| byte == 0xff).map(String::from_utf8_lossy);
            pieces.map(|piece| piece.encode_utf16().collect()).collect::<Vec<Vec<u16>>>().join(&0xd800)
        };
        let single_bytes = |shift: u16| {
            let byte = |unit: u16| u8::try_from(if unit < 0x80 { unit } else { unit - shift });
            units().into_iter().map(|unit| byte(unit).expect("a character of the code page")).collect()
        };
        match self {
            Self::Utf8 => text.to_vec(),
            Self::MarkedUtf8 => ["\u{feff}".as_bytes(), text].concat(),
            Self::MarkedUtf16Le => [0xfeff].into_iter().chain(units()).flat_map(u16::to_le_bytes).collect(),
            Self::Utf16Be => units().into_iter().flat_map(u16::to_be_bytes).collect(),
            Self::Windows1252 => single_bytes(0),
            Self::Windows1251 => single_bytes('А' as u16 - 0xc0),
        }
    }
}

/// A format of compressed files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Codec {
    /// Its pieces are members. One that tells its size is a block of bgzip.
    Gzip,
    /// Its pieces are frames, which may tell the size of their content.
    Zstd,
}

/// How an input is compressed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Packing {
    /// The format.
    pub codec: Codec,
    /// So many bytes are compressed at a time, wherever that cuts a record or a character.
    pub piece: usize,
    /// Whether the pieces tell their sizes, by turns.
    pub sized: &'static [bool],
    /// A last piece holds nothing, as bgzip's does.
    pub ends_empty: bool,
}

impl Packing {
    /// The most that bgzip puts in a block.
    pub const BGZIP_BLOCK: usize = 0xff00;

    pub(crate) fn compress(self, bytes: &[u8]) -> Vec<u8> {
        let last = (self.ends_empty || bytes.is_empty()).then_some(&[][..]);
        let pieces = bytes.chunks(self.piece).chain(last).zip(self.sized.iter().cycle());
        let compress = |(piece, &sized): (&[u8], &bool)| match self.codec {
            Codec::Gzip => gzip_member(piece, sized),
            Codec::Zstd if sized => zstd::bulk::compress(piece, 1),
            Codec::Zstd => unsized_frame(piece),
        };
        pieces.flat_map(|piece| compress(piece).expect("memory takes any bytes")).collect()
    }
}

fn gzip_member(bytes: &[u8], sized: bool) -> std::io::Result<Vec<u8>> {
    let header = if sized { GzBuilder::new().extra(*b"BC\x02\0\0\0") } else { GzBuilder::new() };
    let mut encoder = header.write(Vec::new(), Compression::fast());
    encoder.write_all(bytes)?;
    let mut member = encoder.finish()?;
    if sized {
        let last = u16::try_from(member.len() - 1).expect("a block has 64 KiB at most");
        member[16..18].copy_from_slice(&last.to_le_bytes());
    }
    Ok(member)
}

fn unsized_frame(bytes: &[u8]) -> std::io::Result<Vec<u8>> {
    let mut encoder = zstd::Encoder::new(Vec::new(), 1)?;
    encoder.include_contentsize(false)?;
    encoder.write_all(bytes)?;
    encoder.finish()
}
