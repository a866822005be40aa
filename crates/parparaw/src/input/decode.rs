//! Turns UTF-16 and legacy code pages into UTF-8.
//!
//! What is malformed becomes a byte that UTF-8 never holds, so the engine reports it with its line.

use std::io::{self, Cursor, Read};

use encoding_rs::{DecoderResult, Encoding};

const MALFORMED: u8 = 0xff;
/// The bytes that a reader decodes at a time.
const BLOCK: usize = 32 << 10;

/// The order of the two bytes of a UTF-16 code unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Endian {
    Little,
    Big,
}

impl Endian {
    #[inline(always)]
    pub(crate) fn unit(self, bytes: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(bytes),
            Self::Big => u16::from_be_bytes(bytes),
        }
    }
}

/// How text is stored, where it can be decoded from any offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Coding {
    Utf8,
    Utf16(Endian),
    /// A code page with one byte for each character.
    SingleByte(&'static Encoding),
}

impl Coding {
    /// The stored bytes that `text` was decoded from. It may be cut inside a character.
    pub fn stored_len(self, text: &[u8]) -> u64 {
        let stored = |byte: &u8| match (self, byte) {
            (Self::Utf8, _) => 1,
            (_, 0x80..0xc0) => 0,
            (Self::SingleByte(_), _) => 1,
            (Self::Utf16(_), 0xf0..=0xf4) => 4,
            (Self::Utf16(_), _) => 2,
        };
        text.iter().map(stored).sum()
    }

    /// Reads `bytes` as UTF-8.
    pub fn reader(self, bytes: Box<dyn Read + Send>) -> Box<dyn Read + Send> {
        match self {
            Self::Utf8 => bytes,
            Self::Utf16(endian) => utf16_reader(bytes, endian),
            Self::SingleByte(encoding) => legacy_reader(bytes, encoding),
        }
    }
}

/// The UTF-8 of each byte from 0x80 on in a single-byte code page, with its length in the last place.
pub(crate) struct CodePage([[u8; 4]; 128]);

impl CodePage {
    /// The bytes that are copied at a time, on the chance that they are ASCII.
    const RUN: usize = size_of::<u128>();

    pub fn new(encoding: &'static Encoding) -> Self {
        Self(std::array::from_fn(|at| {
            let (mut decoder, mut text) = (encoding.new_decoder_without_bom_handling(), [0; 4]);
            match decoder.decode_to_utf8_without_replacement(&[0x80 + at as u8], &mut text, true) {
                (DecoderResult::InputEmpty, _, len) => [text[0], text[1], text[2], len as u8],
                _ => [MALFORMED, 0, 0, 1],
            }
        }))
    }

    /// The room that decoding `bytes` needs.
    pub fn room(bytes: &[u8]) -> usize {
        // Sums of one byte are what vector instructions add fastest.
        let high = |bytes: &[u8]| usize::from(bytes.iter().fold(0, |count, byte| count + (byte >> 7)));
        bytes.len() + 2 * bytes.chunks(128).map(high).sum::<usize>() + Self::RUN
    }

    /// Decodes `bytes` into `text`, which has their [`CodePage::room`], and returns the length.
    pub fn decode(&self, bytes: &[u8], text: &mut [u8]) -> usize {
        let (mut read, mut written) = (0, 0);
        while read < bytes.len() {
            if let Some(run) = bytes[read..].first_chunk::<{ Self::RUN }>() {
                text[written..][..Self::RUN].copy_from_slice(run);
                let high = u128::from_le_bytes(*run) & (u128::MAX / 0xff * 0x80);
                if high == 0 {
                    (read, written) = (read + Self::RUN, written + Self::RUN);
                    continue;
                }
                let ascii = high.trailing_zeros() as usize / 8;
                (read, written) = (read + ascii, written + ascii);
            }
            let character = match bytes[read] {
                byte @ ..0x80 => [byte, 0, 0, 1],
                byte => self.0[usize::from(byte - 0x80)],
            };
            text[written..][..4].copy_from_slice(&character);
            (read, written) = (read + 1, written + usize::from(character[3]));
        }
        written
    }
}

/// Appends the UTF-8 for the characters that start in `units[2..units.len() - 2]`. The two bytes on either
/// side are the neighbouring code units, or zeros at the ends of the input. A lone surrogate or an odd last
/// byte becomes 0xFF, which is reported as any byte that is not UTF-8.
pub(crate) fn decode_utf16(units: &[u8], endian: Endian, text: &mut Vec<u8>) {
    // Each arm is compiled for its own order, which lets the ASCII path use vector instructions.
    match endian {
        Endian::Little => decode_units(units, Endian::Little, text),
        Endian::Big => decode_units(units, Endian::Big, text),
    }
}

#[inline(always)]
fn decode_units(bytes: &[u8], endian: Endian, text: &mut Vec<u8>) {
    const RUN: usize = 16;
    let (units, odd_byte) = bytes.as_chunks::<2>();
    let (mut at, end) = (1, units.len() - 1);
    text.reserve(units.len());
    while at < end {
        let run = units[at..end].first_chunk::<RUN>().map(|run| run.map(|unit| endian.unit(unit)));
        let next = end.min(at + RUN);
        match run.filter(|run| run.iter().fold(0, |bits, unit| bits | unit) < 0x80) {
            Some(ascii) => text.extend_from_slice(&ascii.map(|unit| unit as u8)),
            None => {
                for &[before, unit, after] in units[at - 1..=next].array_windows() {
                    push_unit(endian.unit(before), endian.unit(unit), endian.unit(after), text);
                }
            }
        }
        at = next;
    }
    text.extend(odd_byte.iter().map(|_| MALFORMED));
}

/// The paper's rule: a character belongs to the tile that holds its first unit, so a low surrogate that
/// follows a high one is passed over, even at the start of a tile.
#[inline(always)]
fn push_unit(before: u16, unit: u16, after: u16, text: &mut Vec<u8>) {
    let six_bits = |code: u32, shift: u32| 0x80 | (code >> shift) as u8 & 0x3f;
    let code = u32::from(unit);
    match (before, unit, after) {
        (_, ..0x80, _) => text.push(unit as u8),
        (_, 0x80..0x800, _) => text.extend_from_slice(&[0xc0 | (code >> 6) as u8, six_bits(code, 0)]),
        (_, 0xd800..0xdc00, 0xdc00..0xe000) => {
            let code = 0x10000 + ((code & 0x3ff) << 10 | u32::from(after & 0x3ff));
            let lead = 0xf0 | (code >> 18) as u8;
            text.extend_from_slice(&[lead, six_bits(code, 12), six_bits(code, 6), six_bits(code, 0)]);
        }
        (0xd800..0xdc00, 0xdc00..0xe000, _) => {}
        (_, 0xd800..0xe000, _) => text.push(MALFORMED),
        _ => text.extend_from_slice(&[0xe0 | (code >> 12) as u8, six_bits(code, 6), six_bits(code, 0)]),
    }
}

fn utf16_reader(bytes: Box<dyn Read + Send>, endian: Endian) -> Box<dyn Read + Send> {
    // The last unit of a block waits for its neighbour in the next, and is then a neighbour itself.
    let mut units = vec![0; 2];
    decoded(bytes, move |block, last, text| {
        units.extend_from_slice(block);
        if last {
            units.extend([0; 2]);
        }
        decode_utf16(&units, endian, text);
        units.drain(..units.len() - 4);
    })
}

pub(super) fn legacy_reader(
    bytes: Box<dyn Read + Send>,
    encoding: &'static Encoding,
) -> Box<dyn Read + Send> {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut room = vec![0; BLOCK];
    decoded(bytes, move |mut block, last, text| {
        loop {
            let (result, read, written) = decoder.decode_to_utf8_without_replacement(block, &mut room, last);
            text.extend_from_slice(&room[..written]);
            block = &block[read..];
            match result {
                DecoderResult::InputEmpty => return,
                DecoderResult::OutputFull => {}
                DecoderResult::Malformed(..) => text.push(MALFORMED),
            }
        }
    })
}

/// Reads what `decode` appends for each block. All blocks are full but the last, which it is told of.
fn decoded(
    bytes: Box<dyn Read + Send>,
    decode: impl FnMut(&[u8], bool, &mut Vec<u8>) + Send + 'static,
) -> Box<dyn Read + Send> {
    Box::new(Decoded {
        bytes,
        decode,
        block: Vec::with_capacity(BLOCK),
        text: Cursor::default(),
        ended: false,
    })
}

struct Decoded<F> {
    bytes: Box<dyn Read + Send>,
    decode: F,
    block: Vec<u8>,
    text: Cursor<Vec<u8>>,
    ended: bool,
}

impl<F: FnMut(&[u8], bool, &mut Vec<u8>)> Read for Decoded<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while !self.ended && self.text.position() == self.text.get_ref().len() as u64 {
            self.block.clear();
            self.ended = (&mut self.bytes).take(BLOCK as u64).read_to_end(&mut self.block)? < BLOCK;
            self.text.set_position(0);
            self.text.get_mut().clear();
            (self.decode)(&self.block, self.ended, self.text.get_mut());
        }
        self.text.read(buffer)
    }
}
