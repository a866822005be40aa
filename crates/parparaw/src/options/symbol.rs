//! Characters as they are typed on a command line.

use std::str::FromStr;

use crate::error::quoted;
use crate::{Error, Result};

/// One character, written as itself or as `\t`, `\x01` or `\u{1}`.
///
/// ```
/// assert_eq!(char::from(r"\x01".parse::<parparaw::Symbol>()?), '\u{1}');
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Symbol(char);

impl From<Symbol> for char {
    fn from(symbol: Symbol) -> Self {
        symbol.0
    }
}

impl FromStr for Symbol {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let refusal =
            |_| Error::usage(format!(r"{} is not one character, such as ^, \t or \x01", quoted(text)));
        unescaped(text).parse().map(Self).map_err(refusal)
    }
}

/// The character that an escape at the start of `text` stands for, and the rest.
fn escape(text: &str) -> Option<(char, &str)> {
    if let Some(rest) = text.strip_prefix("\\t") {
        return Some(('\t', rest));
    }
    let (digits, rest) = match text.strip_prefix("\\x") {
        Some(rest) => rest.split_at_checked(2)?,
        None => text.strip_prefix("\\u{")?.split_once('}')?,
    };
    let code = u32::from_str_radix(digits, 16).ok().filter(|_| !digits.starts_with('+'))?;
    Some((char::from_u32(code)?, rest))
}

/// `text` with its escapes replaced. Any other backslash stands for itself.
pub(super) fn unescaped(mut text: &str) -> String {
    let mut plain = String::new();
    while let Some(first) = text.chars().next() {
        let symbol;
        (symbol, text) = escape(text).unwrap_or((first, &text[first.len_utf8()..]));
        plain.push(symbol);
    }
    plain
}

#[cfg(test)]
mod tests {
    #[test]
    fn only_whole_escapes_are_replaced() {
        assert_eq!(super::unescaped(r"\t|\x1F\u{a7}"), "\t|\u{1f}§");
        for literal in [r"\", r"\n", r"\x1", r"\x+1", r"\u{d800}", r"\u{}", r"\xé"] {
            assert_eq!(super::unescaped(literal), literal);
        }
    }
}
