//! What is done to finished text, on the host, for both engines alike.
//!
//! These changes are rare, so the engines know nothing of them, and an array that needs none is only searched.

use std::sync::Arc;

use arrow_array::builder::BinaryBuilder;
use arrow_array::cast::AsArray;
use arrow_array::{Array, ArrayRef, BinaryArray, StringArray};
use memchr::memmem;

use super::{Column, Plan};

/// How databases write null.
pub(crate) const NULL_MARK: &[u8] = b"\\N";
/// How R does.
pub(crate) const R_NULL: &[u8] = b"NA";

/// A change to some of a column's values that the user is told of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
pub(crate) enum Retouch {
    /// A bare `\N` has become null.
    NullMark,
    /// A bare `NA` has.
    BareNa,
    /// `="007"` has become `007`.
    Formula,
}

/// The text that a spreadsheet's formula protects, as in `="007"`.
pub(crate) fn formula_text(value: &[u8]) -> Option<&[u8]> {
    value.strip_prefix(b"=\"")?.strip_suffix(b"\"").filter(|text| !text.contains(&b'"'))
}

/// An array of text or bytes, as its offsets and all its values.
fn parts(array: &dyn Array) -> Option<(&[i32], &[u8])> {
    let text = array.as_string_opt::<i32>().map(|text| (text.value_offsets(), text.value_data()));
    text.or_else(|| array.as_binary_opt::<i32>().map(|bytes| (bytes.value_offsets(), bytes.value_data())))
}

/// Whether `array` has this value.
pub(crate) fn has_value(array: &dyn Array, value: &[u8]) -> bool {
    let Some((offsets, bytes)) = parts(array) else { return false };
    // Short values are quicker to rule out by their bytes, and long ones by their lengths.
    let is_short = bytes.len() < 16 * offsets.len();
    let ends = || offsets.iter().zip(&offsets[1..]);
    let may_have = match is_short {
        true => memchr::memchr(value[0], bytes).is_some(),
        false => ends().fold(false, |any, (start, end)| any | (end - start == value.len() as i32)),
    };
    may_have && ends().any(|(&start, &end)| bytes[start as usize..end as usize] == *value)
}

impl Plan {
    /// The spellings that are null in a column of text where they are not quoted.
    pub fn bare_nulls(&self, column: &Column) -> impl Iterator<Item = (&'static [u8], Retouch)> + use<> {
        let field = column.field.filter(|_| column.converter.is_text() && !self.nulls.in_text);
        // An escape character that is dropped leaves `\N` only of `\\N`.
        let has_marks = self
            .layout
            .dialect
            .as_ref()
            .is_some_and(|dialect| !dialect.strict && (dialect.dump || dialect.escape != Some(b'\\')));
        let marks = field.filter(|_| has_marks).map(|_| (NULL_MARK, Retouch::NullMark));
        let of_r =
            field.filter(|field| self.layout.bare_na.contains(field)).map(|_| (R_NULL, Retouch::BareNa));
        marks.into_iter().chain(of_r)
    }

    /// Gives a column's array its last changes, and calls `tell` with those that call for a note. In the sorted
    /// rows that are `quoted`, a spelling of null stays text. Without them, the array is known to have none.
    pub fn retouch(
        &self,
        column: &Column,
        array: &mut ArrayRef,
        quoted: Option<&[u32]>,
        mut tell: impl FnMut(Retouch),
    ) {
        let Some((offsets, bytes)) = parts(array) else { return };
        let nulls: Vec<_> =
            self.bare_nulls(column).filter(|(null, _)| quoted.is_some() && has_value(array, null)).collect();
        let escapes = self.layout.escapes.as_ref().filter(|escapes| bytes.contains(&escapes.mark));
        let has_formulas = self.recipe.options.tidy && memmem::find(bytes, b"=\"").is_some();
        if nulls.is_empty() && escapes.is_none() && !has_formulas {
            return;
        }
        let (mut changed, mut plain) = (BinaryBuilder::with_capacity(array.len(), bytes.len()), Vec::new());
        for (row, ends) in offsets.windows(2).enumerate() {
            let mut value = &bytes[ends[0] as usize..ends[1] as usize];
            let is_bare = |_: &_| quoted.unwrap_or_default().binary_search(&(row as u32)).is_err();
            let null = nulls.iter().find(|(null, _)| *null == value).filter(is_bare);
            if array.is_null(row) || null.inspect(|(_, retouch)| tell(*retouch)).is_some() {
                changed.append_null();
                continue;
            }
            if let Some(text) = formula_text(value).filter(|_| has_formulas) {
                tell(Retouch::Formula);
                value = text;
            }
            if let Some(escapes) = escapes {
                plain.clear();
                escapes.resolve(value, &mut plain);
                value = &plain;
            }
            changed.append_value(value);
        }
        let changed: BinaryArray = changed.finish();
        *array = match array.as_string_opt::<i32>() {
            Some(_) => Arc::new(StringArray::try_from_binary(changed).expect("only ASCII has changed")),
            None => Arc::new(changed),
        };
    }
}
