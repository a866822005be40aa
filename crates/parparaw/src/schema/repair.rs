//! What rows that were read under an earlier schema need to become rows of a later one.
//!
//! The later type is exact once it has taken every value, and an open column has had all its values
//! classified. So each repair either proves that of these rows, or reads them again.

use super::{Column, State};
use crate::types::Widening;

/// What one column of some rows needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Repair {
    Keep,
    /// The values stay, but their text has to be classified.
    Survey,
    /// The rows have no value.
    Nulls,
    /// A cast, or where that fails, reading again.
    Cast,
    ReadAgain,
}

impl Column {
    /// The repair for rows that were read when the column was `earlier`, or was not known.
    pub fn repair(&self, earlier: Option<&Self>) -> Repair {
        let Some(earlier) = earlier else {
            return if self.default.is_some() { Repair::ReadAgain } else { Repair::Nulls };
        };
        if earlier.is_provisional || earlier.state == State::Blank {
            // `""` and `NA` are no values, but they are text.
            return match self.converter.is_text() {
                false => Repair::Nulls,
                true if earlier.is_provisional => Repair::ReadAgain,
                true => Repair::Keep,
            };
        }
        let lacks_evidence = self.state.needs_survey() && !earlier.state.needs_survey();
        match (earlier.converter.widening_to(&self.converter, self.evidence), lacks_evidence) {
            (Some(Widening::AsTheyAre), false) => Repair::Keep,
            (Some(Widening::AsTheyAre), true) => Repair::Survey,
            (Some(Widening::Cast | Widening::CastIfInRange), false) => Repair::Cast,
            _ => Repair::ReadAgain,
        }
    }

    /// Whether the type is known to be right for such rows, of which no values were kept.
    pub fn is_proven(&self, earlier: Option<&Self>) -> bool {
        match (self.repair(earlier), earlier) {
            (Repair::Keep | Repair::Nulls, _) => true,
            (_, None) => false,
            (_, Some(earlier)) if !self.state.can_change() || earlier.state.needs_survey() => true,
            (Repair::Cast, Some(earlier)) => {
                earlier.converter.widening_to(&self.converter, self.evidence) == Some(Widening::Cast)
            }
            (Repair::Survey | Repair::ReadAgain, _) => false,
        }
    }
}
