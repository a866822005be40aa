//! JSON that is safe to show on a terminal.

use std::fmt::Write;

/// `json` with the control characters that JSON lets stand, U+007F to U+009F, escaped as the others are.
pub fn printable_json(json: &str) -> String {
    let mut printable = String::with_capacity(json.len());
    for character in json.chars() {
        match character {
            '\u{7f}'..='\u{9f}' => _ = write!(printable, "\\u{:04x}", u32::from(character)),
            _ => printable.push(character),
        }
    }
    printable
}
