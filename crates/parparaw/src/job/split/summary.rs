//! What a range of bytes does to the parser, whatever comes before it.

use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::sync::{Arc, Mutex};

use parparaw_kernels::paper::transition_table::{MAX_STATES, emit};
use parparaw_simd::Scanner;
use serde::{Deserialize, Serialize};

use super::wire;
use crate::format::{Machine, Text};
use crate::workers::lock;
use crate::{Error, Result};

/// The text that is read at a time.
pub(super) const BLOCK: u64 = 1 << 20;

/// Where some text leaves the machine.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Outcome {
    pub state: u8,
    /// The last symbol ends a record.
    pub between_records: bool,
}

/// Text that is not empty.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Effect {
    /// For each state before the text.
    outcomes: Vec<Outcome>,
    /// The line ends, if no CR comes before.
    lines: u64,
    first: u8,
    last: u8,
}

impl Effect {
    fn of(bytes: &[u8], machine: &Machine, scanner: &Scanner) -> Option<Self> {
        let (&last, before_last) = bytes.split_last()?;
        let vector = scanner.transition_vector(before_last, None);
        let outcome = |state| {
            let transition = machine.step(vector.apply(state), last);
            Outcome { state: transition.next, between_records: transition.emit & emit::RECORD_END != 0 }
        };
        let lines = Text::new(bytes, false).lines_in(0..bytes.len());
        Some(Self { outcomes: (0..machine.states).map(outcome).collect(), lines, first: bytes[0], last })
    }

    fn lines_after(&self, after_cr: bool) -> u64 {
        self.lines.saturating_sub((after_cr && self.first == b'\n').into())
    }

    fn join(first: Option<Self>, next: Option<Self>) -> Option<Self> {
        let (Some(first), Some(next)) = (&first, &next) else { return first.or(next) };
        Some(Self {
            outcomes: first
                .outcomes
                .iter()
                .map(|outcome| next.outcomes[usize::from(outcome.state)])
                .collect(),
            lines: first.lines.saturating_add(next.lines_after(first.last == b'\r')),
            first: first.first,
            last: next.last,
        })
    }
}

/// What a range of a file does to the parser from every state, and the lines that it holds.
///
/// It takes a few hundred bytes however long the range. The summaries of neighbouring ranges compose, and
/// the summary of all that comes before a range tells exactly where the range's records start. The default
/// is the summary of nothing, at the start of the file.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Summary {
    pub(super) range: Range<u64>,
    effect: Option<Effect>,
    /// Some of its lines were not counted.
    is_glance: bool,
}

/// The place in a body after some text.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Place {
    pub outcome: Outcome,
    pub lines: u64,
    pub after_cr: bool,
}

fn mismatch() -> Error {
    Error::usage("the summaries were not made with the same file and options")
}

impl Summary {
    pub(super) fn of(
        range: Range<u64>,
        mut text: impl Read,
        machine: &Machine,
        scanner: &Scanner,
    ) -> io::Result<Self> {
        let (mut effect, mut block) = (None, Vec::new());
        while text.by_ref().take(BLOCK).read_to_end(&mut block)? > 0 {
            effect = Effect::join(effect, Effect::of(&block, machine, scanner));
            block.clear();
        }
        Ok(Self { range, effect, is_glance: false })
    }

    /// The summary of a longer `range` that ends with this text, if what precedes the text does not matter.
    pub(super) fn extended_to(self, range: Range<u64>) -> Option<Self> {
        let outcomes = &self.effect.as_ref()?.outcomes;
        outcomes.iter().all(|it| *it == outcomes[0]).then_some(Self { range, is_glance: true, ..self })
    }

    pub(super) fn has_lines(&self) -> bool {
        !self.is_glance
    }

    /// The summary of a range that was not looked at.
    pub(super) fn blind(range: Range<u64>) -> Self {
        Self { range, effect: None, is_glance: false }
    }

    /// The place after the text, from the one before it in a machine of so many `states`.
    pub(super) fn advance(&self, from: Place, states: u8) -> Result<Place> {
        let Some(effect) = &self.effect else { return Ok(from) };
        if effect.outcomes.len() != usize::from(states) {
            return Err(mismatch());
        }
        Ok(Place {
            outcome: effect.outcomes[usize::from(from.outcome.state)],
            lines: from.lines.saturating_add(effect.lines_after(from.after_cr)),
            after_cr: effect.last == b'\r',
        })
    }

    /// The summary of this range and the next together.
    ///
    /// # Errors
    /// If `next` does not start where this ends, or is of another format.
    pub fn then(&self, next: &Self) -> Result<Self> {
        if self.range.end != next.range.start {
            let (end, start) = (self.range.end, next.range.start);
            return Err(Error::usage(format!(
                "a summary that ends at byte {end} cannot go on at byte {start}"
            )));
        }
        if self.effect.iter().zip(&next.effect).any(|(a, b)| a.outcomes.len() != b.outcomes.len()) {
            return Err(mismatch());
        }
        let effect = Effect::join(self.effect.clone(), next.effect.clone());
        Ok(Self {
            range: self.range.start..next.range.end,
            effect,
            is_glance: self.is_glance || next.is_glance,
        })
    }

    /// The summary as bytes, for another process that runs the same version of this library.
    pub fn to_bytes(&self) -> Vec<u8> {
        wire::encode(&(&self.range, &self.effect, self.is_glance))
    }

    /// The reverse of [`Summary::to_bytes`].
    ///
    /// # Errors
    /// If the bytes are no summary, or come from another version.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (range, effect, is_glance) =
            wire::decode(bytes, |(range, effect, _): &(Range<u64>, Option<Effect>, bool)| {
                let closed = |Effect { outcomes, .. }: &Effect| {
                    outcomes.len() <= MAX_STATES
                        && outcomes.iter().all(|to| usize::from(to.state) < outcomes.len())
                };
                range.start <= range.end && effect.iter().all(closed)
            })?;
        Ok(Self { range, effect, is_glance })
    }
}

/// Summarises a range's text as it is read for another purpose.
pub(super) struct Tap {
    text: Box<dyn Read + Send>,
    parser: (Machine, Arc<Scanner>),
    block: Cursor<Vec<u8>>,
    summary: Arc<Mutex<Summary>>,
}

impl Tap {
    /// Also returns the summary, which is complete once all text has been read.
    pub fn new(
        range: Range<u64>,
        text: Box<dyn Read + Send>,
        parser: (Machine, Arc<Scanner>),
    ) -> (Self, Arc<Mutex<Summary>>) {
        let summary = Arc::new(Mutex::new(Summary::blind(range)));
        (Self { text, parser, block: Cursor::default(), summary: Arc::clone(&summary) }, summary)
    }
}

impl Read for Tap {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.block.position() == self.block.get_ref().len() as u64 {
            self.block.set_position(0);
            let block = self.block.get_mut();
            block.clear();
            self.text.by_ref().take(BLOCK).read_to_end(block)?;
            let effect = &mut lock(&self.summary).effect;
            *effect = Effect::join(effect.take(), Effect::of(block, &self.parser.0, &self.parser.1));
        }
        self.block.read(buffer)
    }
}
