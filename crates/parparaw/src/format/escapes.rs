//! Escapes that stand for other symbols, as `\n` does for a line feed.
//!
//! A machine only keeps or drops symbols. So it keeps both of such a pair, which leaves `\N` and `\\N` apart
//! for as long as nulls are looked for, and the pairs are replaced in the finished text.

/// A mark, and what the symbols after it stand for. All are ASCII, so text stays as valid as it was.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Escapes {
    pub mark: u8,
    /// Any other symbol stands for itself.
    pub meanings: Vec<(u8, u8)>,
}

impl Escapes {
    pub fn of_dumps(mark: u8) -> Self {
        Self { mark, meanings: b"ntrbfv0".iter().copied().zip(*b"\n\t\r\x08\x0c\x0b\0").collect() }
    }

    pub fn meaning(&self, symbol: u8) -> Option<u8> {
        self.meanings.iter().find(|pair| pair.0 == symbol).map(|pair| pair.1)
    }

    /// Appends what `value` stands for. A mark at its very end stays.
    pub fn resolve(&self, mut value: &[u8], plain: &mut Vec<u8>) {
        while let Some(at) = memchr::memchr(self.mark, value).filter(|at| at + 1 < value.len()) {
            plain.extend_from_slice(&value[..at]);
            plain.push(self.meaning(value[at + 1]).unwrap_or(value[at + 1]));
            value = &value[at + 2..];
        }
        plain.extend_from_slice(value);
    }
}
