//! Decodes UTF-16 to UTF-8 (section 4.2 of the paper).
//!
//! A character belongs to the thread that has its first code unit, so a thread passes over a low surrogate
//! that follows a high one. A scan of the encoded lengths gives each thread its place.

use crate::arch::{THREADS, thread};
use crate::memory::{Array, kernel};
use crate::paper::lookback::{Add, Chain, Workspace};

/// The code units that a thread takes.
const UNITS: u32 = 8;
/// What a lone surrogate or an odd last byte becomes. UTF-8 never holds it.
const MALFORMED: u32 = 0xff;

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Decode {
    /// The code units. The ends of the array split no surrogate pair.
    pub units: Array<u16>,
    /// The bytes in `units`, which are not zero, and odd only at the end of the input.
    pub bytes: u32,
    /// A unit's high byte comes first.
    pub big_endian: bool,
    /// For [`Decode::tiles`]. The last prefix is the length of the text.
    pub chain: Chain<u32>,
    /// Written, with room for three bytes for each unit.
    pub text: Array<u8>,
}

kernel!(decode: Decode, |it| blocks Decode::tiles(it.bytes), shared Workspace<u32>);

impl Decode {
    /// The tiles for so many `bytes`.
    pub fn tiles(bytes: u32) -> u32 {
        bytes.div_ceil(2 * UNITS * THREADS)
    }

    #[inline(always)]
    fn run(&self, workspace: &Workspace<u32>) {
        let tile = self.chain.take_tile(workspace);
        let first = (tile * THREADS + thread()) * UNITS;
        let own = first..(first + UNITS).min(self.bytes.div_ceil(2));
        let mut place = self.chain.scan(&Add, workspace, tile, own.clone().map(|at| self.encode(at).1).sum());
        for (bytes, len) in own.map(|at| self.encode(at)) {
            for byte in 0..len {
                self.text.set(place + byte, (bytes >> (8 * byte)) as u8);
            }
            place += len;
        }
    }

    #[inline(always)]
    fn unit(&self, at: u32) -> u32 {
        let unit = if at < self.bytes / 2 { self.units.get(at) } else { 0 };
        if self.big_endian { unit.swap_bytes() } else { unit }.into()
    }

    /// The UTF-8 of the character that starts at a unit, lowest byte first, and its length.
    #[inline(always)]
    fn encode(&self, at: u32) -> (u32, u32) {
        let (is_high, is_low) = (|unit: u32| unit >> 10 == 0x36, |unit: u32| unit >> 10 == 0x37);
        let (code, len) = match self.unit(at) {
            _ if at == self.bytes / 2 => return (MALFORMED, 1),
            unit @ ..0x80 => return (unit, 1),
            unit @ 0x80..0x800 => (unit, 2),
            unit if is_high(unit) && is_low(self.unit(at + 1)) => {
                (0x10000 + ((unit & 0x3ff) << 10 | self.unit(at + 1) & 0x3ff), 4)
            }
            unit if is_low(unit) && is_high(self.unit(at.wrapping_sub(1))) => return (0, 0),
            0xd800..0xe000 => return (MALFORMED, 1),
            unit => (unit, 3),
        };
        let trailing = (1..len).fold(0, |bytes, nth| (bytes | 0x80 | code >> (6 * (nth - 1)) & 0x3f) << 8);
        (trailing | 0xff00 >> len & 0xff | code >> (6 * (len - 1)), len)
    }
}
