//! Passes over text by searching it, where the table shows that this gives what stepping would.

use parparaw_kernels::paper::transition_table::{Table, emit};

use super::runs::Run;

/// From one state, all symbols but a few keep the machine there, or move it between there and the state after a
/// delimiter. In both they act alike, so the last symbol alone tells the state.
pub(super) struct Leap {
    /// The few, some of them repeated.
    stops: [u8; 3],
    delimiter: Option<u8>,
}

impl Leap {
    /// `ends_at` tells whether a run ends before a symbol that emits these bits.
    pub fn derive(table: &Table, state: u8, ends_at: fn(u8) -> bool) -> Option<Self> {
        let ends_field = |symbol: u8| table.step(state, symbol).emit & emit::FIELD_END != 0;
        let delimiter =
            table.symbols().find(|&symbol| ends_field(symbol) && !ends_at(table.step(state, symbol).emit));
        let other = delimiter.map_or(state, |delimiter| table.step(state, delimiter).next);
        let is_passed = |symbol: u8| {
            let transition = table.step(state, symbol);
            transition == table.step(other, symbol)
                && [state, other].contains(&transition.next)
                && !ends_at(transition.emit)
                && ends_field(symbol) == (Some(symbol) == delimiter)
        };
        let mut stops = (0..=u8::MAX).filter(|&symbol| !is_passed(symbol));
        let first = stops.next()?;
        let [second, third] = [(); 2].map(|()| stops.next().unwrap_or(first));
        stops.next().is_none().then_some(Self { stops: [first, second, third], delimiter })
    }

    /// The start of `bytes` up to the first stop. `state` is the one that this was derived for.
    #[inline]
    pub fn over(&self, table: &Table, bytes: &[u8], state: u8) -> Run {
        let [first, second, third] = self.stops;
        let passed = &bytes[..memchr::memchr3(first, second, third, bytes).unwrap_or(bytes.len())];
        Run {
            len: passed.len(),
            state: passed.last().map_or(state, |&last| table.step(state, last).next),
            field_ends: self.delimiter.map_or(0, |delimiter| count(delimiter, passed)),
        }
    }
}

/// How often `symbol` occurs. For one line this is quicker than `memchr`, which takes the bytes at either end
/// of its vectors one by one.
#[inline]
fn count(symbol: u8, bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    // Adding 0x7F to a byte's low bits sets its top bit unless they are zero, and carries no further.
    let matches = |word: &[u8; 8]| {
        let differences = u64::from_le_bytes(*word) ^ (ONES * u64::from(symbol));
        (!(differences | ((differences & (ONES * 0x7f)) + ONES * 0x7f)) >> 7) & ONES
    };
    let sum = |ones: u64| (ones.wrapping_mul(ONES) >> 56) as usize;
    let Some(last) = bytes.last_chunk() else { return bytes.iter().filter(|&&byte| byte == symbol).count() };
    let (words, rest) = bytes.as_chunks();
    // The bytes of 31 words add up to less than 256.
    words.chunks(31).map(|words| sum(words.iter().map(matches).sum())).sum::<usize>()
        + sum(matches(last).unbounded_shr(64 - 8 * rest.len() as u32))
}
