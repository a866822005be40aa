//! A number of bytes, as the options spell it.

use std::fmt;
use std::str::FromStr;

use crate::error::quoted;
use crate::{Error, Result};

/// A number of bytes, which reads from text such as `4096`, `64KiB` or `2MB`.
///
/// ```
/// assert_eq!("64KiB".parse::<parparaw::Size>()?, 65_536.into());
/// # Ok::<(), parparaw::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Size(pub(crate) usize);

const UNITS: [(&str, usize); 8] = [
    ("GiB", 1 << 30),
    ("GB", 1_000_000_000),
    ("MiB", 1 << 20),
    ("MB", 1_000_000),
    ("KiB", 1 << 10),
    ("kB", 1_000),
    ("bytes", 1),
    ("B", 1),
];

impl From<usize> for Size {
    fn from(bytes: usize) -> Self {
        Self(bytes)
    }
}

impl From<Size> for usize {
    fn from(size: Size) -> Self {
        size.0
    }
}

impl FromStr for Size {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (count, unit) = text.split_at(text.find(|c: char| !c.is_ascii_digit()).unwrap_or(text.len()));
        let unit = if unit.is_empty() { "B" } else { unit.trim() };
        let unit = UNITS.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit));
        let bytes = unit.and_then(|(_, scale)| count.parse::<usize>().ok()?.checked_mul(*scale));
        bytes
            .map(Self)
            .ok_or_else(|| Error::usage(format!("{} is not a size such as 4096 or 64KiB", quoted(text))))
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let divides = |&(_, scale): &(_, usize)| scale <= self.0 && self.0.is_multiple_of(scale);
        let (name, scale) = UNITS.into_iter().find(divides).unwrap_or(("bytes", 1));
        write!(f, "{} {name}", self.0 / scale)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_size_reads_back_as_it_prints() {
        for (bytes, text) in
            [(0, "0 bytes"), (4099, "4099 bytes"), (2_000_000, "2 MB"), (1536 << 20, "1536 MiB")]
        {
            assert_eq!(Size(bytes).to_string(), text);
            assert_eq!(text.parse::<Size>().unwrap(), Size(bytes));
        }
    }
}
