//! What people write where they have no value.

/// Whether `text` may stand for a missing value, though it is none of the usual spellings of null.
pub(crate) fn is_placeholder(text: &str) -> bool {
    const WORDS: [&str; 14] = [
        "none", "nil", "null", "(null)", "<null>", "na", "<na>", "n/a", "n.a.", "nd", "n/d", "nat",
        "missing", "unknown",
    ];
    let is_marks = text.chars().all(|symbol| "-–—.…?*:_/".contains(symbol));
    let is_zero_date =
        text.starts_with("00") && text.len() > 7 && text.chars().all(|symbol| "0-/.: ".contains(symbol));
    is_marks || is_zero_date || WORDS.iter().any(|word| text.eq_ignore_ascii_case(word))
}
