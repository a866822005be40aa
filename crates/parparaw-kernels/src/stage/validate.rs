//! Checks all fields for UTF-8 at once, however long they are.
//!
//! If the text is UTF-8 with a blank in place of each symbol that is not data, so is every field. Only
//! where it is not does *convert* look at fields one by one.

use super::parse::Parsed;
use super::scan::Progress;
use crate::arch::{THREADS, block, strided, thread};
use crate::memory::{Array, kernel};
use crate::paper::bitmaps::{Bitmaps, Nibbles, WORD};

#[inline(always)]
fn is_continuation(byte: u8) -> bool {
    byte & 0xc0 == 0x80
}

/// The bytes in the character whose byte number `n` is `byte(n)`, or `None` if it is not UTF-8.
#[inline(always)]
pub(crate) fn character_len(byte: impl Fn(u32) -> u8) -> Option<u32> {
    let lead = byte(0);
    if lead < 0x80 {
        return Some(1);
    }
    // The second byte's range excludes overlong forms, surrogates, and what lies past U+10FFFF.
    let least = if lead == 0xe0 { 0xa0 } else { 0x80 + 0x10 * u8::from(lead == 0xf0) };
    let most = if lead == 0xed { 0x9f } else { 0xbf - 0x30 * u8::from(lead == 0xf4) };
    let len = (u32::from(lead) << 24).leading_ones();
    let valid = (0xc2..=0xf4).contains(&lead)
        && (least..=most).contains(&byte(1))
        && (2..len).all(|at| is_continuation(byte(at)));
    valid.then_some(len)
}

/// Whether `bytes` are UTF-8, for one thread.
#[inline(always)]
pub(crate) fn is_utf8(mut bytes: &[u8]) -> bool {
    while !bytes.is_empty() {
        match character_len(|at| bytes.get(at as usize).copied().unwrap_or(0)) {
            Some(len) => bytes = bytes.get(len as usize..).unwrap_or_default(),
            None => return false,
        }
    }
    true
}

/// The kernel's arguments.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Validate {
    /// The text.
    pub text: Array<u8>,
    /// Its bitmaps.
    pub bitmaps: Bitmaps,
    /// The flags of its pieces, which are two to a word.
    pub non_ascii: Array<u8>,
    /// What *parse* counted.
    pub parsed: Array<Parsed>,
    /// The position after the text.
    pub end: u32,
    /// What *scan* found in the whole text. What follows its last record is not checked.
    pub whole: Array<Progress>,
    /// Zeroed, then set unless every field is sure to be UTF-8.
    pub suspect: Array<u32>,
}

/// The words that a thread takes. With several, a text that is all ASCII starts few threads for nothing.
const WORDS_EACH: u32 = 8;

kernel!(validate: Validate, |it| blocks it.end.div_ceil(WORDS_EACH * THREADS * WORD));

impl Validate {
    #[inline(always)]
    fn run(&self) {
        if self.parsed.item(0).non_ascii == 0 {
            return;
        }
        let (cut, first) = (self.whole.item(0).start.min(self.end), block() * WORDS_EACH * THREADS);
        for word in strided(first + thread(), cut.div_ceil(WORD).min(first + WORDS_EACH * THREADS), THREADS) {
            if self.non_ascii.cast::<u16>().get(word) != 0 {
                self.check(word, cut);
            }
        }
    }

    /// Checks the bytes of a word that are data and not ASCII.
    #[inline(always)]
    fn check(&self, word: u32, cut: u32) {
        let data = |word| self.bitmaps.get_padded(word).data();
        let (begin, own) = (word * WORD, data(word));
        let byte = |at: u32| {
            let bits = if at / WORD == word { own } else { data(at / WORD) };
            if bits >> (at % WORD) & 1 != 0 { self.text.get(at) } else { b' ' }
        };
        let mut unchecked = Nibbles::load(self.text.skip(begin)).with(0x80) & own;
        while unchecked != 0 {
            let at = begin + unchecked.trailing_zeros();
            // A character that crosses into the word starts at most three bytes before it.
            let back = (0..3).find(|&back| !is_continuation(byte(at.wrapping_sub(back)))).unwrap_or(3);
            let start = at.wrapping_sub(back);
            match character_len(|offset| byte(start.wrapping_add(offset))) {
                Some(len) if len > back => unchecked &= (u64::MAX << (start + len - begin)) as u32,
                _ if at >= cut => return,
                _ => {
                    self.suspect.fetch_or(0, 1);
                    return;
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn characters_are_judged_as_the_standard_library_does() {
        let edges = [0x00, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0];
        for lead in 0..=u8::MAX {
            for choice in 0..edges.len().pow(3) {
                let bytes = [lead, edges[choice % 9], edges[choice / 9 % 9], edges[choice / 81]];
                for text in (1..=4).map(|len| &bytes[..len]) {
                    assert_eq!(is_utf8(text), core::str::from_utf8(text).is_ok(), "{text:x?}");
                }
            }
        }
    }
}
