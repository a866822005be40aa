//! Finds the fields that are not UTF-8, without copying them.

use super::Fields;

/// What some text is as a whole, which spares most checks of the fields in it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Validity {
    /// Every field is valid.
    Ascii,
    /// A field is valid unless it starts or ends inside a character.
    Utf8,
    /// Each field must be checked.
    Mixed,
}

impl Validity {
    pub(crate) fn of(text: &[u8]) -> Self {
        match text {
            _ if text.is_ascii() => Self::Ascii,
            _ if is_utf8(text) => Self::Utf8,
            _ => Self::Mixed,
        }
    }
}

fn is_utf8(text: &[u8]) -> bool {
    simdutf8::basic::from_utf8(text).is_ok()
}

impl Fields<'_> {
    /// The rows whose field is not UTF-8. `around` is that of text that holds each field and the byte after it.
    pub fn not_utf8(&self, around: Validity) -> impl Iterator<Item = usize> {
        let continues = |at: usize| self.text[at] & 0xc0 == 0x80;
        (0..if around == Validity::Ascii { 0 } else { self.count }).filter(move |&row| {
            let span = self.spans[row];
            let needs_check = around == Validity::Mixed || continues(span.start()) || continues(span.end());
            needs_check && !is_utf8(self.get(row).0)
        })
    }
}
