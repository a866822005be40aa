//! What the targets share: a few bytes stand for several inputs, or for a long one.

use std::hash::{DefaultHasher, Hash, Hasher};

use parparaw_tests::{Bytes, Rng};

/// Ends one input and starts the next.
const NEXT_INPUT: u8 = 0x1e;
/// The text between two of these is repeated.
const REPEAT: u8 = 0x1d;
/// More than detection and the first guess at the types look at.
const PAST_THE_SAMPLE: usize = 66 << 10;
/// A run with that much text costs as much as a hundred others, and more if its lines are short. So with lines of
/// `n` bytes, up to 32, only `n` runs in so many have it.
const RARITY: usize = 8192;

/// Draws what should vary from run to run, and yet be the same whenever these bytes are run again.
pub fn rng(bytes: &[u8]) -> Rng {
    let mut hasher = DefaultHasher::new();
    bytes.hash(&mut hasher);
    Rng::with_seed(hasher.finish())
}

/// From one to three inputs.
pub fn inputs(rng: &mut Rng, bytes: &[u8]) -> Vec<Bytes> {
    let luck = rng.usize(..RARITY);
    let expand = |input: &[u8]| match input.splitn(3, |&byte| byte == REPEAT).collect::<Vec<_>>()[..] {
        [before, repeated, after] if !repeated.is_empty() => {
            let lines = repeated.iter().filter(|byte| b"\r\n".contains(byte)).count();
            let is_long = repeated.len().checked_div(lines).is_some_and(|line| luck < line.min(32));
            let times = if is_long { PAST_THE_SAMPLE / repeated.len() } else { 3 };
            Bytes([before, &repeated.repeat(times), after].concat())
        }
        _ => Bytes(input.to_vec()),
    };
    bytes.splitn(rng.usize(1..=3), |&byte| byte == NEXT_INPUT).map(expand).collect()
}
