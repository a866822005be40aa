//! A survey of a range that was made before its context was known.

use serde::{Deserialize, Serialize};

use super::summary::Place;
use super::{Findings, Summary, wire};
use crate::Result;

/// What a survey took for granted.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(super) struct Premise {
    /// The place at the start of the body, in a machine of so many states.
    pub origin: Place,
    pub states: u8,
    /// The place before the range, with no lines.
    pub place: Place,
}

/// A range's summary, and its findings if the text just before it was rightly understood. Both come of one read.
#[derive(Clone, Debug)]
pub struct Draft {
    pub(super) summary: Summary,
    pub(super) survey: Option<(Premise, Findings)>,
}

impl Draft {
    /// The range's summary, which is exact.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The range's findings, given the summary of all bytes before it. With `None` the guess was wrong or the
    /// range has a fault or a note, and it needs [`Splitter::survey`](super::Splitter::survey).
    pub fn confirm(&self, before: &Summary) -> Option<Findings> {
        let (premise, findings) = self.survey.as_ref()?;
        let place = before.advance(premise.origin, premise.states).ok()?;
        let is_next = before.range == (0..self.summary.range.start) && before.has_lines();
        (is_next && Place { lines: 0, ..place } == premise.place).then(|| findings.clone().below(place.lines))
    }

    /// The draft as bytes, for another process that runs the same version of this library.
    pub fn to_bytes(&self) -> Vec<u8> {
        let survey = self.survey.as_ref().map(|(premise, findings)| (premise, &findings.0));
        wire::encode(&(self.summary.to_bytes(), survey))
    }

    /// The reverse of [`Draft::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are no draft, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (summary, survey) = wire::decode(bytes, |(_, survey): &(Vec<u8>, Option<(Premise, _)>)| {
            survey.iter().all(|(premise, _)| premise.origin.outcome.state < premise.states)
        })?;
        let survey = survey.map(|(premise, facts)| (premise, Findings(facts)));
        Ok(Self { summary: Summary::from_bytes(&summary)?, survey })
    }
}
