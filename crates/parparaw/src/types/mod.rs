//! Column types: what a value shows, which type holds them all, and how a value is converted.
//!
//! The device crate reads plain spellings. This module adds those that people use: separators in numbers
//! ([`number`]), day or month first and month names ([`calendar`]), and `strftime` patterns ([`pattern`]).
//! Where a column keeps to one such spelling, [`form`] describes that to the engines.
//!
//! Inference keeps two promises, on which converting with a guess rests. An inferred converter accepts
//! every value that fed its evidence. And unless its column [needs a survey](Inferred::needs_survey), no value that it accepts
//! would lead to another converter.

mod adorned;
mod calendar;
mod cast;
mod converter;
mod declare;
mod evidence;
mod form;
mod infer;
mod nulls;
mod number;
mod pattern;
mod placeholder;
mod reasons;
#[cfg(test)]
mod tests;

use parparaw_kernels::value;

pub(crate) use cast::{Widening, cast};
pub(crate) use converter::Converter;
use evidence::class;
pub(crate) use evidence::{Evidence, Family};
pub(crate) use form::Poll;
pub(crate) use infer::Inferred;
pub(crate) use nulls::{Nulls, trim_blanks};
pub(crate) use placeholder::is_placeholder;
pub(crate) use reasons::{Doubt, Reason};

use crate::error::quoted;
use crate::{DateOrder, Error, Options, Result};

/// The options that bear on how values are spelt and which types are inferred.
#[derive(Clone, Debug, Default)]
pub(crate) struct Spellings {
    all_strings: bool,
    narrow: bool,
    tidy: bool,
    /// The decimal separator that the user gave, or implied by giving the other mark for thousands.
    decimal: Option<u8>,
    thousands: Option<char>,
    date_order: Option<DateOrder>,
    semicolons: bool,
}

impl Spellings {
    /// Fails if the options contradict each other.
    pub fn new(options: &Options) -> Result<Self> {
        let Options { all_strings, narrow, tidy, decimal, thousands, date_order, .. } = *options;
        let refuse = |flag: &str, mark: char| {
            Err(Error::usage(format!("{flag} cannot be {}", quoted(mark.to_string()))))
        };
        let is_sign = |mark| matches!(mark, '+' | '-');
        match (decimal, thousands) {
            (Some(mark), _) if !mark.is_ascii_punctuation() || is_sign(mark) => refuse("--decimal", mark),
            (_, Some(mark)) if mark.is_alphanumeric() || is_sign(mark) => refuse("--thousands", mark),
            (Some(_), _) if decimal == thousands => {
                Err(Error::usage("--decimal and --thousands must differ"))
            }
            _ => Ok(()),
        }?;
        let implied = match thousands {
            Some(',') => Some(b'.'),
            Some('.') => Some(b','),
            _ => None,
        };
        let decimal = decimal.map(|mark| mark as u8).or(implied);
        Ok(Self { all_strings, narrow, tidy, decimal, thousands, date_order, semicolons: false })
    }

    /// Says whether fields are separated by semicolons. Such files mostly have a decimal comma, so reading
    /// `1.234` as a fraction there gets a note, unless some value settles it.
    pub fn with_semicolons(self, semicolons: bool) -> Self {
        Self { semicolons, ..self }
    }

    pub fn has_semicolons(&self) -> bool {
        self.semicolons
    }

    /// What one value shows. It is UTF-8, trimmed, not empty and not a spelling of null.
    pub fn classify(&self, value: &[u8]) -> Evidence {
        Evidence(match value::classify(value) {
            class::OTHER => {
                let classes = calendar::classify(value).or_else(|| number::classify(value, self));
                classes.or_else(|| self.classify_adorned(value)).unwrap_or(class::TEXT)
            }
            classes => classes,
        })
    }

    fn classify_adorned(&self, value: &[u8]) -> Option<u64> {
        let (number, adornments) = self.tidy.then(|| adorned::strip(value))??;
        // A named number such as `inf` takes no adornments.
        self.marks(b'.', number::Groups::Any).respell(number.as_bytes(), |_, _| Some(())).or_else(|| {
            self.marks(self.comma(), number::Groups::Any).respell(number.as_bytes(), |_, _| Some(()))
        })?;
        let classes = self.classify(number.as_bytes());
        classes.has(class::NUMBER).then_some(classes.0 | adornments)
    }

    /// The same as under `--tidy`.
    pub fn tidied(&self) -> Self {
        Self { tidy: true, ..self.clone() }
    }

    /// The evidence that makes booleans of a column which starts with these values, if `--tidy` reads them so.
    pub fn words(&self, values: &[&str]) -> Option<Evidence> {
        let has = |word: &str| values.iter().any(|value| value.eq_ignore_ascii_case(word));
        let are_all = |words: [&str; 2]| {
            values.iter().all(|value| words.iter().any(|word| value.eq_ignore_ascii_case(word)))
        };
        // A column of `F` or `T` alone is as likely a code.
        let is_clear = |[no, yes]: [&str; 2]| {
            (has(no) && has(yes))
                || values
                    .first()
                    .is_some_and(|value| value.len() > 1 || value.starts_with(char::is_lowercase))
        };
        let (classes, _) = converter::WORDS
            .into_iter()
            .find(|&(_, words)| self.tidy && are_all(words) && is_clear(words))?;
        Some(Evidence(class::BOOL | classes))
    }
}
