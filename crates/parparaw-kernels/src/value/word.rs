//! Short words in any case, each compared as one integer.

pub(super) type Word = u64;

/// Up to eight bytes with letters in lower case, or 0 for more. Only a letter becomes a letter.
#[inline(always)]
pub(super) const fn word(mut text: &[u8]) -> Word {
    let mut word = 0;
    if text.len() <= 8 {
        while let [first, rest @ ..] = text {
            (word, text) = (word << 8 | (*first | 0x20) as Word, rest);
        }
    }
    word
}

/// `true` or `false`, in any case.
#[inline(always)]
pub fn boolean(text: &[u8]) -> Option<bool> {
    const TRUE: Word = word(b"true");
    const FALSE: Word = word(b"false");
    let word = word(text);
    ((word == TRUE) | (word == FALSE)).then_some(word == TRUE)
}

/// The month, from 1, whose English name starts with these three letters.
#[inline(always)]
pub fn month(letters: [u8; 3]) -> Option<u32> {
    let [first, second, third] = letters;
    Some(match (first | 0x20, second | 0x20, third | 0x20) {
        (b'j', b'a', b'n') => 1,
        (b'f', b'e', b'b') => 2,
        (b'm', b'a', b'r') => 3,
        (b'a', b'p', b'r') => 4,
        (b'm', b'a', b'y') => 5,
        (b'j', b'u', b'n') => 6,
        (b'j', b'u', b'l') => 7,
        (b'a', b'u', b'g') => 8,
        (b's', b'e', b'p') => 9,
        (b'o', b'c', b't') => 10,
        (b'n', b'o', b'v') => 11,
        (b'd', b'e', b'c') => 12,
        _ => return None,
    })
}

/// Whether the host might read a number or a date that has this run of letters. It knows exponents, `T`,
/// AM and PM, ordinals, `at`, zones, months and weekdays.
#[inline(always)]
pub(super) fn may_be_in_value(letters: &[u8]) -> bool {
    macro_rules! any_of {
        ($text:expr, $($word:literal)+) => {{
            let found = word($text);
            $((found == const { word($word) }))|+
        }};
    }
    match letters.first_chunk() {
        None => any_of!(letters, b"e" b"t" b"z" b"a" b"p" b"m" b"am" b"pm" b"at" b"st" b"nd" b"rd" b"th"),
        Some(start) => {
            month(*start).is_some()
                || any_of!(start, b"utc" b"gmt" b"mon" b"tue" b"wed" b"thu" b"fri" b"sat" b"sun")
        }
    }
}
