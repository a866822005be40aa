//! One column, and how sure its type is.

use std::sync::Arc;

use parparaw_kernels::value::Form;

use crate::types::{Converter, Evidence, Inferred};

/// How a column's type came about, and what could still change it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum State {
    /// An option or the format gives the type.
    Declared,
    /// No value has been seen, so it is text for now.
    Blank,
    /// Even a value that fits could change the type or its notes.
    Open,
    /// Only a value that the converter refuses can change the type.
    Guessed,
    /// It is text, whatever comes.
    Closed,
}

impl State {
    /// Whether every value has to be classified as it is converted.
    pub fn needs_survey(self) -> bool {
        matches!(self, Self::Blank | Self::Open)
    }

    pub fn can_change(self) -> bool {
        !matches!(self, Self::Declared | Self::Closed)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Column {
    pub name: Arc<str>,
    pub state: State,
    pub converter: Converter,
    /// How most values are spelt. It bears on speed alone.
    pub form: Form,
    /// What the values that were classified show. The others fit the converter that read them.
    pub evidence: Evidence,
    /// It is checked, and joins the table with its first value. It is the field after a trailing delimiter,
    /// or one that only skipped records have.
    pub is_provisional: bool,
    /// What an empty field stands for.
    pub default: Option<Box<[u8]>>,
    /// What to tell the user, each to follow the column's name.
    pub notes: Vec<String>,
    pub(super) place: usize,
}

impl Column {
    pub(super) fn decide(&mut self, Inferred { converter, needs_survey, is_final, notes }: Inferred) {
        self.state = match (needs_survey, is_final) {
            _ if self.evidence == Evidence::default() => State::Blank,
            (true, _) => State::Open,
            (_, true) => State::Closed,
            _ => State::Guessed,
        };
        if !self.converter.shares_forms(&converter) {
            self.form = Form::Plain;
        }
        (self.converter, self.notes) = (converter, notes);
    }

    /// Later values can take away the reason why a column turned to text. It stays open for them, or its note
    /// would depend on how far the workers had come.
    pub(super) fn widen(&mut self, inferred: Inferred) {
        let has_a_reason = inferred.is_final && !inferred.notes.is_empty() && self.state != State::Closed;
        self.decide(Inferred { needs_survey: inferred.needs_survey || has_a_reason, ..inferred });
    }
}
