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
    pub(super) fn unit(self, bytes: [u8; 2]) -> u16 {
        match self {
            Self::Little => u16::from_le_bytes(bytes),
            Self::Big => u16::from_be_bytes(bytes),
        }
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

/// The bytes of UTF-16 that [`decode_utf16`] made `text` from. It may be cut inside a character.
pub(super) fn utf16_len(text: &[u8]) -> u64 {
    let source_len = |byte: &u8| match byte {
        0x80..0xc0 => 0,
        0xf0..=0xf4 => 4,
        _ => 2,
    };
    text.iter().map(source_len).sum()
}

pub(super) fn utf16_reader(bytes: Box<dyn Read + Send>, endian: Endian) -> Box<dyn Read + Send> {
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
